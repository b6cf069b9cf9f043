//! The fleet's alerts: those that are open, and enough of the finished ones to recognise one that is sent again.

mod area;
mod late_reason;
mod open;
mod track_record;
mod waiting;

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

pub(super) use self::late_reason::Circumstances;
use self::open::{OpenAlert, Stage};
pub(crate) use self::track_record::PromiseFigures;
use self::track_record::TrackRecord;
pub(super) use self::waiting::WaitingAlert;
use super::ledger::Ledger;
use super::map_change::MapChange;
use super::promise::Promises;
use super::{
    Alert, Cause, Context, Effect, Event, FinishedAlert, Notice, Outcome, Pass, Refusal, Service, Time, Verdict,
};
use crate::units::Seconds;

/// A new alert is refused while this many are open.
const MOST_OPEN: usize = 1000;
/// A finished alert's id is remembered this long, so that a second copy changes nothing.
const REMEMBERED_FOR: Seconds = Seconds(2.0 * 86_400.0);
const MOST_REMEMBERED: usize = 20_000;
/// This many finished alerts are kept whole for the status, and as many dismissed ones can be restored.
const FINISHED_SHOWN: usize = 20;
/// A restored alert keeps this many bytes of its id, which leaves room in an id's 64 bytes for an ending like `-r1`.
const LONGEST_STEM: usize = 54;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Alerts {
    open: BTreeMap<String, OpenAlert>,
    /// The outcomes of the last few finished alerts, the newest first.
    finished: VecDeque<Outcome>,
    remembered: VecDeque<FinishedAlert>,
    #[serde(default)]
    pub track_record: TrackRecord,
    /// The last few dismissed alerts, as they were before the dismissal, so that a mistake can be undone.
    #[serde(default, skip_serializing_if = "VecDeque::is_empty")]
    dismissed: VecDeque<OpenAlert>,
}

/// What triage has made of an alert.
pub(super) struct Triaged {
    pub id: String,
    /// Whether it has made any street due, or more urgent.
    pub is_news: bool,
    pub has_open_streets: bool,
}

impl Alerts {
    /// Returns the outcomes of the open alerts, and then those of the last few finished ones.
    pub fn outcomes(&self) -> impl Iterator<Item = &Outcome> {
        self.open.values().map(|alert| &alert.outcome).chain(&self.finished)
    }

    pub fn has_open(&self) -> bool {
        !self.open.is_empty()
    }

    /// Opens an alert, and returns whether it is news. If a suspected alert comes again without `is_suspected`, that
    /// confirms it.
    pub fn receive(&mut self, alert: &Alert, context: &Context, now: Time) -> Result<bool, Refusal> {
        if !alert.is_suspected && self.confirm(&alert.id, alert.time.map_or(now, |time| time.max(now))).is_ok() {
            return Ok(true);
        }
        if self.knows(&alert.id) {
            return Ok(false);
        }
        if self.open.len() >= MOST_OPEN {
            return Err(Refusal::TooManyAlerts(MOST_OPEN));
        }
        self.open.insert(alert.id.clone(), OpenAlert::new(alert, context, now)?);
        Ok(true)
    }

    /// Opens an alert that was given ahead, for the window that begins at `start`.
    pub fn open_early(&mut self, waiting: &WaitingAlert, own_id: Option<String>, start: Time, now: Time) {
        let alert = waiting.open(own_id, start, now);
        self.open.entry(alert.outcome.id.clone()).or_insert(alert);
    }

    /// Undoes [`Alerts::open_early`] and sends no outcome. Returns the revision of the alert's last outcome, if it was
    /// open.
    pub fn take_back(&mut self, id: &str, ledger: &mut Ledger) -> Option<u64> {
        let alert = self.open.remove(id)?;
        ledger.release(id);
        Some(alert.outcome.revision)
    }

