//! Times and tables for a person at a terminal.

use std::io::{self, Write};

use comfy_table::{Table, presets};

use crate::fleet::Time;
use crate::units::Seconds;
use crate::wire::v1;

/// Writes a time of day in the system's time zone, or a dash if there is no time.
pub(super) fn time_of_day(time: Option<pbjson_types::Timestamp>) -> String {
    local(time, "%H:%M:%S")
}

pub(super) fn day_and_time(time: Option<pbjson_types::Timestamp>) -> String {
    local(time, "%a %F %H:%M:%S %Z")
}

/// A time of day, with its date unless that is the date of `now`.
pub(super) fn moment(time: Option<pbjson_types::Timestamp>, now: Time) -> String {
    if local(time, "%F") == local(Some(now.into()), "%F") { time_of_day(time) } else { day_and_time(time) }
}

fn local(time: Option<pbjson_types::Timestamp>, format: &str) -> String {
    let zoned = |time| Time::from(time).timestamp().to_zoned_datetime(jiff::tz::TimeZone::system());
    time.map_or_else(|| "-".into(), |time| zoned(time).strftime(format).to_string())
}

pub(super) fn span(span: Seconds) -> String {
    if span < Seconds(90.0) { span.to_string() } else { format!("{:.0} min", span.minutes()) }
}

/// Writes a length in metres if it is under a kilometre, and otherwise in kilometres. No length at all is `0.0 km`.
pub(super) fn length(metres: f64) -> String {
    if (0.5..1000.0).contains(&metres) { format!("{metres:.0} m") } else { format!("{:.1} km", metres / 1000.0) }
}

pub(super) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Replaces control characters, because names come from maps and from senders, and must not steer the terminal.
pub(super) fn harmless(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

/// Writes a table, or nothing if there are no rows.
pub(super) fn table<const N: usize>(
    header: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).set_header(header).add_rows(rows.map(|row| row.map(|cell| harmless(&cell))));
    if table.is_empty() { Ok(()) } else { writeln!(out, "{}", table.trim_fmt()) }
}

/// Writes a status, and for a late one also the reason, such as "late (other alerts)".
pub(super) fn with_reason(status: v1::StreetStatus, reason: v1::LateReason) -> String {
    match (status, reason) {
        (v1::StreetStatus::Late, reason) if reason != v1::LateReason::Unspecified => {
            format!("late ({})", reason.word().replace('_', " "))
        }
        _ => status.word(),
    }
}
