//! Decides what a truck's fixes prove to have been sprayed. `docs/proof.md` explains the model.
//!
//! An [`account`] is one story of the drive that fits the fixes: which streets, at what pace, and with the spray on
//! where. Each fix extends every account by every [`ways`] that the truck had time for, and by each reading of the
//! [`spray`] along it. An account costs its negative log-likelihood, which allows for the tracker's [`drift`]. A metre
//! is proved if every plausible account has it sprayed, and it is unproved if only the likeliest one has.
//!
//! The route makes an account cheaper, and never makes one possible. Its weight is set so that it decides between two
//! roads that fit the fixes equally well, but cannot vouch for a dead end that the fixes do not show.
//!
//! This is apart from the matcher in `tracking`, which answers another question. That has to name one place at once,
//! so it leans on the route. The proof can wait, and must not.

mod account;
mod claims;
mod drift;
mod moves;
mod prover;
mod spray;
mod timing;
mod ways;

use serde::{Deserialize, Serialize};

pub(super) use self::prover::Prover;
use super::itinerary::Itinerary;
use super::{District, Grade, Time};
use crate::network::ArcId;
use crate::units::{Kmh, Metres, Seconds};

/// An account is plausible if it costs no more than this above the best, which is to be a twelfth as likely.
const PLAUSIBLE: f64 = 2.5;
/// Accounts that cost this much more than the best are dropped, and no more than this many are kept.
const BEAM: f64 = 9.0;
const MOST_ACCOUNTS: usize = 24;
/// No water truck keeps up more than this between two fixes in town.
const TOP_SPEED: Kmh = Kmh(70.0);
/// Slower than this, a driver may shut the spray off and leave nothing dry.
pub(super) const STANDING: Kmh = Kmh(2.0);

/// A part of a street that was sprayed.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Spraying {
    pub arc: ArcId,
    pub from: Metres,
    pub to: Metres,
    pub start: Time,
    /// This is known only where the truck kept moving and spraying from one fix to the next.
    pub speed: Option<Kmh>,
    pub grade: Grade,
}

impl Spraying {
    pub fn length(&self) -> Metres {
        self.to - self.from
    }

    pub fn took(&self) -> Option<Seconds> {
        self.speed.map(|speed| speed.time_for(self.length()))
    }
}

/// What is known of the water in a truck.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Water {
    None,
    /// The tank may have run dry, if the truck uses more than it is thought to.
    InDoubt,
    Enough,
}

/// What the proof is told besides a fix.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub district: &'a District,
    /// The route that the terminal held at the time. It is empty if the terminal held none, or if that is not known.
    pub route: &'a Itinerary,
    pub route_version: u64,
    /// The standard deviation of a fix, east and north alike.
    pub noise: Metres,
    pub water: Water,
    /// Whether a second device is sending as this truck, so that no fix is surely the truck's own.
    pub has_twin: bool,
}

impl Setting<'_> {
    /// Lowers a grade that the fixes have earned, if the water or the sender is in doubt.
    fn at_best(&self, grade: Grade) -> Grade {
        let had_water = match self.water {
            Water::Enough => true,
            Water::InDoubt => grade == Grade::Confirmed,
            Water::None => false,
        };
        if had_water && !self.has_twin { grade } else { Grade::Unproved }
    }
}
