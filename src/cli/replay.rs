use std::process::ExitCode;

use super::target::Target;
use super::{Outcome, note, print};

/// Print the problem that the worker solved for one of its plans, for `dynamix solve`
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  dynamix replay 17 > plan-17.json\n\nIt also prints the flags with which `dynamix solve plan-17.json` makes the same plan."
)]
pub(super) struct Replay {
    /// The plan's number, as in `dynamix status` and the log [default: the latest]
    plan: Option<u64>,
    #[command(flatten)]
    target: Target,
}

impl Replay {
    pub fn run(self) -> Outcome {
        let replay = self.target.with_client(async |client| Ok(client.replay(self.plan).await?))?;
        print(|out| out.write_all(&replay.problem))?;
        let exactly = replay.iterations.map(|count| format!(" --stop-early --threads 1 --iterations {count}"));
        let exactly = exactly.unwrap_or_default();
        note(format_args!(
            "Plan {0} ({1}); the worker solved it with --seed {0}{exactly}",
            replay.number, replay.cause
        ));
        Ok(ExitCode::SUCCESS)
    }
}
