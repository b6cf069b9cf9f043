//! Makes, changes and cancels appointments, and acts on them as their times come.

use std::mem::discriminant;

use itertools::Itertools;

use super::Dispatcher;
use crate::fleet::appointments::{Appointment, Subject, check_is_recent};
use crate::fleet::closures::links_named;
use crate::fleet::truck::Availability;
use crate::fleet::{Bans, Cause, DaysAhead, Leg, NewTimes, Order, Refusal, Street, Time};
use crate::network::LinkId;
use crate::units::{Metres, Seconds};

/// Plans keep out of a closure that begins within this time, or before the present cycle ends. A truck then drives round
/// it all the way home, so an earlier warning would cost a whole day's detours for nothing.
const CLOSURES_ANNOUNCED: Seconds = Seconds(6.0 * 3600.0);
/// A route that would leave a street less than this long before it closes is made anew, for trucks are often late.
const CLEAR_OF_A_CLOSURE: Seconds = Seconds(900.0);

impl Dispatcher {
    pub fn days_ahead(&self, now: Time) -> DaysAhead {
        self.state.appointments.days_ahead(&self.context, now)
    }

    /// Returns what was done, in words.
    pub(super) fn appoint(
        &mut self,
        (id, name): (&str, &str),
        order: &Order,
        start: Option<Time>,
        until: Option<Time>,
        now: Time,
    ) -> Result<String, Refusal> {
        let (subject, notes) = self.subject_of(order)?;
        let former = self.state.appointments.get(id).ok();
        if former.is_some_and(|former| discriminant(&former.subject) != discriminant(&subject)) {
            return Err(Refusal::IdInUse(id.to_owned()));
        }
        check_is_recent(start.filter(|_| former.is_none()), now)?;
        let appointment = Appointment::new(name.to_owned(), subject, start.unwrap_or(now), until, now)?;
        self.replace_order(id, appointment, now)?;
        Ok([self.in_words(id)].into_iter().chain(notes).join("; "))
    }

    /// Also returns what was assumed.
    fn subject_of(&self, order: &Order) -> Result<(Subject, Vec<String>), Refusal> {
        let district = self.district();
        let mut notes = Vec::new();
        let subject = match order {
            Order::Hold(reason) => Subject::Hold(*reason),
            Order::Leave { truck } => self.find_listed(truck).map(|_| Subject::Leave(truck.clone()))?,
            Order::Programme(name) => {
                district.problem.check_programme(*name).map_err(Refusal::UnknownProgramme)?;
                Subject::Programme(*name)
            }
            Order::Closure { streets, links } => {
                let mut links: Vec<LinkId> = links.iter().map(|id| district.find_link(id)).try_collect()?;
                for streets in streets {
                    let (found, assumptions) = links_named(streets, district)?;
                    links.extend(found);
                    notes.extend(assumptions);
                }
                Subject::Closure(links.into_iter().sorted().dedup().map(Street::OnMap).collect())
            }
        };
        Ok((subject, notes))
    }

    pub(super) fn change_appointment(&mut self, id: &str, times: NewTimes, now: Time) -> Result<String, Refusal> {
        let former = self.state.appointments.get(id)?.clone();
        let repeats = matches!(&former.subject, Subject::Alert(series) if series.repeat.is_some());
        let is_one_alert = matches!(former.subject, Subject::Alert(_)) && !repeats;
        if times.repeat.is_some() && !repeats || is_one_alert && times.until.flatten().is_some() {
            return Err(Refusal::BadTimes(
                "it does not repeat; to have an alert repeat, cancel it and raise a new one",
            ));
        }
        // A form gives the start again, to the minute, although it has not been changed.
        check_is_recent(times.start.filter(|&start| (start - former.start()).abs() > Seconds(60.0)), now)?;
        let start = times.start.unwrap_or(former.start());
        let until = times.until.unwrap_or(former.until());
        let changed = Appointment::new(former.name, former.subject, start, until, now)?;
        match changed.subject {
            Subject::Alert(_) => self.book_alert(id, changed, times.repeat, now)?,
            _ => self.replace_order(id, changed, now)?,
        }
        Ok(self.in_words(id))
    }

    pub(super) fn cancel_appointment(&mut self, id: &str, now: Time) -> Result<(), Refusal> {
        self.state.appointments.get(id)?;
        self.cancel_appointments(|other, _| other == id, now);
        Ok(())
    }

    /// Returns whether there were any.
    pub(super) fn cancel_appointments(&mut self, chosen: impl Fn(&str, &Appointment) -> bool, now: Time) -> bool {
        let cancelled = self.state.appointments.take(chosen);
        let were_any = !cancelled.is_empty();
        for (_, appointment) in cancelled {
            self.undo(appointment, now);
        }
        self.follow_appointments(now);
        were_any
    }

    /// The new one takes effect first, so that what both order is never interrupted.
    fn replace_order(&mut self, id: &str, appointment: Appointment, now: Time) -> Result<(), Refusal> {
        let former = self.state.appointments.insert(id, appointment)?;
        self.follow_appointments(now);
        former.into_iter().for_each(|former| self.undo(former, now));
        Ok(())
    }

    /// An appointment is gone before its end.
    fn undo(&mut self, appointment: Appointment, now: Time) {
        match appointment.subject {
            Subject::Alert(series) => self.withdraw_series(*series, now),
            Subject::Programme(name) => {
                let is_still_on = self.state.appointments.programmes(now).contains(&name);
                if !is_still_on && self.state.ledger.drop_programme(name, now) {
                    self.want_plan(Cause::ProgrammeOff(name.to_string()), now);
                }
            }
            subject if appointment.is_in_force => self.act_on(&subject, now),
            // The streets that were left for a closure that is not coming can be planned again.
            Subject::Closure(_) if self.state.ledger.all_due().any(|(_, due)| due.obstacle.is_some()) => {
                self.want_plan(Cause::Leftovers, now);
            }
            _ => {}
        }
    }

