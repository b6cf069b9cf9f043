use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use tracing::subscriber::DefaultGuard;

use super::target::DEFAULT_CONFIG;
use super::{Failure, Outcome, block_on, note, print, stop_signal};
use crate::settings::{self, Config};
use crate::worker::{self, Fleet, Worker, telemetry};

/// Run the worker: plan, follow the trucks, and answer alerts
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  dynamix run --config dynamix.toml\n  dynamix run --config dynamix.toml --check")]
pub(super) struct Run {
    /// The worker's configuration file
    #[arg(long, short, value_name = "FILE", env = "DYNAMIX_CONFIG", default_value = DEFAULT_CONFIG)]
    config: PathBuf,
    /// Only check the configuration and the files that it names, and do not start the worker
    #[arg(long)]
    check: bool,
}

impl Run {
    pub fn run(self, plain_warnings: DefaultGuard) -> Outcome {
        let config = Config::read(&self.config)?;
        worker::check_settings(&config.nats).map_err(Failure::Input)?;
        let read = |settings: &settings::Fleet| {
            let (district, remarks) = settings.read_district()?;
            format!("{:#}", remarks.titled(&format!("Sensors of fleet {}", settings.id))).lines().for_each(note);
            Ok(Fleet::new(settings.clone(), Arc::new(district)))
        };
        let fleets: Vec<_> = config.fleets.iter().map(read).collect::<Result<_, Failure>>()?;
        if self.check {
            print(|out| {
                fleets.iter().try_for_each(|fleet| {
                    let problem = &fleet.district.problem;
                    let links = problem.network.links().len();
                    let due = problem.demands.len();
                    let depots = problem.depots.len();
                    writeln!(
                        out,
                        "fleet {}: {links} links, {due} due, {depots} depots, {} trucks listed",
                        fleet.id(),
                        problem.trucks.len()
                    )
                })?;
                let storage: u64 = fleets.iter().map(|fleet| u64::from(fleet.settings.storage_mib())).sum();
                // The bucket of leases takes one MiB more.
                writeln!(out, "the streams reserve {} MiB on the broker, in each replica", storage + 1)?;
                let records: u64 = fleets.iter().map(|fleet| u64::from(fleet.settings.record_mib())).sum();
                writeln!(out, "the lasting records reserve {records} MiB more")?;
                let with_tracks = fleets.iter().filter(|fleet| fleet.settings.track_days() > 0);
                let tracks: u64 = with_tracks.map(|fleet| u64::from(fleet.settings.track_mib())).sum();
                writeln!(out, "the tracks reserve {tracks} MiB more")?;
                let photos: u64 = fleets.iter().map(|fleet| u64::from(fleet.settings.photo_mib())).sum();
                writeln!(out, "the photos reserve {photos} MiB more, once each fleet has one")?;
                writeln!(out, "{} is valid", self.config.display())
            })?;
            return Ok(ExitCode::SUCCESS);
        }
        drop(plain_warnings);
        let _telemetry = telemetry::init("info")?;
        block_on(async {
            let stop = stop_signal()?;
            Worker::bind(config, fleets).await?.run(stop).await?;
            Ok(ExitCode::SUCCESS)
        })
    }
}
