//! The temperature of the tuned search, by the share of its budget that is spent.

use crate::network::routing::Tariff;
use crate::planner::model::{Model, Tuning, metres};
use crate::planner::search::Aim;

/// A problem with windows starts this many times as hot, because trading an alert's streets between trucks leads
/// through plans that are far later.
const HEAT_FOR_WINDOWS: f64 = 3.0;
/// A search with fewer iterations than this for each task starts cooler, because it would have no time to recover
/// from the full first temperature.
const ITERATIONS_FOR_FULL_HEAT: f64 = 130.0;
/// A re-plan measures the spacing of the streets around at most this many tasks.
const SAMPLE: usize = 100;
/// The spacing around a task is its distance to the farthest of this many nearest neighbours.
const SPACING_NEIGHBOURS: usize = 4;

/// A geometric cooling schedule. Its temperatures are in metres of the objective.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cooling {
    first: f64,
    last: f64,
    /// The factor on the temperature while streets are being selected. It is what a metre of empty driving then costs:
    /// the metre itself, and the streets that could have been sprayed in its time.
    for_selection: f64,
    /// The share of the budget that was spent when this schedule began.
    since: f64,
}

impl Cooling {
    pub fn new(model: &Model, iterations_per_task: f64) -> Self {
        let Tuning { hot, cold, .. } = model.tuning;
        let count = model.tasks.len().max(1) as f64;
        let mean_length = model.tasks.iter().map(|task| metres(task.length)).sum::<f64>() / count;
        // A quick re-plan has no time to measure around every street.
        let stride = if model.is_replan { model.tasks.len().div_ceil(SAMPLE).max(1) } else { 1 };
        let sample = model.task_ids().step_by(stride);
        let sampled = sample.clone().count().max(1) as f64;
        let spacing = sample.filter_map(|task| {
            let gaps = model.neighbours[task.index()]
                .iter()
                .take(SPACING_NEIGHBOURS)
                .map(|&other| model.gap(task, other).min(model.gap(other, task)));
            gaps.filter(|&gap| !Tariff::is_impassable(gap)).max()
        });
        let mean_spacing = spacing.map(metres).sum::<f64>() / sampled;
        let typical = (mean_length + mean_spacing / 2.0).max(1e-3);
        let sprayed_meanwhile = model.problem.times.spraying.0 / 3.6 / model.clock.usual_speed;
        let dry = if model.has_hours { model.problem.rules.missed_weight * sprayed_meanwhile } else { 0.0 };
        let for_selection = 1.0 + dry;
        let heat = (iterations_per_task / ITERATIONS_FOR_FULL_HEAT).clamp(cold / hot, 1.0);
        Self {
            first: typical * hot * heat * if model.has_windows { HEAT_FOR_WINDOWS } else { 1.0 },
            last: typical * cold,
            for_selection,
            since: 0.0,
        }
    }

    /// Returns a schedule that cools from the first temperature again, in the budget that is left after `progress`.
    pub fn restarted_at(self, progress: f64) -> Self {
        Self { since: progress, ..self }
    }

    pub fn share_done(self, progress: f64) -> f64 {
        ((progress - self.since) / (1.0 - self.since)).max(0.0)
    }

    /// Returns the temperature when the share `progress` of the budget is spent.
    pub fn at(self, progress: f64, aim: Aim) -> f64 {
        let scale = if aim == Aim::Selection { self.for_selection } else { 1.0 };
        scale * self.first * (self.last / self.first).powf(self.share_done(progress))
    }
}
