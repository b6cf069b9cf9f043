//! A plan as GeoJSON: a line for each step, and a point for each refill and each water point.

use std::io::{self, Write};

use super::features::{line_feature, point_feature, write_features};
use super::{NumberedRefill, refills};
use crate::network::StreetMap;
use crate::planner::{Problem, Route};

pub(crate) fn write(problem: &Problem, routes: &[Route], map: &StreetMap, out: impl Write) -> io::Result<()> {
    let steps =
        routes.iter().flat_map(|route| route.steps.iter().enumerate().map(move |(index, step)| (route, index, step)));
    let features = steps.map(|(route, index, step)| {
        let link = map.network.link(step.arc.link());
        let properties = serde_json::json!({
            "truck": route.truck,
            "step": index + 1,
            "link": link.id,
            "name": link.name,
            "forward": step.arc.is_forward(),
            "spray": step.spray,
        });
        line_feature(map.line(step.arc), properties)
    });
    let refills = routes.iter().flat_map(|route| {
        refills(route, problem).filter_map(|NumberedRefill { number, after_steps, point }| {
            let properties = serde_json::json!({"truck": route.truck, "refill": number, "after_steps": after_steps, "water_point": point.id});
            Some(point_feature(point.place_on(&map.network)?, properties))
        })
    });
    let water_points = problem.water_points.iter().filter_map(|point| {
        let properties = serde_json::json!({"water_point": point.id, "fill_s": point.fill_time});
        Some(point_feature(point.place_on(&map.network)?, properties))
    });
    write_features(features.chain(refills).chain(water_points), map.network.credit(), out)
}
