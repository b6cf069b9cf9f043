//! The benchmarks that need the simulator's insides. `benches/` runs them, in a build with the feature
//! `measure`.

mod areas;
mod lateness;
mod load;
mod shifts;

use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

use super::{Failure, Outcome, print};
use crate::fleet::District;
use crate::formats::{Flaw, json, read_problem};

#[derive(clap::Args)]
pub(super) struct Measure {
    #[command(subcommand)]
    benchmark: Benchmark,
}

#[derive(clap::Subcommand)]
enum Benchmark {
    /// Simulated drives with their truth, for map matchers
    Matching(shifts::Matching),
    /// The record's passes, against the truth
    Proof(shifts::Proof),
    /// How many routes the answer to an alert changes
    Calm(shifts::Calm),
    /// Which truck sprays each street, day after day
    Areas(areas::Areas),
    /// Positions and alerts through running workers
    Load(load::Load),
    /// How late a plan begins each of its urgent streets
    Lateness(lateness::Lateness),
}

impl Measure {
    pub fn run(self) -> Outcome {
        let figures = match self.benchmark {
            Benchmark::Matching(benchmark) => benchmark.run()?,
            Benchmark::Proof(benchmark) => benchmark.run()?,
            Benchmark::Calm(benchmark) => benchmark.run()?,
            Benchmark::Areas(benchmark) => benchmark.run()?,
            Benchmark::Load(benchmark) => benchmark.run()?,
            Benchmark::Lateness(benchmark) => benchmark.run()?,
        };
        print(|out| json::write(&figures, out))?;
        Ok(ExitCode::SUCCESS)
    }
}

fn read_district(path: &Path) -> Result<Arc<District>, Failure> {
    Ok(Arc::new(District::new(read_problem(path)?).map_err(Flaw::new)?))
}
