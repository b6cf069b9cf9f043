//! A made-up district. At its usual size it is like the paper's: some 210 junctions and 400 streets
//! on 5 km², two in five of them one-way, and three depots.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};

use super::Rng;
use crate::formats::json::rounded;
use crate::network::{Link, LinkId, LonLat, Network, Node, NodeId, Point, Projection, Turn};
use crate::planner::{Demand, Depot, DepotId, Direction, FleetSize, Problem, Rules, Truck, WaterPoint};
use crate::units::{Litres, Metres, Seconds};

/// The side of a block, in metres, before the grid is bent.
const BLOCK_LENGTH: f64 = 160.0;
/// This share of the links is on the street list.
const LISTED_SHARE: f64 = 0.72;
/// The names of the streets that run from west to east.
const TREES: [&str; 14] = [
    "Alder", "Birch", "Cedar", "Elm", "Fir", "Ginkgo", "Hazel", "Juniper", "Larch", "Maple", "Oak", "Pine", "Rowan",
    "Willow",
];

/// A grid of `columns` by one fewer rows, bent out of shape.
pub(crate) fn town(columns: usize, seed: u64) -> Problem {
    let rows = columns - 1;
    let mut rng = Rng::seed_from_u64(seed);
    let projection = Projection::around(LonLat { lon: 104.05, lat: 30.62 });
    let place = |point| {
        let place = projection.unproject(point);
        LonLat { lon: rounded(place.lon, 7), lat: rounded(place.lat, 7) }
    };
    let at = |column: usize, row: usize| NodeId::new(row * columns + column);
    let points: Vec<Point> = (0..rows * columns)
        .map(|index| {
            let (x, y) = ((index % columns) as f64, (index / columns) as f64);
            let [east, north] = [x + 0.35 * (y / 2.6).sin(), y + 0.3 * (x / 3.1).cos()]
                .map(|blocks| (blocks + rng.random_range(-0.14..0.14)) * BLOCK_LENGTH);
            Point { east, north }
        })
        .collect();

    let mut links = Vec::new();
    let mut add = |from: NodeId, to: NodeId, oneway: bool, name: String| {
        let length = Metres(rounded(points[from].distance_to(points[to]).0, 1));
        links.push(Link { oneway, name: Some(name), ..Link::plain(format!("s{}", links.len() + 1), from, to, length) });
    };
    // The ring and every other street are two-way; those between run one way, in turn.
    let mut street = |line: usize, last: usize, ends: [NodeId; 2], name: String| {
        let oneway = line % 2 == 1 && line != last;
        let [from, to] = if oneway && line % 4 == 3 { [ends[1], ends[0]] } else { ends };
        add(from, to, oneway, name);
    };
    for (row, column) in (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column))) {
        if column + 1 < columns {
            street(
                row,
                rows - 1,
                [at(column, row), at(column + 1, row)],
                format!("{} Street", TREES[row % TREES.len()]),
            );
        }
        if row + 1 < rows {
            street(column, columns - 1, [at(column, row), at(column, row + 1)], format!("Avenue {}", column + 1));
        }
        if row + 1 < rows && (column == row || column + row == columns - 1 && column > 3) {
            let across = if column == row { column + 1 } else { column - 1 };
            street(
                0,
                0,
                [at(column, row), at(across, row + 1)],
                if column == row { "Canal Road" } else { "Market Road" }.into(),
            );
        }
    }

    let nodes = points
        .iter()
        .enumerate()
        .map(|(index, &point)| Node { id: format!("j{}", index + 1), place: Some(place(point)) });
    let network = Network::new(nodes.collect(), links, []);
    let crossings = NodeId::all(points.len()).filter(|&node| network.leaving(node).len() >= 4).step_by(5);
    let banned: Vec<Turn> = crossings
        .map(|via| Turn { from: network.entering(via)[0].link(), via, to: network.leaving(via)[2].link() })
        .collect();
    let depots =
        [at(columns / 7, rows / 7), at(columns - 1 - columns / 7, rows / 3), at(columns / 2, rows - 1 - rows / 7)];
    let due = LinkId::all(network.links().len()).filter(|_| rng.random_bool(LISTED_SHARE));
    let demands = due.map(|link| Demand::routine(link, Direction::Either)).collect();
    let depots = (1..).zip(depots).map(|(number, node)| Depot { id: format!("d{number}"), node }).collect();
    Problem { demands, ..Problem::new(Arc::new(network.with_banned_turns(banned)), depots, Rules::practical()) }
}

/// Makes a [`town`] with hydrants all over and a truck at each depot. A tank holds a fifth of the water that the
/// streets need.
pub(crate) fn town_with_hydrants(columns: usize, seed: u64) -> Problem {
    let mut problem = town(columns, seed);
    let water: Litres = problem.demands.iter().map(|demand| problem.water_for_passes(demand)).sum();
    let tank = Some(Litres((water.0 / 500.0).ceil() * 100.0));
    let truck = |(number, depot)| Truck { tank, ..Truck::parked(format!("t{number}"), depot) };
    problem.trucks = (1..).zip(DepotId::all(problem.depots.len())).map(truck).collect();
    let nodes = NodeId::all(problem.network.nodes().len()).skip(columns + 4).step_by(columns * 3 / 2 + 1);
    let hydrant = |(number, node)| WaterPoint::at(node, format!("h{number}"), Seconds(480.0));
    problem.water_points = (1..).zip(nodes).map(hydrant).collect();
    problem.rules.fleet = FleetSize::All;
    problem.rules.refill_cost = Metres(500.0);
    problem.rules.max_imbalance = Some(Seconds(1800.0));
    problem
}

/// Makes a [`town_with_hydrants`] with a mixed fleet that keeps to areas. Only the one small truck fits into Market
/// Road.
pub(crate) fn town_for_the_demo(seed: u64) -> Problem {
    let mut problem = town_with_hydrants(15, seed);
    problem.network = problem.network.with_edited_links(|link| {
        if link.name.as_deref() == Some("Market Road") {
            link.closed_to = vec!["large".into()];
        }
    });
    for (truck, (kind, size)) in problem.trucks.iter_mut().zip([("large", 1.25), ("large", 1.25), ("small", 0.75)]) {
        truck.kind = Some(kind.into());
        truck.tank = truck.tank.map(|tank| tank * size);
    }
    let Rules { switch, overlap, .. } = Rules::for_drivers();
    problem.rules = Rules { switch, overlap, ..problem.rules };
    problem
}
