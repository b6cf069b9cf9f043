//! A truck's GPS tracker, with the faults that real ones have.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::driver::Driver;
use super::quirks::happens;
use super::{Quirks, Rng};
use crate::fleet::{District, Time};
use crate::formats::wire::v1;
use crate::network::Point;
use crate::units::{Kmh, Seconds};

const GPS_ERA: Seconds = Seconds(1024.0 * 7.0 * 86_400.0);
/// A truck at rest reports this seldom.
const PARKED_INTERVAL: Seconds = Seconds(60.0);

pub(super) struct Tracker {
    pub next_fix: Time,
    last_at_rest: Option<Time>,
    offline_until: Time,
    backlog: Vec<v1::Position>,
    quirks: Quirks,
    rng: Rng,
}

impl Tracker {
    pub fn new(quirks: Quirks, mut rng: Rng, now: Time) -> Self {
        let next_fix = now + quirks.interval * rng.random::<f64>();
        Self { next_fix, last_at_rest: None, offline_until: now, backlog: Vec::new(), quirks, rng }
    }

    pub fn is_offline(&self, now: Time) -> bool {
        now < self.offline_until
    }

    /// Takes the fix that is due, and returns all that goes out with it.
    pub fn report(&mut self, driver: &mut Driver, district: &District) -> Vec<v1::Position> {
        let now = self.next_fix;
        self.next_fix = now + self.quirks.interval;
        let dozes = driver.is_at_rest() && self.last_at_rest.is_some_and(|last| now - last < PARKED_INTERVAL);
        if dozes || driver.is_broken_down(now) {
            return Vec::new();
        }
        self.last_at_rest = driver.is_at_rest().then_some(now);
        let Some(fix) = self.fix(driver, district, now) else { return Vec::new() };
        if !self.is_offline(now) && happens(self.quirks.outages, self.quirks.interval, &mut self.rng) {
            self.offline_until = now + Seconds(self.rng.random_range(30.0..600.0));
            driver.excuse(self.offline_until);
        }
        if self.is_offline(now) {
            self.backlog.push(fix);
            return Vec::new();
        }
        let junk = self.rng.random_bool(self.quirks.junk_fixes).then(|| match self.rng.random_range(0..3) {
            0 => v1::Position { lat: Some(0.0), lon: Some(0.0), ..fix },
            1 => v1::Position { time: Some((now + Seconds(3e8)).into()), ..fix },
            _ => fix,
        });
        // Trackers send where they are first, and then where they were.
        junk.into_iter().chain([fix]).chain(self.backlog.drain(..)).collect()
    }

    fn fix(&mut self, driver: &Driver, district: &District, now: Time) -> Option<v1::Position> {
        let (quirks, rng) = (self.quirks, &mut self.rng);
        let (arc, offset, speed, is_spraying) = driver.state(now, &district.problem)?;
        let (point, heading) = district.map.pose(arc, offset);
        let (east, north) = if rng.random_bool(quirks.wild_fixes) {
            let (distance, (sin, cos)) =
                (rng.random_range(50.0..500.0), rng.random_range(0.0..std::f64::consts::TAU).sin_cos());
            (distance * sin, distance * cos)
        } else {
            [(); 2].map(|()| quirks.noise.0 * rng.sample::<f64, _>(StandardNormal)).into()
        };
        let place = quirks
            .datum
            .express(district.map.projection.unproject(Point { east: point.east + east, north: point.north + north }));
        let mut error = |deviation: f64| deviation * rng.sample::<f64, _>(StandardNormal);
        let heading_error = error(if speed > Kmh::ZERO { 10.0 } else { 180.0 });
        Some(v1::Position {
            time: Some((now - GPS_ERA * quirks.week_rollover).into()),
            lat: Some(place.lat),
            lon: Some(place.lon),
            speed_kmh: (quirks.compass > 0.0).then(|| (speed.0 + error(0.5)).max(0.0)),
            heading_deg: (quirks.compass > 0.0).then_some((heading + heading_error).rem_euclid(360.0)),
            spraying: (quirks.spray_signal > 0.0).then_some(is_spraying),
            water_l: (quirks.gauge > 0.0).then_some(driver.water.0.floor()),
            route_version: Some(driver.version),
        })
    }
}
