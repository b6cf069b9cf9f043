//! The totals of a route, and the figures that follow from them. Every price and time of a route
//! that the search knows is worked out here.

use crate::network::routing::Ticks;
use crate::planner::model::{Load, Micros, Model, Station, Task, TimeUnits, VehicleId, metres, seconds};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Summary {
    pub tasks: u32,
    pub refills: u32,
    pub load: Load,
    /// By how much its tankfuls are overdrawn, together.
    pub overload: Load,
    /// The cost of the gaps between the stops, with the prices of U-turns, tolls and switching.
    pub deadhead: Ticks,
    /// The time that those gaps take, for a truck of the usual pace.
    pub(super) driving: TimeUnits,
    pub sprayed: Ticks,
    pub(super) spraying: Micros,
    filling: Micros,
    reassigned: u32,
    /// How many of its tasks and refills are for other vehicles only. No change is kept that leaves any.
    pub misplaced: u32,
    /// A shared junction counts for the route that came there last, and against the one that leaves it first. So
    /// this means something only in the sum over all routes.
    pub(super) overlaps: i32,
    pub windows: u32,
    /// Its fingerprint less that of the route in force. This is kept only in a re-plan.
    pub(super) fingerprint_difference: u64,
    /// The penalty for lateness, in metres. This and the next three fields are as of the last
    /// [`super::Solution::retime`].
    pub lateness: f64,
    /// By how many seconds it begins streets too late for their bans, together.
    pub(super) past_last_starts: f64,
    pub(super) waiting: f64,
    /// The part of the waiting that is done on the way, and not at the depot.
    pub(super) waiting_on_the_way: f64,
}

impl Summary {
    /// The route's share of the objective, in metres.
    #[inline]
    pub fn objective(&self, model: &Model, vehicle: VehicleId) -> f64 {
        self.objective_without_waiting(model, vehicle) + self.price_of_waiting(model)
    }

    #[inline]
    pub fn price_of_waiting(&self, model: &Model) -> f64 {
        self.waiting_on_the_way * model.wait_price.unwrap_or(0.0)
    }

    #[inline]
    pub fn objective_without_waiting(&self, model: &Model, vehicle: VehicleId) -> f64 {
        let rules = &model.problem.rules;
        let setting_out = if self.sets_out(model, vehicle) { rules.truck_cost.0 } else { 0.0 };
        metres(self.deadhead + self.sprayed)
            + self.lateness
            + f64::from(self.reassigned) * rules.reassign.0
            + f64::from(self.overlaps) * rules.overlap.0
            + f64::from(self.refills) * rules.refill_cost.0
            + setting_out
            + if self.is_rerouted() { model.vehicles[vehicle].reroute } else { 0.0 }
    }

    /// Whether it differs from the route in force.
    #[inline]
    pub fn is_rerouted(&self) -> bool {
        self.fingerprint_difference != 0
    }

    #[inline]
    pub fn driving_time(&self, model: &Model) -> f64 {
        model.clock.seconds(self.driving)
    }

    /// From the vehicle's start to its depot, on its working clock.
    #[inline]
    pub fn duration(&self, model: &Model, vehicle: VehicleId) -> f64 {
        let moving = self.driving_time(model) + seconds(self.spraying);
        moving * model.vehicles[vehicle].truck.time_factor + seconds(self.filling) + self.waiting
    }

    /// Returns by how many seconds the vehicle is home too late, plus those by which it is too late for streets with a
    /// ban. A vehicle that sprays nothing has no overtime.
    #[inline]
    pub fn overtime(&self, model: &Model, vehicle: VehicleId) -> f64 {
        if !model.has_hours || self.tasks == 0 {
            return 0.0;
        }
        (self.duration(model, vehicle) - model.vehicles[vehicle].hours).max(0.0) + self.past_last_starts
    }

    #[inline]
    pub fn is_valid(&self, model: &Model, vehicle: VehicleId) -> bool {
        self.overload == 0 && self.overtime(model, vehicle) == 0.0
    }

    /// Equation 12, with the time worked before and that spent filling. Waiting for windows counts only if it has no price.
    #[inline]
    pub fn working_time(&self, model: &Model, vehicle: VehicleId) -> f64 {
        let idle = if model.wait_price.is_some() { self.waiting } else { 0.0 };
        model.vehicles[vehicle].truck.worked.0 + self.duration(model, vehicle) - idle
    }

    /// The working time, if it counts in the balance (constraint 13).
    #[inline]
    pub fn balanced_time(&self, model: &Model, id: VehicleId) -> Option<f64> {
        let vehicle = &model.vehicles[id];
        (!vehicle.truck.spare && (self.tasks > 0 || vehicle.is_on_duty)).then(|| self.working_time(model, id))
    }

    #[inline]
    pub fn sets_out(&self, model: &Model, vehicle: VehicleId) -> bool {
        self.tasks > 0 && !model.vehicles[vehicle].truck.is_under_way()
    }

    /// Its size, load and times after giving one part away and receiving another.
    #[inline]
    pub fn trading(&self, given: &Self, received: &Self) -> Self {
        Self {
            tasks: self.tasks - given.tasks + received.tasks,
            load: self.load - given.load + received.load,
            driving: self.driving - given.driving + received.driving,
            spraying: self.spraying - given.spraying + received.spraying,
            filling: self.filling - given.filling + received.filling,
            ..*self
        }
    }

    #[inline]
    pub(super) fn count_task(&mut self, task: &Task, vehicle: VehicleId, sign: i32) {
        self.tasks = self.tasks.wrapping_add_signed(sign);
        self.load += task.load * Load::from(sign);
        self.sprayed += task.length * Ticks::from(sign);
        self.spraying += task.spray_time * Micros::from(sign);
        self.reassigned = self.reassigned.wrapping_add_signed(i32::from(task.is_reassigned_to(vehicle)) * sign);
        self.misplaced = self.misplaced.wrapping_add_signed(i32::from(!task.is_open_to(vehicle)) * sign);
        self.windows = self.windows.wrapping_add_signed(i32::from(task.window.is_some()) * sign);
    }

    #[inline]
    pub(super) fn count_refill(&mut self, station: &Station, vehicle: VehicleId, sign: i32) {
        self.count_filling(station.fill_time, sign);
        self.misplaced = self.misplaced.wrapping_add_signed(i32::from(!station.crew.includes(vehicle)) * sign);
    }

    #[inline]
    pub(super) fn count_filling(&mut self, fill_time: Micros, sign: i32) {
        self.refills = self.refills.wrapping_add_signed(sign);
        self.filling += fill_time * Micros::from(sign);
    }
}
