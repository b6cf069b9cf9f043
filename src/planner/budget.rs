//! When a search must stop. The planner reads no clock of its own: its caller tells it the time.

use std::time::Duration;

use crate::units::Metres;

/// Whoever waits for the plan.
pub(crate) trait Supervisor: Sync {
    /// The time since the deadline began to run.
    fn elapsed(&self) -> Duration;

    /// Whether the best plan so far is wanted at once.
    fn is_hurried(&self) -> bool {
        false
    }

    /// Called with `true` when a plan is in hand and the search for a better one begins, and with `false` when that
    /// search is over. Only between the two calls can the planner get less of the processor and still end in time.
    fn note_improving(&self, _is_improving: bool) {}

    /// Called by each thread every millisecond or two while the plan is being improved. It may keep the thread waiting.
    fn give_way(&self) {}

    /// Called now and then with the share of the budget that is spent, and the best objective so far.
    fn report(&self, _progress: f64, _objective: Metres) {}
}

/// A supervisor whose clock stands still, for a search that only its iterations limit.
#[cfg(any(test, feature = "measure"))]
pub(crate) struct Unhurried;

#[cfg(any(test, feature = "measure"))]
impl Supervisor for Unhurried {
    fn elapsed(&self) -> Duration {
        Duration::ZERO
    }
}

/// The search ends at whichever limit comes first.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Limits {
    pub deadline: Option<Duration>,
    /// The number of iterations for each thread. When given, it alone paces the search, so that the plan is repeatable.
    pub iterations: Option<u64>,
    /// Whether a re-plan is wanted as soon as searching on brings next to nothing.
    pub may_stop_early: bool,
    /// Whether someone waits for the answer to an alert.
    pub is_awaited: bool,
}

impl Limits {
    pub fn within(deadline: Duration) -> Self {
        Self { deadline: Some(deadline), ..Self::default() }
    }

    pub fn iterations(count: u64) -> Self {
        Self { iterations: Some(count), ..Self::default() }
    }
}

/// What one search may take. All iterations are counted for each thread.
#[derive(Clone, Copy)]
pub(super) struct Budget<'a> {
    pub supervisor: &'a dyn Supervisor,
    began: Duration,
    ends: Option<Duration>,
    /// The search cools down over this many iterations, or over its time if it is `paced_by_time`.
    iterations: u64,
    paced_by_time: bool,
    /// The search is broken off after this many iterations, just as it is when its time is up.
    broken_off_at: u64,
}

impl<'a> Budget<'a> {
    /// Keeps `reserve` of the time for what follows the search.
    pub fn new(supervisor: &'a dyn Supervisor, limits: Limits, reserve: Duration) -> Self {
        Self {
            supervisor,
            began: supervisor.elapsed(),
            ends: limits.deadline.map(|deadline| deadline.saturating_sub(reserve)),
            iterations: limits.iterations.unwrap_or(u64::MAX),
            paced_by_time: limits.iterations.is_none(),
            broken_off_at: u64::MAX,
        }
    }

    /// If no number of iterations was given, `ample` of them end the search early.
    pub fn at_most(self, ample: u64) -> Self {
        if self.paced_by_time { Self { iterations: ample, ..self } } else { self }
    }

    /// Returns the budget that is left after `spent` iterations.
    pub fn after(self, spent: u64) -> Self {
        Self { iterations: self.iterations.saturating_sub(spent), ..self }
    }

    /// Returns a budget for one round, which cools down over `length` iterations. The round is broken off if this
    /// budget runs out first.
    pub fn round(self, length: u64) -> Self {
        Self { iterations: length, paced_by_time: false, broken_off_at: self.iterations, ..self }
    }

    /// The share of the budget that is spent: 1 or more when the search must stop.
    pub fn progress(&self, iterations: u64) -> f64 {
        let by_count = share(iterations as f64, self.iterations as f64);
        let by_time = self.share_of_time();
        match self.paced_by_time {
            _ if by_time >= 1.0 || iterations >= self.broken_off_at => 1.0,
            true => by_count.max(by_time),
            false => by_count,
        }
    }

    pub fn is_spent(&self, iterations: u64) -> bool {
        self.progress(iterations) >= 1.0
    }

    pub fn is_out_of_time(&self) -> bool {
        self.share_of_time() >= 1.0
    }

    pub fn is_broken_off(&self, iterations: u64) -> bool {
        self.is_out_of_time() || iterations >= self.broken_off_at
    }

    pub fn time_left(&self) -> Duration {
        self.ends.map_or(Duration::MAX, |ends| ends.saturating_sub(self.supervisor.elapsed()))
    }

    /// How many iterations a thread can expect, if one takes `each`.
    pub fn expected_iterations(&self, each: Duration) -> f64 {
        let by_time = self.ends.filter(|_| self.paced_by_time).map(|ends| ends.saturating_sub(self.began));
        by_time.map_or(f64::INFINITY, |time| time.div_duration_f64(each)).min(self.iterations as f64)
    }

    fn share_of_time(&self) -> f64 {
        if self.supervisor.is_hurried() {
            return 1.0;
        }
        let since = |moment: Duration| moment.saturating_sub(self.began).as_secs_f64();
        self.ends.map_or(0.0, |ends| share(since(self.supervisor.elapsed()), since(ends)))
    }
}

fn share(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 1.0 }
}
