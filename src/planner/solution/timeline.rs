//! When a route comes to its streets, and how late that is (constraints 11 and 20).
//!
//! Urgent streets gather at the start of a route, so a timeline is worked out only as far as
//! someone asks, and a change cuts it off at the point of the change. Its times are on the vehicle's
//! working clock, and windows are times of day.

use super::Solution;
use crate::planner::model::{Model, StopId, Vehicle, VehicleId, Window, seconds};

#[derive(Clone)]
pub(super) struct Timelines {
    routes: Vec<Timeline>,
    /// Where each stop is in its route's timeline, if it still is there.
    positions: Vec<u32>,
}

#[derive(Clone)]
struct Timeline {
    /// The departure from each stop, from the route's start on and as far as it has been worked out.
    moments: Vec<Moment>,
    appointments: Vec<Appointment>,
    /// How many moments the change under way has left alone.
    intact: usize,
}

#[derive(Clone, Copy)]
struct Moment {
    stop: StopId,
    /// The number of appointments up to and including this stop.
    appointments: u32,
    leaving: f64,
}

/// The visit to a street that has a window.
#[derive(Clone, Copy)]
struct Appointment {
    task: StopId,
    begins: f64,
    window: Window,
    waiting: f64,
    /// Whether the waiting is done at the depot, where it is free.
    waits_at_the_depot: bool,
}

impl Appointment {
    /// By how many seconds it is late, if put off by `delay`; negative while it is in time.
    #[inline]
    fn late(&self, vehicle: &Vehicle, delay: f64) -> f64 {
        vehicle.wall(self.begins + delay) - self.window.latest
    }

    #[inline]
    fn penalty(&self, vehicle: &Vehicle, delay: f64) -> f64 {
        self.window.penalty(vehicle.wall(self.begins + delay))
    }

    #[inline]
    fn past_last_start(&self, vehicle: &Vehicle) -> f64 {
        if self.window.last_start.is_finite() { self.window.past_last_start(vehicle.wall(self.begins)) } else { 0.0 }
    }
}

impl Timelines {
    pub fn new(model: &Model) -> Self {
        let timeline = |id: VehicleId| {
            let leaving = model.vehicles[id].ready;
            let moments = vec![Moment { stop: model.start(id), appointments: 0, leaving }];
            Timeline { moments, appointments: Vec::new(), intact: usize::MAX }
        };
        Self { routes: model.vehicle_ids().map(timeline).collect(), positions: vec![0; model.stop_count()] }
    }

    #[inline]
    fn moment(&self, vehicle: VehicleId, stop: StopId) -> Option<Moment> {
        let moment = self.routes[vehicle].moments.get(self.positions[stop] as usize);
        moment.copied().filter(|moment| moment.stop == stop)
    }

    /// Forgets the times of a route after `stop`, because the route has changed there.
    #[inline]
    pub fn cut_after(&mut self, vehicle: VehicleId, stop: StopId) {
        let known = self.moment(vehicle, stop).is_some();
        let timeline = &mut self.routes[vehicle];
        let length = if known { self.positions[stop] as usize + 1 } else { timeline.moments.len() };
        timeline.intact = timeline.intact.min(length);
        timeline.truncate(length);
    }

    pub fn commit(&mut self, vehicle: VehicleId) {
        self.routes[vehicle].intact = usize::MAX;
    }

    pub fn undo(&mut self, vehicle: VehicleId) {
        let timeline = &mut self.routes[vehicle];
        let intact = std::mem::replace(&mut timeline.intact, usize::MAX);
        timeline.truncate(intact);
    }
}

impl Timeline {
    #[inline]
    fn truncate(&mut self, length: usize) {
        self.moments.truncate(length);
        self.appointments.truncate(self.moments.last().map_or(0, |last| last.appointments as usize));
    }
}

