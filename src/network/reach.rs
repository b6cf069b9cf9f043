//! Which streets a truck can get to, and get away from, with the turn rules counted.

use super::{ArcId, Groups, LinkId, Network, NodeId, VehicleState};

impl Network {
    /// Marks the arcs that lie on some legal drive from one of `starts` to `home`, over the arcs
    /// that are `open`.
    pub fn arcs_between(
        &self,
        starts: impl IntoIterator<Item = VehicleState>,
        home: NodeId,
        open: impl Fn(ArcId) -> bool,
    ) -> Vec<bool> {
        self.arcs_of_vehicle_states(self.vehicle_states_between(starts, home, open))
    }

    /// Takes a mark for each of [`Network::vehicle_states`], and marks each arc by which a marked state is arrived at.
    pub fn arcs_of_vehicle_states(&self, vehicle_states: Vec<bool>) -> Vec<bool> {
        let mut arcs = vehicle_states;
        for (vehicle_state, is_marked) in self.midways().iter().zip(arcs.split_off(self.arc_bound())) {
            if let Some(arc) = vehicle_state.arrived_by {
                arcs[arc] |= is_marked;
            }
        }
        arcs
    }

    /// As [`Network::arcs_between`], but for each of [`Network::vehicle_states`].
    pub fn vehicle_states_between(
        &self,
        starts: impl IntoIterator<Item = VehicleState>,
        home: NodeId,
        open: impl Fn(ArcId) -> bool,
    ) -> Vec<bool> {
        let vehicle_states: Vec<VehicleState> = self.vehicle_states().collect();
        let open = &open;
        let next = |vehicle_state| {
            self.onward(vehicle_state)
                .filter(|&arc| open(arc))
                .map(move |arc| self.index_of(self.advance(vehicle_state, arc)))
        };
        // The first flood finds what can be reached from the starts. The second goes backwards from home through that.
        let reached = flood(vehicle_states.len(), starts.into_iter().flat_map(next), |at| next(vehicle_states[at]));
        let reached = || (0..vehicle_states.len()).filter(|&at| reached[at]);
        let before = Groups::by_key(
            vehicle_states.len(),
            reached().flat_map(|at| next(vehicle_states[at]).map(move |to| (to, at))),
        );
        flood(vehicle_states.len(), reached().filter(|&at| vehicle_states[at].node == home), |at| {
            before[at].iter().copied()
        })
    }

    /// Marks the arcs that can be driven on a round trip from one of `depots`, over the links that are `open`.
    pub fn arcs_on_round_trips(
        &self,
        depots: impl IntoIterator<Item = NodeId>,
        open: impl Fn(LinkId) -> bool,
    ) -> Vec<bool> {
        let mut usable = vec![false; self.arc_bound()];
        for depot in depots {
            let own = self.arcs_between([VehicleState::parked(depot)], depot, |arc| open(arc.link()));
            usable.iter_mut().zip(own).for_each(|(usable, own)| *usable |= own);
        }
        usable
    }
}

/// Marks which of `count` states can be reached from those in `first`, by following `next`.
fn flood<Next: Iterator<Item = usize>>(
    count: usize,
    first: impl Iterator<Item = usize>,
    next: impl Fn(usize) -> Next,
) -> Vec<bool> {
    let mut marked = vec![false; count];
    let mut pending = first.collect::<Vec<_>>();
    while let Some(at) = pending.pop() {
        if !std::mem::replace(&mut marked[at], true) {
            pending.extend(next(at));
        }
    }
    marked
}

#[cfg(test)]
mod tests {
    use crate::network::sketch::Sketch;

    #[test]
    fn a_trap_and_an_island_are_on_no_round_trip() {
        let map = Sketch::new("A-B:100 B>X:50 Y-Z:50");
        let usable = map.network.arcs_on_round_trips([map.node('A')], |_| true);
        assert!(usable[map.arc("AB")] && usable[map.arc("BA")]);
        assert!(!usable[map.arc("BX")] && !usable[map.arc("YZ")]);
    }

    #[test]
    fn a_banned_turn_can_cut_a_street_off() {
        let map = Sketch::new("A-B:100 B-C:100 !ABC");
        let usable = map.network.arcs_on_round_trips([map.node('A')], |_| true);
        assert!(usable[map.arc("AB")]);
        assert!(!usable[map.arc("BC")] && !usable[map.arc("CB")]);
    }
}
