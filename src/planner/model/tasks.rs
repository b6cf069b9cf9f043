//! A task: a demand that can be served, with all that the search needs to know of it.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Clock, Load, Micros, StopId, VehicleId, load_of, micros_of};
use crate::network::routing::{Drive, Port, Ports, Tariff, Ticks};
use crate::network::{ArcId, LinkId};
use crate::planner::{DemandId, Problem};

/// How urgent it is that a task is served; nothing for a routine one. One task outweighs all that are
/// less urgent together, so a single sum ranks plans by the urgent streets that they leave out.
pub(crate) type Worth = u128;

/// A demand and the directions in which it can be served; one direction only stands twice.
pub(super) type Servable = (DemandId, [ArcId; 2]);

/// The arrays have an entry for each of the two directions. A task that has only one repeats it,
/// so that no loop needs to ask.
#[derive(Clone, Debug)]
pub(crate) struct Task {
    pub demand: DemandId,
    pub arcs: [ArcId; 2],
    pub entry: [Port; 2],
    pub exit: [Port; 2],
    pub length: Ticks,
    /// What a truck that drives along it anyway saves by spraying it, in metres.
    pub toll: f64,
    /// Along it, with the spray off and without its toll.
    pub drive: Drive,
    pub load: Load,
    pub spray_time: Micros,
    pub window: Option<Window>,
    pub is_reviewed: bool,
    pub worth: Worth,
    /// The price of leaving it out, in metres.
    pub prize: f64,
    /// The vehicles that have this street in the plan in force: at most one for each side.
    holders: Option<[VehicleId; 2]>,
    /// If it is pinned, this says for each vehicle whether it may spray it.
    crew: Option<Arc<[bool]>>,
}

/// In seconds from the problem's time zero.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Window {
    pub earliest: f64,
    pub latest: f64,
    /// Metres for each squared minute of lateness.
    pub weight: f64,
}

impl Window {
    /// The penalty, in metres, for starting to spray at this time of day (equation 19).
    #[inline]
    pub fn penalty(&self, start: f64) -> f64 {
        let minutes = (start - self.latest).max(0.0) * (1.0 / 60.0);
        self.weight * minutes * minutes
    }
}

impl Task {
    pub fn is_two_way(&self) -> bool {
        self.arcs[0] != self.arcs[1]
    }

    pub fn is_pinned(&self) -> bool {
        self.crew.is_some()
    }

    #[inline]
    pub fn is_open_to(&self, vehicle: VehicleId) -> bool {
        self.crew.as_ref().is_none_or(|crew| crew[vehicle.index()])
    }

    /// Whether the plan in force sprays this street.
    pub fn is_held(&self) -> bool {
        self.holders.is_some()
    }

    /// Whether giving this task to `vehicle` takes it away from another.
    #[inline]
    pub fn is_reassigned_to(&self, vehicle: VehicleId) -> bool {
        self.holders.is_some_and(|holders| !holders.contains(&vehicle))
    }
}

/// Tasks that follow each other in `port_order` get ports that do.
pub(super) fn compile(
    (problem, clock): (&Problem, &Clock),
    servable: &[Servable],
    port_order: &[StopId],
    ports: &mut Ports,
) -> Vec<Task> {
    let network = &problem.network;
    // An arc that passed the screening is open, and so has a port.
    let mut ports_of = |arc: ArcId| ports.spraying(arc).unwrap_or_default();
    for task in port_order {
        servable[task.index()].1.into_iter().for_each(|arc| _ = ports_of(arc));
    }
    let (holders, worths) = (holders(problem), worths(problem, servable));
    let mut crews: FxHashMap<&[String], Arc<[bool]>> = FxHashMap::default();
    let crew_of = |ids: &[String]| problem.trucks.iter().map(|truck| ids.contains(&truck.id)).collect();
    (servable.iter().zip(worths))
        .map(|(&(id, arcs), worth)| {
            let (demand, ports) = (&problem.demands[id], arcs.map(&mut ports_of));
            let window = Window {
                earliest: demand.earliest.unwrap_or_default().0,
                latest: demand.latest.map_or(f64::INFINITY, |latest| latest.0),
                weight: problem.lateness_weight_of(demand),
            };
            Task {
                demand: id,
                arcs,
                entry: ports.map(|(entry, _)| entry),
                exit: ports.map(|(_, exit)| exit),
                length: Tariff::ticks(network.link(demand.link).length),
                toll: network.link(demand.link).toll.0,
                drive: clock.drive(problem, demand.link),
                load: load_of(problem.water_for(demand)),
                spray_time: micros_of(problem.time_to_spray(demand)),
                prize: problem.price_of_missing(demand).0,
                window: (window.earliest > 0.0 || window.latest.is_finite()).then_some(window),
                is_reviewed: demand.is_reviewed,
                worth,
                holders: holders.get(&demand.link).copied(),
                crew: demand.trucks.as_deref().map(|ids| crews.entry(ids).or_insert_with(|| crew_of(ids)).clone()),
            }
        })
        .collect()
}

fn holders(problem: &Problem) -> FxHashMap<LinkId, [VehicleId; 2]> {
    let mut holders = FxHashMap::default();
    for (vehicle, truck) in VehicleId::all(problem.trucks.len()).zip(&problem.trucks) {
        for arc in &truck.current {
            holders.entry(arc.link()).or_insert([vehicle; 2])[1] = vehicle;
        }
    }
    holders
}

/// Counts in mixed radix, with a digit for each severity. Past some hundred different severities
/// the digits run out, and the rest still rank in order, but no longer above every sum of lower ones.
fn worths(problem: &Problem, servable: &[Servable]) -> Vec<Worth> {
    const LARGEST: Worth = 1 << 100;
    let urgency = |task: usize| problem.demands[servable[task].0].urgency().unwrap_or(-1.0);
    let urgent = (0..servable.len()).filter(|&task| urgency(task) >= 0.0);
    let mildest_first = urgent.sorted_by(|&a, &b| urgency(a).total_cmp(&urgency(b))).collect_vec();
    let (mut worths, mut worth) = (vec![0; servable.len()], 1);
    for tier in mildest_first.chunk_by(|&a, &b| urgency(a) == urgency(b)) {
        tier.iter().for_each(|&task| worths[task] = worth);
        worth = (worth * (tier.len() as Worth + 1)).min(LARGEST).max(worth + 1);
    }
    worths
}
