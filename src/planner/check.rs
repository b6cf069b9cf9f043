//! Verifies a plan by driving it step by step. Shares no arithmetic with the search.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{DemandId, Direction, Fault, Figures, Pauses, Plan, Problem, Refill, Route, Step, Truck, Unserved};
use crate::network::{Kind, LinkId, VehicleState};
use crate::units::{Litres, Metres, Seconds};

/// A route may overdraw its tank by this much, to allow for rounding.
const WATER_TOLERANCE: Litres = Litres(0.01);
/// A time may be off by this much before it breaks a rule, to allow for rounding.
const TIME_TOLERANCE: Seconds = Seconds(1.0);

/// What driving a plan showed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Audit {
    pub figures: Figures,
    pub balanced: bool,
    pub trucks_used: usize,
    /// The working time of all those trucks together, without their pauses and the time before they leave.
    pub worked: Seconds,
    pub u_turns: usize,
    pub reassigned: usize,
    pub refills: usize,
    /// How often the spray is switched on.
    pub switches: usize,
    pub overlap: Overlap,
    pub sprayed: Metres,
    /// The number of demands that are left out in whole or in part.
    pub unserved: usize,
    /// The length of the passes that the unserved demands lack.
    pub unserved_length: Metres,
    /// The price of leaving those passes out.
    pub missed_price: Metres,
    /// How many passes each unserved demand lacks, where that is more than one.
    passes_left: FxHashMap<(LinkId, Direction), u8>,
    pub faults: Vec<Fault>,
    /// The timetables and the findings are in the order of the plan's routes.
    pub timetables: Vec<Arc<Timetable>>,
    pub findings: Vec<Findings>,
}

/// What driving one route showed, apart from its timetable.
#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    distance: Metres,
    lateness_penalty: Metres,
    /// Tolls, surcharges, and the prices of waiting and of sending the truck.
    other_prices: Metres,
    u_turns: usize,
    reassigned: usize,
    refills: usize,
    switches: usize,
    sprayed: Metres,
    /// The time from its start to its depot, if the truck works.
    worked: Option<Seconds>,
    /// Its whole working time, if that counts in the balance.
    balanced_time: Option<Seconds>,
    faults: Vec<Fault>,
}

impl Audit {
    /// Returns the objective with the price of what is left out. It ranks plans that cannot serve every street.
    pub fn objective_with_missed(&self) -> Metres {
        self.figures.objective + self.missed_price
    }

    /// The length of the passes that an unserved demand lacks.
    pub fn length_left(&self, entry: &Unserved, problem: &Problem) -> Metres {
        let passes = self.passes_left.get(&(entry.link, entry.direction)).copied().unwrap_or(1);
        problem.network.link(entry.link).length * f64::from(passes)
    }

