//! Why the dispatcher does not take an input.

use derive_more::Display;
use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;

use super::{Hold, Substance};

/// Why an input was refused. The names of the variants are its codes on the wire.
#[derive(Clone, Debug, PartialEq, thiserror::Error, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Refusal {
    #[error("the fleet has no truck {0:?}; use an id from `dynamix status`, or list the truck in the problem file")]
    UnknownTruck(String),
    #[error("the map has no link {0:?}; use an id from the problem file, or name the street, as with --street")]
    UnknownLink(String),
    #[error("{0}")]
    UnknownStreet(String),
    #[error("link {0:?} is not on the truck's route and near it; only such a one can be reported blocked")]
    NotAhead(String),
    #[error("a two-way street is closed and opened in both directions; leave out the side")]
    OneSideOnly,
    #[error("the readings hold the fleet for {}; if they are wrong, resume with an overrule, as in --overrule 2h", _0.in_words())]
    HeldByReadings(Hold),
    #[error("{0} weather stations are reporting, which is the most; use one id for each station")]
    TooManyStations(usize),
    #[error("the fleet has no water point {0:?}; use an id from `water_points` in the problem file")]
    UnknownWaterPoint(String),
    #[error("the fleet has no sensor {0:?}; list it in the file of the `sensors` setting")]
    UnknownSensor(String),
    #[error("the reading has no `{0}`, which is the fleet's `dust_substance`")]
    NoReading(Substance),
    #[error("no alert {0:?} is waiting for an inspector; `dynamix status` shows those that are")]
    NotSuspected(String),
    #[error("no alert {0:?} was confirmed and is still open; `dynamix status` shows those that are open")]
    NotConfirmed(String),
    #[error("no alert {0:?} is open; `dynamix status` shows those that are")]
    NotOpen(String),
    #[error("alert {0:?} is not among the last {1} that were withdrawn, or is back already; raise it anew")]
    NotWithdrawn(String, usize),
    #[error("truck {0} cannot take an alert now; choose one that is at work or parked")]
    CannotWork(String),
    #[error("the worker is making another plan; try again in a few seconds")]
    Busy,
    #[error("this truck has not reported link {0:?} blocked, or the link is open again")]
    NotBlocked(String),
    #[error("the worker is still reading the positions that came while it was down; try again in a few seconds")]
    CatchingUp,
    #[error("truck {0:?} is not in the problem file; list it there and restart the worker")]
    Unlisted(String),
    #[error("the alert covers more than {0} streets; raise several smaller ones")]
    TooManyStreets(usize),
    #[error("{0} alerts are open, which is the most; raise it again when some are done")]
    TooManyAlerts(usize),
    #[error("there is no appointment {0:?}; `dynamix calendar` shows those that have not ended")]
    UnknownAppointment(String),
    #[error("{0}")]
    UnknownProgramme(String),
    #[error("{0}")]
    BadTimes(&'static str),
    #[error("{0:?} is the id of another kind of appointment; choose another id")]
    IdInUse(String),
    #[error("this id was given to another order ({0}); give each order an id of its own")]
    OrderIdInUse(String),
    #[error("the calendar holds {0} appointments at most, with {1} links among them; cancel some first")]
    TooManyAppointments(usize, usize),
    #[error("the fix was dropped: {0}")]
    BadFix(BadFix),
}

/// Why a fix was dropped.
#[derive(Clone, Copy, Debug, Display, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[display(rename_all = "snake_case")]
pub(crate) enum BadFix {
    /// The fix lies at or next to latitude 0 and longitude 0.
    NullIsland,
    OutsideDistrict,
    ImpossibleSpeed,
    Duplicate,
    FutureDate,
    TooOld,
}

impl BadFix {
    pub const ALL: [Self; 6] = [
        Self::NullIsland,
        Self::OutsideDistrict,
        Self::ImpossibleSpeed,
        Self::Duplicate,
        Self::FutureDate,
        Self::TooOld,
    ];
}
