//! Plans routes: problem and plan, the plan checker, construction and ALNS.

mod alns;
mod budget;
mod check;
mod construction;
mod error;
mod fault;
mod mending;
mod model;
mod narrowing;
mod pauses;
mod plan;
mod problem;
mod refills;
mod rerouting;
mod restoring;
mod search;
mod settings;
mod solution;
mod solve;
mod spelling;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;

#[cfg(any(test, feature = "measure"))]
pub(crate) use budget::Unhurried;
pub(crate) use budget::{Limits, Supervisor};
pub(crate) use check::{Audit, check};
pub(crate) use error::PlanError;
pub(crate) use fault::Fault;
pub(crate) use pauses::Pauses;
pub(crate) use plan::{Figures, Plan, Reason, Route, Step, Unserved};
pub use problem::Problem;
pub(crate) use problem::{
    Demand, DemandId, Depot, DepotId, Direction, FleetSize, Refill, Rules, Truck, WaterPoint, WaterPointId,
};
pub use settings::Algorithm;
pub(crate) use settings::Settings;
pub(crate) use solve::{Solved, solve};
