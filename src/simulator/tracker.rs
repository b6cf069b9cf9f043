//! A truck's GPS tracker, with the faults that real ones have.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::driver::{Driver, Motion};
use super::quirks::{Habits, happens};
use super::truth::Sighting;
use super::{Quirks, Rng};
use crate::fleet::{District, Time};
use crate::network::Point;
use crate::units::{Kmh, Seconds};
use crate::wire::v1;

/// The GPS week number rolls over after this long, so a tracker with old firmware dates its fixes this much too early.
const GPS_ERA: Seconds = Seconds(1024.0 * 7.0 * 86_400.0);
/// A truck at rest reports this seldom.
const PARKED_INTERVAL: Seconds = Seconds(60.0);

pub(super) struct Tracker {
    pub next_fix: Time,
    last_at_rest: Option<Time>,
    /// Until this time the tracker has no link, and keeps its fixes as a backlog.
    offline_until: Time,
    /// Until this time the terminal takes no new route, though the tracker works.
    deaf_until: Time,
    /// Until this time the truck is switched off.
    off_until: Time,
    /// Its last fix, if the truck stood then.
    standing: Option<v1::Position>,
    /// The error of its last fix that was not wild, east and north, and when that was.
    last_error: Option<([f64; 2], Time)>,
    backlog: Vec<v1::Position>,
    quirks: Quirks,
    habits: Habits,
    rng: Rng,
}

impl Tracker {
    pub fn new(quirks: Quirks, habits: Habits, mut rng: Rng, now: Time) -> Self {
        let next_fix = now + quirks.interval * rng.random::<f64>();
        Self {
            next_fix,
            last_at_rest: None,
            offline_until: now,
            deaf_until: now,
            off_until: now,
            standing: None,
            last_error: None,
            backlog: Vec::new(),
            quirks,
            habits,
            rng,
        }
    }

    pub fn takes_routes(&self, now: Time) -> bool {
        now >= self.offline_until.max(self.deaf_until).max(self.off_until)
    }

    fn is_offline(&self, now: Time) -> bool {
        now < self.offline_until
    }

    /// Takes the fix that is due, and returns all that goes out with it.
    pub fn report(&mut self, driver: &mut Driver, district: &District) -> Vec<v1::Position> {
        let now = self.next_fix;
        self.next_fix = now + self.quirks.interval;
        let quirks = &self.quirks;
        let rng = &mut self.rng;
        if now >= self.off_until
            && driver.is_at_rest()
            && driver.is_parked()
            && happens(quirks.nights, quirks.interval, rng)
        {
            self.off_until = now + Seconds(rng.random_range(3600.0..4.0 * 3600.0));
            driver.truth.out_of_touch.push(now..self.off_until);
        }
        if now >= self.deaf_until && happens(quirks.deafness, quirks.interval, rng) {
            self.deaf_until = now + Seconds(rng.random_range(120.0..1800.0));
            driver.truth.out_of_touch.push(now..self.deaf_until);
        }
        let dozes = driver.is_at_rest() && self.last_at_rest.is_some_and(|last| now - last < PARKED_INTERVAL);
        if dozes || now < self.off_until || driver.is_broken_down(now) {
            return Vec::new();
        }
        self.last_at_rest = driver.is_at_rest().then_some(now);
        let Some((fix, is_wild)) = self.fix(driver, district, now) else { return Vec::new() };
        if !self.is_offline(now) && happens(self.quirks.outages, self.quirks.interval, &mut self.rng) {
            self.offline_until = now + Seconds(self.rng.random_range(30.0..600.0));
            driver.truth.out_of_touch.push(now..self.offline_until);
        }
        if self.is_offline(now) {
            self.backlog.push(fix);
            return Vec::new();
        }
        driver.truth.sightings.push(Sighting { taken: driver.moment(now), is_wild, out_for: driver.out_for(now) });
        let junk = self.rng.random_bool(self.quirks.junk_fixes).then(|| match self.rng.random_range(0..3) {
            0 => v1::Position { lat: Some(0.0), lon: Some(0.0), ..fix.clone() },
            1 => v1::Position { time: Some((now + Seconds(3e8)).into()), ..fix.clone() },
            _ => fix.clone(),
        });
        // Trackers send where they are first, and then where they were.
        junk.into_iter().chain([fix]).chain(self.backlog.drain(..)).collect()
    }

    /// Returns the fix, and whether it is a wild one.
    fn fix(&mut self, driver: &Driver, district: &District, now: Time) -> Option<(v1::Position, bool)> {
        let quirks = self.quirks;
        let habits = self.habits;
        let rng = &mut self.rng;
        let Motion { arc, offset, speed, is_spraying } = driver.motion(now, &district.problem)?;
        // While the truck stands, a tracker that sends heartbeats repeats its last fix with the present water and route
        // version.
        let asleep = self.standing.take().filter(|_| habits.sends_heartbeats && speed == Kmh::ZERO);
        let (mut point, heading) = district.map.pose(arc, offset);
        if driver.is_parked() {
            point = Point { east: point.east + habits.parking.east, north: point.north + habits.parking.north };
        }
        let is_wild = rng.random_bool(quirks.wild_fixes);
        let (east, north) = if is_wild {
            let distance = rng.random_range(50.0..500.0);
            let (sin, cos) = rng.random_range(0.0..std::f64::consts::TAU).sin_cos();
            (distance * sin, distance * cos)
        } else {
            let jolt = [(); 2].map(|()| quirks.noise.0 * rng.sample::<f64, _>(StandardNormal));
            let error = match self.last_error.filter(|_| quirks.drift > Seconds::ZERO) {
                Some((last, time)) => drifted(last, jolt, (-(now - time).0 / quirks.drift.0).exp()),
                None => jolt,
            };
            self.last_error = Some((error, now));
            error.into()
        };
        let measured = Point { east: point.east + east, north: point.north + north };
        let place = quirks.datum.express(district.map.projection.unproject(measured));
        let mut error = |deviation: f64| deviation * rng.sample::<f64, _>(StandardNormal);
        let heading_error = error(if speed > Kmh::ZERO { 10.0 } else { 180.0 });
        let fix = v1::Position {
            time: Some(if habits.has_week_rollover { now - GPS_ERA } else { now }.into()),
            lat: Some(place.lat),
            lon: Some(place.lon),
            speed_kmh: habits.has_compass.then(|| (speed.0 + error(0.5)).max(0.0)),
            heading_deg: habits.has_compass.then_some((heading + heading_error).rem_euclid(360.0)),
            spraying: habits.has_spray_signal.then_some(is_spraying),
            water_l: habits.has_gauge.then_some(driver.tank.level.0.floor()),
            route_version: Some(driver.version),
            ..Default::default()
        };
        self.standing = asleep.clone().or((speed == Kmh::ZERO && !is_wild).then(|| fix.clone()));
        let is_sent_wild = is_wild && asleep.is_none();
        let sent = v1::Position { water_l: fix.water_l, route_version: fix.route_version, ..asleep.unwrap_or(fix) };
        Some((sent, is_sent_wild))
    }
}

/// An error that has kept this share of the `last` one. The rest comes from the `jolt`, so that its size stays the same.
fn drifted(last: [f64; 2], jolt: [f64; 2], kept: f64) -> [f64; 2] {
    [0, 1].map(|axis| last[axis] * kept + jolt[axis] * (1.0 - kept.powi(2)).sqrt())
}
