//! How late a plan begins its urgent streets. The plan file has only the sum of the penalties.

use std::path::PathBuf;

use serde_json::{Value, json};

use crate::cli::Failure;
use crate::formats::{FileKind, plan_file, read_problem, text};

#[derive(clap::Args)]
pub(super) struct Lateness {
    problem: PathBuf,
    plan: PathBuf,
}

impl Lateness {
    /// A street that is begun before its `latest_s` has a negative lateness.
    pub fn run(self) -> Result<Value, Failure> {
        let problem = read_problem(&self.problem)?;
        let (_, audit) = text::read_with(&self.plan, FileKind::PLAN, |text| plan_file::read(&problem, text))?;
        let passages = audit.timetables.iter().flat_map(|timetable| &timetable.passages);
        let lateness = passages.filter_map(|passage| Some(passage.start - problem.demands[passage.serves?].latest?));
        Ok(json!({ "late_s": lateness.map(|late| late.0).collect::<Vec<_>>() }))
    }
}
