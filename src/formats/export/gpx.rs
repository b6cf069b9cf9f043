//! A plan as GPX: a track for each truck, and a waypoint wherever the spray goes on or off, for each
//! refill, and for each water point.

use std::io::{self, Write};

use super::{escaped, refills, runs};
use crate::network::{Datum, LonLat, StreetMap};
use crate::planner::{Problem, Route};

pub(crate) fn write(
    problem: &Problem,
    routes: &[Route],
    map: &StreetMap,
    datum: Datum,
    mut out: impl Write,
) -> io::Result<()> {
    let at = |place: LonLat| {
        let LonLat { lon, lat } = datum.express(place);
        format!(r#"lat="{lat:.7}" lon="{lon:.7}""#)
    };
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(out, r#"<gpx version="1.1" creator="Dynamix" xmlns="http://www.topografix.com/GPX/1/1">"#)?;
    for route in routes {
        for (_, (run, line)) in
            runs(&route.steps, map).enumerate().filter(|(index, (run, _))| *index > 0 || run[0].spray)
        {
            let street =
                map.network.link(run[0].arc.link()).name.as_ref().map(|name| format!(", {name}")).unwrap_or_default();
            let name = escaped(&format!("{}: spray {}{street}", route.truck, if run[0].spray { "on" } else { "off" }));
            writeln!(out, "<wpt {}><name>{name}</name></wpt>", at(line[0]))?;
        }
    }
    let refills = routes.iter().flat_map(|route| {
        refills(route, problem)
            .map(|(number, _, point)| (point, format!("{}: refill {number}, at {}", route.truck, point.id), "refill"))
    });
    let water_points =
        problem.water_points.iter().map(|point| (point, format!("water point {}", point.id), "water point"));
    for (point, name, kind) in refills.chain(water_points) {
        let Some(place) = point.place_on(&map.network) else { continue };
        writeln!(
            out,
            "<wpt {}><name>{}</name><sym>Water Hydrant</sym><type>{kind}</type></wpt>",
            at(place),
            escaped(&name)
        )?;
    }
    // One unbroken segment, because navigation apps follow only the first.
    for route in routes.iter().filter(|route| !route.steps.is_empty()) {
        writeln!(out, "<trk><name>{}</name><trkseg>", escaped(&route.truck))?;
        for place in map.line_along(route.steps.iter().map(|step| step.arc)) {
            writeln!(out, "<trkpt {}/>", at(place))?;
        }
        writeln!(out, "</trkseg></trk>")?;
    }
    writeln!(out, "</gpx>")
}
