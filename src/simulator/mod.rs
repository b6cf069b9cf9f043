//! Trucks and alerts that speak the wire contract like real ones, and know what really happened.

#[cfg(any(test, feature = "measure"))]
mod accuracy;
mod alerts;
mod driver;
#[cfg(any(test, feature = "measure"))]
mod dry_run;
#[cfg(test)]
mod editions;
mod judge;
mod quirks;
mod route;
mod tank;
#[cfg(test)]
mod tests;
mod town;
#[cfg(test)]
mod trace;
mod tracker;
mod truth;

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::SeedableRng;

#[cfg(any(test, feature = "measure"))]
pub(crate) use accuracy::Accuracy;
pub(crate) use alerts::random_alert;
use driver::Driver;
#[cfg(any(test, feature = "measure"))]
pub(crate) use dry_run::DryRun;
pub(crate) use judge::{City, Judge, Tally};
pub(crate) use quirks::Quirks;
#[cfg(test)]
use town::town;
pub(crate) use town::town_for_the_demo;
#[cfg(test)]
pub(crate) use town::town_with_hydrants;
use tracker::Tracker;
pub(crate) use truth::Truth;

use crate::fleet::{District, Time};
use crate::network::NodeId;
use crate::network::routing::Router;
use crate::planner::WaterPoint;
use crate::units::{Metres, Seconds};
use crate::wire::v1;

pub(crate) type Rng = rand::rngs::Xoshiro256PlusPlus;

/// What the simulated trucks have in common.
struct World {
    district: Arc<District>,
    router: Router,
    /// How long a refill takes in a yard, in a district with no water points.
    refill: Seconds,
}

impl World {
    fn water_point_at(&self, node: NodeId, truck: &str) -> Option<&WaterPoint> {
        self.district.problem.water_points.iter().find(|point| point.node == node && point.is_open_to(truck))
    }

    /// How long a refill takes in the yard at `depot`, if there is water.
    fn refill_at_home(&self, depot: NodeId, truck: &str) -> Option<Seconds> {
        let map = &self.district.map;
        let points = &self.district.problem.water_points;
        let mut usable = points.iter().filter(|point| point.is_open_to(truck));
        let in_the_yard =
            usable.find(|point| map.point_of(point.node).distance_to(map.point_of(depot)) <= Metres(100.0));
        if points.is_empty() { Some(self.refill) } else { in_the_yard.map(|point| point.fill_time) }
    }
}

/// A fleet of simulated trucks. A truck comes into being with its first route.
pub(crate) struct Simulation {
    world: World,
    quirks: Quirks,
    trucks: BTreeMap<String, (Driver, Tracker)>,
    rng: Rng,
    now: Time,
}

impl Simulation {
    pub fn new(district: Arc<District>, refill: Seconds, quirks: Quirks, seed: u64, now: Time) -> Self {
        let world = World { router: district.problem.router(), district, refill };
        Self { world, quirks, trucks: BTreeMap::new(), rng: Rng::seed_from_u64(seed), now }
    }

    /// Hands a route to its truck's terminal, if that is listening. `sent` is when the worker let go of it.
    pub fn receive(&mut self, route: &v1::Route, sent: Time) {
        if !self.trucks.contains_key(&route.truck) {
            let habits = self.quirks.draw(&mut self.rng);
            let driver = Driver::new(route, &self.world, self.quirks, habits, Rng::from_rng(&mut self.rng));
            let Some(driver) = driver else { return };
            let tracker = Tracker::new(self.quirks, habits, Rng::from_rng(&mut self.rng), self.now);
            self.trucks.insert(route.truck.clone(), (driver, tracker));
        }
        let Some((driver, tracker)) = self.trucks.get_mut(&route.truck) else { return };
        if tracker.takes_routes(self.now) && !driver.is_broken_down(self.now) {
            driver.receive(route, sent, &self.world, self.now);
        } else {
            driver.miss(route, sent);
        }
    }

    /// Drives on until `time`, and returns what each truck's tracker sends meanwhile.
    pub fn advance(&mut self, time: Time) -> Vec<(&str, v1::Position)> {
        let from = self.now;
        let world = &self.world;
        let mut sent = Vec::new();
        self.now = from.max(time);
        for (id, (driver, tracker)) in &mut self.trucks {
            let mut clock = from;
            while tracker.next_fix <= time {
                driver.drive(clock, tracker.next_fix, world);
                clock = clock.max(tracker.next_fix);
                let positions = tracker.report(driver, &world.district);
                sent.extend(positions.into_iter().map(|position| (id.as_str(), position)));
            }
            driver.drive(clock, time, world);
        }
        sent
    }

    pub fn is_at_rest(&self) -> bool {
        self.trucks.values().all(|(driver, _)| driver.is_at_rest())
    }

    /// Whether this truck is in its yard with water or a way to get it, and would take a route at once.
    /// A truck that has never had a route is still as the problem file has it.
    fn is_standing_by(&self, truck: &str) -> bool {
        let Some((driver, tracker)) = self.trucks.get(truck) else { return true };
        let can_refill = !self.world.district.problem.water_points.is_empty();
        let has_water = can_refill || driver.tank.level >= driver.tank.size;
        has_water && driver.is_standing_by() && tracker.takes_routes(self.now)
    }

    fn drivers(&self) -> impl Iterator<Item = (&str, &Driver)> + Clone {
        self.trucks.iter().map(|(id, (driver, _))| (id.as_str(), driver))
    }

    pub fn truths(&self) -> impl Iterator<Item = (&str, &Truth)> + Clone {
        self.drivers().map(|(id, driver)| (id, &driver.truth))
    }
}
