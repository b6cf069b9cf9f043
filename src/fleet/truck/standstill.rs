//! Where a truck has been standing, and since when. It goes by the fixes themselves, for a hydrant may be off the street.

use serde::{Deserialize, Serialize};

use crate::fleet::Time;
use crate::fleet::tracking::Fix;
use crate::network::Point;
use crate::units::{Kmh, Litres, Metres};

/// The place of a standstill is the mean of this many first fixes. It then stays, so that it does not follow a truck
/// that crawls.
const FIXES_AVERAGED: u8 = 3;
/// A receiver that stands still reports less than this.
const MOVING: Kmh = Kmh(4.0);

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Standstill {
    pub place: Point,
    pub since: Time,
    pub until: Time,
    /// The gauge's lowest reading here.
    pub least_water: Option<Litres>,
    /// Whether it has been taken for a refill already.
    pub is_used: bool,
    /// Whether that refill was one of its route.
    #[serde(default)]
    pub was_planned: bool,
    fixes: u8,
    /// Whether the last fix lay elsewhere. It takes two to be sure that the truck has left.
    has_strayed: bool,
}

impl Standstill {
    pub fn at(fix: &Fix) -> Self {
        Self {
            place: fix.point,
            since: fix.time,
            until: fix.time,
            least_water: fix.water,
            is_used: false,
            was_planned: false,
            fixes: 1,
            has_strayed: false,
        }
    }

    /// Returns whether the truck is still there.
    pub fn observe(&mut self, fix: &Fix, noise: Metres) -> bool {
        let is_at_work = fix.speed.map_or(fix.spraying == Some(true), |speed| speed > MOVING);
        if is_at_work || self.place.distance_to(fix.point) > (noise * 3.5).max(Metres(25.0)) {
            // It takes two fixes elsewhere to end a standstill, unless that consists of a single fix.
            let had_strayed = std::mem::replace(&mut self.has_strayed, true);
            return !had_strayed && self.fixes > 1;
        }
        if self.fixes < FIXES_AVERAGED {
            self.fixes += 1;
            self.place = self.place.towards(fix.point, 1.0 / f64::from(self.fixes));
        }
        self.least_water = self.least_water.into_iter().chain(fix.water).reduce(Litres::min);
        self.until = fix.time;
        self.has_strayed = false;
        true
    }
}
