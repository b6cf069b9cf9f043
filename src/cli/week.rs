use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use itertools::Itertools;
use serde::Serialize;

use super::occasion::{Cycles, Day, parse_day, times};
use super::target::DEFAULT_CONFIG;
use super::{Failure, Outcome, print, words};
use crate::api::Stopwatch;
use crate::fleet::{CycleWork, Outlook, Slot};
use crate::formats::json::{self, rounded};
use crate::network::routing::Router;
use crate::planner::{Algorithm, Limits, Settings, Solved, WaterPoint, solve};
use crate::units::{Litres, Metres};

/// Plan each cycle of a week, and print its kilometres, water and truck-hours, and whether the fleet can do it
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dynamix week --config dynamix.toml\n  dynamix week district.json --timetable 06:00-10:00,12:00-16:00,19:00-23:00 --from 2027-01-04"
)]
pub(super) struct Week {
    /// A problem file [default: that of the configuration]
    problem: Option<PathBuf>,
    /// The first day: a date, or the next such weekday
    #[arg(long, value_name = "DAY", default_value = "today", value_parser = parse_day)]
    from: Day,
    /// How many days
    #[arg(long, value_name = "N", default_value_t = 7, value_parser = clap::value_parser!(u16).range(1..=366))]
    days: u16,
    /// The search time for each cycle that differs from those before it
    #[arg(long, value_name = "TIME", default_value = "2s", value_parser = humantime::parse_duration)]
    deadline: Duration,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    cycles: Cycles,
}

#[derive(Clone, Default, Serialize)]
struct Figures {
    due_m: f64,
    /// Of the streets whose width is known, if there are any.
    #[serde(skip_serializing_if = "Option::is_none")]
    due_m2: Option<f64>,
    water_l: f64,
    driven_m: f64,
    trucks: usize,
    truck_hours: f64,
    /// What the plan leaves, by the reason; `late` is what it begins after a street's hours.
    short_m: std::collections::BTreeMap<String, f64>,
    feasible: bool,
}

#[derive(Serialize)]
struct CycleRow {
    date: jiff::civil::Date,
    cycle: usize,
    times: String,
    #[serde(flatten)]
    figures: Figures,
}

#[derive(Serialize)]
struct DayRow {
    date: jiff::civil::Date,
    length_m: f64,
}

#[derive(Default, Serialize)]
struct Report {
    cycles: Vec<CycleRow>,
    /// The passes that the programme asks for, and that the timetable has no cycle for.
    without_a_cycle: Vec<DayRow>,
}

impl Week {
    pub fn run(mut self) -> Outcome {
        if self.problem.is_none() {
            self.cycles
                .config
                .get_or_insert_with(|| std::env::var_os("DYNAMIX_CONFIG").map_or(DEFAULT_CONFIG.into(), PathBuf::from));
        }
        let (mut outlook, policy) = self.cycles.outlook(self.problem.as_deref())?;
        let problem = &mut outlook.problem;
        // The worker has such trucks fill at their depots between trips.
        if problem.water_points.is_empty() && !problem.trucks.is_empty() {
            problem.water_points = WaterPoint::at_depots(&problem.depots, policy.refill);
        }
        let report = self.report(&outlook)?;
        print(|out| if self.json { json::write(&report, out) } else { write_report(&report, out) })?;
        Ok(ExitCode::SUCCESS)
    }

    fn report(&self, outlook: &Outlook) -> Result<Report, Failure> {
        let (timetable, router, mut report) = (&outlook.timetable, outlook.problem.router(), Report::default());
        let mut known: Vec<(_, Figures)> = Vec::new();
        for date in self.from.date(timetable).series(jiff::Span::new().days(1)).take(self.days.into()) {
            let slots: Vec<Slot> = timetable.slots_on(date);
            for (cycle, &slot) in (1..).zip(&slots) {
                let work = outlook.work_of(slot);
                let demands =
                    work.problem.demands.iter().map(|due| (due.link, due.direction, due.earliest, due.latest));
                let bans = work.problem.rules.bans.iter().map(|ban| ban.periods.clone()).collect_vec();
                let key = (cycle, slot.ends - slot.starts, demands.collect_vec(), bans);
                let figures = match known.iter().find(|(other, _)| *other == key) {
                    Some((_, figures)) => figures.clone(),
                    None => known.push_mut((key, self.plan(&work, &router)?)).1.clone(),
                };
                report.cycles.push(CycleRow { date, cycle, times: times(timetable, slot), figures });
            }
            let length = slots.first().map_or(Metres::ZERO, |&slot| outlook.without_a_cycle(slot));
            report.without_a_cycle.extend((length > Metres::ZERO).then(|| DayRow { date, length_m: length.0.round() }));
        }
        Ok(report)
    }

