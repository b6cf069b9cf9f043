use std::process::ExitCode;

use clap::CommandFactory;

use super::{Command, Outcome, print};

/// Print a shell's completions
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(dynamix completions bash)")]
pub(super) struct Completions {
    /// The shell to print them for
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(self) -> Outcome {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Command::command(), "dynamix", &mut script);
        print(|out| out.write_all(&script))?;
        Ok(ExitCode::SUCCESS)
    }
}
