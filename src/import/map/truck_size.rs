//! The size of a loaded truck, which a road's limits are held against.

use std::cmp::Ordering;
use std::ops::Index;

use derive_more::Display;

use crate::units::Litres;

/// The weights are in tonnes, and the others in metres.
#[derive(Clone, Copy, Debug, Display, PartialEq, Eq)]
#[display(rename_all = "kebab-case")]
pub(crate) enum Dimension {
    Weight,
    AxleLoad,
    Height,
    Width,
    Length,
}

impl Dimension {
    pub const ALL: [Self; 5] = [Self::Weight, Self::AxleLoad, Self::Height, Self::Width, Self::Length];

    pub fn is_a_weight(self) -> bool {
        matches!(self, Self::Weight | Self::AxleLoad)
    }

    /// Refuses what no truck measures, which is mostly a number in another unit.
    pub fn check(self, value: f64) -> Result<f64, String> {
        let (least, most) = match self {
            Self::Weight => (0.1, 100.0),
            Self::AxleLoad => (0.05, 30.0),
            Self::Height | Self::Width => (0.5, 6.0),
            Self::Length => (1.0, 30.0),
        };
        let unit = if self.is_a_weight() { "tonnes" } else { "metres" };
        let cause = || format!("a truck's {self} is from {least} to {most} {unit}, not {value}");
        (least..=most).contains(&value).then_some(value).ok_or_else(cause)
    }
}

/// The dimensions that the user has stated, in the order of [`Dimension::ALL`].
pub(crate) type StatedSize = [Option<f64>; 5];

#[derive(Clone, Copy, Debug, Display, PartialEq)]
#[display("{:.1} t, {:.1} t on an axle, {:.2} m high, {:.2} m wide, {:.1} m long", _0[0], _0[1], _0[2], _0[3], _0[4])]
pub(crate) struct TruckSize([f64; 5]);

impl TruckSize {
    /// What is not stated follows from the tank, by rules of thumb: a chassis weighs half its load and 3 t more,
    /// and the rear axle bears two thirds of the whole, up to the usual legal limit.
    pub fn new(stated: StatedSize, tank: Litres) -> Self {
        let [weight, axle_load, height, width, length] = stated;
        let water_tonnes = tank.0 / 1000.0;
        let weight = weight.unwrap_or(3.0 + 1.5 * water_tonnes);
        let sizes = [
            weight,
            axle_load.unwrap_or((weight * 2.0 / 3.0).min(11.5)),
            height.unwrap_or((2.3 + 0.07 * water_tonnes).min(4.0)),
            width.unwrap_or((2.0 + 0.06 * water_tonnes).min(2.5)),
            length.unwrap_or((5.0 + 0.3 * water_tonnes).min(12.0)),
        ];
        Self(sizes.map(|size| (size * 100.0).round() / 100.0))
    }

    /// Compares two sizes by weight. If they weigh the same, the other dimensions decide.
    pub fn cmp_by_weight(&self, other: &Self) -> Ordering {
        self.0.partial_cmp(&other.0).unwrap_or(Ordering::Equal)
    }

    /// Returns the larger value of the two in each dimension.
    pub fn max(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| self.0[at].max(other.0[at])))
    }
}

impl Index<Dimension> for TruckSize {
    type Output = f64;

    fn index(&self, dimension: Dimension) -> &f64 {
        &self.0[dimension as usize]
    }
}
