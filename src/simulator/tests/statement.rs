//! The sums of a report, held against what the trucks really did over weeks with restarts, holds, a night shift,
//! ordered cycles, late backlogs and edited files.

use std::collections::BTreeMap;

use anyhow::ensure;
use itertools::Itertools;
use jiff::civil::Date;
use rand::RngExt;

use super::*;
use crate::fleet::{Command, CycleTimes, Dispatcher, Edits, Hold};
use crate::language::Language;
use crate::report::{Format, Report, Table};
use crate::settings;

const DAYS: usize = 14;
/// The night shift begins half an hour before midnight, so most of it is driven on the next day.
const CYCLES: [(i8, i8, i8); 2] = [(6, 0, 11), (23, 30, 4)];
/// What is sprayed before this hour belongs to the night shift of the day before.
const NIGHT_ENDS: f64 = 5.5;
/// A report gives kilometres to two decimals.
const ROUNDING_KM: f64 = 0.03;

/// What the city has asked for on one day, and what it knows to have happened.
#[derive(Default)]
struct Day {
    asked_km: f64,
    was_held: bool,
    missed_km: f64,
}

fn policy() -> Policy {
    let cycle = |(hour, minute, ends)| CycleTimes { start: time(hour, minute, 0, 0), end: Some(time(ends, 0, 0, 0)) };
    Policy { timetable: Some(Timetable::of_cycles(TimeZone::UTC, CYCLES.map(cycle))), ..Policy::default() }
}

fn listed_km(dry_run: &DryRun) -> f64 {
    let problem = &dry_run.dispatcher.district().problem;
    problem.demands.iter().map(|demand| problem.network.link(demand.link).length.km()).sum()
}

fn restart(dry_run: &mut DryRun, district: Arc<District>, downtime: Seconds) -> anyhow::Result<()> {
    dry_run.restart(Dispatcher::new(district, policy(), dry_run.now), &Edits::Lists, downtime)
}

/// Lives through one day, from 05:00 to 05:00.
fn live(dry_run: &mut DryRun, whole: &District, rng: &mut Rng) -> anyhow::Result<Day> {
    let began = dry_run.now;
    let run_until = |dry_run: &mut DryRun, hour: f64| dry_run.run_for(began + HOUR * (hour - 5.0) - dry_run.now);
    let mut day = Day::default();
    for (hour, minute, _) in CYCLES {
        let starts = f64::from(hour) + f64::from(minute) / 60.0;
        // On some nights no truck can be had. Nothing makes up for the day's last cycle, so all of it is missed.
        if hour > 12 && rng.random_bool(0.2) {
            run_until(dry_run, starts - 0.1)?;
            day.missed_km = listed_km(dry_run);
            day.asked_km += day.missed_km;
            let trucks = || whole.problem.trucks.iter().map(|truck| truck.id.clone());
            trucks().try_for_each(|truck| dry_run.order(&Command::TakeOut { truck }).map(drop))?;
            run_until(dry_run, 28.5)?;
            trucks().try_for_each(|truck| dry_run.order(&Command::BringBack { truck }).map(drop))?;
            continue;
        }
        run_until(dry_run, starts + rng.random_range(0.05..0.5))?;
        day.asked_km += listed_km(dry_run);
        match rng.random_range(0..6) {
            0 => restart(dry_run, dry_run.dispatcher.district().clone(), Seconds(rng.random_range(0.0..900.0)))?,
            1 => {
                dry_run.order(&Command::Hold { reason: Hold::Rain, span: Some(HOUR * 5.0) })?;
                day.was_held = true;
            }
            2 if hour < 12 => {
                dry_run.order(&Command::StartCycle)?;
                day.asked_km += listed_km(dry_run);
            }
            // The list is edited while the cycle is under way, so only streets that are done already are left out.
            3 => {
                let mut problem = whole.problem.clone();
                let due = dry_run.dispatcher.status(dry_run.now).due.iter().map(|due| due.pass.link).collect_vec();
                let was_listed = |link| dry_run.dispatcher.district().is_listed(link);
                let added = problem.demands.iter().filter(|demand| !was_listed(demand.link));
                day.asked_km += added.map(|demand| problem.network.link(demand.link).length.km()).sum::<f64>();
                problem.demands.retain(|demand| due.contains(&demand.link) || !was_listed(demand.link) || rng.random());
                restart(dry_run, Arc::new(District::new(problem)?), Seconds::ZERO)?;
            }
            _ => {}
        }
    }
    run_until(dry_run, 29.0)?;
    Ok(day)
}

