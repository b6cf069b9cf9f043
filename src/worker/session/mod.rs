//! One run of a fleet's dispatcher, from the stored state until a stop or the first trouble.

mod clock_watch;
mod deadlines;
mod forecaster;
mod intake;
mod output;
mod planner_thread;
mod pointers;
mod recovery;
mod requests;
mod reserve;
mod supervisor;
mod thread;

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::bail;
use async_nats::Message;
use futures_util::FutureExt;
use tokio::time::MissedTickBehavior;
use tokio_util::sync::CancellationToken;
use tracing::{Instrument, info};

use self::clock_watch::ClockWatch;
use self::deadlines::{Deadlines, Finished};
use self::forecaster::Forecaster;
use self::intake::Intake;
use self::output::{Batch, Output};
use self::planner_thread::PlannerThread;
pub(super) use self::recovery::Memory;
use self::requests::{Reply, Requests};
pub(super) use self::supervisor::supervise;
pub(super) use self::thread::FleetThread;
use super::connection::Broker;
use super::feed::{Delivery, Feed};
use super::health::{FleetHealth, Health};
use super::lease::LeaseGuard;
use super::outbox::Outbox;
use super::recorder::Recorder;
use super::replay::ReplayQueue;
use super::scheduler::Scheduler;
use super::state_store::StateStore;
use super::streams::Streams;
use super::track_writer::TrackWriter;
use super::webhooks::Webhooks;
use super::{Clock, Fleet, metrics};
use crate::fleet::{Effect, RouteOrder, Time};
use crate::settings::Config;
use crate::units::Seconds;
use crate::wire::{self, Subjects};

/// The dispatcher is ticked this often, by the fleet's clock.
const TICK: Seconds = Seconds(1.0);
/// However fast the fleet's clock runs, two ticks are at least this far apart in real time.
const SHORTEST_TICK: Duration = Duration::from_millis(10);
/// The gauges are updated, and the webhooks are shown the status, this often.
const GAUGES_EVERY: Duration = Duration::from_secs(1);
/// At the start of a session, waiting positions are read for up to this long before anything else. That clears the
/// small backlog of an ordinary restart, so that an alert's first answer is its plan and not `pending`.
const HEAD_START: Duration = Duration::from_millis(400);
/// A sender that waits for the broker's acknowledgement of each alert has sent the next within this time.
const PAUSE_IN_A_BURST: Duration = Duration::from_millis(3);
/// The first alert of a burst waits no longer than this for the others.
const LONGEST_BURST: Duration = Duration::from_millis(100);
/// Before alerts are taken in, waiting positions are read for up to this long.
const POSITIONS_BEFORE_ALERTS: Duration = Duration::from_millis(10);
/// Catching up ends after this long at the latest. A flood must not keep a fleet from planning.
const LONGEST_CATCH_UP: Duration = Duration::from_secs(120);

/// What all of a worker's sessions have in common.
pub(super) struct Shared {
    pub config: Arc<Config>,
    pub broker: Broker,
    pub health: Arc<Health>,
    pub scheduler: Scheduler,
    pub replays: ReplayQueue,
}

struct Session<'a> {
    shared: &'a Shared,
    fleet: &'a Arc<Fleet>,
    memory: &'a mut Memory,
    clock: Clock,
    clock_watch: ClockWatch,
    began: Instant,
    positions: Feed,
    alerts: Feed,
    intake: Intake,
    deadlines: Deadlines,
    planner: PlannerThread,
    forecaster: Forecaster,
    output: Output<'a>,
}

