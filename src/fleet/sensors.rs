//! From dust readings to alerts (paper, section 5.4).

use std::collections::{BTreeMap, VecDeque};

use derive_more::Display;
use serde::{Deserialize, Serialize};

use super::{Alert, Area, Context, Reading, Refusal, SensorStatus, Time};
use crate::network::LonLat;
use crate::units::{Metres, Seconds};

/// In µg/m³. The worst dust storms stay below it.
const ABSURD: f64 = 20_000.0;
/// After an absurd reading, a sensor is believed again once this many are sane.
const SANE_TO_RECOVER: u32 = 3;
const STUCK_AFTER: u32 = 10;
const MOST_READINGS: usize = 4000;

#[derive(Clone, Copy, Debug)]
pub(crate) struct SensorSite {
    pub place: LonLat,
    pub radius: Option<Metres>,
}

#[derive(Clone, Copy, Debug, Default, Display, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[display(rename_all = "lowercase")]
pub(crate) enum Substance {
    #[default]
    #[serde(alias = "PM10")]
    Pm10,
    #[serde(alias = "PM2.5", alias = "pm2.5")]
    Pm25,
    #[serde(alias = "TSP")]
    Tsp,
}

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
}

impl Condition {
    pub const ALL: [Self; 5] = [Self::Ok, Self::High, Self::Stuck, Self::Absurd, Self::Silent];
}

/// What has been heard from each sensor of the registry.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Sensors(BTreeMap<String, Sensor>);

impl Sensors {
    /// Returns the alert that the reading raises, if any.
    pub fn observe(&mut self, id: &str, reading: &Reading, context: &Context) -> Result<Option<Alert>, Refusal> {
        let rule = &context.policy.dust;
        let site = context.district.sensors.get(id).ok_or_else(|| Refusal::UnknownSensor(id.to_owned()))?;
        let value = reading.values[rule.substance as usize].ok_or(Refusal::NoReading(rule.substance))?;
        let time = reading.time.map_or(reading.received, |time| time.min(reading.received));
        let mean = self.0.entry(id.to_owned()).or_default().observe((time, value), reading.received, rule);
        Ok(mean.map(|mean| Alert {
            id: format!("{id}-{:.0}", time.0),
            time: None,
            area: Area::Circle { centre: site.place, radius: site.radius.unwrap_or(rule.radius) },
            severity: mean / rule.level,
            window: None,
            is_suspected: !rule.dispatches,
        }))
    }

    pub fn status(&self, context: &Context, now: Time) -> Vec<SensorStatus> {
        let status = |(id, site): (&String, &SensorSite)| {
            let sensor = self.0.get(id);
            SensorStatus {
                id: id.clone(),
                place: site.place,
                condition: sensor.map_or(Condition::Silent, |sensor| sensor.condition(&context.policy.dust, now)),
                mean: sensor.and_then(Sensor::mean),
                last_heard: sensor.and_then(|sensor| sensor.last_heard),
            }
        };
        context.district.sensors.iter().map(status).collect()
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Sensor {
    /// Those of the averaging time, the oldest first.
    readings: VecDeque<(Time, f64)>,
    /// When the present unbroken series of readings began.
    series_began: Time,
    pub last_heard: Option<Time>,
    repeats: u32,
    sane_readings_needed: u32,
    is_high: bool,
    last_alert: Option<Time>,
}

impl Sensor {
    pub fn mean(&self) -> Option<f64> {
        (!self.readings.is_empty())
            .then(|| self.readings.iter().map(|&(_, value)| value).sum::<f64>() / self.readings.len() as f64)
    }

    pub fn condition(&self, rule: &DustRule, now: Time) -> Condition {
        match self.last_heard {
            Some(heard) if now - heard <= rule.silent_after => {}
            _ => return Condition::Silent,
        }
        match () {
            () if self.sane_readings_needed > 0 => Condition::Absurd,
            () if self.repeats + 1 >= STUCK_AFTER => Condition::Stuck,
            () if self.is_high => Condition::High,
            () => Condition::Ok,
        }
    }

    /// Returns the mean, if this reading raises an alert.
    pub fn observe(&mut self, (time, value): (Time, f64), received: Time, rule: &DustRule) -> Option<f64> {
        self.last_heard = Some(received);
        if !(0.0..=ABSURD).contains(&value) {
            self.sane_readings_needed = SANE_TO_RECOVER;
            return None;
        }
        let last = self.readings.back().copied();
        if last.is_some_and(|(before, _)| time <= before) {
            return None;
        }
        if last.is_none_or(|(before, _)| time - before > rule.silent_after) {
            self.series_began = time;
        }
        self.sane_readings_needed = self.sane_readings_needed.saturating_sub(1);
        self.repeats = if last.is_some_and(|(_, before)| before == value) { self.repeats + 1 } else { 0 };
        self.readings.push_back((time, value));
        while self.readings.len() > MOST_READINGS
            || self.readings.front().is_some_and(|&(first, _)| time - first > rule.averaging)
        {
            self.readings.pop_front();
        }

        let mean = self.mean()?;
        self.is_high &= mean >= rule.clear_level;
        // A value that has not moved in all that time is a fault, even before it is called stuck.
        let has_moved = (self.repeats as usize) < (self.readings.len() - 1).max(1);
        // One reading can lift the mean by itself: an insect in the inlet, or a cigarette.
        let is_spike =
            self.readings.iter().filter(|&&(_, value)| value >= rule.level).count() < self.readings.len().min(2);
        let is_sound = self.condition(rule, received) == Condition::Ok
            && !is_spike
            && has_moved
            && time - self.series_began >= rule.averaging / 2.0;
        let is_news =
            received - time <= rule.silent_after && self.last_alert.is_none_or(|last| time - last >= rule.rest);
        (mean >= rule.level && is_sound && is_news).then(|| {
            (self.is_high, self.last_alert) = (true, Some(time));
            mean
        })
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
            .filter(|&index| sensor.observe((time(index), values[index]), time(index), &rule).is_some())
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

    #[test]
    fn stuck_absurd_and_silent_sensors_raise_nothing_and_say_so() {
        assert_eq!(alerts(&[999.9; 12]), (vec![], Condition::Stuck));
        assert_eq!(alerts(&[65_535.0, 300.0, f64::NAN, 310.0, -1.0, 320.0, 330.0]), (vec![], Condition::Absurd));
        assert_eq!(alerts(&[]), (vec![], Condition::Silent));
    }
}
