//! Decides which parts of a movement were sprayed, and how sure that is.
//!
//! A fix tells whether the spray is on at one instant, and at a place that is a little off. The
//! route fills in what the fixes cannot have seen, and is never taken against what they did see.

use serde::{Deserialize, Serialize};

use super::Time;
use super::itinerary::Itinerary;
use super::tracking::{Movement, Stretch};
use crate::network::{ArcId, TravelTimes};
use crate::planner::Problem;
use crate::units::{Kmh, Litres, Metres, Seconds};

/// Between fixes farther apart than this, anything may have happened.
pub(super) const LONGEST_GAP: Seconds = Seconds(100.0);
/// Over a shorter time than this, the noise of two fixes hides a truck's speed.
const PACE_OVER: Seconds = Seconds(9.0);
const WAY_KNOWN_WITHIN: Seconds = Seconds(12.0);

/// Slower than this, a driver may shut the spray off and leave nothing dry.
pub(super) const STANDING: Kmh = Kmh(2.0);

/// What speaks for the spray having been on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sign {
    /// The truck said so.
    Confirmed,
    /// Its terminal's route has the spray on there.
    Inferred,
    /// The same, but the truck seems to have been too fast to spray.
    TooFast,
    /// It proves nothing, but the tank has to reckon with it.
    Possible,
}

pub(super) struct Spraying {
    pub stretch: Stretch,
    pub start: Time,
    /// Known only where the spray was on from one fix to the next.
    pub took: Option<Seconds>,
    pub sign: Sign,
}

/// Reads one truck's movements, in order.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct SprayReader {
    /// Whether the spray was off when last seen well inside a street that was to be sprayed.
    is_shirking: bool,
    /// Whether the spray was on at the fix before the last.
    was_on: bool,
    /// Whether the spray was off at each end of the last movement, where the route gives no reason for that.
    was_withheld: (bool, bool),
    /// How long the last movement took, and the least that it could have taken with the spray on as planned.
    last_pace: (Seconds, Seconds),
    is_too_fast: bool,
}

impl SprayReader {
    /// `route` is the one that the movement was matched against. `may_spray` says where a truck with no spray
    /// signal may have its spray on while it is off that route.
    pub fn read(
        &mut self,
        (movement, route): (&Movement, &Itinerary),
        problem: &Problem,
        noise: Metres,
        may_spray: impl Fn(ArcId) -> bool,
    ) -> Vec<Spraying> {
        let (stretches, elapsed) = (&movement.stretches, movement.duration());
        self.was_withheld = (self.was_withheld.1, is_withheld(movement, route, noise * 1.5));
        if elapsed > LONGEST_GAP {
            return Vec::new();
        }
        let length_of = |stretch: &Stretch| problem.network.length(stretch.arc);
        let (margin, times) = (noise * 2.5, &problem.times);
        let speed = |stretch: &Stretch, spraying| times.free_speed(stretch.arc.link(), spraying);
        if let Some(last) = stretches.last().filter(|last| last.planned == Some(true))
            && last.to > margin
            && last.to + margin < length_of(last)
        {
            self.is_shirking = movement.to.spraying == Some(false);
        }
        self.judge_pace(movement, times, noise);
        let total = stretches.iter().map(Stretch::length).sum::<Metres>().max(Metres(1e-9));
        // A link this short can pass between two fixes, or have both matched to it wrongly.
        let is_unseen = |stretch: &Stretch, spraying| {
            length_of(stretch) <= speed(stretch, spraying).distance_in(elapsed) + margin * 1.5
        };
        let was_on = std::mem::replace(&mut self.was_on, movement.from.spraying == Some(true));
        let may_be_unseen = |stretch: &Stretch| match was_on {
            true => is_unseen(stretch, true),
            false => length_of(stretch) <= times.spraying.distance_in(elapsed) * 1.5,
        };
        // Driving at full speed through a short street is no way to spray it.
        let planned_time = |stretch: &Stretch| speed(stretch, stretch.planned == Some(true)).time_for(stretch.length());
        let was_rushed =
            stretches.iter().map(planned_time).sum::<Seconds>() > elapsed * 1.4 + times.spraying.time_for(margin * 0.8);
        let signal = movement.to.spraying.map(|now| (movement.from.spraying.unwrap_or(now), now));
        let is_all_sprayed = stretches.iter().all(|stretch| stretch.planned == Some(true)) || stretches.len() == 1;
        let (mut driven, mut sprayings) = (Metres::ZERO, Vec::new());
        for (index, stretch) in stretches.iter().enumerate() {
            let (is_first, is_last) = (index == 0, index + 1 == stretches.len());
            // A fix with the spray off may lie on any street within its noise.
            let is_denied = self.was_withheld.0 && driven <= noise
                || self.was_withheld.1 && total - driven - stretch.length() <= noise;
            let sign = match (signal, stretch.planned) {
                (Some((before, after)), Some(true)) if is_denied => (before || after).then_some(Sign::Possible),
                (None, Some(true)) if is_empty(movement) => None,
                (None, Some(true)) if self.is_too_fast => Some(Sign::TooFast),
                (None, Some(true)) => Some(Sign::Inferred),
                (None, None) if may_spray(stretch.arc) => Some(Sign::Possible),
                (Some((true, true)), Some(false)) if is_unseen(stretch, false) || stretches.len() > 1 => None,
                (Some((before, after)), Some(true))
                    if was_rushed && !(before && (is_first || after) || after && is_last) =>
                {
                    (before || after).then_some(Sign::Possible)
                }
                (Some((true, true)), _) | (Some((true, false) | (false, true)), Some(true)) => Some(Sign::Confirmed),
                (Some((false, false)), Some(true)) if may_be_unseen(stretch) && !self.is_shirking => {
                    Some(Sign::Inferred)
                }
                (Some((before, after)), None) if stretches.len() > 1 && (before && is_first || after && is_last) => {
                    Some(Sign::Confirmed)
                }
                (Some((before, after)), None) if before || after => Some(Sign::Possible),
                _ => None,
            };
            let start = movement.from.time + elapsed * (driven.0 / total.0).clamp(0.0, 1.0);
            driven += stretch.length();
            let share = if stretches.len() == 1 { 1.0 } else { (stretch.length().0 / total.0).clamp(0.0, 1.0) };
            let took =
                (is_all_sprayed && signal.is_none_or(|(before, after)| before && after)).then(|| elapsed * share);
            sprayings.extend(sign.map(|sign| Spraying { stretch: *stretch, start, took, sign }));
        }
        sprayings
    }

