use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::network::sketch::Sketch;
use crate::network::{BanId, Link, Node, TravelTimes, Turn};
use crate::units::{Kmh, Seconds};

fn drive(map: &Sketch, u_turn: f64, after: &str, into: &str) -> Option<String> {
    let router = Router::new(map.network.clone(), TurnRules { u_turn: Metres(u_turn), take_time: false }, &[], &[]);
    let path = router.pathfinder().path(map.network.after(map.arc(after)), Goal::Enter(map.arc(into)));
    path.map(|arcs| map.format_arcs(arcs))
}

#[test]
fn a_dear_u_turn_sends_the_truck_round_the_block() {
    let map = Sketch::new("A-B:100 B>C:100 C>D:100 D>B:100");
    assert_eq!(drive(&map, 299.0, "AB", "BA").unwrap(), "");
    assert_eq!(drive(&map, 301.0, "AB", "BA").unwrap(), "BC CD DB");
}

#[test]
fn a_banned_turn_holds_between_two_adjacent_streets() {
    let map = Sketch::new("A>B:100 B>C:100 B>D:70 D>B:70 !ABC");
    assert_eq!(drive(&map, 0.0, "AB", "BC").unwrap(), "BD DB");
    assert_eq!(drive(&map, 0.0, "BC", "AB"), None);
}

#[test]
fn a_closed_street_is_driven_round() {
    let map = Sketch::new("A-B:100 B-C:100 B-D:100 D-C:100 C-E:100");
    let router = Router::new(map.network.clone(), TurnRules::default(), &[], &[map.arc("BC").link()]);
    let path = router.pathfinder().path(map.network.after(map.arc("AB")), Goal::Enter(map.arc("CE")));
    assert_eq!(map.format_arcs(path.unwrap()), "BD DC");
}

fn random_network(rng: &mut Xoshiro256PlusPlus) -> Arc<Network> {
    random_network_of(rng.random_range(2..14), rng)
}

fn random_network_of(count: u32, rng: &mut Xoshiro256PlusPlus) -> Arc<Network> {
    let nodes = (0..count).map(|id| Node { id: id.to_string(), place: None }).collect();
    let links: Vec<Link> = (0..rng.random_range(1..2 * count))
        .map(|id| {
            let [from, to] = [(); 2].map(|()| NodeId(rng.random_range(0..count)));
            let length = Metres(f64::from(rng.random_range(0..40)) * 10.0);
            Link { oneway: rng.random_bool(0.4), ..Link::plain(id.to_string(), from, to, length) }
        })
        .collect();
    let banned: Vec<Turn> = (0..3 * count)
        .map(|_| [(); 2].map(|()| LinkId::new(rng.random_range(0..links.len()))))
        .map(|[from, to]| Turn { from, via: links[from].to, to })
        .collect();
    let (banned, sharp) = banned.split_at(2 * count as usize);
    Arc::new(Network::new(nodes, links, banned.to_vec()).with_sharp_turns(sharp.to_vec()))
}

fn random_times(network: &Network, rng: &mut Xoshiro256PlusPlus) -> TravelTimes {
    let mut times = TravelTimes::default();
    times.u_turn = Seconds(40.0);
    LinkId::all(network.links().len()).for_each(|link| times.set_driving(link, Some(Kmh(rng.random_range(5.0..50.0)))));
    NodeId::all(network.nodes().len()).for_each(|node| times.set_delay(node, Seconds(rng.random_range(0.0..20.0))));
    times
}

fn timed_layer(router: &Router, times: &TravelTimes) -> Layer {
    Layer { router: router.clone(), timed: Some(Arc::new(TimedRouter::new(router, times))) }
}

