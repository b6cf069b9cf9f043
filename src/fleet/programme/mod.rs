//! The programme: which of the listed passes a cycle makes due, by their schedules and the timetable.
//!
//! A street with fewer passes than the day has cycles gets them evenly apart. Such streets take turns by sector, so
//! that each cycle has a like share of them, and its share lies together.

mod hours;
mod outlook;
mod phases;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::rc::Rc;

use itertools::Itertools;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use rustc_hash::FxHashMap;

pub(super) use self::hours::Window;
use self::hours::{Hours, Opening, Openings};
pub(crate) use self::outlook::{CycleWork, Outlook};
pub(super) use self::phases::phases;
use super::{Slot, Time, Timetable};
use crate::calendar::{Dates, Period, ProgrammeName, Schedule, Spell, WorkingDay};
use crate::planner::Demand;

/// One cycle among those of the days around it.
pub(super) struct Agenda<'a> {
    timetable: Cow<'a, Timetable>,
    slots: Vec<Slot>,
    current: usize,
    openings: FxHashMap<(Date, Hours<'a>), Rc<Openings>>,
}

/// So many passes within these hours.
struct Wish<'a> {
    hours: Hours<'a>,
    passes: usize,
}

impl<'a> Agenda<'a> {
    /// A cycle that is none of the timetable's stands alone, and so has all of its day's streets.
    pub fn new(timetable: Option<&'a Timetable>, started: Time, is_commanded: bool) -> Self {
        let in_utc = || Cow::Owned(Timetable::without_cycles(TimeZone::UTC));
        let mut timetable = timetable.map_or_else(in_utc, Cow::Borrowed);
        let today = timetable.date_of(started);
        // A dispatcher who orders a cycle on a free day wants that day's usual streets.
        if is_commanded && !timetable.working_days.kind_of(today).is_working_day() {
            let worked = WorkingDay { dates: Dates::Once(today, today), counts_as: Some(today.weekday()) };
            timetable.to_mut().working_days.worked.push(worked);
        }
        let slots = timetable.slots_around(started);
        let (slots, current) = match slots.iter().rposition(|slot| slot.starts <= started).filter(|_| !is_commanded) {
            Some(current) => (slots, current),
            None => (vec![timetable.slot_from(started)], 0),
        };
        Self { timetable, slots, current, openings: FxHashMap::default() }
    }

    pub fn is_on_the_day_of(&self, moment: Time) -> bool {
        self.timetable.date_of(moment) == self.date()
    }

    fn date(&self) -> Date {
        self.slots[self.current].date
    }

    /// `None` unless this cycle is one of the demand's.
    pub fn asks_for(&mut self, demand: &'a Demand, phase: f64) -> Option<Window> {
        if self.has_in_every_cycle(demand) {
            return self.at_any_hour(demand);
        }
        self.in_this_cycle(|agenda, date| agenda.turns(demand, phase, date)).first().copied()
    }

    /// `None` unless the demand's days and hours let this cycle make up for an earlier one.
    pub fn allows(&mut self, demand: &'a Demand) -> Option<Window> {
        if self.has_in_every_cycle(demand) {
            return self.at_any_hour(demand);
        }
        let all_openings = |agenda: &mut Self, date| {
            let wishes = agenda.wishes(demand, None, date);
            wishes.into_iter().flat_map(|wish| agenda.openings(date, wish.hours).best(usize::MAX)).collect()
        };
        self.in_this_cycle(all_openings).first().copied()
    }

    /// The windows of the passes that a named programme adds to this cycle. They go to the cycles in which the street is
    /// not due anyway. If there are too few of those, a cycle has the street more than once.
    pub fn adds(&mut self, programme: ProgrammeName, demand: &'a Demand, phase: f64) -> Vec<Window> {
        if demand.schedules.iter().all(|schedule| schedule.programme != Some(programme)) {
            return Vec::new();
        }
        self.in_this_cycle(|agenda, date| {
            let routine = agenda.turns(demand, phase, date);
            let is_free = |opening: &&Opening| routine.iter().all(|taken| taken.slot != opening.slot);
            let mut added = Vec::new();
            for Wish { hours, passes } in agenda.wishes(demand, Some(programme), date) {
                let openings = agenda.openings(date, hours).best(passes + routine.len());
                let free = openings.iter().filter(is_free).copied().collect_vec();
                let in_free_cycles = passes.min(free.len());
                added.extend(evenly_apart(&free, in_free_cycles, phase));
                added.extend(evenly_apart(&openings, passes - in_free_cycles, phase));
            }
            added
        })
    }

