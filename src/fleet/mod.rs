//! The dispatcher of one fleet: a state machine with no sockets and no clock.
//!
//! Positions, alerts, commands, finished plans and the time go in. [`Effect`]s come out: solve this
//! problem, send this route, publish this outcome. A whole day therefore replays in a test.

mod activity;
mod alerts;
mod appointments;
mod bans;
mod cause;
mod closures;
mod concern;
mod context;
mod cut_off;
mod cycle;
mod dispatcher;
mod district;
mod effect;
mod estimate;
mod grade;
mod hold;
mod input;
mod itinerary;
mod label;
mod learning;
mod ledger;
mod map_change;
mod orders;
mod outcome;
mod pass;
mod planning;
mod policy;
mod programme;
mod promise;
mod proof;
mod redating;
mod refusal;
mod repeat;
mod roster;
mod sensors;
mod shift;
mod spread;
mod state;
mod status;
mod street;
#[cfg(test)]
mod tests;
mod time;
mod timetable;
pub(crate) mod tracking;
mod tracks;
mod truck;
mod truck_state;
mod water_points;
mod weather;

pub(crate) use activity::Activity;
pub(crate) use alerts::PromiseFigures;
pub(crate) use appointments::{AppointmentStatus, DaysAhead};
pub(crate) use bans::Bans;
pub(crate) use cause::Cause;
pub(crate) use closures::{Blockage, links_named};
pub(crate) use concern::{Concern, Trouble};
use context::Context;
pub(crate) use cut_off::CutOff;
pub(crate) use cycle::{Cycle, Miss, Service};
pub(crate) use dispatcher::{Dispatcher, Forecast};
pub(crate) use district::District;
pub(crate) use effect::{Effect, Notice, PlanRequest, Replan, RouteOrder};
pub(crate) use estimate::Pace;
pub(crate) use grade::Grade;
pub(crate) use hold::Hold;
pub(crate) use input::{
    Ahead, Alert, Answer, Area, Command, Done, DriverReport, Evidence, LinkToken, NewTimes, Order, Position, Reading,
    Substance,
};
pub(crate) use itinerary::{Leg, Refill, WayOut};
pub(crate) use label::Label;
pub(crate) use ledger::{AskedBy, Entry, Event, Journal, Made};
pub(crate) use orders::{Channel, GivenOrder, Signature};
pub(crate) use outcome::{FinishedAlert, LateReason, Outcome, Verdict};
pub(crate) use pass::Pass;
pub(crate) use policy::Policy;
pub(crate) use programme::{CycleWork, Outlook};
pub(crate) use refusal::{BadFix, Refusal};
pub(crate) use repeat::Repeat;
pub(crate) use sensors::{
    CityAir, Condition, Curve, DustRule, DustUnit, DustWatch, Finding, HIGHEST_DUST, Haze, LONGEST_INTERVAL,
    PasswordHash, QuarterHour, SensorSite, SensorStatus, Sensors,
};
pub(crate) use shift::Shift;
pub(crate) use state::{Edits, State};
pub(crate) use status::{PaceEvidence, Status, TruckStatus};
pub(crate) use street::Street;
pub(crate) use time::Time;
pub(crate) use timetable::{CycleTimes, Slot, Timetable};
pub(crate) use tracking::TrackerFault;
pub(crate) use tracks::{TrackPoint, Tracks};
pub(crate) use truck_state::TruckState;
pub(crate) use weather::{HoldLevels, WeatherReading, WeatherRule, WeatherStatus, WhenStale};