    /// Keeps the id of an alert that has ended, so that a second copy changes nothing.
    pub fn remember(&mut self, outcome: &Outcome, now: Time) {
        let last_word = Some((outcome.revision, outcome.verdict()));
        self.remembered.push_back(FinishedAlert { id: outcome.id.clone(), finished: now, last_word });
    }

    pub fn knows(&self, id: &str) -> bool {
        self.open.contains_key(id) || self.remembered.iter().any(|known| known.id == id)
    }

    /// Returns the answer to an alert that has come a second time, or `None` if its first outcome is still to be sent.
    pub fn repeat(&self, id: &str) -> Option<Effect> {
        match self.outcomes().find(|outcome| outcome.id == id) {
            Some(outcome) => (outcome.revision > 0).then(|| Effect::Repeat(outcome.clone())),
            None => self.remembered.iter().find(|known| known.id == id).cloned().map(Effect::RepeatFinished),
        }
    }

    pub fn confirm(&mut self, id: &str, now: Time) -> Result<(), Refusal> {
        let suspected = self.open.get_mut(id).filter(|alert| alert.stage == Stage::Suspected);
        suspected.map(|alert| alert.confirm(now)).ok_or_else(|| Refusal::NotSuspected(id.to_owned()))
    }

    /// Drops a suspected alert, or withdraws a confirmed one. Returns whether that changes the work.
    pub fn dismiss(&mut self, id: &str, ledger: &mut Ledger) -> Result<bool, Refusal> {
        let alert = self.open.get_mut(id).ok_or_else(|| Refusal::NotOpen(id.to_owned()))?;
        self.dismissed.retain(|earlier| earlier.outcome.id != id);
        self.dismissed.truncate(FINISHED_SHOWN - 1);
        self.dismissed.push_front(alert.clone());
        alert.end(Verdict::Dismissed);
        Ok(ledger.release(id))
    }

    pub fn dismiss_suspected(&mut self, id: &str, ledger: &mut Ledger) -> Result<(), Refusal> {
        if self.open.get(id).is_some_and(|alert| alert.stage != Stage::Suspected) {
            return Err(Refusal::NotSuspected(id.to_owned()));
        }
        self.dismiss(id, ledger).map(drop)
    }

    /// Makes a confirmed alert a suspected one again. Returns whether that changes the work.
    pub fn unconfirm(&mut self, id: &str, ledger: &mut Ledger, now: Time) -> Result<bool, Refusal> {
        let confirmed = self.open.get_mut(id).filter(|alert| alert.was_confirmed);
        confirmed.ok_or_else(|| Refusal::NotConfirmed(id.to_owned()))?.unconfirm(now);
        Ok(ledger.release(id))
    }

    /// Undoes a dismissal. The alert's sender has had a last outcome, so it comes back under the id that is returned.
    pub fn restore(&mut self, id: &str, now: Time) -> Result<String, Refusal> {
        if self.open.len() >= MOST_OPEN {
            return Err(Refusal::TooManyAlerts(MOST_OPEN));
        }
        let position = self.dismissed.iter().position(|alert| alert.outcome.id == id);
        let alert = position.and_then(|position| self.dismissed.remove(position));
        let alert = alert.ok_or_else(|| Refusal::NotWithdrawn(id.to_owned(), FINISHED_SHOWN))?;
        let stem = &id[..id.floor_char_boundary(LONGEST_STEM)];
        let mut ids = (1..).map(|number| format!("{stem}-r{number}"));
        let new_id = ids.find(|id| !self.knows(id)).unwrap_or_default();
        self.open.insert(new_id.clone(), alert.under_id(new_id.clone(), now));
        Ok(new_id)
    }

    pub fn assign(&mut self, id: &str, truck: Option<&str>, ledger: &mut Ledger) -> Result<(), Refusal> {
        self.open.get_mut(id).ok_or_else(|| Refusal::NotOpen(id.to_owned()))?.assign(truck, ledger);
        Ok(())
    }