impl<'a> Session<'a> {
    async fn start(
        shared: &'a Shared,
        fleet: &'a Arc<Fleet>,
        kept: &'a mut Option<Memory>,
        lease_guard: LeaseGuard,
    ) -> anyhow::Result<Self> {
        let Shared { config, broker, .. } = shared;
        let clock = Clock::new(&config.clock);
        let clock_watch = ClockWatch::new(clock);
        let streams = Streams::ensure(&broker.jetstream, &fleet.settings, config.nats.replicas).await?;
        let mut store = StateStore::new(broker.clone(), fleet.clone(), streams.clone(), lease_guard.clone());
        let mut recorder = Recorder::new(broker.clone(), fleet.clone(), config.nats.replicas, lease_guard.clone());
        let outbox = Outbox::new(broker.clone(), fleet.clone(), streams.clone(), lease_guard);
        let (memory, unsent) = Memory::recover(kept, &mut store, shared, fleet).await?;
        let memory = kept.insert(memory);
        memory.dispatcher.fall_behind();
        recorder.open(&mut memory.dispatcher).await?;
        let tracks = TrackWriter::open(broker.clone(), fleet.clone(), config.nats.replicas).await?;

        let (positions, alerts) = tokio::try_join!(
            Feed::open(&streams.positions, &memory.positions),
            Feed::open(&streams.alerts, &memory.alerts)
        )?;
        memory.positions = positions.cursor.clone();
        memory.alerts = alerts.cursor.clone();
        // Both steps must come before the next snapshot, which no longer holds these outcomes and refers to this map.
        outbox.send_outcomes(&unsent.outcomes, true).await?;
        store.keep_map().await?;
        let mut session = Self {
            shared,
            fleet,
            memory,
            clock,
            clock_watch,
            began: Instant::now(),
            positions,
            alerts,
            intake: Intake::new(fleet.clone(), config.limits, clock),
            deadlines: Deadlines::new(fleet.clone(), clock, config.planning.replan_deadline),
            planner: PlannerThread::new(shared.scheduler.clone(), config.fleets.len())?,
            forecaster: Forecaster::new(shared, fleet.clone()),
            output: Output { shared, fleet, store, outbox, recorder, tracks },
        };
        session.intake.rejections = unsent.rejections;
        // Storing the state shuts out the previous worker. Only then is it safe to look at which routes that one has sent.
        session.carry_out_effects(Batch { must_store: true, ..Batch::default() }).await?;
        session.compare_routes().await?;
        Ok(session)
    }

    /// Compares each truck's route with the broker's copy. If the broker's is older, the route is queued to be sent
    /// again. If it is newer, the state has lost it, and the truck gets a route with a still higher version.
    async fn compare_routes(&mut self) -> anyhow::Result<()> {
        let Memory { dispatcher, now, .. } = &mut *self.memory;
        let orders: Vec<RouteOrder> = dispatcher.routes().collect();
        let stored = self.output.outbox.stored_versions(&orders.iter().collect::<Vec<_>>()).await?;
        for (order, stored) in orders.into_iter().zip(stored) {
            if stored > order.version {
                dispatcher.outdo_route(&order.truck, stored, *now)?;
            } else if stored < order.version {
                self.output.outbox.note_asking(order.truck);
            }
        }
        Ok(())
    }

    /// Advances the dispatcher's time to the clock's, and returns it. While the dispatcher catches up, its time is that
    /// of the fixes. After a jump of the clock, its time stands still until the session ends.
    fn now(&mut self) -> Time {
        if !self.memory.dispatcher.is_catching_up()
            && let Ok(now) = self.clock_watch.read()
        {
            self.memory.now = self.memory.now.max(now);
        }
        self.memory.now
    }

