//! A route drives a run of two-way streets the other way round (2-opt).

use rand::RngExt;

use super::Exchange;
use crate::planner::model::{StopId, metres};
use crate::planner::search::Search;
use crate::planner::solution::Span;

/// At most this many streets are reversed at once.
const LONGEST_RUN: usize = 60;

/// Reverses the run from `first` on whose estimated cost is lowest, unless that cost is above `allowance`.
pub(crate) fn reverse(exchange: &mut Exchange, search: &mut Search, first: StopId, allowance: f64) -> Option<()> {
    let model = search.model;
    let solution = &search.solution;
    let before = solution.prev(first);
    let run = solution.after(before).take_while(|&task| model.tasks[task].is_two_way()).take(LONGEST_RUN);
    let mut bound = allowance;
    let mut best = None;
    for last in run.skip(1) {
        let behind = solution.next(last);
        let joins = solution.join_heads(before, last) + solution.join_tails(first, behind);
        let estimate = metres(joins - solution.gap_before(first) - solution.gap_before(behind));
        if estimate < bound || estimate == bound && search.rng.random() {
            bound = estimate;
            best = Some(behind);
        }
    }
    exchange.cut_out(search, 0, Span { before, behind: best? }, true);
    exchange.splice_in(search, 0, before);
    Some(())
}
