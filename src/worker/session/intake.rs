//! Hands messages to the dispatcher, and refuses those that it cannot take.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use async_nats::Message;
use tracing::{Span, info, warn};

use super::pointers::PointerWatch;
use crate::fleet::{Dispatcher, Notice, Refusal, Time};
use crate::network::Datum;
use crate::settings::Limits;
use crate::wire::source::{Report, Source, Translation};
use crate::wire::{self, Rejection, Subjects, Why, v1};
use crate::worker::feed::Delivery;
use crate::worker::rate::Rate;
use crate::worker::{Clock, Fleet, metrics, signature, telemetry};

/// At most this many rejections a second are published for each kind of subject and reason. The metric counts all.
const REJECTIONS_PER_SECOND: f64 = 100.0;
/// At most this many rejections a second are logged.
const LOG_LINES_PER_SECOND: f64 = 1.0;
/// The warning about a wrong datum is logged once in ten minutes at most.
const DATUM_WARNINGS_PER_SECOND: f64 = 1.0 / 600.0;

pub(super) struct Intake {
    fleet: Arc<Fleet>,
    limits: Limits,
    clock: Clock,
    /// A token bucket for each sender, and for each kind of output that is limited.
    rates: BTreeMap<String, Rate>,
    pointers: PointerWatch,
    /// What is to be published about the messages that were refused.
    pub rejections: Vec<v1::Rejection>,
    pub refused_alerts: Vec<v1::AlertOutcome>,
}

impl Intake {
    pub fn new(fleet: Arc<Fleet>, limits: Limits, clock: Clock) -> Self {
        let pointers = PointerWatch::new(&fleet.settings.sources);
        Self {
            fleet,
            limits,
            clock,
            pointers,
            rates: BTreeMap::new(),
            rejections: Vec::new(),
            refused_alerts: Vec::new(),
        }
    }

    /// Returns when the broker received the message, on the fleet's clock.
    pub fn received(&self, delivery: &Delivery) -> Time {
        self.clock.at(delivery.stored).min(self.clock.now())
    }

    /// Takes in a position, or a reading of dust or weather, whether in our own format or in a source's.
    pub fn take_report(&mut self, delivery: &Delivery, dispatcher: &mut Dispatcher, now: Time) {
        if let Err(rejection) = rejecting_on_panic(|| self.read_report(delivery, dispatcher, now)) {
            self.reject(&delivery.message, &rejection, now);
        }
    }

    fn read_report(&mut self, delivery: &Delivery, dispatcher: &mut Dispatcher, now: Time) -> Result<(), Rejection> {
        let fleet = self.fleet.clone();
        let subject = delivery.message.subject.as_str();
        let payload = &delivery.message.payload;
        let (sender, report) = match Subjects::split(subject) {
            ("gps", truck) => (truck, Report::Position(wire::decode(payload)?)),
            ("dust", sensor) => (sensor, Report::Dust(wire::decode(payload)?)),
            ("weather", station) => (station, Report::Weather(wire::decode(payload)?)),
            (kind, name) => {
                let was_posted = kind == "source";
                let is_its_source =
                    |source: &&Source| if was_posted { source.name == name } else { source.listens_on(subject) };
                let source = fleet.settings.sources.iter().find(is_its_source);
                let source = source.ok_or_else(|| Why::Invalid.because("no source of the fleet has this subject"))?;
                let translation = source.translate(payload, (!was_posted).then_some(subject))?;
                let Some(Translation { sender, reports, lacking }) = translation else { return Ok(()) };
                self.pointers.observe(&source.name, &lacking);
                let handled = reports.into_iter().map(|report| {
                    let is_position = matches!(report, Report::Position(_));
                    let sender = if is_position { fleet.district.truck_known_as(&sender) } else { &sender };
                    self.hand_over(sender, report, source.datum, delivery, dispatcher, now)
                });
                // All reports are handed over before the first rejection is returned, so a bad one does not lose the rest.
                let results: Vec<_> = handled.collect();
                return results.into_iter().collect();
            }
        };
        self.hand_over(sender, report, None, delivery, dispatcher, now)
    }

