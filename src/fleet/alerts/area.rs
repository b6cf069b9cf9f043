//! From the place of an alert to its streets.

use geo::Intersects;
use itertools::Itertools;

use crate::fleet::{Area, District, Refusal};
use crate::network::LinkId;
use crate::units::Metres;

const MOST_STREETS: usize = 2000;

pub(super) fn streets_in(area: &Area, district: &District) -> Result<Vec<LinkId>, Refusal> {
    let (map, network) = (&district.map, district.network());
    let is_sprayable = |&link: &LinkId| !network.link(link).no_spray || district.is_standing(link);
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
    };
    if links.len() > MOST_STREETS {
        return Err(Refusal::TooManyStreets(MOST_STREETS));
    }
    Ok(links)
}
