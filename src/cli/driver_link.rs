use std::io::IsTerminal;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use qrcode::QrCode;
use qrcode::render::{svg, unicode};

use super::target::Target;
use super::{Outcome, block_on, note, print, words};
use crate::formats::Flaw;
use crate::wire::v1::{self, command::Action};
use crate::worker::client::FleetClient;
use crate::worker::driver_url;

/// Print the link, and its QR code, that makes a phone a truck's terminal
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dynamix driver-link t1\n  dynamix driver-link t1 --svg t1.svg\n  dynamix driver-link t1 --revoke"
)]
pub(super) struct DriverLink {
    /// The truck's id
    truck: String,
    /// Revoke the truck's link; the next link that is asked for is a new one
    #[arg(long, conflicts_with = "svg")]
    revoke: bool,
    /// Also write the QR code to this file, to print
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    #[command(flatten)]
    target: Target,
}

impl DriverLink {
    pub fn run(self) -> Outcome {
        let (config, fleet) = self.target.resolve()?;
        let action = if self.revoke { Action::RevokeDriverLink } else { Action::DriverLink };
        let command = v1::Command { action: Some(action(self.truck.clone())) };
        let reply =
            block_on(async { Ok(FleetClient::connect(&config.nats, &fleet.id).await?.command(&command).await?) })?;
        if !reply.accepted {
            return Err(Flaw::new(reply.error).into());
        }
        if self.revoke {
            return print(|out| writeln!(out, "Done: {}", words::harmless(&reply.detail))).map(|()| ExitCode::SUCCESS);
        }
        let site = config.http.public_url.unwrap_or_else(|| format!("http://{}", config.http.listen));
        let url = driver_url(&site, &fleet.id, &self.truck, &reply.driver_token);
        let code = QrCode::new(&url).context("the link is too long for a QR code")?;
        if let Some(path) = &self.svg {
            std::fs::write(path, code.render::<svg::Color>().build())
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        if std::io::stderr().is_terminal() {
            // Black on white, whatever the terminal's colours are.
            let picture = code.render::<unicode::Dense1x2>().build();
            picture.lines().for_each(|line| note(format_args!("\x1b[30;107m{line}\x1b[0m")));
        }
        if !url.starts_with("https:") {
            note("A phone gives its position only to a page on HTTPS; serve it so, and set `http.public_url`");
        }
        print(|out| writeln!(out, "{url}")).map(|()| ExitCode::SUCCESS)
    }
}
