//! 2-regret insertion (paper, 4.2.3, operator 3; with noise, operator 4): first the task that would
//! lose most by having to take its second best place.

use super::ranking::{RepairOptions, insert_by_priority};
use crate::planner::search::Search;

pub(crate) fn repair(search: &mut Search, options: RepairOptions) {
    insert_by_priority(search, options, |best, second| {
        second.map_or(f64::INFINITY, |second| second.price - best.price)
    });
}
