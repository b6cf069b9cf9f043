//! Whether a truck can work. Where it is and what it is assigned are kept elsewhere.
//!
//! To add a state, add its variant, its [`Workload`], and the sign that leads into it in [`Availability::next`].

use serde::{Deserialize, Serialize};

use super::driver::Stoppage;
use crate::fleet::{Cause, Hold, Time};
use crate::units::Seconds;

/// A stalled truck keeps its routine streets for this long, as through a jam or a short break.
const KEEPS_ROUTINE_FOR: Seconds = Seconds(900.0);
/// A truck that has stalled in its yard has no route to move on, and is tried again after this long.
const TRIED_AGAIN_AFTER: Seconds = Seconds(1800.0);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::fleet) enum Availability {
    /// It has no trip, and can set out.
    Idle,
    Working,
    /// It can go on when its tank is full.
    Refilling,
    /// It can go on when its scheduled break or the no-spray hour is over.
    Pausing,
    /// Its shift is over, and its next is not to be planned yet.
    OffShift,
    Held(Hold),
    /// Its driver has reported a break.
    OnBreak,
    /// Its driver has reported a breakdown.
    BrokenDown,
    /// It is heard, but stands or crawls.
    Stalled {
        since: Time,
    },
    /// It is heard, but its terminal does not take up its routes.
    Behind,
    /// It is not heard, and neither is any other truck: the fault may be in the feed.
    Unheard {
        since: Time,
    },
    /// It is not heard, while others are.
    Silent {
        since: Time,
    },
    /// It has no legal way to its depot.
    Stranded,
    TakenOut,
    /// The problem file no longer has it.
    Unlisted {
        since: Time,
        was_taken_out: bool,
    },
}

/// What plans may count on a truck for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(in crate::fleet) enum Workload {
    /// It is sent home.
    Nothing,
    /// It keeps only what no other truck takes.
    Leftovers,
    /// It keeps its routine streets, and the urgent ones go to others.
    Routine,
    Anything,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Contact {
    /// It has been heard lately, or need not be.
    Kept,
    /// It is not heard, and neither is any other truck.
    LostWithAll,
    /// It is not heard, while others are.
    LostAlone,
}

/// What the other parts of a truck say of it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Signs {
    pub has_trip: bool,
    pub is_in_yard: bool,
    pub is_refilling: bool,
    pub is_pausing: bool,
    pub is_off_shift: bool,
    pub hold: Option<Hold>,
    pub stoppage: Option<Stoppage>,
    pub contact: Contact,
    /// When it was last heard with a place that can be believed.
    pub placed: Option<Time>,
    pub is_stalled: bool,
    pub is_moving: bool,
    pub is_terminal_behind: bool,
}

impl Availability {
    /// Returns the state that follows from this one and the signs. The arms are in order of precedence.
    pub(super) fn next(self, signs: Signs, now: Time) -> Self {
        match (self, signs.contact) {
            (Self::TakenOut | Self::Unlisted { .. }, _) => self,
            _ if signs.stoppage == Some(Stoppage::Breakdown) => Self::BrokenDown,
            _ if signs.is_off_shift => Self::OffShift,
            _ if let Some(hold) = signs.hold => Self::Held(hold),
            (Self::Stranded, _) if signs.has_trip || !signs.is_in_yard => self,
            _ if signs.stoppage.is_some() && !signs.is_pausing => Self::OnBreak,
            (Self::Unheard { since }, Contact::LostAlone) => Self::Silent { since },
            (Self::Unheard { since } | Self::Silent { since }, _) if signs.placed < Some(since) => self,
            (_, Contact::LostAlone) => Self::Silent { since: now },
            (_, Contact::LostWithAll) => Self::Unheard { since: now },
            (Self::Stalled { since }, _) if !signs.is_moving && (signs.has_trip || now - since < TRIED_AGAIN_AFTER) => {
                self
            }
            // A truck that has got going again has not yet made up for the time that it stood.
            (Self::Working | Self::Behind, _) if signs.is_stalled && !signs.is_moving => Self::Stalled { since: now },
            _ if signs.is_terminal_behind => Self::Behind,
            _ if signs.is_refilling => Self::Refilling,
            _ if signs.has_trip && signs.is_pausing => Self::Pausing,
            _ if signs.has_trip => Self::Working,
            _ => Self::Idle,
        }
    }

    pub fn is_stranded(self) -> bool {
        self == Self::Stranded
    }

    pub fn workload(self, now: Time) -> Workload {
        match self {
            Self::Idle | Self::Working | Self::Refilling | Self::Pausing => Workload::Anything,
            Self::Unheard { .. } | Self::OnBreak => Workload::Routine,
            Self::Stalled { since } if now - since < KEEPS_ROUTINE_FOR => Workload::Routine,
            Self::Stalled { .. } | Self::Behind | Self::Silent { .. } => Workload::Leftovers,
            Self::OffShift
            | Self::Held(_)
            | Self::BrokenDown
            | Self::Stranded
            | Self::TakenOut
            | Self::Unlisted { .. } => Workload::Nothing,
        }
    }

    /// Why the fleet is planned anew, once a truck's workload has changed to this state's.
    pub fn cause(self, truck: String) -> Cause {
        match self {
            Self::Idle | Self::Working | Self::Refilling | Self::Pausing => Cause::Back(truck),
            Self::OffShift => Cause::OffShift(truck),
            Self::Held(hold) => Cause::Held(hold),
            Self::OnBreak => Cause::OnBreak(truck),
            Self::BrokenDown => Cause::BrokenDown(truck),
            Self::Stalled { .. } => Cause::Stalled(truck),
            Self::Behind => Cause::Behind(truck),
            Self::Unheard { .. } | Self::Silent { .. } => Cause::Silent(truck),
            Self::Stranded => Cause::Stranded(truck),
            Self::TakenOut => Cause::TakenOut(truck),
            Self::Unlisted { .. } => Cause::Unlisted(truck),
        }
    }

    /// The state once the problem file lists the truck, or does not.
    pub(super) fn listed(self, is_listed: bool, now: Time) -> Self {
        match (self, is_listed) {
            (Self::Unlisted { was_taken_out: true, .. }, true) => Self::TakenOut,
            (Self::Unlisted { .. }, true) => Self::Idle,
            (Self::Unlisted { .. }, false) | (_, true) => self,
            (_, false) => Self::Unlisted { since: now, was_taken_out: self == Self::TakenOut },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_truck_that_lacks_its_route_and_moves_again_does_not_stall_anew_each_second() {
        let signs = Signs {
            has_trip: true,
            is_in_yard: false,
            is_refilling: false,
            is_pausing: false,
            is_off_shift: false,
            hold: None,
            stoppage: None,
            contact: Contact::Kept,
            placed: Some(Time(100.0)),
            is_stalled: true,
            is_moving: true,
            is_terminal_behind: true,
        };
        let moving_again = Availability::Stalled { since: Time(0.0) }.next(signs, Time(100.0));
        assert_eq!([moving_again, moving_again.next(signs, Time(101.0))], [Availability::Behind; 2]);
    }
}
