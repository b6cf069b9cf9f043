//! Runs one fleet's dispatcher for as long as the lease holds.
//!
//! A session has one answer to all trouble with the broker: it ends, and the next starts from the
//! stored state. That is the path that a crash takes too, so it is always in use and in repair.

mod effects;
mod inputs;
mod recovery;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{anyhow, bail};
use async_nats::Subscriber;
use futures_util::{FutureExt, StreamExt};
use tokio::time::MissedTickBehavior;
use tokio_util::sync::CancellationToken;
use tracing::{Instrument, Span, error, info_span, warn};

use super::connection::Broker;
use super::feed::Feed;
use super::health::Health;
use super::lease::Tenure;
use super::outbox::Outbox;
use super::rate::Rate;
use super::searcher::{Search, Searcher};
use super::{Clock, Fleet, metrics};
use crate::fleet::{Dispatcher, PlanRequest, Time};
use crate::formats::config::Config;
use crate::formats::snapshot::Cursor;
use crate::planner::Solved;
use crate::units::Seconds;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
/// The dispatcher is ticked every second of its own clock, but no more often than this.
const SHORTEST_TICK: Duration = Duration::from_millis(10);
const GAUGES_EVERY: Duration = Duration::from_secs(1);

/// What all of a worker's sessions have in common.
pub(super) struct Shared {
    pub config: Arc<Config>,
    pub broker: Broker,
    pub health: Arc<Health>,
    pub searcher: Searcher,
}

/// What one session leaves to the next.
#[derive(Default)]
pub(super) struct Memory {
    dispatcher: Option<Dispatcher>,
    /// How far the dispatcher has read the positions and the alerts.
    cursors: [Cursor; 2],
}

/// A search under way.
struct Planning {
    search: Search,
    request: PlanRequest,
    span: Span,
}

struct Session<'a> {
    shared: &'a Shared,
    fleet: &'a Arc<Fleet>,
    dispatcher: &'a mut Dispatcher,
    cursors: &'a mut [Cursor; 2],
    fingerprint: u32,
    clock: Clock,
    /// The fleet's time, which must not go back even if the system's does.
    now: Time,
    outbox: Outbox,
    planning: Option<Planning>,
    /// Alerts that have had no outcome yet: when each was read, and its trace.
    unanswered: HashMap<String, (Instant, Span)>,
    /// Trucks whose terminals have asked for their routes, and when each was last answered.
    to_resend: BTreeSet<String>,
    resent: HashMap<String, Instant>,
    /// Answers to commands, which wait until the state is stored.
    replies: Vec<(async_nats::Subject, Vec<u8>)>,
    rates: BTreeMap<String, Rate>,
    last_stored: Instant,
    has_unstored_input: bool,
    /// How long it last took to store the state and send the routes.
    sending_takes: Duration,
}

/// Where a session's inputs come from.
struct Sources {
    positions: Feed,
    alerts: Feed,
    commands: Subscriber,
    /// Apart from the commands, so that a flood of them does not crowd a command out.
    questions: futures_util::stream::SelectAll<Subscriber>,
}

pub(super) async fn supervise(
    shared: Arc<Shared>,
    fleet: Arc<Fleet>,
    memory: Arc<tokio::sync::Mutex<Memory>>,
    tenure: Tenure,
    stop: CancellationToken,
) {
    let (mut memory, mut pause) = (memory.lock().await, FIRST_PAUSE);
    loop {
        let began = Instant::now();
        let session = async {
            let (session, sources) = Session::start(&shared, &fleet, &mut memory, tenure.clone()).await?;
            session.run(sources, &stop).await
        };
        let session = AssertUnwindSafe(session).catch_unwind().instrument(info_span!("fleet", fleet = fleet.id()));
        let trouble = match session.await {
            Ok(Ok(())) => return,
            Ok(Err(error)) => format!("{error:#}"),
            Err(_) => {
                // What is in memory may be half changed.
                *memory = Memory::default();
                error!(fleet = fleet.id(), "the dispatcher crashed, and starts again from the stored state");
                "the dispatcher crashed".into()
            }
        };
        metrics::session_restart(fleet.id());
        if shared.health.report_fleet(fleet.id(), Some(trouble.clone())) {
            warn!(fleet = fleet.id(), trouble, "the fleet is interrupted");
        }
        pause = if began.elapsed() > 10 * LONGEST_PAUSE { FIRST_PAUSE } else { (pause * 2).min(LONGEST_PAUSE) };
        if stop.run_until_cancelled(tokio::time::sleep(pause)).await.is_none() {
            return;
        }
    }
}

