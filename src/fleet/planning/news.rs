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
    /// Whether the fleet may now do more for any street.
    has_new_means: bool,
    puts_off_review: bool,
}

impl<'a> News<'a> {
    pub fn of(trigger: &'a Trigger, roster: &Roster, ledger: &Ledger) -> Self {
        let named = trigger.causes.iter().filter_map(|cause| roster.find(&cause.subject()).ok());
        Self {
            alerts: trigger.causes.iter().filter_map(Cause::alert).collect(),
            passes: named.flat_map(|truck| passes_of(&roster[truck], ledger)).collect(),
            has_new_means: trigger.has_new_means(),
            puts_off_review: trigger.puts_off_review(),
        }
    }

    pub fn concerns(&self, pass: Pass, due: &Due) -> bool {
        let is_helped = self.has_new_means && (due.obstacle.is_some() || !self.puts_off_review);
        is_helped || self.passes.contains(&pass) || self.alerts.iter().any(|alert| due.is_claimed_by(alert))
    }
}

/// The due passes that a truck's route has yet to serve.
pub(super) fn passes_of(truck: &Truck, ledger: &Ledger) -> impl Iterator<Item = Pass> {
    truck.course().open_legs().iter().filter(|leg| leg.spray).filter_map(|leg| ledger.served_by(leg.arc))
}
