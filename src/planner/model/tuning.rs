//! The settings of the tuned search that depend on the kind of problem.

use super::Model;

#[derive(Clone, Copy)]
pub(crate) struct Tuning {
    /// The first and the last temperature, in typical costs of one misplaced street.
    pub hot: f64,
    pub cold: f64,
    /// One removal takes from `fewest_strings` to `most_strings` strings.
    pub fewest_strings: u32,
    pub most_strings: u32,
    /// The most streets in one string.
    pub longest_string: u32,
    /// The chance that a removal takes each of its strings from a different tankful.
    pub distinct_share: f64,
    /// The usual weights of the tail swap and of the loop move, where string removal has 1.
    pub tails: f64,
    pub loops: f64,
}

impl Tuning {
    /// A long route meets itself more often than it meets another, and gains most from a better order.
    pub(super) const LONG_ROUTES: Self = Self {
        hot: 1.5,
        cold: 0.055,
        fewest_strings: 1,
        most_strings: 3,
        longest_string: 12,
        distinct_share: 0.5,
        tails: 0.9,
        loops: 0.5,
    };
    /// With a handful of streets in a tank, the work is to pack the tanks, and a street gets in only if others leave.
    const SHORT_ROUTES: Self = Self {
        hot: 1.0,
        cold: 0.07,
        fewest_strings: 2,
        most_strings: 5,
        longest_string: 4,
        distinct_share: 0.9,
        tails: 1.3,
        loops: 0.15,
    };

    pub(super) fn of(model: &Model) -> Self {
        /// Routes are short if no tank holds the water for this many streets of mean load.
        const FEW_STREETS: f64 = 20.0;
        let load = model.tasks.iter().map(|task| task.load as f64).sum::<f64>() / model.tasks.len().max(1) as f64;
        let is_small = model.vehicles.iter().all(|vehicle| (vehicle.tank as f64) < FEW_STREETS * load);
        if is_small && model.tasks.len() as f64 > 2.0 * FEW_STREETS && !model.is_large() && !model.has_refills() {
            Self::SHORT_ROUTES
        } else {
            Self::LONG_ROUTES
        }
    }
}
