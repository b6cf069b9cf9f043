//! Takes alerts in, and tells what becomes of them.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use serde::{Deserialize, Serialize};

use super::Dispatcher;
use crate::fleet::alert::Assignments;
use crate::fleet::ledger::Pass;
use crate::fleet::{Alert, Cause, Effect, Outcome, Refusal, Service, Time};
use crate::units::Seconds;

const MOST_OPEN: usize = 1000;
/// An alert is followed for this long after its window. Its streets stay due.
const FOLLOWED_FOR: Seconds = Seconds(86_400.0);
const SUSPECTED_FOR: Seconds = Seconds(4.0 * 3600.0);
/// A finished alert's id is remembered this long, so that a second copy changes nothing.
const REMEMBERED_FOR: Seconds = Seconds(2.0 * 86_400.0);
const MOST_REMEMBERED: usize = 20_000;
const FINISHED_SHOWN: usize = 20;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::fleet) struct Alerts {
    pub open: BTreeMap<String, Outcome>,
    /// The open alerts that have had a street sprayed since their last outcome.
    untold: BTreeSet<String>,
    /// The last few that are finished, the newest first.
    pub finished: VecDeque<Outcome>,
    remembered: VecDeque<(String, Time)>,
}

impl Alerts {
    pub fn note_sprayed(&mut self, pass: Pass, service: &Service) {
        for outcome in self.open.values_mut() {
            if outcome.note_sprayed(pass, service) {
                self.untold.insert(outcome.id.clone());
            }
        }
    }
}

impl Dispatcher {
    /// Its deadline runs from `now`. Returns whether it is new.
    pub fn handle_alert(&mut self, alert: &Alert, now: Time) -> Result<bool, Refusal> {
        if !alert.is_suspected && self.state.alerts.open.get(&alert.id).is_some_and(|known| known.suspicion.is_some()) {
            return self.confirm(&alert.id, now).map(|()| true);
        }
        let alerts = &self.state.alerts;
        if alerts.open.contains_key(&alert.id) || alerts.remembered.iter().any(|(id, _)| *id == alert.id) {
            let known =
                alerts.open.get(&alert.id).or_else(|| alerts.finished.iter().find(|known| known.id == alert.id));
            self.effects.extend(known.filter(|known| known.revision > 0).cloned().map(Effect::Repeat));
            return Ok(false);
        }
        if alerts.open.len() >= MOST_OPEN {
            return Err(Refusal::TooManyAlerts(MOST_OPEN));
        }
        self.open_alert(alert, 0, now).map(|()| true)
    }

    /// `revision` is that of the last outcome under its id.
    pub(super) fn open_alert(&mut self, alert: &Alert, revision: u64, now: Time) -> Result<(), Refusal> {
        let triage = || Outcome::triage(alert, &mut self.state.ledger, (&self.district, &self.policy), now);
        let (outcome, is_news) = tracing::info_span!("triage").in_scope(triage)?;
        let has_work = !alert.is_suspected && outcome.streets.iter().any(|street| !street.is_final);
        self.state.alerts.open.insert(alert.id.clone(), Outcome { revision, ..outcome });
        // Streets that an earlier alert made as urgent need no new plan, only the one under way.
        if is_news || has_work && self.is_planning() {
            self.plan_afresh(Cause::Alert(alert.id.clone()), now);
        } else {
            self.review_alerts(now);
        }
        Ok(())
    }

    /// Publishes the outcomes that have changed, except for alerts that await their first plan.
    pub(super) fn review_alerts(&mut self, now: Time) {
        let state = &mut self.state;
        let alerts = &mut state.alerts;
        while alerts.remembered.len() > MOST_REMEMBERED
            || alerts.remembered.front().is_some_and(|&(_, time)| now - time > REMEMBERED_FOR)
        {
            alerts.remembered.pop_front();
        }
        if alerts.open.is_empty() {
            return;
        }
        let mut assignments = Assignments::new();
        for truck in state.trucks.iter().filter(|truck| truck.absence.is_none()) {
            let delay = truck.delay();
            for leg in truck.open_legs().iter().rev().filter(|leg| leg.spray) {
                assignments
                    .extend(state.ledger.served_by(leg.arc).map(|pass| (pass, (truck.id.as_str(), leg.enter + delay))));
            }
        }
        let causes = state.need.iter().chain(&state.in_hand).flat_map(|need| &need.causes);
        let awaiting: BTreeSet<&str> = causes.filter_map(Cause::alert).collect();
        for outcome in alerts.open.values_mut().filter(|outcome| !awaiting.contains(outcome.id.as_str())) {
            if outcome.suspicion.is_some() && now - outcome.raised > SUSPECTED_FOR {
                outcome.dismiss();
            }
            let has_changed = outcome.review(&state.ledger, &assignments) | alerts.untold.remove(&outcome.id);
            outcome.is_final = outcome.streets.iter().all(|street| street.is_final) || now - outcome.due > FOLLOWED_FOR;
            if has_changed || outcome.is_final || outcome.revision == 0 {
                outcome.revision += 1;
                self.effects.push(Effect::Outcome(outcome.clone()));
            }
        }
        for (id, outcome) in alerts.open.extract_if(.., |_, outcome| outcome.is_final) {
            alerts.remembered.push_back((id, now));
            alerts.finished.truncate(FINISHED_SHOWN - 1);
            alerts.finished.push_front(outcome);
        }
    }
}
