//! One sensor: whether it can be believed, and when its readings call for a truck.

use std::collections::VecDeque;

use derive_more::Display;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::DustRule;
use super::background::{Air, Background, Period, SAME_TIME, Testimony, Timing};
use crate::fleet::HIGHEST_DUST;
use crate::fleet::{Reading, Substance, Time};
use crate::units::Seconds;

/// After an absurd reading, a sensor is believed again once this many are sane.
const SANE_TO_RECOVER: u32 = 3;
/// A sensor is stuck after this many equal readings in a row.
const STUCK_AFTER: u32 = 10;
/// Above the level, this many are enough, because there a sensor is likely to be pinned at the end of its range.
const PINNED_AFTER: u32 = 5;
/// The longest time between two readings of a sensor that works.
pub(crate) const LONGEST_INTERVAL: Seconds = Seconds(3.0 * 3600.0);
/// A slow sensor may lose one reading before it counts as silent.
const INTERVALS_OF_PATIENCE: f64 = 2.5;
/// A reference station's hourly value may be passed on many times. For this long, the same value is no new reading.
const REPEATED_FOR: Seconds = Seconds(5400.0);
const MOST_READINGS: usize = 4000;
/// A sensor keeps a sample of this many readings, which lie at least this far apart. That covers about two hours, so
/// that an hourly mean which comes an hour late can still be compared with the readings of its own time.
const SAMPLES_KEPT: usize = 24;
const SAMPLES_APART: Seconds = Seconds(300.0);
/// A dusty spell is over once the sensor is fewer margins than this above the background.
const CLEAR_MARGINS: f64 = 0.5;

#[derive(Clone, Copy, Debug, Display, PartialEq, Eq)]
#[display(rename_all = "snake_case")]
pub(crate) enum Condition {
    Ok,
    High,
    Stuck,
    Absurd,
    Silent,
    Humid,
    /// Its readings are dated too long before they arrive to be acted on.
    Lagging,
}

impl Condition {
    pub const ALL: [Self; 7] =
        [Self::Ok, Self::High, Self::Stuck, Self::Absurd, Self::Silent, Self::Humid, Self::Lagging];
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Sensor {
    /// Those of the averaging time and at least the last two, as in dry air, the oldest first.
    readings: VecDeque<(Time, f64)>,
    /// When the present unbroken series of readings began.
    series_began: Time,
    pub last_heard: Option<Time>,
    repeats: u32,
    sane_readings_needed: u32,
    is_high: bool,
    last_alert: Option<Time>,
    /// The last reading as it came, and how long after the one before.
    #[serde(default)]
    last_raw: Option<(Time, f64)>,
    #[serde(default)]
    interval: Option<Seconds>,
    #[serde(default)]
    is_humid: bool,
    /// A sample of the readings that reaches further back, for people to look at and for late sensors to be compared with.
    #[serde(default)]
    pub recent: VecDeque<(Time, f64)>,
    /// The coarse part of its readings, smoothed over the averaging time. It is `None` without PM2.5.
    #[serde(default)]
    coarse: Option<f64>,
    /// The time of the last reading that went into `coarse`.
    #[serde(default)]
    coarse_measured: Option<Time>,
    /// The times of the last two readings that stood out from the background.
    #[serde(default)]
    last_stood_out: Option<Time>,
    #[serde(default)]
    stood_out_before: Option<Time>,
}

impl Sensor {
    pub fn mean(&self) -> Option<f64> {
        (!self.readings.is_empty())
            .then(|| self.readings.iter().map(|&(_, value)| value).sum::<f64>() / self.readings.len() as f64)
    }

    pub fn latest(&self) -> Option<(Time, Air)> {
        self.readings.back().map(|&(time, dust)| (time, Air { dust, coarse: self.coarse }))
    }

    /// From the first of the readings in its mean to the last.
    pub fn period(&self) -> Option<Period> {
        let times = self.readings.front()?.0..=self.readings.back()?.0;
        Some(Period { times, interval: self.interval.unwrap_or_default() })
    }

    /// How long its last reading took to arrive.
    fn lag(&self) -> Option<Seconds> {
        Some(self.last_heard? - self.readings.back()?.0)
    }

