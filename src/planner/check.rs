//! Verifies a plan by driving it step by step. Shares no arithmetic with the search.

use rustc_hash::FxHashSet;

use super::{DemandId, Direction, Fault, Figures, Plan, Problem, Refill, Route, Step, Truck};
use crate::network::{LinkId, VehicleState};
use crate::units::{Litres, Metres, Seconds};

const WATER_TOLERANCE: Litres = Litres(0.01);
const TIME_TOLERANCE: Seconds = Seconds(1.0);

/// What driving a plan showed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Audit {
    pub figures: Figures,
    pub balanced: bool,
    pub trucks_used: usize,
    /// By all of those together, without their pauses.
    pub worked: Seconds,
    pub u_turns: usize,
    pub reassigned: usize,
    pub refills: usize,
    /// How often the spray is switched on.
    pub switches: usize,
    pub overlap: Overlap,
    pub sprayed: Metres,
    /// The number of demands that are left out, their length, and the price of that.
    pub unserved: usize,
    pub unserved_length: Metres,
    pub missed_price: Metres,
    pub faults: Vec<Fault>,
    /// One for each route.
    pub timetables: Vec<Timetable>,
}

impl Audit {
    /// What ranks plans that cannot serve every street.
    pub fn objective_with_missed(&self) -> Metres {
        self.figures.objective + self.missed_price
    }
}

/// How far the trucks' areas run into one another.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Overlap {
    /// Over all junctions, the trucks beyond the first that spray up to each.
    pub count: usize,
    /// The route overlap index: about 1 where each truck has a square of its own.
    pub index: f64,
}

impl Overlap {
    fn of(problem: &Problem, plan: &Plan) -> Self {
        // For each junction, this is the last route that has sprayed up to it.
        let mut last_routes = vec![None; problem.network.nodes().len()];
        let mut junctions = 0_usize;
        let mut count = 0;
        for (number, route) in plan.routes.iter().enumerate() {
            let links = route.steps.iter().filter(|step| step.spray).map(|step| problem.network.link(step.arc.link()));
            for junction in links.flat_map(|link| [link.from, link.to]) {
                match last_routes[junction.index()].replace(number as u32) {
                    None => junctions += 1,
                    Some(last) => count += usize::from(last != number as u32),
                }
            }
        }
        let areas = plan.routes.iter().filter(|route| route.steps.iter().any(|step| step.spray)).count();
        let between_squares = ((areas as f64).sqrt() + (junctions as f64).sqrt() - 1.0).powi(2) - junctions as f64;
        Self { count, index: if areas > 1 { count as f64 / between_squares } else { 0.0 } }
    }
}

/// Its times include the truck's pauses.
#[derive(Clone, Debug, Default)]
pub(crate) struct Timetable {
    /// One for each step.
    pub passages: Vec<Passage>,
    /// When each refill begins.
    pub refills: Vec<Seconds>,
    pub home: Seconds,
}

