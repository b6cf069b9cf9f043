//! The noise that two of the paper's repair operators add to each price (equation 23).

use rand::RngExt;

use crate::planner::alns::destroy::non_adjacent;
use crate::planner::search::{Rng, Search};

/// The noise as a share of the longest non-adjacent distance. This is the paper's mu, for which it gives no value.
const MAGNITUDE: f64 = 0.1;

/// The most metres that noise adds to a price.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Noise(pub f64);

impl Noise {
    pub const NONE: Self = Self(0.0);

    /// Returns the noise for the present plan. It fades to nothing as `progress` goes from 0 to 1.
    pub fn new(search: &Search, progress: f64) -> Self {
        let longest = non_adjacent::distances(search).into_iter().map(|(_, distance)| distance).fold(0.0, f64::max);
        Self(MAGNITUDE * (1.0 - progress) * longest)
    }

    pub fn draw(self, rng: &mut Rng) -> f64 {
        if self.0 > 0.0 { self.0 * rng.random::<f64>() } else { 0.0 }
    }
}
