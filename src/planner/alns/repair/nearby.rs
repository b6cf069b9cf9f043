//! Greedy insertion with blinks, into the few gaps that have a chance: those next to a task's
//! neighbours, those that the removal left, and long drives that pass close by.

use std::cmp::Reverse;

use rand::RngExt;
use rand::seq::SliceRandom;

use crate::network::routing::{Tariff, Ticks};
use crate::planner::model::{Model, StopId, Task};
use crate::planner::search::{Rng, Search};
use crate::planner::solution::Solution;

/// A task is tried on both sides of this many of its nearest neighbours.
const NEIGHBOURS: usize = 14;
/// The chance that the best offer so far is overlooked.
const BLINK: f64 = 0.01;
/// A drive is long if it costs more than this many streets of mean length, besides a U-turn and a switch of the spray.
const LONG_DRIVE: Ticks = 3;
/// A repair measures the detour from this many long drives.
const DRIVES_MEASURED: usize = 16;
/// Of the drives that were measured, this many of the best are tried for every task.
const DRIVES_TRIED: usize = 6;
/// A large problem measures this many long drives, but only once for each area, because a distance to a far place is
/// slow to look up.
const AREA_DRIVES_MEASURED: usize = 100;
/// Of the drives that were measured for an area, this many of the best are kept.
const AREA_DRIVES: usize = 5;
/// A repair tries at most this many idle vehicles.
const IDLE_TRIED: usize = 8;
/// The bound on a repair's cost allows for this many insertions that each save a switch of the spray.
const RUNS_CLOSED: usize = 2;

/// A long empty drive, named by the stop at one of its ends.
#[derive(Clone, Copy)]
enum LongDrive {
    From(StopId),
    To(StopId),
}

impl LongDrive {
    /// Returns the stop at which the drive starts, or `None` if the stop that names it is no longer on a route.
    fn before(self, solution: &Solution) -> Option<StopId> {
        let (Self::From(stop) | Self::To(stop)) = self;
        solution.vehicle_of(stop)?;
        Some(match self {
            Self::From(_) => stop,
            Self::To(_) => solution.prev(stop),
        })
    }
}

pub(crate) struct Nearby {
    /// The stops behind which every task of this repair is tried.
    spots: Vec<StopId>,
    /// The long drives as of the last scan. A stale entry does no harm, because any gap may be tried.
    long_drives: Vec<LongDrive>,
    /// In a large problem, the long drives that pass nearest to the area being searched, each with its detour.
    area_drives: Vec<(Ticks, LongDrive)>,
    /// A buffer for the measured drives: the cost of using each, and the stop at which it starts.
    passing: Vec<(Ticks, StopId)>,
    iterations_since_scan: usize,
    /// A drive is long if it costs more than this.
    long: Ticks,
    /// The starts of the routes of the idle vehicles that may be sent.
    idle: Vec<StopId>,
}

impl Nearby {
    pub fn new(model: &Model) -> Self {
        let street = model.tasks.iter().map(|task| task.length).sum::<Ticks>() / model.tasks.len().max(1) as Ticks;
        Self {
            spots: Vec::with_capacity(model.stop_count()),
            long_drives: Vec::with_capacity(model.stop_count()),
            area_drives: Vec::new(),
            passing: Vec::with_capacity(model.stop_count()),
            iterations_since_scan: 0,
            long: street * LONG_DRIVE + model.tariff.u_turn + Tariff::ticks(model.problem.rules.switch),
            idle: Vec::with_capacity(model.vehicles.len()),
        }
    }

    /// Starts a repair, and returns the list to which the removal adds its cuts.
    pub fn begin(&mut self) -> &mut Vec<StopId> {
        self.spots.clear();
        &mut self.spots
    }

    pub fn rescan_now_and_then(&mut self, search: &mut Search, iterations: usize) {
        self.iterations_since_scan += iterations;
        if self.iterations_since_scan * 4 >= search.tasks.len() {
            self.scan(search);
        }
    }

    pub fn spots(&mut self) -> &mut Vec<StopId> {
        &mut self.spots
    }

    /// Finds the long drives and the idle vehicles.
    pub fn scan(&mut self, search: &mut Search) {
        let model = search.model;
        let solution = &search.solution;
        self.iterations_since_scan = 0;
        self.long_drives.clear();
        let busy = search.scope.vehicles.iter().filter(|&&vehicle| solution.route(vehicle).tasks > 0);
        let tankfuls = busy.flat_map(|&vehicle| solution.openers(vehicle)).map(|opener| solution.bounds(opener));
        self.long_drives.extend(tankfuls.flat_map(|span| [LongDrive::From(span.before), LongDrive::To(span.behind)]));
        let is_long = |&task: &StopId| {
            solution.vehicle_of(task).is_some()
                && model.is_task(solution.next(task))
                && solution.gap_before(solution.next(task)) > self.long
        };
        self.long_drives.extend(search.tasks.iter().copied().filter(is_long).map(LongDrive::From));
        self.long_drives.shuffle(&mut search.rng);
        let may_send = search.may_send_another();
        self.idle.clear();
        let available =
            search.idle_vehicles().iter().filter(|&&id| may_send || model.vehicles[id].truck.is_under_way());
        self.idle.extend(available.map(|&vehicle| model.start(vehicle)));
    }

