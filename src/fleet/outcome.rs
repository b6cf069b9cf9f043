//! What an alert's sender is told.

use std::collections::BTreeMap;

use derive_more::Display;
use serde::{Deserialize, Serialize};

use super::{Evidence, Hold, Label, Pass, Street, Time};
use crate::network::StreetMap;
use crate::planner::{Direction, Reason};
use crate::units::Seconds;

/// A delay is given as the reason why a street is late only if it exceeds this share of the lateness.
pub(super) const LEAST_SHARE_OF_LATENESS: f64 = 0.5;
/// Promises are not exact to within this time, so a wait is compared with at least this much lateness.
const LEAST_LATENESS_TO_EXPLAIN: Seconds = Seconds(120.0);

/// What has become of a street.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Verdict {
    NoStreet,
    Unreachable,
    ExceedsTank,
    RecentlySprayed,
    Dismissed,
    Sprayed,
    /// No truck came within a day of the window.
    Expired,
    Suspected,
    Closed,
    /// A ban keeps trucks from it, or would before one could be sure to be done.
    Banned,
    /// Drivers passed it over several times; it leads the next cycle.
    Missed,
    /// The street is very likely to be begun within its window.
    Planned,
    /// The street is in a route, but may well be begun after its window.
    Late,
    /// The next plan will place it.
    Pending,
    NoTruck,
    NoWater,
    /// No shift has the time for it.
    NoTime,
    /// The fleet is held.
    Held(Hold),
    /// It was probably sprayed, but that is not proved.
    Unproved,
    /// Some of an alert's streets were sprayed, and others cannot be or are not proved. A single street never has this
    /// verdict.
    PartlySprayed,
    /// The alert is for a later time, and no truck has it yet.
    Scheduled,
}

impl Verdict {
    pub fn is_wet(self) -> bool {
        matches!(self, Self::Sprayed | Self::RecentlySprayed)
    }

    /// An alert as a whole takes the verdict of the street that needs the most attention.
    fn attention(self) -> u8 {
        match self {
            Self::NoStreet => 0,
            Self::Unreachable => 1,
            Self::ExceedsTank => 2,
            Self::Unproved => 3,
            Self::RecentlySprayed => 4,
            Self::Sprayed => 5,
            Self::PartlySprayed => 6,
            Self::Dismissed => 7,
            Self::Expired => 8,
            Self::Suspected | Self::Scheduled => 9,
            Self::Closed | Self::Banned => 10,
            Self::Missed => 11,
            Self::Planned => 12,
            Self::Late => 13,
            Self::Pending => 14,
            Self::NoTruck => 15,
            Self::NoWater => 16,
            Self::NoTime => 17,
            Self::Held(_) => 18,
        }
    }
}

impl From<&Reason> for Verdict {
    fn from(reason: &Reason) -> Self {
        match reason {
            Reason::Closed => Self::Closed,
            Reason::Banned => Self::Banned,
            Reason::NoWater => Self::NoWater,
            Reason::NoTime => Self::NoTime,
            Reason::ExceedsTank => Self::ExceedsTank,
            Reason::Unreachable => Self::Unreachable,
            Reason::NoTruck | Reason::Other(_) => Self::NoTruck,
        }
    }
}

/// Why a street is late.
#[derive(Clone, Copy, Debug, Display, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[display(rename_all = "snake_case")]
pub(crate) enum LateReason {
    /// The way there, with the alert's other streets, takes too long.
    Distance,
    Water,
    /// The truck that had it, or the nearest, has stalled or fallen silent.
    StalledTruck,
    OtherAlerts,
    Pause,
    /// The fleet was held.
    Hold,
    /// Every truck was taken out, broken down or the like.
    NoTruck,
    /// The street, or the way to it, was closed.
    Closed,
    /// A driver passed it over.
    PassedOver,
    /// The worker did not have the alert: it was sent late, or the worker was down.
    NotSeen,
}

/// What the first outcome that gave a street a time said.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FirstPromise {
    pub time: Time,
    pub is_in_window: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct StreetOutcome {
    pub street: Street,
    pub direction: Direction,
    pub verdict: Verdict,
    /// Whether the verdict can no longer change.
    pub is_final: bool,
    pub truck: Option<String>,
    /// When spraying began, or is to begin.
    pub time: Option<Time>,
    /// By when it is very likely to have begun.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub latest: Option<Time>,
    /// Why it is late, or would be.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[serde(rename = "hindrance")]
    pub(super) late_reason: Option<LateReason>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) first_promise: Option<FirstPromise>,
    /// How long each thing has held it up so far.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) waits: BTreeMap<LateReason, Seconds>,
}

