//! Reads and validates an alert.

use super::{LONGEST_NAME, MOST_NAMED_STREETS, Rejection, WINDOW, Why, check_name, place, span, streets};
use crate::calendar::{DAY, Weekdays};
use crate::fleet::{Ahead, Alert, Area, Evidence, Repeat, Time};
use crate::formats::bounds::{self, check};
use crate::formats::day_time::{is_doubtful_period, parse_period};
use crate::formats::photo::PhotoId;
use crate::formats::weekdays::parse_days;
use crate::network::Datum;
use crate::units::{Metres, Seconds};
use crate::wire::{check_id, v1};

/// The radius in metres of an alert that gives only its centre.
const DEFAULT_RADIUS: f64 = 100.0;
/// An alert's polygon may have at most this many corners.
const MOST_CORNERS: usize = 1000;
/// An alert's note may have at most this many characters.
const LONGEST_NOTE: usize = 500;
/// Each repeat of an alert adds 13 bytes to its id, and the result must stay within the 64 bytes of any id.
const LONGEST_REPEATING_ID: usize = 51;
/// The time between two repeats of an alert, in seconds.
const BETWEEN_REPEATS: bounds::Bounds = 600.0..=31.0 * 86_400.0;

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

pub(super) fn repeat(v1::Repeat { every, days, hours }: &v1::Repeat) -> Result<Repeat, String> {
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
