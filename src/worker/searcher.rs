//! Runs searches on threads of their own, so that positions keep flowing.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use anyhow::Context;
use tokio::sync::oneshot::{self, error::TryRecvError};

use crate::fleet::{Cause, PlanRequest};
use crate::network::routing::Router;
use crate::planner::{Algorithm, Limits, Settings, Solved, Supervisor, solve};

/// Searches give way to the threads that talk to the broker, and a cycle's long search to an
/// alert's short one.
const REPLAN_NICENESS: i32 = 5;
pub(super) const BACKGROUND_NICENESS: i32 = 19;

pub(super) struct Searcher {
    threads: NonZeroUsize,
    /// Re-plans under way, in all fleets.
    busy: Arc<AtomicUsize>,
}

/// Dropping it ends the search.
pub(super) struct Search {
    watch: Arc<Watch>,
    result: oneshot::Receiver<anyhow::Result<Solved>>,
}

struct Watch {
    started: Instant,
    is_hurried: AtomicBool,
}

impl Supervisor for Watch {
    fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    fn may_stop_early(&self) -> bool {
        true
    }

    fn is_impatient(&self) -> bool {
        self.is_hurried.load(Relaxed)
    }
}

impl Searcher {
    pub fn new(threads: Option<NonZeroUsize>) -> Self {
        Self { threads: threads.unwrap_or_else(Settings::all_cores), busy: Arc::default() }
    }

    /// Searches never queue. When several run, each gets fewer iterations and keeps its deadline.
    pub fn start(&self, request: PlanRequest, ends: Instant) -> Search {
        let is_cycle = request.causes == [Cause::Cycle];
        let busy = BusyGuard::take(&self.busy);
        let threads = NonZeroUsize::new(self.threads.get() / busy.taken).unwrap_or(NonZeroUsize::MIN);
        Search::spawn(if is_cycle { BACKGROUND_NICENESS } else { REPLAN_NICENESS }, move |watch| {
            let _busy = busy;
            let limits = Limits { deadline: Some(ends.saturating_duration_since(watch.started)), iterations: None };
            let settings = Settings { limits, threads, seed: request.number, algorithm: Algorithm::Tuned };
            Ok(solve(&request.problem, &request.router, &settings, watch)?)
        })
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

struct BusyGuard {
    busy: Arc<AtomicUsize>,
    taken: usize,
}

impl BusyGuard {
    fn take(busy: &Arc<AtomicUsize>) -> Self {
        Self { busy: busy.clone(), taken: busy.fetch_add(1, Relaxed) + 1 }
    }
}

impl Drop for BusyGuard {
    fn drop(&mut self) {
        self.busy.fetch_sub(1, Relaxed);
    }
}

impl Search {
    fn spawn(niceness: i32, work: impl FnOnce(&Watch) -> anyhow::Result<Solved> + Send + 'static) -> Self {
        let watch = Arc::new(Watch { started: Instant::now(), is_hurried: AtomicBool::new(false) });
        let (shared, span) = (watch.clone(), tracing::Span::current());
        Self { watch, result: on_own_thread(niceness, move || span.in_scope(|| work(&shared))) }
    }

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
        let searcher = Searcher::new(None);
        let busy = BusyGuard::take(&searcher.busy);
        let mut search = Search::spawn(0, move |_| panic!("{} searches", { busy }.taken));
        assert_eq!(search.finished().await.unwrap_err().to_string(), "the search crashed");
        assert_eq!(searcher.busy.load(Relaxed), 0);
    }
}
