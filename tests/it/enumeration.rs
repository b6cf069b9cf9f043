//! The planner against trying every plan, on tiny random problems with loops, parallel streets,
//! banned turns, windows, too little water, refills, shifts, pauses, pinned streets, a price for waiting, trucks of
//! several kinds, bans and wide streets. The enumeration shares no code with the planner.

use std::collections::HashMap;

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
    /// A link for each pass that is due.
    passes: Vec<usize>,
    /// The links that only a wide spray covers.
    wide: Vec<usize>,
    trucks: Vec<Truck>,
    u_turn: f64,
    /// The node, and the seconds that it takes.
    water_points: Vec<(u32, f64)>,
    end_full: bool,
    /// By link, the one truck that may spray it.
    pins: HashMap<usize, usize>,
    /// The price of a minute.
    wait: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Truck {
    depot: u32,
    water: f64,
    tank: f64,
    until: Option<f64>,
    pause: Option<(f64, f64)>,
    /// A link that is closed to its kind, and one that has a ban for it all day.
    closed: Option<usize>,
    banned: Option<usize>,
    has_a_narrow_spray: bool,
    /// A water point that is for the other truck.
    foreign_point: Option<usize>,
}

impl Truck {
    /// The time of day when it has worked for `span` from `time` on.
    fn after(&self, time: f64, span: f64) -> f64 {
        match self.pause {
            Some((from, to)) if time < to && time + span + 1e-6 > from => to + span - (from - time).max(0.0),
            _ => time + span,
        }
    }
}

/// A truck part of the way along its route.
#[derive(Clone, Copy)]
struct Drive {
    at: (u32, Option<Arc>),
    cost: f64,
    time: f64,
    water: f64,
    has_sprayed: bool,
}

const REFILL: f64 = 70.0;

