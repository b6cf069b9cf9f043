//! A fleet's resident planner, on a thread of its own so that positions keep flowing.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Context;
use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::oneshot::{self, error::TryRecvError};

use crate::fleet::{Dispatcher, PlanRequest};
use crate::planner::{Limits, Planner, Solved, search_threads};
use crate::worker::scheduler::{Scheduler, Ticket};
use crate::worker::threads::{BACKGROUND_NICENESS, REPLAN_NICENESS, lower_priority, on_own_thread};

pub(super) struct PlannerThread {
    planner: Planner,
    scheduler: Scheduler,
    thread: ThreadPool,
    /// It closes when the last preparation is over.
    preparation: Option<oneshot::Receiver<()>>,
    /// The [`Dispatcher::roads_version`] that it was for.
    prepared_for: Option<u64>,
}

/// Dropping it ends the search.
pub(super) struct Search {
    ticket: Arc<Ticket>,
    result: oneshot::Receiver<anyhow::Result<Solved>>,
}

impl PlannerThread {
    pub fn new(scheduler: Scheduler) -> anyhow::Result<Self> {
        let thread = ThreadPoolBuilder::new()
            .num_threads(1)
            .thread_name(|_| "planner".into())
            .start_handler(|_| lower_priority(REPLAN_NICENESS))
            // The search's channel closes, and that reports the crash.
            .panic_handler(drop)
            .build()
            .context("cannot start the planner's thread")?;
        Ok(Self { planner: Planner::default(), scheduler, thread, preparation: None, prepared_for: None })
    }

    /// Lets the planner take in new closures and travel times before an alert needs them. One preparation runs at a
    /// time, however many streets are closed in a row.
    pub fn keep_up_with(&mut self, dispatcher: &Dispatcher) {
        self.preparation.take_if(|done| done.try_recv() != Err(TryRecvError::Empty));
        if self.preparation.is_some() || self.prepared_for == Some(dispatcher.roads_version()) {
            return;
        }
        let (problem, router) = dispatcher.roads();
        let planner = self.planner.clone();
        let (done, preparation) = oneshot::channel();
        self.thread.spawn(move || {
            planner.prepare(&problem, &router);
            let _ = done.send(());
        });
        self.preparation = Some(preparation);
        self.prepared_for = Some(dispatcher.roads_version());
    }

    pub async fn prepared(&mut self) {
        if let Some(preparation) = self.preparation.take() {
            // A crash will show again in the first search, which reports it.
            let _ = preparation.await;
        }
    }

    /// A long search gets threads of its own, so that the fleet's planner is free for an alert meanwhile.
    pub fn start(&self, request: PlanRequest, ends: Instant) -> Search {
        let ticket = Arc::new(self.scheduler.enter(request.is_long, ends));
        let is_long = request.is_long;
        let threads = if is_long { self.scheduler.cores() } else { NonZeroUsize::MIN };
        let (planner, supervisor, span) = (self.planner.clone(), ticket.clone(), tracing::Span::current());
        let search = move || {
            let limits = Limits::within(supervisor.time_allowed());
            let solved = span.in_scope(|| request.solve(&planner, limits, threads, &*supervisor));
            supervisor.leave();
            anyhow::Ok(solved?)
        };
        if is_long {
            let result = on_own_thread(BACKGROUND_NICENESS, move || search_threads(threads)?.install(search));
            return Search { ticket, result };
        }
        let (sender, result) = oneshot::channel();
        self.thread.spawn(move || drop(sender.send(search())));
        Search { ticket, result }
    }
}

impl Search {
    pub fn hurry(&self) {
        self.ticket.hurry();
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

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_panic_in_a_search_is_an_error_and_the_thread_lives_on() {
        let planner = PlannerThread::new(Scheduler::new(None)).unwrap();
        let (sender, result) = oneshot::channel();
        planner.thread.spawn(move || {
            let _dropped_by_the_panic = sender;
            panic!("a bug");
        });
        let mut search = Search { ticket: Arc::new(planner.scheduler.enter(false, Instant::now())), result };
        assert_eq!(search.finished().await.unwrap_err().to_string(), "the search crashed");
        assert_eq!(planner.thread.install(|| 1), 1);
    }
}
