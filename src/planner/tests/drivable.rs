//! Banned paths, tolls, whole streets, areas, and re-plans that leave trucks alone.

use itertools::Itertools;
use rand::SeedableRng;
use rand::seq::IteratorRandom;

use super::*;
use crate::network::{LinkId, Network};

fn driven(case: &Case) -> String {
    case.map.format_arcs(case.solve().plan.routes[0].steps.iter().map(|step| step.arc))
}

/// Two carriageways, with a crossing B-E in the middle and another at the far end.
const DUAL: &str = "A>B:100 B>C:100 C>D:20 D>E:100 E>F:100 F>A:20 B-E:20 B-X:50";

#[test]
fn a_banned_path_is_driven_round_and_the_checker_names_it() {
    let (free, banned) = (Case::new(DUAL, "A", "AB EF"), Case::new(&format!("{DUAL} !ABEF"), "A", "AB EF"));
    assert_eq!([driven(&free), driven(&banned)], ["AB BE EF FA", "AB BE EB BE EF FA"]);
    let faults = check(&banned.problem, &free.solve().plan).faults;
    assert!(matches!(&faults[..], [Fault::BannedPath { from, to, .. }] if from == "BE" && to == "EF"), "{faults:?}");
}

#[test]
fn the_street_in_the_middle_of_a_banned_path_is_sprayed_even_if_that_path_is_the_only_way_in() {
    let case = Case::new("A>B:100 B>C:100 C>D:100 D>A:100 C>E:150 E>D:150 !ABCD", "A", "AB BC CD");
    assert_eq!(driven(&case), "AB BC CE ED DA");
    assert_eq!(case.solve().plan.unserved.iter().map(|entry| &entry.reason).collect_vec(), [&Reason::Unreachable]);
}

fn with_tolls(network: &Network, mut toll: impl FnMut(&str) -> f64) -> std::sync::Arc<Network> {
    network.with_edited_links(|link| link.toll = Metres(toll(&link.id)))
}

#[test]
fn a_toll_is_paid_only_with_the_spray_off_and_takes_no_time() {
    let mut case = Case::new("A-B:100 B-C:100 A-C:500", "A", "AB BC");
    case.problem.network = with_tolls(&case.problem.network, |link| if link == "AB" { 299.0 } else { 0.0 });
    let audit = case.solve().audit;
    assert_eq!((audit.figures.objective, audit.timetables[0].home.0.round()), (Metres(699.0), 96.0));
    case.problem.network = with_tolls(&case.problem.network, |link| if link == "AB" { 301.0 } else { 0.0 });
    assert_eq!(case.solve().audit.figures.objective, Metres(700.0));
}

#[test]
fn a_street_that_is_driven_twice_is_sprayed_in_one_go() {
    let mut case = Case::new(ROAD, "A", "AB BC CD DE EF");
    case.problem.rules.switch = Metres(10.0);
    let audit = case.solve().audit;
    assert_eq!((audit.switches, audit.figures.objective), (1, Metres(1010.0)));
}

#[test]
fn a_truck_turns_round_to_keep_the_spray_on_if_that_is_cheaper_than_the_block() {
    let mut case = Case::new("A-B:100 B>C:40 C>D:40 D>B:40", "A", "");
    let street = case.map.arc("AB").link();
    case.problem.demands = [Direction::Forward, Direction::Backward].map(|side| Demand::routine(street, side)).into();
    (case.problem.rules.u_turn, case.problem.rules.switch) = (Metres(150.0), Metres(29.0));
    assert_eq!(driven(&case), "AB BC CD DB BA");
    case.problem.rules.switch = Metres(31.0);
    assert_eq!(driven(&case), "AB BA");
}

#[test]
fn trucks_that_drive_the_same_ring_each_spray_one_side_of_it() {
    let mut case =
        Case::new("A>B:100 B>C:100 C>D:100 D>E:100 E>F:100 F>G:100 G>H:100 H>A:100", "A", "AB BC CD DE EF FG GH HA");
    (case.problem.rules.tank, case.problem.rules.overlap) = (Litres(200.0), Metres(10.0));
    let audit = case.solve().audit;
    assert_eq!((audit.overlap.count, audit.figures.objective), (2, Metres(1620.0)));
}