/// Urgent streets left out, whether any is, and the objective with the price of those.
type Rank = (usize, bool, f64);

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
            .map(|(depot, water)| Truck { depot, water, tank: water, ..Truck::default() })
            .collect();
        let u_turn = if rng.random() { U_TURN } else { 0.0 };
        Self {
            links,
            banned,
            demands,
            passes: (0..count).collect(),
            wide: Vec::new(),
            trucks,
            u_turn,
            water_points: Vec::new(),
            end_full: false,
            pins: HashMap::new(),
            wait: None,
        }
    }

    fn with_shifts(mut self, rng: &mut Xoshiro256PlusPlus) -> Self {
        let point = |_| (self.links[rng.random_range(0..7)].1, f64::from(rng.random_range(1..=4) * 30));
        self.water_points = (0..2).map(point).collect();
        self.water_points.truncate(rng.random_range(0..=4));
        self.end_full = !self.water_points.is_empty() && rng.random_bool(0.25);
        for truck in &mut self.trucks {
            truck.tank = f64::from(rng.random_range(2..5) * 100);
            truck.water = truck.tank * f64::from(rng.random_range(0..=4).min(2)) / 2.0;
            // Times are sums of 2.4 s, so none of these is a near thing.
            truck.until = rng.random_bool(0.5).then(|| f64::from(rng.random_range(2..10) * 120) + 0.3);
            let from = f64::from(rng.random_range(0..4) * 120) + 0.1;
            truck.pause = rng.random_bool(0.5).then_some((from, from + 96.0));
        }
        self
    }

    fn with_pins_and_priced_waits(mut self, rng: &mut Xoshiro256PlusPlus) -> Self {
        for link in 0..self.demands.len() {
            let truck = rng.random_range(0..self.trucks.len());
            self.pins.extend(rng.random_bool(0.4).then_some((link, truck)));
        }
        self.wait = Some([0.0, 50.0, 250.0][rng.random_range(0..3)]);
        self
    }

    fn with_mixed_trucks_and_wide_streets(mut self, rng: &mut Xoshiro256PlusPlus) -> Self {
        for truck in &mut self.trucks {
            truck.closed = rng.random_bool(0.6).then(|| rng.random_range(0..7));
            truck.banned = rng.random_bool(0.4).then(|| rng.random_range(0..7));
            truck.has_a_narrow_spray = rng.random_bool(0.3);
        }
        if self.trucks.len() > 1 && self.water_points.len() > 1 {
            self.trucks[0].foreign_point = Some(rng.random_range(0..2));
        }
        while self.passes.len() < 4 && rng.random_bool(0.6) {
            self.passes.push(rng.random_range(0..self.demands.len()));
        }
        self.wide = (0..self.demands.len()).filter(|_| rng.random_bool(0.3)).collect();
        self
    }

    /// The ids of some trucks. A truck's id is also the name of its kind, and of the ban that is for it alone.
    fn ids_of(&self, is_chosen: impl Fn(&Truck) -> bool) -> Vec<String> {
        self.trucks.iter().positions(is_chosen).map(|id| id.to_string()).collect()
    }

    fn file(&self) -> String {
        let links = self.links.iter().enumerate().map(|(id, &(from, to, length, oneway))| {
            let closed_to = self.ids_of(|truck| truck.closed == Some(id));
            let mut bans = self.ids_of(|truck| truck.banned == Some(id));
            bans.extend((id % 2 == 0).then(|| "over".to_owned()));
            json!({"id": id.to_string(), "from": from.to_string(), "to": to.to_string(), "length_m": length, "oneway": oneway, "closed_to": closed_to, "bans": bans})
        });
        let mut bans = self.ids_of(|_| true).into_iter().map(|id| json!({"id": id, "kinds": [id]})).collect_vec();
        bans.push(json!({"id": "over", "periods": [{"from_s": -900, "to_s": -60}]}));
        let water_point = |(id, (node, fill)): (usize, &(u32, f64))| {
            let trucks = self.ids_of(|truck| truck.foreign_point != Some(id));
            let trucks = (trucks.len() < self.trucks.len()).then_some(trucks);
            json!({"id": id.to_string(), "node": node.to_string(), "fill_s": fill, "trucks": trucks})
        };
        let demand = |&(link, window): &(usize, Option<(f64, f64)>)| {
            let trucks = self.pins.get(&link).map(|truck| [truck.to_string()]);
            let count = self.passes.iter().filter(|&&other| other == link).count();
            let width = self.wide.contains(&link).then_some(6);
            json!({"link": link.to_string(), "earliest_s": window.unzip().0, "latest_s": window.unzip().1, "trucks": trucks, "count": count, "width_m": width})
        };
        let trucks = || self.trucks.iter().enumerate();
        let truck = |(id, truck): (usize, &Truck)| {
            let pauses = truck.pause.iter().map(|(from, to)| json!({"from_s": from, "to_s": to})).collect_vec();
            json!({"id": id.to_string(), "depot": id.to_string(), "water_l": truck.water, "tank_l": truck.tank, "until_s": truck.until, "pauses": pauses, "kind": id.to_string(), "spray_width_m": truck.has_a_narrow_spray.then_some(4)})
        };
        let file = json!({
            "version": 1,
            "links": links.collect_vec(),
            "banned_turns": self.banned.iter().map(|(from, via, to)| json!({"from": from.to_string(), "via": via.to_string(), "to": to.to_string()})).collect_vec(),
            "demands": self.demands.iter().map(demand).collect_vec(),
            "depots": trucks().map(|(id, truck)| json!({"id": id.to_string(), "node": truck.depot.to_string()})).collect_vec(),
            "trucks": trucks().map(truck).collect_vec(),
            "water_points": self.water_points.iter().enumerate().map(water_point).collect_vec(),
            "rules": {"u_turn_m": self.u_turn, "max_imbalance_s": null, "fleet": "free", "lateness_weight": 40, "refill_m": REFILL, "end_full": self.end_full, "wait_m": self.wait, "bans": bans},
        });
        file.to_string()
    }

    fn arcs(&self, link: usize, truck: &Truck) -> impl Iterator<Item = Arc> + Clone {
        let is_open = truck.closed != Some(link) && truck.banned != Some(link);
        [true, false]
            .into_iter()
            .filter(move |&forward| is_open && (forward || !self.links[link].3))
            .map(move |forward| Arc { link, forward })
    }

    fn ends(&self, arc: Arc) -> (u32, u32) {
        let (from, to, ..) = self.links[arc.link];
        if arc.forward { (from, to) } else { (to, from) }
    }

    /// The cost and the length of the cheapest drive from `node`, reached by `last`, until it can
    /// enter `goal`, or with no goal until it is at `home`.
    fn drive(
        &self,
        truck: &Truck,
        (node, last): (u32, Option<Arc>),
        goal: Option<Arc>,
        home: u32,
    ) -> Option<(f64, f64)> {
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
            for arc in (0..self.links.len()).flat_map(|link| self.arcs(link, truck)).filter(is_allowed) {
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

    /// The ways to drive on until the truck can enter `goal`, or is at home: straight, and by each water
    /// point in each heading. Each says whether it has refilled.
    fn ways(&self, truck: &Truck, from: Drive, goal: Option<Arc>) -> Vec<(Drive, bool)> {
        let on = |from: Drive, (cost, length): (f64, f64)| Drive {
            cost: from.cost + cost,
            time: truck.after(from.time, length * 0.12),
            ..from
        };
        let mut ways =
            self.drive(truck, from.at, goal, truck.depot).map(|way| (on(from, way), false)).into_iter().collect_vec();
        for (_, &(node, fill)) in
            self.water_points.iter().enumerate().filter(|&(id, _)| truck.foreign_point != Some(id))
        {
            let arcs = (0..self.links.len()).flat_map(|link| self.arcs(link, truck));
            let arrivals = arcs.filter(|&arc| self.ends(arc).1 == node).filter_map(|arc| {
                let ((cost, length), own) = (self.drive(truck, from.at, Some(arc), node)?, self.links[arc.link].2);
                Some(Drive { at: (node, Some(arc)), ..on(from, (cost + own, length + own)) })
            });
            for there in arrivals.chain((from.at.0 == node).then_some(from)) {
                let filled = Drive {
                    cost: there.cost + REFILL,
                    time: truck.after(there.time, fill),
                    water: truck.tank,
                    ..there
                };
                ways.extend(self.drive(truck, filled.at, goal, truck.depot).map(|way| (on(filled, way), true)));
            }
        }
        ways
    }

    /// The least that a route can cost which has come this far and has `links` left to spray.
    fn best_route(&self, truck: &Truck, from: Drive, links: &[usize], is_idle: bool) -> Option<f64> {
        if links.is_empty() {
            let in_time = |home: &Drive| truck.until.is_none_or(|until| home.time <= truck.after(until, 0.0) + 0.5);
            let is_valid = |(home, is_full): &(Drive, bool)| is_idle || in_time(home) && (*is_full || !self.end_full);
            return self
                .ways(truck, from, None)
                .into_iter()
                .filter(is_valid)
                .map(|(home, _)| home.cost)
                .reduce(f64::min);
        }
        let next = links.iter().unique().flat_map(|&link| self.arcs(link, truck)).flat_map(|arc| {
            let (own, mut rest) = (self.links[arc.link].2, links.to_vec());
            rest.remove(links.iter().position(|&link| link == arc.link).unwrap());
            let (earliest, latest) = self.demands[arc.link].1.unwrap_or((0.0, f64::INFINITY));
            let ways = self.ways(truck, from, Some(arc)).into_iter().map(|(there, _)| there).collect_vec();
            let is_beaten = |way: &Drive| {
                let beats = |other: &Drive| other.water >= way.water && other.time <= way.time && other.cost < way.cost;
                way.water < own / 2.0 || ways.iter().any(beats)
            };
            let spray = |there: &Drive| {
                let begins = truck.after(there.time.max(earliest), 0.0);
                // A truck waits for its first street at its depot, which is free.
                let waiting =
                    if from.has_sprayed { (begins - there.time) / 60.0 * self.wait.unwrap_or(0.0) } else { 0.0 };
                let cost = there.cost + own + waiting + 40.0 * ((begins - latest).max(0.0) / 60.0).powi(2);
                let (at, time) = ((self.ends(arc).1, Some(arc)), truck.after(begins, own * 0.36));
                self.best_route(
                    truck,
                    Drive { at, cost, time, water: there.water - own / 2.0, has_sprayed: true },
                    &rest,
                    false,
                )
            };
            ways.iter().filter(|way| !is_beaten(way)).filter_map(spray).collect_vec()
        });
        next.reduce(f64::min)
    }

    fn rank(&self, left_out: &[usize], objective: f64, servable: usize) -> Rank {
        let urgent = left_out.iter().filter(|&&link| self.demands[link].1.is_some()).count();
        let missed: f64 = left_out.iter().map(|&link| 20.0 * self.links[link].2).sum();
        (urgent, self.passes.len() - left_out.len() < servable, objective + missed)
    }

    /// Also returns how many passes some plan serves.
    fn optimum(&self) -> (Rank, usize) {
        let nobody = self.trucks.len();
        let links_of = |passes: &[usize]| passes.iter().map(|&pass| self.passes[pass]).collect_vec();
        let subsets = (0..self.passes.len()).powerset().cartesian_product(0..nobody);
        let costs: HashMap<_, _> = subsets
            .map(|(passes, id)| {
                let (truck, links) = (&self.trucks[id], links_of(&passes));
                let start =
                    Drive { at: (truck.depot, None), cost: 0.0, time: 0.0, water: truck.water, has_sprayed: false };
                let are_its_own = links.iter().all(|link| self.pins.get(link).is_none_or(|&owner| owner == id));
                let covers_them = !truck.has_a_narrow_spray || links.iter().all(|link| !self.wide.contains(link));
                let cost = self.best_route(truck, start, &links, links.is_empty());
                ((passes, id), cost.filter(|_| are_its_own && covers_them))
            })
            .collect();
        let servable =
            costs.iter().filter(|(_, cost)| cost.is_some()).flat_map(|((passes, _), _)| passes).unique().count();
        let ranks = self.passes.iter().map(|_| 0..=nobody).multi_cartesian_product().filter_map(|owners| {
            let of = |owner| owners.iter().positions(|&own| own == owner).collect_vec();
            let objective = (0..nobody).map(|id| costs[&(of(id), id)]).sum::<Option<f64>>()?;
            Some(self.rank(&links_of(&of(nobody)), objective, servable))
        });
        (ranks.min_by(|a, b| a.partial_cmp(b).unwrap()).unwrap(), servable)
    }

    /// How the planner's plan differs from the best, if it does.
    fn miss(&self) -> Option<String> {
        let options = dynamix::Options::iterations(3000).threads(std::num::NonZeroUsize::MIN);
        let plan = dynamix::solve(&dynamix::Problem::parse(&self.file()).unwrap(), &options).unwrap();
        let mut left_out = self.passes.clone();
        for step in plan.routes.iter().flat_map(|route| &route.steps).filter(|step| step.spray) {
            left_out.remove(left_out.iter().position(|link| link.to_string() == step.link).unwrap());
        }
        let listed = plan.unserved.iter().map(|entry| entry.link.parse::<usize>().unwrap());
        assert_eq!(listed.sorted().collect_vec(), left_out.iter().copied().sorted().dedup().collect_vec());
        let (optimum, servable) = self.optimum();
        let found = self.rank(&left_out, plan.objective, servable);
        let is_same = (found.0, found.1) == (optimum.0, optimum.1) && (found.2 - optimum.2).abs() <= 0.01;
        (!is_same).then(|| format!("{found:?} for {optimum:?} in {}", self.file()))
    }
}

fn misses(problem: impl Fn(&mut Xoshiro256PlusPlus) -> Tiny) -> String {
    let miss = |seed| Some(format!("seed {seed}: {}", problem(&mut Xoshiro256PlusPlus::seed_from_u64(seed)).miss()?));
    (0..400).filter_map(miss).join("\n")
}

#[test]
fn the_planner_finds_what_trying_everything_finds() {
    let misses = misses(Tiny::random);
    assert!(misses.is_empty(), "{misses}");
}

#[test]
fn so_it_does_with_refills_shifts_and_pauses() {
    let misses = misses(|rng| Tiny::random(rng).with_shifts(rng));
    assert!(misses.is_empty(), "{misses}");
}

#[test]
fn so_it_does_with_pinned_streets_and_a_price_for_waiting() {
    let misses = misses(|rng| Tiny::random(rng).with_pins_and_priced_waits(rng));
    assert!(misses.is_empty(), "{misses}");
}

#[test]
fn so_it_does_with_trucks_of_several_kinds_bans_and_wide_streets() {
    let misses = misses(|rng| Tiny::random(rng).with_mixed_trucks_and_wide_streets(rng));
    assert!(misses.is_empty(), "{misses}");
}

#[test]
fn so_it_does_with_water_points_that_are_for_some_trucks() {
    let misses = misses(|rng| Tiny::random(rng).with_shifts(rng).with_mixed_trucks_and_wide_streets(rng));
    assert!(misses.is_empty(), "{misses}");
}