    /// How many of its passes on this cycle's day have no cycle of their own.
    pub fn lacking(&mut self, demand: &'a Demand, phase: f64) -> usize {
        let date = self.date();
        let wishes = self.wishes(demand, None, date);
        let passes = |has_hours: bool| {
            let alike = wishes.iter().filter(|wish| wish.hours.allowed.is_empty() != has_hours);
            alike.map(|wish| wish.passes).sum::<usize>()
        };
        let cycles = self.turns(demand, phase, date).iter().unique_by(|opening| opening.slot).count();
        passes(true).max(passes(false)).saturating_sub(cycles)
    }

    fn has_in_every_cycle(&self, demand: &Demand) -> bool {
        demand.is_due_in_every_cycle() && self.timetable.working_days.kind_of(self.date()).is_working_day()
    }

    /// The window in this cycle of a street that has no hours but those in which it may not be sprayed.
    fn at_any_hour(&mut self, demand: &'a Demand) -> Option<Window> {
        if demand.no_spray_hours.is_empty() {
            return Some(Window::default());
        }
        let openings = self.openings(self.date(), Hours { allowed: &[], barred: &demand.no_spray_hours });
        openings.best(usize::MAX).iter().find(|opening| opening.slot == self.current).map(|opening| opening.window)
    }

    /// Hours may run into a cycle from the day before, and a cycle into those of the day after.
    fn in_this_cycle(&mut self, mut openings_on: impl FnMut(&mut Self, Date) -> Vec<Opening>) -> Vec<Window> {
        let days = [self.date().yesterday().ok(), Some(self.date()), self.date().tomorrow().ok()];
        let openings = days.into_iter().flatten().flat_map(|date| openings_on(self, date)).collect_vec();
        openings.iter().filter(|opening| opening.slot == self.current).map(|opening| opening.window).collect()
    }

    /// The cycles in which its routine passes of one day are made.
    fn turns(&mut self, demand: &'a Demand, phase: f64, date: Date) -> Vec<Opening> {
        let mut turns = Vec::new();
        for Wish { hours, passes } in self.wishes(demand, None, date) {
            let openings = self.openings(date, hours).best(passes);
            turns.extend(evenly_apart(&openings, passes.min(openings.len()), phase));
        }
        turns
    }

    /// The most passes that any schedule asks for within the same hours. Those with hours come first, as the stricter.
    fn wishes(&self, demand: &'a Demand, programme: Option<ProgrammeName>, date: Date) -> Vec<Wish<'a>> {
        let holds = |schedule: &&Schedule| {
            schedule.programme == programme && schedule.holds_on(date, &self.timetable.working_days)
        };
        let barred: &[Spell] = &demand.no_spray_hours;
        let wish = |allowed: &'a [Period], passes: u8| Wish { hours: Hours { allowed, barred }, passes: passes.into() };
        let schedules = demand.schedules.iter().filter(holds);
        schedules
            .sorted_by_key(|schedule| (schedule.hours.is_empty(), &schedule.hours, u8::MAX - schedule.passes))
            .dedup_by(|a, b| a.hours == b.hours)
            .map(|schedule| wish(&schedule.hours, schedule.passes))
            .collect()
    }

    fn openings(&mut self, date: Date, hours: Hours<'a>) -> Rc<Openings> {
        let find = || Rc::new(Openings::find(hours, date, &self.slots, &self.timetable));
        self.openings.entry((date, hours)).or_insert_with(find).clone()
    }
}

/// With more passes than openings, some openings come more than once.
fn evenly_apart(openings: &[Opening], passes: usize, phase: f64) -> impl Iterator<Item = Opening> {
    let turn = move |pass: usize| ((pass as f64 + phase) * openings.len() as f64 / passes as f64) as usize;
    (0..passes).filter_map(move |pass| openings.get(turn(pass)).or(openings.last()).copied())
}
