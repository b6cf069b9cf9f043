//! The best direction for every street of a route, by dynamic programming.
//!
//! The classic recursion keeps, for each stop and direction, the cheapest cost up to there and
//! from there on (Vidal, 2017). A change then rewrites the whole route. We keep only the
//! *difference* between a stop's two directions. A few stops away from a change that is what it was
//! before, at the first one-way street at the latest, and the update ends there.
//!
//! Time rides along in each [`Drive`]. Where only a cost is asked for, times are not read.

use super::{Solution, Stop};
use crate::network::ArcId;
use crate::network::routing::{Drive, Port, Ticks};
use crate::planner::model::{StationId, StopId, VehicleId};

/// A drive for each of a stop's two directions.
type Pair = [Drive; 2];

#[derive(Clone, Copy)]
pub(crate) struct Visit {
    pub stop: StopId,
    /// Which of its two directions is taken, and the arc of that if it is a task.
    pub way: usize,
    pub arc: Option<ArcId>,
    /// The cost of the drive from the stop before.
    pub gap: Ticks,
}

/// Turns the difference between two directions into how much more each costs than the better one.
#[inline(always)]
fn widen(difference: Drive) -> Pair {
    let second = difference.max(Drive::ZERO);
    [second - difference, second]
}

#[inline(always)]
fn cheapest(a: Pair, b: Pair) -> Drive {
    (a[0] + b[0]).min(a[1] + b[1])
}

/// Splits two costs into the lower one and their difference.
#[inline(always)]
fn normalise([first, second]: Pair) -> (Drive, Drive) {
    (first.min(second).min(Drive::IMPASSABLE), (second - first).clamp(-Drive::IMPASSABLE, Drive::IMPASSABLE))
}