impl Session<'_> {
    fn now(&mut self) -> Time {
        self.now = self.now.max(self.clock.now());
        self.now
    }

    async fn run(mut self, mut sources: Sources, stop: &CancellationToken) -> anyhow::Result<()> {
        let mut interruptions = self.shared.broker.interruptions.clone();
        interruptions.mark_unchanged();
        let [mut ticks, mut gauges] =
            [self.clock.real(Seconds(1.0)).max(SHORTEST_TICK), GAUGES_EVERY].map(tokio::time::interval);
        [&mut ticks, &mut gauges]
            .into_iter()
            .for_each(|timer| timer.set_missed_tick_behavior(MissedTickBehavior::Delay));
        self.catch_up(&mut sources.positions, Duration::from_secs(1)).await?;
        // The first cycle is planned before any alert, so that there are trucks to answer it.
        let now = self.now();
        self.dispatcher.tick(now);
        self.shared.health.report_fleet(self.fleet.id(), None);
        loop {
            self.carry_out_effects().await?;
            // Each branch does a bounded amount of work, and they take turns at random.
            tokio::select! {
                () = stop.cancelled() => return self.store_and_send(Vec::new(), Vec::new()).await,
                _ = interruptions.changed() => bail!("the connection to the broker was interrupted"),
                solved = finished(&mut self.planning) => self.take_plan(solved).await?,
                alerts = sources.alerts.next() => {
                    let (alerts, read) = (alerts?, Instant::now());
                    self.catch_up(&mut sources.positions, Duration::from_millis(10)).await?;
                    self.take_alerts(alerts, read, &sources.alerts.cursor).await?;
                }
                positions = sources.positions.next() => self.take_positions(positions?, &sources.positions.cursor).await?,
                command = sources.commands.next() => self.take_command(command.ok_or_else(closed)?).await?,
                question = sources.questions.next() => self.answer(question.ok_or_else(closed)?).await?,
                _ = ticks.tick() => {
                    let now = self.now();
                    self.dispatcher.tick(now);
                }
                _ = gauges.tick() => {
                    let status = self.dispatcher.status(self.now);
                    metrics::gauges(self.fleet.id(), &status, [sources.positions.lag, sources.alerts.lag]);
                }
            }
            tokio::task::consume_budget().await;
        }
    }

    /// Reads the positions that are waiting, so that what comes next sees the trucks where they are.
    async fn catch_up(&mut self, positions: &mut Feed, longest: Duration) -> anyhow::Result<()> {
        let ends = Instant::now() + longest;
        while Instant::now() < ends {
            let batch = match positions.lag {
                0 => positions.next().now_or_never(),
                _ => tokio::time::timeout_at(ends.into(), positions.next()).await.ok(),
            };
            let Some(batch) = batch else { break };
            self.take_positions(batch?, &positions.cursor).await?;
        }
        Ok(())
    }
}

async fn finished(planning: &mut Option<Planning>) -> anyhow::Result<Solved> {
    match planning {
        Some(planning) => planning.search.finished().await,
        None => std::future::pending().await,
    }
}

fn closed() -> anyhow::Error {
    anyhow!("the connection to the broker is closed")
}
