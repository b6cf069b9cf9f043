//! How a client command finds its fleet.

use std::path::PathBuf;

use itertools::Itertools;

use super::Failure;
use crate::formats::Flaw;
use crate::settings::{self, Config};
use crate::wire::check_fleet_id;
use crate::worker::client::FleetClient;

#[derive(clap::Args)]
#[command(next_help_heading = "Which fleet")]
pub(super) struct Target {
    /// The worker's configuration, for the broker and the fleet [default: dynamix.toml]
    #[arg(long, short, value_name = "FILE", env = "DYNAMIX_CONFIG", global = true)]
    config: Option<PathBuf>,
    /// The fleet's id; needed with several fleets, or without a configuration
    #[arg(long, value_name = "ID", global = true)]
    fleet: Option<String>,
    /// The broker's URL, in place of the one in the configuration
    #[arg(long, value_name = "URL", global = true)]
    url: Option<String>,
}

pub(super) const DEFAULT_CONFIG: &str = "dynamix.toml";

impl Target {
    /// Reads the configuration and picks the fleet. If there is no file, the fleet has only its id, and all else comes
    /// from the defaults and the environment.
    pub fn resolve(&self) -> Result<(Config, settings::Fleet), Failure> {
        let default = PathBuf::from(DEFAULT_CONFIG);
        let mut config = match (self.config.as_ref().or(default.exists().then_some(&default)), &self.fleet) {
            (Some(path), _) => Config::read(path)?,
            (None, Some(id)) => {
                check_fleet_id(id).map_err(Flaw::new)?;
                Config::for_client(id)?
            }
            (None, None) => return Err(Flaw::new("give --config FILE, or --fleet ID with --url URL").into()),
        };
        if let Some(url) = &self.url {
            config.nats.url = url.as_str().into();
        }
        let fleet = fleet_of(&config, self.fleet.as_deref())?.clone();
        Ok((config, fleet))
    }

    /// Connects, and does `work`.
    pub fn with_client<T>(&self, work: impl AsyncFnOnce(FleetClient) -> Result<T, Failure>) -> Result<T, Failure> {
        let (config, fleet) = self.resolve()?;
        super::block_on(async { work(FleetClient::connect(&config.nats, &fleet.id).await?).await })
    }
}

pub(super) fn fleet_of<'a>(config: &'a Config, id: Option<&str>) -> Result<&'a settings::Fleet, Flaw> {
    config.fleets.iter().filter(|fleet| id.is_none_or(|id| id == fleet.id)).exactly_one().map_err(|_| {
        let known = config.fleets.iter().map(|fleet| &fleet.id).join(", ");
        Flaw::at("--fleet", format_args!("name one of the configuration's fleets: {known}"))
    })
}
