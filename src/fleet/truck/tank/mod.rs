//! The water in a truck. All accounting of water is here.

mod forecast;
mod unheard;

use serde::{Deserialize, Serialize};

pub(super) use self::forecast::water_on;
use self::unheard::Unheard;
use super::outflow::Outflow;
use crate::fleet::learning::Measurement;
use crate::fleet::proof::Water;
use crate::fleet::tracking::Matcher;
use crate::fleet::{District, Time};
use crate::units::{Litres, Metres, Seconds};

/// A truck whose fixes have had no reading for this long has no gauge.
const GAUGE_LOST_AFTER: Seconds = Seconds(3600.0);
/// The share of the usual time in which a refill can be done.
const QUICKEST: f64 = 0.9;
const FULL: f64 = 0.98;
/// The share of a refill's time that goes on the hose, however little water is taken.
const FOR_THE_HOSE: f64 = 0.1;
/// A driver who is sent to fill up this often, and drives past each time, has done so unseen.
const MOST_REFILLS_PASSED: u8 = 3;
/// A fix that lay too far ahead is made up for by no longer a way back than this.
const LONGEST_CORRECTION: Metres = Metres(50.0);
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
    pub(in crate::fleet::truck) taken_in: Option<Litres>,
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
    pub(in crate::fleet::truck) fn new(size: Litres, level: Litres) -> Self {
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

    pub(in crate::fleet::truck) fn has_gauge(self) -> bool {
        self.gauged.is_some()
    }

    pub(in crate::fleet::truck) fn is_full(self) -> bool {
        self.level >= self.size * FULL
    }

    /// A full tank in the yard stays full; a larger tank puts no water into a truck on the road.
    pub(in crate::fleet::truck) fn resize(&mut self, size: Litres, is_at_home: bool) {
        let stays_full = is_at_home && self.gauged.is_none() && self.level >= self.size && size != self.size;
        (self.level, self.size) = (if stays_full { size } else { self.level.min(size) }, size);
    }

    /// A gauge's reading overrides the estimate, and the time that a refill is thought to take.
    pub(in crate::fleet::truck) fn read(&mut self, reading: Option<Litres>, time: Time) {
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

    pub(in crate::fleet::truck) fn is_in_doubt(self) -> bool {
        self.unproved > Litres::ZERO
    }

    /// What the estimate says of the water in a truck that has neither a gauge nor a spray signal.
    pub(in crate::fleet::truck) fn water(self) -> Water {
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

    /// A meter has shown what the refill just made has put in. Returns that against what the streets were listed to take.
    pub(in crate::fleet::truck) fn take_metered_refill(&mut self, water: Litres) -> Option<Measurement> {
        let used = water.min(self.size);
        self.taken_in = self.taken_in.map(|_| used);
        let estimated = self.last_taken_in.take()?;
        self.measure_use(estimated, used)
    }

    /// The driver says that the tank is empty, so all of it has gone on the streets since it was last filled.
    pub(in crate::fleet::truck) fn take_word_of_running_dry(&mut self) -> Option<Measurement> {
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
    pub(in crate::fleet::truck) fn note_refilled(&mut self, before: Litres) {
        self.taken_in = Some(self.level - before).filter(|&water| water > self.size * (1.0 - FULL));
        self.last_taken_in = self.taken_in.or(self.last_taken_in);
    }

    /// What was sprayed before the gauge's last reading is in that reading, and so it is with the driver's word.
    pub(in crate::fleet::truck) fn charge(&mut self, outflows: &[Outflow], district: &District) {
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

    /// The tank where the truck is now, with the movements that the matcher has yet to settle.
    pub(in crate::fleet::truck) fn after_unsettled(mut self, matcher: &Matcher, district: &District) -> Self {
        for movement in matcher.provisional() {
            self.charge(&Outflow::along(&movement, district, |_| false), district);
        }
        self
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

    /// How long filling it takes, as a share of a whole refill. `for_its_route` is the water that its last route asked
    /// for, which it may have used even if no fix shows that.
    pub(in crate::fleet::truck) fn share_of_a_refill(self, for_its_route: Litres) -> f64 {
        let estimated = (self.size - self.proved()).max(for_its_route * self.water_factor);
        let lacking = if self.has_gauge() { self.size - self.level } else { estimated * (1.0 + UNMEASURED_THIRST) };
        (FOR_THE_HOSE + lacking.0 / self.size.0).clamp(FOR_THE_HOSE, 1.0)
    }

    pub(in crate::fleet::truck) fn begin_refill(&mut self, now: Time, takes: Seconds) {
        self.refill = Some(Refill { began: now, ends: now + takes, from: self.level() });
    }

    /// `is_sure` says that plans may count on a full tank when the stop `ends`.
    pub(in crate::fleet::truck) fn begin_refill_on_the_road(&mut self, ends: Time, is_sure: bool) {
        self.stop = Some(Stop { ends, is_filling: is_sure });
    }

    /// A gauge knows better how full it is.
    pub(in crate::fleet::truck) fn fill(&mut self, was_planned: bool) {
        if !self.has_gauge() {
            self.set_level(self.size);
        }
        self.unheard = None;
        self.refills_passed = Default::default();
        self.unplanned_refills = self.unplanned_refills.wrapping_add(u32::from(!was_planned));
    }

    /// A truck with no gauge has stood by a water point for as long as a refill takes, and no route had sent it there.
    pub(in crate::fleet::truck) fn presume_filled(&mut self) {
        self.unproved = self.size - self.proved();
        self.level = self.size;
    }

    pub(in crate::fleet::truck) fn note_refill_passed(&mut self) {
        let (count, level) = self.refills_passed;
        let count = if (level - self.level).abs() <= self.size * (1.0 - FULL) { count.saturating_add(1) } else { 1 };
        self.refills_passed = (count, self.level);
        if count >= MOST_REFILLS_PASSED && !self.has_gauge() {
            self.fill(false);
        }
    }

    pub(in crate::fleet::truck) fn empty(&mut self) {
        self.set_level(Litres::ZERO);
    }

    pub(in crate::fleet::truck) fn stand_until(&mut self, ends: Time) {
        self.stop = Some(Stop { ends, is_filling: false });
    }

    pub(in crate::fleet::truck) fn end_refill_on_the_road(&mut self) {
        self.stop = None;
    }

    /// The driver is done with the hose.
    pub(in crate::fleet::truck) fn end_any_refill(&mut self, time: Time) {
        (self.stop, self.refill, self.said_full) = (None, None, Some(time));
    }

    /// When the refill that it is at ends, in the yard or on the road.
    pub fn busy_until(self) -> Option<Time> {
        self.refill.map(|refill| refill.ends).or(self.stands_until())
    }

    pub(in crate::fleet::truck) fn stands_until(self) -> Option<Time> {
        self.stop.map(|stop| stop.ends)
    }

    /// With no gauge to tell, a truck that leaves much too early is taken not to have filled up.
    pub(in crate::fleet::truck) fn continue_refill(&mut self, is_in_yard: bool, now: Time) {
        self.stop = self.stop.filter(|stop| stop.ends > now);
        if let Some(Refill { began, ends, from }) = self.refill.take_if(|refill| refill.ends <= now || !is_in_yard)
            && (is_in_yard || now - began >= (ends - began) * QUICKEST && self.gauged.is_none())
        {
            self.set_level(self.size);
            self.unheard = None;
            self.note_refilled(from);
        }
    }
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
