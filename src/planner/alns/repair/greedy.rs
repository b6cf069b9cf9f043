//! Greedy insertion (paper, 4.2.3, operator 1; with noise, operator 2): the cheapest insertion first.

use super::ranking::{Terms, insert_by_priority};
use crate::planner::search::Search;

pub(crate) fn repair(search: &mut Search, terms: Terms) {
    insert_by_priority(search, terms, |best, _| -best.price);
}
