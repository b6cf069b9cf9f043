//! The plan file, as `docs/files.md` describes it.

mod audit;

use serde::Serialize;

pub(crate) use audit::{read, write_audit};

use super::json::{self, rounded};
use crate::planner::{self, Problem, Solved};

const VERSION: u32 = 1;

/// A plan that has passed the checker.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Plan {
    version: u32,
    /// The whole distance that the trucks drive.
    pub distance_m: f64,
    /// The price of beginning streets after their windows, in metres.
    pub lateness_penalty: f64,
    /// The distance, the lateness penalty, and the prices of U-turns, moved streets, trucks and refills.
    pub objective: f64,
    /// The objective and the price of the streets that are left out.
    pub objective_with_missed: f64,
    /// The length of the streets that are sprayed.
    pub sprayed_m: f64,
    /// The length of the streets that are left out.
    pub unserved_m: f64,
    /// The longest working time less the shortest.
    pub imbalance_s: f64,
    /// Whether `imbalance_s` is within the problem's limit.
    pub balanced: bool,
    /// How often a truck turns round.
    pub u_turns: usize,
    /// The demands that lack a pass.
    pub unserved: Vec<Unserved>,
    /// A route for each listed truck, or for each truck that the planner sends.
    pub routes: Vec<Route>,
}

/// One truck's drive from where it is to its depot.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Route {
    /// The truck's id.
    pub truck: String,
    /// Its depot's id.
    pub depot: String,
    /// Every link that it drives, in order.
    pub steps: Vec<Step>,
    /// Where it fills its tank, in order.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub refills: Vec<Refill>,
}

/// A stop at a water point.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Refill {
    /// How many steps are driven before it.
    pub after_steps: usize,
    /// The water point's id.
    pub water_point: String,
}

/// One link of a route.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Step {
    /// The link's id.
    pub link: String,
    /// Whether it is driven from its `from` node to its `to` node.
    pub forward: bool,
    /// Whether the spray is on.
    pub spray: bool,
}

/// A demand that no route serves.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Unserved {
    /// The link's id.
    pub link: String,
    /// `either`, `forward` or `backward`, as in the demand.
    pub direction: String,
    /// `unreachable`, `closed`, `banned`, `exceeds_tank`, `no_water`, `no_time` or `no_truck`. More may be added.
    pub reason: String,
}

impl Plan {
    pub(crate) fn new(problem: &Problem, Solved { plan, audit, .. }: &Solved) -> Self {
        let link = |id| problem.network.link(id).id.clone();
        let step = |step: &planner::Step| Step {
            link: link(step.arc.link()),
            forward: step.arc.is_forward(),
            spray: step.spray,
        };
        let refill = |refill: &planner::Refill| Refill {
            after_steps: refill.after_steps,
            water_point: problem.water_points[refill.water_point].id.clone(),
        };
        let routes = plan.routes.iter().map(|route| Route {
            truck: route.truck.clone(),
            depot: problem.depots[route.depot].id.clone(),
            steps: route.steps.iter().map(step).collect(),
            refills: route.refills.iter().map(refill).collect(),
        });
        let unserved = plan.unserved.iter().map(|entry| Unserved {
            link: link(entry.link),
            direction: entry.direction.to_string(),
            reason: entry.reason.to_string(),
        });
        Self {
            version: VERSION,
            distance_m: rounded(audit.figures.distance.0, 2),
            lateness_penalty: rounded(audit.figures.lateness_penalty.0, 2),
            objective: rounded(audit.figures.objective.0, 2),
            objective_with_missed: rounded(audit.objective_with_missed().0, 2),
            sprayed_m: rounded(audit.sprayed.0, 2),
            unserved_m: rounded(audit.unserved_length.0, 2),
            imbalance_s: rounded(audit.figures.imbalance.0, 2),
            balanced: audit.balanced,
            u_turns: audit.u_turns,
            unserved: unserved.collect(),
            routes: routes.collect(),
        }
    }

    /// The text of its plan file.
    pub fn to_json(&self) -> String {
        let mut text = Vec::new();
        // Neither writing to memory nor serialising these types can fail.
        let _ = json::write(self, &mut text);
        String::from_utf8_lossy(&text).into_owned()
    }
}
