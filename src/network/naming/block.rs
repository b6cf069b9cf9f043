//! The part of a street from one cross street to another, or to a dead end.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::bounds::Bounds;
use super::names::Street;
use super::{Gazetteer, Lane};
use crate::network::{ArcId, LinkId, Network, NodeId, Point, StreetMap, turn_between};
use crate::units::Metres;

/// A cross street that ends this near meets the street, as at a roundabout or over a pavement.
const NEARLY_MEETS: Metres = Metres(35.0);
/// Nodes that are no farther apart are one junction, and links no farther apart may be carriageways of one road.
pub(super) const WIDEST_ROAD: Metres = Metres(60.0);
/// A street may run under another name for this length, as it does across a square, and still count as unbroken.
const LONGEST_BREAK: Metres = Metres(200.0);
/// Two links run side by side if their bearings are within this many degrees of the same or the opposite direction.
const PARALLEL_WITHIN: f64 = 35.0;

/// The shortest way to a node that [`Street::stretch`] has found so far.
#[derive(Clone, Copy)]
struct Label {
    distance: u64,
    /// How much of the way is on links of other streets.
    off_street: Metres,
    arrived_by: Option<ArcId>,
}

/// The part of a street that lies beyond one way out of a junction.
pub(super) struct Branch {
    pub arcs: Vec<ArcId>,
    pub has_dead_end: bool,
}

impl Street {
    fn has(&self, link: LinkId) -> bool {
        self.links.binary_search(&link).is_ok()
    }

    /// Returns the nodes of this street at which it meets `other`.
    pub(super) fn junctions(&self, other: &Self, map: &StreetMap, points: &[Point]) -> Vec<NodeId> {
        let mut nodes = self.nodes.iter().copied().filter(|node| other.nodes.binary_search(node).is_ok()).collect_vec();
        // A way that is not in the network makes no junction, so the link's nearer end stands for it.
        for &point in if nodes.is_empty() { &other.crossings[..] } else { &[] } {
            let foot = map.near(point, Metres(1.0)).into_iter().find(|foot| self.has(foot.link));
            nodes.extend(foot.map(|foot| {
                let link = map.network.link(foot.link);
                if foot.offset < link.length / 2.0 { link.from } else { link.to }
            }));
        }
        if nodes.is_empty() && self.bounds.touches(other.bounds, NEARLY_MEETS) {
            let near = other.nodes.iter().map(|node| points[node.index()]);
            let near = near.filter(|&point| self.bounds.touches(Bounds::of([point]), NEARLY_MEETS)).collect_vec();
            let is_near =
                |node: &NodeId| near.iter().any(|point| point.distance_to(points[node.index()]) <= NEARLY_MEETS);
            nodes.extend(self.nodes.iter().copied().filter(is_near));
        }
        nodes
    }

    /// Returns the shortest way along this street from any of `from` to any of `to`, last arc first. It ignores one-way
    /// rules, and leaves the street only if there is no way without that.
    pub(super) fn stretch(&self, from: &[NodeId], to: &[NodeId], network: &Network) -> Option<Vec<ArcId>> {
        [Metres::ZERO, LONGEST_BREAK].into_iter().find_map(|longest_break| {
            let start = Label { distance: 0, off_street: Metres::ZERO, arrived_by: None };
            let mut labels: FxHashMap<_, _> = from.iter().map(|&node| (node, start)).collect();
            let mut queue: BinaryHeap<_> = from.iter().map(|&node| Reverse((0, node))).collect();
            while let Some(Reverse((distance, node))) = queue.pop() {
                if to.contains(&node) {
                    let back =
                        std::iter::successors(labels[&node].arrived_by, |&arc| labels[&network.tail(arc)].arrived_by);
                    return Some(back.filter(|arc| self.has(arc.link())).collect());
                }
                let off_street = labels[&node].off_street;
                for arc in network.arms_of(node) {
                    let length = network.length(arc);
                    let farther = distance + length.0.ceil() as u64 + 1;
                    let off_street = if self.has(arc.link()) { off_street } else { off_street + length };
                    if off_street <= longest_break
                        && labels.get(&network.head(arc)).is_none_or(|label| farther < label.distance)
                    {
                        labels
                            .insert(network.head(arc), Label { distance: farther, off_street, arrived_by: Some(arc) });
                        queue.push(Reverse((farther, network.head(arc))));
                    }
                }
            }
            None
        })
    }

