//! Destroy operators: each takes tasks off their routes and leaves them in `Search::removed`.
//!
//! The paper's five (section 4.2.2) each pick `count` tasks. The tuned search uses `strings` and
//! `nearest`, whose work does not grow with the size of the plan.

pub(super) mod farthest_depot;
pub(super) mod nearest;
pub(super) mod non_adjacent;
pub(super) mod random;
pub(super) mod strings;
pub(super) mod time_related;
pub(super) mod worst;

use itertools::Itertools;

use crate::planner::model::StopId;
use crate::planner::search::Search;

/// Removes the `count` tasks that score highest.
fn remove_highest(search: &mut Search, scores: Vec<(StopId, f64)>, count: usize) {
    let highest = scores.into_iter().k_smallest_by(count, |a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
    highest.for_each(|(task, _)| search.remove(task));
}
