//! The ways in which a plan can be wrong.

use super::Direction;
use crate::units::{Litres, Seconds};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Fault {
    #[error("truck {truck} has two routes")]
    TwoRoutes { truck: String },
    #[error("truck {truck} has no route; an idle truck needs one without steps")]
    NoRoute { truck: String },
    #[error("truck {truck} is not among the problem's trucks")]
    UnknownTruck { truck: String },
    #[error("truck {truck} belongs to depot {depot}, which the problem does not have")]
    UnknownDepot { truck: String, depot: String },
    #[error("the plan names link {link}, which the problem does not have")]
    UnknownLink { link: String },
    #[error("truck {truck} refills at water point {water_point}, which the problem does not have")]
    UnknownWaterPoint { truck: String, water_point: String },
    #[error("truck {truck} refills at node {node}, where water point {water_point} is not")]
    NoWaterHere { truck: String, node: String, water_point: String },
    #[error("truck {truck} has a refill after step {after_steps}, beyond the end of its route")]
    RefillBeyondRoute { truck: String, after_steps: usize },
    #[error("truck {truck} does not refill after its last street")]
    NotFull { truck: String },
    #[error("truck {truck} is home {late} after its shift")]
    Overtime { truck: String, late: Seconds },
    #[error("truck {truck} ends at a depot that is not its own")]
    OtherDepot { truck: String },
    #[error("truck {truck} is at node {node}, where its next link {link} does not start")]
    Jump { truck: String, node: String, link: String },
    #[error("truck {truck} drives the one-way link {link} the wrong way")]
    WrongWay { truck: String, link: String },
    #[error("truck {truck} drives the closed link {link}")]
    Closed { truck: String, link: String },
    #[error("truck {truck} drives link {link}, which is closed to its kind")]
    ClosedToItsKind { truck: String, link: String },
    #[error("truck {truck} is on link {link} at {time}, while the ban {ban} is in force there")]
    Banned { truck: String, link: String, ban: String, time: Seconds },
    #[error("truck {truck} sprays link {link}, where a pass has to be wider than its spray")]
    SprayTooNarrow { truck: String, link: String },
    #[error("truck {truck} refills at water point {water_point}, which is for other trucks")]
    WaterForOthers { truck: String, water_point: String },
    #[error("truck {truck} takes the banned turn from link {from} into link {to}")]
    BannedTurn { truck: String, from: String, to: String },
    #[error("truck {truck} completes a banned path by going on from link {from} into link {to}")]
    BannedPath { truck: String, from: String, to: String },
    #[error("truck {truck} sprays link {link}, which is not due in that direction or is done already")]
    NotDue { truck: String, link: String },
    #[error("truck {truck} sprays link {link}, which is for other trucks")]
    ForOtherTrucks { truck: String, link: String },
    #[error("truck {truck} does not return to its depot")]
    NotHome { truck: String },
    #[error("truck {truck} is {short} short of water")]
    Overdrawn { truck: String, short: Litres },
    #[error("link {link} ({direction}) is neither sprayed nor listed as unserved with a reason")]
    Vanished { link: String, direction: Direction },
    #[error("link {link} ({direction}) is listed as unserved, but is sprayed or not due")]
    NotUnserved { link: String, direction: Direction },
    #[error("`{figure}` is stated as {stated}, and is {actual:.1}")]
    Misstated { figure: &'static str, stated: String, actual: f64 },
}

impl Fault {
    /// The truck whose route has the fault, if one route has it.
    pub fn truck(&self) -> Option<&str> {
        match self {
            Self::TwoRoutes { truck }
            | Self::NoRoute { truck }
            | Self::UnknownTruck { truck }
            | Self::UnknownDepot { truck, .. }
            | Self::UnknownWaterPoint { truck, .. }
            | Self::NoWaterHere { truck, .. }
            | Self::RefillBeyondRoute { truck, .. }
            | Self::NotFull { truck }
            | Self::Overtime { truck, .. }
            | Self::OtherDepot { truck }
            | Self::Jump { truck, .. }
            | Self::WrongWay { truck, .. }
            | Self::Closed { truck, .. }
            | Self::ClosedToItsKind { truck, .. }
            | Self::Banned { truck, .. }
            | Self::SprayTooNarrow { truck, .. }
            | Self::WaterForOthers { truck, .. }
            | Self::BannedTurn { truck, .. }
            | Self::BannedPath { truck, .. }
            | Self::NotDue { truck, .. }
            | Self::ForOtherTrucks { truck, .. }
            | Self::NotHome { truck }
            | Self::Overdrawn { truck, .. } => Some(truck),
            Self::UnknownLink { .. } | Self::Vanished { .. } | Self::NotUnserved { .. } | Self::Misstated { .. } => {
                None
            }
        }
    }
}
