//! Has alerts wait while their streets may not be sprayed. The list's own claims have windows that keep clear of that.

use super::Dispatcher;
use crate::fleet::ledger::Due;
use crate::fleet::{Cause, Pass, Time};
use crate::units::Seconds;

/// This long before the hours begin, a street waits for their end unless a truck is sure to have begun it by then.
const LAST_CALL: Seconds = Seconds(900.0);

impl Dispatcher {
    pub(super) fn keep_no_spray_hours(&mut self, now: Time) {
        if !self.state.alerts.has_open() || !self.context.district.has_no_spray_hours {
            return;
        }
        let alerted = self.state.ledger.all_due().filter(|(_, due)| due.has_alerts());
        let barred: Vec<(Pass, Time)> =
            alerted.filter_map(|(pass, due)| Some((pass, self.has_to_wait_until(pass, due, now)?))).collect();
        for &(pass, until) in &barred {
            self.state.ledger.due_mut(pass).into_iter().for_each(|due| due.barred_until = Some(until));
        }
        if self.outdate_routes(|leg| leg.spray && barred.iter().any(|(pass, _)| pass.link == leg.arc.link())) {
            self.want_plan(Cause::HoursOver, now);
        }
    }

    /// `None` if it need not wait, or waits that long already.
    fn has_to_wait_until(&self, pass: Pass, due: &Due, now: Time) -> Option<Time> {
        let spells = &self.context.district.listed(pass)?.no_spray_hours;
        let times = self.context.policy.timetable_or_utc().times_of(spells, now);
        let wanted_from = due.first_opening().max(now);
        let hours = times.into_iter().find(|hours| hours.end > wanted_from)?;
        if wanted_from < hours.start - LAST_CALL || due.barred_until >= Some(hours.end) {
            return None;
        }
        let promises = self.state.roster.promises_on(|link| link == pass.link, &self.state.ledger, &self.context, now);
        let is_in_time =
            promises.get(&pass).and_then(|promise| promise.latest).is_some_and(|latest| latest < hours.start);
        (!is_in_time).then_some(hours.end)
    }
}
