//! What a dispatcher without a planner does, as a yardstick: the nearest truck that has the water
//! breaks off, sprays the alert's streets, always the nearest next, and then takes up its route again.

use std::time::Duration;

use itertools::Itertools;

use crate::network::routing::{Goal, Pathfinder, Router};
use crate::network::{ArcId, VehicleState};
use crate::planner::{Demand, Plan, PlanError, Problem, Reason, Route, Solved, Step, Truck, Unserved, check};
use crate::units::{Litres, Metres, Seconds};

pub(super) fn plan(problem: &Problem, router: &Router) -> Result<Solved, PlanError> {
    let mut navigator = Navigator { problem, pathfinder: router.pathfinder() };
    // The streets of earlier alerts lead their trucks' routes already.
    let leads_a_route = |demand: &Demand| {
        let is_urgent =
            |arc: &&ArcId| problem.demands.iter().any(|other| other.link == arc.link() && other.latest.is_some());
        problem
            .trucks
            .iter()
            .any(|truck| truck.current.iter().take_while(is_urgent).any(|arc| arc.link() == demand.link))
    };
    let (mut alerted, mut others): (Vec<&Demand>, Vec<_>) =
        problem.demands.iter().partition(|demand| demand.latest.is_some() && !leads_a_route(demand));
    let needed: Litres = alerted.iter().map(|demand| problem.water_for(demand)).sum();
    let candidate = |(index, truck): (usize, &Truck)| {
        let nearest = navigator.nearest(problem.start_of(truck), &alerted)?;
        let arrives = truck.ready + problem.times.driving.time_for(nearest.distance);
        Some(Candidate { index, lacks_water: problem.water_in(truck) < needed, arrives })
    };
    let order =
        |a: &Candidate, b: &Candidate| a.lacks_water.cmp(&b.lacks_water).then(a.arrives.0.total_cmp(&b.arrives.0));
    let sent = problem.trucks.iter().enumerate().filter_map(candidate).min_by(order).map(|best| best.index);

    let mut routes = Vec::new();
    for (index, truck) in problem.trucks.iter().enumerate() {
        let mut vehicle_state = problem.start_of(truck);
        let mut water = problem.water_in(truck);
        let mut steps = Vec::new();
        let mut current = truck.current.iter().peekable();
        loop {
            let position = |list: &[&Demand], arc: ArcId| {
                list.iter().position(|demand| demand.link == arc.link() && demand.direction.admits(arc))
            };
            let is_earlier_alert =
                current.peek().and_then(|&&arc| position(&others, arc)).is_some_and(|at| others[at].latest.is_some());
            let urgent = (sent == Some(index) && !is_earlier_alert)
                .then(|| navigator.nearest(vehicle_state, &alerted))
                .flatten();
            let (list, at, arc) = match urgent {
                Some(nearest) => (&mut alerted, nearest.index, nearest.arc),
                None => match current.find_map(|&arc| Some((position(&others, arc)?, arc))) {
                    Some((at, arc)) => (&mut others, at, arc),
                    None => break,
                },
            };
            if problem.water_for(list[at]) > water {
                break;
            }
            water -= problem.water_for(list.remove(at));
            steps.extend(navigator.drive(vehicle_state, Goal::Enter(arc)).chain([Step { arc, spray: true }]));
            vehicle_state = router.after_entering(arc);
        }
        steps.extend(navigator.drive(vehicle_state, Goal::Depot(problem.home_of(truck))));
        routes.push(Route { truck: truck.id.clone(), depot: truck.depot, steps, refills: Vec::new() });
    }
    let left = alerted.into_iter().chain(others).map(|demand| Unserved {
        link: demand.link,
        direction: demand.direction,
        reason: Reason::NoWater,
    });
    let plan = Plan { routes, unserved: left.collect_vec() };
    let audit = check(problem, &plan);
    if !audit.faults.is_empty() {
        return Err(PlanError::Faulty(audit.faults));
    }
    Ok(Solved {
        not_searched: Vec::new(),
        broken_off: Vec::new(),
        plan,
        first_objective: audit.figures.objective,
        audit,
        iterations: 0,
        first_plan_after: Duration::ZERO,
    })
}

/// A truck that could be sent to the alert.
struct Candidate {
    /// The truck's index in the problem.
    index: usize,
    lacks_water: bool,
    arrives: Seconds,
}

/// The drive to the start of a demand.
struct Approach {
    /// The demand's index in the list that was searched.
    index: usize,
    arc: ArcId,
    distance: Metres,
}

struct Navigator<'a> {
    problem: &'a Problem,
    pathfinder: Pathfinder<'a>,
}

impl Navigator<'_> {
    fn drive(&mut self, from: VehicleState, to: Goal) -> impl Iterator<Item = Step> + use<> {
        self.pathfinder.path(from, to).into_iter().flatten().map(|arc| Step { arc, spray: false })
    }

    /// Which of `demands` is nearest, in which direction, and how far.
    fn nearest(&mut self, from: VehicleState, demands: &[&Demand]) -> Option<Approach> {
        let network = &self.problem.network;
        let ways = demands.iter().enumerate().flat_map(|(at, demand)| {
            network.arcs_of(demand.link).filter(|&arc| demand.direction.admits(arc)).map(move |arc| (at, arc))
        });
        let approaches = ways.filter_map(|(index, arc)| {
            let path = self.pathfinder.path(from, Goal::Enter(arc))?;
            let distance = path.into_iter().map(|arc| network.length(arc)).sum();
            Some(Approach { index, arc, distance })
        });
        approaches.min_by(|a, b| a.distance.0.total_cmp(&b.distance.0))
    }
}
