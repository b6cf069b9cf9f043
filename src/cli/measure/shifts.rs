//! Benchmarks of whole shifts on the virtual clock.

use std::path::{Path, PathBuf};

use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::read_district;
use crate::cli::Failure;
use crate::fleet::{Policy, Position};
use crate::network::{ArcId, Datum};
use crate::simulator::{Accuracy, DryRun, Quirks, Rng, Tally, random_alert};
use crate::units::{Metres, Seconds};

/// The shifts that an accuracy is measured over, and their trackers.
#[derive(clap::Args)]
struct Sample {
    /// Seconds between a truck's fixes
    #[arg(long, default_value_t = 5.0)]
    interval: f64,
    /// The noise of a fix, in metres
    #[arg(long, default_value_t = 8.0)]
    noise: f64,
    /// The seconds in which a fix's error fades to about a third
    #[arg(long, default_value_t = 0.0)]
    drift: f64,
    /// How many shifts to run for each problem
    #[arg(long, default_value_t = 4)]
    shifts: u64,
}

impl Sample {
    fn with_trackers(&self, drivers: Quirks) -> Quirks {
        Quirks { interval: Seconds(self.interval), noise: Metres(self.noise), drift: Seconds(self.drift), ..drivers }
    }

    fn measure(&self, problem: &Path, drivers: Quirks) -> Result<Accuracy, Failure> {
        let district = read_district(problem)?;
        let quirks = self.with_trackers(drivers);
        let shifts = (1..=self.shifts).into_par_iter().map(|seed| Accuracy::measure(district.clone(), quirks, seed));
        Ok(shifts.collect::<anyhow::Result<Vec<_>>>()?.into_iter().sum())
    }
}

#[derive(clap::Args)]
pub(super) struct Matching {
    problem: PathBuf,
    #[command(flatten)]
    sample: Sample,
    /// Drivers take wrong turns
    #[arg(long)]
    straying: bool,
}

