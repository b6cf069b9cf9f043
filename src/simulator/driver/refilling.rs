//! The driver and the water: spraying it, running out of it, and filling up.

use rand::RngExt;

use super::{Driver, Progress};
use crate::fleet::Time;
use crate::simulator::World;
use crate::simulator::route::Move;
use crate::simulator::truth::{DrySpell, Moment};
use crate::units::{Litres, Metres, Seconds};

/// With this share of the tank left, a driver may think a refill needless.
const SPARE_WATER: f64 = 0.1;
/// No driver puts the hose on for a tank that is fuller than this.
const AS_GOOD_AS_FULL: f64 = 0.97;
/// With less than this share of the tank left, a driver may stop at a water point that the route only passes.
const WORTH_TOPPING_UP: f64 = 0.6;
/// The share of a refill's time after which the tank is full. The rest is for taking the hose off.
const FULL_AFTER: f64 = 0.9;
/// The manual takes a truck within 60 m of its water point to be at it, and a fix may be some metres off.
const BY_THE_WATER_POINT: Metres = Metres(75.0);
/// A tank that lacks less than this lacks it only through the rounding of sums.
const ROUNDING: Litres = Litres(1e-6);

impl Driver {
    /// Sprays the next `distance` of the link that the truck is on. Returns how much of that got water.
    pub(super) fn spray(&mut self, current: Progress, distance: Metres, now: Time, world: &World) -> Metres {
        let forgotten = self.forgets_for.min(distance);
        self.forgets_for -= forgotten;
        let distance = distance - forgotten;
        let wanted = world.district.water_for(current.step.arc, distance) * self.habits.water_rate;
        let used = wanted.min(self.tank.level);
        self.tank.level -= used;
        let lacked = wanted - used;
        if lacked < ROUNDING {
            return distance;
        }
        match self.truth.dry_spells.last_mut().filter(|_| self.has_run_dry) {
            Some(spell) => spell.lacked += lacked,
            None => self.truth.dry_spells.push(DrySpell {
                street_entered: current.entered,
                ran_dry: now,
                lacked,
                skipped_refill: self.skipped_refill,
                lingered: self.lingered,
            }),
        }
        self.has_run_dry = true;
        distance * (used.0 / wanted.0)
    }

    /// Stops at the water point here if the route says so and the driver agrees, or if the driver has a
    /// mind to. Returns whether the truck stops.
    pub(super) fn maybe_refill(&mut self, is_planned: bool, now: Time, world: &World) -> bool {
        let Some(point) = world.water_point_at(self.vehicle_state.node, &self.truck) else { return false };
        let share = self.tank.share();
        if share >= AS_GOOD_AS_FULL {
            return false;
        }
        let stops = if is_planned {
            // A driver who has left out one refill does not leave out the next.
            let may_skip = share >= SPARE_WATER && self.skipped_refill.is_none();
            !(may_skip && self.rng.random_bool(self.quirks.out_of_turn))
        } else {
            share < WORTH_TOPPING_UP && self.rng.random_bool(self.quirks.out_of_turn / 3.0)
        };
        self.truth.out_of_turn += usize::from(stops != is_planned);
        if stops {
            let takes = point.fill_time * (1.0 + self.quirks.pace * self.rng.random_range(-0.5..1.0));
            self.stopped_until = self.tank.begin_filling(now, takes);
            self.truth.refills += 1;
            self.begin_tankful(now);
        } else if is_planned {
            self.skipped_refill = Some(self.moment(now));
        }
        stops
    }

    /// Whether the truck is by the water point that it is sent to next, or has just left out, with the hose off.
    pub(super) fn is_by_its_water_point(&self, world: &World) -> bool {
        let is_near =
            |step: &Move| self.distance_to(world.district.network().tail(step.arc), world) <= BY_THE_WATER_POINT;
        let is_coming = self.ahead.iter().take(3).any(|step| step.refills && is_near(step));
        let has_just_passed = |skipped: Moment| self.truth.distance - skipped.odometer <= BY_THE_WATER_POINT;
        is_coming || self.skipped_refill.is_some_and(has_just_passed)
    }

    /// The water flows at a steady rate, so half a tank takes half the time.
    fn time_to_fill_in_the_yard(&self) -> Option<Seconds> {
        Some(self.refill_at_home? * FULL_AFTER * (1.0 - self.tank.level.0.max(0.0) / self.tank.size.0))
    }

    pub(super) fn fill_up_in_the_yard(&mut self, now: Time) {
        let (Some(since), Some(takes)) = (self.in_yard_since, self.time_to_fill_in_the_yard()) else { return };
        if now - since >= takes && self.tank.level < self.tank.size {
            self.tank.level = self.tank.size;
            self.begin_tankful(now);
        }
    }

    /// Returns when the tank will be full, if the driver is waiting for that before setting out.
    pub(super) fn end_of_refill_in_the_yard(&self) -> Option<Time> {
        let is_waiting = self.fills_first && self.is_parked() && self.tank.level < self.tank.size;
        let full = self.in_yard_since? + self.time_to_fill_in_the_yard()? + self.refill_at_home? * 0.01;
        is_waiting.then_some(full)
    }

    fn begin_tankful(&mut self, now: Time) {
        self.truth.first_filled.get_or_insert(now);
        self.skipped_refill = None;
        self.lingered = Seconds::ZERO;
        self.has_run_dry = false;
    }
}
