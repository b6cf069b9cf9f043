//! The dispatcher's part in an alert's life: it takes the alert in, asks for a plan, takes the answer, and tells the
//! outcome.

use super::Dispatcher;
use crate::fleet::alerts::Circumstances;
use crate::fleet::planning::{Fleet, Planning};
use crate::fleet::{Alert, Cause, Effect, Notice, Refusal, State, Time};
use crate::planner::Answer;

impl Dispatcher {
    /// Its deadline runs from `now`. Returns whether it is new.
    pub fn handle_alert(&mut self, alert: &Alert, now: Time) -> Result<bool, Refusal> {
        let is_waiting = self.state.appointments.series(&alert.id).is_some();
        if !is_waiting && !self.state.alerts.knows(&alert.id) && self.take_alert_ahead(alert, now)? {
            self.publish_outcomes(|id| id == alert.id, now);
            return Ok(true);
        }
        if is_waiting || !self.state.alerts.receive(alert, &self.context, now)? {
            self.repeat_outcome(&alert.id);
            return Ok(false);
        }
        if !self.is_catching_up {
            self.triage(now);
        }
        self.publish_outcomes(|id| id == alert.id, now);
        Ok(true)
    }

    /// Tells an alert's outcome again. Returns whether there is such an alert.
    pub fn repeat_outcome(&mut self, alert: &str) -> bool {
        let is_known = self.state.alerts.knows(alert);
        let waiting = self.state.appointments.series(alert).filter(|_| !is_known);
        self.effects.extend(self.state.alerts.repeat(alert));
        self.effects.extend(waiting.map(|series| Effect::Repeat(series.alert.outcome().clone())));
        is_known || waiting.is_some()
    }

    pub(super) fn triage(&mut self, now: Time) {
        for alert in self.state.alerts.triage_queued(&mut self.state.ledger, &self.context, now) {
            // Streets that an earlier alert made as urgent need no new plan, only the one under way.
            if alert.is_news || alert.has_open_streets && self.state.planning.is_busy() {
                self.want_plan(Cause::Alert(alert.id), now);
            }
        }
        self.keep_no_spray_hours(now);
    }

    /// Starts a plan if one is wanted. Inputs that came together are thus planned together.
    pub fn take_effects(&mut self, now: Time) -> Vec<Effect> {
        let road_changes = self.briefing.road_changes(&self.closed, &self.state.ledger, &self.context);
        if !road_changes.is_empty() {
            self.effects.push(Effect::Tell(road_changes));
        }
        while self.state.planning.is_due() && !self.is_catching_up {
            self.follow_outages(now);
            // A truck that is off its route is planned from scratch, so its past must be closed first.
            let roster = &self.state.roster;
            let astray: Vec<usize> =
                roster.indices().filter(|&index| roster[index].course().progress().is_none()).collect();
            self.state.observe_each(
                &astray,
                |observation| observation.settle(),
                &self.context,
                &mut self.frontier,
                &mut self.effects,
            );
            self.plan(|planning, fleet| planning.start(fleet, now));
            // A search must not wait for this, and the alerts are reviewed when it ends.
            if !self.state.planning.is_searching() {
                self.review_alerts(now);
            }
        }
        let effects = std::mem::take(&mut self.effects).into_iter().map(|effect| match effect {
            Effect::Route(order) => Effect::Route(self.with_cause_labels(order)),
            other => other,
        });
        effects.collect()
    }

    /// The answer to the latest open [`Effect::Plan`]; `None` if the planner failed.
    pub fn handle_plan(&mut self, answer: Option<&Answer>, now: Time) {
        self.follow_outages(now);
        self.plan(|planning, fleet| planning.finish(answer, fleet, now));
        self.review_trucks(now);
        self.review_alerts(now);
    }

    /// No route is made from a place that a fix in waiting has already outdated.
    fn follow_outages(&mut self, now: Time) {
        for index in self.state.roster.indices() {
            self.observe(index, now, |observation| observation.follow_outage());
        }
    }

    fn plan(&mut self, step: impl FnOnce(&mut Planning, &mut Fleet)) {
        let State { roster, ledger, planning, .. } = &mut self.state;
        let briefing = &mut self.briefing;
        step(planning, &mut Fleet { roster, ledger, briefing, context: &self.context, effects: &mut self.effects });
    }

    pub(super) fn want_plan(&mut self, cause: Cause, now: Time) {
        self.state.planning.want(cause, &self.context.policy, &mut self.effects, now);
    }

    /// Brings each truck's availability up to date, and wants a plan if the last one no longer fits.
    pub(super) fn review_trucks(&mut self, now: Time) {
        let feed_heard = self.state.roster.feed_heard();
        for truck in self.state.roster.iter_mut() {
            let before = truck.availability().workload(now);
            truck.review_availability(feed_heard, &self.context, now);
            if truck.availability().workload(now) != before {
                self.effects.push(Effect::Notice(Notice::Availability(truck.id.clone(), truck.state(now))));
            }
        }
        let State { roster, alerts, ledger, .. } = &mut self.state;
        alerts
            .end_assignments_unless(|id| roster.find(id).is_ok_and(|truck| roster[truck].can_take_alerts(now)), ledger);
        if !self.is_catching_up {
            self.plan(|planning, fleet| planning.compare(fleet, now));
        }
    }

    pub(super) fn review_alerts(&mut self, now: Time) {
        if !self.is_catching_up && self.state.alerts.has_open() {
            self.publish_outcomes(|_| true, now);
        }
    }

    /// Publishes the outcomes that have changed, except for alerts that await their first plan.
    pub(super) fn publish_outcomes(&mut self, chosen: impl Fn(&str) -> bool, now: Time) {
        let State { roster, ledger, alerts, planning, .. } = &mut self.state;
        let (awaiting, fleet) = (planning.alerts_awaiting(), Circumstances { roster, context: &self.context, now });
        let outcomes = alerts.review(|id| chosen(id) && !awaiting.contains(id), ledger, fleet);
        self.effects.extend(outcomes.into_iter().map(Effect::Outcome));
    }
}
