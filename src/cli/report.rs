use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use clap::ValueEnum;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::occasion::{Day, parse_day};
use super::target::Target;
use super::{Outcome, note};
use crate::formats::{Flaw, read_problem};
use crate::language::Language;
use crate::report::{self, Format, Table};
use crate::settings::{Config, Fleet};
use crate::worker::Clock;
use crate::worker::archive::Archive;
use crate::worker::client::FleetClient;

/// Report on past days: what was due, sprayed and missed, by day, street and truck
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dynamix report --from yesterday > yesterday.html\n  dynamix report --from 2027-01-01 --to 2027-01-31 --language zh -o january.xlsx\n  dynamix report --format csv --table trucks"
)]
pub(super) struct Report {
    #[command(flatten)]
    days: Days,
    /// The report's format [default: by the extension of --output; csv with --table; or else html]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// The table that a CSV file holds [default: passes]
    #[arg(long, value_enum)]
    table: Option<Table>,
    /// The report's language: en or zh [default: `http.language`, or else en]
    #[arg(long, value_parser = Language::find)]
    language: Option<&'static Language>,
    /// Write to this file, and not to standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    target: Target,
}

#[derive(clap::Args)]
pub(super) struct Days {
    /// The first day, in the fleet's time zone: a date, today, yesterday, or the last such weekday
    #[arg(long, value_name = "DAY", default_value = "today", value_parser = parse_day)]
    from: Day,
    /// The last day [default: the first]
    #[arg(long, value_name = "DAY", value_parser = parse_day)]
    to: Option<Day>,
}

impl Days {
    /// Returns the first day and the last.
    pub fn dates(&self, config: &Config, fleet: &Fleet) -> [Date; 2] {
        if fleet.zone().is_none() {
            note("The fleet has no `time_zone`, so days and times are in UTC");
        }
        let now = Clock::new(&config.clock).now().timestamp();
        let today = fleet.zone().unwrap_or(TimeZone::UTC).to_datetime(now).date();
        [self.from, self.to.unwrap_or(self.from)].map(|day| day.looking_back_from(today))
    }
}

impl Report {
    pub fn run(self) -> Outcome {
        let (config, fleet) = self.target.resolve()?;
        let by_ending = || Format::from_str(self.output.as_ref()?.extension()?.to_str()?, true).ok();
        let format = self.format.or_else(by_ending).or(self.table.map(|_| Format::Csv)).unwrap_or_default();
        if self.table.is_some() && format != Format::Csv {
            return Err(Flaw::at("--table", "only CSV has one table; leave it out").into());
        }
        if format == Format::Xlsx && self.output.is_none() && io::stdout().is_terminal() {
            return Err(Flaw::new("a workbook cannot be shown here; add --output FILE").into());
        }
        let days = self.days.dates(&config, &fleet);
        let language = self.language.or(config.http.language).unwrap_or(Language::english());
        let mut report = report::Report::new(&fleet, days, language).map_err(Flaw::new)?;

        let runtime = tokio::runtime::Runtime::new().context("cannot start the async runtime")?;
        let client = runtime.block_on(FleetClient::connect(&config.nats, &fleet.id))?;
        if format != Format::Csv {
            report.map_credit = runtime.block_on(map_credit(&client, &fleet));
        }
        let archive = runtime.block_on(Archive::open(client))?;
        let gaps = archive.gaps(&report);
        gaps.iter().for_each(|gap| note(gap.in_words(Language::english())));
        let out = open_output(self.output.as_deref())?;
        let entries = archive.entries(&report, runtime.handle());
        match report.write((format, self.table.unwrap_or_default()), entries, &gaps, out) {
            Err(error) if !is_unread(&error) => Err(error.into()),
            _ => Ok(ExitCode::SUCCESS),
        }
    }
}

/// Finds the credit that the fleet's map asks for. The worker is asked first, because a command that is given only
/// `--fleet` and `--url` has no problem file. The file is read if no worker answers, because a report needs none.
async fn map_credit(client: &FleetClient, fleet: &Fleet) -> Option<String> {
    match client.status().await {
        Ok(status) => Some(status.map_credit).filter(|credit| !credit.is_empty()),
        Err(_) => read_problem(&fleet.problem).ok()?.network.credit().map(str::to_owned),
    }
}

/// Opens `file` for writing, or standard output if there is none.
pub(super) fn open_output(file: Option<&Path>) -> anyhow::Result<impl Write + Send + use<>> {
    let out: Box<dyn Write + Send> = match file {
        Some(path) => Box::new(File::create(path).with_context(|| format!("cannot write {}", path.display()))?),
        None => Box::new(io::stdout()),
    };
    Ok(BufWriter::with_capacity(1 << 16, out))
}

/// Whether writing failed only because the reader has closed the pipe, as `head` does. That is no failure of the
/// command.
pub(super) fn is_unread(error: &anyhow::Error) -> bool {
    let of_csv = match error.downcast_ref::<csv::Error>().map(csv::Error::kind) {
        Some(csv::ErrorKind::Io(cause)) => Some(cause),
        _ => None,
    };
    let kind = of_csv.or(error.downcast_ref()).map(io::Error::kind);
    kind.or(error.downcast_ref().and_then(serde_json::Error::io_error_kind)) == Some(io::ErrorKind::BrokenPipe)
}