    /// What it says of the air during `period`, unless it cannot be believed `now`.
    pub fn testimony(&self, period: &Period, rule: &DustRule, now: Time) -> Option<Testimony> {
        let (latest_time, latest) = self.latest()?;
        let (start, end) = (*period.times.start(), *period.times.end());
        let is_too_old = end - latest_time > self.patience(rule);
        if is_too_old || !matches!(self.condition(rule, now), Condition::Ok | Condition::High | Condition::Lagging) {
            return None;
        }
        let distance = |time: Time| (time - end).abs();
        let samples = || self.recent.iter().copied();
        let (nearest_time, dust) = samples().min_by(|one, other| distance(one.0).0.total_cmp(&distance(other.0).0))?;
        let earlier = samples().filter(|&(time, _)| start <= time && time < nearest_time);
        let (sum, count) = earlier.fold((dust, 1.0), |(sum, count), (_, value)| (sum + value, count + 1.0));
        // Until its own rhythm is known, it is taken to have that of the sensor that is judged.
        let is_expected = distance(latest_time + self.rhythm().unwrap_or(period.interval)) <= SAME_TIME;
        let is_much_slower = self.rhythm().is_some_and(|interval| interval > period.interval.max(SAME_TIME) * 2.0);
        let timing = match () {
            () if is_much_slower => Timing::Stale,
            () if distance(nearest_time) <= SAME_TIME => Timing::Fresh,
            () if is_expected => Timing::Expected,
            () => Timing::Stale,
        };
        let coarse = latest.coarse.filter(|_| nearest_time == latest_time);
        Some(Testimony { air: Background { latest: Air { dust, coarse }, mean: sum / count }, timing })
    }

    /// How long it may be quiet. At its first reading, and at the first after an outage, nothing shows how slow it is.
    fn patience(&self, rule: &DustRule) -> Seconds {
        rule.silent_after.max(self.rhythm().map_or(LONGEST_INTERVAL, |interval| interval * INTERVALS_OF_PATIENCE))
    }

    /// The time between its last two readings, unless that was an outage.
    fn rhythm(&self) -> Option<Seconds> {
        self.interval.filter(|&interval| interval <= LONGEST_INTERVAL)
    }

    pub fn condition(&self, rule: &DustRule, now: Time) -> Condition {
        let is_above = self.readings.back().is_some_and(|&(_, value)| value >= rule.level);
        let stuck_after = if is_above { PINNED_AFTER } else { STUCK_AFTER };
        match () {
            () if self.last_heard.is_none_or(|heard| now - heard > self.patience(rule)) => Condition::Silent,
            () if self.sane_readings_needed > 0 => Condition::Absurd,
            () if self.is_humid => Condition::Humid,
            () if self.repeats + 1 >= stuck_after => Condition::Stuck,
            () if self.lag().is_some_and(|lag| lag > self.patience(rule)) => Condition::Lagging,
            () if self.is_high => Condition::High,
            () => Condition::Ok,
        }
    }

    /// Does what [`Self::hear`] does, for a reference station.
    pub fn hear_as_reference(&mut self, raw: f64, reading: &Reading, rule: &DustRule) -> bool {
        let time = reading.time.unwrap_or(reading.received);
        if self.last_raw.is_some_and(|(since, value)| value == raw && time - since < REPEATED_FOR) {
            self.last_heard = Some(reading.received);
            return false;
        }
        self.hear(raw, reading, rule)
    }

    /// Returns whether the reading is new and can be used. `raw` is its value of the rule's substance.
    pub fn hear(&mut self, raw: f64, reading: &Reading, rule: &DustRule) -> bool {
        let time = reading.time.map_or(reading.received, |time| time.min(reading.received));
        self.last_heard = Some(reading.received);
        if !(0.0..=HIGHEST_DUST).contains(&raw) {
            self.sane_readings_needed = SANE_TO_RECOVER;
            return false;
        }
        let last = self.last_raw.or(self.readings.back().copied());
        if last.is_some_and(|(before, _)| time <= before) {
            return false;
        }
        let gap = last.map(|(before, _)| time - before);
        let is_repeat = last.is_some_and(|(_, before)| before == raw);
        let patience = self.patience(rule);
        self.is_humid = reading.humidity.is_some_and(|humidity| humidity > rule.humidity_limit);
        if self.is_humid || gap.is_none_or(|gap| gap > patience) {
            self.readings.clear();
        }
        self.last_raw = Some((time, raw));
        self.interval = gap;
        self.repeats = if is_repeat { self.repeats + 1 } else { 0 };
        self.sane_readings_needed = self.sane_readings_needed.saturating_sub(1);
        if self.is_humid {
            return false;
        }
        let fine = reading.values[Substance::Pm25 as usize].filter(|_| rule.substance != Substance::Pm25);
        // PM2.5 is a part of the whole. Where it is no less, two instruments disagree or one value is a copy of the other.
        let fine = fine.filter(|fine| (0.0..raw).contains(fine));
        self.smooth_coarse(time, fine.map(|fine| rule.dried(raw - fine, reading.humidity)), rule);
        self.add(time, rule.dried(raw, reading.humidity), is_repeat, rule);
        true
    }

