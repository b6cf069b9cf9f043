//! The water in a truck. All accounting of water is here.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::outflow::Outflow;
use crate::fleet::learning::Measurement;
use crate::fleet::proof::Water;
use crate::fleet::{District, Leg, Policy, Time};
use crate::units::{Litres, Metres, Seconds};

/// Work that is planned already may eat this much of the reserve before it is taken away.
const TOLERATED: f64 = 1.0 / 3.0;
/// A truck whose fixes have had no reading for this long has no gauge.
const GAUGE_LOST_AFTER: Seconds = Seconds(3600.0);
/// The share of the usual time in which a refill can be done.
const QUICKEST: f64 = 0.9;
const FULL: f64 = 0.98;
/// A driver who is sent to fill up this often, and drives past each time, has done so unseen.
const MOST_REFILLS_PASSED: u8 = 3;
/// A fix that lay too far ahead is made up for by no longer a way back than this.
const LONGEST_CORRECTION: Metres = Metres(50.0);
/// The share of a tank by which the noise of fixes can put an estimate off.
const NOISE: f64 = 0.005;
/// A truck may use this share more water than is listed, as worn nozzles and a slow pace make it do.
const UNMEASURED_THIRST: f64 = 0.1;
/// The same once a meter or an empty tank has borne the estimate out to within this share.
const MEASURED_THIRST: f64 = 0.02;
/// A measurement has to span this share of the tank, and to lie within the second share of the estimate.
const TELLING_USE: f64 = 0.3;
const LARGEST_ERROR: f64 = 0.35;

/// One in the yard, between two trips.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Refill {
    began: Time,
    ends: Time,
    /// The level when it began.
    #[serde(default)]
    from: Litres,
}

/// A stop at a water point during a trip.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Stop {
    ends: Time,
    is_filling: bool,
}

/// The last gap in the fixes, and what was charged for it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Unheard {
    from: Time,
    to: Time,
    guess: Litres,
    /// Whether a backlog has shown what was sprayed in it.
    #[serde(default)]
    is_known: bool,
}

