//! Reads and validates what clients send.

mod alerts;
mod commands;

use derive_more::Display;
use serde::de::DeserializeOwned;
use serde_json::Value;

pub(crate) use self::alerts::alert;
pub(crate) use self::commands::{assignment, command};
use super::v1;
use crate::fleet::{DriverReport, Position, Reading, Refusal, Time, WeatherReading};
use crate::formats::bounds::{self, check};
use crate::formats::with_suggestion;
use crate::network::naming::Streets;
use crate::network::{Datum, LonLat};
use crate::units::{Celsius, Kmh, Litres, MmPerHour, Seconds};

/// A client's message may have at most this many bytes.
pub(crate) const LARGEST_MESSAGE: usize = 128 * 1024;
/// An alert or a closure may name at most this many streets.
const MOST_NAMED_STREETS: usize = 200;
/// Each field of a street, and the `days` and `hours` of a repeat, may have at most this many bytes.
const LONGEST_NAME: usize = 300;
/// The name of an alert or an appointment may have at most this many characters.
const LONGEST_ALERT_NAME: usize = 100;
/// An alert's window in seconds. The time for which the weather's readings are overruled has the same bounds.
const WINDOW: bounds::Bounds = 0.0..=86_400.0;
/// The detail of a rejection is cut to this many characters, because it may quote what was sent.
const LONGEST_DETAIL: usize = 600;

/// The kind of reason for which a message is rejected.
#[derive(Clone, Copy, Debug, Display, PartialEq, Eq)]
#[display(rename_all = "snake_case")]
pub(crate) enum Why {
    Undecodable,
    Invalid,
    UnknownTruck,
    UnknownLink,
    UnknownSensor,
    TooLarge,
    TooMany,
    /// The trouble lies with the worker, and not with the sender.
    Fault,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{detail}")]
pub(crate) struct Rejection {
    pub why: Why,
    pub detail: String,
    /// The code of the dispatcher's refusal, if it is one.
    pub(super) refusal: Option<&'static str>,
}

impl Why {
    pub const ALL: [Self; 8] = [
        Self::Undecodable,
        Self::Invalid,
        Self::UnknownTruck,
        Self::UnknownLink,
        Self::UnknownSensor,
        Self::TooLarge,
        Self::TooMany,
        Self::Fault,
    ];

