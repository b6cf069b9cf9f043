//! What a row of the street list asks for its streets: when, how often, with how much water, and how much it matters.

use itertools::Itertools;
use jiff::civil::{Time, Weekday};

use super::dose::{NARROWEST_ROAD, read_width};
use super::pins::{PinReader, TRUCK};
use crate::calendar::{Period, Schedule, Weekdays, Weeks};
use crate::formats::day_time::{parse_period, parse_time};
use crate::formats::table::{Column, Quantity, Row, Table, normalise, yes_or_no};
use crate::formats::weekdays::{parse_days, parse_weeks};
use crate::formats::{Flaw, Remarks, bounds};
use crate::planner::Truck;
use crate::units::Metres;

const RATE: Column = &["litres_per_m", "liters_per_m", "l_per_m", "l_m", "water_rate", "rate"];
pub(super) const DOSE: Column = &["litres_per_m2", "liters_per_m2", "l_per_m2", "l_m2", "dose", "洒水强度"];
pub(super) const WIDTH: Column = &["width_m", "width", "road_width", "road_width_m", "路宽", "道路宽度", "宽度"];
#[rustfmt::skip]
const PASSES: Column = &[
    "passes", "passes_a_day", "passes_per_day", "times_a_day", "times_per_day", "daily_passes", "每日次数", "日频次",
    "洒水次数", "每日洒水次数",
];
const DAYS: Column = &["days", "weekdays", "weekday", "day", "day_of_week", "days_of_week", "星期", "作业日"];
const WEEKS: Column = &["weeks", "weeks_of_month", "week_of_month", "week"];
const HOURS: Column = &["hours", "times", "time", "时段", "作业时间", "作业时段"];
const START: Column = &["start_time", "from_time", "time_from", "fromhour", "start", "开始时间"];
const END: Column = &["end_time", "to_time", "time_to", "tohour", "end", "结束时间"];
const PRIORITY: Column = &["priority", "优先级"];
const RANK: Column = &["rank"];
const EVERY_DAY: Column = &["every_day", "everyday", "daily"];
pub(super) const COLUMNS: [Column; 12] =
    [RATE, DOSE, WIDTH, PASSES, DAYS, WEEKS, HOURS, START, END, PRIORITY, RANK, TRUCK];
/// The weekdays from Monday on, the weeks of the month, and then the other.
#[rustfmt::skip]
pub(super) const TICKS: [Column; 13] = [
    &["monday", "mon", "周一", "星期一"], &["tuesday", "tue", "tues", "周二", "星期二"],
    &["wednesday", "wed", "周三", "星期三"], &["thursday", "thu", "thur", "thurs", "周四", "星期四"],
    &["friday", "fri", "周五", "星期五"], &["saturday", "sat", "周六", "星期六"], &["sunday", "sun", "周日", "星期日"],
    &["week_1", "week1"], &["week_2", "week2"], &["week_3", "week3"], &["week_4", "week4"], &["week_5", "week5"],
    EVERY_DAY,
];
const PRIORITIES: [(&[&str], f64); 3] =
    [(&["low", "低"], 1.0), (&["medium", "normal", "中"], 2.0), (&["high", "高"], 3.0)];

#[derive(Clone, Debug)]
pub(super) struct Terms {
    pub litres_per_m: Option<f64>,
    pub litres_per_m2: Option<f64>,
    /// Of the whole carriageway.
    pub width: Option<Metres>,
    pub priority: f64,
    /// With none, it is due in every cycle.
    pub schedules: Vec<Schedule>,
    /// The ids of the trucks that it is pinned to, if any.
    pub trucks: Vec<String>,
}

/// Sets aside the columns that only have the heading of one of ours.
pub(super) fn check_columns(table: &mut Table) {
    let has_digit = |text: &str| text.starts_with(|letter: char| letter.is_numeric());
    table.use_only_if(PASSES, "number", has_digit);
    table.use_only_if(WIDTH, "number", has_digit);
    table.use_only_if(DAYS, "weekday", |text| parse_days(text).is_some());
    table.use_only_if(WEEKS, "week of the month", |text| parse_weeks(text).is_some());
    table.use_only_if(HOURS, "period such as 07:00-09:00", |text| periods(text).is_some());
    for column in [START, END] {
        table.use_only_if(column, "time of day", |text| parse_time(text).is_some());
    }
    table.use_only_if(PRIORITY, "number, nor low, medium or high", |text| {
        has_digit(text) || priority_named(text).is_some()
    });
    table.use_only_if(RANK, "number", has_digit);
    for column in TICKS {
        table.use_only_if(column, "yes or no", |text| yes_or_no(text).is_some());
    }
}

pub(super) struct TermsReader {
    has_day_ticks: bool,
    has_week_ticks: bool,
    lowest_rank: f64,
    pins: PinReader,
}

impl TermsReader {
    pub fn new(table: &Table, trucks: &[Truck], remarks: &mut Remarks) -> Result<Self, Flaw> {
        let cells = |column| table.rows().filter_map(move |row| row.value(column));
        if cells(PRIORITY).any(|text| priority_named(text).is_none()) {
            remarks.say("a higher `priority` counts more; if 1 comes first, map the column as `rank`");
        }
        if cells(DAYS).any(|text| text.chars().all(|letter| !letter.is_alphabetic())) {
            remarks.say("weekdays that are numbers count from 1 for Monday");
        }
        let ranks: Vec<_> = table.rows().map(|row| number(row, RANK)).try_collect()?;
        let has_any = |columns: &[Column]| columns.iter().any(|column| table.has(column));
        Ok(Self {
            pins: PinReader::new(table, trucks, remarks),
            has_day_ticks: has_any(&TICKS[..7]),
            has_week_ticks: has_any(&TICKS[7..12]),
            lowest_rank: ranks.into_iter().flatten().fold(0.0, f64::max),
        })
    }

