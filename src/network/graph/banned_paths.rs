//! Restrictions by way of a street: three or more links that may not be driven in a row.
//!
//! Whether a turn is allowed then depends on more than the link before it. Each way of being part of the way
//! along a banned path gets a number, which a [`VehicleState`] carries, so that every search stays a plain one.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{ArcId, LinkId, Network, VehicleState};
use crate::units::index_type;

index_type!(
    /// The number of a state in which a truck has driven the first two or more links of a banned path, the last of them
    /// in a certain direction.
    MidwayId
);

#[derive(Clone, Debug, Default)]
pub(super) struct BannedPaths {
    pub paths: Vec<Vec<LinkId>>,
    /// The vehicle states that are part of the way along a banned path, in the order of their [`MidwayId`].
    pub midways: Vec<VehicleState>,
    /// The moves that go on along a banned path, each with the state that it leads to, or `None` if it completes the
    /// path.
    pub moves: FxHashMap<(VehicleState, ArcId), Option<VehicleState>>,
}

impl BannedPaths {
    pub fn new(network: &Network, paths: Vec<Vec<LinkId>>) -> Self {
        let whole: FxHashSet<&[LinkId]> = paths.iter().map(Vec::as_slice).collect();
        let begun: FxHashSet<&[LinkId]> = paths.iter().flat_map(|path| (2..path.len()).map(|to| &path[..to])).collect();
        let first_arcs = |path: &Vec<LinkId>| [true, false].map(|forward| path[0].arc(forward));
        let mut pending: Vec<(VehicleState, Vec<LinkId>)> =
            paths.iter().flat_map(first_arcs).map(|arc| (network.after(arc), vec![arc.link()])).collect();
        let mut midways = Vec::new();
        let mut moves = FxHashMap::default();
        let mut known = FxHashMap::default();
        while let Some((vehicle_state, driven)) = pending.pop() {
            for &arc in network.leaving(vehicle_state.node) {
                let driven = [&driven[..], &[arc.link()]].concat();
                let mut endings = (0..driven.len()).map(|from| &driven[from..]);
                if endings.clone().any(|ending| whole.contains(ending)) {
                    moves.insert((vehicle_state, arc), None);
                } else if let Some(&longest) = endings.find_map(|ending| begun.get(ending)) {
                    let next = *known.entry((longest, arc)).or_insert_with(|| {
                        let next = VehicleState { midway: Some(MidwayId::new(midways.len())), ..network.after(arc) };
                        pending.push((next, longest.to_vec()));
                        *midways.push_mut(next)
                    });
                    moves.insert((vehicle_state, arc), Some(next));
                }
            }
        }
        Self { paths, midways, moves }
    }
}
