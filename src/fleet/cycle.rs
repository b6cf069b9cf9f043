//! What one cycle has sprayed, and what it has missed.

use std::collections::VecDeque;

use derive_more::Display;
use serde::{Deserialize, Serialize};

use super::{Street, Time, Verdict};
use crate::planner::Direction;

#[derive(Clone, Copy, Debug, Display, PartialEq, Eq, Serialize, Deserialize)]
#[display(rename_all = "snake_case")]
pub(crate) enum Evidence {
    /// The truck said that its spray was on.
    Confirmed,
    /// The truck drove where its route has the spray on.
    Inferred,
}

/// A pass that is done.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Service {
    pub street: Street,
    pub forward: bool,
    pub truck: String,
    /// When spraying began.
    pub time: Time,
    pub evidence: Evidence,
}

/// A pass that the list asked of a cycle, and that was not made in it or within its hours.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Miss {
    pub street: Street,
    pub direction: Direction,
    pub reason: Verdict,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Cycle {
    /// From 1; 0 is the time before the first.
    pub number: u64,
    pub started: Time,
    /// Whether a command started it, and not the timetable.
    #[serde(default)]
    pub is_commanded: bool,
    pub services: VecDeque<Service>,
    #[serde(default)]
    pub misses: Vec<Miss>,
}
