//! `--water-points FILE`: hydrants as rows with `lon` and `lat`, or as GeoJSON points.

use geo::Geometry;
use rustc_hash::{FxHashMap, FxHashSet};

use super::pins::{PinReader, TRUCK, pinned_to};
use super::water_points::Hydrant;
use crate::formats::table::{Column, Form, LAT, LON, Quantity, Row, Table};
use crate::formats::{Flaw, Mapping, Remarks, bounds};
use crate::network::LonLat;
use crate::planner::Truck;
use crate::units::Seconds;

const ID: Column =
    &["id", "hydrant", "hydrant_id", "hydrantid", "water_point", "ref", "facilityid", "asset_id", "编号"];
const NAME: Column = &["name", "名称"];
const FILL_SECONDS: Column = &["fill_s", "fill_seconds", "fill_time_s"];
const FILL_MINUTES: Column = &["fill_min", "fill_minutes", "fill_time_min", "fill_time_minutes", "minutes"];
const FILL_TIME: Column = &["fill_time", "fill", "加水时间"];
const IN_USE: Column = &["in_use", "enabled", "active", "in_service"];
/// A remark names at most this many hydrants.
const MOST_NAMED: usize = 5;
const MOST_HYDRANTS: usize = 500_000;

pub(super) fn parse(bytes: &[u8], mapping: &Mapping, trucks: &[Truck]) -> Result<(Vec<Hydrant>, Remarks), Flaw> {
    let columns = vec![ID, NAME, LON, LAT, FILL_SECONDS, FILL_MINUTES, FILL_TIME, IN_USE, TRUCK];
    let mut table = Table::parse(bytes, &Form::list("--water-column", MOST_HYDRANTS, columns), mapping)?;
    for column in [LON, LAT] {
        match table.shapes {
            Some(_) => table.set_aside(column, "the point says where"),
            None => table.require(column)?,
        }
    }
    let shapes = table.shapes.as_deref().unwrap_or_default();
    let mut remarks = table.remarks();
    let pins = PinReader::new(&table, trucks, &mut remarks);
    let mut hydrants = Vec::new();
    let mut taken_ids = FxHashSet::default();
    // A repeated id gets the suffix -2, -3 and so on. This holds the suffixes that are left for each id.
    let mut suffixes = FxHashMap::default();
    let mut unused = Vec::new();
    let mut unplaced = Vec::new();
    let mut renamed = Vec::new();
    for (index, row) in table.rows().enumerate() {
        let given = row.id(ID)?.or(row.text(NAME)).map_or_else(|| format!("w{}", index + 1), str::to_owned);
        let place = shapes.get(index).map_or_else(|| row.place(), |shape| Ok(point_of(shape)))?;
        match (place, row.yes_or_no(IN_USE)?) {
            (_, Some(false)) => unused.push(given),
            (None, _) => unplaced.push(given),
            (Some(place), _) => {
                let with_suffix =
                    suffixes.entry(given.clone()).or_insert(2..).map(|number| format!("{given}-{number}"));
                let mut candidates = std::iter::once(given.clone()).chain(with_suffix);
                let id = candidates.find(|id| taken_ids.insert(id.clone())).unwrap_or_default();
                if id != given {
                    renamed.push(id.clone());
                }
                hydrants.push(Hydrant { id, place, fill_time: fill_time(row)?, trucks: pinned_to(&pins.read(row)?) });
            }
        }
    }
    let kinds = [
        ("left out as not in use", unused),
        ("left out for want of a point", unplaced),
        ("renamed, as their ids were taken", renamed),
    ];
    for (what, ids) in kinds.into_iter().filter(|(_, ids)| !ids.is_empty()) {
        let more = if ids.len() > MOST_NAMED { " and more" } else { "" };
        let named = ids[..ids.len().min(MOST_NAMED)].join(", ");
        remarks.say(format!("{} {what}: {}{more}", ids.len(), named.escape_debug()));
    }
    if hydrants.is_empty() {
        Err(Flaw::new("the file lists no water point that is in use and has a place"))
    } else {
        Ok((hydrants, remarks))
    }
}

fn point_of(shape: &Geometry) -> Option<LonLat> {
    match shape {
        Geometry::Point(point) => Some(point.0.into()),
        Geometry::MultiPoint(points) if points.len() == 1 => Some(points[0].0.into()),
        _ => None,
    }
}

fn fill_time(row: Row) -> Result<Option<Seconds>, Flaw> {
    let parse_with_unit = |text: &str| {
        if row.has_unit(FILL_TIME)
            && let Ok(Some(seconds)) = row.amount(FILL_TIME, &Quantity::FILL_SECONDS)
        {
            return Ok(seconds);
        }
        let unclear = || {
            row.flaw(format_args!(
                "`fill_time` is {text:?}; give its unit, as in \"10 min\", or name the column `fill_min` or `fill_s`"
            ))
        };
        humantime::parse_duration(&text.to_lowercase()).map(|time| time.as_secs_f64()).map_err(|_| unclear())
    };
    let in_minutes = row.amount(FILL_MINUTES, &Quantity::FILL_MINUTES)?.map(|minutes| minutes * 60.0);
    let in_seconds = row.amount(FILL_SECONDS, &Quantity::FILL_SECONDS)?;
    let with_own_unit = row.text(FILL_TIME).map(parse_with_unit).transpose()?;
    let seconds = in_seconds.or(in_minutes).or(with_own_unit);
    bounds::check("fill_s", seconds, bounds::TASK_TIME).map_err(|cause| row.flaw(cause))?;
    Ok(seconds.map(Seconds))
}