impl Matching {
    /// Gives each truck's fixes and the links that it really drove, so that any matcher can be held against them.
    pub fn run(self) -> Result<Value, Failure> {
        let district = read_district(&self.problem)?;
        let detours = if self.straying { Quirks::NOISY.detours } else { 0.0 };
        let quirks = self.sample.with_trackers(Quirks { detours, ..Quirks::NOISY });
        let fix = |fix: Position| json!({"time": fix.received.0, "lon": fix.place.lon, "lat": fix.place.lat});
        let link = |arc: ArcId| json!({"link": district.network().link(arc.link()).id, "forward": arc.is_forward()});
        let drives_of_shift = |seed| {
            let dry_run = DryRun::of_one_cycle(district.clone(), quirks, seed)?;
            let drives = dry_run.simulation.truths().map(|(truck, truth)| {
                let fixes: Vec<Value> = dry_run.bare_track_of(truck).into_iter().map(fix).collect();
                let links: Vec<Value> = truth.passes.iter().map(|pass| link(pass.arc)).collect();
                json!({"fixes": fixes, "links": links})
            });
            anyhow::Ok(drives.collect::<Vec<_>>())
        };
        let shifts: Vec<_> = (1..=self.sample.shifts).into_par_iter().map(drives_of_shift).collect::<Result<_, _>>()?;
        Ok(json!({"drives": shifts.concat()}))
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Drivers {
    Faithful,
    Careless,
    Cheating,
}

#[derive(clap::Args)]
pub(super) struct Proof {
    problems: Vec<PathBuf>,
    #[command(flatten)]
    sample: Sample,
    #[arg(long)]
    drivers: Drivers,
    /// The trucks do not say when their spray is on
    #[arg(long)]
    no_signal: bool,
    /// The trucks say how much water they have
    #[arg(long)]
    gauge: bool,
}

impl Proof {
    pub fn run(self) -> Result<Value, Failure> {
        let drivers = match self.drivers {
            Drivers::Faithful => Quirks { detours: 0.0, shirking: 0.0, ..Quirks::NOISY },
            Drivers::Careless => Quirks::CARELESS,
            Drivers::Cheating => Quirks::CHEATING,
        };
        let quirks = Quirks {
            spray_signal: if self.no_signal { 0.0 } else { 1.0 },
            gauge: if self.gauge { 1.0 } else { 0.0 },
            ..drivers
        };
        let figures = |accuracy: &Accuracy| {
            json!({
                "left_dry": accuracy.left_dry(),
                "falsely_credited": accuracy.falsely_credited(),
                "credited_with_a_dry_part": accuracy.credited_with_a_dry_part(),
                "missed": accuracy.missed(),
                "unproved": accuracy.unproved(),
            })
        };
        let measure = |problem: &PathBuf| self.sample.measure(problem, quirks);
        let each: Vec<Accuracy> = self.problems.iter().map(measure).collect::<Result<_, _>>()?;
        let all = each.iter().copied().sum();
        Ok(json!({"all": figures(&all), "each": each.iter().map(figures).collect::<Vec<_>>()}))
    }
}

#[derive(clap::Args)]
pub(super) struct Calm {
    problem: PathBuf,
    #[arg(long, default_value_t = 40)]
    shifts: u64,
    /// How many alerts to raise in each shift
    #[arg(long, default_value_t = 6)]
    alerts: usize,
    /// The window of each alert, in seconds
    #[arg(long, default_value_t = 1800.0)]
    window: f64,
}

/// An alert of a few streets has at most this many links.
const FEW_LINKS: usize = 10;

/// The size of a plan that answered alerts: their links, the trucks that it re-routed, and the streets that it moved.
#[derive(Clone, Copy)]
struct AlertPlan {
    links: usize,
    rerouted: usize,
    moved: usize,
}

impl AlertPlan {
    fn summary(answers: &[Self]) -> Value {
        let mean = |of: fn(&Self) -> usize| answers.iter().map(of).sum::<usize>() as f64 / answers.len() as f64;
        json!({
            "count": answers.len(),
            "two_routes_at_most": mean(|answer| usize::from(answer.rerouted <= 2)),
            "rerouted": mean(|answer| answer.rerouted),
            "moved": mean(|answer| answer.moved),
        })
    }
}

impl Calm {
    pub fn run(self) -> Result<Value, Failure> {
        let district = read_district(&self.problem)?;
        let shift = |seed| {
            let policy = Policy { alert_window: Seconds(self.window), ..Policy::default() };
            let mut dry_run = DryRun::new(district.clone(), policy, Quirks::TIDY, seed);
            dry_run.iterations = 30_000;
            let mut rng = Rng::seed_from_u64(seed);
            for number in 0..self.alerts {
                dry_run.run_for(Seconds(rng.random_range(120.0..1500.0)))?;
                if let Some(alert) = random_alert(number.to_string(), &district, Datum::Wgs84, &mut rng) {
                    dry_run.raise(&alert)?;
                }
            }
            dry_run.run_to_rest(Seconds(86_400.0))?;
            let answers = dry_run.replans.iter().filter_map(|replan| {
                let alerts = replan.causes.iter().filter_map(|cause| dry_run.judge.outcomes().get(cause.alert()?));
                let links = alerts.map(|outcome| outcome.streets.len()).reduce(usize::saturating_add)?;
                Some(AlertPlan { links, rerouted: replan.rerouted.len(), moved: replan.moved })
            });
            anyhow::Ok((dry_run.tally(), answers.collect::<Vec<_>>()))
        };
        let shifts = (1..=self.shifts).into_par_iter().map(shift);
        let (tallies, answers): (Vec<Tally>, Vec<Vec<AlertPlan>>) = shifts.collect::<anyhow::Result<_>>()?;
        let all: Vec<AlertPlan> = answers.concat();
        let small: Vec<AlertPlan> = all.iter().copied().filter(|answer| answer.links <= FEW_LINKS).collect();
        let on_time: usize = tallies.iter().map(|tally| tally.on_time).sum();
        let late: usize = tallies.iter().map(|tally| tally.late).sum();
        Ok(json!({
            "on_time": on_time as f64 / (on_time + late) as f64,
            "all_alerts": AlertPlan::summary(&all),
            "small_alerts": AlertPlan::summary(&small),
            "unclean": tallies.iter().filter(|tally| !tally.is_clean()).collect::<Vec<_>>(),
        }))
    }
}
