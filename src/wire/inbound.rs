//! Reads and validates what clients send.

use derive_more::Display;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{check_id, new_alert_id, v1};
use crate::calendar::{DAY, Weekdays};
use crate::fleet::{
    Ahead, Alert, Area, Command, DriverReport, Evidence, Hold, LinkToken, NewTimes, Order, Position, Reading, Refusal,
    Repeat, Time, WeatherReading,
};
use crate::formats::bounds::{self, check};
use crate::formats::day_time::{is_doubtful_period, parse_period};
use crate::formats::photo::PhotoId;
use crate::formats::weekdays::parse_days;
use crate::formats::with_suggestion;
use crate::network::naming::Streets;
use crate::network::{Datum, LonLat};
use crate::units::{Celsius, Kmh, Litres, Metres, MmPerHour, Seconds};

/// A client's message may have at most this many bytes.
pub(crate) const LARGEST_MESSAGE: usize = 128 * 1024;
/// The radius in metres of an alert that gives only its centre.
const DEFAULT_RADIUS: f64 = 100.0;
/// An alert's polygon may have at most this many corners.
const MOST_CORNERS: usize = 1000;
/// An alert or a closure may name at most this many streets.
const MOST_NAMED_STREETS: usize = 200;
/// Each field of a street, and the `days` and `hours` of a repeat, may have at most this many bytes.
const LONGEST_NAME: usize = 300;
/// The name of an alert or an appointment may have at most this many characters.
const LONGEST_ALERT_NAME: usize = 100;
/// An alert's note may have at most this many characters.
const LONGEST_NOTE: usize = 500;
/// The duration of a hold, in seconds.
const HOLD_DURATION: bounds::Bounds = 1.0..=366.0 * 86_400.0;
/// Each repeat of an alert adds 13 bytes to its id, and the result must stay within the 64 bytes of any id.
const LONGEST_REPEATING_ID: usize = 51;
/// The time between two repeats of an alert, in seconds.
const BETWEEN_REPEATS: bounds::Bounds = 600.0..=31.0 * 86_400.0;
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

pub(crate) fn alert(message: &v1::Alert, datum: Datum, received: Time) -> Result<Alert, Rejection> {
    check_id("alert", &message.id)?;
    check_name(&message.name)?;
    check("severity", message.severity, bounds::SEVERITY)?;
    let window = message.window.map(Seconds::from);
    check("window", window.map(|window| window.0), WINDOW)?;
    let has_circle = message.lat.is_some() || message.lon.is_some();
    let area = match (has_circle, !message.link_ids.is_empty(), message.polygon.len()) {
        (false, false, 0) if (1..=MOST_NAMED_STREETS).contains(&message.streets.len()) => {
            Area::Named(message.streets.iter().map(streets).collect::<Result<_, _>>()?)
        }
        _ if !message.streets.is_empty() => {
            return Err(Why::Invalid
                .because(format_args!("give up to {MOST_NAMED_STREETS} `streets`, and no other place beside them")));
        }
        (true, false, 0) => {
            let radius = message.radius_m.unwrap_or(DEFAULT_RADIUS);
            check("radius_m", radius, bounds::RADIUS)
                .map_err(|detail| if radius > 0.0 { Why::TooLarge } else { Why::Invalid }.because(detail))?;
            Area::Circle { centre: datum.to_wgs84(place(message.lat, message.lon)?), radius: Metres(radius) }
        }
        (false, true, 0) => Area::Links(message.link_ids.clone()),
        (false, false, 3..=MOST_CORNERS) => {
            let corners = message
                .polygon
                .iter()
                .map(|corner| bounds::place(corner.lon, corner.lat).map(|place| datum.to_wgs84(place)));
            Area::Polygon(corners.collect::<Result<_, _>>()?)
        }
        (false, false, 1..) => {
            return Err(Why::Invalid.because(format_args!("a `polygon` needs 3 to {MOST_CORNERS} corners")));
        }
        _ => {
            return Err(Why::Invalid
                .because("give one of these: `lat`, `lon` and `radius_m`; `link_ids`; `streets`; a `polygon`"));
        }
    };
    // A wrong clock at the sender must neither postpone the window nor make it ancient.
    let time =
        message.time.map(Time::from).filter(|&time| time <= received && received - time <= Seconds(*WINDOW.end()));
    Ok(Alert {
        id: message.id.clone(),
        name: message.name.trim().to_owned(),
        time: Some(time.unwrap_or(received)),
        area,
        severity: message.severity.unwrap_or(1.0),
        is_suspected: message.suspected,
        window,
        ahead: ahead(message, received)?,
        evidence: evidence(message)?,
    })
}

