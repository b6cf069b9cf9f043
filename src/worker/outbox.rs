//! Writes a fleet's state, routes and outcomes, fenced against a worker that has been replaced.
//!
//! State is stored before what follows from it is sent. Each write of state or of a route names the
//! one that it replaces, and the broker refuses it if another worker has written since. A successor
//! starts by storing the state and sending whatever in it was not sent. So a worker that wakes from
//! a freeze, wherever it was, has nothing left that the broker would take.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::Context;
use async_nats::jetstream::message::PublishMessage;
use futures_util::future::try_join_all;
use prost::Message;

use super::connection::Broker;
use super::lease::Tenure;
use super::streams::{Streams, last_on};
use super::{Fleet, blobs, telemetry};
use crate::fleet::{Outcome, RouteOrder};
use crate::formats::wire::{self, v1};

pub(super) struct Outbox {
    broker: Broker,
    fleet: Arc<Fleet>,
    pub streams: Streams,
    tenure: Tenure,
    /// The sequence of the stored state, and of each truck's stored route.
    state: u64,
    routes: HashMap<String, u64>,
    has_parts: bool,
    alerts_purged: u64,
}

impl Outbox {
    /// Also returns the stored state, if there is one.
    pub async fn open(
        broker: Broker,
        fleet: Arc<Fleet>,
        replicas: usize,
        tenure: Tenure,
    ) -> anyhow::Result<(Self, Option<Vec<u8>>)> {
        let streams = Streams::ensure(&broker.jetstream, &fleet.settings, replicas).await?;
        let stored = blobs::get(&streams.state, &fleet.subjects.store("state", "latest")).await?;
        let state = stored.as_ref().map_or(0, |blob| blob.sequence);
        let outbox =
            Self { broker, fleet, streams, tenure, state, routes: HashMap::new(), has_parts: true, alerts_purged: 0 };
        Ok((outbox, stored.map(|blob| blob.bytes)))
    }

    pub async fn store(&mut self, snapshot: Vec<u8>) -> anyhow::Result<Stored> {
        self.tenure.check()?;
        let subjects = (self.fleet.subjects.store("state", "latest"), &*self.fleet.subjects.store("state", "part"));
        let fence = PublishMessage::build().expected_last_subject_sequence(self.state);
        let (first, last) =
            blobs::put(&self.broker, subjects, fence, snapshot).await.context("cannot store the state")?;
        self.state = last;
        let had_parts = std::mem::replace(&mut self.has_parts, first != last);
        Ok(Stored { obsolete_before: had_parts.then_some(first) })
    }

    /// Drops what a stored state has made needless: the parts of older ones, and the alerts that it
    /// has taken in, up to the sequence `alerts`.
    pub async fn tidy(&mut self, stored: Stored, alerts: u64) -> anyhow::Result<()> {
        if let Some(first) = stored.obsolete_before {
            self.streams.state.purge().sequence(first).await?;
        }
        if std::mem::replace(&mut self.alerts_purged, alerts) < alerts {
            self.streams.alerts.purge().sequence(alerts + 1).await?;
        }
        Ok(())
    }

    /// Those of `orders` that are newer than what is stored.
    pub async fn unsent(&mut self, orders: impl Iterator<Item = RouteOrder>) -> anyhow::Result<Vec<RouteOrder>> {
        let orders: Vec<RouteOrder> = orders.collect();
        let versions = self.look_up(&orders).await?;
        Ok(orders
            .into_iter()
            .zip(versions)
            .filter(|(order, stored)| order.version > *stored)
            .map(|(order, _)| order)
            .collect())
    }

    /// Learns the sequence of each truck's stored route, and returns its version.
    async fn look_up(&mut self, orders: impl IntoIterator<Item = &RouteOrder>) -> anyhow::Result<Vec<u64>> {
        let (stream, subjects) = (&self.streams.routes, &self.fleet.subjects);
        let lookups = orders.into_iter().map(|order| async move {
            anyhow::Ok((order, last_on(stream, &subjects.store("route", &order.truck)).await?))
        });
        let found = try_join_all(lookups.collect::<Vec<_>>()).await?;
        let versions = found.into_iter().map(|(order, last)| {
            self.routes.insert(order.truck.clone(), last.as_ref().map_or(0, |last| last.sequence));
            last.and_then(|last| v1::Route::decode(last.payload).ok()).map_or(0, |route| route.version)
        });
        Ok(versions.collect())
    }

    /// Returns once the broker has them all. At most one for each truck.
    pub async fn send_routes(&mut self, orders: &[RouteOrder]) -> anyhow::Result<()> {
        let unknown: Vec<&RouteOrder> = orders.iter().filter(|order| !self.routes.contains_key(&order.truck)).collect();
        for (order, stored) in unknown.iter().zip(self.look_up(unknown.iter().copied()).await?) {
            anyhow::ensure!(stored <= order.version, "truck {} has a newer route from another worker", order.truck);
        }
        let fleet = &self.fleet;
        let messages = orders.iter().map(|order| {
            let route = wire::route(order, &fleet.district.map, fleet.settings.route_datum);
            let message =
                PublishMessage::build().headers(telemetry::trace_headers()).payload(route.encode_to_vec().into());
            (
                fleet.subjects.store("route", &order.truck),
                message.expected_last_subject_sequence(self.routes[&order.truck]),
            )
        });
        let sequences = self.publish(messages.collect()).await.context("cannot send a route")?;
        self.routes.extend(orders.iter().map(|order| order.truck.clone()).zip(sequences));
        Ok(())
    }

    /// With `once`, the broker drops an outcome that it has had within the last two minutes.
    pub async fn send_outcomes(&self, outcomes: &[Outcome], once: bool) -> anyhow::Result<()> {
        let messages = outcomes.iter().map(|outcome| {
            let payload = wire::outcome(outcome, self.fleet.district.network()).encode_to_vec();
            let message = PublishMessage::build().headers(telemetry::trace_headers()).payload(payload.into());
            let id = format!("{}/{}/{}", outcome.id, outcome.raised.0, outcome.revision);
            (self.fleet.subjects.store("outcome", &outcome.id), if once { message.message_id(id) } else { message })
        });
        self.publish(messages.collect()).await.map(drop).context("cannot send an outcome")
    }

    async fn publish(&self, messages: Vec<(String, PublishMessage)>) -> anyhow::Result<Vec<u64>> {
        let mut acknowledgements = Vec::with_capacity(messages.len());
        for (subject, message) in messages {
            self.tenure.check()?;
            acknowledgements.push(self.broker.jetstream.send_publish(subject, message).await?.into_future());
        }
        Ok(try_join_all(acknowledgements).await?.into_iter().map(|ack| ack.sequence).collect())
    }
}

/// Proof that a state was stored.
pub(super) struct Stored {
    obsolete_before: Option<u64>,
}
