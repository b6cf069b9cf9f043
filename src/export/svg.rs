//! A picture of a plan: a colour for each truck, solid where it sprays and dashed where it only drives,
//! with arrows along its way and a numbered ring at each refill.

use std::io::{self, Write};

use itertools::Itertools;

use super::{NumberedRefill, escaped, lines_with_spray, refills};
use crate::network::{LinkId, LonLat, NodeId, Point, StreetMap};
use crate::planner::{Plan, Problem};
use crate::units::Metres;

/// The trucks' colours differ in lightness as well as in hue, and all stand out on white.
const COLOURS: [&str; 12] = [
    "#0072b2", "#d55e00", "#009e73", "#e377c2", "#e6b000", "#56c4e9", "#6a2c9c", "#8cc21f", "#a50f35", "#14305c",
    "#8c6239", "#7f8c99",
];
/// The greatest distance between two arrows on a line. All these lengths are in the picture's units.
const ARROW_SPACING: f64 = 70.0;
/// A sprayed line that is shorter than this gets no arrow.
const SHORTEST_LINE_WITH_ARROW: f64 = 22.0;
/// The length of the map's longer side.
const MAP_SIZE: f64 = 1000.0;
const MARGIN: f64 = 30.0;
const LEGEND_WIDTH: f64 = 250.0;
/// The distance between the centres of the rings that mark refills at one place.
const RING_SPACING: f64 = 20.0;
const MOST_TRUCKS_IN_LEGEND: usize = 40;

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
    let (west, east) = range(|point| point.east);
    let (south, north) = range(|point| point.north);
    let scale = MAP_SIZE / (east - west).max(north - south).max(100.0);
    let to_picture = |point: Point| (MARGIN + (point.east - west) * scale, MARGIN + (north - point.north) * scale);
    let path = |line: Vec<LonLat>| {
        let corners = line.into_iter().map(|place| to_picture(map.projection.project(place)));
        format!("M{}", corners.map(|(x, y)| format!("{x:.1} {y:.1}")).join(" "))
    };
    let path_of_links =
        |links: &mut dyn Iterator<Item = LinkId>| links.map(|link| path(map.line_along([link.arc(true)]))).join("");

    let (map_right, bottom) = to_picture(Point { east, north: south });
    let width = map_right + MARGIN + LEGEND_WIDTH;
    let legend_height = 110.0 + 20.0 * plan.routes.len().min(MOST_TRUCKS_IN_LEGEND) as f64;
    let height = (bottom + MARGIN).max(legend_height);
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:.0} {height:.0}" font-family="sans-serif" font-size="14" fill="none" stroke-linejoin="round">"#
    )?;
    writeln!(out, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
    writeln!(
        out,
        r##"<path stroke="#ddd" d="{}"/>"##,
        path_of_links(&mut map.around(&points, Metres::ZERO).into_iter())
    )?;
    writeln!(out, r#"<rect x="{:.0}" width="100%" height="100%" fill="white"/>"#, map_right + MARGIN / 2.0)?;
    // Sprayed lines are drawn after all the dashed ones, so that a truck that only drives through a street does not
    // hide which truck sprays it.
    let mut spraying = String::new();
    let mut arrows = String::new();
    for (index, route) in plan.routes.iter().enumerate() {
        let colour = colour(index);
        let sprayed = lines_with_spray(&route.steps, true, map);
        let sprayed =
            sprayed.map(|line| line.into_iter().map(|place| to_picture(map.projection.project(place))).collect_vec());
        arrows += &format!(r#"<path fill="{colour}" d="{}"/>"#, sprayed.map(|line| arrowheads(&line)).join(""));
        let drawn = |spray: bool| lines_with_spray(&route.steps, spray, map).map(path).join("");
        let length: Metres = route.steps.iter().map(|step| map.network.length(step.arc)).sum();
        let refills =
            if route.refills.is_empty() { String::new() } else { format!(", refills {}", route.refills.len()) };
        let label = escaped(&format!("{}, {:.1} km{refills}", route.truck, length.km() + 0.0));
        writeln!(out, r#"<path stroke="{colour}" stroke-dasharray="4 4" opacity="0.7" d="{}"/>"#, drawn(false))?;
        spraying += &format!(r#"<path stroke="{colour}" d="{}"><title>{label}</title></path>"#, drawn(true));
        if index < MOST_TRUCKS_IN_LEGEND {
            writeln!(
                out,
                r#"<text x="{:.0}" y="{}" fill="{colour}">━ {label}</text>"#,
                map_right + MARGIN,
                100 + 20 * index
            )?;
        }
    }
    writeln!(out, r#"<g stroke-width="3">{spraying}</g>"#)?;
    writeln!(out, r#"<g class="arrows" stroke="white" stroke-width="0.8">{arrows}</g>"#)?;
    writeln!(
        out,
        r#"<path stroke="black" stroke-width="3" stroke-dasharray="2 3" d="{}"/>"#,
        path_of_links(&mut plan.unserved.iter().map(|entry| entry.link))
    )?;
    write_water(
        problem,
        plan,
        |node| Some(to_picture(map.point_of(node))).filter(|&(x, _)| x < map_right + MARGIN / 2.0),
        &mut out,
    )?;
    for depot in &problem.depots {
        let (x, y) = to_picture(map.point_of(depot.node));
        writeln!(
            out,
            r#"<path fill="black" d="M{x:.1} {y:.1}m-6-6h12v12h-12z"/><text x="{:.1}" y="{:.1}" fill="black">{}</text>"#,
            x + 9.0,
            y - 9.0,
            escaped(&depot.id)
        )?;
    }
    let unserved: Metres = plan.unserved.iter().map(|entry| map.network.link(entry.link).length).sum();
    let key = ["■ depot; dashed: spray off".to_owned(), format!("black dots: {:.1} km unserved", unserved.km() + 0.0)];
    let water = (!problem.water_points.is_empty()).then(|| "● water point; ring: a refill".to_owned());
    for (y, line) in [30, 50, 70].into_iter().zip(key.into_iter().chain(water)) {
        writeln!(out, r#"<text x="{:.0}" y="{y}" fill="black">{line}</text>"#, map_right + MARGIN)?;
    }
    if let Some(credit) = map.network.credit() {
        writeln!(
            out,
            r##"<text x="{MARGIN}" y="{:.0}" fill="#555" font-size="12">Map data {credit}</text>"##,
            height - 8.0
        )?;
    }
    writeln!(out, "</svg>")
}

/// Returns a truck's colour. Once the palette is used up, each hue is the golden angle on from the one before, so that
/// no colour comes twice.
fn colour(truck: usize) -> String {
    const GOLDEN_ANGLE: f64 = 137.508;
    let generated = || format!("hsl({:.0},70%,{}%)", truck as f64 * GOLDEN_ANGLE % 360.0, 30 + 12 * (truck % 3));
    COLOURS.get(truck).map_or_else(generated, |&colour| colour.to_owned())
}

/// Returns the SVG path of arrowheads that are spread evenly along a line and point along it.
fn arrowheads(line: &[(f64, f64)]) -> String {
    let segments = || line.iter().tuple_windows().map(|(&(x, y), to)| (x, y, to.0 - x, to.1 - y));
    let length: f64 = segments().map(|(.., dx, dy)| dx.hypot(dy)).sum();
    let spacing = length / (length / ARROW_SPACING).ceil();
    let mut heads = String::new();
    // This is how far the next arrow is from the start of the current segment.
    let mut next = spacing / 2.0;
    for (x, y, dx, dy) in segments().filter(|_| length >= SHORTEST_LINE_WITH_ARROW) {
        let span = dx.hypot(dy);
        while next < span {
            let (dx, dy) = (dx / span, dy / span);
            let corner = |ahead: f64, aside: f64| {
                format!("{:.1} {:.1}", x + dx * (next + ahead) - dy * aside, y + dy * (next + ahead) + dx * aside)
            };
            heads += &format!("M{} {} {}z", corner(6.0, 0.0), corner(-4.0, 4.5), corner(-4.0, -4.5));
            next += spacing;
        }
        next -= span;
    }
    heads
}

/// Draws the water points and the refills. `to_picture` returns `None` for a junction that the legend would cover.
fn write_water(
    problem: &Problem,
    plan: &Plan,
    to_picture: impl Fn(NodeId) -> Option<(f64, f64)>,
    out: &mut impl Write,
) -> io::Result<()> {
    let radius = if problem.water_points.len() > 200 { 1.5 } else { 5.0 };
    for (point, (x, y)) in problem.water_points.iter().filter_map(|point| Some((point, to_picture(point.node)?))) {
        let title = escaped(&point.id);
        writeln!(
            out,
            r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}" fill="navy"><title>water point {title}</title></circle>"#
        )?;
    }
    // Refills at one junction stand in a row. At a depot the row starts one place to the right, beside its square.
    let mut next_ring_offset = vec![0.0; problem.network.nodes().len()];
    for depot in &problem.depots {
        next_ring_offset[depot.node] = RING_SPACING;
    }
    for (route, colour) in plan.routes.iter().zip((0..).map(colour)) {
        for NumberedRefill { number, point, .. } in refills(route, problem) {
            let Some((x, y)) = to_picture(point.node) else { continue };
            let x = x + next_ring_offset[point.node];
            next_ring_offset[point.node] += RING_SPACING;
            let title = escaped(&format!("{}: refill {number}, at {}", route.truck, point.id));
            writeln!(
                out,
                r#"<g><title>{title}</title><circle cx="{x:.1}" cy="{y:.1}" r="10" fill="white" stroke="{colour}" stroke-width="3"/><text x="{x:.1}" y="{:.1}" fill="black" font-size="12" text-anchor="middle">{number}</text></g>"#,
                y + 4.0
            )?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_of_forty_trucks_share_a_colour() {
        assert!((0..MOST_TRUCKS_IN_LEGEND).map(colour).all_unique());
    }

    #[test]
    fn an_arrow_points_the_way_that_the_truck_drives() {
        assert_eq!(arrowheads(&[(0.0, 0.0), (10.0, 0.0), (60.0, 0.0)]), "M36.0 0.0 26.0 4.5 26.0 -4.5z");
        assert_eq!(arrowheads(&[(0.0, 60.0), (0.0, 0.0)]), "M0.0 24.0 4.5 34.0 -4.5 34.0z");
        assert_eq!(arrowheads(&[(0.0, 0.0), (0.0, 0.0)]), "");
    }
}