impl Timetable {
    /// The demands that the route serves, in order.
    pub fn demands(&self) -> impl Iterator<Item = DemandId> {
        self.passages.iter().filter_map(|passage| passage.serves)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Passage {
    /// When the truck enters the link.
    pub start: Seconds,
    /// How long it has taken before that to get through the junction, and waited for the street's window to open.
    pub turn: Seconds,
    pub wait: Seconds,
    pub duration: Seconds,
    pub serves: Option<DemandId>,
}

/// A truck part of the way along its route.
struct Drive<'a> {
    truck: &'a Truck,
    /// The links that it has in the plan in force.
    own_links: FxHashSet<LinkId>,
    vehicle_state: VehicleState,
    /// Its working clock.
    clock: Seconds,
    water: Litres,
    least_water: Litres,
    is_spraying: bool,
    has_sprayed_since_refill: bool,
    timetable: Timetable,
}

pub(crate) fn check(problem: &Problem, plan: &Plan) -> Audit {
    let mut checker = Checker::new(problem);
    checker.check_roster(plan);
    let working_times: Vec<Seconds> = plan.routes.iter().filter_map(|route| checker.drive(route)).collect();
    checker.check_unserved(plan);

    let (mut audit, rules) = (checker.audit, &problem.rules);
    let longest = working_times.iter().copied().reduce(Seconds::max).unwrap_or_default();
    audit.overlap = Overlap::of(problem, plan);
    let figures = &mut audit.figures;
    figures.imbalance = longest - working_times.iter().copied().fold(longest, Seconds::min);
    figures.objective += figures.distance
        + figures.lateness_penalty
        + rules.u_turn * audit.u_turns as f64
        + rules.reassign * audit.reassigned as f64
        + rules.switch * audit.switches as f64
        + rules.overlap * audit.overlap.count as f64
        + rules.refill_cost * audit.refills as f64;
    audit.balanced = rules.max_imbalance.is_none_or(|limit| figures.imbalance <= limit + TIME_TOLERANCE);
    audit
}

struct Checker<'a> {
    problem: &'a Problem,
    /// By link and then by direction, the demands that no route has served so far.
    waiting: Vec<[Option<DemandId>; 3]>,
    /// By link, whether some truck has it in the plan in force.
    is_held: Vec<bool>,
    closed: FxHashSet<LinkId>,
    audit: Audit,
}

impl<'a> Checker<'a> {
    fn new(problem: &'a Problem) -> Self {
        let links = problem.network.links().len();
        let mut waiting = vec![[None; 3]; links];
        for (id, demand) in DemandId::all(problem.demands.len()).zip(&problem.demands) {
            waiting[demand.link][demand.direction as usize] = Some(id);
        }
        let mut is_held = vec![false; links];
        problem.trucks.iter().flat_map(|truck| &truck.current).for_each(|arc| is_held[arc.link()] = true);
        Self { problem, waiting, is_held, closed: problem.closed.iter().copied().collect(), audit: Audit::default() }
    }

    fn name(&self, link: LinkId) -> String {
        self.problem.network.link(link).id.clone()
    }

    fn check_roster(&mut self, plan: &Plan) {
        let mut routed = FxHashSet::default();
        for route in plan.routes.iter().filter(|route| !routed.insert(&route.truck)) {
            self.audit.faults.push(Fault::TwoRoutes { truck: route.truck.clone() });
        }
        for truck in self.problem.trucks.iter().filter(|truck| !routed.contains(&truck.id)) {
            self.audit.faults.push(Fault::NoRoute { truck: truck.id.clone() });
        }
    }

    /// Returns the truck's working time, if it counts in the balance.
    fn drive(&mut self, route: &Route) -> Option<Seconds> {
        let (problem, name) = (self.problem, || route.truck.clone());
        let listed = problem.trucks.iter().find(|truck| truck.id == route.truck);
        if listed.is_none() && !problem.trucks.is_empty() {
            self.audit.faults.push(Fault::UnknownTruck { truck: name() });
        }
        let unlisted = Truck::parked(name(), route.depot);
        let truck = listed.unwrap_or(&unlisted);
        if truck.depot != route.depot {
            self.audit.faults.push(Fault::OtherDepot { truck: name() });
        }

        let (ready, water) = (problem.pauses_of(truck).working(truck.ready), problem.water_in(truck));
        let mut drive = Drive {
            truck,
            own_links: truck.current.iter().map(|arc| arc.link()).collect(),
            vehicle_state: problem.start_of(truck),
            clock: ready,
            water,
            least_water: water,
            is_spraying: false,
            has_sprayed_since_refill: false,
            timetable: Timetable { passages: Vec::with_capacity(route.steps.len()), ..Timetable::default() },
        };
        let mut refills = route.refills.iter().peekable();
        for index in 0..=route.steps.len() {
            while let Some(&refill) = refills.next_if(|refill| refill.after_steps == index) {
                self.refill(&mut drive, refill);
            }
            route.steps.get(index).into_iter().for_each(|&step| self.step(&mut drive, step));
        }
        let beyond = |refill: &Refill| Fault::RefillBeyondRoute { truck: name(), after_steps: refill.after_steps };
        self.audit.faults.extend(refills.map(beyond));

        let sprays = route.steps.iter().any(|step| step.spray);
        self.check_homecoming(&drive, route, sprays);
        // A truck that comes home as a pause begins is home before it.
        drive.timetable.home = problem.pauses_of(truck).wall(drive.clock - TIME_TOLERANCE) + TIME_TOLERANCE;
        self.audit.timetables.push(drive.timetable);
        if sprays && !truck.is_under_way() {
            self.audit.figures.objective += problem.rules.truck_cost;
        }
        let works = sprays || truck.is_under_way();
        self.audit.trucks_used += usize::from(works);
        self.audit.worked += if works { drive.clock - ready } else { Seconds::ZERO };
        (works && !truck.spare).then_some(truck.worked + drive.clock - ready)
    }

