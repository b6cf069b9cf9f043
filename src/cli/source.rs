use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::Arc;

use futures_util::StreamExt;
use itertools::Itertools;
use serde_json::json;

use super::target::Target;
use super::{Outcome, block_on, print, stop_signal, words};
use crate::fleet::Time;
use crate::formats::Flaw;
use crate::wire::source::Account;
use crate::worker::client::FleetClient;
use crate::worker::{Clock, Fleet, source_log};

/// Show what each source last received, and what was made of each field
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  dynamix source\n  dynamix source trackers --follow --sender 860000000000007")]
pub(super) struct Source {
    /// The source's name [default: all]
    name: Option<String>,
    /// Go on to show each new message, until Ctrl-C
    #[arg(long)]
    follow: bool,
    /// Follow only the messages of this device
    #[arg(long, value_name = "ID", requires = "follow")]
    sender: Option<String>,
    /// Print a line of JSON for each message
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

impl Source {
    pub fn run(self) -> Outcome {
        let (config, mut settings) = self.target.resolve()?;
        let known = settings.sources.iter().map(|source| &source.name).join(", ");
        settings.sources.retain(|source| self.name.as_ref().is_none_or(|name| *name == source.name));
        if known.is_empty() {
            return Err(Flaw::new("the fleet has no source; give the worker's configuration with --config").into());
        } else if settings.sources.is_empty() {
            return Err(Flaw::new(format_args!("there is no such source; the fleet has {known}")).into());
        }
        let (district, _) = settings.read_district()?;
        let fleet = Fleet::new(settings, Arc::new(district));
        let clock = Clock::new(&config.clock);
        block_on(async {
            let client = FleetClient::connect(&config.nats, fleet.id()).await?;
            let mut followed = Vec::new();
            for source in &fleet.settings.sources {
                if self.follow {
                    let accounts = source_log::next_accounts(&client, source, &fleet.district, clock).await?;
                    followed.push(accounts.map(move |account| (&source.name, account)));
                }
                let last = source_log::last_account(&client, source, &fleet.district, clock).await?;
                self.show(&source.name, last.as_ref())?;
            }
            let stop = stop_signal()?;
            let mut news = futures_util::stream::select_all(followed);
            while let Some((name, account)) = stop.run_until_cancelled(news.next()).await.flatten() {
                self.show(name, Some(&account))?;
            }
            Ok(ExitCode::SUCCESS)
        })
    }

    fn show(&self, name: &str, account: Option<&Account>) -> Result<(), super::Failure> {
        print(|out| match account {
            Some(account) if self.sender.is_some() && self.sender != account.sender => Ok(()),
            _ if self.json => writeln!(out, "{}", json!({"name": name, "last": account})),
            Some(account) => write_account(name, account, out),
            None => writeln!(out, "Source {name} has received nothing in the last day.\n"),
        })
    }
}

fn write_account(name: &str, account: &Account, out: &mut dyn Write) -> io::Result<()> {
    let received = words::day_and_time(Some(Time::from(account.received).into()));
    writeln!(out, "Source {name} received this on {received}:\n  {}", words::harmless(account.message.trim()))?;
    let cause = account.cause.as_ref().map(|cause| format!(": {}", words::harmless(cause))).unwrap_or_default();
    writeln!(out, "It was {}{cause}.", account.verdict.replace('_', " "))?;
    let or_a_dash = |text: &Option<String>| text.clone().unwrap_or_else(|| "-".into());
    let rows = account.fields.iter().map(|field| {
        [field.setting.to_owned(), or_a_dash(&field.found), or_a_dash(&field.read_as), field.pointer.clone()]
    });
    words::table(["SETTING", "FOUND", "READ AS", "POINTER"], rows, out)?;
    writeln!(out)
}
