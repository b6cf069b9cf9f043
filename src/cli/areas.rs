use std::process::ExitCode;
use std::time::Duration;

use super::target::Target;
use super::{Failure, Outcome, print};
use crate::api::Stopwatch;
use crate::formats::{Flaw, problem_file};
use crate::planner::{Algorithm, Audit, Limits, Problem, Settings, solve};
use crate::units::Metres;

/// Say what new areas would save, by planning the last cycle again with the drivers' areas and without them
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  dynamix areas\n\nIt changes nothing. `dynamix command new-areas` gives the areas up."
)]
pub(super) struct Areas {
    /// The search time for each of the two plans
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = humantime::parse_duration)]
    deadline: Duration,
    #[command(flatten)]
    target: Target,
}

impl Areas {
    pub fn run(self) -> Outcome {
        let replay = self.target.with_client(async |client| match client.status().await?.cycle_plan {
            0 => {
                Err(Flaw::new("no cycle has been planned yet, so there are no areas; ask again after the first").into())
            }
            plan => Ok(client.replay(Some(plan)).await?),
        })?;
        let mut problem = problem_file::parse(&String::from_utf8_lossy(&replay.problem))?;
        if problem.trucks.iter().all(|truck| truck.current.is_empty()) {
            print(|out| writeln!(out, "The last cycle was planned afresh, so new areas would save nothing."))?;
            return Ok(ExitCode::SUCCESS);
        }
        let kept = self.plan(&problem)?;
        for truck in &mut problem.trucks {
            truck.current.clear();
            truck.current_refills.clear();
        }
        let fresh = self.plan(&problem)?;
        print(|out| {
            writeln!(out, "With the present areas: {}", in_words(&kept))?;
            writeln!(out, "With new areas: {}", in_words(&fresh))?;
            writeln!(out, "{}", verdict(&kept, &fresh))
        })?;
        Ok(ExitCode::SUCCESS)
    }

    fn plan(&self, problem: &Problem) -> Result<Audit, Failure> {
        let limits = Limits::within(self.deadline);
        let settings = Settings { limits, threads: Settings::all_cores(), seed: 1, algorithm: Algorithm::Tuned };
        Ok(solve(problem, &problem.router(), &settings, &Stopwatch::start())?.audit)
    }
}

fn in_words(audit: &Audit) -> String {
    let distance = audit.figures.distance.km();
    let hours = audit.worked.minutes() / 60.0;
    let dry = audit.unserved_length.km() + 0.0;
    format!("{distance:.1} km driven, {hours:.1} truck-hours, {dry:.1} km of streets left dry")
}

fn verdict(kept: &Audit, fresh: &Audit) -> String {
    let saved = kept.figures.distance - fresh.figures.distance;
    let served_more = kept.unserved_length - fresh.unserved_length;
    let remedy = "`dynamix command new-areas` has the next cycle planned afresh";
    if served_more > Metres::ZERO {
        format!("New areas would spray about {:.1} km more in each cycle; {remedy}.", served_more.km())
    } else if served_more == Metres::ZERO && saved >= Metres(50.0) {
        let percent = 100.0 * saved.0 / kept.figures.distance.0;
        format!("New areas would save about {:.1} km in each cycle, or {percent:.1}%; {remedy}.", saved.km())
    } else {
        "New areas would save nothing.".to_owned()
    }
}
