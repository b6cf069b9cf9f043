//! A foreign message in our own terms.

use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use serde_json::Value;

use super::pointer::{Pointer, as_text, follow};
use super::{Source, TemperatureUnit, form};
use crate::fleet::Time;
use crate::formats::table::{parse_number, parse_time, yes_or_no};
use crate::wire::{Rejection, Why, check_size, v1};

#[derive(Debug, PartialEq)]
pub(crate) enum Report {
    Position(v1::Position),
    Dust(v1::DustReading),
    Weather(v1::WeatherReading),
}

#[derive(Debug, PartialEq)]
pub(crate) struct Translation {
    pub sender: String,
    /// A monitor may tell of dust and of the weather at once.
    pub reports: Vec<Report>,
    /// The optional settings whose pointers have found nothing.
    pub lacking: Vec<&'static str>,
}

/// A parsed message of a source. A form is held as JSON too.
pub(super) struct Message<'a> {
    source: &'a Source,
    pub json: Value,
    is_form: bool,
    subject: Option<&'a str>,
}

impl Source {
    pub(super) fn open<'a>(&'a self, payload: &[u8], subject: Option<&'a str>) -> Result<Message<'a>, Rejection> {
        check_size(payload)?;
        let is_form = form::is_form(payload);
        let json = if is_form { Ok(form::as_json(payload)) } else { serde_json::from_slice(payload) };
        let json = json.map_err(|error| Why::Undecodable.because(format_args!("not JSON, and no form: {error}")))?;
        Ok(Message { source: self, json, is_form, subject })
    }

    /// Reads a message. Returns `None` for a kind that the source passes over, and for an empty message, with which
    /// some apps test their connection.
    pub fn translate(&self, payload: &[u8], subject: Option<&str>) -> Result<Option<Translation>, Rejection> {
        if is_blank(payload) {
            return Ok(None);
        }
        self.open(payload, subject)?.translate()
    }
}

pub(super) fn is_blank(payload: &[u8]) -> bool {
    payload.trim_ascii().is_empty()
}

fn is_on(text: &str) -> Option<bool> {
    yes_or_no(text).or(parse_number(text).map(|number| number != 0.0))
}

/// Whether `found` matches `wanted`, or any of its items if `wanted` is a list.
fn is_as_wanted(found: &str, wanted: &Value) -> bool {
    match wanted {
        Value::Array(choices) => choices.iter().any(|choice| is_as_wanted(found, choice)),
        Value::Bool(wanted) => is_on(found) == Some(*wanted),
        _ => as_text(wanted).is_some_and(|wanted| wanted == found),
    }
}

/// Parses a time that states no zone, such as `2027-03-14 10:30:00` or `20270314103000`.
fn parse_local_time(text: &str) -> Option<DateTime> {
    let as_digits = DateTime::strptime("%Y%m%d%H%M%S", text).ok().filter(|_| text.len() == 14);
    as_digits.or_else(|| text.parse().ok().filter(|_| text.contains(':') && parse_time(text).is_none()))
}

