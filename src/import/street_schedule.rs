//! When a row of the street list asks for its streets. A cell that cannot be read stops the import.

use jiff::civil::{Date, Time, Weekday};

use super::frequency::{Frequency, parse_frequency, split_interval};
use super::shifts::period_in_two_cells;
use crate::calendar::{HolidayRule, Interval, Period, Schedule, Spell, Weekdays, Weeks};
use crate::formats::day_time::{parse_sure_periods, parse_time};
use crate::formats::seasons::{parse_date, parse_season};
use crate::formats::table::{Column, Row, Table, normalise, yes_or_no};
use crate::formats::weekdays::{parse_days, parse_weeks};
use crate::formats::{Flaw, Remarks};

#[rustfmt::skip]
pub(super) const PASSES: Column = &[
    "passes", "passes_a_day", "passes_per_day", "times_a_day", "times_per_day", "daily_passes", "每日次数", "日频次",
    "洒水次数", "每日洒水次数", "frequency", "作业频次", "洒水频次", "冲洗频次", "频次", "作业频率", "洒水频率", "作业次数", "次数",
    "每日遍次", "times_per_week", "passes_per_week", "每周次数",
];
pub(super) const DAYS: Column =
    &["days", "weekdays", "weekday", "day", "day_of_week", "days_of_week", "星期", "作业日", "作业星期", "作业日期"];
pub(super) const WEEKS: Column = &["weeks", "weeks_of_month", "week_of_month", "week", "周次"];
pub(super) const MONTHS: Column = &["months", "month", "season", "dates", "月份", "作业月份", "季节", "作业季节"];
const FIRST_DAY: Column = &["first_day", "start_date", "from_date", "first_date", "开始日期", "起始日期"];
const LAST_DAY: Column = &["last_day", "end_date", "to_date", "last_date", "结束日期", "截止日期"];
const YEAR_ROUND: Column = &["year_round", "all_year"];
const HOLIDAYS: Column = &["holidays", "on_holidays", "holiday", "节假日", "节假日作业"];
pub(super) const HOURS: Column =
    &["hours", "times", "time", "时段", "作业时间", "作业时段", "洒水时间", "洒水时段", "时间段", "作业时间段"];
const START: Column = &["start_time", "from_time", "time_from", "fromhour", "start", "开始时间"];
const END: Column = &["end_time", "to_time", "time_to", "tohour", "end", "结束时间"];
pub(super) const NO_SPRAY: Column = &[
    "no_spray_hours",
    "no_spray",
    "not_during",
    "school_hours",
    "禁洒时段",
    "禁止洒水时段",
    "禁止作业时段",
    "避让时段",
    "禁止时段",
];
const PROGRAMME: Column = &["programme", "预案", "应急预案"];
const EVERY_DAY: Column = &["every_day", "everyday", "daily"];
pub(super) const COLUMNS: [Column; 13] =
    [PASSES, DAYS, WEEKS, MONTHS, FIRST_DAY, LAST_DAY, YEAR_ROUND, HOLIDAYS, HOURS, START, END, NO_SPRAY, PROGRAMME];
/// The weekdays from Monday on, the weeks of the month, and then the other.
#[rustfmt::skip]
pub(super) const TICKS: [Column; 13] = [
    &["monday", "mon", "周一", "星期一"], &["tuesday", "tue", "tues", "周二", "星期二"],
    &["wednesday", "wed", "周三", "星期三"], &["thursday", "thu", "thur", "thurs", "周四", "星期四"],
    &["friday", "fri", "周五", "星期五"], &["saturday", "sat", "周六", "星期六"], &["sunday", "sun", "周日", "星期日"],
    &["week_1", "week1"], &["week_2", "week2"], &["week_3", "week3"], &["week_4", "week4"], &["week_5", "week5"],
    EVERY_DAY,
];
pub(super) const DAY_TICKS: &[Column] = TICKS.split_at(7).0;
const WEEK_TICKS: &[Column] = TICKS.split_at(12).0.split_at(7).1;
const PERIODS_IN_HEADINGS: [([&str; 3], &str); 3] =
    [(["week", "周", "星期"], "week"), (["month", "月", "monat"], "month"), (["year", "年", "jahr"], "year")];
