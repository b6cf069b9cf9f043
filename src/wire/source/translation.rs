//! A foreign message in our own terms.

use serde_json::Value;

use super::pointer::{Pointer, as_text, follow};
use super::{Source, TemperatureUnit};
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

struct Message<'a> {
    source: &'a Source,
    json: Value,
    subject: Option<&'a str>,
}

impl Source {
    /// `None` for a message of another kind, or an empty one, with which some apps test their connection.
    pub fn translate(&self, payload: &[u8], subject: Option<&str>) -> Result<Option<Translation>, Rejection> {
        check_size(payload)?;
        if payload.trim_ascii().is_empty() {
            return Ok(None);
        }
        let json = serde_json::from_slice(payload)
            .map_err(|error| Why::Undecodable.because(format_args!("not JSON: {error}")))?;
        let message = Message { source: self, json, subject };
        let has = |(path, wanted): (&String, &Value)| {
            follow(&message.json, path).and_then(as_text).map(|found| Some(found) == as_text(wanted))
        };
        if let Some((path, value)) = self.refuse_if.iter().find(|&entry| has(entry) == Some(true)) {
            let remedy = "such a message cannot be read, so turn that off in the sender";
            return Err(Why::Undecodable.because(format_args!("source {}: {path} is {value}; {remedy}", self.name)));
        }
        let lacks_mark = self.only_with.is_some() && message.text(&self.only_with).is_none();
        if lacks_mark || self.only_if.iter().any(|entry| has(entry) == Some(false)) {
            return Ok(None);
        }
        // An MQTT topic names its sender last.
        let sender = message.text(&self.id).and_then(|id| id.rsplit('/').next().map(str::to_owned));
        let sender =
            sender.or(self.id.is_none().then(|| self.name.clone())).ok_or_else(|| message.lacks(&self.id, "sender"))?;
        let lacking = self.optional_fields().filter(|(name, pointer)| {
            let text = pointer.find(&message.json, subject);
            text.is_none_or(|text| ["spraying", "raining"].contains(name) && is_on(&text).is_none())
        });
        Ok(Some(Translation { sender, reports: message.reports()?, lacking: lacking.map(|(name, _)| name).collect() }))
    }
}

fn is_on(text: &str) -> Option<bool> {
    yes_or_no(text).or(parse_number(text).map(|number| number != 0.0))
}

impl Message<'_> {
    fn text(&self, field: &Option<Pointer>) -> Option<String> {
        field.as_ref().and_then(|pointer| pointer.find(&self.json, self.subject))
    }

    fn lacks(&self, field: &Option<Pointer>, what: &str) -> Rejection {
        Why::Invalid.because(format_args!(
            "source {}: found no {what} at {}",
            self.source.name,
            field.as_ref().map_or("", Pointer::text)
        ))
    }

    fn number(&self, field: &Option<Pointer>, unit: f64) -> Result<Option<f64>, Rejection> {
        let read =
            |text: String| parse_number(&text).map(|number| number * unit).ok_or_else(|| self.lacks(field, "number"));
        self.text(field).map(read).transpose()
    }

    fn reports(&self) -> Result<Vec<Report>, Rejection> {
        let source = self.source;
        let read_time = |text: String| {
            parse_time(&text).map(Into::into).ok_or_else(|| self.lacks(&source.time, "time with a zone"))
        };
        let (time, mut reports) = (self.text(&source.time).map(read_time).transpose()?, Vec::new());
        if source.lat.is_some() {
            reports.push(Report::Position(self.position(time)?));
        } else if source.brings_dust() {
            let unit = [1.0, 1e3, 1e-3][source.dust_unit as usize];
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
            rain_mm_h: self.number(&source.rain, [1.0, 60.0, 25.4][source.rain_unit as usize])?,
            raining: self.text(&source.raining).and_then(|text| is_on(&text)),
        };
        if weather != (v1::WeatherReading { time, ..Default::default() }) {
            // It goes first, so that a reading of frost is not lost with a fault in the rest.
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
        Ok(v1::Position {
            time,
            lat: Some(self.number(&source.lat, 1.0)?.ok_or_else(|| self.lacks(&source.lat, "latitude"))?),
            lon: Some(self.number(&source.lon, 1.0)?.ok_or_else(|| self.lacks(&source.lon, "longitude"))?),
            speed_kmh: self.number(&source.speed, [1.0, 3.6, 1.852, 1.609_344][source.speed_unit as usize])?,
            heading_deg: self.number(&source.heading, 1.0)?,
            spraying: self.text(&source.spraying).and_then(|text| is_on(&text)),
            water_l: self.number(&source.water, [1.0, 1000.0][source.water_unit as usize])?,
            ..Default::default()
        })
    }
}
