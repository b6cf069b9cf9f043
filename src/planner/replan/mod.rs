//! Answers a change to a fleet that is under way. This is the paper's stage 2.
//!
//! These are steps 3 to 7 of "The life of an alert" in `docs/algorithm.md`:
//!
//! - Step 3: The routes in force are driven through the checker. That shows what has changed: which routes no longer do,
//!   which streets are in no route, and which are late ([`checked_plan`]).
//! - Step 4: The trucks concerned and those best placed to help form a small problem ([`subproblem`]).
//! - Steps 5 and 6: New and late streets are inserted, and the ALNS works outward from there for as long as it gains
//!   ([`rounds`]).
//! - Step 7: While streets are late or left out, more trucks join, and steps 5 and 6 are repeated.
//!
//! The price of giving a truck a new route is part of the search's objective, and the search takes up a route only for
//! a change that has to do with the trouble ([`super::search`]). Nothing undoes its work afterwards.
//!
//! The clock only decides when to stop, so the same problem, seed and number of iterations give the same plan.

mod checked_plan;
mod rounds;
mod subproblem;

use std::time::Duration;

use tracing::info_span;

use self::checked_plan::CheckedPlan;
use self::rounds::Rounds;
use self::subproblem::{Subproblem, trucks_with_late_streets};
use super::model::{Model, Setup, VehicleId};
use super::roads::Roads;
use super::{PlanError, Problem, Settings, Solved, Supervisor, expansion};
use crate::units::Metres;

pub(super) fn replan(
    problem: &Problem,
    roads: &Roads,
    setup: Setup,
    settings: &Settings,
    supervisor: &dyn Supervisor,
) -> Result<Solved, PlanError> {
    let in_force = CheckedPlan::in_force(problem, roads);
    let mut subproblem = match settings.limits.may_stop_early {
        true => Subproblem::of_the_change(&in_force, roads),
        false => Subproblem::whole_fleet(&in_force),
    };
    let mut rounds = Rounds::new(settings, supervisor, in_force.audit.figures.distance);
    let mut first_plan_after = None;
    let mut best: Option<CheckedPlan> = None;
    let mut not_searched = trucks_with_late_streets(&in_force);
    while !subproblem.is_empty() {
        let searching = info_span!("search").entered();
        let began = supervisor.elapsed();
        let current = best.as_ref().unwrap_or(&in_force);
        let trucks = subproblem.trucks();
        not_searched.retain(|truck| !trucks.contains(truck));
        let part = current.problem_of(&trucks, &in_force.is_faulty);
        let model = Model::for_replan(&part, roads, setup)?;
        let start = rounds.start(&model, &current.sequences_of(&trucks));
        let time_to_start = supervisor.elapsed().saturating_sub(began);
        first_plan_after.get_or_insert(supervisor.elapsed());

        let (solution, has_gained) = rounds.improve(&model, start, in_force.are_behind(&trucks));
        let routes_in_force = &in_force.plan.routes;
        let unchanged = |vehicle: VehicleId| {
            let is_kept = model.vehicles[vehicle].reroute > 0.0 && !solution.route(vehicle).is_rerouted();
            is_kept.then(|| routes_in_force[trucks[vehicle.index()]].clone())
        };
        let plan = expansion::expand(&solution, unchanged);
        drop(searching);
        let current = best.insert(current.with_routes_of(&trucks, plan));

        let size = subproblem.size();
        if !rounds.may_go_on(&model, Duration::ZERO) || !subproblem.widen(current, roads, has_gained) {
            break;
        }
        let growth = subproblem.size() as f64 / size.max(1) as f64;
        if !rounds.may_go_on(&model, time_to_start.mul_f64(growth)) {
            break;
        }
    }
    let best = best.unwrap_or_else(|| in_force.finished());
    let broken_off = if rounds.is_broken_off { trucks_with_late_streets(&best) } else { Vec::new() };
    let CheckedPlan { plan, audit, .. } = best;
    Ok(Solved {
        first_plan_after: first_plan_after.unwrap_or(supervisor.elapsed()),
        first_objective: audit.figures.objective + Metres(rounds.gain),
        iterations: rounds.iterations,
        plan,
        audit,
        not_searched,
        broken_off,
    })
}

/// The numbers of trucks and of streets that a quick re-plan begins with.
#[cfg(test)]
pub(super) fn first_subproblem(problem: &Problem) -> (usize, usize) {
    let roads = Roads::new(problem, &problem.router());
    let subproblem = Subproblem::of_the_change(&CheckedPlan::in_force(problem, &roads), &roads);
    (subproblem.trucks().len(), subproblem.size())
}
