//! A station: a water point, with a heading or two in which a truck can stop there.

use std::ops::Range;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::water_points::{self, Considered};
use super::{Crew, Micros, Screen, Vehicle, micros_of};
use crate::network::routing::{Goal, Origin, Port, Ports, Router};
use crate::network::{Access, NodeId};
use crate::planner::roads::Roads;
use crate::planner::surroundings::NearestPlaces;
use crate::planner::{Problem, WaterPoint, WaterPointId};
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
    pub crew: Crew,
}

impl Station {
    fn all_at(id: WaterPointId, problem: &Problem, router: &Router, ports: &mut Ports) -> Vec<Self> {
        let point = &problem.water_points[id];
        let members = || Crew::of(problem.trucks.iter().map(|truck| point.is_open_to(&truck.id)));
        let crew = if point.trucks.is_some() && !problem.trucks.is_empty() { members() } else { Crew::default() };
        let station = |pair: &[Goal]| {
            let goals = [pair[0], pair[pair.len() - 1]];
            Self {
                water_point: id,
                goals,
                // The router names only goals that it has.
                entry: goals.map(|goal| ports.goal(goal).unwrap_or(0)),
                exit: goals.map(|goal| ports.origin(Origin::Past(goal))),
                fill_time: micros_of(point.fill_time),
                crew: crew.clone(),
            }
        };
        router.stops_at(point.node).chunks(2).map(station).collect()
    }
}

pub(crate) struct Stations {
    pub all: Vec<Station>,
    supplies: Vec<Supply>,
}

/// The stations of the vehicles that can use the same water points.
struct Supply {
    /// For each water point that is considered, its stations.
    at_point: Vec<Range<u32>>,
    nearest_points: NearestPlaces,
}

impl Stations {
    /// Makes the stations for all vehicles, and sets each vehicle's `supply`.
    pub(super) fn new(
        problem: &Problem,
        screen: &Screen,
        roads: &Roads,
        accesses: &[Access],
        vehicles: &mut [Vehicle],
        ports: &mut Ports,
    ) -> Self {
        let reserved = problem.water_points.iter().filter(|point| point.trucks.is_some()).collect_vec();
        let mut stations = Self { all: Vec::new(), supplies: Vec::new() };
        let mut supply_of = FxHashMap::default();
        let mut stations_of: FxHashMap<WaterPointId, Range<u32>> = FxHashMap::default();
        for vehicle in vehicles {
            let truck = &vehicle.truck.id;
            let keys = reserved.iter().map(|point| point.is_open_to(truck)).collect_vec();
            let access = &accesses[usize::from(vehicle.layer)];
            vehicle.supply = *supply_of.entry((access, keys)).or_insert_with(|| {
                let is_usable = |point: &WaterPoint| point.is_open_to(truck) && screen.reaches(point.node, access);
                let Considered { points, nearest } =
                    water_points::worth_considering(problem, is_usable, &roads.surroundings);
                let mut at = |id: WaterPointId| {
                    let add = || {
                        let first = stations.all.len() as u32;
                        stations.all.extend(Station::all_at(id, problem, &roads.router, ports));
                        first..stations.all.len() as u32
                    };
                    stations_of.entry(id).or_insert_with(add).clone()
                };
                let at_point = points.into_iter().map(|id| id.map(&mut at).unwrap_or_default()).collect();
                stations.supplies.push(Supply { at_point, nearest_points: nearest });
                stations.supplies.len() - 1
            });
        }
        stations
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn has_any_for(&self, vehicle: &Vehicle) -> bool {
        self.supplies.get(vehicle.supply).is_some_and(|supply| supply.at_point.iter().any(|ids| !ids.is_empty()))
    }

    /// The stations of those of a vehicle's water points that are nearest to a junction, the nearest first.
    #[inline]
    pub fn near<'a>(
        &'a self,
        junction: NodeId,
        vehicle: &Vehicle,
    ) -> impl Iterator<Item = StationId> + Clone + use<'a> {
        let supply = &self.supplies[vehicle.supply];
        let points = supply.nearest_points[junction.index()].iter();
        points.flat_map(|&point| supply.at_point[point as usize].clone().map(StationId))
    }

    pub fn of(&self, water_point: WaterPointId) -> impl Iterator<Item = StationId> {
        StationId::all(self.all.len()).filter(move |&id| self.all[id].water_point == water_point)
    }
}
