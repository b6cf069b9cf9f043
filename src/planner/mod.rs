//! Plans routes: problem and plan, the plan checker, construction and ALNS.

mod alns;
mod budget;
mod calm;
mod check;
mod construction;
mod fault;
mod model;
mod plan;
mod problem;
mod search;
mod solution;
mod solve;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;

pub use alns::Algorithm;
pub(crate) use budget::{Limits, Supervisor, Unhurried};
pub(crate) use check::{Audit, check};
pub(crate) use fault::Fault;
pub(crate) use plan::{Figures, Plan, Reason, Route, Step, Unserved};
pub use problem::Problem;
pub(crate) use problem::{Demand, DemandId, Depot, DepotId, Direction, FleetSize, Rules, Truck};
pub(crate) use solve::{PlanError, Settings, Solved, solve};