impl Solution<'_> {
    /// Works out a timeline past its last window, and on for as long as `is_short` says.
    #[inline]
    fn extend(&mut self, vehicle: VehicleId, is_short: impl Fn(&Moment) -> bool) {
        let model = self.model;
        let windows = self.routes[vehicle].windows;
        let timeline = &mut self.timelines.routes[vehicle];
        let factor = model.vehicles[vehicle].truck.time_factor;
        let Some(mut moment) = timeline.moments.last().copied() else { return };
        while moment.appointments < windows || is_short(&moment) {
            moment.stop = self.stops[moment.stop].next;
            let stop = &self.stops[moment.stop];
            let task = model.tasks.get(moment.stop.index());
            let fill_time =
                || Some(model.stations.all[self.tankfuls[moment.stop.index() - model.tasks.len()].station?].fill_time);
            let spray_time = task.map(|task| seconds(task.spray_time) * factor);
            let Some(busy) = spray_time.or_else(|| fill_time().map(seconds)) else { return };
            moment.leaving += model.clock.time(stop.step) * factor;
            if let Some(window) = task.and_then(|task| task.window) {
                let waiting = (model.vehicles[vehicle].working(window.earliest) - moment.leaving).max(0.0);
                moment.leaving += waiting;
                moment.appointments += 1;
                let is_first_street = || timeline.moments.iter().all(|earlier| !model.is_task(earlier.stop));
                let waits_at_the_depot = waiting > 0.0 && model.vehicles[vehicle].may_leave_later && is_first_street();
                timeline.appointments.push(Appointment {
                    task: moment.stop,
                    begins: moment.leaving,
                    window,
                    waiting,
                    waits_at_the_depot,
                });
            }
            moment.leaving += busy;
            self.timelines.positions[moment.stop] = timeline.moments.len() as u32;
            timeline.moments.push(moment);
        }
    }

    /// Brings the lateness and the waiting time of the touched routes up to date.
    #[inline]
    pub fn retime(&mut self) {
        if !self.model.has_windows {
            return;
        }
        for index in 0..self.touched().len() {
            let (vehicle, _) = self.touched()[index];
            self.extend(vehicle, |_| false);
            let appointments = &self.timelines.routes[vehicle].appointments;
            let route = &mut self.routes[vehicle];
            let penalty = |appointment: &Appointment| appointment.penalty(&self.model.vehicles[vehicle], 0.0);
            route.lateness = appointments.iter().map(penalty).sum();
            let past_last_start =
                |appointment: &Appointment| appointment.past_last_start(&self.model.vehicles[vehicle]);
            route.past_last_starts = appointments.iter().map(past_last_start).sum();
            route.waiting = appointments.iter().map(|appointment| appointment.waiting).sum();
            let at_the_depot = appointments.first().filter(|first| first.waits_at_the_depot);
            route.waiting_on_the_way = route.waiting - at_the_depot.map_or(0.0, |first| first.waiting);
        }
    }

    /// The tasks of a route that have a window, each with the seconds by which it is late.
    pub fn appointments(&mut self, vehicle: VehicleId) -> impl ExactSizeIterator<Item = (StopId, f64)> {
        self.extend(vehicle, |_| false);
        let appointments = &self.timelines.routes[vehicle].appointments;
        let vehicle = &self.model.vehicles[vehicle];
        appointments.iter().map(|appointment| (appointment.task, appointment.late(vehicle, 0.0)))
    }

    /// The tasks of a route that are begun late, each with the penalty for that.
    pub fn late_tasks(&mut self, vehicle: VehicleId) -> impl Iterator<Item = (StopId, f64)> {
        self.extend(vehicle, |_| false);
        let appointments = self.timelines.routes[vehicle].appointments.iter();
        let vehicle = &self.model.vehicles[vehicle];
        let penalties = appointments.map(|appointment| (appointment.task, appointment.penalty(vehicle, 0.0)));
        penalties.filter(|&(_, penalty)| penalty > 0.0)
    }

    /// The first task of a route that is begun too late for its ban.
    pub fn task_past_its_last_start(&mut self, vehicle: VehicleId) -> Option<StopId> {
        self.extend(vehicle, |_| false);
        let mut appointments = self.timelines.routes[vehicle].appointments.iter();
        let too_late =
            appointments.find(|appointment| appointment.past_last_start(&self.model.vehicles[vehicle]) > 0.0);
        too_late.map(|appointment| appointment.task)
    }

    /// The penalty and the wait at a street with `window` that is reached `drive` seconds after
    /// leaving `before`. `None` if the penalty is sure to exceed `bound`.
    #[inline]
    pub fn appointment_after(
        &mut self,
        (vehicle, before): (VehicleId, StopId),
        drive: f64,
        window: Window,
        bound: f64,
    ) -> Option<(f64, f64)> {
        let model = self.model;
        let penalty = |begins: f64| window.penalty(model.vehicles[vehicle].wall(begins));
        if self.timelines.moment(vehicle, before).is_none() {
            self.extend(vehicle, |last| last.stop != before && penalty(last.leaving) <= bound);
        }
        let arrival = self.timelines.moment(vehicle, before)?.leaving + drive;
        let waiting = (model.vehicles[vehicle].working(window.earliest) - arrival).max(0.0);
        Some((penalty(arrival + waiting), waiting))
    }

    /// Returns by how much the penalty for lateness and the price of waiting rise, if a street is put behind `before`
    /// and all that follows is put off by `delay` seconds.
    #[inline]
    pub fn cost_of_delay(&mut self, (vehicle, before): (VehicleId, StopId), mut delay: f64) -> f64 {
        self.extend(vehicle, |_| false);
        let Some(moment) = self.timelines.moment(vehicle, before) else { return 0.0 };
        let mut cost = 0.0;
        for appointment in &self.timelines.routes[vehicle].appointments[moment.appointments as usize..] {
            if let Some(price) = self.model.wait_price {
                let paid_so_far = if appointment.waits_at_the_depot { 0.0 } else { appointment.waiting };
                cost += price * ((appointment.waiting - delay).max(0.0) - paid_so_far);
            }
            delay = (delay - appointment.waiting).max(0.0);
            let penalty = |delay| appointment.penalty(&self.model.vehicles[vehicle], delay);
            if penalty(delay) > 0.0 {
                cost += penalty(delay) - penalty(0.0);
            }
        }
        cost
    }
}
