//! A fleet that is too large to be re-planned whole. A low limit makes one of a small town.

use itertools::Itertools;

use super::*;
use crate::fleet::{Command, Effect, PlanRequest};
use crate::planner::Rules;

const TRUCKS: usize = 12;

fn under_way(seed: u64) -> (Arc<District>, DryRun) {
    let mut problem = town(16, seed);
    let water: Litres = problem.demands.iter().map(|demand| problem.water_for(demand)).sum();
    let tank = Some(water / (TRUCKS as f64 * 0.85));
    problem.trucks =
        (0..TRUCKS).map(|number| Truck { tank, ..Truck::parked(format!("t{number}"), DepotId(0)) }).collect();
    problem.rules = Rules::for_drivers();
    let district = Arc::new(District::new(problem).unwrap());
    let mut dry_run =
        DryRun::new(district.clone(), Policy { largest_replan: 60, ..Policy::default() }, Quirks::TIDY, seed);
    dry_run.run_for(Seconds(400.0)).unwrap();
    (district, dry_run)
}

/// What the dispatcher asks for next. The dry run cannot go on after that.
fn effects(dry_run: &mut DryRun) -> (Vec<String>, PlanRequest) {
    let (mut rerouted, mut request) = (Vec::new(), None);
    for effect in dry_run.dispatcher.take_effects(dry_run.now) {
        match effect {
            Effect::Route(order) => rerouted.push(order.truck),
            Effect::Plan(asked) => request = Some(asked),
            _ => {}
        }
    }
    (rerouted, request.unwrap())
}

/// Closes the link that most routes drive through near their end. Returns its id, and how many do.
fn close_the_way_home(district: &District, dry_run: &mut DryRun) -> (String, usize) {
    let last_links = |order: crate::fleet::RouteOrder| {
        order
            .legs
            .iter()
            .rev()
            .take(4)
            .skip(1)
            .filter(|leg| !leg.spray)
            .map(|leg| leg.arc.link())
            .unique()
            .collect_vec()
    };
    let counts = dry_run.dispatcher.routes().flat_map(last_links).counts();
    let (link, routes) = counts.into_iter().max_by_key(|&(link, count)| (count, link)).unwrap();
    let link = district.network().link(link).id.clone();
    dry_run.order(&Command::Close { link: link.clone() }).unwrap();
    (link, routes)
}

#[test]
fn an_alert_is_put_to_a_few_trucks() {
    let (district, mut dry_run) = under_way(1);
    dry_run.raise(&random_alert("a".into(), &district, Datum::Wgs84, &mut Rng::seed_from_u64(1)).unwrap()).unwrap();
    let problem = effects(&mut dry_run).1.problem;
    assert!(problem.trucks.len() <= TRUCKS * 2 / 3 && problem.demands.len() < district.problem.demands.len() * 2 / 3);
    assert!(problem.demands.iter().any(|demand| demand.latest.is_some()));
}

#[test]
fn trucks_that_only_drive_through_a_closed_street_are_led_round_it_with_no_search() {
    let (district, mut dry_run) = under_way(2);
    let (_, routes) = close_the_way_home(&district, &mut dry_run);
    let (rerouted, request) = effects(&mut dry_run);
    assert!(routes >= 3 && rerouted.len() + 1 >= routes, "{routes} {rerouted:?}");
    assert!(request.problem.trucks.len() < TRUCKS / 2);
    let is_closed = |leg: &crate::fleet::Leg| request.problem.closed.contains(&leg.arc.link());
    assert!(rerouted.iter().all(|truck| !dry_run.dispatcher.route_of(truck).unwrap().legs.iter().any(is_closed)));
}

#[test]
fn with_alerts_a_closure_and_a_truck_taken_out_the_work_is_done() {
    for seed in 1..=3 {
        let ((district, mut dry_run), mut rng) = (under_way(seed), Rng::seed_from_u64(seed));
        for number in 0..4 {
            dry_run.raise(&random_alert(number.to_string(), &district, Datum::Wgs84, &mut rng).unwrap()).unwrap();
            dry_run.run_for(Seconds(100.0)).unwrap();
        }
        let (link, _) = close_the_way_home(&district, &mut dry_run);
        dry_run.run_for(Seconds(100.0)).unwrap();
        dry_run.order(&Command::TakeOut { truck: "t3".into() }).unwrap();
        dry_run.run_for(Seconds(600.0)).unwrap();
        dry_run.order(&Command::Open { link }).unwrap();
        dry_run.run_to_rest(HOUR * 8.0).unwrap();
        let tally = dry_run.tally();
        assert!(
            dry_run.status().due == 0 && tally.is_clean() && tally.on_time > 5 * tally.late,
            "seed {seed}: {tally}"
        );
    }
}
