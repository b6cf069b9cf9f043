//! Something that the product did wrong, or failed to tell.

use std::fmt;

use jiff::Timestamp;
use serde::Serialize;

use crate::fleet::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kind {
    /// A route is illegal, or does not lead on from where a truck was that the product could see.
    UnfollowableRoute,
    /// A route sends a truck along a road that is closed to its kind, or into one while a ban is in force there.
    ForbiddenRoad,
    /// A truck is off its route and in touch, and the product neither says so nor sends another.
    UnnoticedStray,
    /// A truck has fallen silent on the road, and the status still has it at work.
    UnnamedSilence,
    /// A tank ran dry that the product could have kept from it.
    DryTank,
    /// The record credits a street that a truck drove with an empty tank, and the fixes or the route showed that.
    DryStreetCredited,
    /// A street was due and stayed dry, and the record does not have it.
    StreetLeftOut,
    /// The reason that the record or an outcome gives for not spraying a street is not true.
    FalseReason,
    /// An alert has no outcome, or its outcome lacks some of its streets.
    AlertDropped,
    /// An outcome says `planned` although the window is over.
    StalePromise,
    /// An alert waited or expired while a truck that could have served it stood in its yard.
    AlertNeglected,
    /// A terminal was sent an older version than the one that it held.
    VersionGoneDown,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Fault {
    pub kind: Kind,
    time: Timestamp,
    words: String,
}

impl Fault {
    pub(super) fn new(kind: Kind, time: Time, words: String) -> Self {
        Self { kind, time: time.timestamp(), words }
    }

    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        self.words == other.words
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:.0}: {}", self.time, self.words)
    }
}
