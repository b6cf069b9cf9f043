use std::path::PathBuf;
use std::process::ExitCode;

use itertools::Itertools;

use super::target::{DEFAULT_CONFIG, fleet_of};
use super::{Failure, Outcome, block_on, note, print, words};
use crate::formats::Flaw;
use crate::settings::Config;
use crate::users::{Role, Token, User};
use crate::worker::user_store::UserStore;

/// Give a person a token of their own for the map and the HTTP routes, list the people, or revoke a token
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dynamix user add auditor --role viewer\n  dynamix user add night-desk --role dispatcher --fleet north\n  dynamix user list\n  dynamix user revoke auditor"
)]
pub(super) struct Users {
    #[command(subcommand)]
    action: Action,
    /// The worker's configuration, for the broker and the fleets
    #[arg(long, short, value_name = "FILE", env = "DYNAMIX_CONFIG", default_value = DEFAULT_CONFIG, global = true)]
    config: PathBuf,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Add a person, and print their token. It cannot be shown again
    Add {
        name: String,
        /// What they may do
        #[arg(long)]
        role: Role,
        /// A fleet that the role holds for; repeat it for more [default: every fleet]
        #[arg(long = "fleet", value_name = "ID")]
        fleets: Vec<String>,
    },
    /// Print each person's name, role and fleets
    List,
    /// Make a person's token useless at once
    Revoke { name: String },
}

impl Users {
    pub fn run(self) -> Outcome {
        let config = Config::read(&self.config)?;
        block_on(async {
            match self.action {
                Action::Add { name, role, fleets } => add(&name, role, fleets, &config).await,
                Action::List => list(&config).await,
                Action::Revoke { name } => revoke(&name, &config).await,
            }
        })?;
        Ok(ExitCode::SUCCESS)
    }
}

async fn add(name: &str, role: Role, fleets: Vec<String>, config: &Config) -> Result<(), Failure> {
    User::check_name(name).map_err(Flaw::new)?;
    for fleet in &fleets {
        fleet_of(config, Some(fleet))?;
    }
    let token = Token::new(name);
    let user = User::new(name, role, fleets.into_iter().unique().collect(), &token, jiff::Timestamp::now());
    if !UserStore::connect(&config.nats).await?.add(&user, config.nats.replicas).await? {
        let taken = format!("there is a user {name:?} already; revoke that one first, or give another name");
        return Err(Flaw::new(taken).into());
    }
    print(|out| writeln!(out, "{}", token.reveal()))?;
    note(format_args!("Added {name} as {role} for {}. The token cannot be shown again.", fleets_of(&user)));
    if role == Role::Inspector {
        let address = config.http.public_url.clone().unwrap_or_else(|| format!("http://{}", config.http.listen));
        print(|out| writeln!(out, "{}/map/inspector#{}", address.trim_end_matches('/'), token.reveal()))?;
        note("The link opens the inspector's page on a phone, and signs in with that token.");
    }
    if config.http.token.is_none() && config.http.listen.ip().is_loopback() {
        note("A request from this machine with no token may still give orders. Set `http.token` to end that.");
    }
    Ok(())
}

async fn list(config: &Config) -> Result<(), Failure> {
    let users = UserStore::connect(&config.nats).await?.list().await?;
    if users.is_empty() {
        note("There are no users. Add one with `dynamix user add`.");
    }
    let line = |user: &User| format!("{}: {} for {}, since {:.0}", user.name, user.role, fleets_of(user), user.added);
    print(|out| users.iter().try_for_each(|user| writeln!(out, "{}", words::harmless(&line(user)))))
}

async fn revoke(name: &str, config: &Config) -> Result<(), Failure> {
    if !UserStore::connect(&config.nats).await?.revoke(name).await? {
        return Err(Flaw::new(format_args!("there is no user {name:?}; `dynamix user list` has their names")).into());
    }
    print(|out| writeln!(out, "Done: the token of {} works no more", words::harmless(name)))
}

fn fleets_of(user: &User) -> String {
    if user.fleets.is_empty() { "every fleet".to_owned() } else { user.fleets.join(", ") }
}
