//! The commands that people give the dispatcher.

use super::Dispatcher;
use crate::fleet::appointments::{Appointment, Subject};
use crate::fleet::closures::links_named;
use crate::fleet::truck::Availability;
use crate::fleet::{Answer, Cause, Command, Cycle, Done, Event, GivenOrder, Refusal, Signature, State, Time};
use crate::units::{Metres, Seconds};

/// A command to start a cycle that comes again within this is taken for a second copy.
const RETRY_WITHIN: Seconds = Seconds(120.0);

fn answer(done: Done, subject: &str, words: String) -> Answer {
    Answer { done, subject: subject.to_owned(), words, token: None }
}

impl Dispatcher {
    /// Carries out a command, and enters it in the record. A second copy gets the first one's answer, and does nothing.
    pub fn handle_order(&mut self, command: &Command, signature: &Signature, now: Time) -> Result<Answer, Refusal> {
        if let Some(answer) = self.state.answers.find(command, signature, now)? {
            return Ok(answer.clone());
        }
        let answer = self.handle_command(command, now)?;
        self.state.answers.keep(command, signature, &answer, now);
        self.note_order(signature.clone(), answer.done.into(), &answer.subject, now);
        Ok(answer)
    }

    pub fn note_order(&mut self, signature: Signature, code: &str, subject: &str, time: Time) {
        let order = GivenOrder { signature, code: code.to_owned(), subject: subject.to_owned() };
        self.state.ledger.record.note(time, Event::Order(order));
    }

    pub fn handle_command(&mut self, command: &Command, now: Time) -> Result<Answer, Refusal> {
        let mut answer = self.carry_out(command, now)?;
        self.follow_weather(now);
        self.review_alerts(now);
        match (answer.done, self.context.hold) {
            (Done::Held | Done::Resumed, Some(hold)) => {
                answer =
                    self::answer(Done::Held, &hold.to_string(), format!("the fleet is held for {}", hold.in_words()));
            }
            (Done::CycleStarted, Some(hold)) => {
                answer.words += &format!(", but the fleet is held for {}", hold.in_words())
            }
            _ => {}
        }
        Ok(answer)
    }

