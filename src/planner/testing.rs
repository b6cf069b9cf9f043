//! Problems and searches on sketched maps, for the planner's tests.

use std::num::NonZeroUsize;
use std::time::Duration;

use itertools::Itertools;
use rand::SeedableRng;

use super::budget::Budget;
use super::model::{Model, Setup, StopId, VehicleId};
use super::roads::Roads;
use super::search::{Rng, Search};
use super::{
    Algorithm, Demand, Depot, DepotId, Direction, FleetSize, Limits, Problem, Rules, Settings, Solved, Truck,
    Unhurried, WaterPoint, solve,
};
use crate::network::sketch::Sketch;
use crate::units::Seconds;

pub(super) struct Case {
    pub map: Sketch,
    pub problem: Problem,
}

impl Case {
    /// A depot at each letter of `depots`. In `due`, `AB` is a street and `AB<60` one to be begun
    /// within 60 s. There is no balance rule, and the fleet is free.
    pub fn new(map: &str, depots: &str, due: &str) -> Self {
        let map = Sketch::new(map);
        let demand = |word: &str| Demand {
            latest: word.split_once('<').map(|(_, latest)| Seconds(latest.parse().unwrap())),
            ..Demand::routine(map.arc(&word[..2]).link(), Direction::Either)
        };
        let depots = depots.chars().map(|node| Depot { id: node.into(), node: map.node(node) }).collect();
        let rules = Rules { max_imbalance: None, fleet: FleetSize::Free, ..Rules::default() };
        let demands = due.split_whitespace().map(demand).collect();
        let problem = Problem { demands, ..Problem::new(map.network.clone(), depots, rules) };
        Self { map, problem }
    }

    /// Adds a truck at the depot with this position.
    pub fn truck(&mut self, depot: u32) -> &mut Truck {
        let id = format!("t{}", self.problem.trucks.len() + 1);
        self.problem.trucks.push_mut(Truck::parked(id, DepotId(depot)))
    }

    pub fn water_point(&mut self, node: char, fill_time: f64) {
        self.problem.water_points.push(WaterPoint::at(self.map.node(node), node.into(), Seconds(fill_time)));
    }

    pub fn model(&self) -> Model<'_> {
        Model::new(&self.problem, &Roads::new(&self.problem, &self.problem.router()), Setup::ONE_PLAN).unwrap()
    }

    pub fn task(&self, model: &Model, street: &str) -> StopId {
        model.task_ids().find(|&task| model.tasks[task].arcs[0].link() == self.map.arc(street).link()).unwrap()
    }

    /// A search whose first vehicles spray these streets, and that has the others in `removed`.
    pub fn search<'a>(&self, model: &'a Model, routes: &[&str]) -> Search<'a> {
        let mut search = Search::new(model, Rng::seed_from_u64(1));
        search.prices.overload = f64::INFINITY;
        for (vehicle, route) in model.vehicle_ids().zip(routes) {
            let pinned = |street: &str| {
                let task = self.task(model, street);
                (task, model.tasks[task].window.map(|_| u8::from(!self.map.arc(street).is_forward())))
            };
            search.solution.put(model.start(vehicle), route.split_whitespace().map(pinned));
        }
        search.accept_all();
        search.unserved.clone().into_iter().for_each(|task| search.recall(task));
        search
    }

    pub fn removed(&self, search: &Search) -> String {
        self.map.format_arcs(search.removed.iter().map(|&task| search.model.tasks[task].arcs[0]).sorted())
    }

    pub fn route(&self, search: &Search, vehicle: u32) -> String {
        self.map.format_arcs(search.solution.arcs_of(VehicleId(vehicle)))
    }

    pub fn solve(&self) -> Solved {
        self.solve_with(Algorithm::Tuned)
    }

    pub fn solve_with(&self, algorithm: Algorithm) -> Solved {
        let limits = Limits::iterations(4000);
        let settings = Settings { limits, threads: NonZeroUsize::MIN, seed: 1, algorithm };
        solve(&self.problem, &self.problem.router(), &settings, &Unhurried).unwrap()
    }

    /// What each route of a plan sprays.
    pub fn sprayed(&self, solved: &Solved) -> Vec<String> {
        let sprayed = |route: &super::Route| {
            self.map.format_arcs(route.steps.iter().filter(|step| step.spray).map(|step| step.arc))
        };
        solved.plan.routes.iter().map(sprayed).collect()
    }
}

pub(super) fn endless_budget() -> Budget<'static> {
    Budget::new(&Unhurried, Limits::default(), Duration::ZERO)
}
