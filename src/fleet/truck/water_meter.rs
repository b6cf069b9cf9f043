//! Sets the fall of a truck's gauge against the streets that it has sprayed meanwhile.

use super::outflow::Outflow;
use crate::fleet::District;
use crate::fleet::learning::Measurement;
use crate::fleet::tracking::{LONGEST_GAP, Movement};
use crate::units::Litres;

/// One measurement covers streets that take this share of the tank. Over less, the gauge's noise would drown the rate.
const MEASURED_OVER: f64 = 0.1;
/// A gauge that rises by this share of the tank is being filled, and one this near either end of its scale may be stuck
/// there.
const SLOSH: f64 = 0.03;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct WaterMeter(Option<Run>);

/// A measurement that is under way, with the gauge's first and lowest readings in it.
#[derive(Clone, Copy, Debug)]
struct Run {
    first: Litres,
    least: Litres,
    /// What its streets take by the problem file.
    listed: Litres,
}

impl WaterMeter {
    /// Takes a settled movement, with what was sprayed in it.
    pub fn observe(
        &mut self,
        movement: &Movement,
        outflows: &[Outflow],
        tank: Litres,
        district: &District,
    ) -> Option<Measurement> {
        let run = self.0.take();
        let reading = movement.to.water.filter(|&water| water > tank * SLOSH && water < tank * (1.0 - SLOSH))?;
        let is_known = !movement.stretches.is_empty()
            && movement.duration() <= LONGEST_GAP
            && outflows.iter().all(|outflow| outflow.is_likely);
        let fresh = Run { first: reading, least: reading, listed: Litres::ZERO };
        let run = run.filter(|run| is_known && reading < run.least + tank * SLOSH).map_or(fresh, |run| Run {
            least: run.least.min(reading),
            listed: run.listed + outflows.iter().map(|outflow| outflow.water(district)).sum(),
            ..run
        });
        let is_over = run.listed >= tank * MEASURED_OVER;
        self.0 = Some(if is_over { fresh } else { run });
        is_over.then_some(Measurement::Water { listed: run.listed, used: run.first - reading, tank })
    }
}