/// Bellman-Ford over arcs: the cost of being about to enter each.
fn entry_costs(network: &Network, tariff: Tariff, from: VehicleState) -> Vec<Option<Ticks>> {
    let mut costs = vec![None; network.arc_bound()];
    let mut pending = vec![(from, 0)];
    while let Some((vehicle_state, cost)) = pending.pop() {
        for arc in network.onward(vehicle_state) {
            let turns_round = vehicle_state.arrived_by.is_some_and(|from| network.turns_round(from, arc));
            let cost = cost + if turns_round { tariff.u_turn } else { 0 };
            if costs[arc].is_none_or(|known| cost < known) {
                costs[arc] = Some(cost);
                pending.insert(0, (network.after(arc), cost + Tariff::ticks(network.length(arc))));
            }
        }
    }
    costs
}

/// Lengths are few and round, so many paths tie. A table must give the time of the very one that is spelt out.
#[test]
fn tables_labels_and_paths_agree_with_bellman_ford_and_on_the_time() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for round in 0..60 {
        let network = random_network(&mut rng);
        let times = (round % 4 > 1).then(|| random_times(&network, &mut rng));
        let turns = TurnRules { u_turn: Metres([0.0, 130.0][round % 2]), take_time: times.is_some() };
        let depot = NodeId(0);
        let router = Router::new(network.clone(), turns, &[depot], &[]);
        let arcs: Vec<_> = ArcId::all(network.arc_bound()).filter(|&arc| network.is_legal(arc)).collect();
        let mut ports = Ports::new(&router, Metres::ZERO, [depot]);
        let origins: Vec<_> = arcs.iter().map(|&arc| ports.origin(network.after(arc))).collect();
        let goals: Vec<_> = arcs.iter().map(|&arc| ports.goal(Goal::Enter(arc)).unwrap()).collect();
        // Labelling builds the hierarchy, so the later tables are made by sweeps.
        let cells = goals.iter().max().zip(origins.iter().max()).map(|(a, b)| (a + 1) * (b + 1)).unwrap() as usize;
        for (way, room) in [usize::MAX, 0, usize::MAX, cells].into_iter().enumerate() {
            let timed = times.as_ref().map(|times| Arc::new(TimedRouter::new(&router, times)));
            let matrix = ports.measure(&[Layer { router: router.clone(), timed: timed.clone() }], room);
            assert_eq!(router.hierarchy.get().is_some(), way > 0);
            for (&from, &origin) in arcs.iter().zip(&origins) {
                let expected = entry_costs(&network, router.tariff(), network.after(from));
                for (&to, &goal) in arcs.iter().zip(&goals) {
                    assert_eq!(matrix.cost(origin, goal), expected[to]);
                    let path = match &timed {
                        Some(timed) => Pathfinder::new(&**timed).path(network.after(from), Goal::Enter(to)),
                        None => router.pathfinder().path(network.after(from), Goal::Enter(to)),
                    };
                    assert_eq!(path.is_some(), expected[to].is_some());
                    let Some(path) = path else { continue };
                    let whole = [&[from], &path[..], &[to]].concat();
                    let turns = || whole.windows(2).map(|turn| (turn[0], turn[1]));
                    assert!(turns().all(|(from, to)| network.onward(network.after(from)).any(|arc| arc == to)));
                    let drive = matrix.drives::<true>([origin; 2], [goal; 2])[0][0];
                    let Some((timed, times)) = timed.as_ref().zip(times.as_ref()) else {
                        let driven: Ticks = path.iter().map(|&arc| Tariff::ticks(network.length(arc))).sum();
                        assert_eq!(drive.length(router.tariff()), driven);
                        continue;
                    };
                    let time = path.iter().map(|arc| times.along(&network, arc.link(), false)).sum::<Seconds>()
                        + turns().map(|(from, to)| times.turn(&network, Some(from), to)).sum();
                    assert!(
                        (0.0..0.001).contains(&(timed.time_unit * drive.time_units() as f64 - time + Seconds(1e-9)).0)
                    );
                }
            }
        }
    }
}