const ALL_DAY: [&str; 7] = ["all_day", "any", "any_time", "24h", "全天", "全天候", "不限"];
const ON_HOLIDAYS: [&str; 6] = ["holiday", "holidays", "public_holidays", "feiertag", "节假日", "法定节假日"];
const HOLIDAY_RULES: [(&[&str], HolidayRule); 4] = [
    (&["skip", "不作业", "停止", "休息"], HolidayRule::No),
    (&["also", "照常", "正常", "作业"], HolidayRule::Yes),
    (&["only", "仅节假日"], HolidayRule::Only),
    (&["next", "next_day", "next_working_day", "顺延"], HolidayRule::Next),
];

pub(super) struct ScheduleReader {
    has_day_ticks: bool,
    has_week_ticks: bool,
}

/// When one row wants its streets sprayed.
#[derive(Clone, Debug, Default)]
pub(super) struct Timing {
    pub is_in_every_cycle: bool,
    pub schedules: Vec<Schedule>,
    pub no_spray_hours: Vec<Spell>,
}

/// What the cells for the days, the weeks and the frequency say together.
#[derive(Default)]
struct Days {
    weekdays: Option<Weekdays>,
    weeks: Option<Weeks>,
    interval: Option<Interval>,
    first_day: Option<Date>,
    are_holidays: bool,
}

impl ScheduleReader {
    pub fn new(table: &Table, remarks: &mut Remarks) -> Self {
        let mut days = table.rows().filter_map(|row| row.value(DAYS));
        if days.any(|text| text.chars().all(|letter| !letter.is_alphabetic())) {
            remarks.say("weekdays that are numbers count from 1 for Monday");
        }
        let has_any = |columns: &[Column]| columns.iter().any(|column| table.has(column));
        Self { has_day_ticks: has_any(DAY_TICKS), has_week_ticks: has_any(WEEK_TICKS) }
    }

    /// `None` for a row that asks for no pass on any day.
    pub fn read(&self, row: Row, remarks: &mut Remarks) -> Result<Option<Timing>, Flaw> {
        let mut days = self.days(row)?;
        let passes = passes(row, &mut days)?;
        let hours = hours(row)?;
        if days.weekdays == Some(Weekdays::NONE) || days.weeks == Some(Weeks::NONE) || passes == Some(0) {
            return Ok(None);
        }
        check_interval(row, &days)?;
        let season = parsed(row, MONTHS, parse_season, "Apr-Nov, or Apr 15 to Oct 31")?.unwrap_or_default();
        if season.is_empty() && tick(row, YEAR_ROUND)? == Some(false) {
            let what = "due all year although `year_round` is no, because no `months` are given";
            remarks.count(what, "", |_| row.label());
        }
        let rule = parsed(row, HOLIDAYS, holiday_rule, "yes, no, only or next")?;
        let programme = row.value(PROGRAMME).map(str::parse).transpose().map_err(|cause: String| row.flaw(cause))?;
        let schedule = Schedule {
            days: days.weekdays.unwrap_or(Weekdays::ALL),
            weeks: days.weeks.unwrap_or(Weeks::ALL),
            first_day: days.first_day,
            last_day: last_day(row, days.first_day)?,
            interval: days.interval,
            on_holidays: if days.are_holidays { HolidayRule::Only } else { rule.unwrap_or_default() },
            passes: passes.unwrap_or(1),
            hours: Vec::new(),
            programme,
            season,
        };
        let says_when = days.weekdays.is_some() || days.weeks.is_some() || passes.is_some() || !hours.is_empty();
        let schedules = match (passes, &hours[..]) {
            _ if !says_when && schedule == Schedule::DAILY => Vec::new(),
            _ if hours.iter().any(|period| period.from == period.to) => vec![schedule],
            // With no number of passes, each period has one.
            (None, [_, ..]) => {
                hours.iter().map(|&period| Schedule { hours: vec![period], ..schedule.clone() }).collect()
            }
            _ => vec![Schedule { hours, ..schedule }],
        };
        let no_spray_hours = parsed(row, NO_SPRAY, spells, "07:30-08:30, or Mon-Fri 07:30-08:30")?.unwrap_or_default();
        Ok(Some(Timing { is_in_every_cycle: schedules.is_empty(), schedules, no_spray_hours }))
    }

