//! A plan as GPX: a track for each truck, a waypoint for each line of its route sheet with that line's number, and one
//! for each refill and each water point.

use std::io::{self, Write};

use itertools::Itertools;
use jiff::tz::TimeZone;

use super::cues::{Cue, cues};
use super::{NumberedRefill, escaped, refills};
use crate::network::{Datum, LonLat, StreetMap};
use crate::planner::{Problem, Route};
use crate::wire::v1;

/// Writes the plan. `terminal_routes` has the same routes as `routes`, in the form that a terminal gets. Their times
/// are shown in `zone`.
pub(crate) fn write(
    problem: &Problem,
    routes: &[Route],
    terminal_routes: &[v1::Route],
    zone: Option<&TimeZone>,
    map: &StreetMap,
    datum: Datum,
    mut out: impl Write,
) -> io::Result<()> {
    let coordinates = |place: LonLat| {
        let LonLat { lon, lat } = datum.express(place);
        format!(r#"lat="{lat:.7}" lon="{lon:.7}""#)
    };
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(out, r#"<gpx version="1.1" creator="Dynamix" xmlns="http://www.topografix.com/GPX/1/1">"#)?;
    if let Some(credit) = map.network.credit() {
        writeln!(out, "<metadata><desc>Map data {credit}</desc></metadata>")?;
    }
    for route in terminal_routes {
        for (number, cue) in (1..).zip(cues(route)) {
            let awaited = if cue.waits_for_ban() { "the end of a ban" } else { "the street's hours" };
            let parts = [
                (number == 1).then(|| "start".to_owned()),
                cue.refill.map(|_| "refill".to_owned()),
                cue.waits_until(zone).map(|time| format!("wait until {time} for {awaited}")),
                direction(&cue),
                cue.spray.map(|is_on| format!("spray {}", if is_on { "on" } else { "off" })),
                cue.passes().map(|passes| format!("one of {passes} passes")),
                Some(cue.step.map_or("end", |_| cue.street).to_owned()).filter(|name| !name.is_empty()),
            ];
            let name = escaped(&format!("{number}. {}: {}", route.truck, parts.into_iter().flatten().join(", ")));
            writeln!(out, "<wpt {}><name>{name}</name></wpt>", coordinates(cue.place))?;
        }
    }
    let refills = routes.iter().flat_map(|route| {
        refills(route, problem).map(|NumberedRefill { number, point, .. }| {
            (point, format!("{}: refill {number}, at {}", route.truck, point.id), "refill")
        })
    });
    let water_points =
        problem.water_points.iter().map(|point| (point, format!("water point {}", point.id), "water point"));
    for (point, name, kind) in refills.chain(water_points) {
        let Some(place) = point.place_on(&map.network) else { continue };
        writeln!(
            out,
            "<wpt {}><name>{}</name><sym>Water Hydrant</sym><type>{kind}</type></wpt>",
            coordinates(place),
            escaped(&name)
        )?;
    }
    // Each track is one unbroken segment, because navigation apps follow only a track's first segment.
    for route in routes.iter().filter(|route| !route.steps.is_empty()) {
        writeln!(out, "<trk><name>{}</name><trkseg>", escaped(&route.truck))?;
        for place in map.line_along(route.steps.iter().map(|step| step.arc)) {
            writeln!(out, "<trkpt {}/>", coordinates(place))?;
        }
        writeln!(out, "</trkseg></trk>")?;
    }
    writeln!(out, "</gpx>")
}

/// Describes the turn at a cue. A waypoint's name has little room, so the words are shorter than the route sheet's.
fn direction(cue: &Cue) -> Option<String> {
    let turn = (cue.turn != v1::Turn::Unspecified).then(|| cue.turn.word().replace('_', " "))?;
    Some(match cue.beginning() {
        Some(step) if step.roundabout_exit > 0 => format!("roundabout exit {}", step.roundabout_exit),
        Some(step) if step.roundabout => format!("roundabout {turn}"),
        _ => turn,
    })
}
