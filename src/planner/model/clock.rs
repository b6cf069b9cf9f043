//! Tells the time of a drive.

use std::sync::Arc;

use super::metres;
use crate::network::routing::{Drive, Layer, Tariff, Ticks, TimedRouter};
use crate::network::{LinkId, Network};
use crate::planner::Problem;
use crate::units::{Metres, Seconds};

/// Driving time in a unit that suits the problem. Whole numbers add up exactly however often a street is moved.
pub(crate) type TimeUnits = i64;

/// The checker lets a truck be home a second late. Half of that lets a route fill its shift exactly.
const TOLERATED: Seconds = Seconds(0.5);

pub(crate) struct Clock {
    /// This is `None` where the cost of a drive tells its time: at one speed, with no tolls or other prices. A time
    /// unit is then a tick of length.
    pub router: Option<Arc<TimedRouter>>,
    tariff: Tariff,
    seconds_per_time_unit: f64,
    /// The metres that a truck usually drives in a second, with its waits at junctions. It serves for estimates.
    pub usual_speed: f64,
}

impl Clock {
    /// Any of the problem's layers will do, because all count time in the same unit.
    pub(super) fn new(problem: &Problem, layer: &Layer) -> Self {
        let Problem { network, times, .. } = problem;
        let tariff = layer.router.tariff();
        let Some(router) = layer.timed.clone() else {
            let seconds_per_time_unit = times.driving.time_for(Metres(metres(1))).0;
            return Self { router: None, tariff, seconds_per_time_unit, usual_speed: times.driving.0 / 3.6 };
        };
        let mut length = Metres(1.0);
        let mut time = times.driving.time_for(Metres(1.0));
        for link in problem.demands.iter().map(|demand| demand.link) {
            length += network.link(link).length;
            time += times.along(network, link, false) + times.delay(network.link(link).to);
        }
        Self { seconds_per_time_unit: router.time_unit.0, router: Some(router), tariff, usual_speed: length.0 / time.0 }
    }

    #[inline(always)]
    pub fn time_units(&self, drive: Drive) -> TimeUnits {
        if self.router.is_some() { drive.time_units() } else { drive.length(self.tariff) }
    }

    #[inline(always)]
    pub fn seconds(&self, time_units: TimeUnits) -> f64 {
        time_units as f64 * self.seconds_per_time_unit
    }

    /// The seconds that a drive takes, or that a detour adds.
    #[inline(always)]
    pub fn time(&self, drive: Drive) -> f64 {
        self.seconds(self.time_units(drive))
    }

    pub fn usual_time(&self, length: Ticks) -> f64 {
        metres(length) / self.usual_speed
    }

    /// Returns the drive along a link with the spray off.
    pub(super) fn drive(&self, problem: &Problem, link: LinkId) -> Drive {
        let length = Tariff::ticks(problem.network.link(link).length);
        match &self.router {
            Some(router) => Drive::timed(length, router.time_units(problem.times.along(&problem.network, link, false))),
            None => Drive::costing(length),
        }
    }

    /// By how many seconds the rounding in two routes' times may differ, beyond what the checker tolerates. It is more
    /// than none only on the map of a whole city, where a time unit is long.
    pub fn rounding(&self) -> f64 {
        const TIME_UNITS: TimeUnits = 500;
        if self.router.is_some() { (self.seconds(TIME_UNITS) - TOLERATED.0).max(0.0) } else { 0.0 }
    }

    /// How long before the end of its shift a route has to end, for the rounding in its times.
    pub(super) fn margin(&self, network: &Network) -> Seconds {
        // Lengths are rounded to decimetres: at worst a route drives both ways along every street that is
        // rounded down. A router's time units are rounded up.
        let lost = |length: Metres| (length.0 - metres(Tariff::ticks(length))).max(0.0);
        let links = if self.router.is_none() { network.links() } else { &[] };
        let lost: f64 = links.iter().map(|link| lost(link.length)).sum();
        Seconds(2.0 * lost / self.usual_speed) - TOLERATED
    }
}
