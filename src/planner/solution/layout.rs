//! A compact copy of a plan, with just enough to rebuild a solution from it.

use super::{Call, Pin, Solution};
use crate::planner::model::{Model, StationId, StopId, VehicleId};

/// For each task and each start of a route, what follows it. Refills have no stops of their own here,
/// so routes from different solutions can be put together.
#[derive(Clone, Debug, Hash)]
pub(crate) struct Layout(Vec<Link>);

#[derive(Clone, Copy, Debug, Hash)]
struct Link {
    pin: Pin,
    refill: Option<StationId>,
    /// The next task, or the end of the route.
    next: StopId,
}

impl Layout {
    /// A vehicle's start, and then its tasks.
    fn stops(&self, model: &Model, vehicle: VehicleId) -> impl Iterator<Item = StopId> {
        std::iter::successors(Some(model.start(vehicle)), |&at| {
            Some(self.0[at].next).filter(|&next| model.is_task(next))
        })
    }

    pub fn calls(&self, model: &Model, vehicle: VehicleId) -> impl Iterator<Item = Call> {
        let calls = |at: StopId| {
            let Link { pin, refill, .. } = self.0[at];
            model.is_task(at).then_some(Call::Spray(at, pin)).into_iter().chain(refill.map(Call::Refill))
        };
        self.stops(model, vehicle).flat_map(calls)
    }

    /// Takes over a vehicle's route from `other`.
    pub fn copy_route(&mut self, other: &Self, model: &Model, vehicle: VehicleId) {
        other.stops(model, vehicle).for_each(|stop| self.0[stop] = other.0[stop]);
    }
}

impl Solution<'_> {
    pub fn layout(&self) -> Layout {
        Layout(StopId::all(self.model.fixed_stop_count()).map(|stop| self.link_from(stop)).collect())
    }

    #[inline]
    fn link_from(&self, stop: StopId) -> Link {
        if self.vehicle_of(stop).is_none() {
            // What a stop that is on no route still points to is no part of the plan.
            return Link { pin: None, refill: None, next: StopId(0) };
        }
        let mut next = self.next(stop);
        let mut refill = None;
        while self.model.is_refill(next) {
            (next, refill) = (self.next(next), self.station_of(next));
        }
        Link { pin: self.stops[stop].pin, refill, next }
    }

    /// Brings up to date the one layout that follows this solution. It copies only what has
    /// changed since the last time, so keeping the best plan in hand is nearly free.
    pub fn save_into(&mut self, layout: &mut Layout) {
        while let Some(mut id) = self.journal.unsaved.pop() {
            self.journal.is_unsaved[id] = false;
            while self.model.is_refill(id) && self.vehicle_of(id).is_some() {
                id = self.prev(id);
            }
            if !self.model.is_refill(id) {
                layout.0[id] = self.link_from(id);
            }
        }
    }

    /// Starts afresh with the routes that `layout` gives to `vehicles`.
    pub fn load(&mut self, layout: &Layout, vehicles: impl IntoIterator<Item = VehicleId>) {
        self.clear();
        for vehicle in vehicles {
            self.put(self.model.start(vehicle), layout.calls(self.model, vehicle));
        }
        self.retime();
        self.commit();
    }
}
