//! Which passes a plan's causes are about. Earlier plans have done what they could for all others, so a re-plan does
//! not start from those, however late they are.

use rustc_hash::FxHashSet;

use super::trigger::Trigger;
use crate::fleet::ledger::{Due, Ledger};
use crate::fleet::roster::Roster;
use crate::fleet::{Cause, Pass};

pub(super) struct News<'a> {
    alerts: Vec<&'a str>,
    /// The alerts that the plan's draft has had its search for.
    searched_alerts: Vec<&'a str>,
    /// These are in the routes of the trucks that the causes name.
    passes: FxHashSet<Pass>,
    /// Whether the fleet may now do more for any street.
    has_new_means: bool,
    puts_off_review: bool,
}

impl<'a> News<'a> {
    pub fn of(trigger: &'a Trigger, roster: &Roster, ledger: &Ledger) -> Self {
        let named = trigger.news().filter_map(|cause| roster.find(&cause.subject()).ok());
        Self {
            alerts: trigger.news().filter_map(Cause::alert).collect(),
            searched_alerts: trigger.draft.searched_for.iter().filter_map(Cause::alert).collect(),
            passes: named.flat_map(|truck| ledger.served_along(roster[truck].course().open_legs())).collect(),
            has_new_means: trigger.has_new_means(),
            puts_off_review: trigger.puts_off_review(),
        }
    }

    /// Whether an earlier plan has done what it could for a pass, and nothing has happened that calls for more.
    pub fn is_reviewed(&self, pass: Pass, due: &Due) -> bool {
        let was_searched_for = || self.searched_alerts.iter().any(|alert| due.is_claimed_by(alert));
        (due.was_reviewed() || was_searched_for()) && !self.concerns(pass, due)
    }

    fn concerns(&self, pass: Pass, due: &Due) -> bool {
        let is_helped = self.has_new_means && (due.obstacle.is_some() || !self.puts_off_review);
        is_helped || self.passes.contains(&pass) || self.alerts.iter().any(|alert| due.is_claimed_by(alert))
    }
}
