//! What the dispatcher asks the world to do.

use std::sync::Arc;

use derive_more::Display;
use serde::{Deserialize, Serialize};

use super::tracking::Shift;
use super::{Leg, Outcome, Time};
use crate::network::routing::Router;
use crate::planner::{Figures, Problem};

#[derive(Clone, Debug)]
pub(crate) enum Effect {
    /// Answer with [`super::Dispatcher::handle_plan`]. Only one request is open at a time.
    Plan(PlanRequest),
    /// The open request is wanted at once, with the best plan so far.
    Hurry,
    /// Store this as the truck's route, and send it.
    Route(RouteOrder),
    /// This truck's terminal is behind: send it its route again.
    Resend(String),
    Outcome(Outcome),
    /// An alert has come a second time: tell its outcome again.
    Repeat(Outcome),
    /// Comes after the routes and outcomes of the plan that it reports on.
    Replanned(Replan),
    Notice(Notice),
}

#[derive(Clone, Debug)]
pub(crate) struct PlanRequest {
    pub problem: Arc<Problem>,
    pub router: Arc<Router>,
    /// When the routes must be out.
    pub deadline: Time,
    /// Counts the fleet's requests, and serves as the seed.
    pub number: u64,
    pub causes: Vec<Cause>,
}

/// Why the fleet is planned anew, with the alert, truck or link concerned.
#[derive(Clone, Debug, Display, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Cause {
    #[display("a new cycle")]
    Cycle,
    #[display("alert {_0}")]
    Alert(String),
    #[display("truck {_0} left its route")]
    OffRoute(String),
    #[display("truck {_0} fell silent")]
    Silent(String),
    #[display("truck {_0} was taken out")]
    TakenOut(String),
    #[display("truck {_0} is back")]
    Back(String),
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
    #[display("streets are waiting for a truck")]
    Leftovers,
}

impl Cause {
    pub fn alert(&self) -> Option<&str> {
        if let Self::Alert(id) = self { Some(id) } else { None }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RouteOrder {
    pub truck: String,
    pub version: u64,
    pub plate: Option<String>,
    pub depot: String,
    pub legs: Vec<Leg>,
    pub causes: Vec<Cause>,
    pub issued: Time,
    pub expires: Time,
}

/// How much a plan changed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Replan {
    pub number: u64,
    pub causes: Vec<Cause>,
    pub requested: Time,
    pub deadline: Time,
    pub finished: Time,
    pub rerouted: Vec<String>,
    /// Streets that went from one truck to another.
    pub moved: usize,
    pub unserved: usize,
    pub figures: Figures,
}

/// Worth a line in the log.
#[derive(Clone, Debug, Display)]
pub(crate) enum Notice {
    #[display(
        "the tracker of truck {_0} dates its fixes 1,024 weeks early; they are mended, but its firmware needs an update"
    )]
    WeekRollover(String),
    #[display("{_0}")]
    Shifted(Shift),
    #[display("truck {_0} has no legal way to its depot from where it is; its streets go to others")]
    Stranded(String),
    #[display("truck {_0} is back at its depot")]
    Returned(String),
}
