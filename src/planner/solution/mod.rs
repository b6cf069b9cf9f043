//! The routes that a search works on.
//!
//! Routes are linked lists, so a change costs what it touches and not the length of the route.
//! Changes are made in place and written to a journal, from which a rejected one is taken back.
//! No direction is stored: each route is always driven the cheapest way (see [`directions`]).

mod directions;
mod journal;
mod layout;
mod timeline;

use journal::Journal;
pub(super) use layout::Layout;
use timeline::Timelines;

use super::model::{Load, Model, StopId, Task, VehicleId, metres};
use crate::network::routing::{Port, Ticks};

/// Which of a task's two directions is forced, if any.
pub(super) type Pin = Option<u8>;

/// One cache line.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Stop {
    prev: StopId,
    next: StopId,
    vehicle: Option<VehicleId>,
    pin: Pin,
    entry: [Port; 2],
    exit: [Port; 2],
    /// For each direction here, how much more the route up to here costs than for the better one.
    lead: [u32; 2],
    /// The same for the rest of the route.
    trail: [u32; 2],
    /// What the cheapest drive up to here costs more than that up to the stop before.
    step: u32,
    /// The change in which this stop was last written to the journal.
    journalled: u64,
}

/// The totals of a route.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Summary {
    pub tasks: u32,
    pub load: Load,
    /// The cost of the gaps between the tasks, with the price of U-turns.
    pub deadhead: Ticks,
    /// Their length alone.
    driven: Ticks,
    pub sprayed: Ticks,
    reassigned: u32,
    pub windows: u32,
    /// These two are as of the last [`Solution::retime`].
    pub lateness: f64,
    waiting: f64,
}

impl Summary {
    /// The route's share of the objective, in metres.
    #[inline]
    pub fn objective(&self, model: &Model, vehicle: VehicleId) -> f64 {
        let rules = &model.problem.rules;
        let setting_out = if self.sets_out(model, vehicle) { rules.truck_cost.0 } else { 0.0 };
        metres(self.deadhead + self.sprayed)
            + self.lateness
            + f64::from(self.reassigned) * rules.reassign.0
            + setting_out
    }

    #[inline]
    pub fn overload(&self, model: &Model, vehicle: VehicleId) -> Load {
        (self.load - model.vehicles[vehicle].capacity).max(0)
    }

    /// Equation 12, with the time worked before and spent waiting for windows.
    #[inline]
    pub fn working_time(&self, model: &Model, vehicle: VehicleId) -> f64 {
        let driving = self.driven as f64 * model.driving_pace + self.sprayed as f64 * model.spraying_pace;
        model.vehicles[vehicle].truck.worked.0 + driving + self.waiting
    }

    /// The working time, if it counts in the balance (constraint 13).
    #[inline]
    pub fn balanced_time(&self, model: &Model, vehicle: VehicleId) -> Option<f64> {
        let truck = &model.vehicles[vehicle].truck;
        (!truck.spare && (self.tasks > 0 || truck.is_under_way())).then(|| self.working_time(model, vehicle))
    }

    #[inline]
    pub fn sets_out(&self, model: &Model, vehicle: VehicleId) -> bool {
        self.tasks > 0 && !model.vehicles[vehicle].truck.is_under_way()
    }

    /// Its size, load and length after giving one part away and receiving another.
    #[inline]
    pub fn trading(&self, given: &Self, received: &Self) -> Self {
        Self {
            tasks: self.tasks - given.tasks + received.tasks,
            load: self.load - given.load + received.load,
            driven: self.driven - given.driven + received.driven,
            sprayed: self.sprayed - given.sprayed + received.sprayed,
            ..*self
        }
    }

    #[inline]
    fn count(&mut self, task: &Task, vehicle: VehicleId, sign: i32) {
        self.tasks = self.tasks.wrapping_add_signed(sign);
        self.load += task.load * Load::from(sign);
        self.sprayed += task.length * Ticks::from(sign);
        self.reassigned = self.reassigned.wrapping_add_signed(i32::from(task.is_reassigned_to(vehicle)) * sign);
        self.windows = self.windows.wrapping_add_signed(i32::from(task.window.is_some()) * sign);
    }
}

#[derive(Clone)]
pub(super) struct Solution<'a> {
    pub model: &'a Model<'a>,
    stops: Vec<Stop>,
    routes: Vec<Summary>,
    /// How many vehicles set out that are not under way already.
    setting_out: usize,
    journal: Journal,
    timelines: Timelines,
}

impl<'a> Solution<'a> {
    /// Every vehicle goes straight home.
    pub fn empty(model: &'a Model<'a>) -> Self {
        let mut solution = Self {
            model,
            stops: Vec::with_capacity(model.stop_count()),
            routes: vec![Summary::default(); model.vehicles.len()],
            setting_out: 0,
            journal: Journal::new(model),
            timelines: Timelines::new(model),
        };
        solution.clear();
        solution
    }

