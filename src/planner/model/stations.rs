//! A station: a water point, with a heading or two in which a truck can stop there.

use std::ops::Range;

use super::water_points::{self, Considered};
use super::{Micros, Screen, micros_of};
use crate::network::NodeId;
use crate::network::routing::{Goal, Origin, Port, Ports, Router};
use crate::planner::roads::Roads;
use crate::planner::surroundings::NearestPlaces;
use crate::planner::{Problem, WaterPointId};
use crate::units::index_type;

index_type!(
    /// A position in [`Stations::all`].
    StationId
);

/// A truck keeps its heading through a refill, so to the search a station is a street of no length,
/// and its headings are that street's directions.
#[derive(Clone, Debug)]
pub(crate) struct Station {
    pub water_point: WaterPointId,
    pub goals: [Goal; 2],
    pub entry: [Port; 2],
    pub exit: [Port; 2],
    pub fill_time: Micros,
}

impl Station {
    fn all_at(id: WaterPointId, problem: &Problem, router: &Router, ports: &mut Ports) -> Vec<Self> {
        let point = &problem.water_points[id];
        let station = |pair: &[Goal]| {
            let goals = [pair[0], pair[pair.len() - 1]];
            Self {
                water_point: id,
                goals,
                // The router names only goals that it has.
                entry: goals.map(|goal| ports.goal(goal).unwrap_or(0)),
                exit: goals.map(|goal| ports.origin(Origin::Past(goal))),
                fill_time: micros_of(point.fill_time),
            }
        };
        router.stops_at(point.node).chunks(2).map(station).collect()
    }
}

pub(crate) struct Stations {
    pub all: Vec<Station>,
    /// For each water point that is considered, its stations.
    at_point: Vec<Range<u32>>,
    nearest_points: NearestPlaces,
}

impl Stations {
    pub(super) fn new(problem: &Problem, screen: &Screen, roads: &Roads, ports: &mut Ports) -> Self {
        let (mut all, mut at_point) = (Vec::new(), Vec::new());
        let Considered { points, nearest: nearest_points } =
            water_points::worth_considering(problem, screen, &roads.surroundings);
        for id in points {
            let first = all.len() as u32;
            all.extend(id.into_iter().flat_map(|id| Station::all_at(id, problem, &roads.router, ports)));
            at_point.push(first..all.len() as u32);
        }
        Self { all, at_point, nearest_points }
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// The stations of the water points that are nearest to a junction, the nearest first.
    #[inline]
    pub fn near(&self, junction: NodeId) -> impl Iterator<Item = StationId> + Clone {
        let points = self.nearest_points[junction.index()].iter();
        points.flat_map(|&point| self.at_point[point as usize].clone().map(StationId))
    }

    pub fn of(&self, water_point: WaterPointId) -> impl Iterator<Item = StationId> {
        StationId::all(self.all.len()).filter(move |&id| self.all[id].water_point == water_point)
    }
}
