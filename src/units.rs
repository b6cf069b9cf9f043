//! Quantities that must not be mistaken for one another.

use derive_more::{Add, AddAssign, Display, Div, Mul, Sub, SubAssign};
use serde::{Deserialize, Serialize};

macro_rules! quantity {
    ($(#[$doc:meta])* $name:ident, $format:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
        #[derive(Add, AddAssign, Sub, SubAssign, Mul, Div, Display)]
        #[display($format, _0)]
        #[serde(transparent)]
        pub(crate) struct $name(pub f64);

        // An empty sum of floats is minus zero, which would be printed with its sign.
        impl std::iter::Sum for $name {
            fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
                parts.fold(Self::ZERO, |sum, part| sum + part)
            }
        }

        #[allow(dead_code, reason = "not every unit needs every method")]
        impl $name {
            pub const ZERO: Self = Self(0.0);

            pub fn min(self, other: Self) -> Self {
                Self(self.0.min(other.0))
            }

            pub fn max(self, other: Self) -> Self {
                Self(self.0.max(other.0))
            }

            pub fn abs(self) -> Self {
                Self(self.0.abs())
            }
        }
    };
}

quantity!(
    /// A length, or a cost expressed as one.
    Metres,
    "{:.0} m"
);
quantity!(
    /// A span of time, or a moment counted from a time zero that the context names.
    Seconds,
    "{:.0} s"
);
quantity!(
    /// An amount of water.
    Litres,
    "{:.2} l"
);
quantity!(
    /// A speed.
    Kmh,
    "{:.0} km/h"
);

quantity!(
    /// A temperature.
    Celsius,
    "{:.1} °C"
);
quantity!(
    /// How hard it rains.
    MmPerHour,
    "{:.1} mm/h"
);

impl Kmh {
    pub fn over(distance: Metres, time: Seconds) -> Self {
        Self(distance.0 / time.0 * 3.6)
    }

    pub fn time_for(self, distance: Metres) -> Seconds {
        Seconds(distance.0 * 3.6 / self.0)
    }

    pub fn distance_in(self, time: Seconds) -> Metres {
        Metres(self.0 / 3.6 * time.0)
    }
}

impl Seconds {
    pub fn minutes(self) -> f64 {
        self.0 / 60.0
    }
}

impl Metres {
    pub fn km(self) -> f64 {
        self.0 / 1000.0
    }
}

impl From<std::time::Duration> for Seconds {
    fn from(duration: std::time::Duration) -> Self {
        Self(duration.as_secs_f64())
    }
}

/// Declares the index type of one kind of record, and lets a `Vec` of those records take it.
macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
        pub(crate) struct $name(pub u32);

        #[allow(dead_code, reason = "not every index needs every method")]
        impl $name {
            pub const fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub const fn index(self) -> usize {
                self.0 as usize
            }

            /// The first `count` indices.
            pub fn all(count: usize) -> impl DoubleEndedIterator<Item = Self> + Clone {
                (0..count as u32).map(Self)
            }
        }

        impl<T> std::ops::Index<$name> for Vec<T> {
            type Output = T;
            #[inline]
            fn index(&self, id: $name) -> &T {
                &self[id.index()]
            }
        }

        impl<T> std::ops::IndexMut<$name> for Vec<T> {
            #[inline]
            fn index_mut(&mut self, id: $name) -> &mut T {
                &mut self[id.index()]
            }
        }
    };
}
pub(crate) use index_type;
