//! Which cycles a street's hours leave room in, and when in each it may be sprayed.

use std::ops::Range;

use itertools::Itertools;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::calendar::{Period, Spell};
use crate::fleet::timetable::joined;
use crate::fleet::{Slot, Time, Timetable};
use crate::units::Seconds;

/// Plans aim to begin a street this long before its hours end, or a quarter of them if that is less.
const MARGIN: Seconds = Seconds(900.0);

/// When in its cycle a pass may be sprayed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::fleet) struct Window {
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

    fn within(slot: Slot, hours: &Range<Time>) -> Self {
        let closes = Some(hours.end).filter(|&end| end < slot.ends || slot.is_open_ended);
        let aim = closes.map(|end| end - MARGIN.min((end - hours.start.max(slot.starts)) / 4.0));
        Self { opens: Some(hours.start).filter(|&start| start > slot.starts), aim, closes }
    }

    fn whole(slot: Slot) -> Self {
        Self { closes: slot.is_open_ended.then_some(slot.ends), ..Self::default() }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Hours<'a> {
    /// With none, all are allowed.
    pub allowed: &'a [Period],
    pub barred: &'a [Spell],
}

/// A cycle in which a pass could be made.
#[derive(Clone, Copy)]
pub(super) struct Opening {
    /// Its position among the cycles of the days around.
    pub slot: usize,
    pub window: Window,
    /// The share of the day's hours that it has. Without hours, all cycles count alike.
    room: Seconds,
}

/// Those of one day, the roomiest first.
pub(super) struct Openings(Vec<Opening>);

impl Openings {
    pub fn find(hours: Hours, date: Date, slots: &[Slot], timetable: &Timetable) -> Self {
        let opening = |(position, &slot): (usize, &Slot)| {
            let barred = timetable.times_of(hours.barred, slot.starts);
            let (window, room) = match hours.allowed {
                [] if slot.date != date => return None,
                [] if barred.iter().all(|times| overlap(times, slot) <= Seconds::ZERO) => {
                    (Window::whole(slot), Seconds(1.0))
                }
                [] => (Window::within(slot, &longest_stretch(&[slot.starts..slot.ends], &barred, slot)?), Seconds(1.0)),
                periods => {
                    let stretch = longest_stretch(&allowed_on(date, periods, slot, timetable), &barred, slot)?;
                    (Window::within(slot, &stretch), overlap(&stretch, slot))
                }
            };
            Some(Opening { slot: position, window, room })
        };
        let mut openings = slots.iter().enumerate().filter_map(opening).collect_vec();
        let is_its_own = |opening: &Opening| day_served_by(slots[opening.slot], hours.allowed, timetable) == date;
        if openings.iter().any(is_its_own) {
            openings.retain(is_its_own);
        }
        openings.sort_by(|a, b| b.room.0.total_cmp(&a.room.0));
        Self(openings)
    }

    /// In the order of the day. A cycle that only grazes the hours is left out, unless the passes need it.
    pub fn best(&self, passes: usize) -> Vec<Opening> {
        let most_room = self.0.first().map_or(Seconds::ZERO, |opening| opening.room);
        let ample = self.0.iter().filter(|opening| opening.room >= most_room / 2.0).count();
        self.0.iter().take(ample.max(passes)).copied().sorted_by_key(|opening| opening.slot).collect()
    }
}

fn overlap(times: &Range<Time>, slot: Slot) -> Seconds {
    (slot.ends.min(times.end) - slot.starts.max(times.start)).max(Seconds::ZERO)
}

fn periods_on(date: Date, periods: &[Period], timetable: &Timetable) -> Vec<Range<Time>> {
    periods.iter().filter_map(|&period| timetable.period_on(date, period)).collect()
}

/// The stretches of a day's hours that lie in a cycle. Hours that end at midnight go on into those that begin then.
fn allowed_on(date: Date, periods: &[Period], slot: Slot, timetable: &Timetable) -> Vec<Range<Time>> {
    let own = periods_on(date, periods, timetable);
    let mut stretches = joined(periods.iter().flat_map(|&period| timetable.occurrences(period, slot.starts)));
    stretches
        .retain(|stretch| own.iter().any(|own| overlap(own, slot) > Seconds::ZERO && stretch.contains(&own.start)));
    stretches
}

/// A cycle that reaches into the hours of two days serves the day that it has more of, and on a tie its own.
fn day_served_by(slot: Slot, periods: &[Period], timetable: &Timetable) -> Date {
    let share = |date| periods_on(date, periods, timetable).iter().map(|times| overlap(times, slot)).sum::<Seconds>();
    let days = [slot.date.yesterday().ok(), slot.date.tomorrow().ok(), Some(slot.date)].into_iter().flatten();
    days.max_by(|&a, &b| share(a).0.total_cmp(&share(b).0)).unwrap_or(slot.date)
}

/// Of the allowed times that are not barred, the unbroken stretch that has the most of the cycle. `barred` is in order.
fn longest_stretch(allowed: &[Range<Time>], barred: &[Range<Time>], slot: Slot) -> Option<Range<Time>> {
    let mut stretches = Vec::new();
    for times in allowed {
        let mut from = times.start;
        for bar in barred.iter().filter(|bar| bar.start < times.end && bar.end > times.start) {
            stretches.push(from..bar.start);
            from = bar.end;
        }
        stretches.push(from..times.end);
    }
    stretches.retain(|stretch| overlap(stretch, slot) > Seconds::ZERO);
    stretches.into_iter().rev().max_by(|a, b| overlap(a, slot).0.total_cmp(&overlap(b, slot).0))
}
