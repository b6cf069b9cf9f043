//! A truck with no gauge that leaves street after street dry most likely has no water, whatever it was thought to have.

use serde::{Deserialize, Serialize};

use super::tank::Tank;
use crate::fleet::Context;
use crate::fleet::tracking::Movement;
use crate::units::Metres;

const DRY_AFTER: Metres = Metres(400.0);

/// How much of what the truck was to spray it has driven with the spray off, since that was last on.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct DrySpell(Metres);

impl DrySpell {
    /// Takes a settled movement, and empties the tank if that makes the spell long enough.
    pub fn observe(&mut self, movement: &Movement, tank: &mut Tank, context: &Context) {
        let can_refill = !context.water_points.in_use.is_empty();
        if movement.to.spraying == Some(true) || tank.has_gauge() || !can_refill {
            self.0 = Metres::ZERO;
        } else if movement.to.spraying == Some(false) && movement.to.other_route.is_none() {
            let planned = movement.stretches.iter().filter(|stretch| stretch.planned == Some(true));
            self.0 += planned.map(|stretch| stretch.length()).sum();
        }
        if self.0 > DRY_AFTER {
            self.0 = Metres::ZERO;
            tank.empty();
        }
    }
}
