//! The dispatcher of one fleet: a state machine with no sockets and no clock.
//!
//! Positions, alerts, commands, finished plans and the time go in. [`Effect`]s come out: solve this
//! problem, send this route, publish this outcome. A whole day therefore replays in a test.

mod alert;
mod dispatcher;
mod district;
mod effect;
mod input;
mod itinerary;
mod ledger;
mod policy;
mod proof;
mod sensors;
mod status;
mod tank;
#[cfg(test)]
mod tests;
mod time;
mod timetable;
pub(crate) mod tracking;
mod truck;

pub(crate) use alert::{Outcome, Verdict};
pub(crate) use dispatcher::{Dispatcher, State};
pub(crate) use district::District;
pub(crate) use effect::{Cause, Effect, Notice, PlanRequest, Replan, RouteOrder};
pub(crate) use input::{Alert, Area, Command, Position, Reading, Refusal};
pub(crate) use itinerary::Leg;
pub(crate) use ledger::{Cycle, Evidence, Service};
pub(crate) use policy::Policy;
pub(crate) use sensors::{Condition, DustRule, SensorSite, Substance};
pub(crate) use status::{SensorStatus, Status, TruckState, TruckStatus};
pub(crate) use time::Time;
pub(crate) use timetable::Timetable;
