//! What a change overwrote, so that it can be priced and taken back without a copy of the plan.

use super::{Solution, Stop, Summary, Tankful};
use crate::planner::model::{Model, StopId, VehicleId};

#[derive(Clone)]
pub(super) struct Journal {
    /// The number of the change under way.
    change: u32,
    stops: Vec<(StopId, Stop)>,
    tankfuls: Vec<(usize, Tankful)>,
    routes: Vec<(VehicleId, Summary)>,
    /// For each vehicle, the number of the change in which its route was last written to the journal.
    route_changes: Vec<u32>,
    /// How many vehicles set out before the change under way.
    setting_out: usize,
    /// The stops that committed changes have touched since the layout was last saved.
    pub unsaved: Vec<StopId>,
    pub is_unsaved: Vec<bool>,
}

impl Journal {
    pub fn new(model: &Model) -> Self {
        Self {
            change: 1,
            stops: Vec::with_capacity(model.stop_count()),
            tankfuls: Vec::with_capacity(model.vehicles.len()),
            routes: Vec::with_capacity(model.vehicles.len()),
            route_changes: vec![0; model.vehicles.len()],
            setting_out: 0,
            unsaved: Vec::with_capacity(model.stop_count()),
            is_unsaved: vec![false; model.stop_count()],
        }
    }
}

impl Solution<'_> {
    #[inline(always)]
    pub(super) fn edit(&mut self, id: StopId) -> &mut Stop {
        let stop = &mut self.stops[id];
        if stop.journalled != self.journal.change {
            self.journal.stops.push((id, *stop));
            stop.journalled = self.journal.change;
        }
        stop
    }

    #[inline(always)]
    pub(super) fn edit_tankful(&mut self, opener: StopId) -> &mut Tankful {
        let index = opener.index() - self.model.tasks.len();
        let tankful = &mut self.tankfuls[index];
        if tankful.journalled != self.journal.change {
            self.journal.tankfuls.push((index, *tankful));
            tankful.journalled = self.journal.change;
        }
        tankful
    }

    #[inline]
    pub(super) fn journal_route(&mut self, vehicle: VehicleId) {
        let journal = &mut self.journal;
        if std::mem::replace(&mut journal.route_changes[vehicle], journal.change) != journal.change {
            journal.routes.push((vehicle, self.routes[vehicle]));
        }
    }

    /// The routes that the change under way has touched, as they were before it.
    #[inline]
    pub fn touched(&self) -> &[(VehicleId, Summary)] {
        &self.journal.routes
    }

    /// Whether the change under way has touched the tankful of `stop`.
    #[inline]
    pub fn is_touched(&self, stop: StopId) -> bool {
        self.tankful(stop).journalled == self.journal.change
    }

    /// A measure of the work that the change under way has taken.
    pub fn stops_touched(&self) -> usize {
        self.journal.stops.len()
    }

    pub fn commit(&mut self) {
        let journal = &mut self.journal;
        for (id, _) in journal.stops.drain(..) {
            if !std::mem::replace(&mut journal.is_unsaved[id], true) {
                journal.unsaved.push(id);
            }
        }
        journal.tankfuls.clear();
        for (vehicle, _) in journal.routes.drain(..) {
            self.timelines.commit(vehicle);
        }
        journal.setting_out = self.setting_out;
        self.begin_change();
    }

    pub fn undo(&mut self) {
        let journal = &mut self.journal;
        for (id, stop) in journal.stops.drain(..) {
            self.stops[id] = stop;
        }
        for (index, tankful) in journal.tankfuls.drain(..) {
            self.tankfuls[index] = tankful;
        }
        for (vehicle, route) in journal.routes.drain(..) {
            self.routes[vehicle] = route;
            self.timelines.undo(vehicle);
        }
        self.setting_out = journal.setting_out;
        self.begin_change();
    }

    #[inline]
    fn begin_change(&mut self) {
        // A search of some hours uses up all numbers for changes, so the count then starts again.
        if self.journal.change == u32::MAX {
            self.stops.iter_mut().for_each(|stop| stop.journalled = 0);
            self.tankfuls.iter_mut().for_each(|tankful| tankful.journalled = 0);
            self.journal.route_changes.fill(0);
            self.journal.change = 0;
        }
        self.journal.change += 1;
    }
}
