//! The registry of dust sensors: a table with each one's id and place.

use std::collections::BTreeMap;

use crate::fleet::{DustUnit, PasswordHash, SensorSite};
use crate::formats::table::{Column, Form, LAT, LON, Quantity, Row, Table, normalise, yes_or_no};
use crate::formats::{Flaw, Mapping, Remarks, bounds};
use crate::network::{Datum, StreetMap};
use crate::units::Metres;
use crate::wire::check_id;

const ID: Column = &["id", "sensor", "sensor_id", "device", "device_id", "mn", "编号"];
const RADIUS: Column = &["radius_m", "radius"];
const REFERENCE: Column = &["reference", "is_reference", "参照站", "对照点"];
const LIMIT: Column = &["limit", "dust_limit", "限值"];
const UNIT: Column = &["dust_unit", "unit"];
const PASSWORD: Column = &["password", "pw", "密码"];
/// Leaves room for the time in the id of its alerts.
const LONGEST_ID: usize = 48;
const MOST_SENSORS: usize = 100_000;

pub(crate) fn parse(
    bytes: &[u8],
    mapping: &Mapping,
    datum: Datum,
    map: &StreetMap,
) -> Result<(BTreeMap<String, SensorSite>, Remarks), Flaw> {
    let form =
        Form::list("`sensor_columns`", MOST_SENSORS, vec![ID, LON, LAT, RADIUS, REFERENCE, LIMIT, UNIT, PASSWORD]);
    let mut table = Table::parse(bytes, &form, mapping)?;
    let mut sites = BTreeMap::new();
    // A registry may use these headings for something else, such as the firm that owns a site.
    table.use_only_if(UNIT, "unit of dust", |cell| unit_of(cell).is_some());
    table.use_only_if(REFERENCE, "yes or no", |cell| yes_or_no(cell).is_some());
    table.use_only_if(LIMIT, "number", |cell| cell.starts_with(|letter: char| letter.is_ascii_digit()));
    [ID, LON, LAT].into_iter().try_for_each(|column| table.require(column))?;
    for row in table.rows() {
        let id = row.id(ID).and(row.required(ID))?;
        check_id("sensor", id).map_err(|cause| row.flaw(cause))?;
        let site = site(&row, datum, map)?;
        if id.len() > LONGEST_ID || sites.insert(id.to_owned(), site).is_some() {
            return Err(row.flaw(format_args!(
                "the id {id:?} is listed twice or longer than {LONGEST_ID} bytes; give the sensor another"
            )));
        }
    }
    Ok((sites, table.remarks()))
}

fn site(row: &Row, datum: Datum, map: &StreetMap) -> Result<SensorSite, Flaw> {
    let place = row.place()?.ok_or_else(|| row.flaw("the sensor has no place; fill in `lon` and `lat`"))?;
    let radius = row.amount(RADIUS, &Quantity::RADIUS)?;
    bounds::check("radius_m", radius, bounds::RADIUS).map_err(|cause| row.flaw(cause))?;
    let limit = row.amount(LIMIT, &Quantity::DUST)?;
    bounds::check("limit", limit, bounds::DUST_LEVEL).map_err(|cause| row.flaw(cause))?;
    let is_reference = row.yes_or_no(REFERENCE)?.unwrap_or(false);
    // No truck goes to a reference station, so it may stand outside the district.
    if !is_reference && !map.is_near(place) {
        return Err(row.flaw(bounds::why_off_the_map(place, map)));
    }
    let unit = |cell| unit_of(cell).ok_or_else(|| row.bad_cell(UNIT, "; write ug/m3, mg/m3 or ng/m3"));
    Ok(SensorSite {
        place: datum.to_wgs84(place),
        radius: radius.map(Metres),
        is_reference,
        limit,
        unit: row.value(UNIT).map(unit).transpose()?,
        password: row.text(PASSWORD).map(PasswordHash::of),
    })
}

fn unit_of(cell: &str) -> Option<DustUnit> {
    match normalise(cell).trim_end_matches("_m3").trim_end_matches("_立方米") {
        "ug" | "μg" | "微克" => Some(DustUnit::Micrograms),
        "mg" | "毫克" => Some(DustUnit::Milligrams),
        "ng" | "纳克" => Some(DustUnit::Nanograms),
        _ => None,
    }
}
