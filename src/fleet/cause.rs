//! The reasons for a new plan, and what each asks of it.

use derive_more::Display;
use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantNames};

use super::{District, Hold, Label, Outcome};

/// Why the fleet is planned anew, with the alert, truck or link concerned.
/// The names of the variants are its codes on the wire.
#[derive(Clone, Debug, Display, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Cause {
    #[display("a new cycle")]
    Cycle,
    #[display("alert {_0}")]
    Alert(String),
    #[display("alert {_0} was withdrawn")]
    Withdrawn(String),
    #[display("a dispatcher has chosen who sprays alert {_0}")]
    Assigned(String),
    #[display("alert {_0} has expired")]
    Expired(String),
    #[display("the files have changed")]
    Files,
    #[display("the map has changed")]
    Map,
    #[display("the clock was set back")]
    Clock,
    #[display("truck {_0} left its route")]
    OffRoute(String),
    #[display("truck {_0} fell silent")]
    Silent(String),
    #[display("truck {_0} has stalled")]
    Stalled(String),
    #[display("truck {_0} is on a break")]
    OnBreak(String),
    #[display("truck {_0} has broken down")]
    BrokenDown(String),
    #[display("truck {_0} does not take up its routes")]
    Behind(String),
    #[display("truck {_0} has no way home")]
    Stranded(String),
    #[display("truck {_0} is no longer listed")]
    Unlisted(String),
    #[display("truck {_0} has joined")]
    Joined(String),
    #[display("truck {_0} was taken out")]
    TakenOut(String),
    #[display("truck {_0} is back")]
    Back(String),
    #[display("the place of truck {_0} is sure again")]
    Placed(String),
    #[display("truck {_0} is low on water")]
    LowWater(String),
    #[display("truck {_0} missed a street")]
    Missed(String),
    #[display("truck {_0} is going to be late")]
    Late(String),
    #[display("link {_0} was closed")]
    Closed(String),
    #[display("link {_0} was opened")]
    Opened(String),
    #[display("{_0} was closed")]
    StreetClosed(String),
    #[display("{_0} is about to be closed")]
    ClosureAhead(String),
    #[display("the programme {_0} is on")]
    Programme(String),
    #[display("the programme {_0} was switched off")]
    ProgrammeOff(String),
    #[display("{_0} is blocked")]
    Blocked(String),
    #[display("{_0} was opened")]
    StreetOpened(String),
    #[display("a hold for {}: shut off the spray and go home", _0.in_words())]
    Held(Hold),
    #[display("the end of the hold")]
    Resumed,
    #[display("the hours of some streets are over")]
    HoursOver,
    #[display("water point {_0} is out of use")]
    WaterPointClosed(String),
    #[display("water point {_0} is back in use")]
    WaterPointOpened(String),
    #[display("truck {_0} refilled out of turn")]
    Refilled(String),
    #[display("truck {_0} would be home too late")]
    Overtime(String),
    #[display("truck {_0} would drive into a ban")]
    BanAhead(String),
    #[display("the shift of truck {_0} is over")]
    OffShift(String),
    #[display("streets are waiting for a truck")]
    Leftovers,
    #[display("the last route is over")]
    TripOver,
    #[display("the last route had expired")]
    RouteExpired,
}

impl Cause {
    /// Whether every truck with a trip gets a new route, even if its streets stay the same.
    pub(super) fn renews_routes(&self) -> bool {
        matches!(self, Self::Cycle | Self::Resumed | Self::Map)
    }

    /// Whether this truck needs a new route because its own has gone wrong. A water point that is back in use outdates
    /// every route, because those were planned without it.
    pub(super) fn outdates_route_of(&self, truck: &str) -> bool {
        match self {
            Self::OffRoute(id) | Self::LowWater(id) | Self::Refilled(id) | Self::Overtime(id) | Self::BanAhead(id) => {
                id == truck
            }
            _ => matches!(self, Self::WaterPointOpened(_)),
        }
    }

    /// Whether the fleet may now be able to do more for a street that was late or left out.
    pub(super) fn may_help_any_street(&self) -> bool {
        use Cause::{Back, Files, Joined, Leftovers, Opened, Placed, Refilled, StreetOpened, WaterPointOpened};
        let adds_capacity =
            matches!(self, Back(_) | Joined(_) | Refilled(_) | Opened(_) | StreetOpened(_) | WaterPointOpened(_));
        adds_capacity || matches!(self, Placed(_) | Leftovers | Files) || self.renews_routes()
    }