    fn plan(&self, CycleWork { problem, closes }: &CycleWork, router: &Router) -> Result<Figures, Failure> {
        if problem.demands.is_empty() {
            return Ok(Figures { feasible: true, ..Figures::default() });
        }
        let limits = Limits::within(self.deadline);
        let settings = Settings { limits, threads: Settings::all_cores(), seed: 1, algorithm: Algorithm::Tuned };
        let Solved { plan, audit, .. } = solve(problem, router, &settings, &Stopwatch::start())?;
        let length = |link| problem.network.link(link).length.0;
        let passages = audit.timetables.iter().flat_map(|timetable| &timetable.passages);
        let late = passages
            .filter_map(|passage| passage.serves.filter(|&id| closes[id].is_some_and(|end| passage.start > end)));
        let short = plan.unserved.iter().map(|entry| (entry.reason.to_string(), audit.length_left(entry, problem).0));
        let short =
            short.chain(late.map(|id| ("late".to_owned(), length(problem.demands[id].link)))).into_grouping_map().sum();
        Ok(Figures {
            due_m: problem.demands.iter().map(|due| problem.length_of_passes(due).0).sum::<f64>().round(),
            due_m2: problem.area_due().map(f64::round),
            water_l: problem.demands.iter().map(|due| problem.water_for_passes(due)).sum::<Litres>().0.round(),
            driven_m: audit.figures.distance.0.round(),
            trucks: audit.trucks_used,
            truck_hours: rounded(audit.worked.minutes() / 60.0, 2),
            feasible: short.is_empty(),
            short_m: short.into_iter().map(|(reason, metres)| (reason, metres.round())).collect(),
        })
    }
}

fn write_report(report: &Report, out: &mut dyn std::io::Write) -> std::io::Result<()> {
    let day = |date: jiff::civil::Date| date.strftime("%a %F").to_string();
    let row = |CycleRow { date, cycle, times, figures }: &CycleRow| {
        let short =
            figures.short_m.iter().map(|(reason, &metres)| format!("{} {reason}", words::length(metres))).join(", ");
        [
            day(*date),
            format!("{cycle}: {times}"),
            format!("{:.1}", figures.due_m / 1000.0),
            format!("{:.1}", figures.driven_m / 1000.0),
            format!("{:.1}", figures.water_l / 1000.0),
            figures.trucks.to_string(),
            format!("{:.1}", figures.truck_hours),
            if figures.feasible { "yes".into() } else { format!("NO: {short}") },
        ]
    };
    let header = ["DAY", "CYCLE", "DUE KM", "DRIVEN KM", "WATER M³", "TRUCKS", "TRUCK-HOURS", "CAN BE DONE"];
    words::table(header, report.cycles.iter().map(row), out)?;
    let total = |of: fn(&Figures) -> f64| report.cycles.iter().map(|row| of(&row.figures)).sum::<f64>();
    let (due, water, hours) =
        (total(|it| it.due_m) / 1000.0, total(|it| it.water_l) / 1000.0, total(|it| it.truck_hours));
    let (done, all) = (report.cycles.iter().filter(|row| row.figures.feasible).count(), report.cycles.len());
    writeln!(
        out,
        "In all: {due:.1} km, {water:.1} m³, {hours:.1} truck-hours; the fleet can do {done} of {all} cycles"
    )?;
    if report.cycles.iter().any(|row| row.figures.due_m2.is_some()) {
        writeln!(out, "The area due is {:.0} m²", total(|it| it.due_m2.unwrap_or_default()))?;
    }
    report.without_a_cycle.iter().try_for_each(|DayRow { date, length_m }| {
        let remedy = "a cycle sprays a street once, so add cycles to the timetable, within the streets' hours";
        writeln!(out, "Warning: on {}, {} of passes have no cycle; {remedy}", day(*date), words::length(*length_m))
    })
}
