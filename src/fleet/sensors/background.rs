//! The air that the whole city shares, and whether a sensor stands out from it.
//!
//! Spraying a street does nothing against haze, so only what a sensor reads above the background is worth a truck.

use std::ops::RangeInclusive;

use itertools::Itertools;

use super::DustRule;
use crate::fleet::Time;
use crate::units::Seconds;

/// Dust from a road or a site is coarse. Smoke and haze consist of fine particles, and can also be thicker in one place than in the
/// next. So at least this share of the margin has to be coarse dust.
const COARSE_SHARE_OF_MARGIN: f64 = 0.25;

/// Without a reference station, the background needs this many other sensors, so that one dusty site is outvoted.
const LEAST_OTHERS: usize = 3;
const LEAST_OTHERS_IN_A_HAZE: usize = 1;
/// Readings that lie no further apart than this are of the same air.
pub(super) const SAME_TIME: Seconds = Seconds(900.0);

/// In µg/m³.
#[derive(Clone, Copy, Debug)]
pub(super) struct Air {
    /// Of the rule's substance.
    pub dust: f64,
    /// The part of that which is larger than PM2.5, if that is known.
    pub coarse: Option<f64>,
}

impl Air {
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

/// The air during the readings of the sensor that is judged.
#[derive(Clone, Copy, Debug)]
pub(super) struct Background {
    /// At the last of them.
    pub latest: Air,
    /// Over all of them, in µg/m³.
    pub mean: f64,
}

/// The readings for which a background is wanted.
pub(super) struct Period {
    pub times: RangeInclusive<Time>,
    /// How far apart they lie.
    pub interval: Seconds,
}

/// What one sensor knows of the air during another's readings.
#[derive(Clone, Copy, Debug)]
pub(super) struct Testimony {
    pub air: Background,
    pub timing: Timing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Timing {
    /// It has a reading of the same time.
    Fresh,
    /// By its rhythm, it is about to send one.
    Expected,
    /// It has only readings of another time, or means over a much longer one.
    Stale,
}

/// The testimonies of all sensors but the one that is judged.
pub(super) struct Witnesses {
    pub references: Vec<Testimony>,
    pub others: Vec<Testimony>,
    /// Whether a haze has been found and has not ended.
    pub is_hazy: bool,
}

impl Witnesses {
    /// Stations that all report on the hour do so one after another, and their order must not decide who stands out.
    pub fn are_worth_waiting_for(&self) -> bool {
        let has = |group: &[Testimony], timing| group.iter().any(|witness| witness.timing == timing);
        has(&self.references, Timing::Expected)
            || !has(&self.references, Timing::Fresh) && has(&self.others, Timing::Expected)
    }

    /// Returns the testimonies that count, if there are enough. Without a reference station, that takes `extra` more
    /// sensors than a background does.
    ///
    /// A haze does not lift because a sensor fails. So once it has been found, a single other sensor is enough.
    fn those_that_count(&self, extra: usize) -> Option<Vec<Background>> {
        let usual = self.best(LEAST_OTHERS + extra);
        usual.or_else(|| self.is_hazy.then(|| self.best(LEAST_OTHERS_IN_A_HAZE + extra))?)
    }

    /// Fresh testimonies come before stale ones, and then reference stations come before the other sensors.
    fn best(&self, least_others: usize) -> Option<Vec<Background>> {
        let enough = |group: &[Testimony], least: usize, must_be_fresh: bool| {
            let chosen = group.iter().filter(|witness| !must_be_fresh || witness.timing == Timing::Fresh);
            Some(chosen.map(|witness| witness.air).collect_vec()).filter(|chosen| chosen.len() >= least)
        };
        [true, false].into_iter().find_map(|must_be_fresh| {
            enough(&self.references, 1, must_be_fresh).or_else(|| enough(&self.others, least_others, must_be_fresh))
        })
    }

    /// It is made of medians, which a few dusty sites among the witnesses do not move.
    pub fn background(&self) -> Option<Background> {
        let best = self.those_that_count(0)?;
        let coarse = best.iter().filter_map(|air| air.latest.coarse).collect_vec();
        let coarse = median(coarse.iter().copied()).filter(|_| coarse.len() >= LEAST_OTHERS.min(best.len()));
        let latest = Air { dust: median(best.iter().map(|air| air.latest.dust))?, coarse };
        Some(Background { latest, mean: median(best.iter().map(|air| air.mean))? })
    }

    /// The mean that more than half of the witnesses reach. Here no sensor is left out as the one that is judged, so
    /// there have to be enough for each to have its others.
    pub fn level_of_most(&self) -> Option<f64> {
        let means = self.those_that_count(1)?.iter().map(|air| air.mean).sorted_by(f64::total_cmp).collect_vec();
        means.get((means.len() - 1) / 2).copied()
    }
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let sorted = values.sorted_by(f64::total_cmp).collect_vec();
    let last = sorted.len().checked_sub(1)?;
    Some(f64::midpoint(sorted[last / 2], sorted[last.div_ceil(2)]))
}
