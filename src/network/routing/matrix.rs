//! The cost and the time of driving from any of a set of vehicle states to any of a set of goals.
//!
//! The price of working the spray switch is part of these costs, so the search pays it without knowing. Every
//! drive from a sprayed street costs it, except a mere turn into the next street to be sprayed: a run-on.
//!
//! Trucks that may use different roads have different distances. The matrix has a [`Layer`] for each, and an origin's
//! port says which layer is meant: it is shifted by [`DistanceMatrix::shift`]. Goals are the same in all.

use rustc_hash::FxHashMap;

use super::dijkstra::Hop;
use super::label_cache::LabelCache;
use super::labels::{LAYER_STRIDE, Labels, Place};
use super::table::Table;
use super::{Drive, Goal, Layer, NO_PATH, Origin, Paths, Port, Router, Tariff, Ticks, Weight};
use crate::network::{ArcId, NodeId, VehicleState};
use crate::units::Metres;

/// Numbers vehicle states and goals as they are named. Those that cost the same share a port.
pub(crate) struct Ports<'a> {
    router: &'a Router,
    switch: u32,
    /// Each is keyed with whether the spray is on there, where that has a price.
    origin_ports: FxHashMap<(Origin, bool), Port>,
    origins: Vec<(Origin, bool)>,
    goal_ports: FxHashMap<(u32, bool), Port>,
    goals: Vec<(u32, bool)>,
    /// The first so many origins and goals are those of depots.
    depots: [Port; 2],
}

impl<'a> Ports<'a> {
    /// `switch` is the price of each run of spraying.
    pub fn new(router: &'a Router, switch: Metres, depots: impl IntoIterator<Item = NodeId>) -> Self {
        let switch = Tariff::ticks(switch) as u32;
        let mut ports = Self {
            router,
            switch,
            origin_ports: FxHashMap::default(),
            origins: Vec::new(),
            goal_ports: FxHashMap::default(),
            goals: Vec::new(),
            depots: [0; 2],
        };
        for depot in depots {
            ports.origin(VehicleState::parked(depot));
            ports.goal(Goal::Depot(depot));
        }
        Self { depots: [ports.origins.len() as Port, ports.goals.len() as Port], ..ports }
    }

    pub fn origin(&mut self, origin: impl Into<Origin>) -> Port {
        self.add_origin(origin.into(), false)
    }

    /// `None` for a goal that is not part of the router's graph, such as a closed street.
    pub fn goal(&mut self, goal: Goal) -> Option<Port> {
        self.add_goal(goal, false)
    }

    /// The goal and the origin of spraying `arc`.
    pub fn spraying(&mut self, arc: ArcId) -> Option<(Port, Port)> {
        let is_priced = self.switch > 0;
        let after = self.router.after_entering(arc);
        Some((self.add_goal(Goal::Enter(arc), is_priced)?, self.add_origin(after.into(), is_priced)))
    }

    fn add_origin(&mut self, origin: Origin, is_spraying: bool) -> Port {
        *self.origin_ports.entry((self.router.graph.simplest(origin), is_spraying)).or_insert_with(|| {
            self.origins.push((origin, is_spraying));
            self.origins.len() as Port - 1
        })
    }

    fn add_goal(&mut self, goal: Goal, is_spraying: bool) -> Option<Port> {
        let vertex = self.router.graph.vertex(goal)?;
        Some(*self.goal_ports.entry((vertex, is_spraying)).or_insert_with(|| {
            self.goals.push((vertex, is_spraying));
            self.goals.len() as Port - 1
        }))
    }

    /// Makes a table if that has at most `room` numbers, and otherwise uses hub labels. It works on the threads of the
    /// current rayon pool.
    pub fn measure(&self, layers: &[Layer], room: usize) -> DistanceMatrix {
        let is_timed = layers.iter().any(|layer| layer.timed.is_some());
        let numbers = self.origins.len() * self.goals.len() * layers.len() * if is_timed { 2 } else { 1 };
        let table_of = |layer: &Layer| match &layer.timed {
            Some(timed) => self.tabulate(&**timed, true),
            None => self.tabulate(&layer.router, false),
        };
        let (lookup, stride) = if numbers <= room {
            let table = layers.iter().map(table_of).reduce(Table::followed_by).unwrap_or_default();
            (Lookup::Table(table), self.origins.len() as Port)
        } else {
            let labels = layers.iter().map(|layer| self.labels_in(layer)).collect();
            (Lookup::Labels(LabelCache::new(labels, [self.origins.len(), self.goals.len()], self.depots)), LAYER_STRIDE)
        };
        DistanceMatrix { lookup, width: self.goals.len(), stride, is_timed }
    }

    fn seeds<P: Paths>(&self, paths: &P) -> Vec<Vec<Hop<P::Weight>>> {
        let seeds = |&(origin, is_spraying): &(Origin, bool)| {
            let switch = P::Weight::costing(self.switch * u32::from(is_spraying));
            paths.seeds(origin).into_iter().map(|seed| Hop { cost: seed.cost.plus(switch), ..seed }).collect()
        };
        self.origins.iter().map(seeds).collect()
    }