    fn days(&self, row: Row) -> Result<Days, Flaw> {
        let mut days = parsed(row, DAYS, days_named, "Mon, Mon-Fri, or 1st and 3rd Tuesday")?.unwrap_or_default();
        if let Some(weeks) = parsed(row, WEEKS, weeks_named, "1,3 or 2nd and last, or every other week")? {
            if weeks.weeks.zip(days.weeks).is_some_and(|(one, other)| one != other) {
                return Err(row.bad_cell(WEEKS, ", and `days` names other weeks; give them in one of the two"));
            }
            days.weeks = weeks.weeks.or(days.weeks);
            days.interval = weeks.interval.or(days.interval);
            days.first_day = weeks.first_day.or(days.first_day);
        }
        days.first_day = parsed(row, FIRST_DAY, parse_date, "2027-01-04")?.or(days.first_day);

        let ticked = |columns: &[Column]| -> Result<Vec<bool>, Flaw> {
            columns.iter().map(|column| Ok(tick(row, column)? == Some(true))).collect()
        };
        let ticked_days =
            Weekday::Monday.cycle_forward().zip(ticked(DAY_TICKS)?).filter_map(|(day, is)| is.then_some(day));
        days.weekdays = match tick(row, EVERY_DAY)? {
            Some(true) => Some(Weekdays::ALL),
            _ if days.are_holidays => None,
            _ => days.weekdays.or(self.has_day_ticks.then(|| ticked_days.collect())),
        };
        let ticked_weeks = (1..).zip(ticked(WEEK_TICKS)?).filter_map(|(week, is)| is.then_some(week));
        days.weeks = days.weeks.or(Weeks::of(ticked_weeks).filter(|_| self.has_week_ticks && !days.are_holidays));
        Ok(days)
    }
}

fn parsed<T>(row: Row, column: Column, parse: impl Fn(&str) -> Option<T>, example: &str) -> Result<Option<T>, Flaw> {
    let may_be_a_date = [FIRST_DAY, LAST_DAY].contains(&column);
    let read = |text| {
        parse(text)
            .filter(|_| may_be_a_date || !row.has_a_date(column))
            .ok_or_else(|| row.unreadable(column, &format!("write it like {example}")))
    };
    row.value(column).map(read).transpose()
}

fn tick(row: Row, column: Column) -> Result<Option<bool>, Flaw> {
    parsed(row, column, yes_or_no, "yes or no")
}

fn days_named(text: &str) -> Option<Days> {
    if ON_HOLIDAYS.contains(&normalise(text).as_str()) {
        return Some(Days { are_holidays: true, ..Days::default() });
    }
    let (interval, first_day, rest) = split_interval(text);
    // "3天" is a number of days, although each of its two characters can stand for a weekday.
    if rest.strip_suffix(['天', '日']).is_some_and(|number| number.ends_with(|last: char| last.is_ascii_digit())) {
        return None;
    }
    let (weekdays, weeks) = if rest.is_empty() { None } else { Some(parse_days(&rest)?) }.unzip();
    Some(Days { weekdays, weeks: weeks.flatten(), interval, first_day, are_holidays: false })
}

fn weeks_named(text: &str) -> Option<Days> {
    let (interval, first_day, rest) = split_interval(text);
    let weeks = if rest.is_empty() { None } else { Some(parse_weeks(&rest)?) };
    Some(Days { weeks, interval, first_day, ..Days::default() })
}

fn last_day(row: Row, first_day: Option<Date>) -> Result<Option<Date>, Flaw> {
    match parsed(row, LAST_DAY, parse_date, "2027-12-31")? {
        Some(last_day) if Some(last_day) < first_day => {
            Err(row.bad_cell(LAST_DAY, ", before the first day; swap the two"))
        }
        last_day => Ok(last_day),
    }
}

fn holiday_rule(text: &str) -> Option<HolidayRule> {
    let by_tick = yes_or_no(text).map(|is_due| if is_due { HolidayRule::Yes } else { HolidayRule::No });
    by_tick.or_else(|| Some(HOLIDAY_RULES.iter().find(|(words, _)| words.contains(&normalise(text).as_str()))?.1))
}

