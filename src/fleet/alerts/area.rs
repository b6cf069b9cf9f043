//! Finds the passes that an alert's area asks for.

use geo::Intersects;
use itertools::Itertools;

use crate::fleet::{Area, District, Pass, Refusal};
use crate::network::LinkId;
use crate::network::naming::{Lane, Streets};
use crate::units::Metres;

/// An alert that covers more links than this is refused.
const MOST_STREETS: usize = 2000;

/// Returns the passes that spray `area`, and a note of what was assumed in finding streets by name.
pub(super) fn passes_in(area: &Area, district: &District) -> Result<(Vec<Pass>, String), Refusal> {
    let map = &district.map;
    let network = district.network();
    let is_sprayable = |&link: &LinkId| !network.link(link).no_spray || district.is_listed(link);
    let links: Vec<LinkId> = match area {
        Area::Circle { centre, radius } => {
            let near = map.near(map.projection.project(*centre), *radius).into_iter().map(|foot| foot.link);
            near.filter(is_sprayable).collect()
        }
        Area::Polygon(corners) => {
            let area = geo::Polygon::new(corners.iter().copied().collect(), Vec::new());
            let touches = |link: &LinkId| area.intersects(&map.line(link.arc(true)).collect::<geo::LineString>());
            let points = corners.iter().map(|&corner| map.projection.project(corner)).collect_vec();
            map.around(&points, Metres::ZERO)
                .into_iter()
                .filter(is_sprayable)
                .filter(touches)
                .take(MOST_STREETS + 1)
                .collect()
        }
        Area::Links(ids) => ids.iter().unique().map(|id| district.find_link(id)).try_collect()?,
        Area::Named(streets) => return named_passes(streets, is_sprayable, district),
    };
    check_count(links.len())?;
    Ok((links.into_iter().flat_map(|link| district.passes_over(link)).collect(), String::new()))
}

/// Returns the passes over streets that are given by name, and a note of what was assumed in finding them.
fn named_passes(
    all: &[Streets],
    is_sprayable: impl Fn(&LinkId) -> bool,
    district: &District,
) -> Result<(Vec<Pass>, String), Refusal> {
    let mut lanes = Vec::new();
    let mut assumptions = Vec::new();
    for streets in all {
        let mut found = district.find_streets(streets)?;
        lanes.extend(found.lanes.into_iter().filter(|lane| is_sprayable(&lane.link)));
        assumptions.append(&mut found.assumptions);
        check_count(lanes.iter().unique_by(|lane| lane.link).count())?;
    }
    // One side is sprayed alone only if the street list has a pass for it. Otherwise the link gets all its passes.
    let passes = |Lane { link, forward }| {
        let all = district.passes_over(link);
        let own = all.iter().find(|pass| forward.is_some_and(|forward| pass.direction.admits(link.arc(forward))));
        own.map_or_else(|| all.clone(), |&pass| vec![pass])
    };
    let passes = lanes.into_iter().flat_map(passes).unique().collect();
    let assumed = assumptions.iter().map(ToString::to_string).unique().join("; ");
    Ok((passes, assumed))
}

fn check_count(links: usize) -> Result<(), Refusal> {
    if links > MOST_STREETS {
        return Err(Refusal::TooManyStreets(MOST_STREETS));
    }
    Ok(())
}
