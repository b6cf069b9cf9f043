//! Decides which trucks can serve each demand, and sets aside the demands that none can, each with its reason.

use std::borrow::Cow;
use std::sync::Arc;

use itertools::Itertools;

use crate::network::{Access, ArcId, NodeId, VehicleState};
use crate::planner::roads::{Reach, Roads};
use crate::planner::{Demand, DemandId, Problem, Reason, Truck, bans};
use crate::units::{Litres, Seconds};

pub(crate) struct Screen<'a> {
    problem: &'a Problem,
    roads: &'a Roads,
    trucks: Cow<'a, [Truck]>,
    squads: Vec<Squad>,
    /// For each truck, the position of its squad.
    squad_of: Vec<usize>,
}

/// The trucks that share a depot, an access and a width of spray.
struct Squad {
    /// The position of one of its trucks, which stands for all.
    first_truck: usize,
    access: Access,
    largest_tank: Litres,
    reach: Arc<Reach>,
}

/// How a demand can be served.
#[derive(Clone)]
pub(crate) struct Admission {
    /// The arcs by which it can be served. A single one stands twice.
    pub arcs: [ArcId; 2],
    /// For each truck, whether it can serve the demand. This is `None` if nothing tells the trucks apart.
    pub(super) crew: Option<Vec<bool>>,
    /// This is set if a ban begins while all of those trucks are still out.
    pub(super) last_start: Option<Seconds>,
}

/// A demand that can be served. It stands once for each of its passes.
pub(super) type Servable = (DemandId, Admission);

impl<'a> Screen<'a> {
    pub fn new(problem: &'a Problem, roads: &'a Roads) -> Self {
        let trucks = problem.trucks_or_one_per_depot();
        let traits =
            |truck: &Truck| (truck.depot, problem.access_of(truck), truck.spray_width.map(|width| width.0.to_bits()));
        let all_traits = trucks.iter().map(traits).collect_vec();
        let mut squads = Vec::new();
        let mut squad_of = vec![0; trucks.len()];
        for own in all_traits.iter().unique() {
            let members = all_traits.iter().positions(|other| other == own).collect_vec();
            members.iter().for_each(|&member| squad_of[member] = squads.len());
            squads.push(Squad::new(&members, own.1.clone(), &trucks, problem, roads));
        }
        Self { problem, roads, trucks, squads, squad_of }
    }

    /// Whether a street may be out of the question for some trucks, because of their kinds, their sprays or a ban.
    fn has_restricted_trucks(&self) -> bool {
        let is_restricted =
            |squad: &Squad| !squad.access.is_unrestricted() || self.trucks[squad.first_truck].spray_width.is_some();
        self.squads.iter().any(is_restricted)
    }

    /// Says how a demand can be served, or why it cannot.
    pub fn admit(&self, demand: &Demand) -> Result<Admission, Reason> {
        if !self.roads.router.is_open(demand.link.arc(true)) {
            return Err(Reason::Closed);
        }
        if demand.trucks.is_some() && !self.trucks.iter().any(|truck| demand.is_open_to(&truck.id)) {
            return Err(Reason::NoTruck);
        }
        let able = || self.squads.iter().filter(|squad| self.is_able(squad, demand));
        let mut usable = self.arcs_of(demand).filter(|&arc| able().any(|squad| squad.reach.arcs[arc]));
        let first = usable.next().ok_or_else(|| self.why_out_of_reach(demand))?;
        let arcs = [first, usable.next().unwrap_or(first)];
        if able().all(|squad| self.problem.water_for(demand) > squad.largest_tank) {
            return Err(Reason::ExceedsTank);
        }

        let is_for_all =
            demand.trucks.is_none() && (!self.has_restricted_trucks() || able().count() == self.squads.len());
        let crew = || (0..self.trucks.len()).map(|truck| self.can_serve(truck, demand)).collect_vec();
        let mut admission = Admission { arcs, crew: (!is_for_all).then(crew), last_start: None };
        if admission.crew.as_ref().is_some_and(|crew| !crew.contains(&true)) {
            return Err(Reason::NoTruck);
        }
        if self.problem.rules.has_bans_on(demand.link, &self.problem.network) {
            self.keep_clear_of_bans(demand, &mut admission)?;
        }
        Ok(admission)
    }

    /// Whether the truck with this position may spray a street, at some time.
    pub fn can_serve(&self, truck: usize, demand: &Demand) -> bool {
        // Where all trucks have the same roads, the distances show well enough which of them get there.
        let is_able = !self.has_restricted_trucks() || self.is_able(&self.squads[self.squad_of[truck]], demand);
        is_able && demand.is_open_to(&self.trucks[truck].id)
    }

    fn is_able(&self, squad: &Squad, demand: &Demand) -> bool {
        demand.is_covered_by(self.trucks[squad.first_truck].spray_width)
            && self.arcs_of(demand).any(|arc| squad.reach.arcs[arc])
    }

    fn arcs_of(&self, demand: &Demand) -> impl Iterator<Item = ArcId> {
        self.problem.network.arcs_of(demand.link).filter(|&arc| demand.direction.admits(arc))
    }

