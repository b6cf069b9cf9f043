//! Plans and records for other programs: GIS, navigation apps, spreadsheets and browsers.

mod cues;
mod features;
pub(crate) mod gpx;
pub(crate) mod page;
pub(crate) mod plan_geojson;
pub(crate) mod record;
pub(crate) mod sheet;
pub(crate) mod svg;
pub(crate) mod track;

use crate::network::{LonLat, StreetMap};
use crate::planner::{Problem, Route, Step, WaterPoint};

/// A route's runs of steps with the spray on or off, each with its line.
fn runs<'a>(steps: &'a [Step], map: &'a StreetMap) -> impl Iterator<Item = (&'a [Step], Vec<LonLat>)> {
    steps.chunk_by(|a, b| a.spray == b.spray).map(|run| (run, map.line_along(run.iter().map(|step| step.arc))))
}

/// A route's refills, each with its number from 1 and the steps before it.
fn refills<'a>(route: &'a Route, problem: &'a Problem) -> impl Iterator<Item = (usize, usize, &'a WaterPoint)> {
    (1..)
        .zip(&route.refills)
        .map(|(number, refill)| (number, refill.after_steps, &problem.water_points[refill.water_point]))
}

/// Text for XML, which cannot hold most control characters even escaped.
pub(crate) fn escaped(text: &str) -> String {
    quick_xml::escape::escape(
        text.replace(|letter: char| letter.is_control() || letter > '\u{fffd}' && letter <= '\u{ffff}', " "),
    )
    .into_owned()
}
