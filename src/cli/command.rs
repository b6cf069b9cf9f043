use std::process::ExitCode;

use super::target::Target;
use super::{Outcome, print};
use crate::formats::Flaw;
use crate::formats::wire::v1::{self, command::Action};

/// Give a running worker an order
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dynamix command start-cycle\n  dynamix command take-out t2\n  dynamix command close 212-0 --fleet yulin"
)]
pub(super) struct Command {
    #[command(subcommand)]
    order: Order,
    #[command(flatten)]
    target: Target,
}

#[derive(clap::Subcommand)]
enum Order {
    /// Make every street due again, and plan them
    StartCycle,
    /// Give a truck's streets to others, and send it home
    TakeOut { truck: String },
    /// Give a truck work again
    BringBack { truck: String },
    /// Send trucks to a suspected alert
    Confirm { alert: String },
    /// Drop a suspected alert, or withdraw a confirmed one
    #[command(visible_alias = "withdraw")]
    Dismiss { alert: String },
    /// Neither drive nor spray a link
    Close { link: String },
    /// Open a closed link
    Open { link: String },
    /// Take a water point out of use
    CloseWaterPoint { id: String },
    /// Put a water point back into use
    OpenWaterPoint { id: String },
}

impl Command {
    pub fn run(self) -> Outcome {
        let action = match self.order {
            Order::StartCycle => Action::StartCycle(true),
            Order::TakeOut { truck } => Action::TakeOutTruck(truck),
            Order::BringBack { truck } => Action::BringBackTruck(truck),
            Order::Confirm { alert } => Action::ConfirmAlert(alert),
            Order::Dismiss { alert } => Action::DismissAlert(alert),
            Order::Close { link } => Action::CloseLink(link),
            Order::Open { link } => Action::OpenLink(link),
            Order::CloseWaterPoint { id } => Action::CloseWaterPoint(id),
            Order::OpenWaterPoint { id } => Action::OpenWaterPoint(id),
        };
        let reply = self
            .target
            .with_client(async |client| Ok(client.command(&v1::Command { action: Some(action) }).await?))?;
        if !reply.accepted {
            return Err(Flaw::new(reply.error).into());
        }
        print(|out| writeln!(out, "Done"))?;
        Ok(ExitCode::SUCCESS)
    }
}
