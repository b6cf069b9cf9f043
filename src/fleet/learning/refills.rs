//! Learns how long a refill takes: at all water points, and then at each.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::belief::{Belief, Prior, Residual};
use super::effects::LASTING;
use crate::fleet::Time;
use crate::planner::WaterPoint;
use crate::units::Seconds;

/// All are shares of the file's time.
const EVERYWHERE: Prior = Prior { deviation: 0.3, memory: LASTING };
const AT_ONE: Prior = Prior { deviation: 0.2, memory: LASTING };
const CHANCE: f64 = 0.2;
/// A stop that is shorter or longer than this was a topping up, or lunch.
const BELIEVABLE: std::ops::RangeInclusive<f64> = 0.3..=2.5;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Refills {
    everywhere: Belief,
    /// By the water point's id.
    points: BTreeMap<String, Belief>,
}

impl Refills {
    fn beliefs(&self, point: &WaterPoint, now: Time) -> (Belief, Belief) {
        (self.everywhere.at(now, EVERYWHERE), self.points.get(&point.id).copied().unwrap_or_default().at(now, AT_ONE))
    }

    pub fn time(&self, point: &WaterPoint, now: Time) -> Seconds {
        let (everywhere, here) = self.beliefs(point, now);
        point.fill_time * (1.0 + everywhere.mean + here.mean).clamp(*BELIEVABLE.start(), *BELIEVABLE.end())
    }

    pub fn learn(&mut self, point: &WaterPoint, took: Seconds, now: Time) {
        let (ratio, (everywhere, here)) = (took.0 / point.fill_time.0, self.beliefs(point, now));
        if BELIEVABLE.contains(&ratio) {
            let variance = CHANCE * CHANCE + everywhere.variance(EVERYWHERE) + here.variance(AT_ONE);
            let residual = Residual::new(ratio - 1.0 - everywhere.mean - here.mean, variance);
            self.everywhere = everywhere.corrected(EVERYWHERE, 1.0, residual);
            self.points.insert(point.id.clone(), here.corrected(AT_ONE, 1.0, residual));
        }
    }

    pub fn keep_only(&mut self, points: &[WaterPoint]) {
        let mut known = std::mem::take(&mut self.points);
        self.points = points.iter().filter_map(|point| known.remove_entry(&point.id)).collect();
    }
}