    /// Lists the run-ons, each with the port of its origin, the port of its goal and the weight of its turn.
    fn run_ons<P: Paths>(&self, paths: &P) -> impl Iterator<Item = (usize, usize, P::Weight)> {
        let spraying = self.origins.iter().enumerate().filter(|(_, (_, is_spraying))| *is_spraying);
        spraying.flat_map(move |(port, &(origin, _))| {
            let to_street =
                move |seed: Hop<_>| Some((port, *self.goal_ports.get(&(seed.to, true))? as usize, seed.cost));
            paths.seeds(origin).into_iter().filter_map(to_street)
        })
    }

    fn tabulate(&self, paths: &impl Paths, with_times: bool) -> Table {
        let goals: Vec<u32> = self.goals.iter().map(|&(vertex, _)| vertex).collect();
        let mut table = Table::measure(paths, &self.seeds(paths), &goals, with_times);
        self.run_ons(paths).for_each(|(origin, goal, turn)| table.offer(origin * self.goals.len() + goal, turn));
        table
    }

    /// Only makes the labels of these ports, which the router keeps for later matrices.
    pub fn make_labels(&self, layer: &Layer) {
        self.labels_in(layer);
    }

    fn labels_in(&self, layer: &Layer) -> Labels {
        match &layer.timed {
            Some(timed) => self.labels(&**timed),
            None => self.labels(&layer.router),
        }
    }

    fn labels(&self, paths: &impl Paths) -> Labels {
        let origin = |&(origin, is_spraying)| Place::Origin { origin, switch: self.switch * u32::from(is_spraying) };
        let goal = |&(vertex, is_sprayed)| Place::Goal { vertex, is_sprayed };
        let origins: Vec<Place> = self.origins.iter().map(origin).collect();
        let goals: Vec<Place> = self.goals.iter().map(goal).collect();
        Labels::new(paths, &origins, &goals)
    }
}

#[derive(Debug)]
pub(crate) struct DistanceMatrix {
    lookup: Lookup,
    /// The number of goals, which is the length of a row if the lookup is a table.
    width: usize,
    /// How far an origin's port in one layer lies from its port in the next.
    stride: Port,
    /// Whether times are stored. If not, a drive's time follows from its length.
    is_timed: bool,
}

#[derive(Debug)]
enum Lookup {
    Table(Table),
    Labels(LabelCache),
}

#[inline(always)]
fn each<T>(cell: impl Fn(usize, usize) -> T) -> [[T; 2]; 2] {
    [[cell(0, 0), cell(0, 1)], [cell(1, 0), cell(1, 1)]]
}

impl DistanceMatrix {
    /// The ports that two origins have in a layer.
    #[inline(always)]
    pub fn shift(&self, origins: [Port; 2], layer: u8) -> [Port; 2] {
        let offset = Port::from(layer) * self.stride;
        [origins[0] + offset, origins[1] + offset]
    }

    /// `None` where there is no path.
    pub fn cost(&self, origin: Port, goal: Port) -> Option<Ticks> {
        let cost = self.block([origin; 2], [goal; 2])[0][0];
        (cost != Ticks::from(NO_PATH)).then_some(cost)
    }

    /// The four costs from two origins to two goals, [`NO_PATH`] among them: what it takes to go
    /// from one street to the next in either direction of each.
    #[inline(always)]
    pub fn block(&self, origins: [Port; 2], goals: [Port; 2]) -> [[Ticks; 2]; 2] {
        match &self.lookup {
            Lookup::Table(table) => each(|from, to| table.costs[self.cell(origins[from], goals[to])].into()),
            Lookup::Labels(labels) => {
                let weights = labels.block(origins, goals);
                each(|from, to| weights[from][to].cost().into())
            }
        }
    }

    /// Returns what [`DistanceMatrix::block`] does, as drives. Their times mean something only with `TIMED`, which
    /// reads twice the memory.
    #[inline(always)]
    pub fn drives<const TIMED: bool>(&self, origins: [Port; 2], goals: [Port; 2]) -> [[Drive; 2]; 2] {
        match &self.lookup {
            Lookup::Table(Table { costs, times }) if TIMED && self.is_timed => each(|from, to| {
                let cell = self.cell(origins[from], goals[to]);
                Drive::timed(costs[cell].into(), times[cell])
            }),
            Lookup::Labels(labels) if TIMED && self.is_timed => {
                let weights = labels.block(origins, goals);
                each(|from, to| Drive::timed(weights[from][to].cost().into(), weights[from][to].time()))
            }
            _ => {
                let costs = self.block(origins, goals);
                each(|from, to| Drive::costing(costs[from][to]))
            }
        }
    }

    #[inline(always)]
    fn cell(&self, origin: Port, goal: Port) -> usize {
        origin as usize * self.width + goal as usize
    }
}
