//! The command line, with a file to a command.

mod check;
mod import;
mod solve;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;

use crate::formats::{FileError, Flaw};
use crate::planner::PlanError;

/// Plans the routes of street sprinklers, follows the trucks by GPS, and re-plans on dust alerts.
#[derive(Parser)]
#[command(name = "dynamix", version, max_term_width = 100)]
enum Command {
    Import(import::Import),
    Solve(solve::Solve),
    Check(check::Check),
}

/// Why a command stopped, by who must act.
enum Failure {
    /// Bad usage or input.
    Input(anyhow::Error),
    Runtime(anyhow::Error),
}

type Outcome = Result<ExitCode, Failure>;

impl From<FileError> for Failure {
    fn from(error: FileError) -> Self {
        Self::Input(error.into())
    }
}

impl From<Flaw> for Failure {
    fn from(flaw: Flaw) -> Self {
        Self::Input(flaw.into())
    }
}

impl From<PlanError> for Failure {
    fn from(error: PlanError) -> Self {
        match error {
            PlanError::TooLarge { .. } | PlanError::Stranded { .. } => Self::Input(error.into()),
            PlanError::Threads(_) | PlanError::Faulty(_) => Self::Runtime(error.into()),
        }
    }
}

impl From<anyhow::Error> for Failure {
    fn from(error: anyhow::Error) -> Self {
        Self::Runtime(error)
    }
}

/// The binary's `main`. Not part of the library's interface.
pub fn run_command_line() -> ExitCode {
    let started = Instant::now();
    let outcome = match Command::parse() {
        Command::Import(command) => command.run(),
        Command::Solve(command) => command.run(started),
        Command::Check(command) => command.run(),
    };
    outcome.unwrap_or_else(|failure| {
        let (code, error) = match failure {
            Failure::Input(error) => (2, error),
            Failure::Runtime(error) => (1, error),
        };
        note(format_args!("error: {error:#}"));
        ExitCode::from(code)
    })
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if that is closed.
fn note(line: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// Writes a result to standard output. A reader that has seen enough, like `head`, is no failure.
fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(anyhow::Error::new(error).context("cannot write to standard output").into())
        }
        _ => Ok(()),
    }
}

/// Parses a list of exactly `N` numbers, such as `104.05,30.62`.
fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let numbers = text.split(',').map(|word| word.trim().parse().map_err(|_| format!("{word:?} is not a number")));
    let numbers: Vec<f64> = numbers.collect::<Result<_, _>>()?;
    numbers.try_into().map_err(|_| format!("expected {N} numbers with commas between them"))
}

fn parse_place(text: &str) -> Result<crate::network::LonLat, String> {
    let [lon, lat] = numbers(text)?;
    crate::formats::bounds::place(lon, lat)
}
