//! Runs a fleet through some simulated days, and tells which truck really sprayed each street on each.

use std::collections::BTreeMap;
use std::path::PathBuf;

use jiff::civil::time;
use jiff::tz::TimeZone;
use rand::SeedableRng;
use serde_json::{Value, json};

use super::read_district;
use crate::cli::Failure;
use crate::fleet::{Cause, Command, Policy, Timetable};
use crate::network::Datum;
use crate::simulator::{DryRun, Quirks, Rng, random_alert};
use crate::units::Seconds;

const HOUR: Seconds = Seconds(3600.0);
const ALERTS: usize = 8;

#[derive(clap::Args)]
pub(super) struct Areas {
    /// A problem with listed trucks
    problem: PathBuf,
    /// What happens on each day
    #[arg(value_enum)]
    days: Vec<Day>,
    /// The iterations of each cycle's search
    #[arg(long, default_value_t = 400_000)]
    iterations: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Day {
    Usual,
    /// An alert comes every half hour.
    Alerts,
    /// The first truck is out all day.
    TruckAway,
    /// The areas are given up before the cycle.
    Afresh,
}

impl Areas {
    pub fn run(self) -> Result<Value, Failure> {
        let timetable = Some(Timetable::of_cycles(TimeZone::UTC, [time(6, 0, 0, 0)]));
        let policy = Policy { timetable, ..Policy::default() };
        let mut dry_run = DryRun::new(read_district(&self.problem)?, policy, Quirks::TIDY, 1);
        dry_run.iterations = self.iterations;
        let days: anyhow::Result<Vec<Value>> = self.days.iter().map(|&day| run_day(day, &mut dry_run)).collect();
        Ok(json!({ "days": days? }))
    }
}

/// The distance is that of the cycle's plan, and each link has the truck that sprayed it first.
fn run_day(day: Day, dry_run: &mut DryRun) -> anyhow::Result<Value> {
    let district = dry_run.dispatcher.district().clone();
    let began = dry_run.now;
    let first_truck = district.problem.trucks.first().map(|truck| truck.id.clone()).unwrap_or_default();
    if day == Day::TruckAway {
        dry_run.dispatcher.handle_command(&Command::TakeOut { truck: first_truck.clone() }, began)?;
    } else if day == Day::Afresh {
        dry_run.dispatcher.handle_command(&Command::NewAreas, began)?;
    }
    dry_run.run_for(HOUR * 6.0)?;
    let mut rng = Rng::seed_from_u64(1);
    for number in (0..ALERTS).filter(|_| day == Day::Alerts) {
        dry_run.run_for(HOUR / 2.0)?;
        if let Some(alert) = random_alert(format!("{}-{number}", began.0), &district, Datum::Wgs84, &mut rng) {
            dry_run.raise(&alert)?;
        }
    }
    dry_run.run_for(began + HOUR * 24.0 - dry_run.now)?;
    if day == Day::TruckAway {
        dry_run.dispatcher.handle_command(&Command::BringBack { truck: first_truck }, dry_run.now)?;
    }

    let by_id = |(link, truck)| (district.network().link(link).id.as_str(), truck);
    let sprayers: BTreeMap<&str, String> = dry_run.first_sprayers_since(began).into_iter().map(by_id).collect();
    let cycle = dry_run.replans.iter().rfind(|plan| plan.causes.contains(&Cause::Cycle));
    Ok(json!({ "distance_m": cycle.map(|plan| plan.figures.distance.0), "sprayers": sprayers }))
}
