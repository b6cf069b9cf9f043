use std::path::PathBuf;
use std::process::ExitCode;

use jiff::civil;
use jiff::tz::TimeZone;

use super::occasion::{ChosenCycle, Occasion};
use super::{Outcome, parse_datum, print, street_map};
use crate::export::{gpx, plan_geojson, sheet, svg};
use crate::fleet::Time;
use crate::formats::{FileKind, Flaw, plan_file, text};
use crate::language::Language;
use crate::network::Datum;
use crate::planner::Problem;
use crate::units::Seconds;
use crate::wire;

/// Print a plan for a GIS, a driver's navigation app, a browser or a printer
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dynamix export district.json plan.json --format geojson > plan.geojson\n  dynamix export district.json plan.json --format gpx --truck t2 > t2.gpx\n  dynamix export district.json plan.json --format sheet --language zh > sheets.html"
)]
pub(super) struct Export {
    /// A problem file with coordinates
    problem: PathBuf,
    /// A plan file for that problem
    plan: PathBuf,
    /// What to print
    #[arg(long, value_enum)]
    format: Format,
    /// Only this truck's route
    #[arg(long, value_name = "ID")]
    truck: Option<String>,
    /// For GPX: the datum of the app's map
    #[arg(long, value_name = "wgs84|gcj02|bd09", default_value = "wgs84", value_parser = parse_datum)]
    datum: Datum,
    /// For route sheets: en or zh
    #[arg(long, default_value = "en", value_parser = Language::find)]
    language: &'static Language,
    #[command(flatten)]
    occasion: Occasion,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Geojson,
    Gpx,
    Svg,
    /// Route sheets to print, as HTML
    Sheet,
}

/// How the times of a plan are shown to its drivers.
struct SheetClock {
    time_zero: Time,
    zone: TimeZone,
    occasion: Option<String>,
}

impl SheetClock {
    /// Returns `None` if the plan is shown without times. A plan for no particular cycle has times only if some street
    /// has to be waited for.
    fn of(problem: &Problem, cycle: Option<ChosenCycle>, language: &Language) -> Option<Self> {
        if let Some(ChosenCycle { starts, zone, date, times }) = cycle {
            return Some(Self {
                time_zero: starts,
                zone,
                occasion: Some(language.say("sheet", "cycle", &[&date, &times])),
            });
        }
        if !problem.demands.iter().any(|demand| demand.earliest > Some(Seconds::ZERO)) {
            return None;
        }
        // Only the time of day is shown, so any day will do in a zone whose clocks never change.
        let since_midnight = problem.starts_at.unwrap_or_default().duration_since(civil::Time::midnight());
        Some(Self {
            time_zero: Time(since_midnight.as_secs_f64()),
            zone: TimeZone::UTC,
            occasion: problem.starts_at.is_none().then(|| language.word("sheet", "from_the_start").to_owned()),
        })
    }
}

impl Export {
    pub fn run(self) -> Outcome {
        let (problem, cycle) = self.occasion.problem_and_cycle(&self.problem)?;
        let map = street_map(&problem, &self.problem)?;
        let (mut plan, audit) = text::read_with(&self.plan, FileKind::PLAN, |text| plan_file::read(&problem, text))?;
        if let Some(fault) = audit.faults.first() {
            return Err(Flaw::new(format_args!("{fault}; `dynamix check` lists all its faults"))
                .in_file(&self.plan)
                .into());
        }
        let clock = SheetClock::of(&problem, cycle, self.language);
        let time_zero = clock.as_ref().map(|clock| clock.time_zero);
        let zone = clock.as_ref().map(|clock| &clock.zone);
        let driver_routes: Vec<_> = (plan.routes.iter().zip(&audit.timetables))
            .filter(|(route, _)| self.truck.as_ref().is_none_or(|truck| *truck == route.truck))
            .map(|(route, timetable)| wire::planned_route(route, timetable, time_zero, &problem, &map))
            .collect();
        if let Some(truck) = &self.truck {
            let known = plan.routes.iter().map(|route| route.truck.clone()).collect::<Vec<_>>().join(", ");
            plan.routes.retain(|route| route.truck == *truck);
            if plan.routes.is_empty() {
                return Err(Flaw::at("--truck", format_args!("the plan's trucks are {known}")).into());
            }
        }
        print(|out| match self.format {
            Format::Geojson => plan_geojson::write(&problem, &plan.routes, &map, out),
            Format::Gpx => gpx::write(&problem, &plan.routes, &driver_routes, zone, &map, self.datum, out),
            Format::Sheet => {
                let any_day = problem.schedules().next().map(|_| self.language.word("sheet", "any_day"));
                let occasion = any_day.or(clock.as_ref().and_then(|clock| clock.occasion.as_deref()));
                sheet::write(&driver_routes, zone, occasion, self.language, out)
            }
            Format::Svg => svg::write(&problem, &plan, &map, out),
        })?;
        Ok(ExitCode::SUCCESS)
    }
}