impl StreetOutcome {
    pub(super) fn open(pass: Pass, verdict: Verdict) -> Self {
        Self {
            street: Street::OnMap(pass.link),
            direction: pass.direction,
            verdict,
            is_final: false,
            truck: None,
            time: None,
            latest: None,
            late_reason: None,
            first_promise: None,
            waits: BTreeMap::new(),
        }
    }

    /// Returns the pass that the street asks for, or `None` if the map no longer has the street.
    pub fn pass(&self) -> Option<Pass> {
        Some(Pass { link: self.street.link()?, direction: self.direction })
    }

    pub(super) fn conclude(&mut self, verdict: Verdict, truck: Option<String>, time: Option<Time>) {
        self.verdict = verdict;
        self.is_final = true;
        self.truck = truck;
        self.time = time;
        self.latest = None;
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Outcome {
    pub id: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub name: String,
    /// The alert's severity. Older snapshots lack it for a finished alert.
    #[serde(default)]
    pub severity: Option<f64>,
    /// Counts the outcomes of this alert; 0 until it is answered.
    pub revision: u64,
    pub raised: Time,
    /// The end of its window.
    pub due: Time,
    pub streets: Vec<StreetOutcome>,
    /// What was assumed in finding the streets by name.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub assumed: String,
    pub is_final: bool,
    #[serde(default, skip_serializing_if = "Evidence::is_empty")]
    pub evidence: Evidence,
    /// The truck that a dispatcher has given it to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub assigned_to: Option<String>,
}

impl Outcome {
    /// Returns the label of the street that makes up most of the alert.
    pub fn main_street(&self, map: &StreetMap) -> Label {
        Label::of_most(self.streets.iter().map(|own| &own.street), map)
    }

    /// What people call it: the name that its sender gave, or else its main street.
    pub fn label(&self, map: &StreetMap) -> Label {
        if self.name.is_empty() { self.main_street(map) } else { Label::Name(self.name.clone()) }
    }

    pub fn verdict(&self) -> Verdict {
        // An open street goes before any that is final. A street that a closure cuts off is unreachable, but not for
        // good.
        let most_pressing = self.streets.iter().max_by_key(|street| (!street.is_final, street.verdict.attention()));
        let verdict = most_pressing.map_or(Verdict::NoStreet, |street| street.verdict);
        let is_all_wet = self.streets.iter().all(|street| street.verdict.is_wet());
        if verdict.is_wet() && !is_all_wet { Verdict::PartlySprayed } else { verdict }
    }

    pub fn late_by(&self, street: &StreetOutcome) -> Option<Seconds> {
        street.time.map(|time| time - self.due).filter(|&late| late >= Seconds(1.0) && street.truck.is_some())
    }

    pub fn why_late(&self, street: &StreetOutcome) -> Option<LateReason> {
        let is_late = street.verdict == Verdict::Late || self.late_by(street).is_some();
        let lateness = street.latest.or(street.time).map_or(Seconds::ZERO, |time| time - self.due);
        let longest_wait = street.waits.iter().max_by(|(_, one), (_, other)| one.0.total_cmp(&other.0));
        let waited_for =
            longest_wait.filter(|&(_, &wait)| wait > lateness.max(LEAST_LATENESS_TO_EXPLAIN) * LEAST_SHARE_OF_LATENESS);
        let reason = waited_for.map(|(&reason, _)| reason).or(street.late_reason);
        is_late.then(|| reason.unwrap_or(LateReason::Distance))
    }

    pub(super) fn open_streets(&mut self) -> impl Iterator<Item = &mut StreetOutcome> {
        self.streets.iter_mut().filter(|street| !street.is_final)
    }
}

/// As much of a finished alert as it takes to answer a second copy of it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FinishedAlert {
    pub id: String,
    pub finished: Time,
    /// Its last revision and verdict, which the first format of the stored state did not keep.
    pub last_word: Option<(u64, Verdict)>,
}
