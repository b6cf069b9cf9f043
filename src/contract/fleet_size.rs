//! How few trucks can do a period, and what one more or one fewer changes.

use std::collections::BTreeMap;
use std::time::Duration;

use itertools::Itertools;

use super::figures::working_time;
use super::{Figures, Period, Solver, Totals};
use crate::calendar::DaySet;
use crate::fleet::Outlook;
use crate::formats::Flaw;
use crate::planner::{DepotId, PlanError, Truck};
use crate::units::Seconds;

/// No fleet larger than this is tried.
const MOST_TRUCKS: usize = 1000;

pub(crate) struct FleetSizes {
    pub fewest: usize,
    /// That many trucks, one fewer and one more, in the order of their sizes.
    pub options: Vec<FleetOption>,
}

pub(crate) struct FleetOption {
    pub trucks: usize,
    pub totals: Totals,
    /// The share of the trucks' hours that the busiest cycle uses.
    pub highest_load: f64,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum SizingError {
    #[error(transparent)]
    Input(Flaw),
    #[error(transparent)]
    Plan(#[from] PlanError),
}

/// The fewest is the size beyond which more trucks get no more done. It is what the searches have found, and no proof.
pub(crate) fn compare_fleet_sizes(
    period: &Period,
    outlook: &Outlook,
    search_time: Duration,
    solver: &Solver,
) -> Result<FleetSizes, SizingError> {
    let mut trials = Trials { period, outlook, search_time, solver, known: BTreeMap::new() };
    let mut needs = Vec::new();
    for kind in 0..period.kinds.len() {
        needs.push((trials.least_for_spraying(kind)?, kind));
    }
    // Once the heaviest cycles have set the size, each of the others needs only one search to confirm it.
    let heaviest_first = needs.into_iter().sorted_by(|a, b| b.0.total_cmp(&a.0));
    let mut fewest = 1;
    for (least, kind) in heaviest_first {
        fewest = trials.enough_for(kind, fewest.max(least.ceil() as usize).min(MOST_TRUCKS))?;
    }
    // A short search may have failed where a smaller fleet can do it after all.
    while fewest > 1 && trials.short_with(fewest - 1)? <= trials.short_with(fewest)? {
        fewest -= 1;
    }
    let sizes = (fewest - 1).max(1)..=fewest + 1;
    Ok(FleetSizes { fewest, options: sizes.map(|trucks| trials.option(trucks)).try_collect()? })
}

struct Trials<'a> {
    period: &'a Period,
    outlook: &'a Outlook,
    search_time: Duration,
    solver: &'a Solver<'a>,
    /// By the number of trucks, and the kind of cycle.
    known: BTreeMap<(usize, usize), Figures>,
}

impl Trials<'_> {
    /// The number of trucks whose hours the spraying alone would fill.
    fn least_for_spraying(&self, kind: usize) -> Result<f64, SizingError> {
        let listed = self.outlook.problem.trucks.len().max(1);
        let problem = with_trucks(self.outlook, listed).work_of(self.period.kinds[kind]).problem;
        let no_end = "one truck can do any work that has no end; give the cycles ends, as in --timetable 06:00-14:00";
        let hours = working_time(&problem).ok_or_else(|| SizingError::Input(Flaw::at("--fewest-trucks", no_end)))?;
        let spraying: Seconds =
            problem.demands.iter().map(|due| problem.time_to_spray(due) * f64::from(due.count)).sum();
        Ok(if hours > Seconds::ZERO { spraying.0 / hours.0 * listed as f64 } else { 0.0 })
    }

    /// Adds trucks for as long as that gets more of this cycle done.
    fn enough_for(&mut self, kind: usize, mut trucks: usize) -> Result<usize, PlanError> {
        // A truck may have this day off, or another shift, so a size is not given up before each listed one has joined.
        let listed = self.outlook.problem.trucks.len();
        let mut least_short = self.figures(trucks, kind)?.short_of_trucks();
        let mut tried = trucks;
        while least_short > 0.0 && tried < MOST_TRUCKS && tried <= (trucks + 1).max(listed) {
            let figures = self.figures(tried, kind)?;
            let share_done = (1.0 - figures.short_of_trucks() / figures.due_m).max(0.5);
            tried = (tried + 1).max((tried as f64 / share_done) as usize).min(MOST_TRUCKS);
            let short = self.figures(tried, kind)?.short_of_trucks();
            if short < least_short {
                trucks = tried;
                least_short = short;
            }
        }
        Ok(trucks)
    }

    fn figures(&mut self, trucks: usize, kind: usize) -> Result<Figures, PlanError> {
        if let Some(figures) = self.known.get(&(trucks, kind)) {
            return Ok(figures.clone());
        }
        let work = with_trucks(self.outlook, trucks).work_of(self.period.kinds[kind]);
        let figures = Figures::of(&work, self.search_time, self.solver)?;
        self.known.insert((trucks, kind), figures.clone());
        Ok(figures)
    }

    fn all_figures(&mut self, trucks: usize) -> Result<Vec<Figures>, PlanError> {
        (0..self.period.kinds.len()).map(|kind| self.figures(trucks, kind)).collect()
    }

    fn short_with(&mut self, trucks: usize) -> Result<f64, PlanError> {
        Ok(self.all_figures(trucks)?.iter().map(Figures::short_of_trucks).sum())
    }

    fn option(&mut self, trucks: usize) -> Result<FleetOption, PlanError> {
        let figures = self.all_figures(trucks)?;
        let highest_load = figures.iter().filter_map(|cycle| cycle.load).fold(0.0, f64::max);
        Ok(FleetOption { trucks, totals: Period::totals(&self.period.cycles, &figures, trucks), highest_load })
    }
}

/// The first trucks of the list, and after those more of the same, which have no days off. No street is pinned.
fn with_trucks(outlook: &Outlook, count: usize) -> Outlook {
    let mut resized = outlook.clone();
    let problem = &mut resized.problem;
    let mut models = std::mem::take(&mut problem.trucks);
    let listed = models.len();
    models.sort_by_key(|truck| truck.spare);
    if models.is_empty() {
        models = DepotId::all(problem.depots.len()).map(|depot| Truck::parked(String::new(), depot)).collect();
    }
    for (position, model) in models.iter().cycle().take(count).enumerate() {
        let days_off = if position < listed { model.days_off.clone() } else { DaySet::default() };
        let id = if position < listed { model.id.clone() } else { format!("{} +{position}", model.id) };
        problem.trucks.push(Truck { id, days_off, spare: false, ..model.clone() });
    }
    problem.demands.iter_mut().for_each(|demand| demand.trucks = None);
    problem.fill_at_depots_if_nowhere_else(outlook.refill);
    resized
}