    fn hand_over(
        &mut self,
        sender: &str,
        report: Report,
        datum: Option<Datum>,
        delivery: &Delivery,
        dispatcher: &mut Dispatcher,
        now: Time,
    ) -> Result<(), Rejection> {
        let fleet = self.fleet.clone();
        let received = self.clock.at(delivery.stored).min(now);
        // Only known senders get a bucket, so that made-up ids take no memory.
        let per_second = self.limits.positions_per_second;
        match report {
            Report::Position(message) => {
                let position = wire::position(&message, datum.unwrap_or(fleet.settings.gps_datum), received)?;
                dispatcher.check_truck(sender)?;
                self.limit(&fleet.subjects.gps(sender), delivery, per_second)?;
                if !message.place_is_old {
                    match dispatcher.handle_position(sender, &position, now) {
                        Err(Refusal::BadFix(reason)) => metrics::dropped_fix(fleet.id(), reason),
                        handled => handled?,
                    }
                }
                if let Some(held) = position.route_version {
                    dispatcher.outdo_unknown_route(sender, held, now)?;
                }
                if let Some(report) = wire::driver_report(&message) {
                    dispatcher.handle_report(sender, &report, &position, now)?;
                    info!(truck = sender, ?report, "a driver has reported");
                }
            }
            Report::Dust(message) => {
                if fleet.district.sensors.contains_key(sender) {
                    self.limit(&fleet.subjects.dust(sender), delivery, per_second)?;
                }
                dispatcher.handle_reading(sender, &wire::reading(&message, received), now)?;
            }
            Report::Weather(message) => {
                wire::check_id("station", sender)?;
                self.limit("weather", delivery, per_second)?;
                dispatcher.handle_weather(sender, &wire::weather(&message, received)?, now)?;
            }
        }
        Ok(())
    }

    /// Takes in an alert, and returns its id and its trace if it is new. A refused alert gets an outcome too, if it has
    /// a usable id.
    pub fn take_alert(
        &mut self,
        delivery: &Delivery,
        dispatcher: &mut Dispatcher,
        now: Time,
    ) -> Option<(String, Span)> {
        let message = &delivery.message;
        let read = rejecting_on_panic(|| {
            let received = self.received(delivery);
            let alert = wire::alert(&wire::decode(&message.payload)?, self.fleet.settings.alert_datum, received)?;
            let signature = signature::read(message.headers.as_ref())?;
            self.limit("alerts", delivery, self.limits.alerts_per_second)?;
            let span = telemetry::alert_span(self.fleet.id(), &alert.id, message.headers.as_ref());
            let is_new = span.in_scope(|| dispatcher.handle_alert(&alert, now))?;
            if !is_new {
                return Ok(None);
            }
            dispatcher.note_order(signature, "alert_raised", &alert.id, received);
            span.in_scope(|| info!("alert received"));
            Ok(Some((alert.id, span)))
        });
        read.unwrap_or_else(|rejection| {
            self.reject(message, &rejection, now);
            let id = wire::alert_id(&message.payload).filter(|id| wire::check_id("alert", id).is_ok())?;
            // If an alert with this id is known, its outcome is repeated. A refusal would be taken for the end of that
            // alert.
            if !dispatcher.repeat_outcome(&id) {
                self.refused_alerts.push(wire::refused_outcome(id, &rejection.detail));
            }
            None
        })
    }

    pub fn take_command(&mut self, message: &Message, dispatcher: &mut Dispatcher, now: Time) -> v1::CommandReply {
        let outcome = wire::decode(&message.payload).and_then(wire::command).and_then(|command| {
            let signature = signature::read(message.headers.as_ref())?;
            let answer = dispatcher.handle_order(&command, &signature, now)?;
            info!(?command, by = ?signature.by, "command carried out");
            Ok(answer)
        });
        let outcome = outcome.inspect_err(|rejection| self.reject(message, rejection, now));
        wire::command_reply(outcome, &self.fleet.district)
    }

    pub fn reject(&mut self, message: &Message, rejection: &Rejection, now: Time) {
        let subject = message.subject.as_str();
        let real_time = Time::from(jiff::Timestamp::now());
        metrics::rejection(self.fleet.id(), rejection.why);
        if self.admits("log", LOG_LINES_PER_SECOND, real_time) {
            warn!(subject = ?subject, reason = %rejection.why, detail = ?rejection.detail, "message rejected");
        }
        let (kind, _) = Subjects::split(subject);
        if self.admits(&format!("{kind} {}", rejection.why), REJECTIONS_PER_SECOND, real_time) {
            self.rejections.push(wire::rejection(rejection, subject, &message.payload, now));
        }
    }

    /// Logs what the dispatcher has noticed in its input.
    pub fn log(&mut self, notice: &Notice) {
        match notice {
            Notice::Returned(_)
            | Notice::Resumed
            | Notice::Haze(_)
            | Notice::HazeOver
            | Notice::Availability(..)
            | Notice::NewMap { .. }
            | Notice::NewList { .. } => {
                info!("{notice}")
            }
            Notice::WrongDatum(_) => {
                metrics::datum_warning(self.fleet.id());
                if self.admits("datum", DATUM_WARNINGS_PER_SECOND, jiff::Timestamp::now().into()) {
                    warn!("{notice}");
                }
            }
            _ => warn!("{notice}"),
        }
    }

    fn admits(&mut self, key: &str, per_second: f64, real_time: Time) -> bool {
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
}

/// Turns a panic in `take` into a rejection. Otherwise a stored message that causes one would do so again after each
/// restart.
fn rejecting_on_panic<T>(take: impl FnOnce() -> Result<T, Rejection>) -> Result<T, Rejection> {
    catch_unwind(AssertUnwindSafe(take))
        .unwrap_or_else(|_| Err(Why::Fault.because("the message met a bug in the worker; please report it")))
}
