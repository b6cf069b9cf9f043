//! Picks one of several things in proportion to their weights (equation 21).

use rand::RngExt;

use crate::planner::search::Rng;

/// Returns the position of the weight that is drawn, or 0 if no weight is positive.
#[inline]
pub(super) fn spin(weights: impl Iterator<Item = f64> + Clone, rng: &mut Rng) -> usize {
    let mut ball = rng.random::<f64>() * weights.clone().sum::<f64>();
    let mut last = 0;
    for (index, weight) in weights.enumerate().filter(|&(_, weight)| weight > 0.0) {
        ball -= weight;
        last = index;
        if ball < 0.0 {
            break;
        }
    }
    last
}
