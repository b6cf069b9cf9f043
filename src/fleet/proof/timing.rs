//! How well a way fits the time between two fixes.
//!
//! A truck that keeps its pace is followed by a Kalman filter along its way, so even a short detour shows as time
//! that is missing. A truck whose pace is uneven may have stood or hurried, and then the time only sets a limit.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::spray::{Reading, Signal};
use super::ways::{Piece, Turn, Way};
use super::{STANDING, Setting, TOP_SPEED};
use crate::fleet::Time;
use crate::fleet::tracking::Fix;
use crate::network::TravelTimes;
use crate::units::{Kmh, Metres, Seconds};

/// A truck keeps its pace for about this long, and a hold-up lasts about this long.
const STEADY_FOR: Seconds = Seconds(90.0);
const UNEVEN_FOR: Seconds = Seconds(30.0);
/// A steady pace varies by this share from one fix to the next.
const STEADY_SPRAYING: f64 = 0.1;
const STEADY_DRIVING: f64 = 0.2;
/// The cost of going faster than the truck's usual pace, beside that of being held up.
const HURRYING: f64 = 3.0;
/// The cost of going against the speed that a fix reports. One fix in twenty is taken to mislead so.
const AGAINST_THE_REPORT: f64 = 3.0;
/// The learnt pace moves by this share for each second of driving, and by no more than the second share at one fix.
const LEARNING_RATE: f64 = 0.004;
const LARGEST_LESSON: f64 = 0.05;
/// In an interval of this many seconds, a slow pace means a hidden stop as often as it means a slow driver.
const STOPS_HIDE_FROM: f64 = 15.0;
/// A practised driver turns round in this share of the problem file's time.
const QUICK_TURN: f64 = 0.5;
/// A truck that makes less than this share of its pace is held up, which says nothing of the pace.
const HELD_UP: f64 = 0.4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Gait {
    Steady,
    Uneven,
}

/// How an account has the truck moving at the last fix that it believes.
#[derive(Clone, Copy)]
pub(super) struct Motion {
    pub time: Time,
    pub gait: Gait,
    /// How far the truck may be ahead of its place or behind it, in square seconds of driving on.
    pub variance: f64,
}

/// How many times the problem file's speeds this truck usually makes.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Pace {
    spraying: f64,
    driving: f64,
}

impl Default for Pace {
    fn default() -> Self {
        Self { spraying: 1.0, driving: 1.0 }
    }
}

impl Pace {
    /// Moves one of the paces a little towards what the truck has just done. It settles above the median,
    /// and the more so the longer the interval is, because a longer one is more likely to hide a short stop.
    pub fn learn(&mut self, timing: &Timing) {
        let share = timing.at_its_pace.0 / timing.elapsed.0;
        let pace = match timing.is_spraying_throughout {
            Some(true) => &mut self.spraying,
            Some(false) => &mut self.driving,
            None => return,
        };
        if share > HELD_UP {
            let lesson = (LEARNING_RATE * timing.elapsed.0).min(LARGEST_LESSON);
            let change = if share > 1.0 { lesson } else { -lesson / (1.0 + timing.elapsed.0 / STOPS_HIDE_FROM) };
            *pace = (*pace * change.exp()).clamp(0.4, 4.0);
        }
    }
}

/// Where a gait puts the truck at the end of a way, and at what cost.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fit {
    pub gait: Gait,
    /// On the way's last link.
    pub offset: Metres,
    /// As in [`Motion`].
    pub variance: f64,
    pub has_kept_moving: bool,
    pub cost: f64,
}

/// A way, with one reading of its spray, set against the time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Timing {
    elapsed: Seconds,
    /// What the way takes at the truck's usual pace, and at the highest speed that the reading allows.
    at_its_pace: Seconds,
    at_the_least: Seconds,
    /// The same two speeds at the way's end, in metres a second.
    end_speed: f64,
    top_speed: f64,
    /// This is `None` if the way is sprayed in part, or if nothing certain is known of that.
    is_spraying_throughout: Option<bool>,
    length: Metres,
    /// The offset of the way's end, and the least and the most that it can be on that link.
    foot: Metres,
    bounds: (Metres, Metres),
    gait_before: Gait,
    variance_before: f64,
    is_turning_at_a_fix: bool,
    fix_variance: f64,
    is_reported_standing: bool,
    is_reported_too_fast: bool,
}

