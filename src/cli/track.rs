use std::io::Write;
use std::ops::Range;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, anyhow};
use clap::ValueEnum;
use itertools::Itertools;
use jiff::tz::TimeZone;
use tokio::runtime::Runtime;

use super::report::{Days, is_unread, open_output};
use super::target::Target;
use super::{Outcome, note, words};
use crate::export::track::{Format, TrackFile};
use crate::fleet::Time;
use crate::formats::Flaw;
use crate::report::times_of_days;
use crate::worker::client::FleetClient;
use crate::worker::track_archive::TrackArchive;

/// Export a truck's kept fixes, with its spray signal
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dynamix track t1 --from yesterday > t1.csv\n  dynamix track t1 --from 2027-01-04 --to 2027-01-08 -o t1.gpx"
)]
pub(super) struct Track {
    /// The truck's id
    truck: String,
    #[command(flatten)]
    days: Days,
    /// [default: by the ending of --output, or else csv]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Write to this file, and not to standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    target: Target,
}

impl Track {
    pub fn run(self) -> Outcome {
        let (config, fleet) = self.target.resolve()?;
        let by_ending = || Format::from_str(self.output.as_ref()?.extension()?.to_str()?, true).ok();
        let format = self.format.or_else(by_ending).unwrap_or_default();
        let zone = fleet.zone().unwrap_or(TimeZone::UTC);
        let [from, to] = self.days.dates(&config, &fleet);
        let times = times_of_days([from, to], &zone).map_err(Flaw::new)?;
        let times = Time::from(times.start)..Time::from(times.end);

        let runtime = Runtime::new().context("cannot start the async runtime")?;
        let client = runtime.block_on(FleetClient::connect(&config.nats, &fleet.id))?;
        let no_tracks =
            || anyhow!("the fleet {} keeps no tracks; see its `track_days`, and the worker's log", fleet.id);
        let archive = runtime.block_on(TrackArchive::open(&client))?.ok_or_else(no_tracks)?;
        let trucks = archive.trucks();
        let is_listed = || {
            runtime
                .block_on(client.status())
                .is_ok_and(|status| status.trucks.iter().any(|truck| truck.id == self.truck))
        };
        if !trucks.contains(self.truck.as_str()) && !is_listed() {
            let known = if trucks.is_empty() {
                "no truck has".to_owned()
            } else {
                format!("use one of {}", trucks.iter().join(", "))
            };
            return Err(Flaw::new(words::harmless(&format!("truck {:?} has no track; {known}", self.truck))).into());
        }

        let file = TrackFile::begin(format, &self.truck, &zone, open_output(self.output.as_deref())?);
        match file.map_err(Into::into).and_then(|file| self.copy(&archive, &times, file, &runtime)) {
            Err(error) if !is_unread(&error) => return Err(error.into()),
            Ok(false) => {
                let begins = archive.first_day().map(|first| format!("; the fleet's tracks begin on {first}"));
                note(format_args!("No fix of that truck is kept from {from} to {to}{}", begins.unwrap_or_default()));
            }
            Ok(true) | Err(_) => {}
        }
        Ok(ExitCode::SUCCESS)
    }

    /// Returns whether there was any fix.
    fn copy(
        &self,
        archive: &TrackArchive,
        times: &Range<Time>,
        mut file: TrackFile<impl Write>,
        runtime: &Runtime,
    ) -> anyhow::Result<bool> {
        for day in archive.days_of(&self.truck, times) {
            let points = runtime.block_on(archive.read(&self.truck, day, times))?;
            points.iter().try_for_each(|point| file.add(point))?;
        }
        Ok(file.finish()?)
    }
}
