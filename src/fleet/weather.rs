//! Whether the weather, or a dispatcher, holds the fleet.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Hold, Refusal, Time};
use crate::units::{Celsius, MmPerHour, Seconds};

/// At most this many stations are kept. At the limit, the stale ones are forgotten to make room for a new one.
const MOST_STATIONS: usize = 1000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum WhenStale {
    #[default]
    Hold,
    Work,
}

/// The readings at which a hold begins and ends. They differ, so that a reading that wavers does not stop and start the fleet.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HoldLevels<T> {
    pub holds_at: T,
    pub clears_at: T,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct WeatherRule {
    pub frost: HoldLevels<Celsius>,
    pub rain: HoldLevels<MmPerHour>,
    /// A hold ends once the readings have been good for this long.
    pub clear_after: Seconds,
    pub stale_after: Seconds,
    pub when_stale: WhenStale,
    /// Whether the weather counts as stale when no reading has ever come.
    pub is_expected: bool,
}

impl Default for WeatherRule {
    fn default() -> Self {
        Self {
            frost: HoldLevels { holds_at: Celsius(3.0), clears_at: Celsius(5.0) },
            rain: HoldLevels { holds_at: MmPerHour(0.5), clears_at: MmPerHour(0.1) },
            clear_after: Seconds(1800.0),
            // Many stations report by the hour, and one report may be lost.
            stale_after: Seconds(9000.0),
            when_stale: WhenStale::Hold,
            is_expected: false,
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct WeatherReading {
    /// When the reading was taken. It is no later than when it was received.
    pub time: Time,
    pub temperature: Option<Celsius>,
    pub rain: Option<MmPerHour>,
    /// Whether it is raining, from a sensor that gives no rate.
    pub is_raining: Option<bool>,
}

/// How a reading compares with the two limits of its rule. One that lies between them is neither bad nor good.
#[derive(Clone, Copy)]
struct Rating {
    is_bad: bool,
    is_good: bool,
}

/// One quantity of one station.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Gauge<T> {
    time: Time,
    value: Option<T>,
    is_bad: bool,
    /// When its present run of good readings began.
    good_since: Option<Time>,
}

impl<T: Copy + Default> Gauge<T> {
    /// Takes a reading, unless the gauge has a newer one. A reading that is neither bad nor good leaves a hold as it
    /// is.
    fn observe(
        gauge: &mut Option<Self>,
        time: Time,
        value: Option<T>,
        Rating { is_bad, is_good }: Rating,
        rule: &WeatherRule,
    ) {
        let last = gauge.unwrap_or_default();
        if time >= last.time {
            let good_since = (is_good && !is_bad).then(|| last.good_since.unwrap_or(time));
            *gauge = Some(Self { time, value, is_bad: is_bad || last.holds(rule, time), good_since });
        }
    }

    fn holds(&self, rule: &WeatherRule, now: Time) -> bool {
        self.is_bad && self.good_since.is_none_or(|since| now - since < rule.clear_after)
    }

    fn is_fresh(&self, rule: &WeatherRule, now: Time) -> bool {
        now - self.time <= rule.stale_after
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Station {
    temperature: Option<Gauge<Celsius>>,
    rain: Option<Gauge<MmPerHour>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Weather {
    stations: BTreeMap<String, Station>,
    /// A dispatcher's hold, and when it ends by itself.
    ordered: Option<(Hold, Option<Time>)>,
    /// Until this time, a dispatcher has set aside all readings.
    overruled_until: Time,
    /// Until this time, a dispatcher has excused the lack of readings.
    excused_until: Time,
    /// What the fleet has last acted on, and since when.
    pub in_force: Option<(Hold, Time)>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct WeatherStatus {
    pub hold: Option<(Hold, Time)>,
    /// When a dispatcher's hold, or overruling, ends.
    pub until: Option<Time>,
    pub is_overruled: bool,
    pub is_stale: bool,
    /// The lowest temperature and the heaviest rain among the fresh readings, or among all if the weather is stale.
    pub temperature: Option<Celsius>,
    pub rain: Option<MmPerHour>,
    pub measured: Option<Time>,
}

impl Weather {
    pub fn observe(&mut self, station: &str, reading: &WeatherReading, rule: &WeatherRule) -> Result<(), Refusal> {
        let WeatherReading { time, temperature, rain, is_raining } = *reading;
        if !self.stations.contains_key(station) && self.stations.len() >= MOST_STATIONS {
            self.stations.retain(|_, station| station.measured().is_some_and(|last| time - last <= rule.stale_after));
            if self.stations.len() >= MOST_STATIONS {
                return Err(Refusal::TooManyStations(MOST_STATIONS));
            }
        }
        let station = self.stations.entry(station.to_owned()).or_default();
        if let Some(degrees) = temperature {
            let HoldLevels { holds_at, clears_at } = rule.frost;
            let rating = Rating { is_bad: degrees <= holds_at, is_good: degrees >= clears_at };
            Gauge::observe(&mut station.temperature, time, temperature, rating, rule);
        }
        let HoldLevels { holds_at, clears_at } = rule.rain;
        let by_rate = rain.map(|rate| Rating { is_bad: rate >= holds_at, is_good: rate <= clears_at });
        let by_flag = is_raining.map(|is_raining| Rating { is_bad: is_raining, is_good: !is_raining });
        if let Some(rating) = by_rate.or(by_flag) {
            Gauge::observe(&mut station.rain, time, rain, rating, rule);
        }
        Ok(())
    }

    pub fn order(&mut self, hold: Hold, until: Option<Time>) {
        self.ordered = Some((hold, until));
        self.overruled_until = Time::default();
    }

    /// Lifts a dispatcher's hold or, if there is none, a hold for stale readings. A hold for fresh readings yields only
    /// to an `overrule`.
    pub fn resume(
        &mut self,
        overrule: Option<Seconds>,
        has_appointment: bool,
        rule: &WeatherRule,
        now: Time,
    ) -> Result<(), Refusal> {
        let was_ordered = has_appointment || self.ordered_at(now).is_some();
        match (self.by_readings(rule, now), overrule) {
            (_, Some(span)) => self.overruled_until = now + span,
            (Some(Hold::StaleWeather), None) if !was_ordered => {
                // A station that is gone for good must not hold a fleet that expects none.
                self.stations.values_mut().for_each(|station| station.temperature = None);
                self.stations.retain(|_, station| station.rain.is_some_and(|gauge| gauge.is_fresh(rule, now)));
                self.excused_until = now + rule.stale_after;
            }
            (Some(hold), None) if !was_ordered => return Err(Refusal::HeldByReadings(hold)),
            _ => {}
        }
        self.ordered = None;
        Ok(())
    }

    pub fn hold(&self, rule: &WeatherRule, now: Time) -> Option<Hold> {
        self.ordered_at(now).map(|(hold, _)| hold).or_else(|| self.by_readings(rule, now))
    }

    fn ordered_at(&self, now: Time) -> Option<(Hold, Option<Time>)> {
        self.ordered.filter(|(_, until)| until.is_none_or(|until| now < until))
    }

    /// Returns the hold that the readings call for. Frost or rain at any one station is enough.
    fn by_readings(&self, rule: &WeatherRule, now: Time) -> Option<Hold> {
        let is_frosty = self.thermometers().any(|gauge| gauge.is_fresh(rule, now) && gauge.holds(rule, now));
        let is_wet = self.rain_gauges().any(|gauge| gauge.is_fresh(rule, now) && gauge.holds(rule, now));
        let is_blind = rule.when_stale == WhenStale::Hold && now >= self.excused_until && self.is_stale(rule, now);
        let holds = [(is_frosty, Hold::Frost), (is_wet, Hold::Rain), (is_blind, Hold::StaleWeather)];
        holds.into_iter().find(|&(is_so, _)| is_so && now >= self.overruled_until).map(|(_, hold)| hold)
    }

    /// Whether the latest temperature is too old. Rain readings count only if there is no thermometer, because some
    /// rain gauges report only while it rains.
    fn is_stale(&self, rule: &WeatherRule, now: Time) -> bool {
        let latest = self.thermometers().map(|gauge| gauge.time).reduce(Time::max);
        let latest = latest.or_else(|| self.rain_gauges().map(|gauge| gauge.time).reduce(Time::max));
        latest.map_or(rule.is_expected, |latest| now - latest > rule.stale_after)
    }

    fn thermometers(&self) -> impl Iterator<Item = Gauge<Celsius>> + Clone {
        self.stations.values().filter_map(|station| station.temperature)
    }

    fn rain_gauges(&self) -> impl Iterator<Item = Gauge<MmPerHour>> + Clone {
        self.stations.values().filter_map(|station| station.rain)
    }

    pub fn status(&self, rule: &WeatherRule, now: Time) -> WeatherStatus {
        let is_stale = self.is_stale(rule, now);
        let is_overruled = now < self.overruled_until;
        let thermometers = self.thermometers().filter(|gauge| is_stale || gauge.is_fresh(rule, now));
        let rain_gauges = self.rain_gauges().filter(|gauge| is_stale || gauge.is_fresh(rule, now));
        let measured = thermometers.clone().map(|gauge| gauge.time).reduce(Time::max);
        WeatherStatus {
            hold: self.in_force,
            until: self.ordered_at(now).map_or(is_overruled.then_some(self.overruled_until), |(_, until)| until),
            temperature: thermometers.filter_map(|gauge| gauge.value).reduce(Celsius::min),
            rain: rain_gauges.clone().filter_map(|gauge| gauge.value).reduce(MmPerHour::max),
            measured: measured.or_else(|| rain_gauges.map(|gauge| gauge.time).reduce(Time::max)),
            is_overruled,
            is_stale,
        }
    }
}

impl Station {
    fn measured(&self) -> Option<Time> {
        self.temperature.map(|gauge| gauge.time).into_iter().chain(self.rain.map(|gauge| gauge.time)).reduce(Time::max)
    }
}
