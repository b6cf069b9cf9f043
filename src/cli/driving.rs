//! Puts simulated trucks on a real broker.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::stream::{LocalBoxStream, select};
use futures_util::{FutureExt, StreamExt};

use crate::fleet::{District, Policy, Time};
use crate::network::Datum;
use crate::simulator::{City, Judge, Quirks, Simulation, Tally};
use crate::units::Seconds;
use crate::wire::v1::record_entry::What;
use crate::wire::{self, v1};
use crate::worker::Clock;
use crate::worker::client::FleetClient;

/// One step of the simulation waits at most this long for a message.
const STEP: Duration = Duration::from_millis(10);
/// The worker is asked for its status this often.
const ASK_EVERY: Duration = Duration::from_secs(1);
/// The judge allows this many real seconds for a message to get from the worker to here on a busy machine.
const LAG: f64 = 5.0;

/// A message from the worker.
pub(super) enum Heard {
    Route(Box<v1::Route>),
    Outcome(v1::AlertOutcome),
}

/// Simulated trucks that talk to a running worker, and the judge that watches them.
pub(super) struct Driving {
    pub simulation: Simulation,
    pub client: FleetClient,
    pub clock: Clock,
    pub judge: Judge,
    /// The worker's last status, which is about a second old at most for as long as the worker answers.
    pub status: Option<v1::FleetStatus>,
    heard: LocalBoxStream<'static, Heard>,
    /// The orders that anyone gives the worker, which the judge has to know.
    orders: LocalBoxStream<'static, v1::Command>,
    /// The request for a status that is under way, if any.
    asking: Option<tokio::task::JoinHandle<anyhow::Result<v1::FleetStatus>>>,
    asked: Instant,
}

impl Driving {
    pub async fn new(
        district: Arc<District>,
        policy: Policy,
        quirks: Quirks,
        seed: u64,
        client: FleetClient,
        clock: Clock,
    ) -> anyhow::Result<Self> {
        let simulation = Simulation::new(district.clone(), policy.refill, quirks, seed, clock.now());
        let mut city = City::new(district, policy, Seconds(LAG * clock.speed), clock.now());
        city.note_weather_station();
        let orders = client.subscribe(client.subjects.command()).await?.boxed_local();
        let routes = client.subscribe(client.subjects.route("*")).await?.map(Box::new).map(Heard::Route);
        let outcomes = client.subscribe(client.subjects.outcome("*")).await?.map(Heard::Outcome);
        let heard = select(routes, outcomes).boxed_local();
        Ok(Self {
            simulation,
            client,
            clock,
            judge: Judge::new(city),
            orders,
            status: None,
            heard,
            asking: None,
            asked: Instant::now(),
        })
    }

    /// Lets a moment pass, and returns the message that cut it short, if any.
    pub async fn step(&mut self) -> anyhow::Result<Option<Heard>> {
        let heard = tokio::time::timeout(STEP, self.heard.next()).await.ok().flatten();
        for (truck, position) in self.simulation.advance(self.clock.now()) {
            self.client.send(self.client.subjects.gps(truck), &position).await?;
        }
        match &heard {
            Some(Heard::Route(route)) => {
                self.judge.hear_route(route);
                self.simulation.receive(route, route.issued.map_or(self.clock.now(), Time::from));
            }
            Some(Heard::Outcome(outcome)) => self.judge.hear_outcome(outcome.clone(), self.clock.now()),
            None => {}
        }
        while let Some(Some(order)) = self.orders.next().now_or_never() {
            wire::command(order).iter().for_each(|order| self.judge.city.note_order(order, self.clock.now()));
        }
        self.keep_up_with_status().await?;
        Ok(heard)
    }

    /// Raises an alert whose place is in `datum`.
    pub async fn raise(&mut self, alert: &v1::Alert, datum: Datum) -> anyhow::Result<()> {
        self.client.raise(alert).await?;
        self.judge.note_alert(alert, datum, self.clock.now());
        Ok(())
    }

    /// Judges all that has happened so far. The present cycle's record is judged too, if the worker answers.
    pub async fn tally(&mut self) -> Tally {
        let open = self.read_record().await.ok();
        self.judge.tally(&self.simulation, open.as_deref())
    }

    /// Gives the judge the present cycle's passes and misses. Returns the entries that are still open.
    async fn read_record(&mut self) -> anyhow::Result<Vec<v1::RecordEntry>> {
        // What is open is read first, so that a pass which is made meanwhile is in one of the answers.
        let open = self.client.record(v1::RecordRequest { open: true, ..Default::default() }).await?.open;
        let status = self.client.status().await?;
        let request = v1::RecordRequest { cycle: Some(status.cycle), ..Default::default() };
        let passes = self.client.record(request.clone()).await?.services.into_iter().map(What::Pass);
        let misses = self.client.record(v1::RecordRequest { missed: true, ..request }).await?.misses;
        let start = (status.cycle > 0).then(|| What::CycleStart(v1::CycleStart::default()));
        for what in start.into_iter().chain(passes).chain(misses.into_iter().map(What::Miss)) {
            let entry = v1::RecordEntry {
                time: status.cycle_started,
                cycle: status.cycle,
                what: Some(what),
                ..Default::default()
            };
            self.judge.hear_entry(entry, self.clock.now());
        }
        Ok(open)
    }

    /// Asks for the status now and then, without waiting for the answer. The status also names the trucks, so a
    /// simulation that starts late can ask for their routes.
    async fn keep_up_with_status(&mut self) -> anyhow::Result<()> {
        if let Some(answer) = self.asking.as_mut().and_then(|asking| asking.now_or_never()) {
            self.status = answer?.ok();
            self.asking = None;
            if let Some(status) = &self.status {
                self.judge.watch(status, &self.simulation);
            }
            let routed = self.status.iter().flat_map(|status| &status.trucks).filter(|truck| truck.route_version > 0);
            for truck in routed.filter(|truck| self.simulation.truths().all(|(id, _)| id != truck.id)) {
                self.client.send(self.client.subjects.sync(&truck.id), &()).await?;
            }
        } else if self.asking.is_none() && self.asked.elapsed() >= ASK_EVERY {
            let client = self.client.clone();
            self.asking = Some(tokio::spawn(async move { client.status().await }));
            self.asked = Instant::now();
        }
        Ok(())
    }

    /// Whether a cycle has begun, and worker and trucks agree that nothing is left to do.
    pub fn is_at_rest(&self) -> bool {
        let is_home = |truck: &v1::TruckStatus| truck.finishes.is_none();
        let is_done =
            |status: &v1::FleetStatus| status.cycle > 0 && !status.planning && status.trucks.iter().all(is_home);
        self.simulation.is_at_rest() && self.status.as_ref().is_some_and(is_done)
    }
}
