mod drivable;
mod large;
mod mixed_fleets;
mod replanning;
mod shifts;
mod times;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::testing::Case;
use super::*;
use crate::units::{Litres, Metres, Seconds};

const ROAD: &str = "A-B:100 B-C:100 C-D:100 D-E:100 E-F:100";
const GRID: &str =
    "A-B:110 B>C:90 D-E:100 E-F:130 G>H:70 H-I:120 A-D:80 D>G:100 E>B:60 E-H:140 C>F:100 F-I:90 I-I:50 !ADE !EFI";
const ALL_OF_GRID: &str = "AB BC<90 DE EF GH<200 HI AD DG EB<150 EH CF FI II";

#[test]
fn every_search_picks_the_nearest_depot() {
    let case = Case::new(ROAD, "AF", "DE EF");
    for algorithm in [Algorithm::Tuned, Algorithm::Paper, Algorithm::Classic] {
        let solved = case.solve_with(algorithm);
        assert_eq!((solved.plan.routes[0].depot, solved.audit.figures.objective), (DepotId(1), Metres(400.0)));
    }
}

#[test]
fn the_fewest_trucks_go_even_if_more_would_drive_less() {
    let mut case = Case::new(ROAD, "AF", "AB EF");
    assert_eq!((case.solve().audit.trucks_used, case.solve().audit.figures.distance), (2, Metres(400.0)));
    case.problem.rules.fleet = FleetSize::Fewest;
    assert_eq!((case.solve().audit.trucks_used, case.solve().audit.figures.distance), (1, Metres(1000.0)));
}

#[test]
fn one_more_truck_goes_only_if_the_streets_cannot_be_packed() {
    let mut case = Case::new("A-B:500 B-C:400 C-D:300 D-E:300 E-F:300 F-G:200", "A", "AB BC CD DE EF FG");
    (case.problem.rules.fleet, case.problem.rules.tank) = (FleetSize::Fewest, Litres(500.0));
    assert_eq!(case.solve().audit.trucks_used, 2);
    case.problem.demands.iter_mut().for_each(|demand| demand.water = Some(Litres(300.0)));
    assert_eq!((case.solve().audit.trucks_used, case.solve().audit.unserved), (6, 0));
}

#[test]
fn separate_networks_each_get_a_truck() {
    let mut case = Case::new("A-B:100 X-Y:100", "AX", "AB XY");
    case.problem.rules.fleet = FleetSize::Fewest;
    assert_eq!((case.solve().audit.trucks_used, case.solve().audit.unserved), (2, 0));
}

#[test]
fn balance_is_bought_with_distance() {
    let mut case = Case::new("A-B:1000 B-C:1000 C-D:1000 D-E:1000 E-F:10", "AF", "AB BC CD DE EF");
    case.problem.depots[1].node = case.map.node('A');
    (case.problem.rules.fleet, case.problem.rules.tank) = (FleetSize::Fewest, Litres(1600.0));
    assert!(case.solve().audit.figures.imbalance > Seconds(900.0));
    case.problem.rules.max_imbalance = Some(Seconds(900.0));
    assert!(case.solve().audit.balanced);
}

#[test]
fn a_short_route_is_not_padded_to_match_a_truck_that_has_worked_for_hours() {
    let mut case = Case::new("A>B:500 B>C:500 C>D:500 D>E:500 E>A:500", "A", "AB BC CD DE EA");
    case.problem.rules.max_imbalance = Some(Seconds(60.0));
    // Spraying the ring backwards, a lap for each street, would take the fresh truck just as long.
    *case.truck(0) =
        Truck { worked: Seconds(2100.0), water: Some(Litres::ZERO), ..Truck::parked("tired".into(), DepotId(0)) };
    case.truck(0);
    let solved = case.solve();
    assert_eq!((solved.audit.balanced, solved.audit.figures.distance), (false, Metres(2500.0)));
}

#[test]
fn short_of_water_the_most_severe_street_beats_any_number_of_milder_ones() {
    let mut case = Case::new("A-B:100 B-C:100 C-D:200 D-E:50", "A", "AB<900 BC<900 CD<900 DE");
    case.problem.demands[2].severity = Some(3.0);
    case.truck(0).water = Some(Litres(130.0));
    let solved = case.solve();
    let unserved: Vec<_> = solved.plan.unserved.iter().map(|entry| (entry.link.0, entry.reason.clone())).collect();
    assert_eq!(unserved, [(0, Reason::NoWater), (1, Reason::NoWater)]);
}

#[test]
fn a_re_plan_leaves_alone_the_truck_that_it_has_no_reason_to_change() {
    let mut case = Case::new("A-B:100 A-C:100 A-D:100 A-E:100 A-X:5000 X-Y:100 X-Z:100", "AX", "AB AC AD AE XY XZ<60");
    let order = ["AD", "AB", "AE", "AC"].map(|street| case.map.arc(street)).to_vec();
    case.truck(0).current = order;
    let order = vec![case.map.arc("XY"), case.map.arc("XZ")];
    case.truck(1).current = order;
    case.problem.demands[5].latest = Some(Seconds::ZERO);
    assert_eq!(case.sprayed(&case.solve()), ["AD AB AE AC", "XZ XY"]);
}

