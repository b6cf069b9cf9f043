//! A fleet's calendar, in local time: on which days it works, when cycles start and end, and when trucks stand still.
//! The worker, `week` and `solve --day` all ask this one.

use std::ops::Range;

use itertools::Itertools;
use jiff::civil;
use jiff::tz::{AmbiguousOffset, TimeZone};

use super::Time;
use crate::calendar::{DAY, DayKind, Period, Spell, WorkingDays, dates_from};
use crate::units::Seconds;

/// The next cycle is looked for this many days ahead. A fleet with a longer break has none.
const LONGEST_BREAK: usize = 800;

/// When a cycle starts, and when its trucks have to be home.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CycleTimes {
    pub start: civil::Time,
    pub end: Option<civil::Time>,
}

impl From<civil::Time> for CycleTimes {
    fn from(start: civil::Time) -> Self {
        Self { start, end: None }
    }
}

/// One cycle on one day.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Slot {
    /// The local date on which the cycle starts.
    pub date: civil::Date,
    pub starts: Time,
    /// The cycle's own end or the next cycle's start, whichever is first. A cycle with no end of its own ends at
    /// midnight at the latest.
    pub ends: Time,
    /// Whether trucks may work on after `ends`.
    pub is_open_ended: bool,
}

/// The start of one cycle on one day, and its end if the timetable gives one.
#[derive(Clone, Copy)]
struct CycleRun {
    start: Time,
    end: Option<Time>,
}

#[derive(Clone, Debug)]
pub(crate) struct Timetable {
    pub zone: TimeZone,
    /// The cycles of a working day. If there are none, one cycle starts when the fleet first runs, and others by
    /// command.
    pub cycles: Vec<CycleTimes>,
    /// The fleet's breaks and no-spray hours.
    pub pauses: Vec<Period>,
    pub working_days: WorkingDays,
}

impl Timetable {
    pub fn of_cycles(zone: TimeZone, cycles: impl IntoIterator<Item = impl Into<CycleTimes>>) -> Self {
        Self { cycles: cycles.into_iter().map(Into::into).collect(), ..Self::without_cycles(zone) }
    }

    pub fn without_cycles(zone: TimeZone) -> Self {
        Self { zone, cycles: Vec::new(), pauses: Vec::new(), working_days: WorkingDays::default() }
    }

    pub fn is_day_off(&self, date: civil::Date) -> bool {
        self.working_days.kind_of(date) == DayKind::Off
    }

    pub fn date_of(&self, moment: Time) -> civil::Date {
        self.zone.to_datetime(moment.timestamp()).date()
    }

    /// The days from two before that of `moment` to three after it.
    pub(super) fn days_around(&self, moment: Time) -> impl Iterator<Item = civil::Date> {
        dates_from(self.date_of(moment - DAY * 2.0)).take(6)
    }

    /// The moment at which the clock shows `later` after `time` on `day`. One that the clocks skip
    /// moves forward with them, and one that they repeat is the first.
    pub(super) fn moment(&self, day: civil::Date, time: civil::Time, later: Seconds) -> Option<Time> {
        let shown = day.to_datetime(time).checked_add(jiff::SignedDuration::try_from_secs_f64(later.0).ok()?).ok()?;
        self.zone.to_timestamp(shown).ok().map(Time::from)
    }

    /// The times around `moment` that `period` stands for.
    pub(super) fn occurrences(&self, period: Period, moment: Time) -> impl Iterator<Item = Range<Time>> {
        self.days_around(moment).filter_map(move |day| self.period_on(day, period))
    }

    pub(super) fn period_on(&self, day: civil::Date, period: Period) -> Option<Range<Time>> {
        Some(self.moment(day, period.from, Seconds::ZERO)?..self.moment(day, period.from, period.length())?)
    }

    /// The times around `moment` that these spells stand for, in order. A spell with no hours takes its whole day.
    pub(super) fn times_of(&self, spells: &[Spell], moment: Time) -> Vec<Range<Time>> {
        let whole_day = Period { from: civil::Time::midnight(), to: civil::Time::midnight() };
        let on = |day| {
            let spells = spells.iter().filter(move |spell| spell.holds_on(day));
            spells.filter_map(move |spell| self.period_on(day, spell.hours.unwrap_or(whole_day)))
        };
        joined(self.days_around(moment).flat_map(on))
    }

