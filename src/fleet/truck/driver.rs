//! The person in a truck: the link that lets a phone be its terminal, and what the driver has said.

use serde::{Deserialize, Serialize};
use subtle::ConstantTimeEq;

use crate::fleet::{LinkToken, Time};
use crate::units::Seconds;

/// A driver may forget to say that a break is over.
const LONGEST_BREAK: Seconds = Seconds(3600.0);
/// Until then, a truck may seem to move for having just arrived.
const SHORTEST_BREAK: Seconds = Seconds(120.0);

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

    pub(super) fn end_break_if_over(&mut self, is_moving: bool, now: Time) {
        let longest = if is_moving { SHORTEST_BREAK } else { LONGEST_BREAK };
        self.stoppage.take_if(|stoppage| matches!(*stoppage, Stoppage::Break { since } if now - since > longest));
    }
}
