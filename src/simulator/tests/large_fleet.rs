//! A fleet that is too large for a re-plan to look at all of it.

use itertools::Itertools;

use super::*;
use crate::fleet::Command;
use crate::planner::Rules;

const TRUCKS: usize = 12;

fn under_way(seed: u64) -> (Arc<District>, DryRun) {
    let mut problem = town(24, seed);
    let water: Litres = problem.demands.iter().map(|demand| problem.water_for(demand)).sum();
    let tank = Some(water / (TRUCKS as f64 * 0.85));
    problem.trucks =
        (0..TRUCKS).map(|number| Truck { tank, ..Truck::parked(format!("t{number}"), DepotId(0)) }).collect();
    problem.rules = Rules::for_drivers();
    let district = Arc::new(District::new(problem).unwrap());
    let mut dry_run = DryRun::new(district.clone(), Policy::default(), Quirks::TIDY, seed);
    dry_run.run_for(Seconds(400.0)).unwrap();
    (district, dry_run)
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
fn trucks_that_only_drive_through_a_closed_street_are_led_round_it_and_the_others_get_no_route() {
    let (district, mut dry_run) = under_way(2);
    let before = dry_run.dispatcher.routes().collect_vec();
    let (link, routes) = close_the_way_home(&district, &mut dry_run);
    dry_run.run_for(Seconds(3.0)).unwrap();
    let drives_it = |order: &crate::fleet::RouteOrder| {
        order.legs.iter().any(|leg| district.network().link(leg.arc.link()).id == link)
    };
    let concerned = before.iter().filter(|order| drives_it(order)).map(|order| order.truck.clone()).collect_vec();
    assert!(routes >= 3 && !dry_run.dispatcher.routes().any(|order| drives_it(&order)));
    assert_eq!(dry_run.replans.last().unwrap().rerouted, concerned);
}

#[test]
fn with_alerts_a_closure_and_a_truck_taken_out_the_work_is_done() {
    for seed in 1..=3 {
        let (district, mut dry_run) = under_way(seed);
        let mut rng = Rng::seed_from_u64(seed);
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
