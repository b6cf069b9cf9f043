//! A simulated truck's tank, which fills at its own rate and not at the plan's.

use crate::fleet::Time;
use crate::units::{Litres, Seconds};

#[derive(Clone, Copy, Debug)]
pub(super) struct Tank {
    pub size: Litres,
    pub level: Litres,
    /// Since when the hose has been on, until when, and what the tank held before.
    filling: Option<(Time, Time, Litres)>,
}

impl Tank {
    pub fn new(size: Litres, level: Litres) -> Self {
        Self { size, level, filling: None }
    }

    pub fn share(&self) -> f64 {
        self.level.0 / self.size.0
    }

    pub fn is_filling(&self) -> bool {
        self.filling.is_some()
    }

    /// Returns when the truck can drive on. A tenth of the time at either end is for the hose.
    pub fn begin_filling(&mut self, now: Time, takes: Seconds) -> Time {
        self.filling = Some((now + takes * 0.1, now + takes * 0.9, self.level));
        now + takes
    }

    pub fn let_time_pass(&mut self, now: Time) {
        let Some((from, to, before)) = self.filling else { return };
        self.level = before + (self.size - before) * ((now - from).0 / (to - from).0.max(1e-9)).clamp(0.0, 1.0);
        self.filling = self.filling.filter(|_| now < to);
    }
}
