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
use crate::wire::source::{Report, Translation};
use crate::wire::{self, Rejection, Subjects, Why, v1};
use crate::worker::feed::Delivery;
use crate::worker::rate::Rate;
use crate::worker::{Clock, Fleet, metrics, signature, telemetry};

/// For each kind of subject. The metric counts them all.
const REJECTIONS_PER_SECOND: f64 = 100.0;
const LOG_LINES_PER_SECOND: f64 = 1.0;

pub(super) struct Intake {
    fleet: Arc<Fleet>,
    limits: Limits,
    clock: Clock,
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

    /// When the broker received it, on the fleet's clock.
    pub fn received(&self, delivery: &Delivery) -> Time {
        self.clock.at(delivery.stored).min(self.clock.now())
    }

    /// A position, or a reading of dust or weather, in our form or in a source's.
    pub fn take_report(&mut self, delivery: &Delivery, dispatcher: &mut Dispatcher, now: Time) {
        if let Err(rejection) = guarded(|| self.read_report(delivery, dispatcher, now)) {
            self.reject(&delivery.message, &rejection, now);
        }
    }

    fn read_report(&mut self, delivery: &Delivery, dispatcher: &mut Dispatcher, now: Time) -> Result<(), Rejection> {
        let (fleet, subject, payload) =
            (self.fleet.clone(), delivery.message.subject.as_str(), &delivery.message.payload);
        let (sender, report) = match Subjects::split(subject) {
            ("gps", truck) => (truck, Report::Position(wire::decode(payload)?)),
            ("dust", sensor) => (sensor, Report::Dust(wire::decode(payload)?)),
            ("weather", station) => (station, Report::Weather(wire::decode(payload)?)),
            (kind, name) => {
                let (was_posted, mut sources) = (kind == "source", fleet.settings.sources.iter());
                let source =
                    sources.find(|source| if was_posted { source.name == name } else { source.listens_on(subject) });
                let source = source.ok_or_else(|| Why::Invalid.because("no source of the fleet has this subject"))?;
                let translation = source.translate(payload, (!was_posted).then_some(subject))?;
                let Some(Translation { sender, reports, lacking }) = translation else { return Ok(()) };
                self.pointers.observe(&source.name, &lacking);
                let handled = reports.into_iter().map(|report| {
                    let is_position = matches!(report, Report::Position(_));
                    let sender = if is_position { fleet.district.truck_known_as(&sender) } else { &sender };
                    self.hand_over((sender, report), source.datum, delivery, dispatcher, now)
                });
                return handled.collect::<Vec<_>>().into_iter().collect();
            }
        };
        self.hand_over((sender, report), None, delivery, dispatcher, now)
    }

    fn hand_over(
        &mut self,
        (sender, report): (&str, Report),
        datum: Option<Datum>,
        delivery: &Delivery,
        dispatcher: &mut Dispatcher,
        now: Time,
    ) -> Result<(), Rejection> {
        let (fleet, received) = (self.fleet.clone(), self.clock.at(delivery.stored).min(now));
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

    /// Returns its id and its trace, if it is new. One that is refused is answered too, if it has an id.
    pub fn take_alert(
        &mut self,
        delivery: &Delivery,
        dispatcher: &mut Dispatcher,
        now: Time,
    ) -> Option<(String, Span)> {
        let message = &delivery.message;
        let read = guarded(|| {
            let received = self.received(delivery);
            let alert = wire::alert(&wire::decode(&message.payload)?, self.fleet.settings.alert_datum, received)?;
            let signature = signature::read(message.headers.as_ref())?;
            self.limit("alerts", delivery, self.limits.alerts_per_second)?;
            let span = telemetry::alert_span(self.fleet.id(), &alert.id, message.headers.as_ref());
            let is_new = span.in_scope(|| dispatcher.handle_alert(&alert, now))?;
            if is_new {
                dispatcher.note_order(signature, "alert_raised", &alert.id, received);
            }
            Ok(is_new.then_some((alert.id, span)).inspect(|(_, span)| span.in_scope(|| info!("alert received"))))
        });
        read.unwrap_or_else(|rejection| {
            self.reject(message, &rejection, now);
            let id = wire::alert_id(&message.payload).filter(|id| wire::check_id("alert", id).is_ok())?;
            // A faulty second copy must not pass for the end of the first.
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
        let (subject, real_time) = (message.subject.as_str(), Time::from(jiff::Timestamp::now()));
        metrics::rejection(self.fleet.id(), rejection.why);
        if self.admits("log", LOG_LINES_PER_SECOND, real_time) {
            warn!(subject = ?subject, reason = %rejection.why, detail = ?rejection.detail, "message rejected");
        }
        if self.admits(&format!("{} {}", Subjects::split(subject).0, rejection.why), REJECTIONS_PER_SECOND, real_time) {
            self.rejections.push(wire::rejection(rejection, subject, &message.payload, now));
        }
    }

    /// Tells what the dispatcher has noticed in its input.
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
                if self.admits("datum", 1.0 / 600.0, jiff::Timestamp::now().into()) {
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

/// A stored message that crashed us would do so again after each restart.
fn guarded<T>(take: impl FnOnce() -> Result<T, Rejection>) -> Result<T, Rejection> {
    catch_unwind(AssertUnwindSafe(take))
        .unwrap_or_else(|_| Err(Why::Fault.because("the message met a bug in the worker; please report it")))
}
