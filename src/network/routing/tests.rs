use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::network::sketch::Sketch;
use crate::network::{Link, Node, Turn};

fn drive(map: &Sketch, u_turn: f64, after: &str, into: &str) -> Option<String> {
    let router = Router::new(map.network.clone(), Metres(u_turn), &[], &[]);
    let path = router.pathfinder().path(map.network.after(map.arc(after)), Goal::Enter(map.arc(into)));
    path.map(|arcs| map.spell(arcs))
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
    let router = Router::new(map.network.clone(), Metres::ZERO, &[], &[map.arc("BC").link()]);
    let path = router.pathfinder().path(map.network.after(map.arc("AB")), Goal::Enter(map.arc("CE")));
    assert_eq!(map.spell(path.unwrap()), "BD DC");
}

fn random_network(rng: &mut Xoshiro256PlusPlus) -> Arc<Network> {
    let count = rng.random_range(2..14);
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
    Arc::new(Network::new(nodes, links, banned))
}

/// Bellman-Ford over arcs: the cost of being about to enter each.
fn entry_costs(network: &Network, tariff: Tariff, from: Stance) -> Vec<Option<Ticks>> {
    let mut costs = vec![None; network.arc_bound()];
    let mut pending = vec![(from, 0)];
    while let Some((stance, cost)) = pending.pop() {
        for arc in network.onward(stance) {
            let cost = cost + if stance.arrived_by == Some(arc.reversed()) { tariff.u_turn } else { 0 };
            if costs[arc].is_none_or(|known| cost < known) {
                costs[arc] = Some(cost);
                pending.insert(0, (network.after(arc), cost + Tariff::ticks(network.length(arc))));
            }
        }
    }
    costs
}

#[test]
fn tables_labels_and_paths_agree_with_bellman_ford() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for round in 0..60 {
        let network = random_network(&mut rng);
        let router = Router::new(network.clone(), Metres([0.0, 130.0][round % 2]), &[], &[]);
        let tariff = router.tariff();
        let arcs: Vec<_> = ArcId::all(network.arc_bound()).filter(|&arc| network.is_legal(arc)).collect();
        let mut ports = Ports::new(&router);
        let origins: Vec<_> = arcs.iter().map(|&arc| ports.origin(network.after(arc))).collect();
        let goals: Vec<_> = arcs.iter().map(|&arc| ports.goal(Goal::Enter(arc)).unwrap()).collect();
        // Labelling builds the hierarchy, so the third way is the table by sweeps.
        for way in 0..3 {
            let gaps = if way == 1 { ports.label() } else { ports.measure() };
            assert_eq!(router.hierarchy.get().is_some(), way > 0);
            let mut pathfinder = router.pathfinder();
            for (&from, &origin) in arcs.iter().zip(&origins) {
                let expected = entry_costs(&network, tariff, network.after(from));
                for (&to, &goal) in arcs.iter().zip(&goals) {
                    assert_eq!(gaps.cost(origin, goal), expected[to]);
                    let path = pathfinder.path(network.after(from), Goal::Enter(to));
                    let Some((path, cost)) = path.clone().zip(expected[to]) else {
                        assert!(path.is_none() && expected[to].is_none());
                        continue;
                    };
                    let driven: Ticks = path.iter().map(|&arc| Tariff::ticks(network.length(arc))).sum();
                    assert_eq!(tariff.driven(cost), driven);
                    let whole = [&[from], &path[..], &[to]].concat();
                    assert!(
                        whole.windows(2).all(|turn| network.onward(network.after(turn[0])).any(|arc| arc == turn[1]))
                    );
                }
            }
        }
    }
}
