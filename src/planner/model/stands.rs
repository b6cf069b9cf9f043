//! A stand: a water point, with a heading or two in which a truck can stop there.

use super::{Micros, micros_of, water_points};
use crate::network::routing::{Goal, Origin, Port, Ports, Router};
use crate::network::{Groups, NodeId};
use crate::planner::{Problem, WaterPointId};
use crate::units::index_type;

index_type!(
    /// A position in [`Stands::all`].
    StandId
);

/// A truck keeps its heading through a refill, so to the search a stand is a street of no length,
/// and its headings are that street's directions.
#[derive(Clone, Debug)]
pub(crate) struct Stand {
    pub water_point: WaterPointId,
    pub goals: [Goal; 2],
    pub entry: [Port; 2],
    pub exit: [Port; 2],
    pub fill_time: Micros,
}

pub(crate) struct Stands {
    pub all: Vec<Stand>,
    /// For each junction, the stands of its nearest water points.
    near: Groups<StandId>,
}

impl Stands {
    pub(super) fn new(problem: &Problem, router: &Router, ports: &mut Ports) -> Self {
        let (mut all, mut at_point) = (Vec::new(), vec![0..0; problem.water_points.len()]);
        let points = water_points::worth_considering(problem, router);
        for &id in &points {
            let (point, first) = (&problem.water_points[id], all.len() as u32);
            for pair in router.stops_at(point.node).chunks(2) {
                let goals = [pair[0], pair[pair.len() - 1]];
                all.push(Stand {
                    water_point: id,
                    goals,
                    // The router names only goals that it has.
                    entry: goals.map(|goal| ports.goal(goal).unwrap_or(0)),
                    exit: goals.map(|goal| ports.origin(Origin::Past(goal))),
                    fill_time: micros_of(point.fill_time),
                });
            }
            at_point[id] = first..all.len() as u32;
        }
        let nearest = water_points::nearest(problem, &points);
        let stands_of = |points: Vec<WaterPointId>| points.into_iter().flat_map(|id| at_point[id].clone().map(StandId));
        Self { near: nearest.into_iter().map(stands_of).collect(), all }
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// The nearest first.
    #[inline]
    pub fn near(&self, node: NodeId) -> &[StandId] {
        &self.near[node.index()]
    }

    pub fn of(&self, water_point: WaterPointId) -> impl Iterator<Item = StandId> {
        StandId::all(self.all.len()).filter(move |&id| self.all[id].water_point == water_point)
    }
}
