//! Alerts that are given ahead: each waits in the calendar, and is opened in time for a truck to get there.

use super::Dispatcher;
use crate::calendar::DAY;
use crate::fleet::alerts::WaitingAlert;
use crate::fleet::appointments::{Appointment, Series, Subject, check_is_recent};
use crate::fleet::{Ahead, Alert, Cause, Effect, Refusal, Repeat, State, Time, Verdict};
use crate::units::Seconds;

/// An alert is put to the planner this long before its time. That lets a truck finish what it does and refill first.
const LEAD: Seconds = Seconds(3600.0);
/// A cycle that ends sooner than this after an alert's time cannot serve it, and so is not troubled with it.
const LEAST_OF_A_CYCLE: Seconds = Seconds(900.0);
/// A `time` this far ahead, and on a later day, is meant for that day. Beyond these, the sender's clock is more likely wrong.
const MEANT_AHEAD: [Seconds; 2] = [Seconds(3600.0), Seconds(31.0 * DAY.0)];

impl Dispatcher {
    /// Puts an alert into the calendar if it is for a later time. Returns whether it has.
    pub(super) fn take_alert_ahead(&mut self, alert: &Alert, now: Time) -> Result<bool, Refusal> {
        let Ahead { not_before, repeat, until, dated } = alert.ahead;
        let timetable = self.context.policy.timetable_or_utc();
        let is_meant = |&time: &Time| {
            let is_on_a_later_day = timetable.date_of(time) > timetable.date_of(now);
            is_on_a_later_day && (MEANT_AHEAD[0]..MEANT_AHEAD[1]).contains(&(time - now)) && !alert.is_suspected
        };
        check_is_recent(not_before.filter(|_| repeat.is_none()), now)?;
        let not_before = not_before.or(dated.filter(is_meant));
        if repeat.is_none() && not_before.is_none_or(|start| start <= now) {
            return Ok(false);
        }
        if self.state.appointments.get(&alert.id).is_ok() {
            return Err(Refusal::IdInUse(alert.id.clone()));
        }
        let dated_alert = Alert { ahead: Ahead { not_before, ..alert.ahead }, ..alert.clone() };
        let waiting = WaitingAlert::new(&dated_alert, &self.context, now)?;
        // An alert with no street has its last answer at once.
        if waiting.outcome().streets.is_empty() {
            return Ok(false);
        }
        let series = Series { alert: waiting, repeat, next: None, opened: None };
        let start = not_before.unwrap_or(Time(now.0.ceil()));
        let appointment = Appointment::new(alert.name.clone(), Subject::Alert(Box::new(series)), start, until, now)?;
        self.book_alert(&alert.id, appointment, None, now).map(|()| true)
    }

    /// Enters an alert's appointment, which may be a changed one with a new rule, and tells its sender.
    pub(super) fn book_alert(
        &mut self,
        id: &str,
        mut appointment: Appointment,
        rule: Option<Repeat>,
        now: Time,
    ) -> Result<(), Refusal> {
        let Subject::Alert(series) = &mut appointment.subject else { return Ok(()) };
        series.repeat = rule.or(series.repeat);
        let repeats = series.repeat.is_some();
        let first = match repeats {
            true => appointment.time_from(now, &self.context.policy.timetable_or_utc()),
            false => Some(appointment.start().max(now)),
        };
        let never = "it would never be raised while the fleet works; check its days, its hours and its end";
        let first = first.ok_or(Refusal::BadTimes(never))?;
        self.state.appointments.check_room(id, &appointment)?;

        let Subject::Alert(series) = &mut appointment.subject else { return Ok(()) };
        if let Some(opened) = series.opened_ahead(now).map(|(_, id)| id.to_owned()) {
            let revision = self.state.alerts.take_back(&opened, &mut self.state.ledger);
            revision.filter(|_| !repeats).into_iter().for_each(|revision| series.alert.go_on_from(revision));
            self.want_plan(Cause::Withdrawn(opened), now);
        }
        series.opened = None;
        series.next = Some(first.timestamp());
        series.alert.note_whether_the_fleet_works(self.context.policy.timetable_or_utc().has_time_left(first));
        // An alert that is opened at once has the plan for its first answer.
        if repeats || !self.is_time_to_open(first, None, now) {
            self.effects.push(Effect::Outcome(series.alert.tell(first)));
        }
        self.state.appointments.insert(id, appointment)?;
        self.follow_appointments(now);
        Ok(())
    }