    async fn run(mut self, webhooks: &mut Webhooks, stop: &CancellationToken) -> anyhow::Result<()> {
        let mut interruptions = self.shared.broker.interruptions.clone();
        interruptions.mark_unchanged();
        // The fleet counts as served only once an alert can be answered in time.
        if stop.run_until_cancelled(self.planner.prepared()).await.is_none() {
            return Ok(());
        }
        let mut requests = Requests::subscribe(&self.shared.broker.client, &self.fleet.subjects).await?;
        let mut ticks = tokio::time::interval(self.clock.real(TICK).max(SHORTEST_TICK));
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut gauges = tokio::time::interval(GAUGES_EVERY);
        gauges.set_missed_tick_behavior(MissedTickBehavior::Delay);
        self.read_waiting_positions(HEAD_START).await?;
        if self.positions.lag > 0 {
            info!(positions = self.positions.lag, "catching up; alerts are answered as pending until then");
        }
        self.shared.health.report_fleet(self.fleet.id(), FleetHealth::Served);
        loop {
            // A jump of the clock ends the session. The next one fits the stored state to the new time, as after any
            // restart.
            let now = self.clock_watch.read().inspect_err(|_| metrics::clock_jump(self.fleet.id()))?;
            self.end_catch_up_if_done(now);
            self.carry_out_effects(Batch::default()).await?;
            // Each branch does a bounded amount of work, and they take turns at random.
            tokio::select! {
                () = stop.cancelled() => {
                    let last = Batch { must_store: true, must_write_tracks: true, ..Batch::default() };
                    return self.output.send(last, self.memory, &mut self.deadlines).await;
                }
                _ = interruptions.changed() => bail!("the connection to the broker was interrupted"),
                finished = self.deadlines.search_finished() => self.take_plan(finished).await?,
                alerts = self.alerts.next() => self.take_alerts(alerts?).await?,
                positions = self.positions.next() => self.take_positions(&positions?),
                request = requests.next() => self.take_request(request?).await?,
                _ = ticks.tick() => {
                    let now = self.now();
                    self.memory.dispatcher.tick(now);
                }
                _ = gauges.tick() => {
                    let status = self.memory.dispatcher.status(self.memory.now);
                    metrics::gauges(self.fleet.id(), &status, self.positions.lag, self.alerts.lag);
                    // While old fixes are being read, every truck seems to be silent.
                    if !self.memory.dispatcher.is_catching_up() {
                        webhooks.tell(&status);
                    }
                }
            }
            tokio::task::consume_budget().await;
        }
    }

    fn end_catch_up_if_done(&mut self, now: Time) {
        if self.memory.dispatcher.is_catching_up()
            && (self.positions.is_current() || self.began.elapsed() > LONGEST_CATCH_UP)
        {
            self.memory.now = self.memory.now.max(now);
            self.memory.dispatcher.catch_up(self.memory.now);
        }
    }

    /// Reads the positions that are waiting, so that what comes next sees the trucks where they are.
    async fn read_waiting_positions(&mut self, longest: Duration) -> anyhow::Result<()> {
        let ends = Instant::now() + longest;
        while Instant::now() < ends {
            let batch = match self.positions.lag {
                0 => self.positions.next().now_or_never(),
                _ => tokio::time::timeout_at(ends.into(), self.positions.next()).await.ok(),
            };
            let Some(batch) = batch else { break };
            self.take_positions(&batch?);
        }
        Ok(())
    }

    /// Hands positions and readings to the dispatcher. The cursor is moved in the same step, with no wait in between,
    /// so that a snapshot never has one without the other.
    fn take_positions(&mut self, deliveries: &[Delivery]) {
        self.now();
        let Memory { dispatcher, positions, now, .. } = &mut *self.memory;
        for delivery in deliveries {
            if dispatcher.is_catching_up() {
                let before = std::mem::replace(now, self.intake.received(delivery).max(*now));
                let is_in_next_tick = (now.0 / TICK.0).floor() > (before.0 / TICK.0).floor();
                if is_in_next_tick {
                    dispatcher.tick(*now);
                }
            }
            self.intake.take_report(delivery, dispatcher, *now);
        }
        positions.clone_from(&self.positions.cursor);
        metrics::positions(self.fleet.id(), deliveries.len());
        self.output.store.note_input();
    }

    /// Takes in these alerts and those that follow close behind, so that one plan answers a burst.
    async fn take_alerts(&mut self, first: Vec<Delivery>) -> anyhow::Result<()> {
        let began = Instant::now();
        self.read_waiting_positions(POSITIONS_BEFORE_ALERTS).await?;
        self.hand_over_alerts(&first, began);
        while began.elapsed() < LONGEST_BURST {
            let Ok(more) = tokio::time::timeout(PAUSE_IN_A_BURST, self.alerts.next()).await else { break };
            self.hand_over_alerts(&more?, Instant::now());
        }
        Ok(())
    }

    fn hand_over_alerts(&mut self, deliveries: &[Delivery], read: Instant) {
        let now = self.now();
        for delivery in deliveries {
            if let Some((id, span)) = self.intake.take_alert(delivery, &mut self.memory.dispatcher, now) {
                self.deadlines.note_alert(id, read, span);
            }
        }
        self.memory.alerts.clone_from(&self.alerts.cursor);
        self.output.store.note_input();
    }

