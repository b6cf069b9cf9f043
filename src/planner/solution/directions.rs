//! The best direction for every street of a route, by dynamic programming.
//!
//! The classic recursion keeps, for each stop and direction, the cheapest cost up to there and
//! from there on (Vidal, 2017). A change then rewrites the whole route. We keep only the
//! *difference* between a stop's two directions. A few stops away from a change that is what it was
//! before, at the first one-way street at the latest, and the update ends there.

use super::{Solution, Stop};
use crate::network::ArcId;
use crate::network::routing::{NO_PATH, Port, Ticks};
use crate::planner::model::{StandId, StopId, VehicleId};

type Pair = [Ticks; 2];

#[derive(Clone, Copy)]
pub(crate) struct Visit {
    pub stop: StopId,
    /// Which of its two directions is taken, and the arc of that if it is a task.
    pub way: usize,
    pub arc: Option<ArcId>,
    /// The cost of the drive from the stop before.
    pub gap: Ticks,
}

#[inline(always)]
fn widen(pair: [u32; 2]) -> Pair {
    [pair[0].into(), pair[1].into()]
}

#[inline(always)]
fn cheapest(a: Pair, b: Pair) -> Ticks {
    (a[0] + b[0]).min(a[1] + b[1])
}

/// Splits two costs into the lower one and each one's excess over it.
#[inline(always)]
fn normalise(costs: Pair) -> (u32, [u32; 2]) {
    let (least, narrow) = (costs[0].min(costs[1]), |cost: Ticks| cost.min(NO_PATH.into()) as u32);
    (narrow(least), [narrow(costs[0] - least), narrow(costs[1] - least)])
}

impl Solution<'_> {
    /// The cost of getting from `from` to each of two entries.
    #[inline(always)]
    fn arrivals(&self, from: &Stop, entry: [Port; 2]) -> Pair {
        let ([first, second], lead) = (self.model.gaps.block(from.exit, entry), widen(from.lead));
        [cheapest(lead, [first[0], second[0]]), cheapest(lead, [first[1], second[1]])]
    }

    /// The cost of going on from each of two exits through `to`.
    #[inline(always)]
    fn departures(&self, exit: [Port; 2], to: &Stop) -> Pair {
        let ([first, second], trail) = (self.model.gaps.block(exit, to.entry), widen(to.trail));
        [cheapest(first, trail), cheapest(second, trail)]
    }

    #[inline]
    pub(super) fn set_step(&mut self, vehicle: VehicleId, at: StopId, step: u32) {
        let old = Ticks::from(std::mem::replace(&mut self.edit(at).step, step));
        let (route, tariff) = (&mut self.routes[vehicle], self.model.tariff);
        route.deadhead += Ticks::from(step) - old;
        route.driven += tariff.driven(step.into()) - tariff.driven(old);
    }

    pub(super) fn carry_leads(&mut self, vehicle: VehicleId, before: StopId, behind: StopId) {
        let (mut from, mut passed) = (before, false);
        loop {
            let at = self.next(from);
            let (step, lead) = normalise(self.arrivals(&self.stops[from], self.stops[at].entry));
            self.set_step(vehicle, at, step);
            passed |= at == behind;
            if std::mem::replace(&mut self.stops[at].lead, lead) == lead && passed {
                return;
            }
            from = at;
        }
    }

    pub(super) fn carry_trails(&mut self, before: StopId, behind: StopId) {
        let (mut to, mut passed) = (behind, false);
        loop {
            let at = self.prev(to);
            let (_, trail) = normalise(self.departures(self.stops[at].exit, &self.stops[to]));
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
        let stop = &self.stops[stop];
        Ticks::from(stop.step) + cheapest(widen(stop.lead), widen(stop.trail))
    }

    /// The cost of going on from the route up to `from` with the route from `to` on. Less the gaps
    /// that this opens, it is the change in cost with all directions chosen anew.
    #[inline]
    pub fn join(&self, from: StopId, to: StopId) -> Ticks {
        let to = &self.stops[to];
        cheapest(self.arrivals(&self.stops[from], to.entry), widen(to.trail))
    }

    /// As [`Solution::join`], but going on from task `to` backwards along its route. An estimate:
    /// it holds as far as those streets cost the same both ways.
    #[inline]
    pub fn join_heads(&self, from: StopId, to: StopId) -> Ticks {
        let to = &self.stops[to];
        cheapest(self.arrivals(&self.stops[from], to.entry), widen([to.lead[1], to.lead[0]]))
    }

    /// As [`Solution::join`], but coming to task `from` backwards along its route. An estimate too.
    #[inline]
    pub fn join_tails(&self, from: StopId, to: StopId) -> Ticks {
        let from = &self.stops[from];
        cheapest(widen([from.trail[1], from.trail[0]]), self.departures(from.exit, &self.stops[to]))
    }

    /// For each direction of `task`, put behind `before`: the cost of getting there, and how much
    /// more the whole route costs.
    #[inline(always)]
    pub fn detours(&self, task: StopId, before: StopId) -> (Pair, Pair) {
        let task = &self.model.tasks[task];
        self.detours_through((task.entry, task.exit), task.length, before)
    }

    #[inline(always)]
    fn detours_through(&self, (entry, exit): ([Port; 2], [Port; 2]), length: Ticks, before: StopId) -> (Pair, Pair) {
        let from = &self.stops[before];
        let there = self.arrivals(from, entry);
        let onward = self.departures(exit, &self.stops[from.next]);
        let rest = length - self.gap_before(from.next);
        (there, [there[0] + onward[0] + rest, there[1] + onward[1] + rest])
    }

    #[inline(always)]
    pub fn detour(&self, task: StopId, before: StopId) -> Ticks {
        let (_, detours) = self.detours(task, before);
        detours[0].min(detours[1])
    }

    /// How much more the route costs to drive with a refill at `stand` behind `before`.
    #[inline]
    pub fn detour_to_stand(&self, stand: StandId, before: StopId) -> Ticks {
        let stand = &self.model.stands.all[stand];
        let (_, detours) = self.detours_through((stand.entry, stand.exit), 0, before);
        detours[0].min(detours[1])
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
            let (gaps, trail) = (self.model.gaps.block([*origin; 2], stop.entry)[0], widen(stop.trail));
            let way = usize::from(gaps[1] + trail[1] < gaps[0] + trail[0]);
            *origin = stop.exit[way];
            let arc = self.model.tasks.get(id.index()).map(|task| task.arcs[stop.pin.map_or(way, usize::from)]);
            Some(Visit { stop: id, way, arc, gap: gaps[way] })
        })
    }

    /// The arcs that a vehicle sprays, in order.
    #[cfg(test)]
    pub fn arcs_of(&self, vehicle: VehicleId) -> impl Iterator<Item = ArcId> {
        self.visits(vehicle).filter_map(|visit| visit.arc)
    }
}
