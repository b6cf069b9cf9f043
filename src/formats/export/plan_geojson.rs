//! A plan as GeoJSON: a line for each step.

use std::io::{self, Write};

use super::features::{line_feature, write_features};
use crate::network::StreetMap;
use crate::planner::Route;

pub(crate) fn write(routes: &[Route], map: &StreetMap, out: impl Write) -> io::Result<()> {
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
    write_features(features, out)
}
