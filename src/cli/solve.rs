use std::fs::File;
use std::io::{BufWriter, IsTerminal};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::Context;
use indicatif::{ProgressBar, ProgressStyle};
use itertools::Itertools;
use signal_hook::consts::SIGINT;

use super::occasion::Occasion;
use super::{Outcome, note, print, street_map};
use crate::export::svg;
use crate::formats::{json, plan_file, problem_file};
use crate::network::{StreetMap, turns_round_medians};
use crate::planner::{Algorithm, Limits, Plan, Problem, Reason, Route, Settings, Solved, Supervisor, solve};
use crate::units::{Metres, Seconds};

const DEFAULT_DEADLINE: Duration = Duration::from_secs(1);
/// At most this much of a deadline is kept back for writing the plan.
const MOST_TIME_TO_WRITE: Duration = Duration::from_millis(500);
/// The number of steps of the progress bar.
const BAR_LENGTH: u64 = 1000;

/// Plan the routes for a problem and print the plan; Ctrl-C prints the best so far
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dynamix solve district.json --deadline 10s > plan.json\n  dynamix solve district.json --config dynamix.toml --day 2027-01-04 --cycle 2\n  dynamix solve egl-e1-A.dat --seed 7 --iterations 100000"
)]
pub(super) struct Solve {
    /// A problem file, or a benchmark instance
    problem: PathBuf,
    /// Wall time from the start of the process [default: 1s; with --iterations, none]
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    deadline: Option<Duration>,
    /// Threads to search on [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Seed of the random choices
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Stop after this many iterations on each thread; the same seed and threads then give the same plan
    #[arg(long, value_name = "N")]
    iterations: Option<u64>,
    /// Re-plan around what has changed, and stop once more searching gains almost nothing, as the worker does
    #[arg(long)]
    stop_early: bool,
    /// Our search, the paper's, or the paper's baseline; the last two also stop by the paper's rule
    #[arg(long, value_enum, default_value_t = SearchName::Tuned)]
    search: SearchName,
    /// Also draw the plan to this file
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Also write the problem that --day and --cycle pick to this file
    #[arg(long, value_name = "FILE", requires = "day")]
    save_problem: Option<PathBuf>,
    #[command(flatten)]
    occasion: Occasion,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum SearchName {
    Tuned,
    Paper,
    Classic,
}

impl Solve {
    pub fn run(self, started: Instant) -> Outcome {
        let terminal = Terminal::new(started).context("cannot watch for Ctrl-C")?;
        let problem = self.occasion.problem(&self.problem)?;
        if let Some(path) = &self.save_problem {
            let written = File::create(path).and_then(|file| problem_file::write(&problem, BufWriter::new(file)));
            written.with_context(|| format!("cannot write {}", path.display()))?;
        }
        let map = self.svg.as_ref().map(|_| street_map(&problem, &self.problem)).transpose()?;
        let deadline = self.deadline.or(self.iterations.is_none().then_some(DEFAULT_DEADLINE));
        let threads = self.threads.and_then(|count| NonZeroUsize::new(count.into()));
        let settings = Settings {
            limits: Limits {
                deadline: deadline.map(for_planning),
                iterations: self.iterations,
                may_stop_early: self.stop_early,
                is_awaited: false,
            },
            threads: threads.unwrap_or_else(Settings::all_cores),
            seed: self.seed,
            algorithm: match self.search {
                SearchName::Tuned => Algorithm::Tuned,
                SearchName::Paper => Algorithm::Paper,
                SearchName::Classic => Algorithm::Classic,
            },
        };
        let solved = solve(&problem, &problem.router(), &settings, &terminal);
        terminal.bar.finish_and_clear();
        let solved = solved?;
        print(|out| json::write(&plan_file::Plan::new(&problem, &solved), out))?;
        if let Some((path, map)) = self.svg.as_ref().zip(map) {
            let mut picture = Vec::new();
            let drawn =
                svg::write(&problem, &solved.plan, &map, &mut picture).and_then(|()| std::fs::write(path, picture));
            drawn.with_context(|| format!("cannot write {}", path.display()))?;
        }
        summarise(&problem, &solved, started.elapsed(), deadline);
        Ok(ExitCode::SUCCESS)
    }
}

/// Returns the part of the deadline that the search may use. A long deadline goes with a large problem, whose plan
/// takes a while to write out, so an eightieth of the time beyond the default deadline is kept back.
fn for_planning(deadline: Duration) -> Duration {
    deadline - (deadline.saturating_sub(DEFAULT_DEADLINE) / 80).min(MOST_TIME_TO_WRITE)
}

fn count_turns_round_medians(problem: &Problem, plan: &Plan) -> usize {
    let may_have_medians = problem.network.links().iter().any(|link| link.oneway);
    let Some(Ok(map)) = may_have_medians.then(|| StreetMap::new(problem.network.clone())) else { return 0 };
    let arcs_of = |route: &Route| route.steps.iter().map(|step| step.arc).collect::<Vec<_>>();
    plan.routes.iter().map(|route| turns_round_medians(&arcs_of(route), &map)).sum()
}

fn summarise(
    problem: &Problem,
    Solved { plan, audit, iterations, first_plan_after, .. }: &Solved,
    took: Duration,
    deadline: Option<Duration>,
) {
    let figures = audit.figures;
    let u_turns = match count_turns_round_medians(problem, plan) {
        0 => audit.u_turns.to_string(),
        more => format!("{} ({more} round a median, at no price)", audit.u_turns + more),
    };
    note(format_args!(
        "Objective {:.0}: trucks {}, {:.1} km, U-turns {}, lateness penalty {:.0}, working times {} apart",
        figures.objective.0,
        audit.trucks_used,
        figures.distance.km(),
        u_turns,
        figures.lateness_penalty.0,
        figures.imbalance,
    ));
    let refills = if problem.water_points.is_empty() { String::new() } else { format!(", refills {}", audit.refills) };
    let longest = audit.timetables.iter().map(|timetable| timetable.home).fold(Seconds::ZERO, Seconds::max);
    note(format_args!(
        "Sprays {:.1} of {:.1} km{refills}; the last truck is home after {:.1} h",
        audit.sprayed.km(),
        (audit.sprayed + audit.unserved_length).km(),
        longest.0 / 3600.0
    ));
    note(format_args!("Switches the spray on {} times; overlap index {:.2}", audit.switches, audit.overlap.index));
    let first = first_plan_after.as_secs_f64();
    let took = took.as_secs_f64();
    note(format_args!("First plan after {first:.3} s; done after {took:.3} s and {iterations} iterations"));
    if !audit.balanced {
        note("Warning: found no plan within the limit on working times; this is the closest without a detour");
    }
    let lengths = plan.unserved.iter().map(|entry| (&entry.reason, audit.length_left(entry, problem)));
    for (reason, length) in lengths.into_grouping_map().sum().into_iter().sorted_by_key(|&(reason, _)| reason) {
        note(format_args!("Warning: {:.2} km unserved for the reason `{reason}`", length.km()));
    }
    if plan.unserved.iter().any(|entry| entry.reason == Reason::Banned) {
        note(
            "A street is `banned` unless a truck can be done with it 15 minutes before its ban, by a way that has none.",
        );
        note("With --day, a truck may also wait for the end of a ban.");
    }
    if let Some(shortage) = problem.water_shortage() {
        note(format_args!("Warning: {shortage}"));
    }
    if let Some(deadline) = deadline.filter(|deadline| first_plan_after > deadline) {
        let late = took - deadline.as_secs_f64();
        note(format_args!(
            "Warning: the deadline was too short even for a first plan; this is the earliest one, {late:.3} s late"
        ));
    }
}

/// The person at the terminal, who sees a progress bar and may press Ctrl-C.
struct Terminal {
    started: Instant,
    interrupted: Arc<AtomicBool>,
    bar: ProgressBar,
}

impl Terminal {
    fn new(started: Instant) -> anyhow::Result<Self> {
        let interrupted = Arc::new(AtomicBool::new(false));
        // The second Ctrl-C finds the flag set, and ends the process.
        signal_hook::flag::register_conditional_shutdown(SIGINT, 130, interrupted.clone())?;
        signal_hook::flag::register(SIGINT, interrupted.clone())?;
        let bar = if std::io::stderr().is_terminal() { ProgressBar::new(BAR_LENGTH) } else { ProgressBar::hidden() };
        bar.set_style(ProgressStyle::with_template("{bar:30} {percent:>3}%  {msg}")?);
        bar.set_message("finding shortest paths and a first plan");
        Ok(Self { started, interrupted, bar })
    }
}

impl Supervisor for Terminal {
    fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    fn is_hurried(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }

    fn report(&self, progress: f64, objective: Metres) {
        self.bar.set_position((progress * BAR_LENGTH as f64) as u64);
        self.bar.set_message(format!("best objective {:.0}", objective.0));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_long_deadline_keeps_time_for_writing() {
        let planning = [0, 100, 1000, 21_000, 600_000].map(|ms| for_planning(Duration::from_millis(ms)).as_millis());
        assert_eq!(planning, [0, 100, 1000, 20_750, 599_500]);
    }
}
