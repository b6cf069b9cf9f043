//! What the dispatcher asks the world to do.

use std::num::NonZeroUsize;

use derive_more::Display;
use serde::{Deserialize, Serialize};

use super::tracking::{TrackerFault, WrongDatum};
use super::{Cause, FinishedAlert, Hold, Label, Leg, Outcome, Refusal, Shift, Time, TruckState};
use crate::planner::{Algorithm, Answer, Change, Figures, Limits, PlanError, Planner, Settings, Supervisor};

#[derive(Clone, Debug)]
pub(crate) enum Effect {
    /// Apply these to the fleet's planner.
    Tell(Vec<Change>),
    /// Have the planner solve its problem as it is now. Answer with [`super::Dispatcher::handle_plan`].
    /// A request that comes while a long search is open pauses that one, and is to be answered first.
    Plan(PlanRequest),
    /// The latest open request is wanted at once, with the best plan so far.
    Hurry,
    /// Store this as the truck's route, and send it.
    Route(RouteOrder),
    /// This truck's terminal is behind: send it its route again.
    Resend(String),
    Outcome(Outcome),
    /// An alert has come a second time: tell its outcome again.
    Repeat(Outcome),
    /// An alert has come a second time, and only its last revision and verdict are still kept: tell those again.
    RepeatFinished(FinishedAlert),
    /// Comes after the routes and outcomes of the plan that it reports on.
    Replanned(Replan),
    Notice(Notice),
}

#[derive(Clone, Debug)]
pub(crate) struct PlanRequest {
    /// The demands that the planner must hold after all the changes that it has been told.
    #[cfg(test)]
    pub expected_demands: Vec<crate::planner::Demand>,
    /// When the routes must be out.
    pub deadline: Time,
    /// Counts the fleet's requests, and serves as the seed.
    pub number: u64,
    pub causes: Vec<Cause>,
    /// Whether it is for a cycle's routes, whose search takes all of its time. Any other ends when it gains no more.
    pub is_long: bool,
}

impl PlanRequest {
    /// Makes the plan. The worker and the simulated days both plan here, and differ only in their `limits`:
    /// the worker gives time, and a simulated day gives iterations.
    pub fn solve(
        &self,
        planner: &Planner,
        limits: Limits,
        threads: NonZeroUsize,
        supervisor: &dyn Supervisor,
    ) -> Result<Answer, PlanError> {
        #[cfg(test)]
        self.assert_is_known_to(planner);
        let is_awaited = self.causes.iter().any(|cause| cause.alert().is_some());
        let limits = Limits { may_stop_early: !self.is_long, is_awaited, ..limits };
        let settings = Settings { limits, threads, seed: self.number, algorithm: Algorithm::Tuned };
        planner.plan(&settings, supervisor)
    }

    #[cfg(test)]
    fn assert_is_known_to(&self, planner: &Planner) {
        let problem = planner.problem();
        let with_its_weight = |demand: &crate::planner::Demand| crate::planner::Demand {
            lateness_weight: demand.latest.map(|_| problem.lateness_weight_of(demand)),
            ..demand.clone()
        };
        itertools::assert_equal(problem.demands.iter().map(with_its_weight), self.expected_demands.iter().cloned());
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RouteOrder {
    pub truck: String,
    pub version: u64,
    pub plate: Option<String>,
    pub depot: String,
    pub legs: Vec<Leg>,
    pub shift: Shift,
    pub causes: Vec<Cause>,
    /// The [`Cause::label`] of each cause. The dispatcher fills these in, because a truck does not know the alerts.
    pub cause_labels: Vec<Label>,
    pub hold: Option<Hold>,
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

/// Something that has happened and is worth a line in the log.
#[derive(Clone, Debug, Display)]
pub(crate) enum Notice {
    #[display(
        "the tracker of truck {_0} dates its fixes 1,024 weeks early; they are mended, but its firmware needs an update"
    )]
    WeekRollover(String),
    #[display("{_0}")]
    WrongDatum(WrongDatum),
    #[display("the tracker of truck {_0} needs attention: {_1}")]
    TrackerFault(String, TrackerFault),
    #[display("truck {_0} has no legal way to its depot from where it is; its streets go to others")]
    Stranded(String),
    #[display("truck {_0} is back at its depot")]
    Returned(String),
    #[display("the fleet is held for {}", _0.in_words())]
    Held(Hold),
    #[display("a haze of {_0:.0} µg/m³ lies over the district; only a sensor that stands out from it raises an alert")]
    Haze(f64),
    #[display("the alert of sensor {_0} could not be raised: {_1}")]
    SensorAlertRefused(String, Refusal),
    #[display("the haze is over, or too few sensors are left to show it")]
    HazeOver,
    #[display("the hold is over")]
    Resumed,
    #[display("truck {_0} is now {_1}")]
    Availability(String, TruckState),
    #[display(
        "the map has changed: {changed} of its {links} links are gone or redrawn, and are followed by their place"
    )]
    NewMap { changed: usize, links: usize },
    #[display("the problem file has changed: {before} passes were due, and {after} are now")]
    NewList { before: usize, after: usize },
    #[display("link {link} of alert {alert} is not on the new map; no truck will go there")]
    AlertStreetLost { alert: String, link: String },
    #[display("link {_0}, which a command had closed, is not on the new map")]
    ClosureLost(String),
    #[display("an appointment switches on the programme {_0}, which the street list no longer has")]
    ProgrammeLost(String),
    #[display(
        "truck {_0} is on a street that the new map lacks; it is planned from the next street of its route, or the nearest one"
    )]
    PlaceLost(String),
    #[display("depot {depot} of truck {truck} is gone; the truck now belongs to depot {nearest}")]
    DepotLost { truck: String, depot: String, nearest: String },
}