#[test]
fn tables_and_labels_charge_for_the_switch_on_every_drive_but_a_run_on() {
    let (mut rng, switch) = (Xoshiro256PlusPlus::seed_from_u64(2), Tariff::ticks(Metres(75.0)));
    for round in 0..30 {
        let network = random_network(&mut rng);
        let turns = TurnRules { u_turn: Metres([0.0, 130.0][round % 2]), take_time: round % 3 > 0 };
        let router = Router::new(network.clone(), turns, &[], &[]);
        let arcs: Vec<_> = ArcId::all(network.arc_bound()).filter(|&arc| network.is_legal(arc)).collect();
        let mut ports = Ports::new(&router, Metres(75.0), []);
        let sprayed: Vec<_> = arcs.iter().map(|&arc| (arc, ports.spraying(arc).unwrap())).collect();
        let layers = [timed_layer(&router, &TravelTimes::default())];
        for matrix in [usize::MAX, 0].map(|room| ports.measure(&layers, room)) {
            for &(from, (_, origin)) in &sprayed {
                let costs = entry_costs(&network, router.tariff(), network.after(from));
                for &(to, (goal, _)) in &sprayed {
                    let turn = if network.turns_round(from, to) { router.tariff().u_turn } else { 0 };
                    let run_on = network.onward(network.after(from)).any(|arc| arc == to).then_some(turn);
                    assert_eq!(
                        matrix.cost(origin, goal),
                        costs[to].map(|cost| cost + switch).into_iter().chain(run_on).min()
                    );
                }
            }
        }
    }
}

/// The closures pile up, so that most of the map is cut into pieces in the end.
#[test]
fn a_repaired_hierarchy_finds_the_paths_that_a_plain_search_does() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    for round in 0..40 {
        let network = random_network_of(rng.random_range(5..45), &mut rng);
        let times = random_times(&network, &mut rng);
        let turns = TurnRules { u_turn: Metres([0.0, 130.0][round % 2]), take_time: round % 4 > 1 };
        let open_map = Router::new(network.clone(), turns, &[], &[]);
        let arcs: Vec<_> = ArcId::all(network.arc_bound()).filter(|&arc| network.is_legal(arc)).collect();
        let mut closed = Vec::new();
        for _ in 0..4 {
            closed.push(LinkId::new(rng.random_range(0..network.links().len())));
            let plain = open_map.with_closed(&closed);
            let repaired = open_map.with_closed(&closed);
            repaired.prepare();
            let mut ports = Ports::new(&repaired, Metres::ZERO, []);
            let sprayed: Vec<_> = arcs.iter().filter_map(|&arc| Some((arc, ports.spraying(arc)?))).collect();
            let matrix = ports.measure(&[timed_layer(&repaired, &times)], 0);
            let [mut expected, mut found] = [&plain, &repaired].map(Router::pathfinder);
            for (&(from, (_, origin)), &(to, (goal, _))) in itertools::iproduct!(&sprayed, &sprayed) {
                let start = Origin::At(network.after(from));
                let cost = expected.path_with_cost(start, Goal::Enter(to)).map(|path| path.cost);
                let path = found.path_with_cost(start, Goal::Enter(to));
                assert_eq!((path.as_ref().map(|path| path.cost), matrix.cost(origin, goal)), (cost, cost), "{round}");
                assert!(path.iter().flat_map(|path| &path.arcs).all(|arc| !closed.contains(&arc.link())));
            }
        }
    }
}