#[test]
fn the_search_and_the_checker_agree_on_every_price_after_many_changes() {
    let mut rng = search::Rng::seed_from_u64(1);
    for round in 0..40 {
        let paths =
            ["!ABCF", "!DEHI", "!FIHE", "!BADG", "!HEDAB", "!IHEFC", "!DEBC", "!CFED"].sample(&mut rng, 3).join(" ");
        let mut case = Case::new(&format!("{GRID} {paths}"), "AI", ALL_OF_GRID);
        let mut price = |chance| if rng.random_bool(chance) { f64::from(rng.random_range(1..400)) } else { 0.0 };
        case.problem.network = with_tolls(&case.problem.network, |_| price(0.2));
        let rules = &mut case.problem.rules;
        (rules.switch, rules.overlap, rules.u_turn) = (Metres(price(0.8)), Metres(price(0.8)), Metres(price(0.5)));
        rules.tank = Litres(250.0);
        (round % 2 == 1).then(|| case.water_point('E', 120.0));
        let model = case.model();
        let settings = Settings {
            limits: Limits::iterations(500),
            threads: 1.try_into().unwrap(),
            seed: 1,
            algorithm: Algorithm::Tuned,
        };
        let budget = budget::Budget::new(&Unhurried, settings.limits, Default::default());
        let (best, _) = alns::improve(&model, construction::construct(&model, &[], round), &settings, budget);
        let mut search = case.search(&model, &[]);
        search.go_to(&best);
        for _ in 0..20 {
            let task = search.any_task().unwrap();
            search.remove(task);
            let Some(offer) = search
                .best_offer_among(task, model.vehicle_ids().sample(&mut rng, 3))
                .filter(|_| !search.removed.is_empty())
            else {
                search.take_back();
                continue;
            };
            search.removed.clear();
            search.accept(task, offer);
            if search.cost_of_change().is_finite() { _ = search.keep() } else { search.take_back() }
        }
        let audit = check(&case.problem, &expansion::expand(&search.solution, |_| None));
        assert!(audit.faults.is_empty(), "round {round}: {:?}", audit.faults);
        assert!((search.objective() - audit.figures.objective.0).abs() < 0.01, "round {round}");
    }
}

/// Three rings from one depot, each with a truck whose order of streets takes it round three times. A better order
/// would save 3,000 m, and a street that lies on its ring 1,500 m more. A new route costs more than both.
fn foolish_fleet(alert: &str) -> Case {
    let rings = "A>B:500 B>C:500 C>A:500 A>D:500 D>E:500 E>A:500 A>F:500 F>G:500 G>A:500 B-X:50 D-Y:50";
    let mut case = Case::new(rings, "A", &format!("AB BC CA AD DE EA AF FG GA {alert}"));
    case.problem.rules.reroute = Metres(4600.0);
    for streets in [["CA", "BC", "AB"], ["EA", "DE", "AD"], ["GA", "FG", "AF"]] {
        let current = streets.map(|street| case.map.arc(street)).into();
        let truck = case.truck(0);
        (truck.current, truck.worked) = (current, Seconds(1.0));
    }
    case
}

fn rerouted(case: &Case) -> Vec<bool> {
    let links = |streets: &mut dyn Iterator<Item = LinkId>| streets.collect_vec();
    let is_new = |(route, truck): (&Route, &Truck)| {
        links(&mut route.steps.iter().filter(|step| step.spray).map(|step| step.arc.link()))
            != links(&mut truck.current.iter().map(|arc| arc.link()))
    };
    case.solve().plan.routes.iter().zip(&case.problem.trucks).map(is_new).collect()
}

#[test]
fn a_re_plan_does_not_polish_the_routes_that_it_has_no_reason_to_touch() {
    let mut with_no_trouble = foolish_fleet("");
    with_no_trouble.problem.rules.reroute = Metres(2000.0);
    assert_eq!(rerouted(&with_no_trouble), [false; 3]);
    let mut case = foolish_fleet("BX<600");
    assert_eq!(rerouted(&case), [true, false, false]);
    case.problem.trucks[2].reroute = Some(Metres::ZERO);
    assert!(!rerouted(&case)[1] && rerouted(&case)[2]);
    case.problem.rules.reroute = Metres::ZERO;
    assert_eq!(rerouted(&case), [true; 3]);
}

/// A route that the search has taken up for an alert stays changed if it then saves more than its price.
#[test]
fn at_a_lower_price_an_alert_changes_only_routes_that_pay_for_it() {
    let mut case = foolish_fleet("BX<600");
    let with_one_new_route = case.solve().audit.figures.objective;
    case.problem.rules.reroute = Metres(2000.0);
    let further_routes = rerouted(&case).into_iter().filter(|&is_new| is_new).count() - 1;
    assert!(case.solve().audit.figures.objective + Metres(2000.0) * further_routes as f64 <= with_one_new_route);
}

#[test]
fn a_second_truck_is_rerouted_only_if_one_would_be_too_late() {
    let mut case = foolish_fleet("BX<70 DY<70");
    case.problem.rules.lateness_weight = 1000.0;
    assert_eq!((rerouted(&case), case.solve().audit.figures.lateness_penalty), (vec![true, true, false], Metres::ZERO));
    let relaxed = foolish_fleet("BX<600 DY<600");
    assert_eq!(rerouted(&relaxed).into_iter().filter(|&is_new| is_new).count(), 1);
}