    fn is_time_to_open(&self, time: Time, repeat: Option<Repeat>, now: Time) -> bool {
        let lead = repeat.map_or(LEAD, |repeat| repeat.every.min(LEAD));
        let cycle_ends_first =
            self.state.ledger.record.current.ends.is_some_and(|ends| now < ends && ends < time + LEAST_OF_A_CYCLE);
        now >= time || now >= time - lead && !cycle_ends_first
    }

    pub(super) fn open_due_alerts(&mut self, now: Time) {
        let is_due =
            |series: &Series| series.next.is_some_and(|next| self.is_time_to_open(next.into(), series.repeat, now));
        let ids = self.state.appointments.iter().map(|(id, _)| id);
        let due: Vec<String> =
            ids.filter(|id| self.state.appointments.series(id).is_some_and(is_due)).cloned().collect();
        if due.is_empty() {
            return;
        }
        let timetable = self.context.policy.timetable_or_utc();
        let State { appointments, alerts, .. } = &mut self.state;
        let mut links = Vec::new();
        for (id, appointment) in appointments.iter_mut().filter(|(id, _)| due.contains(id)) {
            let Subject::Alert(series) = &appointment.subject else { continue };
            let Some(mut time) = series.next.map(Time::from) else { continue };
            let mut next = appointment.time_from(time + Seconds(1.0), &timetable);
            // Of the times that have passed while no worker ran, one pass answers all, so only the last is raised.
            while let Some(later) = next.filter(|&later| later <= now) {
                time = later;
                next = appointment.time_from(time + Seconds(1.0), &timetable);
            }
            let local = timetable.zone.to_datetime(time.timestamp()).strftime("%Y%m%d%H%M");
            let own_id = series.repeat.map(|_| format!("{id}-{local}"));
            alerts.open_early(&series.alert, own_id.clone(), time, now);
            links.extend(appointment.links().into_iter().filter(|_| time > now));
            if let Subject::Alert(series) = &mut appointment.subject {
                series.next = next.map(Time::timestamp);
                series.opened = Some((time.timestamp(), own_id.unwrap_or_else(|| id.clone())));
            }
        }
        // A driver who has one of the streets already has to be told to wait for the alert's time.
        self.outdate_routes(|leg| leg.spray && links.contains(&leg.arc.link()));
        if !self.is_catching_up {
            self.triage(now);
        }
    }

    /// Its last time has come. An alert that does not repeat goes on as an open one, under the same id.
    pub(super) fn end_series(&mut self, series: Series, now: Time) {
        if series.repeat.is_some() {
            self.say_last_word(series.alert, Verdict::Scheduled, now);
        }
    }

    /// The times that have come stay open.
    pub(super) fn withdraw_series(&mut self, series: Series, now: Time) {
        let opened = series.opened_ahead(now).map(|(_, id)| id.to_owned());
        if let Some(id) = opened.clone().filter(|id| self.state.alerts.dismiss(id, &mut self.state.ledger) == Ok(true))
        {
            self.want_plan(Cause::Withdrawn(id), now);
        }
        if series.repeat.is_some() || opened.is_none() {
            self.say_last_word(series.alert, Verdict::Dismissed, now);
        }
    }

    fn say_last_word(&mut self, alert: WaitingAlert, verdict: Verdict, now: Time) {
        let outcome = alert.last_word(verdict);
        self.state.alerts.remember(&outcome, now);
        self.effects.push(Effect::Outcome(outcome));
    }
}
