//! The fleet's clock: the real one, or a fast one for simulations.

use std::time::{Duration, Instant};

use jiff::Timestamp;

use crate::calendar::DAY;
use crate::fleet::Time;
use crate::settings::ClockSettings;
use crate::units::Seconds;

/// Clocks that differ by less than this count as the same. It is far more than machines that keep their time by NTP
/// differ, and it is the longest that a fleet's time stands still after a step back.
pub(super) const TOLERANCE: Seconds = Seconds(10.0);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Clock {
    /// The moment at which this clock agrees with the real one.
    origin: Time,
    pub speed: f64,
}

impl Clock {
    pub fn new(settings: &ClockSettings) -> Self {
        Self { origin: settings.origin.map(Time::from).unwrap_or_default(), speed: settings.speed }
    }

    pub fn now(self) -> Time {
        self.at(Timestamp::now().into())
    }

    /// What the clock showed at a real moment.
    pub fn at(self, real: Time) -> Time {
        self.origin + (real - self.origin) * self.speed
    }

    /// Returns how long `span` takes in real time, or zero if it is negative.
    pub fn real(self, span: Seconds) -> Duration {
        Duration::try_from_secs_f64(span.0 / self.speed).unwrap_or_default()
    }

    /// [`TOLERANCE`] on this clock.
    pub(super) fn tolerance(self) -> Seconds {
        TOLERANCE * self.speed
    }

    /// Returns the real moment at which the clock will show `time`, or the present if that has passed.
    pub fn instant_of(self, time: Time) -> Instant {
        Instant::now() + self.real(time - self.now())
    }
}

/// Converts a broker's time stamp. The result is in real time, and not on the fleet's clock.
pub(super) fn broker_time(unix_nanoseconds: i128) -> Time {
    Time(unix_nanoseconds as f64 * 1e-9)
}

/// Writes a span in the largest unit of which it has at least two, such as "7 days".
pub(super) fn in_words(span: Seconds) -> String {
    let units = [(DAY, "days"), (Seconds(3600.0), "hours"), (Seconds(60.0), "minutes")];
    match units.into_iter().find(|&(unit, _)| span >= unit * 2.0) {
        Some((unit, name)) => format!("{:.0} {name}", span.0 / unit.0),
        None => span.to_string(),
    }
}