    pub fn because(self, detail: impl std::fmt::Display) -> Rejection {
        Rejection { why: self, detail: detail.to_string().chars().take(LONGEST_DETAIL).collect(), refusal: None }
    }
}

impl From<String> for Rejection {
    fn from(detail: String) -> Self {
        Why::Invalid.because(detail)
    }
}

impl From<Refusal> for Rejection {
    fn from(refusal: Refusal) -> Self {
        let why = match refusal {
            Refusal::UnknownTruck(_) | Refusal::Unlisted(_) => Why::UnknownTruck,
            Refusal::UnknownLink(_) | Refusal::UnknownStreet(_) => Why::UnknownLink,
            Refusal::TooManyStreets(_) => Why::TooLarge,
            Refusal::TooManyAlerts(_) | Refusal::TooManyStations(_) | Refusal::TooManyAppointments(..) => Why::TooMany,
            Refusal::UnknownSensor(_) => Why::UnknownSensor,
            Refusal::CatchingUp | Refusal::Busy => Why::Fault,
            Refusal::UnknownWaterPoint(_)
            | Refusal::UnknownAppointment(_)
            | Refusal::UnknownProgramme(_)
            | Refusal::BadTimes(_)
            | Refusal::IdInUse(_)
            | Refusal::OneSideOnly
            | Refusal::NotAhead(_)
            | Refusal::NotBlocked(_)
            | Refusal::NotWithdrawn(..)
            | Refusal::NotConfirmed(_)
            | Refusal::OrderIdInUse(_)
            | Refusal::CannotWork(_)
            | Refusal::HeldByReadings(_) => Why::Invalid,
            Refusal::BadFix(_) | Refusal::NoReading(_) | Refusal::NotSuspected(_) | Refusal::NotOpen(_) => Why::Invalid,
        };
        Self { refusal: Some((&refusal).into()), ..why.because(refusal) }
    }
}

pub(crate) fn check_size(payload: &[u8]) -> Result<(), Rejection> {
    match payload.len() {
        0..=LARGEST_MESSAGE => Ok(()),
        size => {
            Err(Why::TooLarge.because(format_args!("the message has {size} bytes, and the most is {LARGEST_MESSAGE}")))
        }
    }
}

/// Reads protobuf, or the same message as protobuf JSON.
pub(crate) fn decode<M: prost::Message + Default + DeserializeOwned>(payload: &[u8]) -> Result<M, Rejection> {
    check_size(payload)?;
    let text = as_text(payload);
    if text.starts_with(b"{") {
        // A protobuf field can begin with bytes that look like white space and a brace.
        let as_protobuf = || {
            M::decode(payload).ok().filter(|_| payload.starts_with(b"\n") && !payload.trim_ascii_end().ends_with(b"}"))
        };
        return from_json(text).or_else(|error| as_protobuf().ok_or(error)).map_err(|error| {
            Why::Undecodable.because(format_args!("not the JSON of this subject's message: {}", with_suggestion(error)))
        });
    }
    M::decode(payload)
        .map_err(|error| Why::Undecodable.because(format_args!("neither a JSON object nor protobuf: {error}")))
}

/// Strips a byte order mark and white space from the start of a payload.
fn as_text(payload: &[u8]) -> &[u8] {
    payload.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(payload).trim_ascii_start()
}

/// Reads protobuf JSON. That allows `null` for any field, but the generated readers take it only for some, so a message
/// that fails is read again without its nulls.
fn from_json<M: DeserializeOwned>(text: &[u8]) -> serde_json::Result<M> {
    /// Removes the null fields at every depth, and returns whether there were any.
    fn drop_nulls(value: &mut Value) -> bool {
        let mut has_dropped = false;
        match value {
            Value::Object(fields) => {
                let before = fields.len();
                fields.retain(|_, field| !field.is_null());
                has_dropped = fields.len() < before;
                for field in fields.values_mut() {
                    has_dropped |= drop_nulls(field);
                }
            }
            Value::Array(items) => {
                for item in items {
                    has_dropped |= drop_nulls(item);
                }
            }
            _ => {}
        }
        has_dropped
    }
    serde_json::from_slice(text).or_else(|error| {
        let Ok(mut value) = serde_json::from_slice(text) else { return Err(error) };
        if drop_nulls(&mut value) { M::deserialize(value) } else { Err(error) }
    })
}

/// Reads only the id of an alert, so that it is found whatever else is wrong with the message.
pub(crate) fn alert_id(payload: &[u8]) -> Option<String> {
    #[derive(prost::Message, serde::Deserialize)]
    struct Named {
        #[prost(string, tag = "1")]
        id: String,
    }
    let named = serde_json::from_slice::<Named>(as_text(payload)).ok().or_else(|| prost::Message::decode(payload).ok());
    named.map(|named| named.id)
}

fn place(lat: Option<f64>, lon: Option<f64>) -> Result<LonLat, String> {
    let (lat, lon) = lat.zip(lon).ok_or("both `lat` and `lon` are needed")?;
    bounds::place(lon, lat)
}

pub(crate) fn position(message: &v1::Position, datum: Datum, received: Time) -> Result<Position, Rejection> {
    // Trackers say "unknown" with a negative number, and that is no reason to lose the fix.
    let known = |value: Option<f64>| value.filter(|value| value.is_finite() && *value >= 0.0);
    Ok(Position {
        time: message.time.map(Time::from),
        received,
        place: place(message.lat, message.lon)?,
        datum,
        speed: known(message.speed_kmh).map(Kmh),
        heading: known(message.heading_deg).filter(|&degrees| degrees <= 360.0),
        spraying: message.spraying,
        water: known(message.water_l).map(Litres),
        route_version: message.route_version,
    })
}

/// Returns what the driver has reported, if anything. A report that only a later release knows counts as none.
pub(crate) fn driver_report(message: &v1::Position) -> Option<DriverReport> {
    Some(match message.report() {
        v1::DriverReport::Unspecified => return None,
        v1::DriverReport::Refilled => DriverReport::Refilled {
            water: message.filled_l.filter(|litres| litres.is_finite() && *litres > 0.0).map(Litres),
        },
        v1::DriverReport::TankEmpty => DriverReport::TankEmpty,
        v1::DriverReport::Break => DriverReport::Break,
        v1::DriverReport::Blocked => DriverReport::Blocked { link: message.blocked_link.clone() },
        v1::DriverReport::Unblocked => DriverReport::Unblocked { link: message.blocked_link.clone() },
        v1::DriverReport::BrokenDown => DriverReport::BrokenDown,
        v1::DriverReport::BackAtWork => DriverReport::BackAtWork,
    })
}

fn check_name(name: &str) -> Result<(), String> {
    if name.chars().count() > LONGEST_ALERT_NAME {
        return Err(format!("`name` may have {LONGEST_ALERT_NAME} characters at most"));
    }
    Ok(())
}

pub(crate) fn streets(message: &v1::Street) -> Result<Streets, String> {
    let v1::Street { name, from_street, to_street, side, road_class } = message;
    if [name, from_street, to_street, side, road_class].iter().any(|text| text.len() > LONGEST_NAME) {
        return Err(format!("no field of a street may be longer than {LONGEST_NAME} bytes"));
    }
    let [name, from, to, class] = [name, from_street, to_street, road_class]
        .map(|text| Some(text.trim().to_owned()).filter(|text| !text.is_empty()));
    let classes = class
        .map(|class| class.parse().map_err(|remedy| format!("`road_class` is {class:?}; {remedy}")))
        .transpose()?;
    Ok(Streets {
        name,
        classes,
        from,
        to,
        side: side.parse().map_err(|remedy| format!("`side` is {side:?}; {remedy}"))?,
    })
}

pub(crate) fn reading(message: &v1::DustReading, received: Time) -> Reading {
    // A humidity that is out of range is dropped by itself, so that a broken hygrometer does not lose the dust reading.
    let humidity =
        message.humidity.filter(|humidity| (0.0..=105.0).contains(humidity)).map(|humidity| humidity.min(100.0));
    Reading {
        time: message.time.map(Time::from),
        received,
        values: [message.pm10, message.pm25, message.tsp],
        humidity,
    }
}

pub(crate) fn weather(message: &v1::WeatherReading, received: Time) -> Result<WeatherReading, Rejection> {
    let v1::WeatherReading { time, temperature_c, rain_mm_h, raining } = *message;
    check("temperature_c", temperature_c, bounds::TEMPERATURE)?;
    check("rain_mm_h", rain_mm_h, bounds::RAIN)?;
    if temperature_c.is_none() && rain_mm_h.is_none() && raining.is_none() {
        return Err(Why::Invalid.because("the reading is empty; give `temperature_c`, `rain_mm_h` or `raining`"));
    }
    let time = time.map_or(received, |time| Time::from(time).min(received));
    Ok(WeatherReading {
        time,
        temperature: temperature_c.map(Celsius),
        rain: rain_mm_h.map(MmPerHour),
        is_raining: raining,
    })
}

fn span(field: &str, span: Option<pbjson_types::Duration>, bounds: bounds::Bounds) -> Result<Option<Seconds>, String> {
    let span = span.map(Seconds::from);
    check(field, span.map(|span| span.0), bounds).map_err(|cause| cause + " seconds")?;
    Ok(span)
}
