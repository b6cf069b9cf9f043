//! The registry of dust sensors: a table with each one's id and place.

use std::collections::BTreeMap;

use crate::fleet::SensorSite;
use crate::formats::table::{Column, Form, LAT, LON, Quantity, Table};
use crate::formats::{Flaw, Mapping, Remarks, bounds};
use crate::network::{Datum, StreetMap};
use crate::units::Metres;
use crate::wire::check_id;

const ID: Column = &["id", "sensor", "sensor_id", "device", "device_id", "mn", "编号"];
const RADIUS: Column = &["radius_m", "radius"];
/// Leaves room for the time in the id of its alerts.
const LONGEST_ID: usize = 48;
const MOST_SENSORS: usize = 100_000;

pub(crate) fn parse(
    bytes: &[u8],
    mapping: &Mapping,
    datum: Datum,
    map: &StreetMap,
) -> Result<(BTreeMap<String, SensorSite>, Remarks), Flaw> {
    let form = Form::list("`sensor_columns`", MOST_SENSORS, vec![ID, LON, LAT, RADIUS]);
    let (table, mut sites) = (Table::parse(bytes, &form, mapping)?, BTreeMap::new());
    [ID, LON, LAT].into_iter().try_for_each(|column| table.require(column))?;
    for row in table.rows() {
        let id = row.id(ID).and(row.required(ID))?;
        check_id("sensor", id).map_err(|cause| row.flaw(cause))?;
        let place = row.place()?.ok_or_else(|| row.flaw("the sensor has no place; fill in `lon` and `lat`"))?;
        let radius = row.amount(RADIUS, &Quantity::RADIUS)?;
        bounds::check("radius_m", radius, bounds::RADIUS).map_err(|cause| row.flaw(cause))?;
        if !map.is_near(place) {
            return Err(row.flaw(bounds::why_off_the_map(place, map)));
        }
        let site = SensorSite { place: datum.to_wgs84(place), radius: radius.map(Metres) };
        if id.len() > LONGEST_ID || sites.insert(id.to_owned(), site).is_some() {
            return Err(row.flaw(format_args!(
                "the id {id:?} is listed twice or longer than {LONGEST_ID} bytes; give the sensor another"
            )));
        }
    }
    Ok((sites, table.remarks()))
}
