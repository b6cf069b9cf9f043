//! Which streets a truck can get to, and get away from, with the turn rules counted.

use super::{ArcId, Network, NodeId, Stance};

impl Network {
    /// Marks the arcs that lie on some legal drive from one of `starts` to `home`, over the arcs
    /// that are `open`.
    pub fn arcs_between(
        &self,
        starts: impl IntoIterator<Item = Stance>,
        home: NodeId,
        open: impl Fn(ArcId) -> bool,
    ) -> Vec<bool> {
        let first = starts.into_iter().flat_map(|stance| self.onward(stance));
        let reached = self.flood(first, open, |arc| self.onward(self.after(arc)));
        self.flood(
            self.entering(home).iter().copied(),
            |arc| reached[arc],
            |arc| {
                let before = self.entering(self.tail(arc)).iter().copied();
                before.filter(move |&from| self.may_turn(from, arc))
            },
        )
    }

    /// Marks the arcs that can be driven on a round trip from one of `depots`.
    pub fn arcs_on_round_trips(&self, depots: impl IntoIterator<Item = NodeId>) -> Vec<bool> {
        let mut usable = vec![false; self.arc_bound()];
        for depot in depots {
            let own = self.arcs_between([Stance::parked(depot)], depot, |_| true);
            usable.iter_mut().zip(own).for_each(|(usable, own)| *usable |= own);
        }
        usable
    }

    fn flood<Next: Iterator<Item = ArcId>>(
        &self,
        first: impl Iterator<Item = ArcId>,
        admit: impl Fn(ArcId) -> bool,
        next: impl Fn(ArcId) -> Next,
    ) -> Vec<bool> {
        let mut marked = vec![false; self.arc_bound()];
        let mut pending: Vec<ArcId> = first.collect();
        while let Some(arc) = pending.pop() {
            if !marked[arc] && admit(arc) {
                marked[arc] = true;
                pending.extend(next(arc));
            }
        }
        marked
    }
}

#[cfg(test)]
mod tests {
    use crate::network::sketch::Sketch;

    #[test]
    fn a_trap_and_an_island_are_on_no_round_trip() {
        let map = Sketch::new("A-B:100 B>X:50 Y-Z:50");
        let usable = map.network.arcs_on_round_trips([map.node('A')]);
        assert!(usable[map.arc("AB")] && usable[map.arc("BA")]);
        assert!(!usable[map.arc("BX")] && !usable[map.arc("YZ")]);
    }

    #[test]
    fn a_banned_turn_can_cut_a_street_off() {
        let map = Sketch::new("A-B:100 B-C:100 !ABC");
        let usable = map.network.arcs_on_round_trips([map.node('A')]);
        assert!(usable[map.arc("AB")]);
        assert!(!usable[map.arc("BC")] && !usable[map.arc("CB")]);
    }
}