    fn refill(&mut self, drive: &mut Drive, refill: Refill) {
        let (problem, point) = (self.problem, &self.problem.water_points[refill.water_point]);
        if point.node != drive.vehicle_state.node {
            let node = problem.network.node(drive.vehicle_state.node).id.clone();
            self.audit.faults.push(Fault::NoWaterHere {
                truck: drive.truck.id.clone(),
                node,
                water_point: point.id.clone(),
            });
        }
        drive.timetable.refills.push(problem.pauses_of(drive.truck).wall(drive.clock));
        drive.clock += point.fill_time;
        (drive.water, drive.is_spraying, drive.has_sprayed_since_refill) = (problem.tank_of(drive.truck), false, false);
        self.audit.refills += 1;
    }

    fn step(&mut self, drive: &mut Drive, step: Step) {
        self.check_turn(drive.truck, drive.vehicle_state, step);
        let (problem @ Problem { network, times, .. }, factor) = (self.problem, drive.truck.time_factor);
        let turn = times.turn(network, drive.vehicle_state.arrived_by, step.arc) * factor;
        drive.clock += turn;
        let (length, arrival) = (network.length(step.arc), drive.clock);
        let serves = step.spray.then(|| self.serve(drive.truck, step, &mut drive.clock)).flatten();
        let demand = serves.map(|id| &problem.demands[id]);
        if step.spray {
            drive.water -= demand.map_or(problem.water_along(length), |demand| problem.water_for(demand));
            (drive.least_water, drive.has_sprayed_since_refill) = (drive.least_water.min(drive.water), true);
            let link = step.arc.link();
            self.audit.reassigned += usize::from(self.is_held[link] && !drive.own_links.contains(&link));
            self.audit.sprayed += length;
            self.audit.switches += usize::from(!drive.is_spraying);
        } else {
            self.audit.figures.objective += network.link(step.arc.link()).toll;
        }
        let start = problem.pauses_of(drive.truck).wall(drive.clock);
        let usual = demand.map_or(times.along(network, step.arc.link(), step.spray), |due| problem.time_to_spray(due));
        let duration = usual * factor;
        drive.timetable.passages.push(Passage { start, turn, wait: drive.clock - arrival, duration, serves });
        drive.clock += duration;
        (drive.vehicle_state, drive.is_spraying) = (network.advance(drive.vehicle_state, step.arc), step.spray);
        self.audit.figures.distance += length;
    }

