//! A tankful: the tasks of a route from its start or a refill up to the next refill or its end.
//!
//! Each stop knows its tankful, so the water for a street is checked at once wherever it is put. Most
//! operators never pass a refill, and treat a tankful as a classic search treats a route.

use super::{Solution, Span};
use crate::planner::model::{Load, StationId, StopId, VehicleId};

/// The totals of a tankful. A tankful is identified by its opener, which is the stop at which the tank was filled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tankful {
    pub tasks: u32,
    pub load: Load,
    pub capacity: Load,
    /// The refill or the end of the route at which the tankful ends.
    pub closer: StopId,
    /// Where it was filled, unless it is the first of its route.
    pub station: Option<StationId>,
    /// The change in which it was last written to the journal.
    pub(super) journalled: u32,
}

impl Tankful {
    pub(super) const BLANK: Self =
        Self { tasks: 0, load: 0, capacity: 0, closer: StopId(0), station: None, journalled: 0 };

    #[inline]
    pub fn overload(&self) -> Load {
        if self.tasks > 0 { (self.load - self.capacity).max(0) } else { 0 }
    }

    /// How much more it is overloaded with these tasks and this load added, or taken away.
    #[inline]
    pub fn overload_added(&self, tasks: i32, load: Load) -> Load {
        let changed = Self { tasks: self.tasks.wrapping_add_signed(tasks), load: self.load + load, ..*self };
        changed.overload() - self.overload()
    }
}

impl Solution<'_> {
    /// The stop that opens the tankful in which the gap behind `stop` lies.
    #[inline]
    pub fn opener(&self, stop: StopId) -> StopId {
        self.stops[stop].opener
    }

    /// The tankful in which the gap behind `stop` lies.
    #[inline]
    pub fn tankful(&self, stop: StopId) -> &Tankful {
        &self.tankfuls[self.opener(stop).index() - self.model.tasks.len()]
    }

    /// Returns the span from the opener to the closer of the tankful in which the gap behind `stop` lies.
    #[inline]
    pub fn bounds(&self, stop: StopId) -> Span {
        Span { before: self.opener(stop), behind: self.tankful(stop).closer }
    }

    /// A vehicle's start, and then its refills.
    pub fn openers(&self, vehicle: VehicleId) -> impl Iterator<Item = StopId> {
        let next = |&opener: &StopId| Some(self.tankful(opener).closer).filter(|&stop| self.model.is_refill(stop));
        std::iter::successors(Some(self.model.start(vehicle)), next)
    }

    /// Returns the load that a tankful may have, by its place in the route. Where the truck has to end full, the last
    /// tankful has a negative capacity, so that any street in it is a whole tank too much.
    #[inline]
    pub fn capacity(&self, id: VehicleId, is_first: bool, is_last: bool) -> Load {
        let vehicle = &self.model.vehicles[id];
        if is_last && self.model.problem.rules.end_full {
            -vehicle.tank
        } else if is_first {
            vehicle.water
        } else {
            vehicle.tank
        }
    }

    /// Adds tasks and load to the tankful of the gap behind `before`, after a change that has moved no refill.
    #[inline]
    pub(super) fn adjust_tankful(&mut self, vehicle: VehicleId, before: StopId, tasks: i32, load: Load) {
        let tankful = self.edit_tankful(self.opener(before));
        let added = tankful.overload_added(tasks, load);
        tankful.tasks = tankful.tasks.wrapping_add_signed(tasks);
        tankful.load += load;
        self.routes[vehicle].overload += added;
    }

    /// Counts anew the tankfuls that touch a change strictly between two stops.
    pub(super) fn regroup(&mut self, vehicle: VehicleId, before: StopId, behind: StopId) {
        let model = self.model;
        let mut opener = self.opener(before);
        let mut has_passed = false;
        while !has_passed {
            let mut at = self.next(opener);
            let mut tasks = 0;
            let mut load = 0;
            while let Some(task) = model.tasks.get(at.index()) {
                if self.stops[at].opener != opener {
                    self.edit(at).opener = opener;
                }
                has_passed |= at == behind;
                at = self.next(at);
                tasks += 1;
                load += task.load;
            }
            let capacity = self.capacity(vehicle, opener == model.start(vehicle), at == model.end(vehicle));
            let tankful = self.edit_tankful(opener);
            *tankful = Tankful { tasks, load, capacity, closer: at, ..*tankful };
            has_passed |= at == behind;
            opener = at;
        }
        self.routes[vehicle].overload = self.openers(vehicle).map(|opener| self.tankful(opener).overload()).sum();
    }

    /// Takes off the touched routes every refill that nothing is sprayed before, or nothing after.
    #[inline]
    pub fn drop_needless_refills(&mut self) {
        if !self.model.has_refills() {
            return;
        }
        for index in 0..self.touched().len() {
            let (vehicle, _) = self.touched()[index];
            while let Some(refill) = self.first_needless_refill(vehicle) {
                self.take_refill(refill);
            }
        }
    }

    fn first_needless_refill(&self, id: VehicleId) -> Option<StopId> {
        let model = self.model;
        let vehicle = &self.model.vehicles[id];
        let is_idle = self.route(id).tasks == 0;
        self.openers(id).filter(|&opener| self.tankful(opener).tasks == 0).find_map(|opener| {
            let closer = self.tankful(opener).closer;
            match (model.is_refill(opener), model.is_refill(closer)) {
                (true, true) => [opener, closer].into_iter().max_by_key(|&refill| self.saving(refill)),
                (false, true) => (is_idle || vehicle.water >= vehicle.tank).then_some(closer),
                (true, false) => (is_idle || !model.problem.rules.end_full).then_some(opener),
                (false, false) => None,
            }
        })
    }

    /// Finds a refill stop that no route uses, and assigns it to `station`.
    pub(super) fn new_refill(&mut self, station: StationId) -> Option<StopId> {
        let (first, last) = (self.model.fixed_stop_count() as u32, self.stops.len() as u32);
        let mut candidates = (self.spare_refill.0..last).chain(first..last).map(StopId);
        let id = candidates.find(|&id| self.vehicle_of(id).is_none())?;
        self.spare_refill = id;
        self.edit_tankful(id).station = Some(station);
        Some(id)
    }
}