    /// `None` for a row that asks for no pass on any day.
    pub fn read(&self, row: Row) -> Result<Option<Terms>, Flaw> {
        let litres_per_m = row.amount(RATE, &Quantity::WATER_RATE)?;
        bounds::check(RATE[0], litres_per_m, bounds::WATER_RATE).map_err(|cause| row.flaw(cause))?;
        let litres_per_m2 = row.amount(DOSE, &Quantity::DOSE)?;
        bounds::check(DOSE[0], litres_per_m2, bounds::DOSE).map_err(|cause| row.flaw(cause))?;
        let width = read_width(row, WIDTH, NARROWEST_ROAD)?;
        let priority = match row.value(PRIORITY).and_then(priority_named) {
            Some(named) => named,
            None => {
                number(row, PRIORITY)?.or(number(row, RANK)?.map(|rank| self.lowest_rank + 1.0 - rank)).unwrap_or(1.0)
            }
        };
        let trucks = self.pins.read(row)?;
        Ok(self.schedules(row)?.map(|schedules| Terms {
            trucks,
            litres_per_m,
            litres_per_m2,
            width,
            priority: priority.min(*bounds::PRIORITY.end()),
            schedules,
        }))
    }

    fn schedules(&self, row: Row) -> Result<Option<Vec<Schedule>>, Flaw> {
        let (named_days, weeks_of_days) =
            parsed(row, DAYS, parse_days, "Mon, Mon-Fri, or 1st and 3rd Tuesday")?.unzip();
        let ticked = |columns: &[Column]| -> Result<Vec<bool>, Flaw> {
            columns.iter().map(|column| Ok(row.yes_or_no(column)? == Some(true))).collect()
        };
        let ticked_days =
            Weekday::Monday.cycle_forward().zip(ticked(&TICKS[..7])?).filter_map(|(day, is)| is.then_some(day));
        let days = match row.yes_or_no(EVERY_DAY)? {
            Some(true) => Some(Weekdays::ALL),
            _ => named_days.or(self.has_day_ticks.then(|| ticked_days.collect())),
        };
        let ticked_weeks = (1..).zip(ticked(&TICKS[7..12])?).filter_map(|(week, is)| is.then_some(week));
        let weeks = parsed(row, WEEKS, parse_weeks, "1,3 or 2nd and last")?.or(weeks_of_days.flatten());
        let weeks = weeks.or(Weeks::of(ticked_weeks).filter(|_| self.has_week_ticks));
        let (hours, passes) = (hours(row)?, passes(row)?);
        if days == Some(Weekdays::NONE) || weeks == Some(Weeks::NONE) || passes == Some(0) {
            return Ok(None);
        }
        if days.is_none() && weeks.is_none() && hours.is_empty() && passes.is_none() {
            return Ok(Some(Vec::new()));
        }
        // The passes are shared out among the periods, and each period has at least one.
        let (count, total) = (hours.len().max(1), usize::from(passes.unwrap_or(0)));
        let schedule = |index: usize| Schedule {
            days: days.unwrap_or(Weekdays::ALL),
            weeks: weeks.unwrap_or(Weeks::ALL),
            hours: hours.get(index).copied().filter(|hours| hours.from != hours.to),
            passes: (total / count + usize::from(index < total % count)).max(1) as u8,
        };
        Ok(Some((0..count).map(schedule).collect()))
    }
}

fn parsed<T>(row: Row, column: Column, parse: impl Fn(&str) -> Option<T>, example: &str) -> Result<Option<T>, Flaw> {
    let read = |text| parse(text).ok_or_else(|| row.bad_cell(column, format_args!("; write it like {example}")));
    row.value(column).map(read).transpose()
}

fn number(row: Row, column: Column) -> Result<Option<f64>, Flaw> {
    let number = row.amount(column, &Quantity::ANY)?;
    bounds::check(column[0], number, bounds::PRIORITY).map(|()| number).map_err(|cause| row.flaw(cause))
}

fn priority_named(text: &str) -> Option<f64> {
    PRIORITIES.iter().find(|(names, _)| names.contains(&normalise(text).as_str())).map(|&(_, priority)| priority)
}

fn periods(text: &str) -> Option<Vec<Period>> {
    text.split([';', ',', '/', '、', '；', '，', '\n', '&'])
        .filter(|part| !part.trim().is_empty())
        .map(parse_period)
        .collect()
}

fn hours(row: Row) -> Result<Vec<Period>, Flaw> {
    let mut hours = parsed(row, HOURS, periods, "07:00-09:00")?.unwrap_or_default();
    let (from, to) = (parsed(row, START, parse_time, "07:00")?, parsed(row, END, parse_time, "09:00")?);
    if from.or(to).is_some() {
        hours.push(Period { from: from.unwrap_or(Time::midnight()), to: to.unwrap_or(Time::midnight()) });
    }
    Ok(hours)
}

fn passes(row: Row) -> Result<Option<u8>, Flaw> {
    let whole = |passes: f64| {
        let is_valid = passes.fract() == 0.0 && (0.0..=f64::from(Schedule::MOST_PASSES)).contains(&passes);
        let remedy = || row.bad_cell(PASSES, format_args!("; write a whole number up to {}", Schedule::MOST_PASSES));
        is_valid.then_some(passes as u8).ok_or_else(remedy)
    };
    row.amount(PASSES, &Quantity::PASSES)?.map(whole).transpose()
}
