//! A sensor's readings on their way into the record, as a mean for each quarter of an hour.

use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use crate::fleet::Time;
use crate::units::Seconds;

const QUARTER_HOUR: Seconds = Seconds(900.0);
/// An entry of the record covers this many hours. That divides a day, so no entry has readings of two days.
const HOURS: i8 = 4;
/// An hourly mean is dated at the start of its hour, and is sent some time after the end.
const LATE_READINGS: Seconds = Seconds(2.0 * 3600.0);

/// In µg/m³.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct QuarterHour {
    /// From the start of the curve.
    pub minute: u16,
    pub mean: u16,
    /// At its last reading.
    pub background: Option<u16>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Curve {
    pub since: Time,
    pub quarters: Vec<QuarterHour>,
    /// The sum and the number of the readings of the last quarter.
    last: (f64, u32),
}

impl Curve {
    /// The one that has room for a reading of this time.
    pub(super) fn around(time: Time, zone: &TimeZone) -> Self {
        let local = zone.to_datetime(time.timestamp());
        let minutes = 60.0 * f64::from(local.hour() % HOURS) + f64::from(local.minute());
        let since = Time((time.0 / 60.0).floor() * 60.0) - Seconds(60.0 * minutes);
        Self { since, quarters: Vec::new(), last: (0.0, 0) }
    }

    pub(super) fn is_complete(&self, now: Time) -> bool {
        now - self.since >= Seconds(3600.0) * f64::from(HOURS) + LATE_READINGS
    }

    /// Readings have to come in the order of their times.
    pub(super) fn add(&mut self, time: Time, value: f64, background: Option<f64>) {
        let minute = (((time - self.since).0 / QUARTER_HOUR.0).floor() * QUARTER_HOUR.minutes()) as u16;
        let (sum, count) = self.quarters.pop_if(|last| last.minute == minute).map_or((0.0, 0), |_| self.last);
        self.last = (sum + value, count.saturating_add(1));
        let mean = (self.last.0 / f64::from(self.last.1)).round() as u16;
        self.quarters.push(QuarterHour { minute, mean, background: background.map(|level| level.round() as u16) });
    }
}