/// Streets are closed and opened in turn. Each round asks for only some of the streets, so the core is partly made.
#[test]
fn the_labels_that_outlast_a_closure_give_the_drives_that_new_ones_do() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(5);
    let mut kept = 0;
    let mut dropped = 0;
    for round in 0..24 {
        let network = random_network_of(rng.random_range(20..120), &mut rng);
        let times = random_times(&network, &mut rng);
        let is_timed = round % 4 > 1;
        let turns = TurnRules { u_turn: Metres([0.0, 130.0][round % 2]), take_time: round % 3 > 0 };
        let open_map = Router::new(network.clone(), turns, &[], &[]);
        let layer_with = |closed: &[LinkId]| {
            let router = open_map.with_closed(closed);
            router.prepare();
            if is_timed { timed_layer(&router, &times) } else { Layer { router, timed: None } }
        };
        let count_labels = |layer: &Layer| match &layer.timed {
            Some(timed) => timed.labels().count(),
            None => layer.router.labels().count(),
        };
        let mut closed = Vec::new();
        let mut earlier = layer_with(&closed);
        for step in 0..8 {
            match step % 3 {
                2 => drop(closed.remove(0)),
                _ => closed.push(LinkId::new(rng.random_range(0..network.links().len()))),
            }
            let layer = layer_with(&closed);
            layer.carry_over_labels(&earlier);
            kept += count_labels(&layer);
            dropped += count_labels(&earlier) - count_labels(&layer);

            let mut ports = Ports::new(&layer.router, Metres(75.0), []);
            let arcs = ArcId::all(network.arc_bound()).filter(|&arc| network.is_legal(arc) && rng.random_bool(0.6));
            let sprayed: Vec<_> = arcs.filter_map(|arc| ports.spraying(arc)).collect();
            let matrices = [layer.clone(), layer_with(&closed)].map(|layer| ports.measure(&[layer], 0));
            for (&(_, origin), &(goal, _)) in itertools::iproduct!(&sprayed, &sprayed) {
                let [found, expected] = matrices.each_ref().map(|matrix| {
                    let drive = matrix.drives::<true>([origin; 2], [goal; 2])[0][0];
                    matrix.cost(origin, goal).map(|cost| (cost, drive.time_units()))
                });
                assert_eq!(found, expected, "{round}, {step}");
            }
            earlier = layer;
        }
    }
    assert!(kept > 1000 && dropped > 1000, "{kept} labels were kept, and {dropped} dropped");
}

/// A layer has the distances of a map on which its forbidden links are simply closed.
#[test]
fn each_layer_of_a_matrix_keeps_to_the_roads_of_its_own_trucks() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(4);
    for round in 0..30 {
        let plain = random_network_of(rng.random_range(5..25), &mut rng);
        let restrict = |link: &Link| Link {
            closed_to: rng.random_bool(0.2).then(|| "large".to_owned()).into_iter().collect(),
            bans: rng.random_bool(0.2).then_some(BanId(0)).into_iter().collect(),
            ..link.clone()
        };
        let links = plain.links().iter().map(restrict).collect();
        let network = Arc::new(Network::new(plain.nodes().to_vec(), links, plain.banned_turns()));
        let turns = TurnRules { u_turn: Metres([0.0, 130.0][round % 2]), take_time: false };
        let closed = Vec::from_iter((round % 3 == 0).then_some(LinkId(0)));
        let router = Router::new(network.clone(), turns, &[], &closed);
        let large = network.kind(Some("large"));
        let at_night = |kind| Access { bans: vec![BanId(0)], ..Access::of_kind(kind) };
        let accesses = [Access::default(), Access::of_kind(large), at_night(large), at_night(network.kind(None))];
        let layers = accesses.each_ref().map(|access| Layer { router: router.for_access(access), timed: None });

        let arcs = ArcId::all(network.arc_bound()).filter(|&arc| network.is_legal(arc));
        let mut ports = Ports::new(&router, Metres::ZERO, []);
        let sprayed: Vec<_> = arcs.filter_map(|arc| Some((arc, ports.spraying(arc)?))).collect();
        for matrix in [usize::MAX, 0].map(|room| ports.measure(&layers, room)) {
            for (layer, access) in (0..).zip(&accesses) {
                let is_forbidden = |&link: &LinkId| {
                    !network.admits(access.kind, link) || network.has_bans(link) && !access.bans.is_empty()
                };
                let forbidden: Vec<_> = LinkId::all(network.links().len()).filter(is_forbidden).collect();
                let reference = router.with_closed(&[&closed[..], &forbidden].concat());
                let mut pathfinder = reference.pathfinder();
                for (&(from, (_, origin)), &(to, (goal, _))) in itertools::iproduct!(&sprayed, &sprayed) {
                    let expected = pathfinder.path_with_cost(network.after(from).into(), Goal::Enter(to));
                    let found = matrix.cost(matrix.shift([origin; 2], layer)[0], goal);
                    assert!(forbidden.contains(&to.link()) || found == expected.map(|path| path.cost), "{round}");
                }
            }
        }
    }
}
