//! Plans routes: problem and plan, the plan checker, construction and ALNS.

mod alns;
mod budget;
mod calm;
mod check;
mod construction;
mod fault;
mod mending;
mod model;
mod pauses;
mod plan;
mod problem;
mod refills;
mod rerouting;
mod search;
mod solution;
mod solve;
mod spelling;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;

pub use alns::Algorithm;
pub(crate) use budget::{Limits, Supervisor, Unhurried};
pub(crate) use check::{Audit, check};
pub(crate) use fault::Fault;
pub(crate) use pauses::Pauses;
pub(crate) use plan::{Figures, Plan, Reason, Refill, Route, Step, Unserved};
pub use problem::Problem;
pub(crate) use problem::{
    Demand, DemandId, Depot, DepotId, Direction, FleetSize, Rules, Truck, WaterPoint, WaterPointId,
};
pub(crate) use solve::{PlanError, Settings, Solved, solve};
