//! A track as a table.

use itertools::Itertools;

use super::Entry;
use crate::formats::table::{Column, Form, LAT, LON, Quantity, Row, Table};
use crate::formats::{FileKind, Flaw, Mapping, Remarks};

#[rustfmt::skip]
const TIME: Column = &[
    "time", "timestamp", "t_s", "t", "datetime", "date_time", "time_utc", "时间", "fix_time", "gps_time", "定位时间",
    "fixtime", "gpstime", "device_time", "devicetime", "recorded_at", "event_time", "message_time", "messagetime", "上报时间",
];
const DATE: Column = &["date", "日期"];
#[rustfmt::skip]
const VEHICLE: Column = &[
    "vehicle", "vehicle_id", "truck", "truck_id", "plate", "device", "device_id", "deviceid", "imei", "unit", "unit_id",
    "taxi_id", "车牌", "车牌号", "车辆", "车辆编号", "truck_name", "vehicle_name", "registration",
];
/// A column called `id` may identify the vehicle, or only the row.
const ID: Column = &["id"];
const TRIP: Column = &["trip", "trip_id", "track_id"];
const SPEED: Column = &["speed_kmh", "speed_km_h"];
const HEADING: Column = &["heading_deg", "heading", "bearing", "course"];
const MOST_ROWS: usize = 5_000_000;

pub(super) fn read(bytes: &[u8], mapping: &Mapping, remarks: &mut Remarks) -> Result<Vec<Result<Entry, Flaw>>, Flaw> {
    let columns = vec![TIME, LON, LAT, DATE, VEHICLE, ID, TRIP, SPEED, HEADING];
    let form =
        Form { kind: FileKind::TRACK, is_log: true, rivals: &[TIME], ..Form::list("--column", MOST_ROWS, columns) };
    let mut table = Table::parse(bytes, &form, mapping)?;
    table.keep_most_varied(TIME);
    let time = if table.has(DATE) && !table.has(TIME) { DATE } else { TIME };
    [time, LON, LAT].into_iter().try_for_each(|column| table.require(column))?;
    if table.has(VEHICLE) {
        table.set_aside(ID, "another column is the `vehicle`");
    } else if 3 * table.rows().filter_map(|row| row.text(ID)).unique().count() > table.rows().len() {
        table.set_aside(ID, "it counts rows, not vehicles");
    }
    *remarks = table.remarks();
    let entry = |row: Row| {
        let entry = entry(row, time).transpose();
        if entry.is_none() {
            remarks.count("skipped for want of a position", &row.label(), |_| row.label());
        }
        entry
    };
    Ok(table.rows().filter_map(entry).collect())
}

fn entry(row: Row, time: Column) -> Result<Option<Entry>, Flaw> {
    row.check_width()?;
    let Some(place) = row.place()? else { return Ok(None) };
    row.required(time)?;
    Ok(Some(Entry {
        label: row.label(),
        vehicle: row.id(VEHICLE)?.or(row.id(ID)?).unwrap_or_default().to_owned(),
        trip: row.text(TRIP).unwrap_or_default().to_owned(),
        time: row.dated_time(time, DATE).unwrap_or_default(),
        place,
        speed: row.amount(SPEED, &Quantity::SPEED)?.filter(|&speed| speed >= 0.0),
        heading: row.amount(HEADING, &Quantity::DEGREES)?.filter(|&heading| heading >= 0.0),
    }))
}