/// The rows of a table, each with its figures by their headings.
fn reported(dry_run: &DryRun, days: [Date; 2], table: Table) -> anyhow::Result<Vec<BTreeMap<String, String>>> {
    let report = Report::new(&settings::Fleet::default(), days, Language::english()).map_err(anyhow::Error::msg)?;
    let entries = dry_run.judge.entries().cloned().chain(dry_run.open_entries()).collect();
    let mut csv = Vec::new();
    report.write((Format::Csv, table), [Ok(entries)].into_iter(), &[], &mut csv)?;
    Ok(csv::Reader::from_reader(&csv[..]).deserialize().try_collect()?)
}

#[test]
fn the_sums_of_a_report_are_what_was_asked_for_and_what_was_really_sprayed() {
    each_day(Story { name: "statements", usual_seeds: 2, share_of_time: 1.0 }, |seed| {
        let district = small_town(seed);
        let quirks = Quirks { gauge: 1.0, pace: 0.1, stops: 3.0, outages: 0.5, ..Quirks::TIDY };
        let mut dry_run = DryRun::new(district.clone(), policy(), quirks, seed);
        dry_run.iterations = 100;
        // The fleet starts within the hours of a night shift, so its first day is no whole one.
        let midnight = dry_run.now + HOUR * 24.0;
        dry_run.run_for(HOUR * 29.0)?;
        let mut rng = Rng::seed_from_u64(seed);
        let days: Vec<Day> = (0..DAYS).map(|_| live(&mut dry_run, &district, &mut rng)).try_collect()?;
        dry_run.run_for(HOUR * 1.01)?;

        let network = district.network();
        let day_of = |time: Time| (((time - midnight).0 / HOUR.0 - NIGHT_ENDS) / 24.0).floor();
        let first = TimeZone::UTC.to_datetime(midnight.timestamp()).date();
        let dates = first.series(jiff::Span::new().days(1)).take(DAYS).collect_vec();
        let rows = reported(&dry_run, [first, dates[DAYS - 1]], Table::Days)?;
        let truck_rows = reported(&dry_run, [first, dates[DAYS - 1]], Table::TruckDays)?;
        for (number, (day, date)) in days.iter().zip(&dates).enumerate() {
            let sum = |rows: &[BTreeMap<String, String>], heading: &str| -> f64 {
                let of_the_day = rows.iter().filter(|row| row["Day (UTC)"] == date.to_string());
                of_the_day.map(|row| row[heading].parse::<f64>().unwrap()).sum()
            };
            let km = |heading: &str| sum(&rows, &format!("{heading}, km"));
            let passes = dry_run.simulation.truths().flat_map(|(_, truth)| &truth.passes);
            let passes = passes.filter(|pass| day_of(pass.entered) == number as f64).collect_vec();
            let really_driven: f64 = passes.iter().map(|pass| network.length(pass.arc).km()).sum();
            let really_sprayed: f64 = passes.iter().map(|pass| pass.wet.km()).sum();
            let row = rows.iter().find(|row| row["Day (UTC)"] == date.to_string());
            let facts = format!("{date}: {:.2} km asked for, {really_sprayed:.2} km sprayed, {row:?}", day.asked_km);

            ensure!((km("Due") - day.asked_km).abs() < ROUNDING_KM, "the due work differs on {facts}");
            let undone = km("Not proved") + km("Missed") + km("Prevented by the weather") + km("Still due");
            let done = km("Sprayed") - km("For alerts alone") - km("Made up later");
            ensure!((km("Due") - done - undone).abs() < ROUNDING_KM, "the sums do not add up on {facts}");
            ensure!(km("Sprayed") <= really_sprayed + ROUNDING_KM, "too much is credited on {facts}");
            ensure!(day.was_held || km("Prevented by the weather") == 0.0, "there was no hold on {facts}");
            ensure!((km("Missed") - day.missed_km).abs() < ROUNDING_KM, "the missed work differs on {facts}");
            for (heading, really) in [("Driven, km", really_driven), ("Spray on, km", really_sprayed)] {
                let said = sum(&truck_rows, heading);
                ensure!((said - really).abs() <= 0.02 * really + 0.1, "{heading} is {said}, not {really}, on {facts}");
            }
        }
        let tally = dry_run.tally();
        ensure!(tally.with_signal.dry <= tally.with_signal.length * DRY_WITH_A_SIGNAL, "\n{tally}");
        ensure!(tally.unproved * 200 <= tally.credited, "\n{tally}");
        Ok(tally)
    });
}
