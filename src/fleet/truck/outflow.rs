//! Where water may have left a truck's tank. This proves nothing: the tank has to reckon with more than is credited.

use crate::fleet::proof::Spraying;
use crate::fleet::tracking::{LONGEST_GAP, Movement, Stretch};
use crate::fleet::{District, Grade, Time};
use crate::network::ArcId;
use crate::units::{Litres, Metres};

/// A link can pass unseen between two fixes if it is no longer than this many times what a truck sprays in that time.
const UNSEEN_WITHIN: f64 = 1.5;

#[derive(Clone, Copy, Debug)]
pub(super) struct Outflow {
    pub arc: ArcId,
    /// This is negative where the matcher undoes an earlier fix's error.
    pub length: Metres,
    pub start: Time,
    /// Whether the spray was very likely on, so that the truck's gauge can be set against it.
    pub is_likely: bool,
}

impl Outflow {
    pub fn water(&self, district: &District) -> Litres {
        district.water_for(self.arc, self.length)
    }

    /// `may_spray` says where a truck with no spray signal may have its spray on while it is off its route.
    pub fn along(movement: &Movement, district: &District, may_spray: impl Fn(ArcId) -> bool) -> Vec<Self> {
        let elapsed = movement.duration();
        if elapsed > LONGEST_GAP {
            return Vec::new();
        }
        let unseen = district.problem.times.spraying.distance_in(elapsed) * UNSEEN_WITHIN;
        let signal = movement.to.spraying.map(|after| [movement.from.spraying.unwrap_or(after), after]);
        let is_on_one_link = movement.stretches.len() == 1;
        // `None` means that the spray was off.
        let is_likely = |stretch: &Stretch| match (signal, stretch.planned) {
            (None, Some(planned)) => planned.then_some(true),
            (None, None) => may_spray(stretch.arc).then_some(false),
            (Some([true, true]), Some(false)) => is_on_one_link.then_some(true),
            (Some([true, true]), _) | (Some([true, false] | [false, true]), Some(true)) => Some(true),
            (Some([true, false] | [false, true]), None) => Some(false),
            (Some([false, false]), Some(true)) => (district.network().length(stretch.arc) <= unseen).then_some(true),
            (Some(_), Some(false) | None) => None,
        };

        let total = movement.length().0.max(1e-9);
        let mut driven = Metres::ZERO;
        let mut outflows = Vec::new();
        for stretch in &movement.stretches {
            let start = movement.from.time + elapsed * (driven.0 / total).clamp(0.0, 1.0);
            let length = stretch.length();
            driven += length;
            outflows.extend(is_likely(stretch).map(|is_likely| Self { arc: stretch.arc, length, start, is_likely }));
        }
        outflows
    }
}

impl From<&Spraying> for Outflow {
    fn from(spraying: &Spraying) -> Self {
        let is_likely = spraying.grade > Grade::Unproved;
        Self { arc: spraying.arc, length: spraying.length(), start: spraying.start, is_likely }
    }
}
