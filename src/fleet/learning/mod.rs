//! What the fleet's own tracks teach of its times and its water. `docs/travel-times.md` explains the method.

mod belief;
mod common;
mod effects;
mod refills;
#[cfg(test)]
mod tests;
mod traffic;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use self::belief::{Belief, Prior, Residual};
pub(super) use self::effects::Piece;
use self::refills::Refills;
use self::traffic::{Traffic, When};
use super::estimate::{Estimate, Pace};
use super::map_change::MapChange;
use super::spread::{Errors, Spread};
use super::{Context, Policy, Time};
use crate::calendar::DAY;
use crate::network::LinkId;
use crate::planner::{Problem, WaterPointId};
use crate::units::{Litres, Seconds};

/// A truck's own pace is forgotten within weeks, because drivers change trucks.
const OWN_PACE: Prior = Prior { deviation: 0.08, memory: Seconds(7.0 * DAY.0) };
/// A truck's use of water is remembered for long, because its nozzles stay the same.
const WATER_USE: Prior = Prior { deviation: 0.15, memory: effects::LONG_MEMORY };
/// A truck that differs from the usual by a smaller share than this is planned like the usual.
const NOTICEABLE_SHARE: f64 = 0.03;
/// The share of its tank by which a gauge's readings are off.
const GAUGE_NOISE: f64 = 0.01;
/// An estimate is for the traffic this far ahead, where most promises lie.
const LOOK_AHEAD: Seconds = Seconds(600.0);
/// If a mean speed or wait of the problem file changes by more than this share, the file has been timed anew, and the
/// common effects are forgotten.
const RETIMED_ABOVE: f64 = 0.15;

/// Something that was measured on one truck.
#[derive(Clone, Debug)]
pub(super) enum Measurement {
    /// A minute or so of undisturbed work along its route.
    Lap {
        pieces: Vec<Piece>,
        took: Seconds,
    },
    Refill {
        point: WaterPointId,
        took: Seconds,
    },
    /// The gauge fell by `used` over streets that take `listed` by the problem file. `tank` is the tank's size.
    Water {
        listed: Litres,
        used: Litres,
        tank: Litres,
    },
}

/// What has been learnt of one truck.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
struct Habits {
    /// The share by which the truck is slower than the others.
    pace: Belief,
    /// The share by which the truck uses more water than the problem file says.
    #[serde(rename = "thirst")]
    water_factor: Belief,
    errors: Errors,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Learning {
    traffic: Traffic,
    trucks: BTreeMap<String, Habits>,
    refills: Refills,
    spread: Spread,
    pub laps: u64,
    /// The file's mean speeds, wait and U-turn, which all that is learnt comes on top of.
    basis: Option<[f64; 4]>,
    #[serde(skip)]
    pub has_news: bool,
}

impl Learning {
    pub fn learn(&mut self, truck: &str, measurement: &Measurement, context: &Context, now: Time) {
        let problem = &context.district.problem;
        let mut habits = self.trucks.get(truck).copied().unwrap_or_default();
        match *measurement {
            Measurement::Lap { ref pieces, took } => self.learn_lap(&mut habits, pieces, took, context, now),
            Measurement::Refill { point, took } => self.refills.learn(&problem.water_points[point], took, now),
            Measurement::Water { listed, used, tank } => {
                let water_factor = habits.water_factor.at(now, WATER_USE);
                let noise = GAUGE_NOISE * tank.0 / listed.0;
                let residual = Residual::new(
                    used.0 / listed.0 - 1.0 - water_factor.mean,
                    water_factor.variance(WATER_USE) + 2.0 * noise * noise,
                );
                habits.water_factor = water_factor.corrected(WATER_USE, 1.0, residual);
            }
        }
        self.trucks.insert(truck.to_owned(), habits);
        self.has_news = true;
    }

    fn learn_lap(&mut self, habits: &mut Habits, pieces: &[Piece], took: Seconds, context: &Context, now: Time) {
        // Where plans cannot charge for turns, their time has to go to the links.
        let is_timed = |piece: &Piece| context.router.tells_turns_apart() || matches!(piece, Piece::Along { .. });
        let pieces: Vec<Piece> = pieces.iter().copied().filter(is_timed).collect();
        self.traffic.age(now);
        let forecast = self.traffic.forecast(&pieces, &context.district.problem, when(now, now, &context.policy));
        let pace = habits.pace.at(now, OWN_PACE);
        let usual = forecast.time.0;
        let expected = forecast.time * (1.0 + pace.mean);
        let residual = Residual::new((took - expected).0, forecast.variance + pace.variance(OWN_PACE) * usual * usual);
        self.traffic.correct(&forecast, residual, now);
        habits.pace = pace.corrected(OWN_PACE, usual, residual);
        self.spread.add(&mut habits.errors, expected, took);
        self.laps += 1;
    }