    /// The cycles of the days around `moment`, in order.
    pub(super) fn slots_around(&self, moment: Time) -> Vec<Slot> {
        let mut runs: Vec<_> = self.runs_around(moment).collect();
        runs.sort_by(|a, b| a.start.0.total_cmp(&b.start.0));
        runs.dedup_by_key(|run| run.start);
        let next_starts = runs.iter().skip(1).map(|run| Some(run.start)).chain([None]);
        runs.iter().zip(next_starts).map(|(run, next)| self.slot(run.start, run.end, next)).collect()
    }

    pub fn slots_on(&self, date: civil::Date) -> Vec<Slot> {
        let noon = self.moment(date, civil::Time::midnight(), DAY / 2.0).unwrap_or_default();
        self.slots_around(noon).into_iter().filter(|slot| slot.date == date).collect()
    }

    /// Returns the slot of a cycle that starts at a time which is not in the timetable.
    pub(super) fn slot_from(&self, start: Time) -> Slot {
        self.slot(start, self.end_of_latest(start).filter(|&end| end > start), self.next_after(start))
    }

    fn slot(&self, starts: Time, end: Option<Time>, next_start: Option<Time>) -> Slot {
        let date = self.date_of(starts);
        let last = end.or(self.moment(date, civil::Time::midnight(), DAY)).unwrap_or(starts + DAY);
        let ends = next_start.map_or(last, |next| next.min(last));
        Slot { date, starts, ends, is_open_ended: end.is_none() && next_start != Some(ends) }
    }

    fn runs_around(&self, moment: Time) -> impl Iterator<Item = CycleRun> {
        self.days_around(moment).flat_map(|day| self.runs_on(day))
    }

    /// Returns the cycles of a day. A day off has none.
    fn runs_on(&self, day: civil::Date) -> impl Iterator<Item = CycleRun> {
        let cycles = if self.is_day_off(day) { &[][..] } else { &self.cycles };
        cycles.iter().filter_map(move |cycle| {
            let period = Period { from: cycle.start, to: cycle.end.unwrap_or(cycle.start) };
            let times = match self.early_start(cycle, day) {
                Some(start) => start..start + period.length(),
                None => self.period_on(day, period)?,
            };
            Some(CycleRun { start: times.start, end: cycle.end.map(|_| times.end) })
        })
    }

    /// A start that the clocks skip moves forward with them. If that would take it to its own end or to the next
    /// cycle, it moves back by as much instead, and this is the start that it then has.
    fn early_start(&self, cycle: &CycleTimes, day: civil::Date) -> Option<Time> {
        let start = self.zone.to_ambiguous_timestamp(day.to_datetime(cycle.start));
        let AmbiguousOffset::Gap { before, after } = start.offset() else { return None };
        let jump = Seconds(f64::from(after.seconds() - before.seconds()));
        let mut limits = self.cycles.iter().map(|other| other.start).chain(cycle.end);
        let has_no_room = limits.any(|limit| Period { from: cycle.start, to: limit }.length() <= jump);
        start.earlier().ok().filter(|_| has_no_room).map(Time::from)
    }

    /// The first start later than `moment`.
    pub fn next_after(&self, moment: Time) -> Option<Time> {
        let first_on = |day| self.runs_on(day).map(|run| run.start).filter(|&start| start > moment).reduce(Time::min);
        let days = if self.cycles.is_empty() { 0 } else { LONGEST_BREAK };
        dates_from(self.date_of(moment)).take(days).find_map(first_on)
    }

    /// Whether the last cycle to start has any time left at `now`. One with no end has none on a day off.
    pub(super) fn has_time_left(&self, now: Time) -> bool {
        let has_one_begun = self.cycles.is_empty() || self.runs_around(now).any(|run| run.start <= now);
        self.end_of_latest(now).map_or(has_one_begun && !self.is_day_off(self.date_of(now)), |ends| ends > now)
    }