/// The passes on each of its days. A frequency may also say at what interval the days come.
fn passes(row: Row, days: &mut Days) -> Result<Option<u8>, Flaw> {
    // The heading says what a bare number is for.
    let heading = row.heading(PASSES).to_lowercase();
    let period = PERIODS_IN_HEADINGS.iter().find(|(words, _)| words.iter().any(|word| heading.contains(word)));
    let in_its_unit =
        |text: &str| match period.filter(|_| text.trim_end_matches(['x', '次', '遍']).parse::<f64>().is_ok()) {
            Some((_, period)) => parse_frequency(&format!("{text}/{period}")),
            None => parse_frequency(text),
        };
    days.first_day = days.first_day.or(row.value(PASSES).and_then(|text| split_interval(text).1));
    let Some(frequency) = parsed(row, PASSES, in_its_unit, "2, twice a day or 每天2次")? else { return Ok(None) };
    let days_a_week = days.weekdays.map(|weekdays| weekdays.iter().count());
    let days_a_month = days_a_week.zip(days.weeks).map(|(days, weeks)| days * weeks.iter().count());
    let shared_among = |times: u32, days: Option<usize>, remedy: &str| {
        let days = days.map(|days| days as u32).filter(|&days| days > 0 && times.is_multiple_of(days));
        days.map(|days| times / days)
            .ok_or_else(|| row.bad_cell(PASSES, format_args!(", and no cell says on which days; {remedy}")))
    };
    let passes = match frequency {
        Frequency::Daily(times, interval) => {
            days.interval = interval.or(days.interval);
            times
        }
        Frequency::Weekly(times) => shared_among(times, days_a_week, "name as many weekdays in a column `days`")?,
        Frequency::Monthly(times) => {
            shared_among(times, days_a_month, "name them in `days`, as in 1st and 3rd Monday")?
        }
    };
    let too_many = || row.bad_cell(PASSES, format_args!("; write a whole number up to {}", Schedule::MOST_PASSES));
    u8::try_from(passes).ok().filter(|&passes| passes <= Schedule::MOST_PASSES).map(Some).ok_or_else(too_many)
}

fn check_interval(row: Row, days: &Days) -> Result<(), Flaw> {
    let cell = [DAYS, WEEKS, PASSES]
        .into_iter()
        .find(|column| row.value(column).is_some_and(|text| split_interval(text).0.is_some()));
    let lack = match (days.interval, days.first_day, days.weekdays) {
        (Some(_), None, _) => "from when it counts; give a date such as 2027-01-04 in a column `first_day`",
        (Some(Interval::Weeks(_)), _, None) => "on which weekdays; name them in a column `days`",
        _ => return Ok(()),
    };
    Err(row.bad_cell(cell.unwrap_or(DAYS), format_args!(", and no cell says {lack}")))
}

fn parts(text: &str) -> impl Iterator<Item = &str> {
    let parts =
        text.split([';', ',', '/', '、', '；', '，', '\n', '&', '和', '及']).flat_map(|part| part.split(" and "));
    parts.map(str::trim).filter(|part| !part.is_empty())
}

fn periods(text: &str) -> Option<Vec<Period>> {
    if ALL_DAY.contains(&normalise(text).as_str()) {
        return Some(Vec::new());
    }
    let periods = parse_sure_periods(&parts(text).collect::<Vec<_>>())?;
    (1..=Schedule::MOST_PERIODS).contains(&periods.len()).then_some(periods)
}

/// Weekdays before a period hold for the periods that follow it too, as in `Mon-Fri 07:30-08:30; 15:00-16:00`.
fn spells(text: &str) -> Option<Vec<Spell>> {
    let mut groups: Vec<(Weekdays, Vec<&str>)> = vec![(Weekdays::ALL, Vec::new())];
    for part in text.split([';', '；', '\n']).filter(|part| !part.trim().is_empty()) {
        let (named_days, hours) = part.split_at(part.find(|letter: char| letter.is_numeric())?);
        match parse_days(named_days) {
            Some((days, None)) => groups.push((days, parts(hours).collect())),
            _ => groups.last_mut()?.1.extend(parts(part)),
        }
    }
    let mut spells = Vec::new();
    for (days, hours) in groups {
        spells.extend(parse_sure_periods(&hours)?.into_iter().map(|period| Spell {
            days,
            dates: None,
            hours: Some(period),
        }));
    }
    (1..=Schedule::MOST_PERIODS).contains(&spells.len()).then_some(spells)
}

fn hours(row: Row) -> Result<Vec<Period>, Flaw> {
    let mut hours = parsed(row, HOURS, periods, "07:00-09:00, on the 24-hour clock")?.unwrap_or_default();
    let from = parsed(row, START, parse_time, "07:00")?;
    let to = parsed(row, END, parse_time, "09:00")?;
    let midnight = Time::midnight();
    match period_in_two_cells(row, START, END)? {
        Some(period) => hours.push(period),
        None => {
            hours.extend(from.or(to).map(|_| Period { from: from.unwrap_or(midnight), to: to.unwrap_or(midnight) }))
        }
    }
    Ok(hours)
}
