//! Where a large problem is changed next: in one small area after another. What an area needs then stays in the
//! processor's cache, and no street goes long without its turn.

use rand::RngExt;
use rand::seq::IteratorRandom;

use crate::planner::model::{StopId, VehicleId};
use crate::planner::search::Search;

/// The tasks in an area, and the iterations that it gets.
const AREA: usize = 32;
const TURNS: usize = 64;
/// A route that breaks a rule cannot wait for the sweep to come round, or no plan would ever be valid. It gets short
/// visits: this share of all at first, and the second at the end.
const SHORT_TURNS: usize = 16;
const OUT_OF_TURN: [f64; 2] = [0.3, 0.95];

#[derive(Default)]
pub(super) struct Sweep {
    /// How far the sweep has come among the tasks in focus.
    reached: usize,
    area: Vec<StopId>,
    turns_left: usize,
}

impl Sweep {
    /// Returns the middle of the next area, if the present one has had its turns.
    pub fn advance(&mut self, search: &mut Search, progress: f64) -> Option<StopId> {
        if self.turns_left > 0 || !search.model.is_large() {
            self.turns_left = self.turns_left.saturating_sub(1);
            return None;
        }
        let out_of_turn = search.rng.random_bool(OUT_OF_TURN[0] + (OUT_OF_TURN[1] - OUT_OF_TURN[0]) * progress.powi(4));
        let (tasks, first) = match out_of_turn.then(|| on_a_faulty_route(search)).flatten() {
            Some(task) => {
                let count = search.tasks.len();
                self.turns_left = SHORT_TURNS;
                (&search.tasks[..], search.tasks.partition_point(|&other| other < task) + count - AREA / 2 % count)
            }
            None => {
                self.reached = (self.reached + AREA) % search.focus().len();
                self.turns_left = TURNS;
                (search.focus(), self.reached)
            }
        };
        self.area.clear();
        self.area.extend((first..first + AREA).map(|position| tasks[position % tasks.len()]));
        Some(self.area[AREA / 2])
    }

    pub fn any_task(&self, search: &mut Search) -> Option<StopId> {
        if !search.model.is_large() {
            return search.any_task();
        }
        self.area.get(search.rng.random_range(0..AREA)).copied()
    }
}

fn on_a_faulty_route(search: &mut Search) -> Option<StopId> {
    let Search { model, solution, scope, prices, rng, .. } = search;
    let is_invalid = |&&id: &&VehicleId| !solution.route(id).is_valid(model, id);
    // The farther out of balance a route is, the likelier its turn.
    let draws = scope.vehicles.iter().map(|id| (prices.imbalance(model, *id, solution.route(*id)), id));
    let draws = draws.filter(|&(price, _)| price > 0.0).map(|(price, id)| (price * rng.random::<f64>(), id));
    let unbalanced = draws.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, id)| id);
    let invalid = scope.vehicles.iter().filter(is_invalid).choose(rng);
    let vehicle = if rng.random() { invalid.or(unbalanced) } else { unbalanced.or(invalid) };
    solution.tasks_of(*vehicle?).choose(rng)
}