    /// The coarse part is a small difference of two large values, so in thick smoke a single reading of it is mostly
    /// noise. A reading without it keeps the earlier value, for as long as that lies within the averaging time.
    fn smooth_coarse(&mut self, time: Time, measured: Option<f64>, rule: &DustRule) {
        let age = self.coarse_measured.map(|before| time - before).filter(|&age| age < rule.averaging);
        let earlier = self.coarse.zip(age);
        self.coarse = match (earlier, measured) {
            (Some((earlier, age)), Some(measured)) => Some(earlier + (measured - earlier) * (age.0 / rule.averaging.0)),
            (Some((earlier, _)), None) => Some(earlier),
            (None, measured) => measured,
        };
        if measured.is_some() {
            self.coarse_measured = Some(time);
        }
    }

    /// Judges its latest reading, and returns whether that raises an alert.
    ///
    /// A mean that reaches the site's `limit` needs no comparison, and without a `background` there is none to make.
    pub fn judge(&mut self, background: Option<Background>, limit: Option<f64>, rule: &DustRule) -> bool {
        let (Some((time, latest)), Some(mean), Some(received)) = (self.latest(), self.mean(), self.last_heard) else {
            return false;
        };
        if background.is_none_or(|background| latest.is_dust_against(background.latest, rule)) {
            self.stood_out_before = self.last_stood_out.replace(time);
        }
        let air = |dust| Air { dust, coarse: None };
        let margins =
            background.map_or(f64::INFINITY, |background| air(mean).margins_above(air(background.mean), rule));
        let at_the_limit = limit.map(|limit| rule.at_level(limit));

        let is_still_dusty = mean >= rule.clear_level && margins >= CLEAR_MARGINS;
        self.is_high &= is_still_dusty || at_the_limit.is_some_and(|limit| mean >= limit.clear_level);
        let stands_out = background.is_none() || margins >= 1.0 && self.has_stood_out(rule);
        let is_dusty =
            self.has_reached(rule) && stands_out || at_the_limit.is_some_and(|limit| self.has_reached(&limit));
        let is_rested = self.last_alert.is_none_or(|last| time - last >= rule.rest);
        let raises_an_alert = is_dusty && is_rested && self.condition(rule, received) == Condition::Ok;
        if raises_an_alert {
            self.is_high = true;
            self.last_alert = Some(time);
        }
        raises_an_alert
    }

    /// Whether enough of the readings in its mean have stood out.
    fn has_stood_out(&self, rule: &DustRule) -> bool {
        let earliest_needed = if rule.readings_needed() == 1 { self.last_stood_out } else { self.stood_out_before };
        earliest_needed.zip(self.period()).is_some_and(|(time, period)| period.times.contains(&time))
    }

    fn add(&mut self, time: Time, value: f64, is_repeat: bool, rule: &DustRule) {
        if self.readings.is_empty() {
            self.series_began = time;
        }
        // A sensor that is pinned must not seem to move with the humidity.
        let value = self.readings.back().filter(|_| is_repeat).map_or(value, |&(_, before)| before);
        self.readings.push_back((time, value));
        self.add_to_recent(time, value);
        let is_old = |&(first, _): &(Time, f64)| time - first > rule.averaging;
        while self.readings.len() > MOST_READINGS
            || self.readings.len() > rule.readings_needed() && self.readings.front().is_some_and(is_old)
        {
            self.readings.pop_front();
        }
    }

    /// The latest reading is always among them.
    fn add_to_recent(&mut self, time: Time, value: f64) {
        let last_two = self.recent.iter().rev().next_tuple();
        if last_two.is_some_and(|(last, before)| last.0 - before.0 < SAMPLES_APART) {
            self.recent.pop_back();
        }
        self.recent.push_back((time, value));
        if self.recent.len() > SAMPLES_KEPT {
            self.recent.pop_front();
        }
    }

