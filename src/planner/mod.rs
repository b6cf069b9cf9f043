//! Plans routes: problem and plan, the plan checker, construction and ALNS.
//!
//! [`solve`] makes one plan, and a [`Planner`] takes [`Change`]s and makes one after another. To follow an alert,
//! start at [`replan`].

mod alns;
mod bans;
mod budget;
mod change;
mod check;
mod construction;
mod error;
mod expansion;
mod fault;
mod mending;
mod model;
mod pauses;
mod plan;
mod plan_in_force;
mod problem;
mod refills;
mod replan;
mod resident;
mod roads;
mod search;
mod settings;
mod solution;
mod solve;
mod solved;
mod surroundings;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod timed_ban;

pub(crate) use bans::time_on_the_road;
#[cfg(any(test, feature = "measure"))]
pub(crate) use budget::Unhurried;
pub(crate) use budget::{Limits, Supervisor};
pub(crate) use change::Change;
pub(crate) use check::{Audit, Timetable, check};
pub(crate) use error::PlanError;
pub(crate) use fault::Fault;
pub(crate) use pauses::Pauses;
pub(crate) use plan::{Figures, Plan, Reason, Route, Step, Unserved};
pub use problem::Problem;
pub(crate) use problem::{
    Demand, DemandId, Depot, DepotId, Direction, FleetSize, Refill, Rules, Sequence, Truck, WaterPoint, WaterPointId,
};
pub(crate) use resident::{Answer, Planner};
pub use settings::Algorithm;
pub(crate) use settings::Settings;
pub(crate) use solve::{search_threads, solve};
pub(crate) use solved::Solved;
pub(crate) use timed_ban::Ban;