    fn carry_out(&mut self, command: &Command, now: Time) -> Result<Answer, Refusal> {
        let district = self.context.district.clone();
        let State { roster, ledger, alerts, closures, weather, appointments, .. } = &mut self.state;
        Ok(match command {
            // These commands take effect from the moment at which they are given, and during a catch-up `now` lies in
            // the past.
            Command::StartCycle | Command::Confirm { .. } | Command::Restore { .. } if self.is_catching_up => {
                return Err(Refusal::CatchingUp);
            }
            Command::StartCycle => {
                let Cycle { started, is_commanded, services, .. } = &ledger.record.current;
                if !is_commanded || now - *started > RETRY_WITHIN || !services.is_empty() {
                    self.start_cycle(true, now);
                }
                let ledger = &self.state.ledger;
                let number = ledger.record.current.number;
                let due = ledger.all_due().map(|(pass, due)| (pass, due.passes_left(pass, &district)));
                let length = |(pass, count)| district.length_of_passes(pass, count);
                let due: Metres = due.chain(ledger.deferred(&district)).map(length).sum();
                answer(
                    Done::CycleStarted,
                    &number.to_string(),
                    format!("cycle {number} has started, with {:.1} km due", due.km() + 0.0),
                )
            }
            Command::NewAreas => {
                self.state.planning.areas.forget();
                answer(
                    Done::NewAreas,
                    "",
                    "the next cycle is planned afresh, and its routes become the new areas".into(),
                )
            }
            Command::Confirm { alert } => {
                alerts.confirm(alert, now)?;
                self.triage(now);
                answer(Done::Confirmed, alert, format!("alert {alert} is confirmed"))
            }
            Command::Appoint { id, name, order, start, until } => {
                answer(Done::Appointed, id, self.appoint((id, name), order, *start, *until, now)?)
            }
            Command::ChangeAppointment { id, times } => {
                answer(Done::AppointmentChanged, id, self.change_appointment(id, *times, now)?)
            }
            Command::CancelAppointment { id } => {
                self.cancel_appointment(id, now)?;
                answer(Done::AppointmentCancelled, id, format!("appointment {id} is cancelled"))
            }
            Command::Dismiss { alert } if appointments.series(alert).is_some() => {
                self.cancel_appointment(alert, now)?;
                answer(Done::Dismissed, alert, format!("alert {alert} is withdrawn"))
            }
            Command::Dismiss { alert } => {
                if alerts.dismiss(alert, ledger)? {
                    self.want_plan(Cause::Withdrawn(alert.clone()), now);
                }
                answer(Done::Dismissed, alert, format!("alert {alert} is withdrawn"))
            }
            Command::DismissSuspected { alert } => {
                alerts.dismiss_suspected(alert, ledger)?;
                answer(Done::Dismissed, alert, format!("alert {alert} is dismissed"))
            }
            Command::Unconfirm { alert } => {
                if alerts.unconfirm(alert, ledger, now)? {
                    self.want_plan(Cause::Withdrawn(alert.clone()), now);
                }
                answer(Done::Unconfirmed, alert, format!("alert {alert} waits for a confirmation again"))
            }
            Command::Restore { alert } => {
                let id = alerts.restore(alert, now)?;
                self.triage(now);
                answer(Done::Restored, &id, format!("alert {alert} is back, as {id}"))
            }
            Command::Assign { alert, truck } => {
                if let Some(truck) = truck
                    && !roster[roster.find(truck)?].can_take_alerts(now)
                {
                    return Err(Refusal::CannotWork(truck.clone()));
                }
                alerts.assign(alert, truck.as_deref(), ledger)?;
                self.want_plan(Cause::Assigned(alert.clone()), now);
                match truck {
                    Some(truck) => {
                        let subject = format!("{alert} → {truck}");
                        answer(Done::Assigned, &subject, format!("alert {alert} is given to truck {truck}"))
                    }
                    None => {
                        answer(Done::Unassigned, alert, format!("alert {alert} goes to whichever truck suits it best"))
                    }
                }
            }
            Command::TakeOut { truck: id } => {
                let index = roster.find(id)?;
                if !matches!(roster[index].availability(), Availability::Unlisted { .. }) {
                    roster[index].set_availability(Availability::TakenOut, now);
                }
                self.state.on_leave.remove(id);
                self.review_trucks(now);
                answer(Done::TakenOut, id, format!("truck {id} is taken out, and its streets go to others"))
            }
            Command::BringBack { truck: id } => {
                let index = self.find_listed(id)?;
                let is_its_leave = |any: &Appointment| matches!(&any.subject, Subject::Leave(truck) if truck == id);
                self.cancel_appointments(|_, any| any.is_in_force && is_its_leave(any), now);
                self.state.roster[index].driver.stoppage = None;
                self.state.roster[index].set_availability(Availability::Idle, now);
                self.review_trucks(now);
                answer(Done::BroughtBack, id, format!("truck {id} can be given work again"))
            }
            Command::Close { link } | Command::Open { link } => {
                let name = district.find_link(link).map_or(link.as_str(), |link| district.name_of(link));
                let (done, cause, verb) = match command {
                    Command::Close { .. } => closures
                        .close(link, &district)
                        .map(|()| (Done::Closed, Cause::Closed(link.clone()), "closed"))?,
                    _ => closures
                        .open(link, &district)
                        .map(|()| (Done::Opened, Cause::Opened(link.clone()), "opened"))?,
                };
                appointments.open(district.find_link(link).ok().filter(|_| done == Done::Opened).as_slice());
                if self.follow_closures() {
                    self.want_plan(cause, now);
                }
                let of_street = if name == link { String::new() } else { format!(" of {name}") };
                answer(done, name, format!("{verb} link {link}{of_street}"))
            }
            Command::CloseStreet(streets) | Command::OpenStreet(streets) => {
                let is_closed = matches!(command, Command::CloseStreet(_));
                let name = streets.to_string();
                let words = closures.set_named(streets, is_closed, &district)?;
                if !is_closed {
                    let (links, _) = links_named(streets, &district)?;
                    appointments.open(&links);
                }
                let cause = if is_closed { Cause::StreetClosed } else { Cause::StreetOpened };
                if self.follow_closures() {
                    self.want_plan(cause(name.clone()), now);
                }
                answer(if is_closed { Done::Closed } else { Done::Opened }, &name, words)
            }
            Command::Hold { reason, span } => {
                weather.order(*reason, span.map(|span| now + span));
                // `handle_command` fills in the answer, once it knows which hold is in force.
                answer(Done::Held, "", String::new())
            }
            Command::Resume { overrule } => {
                let has_appointment = appointments.hold(now).is_some();
                weather.resume(*overrule, has_appointment, &self.context.policy.weather, now)?;
                self.cancel_appointments(|_, any| any.covers(now) && matches!(any.subject, Subject::Hold(_)), now);
                answer(Done::Resumed, "", "the fleet is not held any more".into())
            }
            Command::CloseWaterPoint { id } | Command::OpenWaterPoint { id } => {
                let (done, cause) = match command {
                    Command::OpenWaterPoint { .. } => (Done::WaterPointOpened, Cause::WaterPointOpened(id.clone())),
                    _ => (Done::WaterPointClosed, Cause::WaterPointClosed(id.clone())),
                };
                if closures.set_water_point(id, done == Done::WaterPointOpened, &district)? {
                    self.follow_water_points();
                    self.want_plan(cause.clone(), now);
                }
                answer(done, id, cause.to_string())
            }
            Command::DriverLink { truck, new } => {
                let index = self.find_listed(truck)?;
                let token = Some(self.state.roster[index].driver.link.get_or_insert_with(|| new.clone()).clone());
                Answer { token, ..answer(Done::DriverLink, truck, format!("truck {truck} has a link for its driver")) }
            }
            Command::RevokeDriverLink { truck } => {
                let index = roster.find(truck)?;
                roster[index].driver.link = None;
                answer(Done::DriverLinkRevoked, truck, format!("no link works for truck {truck} any more"))
            }
        })
    }

    pub(super) fn find_listed(&self, truck: &str) -> Result<usize, Refusal> {
        let index = self.state.roster.find(truck)?;
        let is_listed = !matches!(self.state.roster[index].availability(), Availability::Unlisted { .. });
        is_listed.then_some(index).ok_or_else(|| Refusal::Unlisted(truck.to_owned()))
    }
}
