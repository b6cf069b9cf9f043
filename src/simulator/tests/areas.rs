//! Drivers keep their areas from day to day, judged by what the simulated trucks really sprayed.

use std::collections::BTreeMap;

use super::*;
use crate::fleet::{Command, Dispatcher, Edits, Hold};
use crate::network::LinkId;
use crate::planner::{FleetSize, Rules, WaterPoint};

const DAY: Seconds = Seconds(86_400.0);
/// The trucks have set out by this time of day, and have most of their work ahead.
const TEN_PAST_SIX: Seconds = Seconds(6.0 * 3600.0 + 600.0);

type Sprayers = BTreeMap<LinkId, String>;

fn policy() -> Policy {
    Policy { timetable: Some(Timetable::of_cycles(TimeZone::UTC, [time(6, 0, 0, 0)])), ..Policy::default() }
}

/// Five equal trucks share a town from one depot, so nothing but a memory can give each the same streets again.
fn district() -> Arc<District> {
    let mut problem = town(12, 1);
    problem.trucks = (1..=5).map(|number| Truck::parked(format!("t{number}"), DepotId(0))).collect();
    problem.rules = Rules { fleet: FleetSize::All, ..Rules::for_drivers() };
    problem.water_points = WaterPoint::at_depots(&problem.depots[..1], Seconds(600.0));
    Arc::new(District::new(problem).unwrap())
}

fn dry_run(district: &Arc<District>, policy: Policy) -> DryRun {
    let mut dry_run = DryRun::new(district.clone(), policy, Quirks::TIDY, 1);
    dry_run.iterations = 8000;
    dry_run
}

/// Runs from midnight to midnight, and returns the truck that sprayed each link first.
fn day(dry_run: &mut DryRun, under_way: impl FnOnce(&mut DryRun)) -> Sprayers {
    let began = dry_run.now;
    dry_run.run_for(TEN_PAST_SIX).unwrap();
    under_way(dry_run);
    dry_run.run_for(began + DAY - dry_run.now).unwrap();
    dry_run.first_sprayers_since(began)
}

fn share_kept(one: &Sprayers, other: &Sprayers) -> f64 {
    one.iter().filter(|&(link, truck)| other.get(link) == Some(truck)).count() as f64 / one.len() as f64
}

#[test]
fn areas_outlast_a_restart_a_day_of_alerts_and_a_day_without_their_truck() {
    let district = district();
    let mut dry_run = dry_run(&district, policy());
    let first = day(&mut dry_run, |_| {});

    let disturbed = day(&mut dry_run, |dry_run| {
        let mut rng = Rng::seed_from_u64(1);
        for number in 0..4 {
            dry_run.raise(&random_alert(number.to_string(), &district, Datum::Wgs84, &mut rng).unwrap()).unwrap();
        }
        dry_run.order(&Command::TakeOut { truck: "t2".into() }).unwrap();
    });
    assert!(share_kept(&first, &disturbed) < 0.95);

    let without_t2 = day(&mut dry_run, |_| {});
    let of_the_others: Sprayers = first.clone().into_iter().filter(|(_, truck)| truck != "t2").collect();
    assert_eq!(without_t2.len(), first.len());
    assert!(without_t2.values().all(|truck| truck != "t2"));
    assert!(share_kept(&of_the_others, &without_t2) >= 0.9, "{}", share_kept(&of_the_others, &without_t2));

    dry_run.order(&Command::BringBack { truck: "t2".into() }).unwrap();
    dry_run.restart(Dispatcher::new(district.clone(), policy(), dry_run.now), &Edits::None, Seconds(20.0)).unwrap();
    let with_all_again = day(&mut dry_run, |_| {});
    assert!(share_kept(&first, &with_all_again) >= 0.95, "{}", share_kept(&first, &with_all_again));
    assert!(dry_run.tally().faults.is_empty(), "{}", dry_run.tally());

    dry_run.order(&Command::NewAreas).unwrap();
    assert!(share_kept(&first, &day(&mut dry_run, |_| {})) < 0.8);
}

#[test]
fn what_is_left_after_a_hold_does_not_become_the_areas() {
    let mut dry_run = dry_run(&district(), policy());
    dry_run.run_for(TEN_PAST_SIX).unwrap();
    let cycle_plan = dry_run.status().cycle_plan;
    assert!(dry_run.status().trucks.iter().all(|truck| !truck.area_links.is_empty()));
    for order in
        [Command::NewAreas, Command::Hold { reason: Hold::Rain, span: None }, Command::Resume { overrule: None }]
    {
        dry_run.order(&order).unwrap();
        dry_run.run_for(Seconds(60.0)).unwrap();
    }
    let status = dry_run.status();
    assert!(status.cycle_plan == cycle_plan && status.trucks.iter().all(|truck| truck.area_links.is_empty()));
}

#[test]
fn a_fleet_that_keeps_no_areas_is_dealt_its_streets_anew() {
    let mut dry_run = dry_run(&district(), Policy { keeps_areas: false, ..policy() });
    let first = day(&mut dry_run, |_| {});
    assert!(share_kept(&first, &day(&mut dry_run, |_| {})) < 0.8);
}
