//! How well the latest first promises came true.

use std::collections::VecDeque;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::fleet::Time;
use crate::fleet::outcome::FirstPromise;
use crate::units::Seconds;

/// The figures are worked out from this many of the most recently sprayed streets.
const REMEMBERED: usize = 200;

/// For each street: how much later than promised it was begun, and whether it was late although promised on time.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::fleet) struct TrackRecord(VecDeque<(f32, Option<bool>)>);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct PromiseFigures {
    pub streets: usize,
    /// The median difference between the promised and the real start, whether early or late.
    pub median_error: Seconds,
    /// The share of those promised on time that were late.
    pub broken: f64,
}

impl TrackRecord {
    pub(super) fn add(&mut self, promise: FirstPromise, begun: Time, deadline: Time) {
        self.0.truncate(REMEMBERED - 1);
        let error = (begun - promise.time).0 as f32;
        let is_broken = promise.is_in_window.then_some(begun > deadline);
        self.0.push_front((error, is_broken));
    }

    pub fn figures(&self) -> PromiseFigures {
        let errors = self.0.iter().map(|(error, _)| error.abs()).sorted_by(f32::total_cmp).collect_vec();
        let on_time = || self.0.iter().filter_map(|&(_, is_broken)| is_broken);
        PromiseFigures {
            streets: errors.len(),
            median_error: Seconds(errors.get(errors.len() / 2).copied().unwrap_or_default().into()),
            broken: on_time().filter(|&is_broken| is_broken).count() as f64 / on_time().count().max(1) as f64,
        }
    }
}
