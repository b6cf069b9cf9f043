//! Puts simulated trucks on a real broker.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use futures_util::stream::{LocalBoxStream, select};
use futures_util::{FutureExt, StreamExt};

use crate::simulator::Simulation;
use crate::wire::v1;
use crate::worker::Clock;
use crate::worker::client::FleetClient;

const STEP: Duration = Duration::from_millis(10);
const ASK_EVERY: Duration = Duration::from_secs(1);

pub(super) enum Heard {
    Route(Box<v1::Route>),
    Outcome(v1::AlertOutcome),
}

pub(super) struct Driving {
    pub simulation: Simulation,
    pub client: FleetClient,
    pub clock: Clock,
    /// The latest for each alert.
    pub outcomes: BTreeMap<String, v1::AlertOutcome>,
    /// As of a second ago at most, while the worker answers.
    pub status: Option<v1::FleetStatus>,
    heard: LocalBoxStream<'static, Heard>,
    asking: Option<tokio::task::JoinHandle<anyhow::Result<v1::FleetStatus>>>,
    asked: Instant,
}

impl Driving {
    pub async fn new(simulation: Simulation, client: FleetClient, clock: Clock) -> anyhow::Result<Self> {
        let routes = client.subscribe(client.subjects.route("*")).await?.map(Box::new).map(Heard::Route);
        let outcomes = client.subscribe(client.subjects.outcome("*")).await?.map(Heard::Outcome);
        let heard = select(routes, outcomes).boxed_local();
        Ok(Self {
            simulation,
            client,
            clock,
            outcomes: BTreeMap::new(),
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
            Some(Heard::Route(route)) => self.simulation.receive(route),
            Some(Heard::Outcome(outcome))
                if self.outcomes.get(&outcome.id).is_none_or(|known| known.revision <= outcome.revision) =>
            {
                self.outcomes.insert(outcome.id.clone(), outcome.clone());
            }
            _ => {}
        }
        self.keep_up_with_status().await?;
        Ok(heard)
    }

    /// The status also names the trucks, so a simulation that starts late can ask for their routes.
    async fn keep_up_with_status(&mut self) -> anyhow::Result<()> {
        if let Some(answer) = self.asking.as_mut().and_then(|asking| asking.now_or_never()) {
            (self.status, self.asking) = (answer?.ok(), None);
            let routed = self.status.iter().flat_map(|status| &status.trucks).filter(|truck| truck.route_version > 0);
            for truck in routed.filter(|truck| self.simulation.truths().all(|(id, _)| id != truck.id)) {
                self.client.send(self.client.subjects.sync(&truck.id), &()).await?;
            }
        } else if self.asking.is_none() && self.asked.elapsed() >= ASK_EVERY {
            let client = self.client.clone();
            (self.asking, self.asked) = (Some(tokio::spawn(async move { client.status().await })), Instant::now());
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
