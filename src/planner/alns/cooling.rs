//! The temperature of the tuned search, by the share of its budget that is spent.

use crate::network::routing::Tariff;
use crate::planner::model::{Model, Tuning, metres};
use crate::planner::search::Aim;

/// Trading an alert's streets between trucks leads through plans that are far later.
const FOR_WINDOWS: f64 = 3.0;
/// With fewer iterations for each task, a search could not recover from melting its first plan.
const ITERATIONS_TO_MELT: f64 = 130.0;
const SAMPLE: usize = 100;

#[derive(Clone, Copy, Debug)]
pub(super) struct Cooling {
    first: f64,
    last: f64,
    /// What a metre of empty driving costs where time is short, with the streets that it leaves dry.
    for_selection: f64,
    /// The share of the budget that was spent when it began.
    since: f64,
}

impl Cooling {
    pub fn new(model: &Model, iterations_per_task: f64) -> Self {
        let Tuning { hot, cold, .. } = model.tuning;
        let count = model.tasks.len().max(1) as f64;
        let street = model.tasks.iter().map(|task| metres(task.length)).sum::<f64>() / count;
        // A quick re-plan has no time to measure around every street.
        let sample =
            model.task_ids().step_by(if model.is_replan { model.tasks.len().div_ceil(SAMPLE).max(1) } else { 1 });
        let sampled = sample.clone().count().max(1) as f64;
        let spacing = sample.filter_map(|task| {
            let gaps = model.neighbours[task.index()]
                .iter()
                .take(4)
                .map(|&other| model.gap(task, other).min(model.gap(other, task)));
            gaps.filter(|&gap| !Tariff::is_impassable(gap)).max()
        });
        let typical = (street + spacing.map(metres).sum::<f64>() / sampled / 2.0).max(1e-3);
        let sprayed_meanwhile = model.problem.times.spraying.0 / 3.6 / model.clock.usual_speed;
        let dry = if model.has_hours { model.problem.rules.missed_weight * sprayed_meanwhile } else { 0.0 };
        let for_selection = 1.0 + dry;
        let heat = (iterations_per_task / ITERATIONS_TO_MELT).clamp(cold / hot, 1.0);
        Self {
            first: typical * hot * heat * if model.has_windows { FOR_WINDOWS } else { 1.0 },
            last: typical * cold,
            for_selection,
            since: 0.0,
        }
    }

    /// The same again, in what is left after `progress`.
    pub fn restarted_at(self, progress: f64) -> Self {
        Self { since: progress, ..self }
    }

    pub fn share_done(self, progress: f64) -> f64 {
        ((progress - self.since) / (1.0 - self.since)).max(0.0)
    }

    pub fn at(self, progress: f64, aim: Aim) -> f64 {
        let scale = if aim == Aim::Selection { self.for_selection } else { 1.0 };
        scale * self.first * (self.last / self.first).powf(self.share_done(progress))
    }
}
