//! The classes of road in a GIS, as OpenStreetMap's.

use crate::formats::table::normalise;
use crate::import::map::rules::is_known_highway;

/// Each OpenStreetMap class, with the words that stand for it. The first entry with a word that the cell contains is
/// taken. Codes such as `s1400` are the US census's.
#[rustfmt::skip]
const BY_WORD: [(&str, &[&str]); 11] = [
    (NO_ROAD, &[
        "river", "stream", "creek", "shoreline", "ferry", "rail", "railway", "railroad", "boundary",
        "geostatistical", "hydro",
    ]),
    ("proposed", &["proposed", "planned", "paper", "unbuilt", "pending", "vacated"]),
    ("footway", &[
        "trail", "footpath", "walkway", "sidewalk", "path", "stairs", "stairway", "steps", "bikeway",
        "s1710", "s1720", "s1820", "s1830", "s1500",
    ]),
    (PRIVATE, &["private", "driveway", "parking", "s1740", "s1780"]),
    ("motorway_link", &["ramp", "s1630"]),
    ("trunk", &["freeway", "expressway", "interstate", "s1100", "快速路", "高速公路"]),
    ("secondary", &["minor_arterial", "secondary", "s1200", "次干路", "次干道"]),
    ("primary", &["arterial", "principal", "primary", "主干路", "主干道"]),
    ("tertiary", &["collector", "distributor", "tertiary"]),
    ("service", &["alley", "laneway", "service", "s1640", "s1730"]),
    ("residential", &["local", "residential", "s1400", "支路"]),
];
const NO_ROAD: &str = "no road";
const PRIVATE: &str = "private";

pub(super) enum Class {
    Highway(String),
    Private,
    NoRoad,
}

pub(super) fn read(cell: &str) -> Option<Class> {
    let name = normalise(cell);
    // Geofabrik's Shapefiles add the grade to a track.
    let highway = name.split("_grade").next().unwrap_or_default();
    if is_known_highway(highway) {
        return Some(Class::Highway(highway.to_owned()));
    }
    let has = |word: &&str| format!("_{name}_").contains(&format!("_{word}_"));
    BY_WORD.iter().find(|(_, words)| words.iter().any(has)).map(|&(class, _)| match class {
        NO_ROAD => Class::NoRoad,
        PRIVATE => Class::Private,
        highway => Class::Highway(highway.to_owned()),
    })
}
