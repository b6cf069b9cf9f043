//! A fleet's resident planner, on a thread of its own so that positions keep flowing.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Context;
use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::oneshot::{self, error::TryRecvError};

use crate::fleet::PlanRequest;
use crate::planner::{Answer, Change, Limits, Planner, Problem, Settings, search_threads};
use crate::worker::scheduler::{Scheduler, Ticket};
use crate::worker::threads::{in_the_background, yield_to_others};

/// With fewer streets due, the first re-plan measures about all of them anyway, and takes little time for that.
const WORTH_MEASURING_AHEAD: usize = 5000;

pub(super) struct PlannerThread {
    planner: Planner,
    scheduler: Scheduler,
    thread: ThreadPool,
    /// It closes when the last preparation is over.
    preparation: Option<oneshot::Receiver<()>>,
    /// Whether the roads have changed since it began.
    has_new_roads: bool,
}

/// Dropping it ends the search.
pub(super) struct Search {
    ticket: Arc<Ticket>,
    result: oneshot::Receiver<anyhow::Result<Answer>>,
}

impl PlannerThread {
    /// `fleet_count` is the number of fleets that the worker may run.
    pub fn new(scheduler: Scheduler, fleet_count: usize) -> anyhow::Result<Self> {
        // Planners that can fill all the cores would hold up the sending of each other's routes. One that cannot must not
        // yield, or any busy process on the machine would take most of its time.
        let may_fill_the_cores = fleet_count >= Settings::all_cores().get();
        let thread = ThreadPoolBuilder::new()
            .num_threads(1)
            .thread_name(|_| "planner".into())
            .start_handler(move |_| {
                if may_fill_the_cores {
                    yield_to_others()
                }
            })
            // The search's channel closes, and that reports the crash.
            .panic_handler(drop)
            .build()
            .context("cannot start the planner's thread")?;
        Ok(Self { planner: Planner::default(), scheduler, thread, preparation: None, has_new_roads: false })
    }

    pub fn tell(&mut self, changes: Vec<Change>) {
        self.has_new_roads |= changes.iter().any(Change::concerns_the_roads);
        self.planner.apply(changes);
    }

    /// What is done to the copy does not reach the fleet's own planner.
    pub fn copy(&self) -> Planner {
        self.planner.clone()
    }

    /// The problem that a search would be given now.
    pub fn problem(&self) -> Arc<Problem> {
        self.planner.problem().clone()
    }

    /// Lets the planner take in new closures and travel times before an alert needs them. One preparation runs at a
    /// time, however many streets are closed in a row.
    pub fn prepare_for_new_roads(&mut self) {
        self.preparation.take_if(|done| done.try_recv() != Err(TryRecvError::Empty));
        if self.preparation.is_some() || !std::mem::take(&mut self.has_new_roads) {
            return;
        }
        let planner = self.planner.clone();
        let (done, preparation) = oneshot::channel();
        self.thread.spawn(move || {
            planner.prepare();
            let _ = done.send(());
            if planner.problem().demands.len() >= WORTH_MEASURING_AHEAD {
                drop(in_the_background(move || planner.measure_ahead()));
            }
        });
        self.preparation = Some(preparation);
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
        let planner = self.planner.clone();
        let supervisor = ticket.clone();
        let span = tracing::Span::current();
        let (sender, result) = oneshot::channel();
        let search = move || {
            let limits = Limits::within(supervisor.time_allowed());
            let solve = || span.in_scope(|| request.solve(&planner, limits, threads, &*supervisor));
            let answer = if is_long { search_threads(threads).and_then(|pool| pool.install(solve)) } else { solve() };
            supervisor.leave();
            let cycle = answer.as_ref().ok().filter(|_| is_long).map(|answer| answer.solved.plan.clone());
            drop(sender.send(answer.map_err(anyhow::Error::from)));
            cycle.iter().for_each(|plan| planner.keep_drives_of(plan));
        };
        if is_long {
            drop(in_the_background(search));
        } else {
            self.thread.spawn(search);
        }
        Search { ticket, result }
    }
}

impl Search {
    pub fn hurry(&self) {
        self.ticket.hurry();
    }

    /// Safe to cancel. A panic in the search is an error like any other.
    pub async fn finished(&mut self) -> anyhow::Result<Answer> {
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
        let planner = PlannerThread::new(Scheduler::new(None), 1).unwrap();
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
