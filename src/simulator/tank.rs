//! A simulated truck's tank, which fills at its own rate and not at the plan's.

use crate::fleet::Time;
use crate::units::{Litres, Seconds};

/// A refill that is under way.
#[derive(Clone, Copy, Debug)]
struct Filling {
    /// When the water begins to flow.
    from: Time,
    /// When the tank is full.
    to: Time,
    level_before: Litres,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Tank {
    pub size: Litres,
    pub level: Litres,
    filling: Option<Filling>,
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

    /// Begins a refill, and returns when the truck can drive on. A tenth of the time at either end is for the hose.
    pub fn begin_filling(&mut self, now: Time, takes: Seconds) -> Time {
        self.filling = Some(Filling { from: now + takes * 0.1, to: now + takes * 0.9, level_before: self.level });
        now + takes
    }

    pub fn let_time_pass(&mut self, now: Time) {
        let Some(Filling { from, to, level_before }) = self.filling else { return };
        let share_done = ((now - from).0 / (to - from).0.max(1e-9)).clamp(0.0, 1.0);
        self.level = level_before + (self.size - level_before) * share_done;
        self.filling = self.filling.filter(|_| now < to);
    }
}
