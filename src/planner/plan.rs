//! The answer to a problem: a route for each truck, and the reason for each street that has none.

use derive_more::Display;
use serde::{Deserialize, Serialize};

use super::{DepotId, Direction, Problem, Refill, Sequence, Truck};
use crate::network::{ArcId, LinkId};
use crate::units::{Metres, Seconds};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Plan {
    pub routes: Vec<Route>,
    pub unserved: Vec<Unserved>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Route {
    pub truck: String,
    pub depot: DepotId,
    /// Every link driven, from the truck's start to its depot.
    pub steps: Vec<Step>,
    /// The refills, in the order in which they are made.
    pub refills: Vec<Refill>,
}

impl Problem {
    /// Makes a plan for this problem the one in force.
    pub(crate) fn put_in_force(&mut self, plan: &Plan) {
        self.trucks = self.trucks_following(plan);
    }

    /// The trucks, with a plan for this problem as the one in force. If none are listed, they are the plan's.
    pub(crate) fn trucks_following(&self, plan: &Plan) -> Vec<Truck> {
        let following = |(index, route): (usize, &Route)| {
            let listed = self.trucks.get(index).cloned();
            let truck = listed.unwrap_or_else(|| Truck::parked(route.truck.clone(), route.depot));
            let Sequence { streets, refills } = route.sequence();
            Truck { current: streets, current_refills: refills, ..truck }
        };
        plan.routes.iter().enumerate().map(following).collect()
    }
}

impl Route {
    pub fn sequence(&self) -> Sequence {
        let sprayed = |steps: usize| self.steps.iter().take(steps).filter(|step| step.spray);
        let refill = |refill: &Refill| Refill { after_steps: sprayed(refill.after_steps).count(), ..*refill };
        Sequence {
            streets: sprayed(self.steps.len()).map(|step| step.arc).collect(),
            refills: self.refills.iter().map(refill).collect(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Step {
    pub arc: ArcId,
    pub spray: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Unserved {
    pub link: LinkId,
    pub direction: Direction,
    pub reason: Reason,
}

#[derive(Clone, Debug, Display, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[display(rename_all = "snake_case")]
pub(crate) enum Reason {
    /// No truck can legally get there, spray it in its direction and get back to its depot.
    Unreachable,
    Closed,
    /// A ban is in force on it, or on the way there, at all times at which a truck could be sure to be done with it.
    Banned,
    /// It needs more water than the largest tank holds.
    ExceedsTank,
    /// The water went to streets that rank higher.
    NoWater,
    /// The trucks' hours went to streets that rank higher, or are too few for it alone.
    NoTime,
    /// None of the problem's trucks may spray it, by their kinds, their sprays and its pins. Or a truck has the water, but
    /// the turn rules let none serve it along with its other streets.
    NoTruck,
    /// A reason that another planner gave.
    #[serde(untagged)]
    #[display("{_0}")]
    Other(String),
}

/// The figures that a plan states about itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Figures {
    pub distance: Metres,
    pub lateness_penalty: Metres,
    pub objective: Metres,
    pub imbalance: Seconds,
}
