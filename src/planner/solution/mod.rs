//! The routes that a search works on.
//!
//! Routes are linked lists, so a change costs what it touches and not the length of the route.
//! Changes are made in place and written to a journal, from which a rejected one is taken back.
//! A refill is a stop like a street, and parts its route into [`tankfuls`].
//! No direction is stored: each route is always driven the cheapest way (see [`directions`]).

mod directions;
mod journal;
mod layout;
mod summary;
mod tankfuls;
mod timeline;

use journal::Journal;
pub(super) use layout::Layout;
pub(super) use summary::Summary;
use tankfuls::Tankful;
use timeline::Timelines;

use super::model::{Load, Model, StationId, StopId, StopKey, VehicleId, fingerprint};
use crate::network::routing::{Drive, Port};

/// Which of a task's two directions is forced, if any.
pub(super) type Pin = Option<u8>;

/// What a route does at a stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Call {
    Spray(StopId, Pin),
    Refill(StationId),
}

impl From<(StopId, Pin)> for Call {
    #[inline]
    fn from((task, pin): (StopId, Pin)) -> Self {
        Self::Spray(task, pin)
    }
}

/// The part of a route that lies strictly between two of its stops.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub before: StopId,
    pub behind: StopId,
}

/// This stands for "no vehicle", because a [`Stop`] has no room for an `Option`.
const NO_VEHICLE: VehicleId = VehicleId(u32::MAX);

/// A node of a route's linked list. It fills exactly one cache line.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Stop {
    prev: StopId,
    next: StopId,
    vehicle: VehicleId,
    /// See [`Solution::opener`].
    opener: StopId,
    pin: Pin,
    /// The layer of the stop's vehicle. `exit` has ports of this layer.
    layer: u8,
    entry: [Port; 2],
    exit: [Port; 2],
    /// How much more the route up to here costs in its second direction than in its first.
    lead: Drive,
    /// How much more the rest of the route costs in the stop's second direction than in its first.
    trail: Drive,
    /// How much more the cheapest drive up to this stop costs than the cheapest drive up to the stop before.
    step: Drive,
    /// The change in which this stop was last written to the journal.
    journalled: u32,
}

const _: () = assert!(size_of::<Stop>() == 64);

/// The number of a route's tasks and their load, as they were before a change.
#[derive(Clone, Copy)]
struct RouteSize {
    tasks: u32,
    load: Load,
}

#[derive(Clone)]
pub(super) struct Solution<'a> {
    pub model: &'a Model<'a>,
    stops: Vec<Stop>,
    routes: Vec<Summary>,
    /// For each stop that is no task, the tankful that it opens.
    tankfuls: Vec<Tankful>,
    /// The stop at which the search for an unused refill stop begins.
    spare_refill: StopId,
    /// How many vehicles set out that are not under way already.
    setting_out: usize,
    journal: Journal,
    timelines: Timelines,
}

