//! Hands messages to the dispatcher, and refuses those that it cannot take.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use async_nats::Message;
use prost::Message as _;
use tracing::{info, warn};

use super::Session;
use crate::fleet::{Refusal, Time};
use crate::formats::snapshot::Cursor;
use crate::formats::source::Report;
use crate::formats::wire::{self, Rejection, Subjects, Why, v1};
use crate::worker::feed::Delivery;
use crate::worker::rate::Rate;
use crate::worker::{metrics, telemetry};

/// For each kind of subject. The metric counts them all.
const REJECTIONS_PER_SECOND: f64 = 100.0;
const LOG_LINES_PER_SECOND: f64 = 1.0;

impl Session<'_> {
    pub(super) fn admits(&mut self, key: &str, per_second: f64, real_time: Time) -> bool {
        match self.rates.get_mut(key) {
            Some(rate) => rate.admits(real_time),
            None => self.rates.entry(key.to_owned()).or_insert(Rate::new(per_second)).admits(real_time),
        }
    }

    fn limit(&mut self, sender: &str, delivery: &Delivery, per_second: f64) -> Result<(), Rejection> {
        let is_admitted = self.admits(sender, per_second, delivery.stored);
        is_admitted.then_some(()).ok_or_else(|| {
            Why::TooMany.because(format_args!("more than {per_second} messages a second from this sender; send fewer"))
        })
    }

    /// The cursor moves with the dispatcher, before any wait, so the two always agree.
    async fn take_each(
        &mut self,
        deliveries: &[Delivery],
        (stream, cursor): (usize, &Cursor),
        mut take: impl FnMut(&mut Self, &Delivery, Time) -> Result<(), Rejection>,
    ) -> anyhow::Result<()> {
        let (now, mut refused) = (self.now(), Vec::new());
        for delivery in deliveries {
            let received = self.clock.at(delivery.stored).min(now);
            // A message that crashed us would do so again after each restart.
            let taken = catch_unwind(AssertUnwindSafe(|| take(self, delivery, received)));
            let taken = taken
                .unwrap_or_else(|_| Err(Why::Fault.because("the message met a bug in the worker; please report it")));
            refused.extend(taken.err().map(|rejection| (&delivery.message, rejection)));
        }
        self.cursors[stream].clone_from(cursor);
        self.has_unstored_input = true;
        for (message, rejection) in refused {
            self.reject(message, &rejection).await?;
        }
        Ok(())
    }

    pub(super) async fn take_positions(&mut self, deliveries: Vec<Delivery>, cursor: &Cursor) -> anyhow::Result<()> {
        metrics::positions(self.fleet.id(), deliveries.len());
        self.take_each(&deliveries, (0, cursor), Self::take_report).await
    }

    /// A position or a dust reading, in our form or in a source's.
    fn take_report(&mut self, delivery: &Delivery, received: Time) -> Result<(), Rejection> {
        let (fleet, subject, payload) = (self.fleet, delivery.message.subject.as_str(), &delivery.message.payload);
        let (sender, report, datum) = match Subjects::split(subject) {
            ("gps", truck) => (truck.to_owned(), Report::Position(wire::decode(payload)?), None),
            ("dust", sensor) => (sensor.to_owned(), Report::Dust(wire::decode(payload)?), None),
            (kind, name) => {
                let was_posted = kind == "source";
                let source = fleet
                    .settings
                    .sources
                    .iter()
                    .find(|source| if was_posted { source.name == name } else { source.listens_on(subject) });
                let source = source.ok_or_else(|| Why::Invalid.because("no source of the fleet has this subject"))?;
                let Some((sender, report)) = source.translate(payload, (!was_posted).then_some(subject))? else {
                    return Ok(());
                };
                let is_position = matches!(report, Report::Position(_));
                (
                    if is_position { fleet.district.truck_known_as(&sender).to_owned() } else { sender },
                    report,
                    source.datum,
                )
            }
        };
        // Only known senders get a bucket, so that made-up ids take no memory.
        let per_second = self.shared.config.limits.positions_per_second;
        match report {
            Report::Position(message) => {
                let position = wire::position(&message, datum.unwrap_or(fleet.settings.gps_datum), received)?;
                self.dispatcher.check_truck(&sender)?;
                self.limit(&fleet.subjects.gps(&sender), delivery, per_second)?;
                match self.dispatcher.handle_position(&sender, &position, self.now) {
                    Err(Refusal::BadFix(reason)) => metrics::dropped_fix(fleet.id(), reason),
                    handled => handled?,
                }
            }
            Report::Dust(message) => {
                if fleet.district.sensors.contains_key(&sender) {
                    self.limit(&fleet.subjects.dust(&sender), delivery, per_second)?;
                }
                self.dispatcher.handle_reading(&sender, &wire::reading(&message, received), self.now)?;
            }
        }
        Ok(())
    }

    pub(super) async fn take_alerts(
        &mut self,
        deliveries: Vec<Delivery>,
        read: Instant,
        cursor: &Cursor,
    ) -> anyhow::Result<()> {
        self.take_each(&deliveries, (1, cursor), |session, delivery, received| {
            let alert =
                wire::alert(&wire::decode(&delivery.message.payload)?, session.fleet.settings.alert_datum, received)?;
            session.limit("alerts", delivery, session.shared.config.limits.alerts_per_second)?;
            let span = telemetry::alert_span(session.fleet.id(), &alert.id, delivery.message.headers.as_ref());
            let is_new = span.in_scope(|| session.dispatcher.handle_alert(&alert, session.now))?;
            if is_new {
                span.in_scope(|| info!("alert received"));
                session.unanswered.insert(alert.id, (read, span));
            }
            Ok(())
        })
        .await
    }

    pub(super) async fn take_command(&mut self, message: Message) -> anyhow::Result<()> {
        let now = self.now();
        let outcome = wire::decode(&message.payload).and_then(wire::command).and_then(|command| {
            self.dispatcher.handle_command(&command, now)?;
            info!(?command, "command carried out");
            Ok(())
        });
        let error = outcome.as_ref().err().map(ToString::to_string).unwrap_or_default();
        let reply = v1::CommandReply { accepted: outcome.is_ok(), error };
        match outcome {
            Ok(()) => {
                self.has_unstored_input = true;
                self.replies.extend(message.reply.map(|subject| (subject, reply.encode_to_vec())));
                Ok(())
            }
            Err(rejection) => {
                self.reply(&message, &reply).await?;
                self.reject(&message, &rejection).await
            }
        }
    }

    /// A `sync`, or a request for the status or the record.
    pub(super) async fn answer(&mut self, message: Message) -> anyhow::Result<()> {
        let (now, map) = (self.now(), &self.fleet.district.map);
        match Subjects::split(&message.subject) {
            ("sync", truck) => match self.dispatcher.check_truck(truck) {
                Ok(()) => {
                    self.to_resend.insert(truck.to_owned());
                    Ok(())
                }
                Err(refusal) => self.reject(&message, &refusal.into()).await,
            },
            ("status", _) => {
                self.reply(&message, &wire::status(&self.dispatcher.status(now), map, self.clock.speed)).await
            }
            _ => {
                let record = wire::decode(&message.payload).and_then(|request: v1::RecordRequest| {
                    let cycle = self.dispatcher.record(request.cycle);
                    let cycle = cycle
                        .ok_or_else(|| Why::Invalid.because("only the present cycle and the one before are kept"))?;
                    Ok(wire::record(cycle, request.offset, map))
                });
                self.reply(
                    &message,
                    &record.unwrap_or_else(|rejection| v1::Record { error: rejection.detail, ..Default::default() }),
                )
                .await
            }
        }
    }

    /// A reply that cannot be sent, being too large or to a bad subject, is the asker's loss alone.
    async fn reply(&self, request: &Message, answer: &impl prost::Message) -> anyhow::Result<()> {
        if let Some(subject) = request.reply.clone()
            && let Err(error) = self.shared.broker.client.publish(subject, answer.encode_to_vec().into()).await
        {
            warn!(%error, subject = ?request.subject.as_str(), "cannot reply");
        }
        Ok(())
    }

    async fn reject(&mut self, message: &Message, rejection: &Rejection) -> anyhow::Result<()> {
        let (subject, real_time) = (message.subject.as_str(), Time::from(jiff::Timestamp::now()));
        metrics::rejection(self.fleet.id(), rejection.why);
        if self.admits("log", LOG_LINES_PER_SECOND, real_time) {
            warn!(subject = ?subject, reason = %rejection.why, detail = ?rejection.detail, "message rejected");
        }
        if self.admits(&format!("{} {}", Subjects::split(subject).0, rejection.why), REJECTIONS_PER_SECOND, real_time) {
            let payload = wire::rejection(rejection, subject, &message.payload, self.now).encode_to_vec();
            self.shared.broker.client.publish(self.fleet.subjects.rejected(), payload.into()).await?;
        }
        Ok(())
    }
}
