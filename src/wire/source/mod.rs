//! Foreign messages. A source says where each field is and in which unit; a preset is a source's
//! settings, written down once. To support another vendor, add a table to `presets.toml`.

mod account;
mod form;
pub(crate) mod hj212;
mod pointer;
#[cfg(test)]
mod tests;
mod translation;

use std::collections::BTreeMap;
use std::net::SocketAddr;

use itertools::Itertools;
use jiff::tz::TimeZone;
use serde::Deserialize;
use serde_json::Value;

pub(crate) use self::account::Account;
pub(crate) use self::form::Posted;
use self::pointer::Pointer;
pub(crate) use self::translation::{Report, Translation};
use super::{Subjects, check_fleet_id, subjects_overlap};
use crate::fleet::{District, DustUnit, Substance};
use crate::formats::Secret;
use crate::network::Datum;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Source {
    pub name: String,
    preset: Option<String>,
    pub subject: Option<String>,
    pub path: Option<String>,
    /// Where HJ 212 stations connect to.
    pub listen: Option<SocketAddr>,
    #[serde(alias = "password")]
    pub token: Option<Secret>,
    pub datum: Option<Datum>,
    /// A message that differs at any of these pointers is of another kind, and is passed over.
    only_if: BTreeMap<String, Value>,
    /// A message that has nothing at this pointer is passed over too.
    only_with: Option<Pointer>,
    /// A message that has any of these values cannot be read, and is refused so that its sender learns of it.
    refuse_if: BTreeMap<String, Value>,
    /// A message that has a text at this pointer is refused, with that text as the cause.
    refusal: Option<Pointer>,
    id: Option<Pointer>,
    time: Option<Pointer>,
    /// The zone of a time that states none.
    time_zone: Option<String>,
    lat: Option<Pointer>,
    lon: Option<Pointer>,
    speed: Option<Pointer>,
    speed_unit: SpeedUnit,
    /// Replaces `speed_unit` in JSON, for a sender that uses one unit in its forms and another in its JSON.
    json_speed_unit: Option<SpeedUnit>,
    heading: Option<Pointer>,
    spraying: Option<Pointer>,
    water: Option<Pointer>,
    water_unit: WaterUnit,
    pm10: Option<Pointer>,
    pm25: Option<Pointer>,
    tsp: Option<Pointer>,
    dust_unit: DustUnit,
    /// Replaces `dust_unit` for each sensor whose row in the registry has a unit.
    #[serde(skip)]
    dust_unit_of: BTreeMap<String, DustUnit>,
    /// The fleet's `dust_substance`.
    #[serde(skip)]
    substance: Substance,
    humidity: Option<Pointer>,
    temperature: Option<Pointer>,
    temperature_unit: TemperatureUnit,
    rain: Option<Pointer>,
    rain_unit: RainUnit,
    raining: Option<Pointer>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
enum SpeedUnit {
    #[default]
    #[serde(rename = "km/h")]
    Kmh,
    #[serde(rename = "m/s")]
    MetresPerSecond,
    #[serde(rename = "knots")]
    Knots,
    #[serde(rename = "mph")]
    Mph,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
enum WaterUnit {
    #[default]
    #[serde(rename = "l")]
    Litres,
    #[serde(rename = "m3")]
    CubicMetres,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
enum TemperatureUnit {
    #[default]
    #[serde(rename = "C", alias = "c")]
    Celsius,
    #[serde(rename = "F", alias = "f")]
    Fahrenheit,
    #[serde(rename = "K", alias = "k")]
    Kelvin,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
enum RainUnit {
    #[default]
    #[serde(rename = "mm/h")]
    MillimetresAnHour,
    #[serde(rename = "mm/min")]
    MillimetresAMinute,
    #[serde(rename = "in/h")]
    InchesAnHour,
}

impl SpeedUnit {
    fn in_kmh(self) -> f64 {
        match self {
            Self::Kmh => 1.0,
            Self::MetresPerSecond => 3.6,
            Self::Knots => 1.852,
            Self::Mph => 1.609_344,
        }
    }
}

impl WaterUnit {
    fn in_litres(self) -> f64 {
        match self {
            Self::Litres => 1.0,
            Self::CubicMetres => 1000.0,
        }
    }
}

impl RainUnit {
    fn in_mm_per_hour(self) -> f64 {
        match self {
            Self::MillimetresAnHour => 1.0,
            Self::MillimetresAMinute => 60.0,
            Self::InchesAnHour => 25.4,
        }
    }
}

fn presets() -> toml::Table {
    include_str!("presets.toml").parse().unwrap_or_default()
}

/// Fills in the settings of a source's preset that it does not give itself.
pub(crate) fn apply_preset(source: &mut toml::Table) -> Result<(), String> {
    let Some(name) = source.get("preset").and_then(toml::Value::as_str) else { return Ok(()) };
    let presets = presets();
    let preset = presets.get(name).and_then(toml::Value::as_table);
    let preset =
        preset.ok_or_else(|| format!("there is no preset {name:?}; the presets are {}", presets.keys().join(", ")))?;
    for (setting, value) in preset {
        source.entry(setting).or_insert_with(|| value.clone());
    }
    Ok(())
}

impl Source {
    pub(crate) fn validate(&self) -> Result<(), String> {
        check_fleet_id(&self.name).map_err(|_| "a source needs a `name` of ASCII letters, digits, `-` and `_`")?;
        let is_word = |word: &str| !word.is_empty() && !word.contains(char::is_whitespace);
        let is_subject = |subject: &String| {
            let is_ours =
                Subjects::is_reserved(subject) || subject.starts_with("_INBOX") || subject.starts_with("_R_.");
            subject.split('.').all(is_word) && !subject.split('.').rev().skip(1).contains(&">") && !is_ours
        };
        let is_path = |path: &String| {
            let is_ours = ["/", "/metrics", "/healthz", "/readyz"].contains(&path.as_str())
                || path.starts_with("/api/")
                || path.starts_with("/map/");
            path.starts_with('/')
                && !is_ours
                && path.chars().all(|letter| letter.is_ascii_alphanumeric() || "/-_.".contains(letter))
        };
        let has_senders = self.lat.is_some() || self.brings_dust();
        // Each rule is a condition that must hold, and what to say if it does not.
        let rules = [
            (
                self.listen.is_some() == (self.preset.as_deref() == Some(hj212::PRESET)),
                "`listen`, such as \"0.0.0.0:9212\", and the preset hj212 go together",
            ),
            (
                self.subject.is_some() || self.path.is_some() || self.listen.is_some(),
                "give the `subject` or the HTTP `path` that its messages come on",
            ),
            (
                self.time_zone.iter().all(|name| TimeZone::get(name).is_ok()),
                "`time_zone` must be an IANA name, such as \"Asia/Shanghai\"",
            ),
            (
                self.subject.iter().all(is_subject),
                "`subject` must be a NATS subject whose first word is no wildcard, and neither `dynamix` nor one of the broker's own",
            ),
            (self.path.iter().all(is_path), "`path` must be like \"/traccar\", and none of the worker's own"),
            (self.token.iter().all(|token| !token.reveal().is_empty()), "`token` must not be empty"),
            (
                self.id.is_some() || self.brings_weather() && !has_senders,
                "give a `preset`, or say with `id` where a message names its sender",
            ),
            (
                self.lat.is_some() == self.lon.is_some() && (has_senders || self.brings_weather()),
                "give `lat` and `lon`, or one of `pm10`, `pm25`, `tsp`, `temperature`, `rain` and `raining`",
            ),
        ];
        match rules.into_iter().find(|&(holds, _)| !holds) {
            Some((_, cause)) => Err(format!("source {}: {cause}", self.name)),
            None => Ok(()),
        }
    }

    /// Takes over what the fleet knows of the senders: each sensor's unit, what it has to measure, and the time zone of
    /// HJ 212 stations.
    pub fn learn_of_senders(&mut self, district: &District, substance: Substance, fleets_zone: Option<&str>) {
        self.substance = substance;
        let units = district.sensors.iter().filter_map(|(id, site)| Some((id.clone(), site.unit?)));
        self.dust_unit_of = units.collect();
        if self.listen.is_some() {
            self.time_zone.get_or_insert_with(|| fleets_zone.unwrap_or("UTC").to_owned());
        }
    }

    pub fn has_a_time_zone(&self) -> bool {
        self.time_zone.is_some()
    }

    pub fn listens_on(&self, subject: &str) -> bool {
        self.subject.as_ref().is_some_and(|pattern| subjects_overlap(pattern, subject))
    }

    fn brings_dust(&self) -> bool {
        [&self.pm10, &self.pm25, &self.tsp].iter().any(|field| field.is_some())
    }

    pub fn brings_weather(&self) -> bool {
        [&self.temperature, &self.rain, &self.raining].iter().any(|field| field.is_some())
    }

    /// The settings whose values a message may lack, so that a wrong pointer in one is no error.
    fn optional_fields(&self) -> impl Iterator<Item = (&'static str, &Pointer)> {
        let fields = [
            ("time", &self.time),
            ("speed", &self.speed),
            ("heading", &self.heading),
            ("spraying", &self.spraying),
            ("water", &self.water),
            ("pm10", &self.pm10),
            ("pm25", &self.pm25),
            ("tsp", &self.tsp),
            ("humidity", &self.humidity),
            ("temperature", &self.temperature),
            ("rain", &self.rain),
            ("raining", &self.raining),
        ];
        fields.into_iter().filter_map(|(name, field)| Some((name, field.as_ref()?)))
    }

    /// Returns the optional settings that the user has written, with their pointers. Those of the preset are left out,
    /// because a preset has some that few devices send.
    pub fn own_fields(&self) -> Vec<(&'static str, String)> {
        let presets = presets();
        let preset = |name: &str| presets.get(self.preset.as_ref()?)?.get(name)?.as_str();
        let own = self.optional_fields().filter(|(name, pointer)| preset(name) != Some(pointer.text()));
        own.map(|(name, pointer)| (name, pointer.text().to_owned())).collect()
    }
}
