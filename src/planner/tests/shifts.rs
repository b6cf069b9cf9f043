//! Refills, hours, and what is left out when those do not reach.

use itertools::Itertools;

use super::*;

const ROAD: &str = "A-B:1000 B-C:1000 C-D:1000 D-E:1000";

fn reasons(solved: &Solved) -> String {
    solved.plan.unserved.iter().map(|entry| format!("{}:{}", entry.link.0, entry.reason)).join(" ")
}

#[test]
fn a_nearly_empty_truck_refills_first_for_an_alert_unless_another_is_sooner() {
    let mut case = Case::new("A-B:100 B-C:100 C-Z:3000", "AZ", "BC<600");
    case.truck(0).water = Some(Litres(10.0));
    case.truck(1);
    case.problem.rules.lateness_weight = 500.0;
    case.water_point('B', 300.0);
    let solved = case.solve();
    assert_eq!((case.sprayed(&solved)[1].as_str(), solved.plan.routes[0].refills[0].after_steps), ("", 1));
    case.problem.water_points[0].fill_time = Seconds(1500.0);
    let solved = case.solve();
    assert_eq!((case.sprayed(&solved)[0].as_str(), solved.audit.refills, solved.audit.unserved), ("", 0, 0));
}

#[test]
fn with_water_points_the_fewest_trucks_are_those_that_finish_in_time() {
    let mut case = Case::new(ROAD, "C", "AB BC CD DE");
    (case.problem.rules.fleet, case.problem.rules.tank) = (FleetSize::Fewest, Litres(500.0));
    case.water_point('C', 100.0);
    let figures = |case: &Case| {
        let audit = case.solve().audit;
        (audit.trucks_used, audit.refills, audit.unserved)
    };
    assert_eq!(figures(&case), (1, 3, 0));
    case.problem.rules.until = Some(Seconds(1400.0));
    assert_eq!(figures(&case), (2, 2, 0));
    case.problem.rules.pauses = [Seconds(100.0)..Seconds(600.0)].into_iter().collect();
    assert_eq!(figures(&case), (4, 0, 0));
}

#[test]
fn short_of_water_length_and_priority_decide_and_not_the_number_of_links() {
    let mut case = Case::new("A-B:1000 A-C:10 A-D:10 A-E:10 A-F:500", "A", "AB AC AD AE AF");
    case.truck(0).tank = Some(Litres(500.0));
    assert_eq!(reasons(&case.solve()), "1:no_water 2:no_water 3:no_water 4:no_water");
    case.problem.demands[4].priority = 3.0;
    assert_eq!(reasons(&case.solve()), "0:no_water");
}

#[test]
fn a_shift_too_short_for_any_street_gives_each_its_reason() {
    let mut case = Case::new(ROAD, "A", "AB DE");
    case.truck(0).until = Some(Seconds(60.0));
    assert_eq!(reasons(&case.solve()), "0:no_time 3:no_time");
}

#[test]
fn a_street_too_far_for_any_shift_does_not_make_a_stub_dispensable() {
    let mut case = Case::new("A-B:500 B-C:5 B-D:9000 D-E:100", "A", "BC DE");
    case.truck(0).until = Some(Seconds(600.0));
    assert_eq!(reasons(&case.solve()), "3:no_time");
}

#[test]
fn the_papers_searches_say_that_they_know_no_shifts() {
    let mut case = Case::new(ROAD, "A", "AB");
    case.water_point('B', 60.0);
    let limits = Limits::iterations(1);
    let settings = Settings { limits, threads: std::num::NonZeroUsize::MIN, seed: 1, algorithm: Algorithm::Paper };
    let refused = solve(&case.problem, &case.problem.router(), &settings, &Unhurried);
    assert!(matches!(refused, Err(PlanError::BeyondThePaper)));
}

/// Protects the incremental arithmetic of tankfuls: the running totals are what a fresh count gives, and
/// what is taken back leaves no trace.
#[test]
fn tankfuls_agree_with_a_fresh_count_however_refills_come_and_go() {
    let mut case = Case::new("A-B:110 B-C:90 C-D:100 D-A:130 A-C:70 B-D:120", "A", "AB BC<90 CD DA<200 AC BD");
    (case.problem.rules.u_turn, case.problem.rules.refill_cost) = (Metres(70.0), Metres(20.0));
    case.problem.rules.pauses = [Seconds(50.0)..Seconds(80.0)].into_iter().collect();
    case.problem.rules.until = Some(Seconds(250.0));
    *case.truck(0) =
        Truck { tank: Some(Litres(100.0)), water: Some(Litres(40.0)), ..Truck::parked("low".into(), DepotId(0)) };
    case.truck(0).tank = Some(Litres(70.0));
    case.water_point('B', 30.0);
    case.water_point('D', 45.0);
    let model = case.model();
    let mut search = case.search(&model, &["AB BC CD", "DA AC BD"]);
    search.prices.overload = 1e-6;
    let mut fresh = search.fork();
    for _ in 0..3000 {
        let (before, task) = (search.priced_objective(), search.any_task().unwrap());
        match search.rng.random_range(0..4) {
            0 => drop(refills::add_behind(&mut search, task)),
            1 => {
                let vehicle = search.solution.vehicle_of(task).unwrap();
                refills::place_anew(&mut search, vehicle);
            }
            _ => {
                search.solution.take(task, &mut Vec::new());
                let vehicle = *search.scope.vehicles.choose(&mut search.rng).unwrap();
                let offer = search.best_offer_among(task, [vehicle]).unwrap();
                search.accept(task, offer);
            }
        }
        let cost = search.cost_of_change();
        let is_kept = search.rng.random();
        if is_kept {
            search.keep();
        } else {
            search.take_back();
        }
        let expected = if is_kept { before + cost } else { before };
        fresh.prices = search.prices;
        fresh.go_to(&search.solution.layout());
        assert!(
            (search.priced_objective() - expected).abs() < 1e-6 && (fresh.priced_objective() - expected).abs() < 1e-6
        );
    }
}

#[test]
fn the_checker_finds_each_kind_of_fault_in_a_shift() {
    let mut case = Case::new(ROAD, "A", "AB BC");
    (case.problem.rules.tank, case.problem.rules.until) = (Litres(500.0), Some(Seconds(1300.0)));
    case.problem.rules.pauses = [Seconds(0.0)..Seconds(100.0)].into_iter().collect();
    case.water_point('B', 200.0);
    let faults = |case: &Case, after: &[usize]| {
        let step = |word: &str| Step { arc: case.map.arc(&word[..2]), spray: word.ends_with('*') };
        let refills = after.iter().map(|&after_steps| Refill { after_steps, water_point: WaterPointId(0) }).collect();
        let route = Route {
            truck: "t1".into(),
            depot: DepotId(0),
            steps: ["AB*", "BC*", "CB", "BA"].map(step).into(),
            refills,
        };
        let faults = check(&case.problem, &Plan { routes: vec![route], unserved: Vec::new() }).faults;
        faults.iter().map(|fault| format!("{fault:?}").split(' ').next().unwrap().to_owned()).join(" ")
    };
    assert_eq!(faults(&case, &[1]), "");
    assert_eq!(faults(&case, &[3]), "Overdrawn");
    assert_eq!(faults(&case, &[2]), "NoWaterHere Overdrawn");
    assert_eq!(faults(&case, &[1, 5]), "RefillBeyondRoute");
    assert_eq!(faults(&case, &[1, 3]), "Overtime");
    case.problem.rules.end_full = true;
    assert_eq!(faults(&case, &[1]), "NotFull");
}