    /// Picks the long drives for the area around `middle`.
    pub fn move_to(&mut self, search: &mut Search, middle: StopId) {
        let solution = &search.solution;
        let first = search.rng.random_range(0..self.long_drives.len().max(1));
        let sample = self.long_drives[first..]
            .iter()
            .chain(&self.long_drives)
            .take(self.long_drives.len().min(AREA_DRIVES_MEASURED));
        let detour = |&drive: &LongDrive| Some((solution.rough_detour(middle, drive.before(solution)?), drive));
        self.area_drives.clear();
        self.area_drives.extend(sample.filter_map(detour));
        if self.area_drives.len() > AREA_DRIVES {
            self.area_drives.select_nth_unstable_by_key(AREA_DRIVES, |&(detour, _)| detour);
            self.area_drives.truncate(AREA_DRIVES);
        }
    }

    /// Adds the long drives that pass closest to `task` to the spots.
    fn add_passing_drives(&mut self, search: &mut Search, task: StopId) {
        let model = search.model;
        let solution = &search.solution;
        let looked_at = if model.is_large() { 0 } else { self.long_drives.len().min(DRIVES_MEASURED) };
        let first = search.rng.random_range(0..self.long_drives.len().max(1));
        let sample = self.long_drives[first..].iter().chain(&self.long_drives).take(looked_at);
        self.passing.clear();
        let area_drives = self.area_drives.iter().map(|(_, drive)| drive);
        for before in sample.chain(area_drives).filter_map(|drive| drive.before(solution)) {
            let tankful = solution.tankful(before);
            let overload = tankful.overload() + tankful.overload_added(1, model.tasks[task].load);
            // The price of overload may be infinite, so it is capped to keep the sum from overflowing.
            let penalty = (search.prices.of_overload(overload) * Tariff::TICKS_PER_METRE).min(1e15) as Ticks;
            self.passing.push((solution.detour(task, before) + penalty, before));
        }
        if self.passing.len() > DRIVES_TRIED {
            self.passing.select_nth_unstable(DRIVES_TRIED);
        }
        self.spots.extend(self.passing.iter().take(DRIVES_TRIED).map(|&(_, before)| before));
        if !self.idle.is_empty() {
            let first = search.rng.random_range(0..self.idle.len());
            self.spots.extend(self.idle[first..].iter().chain(&self.idle).take(self.idle.len().min(IDLE_TRIED)));
        }
    }

    /// Reinserts all removed tasks. Returns `None` as soon as the change is sure to cost `allowance` or more.
    pub fn repair(&mut self, search: &mut Search, seed: StopId, allowance: f64) -> Option<()> {
        self.add_passing_drives(search, seed);
        choose_insertion_order(search);
        let model = search.model;
        let switch = search.model.problem.rules.switch.0;
        let mut tolls: f64 = search.removed.iter().map(|&task| model.tasks[task].toll).sum();
        while let Some(task) = search.removed.pop() {
            // The tasks that are still to come may save their tolls, and close the gaps in some runs of spraying.
            tolls -= model.tasks[task].toll;
            let savings = tolls + switch * search.removed.len().min(RUNS_CLOSED) as f64;
            let bound = allowance + savings - search.lower_bound();
            self.insert(search, task, bound)?;
        }
        Some(())
    }

    /// Reinserts the removed tasks within tanks and hours, the most urgent first. What does not fit stays in `removed`.
    pub fn repair_strictly(&mut self, search: &mut Search, seed: StopId) {
        let model = search.model;
        let prices = search.prices;
        search.prices = prices.strict();
        self.add_passing_drives(search, seed);
        search.removed.shuffle(&mut search.rng);
        let sign = search.rng.random_range(-1..=1);
        search.removed.sort_by_key(|&task| (model.tasks[task].worth, model.tasks[task].load * sign));
        self.insert_within(search, |_| f64::INFINITY);
        search.prices = prices;
    }

    /// Reinserts the removed tasks. A routine task stays in `removed` if it would cost more than its prize plus
    /// `generosity`.
    pub fn repair_what_pays(&mut self, search: &mut Search, seed: StopId, generosity: f64) {
        self.add_passing_drives(search, seed);
        choose_insertion_order(search);
        self.insert_within(search, |task| if task.worth > 0 { f64::INFINITY } else { task.prize + generosity });
    }

    fn insert_within(&mut self, search: &mut Search, bound: impl Fn(&Task) -> f64) {
        for index in (0..search.removed.len()).rev() {
            let task = search.removed[index];
            if self.insert(search, task, bound(&search.model.tasks[task])).is_some() {
                search.removed.swap_remove(index);
            }
        }
    }

    #[inline]
    fn insert(&mut self, search: &mut Search, task: StopId, bound: f64) -> Option<()> {
        let blinks = |rng: &mut Rng| rng.random::<f64>() < BLINK;
        let offer = search.best_offer_near(task, NEIGHBOURS, &self.spots, bound, blinks)?;
        search.accept(task, offer);
        if search.solution.gap_before(search.solution.next(task)) > self.long {
            self.spots.push(task);
        }
        Some(())
    }
}

/// Picks the order in which the tasks choose their places. They are taken from the end of the list.
fn choose_insertion_order(search: &mut Search) {
    let model = search.model;
    let removed = &mut search.removed;
    match search.rng.random_range(0..20) {
        0..8 => removed.shuffle(&mut search.rng),
        8..13 => removed.sort_unstable_by_key(|&task| model.tasks[task].load),
        13..16 => removed.sort_unstable_by_key(|&task| model.remoteness[task]),
        16..18 => removed.sort_unstable_by_key(|&task| Reverse(model.remoteness[task])),
        18 => removed.reverse(),
        _ => {}
    }
    // As in the paper's time window insertion, those with a window may go first.
    if model.has_windows && search.rng.random() {
        removed.sort_unstable_by_key(|&task| model.tasks[task].window.is_some());
    }
}
