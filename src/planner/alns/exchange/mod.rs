//! Operators that move long runs of streets whole.
//!
//! A good route is close to an Euler tour, and most of its order is arbitrary. Removing a few
//! streets can mend it only where that order happens to allow. These operators reconnect routes
//! where they cross, often at no cost, and so keep opening new ways to mend them.

pub(super) mod depots;
pub(super) mod loops;
pub(super) mod refills;
pub(super) mod restore;
pub(super) mod reversal;
pub(super) mod tails;
pub(super) mod tankfuls;

use crate::planner::model::{Model, StopId};
use crate::planner::search::Search;
use crate::planner::solution::{Call, Span};

/// Buffers for the runs of stops that an operator has cut out and not yet put back.
pub(crate) struct Exchange {
    runs: [Vec<Call>; 2],
    /// A stop is marked while its entry equals `mark`, so raising `mark` clears all marks at once.
    marks: Vec<u64>,
    mark: u64,
}

impl Exchange {
    pub fn new(model: &Model) -> Self {
        Self {
            runs: [(); 2].map(|()| Vec::with_capacity(model.tasks.len())),
            marks: vec![0; model.stop_count()],
            mark: 0,
        }
    }

    /// Takes the stops of `span` off their route and into a run, last first if `reversed`.
    fn cut_out(&mut self, search: &mut Search, run: usize, span: Span, reversed: bool) {
        let turned = |call| match call {
            Call::Spray(task, Some(way)) if reversed => Call::Spray(task, Some(way ^ 1)),
            call => call,
        };
        self.runs[run].clear();
        search.solution.take_calls(span.before, span.behind, |call| self.runs[run].push(turned(call)));
        if reversed {
            self.runs[run].reverse();
        }
    }

    /// Rotates the first run, as a loop, to begin with `entry`.
    fn enter_at(&mut self, entry: StopId) {
        let position = self.runs[0].iter().position(|call| matches!(*call, Call::Spray(task, _) if task == entry));
        self.runs[0].rotate_left(position.unwrap_or(0));
    }

    /// Puts the stops of a run on a route, behind `before`.
    fn splice_in(&self, search: &mut Search, run: usize, before: StopId) {
        search.solution.put(before, self.runs[run].iter().copied());
    }
}