    /// An alert must not wait for a truck that cannot come, so the planner chooses again for it.
    pub fn end_assignments_unless(&mut self, can_work: impl Fn(&str) -> bool, ledger: &mut Ledger) {
        for alert in self.open.values_mut() {
            if alert.outcome.assigned_to.as_deref().is_some_and(|truck| !can_work(truck)) {
                alert.assign(None, ledger);
            }
        }
    }

    pub fn triage_queued(&mut self, ledger: &mut Ledger, context: &Context, now: Time) -> Vec<Triaged> {
        let queued = self.open.iter_mut().filter(|(_, alert)| alert.stage == Stage::Queued);
        let triage = |(id, alert): (&String, &mut OpenAlert)| {
            let is_news = tracing::info_span!("triage").in_scope(|| alert.triage(ledger, context, now));
            Triaged { id: id.clone(), is_news, has_open_streets: alert.has_open_streets() }
        };
        queued.map(triage).collect()
    }

    pub fn note_sprayed(&mut self, pass: Pass, service: &Service, ledger: &mut Ledger, context: &Context) {
        for alert in self.open.values_mut() {
            alert.note_sprayed(pass, service, &mut self.track_record, ledger, context);
        }
    }

    /// Ends the alerts that have waited too long, and returns a cause to re-plan for each that had streets due.
    pub fn expire(&mut self, ledger: &mut Ledger, now: Time) -> Vec<Cause> {
        while self.remembered.len() > MOST_REMEMBERED
            || self.remembered.front().is_some_and(|oldest| now - oldest.finished > REMEMBERED_FOR)
        {
            self.remembered.pop_front();
        }
        let expire = |(id, alert): (&String, &mut OpenAlert)| {
            alert.end(alert.lapse(now)?);
            ledger.release(id).then(|| Cause::Expired(id.clone()))
        };
        self.open.iter_mut().filter_map(expire).collect()
    }

    /// Brings the alerts that are `chosen` up to date, and returns the outcomes that have changed.
    pub fn review(&mut self, chosen: impl Fn(&str) -> bool, ledger: &mut Ledger, fleet: Circumstances) -> Vec<Outcome> {
        let streets = self.open.iter().filter(|(id, _)| chosen(id)).flat_map(|(_, alert)| &alert.outcome.streets);
        let links: FxHashSet<_> = streets.filter_map(|street| street.street.link()).collect();
        let now = fleet.now;
        let promises = match links.is_empty() {
            true => Promises::default(),
            false => fleet.roster.promises_on(|link| links.contains(&link), ledger, fleet.context, now),
        };
        let review = |(_, alert): (_, &mut OpenAlert)| {
            alert.review(ledger, &promises, fleet);
            alert.publish()
        };
        let changed = self.open.iter_mut().filter(|(id, _)| chosen(id)).filter_map(review).collect();
        let ended: Vec<_> = self.open.extract_if(.., |_, alert| alert.outcome.is_final).collect();
        for (id, OpenAlert { outcome, .. }) in ended {
            if outcome.streets.iter().any(|street| street.verdict == Verdict::ExceedsTank) {
                ledger.release(&id);
            }
            ledger.record.note(outcome.raised, Event::Alert(outcome.clone()));
            self.remember(&outcome, now);
            self.finished.truncate(FINISHED_SHOWN - 1);
            self.finished.push_front(outcome);
        }
        changed
    }

    /// Fits the alerts to the present map and street list. After a change of map, no dismissal can be undone.
    pub fn reconcile(&mut self, change: &MapChange, ledger: &mut Ledger, context: &Context, notices: &mut Vec<Notice>) {
        if !change.is_none() {
            self.dismissed.clear();
        }
        self.open.values_mut().for_each(|alert| alert.reconcile(change, ledger, context, notices));
        for street in self.finished.iter_mut().flat_map(|outcome| &mut outcome.streets) {
            street.street = change.carry(&street.street);
        }
    }
}
