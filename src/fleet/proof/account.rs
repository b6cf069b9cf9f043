//! One story of a drive that fits the fixes so far.

use serde::{Deserialize, Serialize};

use super::claims::{Claim, Claims};
use super::drift::Aside;
use super::spray::{Reading, Signal};
use super::timing::{Fit, Gait, Motion};
use super::ways::{Start, Way};
use super::{Grade, Setting, Spraying};
use crate::fleet::Time;
use crate::fleet::tracking::{Fix, Spot};
use crate::network::ArcId;
use crate::units::{Kmh, Metres};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Account {
    /// Where it has the truck at `time`, which is that of the last fix that it believes.
    pub spot: Spot,
    pub time: Time,
    /// How far that fix lay beside its street. A snapshot of an earlier release does not have this.
    #[serde(default)]
    pub aside: Option<Aside>,
    /// The last step of the route on which it had the truck.
    pub reached: usize,
    pub is_spraying: bool,
    /// What the truck said of its spray at `time`.
    pub signal: Signal,
    pub gait: Gait,
    /// How far the truck may be ahead of `spot` or behind it: a variance, in square seconds of driving on.
    pub variance: f64,
    pub odometer: Metres,
    /// Its negative log-likelihood, above that of the best account.
    pub cost: f64,
    pub claims: Claims,
}

/// Accounts with the same state have the same future, so they are merged into one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct State {
    pub arc: ArcId,
    pub step: Option<usize>,
    pub is_spraying: bool,
    pub gait: Gait,
}

impl Account {
    pub fn start(&self) -> Start {
        Start { spot: self.spot, time: self.time, reached: self.reached, aside: self.aside }
    }

    pub fn motion(&self) -> Motion {
        Motion { time: self.time, gait: self.gait, variance: self.variance }
    }

    /// The account goes on along `way` to a fix.
    pub fn extended(&self, way: &Way, reading: Reading, fit: Fit, fix: &Fix, setting: &Setting) -> Self {
        let signal = Signal::of(fix, setting.water);
        let end = way.end();
        let driven = way.length() - end.to + fit.offset;
        let elapsed = fix.time - self.time;
        let is_timed = fit.has_kept_moving && reading.is_wet_throughout(way) && driven > Metres::ZERO;
        let speed = is_timed.then(|| Kmh::over(driven, elapsed));

        let mut claims = self.claims.clone();
        if driven < Metres::ZERO {
            claims.take_back_to(end.arc, fit.offset);
        }
        let mut odometer = self.odometer;
        for (position, piece) in way.pieces.iter().enumerate() {
            let to = if position + 1 == way.pieces.len() { fit.offset } else { piece.to };
            let share_before = ((odometer - self.odometer).0 / driven.0.max(1.0)).clamp(0.0, 1.0);
            odometer += to - piece.from;
            if let Some(grade) = reading.grade(way, position, [self.signal, signal]) {
                let grade = if way.is_unseen_excursion(piece) { Grade::Unproved } else { setting.at_best(grade) };
                let start = self.time + elapsed * share_before;
                let spraying = Spraying { arc: piece.arc, from: piece.from, to, start, speed, grade };
                claims.add(Claim::new(spraying, odometer));
            }
        }
        Self {
            spot: Spot { arc: end.arc, offset: fit.offset, step: end.step },
            time: fix.time,
            aside: Some(way.aside),
            reached: way.reached,
            is_spraying: reading.ends_on,
            signal,
            gait: fit.gait,
            variance: fit.variance,
            odometer,
            cost: 0.0,
            claims,
        }
    }

    /// Takes in a rival with the same state that is nearly as likely. What only one of them has sprayed is disputed.
    pub fn merge(&mut self, mut rival: Self) {
        // A rival that is a few metres behind will spray up to here as well, unless it is switched off this moment.
        if rival.is_spraying {
            let Spot { arc, offset, .. } = self.spot;
            let (from, start) = (rival.spot.offset, rival.time);
            let spraying = Spraying { arc, from, to: offset, start, speed: None, grade: Grade::Inferred };
            rival.claims.add(Claim::new(spraying, rival.odometer));
        }
        self.claims.weigh_against(&rival.claims, rival.cost - self.cost, |_| true);
    }
}