    /// Whether its mean has reached the rule's level, and is borne out. One reading can lift the mean by itself: an
    /// insect in the inlet, or a cigarette. So can one value that a faulty sensor repeats.
    fn has_reached(&self, rule: &DustRule) -> bool {
        let above = self.readings.iter().map(|&(_, value)| value).filter(|&value| value >= rule.level);
        let has_moved = self.readings.len() > 1 || self.repeats == 0;
        let has_lasted =
            self.readings.back().is_some_and(|&(time, _)| time - self.series_began >= rule.averaging / 2.0);
        self.mean() >= Some(rule.level) && above.dedup().count() >= rule.readings_needed() && has_moved && has_lasted
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Sensor {
        /// As a sensor with no other near it.
        fn observe(&mut self, (time, raw): (Time, f64), humidity: Option<f64>, rule: &DustRule) -> Option<f64> {
            let reading = Reading { time: Some(time), received: time, values: [Some(raw), None, None], humidity };
            (self.hear(raw, &reading, rule) && self.judge(None, None, rule)).then(|| self.mean())?
        }
    }

    /// Feeds a reading every five minutes. Returns the positions of those that raise an alert.
    fn alerts(values: &[f64]) -> (Vec<usize>, Condition) {
        let (mut sensor, rule, time) =
            (Sensor::default(), DustRule::default(), |index: usize| Time(300.0 * index as f64));
        let raising = (0..values.len())
            .filter(|&index| sensor.observe((time(index), values[index]), None, &rule).is_some())
            .collect();
        (raising, sensor.condition(&rule, time(values.len())))
    }

    #[test]
    fn the_mean_raises_an_alert_and_a_spike_does_not() {
        assert_eq!(alerts(&[40.0, 45.0, 400.0, 50.0, 42.0]), (vec![], Condition::Ok));
        assert_eq!(alerts(&[400.0]), (vec![], Condition::Ok));
        assert_eq!(alerts(&[80.0, 120.0, 170.0, 210.0, 240.0, 250.0]), (vec![4], Condition::High));
    }

    #[test]
    fn a_second_alert_needs_both_clean_air_and_rest() {
        let wavering = [200.0, 201.0, 130.0, 131.0, 132.0, 133.0].repeat(6);
        assert_eq!(alerts(&wavering).0, [2]);
        let clearing = [200.0, 201.0, 202.0, 203.0, 10.0, 11.0, 12.0, 13.0].repeat(3);
        assert_eq!(alerts(&clearing).0, [2, 18]);
    }

    /// The times in seconds at which one sensor's readings raise an alert.
    fn raised(readings: impl IntoIterator<Item = (f64, f64, Option<f64>)>) -> (Vec<f64>, Condition) {
        let (mut sensor, rule, mut last) = (Sensor::default(), DustRule::default(), Time::default());
        let raising = readings.into_iter().filter_map(|(seconds, value, humidity)| {
            last = Time(seconds);
            sensor.observe((last, value), humidity, &rule).map(|_| seconds)
        });
        (raising.collect(), sensor.condition(&rule, last + Seconds(60.0)))
    }

    fn every(seconds: f64, values: &[f64], humidity: Option<f64>) -> (Vec<f64>, Condition) {
        raised((0..).zip(values).map(|(index, &value)| (f64::from(index) * seconds, value, humidity)))
    }

    #[test]
    fn fog_a_pinned_sensor_and_a_spike_raise_nothing() {
        let rows =
            include_str!("../../../tests/fixtures/dust/readings.csv").lines().map(|row| row.split(',').collect_vec());
        use Condition::{Humid, Ok, Stuck};
        for (id, condition) in [("fog", Humid), ("pinned", Stuck), ("spike", Ok), ("clean", Ok)] {
            let number = |cell: &str| cell.parse::<f64>().unwrap();
            let own = rows.clone().filter(|row| row[0] == id);
            let readings = own.map(|row| (2000.0 - number(row[1]), number(row[2]), Some(number(row[4]))));
            assert_eq!(raised(readings), (vec![], condition), "{id}");
        }
    }

    #[test]
    fn damp_air_counts_for_less() {
        let values = [200.0, 210.0, 205.0, 215.0];
        assert_eq!([Some(30.0), Some(85.0)].map(|humidity| every(300.0, &values, humidity).0.len()), [1, 0]);
        assert_eq!(DustRule::default().dried(200.0, Some(90.0)).round(), 76.0);
    }

    #[test]
    fn a_slow_sensor_is_judged_by_consecutive_readings() {
        assert_eq!(every(3600.0, &[400.0, 550.0, 700.0], None), (vec![3600.0], Condition::High));
        assert_eq!(every(1200.0, &[30.0, 35.0, 900.0, 32.0, 31.0], None), (vec![], Condition::Ok));
    }

    #[test]
    fn stuck_absurd_and_silent_sensors_raise_nothing_and_say_so() {
        assert_eq!(alerts(&[999.9; 12]), (vec![], Condition::Stuck));
        assert_eq!(alerts(&[65_535.0, 300.0, f64::NAN, 310.0, -1.0, 320.0, 330.0]), (vec![], Condition::Absurd));
        assert_eq!(alerts(&[]), (vec![], Condition::Silent));
    }
}
