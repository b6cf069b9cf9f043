//! Learns how long a refill takes: at all water points, and then at each.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::belief::{Belief, Prior, Residual};
use super::effects::LONG_MEMORY;
use crate::fleet::Time;
use crate::planner::WaterPoint;
use crate::units::Seconds;

/// The prior for how far refills at all water points differ from the file's time, as a share of that time.
const EVERYWHERE: Prior = Prior { deviation: 0.3, memory: LONG_MEMORY };
/// The prior for how far one water point differs from the others, as a share of the file's time.
const AT_ONE_POINT: Prior = Prior { deviation: 0.2, memory: LONG_MEMORY };
/// The standard deviation of a single refill, as a share of the file's time.
const REFILL_NOISE: f64 = 0.2;
/// A stop outside these multiples of the file's time is taken for a topping up or a lunch, and teaches nothing.
const BELIEVABLE: std::ops::RangeInclusive<f64> = 0.3..=2.5;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Refills {
    everywhere: Belief,
    /// The belief about each water point, by its id.
    points: BTreeMap<String, Belief>,
}

impl Refills {
    fn beliefs(&self, point: &WaterPoint, now: Time) -> (Belief, Belief) {
        let everywhere = self.everywhere.at(now, EVERYWHERE);
        let here = self.points.get(&point.id).copied().unwrap_or_default().at(now, AT_ONE_POINT);
        (everywhere, here)
    }

    pub fn time(&self, point: &WaterPoint, now: Time) -> Seconds {
        let (everywhere, here) = self.beliefs(point, now);
        point.fill_time * (1.0 + everywhere.mean + here.mean).clamp(*BELIEVABLE.start(), *BELIEVABLE.end())
    }

    pub fn learn(&mut self, point: &WaterPoint, took: Seconds, now: Time) {
        let ratio = took.0 / point.fill_time.0;
        let (everywhere, here) = self.beliefs(point, now);
        if BELIEVABLE.contains(&ratio) {
            let variance = REFILL_NOISE * REFILL_NOISE + everywhere.variance(EVERYWHERE) + here.variance(AT_ONE_POINT);
            let residual = Residual::new(ratio - 1.0 - everywhere.mean - here.mean, variance);
            self.everywhere = everywhere.corrected(EVERYWHERE, 1.0, residual);
            self.points.insert(point.id.clone(), here.corrected(AT_ONE_POINT, 1.0, residual));
        }
    }

    pub fn keep_only(&mut self, points: &[WaterPoint]) {
        let mut known = std::mem::take(&mut self.points);
        self.points = points.iter().filter_map(|point| known.remove_entry(&point.id)).collect();
    }
}
