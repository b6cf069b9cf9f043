//! The programme: which of the listed passes a cycle makes due, by their schedules and the timetable.
//!
//! A street with fewer passes than the day has cycles gets them evenly apart. Such streets take turns by sector, so
//! that each cycle has a like share of them, and its share lies together.

mod outlook;
mod phases;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::ops::Range;

use itertools::Itertools;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

pub(crate) use self::outlook::{CycleWork, Outlook};
pub(super) use self::phases::phases;
use super::{Slot, Time, Timetable};
use crate::calendar::Period;
use crate::planner::Demand;
use crate::units::Seconds;

/// Plans aim to begin a street this long before its hours end, or a quarter of them if that is less.
const MARGIN: Seconds = Seconds(900.0);

/// When in its cycle a pass may be sprayed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Window {
    pub opens: Option<Time>,
    /// By when plans try to begin it, if its hours end before the cycle does.
    pub aim: Option<Time>,
    /// It is not due after this.
    pub closes: Option<Time>,
}

impl Window {
    pub fn is_open_ended(&self) -> bool {
        *self == Self::default()
    }

    fn within(slot: Slot, hours: Option<&Range<Time>>) -> Self {
        let Some(hours) = hours else {
            return Self { closes: slot.is_open_ended.then_some(slot.ends), ..Self::default() };
        };
        let closes = Some(hours.end).filter(|&end| end < slot.ends || slot.is_open_ended);
        let aim = closes.map(|end| end - MARGIN.min((end - hours.start.max(slot.starts)) / 4.0));
        Self { opens: Some(hours.start).filter(|&start| start > slot.starts), aim, closes }
    }
}

/// A cycle in which a pass could be made, by its position among [`Agenda::slots`].
type Opening = (usize, Window);

/// One cycle among those of the days around it.
pub(super) struct Agenda<'a> {
    timetable: Cow<'a, Timetable>,
    slots: Vec<Slot>,
    current: usize,
    /// By day, hours and number of passes.
    openings: FxHashMap<(Date, Option<Period>, u8), Vec<Opening>>,
}

impl<'a> Agenda<'a> {
    /// A cycle that is none of the timetable's stands alone, and so has all of its day's streets.
    pub fn new(timetable: Option<&'a Timetable>, started: Time, is_commanded: bool) -> Self {
        let in_utc = || Cow::Owned(Timetable::without_cycles(TimeZone::UTC));
        let timetable = timetable.map_or_else(in_utc, Cow::Borrowed);
        let slots = timetable.slots_around(started);
        let (slots, current) = match slots.iter().rposition(|slot| slot.starts <= started).filter(|_| !is_commanded) {
            Some(current) => (slots, current),
            None => (vec![timetable.slot_from(started)], 0),
        };
        Self { timetable, slots, current, openings: FxHashMap::default() }
    }

    pub fn is_on_the_day_of(&self, moment: Time) -> bool {
        self.timetable.date_of(moment) == self.slots[self.current].date
    }

    /// `None` unless this cycle is one of the demand's.
    pub fn asks_for(&mut self, demand: &Demand, phase: f64) -> Option<Window> {
        self.find(demand, |agenda, date| agenda.turns(demand, phase, date))
    }

    /// `None` unless the demand's days and hours let this cycle make up for an earlier one.
    pub fn allows(&mut self, demand: &Demand) -> Option<Window> {
        self.find(demand, |agenda, date| {
            wanted_on(demand, date)
                .into_iter()
                .flat_map(|(hours, _)| agenda.openings(date, hours, u8::MAX).to_vec())
                .collect()
        })
    }

    /// How many of its passes on this cycle's day have no cycle of their own.
    pub fn lacking(&mut self, demand: &Demand, phase: f64) -> usize {
        let date = self.slots[self.current].date;
        let (timed, untimed): (Vec<_>, Vec<_>) =
            wanted_on(demand, date).into_iter().partition(|(hours, _)| hours.is_some());
        let [timed, untimed] =
            [timed, untimed].map(|wanted| wanted.iter().map(|&(_, passes)| usize::from(passes)).sum::<usize>());
        timed.max(untimed).saturating_sub(self.turns(demand, phase, date).iter().unique_by(|(slot, _)| *slot).count())
    }

    /// Hours may run into a cycle from the day before, and a cycle into those of the day after.
    fn find(&mut self, demand: &Demand, mut on: impl FnMut(&mut Self, Date) -> Vec<Opening>) -> Option<Window> {
        if demand.schedules.is_empty() {
            return Some(Window::default());
        }
        let (current, date) = (self.current, self.slots[self.current].date);
        let mut days = [date.yesterday().ok(), Some(date), date.tomorrow().ok()].into_iter().flatten();
        days.find_map(|date| on(self, date).into_iter().find(|&(slot, _)| slot == current)).map(|(_, window)| window)
    }

    fn turns(&mut self, demand: &Demand, phase: f64, date: Date) -> Vec<Opening> {
        let spread = |(hours, passes): (Option<Period>, u8)| {
            let openings = self.openings(date, hours, passes);
            let (count, passes) = (openings.len(), openings.len().min(passes.into()));
            let turn = |pass: usize| ((pass as f64 + phase) * count as f64 / passes as f64) as usize;
            (0..passes).map(|pass| openings[turn(pass).min(count - 1)]).collect_vec()
        };
        wanted_on(demand, date).into_iter().flat_map(spread).collect()
    }

    /// A cycle that only grazes the hours is left out, unless the passes need it.
    fn openings(&mut self, date: Date, hours: Option<Period>, passes: u8) -> &[Opening] {
        self.openings.entry((date, hours, passes)).or_insert_with(|| {
            let hours = hours.and_then(|hours| self.timetable.period_on(date, hours));
            let share = |slot: &Slot| match &hours {
                Some(hours) => (slot.ends.min(hours.end) - slot.starts.max(hours.start)).0,
                None => f64::from(u8::from(slot.date == date)),
            };
            let shared = self.slots.iter().map(share).enumerate().filter(|&(_, share)| share > 0.0);
            let shared = shared.sorted_by(|a, b| b.1.total_cmp(&a.1)).collect_vec();
            let ample = shared.iter().filter(|(_, share)| *share >= shared[0].1 / 2.0).count();
            let chosen = shared.iter().take(ample.max(passes.into())).map(|&(slot, _)| slot).sorted();
            chosen.map(|slot| (slot, Window::within(self.slots[slot], hours.as_ref()))).collect()
        })
    }
}

/// The most passes that any schedule asks for within each period. Those with hours come first, as the stricter.
fn wanted_on(demand: &Demand, date: Date) -> Vec<(Option<Period>, u8)> {
    let wanted = demand
        .schedules
        .iter()
        .filter(|schedule| schedule.holds_on(date))
        .map(|schedule| (schedule.hours, schedule.passes));
    wanted
        .sorted_by_key(|&(hours, passes)| (hours.is_none(), hours, u8::MAX - passes))
        .dedup_by(|a, b| a.0 == b.0)
        .collect()
}