impl<'a> Solution<'a> {
    /// Returns a solution in which every vehicle goes straight home.
    pub fn empty(model: &'a Model<'a>) -> Self {
        let mut solution = Self {
            model,
            stops: Vec::with_capacity(model.stop_count()),
            routes: vec![Summary::default(); model.vehicles.len()],
            tankfuls: vec![Tankful::BLANK; model.stop_count() - model.tasks.len()],
            spare_refill: StopId::new(model.fixed_stop_count()),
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
            vehicle: NO_VEHICLE,
            opener: StopId(0),
            pin: None,
            layer: 0,
            entry: [0; 2],
            exit: [0; 2],
            lead: Drive::ZERO,
            trail: Drive::ZERO,
            step: Drive::ZERO,
            journalled: 0,
        };
        self.stops.clear();
        self.stops.resize(model.stop_count(), blank);
        self.routes.fill(Summary::default());
        self.setting_out = 0;
        for (id, vehicle) in model.vehicle_ids().zip(&model.vehicles) {
            let (start, end) = (model.start(id), model.end(id));
            let (entry, exit) = ([vehicle.home; 2], [vehicle.start; 2]);
            let terminal =
                Stop { prev: start, next: end, vehicle: id, opener: start, layer: vehicle.layer, entry, exit, ..blank };
            self.stops[start] = terminal;
            self.stops[end] = terminal;
            if model.is_replan {
                self.routes[id].fingerprint_difference =
                    self.fingerprint_between(start, end).wrapping_sub(vehicle.fingerprint);
            }
            self.regroup(id, start, end);
            self.update_derived(id, start, end);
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

    /// `None` for a stop that is on no route.
    #[inline]
    pub fn vehicle_of(&self, stop: StopId) -> Option<VehicleId> {
        Some(self.stops[stop].vehicle).filter(|&vehicle| vehicle != NO_VEHICLE)
    }

    #[inline]
    pub fn route(&self, vehicle: VehicleId) -> &Summary {
        &self.routes[vehicle]
    }

    pub fn setting_out(&self) -> usize {
        self.setting_out
    }

    /// The tasks that follow `stop` in its tankful.
    #[inline]
    pub fn after(&self, stop: StopId) -> impl Iterator<Item = StopId> {
        std::iter::successors(Some(self.next(stop)), |&at| Some(self.next(at))).take_while(|&at| self.model.is_task(at))
    }

    /// The stops strictly between two of a route.
    #[inline]
    pub fn between(&self, before: StopId, behind: StopId) -> impl Iterator<Item = StopId> {
        std::iter::successors(Some(self.next(before)), |&at| Some(self.next(at))).take_while(move |&at| at != behind)
    }

    /// Returns the number, the load and the times of the stops strictly between two of a route.
    pub fn totals_between(&self, before: StopId, behind: StopId) -> Summary {
        let mut totals = Summary::default();
        for id in self.between(before, behind) {
            match self.call(id) {
                Call::Spray(..) => {
                    let task = &self.model.tasks[id];
                    totals.tasks += 1;
                    totals.load += task.load;
                    totals.spraying += task.spray_time;
                }
                Call::Refill(station) => totals.count_filling(self.model.stations.all[station].fill_time, 1),
            }
            totals.driving += self.model.clock.time_units(self.stops[id].step);
        }
        totals
    }

    pub fn tasks_of(&self, vehicle: VehicleId) -> impl Iterator<Item = StopId> {
        self.between(self.model.start(vehicle), self.model.end(vehicle)).filter(|&stop| self.model.is_task(stop))
    }

    /// Returns what the route does at `stop`, which must be a task or a refill.
    #[inline]
    pub fn call(&self, stop: StopId) -> Call {
        self.station_of(stop).map_or(Call::Spray(stop, self.stops[stop].pin), Call::Refill)
    }

    #[inline]
    pub fn station_of(&self, stop: StopId) -> Option<StationId> {
        self.tankfuls[stop.index().checked_sub(self.model.tasks.len())?].station
    }

    /// Takes the stops strictly between two of a route off it, and shows each to `take`.
    #[inline]
    pub fn take_calls(&mut self, before: StopId, behind: StopId, mut take: impl FnMut(Call)) {
        let Some(vehicle) = self.vehicle_of(before) else { return };
        let old = self.open_route(vehicle, (before, behind));
        let mut at = self.next(before);
        let mut moves_refills = false;
        while at != behind {
            let call = self.call(at);
            take(call);
            self.set_step(vehicle, at, Drive::ZERO);
            self.count(vehicle, call, -1);
            if let Call::Refill(_) = call {
                moves_refills = true;
                self.spare_refill = at;
            }
            let stop = self.edit(at);
            stop.vehicle = NO_VEHICLE;
            at = stop.next;
        }
        self.link(before, behind);
        self.close_route(vehicle, (before, behind), (!moves_refills).then_some(old));
    }

    /// Takes the stops strictly between two of a route off it, and adds the tasks among them to `taken`.
    pub fn take_between(&mut self, before: StopId, behind: StopId, taken: &mut Vec<StopId>) {
        self.take_calls(before, behind, |call| {
            if let Call::Spray(task, _) = call {
                taken.push(task);
            }
        });
    }

    pub fn take(&mut self, task: StopId, taken: &mut Vec<StopId>) {
        self.take_between(self.prev(task), self.next(task), taken);
    }

    /// Takes a refill off its route, and returns the stop that was before it.
    pub fn take_refill(&mut self, refill: StopId) -> StopId {
        let before = self.prev(refill);
        self.take_calls(before, self.next(refill), drop);
        before
    }

    /// Puts `run`, in order, behind a stop of a route.
    pub fn put(&mut self, before: StopId, run: impl IntoIterator<Item = impl Into<Call>>) {
        let Some(vehicle) = self.vehicle_of(before) else { return };
        let model = self.model;
        let behind = self.next(before);
        let opener = self.opener(before);
        let mut last = before;
        let old = self.open_route(vehicle, (before, behind));
        let mut moves_refills = false;
        for call in run.into_iter().map(Into::into) {
            let (id, pin, opener, entry, exit) = match call {
                Call::Spray(id, pin) => {
                    let task = &model.tasks[id];
                    // Lateness is exact only if the direction is settled wherever there is a window.
                    let pin = if task.window.is_some() { pin.or(Some(0)) } else { pin };
                    let pinned = |ports: [Port; 2]| pin.map_or(ports, |way| [ports[usize::from(way)]; 2]);
                    (id, pin, opener, pinned(task.entry), pinned(task.exit))
                }
                Call::Refill(station) => {
                    let Some(id) = self.new_refill(station) else { continue };
                    moves_refills = true;
                    (id, None, id, model.stations.all[station].entry, model.stations.all[station].exit)
                }
            };
            let layer = self.stops[before].layer;
            let stop = self.edit(id);
            stop.vehicle = vehicle;
            stop.opener = opener;
            stop.pin = pin;
            stop.layer = layer;
            stop.entry = entry;
            stop.exit = model.distances.shift(exit, layer);
            self.count(vehicle, call, 1);
            self.link(last, id);
            last = id;
        }
        self.link(last, behind);
        self.close_route(vehicle, (before, behind), (!moves_refills).then_some(old));
    }

    #[inline(always)]
    fn count(&mut self, vehicle: VehicleId, call: Call, sign: i32) {
        match call {
            Call::Spray(task, _) => {
                self.routes[vehicle].overlaps += self.overlaps_from(task, vehicle) * sign;
                self.routes[vehicle].count_task(&self.model.tasks[task], vehicle, sign);
            }
            Call::Refill(station) => {
                self.routes[vehicle].count_refill(&self.model.stations.all[station], vehicle, sign)
            }
        }
    }

    /// At how many of its ends `task` brings `vehicle` to a junction that only others spray up to.
    #[inline]
    pub fn overlaps_from(&self, task: StopId, vehicle: VehicleId) -> i32 {
        if !self.model.prices_overlap() {
            return 0;
        }
        let is_others = |tasks: &[StopId]| {
            let owners = || tasks.iter().map(|&task| self.stops[task].vehicle);
            i32::from(owners().all(|owner| owner != vehicle) && owners().any(|owner| owner != NO_VEHICLE))
        };
        self.model.adjacent_to(task).into_iter().map(is_others).sum()
    }

    #[inline]
    fn link(&mut self, from: StopId, to: StopId) {
        self.edit(from).next = to;
        self.edit(to).prev = from;
    }

    /// What a change to this route would cost before it gains anything: the price of a new route, unless that is paid.
    #[inline]
    pub fn price_of_changing(&self, vehicle: VehicleId) -> f64 {
        if self.routes[vehicle].is_rerouted() { 0.0 } else { self.model.vehicles[vehicle].reroute }
    }

    /// The fingerprint of a route from one stop to another.
    fn fingerprint_between(&self, before: StopId, behind: StopId) -> u64 {
        let key = |stop: StopId| match self.call(stop) {
            Call::Refill(station) => StopKey::of_refill(self.model.stations.all[station].water_point),
            Call::Spray(_, pin) => {
                let has_window = self.model.tasks.get(stop.index()).is_some_and(|task| task.window.is_some());
                StopKey::of_stop(stop, pin.filter(|_| has_window))
            }
        };
        fingerprint([before].into_iter().chain(self.between(before, behind)).chain([behind]).map(key))
    }

    /// Begins a change strictly between two stops of a route. Returns the route's tasks and its load.
    #[inline]
    fn open_route(&mut self, vehicle: VehicleId, (before, behind): (StopId, StopId)) -> RouteSize {
        self.journal_route(vehicle);
        if self.model.is_replan {
            self.routes[vehicle].fingerprint_difference =
                self.routes[vehicle].fingerprint_difference.wrapping_sub(self.fingerprint_between(before, behind));
        }
        let route = &self.routes[vehicle];
        self.setting_out -= usize::from(route.sets_out(self.model, vehicle));
        RouteSize { tasks: route.tasks, load: route.load }
    }

    /// Ends a change between two stops. `old` is what [`Solution::open_route`] returned, or `None` if a refill has
    /// moved.
    #[inline]
    fn close_route(&mut self, vehicle: VehicleId, (before, behind): (StopId, StopId), old: Option<RouteSize>) {
        if self.model.is_replan {
            self.routes[vehicle].fingerprint_difference =
                self.routes[vehicle].fingerprint_difference.wrapping_add(self.fingerprint_between(before, behind));
        }
        let route = &self.routes[vehicle];
        self.setting_out += usize::from(route.sets_out(self.model, vehicle));
        if let Some(old) = old {
            let tasks_added = route.tasks.wrapping_sub(old.tasks).cast_signed();
            let load_added = route.load - old.load;
            self.adjust_tankful(vehicle, before, tasks_added, load_added);
        } else {
            self.regroup(vehicle, before, behind);
        }
        self.update_derived(vehicle, before, behind);
    }

    /// Brings all that is derived up to date after a change strictly between two stops.
    #[inline]
    fn update_derived(&mut self, vehicle: VehicleId, before: StopId, behind: StopId) {
        self.carry_leads(vehicle, before, behind);
        self.carry_trails(before, behind);
        if self.model.has_windows {
            self.timelines.cut_after(vehicle, before);
        }
    }
}
