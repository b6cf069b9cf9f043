//! The integer cost of driving.
//!
//! A decimetre is 16 ticks, and a U-turn costs its price plus one tick. The lowest four bits of a
//! path's cost therefore count its U-turns, and one number gives both what a path costs and how
//! long it is. Where all streets have one speed, that halves the memory that the search reads.

use derive_more::{Add, Neg, Sub};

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
    fn driven(self, cost: Ticks) -> Ticks {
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

/// A drive, or the difference between two, with all that is needed to tell its time.
///
/// The high half counts decimetres of cost. The low half, with a sign, holds the time in time units, or the number
/// of U-turns where time follows from length. So drives add up, and compare by cost, as plain numbers do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Add, Sub, Neg)]
pub(crate) struct Drive(i64);

impl Drive {
    const TICK_BITS: u32 = 32 - PER_DECIMETRE.ilog2();
    pub const ZERO: Self = Self(0);
    /// The drive for which there is no path. Up to seven of these can be added without overflow.
    pub const IMPASSABLE: Self = Self::costing(NO_PATH as Ticks);

    #[inline(always)]
    pub const fn costing(cost: Ticks) -> Self {
        Self(cost << Self::TICK_BITS)
    }

    #[inline(always)]
    pub fn timed(cost: Ticks, time_units: u32) -> Self {
        Self(((cost & !(PER_DECIMETRE - 1)) << Self::TICK_BITS) + i64::from(time_units))
    }

    #[inline(always)]
    pub fn cost(self) -> Ticks {
        ((self.0 + (1 << 31)) >> 32) * PER_DECIMETRE
    }

    /// Its cost with what the low half adds to it: the count of U-turns, or a tick or two of time.
    #[inline(always)]
    pub fn ticks(self) -> Ticks {
        self.0 >> Self::TICK_BITS
    }

    /// Returns the time of a drive that was made by [`Drive::timed`].
    #[inline(always)]
    pub fn time_units(self) -> i64 {
        i64::from(self.0 as i32)
    }

    /// Returns the length of a drive that carries no time, which is its cost without the price of its U-turns.
    #[inline(always)]
    pub fn length(self, tariff: Tariff) -> Ticks {
        tariff.driven(self.ticks())
    }
}
