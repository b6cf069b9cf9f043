//! The passes that a named programme adds to the present cycle.

use super::Ledger;
use super::due::ListClaim;
use crate::calendar::ProgrammeName;
use crate::fleet::programme::{Agenda, Window};
use crate::fleet::{Context, Pass, Time};
use crate::units::Seconds;

/// A pass with less time left than this is not added, for it would only be missed.
const LEAST_TIME: Seconds = Seconds(1800.0);

impl Ledger {
    /// A programme adds its passes once to each cycle. One whose street is due already waits until the fleet has done its
    /// round. Returns whether any was added.
    pub fn add_programme(&mut self, name: ProgrammeName, context: &Context, now: Time) -> bool {
        let cycle = &self.record.current;
        let timetable = context.policy.timetable.as_ref();
        let has_cycles = timetable.is_some_and(|timetable| !timetable.cycles.is_empty());
        // The timetable's own cycles have all of the day's passes among them.
        let is_additional = has_cycles && cycle.is_commanded;
        let has_time = |ends: Option<Time>| ends.is_none_or(|ends| ends - now >= LEAST_TIME);
        if cycle.number == 0 || is_additional || !has_time(cycle.ends) || !self.programmes.insert(name) {
            return false;
        }
        let mut agenda = Agenda::new(timetable, if has_cycles { cycle.started } else { now }, false);
        // With a booking of its own, the claim is kept through a restart although the cycle has sprayed its street.
        let booking = Some(self.record.current_booking());
        let started = cycle.started;
        let claim = |window: Window| ListClaim { booking, programme: Some(name), ..ListClaim::new(started, window) };
        let mut has_added = false;
        for (demand, phase) in context.district.programme() {
            let pass = Pass::from(demand);
            let windows = agenda.adds(name, demand, phase).into_iter();
            for window in windows.filter(|window| now == started || has_time(window.closes)) {
                match self.due.get(pass).and_then(|due| due.listed) {
                    Some(_) => self.deferred.push((pass, claim(window))),
                    None => self.make_due(pass, context, now).listed = Some(claim(window)),
                }
                has_added = true;
            }
        }
        self.note_next_close();
        has_added
    }

    /// Takes back the passes of a programme that are not made yet. Those whose time is over stay, and count as missed.
    /// Returns whether a route may have had any.
    pub fn drop_programme(&mut self, name: ProgrammeName, now: Time) -> bool {
        if self.record.current.ends.is_some_and(|ends| ends <= now) {
            return false;
        }
        let is_dropped = |claim: &ListClaim| claim.programme == Some(name);
        self.deferred.retain(|(_, claim)| !is_dropped(claim));
        let mut had_any = false;
        for (_, due) in self.due.chosen_mut(|_, due| due.listed.as_ref().is_some_and(is_dropped)) {
            due.listed = None;
            had_any = true;
        }
        self.drop_unclaimed();
        self.note_next_close();
        had_any
    }
}
