//! Sends a fleet's routes and outcomes, fenced against a worker that has been replaced.
//!
//! State is stored before what follows from it is sent. Each write of a route names the one that it
//! replaces, and the broker refuses it if another worker has written since. A successor starts by
//! storing the state and sending whatever in it was not sent. So a worker that wakes from a freeze,
//! wherever it was, has nothing left that the broker would take.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Context;
use async_nats::jetstream::context::{PublishError, PublishErrorKind};
use async_nats::jetstream::message::PublishMessage;
use futures_util::future::{join_all, try_join_all};
use prost::Message;

use super::connection::Broker;
use super::lease::LeaseGuard;
use super::streams::{Streams, last_on};
use super::{Fleet, telemetry};
use crate::fleet::{FinishedAlert, RouteOrder, Time};
use crate::wire::{self, v1};

/// However often a terminal asks for its route, it is answered no more often than this.
const RESEND_AT_MOST_EVERY: Duration = Duration::from_millis(200);

pub(super) struct Outbox {
    broker: Broker,
    fleet: Arc<Fleet>,
    streams: Streams,
    lease_guard: LeaseGuard,
    /// The sequence of each truck's stored route.
    routes: HashMap<String, u64>,
    /// The trucks whose terminals have asked for their routes, and have not been answered yet.
    asking: BTreeSet<String>,
    /// When each truck's terminal was last answered.
    answered: HashMap<String, Instant>,
}

impl Outbox {
    pub fn new(broker: Broker, fleet: Arc<Fleet>, streams: Streams, lease_guard: LeaseGuard) -> Self {
        Self {
            broker,
            fleet,
            streams,
            lease_guard,
            routes: HashMap::new(),
            asking: BTreeSet::new(),
            answered: HashMap::new(),
        }
    }

    pub fn note_asking(&mut self, truck: String) {
        self.asking.insert(truck);
    }

    /// The trucks that have asked for their routes and may be answered now.
    pub fn take_asking(&mut self) -> Vec<String> {
        let is_due =
            |truck: &String| self.answered.get(truck).is_none_or(|last| last.elapsed() >= RESEND_AT_MOST_EVERY);
        let trucks: Vec<String> = self.asking.extract_if(.., is_due).collect();
        self.answered.extend(trucks.iter().map(|truck| (truck.clone(), Instant::now())));
        trucks
    }

    /// Returns the version of each truck's route on the broker, or 0 if it has none. It also remembers each route's
    /// sequence, which the next write has to name.
    pub async fn stored_versions(&mut self, orders: &[&RouteOrder]) -> anyhow::Result<Vec<u64>> {
        let stream = &self.streams.routes;
        let subjects = &self.fleet.subjects;
        let look_up = async |truck: &str| last_on(stream, &subjects.store("route", truck)).await;
        let found = try_join_all(orders.iter().map(|order| look_up(&order.truck)).collect::<Vec<_>>()).await?;
        let versions = orders.iter().zip(found).map(|(order, last)| {
            self.routes.insert(order.truck.clone(), last.as_ref().map_or(0, |last| last.sequence));
            let route = last.and_then(|last| v1::Route::decode(last.payload).ok());
            route.filter(|route| route.truck == order.truck).map_or(0, |route| route.version)
        });
        Ok(versions.collect())
    }

    /// Sends routes, and returns once the broker has them all. `orders` must have at most one for each truck.
    pub async fn send_routes(&mut self, orders: &[RouteOrder]) -> anyhow::Result<()> {
        // A stored route may have expired since it was last seen. The broker reports that as a conflict, so a refused
        // route gets a second try.
        let refused = self.offer_routes(orders.iter().collect()).await?;
        match self.offer_routes(refused).await?.first() {
            Some(order) => anyhow::bail!("another worker is writing the route of truck {}", order.truck),
            None => Ok(()),
        }
    }

    /// Publishes the routes, and returns those that the broker refused because its last route was not the expected one.
    async fn offer_routes<'a>(&mut self, orders: Vec<&'a RouteOrder>) -> anyhow::Result<Vec<&'a RouteOrder>> {
        let unknown: Vec<&RouteOrder> =
            orders.iter().copied().filter(|order| !self.routes.contains_key(&order.truck)).collect();
        for (order, stored) in unknown.iter().zip(self.stored_versions(&unknown).await?) {
            anyhow::ensure!(stored <= order.version, "truck {} has a newer route from another worker", order.truck);
        }
        let fleet = &self.fleet;
        let messages = orders.iter().map(|order| {
            let route = wire::route(order, &fleet.district, fleet.settings.route_datum);
            let message =
                PublishMessage::build().headers(telemetry::trace_headers()).payload(route.encode_to_vec().into());
            let subject = fleet.subjects.store("route", &order.truck);
            (subject, message.expected_last_subject_sequence(self.routes[&order.truck]))
        });
        let results = self.publish(messages.collect()).await?;
        let mut refused = Vec::new();
        for (order, result) in orders.into_iter().zip(results) {
            match result {
                Ok(sequence) => drop(self.routes.insert(order.truck.clone(), sequence)),
                Err(error) if error.kind() == PublishErrorKind::WrongLastSequence => {
                    self.routes.remove(&order.truck);
                    refused.push(order);
                }
                Err(error) => return Err(error).context("cannot send a route"),
            }
        }
        Ok(refused)
    }

    /// Sends outcomes. With `once`, the broker drops any that it has already had within the last two minutes.
    pub async fn send_outcomes(&self, outcomes: &[v1::AlertOutcome], once: bool) -> anyhow::Result<()> {
        let messages = outcomes.iter().map(|outcome| {
            let message =
                PublishMessage::build().headers(telemetry::trace_headers()).payload(outcome.encode_to_vec().into());
            let id =
                format!("{}/{}/{}", outcome.id, outcome.raised.map(Time::from).unwrap_or_default().0, outcome.revision);
            (self.fleet.subjects.store("outcome", &outcome.id), if once { message.message_id(id) } else { message })
        });
        let results = self.publish(messages.collect()).await?;
        results.into_iter().try_for_each(|result| result.map(drop)).context("cannot send an outcome")
    }

    /// Returns the final outcome of a finished alert. It lacks its streets if the broker no longer has it.
    pub async fn last_outcome(&self, alert: &FinishedAlert) -> anyhow::Result<v1::AlertOutcome> {
        let stored = last_on(&self.streams.outcomes, &self.fleet.subjects.store("outcome", &alert.id)).await?;
        let stored = stored.and_then(|message| v1::AlertOutcome::decode(message.payload).ok());
        Ok(stored.filter(|outcome| outcome.is_final).unwrap_or_else(|| wire::finished_outcome(alert)))
    }

    /// Publishes all messages, and returns for each its sequence, or why the broker refused it.
    async fn publish(&self, messages: Vec<(String, PublishMessage)>) -> anyhow::Result<Vec<Result<u64, PublishError>>> {
        let mut acknowledgements = Vec::with_capacity(messages.len());
        for (subject, message) in messages {
            self.lease_guard.check()?;
            acknowledgements.push(self.broker.jetstream.send_publish(subject, message).await?.into_future());
        }
        Ok(join_all(acknowledgements).await.into_iter().map(|result| result.map(|ack| ack.sequence)).collect())
    }
}
