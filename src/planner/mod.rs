//! Plans routes: problem and plan, the plan checker, construction and ALNS.

mod alns;
mod budget;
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
mod tests;

pub use alns::Algorithm;
pub(crate) use budget::{Limits, Supervisor};
pub(crate) use check::{Audit, check};
pub(crate) use fault::Fault;
pub(crate) use plan::{Figures, Plan, Reason, Route, Step, Unserved};
pub use problem::Problem;
pub(crate) use problem::{Demand, DemandId, Depot, DepotId, Direction, FleetSize, Rules, Truck};
pub(crate) use solve::{PlanError, Settings, Solved, solve};

macro_rules! tune {
    ($name:ident, $default:expr) => {{
        static V: std::sync::LazyLock<f64> = std::sync::LazyLock::new(|| {
            std::env::var(stringify!($name)).map_or($default as f64, |v| v.parse().unwrap())
        });
        *V
    }};
}
pub(crate) use tune;
