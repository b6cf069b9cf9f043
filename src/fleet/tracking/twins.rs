//! Notices two devices that send as one truck: their fixes take turns between two places.

use serde::{Deserialize, Serialize};

use crate::fleet::Time;
use crate::network::Point;
use crate::units::{Kmh, Metres, Seconds};

/// One device's fixes follow each other at no more than this speed, give or take their noise.
const FASTEST: Kmh = Kmh(70.0);
const JITTER: Metres = Metres(60.0);
/// A device that has sent nothing for this long is taken to be gone.
const GONE_AFTER: Seconds = Seconds(100.0);
/// Wild fixes lie up to some 500 m off, and a few in a row can agree by chance. So the fixes have to change sides more
/// often if the two places are no farther apart than that.
const BEYOND_WILD_FIXES: Metres = Metres(600.0);
const TURNS_FAR_APART: u32 = 4;
const TURNS_NEAR_BY: u32 = 16;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Sighting {
    point: Point,
    time: Time,
}

impl Sighting {
    fn can_follow(&self, earlier: &Self) -> bool {
        self.point.distance_to(earlier.point) <= FASTEST.distance_in((self.time - earlier.time).abs()) + JITTER
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct TwinWatch {
    /// The last fix, and the last that cannot have been the same device's.
    latest: Option<Sighting>,
    other: Option<Sighting>,
    /// How often the fixes have changed from one of the two to the other.
    turns: u32,
    is_conflict: bool,
}

impl TwinWatch {
    /// How far apart the two devices are, if there are two.
    pub fn conflict(&self) -> Option<Metres> {
        let (latest, other) = self.latest.zip(self.other).filter(|_| self.is_conflict)?;
        Some(latest.point.distance_to(other.point))
    }

    pub fn observe(&mut self, point: Point, time: Time) {
        let here = Sighting { point, time };
        if self.other.take_if(|other| (time - other.time).abs() > GONE_AFTER).is_some() {
            self.turns = 0;
            self.is_conflict = false;
        }
        let Some(before) = self.latest.replace(here) else { return };
        // Two devices that are known already are told apart by their distance, even when each could reach the other.
        let is_nearer_the_other = |other: &Sighting| point.distance_to(other.point) < point.distance_to(before.point);
        let is_the_other = self.other.is_some_and(|other| is_nearer_the_other(&other) && here.can_follow(&other));
        if here.can_follow(&before) && !(self.is_conflict && is_the_other && point.distance_to(before.point) > JITTER) {
            return;
        }
        self.other = Some(before);
        self.turns = if is_the_other { self.turns.saturating_add(1) } else { 0 };
        let needed = if point.distance_to(before.point) > BEYOND_WILD_FIXES { TURNS_FAR_APART } else { TURNS_NEAR_BY };
        self.is_conflict |= self.turns >= needed;
    }

    pub fn reproject(&mut self, project: impl Fn(Point) -> Point) {
        self.latest.iter_mut().chain(&mut self.other).for_each(|sighting| sighting.point = project(sighting.point));
    }
}
