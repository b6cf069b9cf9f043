use std::path::PathBuf;
use std::process::ExitCode;

use super::occasion::Occasion;
use super::{Outcome, print};
use crate::formats::{FileKind, plan_file, text};

/// Check anyone's plan by driving it step by step; exit 1 if it has a fault
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dynamix check district.json plan.json")]
pub(super) struct Check {
    /// A problem file, or a benchmark instance
    problem: PathBuf,
    /// A plan file
    plan: PathBuf,
    #[command(flatten)]
    occasion: Occasion,
}

impl Check {
    pub fn run(self) -> Outcome {
        let problem = self.occasion.problem(&self.problem)?;
        let (_, audit) = text::read_with(&self.plan, FileKind::PLAN, |text| plan_file::read(&problem, text))?;
        print(|out| plan_file::write_audit(&audit, out))?;
        Ok(if audit.faults.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }
}