    /// Brings the fleet into line with the appointments, as they are at this time.
    pub(super) fn follow_appointments(&mut self, now: Time) {
        if self.state.appointments.is_empty() && self.context.bans.is_empty() {
            return;
        }
        self.open_due_alerts(now);
        let mut switched = Vec::new();
        for (_, appointment) in self.state.appointments.iter_mut() {
            if appointment.is_in_force != appointment.covers(now) {
                appointment.is_in_force = !appointment.is_in_force;
                switched.push(appointment.subject.clone());
            }
        }
        switched.iter().for_each(|subject| self.act_on(subject, now));
        for (_, ended) in self.state.appointments.take(|_, appointment| appointment.is_over(now)) {
            if let Subject::Alert(series) = ended.subject {
                self.end_series(*series, now);
            }
        }
        for name in self.state.appointments.programmes(now) {
            if self.state.ledger.add_programme(name, &self.context, now) {
                self.want_plan(Cause::Programme(name.to_string()), now);
            }
        }
        self.announce_closures(now);
    }

    /// Something has come into force, or gone out of it. Holds and programmes are looked up by the time instead.
    fn act_on(&mut self, subject: &Subject, now: Time) {
        match subject {
            Subject::Closure(streets) => {
                let Some(link) = streets.iter().find_map(Street::link) else { return };
                let name = self.district().name_of(link).to_owned();
                let was_closed = self.closed.clone();
                if self.follow_closures() {
                    let has_closed_any = self.closed.iter().any(|link| !was_closed.contains(link));
                    let has_opened_any = was_closed.iter().any(|link| !self.closed.contains(link));
                    has_closed_any.then(|| self.want_plan(Cause::StreetClosed(name.clone()), now));
                    has_opened_any.then(|| self.want_plan(Cause::StreetOpened(name), now));
                }
            }
            Subject::Leave(id) => {
                let Ok(index) = self.find_listed(id) else { return };
                let truck = &mut self.state.roster[index];
                let is_out = truck.availability() == Availability::TakenOut;
                let is_on_leave = self.state.appointments.is_on_leave(id);
                if is_on_leave && !is_out {
                    self.state.on_leave.insert(id.clone());
                    truck.set_availability(Availability::TakenOut, now);
                } else if !is_on_leave && self.state.on_leave.remove(id) && is_out {
                    truck.set_availability(Availability::Idle, now);
                }
                self.review_trucks(now);
            }
            Subject::Alert(_) | Subject::Hold(_) | Subject::Programme(_) => {}
        }
    }

    /// Tells the planner of the closures that are about to begin, and has the routes made anew that would meet them.
    fn announce_closures(&mut self, now: Time) {
        let horizon = (now + CLOSURES_ANNOUNCED).max(self.state.ledger.record.current.ends.unwrap_or(now));
        let coming = self
            .state
            .appointments
            .closures()
            .filter(|(_, closure)| now < closure.start() && closure.start() < horizon);
        let bans = coming.map(|(id, closure)| Bans::of_closure(id, closure.links(), closure.start(), closure.until()));
        let bans = bans.filter(|ban| !ban.links.is_empty()).collect();
        for ban in self.context.bans.announce(bans) {
            let meets_it = |leg: &Leg| {
                let there = Seconds(leg.enter.0)..Seconds(leg.enter.0) + leg.duration + CLEAR_OF_A_CLOSURE;
                ban.links.binary_search(&leg.arc.link()).is_ok() && ban.is_in_force_within(&there)
            };
            if self.outdate_routes(meets_it) || self.state.planning.is_searching() {
                let name = self.district().name_of(ban.links[0]).to_owned();
                self.want_plan(Cause::ClosureAhead(name), now);
            }
        }
    }

    /// Has the next plan make new routes for the trucks that have such a step ahead. Returns whether there are any.
    pub(super) fn outdate_routes(&mut self, is_outdated: impl Fn(&Leg) -> bool) -> bool {
        let mut are_any = false;
        for truck in self.state.roster.iter_mut().filter(|truck| truck.course().legs_left().iter().any(&is_outdated)) {
            truck.trip.iter_mut().for_each(|trip| trip.is_outdated = true);
            are_any = true;
        }
        are_any
    }

    fn in_words(&self, id: &str) -> String {
        // An alert that was moved to the present has left the calendar already.
        let Ok(appointment) = self.state.appointments.get(id) else { return format!("alert {id} is raised now") };
        let network = self.district().network();
        let subject = appointment.subject_in_words(network);
        let length: Metres = appointment.streets().iter().map(|street| street.length(network)).sum();
        let what = match appointment.subject {
            Subject::Alert(_) => format!("the alert on {subject} is raised"),
            Subject::Closure(_) => format!("{length} of {subject} are closed"),
            Subject::Hold(reason) => format!("the fleet is held for {}", reason.in_words()),
            Subject::Programme(_) => format!("the programme {subject} is on"),
            Subject::Leave(_) => format!("truck {subject} is out"),
        };
        let zone = self.context.policy.timetable_or_utc().zone.clone();
        let local =
            |time: Time| time.timestamp().to_zoned_datetime(zone.clone()).strftime("%a %F %H:%M %Z").to_string();
        let until = appointment.until().map(|until| format!(" until {}", local(until))).unwrap_or_default();
        format!("{what} from {}{until}; its id is {id}", local(appointment.start()))
    }
}
