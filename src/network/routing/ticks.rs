//! The integer cost of driving.
//!
//! A decimetre is 16 ticks, and a U-turn costs its price plus one tick. The lowest four bits of a
//! path's cost therefore count its U-turns, and one number gives both what a path costs and how
//! long it is. That halves the memory that the search reads in its inner loop.

use crate::units::Metres;

pub(crate) type Ticks = i64;

const PER_DECIMETRE: Ticks = 16;

/// What a table holds where there is no path. Sums of a few such entries fit in [`Ticks`] and stay
/// above any real cost (26,000 km), which spares the inner loop a branch.
pub(crate) const NO_PATH: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tariff {
    pub u_turn: Ticks,
}

impl Tariff {
    pub const TICKS_PER_METRE: f64 = 10.0 * PER_DECIMETRE as f64;

    pub fn new(u_turn: Metres) -> Self {
        Self { u_turn: if u_turn > Metres::ZERO { Self::ticks(u_turn) + 1 } else { 0 } }
    }

    pub fn ticks(length: Metres) -> Ticks {
        (length.0 * 10.0).round() as Ticks * PER_DECIMETRE
    }

    /// The part of one path's cost, or of the difference between two, that is distance.
    #[inline]
    pub fn driven(self, cost: Ticks) -> Ticks {
        const HALF: Ticks = PER_DECIMETRE / 2;
        let u_turns = ((cost + HALF) & (PER_DECIMETRE - 1)) - HALF;
        cost - u_turns * self.u_turn
    }

    /// Whether a cost, or a change of cost, includes a drive for which there is no path.
    #[inline]
    pub fn is_impassable(cost: Ticks) -> bool {
        cost > Ticks::from(NO_PATH / 2)
    }
}
