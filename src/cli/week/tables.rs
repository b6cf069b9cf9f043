//! The plan of a period, for a person at a terminal.

use std::io::{self, Write};

use itertools::Itertools;
use jiff::civil::Date;

use super::{CycleRow, DayRow, FleetRow, MonthRow, Priced, Report};
use crate::cli::words;
use crate::contract::{Cost, Totals};

/// A period with more working days than this is summed up by month too.
const LONGEST_WITHOUT_MONTHS: usize = 31;
/// Warnings about days come one to a line up to this many.
const MOST_WARNINGS: usize = 14;

pub(super) fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let header = ["DAY", "CYCLE", "DUE KM", "DRIVEN KM", "WATER M³", "TRUCKS", "TRUCK-HOURS", "CAN BE DONE"];
    words::table(header, report.cycles.iter().map(cycle_row), out)?;
    if report.cycles.iter().map(|row| row.date).dedup().count() > LONGEST_WITHOUT_MONTHS {
        let header = ["MONTH", "DUE KM", "NOT DONE KM", "DRIVEN KM", "WATER M³", "REFILLS", "TRUCK-HOURS", "COST"];
        words::table(header, report.months.iter().map(month_row), out)?;
    }
    write_days_off(&report.days_off, out)?;
    write_total(&report.total, out)?;
    for DayRow { date, length_m } in report.without_a_cycle.iter().take(MOST_WARNINGS) {
        let remedy = "a cycle sprays a street once, so add cycles to the timetable, within the streets' hours";
        writeln!(out, "Warning: on {}, {} of passes have no cycle; {remedy}", day(*date), words::length(*length_m))?;
    }
    if let Some(others) = report.without_a_cycle.len().checked_sub(MOST_WARNINGS).filter(|&others| others > 0) {
        writeln!(out, "Warning: the same holds on {}; --json lists them", words::count(others, "more day"))?;
    }
    report.fewest_trucks.map_or(Ok(()), |fewest| write_fleets(fewest, &report.fleets, out))
}

fn day(date: Date) -> String {
    date.strftime("%a %F").to_string()
}

fn thousands(amount: f64) -> String {
    format!("{:.1}", amount / 1000.0 + 0.0)
}

fn cost(cost: Option<Cost>) -> String {
    cost.map_or("-".into(), |cost| format!("{:.2}", cost.total))
}

fn cycle_row(CycleRow { date, cycle, times, figures }: &CycleRow) -> [String; 8] {
    let short =
        figures.short_m.iter().map(|(reason, &metres)| format!("{} {reason}", words::length(metres))).join(", ");
    [
        day(*date),
        format!("{cycle}: {times}"),
        thousands(figures.due_m),
        thousands(figures.driven_m),
        thousands(figures.water_l),
        figures.trucks.to_string(),
        format!("{:.1}", figures.truck_hours),
        if figures.feasible { "yes".into() } else { format!("NO: {short}") },
    ]
}

fn month_row(MonthRow { month, sums }: &MonthRow) -> [String; 8] {
    let Totals { due_m, short_m, driven_m, water_l, refills, truck_hours, .. } = sums.totals;
    let [due, short, driven, water] = [due_m, short_m, driven_m, water_l].map(thousands);
    [month.clone(), due, short, driven, water, refills.to_string(), format!("{truck_hours:.1}"), cost(sums.cost)]
}

fn write_days_off(days: &[Date], out: &mut dyn Write) -> io::Result<()> {
    let runs = days.chunk_by(|one, next| one.tomorrow().is_ok_and(|tomorrow| tomorrow == *next));
    let mut spans = runs.map(|run| match run {
        [first, .., last] => format!("{first} to {last}"),
        _ => run.iter().join(""),
    });
    let first_few = spans.by_ref().take(MOST_WARNINGS).join(", ");
    let more = if spans.next().is_some() { ", and more" } else { "" };
    if days.is_empty() {
        Ok(())
    } else {
        writeln!(out, "Off on {}: {first_few}{more}", words::count(days.len(), "day"))
    }
}

fn write_total(Priced { totals, cost }: &Priced, out: &mut dyn Write) -> io::Result<()> {
    let Totals { truck_hours, feasible_cycles, cycles, .. } = *totals;
    let [due, driven, water] = [totals.due_m, totals.driven_m, totals.water_l].map(thousands);
    let refills = words::count(totals.refills, "refill");
    writeln!(
        out,
        "In all: {due} km due, {driven} km driven, {water} m³, {refills}, {truck_hours:.1} truck-hours; \
         the fleet can do {feasible_cycles} of {cycles} cycles"
    )?;
    if totals.for_programmes_m > 0.0 {
        writeln!(out, "Named programmes ask for {} km of what is due", thousands(totals.for_programmes_m))?;
    }
    if let Some(area) = totals.due_m2 {
        writeln!(out, "The area due is {area:.0} m²")?;
    }
    let Some(Cost { total, driving, water, refills, truck_hours, truck_days }) = *cost else { return Ok(()) };
    let days = words::count(totals.truck_days, "truck-day");
    let parts = [
        (driving, "driving"),
        (water, "water"),
        (refills, "refills"),
        (truck_hours, "truck-hours"),
        (truck_days, &days),
    ];
    let parts =
        parts.iter().filter(|(amount, _)| *amount > 0.0).map(|(amount, what)| format!("{amount:.2} for {what}"));
    writeln!(out, "Cost: {}", [format!("{total:.2} in all")].into_iter().chain(parts).join(", "))
}

fn write_fleets(fewest: usize, fleets: &[FleetRow], out: &mut dyn Write) -> io::Result<()> {
    let left = fleets.iter().find(|fleet| fleet.trucks == fewest).map_or(0.0, |fleet| fleet.sums.totals.short_m);
    let rest = (left > 0.0).then(|| format!(", but for {} that more trucks do not help with", words::length(left)));
    writeln!(out, "\nThe fewest trucks that will do: {fewest}{}", rest.unwrap_or_default())?;
    let row = |FleetRow { trucks, highest_load, sums }: &FleetRow| {
        let Totals { feasible_cycles, cycles, short_m, driven_m, refills, truck_hours, .. } = sums.totals;
        [
            trucks.to_string(),
            format!("{feasible_cycles} of {cycles}"),
            thousands(short_m),
            thousands(driven_m),
            refills.to_string(),
            format!("{truck_hours:.1}"),
            format!("{:.0}% of its hours", highest_load * 100.0),
            cost(sums.cost),
        ]
    };
    let header =
        ["TRUCKS", "CYCLES DONE", "NOT DONE KM", "DRIVEN KM", "REFILLS", "TRUCK-HOURS", "BUSIEST CYCLE", "COST"];
    words::table(header, fleets.iter().map(row), out)
}
