//! How a truck moves between two fixes: it drives, crawls or stands.
//!
//! A truck that drives outruns the noise of its fixes, so each fix places it afresh. One that crawls or stands does
//! not. Its single fixes then say nothing of its direction, and only their run shows whether and which way it moves.
//! Each gait is therefore a state of its own in the matcher's model, as in an interacting multiple model filter.
//!
//! Costs are negative log-likelihoods, counted from that of a drive of any usual length.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::Fix;
use crate::network::Point;
use crate::units::{Kmh, Metres, Seconds};

/// A drive in town is about as likely to have any speed up to this one.
pub(super) const TOWN_SPEED: Kmh = Kmh(40.0);
/// The mean and the deviation of a crawl's speed. They span all that lies between standing and walking.
const CRAWL: Kmh = Kmh(1.6);
const CRAWL_DEVIATION: Kmh = Kmh(2.2);
/// A truck keeps its gait for about this long, as it does from one traffic light to the next.
const GAIT_LASTS: Seconds = Seconds(100.0);
/// A receiver that stands still reports no more than the first speed, and one that crawls no more than the second.
const FASTEST_STANDING: Kmh = Kmh(4.0);
const FASTEST_CRAWLING: Kmh = Kmh(8.0);
/// The cost of a gait that the rest of the fix speaks against. One fix in twenty is taken to mislead so.
const AGAINST_THE_REPORT: f64 = 3.0;
/// A standstill's place is the mean of this many fixes. After that the mean follows the receiver's drift.
const FIXES_AVERAGED: u32 = 8;
/// The share of a fix's variance that comes from its surroundings, and that averaging does not remove.
const SHARED_ERROR: f64 = 0.5;
/// Trackers give degrees to six decimals at best, so fixes that lie nearer than this are the same.
const SAME_FIX: Metres = Metres(0.05);

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) enum Gait {
    #[default]
    Driving,
    /// The variance is that of its place along the street, in square metres.
    Crawling {
        variance: f64,
    },
    Standing(Standstill),
}

/// The fixes of a truck that stands share much of their error. So they count as one good fix at their mean, and no
/// number of them can move the truck to a street that they lie a little nearer to.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Standstill {
    mean: Point,
    fixes: u32,
    /// How far the fixes may still pull the truck's place back along its street. Without this bound, a run of short
    /// standstills could follow a truck that crawls the other way.
    slack: Metres,
}

impl Gait {
    pub const COUNT: usize = 3;

    pub fn index(self) -> usize {
        match self {
            Self::Driving => 0,
            Self::Crawling { .. } => 1,
            Self::Standing(_) => 2,
        }
    }

    pub fn is_driving(self) -> bool {
        matches!(self, Self::Driving)
    }

    pub fn is_standing(self) -> bool {
        matches!(self, Self::Standing(_))
    }

    /// What it costs that the fixes up to `last` do not lie at `place`, which is where the truck is taken to be.
    pub fn cost_of_lying_off(self, place: Point, last: &Fix, noise: Metres) -> f64 {
        let (centre, fixes) = match self {
            Self::Standing(standstill) => (standstill.mean, standstill.fixes),
            Self::Driving | Self::Crawling { .. } => (last.point, 1),
        };
        let variance = noise.0.powi(2) * (SHARED_ERROR + (1.0 - SHARED_ERROR) / f64::from(fixes));
        0.5 * centre.distance_to(place).0.powi(2) / variance
    }

    pub fn reproject(&mut self, project: impl Fn(Point) -> Point) {
        if let Self::Standing(standstill) = self {
            standstill.mean = project(standstill.mean);
        }
    }
}

/// One way to get from a place to the next fix.
#[derive(Clone, Copy, Debug)]
pub(super) struct Advance {
    pub gait: Gait,
    /// How far the truck has most likely come. That may be less or more than the fix says.
    pub distance: Metres,
    pub cost: f64,
}

/// The time from one fix to the next, for a truck that had some gait at the first.
#[derive(Clone, Copy)]
pub(super) struct Interval {
    gait: Gait,
    pub elapsed: Seconds,
    reported_speed: Option<Kmh>,
    /// Whether the second fix is a copy of the first, as a tracker sends it while its truck stands.
    is_repeat: bool,
    /// Whether the spray was switched on or off. Drivers do that as they pass the end of a street.
    has_switched: bool,
    /// The variance of a fix, east and north alike.
    fix_variance: f64,
    /// The variance of the truck's place along its street at the first fix.
    place_variance: f64,
    /// The cost of taking up another gait.
    change: f64,
    /// What a drive's length costs. It is taken off the cost of every gait.
    any_length: f64,
}

