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

    /// Told when the first plan is in hand, and again when the search for a better one is over. Only what lies between
    /// can do with less of the processor and still end in time.
    fn note_improving(&self, _is_improving: bool) {}

    /// Called often in that time, by each thread. It may keep the thread waiting for a moment.
    fn give_way(&self) {}

    /// Told now and then how much of the budget is spent, and the best objective so far.
    fn report(&self, _progress: f64, _objective: Metres) {}
}

/// For a search that only its iterations limit.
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
    /// For each thread. When given, it alone paces the search, so that the plan is repeatable.
    pub iterations: Option<u64>,
    /// Whether the answer to a small change is wanted as soon as searching on brings next to nothing.
    pub may_stop_early: bool,
}

impl Limits {
    pub fn within(deadline: Duration) -> Self {
        Self { deadline: Some(deadline), ..Self::default() }
    }

    pub fn iterations(count: u64) -> Self {
        Self { iterations: Some(count), ..Self::default() }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Budget<'a> {
    pub supervisor: &'a dyn Supervisor,
    began: Duration,
    ends: Option<Duration>,
    iterations: u64,
    paced_by_time: bool,
}

impl<'a> Budget<'a> {
    /// Keeps `reserve` of the time for what follows the search. With no limit on iterations,
    /// `ample` of them end the search early.
    pub fn new(supervisor: &'a dyn Supervisor, limits: Limits, reserve: Duration, ample: u64) -> Self {
        Self {
            supervisor,
            began: supervisor.elapsed(),
            ends: limits.deadline.map(|deadline| deadline.saturating_sub(reserve)),
            iterations: limits.iterations.unwrap_or(ample),
            paced_by_time: limits.iterations.is_none(),
        }
    }

    /// This share of what is left now, after so many iterations on each thread.
    pub fn part(&self, spent: u64, share: f64) -> Self {
        let began = self.supervisor.elapsed();
        Self {
            began,
            ends: self.ends.map(|ends| began + ends.saturating_sub(began).mul_f64(share)),
            iterations: (self.iterations.saturating_sub(spent) as f64 * share) as u64,
            ..*self
        }
    }

    /// The share of the budget that is spent: 1 or more when the search must stop.
    pub fn progress(&self, iterations: u64) -> f64 {
        let (by_count, by_time) = (share(iterations as f64, self.iterations as f64), self.share_of_time());
        if self.paced_by_time || by_time >= 1.0 { by_count.max(by_time) } else { by_count }
    }

    pub fn is_out_of_time(&self) -> bool {
        self.share_of_time() >= 1.0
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
