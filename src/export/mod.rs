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

/// Returns the line of each unbroken run of steps that has the spray on, or off if `spray` is false.
fn lines_with_spray(steps: &[Step], spray: bool, map: &StreetMap) -> impl Iterator<Item = Vec<LonLat>> {
    let runs = steps.chunk_by(|a, b| a.spray == b.spray).filter(move |run| run[0].spray == spray);
    runs.map(|run| map.line_along(run.iter().map(|step| step.arc)))
}

struct NumberedRefill<'a> {
    /// A route's refills are numbered from 1.
    number: usize,
    /// How many steps are driven before the refill.
    after_steps: usize,
    point: &'a WaterPoint,
}

fn refills<'a>(route: &'a Route, problem: &'a Problem) -> impl Iterator<Item = NumberedRefill<'a>> {
    (1..).zip(&route.refills).map(|(number, refill)| NumberedRefill {
        number,
        after_steps: refill.after_steps,
        point: &problem.water_points[refill.water_point],
    })
}

/// Escapes text for XML or HTML. Control characters become spaces, because XML cannot hold most of them even escaped.
pub(crate) fn escaped(text: &str) -> String {
    let is_forbidden = |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}');
    quick_xml::escape::escape(text.replace(is_forbidden, " ")).into_owned()
}
