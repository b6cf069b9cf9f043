//! A picture of a plan: a colour for each truck, solid where it sprays and dashed where it only drives.

use std::io::{self, Write};

use itertools::Itertools;

use super::{escaped, runs};
use crate::network::{LinkId, LonLat, Point, StreetMap};
use crate::planner::{Plan, Problem};
use crate::units::Metres;

/// Okabe and Ito's palette, which colour-blind eyes can tell apart.
const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const SIZE: f64 = 1000.0;
const MARGIN: f64 = 30.0;
const LEGEND_WIDTH: f64 = 220.0;
const TRUCKS_NAMED: usize = 40;

pub(crate) fn write(problem: &Problem, plan: &Plan, map: &StreetMap, mut out: impl Write) -> io::Result<()> {
    let driven = plan
        .routes
        .iter()
        .flat_map(|route| &route.steps)
        .map(|step| step.arc.link())
        .chain(plan.unserved.iter().map(|entry| entry.link));
    let points = driven.flat_map(|link| map.line(link.arc(true))).map(|place| map.projection.project(place));
    let points = points.chain(problem.depots.iter().map(|depot| map.point_of(depot.node))).collect_vec();
    let range = |of: fn(&Point) -> f64| points.iter().map(of).minmax().into_option().unwrap_or_default();
    let ((west, east), (south, north)) = (range(|point| point.east), range(|point| point.north));
    let scale = SIZE / (east - west).max(north - south).max(100.0);
    let at = |point: Point| (MARGIN + (point.east - west) * scale, MARGIN + (north - point.north) * scale);
    let path = |line: Vec<LonLat>| {
        let corners = line.into_iter().map(|place| at(map.projection.project(place)));
        format!("M{}", corners.map(|(x, y)| format!("{x:.1} {y:.1}")).join(" "))
    };
    let whole =
        |links: &mut dyn Iterator<Item = LinkId>| links.map(|link| path(map.line_along([link.arc(true)]))).join("");

    let (legend, bottom) = at(Point { east, north: south });
    let (width, height) = (
        legend + MARGIN + LEGEND_WIDTH,
        (bottom + MARGIN).max(90.0 + 20.0 * plan.routes.len().min(TRUCKS_NAMED) as f64),
    );
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:.0} {height:.0}" font-family="sans-serif" font-size="14" fill="none" stroke-linejoin="round">"#
    )?;
    writeln!(out, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
    writeln!(out, r##"<path stroke="#ddd" d="{}"/>"##, whole(&mut map.around(&points, Metres::ZERO).into_iter()))?;
    writeln!(out, r#"<rect x="{:.0}" width="100%" height="100%" fill="white"/>"#, legend + MARGIN / 2.0)?;
    for (index, (route, colour)) in plan.routes.iter().zip(COLOURS.iter().cycle()).enumerate() {
        let drawn = |spray: bool| {
            runs(&route.steps, map).filter(|(run, _)| run[0].spray == spray).map(|(_, line)| path(line)).join("")
        };
        let length: Metres = route.steps.iter().map(|step| map.network.length(step.arc)).sum();
        let label = escaped(&format!("{}, {:.1} km", route.truck, length.km() + 0.0));
        writeln!(
            out,
            r#"<g stroke="{colour}"><title>{label}</title><path stroke-dasharray="4 4" d="{}"/><path stroke-width="3" d="{}"/></g>"#,
            drawn(false),
            drawn(true)
        )?;
        if index < TRUCKS_NAMED {
            writeln!(
                out,
                r#"<text x="{:.0}" y="{}" fill="{colour}">━ {label}</text>"#,
                legend + MARGIN,
                80 + 20 * index
            )?;
        }
    }
    writeln!(
        out,
        r#"<path stroke="black" stroke-width="3" stroke-dasharray="2 3" d="{}"/>"#,
        whole(&mut plan.unserved.iter().map(|entry| entry.link))
    )?;
    for depot in &problem.depots {
        let (x, y) = at(map.point_of(depot.node));
        writeln!(
            out,
            r#"<path fill="black" d="M{x:.1} {y:.1}m-6-6h12v12h-12z"/><text x="{:.1}" y="{:.1}" fill="black">{}</text>"#,
            x + 9.0,
            y - 9.0,
            escaped(&depot.id)
        )?;
    }
    for (y, line) in
        [(30, "■ depot; dashed: spray off".to_owned()), (50, format!("black dots: {} unserved", plan.unserved.len()))]
    {
        writeln!(out, r#"<text x="{:.0}" y="{y}" fill="black">{line}</text>"#, legend + MARGIN)?;
    }
    writeln!(out, "</svg>")
}
