//! The fleet's clock: the real one, or a fast one for simulations.

use std::time::{Duration, Instant};

use jiff::Timestamp;

use crate::fleet::Time;
use crate::settings::ClockSettings;
use crate::units::Seconds;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Clock {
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

    /// How long `span` really takes; nothing if it is negative.
    pub fn real(self, span: Seconds) -> Duration {
        Duration::try_from_secs_f64(span.0 / self.speed).unwrap_or_default()
    }

    pub fn instant_of(self, time: Time) -> Instant {
        Instant::now() + self.real(time - self.now())
    }
}