#[test]
fn a_closed_street_is_listed_and_driven_round() {
    let mut case = Case::new("A-B:100 B-C:100 A-D:300 D-C:300", "A", "AB BC");
    case.problem.closed = vec![case.map.arc("AB").link()];
    let solved = case.solve();
    assert_eq!((&solved.plan.unserved[0].reason, solved.audit.figures.distance), (&Reason::Closed, Metres(1400.0)));
}

#[test]
fn a_truck_with_no_way_home_is_named() {
    let mut case = Case::new("A-B:100 B>X:100", "A", "AB");
    let trapped = case.map.network.after(case.map.arc("BX"));
    case.truck(0).start = Some(trapped);
    let error = model::Model::new(
        &case.problem,
        &roads::Roads::new(&case.problem, &case.problem.router()),
        model::Setup::ONE_PLAN,
    )
    .err()
    .unwrap();
    assert!(error.to_string().starts_with("truck t1 cannot legally get from node X to its depot"));
}

/// Protects the incremental arithmetic: a quote is what its insertion then costs, what is taken
/// back leaves no trace, and the running totals are what a fresh count gives.
#[test]
fn quotes_and_running_totals_agree_with_a_fresh_count() {
    let mut case = Case::new(GRID, "AI", ALL_OF_GRID);
    case.problem.rules.u_turn = Metres(70.0);
    case.problem.demands[3].earliest = Some(Seconds(120.0));
    case.truck(0);
    case.truck(1).ready = Seconds(15.0);
    let model = case.model();
    let mut search = case.search(&model, &["AB BC CF FI II HI EH", "EB AD DG GH DE EF"]);
    let mut fresh = search.fork();
    for _ in 0..3000 {
        let (before, task) = (search.priced_objective(), search.any_task().unwrap());
        search.remove(task);
        let (removal, stop) = (search.lower_bound(), *search.tasks.choose(&mut search.rng).unwrap());
        search.begin_quotes();
        let offer =
            search.solution.vehicle_of(stop).and_then(|vehicle| search.quote(task, (vehicle, stop), f64::INFINITY));
        if let Some(offer) = offer {
            search.removed.clear();
            search.accept(task, offer);
            assert!((search.cost_of_change() - removal - offer.price).abs() < 1e-6);
        }
        if offer.is_some() && search.rng.random() {
            search.keep();
        } else {
            search.take_back();
            assert_eq!(search.priced_objective(), before);
        }
        fresh.go_to(&search.solution.layout());
        assert!((fresh.objective() - search.objective()).abs() < 1e-6);
    }
}

#[test]
fn the_checker_finds_each_kind_of_fault() {
    let mut case = Case::new("A-B:100 B>C:100 C-A:100 B-D:50 !ABD", "AC", "AB BC");
    case.truck(0).water = Some(Litres(120.0));
    let faults = |depot: u32, steps: &str, unserved: &[&str]| {
        let step = |word: &str| Step { arc: case.map.arc(&word[..2]), spray: word.ends_with('*') };
        let entry = |street: &&str| Unserved {
            link: case.map.arc(street).link(),
            direction: Direction::Either,
            reason: Reason::NoWater,
        };
        let route = Route {
            truck: "t1".into(),
            depot: DepotId(depot),
            steps: steps.split_whitespace().map(step).collect(),
            refills: Vec::new(),
        };
        let faults =
            check(&case.problem, &Plan { routes: vec![route], unserved: unserved.iter().map(entry).collect() }).faults;
        faults
            .iter()
            .map(|fault| format!("{fault:?}").split(' ').next().unwrap().to_owned())
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(faults(0, "AB* BC* CA", &[]), "");
    assert_eq!(faults(0, "AB* BA", &["BC"]), "");
    assert_eq!(faults(0, "AB* BA", &[]), "Vanished");
    assert_eq!(faults(0, "AB* BC* CA", &["BC"]), "NotUnserved");
    assert_eq!(faults(0, "AB* BC*", &[]), "NotHome");
    assert_eq!(faults(1, "AB* BC*", &[]), "OtherDepot");
    assert_eq!(faults(0, "BC* CA AB* BA", &[]), "Jump");
    assert_eq!(faults(0, "AC CB* BA*", &[]), "WrongWay");
    assert_eq!(faults(0, "AB* BD DB BC* CA", &[]), "BannedTurn");
    assert_eq!(faults(0, "AB* BC* CA*", &[]), "NotDue Overdrawn");
    assert_eq!(check(&case.problem, &Plan::default()).faults[0], Fault::NoRoute { truck: "t1".into() });
}
