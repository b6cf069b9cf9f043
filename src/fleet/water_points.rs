//! The water points that a truck can use now, and where they are.

use std::collections::BTreeSet;

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::District;
use crate::network::{NodeId, Point};
use crate::planner::{self, WaterPointId};
use crate::units::Metres;

#[derive(Clone, Debug, Default)]
pub(super) struct WaterPoints {
    /// The water points that are in use, sorted by id.
    pub in_use: Vec<WaterPointId>,
    /// A spatial index that has each water point at its junction, and also at its hydrant if that has a place.
    places: RTree<GeomWithData<[f64; 2], WaterPointId>>,
}

impl WaterPoints {
    pub fn new(district: &District, out_of_use: &BTreeSet<String>) -> Self {
        let points = &district.problem.water_points;
        let map = &district.map;
        let in_use: Vec<_> =
            WaterPointId::all(points.len()).filter(|&id| !out_of_use.contains(&points[id].id)).collect();
        let places = in_use.iter().flat_map(|&id| {
            let hydrant = points[id].place.map(|place| map.projection.project(place));
            hydrant
                .into_iter()
                .chain([map.point_of(points[id].node)])
                .map(move |at| GeomWithData::new([at.east, at.north], id))
        });
        Self { places: RTree::bulk_load(places.collect()), in_use }
    }

    /// Renumbers refills for the planner, which knows only the water points in use. A refill at any other is dropped.
    pub fn for_the_planner(&self, refills: &[planner::Refill]) -> Vec<planner::Refill> {
        let renumber = |refill: &planner::Refill| {
            let water_point = WaterPointId::new(self.in_use.binary_search(&refill.water_point).ok()?);
            Some(planner::Refill { water_point, ..*refill })
        };
        refills.iter().filter_map(renumber).collect()
    }

    /// Returns the water points within `radius`, in no order. One may come twice, for its junction and for its hydrant.
    pub fn within(&self, place: Point, radius: Metres) -> impl Iterator<Item = WaterPointId> {
        self.places.locate_within_distance([place.east, place.north], radius.0 * radius.0).map(|entry| entry.data)
    }

    /// Returns the quickest water point within `radius` that a truck may use.
    pub fn near(&self, place: Point, radius: Metres, truck: &str, district: &District) -> Option<WaterPointId> {
        let fill_time = |id: WaterPointId| district.problem.water_points[id].fill_time.0;
        let usable = self.within(place, radius).filter(|&id| district.problem.water_points[id].is_open_to(truck));
        usable.min_by(|&a, &b| fill_time(a).total_cmp(&fill_time(b)))
    }

    /// Returns a water point at `node`. If there are several, `likely` is preferred.
    pub fn at(&self, node: NodeId, likely: WaterPointId, district: &District) -> Option<WaterPointId> {
        let here = self.within(district.map.point_of(node), Metres(1.0));
        here.filter(|&id| district.problem.water_points[id].node == node).min_by_key(|&id| (id != likely, id))
    }
}
