//! Tells the time of a drive.

use super::metres;
use crate::network::routing::{Drive, Router, Tariff, Ticks, TimedRouter};
use crate::network::{LinkId, Network};
use crate::planner::Problem;
use crate::units::{Metres, Seconds};

/// Driving time in a unit that suits the problem. Whole numbers add up exactly however often a street is moved.
pub(crate) type Beats = i64;

/// The checker lets a truck be home a second late. Half of that lets a route fill its shift exactly.
const TOLERATED: Seconds = Seconds(0.5);

pub(crate) struct Clock {
    /// `None` where the cost of a drive tells its time: at one speed, with no tolls or other prices.
    /// A beat is then a tick of length.
    pub router: Option<TimedRouter>,
    tariff: Tariff,
    seconds_per_beat: f64,
    /// The metres that a truck usually drives in a second, with its waits at junctions. It serves for estimates.
    pub usual_speed: f64,
}

impl Clock {
    pub(super) fn new(problem: &Problem, router: &Router) -> Self {
        let (Problem { network, times, .. }, tariff) = (problem, router.tariff());
        let has_tolls = network.links().iter().any(|link| link.toll > Metres::ZERO);
        if times.is_uniform() && !has_tolls && problem.rules.switch == Metres::ZERO {
            let seconds_per_beat = times.driving.time_for(Metres(metres(1))).0;
            return Self { router: None, tariff, seconds_per_beat, usual_speed: times.driving.0 / 3.6 };
        }
        let (mut length, mut time) = (Metres(1.0), times.driving.time_for(Metres(1.0)));
        for link in problem.demands.iter().map(|demand| demand.link) {
            length += network.link(link).length;
            time += times.along(network, link, false) + times.delay(network.link(link).to);
        }
        let router = TimedRouter::new(router, times);
        Self { seconds_per_beat: router.beat.0, router: Some(router), tariff, usual_speed: length.0 / time.0 }
    }

    #[inline(always)]
    pub fn beats(&self, drive: Drive) -> Beats {
        if self.router.is_some() { drive.beats() } else { drive.length(self.tariff) }
    }

    #[inline(always)]
    pub fn seconds(&self, beats: Beats) -> f64 {
        beats as f64 * self.seconds_per_beat
    }

    /// The seconds that a drive takes, or that a detour adds.
    #[inline(always)]
    pub fn time(&self, drive: Drive) -> f64 {
        self.seconds(self.beats(drive))
    }

    pub fn usual_time(&self, length: Ticks) -> f64 {
        metres(length) / self.usual_speed
    }

    /// Along a link, with the spray off.
    pub(super) fn drive(&self, problem: &Problem, link: LinkId) -> Drive {
        let length = Tariff::ticks(problem.network.link(link).length);
        match &self.router {
            Some(router) => Drive::timed(length, router.beats(problem.times.along(&problem.network, link, false))),
            None => Drive::costing(length),
        }
    }

    /// By how many seconds the rounding in two routes' times may differ, beyond what the checker tolerates. It is more
    /// than none only on the map of a whole city, where a beat is long.
    pub fn rounding(&self) -> f64 {
        const BEATS: Beats = 500;
        if self.router.is_some() { (self.seconds(BEATS) - TOLERATED.0).max(0.0) } else { 0.0 }
    }

    /// How long before the end of its shift a route has to end, for the rounding in its times.
    pub(super) fn margin(&self, network: &Network) -> Seconds {
        // Lengths are rounded to decimetres: at worst a route drives both ways along every street that is
        // rounded down. A router's beats are rounded up.
        let lost = |length: Metres| (length.0 - metres(Tariff::ticks(length))).max(0.0);
        let lost: f64 = network.links().iter().filter(|_| self.router.is_none()).map(|link| lost(link.length)).sum();
        Seconds(2.0 * lost / self.usual_speed) - TOLERATED
    }
}
