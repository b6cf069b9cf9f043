//! Times a truck along its route, in laps of about a minute. Only traffic may count, so a lap with a refill, a wait,
//! a pause, a stall, a detour or a doubtful match in it is thrown away.

use crate::fleet::itinerary::Itinerary;
use crate::fleet::learning::{Measurement, Piece};
use crate::fleet::tracking::{Movement, Stretch};
use crate::fleet::{District, Shift, Time};
use crate::units::{Kmh, Metres, Seconds};

/// A lap lasts at least this long.
const SHORTEST_LAP: Seconds = Seconds(40.0);
/// A lap this long ends as soon as the truck moves, however near a junction it is.
const LONGEST_LAP: Seconds = Seconds(240.0);
/// A lap in which the truck stands for longer than this is thrown away, because no red light lasts so long.
const LONGEST_STAND: Seconds = Seconds(170.0);
/// A truck counts as moving from this speed on.
const MOVING: Kmh = Kmh(4.5);
/// A lap ends at least this far from any junction with a notable wait, so that it includes both the junction and its
/// queue, or neither.
const JUNCTION_CLEARANCE: Metres = Metres(20.0);
/// A junction's wait is notable from this length on.
const NOTABLE_WAIT: Seconds = Seconds(4.0);
/// By this much a track may differ from the route, and still be only noise.
const NOISE: Metres = Metres(50.0);

#[derive(Clone, Debug, Default)]
pub(super) struct Stopwatch(Option<Lap>);

#[derive(Clone, Debug)]
struct Lap {
    began: Time,
    last_moved: Time,
    /// The farthest step and offset that the truck has come to.
    reached: (usize, Metres),
    pieces: Vec<Piece>,
    /// How far it has driven off the route, or come along the route without having been seen to.
    astray: Metres,
}

impl Stopwatch {
    pub fn stop(&mut self) {
        self.0 = None;
    }

    /// Follows a change of route. The new route begins with `kept` steps of the old one, from its step `first` on.
    pub fn renumber(&mut self, first: usize, kept: usize) {
        let renumbered = |lap: Lap| {
            let (old_step, offset) = lap.reached;
            let step = old_step.checked_sub(first).filter(|&step| step < kept)?;
            Some(Lap { reached: (step, offset), ..lap })
        };
        self.0 = self.0.take().and_then(renumbered);
    }

    /// Takes a settled movement of a truck that is at work, and returns the lap that it ends.
    pub fn observe(
        &mut self,
        movement: &Movement,
        route: &Itinerary,
        shift: &Shift,
        district: &District,
    ) -> Option<Measurement> {
        let now = movement.to.time;
        let spot = movement.spot;
        let is_dry =
            |step| movement.to.spraying == Some(false) && route.sprays_all_around(step, spot.offset, NOISE / 2.0);
        if movement.stretches.is_empty() || movement.to.other_route.is_some() || spot.step.is_some_and(is_dry) {
            self.stop();
            return None;
        }
        let is_moving = match movement.to.speed {
            Some(speed) => speed >= MOVING,
            None => movement.length() >= MOVING.distance_in(movement.duration()),
        };
        let is_undisturbed = |lap: &Lap| {
            let has_no_pause = shift.span(lap.began, now) + Seconds(1.0) >= now - lap.began;
            now - lap.last_moved <= LONGEST_STAND && has_no_pause
        };
        self.0 = self.0.take().and_then(|lap| lap.extended(movement, route, district)).filter(is_undisturbed);
        let here = (spot.step.filter(|_| is_moving)?, spot.offset);
        let next = Lap { began: now, last_moved: now, reached: here, pieces: Vec::new(), astray: Metres::ZERO };
        let Some(lap) = &mut self.0 else {
            self.0 = is_clear_of_junctions(route, here).then_some(next);
            return None;
        };
        lap.last_moved = now;
        let took = now - lap.began;
        let least_time = if is_clear_of_junctions(route, here) { SHORTEST_LAP } else { LONGEST_LAP };
        let is_over = lap.reached == here && took >= least_time;
        is_over.then(|| Measurement::Lap { pieces: std::mem::replace(lap, next).pieces, took })
    }
}

impl Lap {
    /// Returns the lap with a movement added, or `None` if the movement spoils the lap.
    fn extended(mut self, movement: &Movement, route: &Itinerary, district: &District) -> Option<Self> {
        let off_route = movement.stretches.iter().filter(|stretch| stretch.planned.is_none());
        self.astray += off_route.map(Stretch::length).sum::<Metres>().abs();
        let Some(step) = movement.spot.step else { return (self.astray <= NOISE).then_some(self) };
        let (first, offset) = self.reached;
        let legs = route.legs().get(first..=step.max(first))?;
        let advance = route.distance(step, movement.spot.offset) - route.distance(first, offset);
        if self.astray > NOISE || advance > movement.length() + self.astray + NOISE {
            return None;
        }
        for (index, leg) in legs.iter().enumerate().filter(|_| advance > Metres::ZERO) {
            if index > 0 && leg.standing() > Seconds::ZERO || leg.spray && district.own_spray_time(leg.arc).is_some() {
                return None;
            }
            if let Some(before) = index.checked_sub(1) {
                self.pieces.push(Piece::Junction(district.network().tail(leg.arc)));
                self.pieces.extend(district.network().turns_round(legs[before].arc, leg.arc).then_some(Piece::UTurn));
            }
            let from = if index == 0 { offset } else { Metres::ZERO };
            let to = if first + index == step { movement.spot.offset } else { leg.length };
            self.pieces.push(Piece::Along {
                link: leg.arc.link(),
                is_spraying: leg.spray,
                length: (to - from).max(Metres::ZERO),
            });
            self.reached = (first + index, to);
        }
        Some(self)
    }
}

/// Whether no junction with a notable wait, and no planned stop, is near this point.
fn is_clear_of_junctions(route: &Itinerary, (step, offset): (usize, Metres)) -> bool {
    let here = route.distance(step, offset);
    let entered = route.steps_between(here - JUNCTION_CLEARANCE, here + JUNCTION_CLEARANCE).skip(1);
    here > JUNCTION_CLEARANCE
        && entered.map(|step| &route.legs()[step]).all(|leg| leg.turn + leg.standing() < NOTABLE_WAIT)
}
