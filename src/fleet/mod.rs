//! The dispatcher of one fleet: a state machine with no sockets and no clock.
//!
//! Positions, alerts, commands, finished plans and the time go in. [`Effect`]s come out: solve this
//! problem, send this route, publish this outcome. A whole day therefore replays in a test.

mod alerts;
mod closures;
mod context;
mod dispatcher;
mod district;
mod effect;
mod input;
mod itinerary;
mod learning;
mod ledger;
mod map_change;
mod planning;
mod policy;
mod programme;
mod proof;
mod roster;
mod sensors;
mod shift;
mod state;
mod status;
mod street;
#[cfg(test)]
mod tests;
mod time;
mod timetable;
pub(crate) mod tracking;
mod truck;
mod water_points;
mod weather;

pub(crate) use alerts::{FinishedAlert, LateReason, Outcome, PromiseFigures, Verdict};
pub(crate) use closures::Blockage;
use context::Context;
pub(crate) use dispatcher::Dispatcher;
pub(crate) use district::District;
pub(crate) use effect::{Cause, Effect, Notice, PlanRequest, Replan, RouteOrder};
pub(crate) use input::{Alert, Answer, Area, Command, Done, DriverReport, Position, Reading, Refusal};
pub(crate) use itinerary::{Leg, Refill};
pub(crate) use learning::Pace;
pub(crate) use ledger::{AskedBy, Cycle, Entry, Event, Evidence, Journal, Miss, Pass, Service};
pub(crate) use policy::Policy;
pub(crate) use programme::{CycleWork, Outlook};
pub(crate) use sensors::{Condition, DustRule, SensorSite, Substance};
pub(crate) use shift::Shift;
pub(crate) use state::{Edits, State};
pub(crate) use status::{SensorStatus, Status, TruckState, TruckStatus};
pub(crate) use street::Street;
pub(crate) use time::Time;
pub(crate) use timetable::{CycleTimes, Slot, Timetable};
pub(crate) use truck::LinkToken;
pub(crate) use weather::{Hold, WeatherReading, WeatherRule, WeatherStatus, WhenStale};
