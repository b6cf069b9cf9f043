//! A re-plan that cannot wait for a large map's shortest paths, as after a closure or a restart, keeps to the roads
//! that its trucks need. Its routes are legal, and at worst a little longer than they might be.

use std::time::Duration;

use itertools::Itertools;

use super::Problem;
use crate::network::LinkId;
use crate::network::routing::{Places, Router};

/// With more, the roads that they need would take as long as the map.
const MOST_STARTS: usize = 30;
const LARGEST_SHARE: f64 = 0.25;
/// Each takes two searches of the map. The streets of one alert lie together, so one of them stands for the others.
const MOST_ERRANDS: usize = 4;
/// Of more water points, those are considered that the routes have, or that lie by their streets.
const FEW_WATER_POINTS: usize = 50;

/// `None` if `router` itself will do.
pub(super) fn narrowed(problem: &Problem, router: &Router, time_left: Duration) -> Option<Router> {
    let (network, trucks) = (&problem.network, &problem.trucks);
    let starts = trucks.iter().map(|truck| problem.start_of(truck)).unique().collect_vec();
    if router.time_to_prepare() <= time_left / 2
        || trucks.iter().all(|truck| truck.current.is_empty() && !truck.is_under_way())
        || starts.len() > MOST_STARTS
        || problem.demands.len() as f64 > LARGEST_SHARE * network.links().len() as f64
    {
        return None;
    }
    let in_force =
        trucks.iter().flat_map(|truck| &truck.current_refills).map(|refill| &problem.water_points[refill.water_point]);
    let few = problem.water_points.iter().filter(|_| problem.water_points.len() <= FEW_WATER_POINTS);
    let refills = in_force.chain(few).flat_map(|point| network.leaving(point.node)).copied();
    let held = problem.held_links();
    let errands = problem.demands.iter().filter(|demand| demand.latest.is_some() || !held.contains(&demand.link));
    let errands = errands.map(|demand| demand.link.arc(true)).filter(|&arc| router.is_open(arc)).collect_vec();
    let places = Places {
        errands: errands.iter().copied().step_by(errands.len().div_ceil(MOST_ERRANDS).max(1)).collect(),
        starts,
        depots: problem.depots_in_use().unique().collect(),
        streets: problem.demands.iter().flat_map(|demand| network.arcs_of(demand.link)).chain(refills).collect(),
        drives: trucks.iter().flat_map(|truck| truck.current.iter().copied().tuple_windows()).collect(),
    };
    let is_kept = router.corridor(&places);
    Some(problem.router_without(&LinkId::all(is_kept.len()).filter(|&link| !is_kept[link]).collect_vec()))
}
