//! A feature for each pass, refill and alert. Its properties are codes, the same in every language.

use std::collections::BTreeMap;
use std::io::Write;

use serde::Serialize;

use super::tables::{asked_by, result_of};
use super::tally::was_in_time;
use super::{Entries, Report};
use crate::fleet::Time;
use crate::formats::json::rounded;
use crate::wire::decode_line;
use crate::wire::v1::{self, LateReason, record_entry::What};

#[derive(Serialize)]
#[serde(tag = "type")]
struct Feature<'a> {
    geometry: Option<Geometry>,
    properties: Properties<'a>,
}

#[derive(Serialize)]
#[serde(tag = "type", content = "coordinates")]
enum Geometry {
    Point([f64; 2]),
    LineString(Vec<[f64; 2]>),
}

#[derive(Serialize)]
struct Properties<'a> {
    /// The local time, with its offset from UTC.
    time: String,
    cycle: u64,
    /// The day on which the entry counts.
    day: jiff::civil::Date,
    #[serde(flatten)]
    what: Kind<'a>,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum Kind<'a> {
    Pass {
        link: &'a str,
        street: &'a str,
        result: &'a str,
        asked_by: &'a str,
        #[serde(skip_serializing_if = "str::is_empty")]
        programme: &'a str,
        length_m: f64,
        #[serde(skip_serializing_if = "Option::is_none")]
        area_m2: Option<f64>,
        reason: Option<String>,
        #[serde(flatten)]
        by: Option<Spraying<'a>>,
    },
    Refill {
        truck: &'a str,
        plate: &'a str,
        water_point: &'a str,
        water_l: f64,
    },
    Alert {
        alert: &'a str,
        name: &'a str,
        street: &'a str,
        severity: Option<f64>,
        result: String,
        in_time: Option<bool>,
        reason: Option<String>,
        sprayed_m: Option<f64>,
        unsprayed_m: BTreeMap<&'a String, &'a f64>,
        #[serde(skip_serializing_if = "str::is_empty")]
        note: &'a str,
        #[serde(skip_serializing_if = "str::is_empty")]
        photo: &'a str,
    },
}

#[derive(Serialize)]
struct Spraying<'a> {
    truck: &'a str,
    plate: &'a str,
    water_l: f64,
    speed_kmh: Option<f64>,
    above_limit: bool,
}

pub(super) fn write(report: &Report, entries: impl Entries, mut out: impl Write) -> anyhow::Result<()> {
    write!(out, r#"{{"type":"FeatureCollection","time_zone":{},"#, serde_json::json!(report.zone_name()))?;
    if let Some(credit) = &report.map_credit {
        write!(out, r#""attribution":{},"#, serde_json::json!(credit))?;
    }
    write!(out, r#""features":["#)?;
    let mut separator = "\n";
    for entry in entries {
        if let Some(feature) = feature(&entry?, report) {
            out.write_all(std::mem::replace(&mut separator, ",\n").as_bytes())?;
            serde_json::to_writer(&mut out, &feature)?;
        }
    }
    Ok(writeln!(out, "]}}")?)
}

fn feature<'a>(entry: &'a v1::RecordEntry, report: &Report) -> Option<Feature<'a>> {
    let line = |line| {
        Geometry::LineString(
            decode_line(line).iter().map(|place| [rounded(place.lon, 5), rounded(place.lat, 5)]).collect(),
        )
    };
    let v1::RecordEntry { plate, water_l, speed_kmh, .. } = entry;
    let asked_by = asked_by(entry);
    let (geometry, what) = match entry.what.as_ref()? {
        What::Pass(pass) | What::Unproved(pass) => {
            let v1::Service { link, name, truck, length_m, line: places, .. } = pass;
            let above_limit = report.speeding(entry).is_some();
            let by = Some(Spraying { truck, plate, water_l: *water_l, speed_kmh: *speed_kmh, above_limit });
            (
                Some(line(places)),
                Kind::Pass {
                    link,
                    street: name,
                    result: result_of(entry)?,
                    asked_by,
                    programme: &entry.programme,
                    length_m: *length_m,
                    area_m2: entry.area_m2,
                    reason: None,
                    by,
                },
            )
        }
        What::Miss(miss) | What::Due(miss) => {
            let v1::Miss { link, name, length_m, .. } = miss;
            let reason = Some(miss.reason().word());
            (
                Some(line(&miss.line)),
                Kind::Pass {
                    link,
                    street: name,
                    result: result_of(entry)?,
                    asked_by,
                    programme: &entry.programme,
                    length_m: *length_m,
                    area_m2: entry.area_m2,
                    reason,
                    by: None,
                },
            )
        }
        What::Refill(v1::RefillMade { truck, water_point, lat, lon }) => {
            (Some(Geometry::Point([*lon, *lat])), Kind::Refill { truck, plate, water_point, water_l: *water_l })
        }
        What::Alert(alert @ v1::AlertSummary { id, name, street, severity, .. }) => {
            let reason =
                Some(alert.late_reason()).filter(|&reason| reason != LateReason::Unspecified).map(LateReason::word);
            let result = alert.status().word();
            let in_time = was_in_time(alert);
            let place = alert.lon.zip(alert.lat).map(|(lon, lat)| Geometry::Point([rounded(lon, 6), rounded(lat, 6)]));
            (
                place,
                Kind::Alert {
                    alert: id,
                    name,
                    street,
                    severity: *severity,
                    result,
                    in_time,
                    reason,
                    sprayed_m: alert.sprayed_m,
                    unsprayed_m: alert.unsprayed_m.iter().collect(),
                    note: &alert.note,
                    photo: &alert.photo,
                },
            )
        }
        What::CycleStart(_) | What::Activity(_) | What::Order(_) | What::Readings(_) => return None,
    };
    let moment = Time::from(entry.time?).timestamp();
    let time = moment.display_with_offset(report.zone.to_offset(moment)).to_string();
    Some(Feature { geometry, properties: Properties { time, cycle: entry.cycle, day: report.day_of(entry), what } })
}
