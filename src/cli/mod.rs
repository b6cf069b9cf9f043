//! The command line, with a file to a command.

mod alert;
mod areas;
mod backup;
mod calendar;
mod check;
mod command;
mod completions;
mod demo;
mod driver_link;
mod driving;
mod dust;
mod export;
mod import;
mod match_track;
#[cfg(feature = "measure")]
mod measure;
mod occasion;
mod replay;
mod report;
mod restore;
mod run;
mod simulate;
mod solve;
mod source;
mod status;
mod street;
mod target;
mod track;
mod user;
mod week;
mod when;
mod words;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;
use std::time::Instant;

use anyhow::Context;
use clap::Parser;
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;

use crate::formats::{FileError, Flaw, InputError, bounds};
use crate::network::{Datum, LonLat, StreetMap};
use crate::planner::{PlanError, Problem};

/// Plans the routes of street sprinklers, follows the trucks by GPS, and re-plans on dust alerts.
#[derive(Parser)]
#[command(name = "dynamix", version, max_term_width = 100)]
#[command(
    after_help = "Start with `dynamix demo`. For your own city:\n  dynamix import district.osm.pbf > district.json\n  dynamix solve district.json --svg plan.svg > plan.json\n  dynamix run --config dynamix.toml"
)]
enum Command {
    Import(Box<import::Import>),
    Solve(solve::Solve),
    Week(week::Week),
    Check(check::Check),
    Export(export::Export),
    Match(match_track::Match),
    Run(run::Run),
    Demo(demo::Demo),
    Simulate(simulate::Simulate),
    Alert(Box<alert::Alert>),
    Status(status::Status),
    Source(source::Source),
    Dust(dust::Dust),
    Calendar(calendar::Calendar),
    Areas(areas::Areas),
    Command(command::Command),
    Report(report::Report),
    Track(track::Track),
    DriverLink(driver_link::DriverLink),
    User(user::Users),
    Replay(replay::Replay),
    Backup(backup::Backup),
    Restore(restore::Restore),
    Completions(completions::Completions),
    #[cfg(feature = "measure")]
    #[command(hide = true)]
    Measure(measure::Measure),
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

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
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
            PlanError::TooLarge { .. } | PlanError::Stranded { .. } | PlanError::BeyondThePaper => {
                Self::Input(error.into())
            }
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
    let command = Command::parse();
    // Until a command sets up logs of its own, what the file readers warn of goes plainly to the user.
    let warnings = tracing_subscriber::fmt().with_max_level(tracing::Level::WARN).with_writer(io::stderr);
    let warnings = warnings.without_time().with_target(false).with_ansi(false).log_internal_errors(false).finish();
    let plain_warnings = tracing::subscriber::set_default(warnings);
    let outcome = match command {
        Command::Import(command) => command.run(),
        Command::Solve(command) => command.run(started),
        Command::Week(command) => command.run(),
        Command::Check(command) => command.run(),
        Command::Export(command) => command.run(),
        Command::Completions(command) => command.run(),
        Command::Match(command) => command.run(),
        #[cfg(feature = "measure")]
        Command::Measure(command) => command.run(),
        Command::Run(command) => command.run(plain_warnings),
        Command::Demo(command) => command.run(plain_warnings),
        Command::Simulate(command) => command.run(),
        Command::Alert(command) => command.run(),
        Command::Calendar(command) => command.run(),
        Command::Status(command) => command.run(),
        Command::Source(command) => command.run(),
        Command::Dust(command) => command.run(),
        Command::Areas(areas) => areas.run(),
        Command::Command(command) => command.run(),
        Command::Report(command) => command.run(),
        Command::Track(command) => command.run(),
        Command::DriverLink(command) => command.run(),
        Command::User(command) => command.run(),
        Command::Replay(command) => command.run(),
        Command::Backup(command) => command.run(),
        Command::Restore(command) => command.run(),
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

fn block_on<T>(work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    let runtime = tokio::runtime::Runtime::new().context("cannot start the async runtime")?;
    let outcome = runtime.block_on(work);
    runtime.shutdown_background();
    outcome
}

/// Returns a token that Ctrl-C or SIGTERM cancels.
fn stop_signal() -> anyhow::Result<CancellationToken> {
    let stop = CancellationToken::new();
    for kind in [SignalKind::interrupt(), SignalKind::terminate()] {
        let mut signals = signal(kind).context("cannot watch for signals")?;
        let stop = stop.clone();
        tokio::spawn(async move { signals.recv().await.inspect(|()| stop.cancel()) });
    }
    Ok(stop)
}

/// The date in UTC.
fn today() -> jiff::civil::Date {
    jiff::tz::TimeZone::UTC.to_datetime(jiff::Timestamp::now()).date()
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

/// Makes the map of a problem's streets. `path` is the problem's file, which an error names.
fn street_map(problem: &Problem, path: &std::path::Path) -> Result<StreetMap, FileError> {
    StreetMap::new(problem.network.clone()).map_err(|error| Flaw::new(error).in_file(path))
}

/// Parses a list of exactly `N` numbers, such as `104.05,30.62`.
fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let numbers = text.split(',').map(|word| word.trim().parse().map_err(|_| format!("{word:?} is not a number")));
    let numbers: Vec<f64> = numbers.collect::<Result<_, _>>()?;
    numbers.try_into().map_err(|_| format!("expected {N} numbers with commas between them"))
}

fn parse_place(text: &str) -> Result<LonLat, String> {
    let [lon, lat] = numbers(text)?;
    bounds::place(lon, lat)
}

fn parse_datum(text: &str) -> Result<Datum, String> {
    let name = text.to_lowercase().replace('-', "");
    Datum::ALL.into_iter().find(|datum| datum.to_string() == name).ok_or_else(|| "expected wgs84, gcj02 or bd09".into())
}
