//! A plan for the whole fleet, with what the checker has found in it.

use std::rc::Rc;

use itertools::Itertools;
use rustc_hash::FxHashSet;
use tracing::info_span;

use crate::planner::check::check_again;
use crate::planner::model::Screen;
use crate::planner::roads::Roads;
use crate::planner::{Audit, Demand, DemandId, Fault, Plan, Problem, Reason, Sequence, Truck, Unserved, check};
use crate::units::Metres;

pub(super) struct CheckedPlan<'a> {
    pub problem: &'a Problem,
    pub screen: Rc<Screen<'a>>,
    /// Its routes are in the order of the problem's trucks.
    pub plan: Plan,
    pub audit: Audit,
    /// For each truck, whether its route breaks a rule or sprays a street that is not due.
    pub is_faulty: Vec<bool>,
    /// The demands that lack a pass, although some truck could serve them. Each stands once for every pass that it lacks.
    pub left_out: Vec<DemandId>,
    /// The demands that are in no route, and that no truck could serve.
    unservable: Vec<Unserved>,
}

impl<'a> CheckedPlan<'a> {
    /// The routes that the trucks have now.
    pub fn in_force(problem: &'a Problem, roads: &'a Roads) -> Self {
        let routes = roads.plan_in_force.routes(problem, |access| roads.router_for(access));
        let plan = Plan { routes, unserved: Vec::new() };
        let audit = info_span!("check").in_scope(|| check(problem, &plan));
        Self::new(problem, Rc::new(Screen::new(problem, roads)), plan, audit)
    }

    /// `plan` has the same routes as this one, but for those of the trucks that have `changed`.
    fn changed_to(&self, plan: Plan, changed: &[usize]) -> Self {
        let audit = info_span!("check").in_scope(|| check_again(self.problem, &plan, &self.audit, changed));
        Self::new(self.problem, self.screen.clone(), plan, audit)
    }

    fn new(problem: &'a Problem, screen: Rc<Screen<'a>>, plan: Plan, audit: Audit) -> Self {
        let at_fault: FxHashSet<&str> = audit.faults.iter().filter_map(Fault::truck).collect();
        let is_faulty: Vec<bool> = problem.trucks.iter().map(|truck| at_fault.contains(truck.id.as_str())).collect();

        let mut checked =
            Self { problem, screen, plan, audit, is_faulty, left_out: Vec::new(), unservable: Vec::new() };
        let mut passes_left = problem.demands.iter().map(|demand| demand.count).collect_vec();
        for id in (0..problem.trucks.len()).flat_map(|truck| checked.passes_of(truck)) {
            passes_left[id] = passes_left[id].saturating_sub(1);
        }
        for id in DemandId::all(passes_left.len()).filter(|&id| passes_left[id] > 0) {
            let demand @ &Demand { link, direction, .. } = &problem.demands[id];
            match checked.screen.admit(demand) {
                Ok(_) => checked.left_out.extend(std::iter::repeat_n(id, passes_left[id].into())),
                Err(reason) => checked.unservable.push(Unserved { link, direction, reason }),
            }
        }
        checked
    }

    /// The demand of each pass in a truck's route. A street that is not for this truck has to find its way to another.
    fn passes_of(&self, truck: usize) -> impl Iterator<Item = DemandId> {
        let may_keep =
            move |&id: &DemandId| !self.is_faulty[truck] || self.screen.can_serve(truck, &self.problem.demands[id]);
        self.audit.timetables[truck].demands().filter(may_keep)
    }

    /// The routes in force as a whole plan, for when no route has to change.
    pub fn finished(mut self) -> Self {
        if self.unservable.is_empty() {
            return self;
        }
        let routes = std::mem::take(&mut self.plan.routes);
        self.changed_to(Plan { routes, unserved: self.unservable.clone() }, &[])
    }

    /// The problem of some trucks alone: their streets, and all that are left out. A route in force that `is_faulty`
    /// cannot stay, so a new one has no price.
    pub fn problem_of(&self, trucks: &[usize], is_faulty: &[bool]) -> Problem {
        let whole = self.problem;
        let own = trucks.iter().flat_map(|&truck| self.passes_of(truck));
        let demands = own.chain(self.left_out.iter().copied()).sorted_unstable().dedup_with_count();
        let truck = |&index: &usize| {
            let truck = whole.trucks[index].clone();
            if is_faulty[index] { Truck { reroute: Some(Metres::ZERO), ..truck } } else { truck }
        };
        Problem {
            demands: demands.map(|(count, id)| Demand { count: count as u8, ..whole.demands[id].clone() }).collect(),
            trucks: trucks.iter().map(truck).collect(),
            water_points: whole.water_points.clone(),
            times: whole.times.clone(),
            closed: whole.closed.clone(),
            ..Problem::new(whole.network.clone(), whole.depots.clone(), whole.rules.clone())
        }
    }

    pub fn sequences_of(&self, trucks: &[usize]) -> Vec<Sequence> {
        trucks.iter().map(|&truck| self.plan.routes[truck].sequence()).collect()
    }

    /// Takes in `part`, which is a plan for [`CheckedPlan::problem_of`] these trucks.
    pub fn with_routes_of(&self, trucks: &[usize], part: Plan) -> Self {
        let mut routes = self.plan.routes.clone();
        trucks.iter().zip(part.routes).for_each(|(&truck, route)| routes[truck] = route);
        let mut unserved = self.unservable.clone();
        unserved.extend(part.unserved.into_iter().map(|entry| match entry.reason {
            // The other trucks may be able to do what these cannot.
            Reason::Unreachable | Reason::ExceedsTank if trucks.len() < routes.len() => {
                Unserved { reason: self.obstacle_to(&entry).unwrap_or(Reason::NoTruck), ..entry }
            }
            _ => entry,
        }));
        let unserved = unserved.into_iter().unique_by(|entry| (entry.link, entry.direction)).collect();
        self.changed_to(Plan { routes, unserved }, trucks)
    }

    fn obstacle_to(&self, entry: &Unserved) -> Option<Reason> {
        let mut demands = self.problem.demands.iter();
        self.screen.admit(demands.find(|due| (due.link, due.direction) == (entry.link, entry.direction))?).err()
    }

    /// The demands that are left out, but for the routine ones that an earlier plan had to leave out as well.
    pub fn newly_left_out(&self) -> impl Iterator<Item = DemandId> {
        let is_new = |demand: &Demand| !demand.is_reviewed || demand.urgency().is_some();
        self.left_out.iter().copied().filter(move |&id| is_new(&self.problem.demands[id]))
    }

    /// Whether the lateness that earlier plans could not mend costs more than new routes for all these trucks would.
    pub fn are_behind(&self, trucks: &[usize]) -> bool {
        let late = trucks.iter().flat_map(|&truck| self.late_streets(truck));
        let reviewed = late.filter(|&(id, _)| self.problem.demands[id].is_reviewed);
        reviewed.map(|(_, penalty)| penalty).sum::<Metres>() > self.problem.rules.reroute * trucks.len() as f64
    }

    /// The streets that a truck begins late, each with the penalty for that.
    pub fn late_streets(&self, truck: usize) -> impl Iterator<Item = (DemandId, Metres)> {
        let passages = self.audit.timetables[truck].passages.iter();
        let penalties = passages.filter_map(|passage| {
            let id = passage.serves?;
            Some((id, self.problem.lateness_penalty(&self.problem.demands[id], passage.start)))
        });
        penalties.filter(|&(_, penalty)| penalty > Metres::ZERO)
    }
}
