mod tables;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use jiff::civil::Date;
use serde::Serialize;

use super::occasion::{Cycles, Day, parse_day, times};
use super::target::DEFAULT_CONFIG;
use super::{Failure, Outcome, print};
use crate::api::Stopwatch;
use crate::calendar::dates_from;
use crate::contract::{Cost, Cycle, Figures, FleetSizes, Period, Prices, SizingError, Totals, compare_fleet_sizes};
use crate::fleet::{Outlook, Timetable};
use crate::formats::json::{self, rounded};
use crate::formats::{Flaw, bounds};
use crate::planner::{Algorithm, Limits, Problem, Settings, solve};

const MOST_DAYS: u16 = 366;
/// Comparing fleets plans each kind of cycle for the listed fleet, for three sizes, and about once more on the way.
const ROUNDS_FOR_FLEET_SIZES: u32 = 5;

/// Plan each cycle of a week or of any period up to a year, and print its kilometres, water, truck-hours and cost
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dynamix week --config dynamix.toml\n  dynamix week district.json --timetable 06:00-10:00,12:00-16:00,19:00-23:00 --from 2027-01-04\n  dynamix week --from 2027-01-01 --to 2027-12-31 --fewest-trucks --cost-per-km 2.1 --cost-per-truck-day 400"
)]
pub(super) struct Week {
    /// A problem file [default: that of the configuration]
    problem: Option<PathBuf>,
    /// The first day: a date, or the next such weekday
    #[arg(long, value_name = "DAY", default_value = "today", value_parser = parse_day)]
    from: Day,
    /// How many days
    #[arg(long, value_name = "N", default_value_t = 7, value_parser = clap::value_parser!(u16).range(1..=i64::from(MOST_DAYS)))]
    days: u16,
    /// The last day, in place of --days
    #[arg(long, value_name = "DATE", conflicts_with = "days")]
    to: Option<Date>,
    /// Also find how few trucks will do, and compare that fleet with one truck more and one fewer
    #[arg(long)]
    fewest_trucks: bool,
    /// The search time for each cycle that differs from those before it [default: 2s, or less where that would take over a minute in all]
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    deadline: Option<Duration>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    cycles: Cycles,
    #[command(flatten, next_help_heading = "Prices, in any one currency")]
    prices: PriceFlags,
}

#[derive(clap::Args)]
struct PriceFlags {
    /// The cost of each kilometre that is driven
    #[arg(long, value_name = "PRICE", default_value_t, hide_default_value = true, value_parser = parse_price)]
    cost_per_km: f64,
    /// The cost of each cubic metre of water
    #[arg(long, value_name = "PRICE", default_value_t, hide_default_value = true, value_parser = parse_price)]
    cost_per_m3: f64,
    /// The cost of each refill on the way
    #[arg(long, value_name = "PRICE", default_value_t, hide_default_value = true, value_parser = parse_price)]
    cost_per_refill: f64,
    /// The cost of each hour that a truck works
    #[arg(long, value_name = "PRICE", default_value_t, hide_default_value = true, value_parser = parse_price)]
    cost_per_truck_hour: f64,
    /// The cost of each truck of the fleet on each day with work, whether or not it goes out
    #[arg(long, value_name = "PRICE", default_value_t, hide_default_value = true, value_parser = parse_price)]
    cost_per_truck_day: f64,
}

#[derive(Serialize)]
struct CycleRow {
    date: Date,
    cycle: usize,
    times: String,
    #[serde(flatten)]
    figures: Figures,
}

#[derive(Serialize)]
struct DayRow {
    date: Date,
    length_m: f64,
}

#[derive(Serialize)]
struct Priced {
    #[serde(flatten)]
    totals: Totals,
    #[serde(skip_serializing_if = "Option::is_none")]
    cost: Option<Cost>,
}

#[derive(Serialize)]
struct MonthRow {
    month: String,
    #[serde(flatten)]
    sums: Priced,
}

#[derive(Serialize)]
struct FleetRow {
    trucks: usize,
    /// The share of the trucks' hours that the busiest cycle uses.
    highest_load: f64,
    #[serde(flatten)]
    sums: Priced,
}

#[derive(Serialize)]
struct Report {
    cycles: Vec<CycleRow>,
    /// The passes that the programme asks for, and that the timetable has no cycle for.
    without_a_cycle: Vec<DayRow>,
    days_off: Vec<Date>,
    /// How many of the cycles differ, and so were planned.
    cycles_planned: usize,
    months: Vec<MonthRow>,
    total: Priced,
    #[serde(skip_serializing_if = "Option::is_none")]
    fewest_trucks: Option<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    fleets: Vec<FleetRow>,
}

