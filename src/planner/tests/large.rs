//! Problems that are searched area by area, and re-plans that stop early.

use std::num::NonZeroUsize;
use std::sync::Arc;

use itertools::iproduct;
use rand::SeedableRng;

use super::*;
use crate::network::{Link, LinkId, Network, Node, NodeId};
use crate::planner::search::Rng;

/// Blocks of 80 to 160 m, some of them one-way, with the depot in a corner and nothing due.
pub(super) fn grid(columns: usize, rows: usize, rng: &mut Rng) -> Problem {
    let (node, mut links) = (|column, row| NodeId::new(column * rows + row), Vec::new());
    for (column, row, (east, north)) in iproduct!(0..columns, 0..rows, [(1, 0), (0, 1)]) {
        if column + east < columns && row + north < rows {
            let (to, length) = (node(column + east, row + north), Metres(rng.random_range(80..160).into()));
            let link = Link::plain(links.len().to_string(), node(column, row), to, length);
            links.push(Link { oneway: column % 4 == 1 && north == 1, ..link });
        }
    }
    let nodes = (0..columns * rows).map(|id| Node { id: id.to_string(), place: None }).collect();
    let depots = vec![Depot { id: "yard".into(), node: node(0, 0) }];
    Problem::new(Arc::new(Network::new(nodes, links, [])), depots, Rules::practical())
}

pub(super) fn make_due(problem: &mut Problem, links: impl IntoIterator<Item = LinkId>) {
    problem.demands = links.into_iter().map(|link| Demand::routine(link, Direction::Either)).collect();
}

pub(super) fn settings(iterations: u64, threads: usize) -> Settings {
    let limits = Limits::iterations(iterations);
    Settings { limits, threads: NonZeroUsize::new(threads).unwrap(), seed: 1, algorithm: Algorithm::Tuned }
}

#[test]
fn a_long_town_is_balanced_though_its_far_end_is_an_hour_from_the_depot_and_back() {
    let mut problem = grid(130, 5, &mut Rng::seed_from_u64(1));
    let links = LinkId::all(problem.network.links().len());
    make_due(&mut problem, links);
    problem.rules.tank = Litres(5000.0);
    let Solved { audit, .. } = solve(&problem, &problem.router(), &settings(30_000, 2), &Unhurried).unwrap();
    assert!(audit.balanced && audit.unserved == 0, "{:?}", audit.figures);
    // No truck is sent to and fro to fill its time.
    let to_the_far_end_and_back = Metres(2.0 * 130.0 * 120.0);
    assert!(audit.figures.distance < audit.sprayed * 1.2 + to_the_far_end_and_back * audit.trucks_used as f64);
}

#[test]
fn a_small_re_plan_stops_early_if_it_may_and_loses_nothing() {
    let mut problem = grid(4, 4, &mut Rng::seed_from_u64(1));
    make_due(&mut problem, LinkId::all(20));
    let first = solve(&problem, &problem.router(), &settings(5000, 1), &Unhurried).unwrap().plan;
    let current = first.routes[0].steps.iter().filter(|step| step.spray).map(|step| step.arc).collect();
    (problem.trucks, problem.rules.reroute) =
        (vec![Truck { current, ..Truck::parked("t1".into(), DepotId(0)) }], Metres(750.0));
    problem.demands.push(Demand { latest: Some(Seconds(1800.0)), ..Demand::routine(LinkId(22), Direction::Either) });
    let [early, whole] = [true, false].map(|may_stop_early| {
        let limits = Limits { may_stop_early, ..Limits::iterations(60_000) };
        solve(&problem, &problem.router(), &Settings { limits, ..settings(0, 1) }, &Unhurried).unwrap()
    });
    assert!(early.iterations < whole.iterations / 5, "{} of {}", early.iterations, whole.iterations);
    assert_eq!(early.audit.figures.objective, whole.audit.figures.objective);
}
