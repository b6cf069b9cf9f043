//! A task: one pass of a demand that can be served, with all that the search needs to know of it.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::screening::Servable;
use super::{Clock, Load, Micros, StopId, VehicleId, load_of, micros_of};
use crate::network::routing::{Drive, Port, Ports, Tariff, Ticks};
use crate::network::{ArcId, LinkId};
use crate::planner::{DemandId, Problem};

/// How urgent it is that a task is served. A routine task has 0. One task outweighs all less urgent ones together, so a
/// single sum ranks plans by the urgent streets that they leave out.
pub(crate) type Worth = u128;

/// The arrays have an entry for each of the two directions. A task that has only one repeats it,
/// so that no loop needs to ask.
#[derive(Clone, Debug)]
pub(crate) struct Task {
    pub demand: DemandId,
    pub arcs: [ArcId; 2],
    pub entry: [Port; 2],
    pub exit: [Port; 2],
    pub length: Ticks,
    /// The toll in metres, which a truck saves if it sprays the street and does not merely drive along it.
    pub toll: f64,
    /// The drive along the street, with the spray off and without its toll.
    pub drive: Drive,
    pub load: Load,
    pub spray_time: Micros,
    pub window: Option<Window>,
    /// Whether an earlier plan has done what it could for this street.
    pub is_reviewed: bool,
    pub worth: Worth,
    /// The price of leaving it out, in metres.
    pub prize: f64,
    /// The vehicles that have this street in the plan in force: at most one for each side.
    holders: Option<[VehicleId; 2]>,
    /// Whether the demand names the only trucks that may spray it.
    pub is_pinned: bool,
    pub crew: Crew,
}

/// The vehicles that may spray a street, or use a water point.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Crew(Option<Arc<[bool]>>);

impl Crew {
    /// `members` says for each vehicle whether it is one.
    pub(super) fn of(members: impl IntoIterator<Item = bool>) -> Self {
        Self(Some(members.into_iter().collect()))
    }

    #[inline]
    pub fn includes(&self, vehicle: VehicleId) -> bool {
        self.0.as_ref().is_none_or(|members| members[vehicle.index()])
    }

    pub fn is_everyone(&self) -> bool {
        self.0.is_none()
    }

    /// Whether no more than half of the vehicles belong to it.
    pub fn is_small(&self) -> bool {
        self.0.as_ref().is_some_and(|members| 2 * members.iter().filter(|&&is_in| is_in).count() <= members.len())
    }
}

/// When spraying may begin on a street, in seconds from the problem's time zero.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Window {
    pub earliest: f64,
    pub latest: f64,
    /// The price of lateness, in metres for each squared minute.
    pub weight: f64,
    /// No valid plan begins the street later, because a ban is about to begin there.
    pub last_start: f64,
}

impl Window {
    /// What each second beyond the last start costs, in metres. No valid plan pays it, and it only leads the search back.
    const PRICE_OF_A_BANNED_SECOND: f64 = 100.0;

    /// The penalty, in metres, for starting to spray at this time of day (equation 19).
    #[inline]
    pub fn penalty(&self, start: f64) -> f64 {
        let minutes = (start - self.latest).max(0.0) * (1.0 / 60.0);
        self.weight * minutes * minutes + self.past_last_start(start) * Self::PRICE_OF_A_BANNED_SECOND
    }

    #[inline]
    pub fn past_last_start(&self, start: f64) -> f64 {
        (start - self.last_start).max(0.0)
    }
}

impl Task {
    pub fn is_two_way(&self) -> bool {
        self.arcs[0] != self.arcs[1]
    }

    /// Whether it is pinned, or only a few of the trucks can spray it.
    pub fn is_for_few(&self) -> bool {
        self.is_pinned || self.crew.is_small()
    }

    /// Whether the task has to be begun before a ban comes into force on its street.
    pub fn has_last_start(&self) -> bool {
        self.window.is_some_and(|window| window.last_start.is_finite())
    }

    #[inline]
    pub fn is_open_to(&self, vehicle: VehicleId) -> bool {
        self.crew.includes(vehicle)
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

/// Makes a task of each servable pass. Ports are numbered in `port_order`, so that the distances of tasks that lie near
/// each other are stored near each other.
pub(super) fn compile(
    problem: &Problem,
    clock: &Clock,
    servable: &[Servable],
    port_order: &[StopId],
    ports: &mut Ports,
) -> Vec<Task> {
    let network = &problem.network;
    // An arc that passed the screening is open, and so has a port.
    let mut ports_of = |arc: ArcId| ports.spraying(arc).unwrap_or_default();
    for task in port_order {
        servable[task.index()].1.arcs.into_iter().for_each(|arc| _ = ports_of(arc));
    }
    let holders = holders(problem);
    let worths = worths(problem, servable);
    let mut crews: FxHashMap<&[bool], Crew> = FxHashMap::default();
    (servable.iter().zip(worths))
        .map(|((id, admission), worth)| {
            let id = *id;
            let arcs = admission.arcs;
            let demand = &problem.demands[id];
            let ports = arcs.map(&mut ports_of);
            // Trucks that are not listed are all alike but for their depots, and there are more of them later.
            let members = admission.crew.as_deref().filter(|_| !problem.trucks.is_empty());
            let crew =
                members.map(|members| crews.entry(members).or_insert_with(|| Crew::of(members.to_vec())).clone());
            let window = Window {
                earliest: demand.earliest.unwrap_or_default().0,
                latest: demand.latest.map_or(f64::INFINITY, |latest| latest.0),
                weight: problem.lateness_weight_of(demand),
                last_start: admission.last_start.map_or(f64::INFINITY, |time| time.0),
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
                window: (window.earliest > 0.0 || window.latest.min(window.last_start).is_finite()).then_some(window),
                is_reviewed: demand.is_reviewed,
                worth,
                holders: holders.get(&demand.link).copied(),
                is_pinned: demand.trucks.is_some(),
                crew: crew.unwrap_or_default(),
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

/// Gives each task its [`Worth`], by counting in mixed radix with a digit for each severity. With very many different
/// severities the digits run out. The rest then still rank in order, but no longer above every sum of lower ones.
fn worths(problem: &Problem, servable: &[Servable]) -> Vec<Worth> {
    const LARGEST: Worth = 1 << 100;
    let urgency = |task: usize| problem.demands[servable[task].0].urgency().unwrap_or(-1.0);
    let urgent = (0..servable.len()).filter(|&task| urgency(task) >= 0.0);
    let mildest_first = urgent.sorted_by(|&a, &b| urgency(a).total_cmp(&urgency(b))).collect_vec();
    let mut worths = vec![0; servable.len()];
    let mut worth = 1;
    for tier in mildest_first.chunk_by(|&a, &b| urgency(a) == urgency(b)) {
        tier.iter().for_each(|&task| worths[task] = worth);
        worth = (worth * (tier.len() as Worth + 1)).min(LARGEST).max(worth + 1);
    }
    worths
}
