//! How many drivers a small change disturbs.

use super::*;
use crate::fleet::Command;
use crate::planner::Rules;

/// Six trucks set out on a hasty plan, which any later search could better all over.
fn under_way(seed: u64) -> (Arc<District>, Rehearsal) {
    let mut problem = town(12, seed);
    let water: Litres = problem.demands.iter().map(|demand| problem.water_for(demand)).sum();
    let truck = |number: u32| Truck {
        tank: Some(water / 5.2),
        spare: number == 6,
        ..Truck::parked(format!("t{number}"), DepotId(number % 3))
    };
    (problem.trucks, problem.rules) = ((0..7).map(truck).collect(), Rules::for_drivers());
    let district = Arc::new(District::new(problem).unwrap());
    let mut rehearsal = Rehearsal::new(district.clone(), Policy::default(), Quirks::TIDY, seed);
    rehearsal.iterations = 50;
    rehearsal.run_for(Seconds(300.0)).unwrap();
    assert_eq!(rehearsal.replans[0].rerouted.len(), 6);
    rehearsal.iterations = 4000;
    (district, rehearsal)
}

#[test]
fn taking_out_an_idle_truck_changes_no_route() {
    let (_, mut rehearsal) = under_way(1);
    rehearsal.dispatcher.handle_command(&Command::TakeOut { truck: "t6".into() }, rehearsal.now).unwrap();
    rehearsal.run_for(Seconds(30.0)).unwrap();
    assert!(matches!(&rehearsal.replans[..], [_, replan] if replan.rerouted.is_empty()), "{:?}", rehearsal.replans);
}

#[test]
fn nine_alerts_in_ten_change_two_routes_at_most_and_are_in_time() {
    let mut rerouted = Vec::new();
    for seed in 1..=4 {
        let ((district, mut rehearsal), mut rng) = (under_way(seed), Rng::seed_from_u64(seed));
        for number in 0..5 {
            rehearsal.raise(&random_alert(number.to_string(), &district, Datum::Wgs84, &mut rng).unwrap()).unwrap();
            rehearsal.run_for(Seconds(300.0)).unwrap();
        }
        rehearsal.run_to_rest(HOUR * 6.0).unwrap();
        assert!(rehearsal.tally().is_clean() && rehearsal.tally().late == 0, "{}", rehearsal.tally());
        rerouted.extend(rehearsal.replans[1..].iter().map(|replan| replan.rerouted.len()));
    }
    let disturbing = rerouted.iter().filter(|&&count| count > 2).count();
    assert!(rerouted.len() >= 15 && disturbing * 10 <= rerouted.len(), "{rerouted:?}");
}
