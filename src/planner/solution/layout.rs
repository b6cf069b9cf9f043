//! The least from which a solution can be rebuilt.

use super::{Pin, Solution};
use crate::planner::model::{Model, StopId, VehicleId};

/// Each stop's successor and forced direction.
#[derive(Clone, Debug, Hash)]
pub(crate) struct Layout(Vec<(StopId, Pin)>);

impl Layout {
    pub fn run<'a>(&'a self, model: &'a Model, vehicle: VehicleId) -> impl Iterator<Item = (StopId, Pin)> {
        let stops = std::iter::successors(Some(model.start(vehicle)), |&at| Some(self.0[at].0));
        stops.skip(1).take_while(|&at| model.is_task(at)).map(|at| (at, self.0[at].1))
    }

    /// Takes over a vehicle's route from `other`.
    pub fn copy_route(&mut self, other: &Self, model: &Model, vehicle: VehicleId) {
        for stop in [model.start(vehicle)].into_iter().chain(other.run(model, vehicle).map(|(task, _)| task)) {
            self.0[stop] = other.0[stop];
        }
    }
}

impl Solution<'_> {
    pub fn layout(&self) -> Layout {
        // What a stop that is on no route still points to is no part of the plan.
        Layout(
            self.stops.iter().map(|stop| stop.vehicle.map_or((StopId(0), None), |_| (stop.next, stop.pin))).collect(),
        )
    }

    /// Brings up to date the one layout that follows this solution. It copies only what has
    /// changed since the last time, so keeping the best plan in hand is nearly free.
    pub fn save_into(&mut self, layout: &mut Layout) {
        for id in self.journal.unsaved.drain(..) {
            self.journal.is_unsaved[id] = false;
            layout.0[id] = (self.stops[id].next, self.stops[id].pin);
        }
    }

    /// Starts afresh with the routes that `layout` gives to `vehicles`.
    pub fn load(&mut self, layout: &Layout, vehicles: impl IntoIterator<Item = VehicleId>) {
        self.clear();
        for vehicle in vehicles {
            self.put(self.model.start(vehicle), layout.run(self.model, vehicle));
        }
        self.retime();
        self.commit();
    }
}
