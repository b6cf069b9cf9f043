//! Bans turning round in mid-street. A map cuts a street wherever a tag changes, and such a node is no junction.

use rustc_hash::FxHashSet;

use crate::network::{ArcId, Kind, LinkId, Network, NodeId, Turn};
use crate::planner::{Demand, Direction};

/// Returns the U-turns to ban. A truck may still turn round where the map shows room for it, and where some truck could
/// not go on and get home, as at a barrier or a ban. `usable` has the arcs of each kind's round trips.
pub(super) fn mid_street_turns(
    network: &Network,
    usable: &[(Kind, Vec<bool>)],
    turning_places: &FxHashSet<NodeId>,
    due: &[Demand],
) -> Vec<Turn> {
    let due_by_side: FxHashSet<LinkId> =
        due.iter().filter(|demand| demand.direction != Direction::Either).map(|demand| demand.link).collect();
    let is_banned = |&from: &ArcId| {
        // Where a street goes on as a one-way street, turning round is the only way to reach its other side.
        let needs_to_turn = |on: ArcId| network.link(on.link()).oneway && due_by_side.contains(&from.link());
        let is_open_to_all_arriving = |on: ArcId| {
            let has_no_new_ban =
                network.link(on.link()).bans.iter().all(|ban| network.link(from.link()).bans.contains(ban));
            let mut arriving = usable.iter().filter(|(_, arcs)| arcs[from]);
            has_no_new_ban && usable.iter().any(|(_, arcs)| arcs[on]) && arriving.all(|(_, arcs)| arcs[on])
        };
        let goes_on = |on: ArcId| on.link() != from.link() && is_open_to_all_arriving(on) && !needs_to_turn(on);
        !network.link(from.link()).oneway && network.onward(network.after(from)).any(goes_on)
    };
    let in_mid_street =
        NodeId::all(network.nodes().len()).filter(|node| network.arms(*node) == 2 && !turning_places.contains(node));
    let arrivals = in_mid_street.flat_map(|node| network.entering(node)).copied().filter(is_banned);
    arrivals.map(|from| Turn { from: from.link(), via: network.head(from), to: from.link() }).collect()
}
