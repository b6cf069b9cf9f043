//! Which passes a plan's causes are about. Earlier plans have done what they could for all others, so a re-plan does
//! not start from those, however late they are.

use rustc_hash::FxHashSet;

use super::trigger::Trigger;
use crate::fleet::ledger::{Due, Ledger};
use crate::fleet::roster::Roster;
use crate::fleet::truck::Truck;
use crate::fleet::{Cause, Pass};

pub(super) struct News<'a> {
    alerts: Vec<&'a str>,
    /// These are in the routes of the trucks that the causes name.
    passes: FxHashSet<Pass>,
    is_about_all: bool,
}

impl<'a> News<'a> {
    pub fn of(trigger: &'a Trigger, roster: &Roster, ledger: &Ledger) -> Self {
        let named = trigger.causes.iter().filter_map(|cause| roster.find(&cause.subject()).ok());
        Self {
            alerts: trigger.causes.iter().filter_map(Cause::alert).collect(),
            passes: named.flat_map(|truck| passes_of(&roster[truck], ledger)).collect(),
            is_about_all: trigger.causes.iter().any(Cause::may_help_any_street),
        }
    }

    pub fn concerns(&self, pass: Pass, due: &Due) -> bool {
        self.is_about_all || self.passes.contains(&pass) || self.alerts.iter().any(|alert| due.is_claimed_by(alert))
    }
}

/// The due passes that a truck's route has yet to serve.
pub(super) fn passes_of(truck: &Truck, ledger: &Ledger) -> impl Iterator<Item = Pass> {
    truck.course().open_legs().iter().filter(|leg| leg.spray).filter_map(|leg| ledger.served_by(leg.arc))
}