    fn check_homecoming(&mut self, drive: &Drive, route: &Route, sprays: bool) {
        let (problem, faults, name) = (self.problem, &mut self.audit.faults, || route.truck.clone());
        if drive.vehicle_state.node != problem.depots[route.depot].node {
            faults.push(Fault::NotHome { truck: name() });
        }
        if drive.least_water + WATER_TOLERANCE < Litres::ZERO {
            faults.push(Fault::Overdrawn { truck: name(), short: drive.least_water.abs() });
        }
        if problem.rules.end_full && drive.has_sprayed_since_refill {
            faults.push(Fault::NotFull { truck: name() });
        }
        let (pauses, until) = (problem.pauses_of(drive.truck), problem.until_of(drive.truck));
        if let Some(until) = until.filter(|&until| sprays && drive.clock > pauses.working(until) + TIME_TOLERANCE) {
            faults.push(Fault::Overtime { truck: name(), late: pauses.wall(drive.clock) - until });
        }
    }

    fn check_turn(&mut self, truck: &Truck, vehicle_state: VehicleState, Step { arc, .. }: Step) {
        let network = &self.problem.network;
        let names = || (truck.id.clone(), network.link(arc.link()).id.clone());
        if network.tail(arc) != vehicle_state.node {
            let (truck, link) = names();
            self.audit.faults.push(Fault::Jump { truck, node: network.node(vehicle_state.node).id.clone(), link });
        }
        if !network.is_legal(arc) {
            let (truck, link) = names();
            self.audit.faults.push(Fault::WrongWay { truck, link });
        }
        if self.closed.contains(&arc.link()) {
            let (truck, link) = names();
            self.audit.faults.push(Fault::Closed { truck, link });
        }
        if let Some(from) = vehicle_state.arrived_by.filter(|&from| !network.may_turn(from, arc)) {
            let (truck, to) = names();
            self.audit.faults.push(Fault::BannedTurn { truck, from: self.name(from.link()), to });
        }
        if let Some(from) = vehicle_state.arrived_by.filter(|_| network.completes_banned_path(vehicle_state, arc)) {
            let (truck, to) = names();
            self.audit.faults.push(Fault::BannedPath { truck, from: self.name(from.link()), to });
        }
        self.audit.u_turns += usize::from(vehicle_state.arrived_by.is_some_and(|from| network.turns_round(from, arc)));
    }

    /// Ticks off the demand that `step` meets, waiting for its window if need be.
    fn serve(&mut self, truck: &Truck, step: Step, clock: &mut Seconds) -> Option<DemandId> {
        let link = step.arc.link();
        let mut tick_off = |direction: Direction| self.waiting[link][direction as usize].take();
        let Some(id) = tick_off(Direction::of(step.arc)).or_else(|| tick_off(Direction::Either)) else {
            self.audit.faults.push(Fault::NotDue { truck: truck.id.clone(), link: self.name(link) });
            return None;
        };
        let (demand, pauses) = (&self.problem.demands[id], self.problem.pauses_of(truck));
        *clock = clock.max(pauses.working(demand.earliest.unwrap_or_default()));
        self.audit.figures.lateness_penalty += self.problem.lateness_penalty(demand, pauses.wall(*clock));
        self.audit.figures.objective += demand.surcharge;
        Some(id)
    }

    fn check_unserved(&mut self, plan: &Plan) {
        let listed: FxHashSet<_> = plan.unserved.iter().map(|entry| (entry.link, entry.direction)).collect();
        let is_waiting = |(link, direction): (LinkId, Direction)| self.waiting[link][direction as usize].is_some();
        for demand in &self.problem.demands {
            let (key, direction) = ((demand.link, demand.direction), demand.direction);
            if is_waiting(key) && !listed.contains(&key) {
                self.audit.faults.push(Fault::Vanished { link: self.name(demand.link), direction });
            }
        }
        for entry in plan.unserved.iter().filter(|entry| !is_waiting((entry.link, entry.direction))) {
            self.audit.faults.push(Fault::NotUnserved { link: self.name(entry.link), direction: entry.direction });
        }
        for demand in self.waiting.iter().flatten().flatten().map(|&id| &self.problem.demands[id]) {
            self.audit.unserved += 1;
            self.audit.unserved_length += self.problem.network.link(demand.link).length;
            self.audit.missed_price += self.problem.price_of_missing(demand);
        }
    }
}
