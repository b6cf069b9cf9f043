//! The water in a truck. All accounting of water is here.

use serde::{Deserialize, Serialize};

use super::proof::Spraying;
use super::{District, Leg};
use crate::units::{Litres, Metres};

/// The share of a tank by which our figure may be off, from the noise in positions and gauges.
const DOUBT: f64 = 0.005;
/// The share that new work leaves untouched, for what an estimate overlooks in a shift.
const RESERVE: f64 = 0.02;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Tank {
    pub size: Litres,
    level: Litres,
}

impl Tank {
    pub fn new(size: Litres, level: Litres) -> Self {
        Self { size, level }
    }

    pub fn level(self) -> Litres {
        self.level.max(Litres::ZERO)
    }

    pub fn refill(&mut self) {
        self.level = self.size;
    }

    /// A gauge's reading, taken after the sprayings, overrides the estimate.
    pub fn account(&mut self, sprayings: &[Spraying], reading: Option<Litres>, district: &District) {
        let used = sprayings.iter().map(|spraying| district.water_for(spraying.stretch.arc, spraying.stretch.length()));
        self.level = reading.map_or_else(|| self.level - used.sum(), |reading| reading.min(self.size));
    }

    /// The tank after `legs`, the first of them from `offset` on.
    pub fn after(self, legs: &[Leg], offset: Metres, district: &District) -> Self {
        let starts = [offset].into_iter().chain(std::iter::repeat(Metres::ZERO));
        let used = legs
            .iter()
            .zip(starts)
            .filter(|(leg, _)| leg.spray)
            .map(|(leg, start)| district.water_for(leg.arc, leg.length - start));
        Self { level: self.level - used.sum(), ..self }
    }

    /// Whether it is overdrawn by more than the doubt about its level.
    pub fn is_short(self) -> bool {
        self.level + self.size * DOUBT < Litres::ZERO
    }

    /// What a new plan may count on, if `planned` is the rest of the plan in force. New work leaves
    /// a reserve, but work that fitted before is not taken away for noise.
    pub fn budget(self, planned: &[Leg], district: &District) -> Litres {
        let at_the_end = self.after(planned, Metres::ZERO, district);
        let in_force = if at_the_end.is_short() { Litres::ZERO } else { self.level - at_the_end.level + Litres(0.001) };
        (self.level - self.size * RESERVE).max(in_force)
    }
}
