//! Foreign JSON. A source says where each field is and in which unit; a preset is a source's
//! settings, written down once. To support another vendor, add a table to `presets.toml`.

mod pointer;

use std::collections::BTreeMap;

use itertools::Itertools;
use serde::Deserialize;
use serde_json::Value;

use self::pointer::{Pointer, as_text, follow};
use super::config::Secret;
use super::table::{parse_number, parse_time, yes_or_no};
use super::wire::{Rejection, Subjects, Why, check_fleet_id, check_size, subjects_overlap, v1};
use crate::network::Datum;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Source {
    pub name: String,
    preset: Option<String>,
    pub subject: Option<String>,
    pub path: Option<String>,
    pub token: Option<Secret>,
    pub datum: Option<Datum>,
    /// A message that differs at any of these pointers is of another kind, and is passed over.
    only_if: BTreeMap<String, Value>,
    id: Option<Pointer>,
    time: Option<Pointer>,
    lat: Option<Pointer>,
    lon: Option<Pointer>,
    speed: Option<Pointer>,
    speed_unit: SpeedUnit,
    heading: Option<Pointer>,
    spraying: Option<Pointer>,
    water: Option<Pointer>,
    water_unit: WaterUnit,
    pm10: Option<Pointer>,
    pm25: Option<Pointer>,
    tsp: Option<Pointer>,
    dust_unit: DustUnit,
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
enum DustUnit {
    #[default]
    #[serde(rename = "ug/m3")]
    Micrograms,
    #[serde(rename = "mg/m3")]
    Milligrams,
    #[serde(rename = "ng/m3")]
    Nanograms,
}

/// A foreign message in our own terms.
#[derive(Debug, PartialEq)]
pub(crate) enum Report {
    Position(v1::Position),
    Dust(v1::DustReading),
}

/// Fills in the settings of a source's preset that it does not give itself.
pub(super) fn apply_preset(source: &mut toml::Table) -> Result<(), String> {
    let Some(name) = source.get("preset").and_then(toml::Value::as_str) else { return Ok(()) };
    let presets: toml::Table = include_str!("presets.toml").parse().unwrap_or_default();
    let preset = presets.get(name).and_then(toml::Value::as_table);
    let preset =
        preset.ok_or_else(|| format!("there is no preset {name:?}; the presets are {}", presets.keys().join(", ")))?;
    for (setting, value) in preset {
        source.entry(setting).or_insert_with(|| value.clone());
    }
    Ok(())
}

impl Source {
    pub(super) fn validate(&self) -> Result<(), String> {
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
        let has_dust = [&self.pm10, &self.pm25, &self.tsp].iter().any(|field| field.is_some());
        let rules = [
            (
                self.subject.is_some() || self.path.is_some(),
                "give the `subject` or the HTTP `path` that its messages come on",
            ),
            (
                self.subject.iter().all(is_subject),
                "`subject` must be a NATS subject whose first word is no wildcard, and neither `dynamix` nor one of the broker's own",
            ),
            (self.path.iter().all(is_path), "`path` must be like \"/traccar\", and none of the worker's own"),
            (self.token.iter().all(|token| !token.reveal().is_empty()), "`token` must not be empty"),
            (self.id.is_some(), "give a `preset`, or say with `id` where a message names its sender"),
            (
                self.lat.is_some() == self.lon.is_some() && (self.lat.is_some() || has_dust),
                "give `lat` and `lon`, or one of `pm10`, `pm25` and `tsp`",
            ),
        ];
        rules
            .into_iter()
            .find(|&(holds, _)| !holds)
            .map_or(Ok(()), |(_, cause)| Err(format!("source {}: {cause}", self.name)))
    }

    pub fn listens_on(&self, subject: &str) -> bool {
        self.subject.as_ref().is_some_and(|pattern| subjects_overlap(pattern, subject))
    }

    /// The sender and what it reports; `None` for a message of another kind.
    pub fn translate(&self, payload: &[u8], subject: Option<&str>) -> Result<Option<(String, Report)>, Rejection> {
        check_size(payload)?;
        let message: Value = serde_json::from_slice(payload)
            .map_err(|error| Why::Undecodable.because(format_args!("not JSON: {error}")))?;
        if self.only_if.iter().any(|(path, wanted)| {
            follow(&message, path).and_then(as_text).is_some_and(|found| Some(found) != as_text(wanted))
        }) {
            return Ok(None);
        }
        let text = |field: &Option<Pointer>| field.as_ref().and_then(|pointer| pointer.find(&message, subject));
        let complaint = |field: &Option<Pointer>, what: &str| {
            Why::Invalid.because(format_args!(
                "source {}: found no {what} at {}",
                self.name,
                field.as_ref().map_or("", Pointer::text)
            ))
        };
        let number = |field: &Option<Pointer>, unit: f64| {
            text(field)
                .map(|text| parse_number(&text).map(|number| number * unit).ok_or_else(|| complaint(field, "number")))
                .transpose()
        };
        // An MQTT topic names its sender last.
        let sender = text(&self.id)
            .and_then(|id| id.rsplit('/').next().map(str::to_owned))
            .ok_or_else(|| complaint(&self.id, "sender"))?;
        let time = text(&self.time)
            .map(|time| parse_time(&time).map(Into::into).ok_or_else(|| complaint(&self.time, "time with a zone")))
            .transpose()?;
        if self.lat.is_none() {
            let unit = [1.0, 1e3, 1e-3][self.dust_unit as usize];
            let reading = v1::DustReading {
                time,
                pm10: number(&self.pm10, unit)?,
                pm25: number(&self.pm25, unit)?,
                tsp: number(&self.tsp, unit)?,
            };
            return Ok(Some((sender, Report::Dust(reading))));
        }
        let is_on = |text: String| yes_or_no(&text).or(parse_number(&text).map(|number| number != 0.0));
        let position = v1::Position {
            time,
            lat: Some(number(&self.lat, 1.0)?.ok_or_else(|| complaint(&self.lat, "latitude"))?),
            lon: Some(number(&self.lon, 1.0)?.ok_or_else(|| complaint(&self.lon, "longitude"))?),
            speed_kmh: number(&self.speed, [1.0, 3.6, 1.852, 1.609_344][self.speed_unit as usize])?,
            heading_deg: number(&self.heading, 1.0)?,
            spraying: text(&self.spraying).and_then(is_on),
            water_l: number(&self.water, [1.0, 1000.0][self.water_unit as usize])?,
            route_version: None,
        };
        Ok(Some((sender, Report::Position(position))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn source(settings: &str) -> Source {
        let mut table = settings.parse().unwrap();
        apply_preset(&mut table).unwrap();
        toml::Value::Table(table).try_into().unwrap()
    }

    #[test]
    fn units_are_converted_and_other_kinds_of_message_passed_over() {
        let traccar = source("preset = 'traccar'\nspraying = '/position/attributes/in1'");
        let fix = r#"{"device": {"uniqueId": "7"}, "position": {"valid": true, "latitude": 30.6, "longitude": 104.1, "speed": 10, "attributes": {"in1": true}}}"#;
        let expected = v1::Position {
            lat: Some(30.6),
            lon: Some(104.1),
            speed_kmh: Some(18.52),
            spraying: Some(true),
            ..Default::default()
        };
        assert_eq!(traccar.translate(fix.as_bytes(), None), Ok(Some(("7".into(), Report::Position(expected)))));
        assert_eq!(traccar.translate(fix.replacen("true", "false", 1).as_bytes(), None), Ok(None));

        let monitor = source("id = 'subject'\npm10 = '/a34002'\ndust_unit = 'mg/m3'");
        let expected = v1::DustReading { pm10: Some(250.0), ..Default::default() };
        assert_eq!(
            monitor.translate(br#"{"a34002": "0.25"}"#, Some("site.north")),
            Ok(Some(("north".into(), Report::Dust(expected))))
        );
    }

    #[test]
    fn subjects_match_as_in_nats() {
        let matches = |pattern: &str, subject| source(&format!("subject = '{pattern}'")).listens_on(subject);
        assert!(matches("v3.*.up", "v3.a.up") && matches("owntracks.>", "owntracks.a.b"));
        assert!(
            !matches("v3.*.up", "v3.a.up.b") && !matches("v3.*.up", "v3.a") && !matches("owntracks.>", "owntracks")
        );
    }
}
