//! From dust readings to alerts (paper, section 5.4).

use std::collections::{BTreeMap, VecDeque};

use derive_more::Display;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::{Alert, Area, Evidence, Reading, Refusal, Substance, Time};
use crate::network::LonLat;
use crate::units::{Metres, Seconds};

/// In µg/m³. The worst dust storms stay below it.
const ABSURD: f64 = 20_000.0;
/// After an absurd reading, a sensor is believed again once this many are sane.
const SANE_TO_RECOVER: u32 = 3;
/// Equal readings in a row. Fewer will do above the level, where a sensor is pinned at the end of its range.
const STUCK_AFTER: [u32; 2] = [10, 5];
/// The longest time between two readings of a sensor that works.
const SLOWEST: Seconds = Seconds(3.0 * 3600.0);
/// A slow sensor may lose one reading before it counts as silent.
const INTERVALS_OF_PATIENCE: f64 = 2.5;
/// The correction for humidity has no meaning above this, in per cent.
const MOST_HUMIDITY: f64 = 95.0;
const MOST_READINGS: usize = 4000;
/// An inspector is shown this many readings, which lie at least this far apart.
const RECENT_SHOWN: usize = 24;
const RECENT_APART: Seconds = Seconds(300.0);

#[derive(Clone, Copy, Debug)]
pub(crate) struct SensorSite {
    pub place: LonLat,
    pub radius: Option<Metres>,
}

/// The registry, by each sensor's id.
type Sites = BTreeMap<String, SensorSite>;

/// Levels are in µg/m³.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DustRule {
    pub substance: Substance,
    pub level: f64,
    /// The mean has to fall below this before it can raise another alert.
    pub clear_level: f64,
    pub averaging: Seconds,
    /// The least time between one sensor's alerts.
    pub rest: Seconds,
    pub silent_after: Seconds,
    pub radius: Metres,
    /// Whether trucks go without waiting for an inspector.
    pub dispatches: bool,
    /// How much the particles swell in damp air; 0 for a sensor that dries it.
    pub kappa: f64,
    /// A reading in damper air than this, in per cent, is taken for fog.
    pub humidity_limit: f64,
}

impl DustRule {
    /// With no averaging, each reading is judged by itself.
    fn readings_needed(&self) -> usize {
        if self.averaging > Seconds::ZERO { 2 } else { 1 }
    }

    /// What a reading would be in dry air, after Crilley and others (2018).
    fn dried(&self, value: f64, humidity: Option<f64>) -> f64 {
        let activity = humidity.unwrap_or(0.0).min(MOST_HUMIDITY) / 100.0;
        value / (1.0 + self.kappa / 1.65 * activity / (1.0 - activity))
    }
}

impl Default for DustRule {
    fn default() -> Self {
        Self {
            substance: Substance::Pm10,
            level: 150.0,
            clear_level: 120.0,
            averaging: Seconds(900.0),
            rest: Seconds(3600.0),
            silent_after: Seconds(1800.0),
            radius: Metres(200.0),
            dispatches: false,
            kappa: 0.3,
            humidity_limit: MOST_HUMIDITY,
        }
    }
}

#[derive(Clone, Copy, Debug, Display, PartialEq, Eq)]
#[display(rename_all = "snake_case")]
pub(crate) enum Condition {
    Ok,
    High,
    Stuck,
    Absurd,
    Silent,
    Humid,
}

impl Condition {
    pub const ALL: [Self; 6] = [Self::Ok, Self::High, Self::Stuck, Self::Absurd, Self::Silent, Self::Humid];
}

#[derive(Clone, Debug)]
pub(crate) struct SensorStatus {
    pub id: String,
    pub place: LonLat,
    pub condition: Condition,
    pub mean: Option<f64>,
    pub last_heard: Option<Time>,
    pub recent: Vec<(Time, f64)>,
}

/// What has been heard from each sensor of the registry.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Sensors(BTreeMap<String, Sensor>);

impl Sensors {
    /// Returns the alert that the reading raises, if any.
    pub fn observe(
        &mut self,
        id: &str,
        reading: &Reading,
        sites: &Sites,
        rule: &DustRule,
    ) -> Result<Option<Alert>, Refusal> {
        let site = sites.get(id).ok_or_else(|| Refusal::UnknownSensor(id.to_owned()))?;
        let value = reading.values[rule.substance as usize].ok_or(Refusal::NoReading(rule.substance))?;
        let time = reading.time.map_or(reading.received, |time| time.min(reading.received));
        let mean =
            self.0.entry(id.to_owned()).or_default().observe((time, value), reading.humidity, reading.received, rule);
        Ok(mean.map(|mean| Alert {
            id: format!("{id}-{:.0}", time.0),
            name: id.to_owned(),
            time: None,
            area: Area::Circle { centre: site.place, radius: site.radius.unwrap_or(rule.radius) },
            severity: mean / rule.level,
            window: None,
            is_suspected: !rule.dispatches,
            ahead: Default::default(),
            evidence: Evidence { sensor: id.to_owned(), ..Evidence::default() },
        }))
    }

