//! The air that the whole city shares, and whether a sensor stands out from it.
//!
//! Spraying a street does nothing against haze, so only what a sensor reads above the background is worth a truck.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::DustRule;

/// Dust from a road or a site is coarse. Smoke and haze are fine, and can also be thicker in one place than in the
/// next. So at least this share of the margin has to be coarse dust.
const COARSE_SHARE_OF_MARGIN: f64 = 0.25;

/// In µg/m³.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Air {
    /// Of the rule's substance.
    pub dust: f64,
    /// The part of that which is larger than PM2.5, if that is known.
    pub coarse: Option<f64>,
}

impl Air {
    /// The medians of what these sensors read, which a few dusty sites among them do not move. There have to be `least`.
    pub fn among(sensors: &[Self], least: usize) -> Option<Self> {
        let dust = median(sensors.iter().map(|air| air.dust), least)?;
        Some(Self { dust, coarse: median(sensors.iter().filter_map(|air| air.coarse), least) })
    }

    /// How many margins it lies above the background. From 1 on, it stands out.
    pub fn margins_above(self, background: Self, rule: &DustRule) -> f64 {
        (self.dust - background.dust) / background.margin(rule)
    }

    /// Whether it stands out, and does so by coarse dust as far as that is known.
    pub fn is_dust_against(self, background: Self, rule: &DustRule) -> bool {
        let coarse_excess = self.coarse.zip(background.coarse).map(|(own, others)| own - others);
        let least_coarse = COARSE_SHARE_OF_MARGIN * background.margin(rule);
        self.margins_above(background, rule) >= 1.0 && coarse_excess.is_none_or(|excess| excess >= least_coarse)
    }

    /// The thicker a haze is, the more it differs from place to place.
    fn margin(self, rule: &DustRule) -> f64 {
        rule.margin.max(rule.margin_share * self.dust)
    }
}

fn median(values: impl Iterator<Item = f64>, least: usize) -> Option<f64> {
    let sorted = values.sorted_by(f64::total_cmp).collect_vec();
    let middle = sorted.len().checked_sub(1).filter(|_| sorted.len() >= least)?;
    Some(f64::midpoint(sorted[middle / 2], sorted[middle.div_ceil(2)]))
}
