use std::process::ExitCode;
use std::time::Duration;

use anyhow::anyhow;

use super::street::StreetName;
use super::target::Target;
use super::when::{FleetClock, RepeatFlags, When, parse_when};
use super::{Failure, Outcome, print, words};
use crate::formats::Flaw;
use crate::units::Seconds;
use crate::wire::new_alert_id;
use crate::wire::v1::{self, appointment::What, command::Action};
use crate::worker::client::FleetClient;

/// Give a running worker an order
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dynamix command start-cycle\n  dynamix command take-out t2\n  dynamix command close 212-0 --fleet yulin\n  dynamix command close --street \"5th Ave\" --from \"W 42 St\" --to \"W 59 St\"\n  dynamix command hold rain --for 3h\n  dynamix command close --street \"Market Rd\" --start \"Sat 06:00\" --until 14:00\n  dynamix command programme warning --until 2027-01-14"
)]
pub(super) struct Command {
    #[command(subcommand)]
    order: Order,
    /// The worker carries out an order with the same id only once, so give it again for a retry [default: a new one]
    #[arg(long, value_name = "ID", global = true)]
    order_id: Option<String>,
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
    TakeOut {
        truck: String,
        #[command(flatten)]
        period: Period,
    },
    /// Give a truck work again
    BringBack { truck: String },
    /// Send trucks to a suspected alert
    Confirm { alert: String },
    /// Take a confirmation back, so that the alert is suspected again
    Unconfirm { alert: String },
    /// Drop a suspected alert, or withdraw a confirmed one
    #[command(visible_alias = "withdraw")]
    Dismiss { alert: String },
    /// Bring back an alert that was dismissed by mistake
    Restore { alert: String },
    /// Give an alert to one truck; with no truck, the worker chooses again
    Assign { alert: String, truck: Option<String> },
    /// Neither drive nor spray a link, or a street
    Close {
        #[command(flatten)]
        closure: Closure,
        #[command(flatten)]
        period: Period,
    },
    /// Open a closed link, or a street
    Open(Closure),
    /// Have every truck shut off its spray and go home
    Hold {
        #[arg(value_parser = ["rain", "frost"])]
        reason: Option<String>,
        #[command(flatten)]
        period: Period,
    },
    /// Switch on a named programme of the street list
    Programme {
        programme: String,
        #[command(flatten)]
        period: Period,
    },
    /// Give other times to something that `dynamix calendar` lists
    Change(Change),
    /// Withdraw something that `dynamix calendar` lists, or end it now
    Cancel { id: String },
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

#[derive(clap::Args)]
#[command(next_help_heading = "For a period, by the fleet's local time")]
struct Period {
    /// From this time on, such as 14:00, "tomorrow 09:00" or "2027-01-04 09:00" [default: now]
    #[arg(long, value_name = "WHEN", value_parser = parse_when)]
    start: Option<When>,
    /// Until this time; a date alone is included [default: until it is undone]
    #[arg(long, value_name = "WHEN", value_parser = parse_when)]
    until: Option<When>,
    /// For this long, in place of --until
    #[arg(long = "for", value_name = "TIME", conflicts_with = "until", value_parser = humantime::parse_duration)]
    span: Option<Duration>,
    /// Its id in the calendar; an entry that has this id is replaced [default: a new one]
    #[arg(long)]
    id: Option<String>,
    /// A name for people to know it by in the calendar
    #[arg(long)]
    name: Option<String>,
}

#[derive(clap::Args)]
struct Change {
    id: String,
    /// Its new start
    #[arg(long, value_name = "WHEN", visible_alias = "not-before", value_parser = parse_when)]
    start: Option<When>,
    /// Its new end
    #[arg(long, value_name = "WHEN", value_parser = parse_when)]
    until: Option<When>,
    /// Take its end away
    #[arg(long, conflicts_with = "until")]
    no_end: bool,
    #[command(flatten)]
    repeat: RepeatFlags,
}

impl Closure {
    fn actions(self, of_link: fn(String) -> Action, of_street: fn(v1::Street) -> Action) -> Vec<Action> {
        self.link.map(of_link).into_iter().chain(self.streets.messages().into_iter().map(of_street)).collect()
    }
}

impl Period {
    /// Whether it says more than how long something is to last from now.
    fn needs_the_calendar(&self) -> bool {
        self.start.is_some() || self.until.is_some() || self.id.is_some() || self.name.is_some()
    }

