//! An alert that was given ahead, while it waits in the calendar.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::open::OpenAlert;
use crate::fleet::ledger::Ledger;
use crate::fleet::map_change::MapChange;
use crate::fleet::{Alert, Context, Notice, Outcome, Refusal, Time, Verdict};

const NO_CYCLE: &str = "no cycle runs at that time, so it will wait for the next one, and may be late or expire";

/// It has found its streets, and has no claim on them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::fleet) struct WaitingAlert(OpenAlert);

impl WaitingAlert {
    pub fn new(alert: &Alert, context: &Context, now: Time) -> Result<Self, Refusal> {
        let mut waiting = OpenAlert::new(alert, context, now)?;
        waiting.outcome.open_streets().for_each(|street| street.verdict = Verdict::Scheduled);
        Ok(Self(waiting))
    }

    pub fn outcome(&self) -> &Outcome {
        &self.0.outcome
    }

    /// The alert has had outcomes up to this revision while it was open.
    pub fn go_on_from(&mut self, revision: u64) {
        self.0.outcome.revision = revision;
    }

    /// Its sender is warned if no truck will be at work at its time.
    pub fn note_whether_the_fleet_works(&mut self, is_working: bool) {
        let notes = &mut self.0.outcome.assumed;
        let others = notes.split("; ").filter(|&note| !note.is_empty() && note != NO_CYCLE);
        *notes = others.chain((!is_working).then_some(NO_CYCLE)).join("; ");
    }

    /// Its next outcome, which says that its window begins at `start`.
    pub fn tell(&mut self, start: Time) -> Outcome {
        let outcome = &mut self.0.outcome;
        outcome.due = start + (outcome.due - outcome.raised);
        outcome.raised = start;
        outcome.revision += 1;
        outcome.clone()
    }

    pub fn last_word(mut self, verdict: Verdict) -> Outcome {
        self.0.end(verdict);
        Outcome { revision: self.0.outcome.revision + 1, is_final: true, ..self.0.outcome }
    }

    /// One of several times has an id of its own, and counts its outcomes from the start.
    pub(super) fn open(&self, own_id: Option<String>, start: Time, now: Time) -> OpenAlert {
        let mut alert = self.0.for_time(start, now);
        if let Some(id) = own_id {
            alert.outcome = Outcome { id, revision: 0, ..alert.outcome };
        }
        alert
    }

    pub fn reconcile(&mut self, change: &MapChange, ledger: &mut Ledger, context: &Context, notices: &mut Vec<Notice>) {
        self.0.reconcile(change, ledger, context, notices);
    }
}