fn evidence(v1::Alert { note, photo, .. }: &v1::Alert) -> Result<Evidence, String> {
    if note.chars().count() > LONGEST_NOTE {
        return Err(format!("`note` may have {LONGEST_NOTE} characters at most"));
    }
    if !photo.is_empty() && PhotoId::parse(photo).is_none() {
        return Err("`photo` is no photo's id; post the photo first, and give the `id` of the answer".into());
    }
    Ok(Evidence { note: note.trim().to_owned(), photo: photo.clone(), sensor: String::new() })
}

fn check_name(name: &str) -> Result<(), String> {
    if name.chars().count() > LONGEST_ALERT_NAME {
        return Err(format!("`name` may have {LONGEST_ALERT_NAME} characters at most"));
    }
    Ok(())
}

fn ahead(message: &v1::Alert, received: Time) -> Result<Ahead, String> {
    let ahead = Ahead {
        not_before: message.not_before.map(Time::from),
        repeat: message.repeat.as_ref().map(repeat).transpose()?,
        until: message.until.map(Time::from),
        dated: message.time.map(Time::from).filter(|&time| time > received),
    };
    match ahead.repeat {
        _ if message.suspected && (ahead.not_before.is_some() || ahead.repeat.is_some()) => {
            Err("a `suspected` alert cannot have `not_before` or `repeat`; leave one of them out".into())
        }
        None if ahead.until.is_some() => Err("`until` ends the repeats; give `repeat` too, or leave it out".into()),
        Some(_) if message.id.len() > LONGEST_REPEATING_ID => {
            Err(format!("the id of an alert that repeats may have {LONGEST_REPEATING_ID} bytes at most"))
        }
        _ => Ok(ahead),
    }
}

fn repeat(v1::Repeat { every, days, hours }: &v1::Repeat) -> Result<Repeat, String> {
    if days.len().max(hours.len()) > LONGEST_NAME {
        return Err(format!("`days` and `hours` may have {LONGEST_NAME} bytes at most"));
    }
    let every = span("every", *every, BETWEEN_REPEATS)?.ok_or("a `repeat` needs `every`, such as \"7200s\"")?;
    let days = match parse_days(days) {
        _ if days.trim().is_empty() => Weekdays::ALL,
        Some((weekdays, None)) => weekdays,
        _ => return Err(format!("`days` is {days:?}; name weekdays, like \"Mon-Fri\"")),
    };
    let hours = match parse_period(hours).filter(|_| !is_doubtful_period(hours)) {
        _ if hours.trim().is_empty() => None,
        Some(_) if every > DAY => {
            return Err("with `hours` it is raised on each of its days, so `every` is a day at most".into());
        }
        Some(period) => Some(period),
        None => return Err(format!("`hours` is {hours:?}; write it like \"08:00-18:00\"")),
    };
    Ok(Repeat { every, days, hours })
}

fn hold_reason(reason: &str) -> Result<Hold, String> {
    match reason.to_lowercase().as_str() {
        "rain" => Ok(Hold::Rain),
        "frost" => Ok(Hold::Frost),
        "" | "order" => Ok(Hold::Order),
        _ => Err("a hold's `reason` is rain, frost, or empty".into()),
    }
}

