//! Where a large problem is changed next: in one small area after another. What an area needs then stays in the
//! processor's cache, and no street goes long without its turn.

use rand::RngExt;
use rand::seq::IteratorRandom;

use crate::planner::model::{StopId, VehicleId};
use crate::planner::search::Search;

/// An area has this many tasks.
const AREA: usize = 32;
/// An area gets this many iterations before the sweep moves on.
const TURNS: usize = 64;
/// A route that breaks a rule cannot wait for the sweep to come round, or no plan would ever be valid. So it gets
/// visits out of turn, of this many iterations each.
const SHORT_TURNS: usize = 16;
/// The chance that a visit is out of turn, at the start of the search.
const FIRST_OUT_OF_TURN: f64 = 0.3;
/// The chance that a visit is out of turn, at the end of the search.
const LAST_OUT_OF_TURN: f64 = 0.95;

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
        let chance = FIRST_OUT_OF_TURN + (LAST_OUT_OF_TURN - FIRST_OUT_OF_TURN) * progress.powi(4);
        let out_of_turn = search.rng.random_bool(chance);
        let (tasks, first) = match out_of_turn.then(|| on_a_faulty_route(search)).flatten() {
            Some(task) => {
                let count = search.tasks.len();
                self.turns_left = SHORT_TURNS;
                let position = search.tasks.partition_point(|&other| other < task);
                // The area begins half its size before the task, and wraps round the list.
                (&search.tasks[..], position + count - AREA / 2 % count)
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

/// Picks a random task on a route that is invalid or out of balance, if there is such a route.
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