    fn why_out_of_reach(&self, demand: &Demand) -> Reason {
        let would_reach = |squad: &Squad, access: &Access| {
            let reach = self.roads.round_trips_from(self.problem.home_of(&self.trucks[squad.first_truck]), access);
            self.arcs_of(demand).any(|arc| reach.arcs[arc])
        };
        let is_held_by_bans = |squad: &Squad| {
            let covers_it = demand.is_covered_by(self.trucks[squad.first_truck].spray_width);
            covers_it && !squad.access.bans.is_empty() && would_reach(squad, &Access::of_kind(squad.access.kind))
        };
        if self.squads.iter().any(is_held_by_bans) {
            Reason::Banned
        } else if self.squads.iter().any(|squad| would_reach(squad, &Access::default())) {
            Reason::NoTruck
        } else {
            Reason::Unreachable
        }
    }

    /// Leaves a street with bans to the trucks that are home before the next one begins. With no such truck, it has to be
    /// begun by a last start.
    fn keep_clear_of_bans(&self, demand: &Demand, admission: &mut Admission) -> Result<(), Reason> {
        let Problem { network, rules, .. } = self.problem;
        // It is `None` for a truck that cannot spray the street, and infinite for one that need not hurry.
        let last_start_of = |(position, truck): (usize, &Truck)| {
            let from = truck.ready.max(demand.earliest.unwrap_or(truck.ready));
            let gap = rules.gaps_between_bans(demand.link, truck, network, from).into_iter().next()?;
            let last_start = match gap.end >= rules.time_on_the_road(truck).end {
                true => Seconds(f64::INFINITY),
                false => gap.end - bans::MARGIN - self.problem.time_to_spray(demand) * truck.time_factor,
            };
            let is_in_the_crew = admission.crew.as_ref().is_none_or(|crew| crew[position]);
            let is_on_shift = self.problem.until_of(truck).is_none_or(|until| from < until);
            (is_in_the_crew && is_on_shift && gap.start == from && from <= last_start).then_some(last_start)
        };
        let last_starts = self.trucks.iter().enumerate().map(last_start_of).collect_vec();
        let latest = last_starts.iter().flatten().copied().reduce(Seconds::max).ok_or(Reason::Banned)?;
        let is_hurried = latest.0.is_finite();
        let has_time = |last_start: &Option<Seconds>| last_start.is_some_and(|time| is_hurried || time == latest);
        admission.crew = Some(last_starts.iter().map(has_time).collect_vec()).filter(|crew| crew.contains(&false));
        admission.last_start = last_starts.into_iter().flatten().reduce(Seconds::min).filter(|_| is_hurried);
        Ok(())
    }

    pub(super) fn sort_demands(&self) -> (Vec<Servable>, Vec<(DemandId, Reason)>) {
        let mut servable = Vec::with_capacity(self.problem.demands.len());
        let mut unservable = Vec::new();
        for (id, demand) in DemandId::all(self.problem.demands.len()).zip(&self.problem.demands) {
            match self.admit(demand) {
                Ok(admission) => servable.extend(std::iter::repeat_n((id, admission), demand.count.into())),
                Err(reason) => unservable.push((id, reason)),
            }
        }
        (servable, unservable)
    }

    /// Whether some truck with this access can drive to a junction, and home from there.
    pub(super) fn reaches(&self, junction: NodeId, access: &Access) -> bool {
        let network = &self.problem.network;
        let arcs = || network.leaving(junction).iter().chain(network.entering(junction));
        let mut squads = self.squads.iter().filter(|squad| squad.access == *access);
        squads.any(|squad| arcs().any(|&arc| squad.reach.arcs[arc]))
    }
}

impl Squad {
    /// `members` must not be empty.
    fn new(members: &[usize], access: Access, trucks: &[Truck], problem: &Problem, roads: &Roads) -> Self {
        let first_truck = members[0];
        let home = problem.home_of(&trucks[first_truck]);
        let members = || members.iter().map(|&member| &trucks[member]);
        let tanks = members().map(|truck| problem.tank_of(truck).max(problem.water_in(truck)));

        // A truck is nearly always on a round trip from its depot, and then it reaches just what those do.
        let round_trips = roads.round_trips_from(home, &access);
        let is_on_one = |start: &VehicleState| match start.arrived_by {
            Some(_) => round_trips.vehicle_states[problem.network.index_of(*start)],
            None => start.node == home,
        };
        let starts = members().map(|truck| problem.start_of(truck)).collect_vec();
        let reach =
            if starts.iter().all(is_on_one) { round_trips } else { Arc::new(roads.reach(&starts, home, &access)) };
        Self { first_truck, access, largest_tank: tanks.fold(Litres::ZERO, Litres::max), reach }
    }
}

impl Problem {
    /// For each demand, whether bans keep every truck from it.
    pub(crate) fn banned_demands(&self) -> Vec<bool> {
        let roads = Roads::new(self, &self.router());
        let screen = Screen::new(self, &roads);
        self.demands.iter().map(|demand| screen.admit(demand).is_err_and(|reason| reason == Reason::Banned)).collect()
    }
}