    /// The end of the last cycle to start by `moment`, if it has one. That may be over already.
    pub(super) fn end_of_latest(&self, moment: Time) -> Option<Time> {
        let begun = self.runs_around(moment).filter(|run| run.start <= moment);
        begun.max_by(|a, b| a.start.0.total_cmp(&b.start.0))?.end
    }

    /// Returns when a fleet that is new at `now` starts its first cycle. That is at once if the timetable has no
    /// cycles, or if `now` falls within a cycle that has an end.
    pub(super) fn first_start(&self, now: Time) -> Option<Time> {
        if self.cycles.is_empty() || self.end_of_latest(now) > Some(now) { Some(now) } else { self.next_after(now) }
    }
}

/// Sorts ranges of time, and merges those that touch or overlap.
pub(super) fn joined(times: impl Iterator<Item = Range<Time>>) -> Vec<Range<Time>> {
    let join = |one: Range<Time>, next: Range<Time>| match next.start <= one.end {
        true => Ok(one.start..one.end.max(next.end)),
        false => Err((one, next)),
    };
    times.sorted_by(|a, b| a.start.0.total_cmp(&b.start.0)).coalesce(join).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn helsinki() -> TimeZone {
        TimeZone::posix("EET-2EEST,M3.5.0/3,M10.5.0/4").unwrap()
    }

    fn at(text: &str) -> Time {
        text.parse::<jiff::Timestamp>().unwrap().into()
    }

    #[test]
    fn starts_follow_the_local_clock_through_a_change_to_summer_time() {
        let timetable = Timetable::of_cycles(helsinki(), [civil::time(14, 0, 0, 0), civil::time(3, 30, 0, 0)]);
        let starts = std::iter::successors(Some(at("2027-03-27T06:00:00Z")), |&last| timetable.next_after(last));
        let starts: Vec<_> = starts.skip(1).take(4).map(|start| start.timestamp().to_string()).collect();
        assert_eq!(
            starts,
            ["2027-03-27T12:00:00Z", "2027-03-28T01:30:00Z", "2027-03-28T11:00:00Z", "2027-03-29T00:30:00Z"]
        );
    }

    #[test]
    fn a_cycle_in_the_hour_that_the_clocks_skip_is_kept_and_so_is_the_next() {
        let cycle = |from, to| CycleTimes { start: civil::time(from, 0, 0, 0), end: Some(civil::time(to, 0, 0, 0)) };
        let timetable = Timetable::of_cycles(helsinki(), [cycle(3, 4), cycle(4, 7)]);
        let slots = timetable.slots_on(civil::date(2027, 3, 28));
        let hours = |slot: &Slot| [slot.starts, slot.ends].map(|time| time.timestamp().strftime("%H").to_string());
        assert_eq!(slots.iter().map(hours).collect_vec(), [["00", "01"], ["01", "04"]]);
    }

    #[test]
    fn the_next_cycle_is_found_beyond_a_winter_of_days_off() {
        let mut timetable = Timetable::of_cycles(helsinki(), [civil::time(6, 0, 0, 0)]);
        timetable.working_days.days_off.dates.push("12-01..02-28".parse().unwrap());
        assert_eq!(timetable.next_after(at("2026-11-30T12:00:00Z")), Some(at("2027-03-01T04:00:00Z")));
        assert!(timetable.slots_on(civil::date(2027, 1, 4)).is_empty());
    }

    #[test]
    fn a_night_shift_ends_by_the_local_clock_too() {
        let night = CycleTimes { start: civil::time(22, 0, 0, 0), end: Some(civil::time(6, 0, 0, 0)) };
        let timetable = Timetable::of_cycles(helsinki(), [night]);
        assert_eq!(timetable.end_of_latest(at("2027-03-27T20:00:00Z")), Some(at("2027-03-28T03:00:00Z")));
        assert_eq!(timetable.first_start(at("2027-03-28T02:00:00Z")), Some(at("2027-03-28T02:00:00Z")));
        assert_eq!(timetable.first_start(at("2027-03-28T03:00:00Z")), Some(at("2027-03-28T19:00:00Z")));
    }
}
