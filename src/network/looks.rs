//! What a driver sees along a link. It shapes the directions, and never the route.

use serde::{Deserialize, Serialize};

use super::LonLat;

#[derive(Clone, Debug, Default)]
pub(crate) struct Looks {
    pub form: Form,
    pub closed_roads: Vec<ClosedRoad>,
    /// Each lies on a point of the link's line.
    pub mini_roundabouts: Vec<LonLat>,
}

impl Looks {
    /// How many closed roads a link may have, and how many mini-roundabouts.
    pub const MOST_PLACES: usize = 1000;
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Form {
    #[default]
    Street,
    /// A part of a roundabout's ring.
    Roundabout,
    SlipRoad,
}

/// The mouth of a road that no truck may use, and that is therefore no link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ClosedRoad {
    /// A point of the link's line.
    pub place: LonLat,
    /// Where it goes from there, in degrees clockwise from north.
    pub bearing: f64,
    /// Whether it is a one-way street that only comes in, which nobody would take for a way on.
    pub only_comes_in: bool,
}