    /// Returns the branch beyond each of this street's ways out of a junction.
    pub(super) fn branches(&self, junction: &[NodeId], network: &Network) -> Vec<Branch> {
        let mut seen = FxHashSet::default();
        let mut branches = Vec::new();
        let leaves = |arc: &ArcId| !junction.contains(&network.head(*arc)) || network.length(*arc) > WIDEST_ROAD;
        for first in junction.iter().flat_map(|&node| network.arms_of(node)).filter(leaves) {
            let mut open = vec![first];
            let mut arcs = Vec::new();
            while let Some(arc) = open.pop() {
                if self.has(arc.link()) && seen.insert(arc.link()) {
                    arcs.push(arc);
                    open.extend(network.arms_of(network.head(arc)).filter(|_| !junction.contains(&network.head(arc))));
                }
            }
            let is_dead_end = |node| !junction.contains(&node) && network.arms_of(node).all(|arm| self.has(arm.link()));
            let is_an_end = |node| network.arms_of(node).filter(|arm| self.has(arm.link())).count() == 1;
            let ends = arcs.iter().map(|&arc| network.head(arc)).filter(|&node| is_an_end(node)).collect_vec();
            // A branch with no end at all closes in a loop.
            let has_dead_end = ends.is_empty() || ends.into_iter().any(is_dead_end);
            if !arcs.is_empty() {
                branches.push(Branch { arcs, has_dead_end });
            }
        }
        branches
    }
}

impl Gazetteer {
    /// Returns the lanes of `path`, with those of the other carriageway and the way over the middle of a divided cross
    /// street.
    pub(super) fn widen(&self, street: &Street, path: &[ArcId], ends: [&[NodeId]; 2], map: &StreetMap) -> Vec<Lane> {
        let network = &map.network;
        let mut arcs = path.to_vec();
        let on_path: FxHashMap<LinkId, ArcId> = path.iter().map(|&arc| (arc.link(), arc)).collect();
        for &id in street.links.iter().filter(|link| !on_path.contains_key(link)) {
            let link = network.link(id);
            let neighbour = self
                .beside(id, map)
                .iter()
                .find_map(|&(other, is_same_way)| Some(on_path.get(&other)?.is_forward() == is_same_way));
            let lies_within =
                |end: &&[NodeId]| link.length <= WIDEST_ROAD && end.contains(&link.from) && end.contains(&link.to);
            let crosses_median = || {
                let bearing = chord(id.arc(true), map)?;
                let next = path.iter().find_map(|&arc| chord(arc, map))?;
                ends.iter().any(lies_within).then(|| turn_between(bearing, next) < 90.0)
            };
            arcs.extend(neighbour.or_else(crosses_median).map(|forward| id.arc(forward)));
        }
        arcs.into_iter().sorted().map(Lane::along).collect()
    }

    /// For a one-way link, returns the links of the same name that run beside its middle, each with whether it is drawn
    /// in the same direction.
    pub(super) fn beside(&self, id: LinkId, map: &StreetMap) -> &[(LinkId, bool)] {
        self.beside[id].get_or_init(|| {
            let link = map.network.link(id);
            let (middle, bearing) = map.pose(id.arc(true), link.length / 2.0);
            let feet = if link.oneway && link.name.is_some() { map.near(middle, WIDEST_ROAD) } else { Vec::new() };
            let parallel = feet.into_iter().filter_map(|foot| {
                let other = map.network.link(foot.link);
                let (_, other_bearing) = map.pose(foot.link.arc(true), foot.offset);
                let turn = turn_between(bearing, other_bearing);
                let is_parallel = turn.min(180.0 - turn) < PARALLEL_WITHIN;
                let is_abreast = foot.offset > Metres(0.01) && foot.offset < other.length - Metres(0.01);
                (foot.link != id && other.name == link.name && is_abreast && is_parallel)
                    .then_some((foot.link, turn < 90.0))
            });
            parallel.collect()
        })
    }
}

/// Returns the bearing from the start of an arc to its end, or `None` for a loop.
pub(super) fn chord(arc: ArcId, map: &StreetMap) -> Option<f64> {
    let (tail, head) = (map.network.tail(arc), map.network.head(arc));
    (tail != head).then(|| map.point_of(tail).bearing_to(map.point_of(head)))
}