    pub fn estimate(&mut self, context: &Context, now: Time) -> Estimate {
        let problem = &context.district.problem;
        self.has_news = false;
        if !context.policy.learns {
            return Estimate::of_file(problem);
        }
        self.traffic.age(now);
        let paces = || self.trucks.iter().map(|(id, habits)| (id, habits.pace.at(now, OWN_PACE)));
        // The fleet's usual pace is the mean of the trucks' paces, each weighted by how certain it is.
        let mut sum = 0.0;
        let mut weight = 1e-9;
        for (_, pace) in paces() {
            sum += pace.mean * pace.certainty;
            weight += pace.certainty;
        }
        let usual = (1.0 + sum / weight).clamp(0.5, 2.0);
        let times = match self.laps {
            0 => problem.times.clone(),
            _ => {
                let when = when(now, now + LOOK_AHEAD, &context.policy);
                self.traffic.times(problem, when, usual, context.router.tells_turns_apart())
            }
        };
        let fill_times = problem.water_points.iter().map(|point| self.refills.time(point, now)).collect();
        let factors = paces().map(|(id, pace)| {
            let per_cent = ((1.0 + pace.mean) / usual * 100.0).round();
            (id.clone(), per_cent.clamp(50.0, 200.0) / 100.0)
        });
        let time_factors = factors.filter(|(_, factor)| (factor - 1.0).abs() >= NOTICEABLE_SHARE).collect();
        Estimate { time_factors, spread: self.spread, ..Estimate::new(problem, times, fill_times) }
    }

    /// Returns how many times the problem file's water a truck is planned to use. While the rate is uncertain, the
    /// factor errs on the high side.
    pub fn water_factor(&self, truck: &str, policy: &Policy, now: Time) -> f64 {
        let water_factor =
            self.trucks.get(truck).filter(|_| policy.learns).map(|habits| habits.water_factor.at(now, WATER_USE));
        let Some(water_factor) = water_factor else { return 1.0 };
        let deviation = water_factor.variance(WATER_USE).sqrt();
        let excess = if water_factor.mean >= NOTICEABLE_SHARE {
            water_factor.mean + deviation
        } else {
            (water_factor.mean + 2.0 * deviation).min(0.0)
        };
        if excess.abs() >= NOTICEABLE_SHARE { (1.0 + excess).clamp(0.5, 2.0) } else { 1.0 }
    }

    pub fn places_known(&self) -> usize {
        self.traffic.places_known()
    }

    /// Moves what has been learnt to the present map, and drops what concerns a street, water point or truck that is
    /// gone.
    pub fn reconcile(&mut self, change: &MapChange, problem: &Problem, has_truck: impl Fn(&str) -> bool) {
        if !change.is_none() {
            self.traffic.carry(change);
        }
        self.refills.keep_only(&problem.water_points);
        self.trucks.retain(|id, _| has_truck(id));
        let pace = Pace::over(LinkId::all(problem.network.links().len()), problem, &problem.times);
        // One second is added to each wait, so that a small change to a wait near zero is not a large ratio.
        let basis = [pace.spraying.0, pace.driving.0, pace.junction.0 + 1.0, pace.u_turn.0 + 1.0];
        let is_retimed =
            |old: [f64; 4]| old.into_iter().zip(basis).any(|(old, new)| (new / old - 1.0).abs() > RETIMED_ABOVE);
        if self.basis.replace(basis).is_some_and(is_retimed) {
            self.traffic.forget_common_effects();
        }
    }
}

/// Pairs `now` with the local hour of `moment`. A fleet with no time zone goes by UTC.
fn when(now: Time, moment: Time, policy: &Policy) -> When {
    let zone = policy.timetable.as_ref().map_or(jiff::tz::TimeZone::UTC, |timetable| timetable.zone.clone());
    When { time: now, hour: zone.to_datetime(moment.timestamp()).hour().unsigned_abs() }
}