    /// The sign for a link too short for any fix to fall on, which the movement just read drove through.
    pub fn sign_for_stub(&self, movement: &Movement) -> Option<Sign> {
        match (movement.from.spraying, movement.to.spraying) {
            (Some(true), Some(true)) => Some(Sign::Confirmed),
            _ if self.was_withheld != (false, false) => None,
            (_, None) if self.is_too_fast || is_empty(movement) => None,
            _ => (!self.is_shirking).then_some(Sign::Inferred),
        }
    }

    fn judge_pace(&mut self, movement: &Movement, times: &TravelTimes, noise: Metres) {
        let fastest = fastest_spraying(times);
        let least_time = |stretch: &Stretch| match stretch.planned {
            Some(true) => fastest.time_for(stretch.length()),
            _ => (times.free_speed(stretch.arc.link(), false) * 1.3).max(fastest).time_for(stretch.length()),
        };
        // Between fixes far apart, the way that was matched is partly a guess, and only the straight line is sure.
        let straight = (movement.from.point.distance_to(movement.to.point) - noise).0 / movement.length().0.max(1e-9);
        let sure = if movement.duration() > WAY_KNOWN_WITHIN { straight.clamp(0.0, 1.0) } else { 1.0 };
        let pace = (movement.duration(), movement.stretches.iter().map(least_time).sum::<Seconds>() * sure);
        let before = std::mem::replace(&mut self.last_pace, pace);
        let (took, least) = if pace.0 < PACE_OVER { (pace.0 + before.0, pace.1 + before.1) } else { pace };
        self.is_too_fast = match (movement.from.speed.zip(movement.to.speed), &movement.stretches[..]) {
            (Some((from, to)), [_]) if from.min(to) > fastest => true,
            _ => least > took + fastest.time_for(noise * 0.5),
        };
    }
}

/// Whether a movement ends with the spray off, and not at a stop or within `margin` of where the route has it off.
fn is_withheld(Movement { to, spot, .. }: &Movement, route: &Itinerary, margin: Metres) -> bool {
    let is_moving = to.speed.is_none_or(|speed| speed > STANDING);
    let step = spot.step.filter(|_| to.spraying == Some(false) && to.other_route.is_none() && is_moving);
    step.is_some_and(|step| route.sprays_all_around(step, spot.offset, margin))
}

/// Halfway from the speed of spraying to that of driving, within reason.
fn fastest_spraying(times: &TravelTimes) -> Kmh {
    ((times.spraying + times.driving) / 2.0).min(times.spraying * 2.0).max(times.spraying * 1.5)
}

fn is_empty(movement: &Movement) -> bool {
    movement.from.water.is_some_and(|water| water <= Litres::ZERO)
}