impl Unheard {
    /// Whether a backlog of this period tells something new about the gap.
    fn is_shown_by(&self, period: &Range<Time>) -> bool {
        !self.is_known && period.start < self.to && period.end > self.from
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(in crate::fleet) struct Tank {
    pub size: Litres,
    level: Litres,
    /// The part of `level` that rests only on a stop by a water point where no route sent the truck. The driver may
    /// just have had lunch there, so no plan counts on this water.
    #[serde(default)]
    unproved: Litres,
    /// When the gauge was last read.
    gauged: Option<Time>,
    /// When the driver last said that it was full.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    said_full: Option<Time>,
    refill: Option<Refill>,
    #[serde(default)]
    unheard: Option<Unheard>,
    #[serde(default)]
    stop: Option<Stop>,
    /// How far the truck is behind the farthest point that it was charged for.
    #[serde(default)]
    gone_back: Metres,
    /// How many refills it has driven past with no spraying between, and its level then.
    #[serde(default)]
    refills_passed: (u8, Litres),
    /// Counts the refills that were in no route.
    #[serde(default)]
    pub unplanned_refills: u32,
    /// What the last refill has put in, until the record is told.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) taken_in: Option<Litres>,
    /// The same by the estimate, until a meter's reading is set against it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    last_taken_in: Option<Litres>,
    /// Whether the last measurement of its use of water agreed with the estimate.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_use_measured: bool,
    /// How many times the problem file's water the truck uses.
    #[serde(default = "as_listed", rename = "thirst")]
    pub water_factor: f64,
}

fn as_listed() -> f64 {
    1.0
}

impl Tank {
    pub(super) fn new(size: Litres, level: Litres) -> Self {
        let (gauged, refill, unheard, stop, gone_back, refills_passed) = Default::default();
        Self {
            size,
            level,
            unproved: Litres::ZERO,
            gauged,
            said_full: None,
            refill,
            unheard,
            stop,
            gone_back,
            refills_passed,
            unplanned_refills: 0,
            taken_in: None,
            last_taken_in: None,
            is_use_measured: false,
            water_factor: as_listed(),
        }
    }

    pub fn level(self) -> Litres {
        self.level.max(Litres::ZERO)
    }

    pub(super) fn has_gauge(self) -> bool {
        self.gauged.is_some()
    }

    pub(super) fn is_full(self) -> bool {
        self.level >= self.size * FULL
    }

    /// A full tank in the yard stays full; a larger tank puts no water into a truck on the road.
    pub(super) fn resize(&mut self, size: Litres, is_at_home: bool) {
        let stays_full = is_at_home && self.gauged.is_none() && self.level >= self.size && size != self.size;
        (self.level, self.size) = (if stays_full { size } else { self.level.min(size) }, size);
    }

    /// A gauge's reading overrides the estimate, and the time that a refill is thought to take.
    pub(super) fn read(&mut self, reading: Option<Litres>, time: Time) {
        match reading {
            Some(reading) => {
                self.set_level(reading.min(self.size));
                self.gauged = Some(time);
            }
            None => self.gauged = self.gauged.filter(|&last| time - last < GAUGE_LOST_AFTER),
        }
        if let Some(refill) = self.refill.take_if(|_| reading.is_some_and(|reading| reading >= self.size * FULL)) {
            self.note_refilled(refill.from);
        }
    }

    fn set_level(&mut self, level: Litres) {
        self.level = level;
        self.unproved = Litres::ZERO;
    }

    /// The water that the truck is sure to have, as far as the estimate goes.
    fn proved(self) -> Litres {
        self.level - self.unproved
    }

    pub(super) fn is_in_doubt(self) -> bool {
        self.unproved > Litres::ZERO
    }

    /// What the estimate says of the water in a truck that has neither a gauge nor a spray signal.
    pub(super) fn water(self) -> Water {
        if self.level <= Litres::ZERO {
            Water::None
        } else if self.proved() <= self.possible_shortfall() {
            Water::InDoubt
        } else {
            Water::Enough
        }
    }

    /// How much more than the estimate the truck may have used, by the time that the tank is empty.
    fn possible_shortfall(self) -> Litres {
        let thirst = if self.is_use_measured { MEASURED_THIRST } else { UNMEASURED_THIRST };
        self.size * (thirst / (1.0 + thirst))
    }

    /// Returns how many of a backlog's outflows the truck surely had water for, if the backlog is that of its last gap.
    pub(super) fn lasts_through_backlog(
        self,
        period: &Range<Time>,
        outflows: &[Outflow],
        district: &District,
    ) -> usize {
        let gap = self.unheard.filter(|gap| !self.has_gauge() && gap.is_shown_by(period));
        let Some(mut left) = gap.map(|gap| self.proved() + gap.guess) else { return outflows.len() };
        let has_water = |outflow: &&Outflow| {
            left -= outflow.water(district) * self.water_factor;
            left > self.possible_shortfall()
        };
        outflows.iter().take_while(has_water).count()
    }

    /// A meter has shown what the refill just made has put in. Returns that against what the streets were listed to take.
    pub(super) fn take_metered_refill(&mut self, water: Litres) -> Option<Measurement> {
        let used = water.min(self.size);
        self.taken_in = self.taken_in.map(|_| used);
        let estimated = self.last_taken_in.take()?;
        self.measure_use(estimated, used)
    }

    /// The driver says that the tank is empty, so all of it has gone on the streets since it was last filled.
    pub(super) fn take_word_of_running_dry(&mut self) -> Option<Measurement> {
        let measurement = self.measure_use(self.size - self.level, self.size).filter(|_| self.level != Litres::ZERO);
        self.empty();
        measurement
    }

    /// A gauge teaches the rate by itself. Figures that are far apart mean a refill unseen, and not a thirsty truck.
    fn measure_use(&mut self, estimated: Litres, used: Litres) -> Option<Measurement> {
        let is_telling = used >= self.size * TELLING_USE && (used - estimated).abs() <= used * LARGEST_ERROR;
        if self.has_gauge() || !is_telling {
            return None;
        }
        self.is_use_measured = (used - estimated).abs() <= used * MEASURED_THIRST;
        Some(Measurement::Water { listed: estimated / self.water_factor, used, tank: self.size })
    }

    /// A refill has raised the level from `before`.
    pub(super) fn note_refilled(&mut self, before: Litres) {
        self.taken_in = Some(self.level - before).filter(|&water| water > self.size * (1.0 - FULL));
        self.last_taken_in = self.taken_in.or(self.last_taken_in);
    }

    /// What was sprayed before the gauge's last reading is in that reading, and so it is with the driver's word.
    pub(super) fn charge(&mut self, outflows: &[Outflow], district: &District) {
        let known = self.gauged.or(self.said_full);
        for outflow in outflows.iter().filter(|outflow| Some(outflow.start) >= known) {
            let length = self.way_to_charge(outflow.length);
            let water = district.water_for(outflow.arc, length) * self.water_factor;
            // The matcher bridges a short gap, and may do so before or after its backlog is read.
            match self.unheard.as_mut().filter(|gap| (gap.from..gap.to).contains(&outflow.start)) {
                Some(gap) if gap.is_known => continue,
                Some(gap) => gap.guess += water,
                None => {}
            }
            self.level -= water;
        }
    }

    /// A short way back undoes a fix's error. A truck that goes on and on backwards has been matched facing
    /// the wrong way, and has sprayed all of that way.
    fn way_to_charge(&mut self, length: Metres) -> Metres {
        let before = self.gone_back;
        self.gone_back = (before - length).max(Metres::ZERO);
        match (before > LONGEST_CORRECTION, self.gone_back > LONGEST_CORRECTION) {
            (false, false) => length,
            (false, true) => before + self.gone_back,
            (true, _) if length < Metres::ZERO => length.abs(),
            (true, _) => {
                self.gone_back = Metres::ZERO;
                length
            }
        }
    }

    pub(super) fn charge_unheard(&mut self, period: Range<Time>, guess: Litres) {
        self.level -= guess;
        self.unheard = Some(Unheard { from: period.start, to: period.end, guess, is_known: false });
    }

    /// Puts what a backlog shows in the place of the guess for the same period.
    pub(super) fn correct_unheard(&mut self, period: Range<Time>, outflows: &[Outflow], district: &District) {
        let Some(gap) = self.unheard.filter(|gap| !self.has_gauge() && gap.is_shown_by(&period)) else { return };
        let Unheard { from, to, guess, .. } = gap;
        self.unheard = Some(Unheard { is_known: true, ..gap });
        let shown = outflows.iter().filter(|outflow| (from..to).contains(&outflow.start));
        let shown: Litres = shown.map(|outflow| outflow.water(district)).sum();
        // What the backlog does not cover is still a guess.
        let unseen = (period.start - from).max(Seconds::ZERO) + (to - period.end).max(Seconds::ZERO);
        let at_the_ends = district.problem.water_along(district.problem.times.spraying.distance_in(unseen));
        self.level += guess - shown - at_the_ends.min((guess - shown).max(Litres::ZERO));
    }

    pub(super) fn begin_refill(&mut self, now: Time, takes: Seconds) {
        self.refill = Some(Refill { began: now, ends: now + takes, from: self.level() });
    }

    /// `is_sure` says that plans may count on a full tank when the stop `ends`.
    pub(super) fn begin_refill_on_the_road(&mut self, ends: Time, is_sure: bool) {
        self.stop = Some(Stop { ends, is_filling: is_sure });
    }

    /// A gauge knows better how full it is.
    pub(super) fn fill(&mut self, was_planned: bool) {
        if !self.has_gauge() {
            self.set_level(self.size);
        }
        self.unheard = None;
        self.refills_passed = Default::default();
        self.unplanned_refills = self.unplanned_refills.wrapping_add(u32::from(!was_planned));
    }

    /// A truck with no gauge has stood by a water point for as long as a refill takes, and no route had sent it there.
    pub(super) fn presume_filled(&mut self) {
        self.unproved = self.size - self.proved();
        self.level = self.size;
    }

    pub(super) fn note_refill_passed(&mut self) {
        let (count, level) = self.refills_passed;
        let count = if (level - self.level).abs() <= self.size * (1.0 - FULL) { count.saturating_add(1) } else { 1 };
        self.refills_passed = (count, self.level);
        if count >= MOST_REFILLS_PASSED && !self.has_gauge() {
            self.fill(false);
        }
    }

    pub(super) fn empty(&mut self) {
        self.set_level(Litres::ZERO);
    }

    pub(super) fn stand_until(&mut self, ends: Time) {
        self.stop = Some(Stop { ends, is_filling: false });
    }

    pub(super) fn end_refill_on_the_road(&mut self) {
        self.stop = None;
    }

    /// The driver is done with the hose.
    pub(super) fn end_any_refill(&mut self, time: Time) {
        (self.stop, self.refill, self.said_full) = (None, None, Some(time));
    }

    /// When the refill that it is at ends, in the yard or on the road.
    pub(super) fn busy_until(self) -> Option<Time> {
        self.refill.map(|refill| refill.ends).or(self.stands_until())
    }

    pub(super) fn stands_until(self) -> Option<Time> {
        self.stop.map(|stop| stop.ends)
    }

    /// With no gauge to tell, a truck that leaves much too early is taken not to have filled up.
    pub(super) fn continue_refill(&mut self, is_in_yard: bool, now: Time) {
        self.stop = self.stop.filter(|stop| stop.ends > now);
        if let Some(Refill { began, ends, from }) = self.refill.take_if(|refill| refill.ends <= now || !is_in_yard)
            && (is_in_yard || now - began >= (ends - began) * QUICKEST && self.gauged.is_none())
        {
            self.set_level(self.size);
            self.unheard = None;
            self.note_refilled(from);
        }
    }

    /// The tank that plans can count on when the truck next sprays: full, if it is being refilled.
    pub fn expected(self) -> Self {
        let is_filling = self.refill.is_some() || self.stop.is_some_and(|stop| stop.is_filling);
        if is_filling { self.filled() } else { Self { level: self.proved(), unproved: Litres::ZERO, ..self } }
    }

    pub(super) fn filled(self) -> Self {
        Self { level: self.size, unproved: Litres::ZERO, ..self }
    }

    /// The tank after `legs`, the first of them from `offset` on.
    pub(super) fn after(self, legs: &[Leg], offset: Metres, district: &District) -> Self {
        self.tankfuls(legs, offset, district).last().unwrap_or(self)
    }

    /// The tank before each refill on `legs`, and at their end. A refill before the first is not counted.
    pub(super) fn tankfuls(self, legs: &[Leg], offset: Metres, district: &District) -> impl Iterator<Item = Self> {
        let starts = [(self, offset)].into_iter().chain(std::iter::repeat((self.filled(), Metres::ZERO)));
        let tankfuls = legs.chunk_by(|_, next| next.refill_ahead().is_none()).zip(starts);
        tankfuls.map(|(legs, (tank, offset))| Self {
            level: tank.level - water_on(legs, offset, district) * tank.water_factor,
            ..tank
        })
    }

    fn reserve(self, policy: &Policy) -> Litres {
        self.size * policy.water_reserve
    }

    /// Whether too little of the reserve is left.
    pub(super) fn is_short(self, policy: &Policy) -> bool {
        let reserve = self.reserve(policy);
        self.level < reserve - (reserve * TOLERATED).max(self.size * NOISE)
    }

    /// Whether the water has lasted for a step that was sprayed from `offset` on. Some has to be left for the error of
    /// the estimate, unless the street is begun already or takes a whole tank.
    pub(super) fn has_lasted_for(self, leg: &Leg, offset: Metres, district: &District) -> bool {
        let error = self.size * NOISE;
        let takes_a_whole_tank = district.water_for(leg.arc, leg.length) * self.water_factor > self.size - error * 2.0;
        let is_begun = offset > Metres::ZERO;
        if is_begun || takes_a_whole_tank { self.level + error >= Litres::ZERO } else { self.level >= error }
    }

    /// What a plan may count on after a refill. Plans count in the problem file's litres.
    pub(super) fn usable(self, policy: &Policy) -> Litres {
        self.filled().spare_water(policy)
    }

    /// The same for now.
    pub fn spare_water(self, policy: &Policy) -> Litres {
        (self.level - self.reserve(policy)) / self.water_factor
    }

    /// What a new plan may count on, if `planned` is the rest of the plan in force. New work leaves
    /// the reserve, but work that fitted before is not taken away for noise.
    pub(super) fn budget(self, planned: &[Leg], district: &District, policy: &Policy) -> Litres {
        let first_tankful = planned.iter().take_while(|leg| leg.refill_ahead().is_none()).count();
        let at_the_end = self.after(&planned[..first_tankful], Metres::ZERO, district);
        let in_force =
            if at_the_end.is_short(policy) { Litres::ZERO } else { self.level - at_the_end.level + Litres(0.001) };
        self.spare_water(policy).max(in_force / self.water_factor)
    }
}

/// The water for `legs`, the first of them from `offset` on.
pub(super) fn water_on(legs: &[Leg], offset: Metres, district: &District) -> Litres {
    let starts = [offset].into_iter().chain(std::iter::repeat(Metres::ZERO));
    legs.iter()
        .zip(starts)
        .filter(|(leg, _)| leg.spray)
        .map(|(leg, start)| district.water_for(leg.arc, leg.length - start))
        .sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn jitter_is_given_back_and_a_drive_matched_the_wrong_way_is_charged() {
        let charged = |steps: &[f64]| {
            let mut tank = Tank::new(Litres(1000.0), Litres(1000.0));
            steps.iter().map(|&step| tank.way_to_charge(Metres(step)).0).sum::<f64>()
        };
        assert_eq!(charged(&[30.0, -20.0, 20.0, -40.0, 50.0]), 40.0);
        assert_eq!(charged(&[-20.0, -20.0, -20.0, -20.0, 10.0]), 90.0);
    }
}
