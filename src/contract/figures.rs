//! What a cycle's plan comes to, and what those of many days come to together.

use std::collections::BTreeMap;
use std::time::Duration;

use itertools::Itertools;
use serde::Serialize;

use super::Solver;
use crate::fleet::CycleWork;
use crate::formats::json::rounded;
use crate::planner::{PlanError, Problem, Reason, Solved};
use crate::units::{Litres, Seconds};

/// The word for the streets that a plan begins after their hours.
const LATE: &str = "late";

#[derive(Clone, Default, Serialize)]
pub(crate) struct Figures {
    pub due_m: f64,
    /// The part of that which named programmes have added.
    pub for_programmes_m: f64,
    /// Of the streets whose width is known, if there are any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub due_m2: Option<f64>,
    /// This and all that follows are for what the plan does, which may be less than is due.
    pub water_l: f64,
    pub driven_m: f64,
    /// On the way; each truck sets out full.
    pub refills: usize,
    pub trucks: usize,
    pub truck_hours: f64,
    /// What the plan leaves, by the reason.
    pub short_m: BTreeMap<String, f64>,
    pub feasible: bool,
    /// The share of the trucks' hours that the plan uses, if their shifts have ends.
    #[serde(skip)]
    pub load: Option<f64>,
}

impl Figures {
    pub(super) fn of(work: &CycleWork, search_time: Duration, solver: &Solver) -> Result<Self, PlanError> {
        let CycleWork { problem, closes, for_programmes } = work;
        if problem.demands.is_empty() {
            return Ok(Self { feasible: true, ..Self::default() });
        }
        let Solved { plan, audit, .. } = solver(problem, search_time)?;
        let passages = audit.timetables.iter().flat_map(|timetable| &timetable.passages);
        let late = passages
            .filter_map(|passage| passage.serves.filter(|&id| closes[id].is_some_and(|end| passage.start > end)));
        let late = late.map(|id| (LATE.to_owned(), problem.network.link(problem.demands[id].link).length.0));
        let left = plan.unserved.iter().map(|entry| (entry.reason.to_string(), audit.length_left(entry, problem).0));
        let served = audit.timetables.iter().flat_map(|timetable| timetable.demands());
        let short = left.chain(late).into_grouping_map().sum();
        Ok(Self {
            due_m: problem.demands.iter().map(|due| problem.length_of_passes(due).0).sum::<f64>().round(),
            for_programmes_m: for_programmes.0.round(),
            due_m2: problem.area_due().map(f64::round),
            water_l: served.map(|id| problem.water_for(&problem.demands[id])).sum::<Litres>().0.round() + 0.0,
            driven_m: audit.figures.distance.0.round(),
            refills: plan.routes.iter().map(|route| route.refills.len()).sum(),
            trucks: audit.trucks_used,
            truck_hours: rounded(audit.worked.minutes() / 60.0, 2),
            feasible: short.is_empty(),
            short_m: short.into_iter().map(|(reason, metres)| (reason, metres.round())).collect(),
            load: working_time(problem).map(|time| audit.worked.0 / time.0.max(1.0)),
        })
    }

    /// The length that is left or late for want of trucks. No truck helps a street that is closed or out of reach.
    pub(super) fn short_of_trucks(&self) -> f64 {
        let reasons = [Reason::NoTime, Reason::NoWater, Reason::NoTruck].map(|reason| reason.to_string());
        let is_mendable = |reason: &String| reason == LATE || reasons.contains(reason);
        self.short_m.iter().filter(|(reason, _)| is_mendable(reason)).map(|(_, metres)| metres).sum()
    }
}

/// Of all listed trucks together. It is `None` if there is none, or one has no end to its shift.
pub(super) fn working_time(problem: &Problem) -> Option<Seconds> {
    let shifts = problem.trucks.iter().map(|truck| {
        let pauses = problem.pauses_of(truck);
        Some((pauses.working(problem.until_of(truck)?) - pauses.working(truck.ready)).max(Seconds::ZERO))
    });
    shifts.sum::<Option<Seconds>>().filter(|_| !problem.trucks.is_empty())
}

#[derive(Clone, Default, Serialize)]
pub(crate) struct Totals {
    pub due_m: f64,
    pub for_programmes_m: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub due_m2: Option<f64>,
    /// The part of what is due that the plans leave out, or begin late.
    pub short_m: f64,
    pub driven_m: f64,
    pub water_l: f64,
    pub refills: usize,
    pub truck_hours: f64,
    /// Each of the fleet's trucks counts on each day that has any work.
    pub truck_days: usize,
    pub cycles: usize,
    pub feasible_cycles: usize,
}

impl Totals {
    pub(super) fn add_day(&mut self, cycles: &[&Figures], trucks_owned: usize) {
        for cycle in cycles {
            self.due_m += cycle.due_m;
            self.for_programmes_m += cycle.for_programmes_m;
            self.due_m2 = self.due_m2.into_iter().chain(cycle.due_m2).reduce(|sum, area| sum + area);
            self.short_m += cycle.short_m.values().sum::<f64>();
            self.driven_m += cycle.driven_m;
            self.water_l += cycle.water_l;
            self.refills += cycle.refills;
            self.truck_hours = rounded(self.truck_hours + cycle.truck_hours, 2);
            self.cycles += 1;
            self.feasible_cycles += usize::from(cycle.feasible);
        }
        let with_work = cycles.iter().filter(|cycle| cycle.due_m > 0.0);
        self.truck_days += with_work.map(|cycle| cycle.trucks.max(trucks_owned)).max().unwrap_or_default();
    }
}