impl Solution<'_> {
    /// The drive from `from` to each of two entries.
    #[inline(always)]
    fn arrivals<const TIMED: bool>(&self, from: &Stop, entry: [Port; 2]) -> Pair {
        let [first, second] = self.model.distances.drives::<TIMED>(from.exit, entry);
        let lead = widen(from.lead);
        [cheapest(lead, [first[0], second[0]]), cheapest(lead, [first[1], second[1]])]
    }

    /// The drive on from each of two exits through `to`.
    #[inline(always)]
    fn departures<const TIMED: bool>(&self, exit: [Port; 2], to: &Stop) -> Pair {
        let [first, second] = self.model.distances.drives::<TIMED>(exit, to.entry);
        let trail = widen(to.trail);
        [cheapest(first, trail), cheapest(second, trail)]
    }

    #[inline]
    pub(super) fn set_step(&mut self, vehicle: VehicleId, at: StopId, step: Drive) {
        let old = std::mem::replace(&mut self.edit(at).step, step);
        let route = &mut self.routes[vehicle];
        let clock = &self.model.clock;
        route.deadhead += step.cost() - old.cost();
        route.driving += clock.time_units(step) - clock.time_units(old);
    }

    /// Updates `lead` and `step` forwards from a change between two stops, until a stop past the change keeps its
    /// `lead`.
    pub(super) fn carry_leads(&mut self, vehicle: VehicleId, before: StopId, behind: StopId) {
        let mut from = before;
        let mut passed = false;
        loop {
            let at = self.next(from);
            let (step, lead) = normalise(self.arrivals::<true>(&self.stops[from], self.stops[at].entry));
            self.set_step(vehicle, at, step);
            passed |= at == behind;
            if std::mem::replace(&mut self.stops[at].lead, lead) == lead && passed {
                return;
            }
            from = at;
        }
    }

    /// Updates `trail` backwards from a change between two stops, until a stop before the change keeps its `trail`.
    pub(super) fn carry_trails(&mut self, before: StopId, behind: StopId) {
        let mut to = behind;
        let mut passed = false;
        loop {
            let at = self.prev(to);
            let (_, trail) = normalise(self.departures::<true>(self.stops[at].exit, &self.stops[to]));
            passed |= at == before;
            if self.stops[at].trail == trail && passed {
                return;
            }
            self.edit(at).trail = trail;
            to = at;
        }
    }

    /// The cost of the gap that ends at `stop`, on the scale of [`Solution::join`].
    #[inline(always)]
    pub fn gap_before(&self, stop: StopId) -> Ticks {
        self.drive_before(stop).cost()
    }

    #[inline(always)]
    fn drive_before(&self, stop: StopId) -> Drive {
        let stop = &self.stops[stop];
        stop.step + cheapest(widen(stop.lead), widen(stop.trail))
    }

    /// The cost of going on from the route up to `from` with the route from `to` on. Less the gaps
    /// that this opens, it is the change in cost with all directions chosen anew.
    #[inline]
    pub fn join(&self, from: StopId, to: StopId) -> Ticks {
        let to = &self.stops[to];
        cheapest(self.arrivals::<false>(&self.stops[from], to.entry), widen(to.trail)).cost()
    }

    /// As [`Solution::join`], but going on from task `to` backwards along its route. An estimate:
    /// it holds as far as those streets cost the same both ways.
    #[inline]
    pub fn join_heads(&self, from: StopId, to: StopId) -> Ticks {
        let to = &self.stops[to];
        cheapest(self.arrivals::<false>(&self.stops[from], to.entry), widen(-to.lead)).cost()
    }

    /// As [`Solution::join`], but coming to task `from` backwards along its route. An estimate too.
    #[inline]
    pub fn join_tails(&self, from: StopId, to: StopId) -> Ticks {
        let from = &self.stops[from];
        cheapest(widen(-from.trail), self.departures::<false>(from.exit, &self.stops[to])).cost()
    }

    /// For each direction of `task`, put behind `before`: the drive there, and how much more the whole route
    /// drives, were the spray to stay off.
    #[inline(always)]
    pub fn detours(&self, task: StopId, before: StopId) -> (Pair, Pair) {
        let task = &self.model.tasks[task];
        self.detours_through((task.entry, task.exit), task.drive, before)
    }

    #[inline(always)]
    fn detours_through(&self, (entry, exit): ([Port; 2], [Port; 2]), along: Drive, before: StopId) -> (Pair, Pair) {
        let from = &self.stops[before];
        let there = self.arrivals::<true>(from, entry);
        let onward = self.departures::<true>(self.model.distances.shift(exit, from.layer), &self.stops[from.next]);
        let rest = along - self.drive_before(from.next);
        (there, [there[0] + onward[0] + rest, there[1] + onward[1] + rest])
    }

    /// The cost of the better of [`Solution::detours`], to within a few ticks where times are kept. This is the
    /// search's inner loop, so it reads no time and works on the differences as they are stored.
    #[inline(always)]
    pub fn detour(&self, task: StopId, before: StopId) -> Ticks {
        let task = &self.model.tasks[task];
        let from = &self.stops[before];
        let distances = &self.model.distances;
        let to = &self.stops[from.next];
        let lead = from.lead.ticks();
        let next_lead = to.lead.ticks();
        let trail = to.trail.ticks();
        let [first, second] = distances.block(from.exit, task.entry);
        let onward = distances.block(distances.shift(task.exit, from.layer), to.entry);
        let through = |way: usize| first[way].min(second[way] + lead) + onward[way][0].min(onward[way][1] + trail);
        let opened = to.step.ticks() + (next_lead + trail).min(0) - next_lead.min(0);
        through(0).min(through(1)) - lead.min(0) + task.length - opened
    }

    /// About what [`Solution::detour`] gives, for a quarter of the look-ups: it knows one direction of each street.
    pub fn rough_detour(&self, task: StopId, before: StopId) -> Ticks {
        let task = &self.model.tasks[task];
        let from = &self.stops[before];
        let cost = |origin: Port, goal: Port| self.model.distances.block([origin; 2], [goal; 2])[0][0];
        let exit = self.model.distances.shift(task.exit, from.layer);
        cost(from.exit[0], task.entry[0]) + cost(exit[0], self.stops[from.next].entry[0]) - self.gap_before(from.next)
    }

    /// The cost of driving from a stop to `task`, in the best directions.
    pub fn distance_to(&self, task: StopId, from: StopId) -> Ticks {
        let costs = self.model.distances.block(self.stops[from].exit, self.model.tasks[task].entry);
        costs.into_iter().flatten().min().unwrap_or_default()
    }

    /// How much more the route drives with a refill at `station` behind `before`.
    #[inline]
    pub fn detour_to_station(&self, station: StationId, before: StopId) -> Drive {
        let station = &self.model.stations.all[station];
        let (_, [one, other]) = self.detours_through((station.entry, station.exit), Drive::ZERO, before);
        one.min(other)
    }

    /// What the route would save without `stop`.
    pub fn saving(&self, stop: StopId) -> Ticks {
        let length = self.model.tasks.get(stop.index()).map_or(0, |task| task.length);
        let (before, behind) = (self.prev(stop), self.next(stop));
        length + self.gap_before(stop) + self.gap_before(behind) - self.join(before, behind)
    }

    /// Whether a truck comes to the two stops in the same way, as to one depot.
    #[inline]
    pub fn is_same_goal(&self, one: StopId, other: StopId) -> bool {
        self.stops[one].entry == self.stops[other].entry
    }

    /// A vehicle's tasks and refills and then its end, with the directions settled.
    pub fn visits(&self, vehicle: VehicleId) -> impl Iterator<Item = Visit> {
        let end = self.model.end(vehicle);
        let stops = self.between(self.model.start(vehicle), end).chain([end]);
        stops.scan(self.model.vehicles[vehicle].start, |origin, id| {
            let stop = &self.stops[id];
            let gaps = self.model.distances.drives::<true>([*origin; 2], stop.entry)[0];
            let trail = widen(stop.trail);
            let way = usize::from(gaps[1] + trail[1] < gaps[0] + trail[0]);
            *origin = stop.exit[way];
            let arc = self.model.tasks.get(id.index()).map(|task| task.arcs[stop.pin.map_or(way, usize::from)]);
            Some(Visit { stop: id, way, arc, gap: gaps[way].cost() })
        })
    }

    /// The arcs that a vehicle sprays, in order.
    #[cfg(test)]
    pub fn arcs_of(&self, vehicle: VehicleId) -> impl Iterator<Item = ArcId> {
        self.visits(vehicle).filter_map(|visit| visit.arc)
    }
}