    pub fn status(&self, sites: &Sites, rule: &DustRule, now: Time) -> Vec<SensorStatus> {
        let status = |(id, site): (&String, &SensorSite)| {
            let sensor = self.0.get(id);
            SensorStatus {
                id: id.clone(),
                place: site.place,
                condition: sensor.map_or(Condition::Silent, |sensor| sensor.condition(rule, now)),
                mean: sensor.and_then(Sensor::mean),
                last_heard: sensor.and_then(|sensor| sensor.last_heard),
                recent: sensor.map(|sensor| sensor.recent.iter().copied().collect()).unwrap_or_default(),
            }
        };
        sites.iter().map(status).collect()
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Sensor {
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
    /// A sample of the readings that reaches further back, for people to look at.
    #[serde(default)]
    recent: VecDeque<(Time, f64)>,
}

impl Sensor {
    pub fn mean(&self) -> Option<f64> {
        (!self.readings.is_empty())
            .then(|| self.readings.iter().map(|&(_, value)| value).sum::<f64>() / self.readings.len() as f64)
    }

    /// How long it may be quiet.
    fn patience(&self, rule: &DustRule) -> Seconds {
        rule.silent_after
            .max(self.interval.filter(|&interval| interval <= SLOWEST).unwrap_or_default() * INTERVALS_OF_PATIENCE)
    }

    pub fn condition(&self, rule: &DustRule, now: Time) -> Condition {
        let is_above = self.readings.back().is_some_and(|&(_, value)| value >= rule.level);
        match () {
            () if self.last_heard.is_none_or(|heard| now - heard > self.patience(rule)) => Condition::Silent,
            () if self.sane_readings_needed > 0 => Condition::Absurd,
            () if self.is_humid => Condition::Humid,
            () if self.repeats + 1 >= STUCK_AFTER[usize::from(is_above)] => Condition::Stuck,
            () if self.is_high => Condition::High,
            () => Condition::Ok,
        }
    }

    /// Returns the mean, if this reading raises an alert.
    pub fn observe(
        &mut self,
        (time, raw): (Time, f64),
        humidity: Option<f64>,
        received: Time,
        rule: &DustRule,
    ) -> Option<f64> {
        self.last_heard = Some(received);
        if !(0.0..=ABSURD).contains(&raw) {
            self.sane_readings_needed = SANE_TO_RECOVER;
            return None;
        }
        let last = self.last_raw.or(self.readings.back().copied());
        if last.is_some_and(|(before, _)| time <= before) {
            return None;
        }
        let (gap, is_repeat) = (last.map(|(before, _)| time - before), last.is_some_and(|(_, before)| before == raw));
        // Until its second reading, nothing shows how slow a sensor is.
        let patience = if self.interval.is_some() { self.patience(rule) } else { rule.silent_after.max(SLOWEST) };
        self.is_humid = humidity.is_some_and(|humidity| humidity > rule.humidity_limit);
        if self.is_humid || gap.is_none_or(|gap| gap > patience) {
            self.readings.clear();
        }
        (self.last_raw, self.interval, self.repeats) =
            (Some((time, raw)), gap, if is_repeat { self.repeats + 1 } else { 0 });
        self.sane_readings_needed = self.sane_readings_needed.saturating_sub(1);
        if self.is_humid {
            return None;
        }
        self.add(time, rule.dried(raw, humidity), is_repeat, rule);
        let mean = self.mean()?;
        self.is_high &= mean >= rule.clear_level;
        let is_sound = self.condition(rule, received) == Condition::Ok && self.is_borne_out(time, rule);
        let is_news =
            received - time <= self.patience(rule) && self.last_alert.is_none_or(|last| time - last >= rule.rest);
        (mean >= rule.level && is_sound && is_news).then(|| {
            (self.is_high, self.last_alert) = (true, Some(time));
            mean
        })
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
        if last_two.is_some_and(|(last, before)| last.0 - before.0 < RECENT_APART) {
            self.recent.pop_back();
        }
        self.recent.push_back((time, value));
        if self.recent.len() > RECENT_SHOWN {
            self.recent.pop_front();
        }
    }

    /// One reading can lift the mean by itself: an insect in the inlet, or a cigarette. So can one value that a
    /// faulty sensor repeats.
    fn is_borne_out(&self, time: Time, rule: &DustRule) -> bool {
        let above = self.readings.iter().map(|&(_, value)| value).filter(|&value| value >= rule.level);
        let has_moved = self.readings.len() > 1 || self.repeats == 0;
        above.dedup().count() >= rule.readings_needed() && has_moved && time - self.series_began >= rule.averaging / 2.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Feeds a reading every five minutes. Returns the positions of those that raise an alert.
    fn alerts(values: &[f64]) -> (Vec<usize>, Condition) {
        let (mut sensor, rule, time) =
            (Sensor::default(), DustRule::default(), |index: usize| Time(300.0 * index as f64));
        let raising = (0..values.len())
            .filter(|&index| sensor.observe((time(index), values[index]), None, time(index), &rule).is_some())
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
            sensor.observe((last, value), humidity, last, &rule).map(|_| seconds)
        });
        (raising.collect(), sensor.condition(&rule, last + Seconds(60.0)))
    }

    fn every(seconds: f64, values: &[f64], humidity: Option<f64>) -> (Vec<f64>, Condition) {
        raised((0..).zip(values).map(|(index, &value)| (f64::from(index) * seconds, value, humidity)))
    }

    #[test]
    fn fog_a_pinned_sensor_and_a_spike_raise_nothing() {
        let rows =
            include_str!("../../tests/fixtures/dust/readings.csv").lines().map(|row| row.split(',').collect_vec());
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