    async fn take_request(&mut self, request: Message) -> anyhow::Result<()> {
        let now = self.now();
        let config = &self.shared.config;
        let dispatcher = &mut self.memory.dispatcher;
        let mut batch = Batch::default();
        match Subjects::split(&request.subject) {
            ("command", _) => {
                let reply = self.intake.take_command(&request, dispatcher, now);
                batch.reply = Reply::to(&request, &reply, config);
                batch.must_store = reply.accepted;
            }
            ("sync", truck) => match dispatcher.check_truck(truck) {
                Ok(()) => self.output.outbox.note_asking(truck.to_owned()),
                Err(refusal) => self.intake.reject(&request, &refusal.into(), now),
            },
            ("status", _) => {
                let status = requests::status(dispatcher, self.fleet, &request.payload, self.clock.speed, now);
                batch.reply = Reply::to(&request, &status, config);
            }
            ("forecast", _) => batch.reply = self.forecaster.begin(&request, dispatcher, &self.planner, now),
            ("terminal", _) => {
                let view = requests::terminal(dispatcher, self.fleet, &request.payload, self.clock.speed, now);
                batch.reply = Reply::to(&request, &view, config);
            }
            _ => {
                let (record, asked) = requests::record(dispatcher, &request.payload, now);
                batch.reply = Reply::to(&request, &record, config);
                // Whoever asks for the open entries reads all others from the stream, so those must be written first.
                batch.must_store = asked.open && dispatcher.journal().waiting().len() > 0;
                batch.must_write_tracks = asked.write_tracks;
            }
        }
        self.carry_out_effects(batch).await
    }

    async fn take_plan(&mut self, Finished { answer, request, problem, span }: Finished) -> anyhow::Result<()> {
        let now = self.now();
        let search_ended = Instant::now();
        span.in_scope(|| self.memory.dispatcher.handle_plan(answer.as_ref(), now));
        self.carry_out_effects(Batch::default()).instrument(span).await?;
        if !request.is_long && !self.deadlines.is_searching() {
            self.deadlines.reserve.note_hand_over(search_ended, Instant::now());
        }
        self.shared.replays.offer(self.fleet, &request, problem, answer.map(|answer| answer.solved.iterations));
        if self.output.store.wants_new_base() && !self.deadlines.is_searching() {
            self.output.store.drop_base();
            self.carry_out_effects(Batch { must_store: true, ..Batch::default() }).await?;
        }
        Ok(())
    }

    /// Adds all that the dispatcher has asked for to `batch`, and sends it.
    async fn carry_out_effects(&mut self, mut batch: Batch) -> anyhow::Result<()> {
        let now = self.now();
        let dispatcher = &mut self.memory.dispatcher;
        // Until it has caught up, the dispatcher does not know which trips are over.
        let asking = if dispatcher.is_catching_up() { Vec::new() } else { self.output.outbox.take_asking() };
        asking.iter().try_for_each(|truck| dispatcher.handle_sync(truck, now))?;
        let mut to_resend = Vec::new();
        for effect in dispatcher.take_effects(now) {
            match effect {
                Effect::Tell(changes) => self.planner.tell(changes),
                Effect::Plan(request) => self.deadlines.start_search(request, &self.planner),
                Effect::Hurry => self.deadlines.hurry(),
                Effect::Route(order) => drop(batch.routes.insert(order.truck.clone(), order)),
                Effect::Resend(truck) => to_resend.push(truck),
                Effect::Outcome(outcome) => batch.outcomes.push(outcome),
                Effect::Repeat(outcome) => batch.answers.push(wire::outcome(&outcome, self.fleet.district.network())),
                Effect::RepeatFinished(alert) => batch.finished_alerts.push(alert),
                Effect::Replanned(replan) => batch.replans.push(replan),
                Effect::Notice(notice) => self.intake.log(&notice),
            }
        }
        self.planner.prepare_for_new_roads();
        to_resend.sort();
        to_resend.dedup();
        to_resend.retain(|truck| !batch.routes.contains_key(truck));
        batch.resent_routes = to_resend.iter().filter_map(|truck| dispatcher.route_of(truck).ok()).collect();
        batch.rejections.append(&mut self.intake.rejections);
        batch.answers.append(&mut self.intake.refused_alerts);
        self.output.send(batch, self.memory, &mut self.deadlines).await
    }
}