    fn add_route(&mut self, timetable: Arc<Timetable>, route: Findings) {
        self.figures.distance += route.distance;
        self.figures.lateness_penalty += route.lateness_penalty;
        self.figures.objective += route.other_prices;
        self.u_turns += route.u_turns;
        self.reassigned += route.reassigned;
        self.refills += route.refills;
        self.switches += route.switches;
        self.sprayed += route.sprayed;
        self.trucks_used += usize::from(route.worked.is_some());
        self.worked += route.worked.unwrap_or_default();
        self.faults.extend(route.faults.iter().cloned());
        self.timetables.push(timetable);
        self.findings.push(route);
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
            let sprayed = route.steps.iter().filter(|step| step.spray);
            for junction in sprayed.flat_map(|step| [problem.network.tail(step.arc), problem.network.head(step.arc)]) {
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

/// When a truck does each step of its route. The times include the truck's pauses.
#[derive(Clone, Debug, Default)]
pub(crate) struct Timetable {
    /// There is one passage for each step of the route.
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

    /// Moves the wait before the last passage so far to the depot, and so puts off all that comes before that passage.
    fn leave_later(&mut self, wait: Seconds, pauses: &Pauses) {
        let [before @ .., street] = self.passages.as_mut_slice() else { return };
        let Some(leaves) = before.first().map(|first| first.start).filter(|_| wait > Seconds::ZERO) else { return };
        let put_off = |time: &mut Seconds| *time = pauses.wall(pauses.working(*time) + wait);
        before.iter_mut().for_each(|passage| put_off(&mut passage.start));
        self.refills.iter_mut().filter(|begins| **begins > leaves).for_each(put_off);
        before[0].wait = std::mem::take(&mut street.wait);
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Passage {
    /// When the truck enters the link.
    pub start: Seconds,
    /// How long the truck has taken before `start` to get through the junction.
    pub turn: Seconds,
    /// How long the truck has waited before `start` for a street's window to open. A truck that may leave later waits
    /// before its first step, and not at its first street.
    pub wait: Seconds,
    pub duration: Seconds,
    pub serves: Option<DemandId>,
}

/// A truck part of the way along its route.
struct TruckState<'a> {
    truck: &'a Truck,
    kind: Kind,
    /// The links that the truck sprays in the plan in force.
    own_links: FxHashSet<LinkId>,
    vehicle_state: VehicleState,
    /// The time on the truck's working clock, which stops in its pauses.
    clock: Seconds,
    water: Litres,
    least_water: Litres,
    is_spraying: bool,
    has_sprayed_since_refill: bool,
    /// Whether it has sprayed nothing so far, and has not set out before its route.
    may_leave_later: bool,
    /// How long the truck has waited at its depot.
    put_off: Seconds,
    /// How long the truck has waited on its way.
    waited: Seconds,
    timetable: Timetable,
}

/// Drives every route of `plan`, and returns the plan's figures and faults.
pub(crate) fn check(problem: &Problem, plan: &Plan) -> Audit {
    check_routes(problem, plan, |_| None)
}

/// Checks a plan that differs from that of an `earlier` audit only in the routes that have `changed`. The other routes
/// are not driven again, unless they had a fault.
pub(super) fn check_again(problem: &Problem, plan: &Plan, earlier: &Audit, changed: &[usize]) -> Audit {
    let is_sound = |route: usize| !changed.contains(&route) && earlier.findings[route].faults.is_empty();
    check_routes(problem, plan, |route| is_sound(route).then(|| (&earlier.timetables[route], &earlier.findings[route])))
}

fn check_routes<'a>(
    problem: &Problem,
    plan: &Plan,
    known: impl Fn(usize) -> Option<(&'a Arc<Timetable>, &'a Findings)>,
) -> Audit {
    let mut checker = Checker::new(problem);
    checker.check_roster(plan);
    for (timetable, _) in (0..plan.routes.len()).filter_map(&known) {
        timetable.demands().for_each(|id| checker.tick_off(id));
    }
    for (index, route) in plan.routes.iter().enumerate() {
        let (timetable, findings) = match known(index) {
            Some((timetable, findings)) => (timetable.clone(), findings.clone()),
            None => checker.drive(route),
        };
        checker.audit.add_route(timetable, findings);
    }
    checker.check_unserved(plan);

    let mut audit = checker.audit;
    let rules = &problem.rules;
    let working_times: Vec<Seconds> = audit.findings.iter().filter_map(|route| route.balanced_time).collect();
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
    /// By link and then by direction, the demands that still lack a pass.
    waiting: Vec<[Option<DemandId>; 3]>,
    /// How many passes each demand lacks.
    passes_left: Vec<u8>,
    /// By link, whether some truck has it in the plan in force.
    is_held: Vec<bool>,
    closed: FxHashSet<LinkId>,
    /// The findings of the route that is being driven.
    route: Findings,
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
        Self {
            problem,
            waiting,
            passes_left: problem.demands.iter().map(|demand| demand.count).collect(),
            is_held,
            closed: problem.closed.iter().copied().collect(),
            route: Findings::default(),
            audit: Audit::default(),
        }
    }

    fn name(&self, link: LinkId) -> String {
        self.problem.network.link(link).id.clone()
    }

    /// Checks that every listed truck has a route, and that no truck has two.
    fn check_roster(&mut self, plan: &Plan) {
        let mut routed = FxHashSet::default();
        for route in plan.routes.iter().filter(|route| !routed.insert(&route.truck)) {
            self.audit.faults.push(Fault::TwoRoutes { truck: route.truck.clone() });
        }
        for truck in self.problem.trucks.iter().filter(|truck| !routed.contains(&truck.id)) {
            self.audit.faults.push(Fault::NoRoute { truck: truck.id.clone() });
        }
    }

    /// Counts one pass of a demand as done.
    fn tick_off(&mut self, id: DemandId) {
        self.passes_left[id] = self.passes_left[id].saturating_sub(1);
        if self.passes_left[id] == 0 {
            let demand = &self.problem.demands[id];
            self.waiting[demand.link][demand.direction as usize] = None;
        }
    }

    fn drive(&mut self, route: &Route) -> (Arc<Timetable>, Findings) {
        let problem = self.problem;
        let name = || route.truck.clone();
        let listed = problem.trucks.iter().find(|truck| truck.id == route.truck);
        if listed.is_none() && !problem.trucks.is_empty() {
            self.route.faults.push(Fault::UnknownTruck { truck: name() });
        }
        let unlisted = Truck::parked(name(), route.depot);
        let truck = listed.unwrap_or(&unlisted);
        if truck.depot != route.depot {
            self.route.faults.push(Fault::OtherDepot { truck: name() });
        }

        let ready = problem.pauses_of(truck).working(truck.ready);
        let water = problem.water_in(truck);
        let mut drive = TruckState {
            truck,
            kind: problem.network.kind(truck.kind.as_deref()),
            own_links: truck.current.iter().map(|arc| arc.link()).collect(),
            vehicle_state: problem.start_of(truck),
            clock: ready,
            water,
            least_water: water,
            is_spraying: false,
            has_sprayed_since_refill: false,
            may_leave_later: problem.may_leave_later(truck),
            put_off: Seconds::ZERO,
            waited: Seconds::ZERO,
            timetable: Timetable { passages: Vec::with_capacity(route.steps.len()), ..Timetable::default() },
        };
        let mut refills = route.refills.iter().peekable();
        for index in 0..=route.steps.len() {
            while let Some(&refill) = refills.next_if(|refill| refill.after_steps == index) {
                self.refill(&mut drive, refill);
            }
            if let Some(&step) = route.steps.get(index) {
                self.step(&mut drive, step);
            }
        }
        let beyond = |refill: &Refill| Fault::RefillBeyondRoute { truck: name(), after_steps: refill.after_steps };
        self.route.faults.extend(refills.map(beyond));

        let sprays = route.steps.iter().any(|step| step.spray);
        self.check_homecoming(&drive, route, sprays);
        self.check_bans(&drive, route, sprays);
        // A truck that comes home as a pause begins is home before it.
        drive.timetable.home = problem.pauses_of(truck).wall(drive.clock - TIME_TOLERANCE) + TIME_TOLERANCE;
        if sprays && !truck.is_under_way() {
            self.route.other_prices += problem.rules.truck_cost;
        }
        let works = sprays || truck.is_under_way();
        let worked = drive.clock - ready - drive.put_off;
        let idle = if problem.rules.wait.is_some() { drive.waited } else { Seconds::ZERO };
        self.route.other_prices += problem.rules.wait.unwrap_or_default() * idle.minutes();
        self.route.worked = works.then_some(worked);
        self.route.balanced_time = (works && !truck.spare).then_some(truck.worked + worked - idle);
        (Arc::new(drive.timetable), std::mem::take(&mut self.route))
    }

    fn refill(&mut self, drive: &mut TruckState, refill: Refill) {
        let problem = self.problem;
        let point = &self.problem.water_points[refill.water_point];
        if point.node != drive.vehicle_state.node {
            let node = problem.network.node(drive.vehicle_state.node).id.clone();
            self.route.faults.push(Fault::NoWaterHere {
                truck: drive.truck.id.clone(),
                node,
                water_point: point.id.clone(),
            });
        }
        if !point.is_open_to(&drive.truck.id) {
            let truck = drive.truck.id.clone();
            let water_point = point.id.clone();
            self.route.faults.push(Fault::WaterForOthers { truck, water_point });
        }
        drive.timetable.refills.push(problem.pauses_of(drive.truck).wall(drive.clock));
        drive.clock += point.fill_time;
        drive.water = problem.tank_of(drive.truck);
        drive.is_spraying = false;
        drive.has_sprayed_since_refill = false;
        self.route.refills += 1;
    }

    fn step(&mut self, drive: &mut TruckState, step: Step) {
        self.check_turn(drive, step);
        let problem = self.problem;
        let Problem { network, times, .. } = problem;
        let factor = drive.truck.time_factor;
        let turn = times.turn(network, drive.vehicle_state.arrived_by, step.arc) * factor;
        drive.clock += turn;
        let length = network.length(step.arc);
        let arrival = drive.clock;
        let serves = step.spray.then(|| self.serve(drive.truck, step, &mut drive.clock)).flatten();
        let demand = serves.map(|id| &problem.demands[id]);
        if step.spray {
            drive.water -= demand.map_or(problem.water_along(length), |demand| problem.water_for(demand));
            drive.least_water = drive.least_water.min(drive.water);
            drive.has_sprayed_since_refill = true;
            let link = step.arc.link();
            self.route.reassigned += usize::from(self.is_held[link] && !drive.own_links.contains(&link));
            self.route.sprayed += length;
            self.route.switches += usize::from(!drive.is_spraying);
        } else {
            self.route.other_prices += network.toll(step.arc);
        }
        let start = problem.pauses_of(drive.truck).wall(drive.clock);
        let usual =
            demand.map_or_else(|| times.along(network, step.arc.link(), step.spray), |due| problem.time_to_spray(due));
        let duration = usual * factor;
        let wait = drive.clock - arrival;
        drive.timetable.passages.push(Passage { start, turn, wait, duration, serves });
        if step.spray && std::mem::take(&mut drive.may_leave_later) {
            drive.put_off = wait;
            drive.timetable.leave_later(wait, problem.pauses_of(drive.truck));
        } else {
            drive.waited += wait;
        }
        drive.clock += duration;
        drive.vehicle_state = network.advance(drive.vehicle_state, step.arc);
        drive.is_spraying = step.spray;
        self.route.distance += length;
    }

    fn check_homecoming(&mut self, drive: &TruckState, route: &Route, sprays: bool) {
        let problem = self.problem;
        let faults = &mut self.route.faults;
        let name = || route.truck.clone();
        if drive.vehicle_state.node != problem.depots[route.depot].node {
            faults.push(Fault::NotHome { truck: name() });
        }
        if drive.least_water + WATER_TOLERANCE < Litres::ZERO {
            faults.push(Fault::Overdrawn { truck: name(), short: drive.least_water.abs() });
        }
        if problem.rules.end_full && drive.has_sprayed_since_refill {
            faults.push(Fault::NotFull { truck: name() });
        }
        let pauses = problem.pauses_of(drive.truck);
        let until = problem.until_of(drive.truck);
        if let Some(until) = until.filter(|&until| sprays && drive.clock > pauses.working(until) + TIME_TOLERANCE) {
            faults.push(Fault::Overtime { truck: name(), late: pauses.wall(drive.clock) - until });
        }
    }

    fn check_bans(&mut self, drive: &TruckState, route: &Route, sprays: bool) {
        let Problem { network, rules, .. } = self.problem;
        // A truck that sprays nothing may be home at any time, so no planner can know which bans it will meet by then.
        let judged_until = if sprays { Seconds(f64::INFINITY) } else { rules.time_on_the_road(drive.truck).end };
        for (step, passage) in route.steps.iter().zip(&drive.timetable.passages) {
            let link = step.arc.link();
            if !rules.has_bans_on(link, network) || passage.start >= judged_until {
                continue;
            }
            let leaves = (passage.start + passage.duration).min(judged_until);
            let on_the_link = passage.start + TIME_TOLERANCE..leaves - TIME_TOLERANCE;
            if let Some(ban) =
                rules.bans_on(link, drive.truck, network).find(|ban| ban.is_in_force_within(&on_the_link))
            {
                let truck = route.truck.clone();
                let link = self.name(link);
                let ban = ban.id.clone();
                self.route.faults.push(Fault::Banned { truck, link, ban, time: passage.start });
            }
        }
    }

    fn check_turn(&mut self, &TruckState { truck, kind, vehicle_state, .. }: &TruckState, Step { arc, .. }: Step) {
        let network = &self.problem.network;
        let names = || (truck.id.clone(), network.link(arc.link()).id.clone());
        if network.tail(arc) != vehicle_state.node {
            let (truck, link) = names();
            self.route.faults.push(Fault::Jump { truck, node: network.node(vehicle_state.node).id.clone(), link });
        }
        if !network.is_legal(arc) {
            let (truck, link) = names();
            self.route.faults.push(Fault::WrongWay { truck, link });
        }
        if self.closed.contains(&arc.link()) {
            let (truck, link) = names();
            self.route.faults.push(Fault::Closed { truck, link });
        }
        if !network.admits(kind, arc.link()) {
            let (truck, link) = names();
            self.route.faults.push(Fault::ClosedToItsKind { truck, link });
        }
        if let Some(from) = vehicle_state.arrived_by.filter(|&from| !network.may_turn(from, arc)) {
            let (truck, to) = names();
            self.route.faults.push(Fault::BannedTurn { truck, from: self.name(from.link()), to });
        }
        if let Some(from) = vehicle_state.arrived_by.filter(|_| network.completes_banned_path(vehicle_state, arc)) {
            let (truck, to) = names();
            self.route.faults.push(Fault::BannedPath { truck, from: self.name(from.link()), to });
        }
        self.route.u_turns += usize::from(vehicle_state.arrived_by.is_some_and(|from| network.turns_round(from, arc)));
    }

    /// Ticks off the demand that `step` meets, waiting for its window if need be.
    fn serve(&mut self, truck: &Truck, step: Step, clock: &mut Seconds) -> Option<DemandId> {
        let link = step.arc.link();
        let waiting = |direction: Direction| self.waiting[link][direction as usize];
        let Some(id) = waiting(Direction::of(step.arc)).or_else(|| waiting(Direction::Either)) else {
            self.route.faults.push(Fault::NotDue { truck: truck.id.clone(), link: self.name(link) });
            return None;
        };
        self.tick_off(id);
        let demand = &self.problem.demands[id];
        let pauses = self.problem.pauses_of(truck);
        if !demand.is_covered_by(truck.spray_width) {
            self.route.faults.push(Fault::SprayTooNarrow { truck: truck.id.clone(), link: self.name(link) });
        }
        if !demand.is_open_to(&truck.id) {
            self.route.faults.push(Fault::ForOtherTrucks { truck: truck.id.clone(), link: self.name(link) });
        }
        *clock = clock.max(pauses.working(demand.earliest.unwrap_or_default()));
        self.route.lateness_penalty += self.problem.lateness_penalty(demand, pauses.wall(*clock));
        self.route.other_prices += demand.surcharge;
        Some(id)
    }

    fn check_unserved(&mut self, plan: &Plan) {
        let listed: FxHashSet<_> = plan.unserved.iter().map(|entry| (entry.link, entry.direction)).collect();
        let is_waiting = |(link, direction): (LinkId, Direction)| self.waiting[link][direction as usize].is_some();
        for demand in &self.problem.demands {
            let key = (demand.link, demand.direction);
            let direction = demand.direction;
            if is_waiting(key) && !listed.contains(&key) {
                self.audit.faults.push(Fault::Vanished { link: self.name(demand.link), direction });
            }
        }
        for entry in plan.unserved.iter().filter(|entry| !is_waiting((entry.link, entry.direction))) {
            self.audit.faults.push(Fault::NotUnserved { link: self.name(entry.link), direction: entry.direction });
        }
        for &id in self.waiting.iter().flatten().flatten() {
            let demand = &self.problem.demands[id];
            let passes = self.passes_left[id];
            self.audit.unserved += 1;
            self.audit.unserved_length += self.problem.network.link(demand.link).length * f64::from(passes);
            self.audit.missed_price += self.problem.price_of_missing(demand) * f64::from(passes);
            if passes > 1 {
                self.audit.passes_left.insert((demand.link, demand.direction), passes);
            }
        }
    }
}
