//! Reads and validates a dispatcher's command.

use super::alerts::repeat;
use super::{MOST_NAMED_STREETS, Rejection, WINDOW, Why, check_name, span, streets};
use crate::fleet::{Command, Hold, LinkToken, NewTimes, Order, Time};
use crate::formats::bounds;
use crate::wire::{check_id, new_alert_id, v1};

/// The duration of a hold, in seconds.
const HOLD_DURATION: bounds::Bounds = 1.0..=366.0 * 86_400.0;

pub(crate) fn command(message: v1::Command) -> Result<Command, Rejection> {
    use v1::command::Action;
    Ok(match message.action {
        Some(Action::StartCycle(true)) => Command::StartCycle,
        Some(Action::NewAreas(true)) => Command::NewAreas,
        Some(Action::TakeOutTruck(truck)) => Command::TakeOut { truck },
        Some(Action::BringBackTruck(truck)) => Command::BringBack { truck },
        Some(Action::CloseLink(link)) => Command::Close { link },
        Some(Action::OpenLink(link)) => Command::Open { link },
        Some(Action::CloseStreet(street)) => Command::CloseStreet(streets(&street)?),
        Some(Action::OpenStreet(street)) => Command::OpenStreet(streets(&street)?),
        Some(Action::Hold(v1::Hold { reason, duration })) => {
            Command::Hold { reason: hold_reason(&reason)?, span: span("duration", duration, HOLD_DURATION)? }
        }
        Some(Action::Appoint(message)) => appointment(message)?,
        Some(Action::ChangeAppointment(change)) => appointment_change(change)?,
        Some(Action::CancelAppointment(id)) => Command::CancelAppointment { id },
        Some(Action::Resume(resume)) => Command::Resume { overrule: span("overrule", resume.overrule, WINDOW)? },
        Some(Action::DriverLink(truck)) => {
            Command::DriverLink { truck, new: LinkToken(format!("{:032x}", rand::random::<u128>())) }
        }
        Some(Action::RevokeDriverLink(truck)) => Command::RevokeDriverLink { truck },
        Some(Action::CloseWaterPoint(id)) => Command::CloseWaterPoint { id },
        Some(Action::OpenWaterPoint(id)) => Command::OpenWaterPoint { id },
        Some(Action::ConfirmAlert(alert)) => Command::Confirm { alert },
        Some(Action::DismissAlert(alert)) => Command::Dismiss { alert },
        Some(Action::DismissSuspectedAlert(alert)) => Command::DismissSuspected { alert },
        Some(Action::UnconfirmAlert(alert)) => Command::Unconfirm { alert },
        Some(Action::RestoreAlert(alert)) => Command::Restore { alert },
        Some(Action::AssignAlert(message)) => assignment(message),
        Some(Action::StartCycle(false) | Action::NewAreas(false)) | None => {
            return Err(Why::Invalid.because(r#"the command has no action; give one, such as {"start_cycle": true}"#));
        }
    })
}

pub(crate) fn assignment(v1::Assignment { alert, truck }: v1::Assignment) -> Command {
    Command::Assign { alert, truck: Some(truck).filter(|truck| !truck.is_empty()) }
}

fn hold_reason(reason: &str) -> Result<Hold, String> {
    match reason.to_lowercase().as_str() {
        "rain" => Ok(Hold::Rain),
        "frost" => Ok(Hold::Frost),
        "" | "order" => Ok(Hold::Order),
        _ => Err("a hold's `reason` is rain, frost, or empty".into()),
    }
}

fn appointment(v1::Appointment { id, name, start, until, what }: v1::Appointment) -> Result<Command, String> {
    use v1::appointment::What;
    let id = if id.is_empty() { new_alert_id() } else { id };
    check_id("appointment", &id)?;
    check_name(&name)?;
    let order = match what.ok_or("the appointment has no `closure`, `hold`, `programme` or `leave`; give one")? {
        What::Hold(reason) => Order::Hold(hold_reason(&reason)?),
        What::Programme(name) => Order::Programme(name.parse()?),
        What::Leave(truck) => Order::Leave { truck },
        What::Closure(closure) if closure.streets.len() > MOST_NAMED_STREETS || closure == v1::Closure::default() => {
            return Err(format!("a closure needs `link_ids`, or up to {MOST_NAMED_STREETS} `streets`"));
        }
        What::Closure(closure) => Order::Closure {
            streets: closure.streets.iter().map(streets).collect::<Result<_, _>>()?,
            links: closure.link_ids,
        },
    };
    let [start, until] = [start, until].map(|time| time.map(Time::from));
    Ok(Command::Appoint { id, name: name.trim().to_owned(), order, start, until })
}

fn appointment_change(change: v1::AppointmentChange) -> Result<Command, String> {
    let times = NewTimes {
        start: change.start.map(Time::from),
        until: if change.no_end { Some(None) } else { change.until.map(|until| Some(until.into())) },
        repeat: change.repeat.as_ref().map(repeat).transpose()?,
    };
    if times == NewTimes::default() {
        return Err("the change has no new time; give `start`, `until`, `no_end` or `repeat`".into());
    }
    Ok(Command::ChangeAppointment { id: change.id, times })
}
