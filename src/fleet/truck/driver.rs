//! The person in a truck: the link that lets a phone be its terminal, and what the driver has said.

use serde::{Deserialize, Serialize};
use subtle::ConstantTimeEq;

use crate::fleet::{LinkToken, Time};
use crate::units::Seconds;

/// A break ends by itself after this long, because a driver may forget to say that it is over.
const LONGEST_BREAK: Seconds = Seconds(3600.0);
/// Moving ends a break only after this long, because a truck that has just stopped still seems to move.
const SHORTEST_BREAK: Seconds = Seconds(120.0);
/// A fix that is heard this soon after the driver's page reports no position may still be one of the page's own.
const LAST_FIXES_WITHIN: Seconds = Seconds(10.0);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::fleet) enum Stoppage {
    Break { since: Time },
    Breakdown,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::fleet) struct Driver {
    pub link: Option<LinkToken>,
    pub stoppage: Option<Stoppage>,
    last_report: Time,
    /// Since when the driver's page has been saying that it has no position. It says so again after a restart.
    #[serde(skip)]
    pub lacks_position_since: Option<Time>,
}

impl Driver {
    pub fn has_token(&self, offered: &str) -> bool {
        self.link.as_ref().is_some_and(|token| token.0.as_bytes().ct_eq(offered.as_bytes()).into())
    }

    /// Returns whether a report of this time is news. A terminal sends again what it has had no answer to.
    pub fn admit_report(&mut self, time: Time) -> bool {
        let is_new = time > self.last_report;
        self.last_report = self.last_report.max(time);
        is_new
    }

    /// Whether the page has no position, and no other tracker has been `heard` in its place.
    pub(super) fn has_lacked_position_since(&self, heard: Option<Time>) -> bool {
        self.lacks_position_since.is_some_and(|since| heard < Some(since + LAST_FIXES_WITHIN))
    }

    pub(super) fn end_break_if_over(&mut self, is_moving: bool, now: Time) {
        let longest = if is_moving { SHORTEST_BREAK } else { LONGEST_BREAK };
        self.stoppage.take_if(|stoppage| matches!(*stoppage, Stoppage::Break { since } if now - since > longest));
    }
}
