//! From raw fixes to the streets that a truck drove.

mod backlog;
mod clock;
mod fault;
mod gait;
mod gate;
mod lattice;
mod matcher;
mod track;
mod transition;
mod twins;
mod wrong_datum;

use serde::{Deserialize, Serialize};

pub(super) use backlog::Backlog;
pub(crate) use clock::ClockFault;
pub(super) use clock::ClockWatch;
pub(crate) use fault::TrackerFault;
pub(crate) use gate::is_within_reach;
pub(super) use gate::{Admitted, Gate, OLDEST_FIX};
pub(super) use matcher::Matcher;
pub(crate) use track::{MatchedTrack, match_track};
pub(super) use transition::{Roads, Signs};
pub(super) use wrong_datum::DatumWatch;
pub(crate) use wrong_datum::WrongDatum;

use super::Time;
use crate::network::{ArcId, Point};
use crate::units::{Kmh, Litres, Metres, Seconds};

/// Between fixes farther apart than this, anything may have happened.
pub(super) const LONGEST_GAP: Seconds = Seconds(100.0);

/// A position that has passed the gate.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Fix {
    pub time: Time,
    pub received: Time,
    pub point: Point,
    pub speed: Option<Kmh>,
    pub heading: Option<f64>,
    pub spraying: Option<bool>,
    pub water: Option<Litres>,
    /// The version of the route that the terminal held, if not that which the fix is matched against.
    #[serde(default)]
    pub other_route: Option<u64>,
}

impl Fix {
    /// Makes a fix that has only a place and a time.
    pub fn bare(point: Point, time: Time) -> Self {
        Self { time, received: time, point, speed: None, heading: None, spraying: None, water: None, other_route: None }
    }
}

/// A place on the network, facing one way.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Spot {
    pub arc: ArcId,
    pub offset: Metres,
    /// Which step of the route in force this is, if the truck is following it.
    pub step: Option<usize>,
}

/// A part of an arc that was driven. It runs backwards where it undoes an earlier fix's error.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Stretch {
    pub arc: ArcId,
    pub from: Metres,
    pub to: Metres,
    /// Whether the route has the spray on here; `None` off the route.
    pub planned: Option<bool>,
}

impl Stretch {
    pub fn length(&self) -> Metres {
        self.to - self.from
    }
}

/// The drive between two fixes.
#[derive(Clone, Debug)]
pub(crate) struct Movement {
    pub from: Fix,
    pub to: Fix,
    pub spot: Spot,
    /// The way from one fix to the other. It is empty if the way is not known.
    pub stretches: Vec<Stretch>,
}

impl Movement {
    /// Returns the distance along the streets, or as the crow flies if the way is not known.
    pub fn length(&self) -> Metres {
        match &self.stretches[..] {
            [] => self.from.point.distance_to(self.to.point),
            stretches => stretches.iter().map(Stretch::length).sum(),
        }
    }

    pub fn duration(&self) -> Seconds {
        self.to.time - self.from.time
    }
}
