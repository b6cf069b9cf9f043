//! Runs searches on threads of their own, so that positions keep flowing.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use anyhow::Context;
use tokio::sync::oneshot::{self, error::TryRecvError};

use crate::fleet::{Cause, PlanRequest};
use crate::network::routing::Router;
use crate::planner::{Limits, Settings, Solved, Supervisor};

/// Searches give way to the threads that talk to the broker, and a cycle's long search to an
/// alert's short one.
const REPLAN_NICENESS: i32 = 5;
pub(super) const BACKGROUND_NICENESS: i32 = 19;

/// A thread that gives way sleeps this long, for about every millisecond that it works.
const PAUSE: Duration = Duration::from_millis(5);

pub(super) struct Searcher(Arc<Load>);

/// The searches of all fleets.
struct Load {
    threads: NonZeroUsize,
    under_way: AtomicUsize,
    /// The re-plans among them that are making their first plan or finishing their last.
    pressing: AtomicUsize,
}

/// Dropping it ends the search.
pub(super) struct Search {
    watch: Arc<Watch>,
    result: oneshot::Receiver<anyhow::Result<Solved>>,
}

struct Watch {
    started: Instant,
    is_hurried: AtomicBool,
    load: Arc<Load>,
    is_cycle: bool,
    /// Whether it counts in [`Load::pressing`].
    is_pressing: AtomicBool,
}

impl Watch {
    fn set_pressing(&self, is_pressing: bool) {
        match (self.is_pressing.swap(is_pressing, Relaxed), is_pressing) {
            (false, true) => _ = self.load.pressing.fetch_add(1, Relaxed),
            (true, false) => _ = self.load.pressing.fetch_sub(1, Relaxed),
            _ => {}
        }
    }
}

impl Supervisor for Watch {
    fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    fn note_improving(&self, is_improving: bool) {
        self.set_pressing(!is_improving && !self.is_cycle);
    }

    fn give_way(&self) {
        if self.load.is_short_of_cores() {
            std::thread::sleep(PAUSE);
        }
    }

    fn is_hurried(&self) -> bool {
        self.is_hurried.load(Relaxed)
    }
}

impl Load {
    fn is_short_of_cores(&self) -> bool {
        self.pressing.load(Relaxed) > 0 && self.under_way.load(Relaxed) > self.threads.get()
    }
}

impl Searcher {
    pub fn new(threads: Option<NonZeroUsize>) -> Self {
        Self(Arc::new(Load {
            threads: threads.unwrap_or_else(Settings::all_cores),
            under_way: 0.into(),
            pressing: 0.into(),
        }))
    }

    /// Searches never queue. When several run, each gets fewer iterations and keeps its deadline.
    pub fn start(&self, request: PlanRequest, ends: Instant) -> Search {
        let is_cycle = request.causes == [Cause::Cycle];
        let (running, span) = (Running::new(&self.0, is_cycle), tracing::Span::current());
        let threads = NonZeroUsize::new(self.0.threads.get() / self.0.under_way.load(Relaxed).max(1))
            .unwrap_or(NonZeroUsize::MIN);
        let watch = running.0.clone();
        let limits = Limits::within(ends.saturating_duration_since(watch.started));
        let search = move || Ok(span.in_scope(|| request.solve(limits, threads, running.watch()))?);
        Search { watch, result: on_own_thread(if is_cycle { BACKGROUND_NICENESS } else { REPLAN_NICENESS }, search) }
    }
}

/// Prepares a fleet's shortest paths in the background, so that no re-plan has to.
#[derive(Default)]
pub(super) struct Preparation(Option<oneshot::Receiver<()>>);

impl Preparation {
    /// One at a time, however many streets are closed in a row.
    pub fn keep_up_with(&mut self, router: &Arc<Router>) {
        self.0.take_if(|done| done.try_recv() != Err(TryRecvError::Empty));
        if self.0.is_none() && !router.time_to_prepare().is_zero() {
            let router = router.clone();
            self.0 = Some(on_own_thread(BACKGROUND_NICENESS / 2, move || router.prepare()));
        }
    }
}

/// Counts a search in the load for as long as its thread lives.
struct Running(Arc<Watch>);

impl Running {
    fn new(load: &Arc<Load>, is_cycle: bool) -> Self {
        let (is_hurried, is_pressing) = Default::default();
        let watch = Watch { started: Instant::now(), is_hurried, load: load.clone(), is_cycle, is_pressing };
        load.under_way.fetch_add(1, Relaxed);
        watch.note_improving(false);
        Self(Arc::new(watch))
    }

    fn watch(&self) -> &Watch {
        &self.0
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.set_pressing(false);
        self.0.load.under_way.fetch_sub(1, Relaxed);
    }
}

impl Search {
    pub fn hurry(&self) {
        self.watch.is_hurried.store(true, Relaxed);
    }

    /// Safe to cancel. A panic in the search is an error like any other.
    pub async fn finished(&mut self) -> anyhow::Result<Solved> {
        (&mut self.result).await.context("the search crashed")?
    }
}

impl Drop for Search {
    fn drop(&mut self) {
        self.hurry();
    }
}

/// The channel closes without a value if the thread cannot start or panics.
pub(super) fn on_own_thread<T: Send + 'static>(
    niceness: i32,
    work: impl FnOnce() -> T + Send + 'static,
) -> oneshot::Receiver<T> {
    let (sender, receiver) = oneshot::channel();
    let _ = std::thread::Builder::new().name("planner".into()).spawn(move || {
        // Only on Linux is niceness a thread's own, and handed down to the threads that it starts.
        if cfg!(target_os = "linux") {
            let _ = rustix::process::nice(niceness);
        }
        sender.send(work())
    });
    receiver
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_panic_in_a_search_is_an_error_and_ends_its_count() {
        let Searcher(load) = Searcher::new(None);
        let running = Running::new(&load, false);
        let watch = running.0.clone();
        let mut search = Search { watch, result: on_own_thread(0, move || panic!("{:?}", running.watch().started)) };
        assert_eq!(search.finished().await.unwrap_err().to_string(), "the search crashed");
        assert_eq!((load.under_way.load(Relaxed), load.pressing.load(Relaxed)), (0, 0));
    }

    #[test]
    fn searches_give_way_only_while_cores_are_short_and_a_replan_has_no_plan() {
        let Searcher(load) = Searcher::new(NonZeroUsize::new(2));
        let (first, second) = (Running::new(&load, false), Running::new(&load, false));
        assert!(!load.is_short_of_cores());

        [&first, &second].into_iter().for_each(|search| search.watch().note_improving(true));
        let _cycle = Running::new(&load, true);
        assert!(!load.is_short_of_cores());

        let late_comer = Running::new(&load, false);
        assert!(load.is_short_of_cores());
        drop(late_comer);
        assert!(!load.is_short_of_cores());

        first.watch().note_improving(false);
        assert!(load.is_short_of_cores());
    }
}
