//! Writes back how each row of a list was understood, as a table that the list's author can check.

use std::io::{self, Write};

use itertools::Itertools;
use jiff::civil;

use super::street_schedule::Timing;
use super::street_terms::Terms;
use crate::calendar::{Dates, HolidayRule, Interval, Period, Schedule, Weekdays, Weeks};
use crate::formats::spreadsheet;
use crate::formats::weekdays::short_name;
use crate::network::Link;
use crate::network::naming::Side;
use crate::planner::{Problem, Truck};
use crate::units::{Metres, Seconds};

/// A row that takes a whole class of roads names only this many.
const MOST_NAMED: usize = 3;
#[rustfmt::skip]
const STREET_HEADINGS: [&str; 20] = [
    "row", "listed_as", "result", "on_the_map", "from", "to", "side", "length_m", "passes", "days", "weeks", "months",
    "dates", "hours", "no_spray_hours", "on_holidays", "programme", "priority", "trucks", "remarks",
];
const TRUCK_HEADINGS: [&str; 10] =
    ["id", "plate", "device", "depot", "tank_l", "spray_width_m", "spare", "shift", "breaks", "days_off"];

pub(super) struct RowAsRead {
    /// Such as "line 7".
    pub row: String,
    pub listed_as: String,
    pub on_the_map: String,
    pub block: Option<(String, String)>,
    pub side: Side,
    pub length: Metres,
    /// There are none if it asks for no pass.
    pub terms: Option<Terms>,
    pub remarks: String,
}

impl RowAsRead {
    pub fn names_of<'a>(links: impl Iterator<Item = &'a Link>) -> String {
        let names = links.filter_map(|link| link.name.as_deref()).unique().collect_vec();
        let others = names.len().saturating_sub(MOST_NAMED);
        let more = (others > 0).then(|| format!(", and {others} more"));
        names.iter().take(MOST_NAMED).join(", ") + &more.unwrap_or_default()
    }

    fn cells(&self) -> Vec<String> {
        let result = match &self.terms {
            None => "left out: no day or no pass",
            Some(_) if self.length == Metres::ZERO => "left out: not found",
            Some(_) => "read",
        };
        let (from, to) = self.block.clone().unwrap_or_default();
        let place = [self.row.clone(), self.listed_as.clone(), result.into(), self.on_the_map.clone(), from, to];
        let extent = [self.side.to_string(), format!("{:.0}", self.length.0 + 0.0)];
        let timing = self.terms.as_ref().map(|terms| timing_cells(&terms.timing)).unwrap_or_default();
        let others = self.terms.as_ref().map(|terms| [terms.priority.to_string(), terms.trucks.join("; ")]);
        [&place[..], &extent, &timing, &others.unwrap_or_default(), std::slice::from_ref(&self.remarks)].concat()
    }
}

/// The schedules of one row differ only in their hours.
fn timing_cells(Timing { schedules, no_spray_hours, .. }: &Timing) -> [String; 9] {
    let daily = Schedule::DAILY;
    let schedule = schedules.first().unwrap_or(&daily);
    let or = |text: String, otherwise: &str| if text.is_empty() { otherwise.to_owned() } else { text };
    let passes = match schedules.len() {
        0 => "one in every cycle".to_owned(),
        1 => format!("{} a day", schedule.passes),
        _ => "one in each period".to_owned(),
    };
    let week = |number: i8| if number == Weeks::LAST { "last".to_owned() } else { format!("week {number}") };
    let weeks = schedule.weeks.iter().filter(|_| schedule.weeks != Weeks::ALL).map(week);
    let interval = schedule.interval.map(|interval| match interval {
        Interval::Days(count) => format!("every {count} days"),
        Interval::Weeks(count) => format!("every {count} weeks"),
    });
    let mut barred =
        no_spray_hours.iter().filter_map(|spell| Some(format!("{} {}", weekdays(spell.days), hours(&spell.hours?))));
    let first_day = schedule.first_day.map(|day| format!("from {day}"));
    let last_day = schedule.last_day.map(|day| format!("to {day}"));
    let on_holidays = match schedule.on_holidays {
        HolidayRule::No => "left out on holidays",
        HolidayRule::Yes => "also on holidays",
        HolidayRule::Only => "only on holidays",
        HolidayRule::Next => "moves to the next working day",
    };
    [
        passes,
        weekdays(schedule.days),
        or(weeks.chain(interval).join(", "), "every week"),
        or(schedule.season.iter().map(dates).join("; "), "all year"),
        [first_day, last_day].into_iter().flatten().join(" "),
        or(schedules.iter().flat_map(|schedule| &schedule.hours).map(hours).join("; "), "any"),
        barred.join("; "),
        on_holidays.to_owned(),
        schedule.programme.map(|name| name.to_string()).unwrap_or_default(),
    ]
}

/// With a hyphen, a spreadsheet might take it for a date.
fn hours(period: &Period) -> String {
    period.to_string().replace('-', " to ")
}

fn weekdays(days: Weekdays) -> String {
    if days == Weekdays::ALL { "every day".to_owned() } else { days.iter().map(short_name).join(", ") }
}

fn dates(dates: &Dates) -> String {
    let Dates::Yearly(first, last) = dates else { return dates.to_string() };
    // The year 2000 has a 29 February.
    let days = [first, last].into_iter().filter_map(|day| civil::Date::new(2000, day.month, day.day).ok());
    days.map(|day| day.strftime("%-d %b").to_string()).join(" to ")
}

pub(super) fn write_streets(rows: &[RowAsRead], out: impl Write) -> io::Result<()> {
    write(&STREET_HEADINGS, rows.iter().map(RowAsRead::cells), out)
}

pub(super) fn write_trucks(problem: &Problem, out: impl Write) -> io::Result<()> {
    let clock = |since_zero: Seconds| {
        let time = problem.starts_at?.wrapping_add(jiff::SignedDuration::from_secs(since_zero.0 as i64));
        Some(time.strftime("%H:%M").to_string())
    };
    let period = |from: Seconds, to: Seconds| Some(format!("{} to {}", clock(from)?, clock(to)?));
    let cells = |truck: &Truck| {
        let open_ended = || clock(truck.ready).map(|start| format!("from {start}"));
        let days_off = truck.days_off.weekdays.iter().map(|day| short_name(day).to_owned());
        vec![
            truck.id.clone(),
            truck.plate.clone().unwrap_or_default(),
            truck.device.clone().unwrap_or_default(),
            problem.depots[truck.depot].id.clone(),
            format!("{:.0}", problem.tank_of(truck).0),
            truck.spray_width.map(|width| width.0.to_string()).unwrap_or_default(),
            if truck.spare { "yes" } else { "no" }.to_owned(),
            truck.until.map_or_else(open_ended, |until| period(truck.ready, until)).unwrap_or_default(),
            problem.pauses_of(truck).iter().filter_map(|pause| period(pause.start, pause.end)).join("; "),
            days_off.chain(truck.days_off.dates.iter().map(dates)).join("; "),
        ]
    };
    write(&TRUCK_HEADINGS, problem.trucks.iter().map(cells), out)
}

fn write(headings: &[&str], rows: impl Iterator<Item = Vec<String>>, out: impl Write) -> io::Result<()> {
    let mut csv = spreadsheet::csv_writer(out)?;
    csv.write_record(headings)?;
    for row in rows {
        csv.write_record(row.iter().map(|cell| spreadsheet::as_text(cell)))?;
    }
    csv.flush()
}
