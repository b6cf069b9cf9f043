//! Decides which of the fleets' searches get the processor.
//!
//! Every search runs on a thread of its own, and asks for its turn every millisecond or two. There are as many turns as
//! there are cores. They go first to the re-plans that have no answer yet or are handing theirs over, then to the other
//! re-plans by the earliest deadline, and last to the plans of cycles. The clock of a cycle's plan stands still while
//! it waits, so an alert pauses that plan and does not cut it short.
//!
//! While re-plans queue for the cores, each answers once it has had its share of searching.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use crate::planner::{Settings, Supervisor};

/// A re-plan of a district gets some 2,000 iterations in this time, and makes most of its gain in those.
const FAIR_SHARE: Duration = Duration::from_millis(50);

/// Copies share the cores.
#[derive(Clone)]
pub(super) struct Scheduler(Arc<Cores>);

struct Cores {
    count: NonZeroUsize,
    queue: Mutex<Queue>,
    has_changed: Condvar,
}

#[derive(Default)]
struct Queue {
    /// The re-plans under way, each with its ticket's number.
    replans: Vec<(Priority, u64)>,
    tickets: u64,
}

/// The first goes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Priority {
    Answering,
    Improving { deadline: Instant },
    Cycle,
}

/// A search's place in the queue. It leaves the queue when this is dropped.
pub(super) struct Ticket {
    cores: Arc<Cores>,
    number: u64,
    is_cycle: bool,
    began: Instant,
    deadline: Instant,
    is_hurried: AtomicBool,
    pauses: Mutex<Pauses>,
}

/// How long a search has waited. The threads of a cycle's plan wait side by side, and that time counts once.
struct Pauses {
    /// When the search for a better plan first began.
    improving_since: Option<Instant>,
    total: Duration,
    counted_until: Instant,
}

impl Scheduler {
    pub fn new(cores: Option<NonZeroUsize>) -> Self {
        let count = cores.unwrap_or_else(Settings::all_cores);
        Self(Arc::new(Cores { count, queue: Mutex::default(), has_changed: Condvar::new() }))
    }

    pub fn cores(&self) -> NonZeroUsize {
        self.0.count
    }

    /// The search is to end by `deadline`.
    pub fn enter(&self, is_cycle: bool, deadline: Instant) -> Ticket {
        let mut queue = self.0.queue.lock();
        queue.tickets += 1;
        let number = queue.tickets;
        if !is_cycle {
            queue.replans.push((Priority::Answering, number));
        }
        let began = Instant::now();
        let pauses = Mutex::new(Pauses { improving_since: None, total: Duration::ZERO, counted_until: began });
        Ticket { cores: self.0.clone(), number, is_cycle, began, deadline, is_hurried: false.into(), pauses }
    }
}

impl Ticket {
    /// The time that the search has, by its own clock.
    pub fn time_allowed(&self) -> Duration {
        self.deadline.saturating_duration_since(self.began)
    }

    /// Has the search end at once, with the best plan so far.
    pub fn hurry(&self) {
        self.is_hurried.store(true, Relaxed);
        // A search that has just decided to wait holds the lock until it does.
        drop(self.cores.queue.lock());
        self.cores.has_changed.notify_all();
    }

    /// Takes the search out of the queue.
    pub fn leave(&self) {
        self.cores.queue.lock().replans.retain(|&(_, number)| number != self.number);
        self.cores.has_changed.notify_all();
    }

    fn has_turn(&self, queue: &Queue) -> bool {
        let priority = if self.is_cycle { Priority::Cycle } else { Priority::Improving { deadline: self.deadline } };
        let ahead = queue.replans.iter().filter(|&&other| other < (priority, self.number) && other.1 != self.number);
        // A cycle's plan has a thread for every core, so any re-plan would have to share one with it.
        ahead.count() < if self.is_cycle { 1 } else { self.cores.count.get() }
    }

    fn has_had_its_share(&self) -> bool {
        let pauses = self.pauses.lock();
        pauses.improving_since.is_some_and(|since| since.elapsed() >= pauses.total + FAIR_SHARE)
    }

