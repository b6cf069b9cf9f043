//! Learns from laps how long streets and junctions take.

use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::belief::{Belief, Residual};
use super::common::{CommonEffects, Weights};
use super::effects::{Effect, Local, Piece, junction_key};
use crate::fleet::Time;
use crate::fleet::map_change::MapChange;
use crate::network::{ArcId, LinkId, LinkSpeeds, NodeId, TravelTimes};
use crate::planner::Problem;
use crate::units::{Kmh, Metres, Seconds};

/// Each local effect takes some 20 bytes of every snapshot. Above this many, the least significant tenth is dropped.
const MOST_LOCAL_EFFECTS: usize = 20_000;
/// The variance, in squared seconds, that the noise of the fixes at its two ends adds to a lap's time.
const TIMING_NOISE: f64 = 16.0;
/// A junction of a new map is an old one if it lies this near.
const SAME_JUNCTION: Metres = Metres(15.0);

/// The moment that times are asked for, with the hour of the day there.
#[derive(Clone, Copy, Debug)]
pub(super) struct When {
    pub time: Time,
    pub hour: u8,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Traffic {
    common: CommonEffects,
    local: BTreeMap<Local, Belief>,
}

/// What is expected of some pieces, and all that the expectation rests on.
pub(super) struct Forecast {
    pub time: Seconds,
    /// The variance of the time, both from chance and from what has not been learnt yet.
    pub variance: f64,
    common: Weights,
    local: Vec<LocalTerm>,
}

/// One local effect's part in a forecast.
struct LocalTerm {
    effect: Local,
    belief: Belief,
    weight: f64,
}

impl Traffic {
    pub fn age(&mut self, now: Time) {
        self.common.age(now);
    }

    fn belief(&self, effect: Local, now: Time) -> Belief {
        self.local.get(&effect).copied().unwrap_or_default().at(now, effect.prior())
    }

    /// Returns the expected time of a piece at this hour. `local` gives the mean of a local effect.
    fn time(&self, piece: Piece, problem: &Problem, hour: u8, local: impl Fn(Local) -> f64) -> Seconds {
        let mut time = piece.time_in_file(problem);
        piece.effects(problem, hour, |effect, weight| {
            let mean = match effect {
                Effect::Common(effect) => self.common.mean(effect),
                Effect::Local(effect) => local(effect),
            };
            time += Seconds(weight) * mean;
        });
        piece.clamp_time(time, problem)
    }

    pub fn forecast(&self, pieces: &[Piece], problem: &Problem, when: When) -> Forecast {
        let mut time = Seconds::ZERO;
        let mut variance = TIMING_NOISE;
        let mut common = Weights::default();
        let mut local = BTreeMap::<Local, f64>::new();
        for &piece in pieces {
            let takes = self.time(piece, problem, when.hour, |effect| self.belief(effect, when.time).mean);
            time += takes;
            variance += piece.variance(takes);
            piece.effects(problem, when.hour, |effect, weight| match effect {
                Effect::Common(effect) => common[effect as usize] += weight,
                Effect::Local(effect) => *local.entry(effect).or_default() += weight,
            });
        }
        let term = |(effect, weight)| LocalTerm { effect, belief: self.belief(effect, when.time), weight };
        let local = local.into_iter().map(term).collect_vec();
        let variance_of = |term: &LocalTerm| term.belief.variance(term.effect.prior()) * term.weight * term.weight;
        variance += self.common.variance(&common);
        variance += local.iter().map(variance_of).sum::<f64>();
        Forecast { time, variance, common, local }
    }

    pub fn correct(&mut self, forecast: &Forecast, residual: Residual, now: Time) {
        self.common.correct(&forecast.common, residual);
        for &LocalTerm { effect, belief, weight } in &forecast.local {
            self.local.insert(effect, belief.corrected(effect.prior(), weight, residual));
        }
        if self.local.len() > MOST_LOCAL_EFFECTS {
            let significance = |effect: Local| self.belief(effect, now).mean.abs() / effect.prior().deviation;
            let places = self.local.keys().filter(|effect| !matches!(effect, Local::Hour(_)));
            // The bits of floats that are not negative sort as the floats do.
            let ranked = places.map(|&effect| (significance(effect).to_bits(), effect));
            for (_, effect) in ranked.k_smallest(MOST_LOCAL_EFFECTS / 10) {
                self.local.remove(&effect);
            }
        }
    }

    pub fn places_known(&self) -> usize {
        self.local.keys().filter(|effect| matches!(effect, Local::Spraying(_) | Local::Junction(_, None))).count()
    }

    /// Returns the travel times of a truck that takes `factor` times as long as the learnt effects say. Unless
    /// `turns_take_time`, junctions and U-turns keep the file's times.
    pub fn times(&self, problem: &Problem, when: When, factor: f64, turns_take_time: bool) -> TravelTimes {
        const LENGTH: Metres = Metres(1000.0);
        let network = &problem.network;
        let mut times = problem.times.clone();
        // Most links of a large map have no effect of their own, and a hash finds that out soonest.
        let means: FxHashMap<Local, f64> =
            self.local.iter().map(|(&effect, belief)| (effect, belief.at(when.time, effect.prior()).mean)).collect();
        let time =
            |piece| self.time(piece, problem, when.hour, |effect| means.get(&effect).copied().unwrap_or(0.0)) * factor;
        let speed = |link, is_spraying| {
            let speed = 3.6 * LENGTH.0 / time(Piece::Along { link, is_spraying, length: LENGTH }).0;
            Some(Kmh(((speed * 100.0).round() / 100.0).clamp(0.1, 1000.0)))
        };
        let tenths = |piece| Seconds(((time(piece).0 * 10.0).round() / 10.0).min(1e6));
        for link in LinkId::all(network.links().len()) {
            times.set_speeds(link, LinkSpeeds { driving: speed(link, false), spraying: speed(link, true) });
        }
        if turns_take_time {
            NodeId::all(network.nodes().len()).for_each(|node| times.set_delay(node, tenths(Piece::Junction(node))));
            times.u_turn = tenths(Piece::UTurn);
        }
        times
    }

    /// Forgets the common effects. They are corrections to the file's times, and do not hold once those have changed.
    pub fn forget_common_effects(&mut self) {
        self.common = CommonEffects::default();
    }

    /// Hands what is known of each place to what lies there on the new map.
    pub fn carry(&mut self, change: &MapChange) {
        let links = |link: LinkId| change.successors_of(link.arc(true)).into_iter().map(ArcId::link);
        let junction = |name: ArcId| {
            let was = change.point(change.old.point_of(change.old.network.head(name)));
            let node = change.new.network.head(*change.successors_of(name).last()?);
            junction_key(&change.new.network, node)
                .filter(|_| change.new.point_of(node).distance_to(was) <= SAME_JUNCTION)
        };
        let heirs = |effect: Local| match effect {
            Local::Hour(_) => vec![effect],
            Local::Spraying(link) => links(link).map(Local::Spraying).collect(),
            Local::Driving(link, period) => links(link).map(|link| Local::Driving(link, period)).collect(),
            Local::Junction(name, period) => {
                junction(name).map(|name| Local::Junction(name, period)).into_iter().collect()
            }
        };
        let carried =
            self.local.iter().flat_map(|(&effect, &belief)| heirs(effect).into_iter().map(move |heir| (heir, belief)));
        self.local = carried.collect();
    }
}
