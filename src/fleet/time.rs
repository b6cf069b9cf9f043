//! Moments on the fleet's clock.

use std::ops::{Add, Sub};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::units::Seconds;

/// Seconds since the Unix epoch.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) struct Time(#[serde(deserialize_with = "super::redating::read_seconds")] pub f64);

impl Time {
    pub fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }

    pub fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }

    /// Converts the time to a timestamp, rounded to the microsecond and kept within the years 1 to 9999 that protobuf
    /// allows.
    pub fn timestamp(self) -> Timestamp {
        let microseconds = (self.0.clamp(-62e9, 253e9) * 1e6).round() as i64;
        Timestamp::from_microsecond(microseconds).unwrap_or_default()
    }
}

impl From<Timestamp> for Time {
    fn from(timestamp: Timestamp) -> Self {
        Self(timestamp.as_duration().as_secs_f64())
    }
}

impl Add<Seconds> for Time {
    type Output = Self;

    fn add(self, span: Seconds) -> Self {
        Self(self.0 + span.0)
    }
}

impl Sub<Seconds> for Time {
    type Output = Self;

    fn sub(self, span: Seconds) -> Self {
        Self(self.0 - span.0)
    }
}

impl Sub for Time {
    type Output = Seconds;

    fn sub(self, earlier: Self) -> Seconds {
        Seconds(self.0 - earlier.0)
    }
}
