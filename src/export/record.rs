//! A cycle's proof of service, and what it missed, as CSV and as GeoJSON.

use std::io::{self, Write};

use serde::Serialize;

use super::features::{line_feature, write_features};
use crate::fleet::{Grade, Time};
use crate::formats::spreadsheet::never_a_formula;
use crate::wire::{decode_line, v1};

#[derive(Serialize)]
struct Row {
    link: String,
    street: String,
    direction: &'static str,
    truck: String,
    time: jiff::Timestamp,
    evidence: String,
    length_m: f64,
}

impl Row {
    fn new(service: &v1::Service, escape: impl Fn(&str) -> String) -> Self {
        Self {
            link: escape(&service.link),
            street: escape(&service.name),
            direction: if service.forward { "forward" } else { "backward" },
            truck: escape(&service.truck),
            time: service.time.map(Time::from).unwrap_or_default().timestamp(),
            evidence: if service.confirmed { Grade::Confirmed } else { Grade::Inferred }.to_string(),
            length_m: service.length_m,
        }
    }
}

#[derive(Serialize)]
struct MissedRow {
    link: String,
    street: String,
    direction: &'static str,
    reason: String,
    length_m: f64,
}

impl MissedRow {
    fn new(miss: &v1::Miss, escape: impl Fn(&str) -> String) -> Self {
        let direction = miss.forward.map_or("either", |forward| if forward { "forward" } else { "backward" });
        Self {
            link: escape(&miss.link),
            street: escape(&miss.name),
            direction,
            reason: miss.reason().word(),
            length_m: miss.length_m,
        }
    }
}

pub(crate) fn write_missed_csv(misses: &[v1::Miss], out: impl Write) -> io::Result<()> {
    let rows = misses.iter().map(|miss| MissedRow::new(miss, never_a_formula));
    write_rows(&["link", "street", "direction", "reason", "length_m"], rows, out)
}

pub(crate) fn write_missed_geojson(misses: &[v1::Miss], credit: Option<&str>, out: impl Write) -> io::Result<()> {
    write_features(
        misses.iter().map(|miss| line_feature(decode_line(&miss.line), MissedRow::new(miss, str::to_owned))),
        credit,
        out,
    )
}

pub(crate) fn write_csv(services: &[v1::Service], out: impl Write) -> io::Result<()> {
    let rows = services.iter().map(|service| Row::new(service, never_a_formula));
    write_rows(&["link", "street", "direction", "truck", "time", "evidence", "length_m"], rows, out)
}

fn write_rows(header: &[&str], mut rows: impl Iterator<Item = impl Serialize>, out: impl Write) -> io::Result<()> {
    let mut csv = csv::WriterBuilder::new().has_headers(false).from_writer(out);
    csv.write_record(header)?;
    rows.try_for_each(|row| csv.serialize(row))?;
    csv.flush()
}

pub(crate) fn write_geojson(services: &[v1::Service], credit: Option<&str>, out: impl Write) -> io::Result<()> {
    write_features(
        services.iter().map(|service| line_feature(decode_line(&service.line), Row::new(service, str::to_owned))),
        credit,
        out,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_that_looks_like_a_formula_stays_text() {
        let service = v1::Service {
            link: "7".into(),
            name: "=HYPERLINK(\"x\"), 玉林".into(),
            truck: "@t".into(),
            ..Default::default()
        };
        let mut csv = Vec::new();
        write_csv(&[service], &mut csv).unwrap();
        let row = "7,\"'=HYPERLINK(\"\"x\"\"), 玉林\",backward,'@t,1970-01-01T00:00:00Z,inferred,0.0";
        assert_eq!(String::from_utf8(csv).unwrap().lines().nth(1), Some(row));
    }
}
