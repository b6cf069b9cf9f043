//! The hours in a truck list, which are times of day, as seconds from the start of the first shift.

use std::ops::Range;

use itertools::Itertools;
use jiff::civil;

use crate::calendar::Period;
use crate::formats::Flaw;
use crate::formats::day_time::{is_doubtful_period, parse_period, parse_time};
use crate::formats::table::{Column, Row};
use crate::planner::Truck;
use crate::units::Seconds;

pub(super) const SHIFT: Column = &["shift", "hours", "working_hours", "班次", "工作时间", "上班时间段", "作业时间"];
const START: Column = &["shift_start", "start", "start_time", "shift_from", "from", "上班", "上班时间"];
const END: Column = &["shift_end", "end", "end_time", "shift_to", "to", "until", "下班", "下班时间"];
const BREAK: Column = &["break", "breaks", "pause", "pauses", "lunch", "休息", "午休"];
const BREAK_START: Column = &["break_start", "break_from", "pause_start", "lunch_start"];
const BREAK_END: Column = &["break_end", "break_to", "pause_end", "lunch_end"];
pub(super) const COLUMNS: [Column; 6] = [SHIFT, START, END, BREAK, BREAK_START, BREAK_END];

/// A shift that starts before this may belong to the night before.
const END_OF_THE_SMALL_HOURS: civil::Time = civil::time(5, 0, 0, 0);
const LONGEST_SHIFT: Seconds = Seconds(24.0 * 3600.0);
/// A break that comes out longer than this is taken to have its start and end swapped.
const LONGEST_BREAK: Seconds = Seconds(12.0 * 3600.0);

pub(super) struct Hours {
    pub start: civil::Time,
    length: Option<Seconds>,
    /// The breaks, in seconds from `start`.
    breaks: Vec<Range<Seconds>>,
}

impl Hours {
    pub fn read(row: Row) -> Result<Option<Self>, Flaw> {
        let shift = row.text(SHIFT).map(|text| period(row, SHIFT, text)).transpose()?;
        let in_two_cells = period_in_two_cells(row, START, END)?;
        let start = in_two_cells.map(|shift| shift.from).or(time(row, START)?).or(shift.map(|shift| shift.from));
        let end = in_two_cells.map(|shift| shift.to).or(time(row, END)?).or(shift.map(|shift| shift.to));
        let listed = row.text(BREAK).into_iter().flat_map(|text| text.split([';', ',', '/', '、']));
        let mut breaks: Vec<Period> = listed.map(|text| period(row, BREAK, text)).collect::<Result<_, _>>()?;
        match (time(row, BREAK_START)?, time(row, BREAK_END)?) {
            (Some(from), Some(to)) => breaks.push(Period { from, to }),
            (None, None) => {}
            _ => return Err(row.flaw("`break_start` and `break_end` go together, and one is empty")),
        }
        let Some(start) = start else {
            let has_hours = end.is_some() || !breaks.is_empty();
            return if has_hours { Err(row.flaw("the shift has no start; add `shift_start`")) } else { Ok(None) };
        };
        let length = end.map(|to| Period { from: start, to }.length());
        let within_shift = |pause: Period| {
            let from = since(start, pause.from);
            match pause.length() {
                long if long > LONGEST_BREAK => {
                    Err(row.flaw(format_args!("the break {pause} ends before it begins; swap its two times")))
                }
                own if from + own > length.unwrap_or(LONGEST_SHIFT) => {
                    Err(row.flaw(format_args!("the break {pause} is not within the shift; correct one of them")))
                }
                own => Ok(from..from + own),
            }
        };
        Ok(Some(Self { start, length, breaks: breaks.into_iter().map(within_shift).collect::<Result<_, _>>()? }))
    }

    pub fn give_to(&self, truck: &mut Truck, time_zero: civil::Time) {
        let ready = since(time_zero, self.start);
        truck.ready = ready;
        truck.until = self.length.map(|length| ready + length);
        let breaks = self.breaks.iter().map(|pause| ready + pause.start..ready + pause.end);
        truck.pauses = (!self.breaks.is_empty()).then(|| breaks.collect());
    }
}

/// Returns the time of day that the trucks' hours count from, which is usually the earliest start. A start in the small
/// hours may belong to the night before, so time zero is then the start that follows the longest gap between starts.
pub(super) fn time_zero<'a>(shifts: impl Iterator<Item = &'a Hours>) -> Option<civil::Time> {
    let starts = shifts.map(|hours| hours.start).sorted().dedup().collect_vec();
    if *starts.first()? >= END_OF_THE_SMALL_HOURS {
        return starts.first().copied();
    }
    let gap_before = |&start: &civil::Time| {
        starts.iter().map(|&from| Period { from, to: start }.length()).fold(LONGEST_SHIFT, Seconds::min)
    };
    starts.iter().copied().rev().max_by(|a, b| gap_before(a).0.total_cmp(&gap_before(b).0))
}

/// Reads a start and an end as one period, so that `1` and `3pm` mean what `1-3pm` does. It is `None` if they make none.
pub(super) fn period_in_two_cells(row: Row, start: Column, end: Column) -> Result<Option<Period>, Flaw> {
    let Some(text) = row.value(start).zip(row.value(end)).map(|(from, to)| format!("{from}-{to}")) else {
        return Ok(None);
    };
    if is_doubtful_period(&text) {
        return Err(row.unreadable(end, "write it like 17:00 or 05:00, on the 24-hour clock"));
    }
    Ok(parse_period(&text))
}

fn since(from: civil::Time, to: civil::Time) -> Seconds {
    if from == to { Seconds::ZERO } else { Period { from, to }.length() }
}

fn time(row: Row, column: Column) -> Result<Option<civil::Time>, Flaw> {
    let read = |text| {
        parse_time(text)
            .ok_or_else(|| row.flaw(format_args!("`{}` is {text:?}; write a time of day, like 06:30", column[0])))
    };
    row.text(column).map(read).transpose()
}

fn period(row: Row, column: Column, text: &str) -> Result<Period, Flaw> {
    parse_period(text)
        .filter(|_| column != SHIFT || !is_doubtful_period(text))
        .ok_or_else(|| row.flaw(format_args!("`{}` is {text:?}; write from when to when, like 11:00-11:30", column[0])))
}
