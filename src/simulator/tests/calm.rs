//! How many drivers a small change disturbs.

use super::*;
use crate::fleet::Command;
use crate::planner::Rules;

/// Six trucks set out on a hasty plan, which any later search could better all over.
fn under_way(seed: u64) -> (Arc<District>, DryRun) {
    let mut problem = town(12, seed);
    let water: Litres = problem.demands.iter().map(|demand| problem.water_for(demand)).sum();
    let truck = |number: u32| Truck {
        tank: Some(water / 5.2),
        spare: number == 6,
        ..Truck::parked(format!("t{number}"), DepotId(number % 3))
    };
    problem.trucks = (0..7).map(truck).collect();
    problem.rules = Rules::for_drivers();
    let district = Arc::new(District::new(problem).unwrap());
    let mut dry_run = DryRun::new(district.clone(), Policy::default(), Quirks::TIDY, seed);
    dry_run.iterations = 50;
    dry_run.run_for(Seconds(300.0)).unwrap();
    assert_eq!(dry_run.replans[0].rerouted.len(), 6);
    dry_run.iterations = 4000;
    (district, dry_run)
}

#[test]
fn taking_out_an_idle_truck_changes_no_route() {
    let (_, mut dry_run) = under_way(1);
    dry_run.order(&Command::TakeOut { truck: "t6".into() }).unwrap();
    dry_run.run_for(Seconds(30.0)).unwrap();
    assert!(matches!(&dry_run.replans[..], [_, replan] if replan.rerouted.is_empty()), "{:?}", dry_run.replans);
}

#[test]
fn nine_alerts_in_ten_change_two_routes_at_most_and_are_in_time() {
    let mut rerouted = Vec::new();
    for seed in 1..=4 {
        let (district, mut dry_run) = under_way(seed);
        let mut rng = Rng::seed_from_u64(seed);
        for number in 0..5 {
            dry_run.raise(&random_alert(number.to_string(), &district, Datum::Wgs84, &mut rng).unwrap()).unwrap();
            dry_run.run_for(Seconds(300.0)).unwrap();
        }
        dry_run.run_to_rest(HOUR * 6.0).unwrap();
        assert!(dry_run.tally().is_clean() && dry_run.tally().late == 0, "{}", dry_run.tally());
        rerouted.extend(dry_run.replans[1..].iter().map(|replan| replan.rerouted.len()));
    }
    let disturbing = rerouted.iter().filter(|&&count| count > 2).count();
    assert!(rerouted.len() >= 15 && disturbing * 10 <= rerouted.len(), "{rerouted:?}");
}
