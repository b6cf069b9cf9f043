use std::process::ExitCode;
use std::time::Duration;

use super::street::StreetName;
use super::target::Target;
use super::{Outcome, print, words};
use crate::formats::Flaw;
use crate::units::Seconds;
use crate::wire::v1::{self, command::Action};

/// Give a running worker an order
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dynamix command start-cycle\n  dynamix command take-out t2\n  dynamix command close 212-0 --fleet yulin\n  dynamix command close --street \"5th Ave\" --from \"W 42 St\" --to \"W 59 St\"\n  dynamix command hold rain --for 3h"
)]
pub(super) struct Command {
    #[command(subcommand)]
    order: Order,
    #[command(flatten)]
    target: Target,
}

#[derive(clap::Subcommand)]
enum Order {
    /// Make every street of the day due again, and plan them
    StartCycle,
    /// Give up the drivers' areas, and plan the next cycle afresh; `dynamix areas` says what that would save
    NewAreas,
    /// Give a truck's streets to others, and send it home
    TakeOut { truck: String },
    /// Give a truck work again
    BringBack { truck: String },
    /// Send trucks to a suspected alert
    Confirm { alert: String },
    /// Drop a suspected alert, or withdraw a confirmed one
    #[command(visible_alias = "withdraw")]
    Dismiss { alert: String },
    /// Neither drive nor spray a link, or a street
    Close(Closure),
    /// Open a closed link, or a street
    Open(Closure),
    /// Have every truck shut off its spray and go home
    Hold {
        #[arg(value_parser = ["rain", "frost"])]
        reason: Option<String>,
        /// Resume by itself after this [default: at `resume`]
        #[arg(long = "for", value_name = "TIME", value_parser = humantime::parse_duration)]
        span: Option<Duration>,
    },
    /// End a hold
    Resume {
        /// Also set the weather readings aside for this long
        #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
        overrule: Option<Duration>,
    },
    /// Take a water point out of use
    CloseWaterPoint { id: String },
    /// Put a water point back into use
    OpenWaterPoint { id: String },
}

#[derive(clap::Args)]
struct Closure {
    /// A link's id
    #[arg(required_unless_present = "by_name", conflicts_with = "by_name")]
    link: Option<String>,
    #[command(flatten)]
    streets: StreetName,
}

impl Closure {
    fn actions(self, of_link: fn(String) -> Action, of_street: fn(v1::Street) -> Action) -> Vec<Action> {
        self.link.map(of_link).into_iter().chain(self.streets.messages().into_iter().map(of_street)).collect()
    }
}

impl Order {
    fn actions(self) -> Vec<Action> {
        let duration = |span: Option<Duration>| span.map(|span| Seconds::from(span).into());
        vec![match self {
            Self::StartCycle => Action::StartCycle(true),
            Self::NewAreas => Action::NewAreas(true),
            Self::TakeOut { truck } => Action::TakeOutTruck(truck),
            Self::BringBack { truck } => Action::BringBackTruck(truck),
            Self::Confirm { alert } => Action::ConfirmAlert(alert),
            Self::Dismiss { alert } => Action::DismissAlert(alert),
            Self::Close(closure) => return closure.actions(Action::CloseLink, Action::CloseStreet),
            Self::Open(closure) => return closure.actions(Action::OpenLink, Action::OpenStreet),
            Self::Hold { reason, span } => {
                Action::Hold(v1::Hold { reason: reason.unwrap_or_default(), duration: duration(span) })
            }
            Self::Resume { overrule } => Action::Resume(v1::Resume { overrule: duration(overrule) }),
            Self::CloseWaterPoint { id } => Action::CloseWaterPoint(id),
            Self::OpenWaterPoint { id } => Action::OpenWaterPoint(id),
        }]
    }
}

impl Command {
    pub fn run(self) -> Outcome {
        self.target.with_client(async |client| {
            for action in self.order.actions() {
                let reply = client.command(&v1::Command { action: Some(action) }).await?;
                if !reply.accepted {
                    return Err(Flaw::new(reply.error).into());
                }
                let colon = if reply.detail.is_empty() { "" } else { ": " };
                print(|out| writeln!(out, "Done{colon}{}", words::harmless(&reply.detail)))?;
            }
            Ok(ExitCode::SUCCESS)
        })
    }
}
