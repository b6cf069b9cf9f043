//! What the library offers. All of it has to keep working for ever, so there is little.

mod builder;
mod live;

use std::num::NonZeroUsize;
use std::path::Path;
use std::time::{Duration, Instant};

pub use self::builder::ProblemBuilder;
pub use self::live::{Change, Planner};
use crate::formats;
use crate::formats::plan_file::{self, Plan};
use crate::planner::{self, Algorithm, Limits, Problem, Settings, Supervisor};

/// Why there is no problem or no plan. Its message names the cause and the remedy.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Error(Box<dyn std::error::Error + Send + Sync>);

fn failed(cause: impl std::error::Error + Send + Sync + 'static) -> Error {
    Error(Box::new(cause))
}

impl Problem {
    /// Begins a problem with no streets.
    pub fn builder() -> ProblemBuilder {
        ProblemBuilder::default()
    }

    /// Reads the text of a problem file, or of a benchmark instance.
    pub fn parse(text: &str) -> Result<Self, Error> {
        formats::parse_problem(text).map_err(failed)
    }

    /// Reads a problem file, or a benchmark instance.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        formats::read_problem(path.as_ref()).map_err(failed)
    }
}

/// How long and how to search.
#[derive(Clone, Copy, Debug)]
pub struct Options(Settings);

impl Options {
    fn new(limits: Limits) -> Self {
        Self(Settings { limits, threads: Settings::all_cores(), seed: 1, algorithm: Algorithm::default() })
    }

    /// Returns within `deadline` of the call to [`solve`] or [`Planner::plan`], or else with the first valid plan.
    pub fn within(deadline: Duration) -> Self {
        Self::new(Limits::within(deadline))
    }

    /// Makes this many iterations on each thread. The same seed and threads then give the same plan.
    pub fn iterations(count: u64) -> Self {
        Self::new(Limits::iterations(count))
    }

    /// The default is one for each core.
    pub fn threads(self, threads: NonZeroUsize) -> Self {
        Self(Settings { threads, ..self.0 })
    }

    /// The default is 1.
    pub fn seed(self, seed: u64) -> Self {
        Self(Settings { seed, ..self.0 })
    }

    /// The default is [`Algorithm::Tuned`].
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self(Settings { algorithm, ..self.0 })
    }
}

pub(crate) struct Stopwatch(Instant);

impl Stopwatch {
    pub(crate) fn start() -> Self {
        Self(Instant::now())
    }
}

impl Supervisor for Stopwatch {
    fn elapsed(&self) -> Duration {
        self.0.elapsed()
    }
}

/// Plans the routes. A street that cannot be served is no error: it is listed with its reason.
pub fn solve(problem: &Problem, options: &Options) -> Result<Plan, Error> {
    let stopwatch = Stopwatch::start();
    let solved = planner::solve(problem, &problem.router(), &options.0, &stopwatch).map_err(failed)?;
    Ok(Plan::new(problem, &solved))
}

/// Drives anyone's plan file step by step, and returns its faults in words. A valid plan has none.
pub fn check(problem: &Problem, plan: &str) -> Result<Vec<String>, Error> {
    Ok(plan_file::read(problem, plan).map_err(failed)?.1.faults.iter().map(ToString::to_string).collect())
}
