//! The planner against trying every plan, on tiny random problems with loops, parallel streets,
//! banned turns, windows and too little water. The enumeration shares no code with the planner.

use itertools::Itertools;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde_json::json;

/// No two paths with different numbers of U-turns then cost the same.
const U_TURN: f64 = 130.1;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Arc {
    link: usize,
    forward: bool,
}

#[derive(Debug)]
struct Tiny {
    /// From, to, length, one-way.
    links: Vec<(u32, u32, f64, bool)>,
    banned: Vec<(usize, u32, usize)>,
    /// The link, and its window.
    demands: Vec<(usize, Option<(f64, f64)>)>,
    /// Its depot, and its water.
    trucks: Vec<(u32, f64)>,
    u_turn: f64,
}

/// Urgent streets left out, others left out, objective.
type Rank = (usize, usize, f64);

impl Tiny {
    fn random(rng: &mut Xoshiro256PlusPlus) -> Self {
        let link = |_| {
            (
                rng.random_range(0..4),
                rng.random_range(0..4),
                f64::from(rng.random_range(1..=30) * 20),
                rng.random_bool(0.3),
            )
        };
        let links: Vec<_> = (0..7).map(link).collect();
        let turns = (0..8)
            .map(|_| (rng.random_range(0..7), rng.random_range(0..7)))
            .map(|(from, to): (usize, usize)| (from, links[from].1, to));
        let banned = turns.filter(|&(_, via, to)| links[to].0 == via || links[to].1 == via).collect();
        let count = rng.random_range(1..=4);
        let window = |rng: &mut Xoshiro256PlusPlus| {
            let earliest = f64::from(rng.random_range(-2..3).max(0) * 100);
            rng.random_bool(0.4).then(|| (earliest, earliest + f64::from(rng.random_range(0..200))))
        };
        let demands = (0..count).map(|link| (link, window(rng))).collect();
        let trucks = (0..rng.random_range(1..=2))
            .map(|truck: usize| (links[truck].0, f64::from(rng.random_range(2..9) * 100)))
            .collect();
        Self { links, banned, demands, trucks, u_turn: if rng.random() { U_TURN } else { 0.0 } }
    }

    fn file(&self) -> String {
        let links = self.links.iter().enumerate().map(|(id, &(from, to, length, oneway))| {
            json!({"id": id.to_string(), "from": from.to_string(), "to": to.to_string(), "length_m": length, "oneway": oneway})
        });
        let demand = |&(link, window): &(usize, Option<(f64, f64)>)| json!({"link": link.to_string(), "earliest_s": window.unzip().0, "latest_s": window.unzip().1});
        let trucks = || self.trucks.iter().enumerate();
        let file = json!({
            "version": 1,
            "links": links.collect_vec(),
            "banned_turns": self.banned.iter().map(|(from, via, to)| json!({"from": from.to_string(), "via": via.to_string(), "to": to.to_string()})).collect_vec(),
            "demands": self.demands.iter().map(demand).collect_vec(),
            "depots": trucks().map(|(id, (node, _))| json!({"id": id.to_string(), "node": node.to_string()})).collect_vec(),
            "trucks": trucks().map(|(id, (_, water))| json!({"id": id.to_string(), "depot": id.to_string(), "water_l": water})).collect_vec(),
            "rules": {"u_turn_m": self.u_turn, "max_imbalance_s": null, "fleet": "free", "lateness_weight": 40},
        });
        file.to_string()
    }

    fn arcs(&self, link: usize) -> impl Iterator<Item = Arc> + Clone {
        [true, false]
            .into_iter()
            .filter(move |&forward| forward || !self.links[link].3)
            .map(move |forward| Arc { link, forward })
    }

    fn ends(&self, arc: Arc) -> (u32, u32) {
        let (from, to, ..) = self.links[arc.link];
        if arc.forward { (from, to) } else { (to, from) }
    }