    /// A storm of alerts must not keep a fleet without routes for ever, so a cycle's plan takes twice its time at most.
    fn waits_until(&self) -> Instant {
        if self.is_cycle { self.deadline + self.time_allowed() } else { self.deadline }
    }
}

impl Supervisor for Ticket {
    fn elapsed(&self) -> Duration {
        if !self.is_cycle {
            return self.began.elapsed();
        }
        self.began.elapsed().saturating_sub(self.pauses.lock().total.min(self.time_allowed()))
    }

    fn is_hurried(&self) -> bool {
        self.is_hurried.load(Relaxed)
    }

    fn note_improving(&self, is_improving: bool) {
        let priority = if is_improving { Priority::Improving { deadline: self.deadline } } else { Priority::Answering };
        self.pauses.lock().improving_since.get_or_insert_with(Instant::now);
        let mut queue = self.cores.queue.lock();
        queue.replans.iter_mut().filter(|(_, number)| *number == self.number).for_each(|entry| entry.0 = priority);
        self.cores.has_changed.notify_all();
    }

    fn give_way(&self) {
        let mut queue = self.cores.queue.lock();
        if !self.is_cycle && queue.replans.len() > self.cores.count.get() && self.has_had_its_share() {
            return self.is_hurried.store(true, Relaxed);
        }
        if self.has_turn(&queue) {
            return;
        }
        let since = Instant::now();
        let must_wait = |queue: &mut Queue| !self.has_turn(queue) && !self.is_hurried();
        self.cores.has_changed.wait_while_until(&mut queue, must_wait, self.waits_until());
        drop(queue);

        let mut pauses = self.pauses.lock();
        let now = Instant::now();
        let waited = now.saturating_duration_since(since.max(pauses.counted_until));
        pauses.total += waited;
        pauses.counted_until = now;
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.leave();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn turns<const N: usize>(tickets: [&Ticket; N]) -> [bool; N] {
        tickets.map(|ticket| ticket.has_turn(&ticket.cores.queue.lock()))
    }

    #[test]
    fn the_cores_go_to_those_with_no_answer_and_then_to_the_earliest_deadline() {
        let scheduler = Scheduler::new(NonZeroUsize::new(2));
        let in_seconds = |seconds| Instant::now() + Duration::from_secs(seconds);
        let cycle = scheduler.enter(true, in_seconds(10));
        assert_eq!(turns([&cycle]), [true]);

        let [late, early, middle] = [30, 10, 20].map(|seconds| scheduler.enter(false, in_seconds(seconds)));
        [&late, &early, &middle].into_iter().for_each(|ticket| ticket.note_improving(true));
        assert_eq!(turns([&early, &middle, &late, &cycle]), [true, true, false, false]);

        let newcomer = scheduler.enter(false, in_seconds(40));
        assert_eq!(turns([&early, &middle, &late]), [true, false, false]);

        drop((newcomer, early));
        assert_eq!(turns([&middle, &late, &cycle]), [true, true, false]);
        drop((middle, late));
        assert_eq!(turns([&cycle]), [true]);
    }

    #[test]
    fn a_replan_that_has_had_its_share_answers_only_when_another_waits() {
        let scheduler = Scheduler::new(NonZeroUsize::new(1));
        let far_off = Instant::now() + Duration::from_secs(3600);
        let first = scheduler.enter(false, far_off);
        first.note_improving(true);
        std::thread::sleep(FAIR_SHARE);
        first.give_way();
        assert!(!first.is_hurried());

        let _second = scheduler.enter(false, far_off);
        first.give_way();
        assert!(first.is_hurried());
    }

    #[test]
    fn the_clock_of_a_cycles_plan_stands_still_while_it_waits_but_not_for_ever() {
        let scheduler = Scheduler::new(NonZeroUsize::new(1));
        let allowed = Duration::from_millis(40);
        let cycle = scheduler.enter(true, Instant::now() + allowed);
        let _endless_alert = scheduler.enter(false, Instant::now() + Duration::from_secs(3600));
        cycle.give_way();
        assert!(cycle.elapsed() >= cycle.time_allowed());
        let paused = cycle.pauses.lock().total.min(cycle.time_allowed());
        assert!(cycle.elapsed() + paused <= cycle.began.elapsed());
    }
}
