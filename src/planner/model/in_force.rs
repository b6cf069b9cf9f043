//! The routes that the trucks have now, as the search sees them.
//!
//! The search has to know after every change whether a route is still the one in force. So each route has a
//! fingerprint: the sum of a hash of each two stops that follow one another. A change updates it from the stops that it
//! touches.

use itertools::Itertools;

use super::{StopId, Task, VehicleId};
use crate::network::ArcId;
use crate::planner::{Sequence, WaterPointId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PlannedStop {
    /// A task, and which of its two directions is sprayed.
    Spray(StopId, u8),
    Refill(WaterPointId),
}

/// For each of `sequences`, its refills and those of its streets that are among the `chosen` tasks, and that its
/// vehicle may spray.
pub(crate) fn planned_stops(tasks: &[Task], sequences: &[Sequence], chosen: &[StopId]) -> Vec<Vec<PlannedStop>> {
    // An arc serves several tasks where a street needs several passes.
    let arcs_of = |&task: &StopId| tasks[task.index()].arcs.into_iter().dedup().map(move |arc| (arc, task));
    let by_arc: Vec<(ArcId, StopId)> = chosen.iter().flat_map(arcs_of).sorted_unstable().collect();
    let tasks_on = |arc: ArcId| {
        let from_there = by_arc[by_arc.partition_point(|&(other, _)| other < arc)..].iter();
        from_there.take_while(move |&&(other, _)| other == arc).map(|(_, task)| task)
    };
    let mut is_placed = vec![false; tasks.len()];
    let mut stops_of = |(vehicle, sequence): (VehicleId, &Sequence)| {
        let mut refills = sequence.refills.iter().peekable();
        let mut stops = Vec::with_capacity(sequence.streets.len());
        for (step, arc) in sequence.streets.iter().enumerate() {
            let before = refills.peeking_take_while(|refill| refill.after_steps <= step);
            stops.extend(before.map(|refill| PlannedStop::Refill(refill.water_point)));
            let is_free = |&&task: &&StopId| !is_placed[task] && tasks[task.index()].is_open_to(vehicle);
            if let Some(&task) = tasks_on(*arc).find(is_free) {
                is_placed[task] = true;
                stops.push(PlannedStop::Spray(task, u8::from(tasks[task.index()].arcs[0] != *arc)));
            }
        }
        stops.extend(refills.map(|refill| PlannedStop::Refill(refill.water_point)));
        stops
    };
    VehicleId::all(sequences.len()).zip(sequences).map(&mut stops_of).collect()
}

/// What a stop adds to a fingerprint. The direction counts only for a street with a window, since the search leaves
/// the directions of the others open.
#[derive(Clone, Copy)]
pub(crate) struct StopKey(u64);

impl StopKey {
    #[inline]
    pub fn of_stop(stop: StopId, way: Option<u8>) -> Self {
        Self(u64::from(stop.0) << 2 | way.map_or(0, |way| 1 + u64::from(way)))
    }

    #[inline]
    pub fn of_refill(water_point: WaterPointId) -> Self {
        Self(u64::from(water_point.0) << 2 | 3)
    }

    pub(super) fn of_planned(stop: PlannedStop, tasks: &[Task]) -> Self {
        match stop {
            PlannedStop::Spray(task, way) => Self::of_stop(task, tasks[task.index()].window.map(|_| way)),
            PlannedStop::Refill(water_point) => Self::of_refill(water_point),
        }
    }
}

/// The fingerprint of a stretch of a route, with the stops at both of its ends.
#[inline]
pub(crate) fn fingerprint(stops: impl Iterator<Item = StopKey>) -> u64 {
    // Any large odd number serves to mix the bits. This one is 2^64 divided by the golden ratio.
    const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;
    let hash = |(from, to): (StopKey, StopKey)| {
        let mixed = (from.0 << 32 | to.0).wrapping_mul(MIXER);
        let mixed = (mixed ^ mixed >> 32).wrapping_mul(MIXER);
        (mixed ^ mixed >> 32).wrapping_mul(MIXER)
    };
    stops.tuple_windows().map(hash).fold(0, u64::wrapping_add)
}
