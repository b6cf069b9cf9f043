//! Costs between any two of very many places, in memory that grows with their number only.
//!
//! Each place keeps the peaks that it can climb to in the hierarchy, as its hub label. The cost
//! between two places is that of their cheapest common hub.

use std::cell::RefCell;
use std::sync::{Arc, OnceLock};

use itertools::Itertools;
use parking_lot::Mutex;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::core_labels::{CoreLabels, Merge};
use super::dijkstra::{Frontier, Hop};
use super::hierarchy::{Hierarchy, Side};
use super::{Origin, Paths, Port, Timed, Weight};

/// One end of a drive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Place {
    /// `switch` is what a drive from here pays for switching the spray off and on again.
    Origin { origin: Origin, switch: u32 },
    /// If the spray is to be on, a truck that only has to turn into it pays for no switching.
    Goal { vertex: u32, is_sprayed: bool },
}

type Label = Arc<[Hub]>;

/// No matrix has this many origins, so the bits of a port above it can name a layer.
pub(super) const LAYER_STRIDE: Port = 1 << 24;

/// Each thread needs scratch space as large as the map, which pays for about this many labels.
const LABELS_FOR_A_THREAD: usize = 2048;

/// Keeps every label that was made, so that a re-plan makes only those of the places that are new to it.
#[derive(Debug, Default)]
pub(crate) struct LabelStore<W> {
    core: OnceLock<CoreLabels<W>>,
    known: Mutex<FxHashMap<Place, Label>>,
}

impl<W: Weight> LabelStore<W> {
    fn core(&self, hierarchy: &Hierarchy<W>) -> &CoreLabels<W> {
        self.core.get_or_init(|| CoreLabels::new(hierarchy))
    }

    /// The lock is not held while labels are made, so a cycle's plan that needs many does not hold up an alert.
    fn labels_of(&self, paths: &impl Paths<Weight = W>, places: &[Place]) -> Vec<Label> {
        let known = self.known.lock();
        let lacking = places.iter().filter(|place| !known.contains_key(place)).copied().collect_vec();
        drop(known);

        let hierarchy = paths.hierarchy();
        let core = self.core(hierarchy);
        let scratch = || (hierarchy.frontier(), Merge::new(core.len()));
        let label = |(frontier, merge): &mut (_, _), &place: &Place| label(paths, core, place, frontier, merge);
        let made: Vec<Label> = match lacking.len() {
            0 => Vec::new(),
            // These are too few to share out, and a thread that is in no pool must not start the global one.
            1..=LABELS_FOR_A_THREAD => {
                let mut scratch = scratch();
                lacking.iter().map(|place| label(&mut scratch, place)).collect()
            }
            _ => lacking.par_iter().with_min_len(LABELS_FOR_A_THREAD).map_init(scratch, label).collect(),
        };

        let mut known = self.known.lock();
        known.extend(lacking.into_iter().zip(made));
        places.iter().map(|place| known[place].clone()).collect()
    }

    #[cfg(test)]
    pub(super) fn count(&self) -> usize {
        self.known.lock().len()
    }
}

/// Gives `paths` those labels of `earlier` that it would make in just the same way. A label is made only of the turns at
/// its place and the edges above them, so a closure far from that place seldom changes it, unless a main road is closed.
pub(super) fn carry_over<P: Paths>(paths: &P, earlier: &P) {
    let Some((hierarchy, earlier_hierarchy)) = paths.built_hierarchy().zip(earlier.built_hierarchy()) else { return };
    let Some(is_unchanged) = hierarchy.unchanged_since(earlier_hierarchy) else { return };
    let store = paths.labels();
    store.core(hierarchy).carry_over(earlier.labels().core(earlier_hierarchy), &is_unchanged);

    let climbs_as_before = |vertex: u32| is_unchanged[hierarchy.rank(vertex) as usize];
    let holds = |place: Place| match place {
        Place::Goal { vertex, .. } => climbs_as_before(vertex),
        Place::Origin { origin, .. } => {
            let turns = paths.seeds(origin);
            turns.iter().all(|turn| climbs_as_before(turn.to)) && turns == earlier.seeds(origin)
        }
    };
    let mut known = earlier.labels().known.lock().clone();
    known.retain(|&place, _| holds(place));
    store.known.lock().extend(known);
}