    fn clear(&mut self) {
        let model = self.model;
        let blank = Stop {
            prev: StopId(0),
            next: StopId(0),
            vehicle: None,
            pin: None,
            entry: [0; 2],
            exit: [0; 2],
            lead: [0; 2],
            trail: [0; 2],
            step: 0,
            journalled: 0,
        };
        self.stops.clear();
        self.stops.resize(model.stop_count(), blank);
        self.routes.fill(Summary::default());
        self.setting_out = 0;
        for (id, vehicle) in model.vehicle_ids().zip(&model.vehicles) {
            let (start, end) = (model.start(id), model.end(id));
            let (entry, exit) = ([vehicle.home; 2], [vehicle.start; 2]);
            let terminal = Stop { prev: start, next: end, vehicle: Some(id), entry, exit, ..blank };
            (self.stops[start], self.stops[end]) = (terminal, terminal);
            self.mend(id, start, end);
        }
        self.commit();
    }

    #[inline]
    pub fn next(&self, stop: StopId) -> StopId {
        self.stops[stop].next
    }

    #[inline]
    pub fn prev(&self, stop: StopId) -> StopId {
        self.stops[stop].prev
    }

    /// `None` for a task that is on no route.
    #[inline]
    pub fn vehicle_of(&self, stop: StopId) -> Option<VehicleId> {
        self.stops[stop].vehicle
    }

    #[inline]
    pub fn route(&self, vehicle: VehicleId) -> &Summary {
        &self.routes[vehicle]
    }

    pub fn setting_out(&self) -> usize {
        self.setting_out
    }

    /// The tasks that follow `stop` on its route.
    #[inline]
    pub fn after(&self, stop: StopId) -> impl Iterator<Item = StopId> {
        std::iter::successors(Some(self.next(stop)), |&at| Some(self.next(at))).take_while(|&at| self.model.is_task(at))
    }

    /// The size, load and length of what follows `stop` on its route.
    pub fn totals_after(&self, stop: StopId) -> Summary {
        let mut totals = Summary::default();
        for id in self.after(stop) {
            totals.tasks += 1;
            totals.load += self.model.tasks[id].load;
            totals.sprayed += self.model.tasks[id].length;
            totals.driven += self.model.tariff.driven(self.stops[id].step.into());
        }
        totals
    }

    pub fn tasks_of(&self, vehicle: VehicleId) -> impl Iterator<Item = StopId> {
        self.after(self.model.start(vehicle))
    }

    /// Takes the tasks strictly between two stops of a route off it, and adds them to `taken`.
    pub fn take_between(&mut self, before: StopId, behind: StopId, taken: &mut Vec<StopId>) {
        let Some(vehicle) = self.vehicle_of(before) else { return };
        let model = self.model;
        self.open_route(vehicle);
        let mut at = self.next(before);
        while at != behind {
            taken.push(at);
            self.set_step(vehicle, at, 0);
            self.routes[vehicle].count(&model.tasks[at], vehicle, -1);
            let stop = self.edit(at);
            stop.vehicle = None;
            at = stop.next;
        }
        self.link(before, behind);
        self.close_route(vehicle, before, behind);
    }

    pub fn take(&mut self, task: StopId, taken: &mut Vec<StopId>) {
        self.take_between(self.prev(task), self.next(task), taken);
    }

    /// Puts `run`, in order, behind a stop of a route.
    pub fn put(&mut self, before: StopId, run: impl IntoIterator<Item = (StopId, Pin)>) {
        let Some(vehicle) = self.vehicle_of(before) else { return };
        let (model, behind, mut last) = (self.model, self.next(before), before);
        self.open_route(vehicle);
        for (id, pin) in run {
            let task = &model.tasks[id];
            // Lateness is exact only if the direction is settled wherever there is a window.
            let pin = if task.window.is_some() { pin.or(Some(0)) } else { pin };
            let pinned = |ports: [Port; 2]| pin.map_or(ports, |way| [ports[usize::from(way)]; 2]);
            let stop = self.edit(id);
            (stop.vehicle, stop.pin, stop.entry, stop.exit) =
                (Some(vehicle), pin, pinned(task.entry), pinned(task.exit));
            self.routes[vehicle].count(task, vehicle, 1);
            self.link(last, id);
            last = id;
        }
        self.link(last, behind);
        self.close_route(vehicle, before, behind);
    }

    /// The direction that was forced on `task` when it was last on a route.
    pub fn pin(&self, task: StopId) -> Pin {
        self.stops[task].pin
    }

    #[inline]
    fn link(&mut self, from: StopId, to: StopId) {
        self.edit(from).next = to;
        self.edit(to).prev = from;
    }

    #[inline]
    fn open_route(&mut self, vehicle: VehicleId) {
        self.journal_route(vehicle);
        self.setting_out -= usize::from(self.routes[vehicle].sets_out(self.model, vehicle));
    }

    #[inline]
    fn close_route(&mut self, vehicle: VehicleId, before: StopId, behind: StopId) {
        self.setting_out += usize::from(self.routes[vehicle].sets_out(self.model, vehicle));
        self.mend(vehicle, before, behind);
    }

    /// Brings all that is derived up to date after a change strictly between two stops.
    #[inline]
    fn mend(&mut self, vehicle: VehicleId, before: StopId, behind: StopId) {
        self.carry_leads(vehicle, before, behind);
        self.carry_trails(before, behind);
        if self.model.has_windows {
            self.timelines.cut_after(vehicle, before);
        }
    }
}
