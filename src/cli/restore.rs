use std::fs::File;
use std::io::BufReader;
use std::path::PathBuf;
use std::process::ExitCode;

use super::backup::contents;
use super::target::{DEFAULT_CONFIG, fleet_of};
use super::{Outcome, block_on, print};
use crate::formats::Flaw;
use crate::formats::backup::Backup;
use crate::settings::Config;
use crate::worker::{self, RestoreOptions};

/// Put a fleet's backup on the broker; stop the fleet's workers first
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  dynamix restore district.zip --check\n  dynamix restore district.zip")]
pub(super) struct Restore {
    /// A file that `dynamix backup` wrote
    file: PathBuf,
    /// Drop the state and the record that the broker has of this fleet
    #[arg(long)]
    replace: bool,
    /// Keep the drivers' links of the backup, even those that were revoked after it was made
    #[arg(long)]
    keep_links: bool,
    /// Read the whole file, say what it holds, and change nothing
    #[arg(long, conflicts_with_all = ["replace", "keep_links"])]
    check: bool,
    /// The worker's configuration, for the broker and the fleet's settings
    #[arg(long, short, value_name = "FILE", env = "DYNAMIX_CONFIG", default_value = DEFAULT_CONFIG)]
    config: PathBuf,
}

impl Restore {
    pub fn run(self) -> Outcome {
        let in_file = |flaw: Flaw| flaw.in_file(&self.file);
        let unreadable = |error| in_file(Flaw::new(format_args!("cannot read it: {error}; check the path")));
        let file = File::open(&self.file).map_err(unreadable)?;
        let mut backup = Backup::open(BufReader::new(file)).map_err(in_file)?;
        let contents = super::words::harmless(&contents(&backup.manifest, backup.record));
        if self.check {
            print(|out| writeln!(out, "{} holds {contents} and is whole", self.file.display()))?;
            return Ok(ExitCode::SUCCESS);
        }
        let config = Config::read(&self.config)?;
        let fleet = fleet_of(&config, Some(&backup.manifest.fleet)).map_err(|_| {
            let fleet = &backup.manifest.fleet;
            Flaw::new(format_args!("it has no fleet {fleet:?}, which the backup is of; add that fleet"))
                .in_file(&self.config)
        })?;
        let options = RestoreOptions { replaces: self.replace, keeps_links: self.keep_links };
        block_on(async { Ok(worker::restore(&config.nats, fleet, &mut backup, options).await?) })?;
        let links = if self.keep_links {
            "The drivers' links of the backup work. Revoke again any link that was revoked after it was made."
        } else {
            "No driver's link works any more. Start the workers, and give out new links with `dynamix driver-link`."
        };
        print(|out| writeln!(out, "Restored {contents} from {}\n{links}", self.file.display()))?;
        Ok(ExitCode::SUCCESS)
    }
}