    /// The cost and the length of the cheapest drive from `node`, reached by `last`, until it can
    /// enter `goal`, or with no goal until it is at `home`.
    fn drive(&self, (node, last): (u32, Option<Arc>), goal: Option<Arc>, home: u32) -> Option<(f64, f64)> {
        let (mut open, mut done) = (vec![(0.0, 0.0, node, last, false)], Vec::new());
        while let Some(index) = open.iter().position_min_by(|a, b| f64::total_cmp(&a.0, &b.0)) {
            let (cost, length, node, last, is_there) = open.swap_remove(index);
            if is_there || goal.is_none() && node == home {
                return Some((cost, length));
            }
            if done.contains(&last) {
                continue;
            }
            done.push(last);
            let is_allowed = |arc: &Arc| {
                self.ends(*arc).0 == node && last.is_none_or(|last| !self.banned.contains(&(last.link, node, arc.link)))
            };
            for arc in (0..self.links.len()).flat_map(|link| self.arcs(link)).filter(is_allowed) {
                let (cost, own) = (
                    cost + if last == Some(Arc { forward: !arc.forward, ..arc }) { self.u_turn } else { 0.0 },
                    self.links[arc.link].2,
                );
                open.push(if Some(arc) == goal {
                    (cost, length, node, last, true)
                } else {
                    (cost + own, length + own, self.ends(arc).1, Some(arc), false)
                });
            }
        }
        None
    }

    fn route_cost(&self, home: u32, route: &[Arc]) -> Option<f64> {
        let (mut at, mut total, mut clock) = ((home, None), 0.0, 0.0);
        for &arc in route {
            let ((cost, length), own) = (self.drive(at, Some(arc), home)?, self.links[arc.link].2);
            let (earliest, latest) = self.demands[arc.link].1.unwrap_or((0.0, f64::INFINITY));
            clock = f64::max(clock + length * 0.12, earliest);
            total += cost + own + 40.0 * ((clock - latest).max(0.0) / 60.0).powi(2);
            (at, clock) = ((self.ends(arc).1, Some(arc)), clock + own * 0.36);
        }
        Some(total + self.drive(at, None, home)?.0)
    }

    fn best_route(&self, (home, water): (u32, f64), links: &[usize]) -> Option<f64> {
        let orders = links
            .iter()
            .permutations(links.len())
            .filter(|_| links.iter().map(|&link| self.links[link].2 / 2.0).sum::<f64>() <= water);
        let routes = orders.flat_map(|order| order.into_iter().map(|&link| self.arcs(link)).multi_cartesian_product());
        routes.filter_map(|route| self.route_cost(home, &route)).reduce(f64::min)
    }

    fn optimum(&self) -> Rank {
        let nobody = self.trucks.len();
        let ranks = self.demands.iter().map(|_| 0..=nobody).multi_cartesian_product().filter_map(|owners| {
            let of = |owner| owners.iter().positions(|&own| own == owner).collect_vec();
            let objective = self
                .trucks
                .iter()
                .enumerate()
                .map(|(id, &truck)| self.best_route(truck, &of(id)))
                .sum::<Option<f64>>()?;
            let urgent = of(nobody).into_iter().filter(|&link| self.demands[link].1.is_some()).count();
            Some((urgent, of(nobody).len() - urgent, objective))
        });
        ranks.min_by(|a, b| a.partial_cmp(b).unwrap()).unwrap()
    }
}

#[test]
fn the_planner_finds_what_trying_everything_finds() {
    let mut misses = Vec::new();
    for seed in 0..400 {
        let tiny = Tiny::random(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
        let options = dynamix::Options::iterations(3000).threads(std::num::NonZeroUsize::MIN);
        let plan = dynamix::solve(&dynamix::Problem::parse(&tiny.file()).unwrap(), &options).unwrap();
        let urgent =
            plan.unserved.iter().filter(|entry| tiny.demands[entry.link.parse::<usize>().unwrap()].1.is_some()).count();
        let (found, optimum) = ((urgent, plan.unserved.len() - urgent, plan.objective), tiny.optimum());
        if (found.0, found.1) != (optimum.0, optimum.1) || (found.2 - optimum.2).abs() > 0.01 {
            misses.push(format!("seed {seed}: {found:?} for {optimum:?}"));
        }
    }
    assert_eq!(misses, [""; 0]);
}
