//! Plans and records for other programs: GIS, navigation apps, spreadsheets and browsers.

mod features;
pub(crate) mod gpx;
pub(crate) mod plan_geojson;
pub(crate) mod record;
pub(crate) mod svg;

use crate::network::{LonLat, StreetMap};
use crate::planner::Step;

/// A route's runs of steps with the spray on or off, each with its line.
fn runs<'a>(steps: &'a [Step], map: &'a StreetMap) -> impl Iterator<Item = (&'a [Step], Vec<LonLat>)> {
    steps.chunk_by(|a, b| a.spray == b.spray).map(|run| (run, map.line_along(run.iter().map(|step| step.arc))))
}

/// Text for XML, which cannot hold most control characters even escaped.
fn escaped(text: &str) -> String {
    quick_xml::escape::escape(
        text.replace(|letter: char| letter.is_control() || letter > '\u{fffd}' && letter <= '\u{ffff}', " "),
    )
    .into_owned()
}
