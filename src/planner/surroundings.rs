//! What lies near what, as one would walk. One-way rules only say which of two neighbours should come first, and not
//! whether they belong together.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::network::routing::{Frontier, Tariff, Ticks};
use crate::network::{Groups, LinkId, Network, NodeId};

/// At most this many junctions of a walk are kept, and a longer walk is made again each time. In a district where most
/// streets are due, a walk needs about 50 junctions.
const LONGEST_WALK_KEPT: usize = 400;
/// For each group of trucks, a model asks twice at most which water points are nearest: among all that they can use, and
/// among those that it has chosen. This is enough for four groups.
const MOST_ANSWERS_KEPT: usize = 8;
/// This many water points are tried for a refill at each junction.
const NEAREST_WATER_POINTS: usize = 3;

/// For each junction, the positions of its nearest places in a list of places, the nearest first.
pub(super) type NearestPlaces = Arc<Groups<u32>>;

pub(super) struct Surroundings {
    pub network: Arc<Network>,
    /// For each junction, the junctions at the other ends of its streets, with the streets' lengths.
    footpaths: Groups<(NodeId, u32)>,
    /// For each link, the junctions around it in the order of their distance, as far as anyone has asked for them.
    walks: Vec<Mutex<Vec<NodeId>>>,
    /// The last answers of [`Surroundings::nearest_water`], the latest first.
    water: Mutex<Vec<(Vec<NodeId>, NearestPlaces)>>,
}

impl Surroundings {
    pub fn new(network: Arc<Network>) -> Self {
        let both_ways = network.links().iter().flat_map(|link| {
            let length = Tariff::ticks(link.length) as u32;
            [(link.from.index(), (link.to, length)), (link.to.index(), (link.from, length))]
        });
        Self {
            footpaths: Groups::by_key(network.nodes().len(), both_ways),
            walks: network.links().iter().map(|_| Mutex::default()).collect(),
            water: Mutex::default(),
            network,
        }
    }

    pub fn frontier(&self) -> Frontier {
        Frontier::new(self.network.nodes().len())
    }

    /// The junctions in the order of their distance from `starts`. `frontier` has the distance of each that was given.
    pub fn walk<'a>(&'a self, starts: &[NodeId], frontier: &'a mut Frontier) -> impl Iterator<Item = NodeId> + 'a {
        frontier.start(starts.iter().map(|start| (start.0, 0)));
        std::iter::from_fn(move || {
            let hop = frontier.settle()?;
            for &(node, length) in &self.footpaths[hop.to as usize] {
                frontier.relax(hop.to, node.0, hop.cost.saturating_add(length));
            }
            Some(NodeId(hop.to))
        })
    }

    /// Shows `wants_more` the junctions around a link, the nearest first, for as long as it says so.
    pub fn visit_around(&self, link: LinkId, frontier: &mut Frontier, mut wants_more: impl FnMut(NodeId) -> bool) {
        let mut known = self.walks[link].lock();
        if !known.iter().all(|&junction| wants_more(junction)) {
            return;
        }
        let link = self.network.link(link);
        for junction in self.walk(&[link.from, link.to], frontier).skip(known.len()) {
            if known.len() < LONGEST_WALK_KEPT {
                known.push(junction);
            }
            if !wants_more(junction) {
                return;
            }
        }
    }

    /// The nearest water points of each junction, if `places` are the junctions of the water points.
    pub fn nearest_water(&self, places: Vec<NodeId>) -> NearestPlaces {
        let mut known = self.water.lock();
        let answer = match known.iter().position(|(asked, _)| *asked == places) {
            Some(index) => known.remove(index).1,
            None => Arc::new(self.find_nearest(&places)),
        };
        known.truncate(MOST_ANSWERS_KEPT - 1);
        known.insert(0, (places, answer.clone()));
        answer
    }

    /// This is one search from all the places at once, in which a junction lets only the first few through.
    fn find_nearest(&self, places: &[NodeId]) -> Groups<u32> {
        let mut nearest: Vec<Vec<u32>> = vec![Vec::new(); self.footpaths.len()];
        let mut frontier: BinaryHeap<Reverse<(Ticks, NodeId, u32)>> =
            places.iter().zip(0..).map(|(&junction, place)| Reverse((0, junction, place))).collect();
        while let Some(Reverse((distance, junction, place))) = frontier.pop() {
            let wants = |found: &Vec<u32>| found.len() < NEAREST_WATER_POINTS && !found.contains(&place);
            if wants(&nearest[junction]) {
                nearest[junction].push(place);
                let onward = self.footpaths[junction.index()].iter().filter(|&&(next, _)| wants(&nearest[next]));
                frontier.extend(onward.map(|&(next, length)| Reverse((distance + Ticks::from(length), next, place))));
            }
        }
        nearest.into_iter().collect()
    }

    /// Lowers each junction's distance to that from `source`.
    pub fn lower_distances(&self, source: NodeId, distances: &mut [Ticks]) {
        let mut frontier = BinaryHeap::from([Reverse((0, source))]);
        while let Some(Reverse((distance, junction))) = frontier.pop() {
            if distance < distances[junction.index()] {
                distances[junction.index()] = distance;
                let onward = self.footpaths[junction.index()].iter();
                frontier.extend(onward.map(|&(next, length)| Reverse((distance + Ticks::from(length), next))));
            }
        }
    }
}