impl Week {
    pub fn run(mut self) -> Outcome {
        if self.problem.is_none() {
            self.cycles
                .config
                .get_or_insert_with(|| std::env::var_os("DYNAMIX_CONFIG").map_or(DEFAULT_CONFIG.into(), PathBuf::from));
        }
        let mut outlook = self.cycles.outlook(self.problem.as_deref())?;
        outlook.problem.fill_at_depots_if_nowhere_else(outlook.refill);
        let report = self.report(&outlook)?;
        print(|out| if self.json { json::write(&report, out) } else { tables::write(&report, out) })?;
        Ok(ExitCode::SUCCESS)
    }

    fn dates(&self, timetable: &Timetable) -> Result<impl Iterator<Item = Date> + use<>, Flaw> {
        let first = self.from.date(timetable);
        let days = self.to.map_or(self.days.into(), |last| last.duration_since(first).as_hours() / 24 + 1);
        let days = u16::try_from(days).ok().filter(|days| (1..=MOST_DAYS).contains(days));
        let out_of_range =
            || Flaw::at("--to", format_args!("give a day from {first} on, for {MOST_DAYS} days at most"));
        Ok(dates_from(first).take(days.ok_or_else(out_of_range)?.into()))
    }

    fn report(&self, outlook: &Outlook) -> Result<Report, Failure> {
        let period = Period::new(outlook, self.dates(&outlook.timetable)?);
        let rounds = if self.fewest_trucks { ROUNDS_FOR_FLEET_SIZES } else { 1 };
        let search_time = self.deadline.unwrap_or_else(|| period.usual_search_time(rounds));
        let router = outlook.problem.router();
        let solver = |problem: &Problem, time: Duration| {
            let limits = Limits::within(time);
            let settings = Settings { limits, threads: Settings::all_cores(), seed: 1, algorithm: Algorithm::Tuned };
            solve(problem, &router, &settings, &Stopwatch::start())
        };
        let sizes = match self.fewest_trucks.then(|| compare_fleet_sizes(&period, outlook, search_time, &solver)) {
            Some(Err(SizingError::Input(flaw))) => return Err(flaw.into()),
            Some(Err(SizingError::Plan(error))) => return Err(error.into()),
            Some(Ok(sizes)) => Some(sizes),
            None => None,
        };
        let figures = period.plan(outlook, search_time, &solver)?;
        Ok(Report::new(&period, &figures, sizes, &self.prices.prices(), outlook))
    }
}

impl Report {
    fn new(
        period: &Period,
        figures: &[Figures],
        sizes: Option<FleetSizes>,
        prices: &Prices,
        outlook: &Outlook,
    ) -> Self {
        let priced = |totals: Totals| Priced { cost: prices.cost_of(&totals), totals };
        let sums = |cycles: &[Cycle]| priced(Period::totals(cycles, figures, outlook.problem.trucks.len()));
        let cycle_row = |&Cycle { slot, number, kind }: &Cycle| CycleRow {
            date: slot.date,
            cycle: number,
            times: times(&outlook.timetable, slot),
            figures: figures[kind].clone(),
        };
        let months = period.cycles.chunk_by(|one, next| one.slot.date.month() == next.slot.date.month());
        let month_row = |cycles: &[Cycle]| MonthRow {
            month: cycles[0].slot.date.strftime("%Y-%m").to_string(),
            sums: sums(cycles),
        };
        let fewest_trucks = sizes.as_ref().map(|sizes| sizes.fewest);
        let fleets = sizes.into_iter().flat_map(|sizes| sizes.options).map(|option| FleetRow {
            trucks: option.trucks,
            highest_load: rounded(option.highest_load, 2),
            sums: priced(option.totals),
        });
        Self {
            cycles: period.cycles.iter().map(cycle_row).collect(),
            without_a_cycle: period
                .without_a_cycle
                .iter()
                .map(|&(date, length)| DayRow { date, length_m: length.0.round() })
                .collect(),
            days_off: period.days_off.clone(),
            cycles_planned: period.number_of_kinds(),
            months: months.map(month_row).collect(),
            total: sums(&period.cycles),
            fewest_trucks,
            fleets: fleets.collect(),
        }
    }
}

impl PriceFlags {
    fn prices(&self) -> Prices {
        Prices {
            per_km: self.cost_per_km,
            per_m3: self.cost_per_m3,
            per_refill: self.cost_per_refill,
            per_truck_hour: self.cost_per_truck_hour,
            per_truck_day: self.cost_per_truck_day,
        }
    }
}

fn parse_price(text: &str) -> Result<f64, String> {
    let price = text.parse().ok().filter(|price| bounds::PRICE.contains(price));
    price.ok_or_else(|| format!("expected a number from 0 to {}", bounds::PRICE.end()))
}