impl Message<'_> {
    /// Returns the reports in the message, or `None` if it is of a kind that the source passes over.
    pub fn translate(&self) -> Result<Option<Translation>, Rejection> {
        self.check_is_not_refused()?;
        if self.why_passed_over().is_some() {
            return Ok(None);
        }
        let sender = self.sender().ok_or_else(|| self.lacks(&self.source.id, "sender"))?;
        let reports = self.reports(&sender)?;
        Ok(Some(Translation { sender, reports, lacking: self.lacking_settings() }))
    }

    /// Returns the optional settings whose pointers find nothing. A yes-or-no value that is neither counts as nothing.
    fn lacking_settings(&self) -> Vec<&'static str> {
        let lacking = self.source.optional_fields().filter(|(name, pointer)| {
            let is_yes_or_no = ["spraying", "raining"].contains(name);
            let text = pointer.find(&self.json, self.subject);
            text.is_none_or(|text| is_yes_or_no && is_on(&text).is_none())
        });
        lacking.map(|(name, _)| name).collect()
    }

    /// Whether the value at `path` is the wanted one; `None` if the message has nothing there.
    fn has(&self, path: &str, wanted: &Value) -> Option<bool> {
        follow(&self.json, path).and_then(as_text).map(|found| is_as_wanted(&found, wanted))
    }

    fn check_is_not_refused(&self) -> Result<(), Rejection> {
        let Source { name, refusal, refuse_if, .. } = self.source;
        if let Some(cause) = self.text(refusal) {
            return Err(Why::Invalid.because(format_args!("source {name}: {cause}")));
        }
        let Some((path, value)) = refuse_if.iter().find(|(path, value)| self.has(path, value) == Some(true)) else {
            return Ok(());
        };
        let remedy = "such a message cannot be read, so turn that off in the sender";
        Err(Why::Undecodable.because(format_args!("source {name}: {path} is {value}; {remedy}")))
    }

    pub fn why_passed_over(&self) -> Option<String> {
        let Source { only_if, only_with, .. } = self.source;
        let differing = only_if.iter().find(|(path, wanted)| self.has(path, wanted) == Some(false));
        let lacking = only_with.as_ref().filter(|_| self.text(only_with).is_none());
        let differs = differing.map(|(path, wanted)| format!("{path} is not {wanted}"));
        differs.or(lacking.map(|pointer| format!("it has nothing at {}", pointer.text())))
    }

    pub fn sender(&self) -> Option<String> {
        match &self.source.id {
            None => Some(self.source.name.clone()),
            // An MQTT topic names its sender last.
            id => self.text(id)?.rsplit('/').next().map(str::to_owned),
        }
    }

    fn time(&self) -> Result<Option<pbjson_types::Timestamp>, Rejection> {
        // Weather stations that have no clock say "now".
        let Some(text) = self.text(&self.source.time).filter(|text| text != "now") else { return Ok(None) };
        let zone = self.source.time_zone.as_ref().and_then(|name| TimeZone::get(name).ok());
        let time = match parse_local_time(&text) {
            Some(local) => zone.and_then(|zone| zone.to_timestamp(local).ok()).map(Time::from),
            None => parse_time(&text),
        };
        let what = if self.source.time_zone.is_some() { "time" } else { "time with a zone" };
        time.map(|time| Some(time.into())).ok_or_else(|| self.lacks(&self.source.time, what))
    }

    fn text(&self, field: &Option<Pointer>) -> Option<String> {
        field.as_ref().and_then(|pointer| pointer.find(&self.json, self.subject))
    }

    /// Makes the rejection for a message that has no usable `what` at `field`.
    fn lacks(&self, field: &Option<Pointer>, what: &str) -> Rejection {
        Why::Invalid.because(format_args!(
            "source {}: found no {what} at {}",
            self.source.name,
            field.as_ref().map_or("", Pointer::text)
        ))
    }

    /// Reads the number at `field`, and multiplies it by `unit` to get our own unit.
    fn number(&self, field: &Option<Pointer>, unit: f64) -> Result<Option<f64>, Rejection> {
        let read =
            |text: String| parse_number(&text).map(|number| number * unit).ok_or_else(|| self.lacks(field, "number"));
        self.text(field).map(read).transpose()
    }

    fn reports(&self, sender: &str) -> Result<Vec<Report>, Rejection> {
        let source = self.source;
        let time = self.time()?;
        let mut reports = Vec::new();
        if source.lat.is_some() {
            reports.push(Report::Position(self.position(time)?));
        } else if source.brings_dust() {
            let unit = source.dust_unit_of.get(sender).unwrap_or(&source.dust_unit).in_micrograms();
            let [pm10, pm25, tsp] = [&source.pm10, &source.pm25, &source.tsp].map(|field| self.number(field, unit));
            let humidity = self.number(&source.humidity, 1.0).ok().flatten();
            reports.push(Report::Dust(v1::DustReading { time, pm10: pm10?, pm25: pm25?, tsp: tsp?, humidity }));
        }
        let in_celsius = |degrees: f64| match source.temperature_unit {
            TemperatureUnit::Celsius => degrees,
            TemperatureUnit::Fahrenheit => (degrees - 32.0) / 1.8,
            TemperatureUnit::Kelvin => degrees - 273.15,
        };
        let weather = v1::WeatherReading {
            time,
            temperature_c: self.number(&source.temperature, 1.0)?.map(in_celsius),
            rain_mm_h: self.number(&source.rain, source.rain_unit.in_mm_per_hour())?,
            raining: self.text(&source.raining).and_then(|text| is_on(&text)),
        };
        if weather != (v1::WeatherReading { time, ..Default::default() }) {
            // The weather goes first, so that a reading of frost is not lost because of a fault in the other reports.
            reports.insert(0, Report::Weather(weather));
        }
        let first_field = [&source.temperature, &source.rain].into_iter().find(|field| field.is_some());
        if reports.is_empty() {
            Err(self.lacks(first_field.unwrap_or(&source.raining), "weather"))
        } else {
            Ok(reports)
        }
    }

    fn position(&self, time: Option<pbjson_types::Timestamp>) -> Result<v1::Position, Rejection> {
        let source = self.source;
        let speed_unit = source.json_speed_unit.filter(|_| !self.is_form).unwrap_or(source.speed_unit);
        // Phones give a speed or a heading that they do not know as -1.
        let if_known = |value: Option<f64>| value.filter(|&value| value >= 0.0);
        Ok(v1::Position {
            time,
            lat: Some(self.number(&source.lat, 1.0)?.ok_or_else(|| self.lacks(&source.lat, "latitude"))?),
            lon: Some(self.number(&source.lon, 1.0)?.ok_or_else(|| self.lacks(&source.lon, "longitude"))?),
            speed_kmh: if_known(self.number(&source.speed, speed_unit.in_kmh())?),
            heading_deg: if_known(self.number(&source.heading, 1.0)?),
            spraying: self.text(&source.spraying).and_then(|text| is_on(&text)),
            water_l: self.number(&source.water, source.water_unit.in_litres())?,
            ..Default::default()
        })
    }
}
