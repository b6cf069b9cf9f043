//! What one cycle has sprayed, and what it has missed.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::{Grade, Street, Time, Verdict};
use crate::planner::Direction;

/// A pass that is done.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Service {
    pub street: Street,
    pub forward: bool,
    pub truck: String,
    /// When spraying began.
    pub time: Time,
    #[serde(rename = "evidence")]
    pub grade: Grade,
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
    /// Cycles are numbered from 1. The number 0 stands for the time before the first.
    pub number: u64,
    pub started: Time,
    /// Whether a command started it, and not the timetable.
    #[serde(default)]
    pub is_commanded: bool,
    /// When its hours end, if the timetable says.
    #[serde(default)]
    pub ends: Option<Time>,
    /// The passes that are proved.
    pub services: VecDeque<Service>,
    #[serde(default)]
    pub unproved: Vec<Service>,
    #[serde(default)]
    pub misses: Vec<Miss>,
}
