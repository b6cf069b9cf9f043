//! Checks anyone's plan file. Fields that other planners add are passed over.

use std::io::{self, Write};

use serde::Deserialize;

use super::VERSION;
use crate::formats::Flaw;
use crate::formats::json::{self, rounded};
use crate::planner::{
    Audit, DepotId, Direction, Fault, Figures, Plan, Problem, Reason, Refill, Route, Step, Unserved, WaterPointId,
    check,
};

/// A stated figure may differ from the checker's by this share of the larger one, or by [`ABSOLUTE_TOLERANCE`] if that
/// is more.
const RELATIVE_TOLERANCE: f64 = 1e-3;
/// The difference that is always allowed, in the figure's own unit.
const ABSOLUTE_TOLERANCE: f64 = 2.0;

#[derive(Deserialize)]
#[serde(expecting = "a plan: an object with `routes`")]
struct PlanFile {
    version: Option<u32>,
    distance_m: Option<f64>,
    lateness_penalty: Option<f64>,
    objective: Option<f64>,
    imbalance_s: Option<f64>,
    #[serde(default)]
    unserved: Vec<UnservedRecord>,
    routes: Vec<RouteRecord>,
}

#[derive(Deserialize)]
struct RouteRecord {
    truck: String,
    depot: String,
    steps: Vec<StepRecord>,
    #[serde(default)]
    refills: Vec<RefillRecord>,
}

#[derive(Deserialize)]
struct RefillRecord {
    after_steps: usize,
    water_point: String,
}

#[derive(Deserialize)]
struct StepRecord {
    link: String,
    forward: bool,
    #[serde(default)]
    spray: bool,
}

#[derive(Deserialize)]
struct UnservedRecord {
    link: String,
    #[serde(default)]
    direction: Direction,
    reason: Option<Reason>,
}

fn named_figures(figures: &Figures) -> [(&'static str, f64); 4] {
    [
        ("distance_m", figures.distance.0),
        ("lateness_penalty", figures.lateness_penalty.0),
        ("objective", figures.objective.0),
        ("imbalance_s", figures.imbalance.0),
    ]
}

/// Reads anyone's plan and checks it, along with the figures that it states.
pub(crate) fn read(problem: &Problem, text: &str) -> Result<(Plan, Audit), Flaw> {
    let file: PlanFile = json::parse(text, VERSION)?;
    json::check_version(file.version.unwrap_or(VERSION), VERSION)?;
    let mut faults = Vec::new();
    let plan = resolve(problem, &file, &mut faults);
    let mut audit = check(problem, &plan);
    faults.append(&mut audit.faults);
    let stated = [file.distance_m, file.lateness_penalty, file.objective, file.imbalance_s];
    for ((figure, actual), stated) in named_figures(&audit.figures).into_iter().zip(stated) {
        let is_close = |stated: f64| {
            let tolerance = (RELATIVE_TOLERANCE * stated.abs().max(actual.abs())).max(ABSOLUTE_TOLERANCE);
            (stated - actual).abs() <= tolerance
        };
        if !stated.is_some_and(is_close) {
            faults.push(Fault::Misstated {
                figure,
                stated: stated.map_or("nothing".into(), |value| value.to_string()),
                actual,
            });
        }
    }
    audit.faults = faults;
    Ok((plan, audit))
}

/// Turns the file's ids into a plan. A link, depot or water point that the problem lacks is left out, and added to
/// `faults`.
fn resolve(problem: &Problem, file: &PlanFile, faults: &mut Vec<Fault>) -> Plan {
    let find = |id: &String, faults: &mut Vec<Fault>| {
        let link = problem.network.find_link(id);
        faults.extend(link.is_none().then(|| Fault::UnknownLink { link: id.clone() }));
        link
    };
    let mut plan = Plan::default();
    for route in &file.routes {
        let truck = route.truck.clone();
        let Some(depot) = problem.depots.iter().position(|depot| depot.id == route.depot) else {
            faults.push(Fault::UnknownDepot { truck, depot: route.depot.clone() });
            continue;
        };
        let step =
            |step: &StepRecord| Some(Step { arc: find(&step.link, faults)?.arc(step.forward), spray: step.spray });
        let steps = route.steps.iter().filter_map(step).collect();
        let mut refills = Vec::new();
        for RefillRecord { after_steps, water_point } in &route.refills {
            match problem.water_points.iter().position(|point| point.id == *water_point) {
                Some(index) => {
                    refills.push(Refill { after_steps: *after_steps, water_point: WaterPointId::new(index) })
                }
                None => {
                    faults.push(Fault::UnknownWaterPoint { truck: truck.clone(), water_point: water_point.clone() })
                }
            }
        }
        refills.sort_by_key(|refill| refill.after_steps);
        plan.routes.push(Route { truck, depot: DepotId::new(depot), steps, refills });
    }
    for entry in &file.unserved {
        let reason = entry.reason.clone().filter(|reason| !reason.to_string().is_empty());
        if let Some((link, reason)) = find(&entry.link, faults).zip(reason) {
            plan.unserved.push(Unserved { link, direction: entry.direction, reason });
        }
    }
    plan
}

pub(crate) fn write_audit(audit: &Audit, out: impl Write) -> io::Result<()> {
    let mut report = serde_json::json!({
        "balanced": audit.balanced,
        "trucks_used": audit.trucks_used,
        "u_turns": audit.u_turns,
        "reassigned": audit.reassigned,
        "refills": audit.refills,
        "switches": audit.switches,
        "overlap_index": rounded(audit.overlap.index, 4),
        "unserved": audit.unserved,
        "unserved_m": rounded(audit.unserved_length.0, 2),
        "objective_with_missed": rounded(audit.objective_with_missed().0, 2),
        "faults": audit.faults.iter().map(Fault::to_string).collect::<Vec<_>>(),
    });
    for (name, value) in named_figures(&audit.figures) {
        report[name] = rounded(value, 2).into();
    }
    json::write(&report, out)
}