    fn is_given(&self) -> bool {
        self.needs_the_calendar() || self.span.is_some()
    }

    async fn appointment(self, what: What, client: &FleetClient) -> Result<Action, Failure> {
        let (clock, _) = FleetClock::ask(client).await?;
        let start = self.start.map(|when| clock.start(when)).transpose()?;
        let after_its_span = self.span.map(|span| start.unwrap_or(clock.now) + Seconds::from(span));
        let until = self.until.map(|when| clock.end(when, start)).transpose()?.or(after_its_span);
        Ok(Action::Appoint(v1::Appointment {
            id: self.id.unwrap_or_default(),
            name: self.name.unwrap_or_default(),
            start: start.map(Into::into),
            until: until.map(Into::into),
            what: Some(what),
        }))
    }
}

impl Change {
    async fn action(self, client: &FleetClient) -> Result<Action, Failure> {
        let (clock, calendar) = FleetClock::ask(client).await?;
        let former =
            calendar.appointments.into_iter().find(|appointment| appointment.id == self.id).unwrap_or_default();
        let start = self.start.map(|when| clock.start(when)).transpose()?;
        let until = self.until.map(|when| clock.end(when, start.or(former.start.map(Into::into)))).transpose()?;
        Ok(Action::ChangeAppointment(v1::AppointmentChange {
            id: self.id,
            start: start.map(Into::into),
            until: until.map(Into::into),
            no_end: self.no_end,
            repeat: self.repeat.message(former.repeat),
        }))
    }
}

impl Order {
    async fn actions(self, client: &FleetClient) -> Result<Vec<Action>, Failure> {
        let duration = |span: Option<Duration>| span.map(|span| Seconds::from(span).into());
        Ok(vec![match self {
            Self::StartCycle => Action::StartCycle(true),
            Self::NewAreas => Action::NewAreas(true),
            Self::TakeOut { truck, period } if period.is_given() => {
                period.appointment(What::Leave(truck), client).await?
            }
            Self::TakeOut { truck, .. } => Action::TakeOutTruck(truck),
            Self::BringBack { truck } => Action::BringBackTruck(truck),
            Self::Confirm { alert } => Action::ConfirmAlert(alert),
            Self::Dismiss { alert } => Action::DismissAlert(alert),
            Self::Unconfirm { alert } => Action::UnconfirmAlert(alert),
            Self::Restore { alert } => Action::RestoreAlert(alert),
            Self::Assign { alert, truck } => {
                Action::AssignAlert(v1::Assignment { alert, truck: truck.unwrap_or_default() })
            }
            Self::Close { closure, period } if period.is_given() => {
                let streets =
                    v1::Closure { streets: closure.streets.messages(), link_ids: Vec::from_iter(closure.link) };
                period.appointment(What::Closure(streets), client).await?
            }
            Self::Close { closure, .. } => return Ok(closure.actions(Action::CloseLink, Action::CloseStreet)),
            Self::Open(closure) => return Ok(closure.actions(Action::OpenLink, Action::OpenStreet)),
            Self::Hold { reason, period } if period.needs_the_calendar() => {
                period.appointment(What::Hold(reason.unwrap_or("order".into())), client).await?
            }
            Self::Hold { reason, period } => {
                Action::Hold(v1::Hold { reason: reason.unwrap_or_default(), duration: duration(period.span) })
            }
            Self::Programme { programme, period } => period.appointment(What::Programme(programme), client).await?,
            Self::Change(change) => change.action(client).await?,
            Self::Cancel { id } => Action::CancelAppointment(id),
            Self::Resume { overrule } => Action::Resume(v1::Resume { overrule: duration(overrule) }),
            Self::CloseWaterPoint { id } => Action::CloseWaterPoint(id),
            Self::OpenWaterPoint { id } => Action::OpenWaterPoint(id),
        }])
    }
}

impl Command {
    pub fn run(self) -> Outcome {
        self.target.with_client(async |client| {
            let order_id = self.order_id.unwrap_or_else(new_alert_id);
            for (index, action) in self.order.actions(&client).await?.into_iter().enumerate() {
                let own_id = if index == 0 { order_id.clone() } else { format!("{order_id}-{index}") };
                let reply = client.with_order_id(own_id).command(&v1::Command { action: Some(action) }).await;
                let reply =
                    reply.map_err(|error| anyhow!("{error:#}. To try again safely, add --order-id {order_id}"))?;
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