fn appointment(v1::Appointment { id, name, start, until, what }: v1::Appointment) -> Result<Command, String> {
    use v1::appointment::What;
    let id = if id.is_empty() { new_alert_id() } else { id };
    check_id("appointment", &id)?;
    check_name(&name)?;
    let order = match what.ok_or("the appointment has no `closure`, `hold`, `programme` or `leave`; give one")? {
        What::Hold(reason) => Order::Hold(hold_reason(&reason)?),
        What::Programme(name) => Order::Programme(name.parse()?),
        What::Leave(truck) => Order::Leave { truck },
        What::Closure(closure) if closure.streets.len() > MOST_NAMED_STREETS || closure == v1::Closure::default() => {
            return Err(format!("a closure needs `link_ids`, or up to {MOST_NAMED_STREETS} `streets`"));
        }
        What::Closure(closure) => Order::Closure {
            streets: closure.streets.iter().map(streets).collect::<Result<_, _>>()?,
            links: closure.link_ids,
        },
    };
    let [start, until] = [start, until].map(|time| time.map(Time::from));
    Ok(Command::Appoint { id, name: name.trim().to_owned(), order, start, until })
}

fn appointment_change(change: v1::AppointmentChange) -> Result<Command, String> {
    let times = NewTimes {
        start: change.start.map(Time::from),
        until: if change.no_end { Some(None) } else { change.until.map(|until| Some(until.into())) },
        repeat: change.repeat.as_ref().map(repeat).transpose()?,
    };
    if times == NewTimes::default() {
        return Err("the change has no new time; give `start`, `until`, `no_end` or `repeat`".into());
    }
    Ok(Command::ChangeAppointment { id: change.id, times })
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

pub(crate) fn assignment(v1::Assignment { alert, truck }: v1::Assignment) -> Command {
    Command::Assign { alert, truck: Some(truck).filter(|truck| !truck.is_empty()) }
}

pub(crate) fn command(message: v1::Command) -> Result<Command, Rejection> {
    use v1::command::Action;
    Ok(match message.action {
        Some(Action::StartCycle(true)) => Command::StartCycle,
        Some(Action::NewAreas(true)) => Command::NewAreas,
        Some(Action::TakeOutTruck(truck)) => Command::TakeOut { truck },
        Some(Action::BringBackTruck(truck)) => Command::BringBack { truck },
        Some(Action::CloseLink(link)) => Command::Close { link },
        Some(Action::OpenLink(link)) => Command::Open { link },
        Some(Action::CloseStreet(street)) => Command::CloseStreet(streets(&street)?),
        Some(Action::OpenStreet(street)) => Command::OpenStreet(streets(&street)?),
        Some(Action::Hold(v1::Hold { reason, duration })) => {
            Command::Hold { reason: hold_reason(&reason)?, span: span("duration", duration, HOLD_DURATION)? }
        }
        Some(Action::Appoint(message)) => appointment(message)?,
        Some(Action::ChangeAppointment(change)) => appointment_change(change)?,
        Some(Action::CancelAppointment(id)) => Command::CancelAppointment { id },
        Some(Action::Resume(resume)) => Command::Resume { overrule: span("overrule", resume.overrule, WINDOW)? },
        Some(Action::DriverLink(truck)) => {
            Command::DriverLink { truck, new: LinkToken(format!("{:032x}", rand::random::<u128>())) }
        }
        Some(Action::RevokeDriverLink(truck)) => Command::RevokeDriverLink { truck },
        Some(Action::CloseWaterPoint(id)) => Command::CloseWaterPoint { id },
        Some(Action::OpenWaterPoint(id)) => Command::OpenWaterPoint { id },
        Some(Action::ConfirmAlert(alert)) => Command::Confirm { alert },
        Some(Action::DismissAlert(alert)) => Command::Dismiss { alert },
        Some(Action::DismissSuspectedAlert(alert)) => Command::DismissSuspected { alert },
        Some(Action::UnconfirmAlert(alert)) => Command::Unconfirm { alert },
        Some(Action::RestoreAlert(alert)) => Command::Restore { alert },
        Some(Action::AssignAlert(message)) => assignment(message),
        Some(Action::StartCycle(false) | Action::NewAreas(false)) | None => {
            return Err(Why::Invalid.because(r#"the command has no action; give one, such as {"start_cycle": true}"#));
        }
    })
}