fn label<P: Paths>(
    paths: &P,
    core: &CoreLabels<P::Weight>,
    place: Place,
    frontier: &mut Frontier<P::Weight>,
    merge: &mut Merge<P::Weight>,
) -> Label {
    let hierarchy = paths.hierarchy();
    // Behind the ranks, each vertex has a second hub. It joins a sprayed street directly to one that it runs on into.
    let run_on = |hop: &Hop<P::Weight>| Hub::new(hierarchy.len() as u32 + hop.to, hop.cost);
    let mut hubs = Vec::with_capacity(128);
    let (side, seeds) = match place {
        Place::Origin { origin, switch } => {
            let turns = paths.seeds(origin);
            hubs.extend(turns.iter().filter(|_| switch > 0).map(run_on));
            let with_switch = |turn: &Hop<P::Weight>| Hop { cost: turn.cost.plus(P::Weight::costing(switch)), ..*turn };
            (Side::Origin, turns.iter().map(with_switch).collect_vec())
        }
        Place::Goal { vertex, is_sprayed } => {
            let arrival = Hop { to: vertex, cost: P::Weight::default() };
            hubs.extend(is_sprayed.then(|| run_on(&arrival)));
            (Side::Goal, vec![arrival])
        }
    };
    let mut entries = Vec::new();
    hierarchy.climb_to(core.len(), side, frontier, &seeds, |hop| match (hop.to as usize) < core.len() {
        true => entries.push(hop),
        false => hubs.push(Hub::new(hop.to, hop.cost)),
    });
    core.report_hubs(hierarchy, side, &entries, merge, |hop| hubs.push(Hub::new(hop.to, hop.cost)));
    hubs.into()
}

/// The labels of one matrix, by port.
#[derive(Debug)]
pub(super) struct Labels {
    origins: Vec<Label>,
    goals: Vec<Label>,
    hub_count: usize,
}

#[derive(Clone, Copy, Debug)]
struct Hub {
    rank: u32,
    cost: u32,
    time: u32,
}

impl Hub {
    fn new(rank: u32, weight: impl Weight) -> Self {
        Self { rank, cost: weight.cost(), time: weight.time() }
    }

    #[inline(always)]
    fn weight(self) -> Timed {
        Timed::new(self.cost, self.time)
    }
}

/// The two labels of a street's two directions, laid out by rank.
///
/// Reading a label against these is several times as fast as merging two sorted lists, each step of which waits for the
/// one before. They stay laid out, because the search tries one street in many places.
#[derive(Default)]
struct DenseLabels {
    labels: Option<[Label; 2]>,
    weights: Vec<[Timed; 2]>,
}

impl DenseLabels {
    fn holds(&self, labels: [&Label; 2]) -> bool {
        self.labels.as_ref().is_some_and(|own| Arc::ptr_eq(&own[0], labels[0]) && Arc::ptr_eq(&own[1], labels[1]))
    }

    fn lay_out(&mut self, labels: [&Label; 2], hub_count: usize) {
        for old in self.labels.replace(labels.map(Arc::clone)).iter().flatten() {
            old.iter().for_each(|hub| self.weights[hub.rank as usize] = [Timed::NO_PATH; 2]);
        }
        if self.weights.len() < hub_count {
            self.weights.resize(hub_count, [Timed::NO_PATH; 2]);
        }
        for (way, label) in labels.into_iter().enumerate() {
            label.iter().for_each(|hub| self.weights[hub.rank as usize][way] = hub.weight());
        }
    }

    /// For each of `others`, the weight between it and each of the two that are laid out.
    fn read(&self, others: [&Label; 2]) -> [[Timed; 2]; 2] {
        let through = |best: [Timed; 2], hub: &Hub| {
            let [first, second] = self.weights[hub.rank as usize];
            [best[0].min(first.plus(hub.weight())), best[1].min(second.plus(hub.weight()))]
        };
        let read = |label: &Label| label.iter().fold([Timed::NO_PATH; 2], through);
        let first = read(others[0]);
        [first, if Arc::ptr_eq(others[0], others[1]) { first } else { read(others[1]) }]
    }
}

#[derive(Default)]
struct DenseLabelCache {
    origins: DenseLabels,
    goals: DenseLabels,
    /// The goals of the last two questions that neither could answer. Trying a street in one gap after another asks for
    /// the drives to it and from it in turn, so its goals come back with every second question.
    last_goals: [[Port; 2]; 2],
}

thread_local! {
    static DENSE_LABELS: RefCell<DenseLabelCache> = RefCell::default();
}

impl Labels {
    pub fn new(paths: &impl Paths, origins: &[Place], goals: &[Place]) -> Self {
        let [origins, goals] = [origins, goals].map(|places| paths.labels().labels_of(paths, places));
        Self { origins, goals, hub_count: 2 * paths.hierarchy().len() }
    }

    /// The weights from each of two origins to each of two goals.
    pub fn between(&self, origin_ports: [Port; 2], goal_ports: [Port; 2]) -> [[Timed; 2]; 2] {
        let origins = origin_ports.map(|port| &self.origins[port as usize]);
        let goals = goal_ports.map(|port| &self.goals[port as usize]);
        DENSE_LABELS.with_borrow_mut(|dense| {
            if !dense.origins.holds(origins) && !dense.goals.holds(goals) {
                // Goals that are asked for a second time will be asked for again.
                let is_asked_again = dense.last_goals.contains(&goal_ports);
                dense.last_goals = [goal_ports, dense.last_goals[0]];
                match is_asked_again {
                    true => dense.goals.lay_out(goals, self.hub_count),
                    false => dense.origins.lay_out(origins, self.hub_count),
                }
            }
            if dense.goals.holds(goals) {
                return dense.goals.read(origins);
            }
            let [to_first, to_second] = dense.origins.read(goals);
            [[to_first[0], to_second[0]], [to_first[1], to_second[1]]]
        })
    }
}
