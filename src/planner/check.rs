//! Verifies a plan by driving it step by step. Shares no arithmetic with the search.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{DemandId, Direction, Fault, Figures, Plan, Problem, Route, Step, Truck};
use crate::network::{LinkId, Stance};
use crate::units::{Litres, Metres, Seconds};

const WATER_TOLERANCE: Litres = Litres(0.01);
const BALANCE_TOLERANCE: Seconds = Seconds(1.0);

/// What driving a plan showed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Audit {
    pub figures: Figures,
    pub balanced: bool,
    pub trucks_used: usize,
    pub u_turns: usize,
    pub reassigned: usize,
    pub unserved: usize,
    pub faults: Vec<Fault>,
    /// For each route, one entry for each step.
    pub timetables: Vec<Vec<Passage>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Passage {
    /// When the truck enters the link.
    pub start: Seconds,
    pub serves: Option<DemandId>,
}

pub(crate) fn check(problem: &Problem, plan: &Plan) -> Audit {
    let mut checker = Checker::new(problem);
    checker.check_roster(plan);
    let working_times: Vec<Seconds> = plan.routes.iter().filter_map(|route| checker.drive(route)).collect();
    checker.check_unserved(plan);

    let (mut audit, rules) = (checker.audit, &problem.rules);
    let longest = working_times.iter().copied().reduce(Seconds::max).unwrap_or_default();
    let figures = &mut audit.figures;
    figures.imbalance = longest - working_times.iter().copied().fold(longest, Seconds::min);
    figures.objective += figures.distance
        + figures.lateness_penalty
        + rules.u_turn * audit.u_turns as f64
        + rules.reassign * audit.reassigned as f64;
    audit.balanced = rules.max_imbalance.is_none_or(|limit| figures.imbalance <= limit + BALANCE_TOLERANCE);
    audit
}

struct Checker<'a> {
    problem: &'a Problem,
    waiting: FxHashMap<(LinkId, Direction), DemandId>,
    /// The trucks that have each link in the plan in force.
    holders: FxHashMap<LinkId, Vec<&'a str>>,
    closed: FxHashSet<LinkId>,
    audit: Audit,
}

impl<'a> Checker<'a> {
    fn new(problem: &'a Problem) -> Self {
        let keys = problem.demands.iter().map(|demand| (demand.link, demand.direction));
        let mut holders: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for truck in &problem.trucks {
            for arc in &truck.current {
                holders.entry(arc.link()).or_default().push(truck.id.as_str());
            }
        }
        Self {
            problem,
            waiting: keys.zip(DemandId::all(problem.demands.len())).collect(),
            holders,
            closed: problem.closed.iter().copied().collect(),
            audit: Audit::default(),
        }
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

        let (mut stance, mut clock, mut water) = (problem.start_of(truck), truck.ready, problem.water_in(truck));
        let mut timetable = Vec::with_capacity(route.steps.len());
        for &step in &route.steps {
            self.check_turn(truck, stance, step);
            let length = problem.network.length(step.arc);
            let serves = step.spray.then(|| self.serve(truck, step, &mut clock)).flatten();
            if step.spray {
                water -= serves.map_or(problem.water_along(length), |id| problem.water_for(&problem.demands[id]));
            }
            timetable.push(Passage { start: clock, serves });
            clock += problem.rules.speed(step.spray).time_for(length);
            self.audit.figures.distance += length;
            stance = problem.network.after(step.arc);
        }
        self.audit.timetables.push(timetable);

        if stance.node != problem.depots[route.depot].node {
            self.audit.faults.push(Fault::NotHome { truck: name() });
        }
        if water + WATER_TOLERANCE < Litres::ZERO {
            self.audit.faults.push(Fault::Overdrawn { truck: name(), short: water.abs() });
        }
        let sprays = route.steps.iter().any(|step| step.spray);
        if sprays && !truck.is_under_way() {
            self.audit.figures.objective += problem.rules.truck_cost;
        }
        let works = sprays || truck.is_under_way();
        self.audit.trucks_used += usize::from(works);
        (works && !truck.spare).then_some(truck.worked + clock - truck.ready)
    }

    fn check_turn(&mut self, truck: &Truck, stance: Stance, Step { arc, .. }: Step) {
        let network = &self.problem.network;
        let names = || (truck.id.clone(), network.link(arc.link()).id.clone());
        if network.tail(arc) != stance.node {
            let (truck, link) = names();
            self.audit.faults.push(Fault::Jump { truck, node: network.node(stance.node).id.clone(), link });
        }
        if !network.is_legal(arc) {
            let (truck, link) = names();
            self.audit.faults.push(Fault::WrongWay { truck, link });
        }
        if self.closed.contains(&arc.link()) {
            let (truck, link) = names();
            self.audit.faults.push(Fault::Closed { truck, link });
        }
        if let Some(from) = stance.arrived_by.filter(|&from| !network.may_turn(from, arc)) {
            let (truck, to) = names();
            self.audit.faults.push(Fault::BannedTurn { truck, from: self.name(from.link()), to });
        }
        self.audit.u_turns += usize::from(stance.arrived_by == Some(arc.reversed()));
    }

    /// Ticks off the demand that `step` meets, waiting for its window if need be.
    fn serve(&mut self, truck: &Truck, step: Step, clock: &mut Seconds) -> Option<DemandId> {
        let link = step.arc.link();
        let held_by_others = self.holders.get(&link).is_some_and(|holders| !holders.contains(&truck.id.as_str()));
        self.audit.reassigned += usize::from(held_by_others);
        let mut tick_off = |direction| self.waiting.remove(&(link, direction));
        let Some(id) = tick_off(Direction::of(step.arc)).or_else(|| tick_off(Direction::Either)) else {
            self.audit.faults.push(Fault::NotDue { truck: truck.id.clone(), link: self.name(link) });
            return None;
        };
        let demand = &self.problem.demands[id];
        *clock = clock.max(demand.earliest.unwrap_or_default());
        let late = demand.latest.map_or(0.0, |latest| (*clock - latest).minutes().max(0.0));
        self.audit.figures.lateness_penalty += Metres(self.problem.rules.lateness_weight * late * late);
        self.audit.figures.objective += demand.surcharge;
        Some(id)
    }

    fn check_unserved(&mut self, plan: &Plan) {
        let listed: FxHashSet<_> = plan.unserved.iter().map(|entry| (entry.link, entry.direction)).collect();
        for demand in &self.problem.demands {
            let (key, direction) = ((demand.link, demand.direction), demand.direction);
            if self.waiting.contains_key(&key) && !listed.contains(&key) {
                self.audit.faults.push(Fault::Vanished { link: self.name(demand.link), direction });
            }
        }
        for entry in plan.unserved.iter().filter(|entry| !self.waiting.contains_key(&(entry.link, entry.direction))) {
            self.audit.faults.push(Fault::NotUnserved { link: self.name(entry.link), direction: entry.direction });
        }
        self.audit.unserved = self.waiting.len();
    }
}
