//! What a source makes of a message, field by field, for the person who connects a device.

use serde::Serialize;
use serde_json::Value;

use super::hj212::NOT_USED;
use super::pointer::Pointer;
use super::translation::{Message, is_blank};
use super::{Report, Source, Translation};
use crate::fleet::{District, Refusal, Substance, Time};
use crate::formats::bounds;
use crate::formats::json::rounded;
use crate::units::Seconds;
use crate::wire;

/// An account quotes at most this many characters of the message.
const LONGEST_SHOWN: usize = 4000;
/// A message that is dated this long before or after its arrival gets a remark about the device's clock.
const ODD_DELAY: Seconds = Seconds(600.0);

#[derive(Debug, Serialize)]
pub(crate) struct Account {
    pub received: jiff::Timestamp,
    pub message: String,
    pub sender: Option<String>,
    /// `read`, `passed_over` or `refused`.
    pub verdict: &'static str,
    /// Why it was not read, or what is odd about it all the same.
    pub cause: Option<String>,
    pub fields: Vec<Field>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Field {
    pub setting: &'static str,
    pub pointer: String,
    /// The text at the pointer.
    pub found: Option<String>,
    /// What that has become, with its unit.
    pub read_as: Option<String>,
}

impl Source {
    pub fn account_for(&self, payload: &[u8], subject: Option<&str>, received: Time, district: &District) -> Account {
        let opened = self.open(payload, subject);
        let translation = match &opened {
            _ if is_blank(payload) => Ok(None),
            Ok(message) => message.translate(),
            Err(rejection) => Err(rejection.clone()),
        };
        let message = opened.ok();
        let (verdict, cause) = match &translation {
            Ok(Some(read)) => match why_not_taken(read, self.substance, received, district) {
                None => ("read", oddity(read, received)),
                Some(cause) => ("refused", Some(cause + &flagged_values(message.as_ref()))),
            },
            Ok(None) => ("passed_over", message.as_ref().and_then(Message::why_passed_over)),
            Err(rejection) => ("refused", Some(rejection.detail.clone())),
        };
        let read = translation.ok().flatten();
        let field = |(setting, pointer): (&'static str, &Pointer)| Field {
            setting,
            pointer: pointer.text().to_owned(),
            found: message.as_ref().and_then(|message| pointer.find(&message.json, subject)),
            read_as: read.as_ref().and_then(|read| read_as(setting, read, district)),
        };
        let needed = [("id", &self.id), ("lat", &self.lat), ("lon", &self.lon)];
        let needed = needed.into_iter().filter_map(|(setting, pointer)| Some((setting, pointer.as_ref()?)));
        Account {
            received: received.timestamp(),
            message: String::from_utf8_lossy(payload).chars().take(LONGEST_SHOWN).collect(),
            sender: message.as_ref().and_then(Message::sender),
            verdict,
            cause,
            fields: needed.chain(self.optional_fields()).map(field).collect(),
        }
    }
}

/// The faults that show without the fleet's state. A fix may still be dropped later, for instance as a jump.
fn why_not_taken(read: &Translation, substance: Substance, received: Time, district: &District) -> Option<String> {
    let sender = &read.sender;
    let trucks = &district.problem.trucks;
    let is_a_truck = trucks.iter().any(|truck| truck.id == district.truck_known_as(sender));
    let is_numbered = sender.strip_prefix('t').is_some_and(|number| number.parse::<u32>().is_ok());
    read.reports.iter().find_map(|report| match report {
        Report::Position(_) if trucks.is_empty() && !is_numbered => Some(format!(
            "no truck is called {sender:?}; the problem file lists no trucks, so they are called t1, t2 and so on"
        )),
        Report::Position(_) if !trucks.is_empty() && !is_a_truck => {
            Some(format!("no truck has the `id` or the `device` {sender:?}"))
        }
        Report::Position(position) => {
            wire::position(position, Default::default(), received).err().map(|why| why.detail)
        }
        Report::Dust(_) if !district.sensors.contains_key(sender) => {
            Some(Refusal::UnknownSensor(sender.clone()).to_string())
        }
        Report::Dust(dust) => match wire::reading(dust, received).values[substance as usize] {
            None => Some(Refusal::NoReading(substance).to_string()),
            Some(value) if (0.0..=*bounds::DUST_LEVEL.end()).contains(&value) => None,
            Some(value) => Some(format!("no air has {value} µg/m³; check the sensor's `unit` in the registry")),
        },
        Report::Weather(weather) => wire::weather(weather, received).err().map(|why| why.detail),
    })
}

/// An HJ 212 station may have sent the value that is missing, with a flag against it.
fn flagged_values(message: Option<&Message>) -> String {
    let flagged = message.and_then(|message| message.json.get(NOT_USED)?.as_object());
    let remark = |(name, value): (&String, &Value)| Some(format!("; {name} is {}", value.as_str()?));
    flagged.into_iter().flatten().filter_map(remark).collect()
}

fn oddity(read: &Translation, received: Time) -> Option<String> {
    let measured = read.reports.iter().find_map(|report| match report {
        Report::Position(position) => position.time,
        Report::Dust(dust) => dust.time,
        Report::Weather(weather) => weather.time,
    });
    let delay = Some(received - Time::from(measured?)).filter(|delay| delay.abs() >= ODD_DELAY)?;
    let minutes = delay.abs().minutes();
    let when = if delay > Seconds::ZERO {
        "before its arrival; unless it is a backlog or an hour's mean,"
    } else {
        "after its arrival;"
    };
    Some(format!("it is dated {minutes:.0} minutes {when} check the device's clock and the source's `time_zone`"))
}

fn read_as(setting: &str, read: &Translation, district: &District) -> Option<String> {
    let (name, unit) = match setting {
        "id" if read.reports.iter().any(|report| matches!(report, Report::Position(_))) => {
            return Some(format!("truck {}", district.truck_known_as(&read.sender)));
        }
        "id" => return Some(read.sender.clone()),
        "speed" => ("speed_kmh", " km/h"),
        "heading" => ("heading_deg", "°"),
        "water" => ("water_l", " l"),
        "temperature" => ("temperature_c", " °C"),
        "rain" => ("rain_mm_h", " mm/h"),
        "pm10" | "pm25" | "tsp" => (setting, " µg/m³"),
        "humidity" => (setting, "%"),
        _ => (setting, ""),
    };
    let as_json = |report: &Report| match report {
        Report::Position(position) => serde_json::to_value(position),
        Report::Dust(dust) => serde_json::to_value(dust),
        Report::Weather(weather) => serde_json::to_value(weather),
    };
    read.reports.iter().find_map(|report| match as_json(report).ok()?.get(name)? {
        Value::Number(number) => Some(format!("{}{unit}", rounded(number.as_f64()?, 6))),
        Value::String(text) => Some(text.clone()),
        other => Some(other.to_string()),
    })
}
