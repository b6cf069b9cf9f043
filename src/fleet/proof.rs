//! Decides which parts of a movement were sprayed, and how sure that is.
//!
//! A fix tells whether the spray is on at one instant, and at a place that is a little off. The
//! route fills in what the fixes cannot have seen, and is never taken against what they did see.

use serde::{Deserialize, Serialize};

use super::tracking::{Movement, Stretch};
use super::{Evidence, Time};
use crate::planner::Problem;
use crate::units::{Metres, Seconds};

/// Between fixes farther apart than this, anything may have happened.
pub(super) const LONGEST_GAP: Seconds = Seconds(100.0);

pub(super) struct Spraying {
    pub stretch: Stretch,
    pub start: Time,
    /// `None` if it only has to be reckoned with in the tank, and proves nothing.
    pub evidence: Option<Evidence>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Witness {
    /// Whether the spray was off when last seen well inside a street that was to be sprayed.
    is_shirking: bool,
    /// Whether the spray was on at the fix before the last.
    was_on: bool,
}

impl Witness {
    pub fn weigh(&mut self, movement: &Movement, problem: &Problem, noise: Metres) -> Vec<Spraying> {
        let (stretches, elapsed) = (&movement.stretches, movement.to.time - movement.from.time);
        if elapsed > LONGEST_GAP {
            return Vec::new();
        }
        let length_of = |stretch: &Stretch| problem.network.length(stretch.arc);
        let margin = noise * 2.5;
        if let Some(last) = stretches.last().filter(|last| last.planned == Some(true))
            && last.to > margin
            && last.to + margin < length_of(last)
        {
            self.is_shirking = movement.to.spraying == Some(false);
        }
        let total = stretches.iter().map(Stretch::length).sum::<Metres>().max(Metres(1e-9));
        // A link this short can pass between two fixes, or have both matched to it wrongly.
        let is_unseen = |stretch: &Stretch, spraying| {
            length_of(stretch) <= problem.rules.speed(spraying).distance_in(elapsed) + margin * 1.5
        };
        let was_on = std::mem::replace(&mut self.was_on, movement.from.spraying == Some(true));
        let may_be_unseen = |stretch: &Stretch| match was_on {
            true => is_unseen(stretch, true),
            false => length_of(stretch) <= problem.rules.spray_speed.distance_in(elapsed) * 1.5,
        };
        // Driving at full speed through a short street is no way to spray it.
        let planned_time =
            |stretch: &Stretch| problem.rules.speed(stretch.planned == Some(true)).time_for(stretch.length());
        let was_rushed = stretches.iter().map(planned_time).sum::<Seconds>()
            > elapsed * 1.4 + problem.rules.spray_speed.time_for(margin * 0.8);
        let signal = movement.to.spraying.map(|now| (movement.from.spraying.unwrap_or(now), now));
        let (mut driven, mut sprayings) = (Metres::ZERO, Vec::new());
        for (index, stretch) in stretches.iter().enumerate() {
            let (is_first, is_last) = (index == 0, index + 1 == stretches.len());
            let evidence = match (signal, stretch.planned) {
                (None, Some(true)) => Some(Evidence::Inferred),
                (Some((true, true)), Some(false)) if is_unseen(stretch, false) || stretches.len() > 1 => None,
                (Some((before, after)), Some(true))
                    if was_rushed && !(before && (is_first || after) || after && is_last) =>
                {
                    None
                }
                (Some((true, true)), _) | (Some((true, false) | (false, true)), Some(true)) => {
                    Some(Evidence::Confirmed)
                }
                (Some((false, false)), Some(true)) if may_be_unseen(stretch) && !self.is_shirking => {
                    Some(Evidence::Inferred)
                }
                (Some((before, after)), None) if stretches.len() > 1 && (before && is_first || after && is_last) => {
                    Some(Evidence::Confirmed)
                }
                _ => None,
            };
            let start = movement.from.time + elapsed * (driven.0 / total.0).clamp(0.0, 1.0);
            driven += stretch.length();
            let may_have_sprayed = stretch.planned.is_none() && signal.is_some_and(|(before, after)| before || after);
            if evidence.is_some() || may_have_sprayed {
                sprayings.push(Spraying { stretch: *stretch, start, evidence });
            }
        }
        sprayings
    }
}