impl Timing {
    pub fn new(before: Motion, way: &Way, reading: &Reading, fix: &Fix, pace: Pace, setting: &Setting) -> Self {
        let times = &setting.district.problem.times;
        // Only a signal can show that a truck sprayed at a speed at which it might as well have been driving.
        let has_signal = Signal::of(fix, setting.water) != Signal::Absent;
        let spraying_limit = if has_signal { TOP_SPEED } else { fastest_spraying(times) };
        let usual = |piece: &Piece| match reading.is_at_spraying_pace(piece) {
            true => (times.speed(piece.arc.link(), true) * pace.spraying).min(spraying_limit),
            false => times.speed(piece.arc.link(), false) * pace.driving,
        };
        let highest = |piece: &Piece| match reading.is_at_spraying_pace(piece) && !reading.is_vague() {
            true => spraying_limit,
            false => TOP_SPEED,
        };
        let time_at = |speed: &dyn Fn(&Piece) -> Kmh| {
            way.pieces.iter().map(|piece| speed(piece).time_for(piece.to - piece.from)).sum::<Seconds>()
        };
        let for_turning = if way.turn == Some(Turn::Unseen) { times.u_turn * QUICK_TURN } else { Seconds::ZERO };
        let end = way.end();
        let is_uniform = way.pieces.iter().all(|piece| reading.is_at_spraying_pace(piece) == reading.ends_on);
        // A driver who has forgotten the switch still drives at the pace of spraying.
        let is_typical = is_uniform && !reading.is_vague() && (reading.ends_on || !end.is_planned);
        Self {
            elapsed: fix.time - before.time,
            at_its_pace: time_at(&usual) + for_turning,
            at_the_least: time_at(&highest),
            end_speed: usual(end).0 / 3.6,
            top_speed: highest(end).0 / 3.6,
            is_spraying_throughout: is_typical.then_some(reading.ends_on),
            length: way.length(),
            foot: end.to,
            bounds: (Metres::ZERO, setting.district.network().length(end.arc)),
            gait_before: before.gait,
            variance_before: before.variance,
            is_turning_at_a_fix: way.turn == Some(Turn::AtAFix),
            fix_variance: setting.noise.0.powi(2),
            is_reported_standing: fix.speed.is_some_and(|speed| speed <= STANDING),
            is_reported_too_fast: reading.ends_on && fix.speed.is_some_and(|speed| speed > spraying_limit),
        }
    }

    pub fn fits(&self) -> [Fit; 2] {
        [self.steady(), self.uneven()].map(|fit| Fit { cost: fit.cost + self.cost_of(fit.gait), ..fit })
    }

    fn steady(&self) -> Fit {
        let wavering = if self.is_spraying_throughout == Some(true) { STEADY_SPRAYING } else { STEADY_DRIVING };
        let prior_variance = self.end_speed.powi(2) * (self.variance_before + (wavering * self.elapsed.0).powi(2));
        let surprise_variance = prior_variance + self.fix_variance;
        let gain = prior_variance / surprise_variance;
        let lead = (self.elapsed - self.at_its_pace).0 * self.end_speed;
        let likeliest = self.foot + Metres(lead * (1.0 - gain));
        let offset = likeliest.max(self.bounds.0).min(self.bounds.1);
        let variance = gain * self.fix_variance;

        let for_surprise = 0.5 * lead.powi(2) / surprise_variance + 0.5 * (TAU * surprise_variance).ln();
        let for_bounds = 0.5 * (offset - likeliest).0.powi(2) / variance;
        let variance = variance / self.end_speed.powi(2);
        Fit { gait: Gait::Steady, offset, variance, has_kept_moving: true, cost: for_surprise + for_bounds }
    }

    /// Any distance is as likely as any other, up to what the truck's pace gives, or up to its highest speed.
    fn uneven(&self) -> Fit {
        let deviation = (2.0 * self.fix_variance).sqrt();
        let beyond = |metres: f64| 0.5 * (metres.max(0.0) / deviation).powi(2);
        let up_to = |speed: f64, needed: Seconds| {
            let any_distance = (speed * self.elapsed.0 + TAU.sqrt() * deviation).ln();
            any_distance + beyond((needed - self.elapsed).0 * speed)
        };
        let held_up = up_to(self.end_speed, self.at_its_pace);
        let hurried = HURRYING + up_to(self.top_speed, self.at_the_least);
        Fit {
            gait: Gait::Uneven,
            offset: self.foot,
            variance: self.fix_variance / self.end_speed.powi(2),
            has_kept_moving: self.at_its_pace >= self.elapsed,
            cost: held_up.min(hurried) + beyond(-self.length.0),
        }
    }

    /// The cost of a gait itself, given the gait before and the speed that the fix reports.
    fn cost_of(&self, gait: Gait) -> f64 {
        let lasts = if self.gait_before == Gait::Steady { STEADY_FOR } else { UNEVEN_FOR };
        let odds_of_a_change = self.elapsed.0 / lasts.0;
        let for_sequence = match gait {
            // A hold-up is no surprise where the truck turns round, or says that it stands.
            Gait::Uneven if self.is_turning_at_a_fix || self.is_reported_standing => 0.0,
            _ if gait == self.gait_before => odds_of_a_change.ln_1p(),
            _ => odds_of_a_change.recip().ln_1p(),
        };
        let is_contradicted = self.is_reported_too_fast || gait == Gait::Steady && self.is_reported_standing;
        for_sequence + if is_contradicted { AGAINST_THE_REPORT } else { 0.0 }
    }
}

/// No fit costs less than this, because none can place the truck more sharply than the fix does.
pub(super) fn cost_of_the_best_fit(noise: Metres) -> f64 {
    (TAU.sqrt() * noise.0).ln()
}

/// Halfway from the speed of spraying to that of driving, within reason.
fn fastest_spraying(times: &TravelTimes) -> Kmh {
    ((times.spraying + times.driving) / 2.0).min(times.spraying * 2.0).max(times.spraying * 1.5)
}