impl Interval {
    pub fn new(gait: Gait, last: &Fix, fix: &Fix, noise: Metres) -> Self {
        let elapsed = (fix.time - last.time).max(Seconds::ZERO);
        let fix_variance = noise.0 * noise.0;
        let place_variance = match gait {
            Gait::Driving => fix_variance,
            Gait::Crawling { variance } => variance,
            Gait::Standing(standstill) => fix_variance / f64::from(standstill.fixes),
        };
        Self {
            gait,
            elapsed,
            reported_speed: fix.speed,
            is_repeat: fix.point.distance_to(last.point) < SAME_FIX,
            has_switched: fix.spraying != last.spraying,
            fix_variance,
            place_variance,
            change: (GAIT_LASTS.0 / elapsed.0.max(1.0)).ln_1p(),
            any_length: (TOWN_SPEED.distance_in(elapsed) + noise * 2.0).0.ln(),
        }
    }

    /// A drive to a fix that lies `measured` ahead along the streets. A fix that lies behind is noise.
    pub fn drive(&self, measured: Metres) -> Advance {
        let variance = self.place_variance + self.fix_variance;
        // This parabola is within 0.2 of the negative logarithm of the normal distribution function, down to -3.
        let shortfall = (1.5 - measured.0 / variance.sqrt()).max(0.0);
        let for_length = 0.32 * shortfall * shortfall;
        let distance = measured.max(measured * (self.place_variance / variance));
        Advance { gait: Gait::Driving, distance, cost: for_length + self.cost_of(Gait::Driving) }
    }

    /// The same at a crawl, by one step of a Kalman filter. `possible` is how far the truck can have come, if it is
    /// to be on the fix's link. Returns `None` if the fix is much too far for a crawl.
    pub fn crawl(&self, measured: Metres, possible: RangeInclusive<Metres>) -> Option<Advance> {
        let expected = CRAWL.distance_in(self.elapsed);
        let prior_variance = self.place_variance + CRAWL_DEVIATION.distance_in(self.elapsed).0.powi(2);
        let surprise = measured - expected;
        let surprise_variance = prior_variance + self.fix_variance;
        if surprise.0.powi(2) > 25.0 * surprise_variance {
            return None;
        }
        let gain = prior_variance / surprise_variance;
        let variance = gain * self.fix_variance;
        let likeliest = expected + surprise * gain;
        let distance = likeliest.min(*possible.end()).max(*possible.start());

        let for_surprise = 0.5 * surprise.0.powi(2) / surprise_variance + 0.5 * (TAU * surprise_variance).ln();
        let for_bounds = 0.5 * (distance - likeliest).0.powi(2) / variance;
        let gait = Gait::Crawling { variance };
        Some(Advance { gait, distance, cost: for_surprise + for_bounds - self.any_length + self.cost_of(gait) })
    }

    /// A truck that stays at the fix `last`. The next fix is at `point`, which is `measured` ahead along the street.
    /// The cost is that of the fix for lying off the others.
    pub fn stand(&self, last: &Fix, point: Point, measured: Metres) -> Advance {
        let before = match self.gait {
            Gait::Standing(standstill) => standstill,
            _ => Standstill { mean: last.point, fixes: 1, slack: Metres(self.place_variance.sqrt()) },
        };
        if self.is_repeat {
            // A copy of a fix says that the truck stands, and nothing more of where.
            let gait = Gait::Standing(before);
            return Advance { gait, distance: Metres::ZERO, cost: self.cost_of(gait) };
        }
        let fixes = (before.fixes + 1).min(FIXES_AVERAGED);
        let weight = 1.0 / f64::from(fixes);
        let pull = if fixes < FIXES_AVERAGED { measured * weight } else { Metres::ZERO };
        let distance = pull.max(Metres::ZERO - before.slack);
        let mean = before.mean.towards(point, weight);
        let gait = Gait::Standing(Standstill { mean, fixes, slack: before.slack + distance });

        let variance = self.fix_variance * (1.0 + 1.0 / f64::from(before.fixes));
        let for_scatter = 0.5 * before.mean.distance_to(point).0.powi(2) / variance + (TAU * variance).ln();
        // The other gaits leave out the constant part of the cost of lying beside the street.
        let for_any_drive = self.any_length + 0.5 * (TAU * self.fix_variance).ln();
        Advance { gait, distance, cost: for_scatter - for_any_drive + self.cost_of(gait) }
    }

    /// The cost of the gait itself, given the gait before and what else the fix reports.
    fn cost_of(&self, gait: Gait) -> f64 {
        let is_faster_than = |fastest: Kmh| self.reported_speed.is_some_and(|speed| speed > fastest);
        let is_contradicted = match gait {
            Gait::Driving => self.is_repeat,
            Gait::Crawling { .. } => self.is_repeat || self.has_switched || is_faster_than(FASTEST_CRAWLING),
            Gait::Standing(_) => self.has_switched || is_faster_than(FASTEST_STANDING),
        };
        let for_report = if is_contradicted { AGAINST_THE_REPORT } else { 0.0 };
        let for_change = if gait.index() == self.gait.index() { 0.0 } else { self.change };
        for_report + for_change
    }
}
