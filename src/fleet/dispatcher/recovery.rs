//! Going on from a state that does not fit the present: it is ahead of the clock, months old, or from a backup.

use super::Dispatcher;
use crate::calendar::DAY;
use crate::fleet::redating::{RedatingError, latest_up_to, redated};
use crate::fleet::{Cause, Edits, Effect, Refusal, Time};
use crate::units::Seconds;

/// What was learnt fades as the fleet works. A stop counts for a week at most, which is as long as a driver's pace is
/// remembered. So streets keep their times through a winter, and through a clock that is a year ahead.
const LONGEST_STOP_COUNTED: Seconds = Seconds(7.0 * DAY.0);
/// A version counts milliseconds since 1970, so no worker has issued one above this, which lies in the year 10000.
const HIGHEST_VERSION: u64 = 253_402_300_800_000;
/// A terminal that makes its versions up gets a new route no more often than one that is behind gets its own again.
const OUTDO_EVERY: Seconds = Seconds(10.0);

impl Dispatcher {
    /// When the present cycle started or the last route was sent, whichever was later.
    ///
    /// An earlier release that was started with the right time again stored that time beside events of the wrong one.
    pub fn last_event(&self) -> Time {
        let sent = self.state.roster.iter().map(|truck| truck.terminal.sent);
        sent.fold(self.state.ledger.record.current.started, Time::max)
    }

    /// The state is of the time `stored`, and the clock now shows the earlier time `now`.
    ///
    /// Times in the past stay as they are, and times that now lie in the future move back as far as the clock has.
    pub fn set_clock_back(&mut self, stored: Time, now: Time) -> Result<(), RedatingError> {
        let jump = stored - now;
        let last_to_stay = latest_up_to(&self.state, now)?;
        let state = redated(&self.state, move |time| {
            // The fixes and the steps of one trip must keep their order, so none may move past one that stays. A trip
            // lies within a day, so after a longer jump the last day's times all move together.
            let moves_with_its_day = jump > DAY && time > stored - DAY;
            if time <= now {
                time
            } else if moves_with_its_day {
                time - jump
            } else {
                (time - jump).max(last_to_stay)
            }
        })?;
        let earlier_effects = std::mem::take(&mut self.effects);
        self.resume(state, &Edits::None, now);
        self.effects.splice(0..0, earlier_effects);

        // Terminals and the senders of alerts were told times on the other clock.
        for truck in self.state.roster.iter_mut().filter(|truck| truck.terminal.version > 0) {
            truck.reissue(|_| true, &[Cause::Clock], &self.context.district, now);
            self.effects.push(Effect::Route(truck.order(&self.context)));
        }
        let repeats = self.state.open_alerts().filter_map(|alert| self.state.alerts.repeat(&alert.id));
        self.effects.extend(repeats);
        if self.state.roster.iter().any(|truck| truck.trip.is_some()) {
            self.want_plan(Cause::Clock, now);
        }
        Ok(())
    }

    /// No worker has run the fleet from `stored` until `now`.
    pub fn note_stop(&mut self, stored: Time, now: Time) -> Result<(), RedatingError> {
        let counted_from = now - LONGEST_STOP_COUNTED;
        if stored < counted_from {
            let not_counted = counted_from - stored;
            self.state.learning = redated(&self.state.learning, move |time| (time + not_counted).min(counted_from))?;
        }
        Ok(())
    }

    /// A terminal says that it holds this version. If that is above the last one that the state knows of, the terminal
    /// would ignore the routes to come, so it is sent its route under a version that is higher still.
    pub fn outdo_unknown_route(&mut self, truck: &str, held: u64, now: Time) -> Result<(), Refusal> {
        let terminal = &self.state.roster[self.state.roster.find(truck)?].terminal;
        let is_unknown = terminal.version > 0 && held > terminal.version && held < HIGHEST_VERSION;
        if is_unknown && !self.is_catching_up && now - terminal.sent >= OUTDO_EVERY {
            self.outdo_route(truck, held, now)?;
        }
        Ok(())
    }

    /// Returns how many links there were.
    pub fn revoke_driver_links(&mut self) -> usize {
        self.state.roster.iter_mut().filter_map(|truck| truck.driver.link.take()).count()
    }
}