    /// The truck that can be given work again, if that is the cause.
    pub(super) fn available_truck(&self) -> Option<&str> {
        if let Self::Joined(id) | Self::Back(id) | Self::Placed(id) = self { Some(id) } else { None }
    }

    /// Whether all trucks set out together, on a plan that is given the longer time.
    pub(super) fn starts_work(&self) -> bool {
        matches!(self, Self::Cycle | Self::Resumed)
    }

    /// Whether the cause is the start or the end of a hold.
    pub(super) fn is_of_holds(&self) -> bool {
        matches!(self, Self::Held(_) | Self::Resumed)
    }

    /// Whether a plan that was made without knowing of it must not be sent.
    pub(super) fn voids_plans(&self) -> bool {
        use Cause::{
            Blocked, Closed, ClosureAhead, Held, HoursOver, ProgrammeOff, StreetClosed, WaterPointClosed, Withdrawn,
        };
        let closes = matches!(self, Blocked(_) | Closed(_) | StreetClosed(_) | ClosureAhead(_) | WaterPointClosed(_));
        closes || matches!(self, Self::Assigned(_) | Withdrawn(_) | ProgrammeOff(_) | Held(_) | HoursOver)
    }

    /// Returns the id or name of what the cause is about, or an empty string if it concerns the whole fleet.
    pub fn subject(&self) -> String {
        use Cause::*;
        match self {
            Cycle | Files | Map | Clock | Resumed | HoursOver | Leftovers | TripOver | RouteExpired => String::new(),
            Held(hold) => hold.to_string(),
            ClosureAhead(name) | Programme(name) | ProgrammeOff(name) => name.clone(),
            Alert(id) | Assigned(id) | Withdrawn(id) | Expired(id) | Closed(id) | Opened(id) => id.clone(),
            StreetClosed(id) | StreetOpened(id) | Blocked(id) | WaterPointClosed(id) | WaterPointOpened(id) => {
                id.clone()
            }
            OffRoute(id) | Silent(id) | Stalled(id) | OnBreak(id) | BrokenDown(id) | Behind(id) | Stranded(id)
            | Unlisted(id) | Joined(id) | TakenOut(id) | Back(id) | Placed(id) | LowWater(id) | Missed(id)
            | Late(id) | Refilled(id) | Overtime(id) | BanAhead(id) | OffShift(id) => id.clone(),
        }
    }

    /// What people call the alert or the street that it is about.
    pub fn label<'a>(&self, district: &District, alerts: impl IntoIterator<Item = &'a Outcome>) -> Label {
        let of_link = |id: &str| district.find_link(id).ok().map(|link| Label::of_link(link, &district.map));
        let label = match self {
            Self::Alert(id) | Self::Assigned(id) | Self::Withdrawn(id) | Self::Expired(id) => {
                alerts.into_iter().find(|alert| alert.id == *id).map(|alert| alert.label(&district.map))
            }
            Self::Closed(id) | Self::Opened(id) => of_link(id),
            Self::Blocked(name) | Self::StreetOpened(name) | Self::StreetClosed(name) | Self::ClosureAhead(name) => {
                Some(district.label_if_unnamed(name))
            }
            _ => None,
        };
        label.unwrap_or_default()
    }

    /// Describes the cause for a driver, who knows streets by name and not by link id.
    pub fn in_words(&self, label: &Label) -> String {
        match (self, label.in_english()) {
            (Self::Closed(_), Some(street)) => format!("a block of {street} was closed"),
            (Self::Opened(_), Some(street)) => format!("a block of {street} was opened"),
            (Self::Blocked(_), Some(street)) => Self::Blocked(street).to_string(),
            (Self::StreetOpened(_), Some(street)) => Self::StreetOpened(street).to_string(),
            (Self::StreetClosed(_), Some(street)) => Self::StreetClosed(street).to_string(),
            (Self::ClosureAhead(_), Some(street)) => Self::ClosureAhead(street).to_string(),
            _ => self.to_string(),
        }
    }

    /// The alert that waits for this plan.
    pub fn alert(&self) -> Option<&str> {
        if let Self::Alert(id) | Self::Assigned(id) = self { Some(id) } else { None }
    }
}
