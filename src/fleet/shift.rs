//! When a truck may work: its own hours, within those of the cycle, less its pauses and the fleet's.

use std::ops::Range;

use super::{Cycle, Time, Timetable};
use crate::calendar::DAY;
use crate::planner::{self, Pauses, Problem};
use crate::units::Seconds;

/// If no further cycle is to come, a shift that starts this long after the present cycle did is not planned until it
/// starts.
const PLANNED_AHEAD: Seconds = Seconds(12.0 * 3600.0);

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Shift {
    pub starts: Time,
    pub ends: Option<Time>,
    /// The pauses of the days around the shift, in seconds since the epoch.
    pauses: Pauses,
}

impl Shift {
    /// The shift that `listed` is in at `now`, or has yet to begin in this cycle, or else one that is over.
    pub fn of(
        listed: Option<&planner::Truck>,
        cycle: &Cycle,
        problem: &Problem,
        timetable: Option<&Timetable>,
        now: Time,
    ) -> Self {
        let unlisted = planner::Truck::parked(String::new(), planner::DepotId(0));
        let truck = listed.unwrap_or(&unlisted);
        let cycle_ends = timetable.and_then(|timetable| end_of(cycle, timetable));
        let (mut shift, mut pauses) = match timetable.zip(problem.starts_at) {
            Some((timetable, time_zero)) => {
                let next = timetable.next_after(cycle.started).unwrap_or(cycle.started + PLANNED_AHEAD);
                let days = timetable.days_around(now).map(|day| {
                    Self::from_file(truck, problem, |time| timetable.moment(day, time_zero, time).unwrap_or_default())
                });
                Self::choose(days.collect(), next, now)
            }
            None if cycle.number == 0 => Default::default(),
            None => Self::from_file(truck, problem, |time| cycle.started + time),
        };
        if let Some(timetable) = timetable {
            pauses.extend(timetable.pauses.iter().flat_map(|&period| timetable.occurrences(period, now)));
        }
        let is_free = timetable.is_some_and(|timetable| shift.is_on_a_free_day(truck, cycle, timetable, now));
        // On a day off, the shift is over as soon as the cycle starts.
        let ends_for_day_off = is_free.then_some(cycle.started);
        shift.ends = [shift.ends, cycle_ends, ends_for_day_off].into_iter().flatten().reduce(Time::min);
        shift.pauses = pauses.into_iter().map(|pause| Seconds(pause.start.0)..Seconds(pause.end.0)).collect();
        shift
    }

    /// Whether the fleet or the truck has the day off. Work over midnight belongs to the day on which its cycle began.
    fn is_on_a_free_day(&self, truck: &planner::Truck, cycle: &Cycle, timetable: &Timetable, now: Time) -> bool {
        let has_own_hours = self.ends.is_some() && self.starts > Time::default();
        let at_work = if has_own_hours { self.starts } else { now };
        let is_of_the_cycle = end_of(cycle, timetable).is_some() || at_work - cycle.started < PLANNED_AHEAD;
        let day = timetable.date_of(if is_of_the_cycle { cycle.started } else { at_work });
        let is_ordered = cycle.is_commanded && is_of_the_cycle;
        truck.days_off.contains(day) || timetable.is_day_off(day) && !is_ordered
    }

    /// Returns a truck's shift and pauses as the problem file has them. `moment` converts the file's times to the
    /// clock's.
    fn from_file(
        truck: &planner::Truck,
        problem: &Problem,
        moment: impl Fn(Seconds) -> Time,
    ) -> (Self, Vec<Range<Time>>) {
        // In a file that was written for a re-plan, `ready_s` is no part of a truck's hours.
        let has_hours = !truck.is_under_way() && (problem.starts_at.is_some() || problem.until_of(truck).is_some());
        let starts = if has_hours { moment(truck.ready) } else { Time::default() };
        let pauses = problem.pauses_of(truck).iter().map(|pause| moment(pause.start)..moment(pause.end));
        (Self { starts, ends: problem.until_of(truck).map(&moment), pauses: Pauses::default() }, pauses.collect())
    }

    /// Chooses the shift for `now` among a truck's shifts on consecutive days, and returns it with the pauses of all.
    fn choose(days: Vec<(Self, Vec<Range<Time>>)>, next_cycle: Time, now: Time) -> (Self, Vec<Range<Time>>) {
        let is_ahead = |shift: &&Self| shift.starts <= now || shift.starts < next_cycle;
        let is_open = |shift: &&Self| shift.ends.unwrap_or(shift.starts + DAY) > now;
        let shifts = days.iter().map(|(shift, _)| shift).filter(is_ahead);
        let shift = shifts.clone().find(is_open).or(shifts.into_iter().next_back()).cloned().unwrap_or_default();
        (shift, days.into_iter().flat_map(|(_, pauses)| pauses).collect())
    }

    pub fn is_over(&self, now: Time) -> bool {
        self.ends.is_some_and(|ends| ends <= now)
    }

    pub fn pauses(&self) -> impl Iterator<Item = Range<Time>> {
        self.pauses.iter().map(|pause| Time(pause.start.0)..Time(pause.end.0))
    }

    /// Returns the times after `sent` at which the shift starts, pauses, goes on and ends. They are rounded to whole
    /// seconds, as in a route.
    pub(super) fn moments(&self, sent: Time) -> Vec<Time> {
        let pauses = self.pauses().filter(|pause| pause.start < sent + DAY).flat_map(|pause| [pause.start, pause.end]);
        let moments = [self.starts].into_iter().chain(pauses).chain(self.ends);
        moments.map(|time| Time(time.0.round())).filter(|&time| time > sent).collect()
    }

    pub fn is_pausing(&self, now: Time) -> bool {
        self.pauses().any(|pause| pause.contains(&now))
    }

    /// The end of the last pause to begin by `now`.
    pub fn paused_until(&self, now: Time) -> Option<Time> {
        self.pauses().take_while(|pause| pause.start <= now).last().map(|pause| pause.end)
    }

    /// Returns the working time between two moments, which is negative if `to` is the earlier.
    pub fn span(&self, from: Time, to: Time) -> Seconds {
        self.pauses.working(Seconds(to.0)) - self.pauses.working(Seconds(from.0))
    }

    /// The moment that lies this much working time after `time`, or before it.
    pub fn after(&self, time: Time, span: Seconds) -> Time {
        Time(self.pauses.wall(self.pauses.working(Seconds(time.0)) + span).0)
    }

    /// The pauses that are not over, as the planner is to see them.
    pub(super) fn pauses_from(&self, now: Time) -> Pauses {
        self.pauses().filter(|pause| pause.end > now).map(|pause| pause.start - now..pause.end - now).collect()
    }
}

/// Returns when a cycle ends. One that a command starts outside the timetable's hours has no end. Before the first
/// cycle, the fleet keeps to those hours as if it had always run.
fn end_of(cycle: &Cycle, timetable: &Timetable) -> Option<Time> {
    timetable.end_of_latest(cycle.started).filter(|&ends| ends > cycle.started || cycle.number == 0)
}
