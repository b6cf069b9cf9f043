//! Greedy insertion (paper, 4.2.3, operator 1; with noise, operator 2): the cheapest insertion first.

use super::ranking::{RepairOptions, insert_by_priority};
use crate::planner::search::Search;

pub(crate) fn repair(search: &mut Search, options: RepairOptions) {
    insert_by_priority(search, options, |best, _| -best.price);
}
