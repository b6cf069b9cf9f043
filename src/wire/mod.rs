//! The wire contract: subjects, and protobuf messages to and from the dispatcher's types.

mod calendar;
mod forecast;
mod inbound;
mod line;
mod outbound;
mod record;
mod route;
pub(crate) mod source;
mod status;
mod subjects;
mod track;
pub(crate) mod webhook;

pub(crate) use calendar::calendar;
pub(crate) use forecast::{forecast, no_forecast};
pub(crate) use inbound::{
    LARGEST_MESSAGE, Rejection, Why, alert, alert_id, assignment, check_size, command, decode, driver_report, position,
    reading, streets, weather,
};
pub(crate) use line::decode_line;
pub(crate) use outbound::{command_reply, finished_outcome, outcome, refused_outcome, rejection};
pub(crate) use record::{RECORD_FORMAT, entry, misses, open_entries, passes, record};
pub(crate) use route::{planned_route, route};
pub(crate) use status::{blockage, status};
pub(crate) use subjects::{Subjects, check_fleet_id, check_id, new_alert_id, subjects_overlap};
pub(crate) use track::{pack_track, unpack_track};

use crate::fleet::Time;
use crate::units::Seconds;

/// Generated from `proto/`.
#[allow(clippy::all, clippy::unwrap_used, dead_code)]
pub(crate) mod v1 {
    include!(concat!(env!("OUT_DIR"), "/dynamix.v1.rs"));
    include!(concat!(env!("OUT_DIR"), "/dynamix.v1.serde.rs"));
}

impl From<Time> for pbjson_types::Timestamp {
    fn from(time: Time) -> Self {
        let microseconds = time.timestamp().as_microsecond();
        Self { seconds: microseconds.div_euclid(1_000_000), nanos: microseconds.rem_euclid(1_000_000) as i32 * 1000 }
    }
}

impl From<pbjson_types::Timestamp> for Time {
    fn from(stamp: pbjson_types::Timestamp) -> Self {
        Self(stamp.seconds as f64 + f64::from(stamp.nanos) * 1e-9)
    }
}

impl From<Seconds> for pbjson_types::Duration {
    fn from(span: Seconds) -> Self {
        Self { seconds: span.0.round() as i64, nanos: 0 }
    }
}

impl From<pbjson_types::Duration> for Seconds {
    fn from(span: pbjson_types::Duration) -> Self {
        Self(span.seconds as f64 + f64::from(span.nanos) * 1e-9)
    }
}

impl v1::RecordEntry {
    /// The entry counts on the day of this time.
    pub fn counted_at(&self) -> Time {
        self.counts_at.or(self.time).map(Time::from).unwrap_or_default()
    }
}

impl v1::LateReason {
    /// Such as `other_alerts`.
    pub fn word(self) -> String {
        self.as_str_name().trim_start_matches("LATE_REASON_").to_lowercase()
    }
}

impl v1::Turn {
    /// Such as `slight_left`.
    pub fn word(self) -> String {
        self.as_str_name().trim_start_matches("TURN_").to_lowercase()
    }
}

impl v1::StreetStatus {
    /// Such as `recently_sprayed`.
    pub fn word(self) -> String {
        self.as_str_name().trim_start_matches("STREET_STATUS_").to_lowercase()
    }
}
