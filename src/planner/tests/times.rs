//! Streets with their own speeds, junctions with waits, and trucks with their own pace.

use rand::SeedableRng;

use super::*;
use crate::network::{LinkId, NodeId};
use crate::units::Kmh;

#[test]
fn the_checker_adds_links_junctions_and_u_turns_at_the_trucks_own_pace() {
    let mut case = Case::new("A-B:1000 B-C:500", "A", "BC");
    let (times, map) = (&mut case.problem.times, &case.map);
    times.u_turn = Seconds(40.0);
    times.set_driving(map.arc("AB").link(), Some(Kmh(36.0)));
    // This also caps the speed of spraying.
    times.set_driving(map.arc("BC").link(), Some(Kmh(9.0)));
    // A truck neither waits to leave its depot nor to enter it.
    ['A', 'B'].into_iter().for_each(|node| times.set_delay(map.node(node), Seconds(15.0)));
    case.truck(0).time_factor = 2.0;
    let timetable = &case.solve().audit.timetables[0];
    let starts: Vec<f64> = timetable.passages.iter().map(|passage| passage.start.0 / 2.0).collect();
    assert_eq!((starts, timetable.home.0 / 2.0), (vec![0.0, 115.0, 355.0, 570.0], 670.0));
}

#[test]
fn an_alert_goes_to_the_truck_that_is_sooner_there_and_not_to_the_nearer() {
    let sprayers = |hinder: fn(&mut Case)| {
        let mut case = Case::new("A-B:500 B-C:100 C-D:700", "AD", "BC<90");
        case.problem.rules.lateness_weight = 1000.0;
        case.truck(0);
        case.truck(1);
        hinder(&mut case);
        case.sprayed(&case.solve()).iter().map(|route| !route.is_empty()).collect::<Vec<_>>()
    };
    assert_eq!(sprayers(|_| {}), [true, false]);
    assert_eq!(sprayers(|case| case.problem.times.set_driving(LinkId(0), Some(Kmh(10.0)))), [false, true]);
    assert_eq!(sprayers(|case| case.problem.times.set_delay(case.map.node('B'), Seconds(120.0))), [false, true]);
    assert_eq!(sprayers(|case| case.problem.trucks[0].time_factor = 3.0), [false, true]);
}

#[test]
fn a_u_turn_that_has_no_price_still_takes_its_time() {
    let mut case = Case::new("A-B:100", "A", "AB");
    case.problem.rules.until = Some(Seconds(60.0));
    assert_eq!(case.solve().audit.unserved, 0);
    case.problem.times.u_turn = Seconds(15.0);
    assert_eq!(case.solve().plan.unserved[0].reason, Reason::NoTime);
}

#[test]
fn the_search_and_the_checker_agree_on_when_every_truck_is_home_and_how_late_it_is() {
    let mut rng = search::Rng::seed_from_u64(1);
    for round in 0..40 {
        let mut case = Case::new(GRID, "AI", ALL_OF_GRID);
        let (Problem { network, times, rules, .. }, has_refills) = (&mut case.problem, round % 4 > 1);
        (rules.u_turn, times.u_turn) = (Metres([0.0, 70.0][round % 2]), Seconds(rng.random_range(0.0..60.0)));
        rules.tank = Litres(if has_refills { 200.0 } else { 10_000.0 });
        LinkId::all(network.links().len())
            .for_each(|link| times.set_driving(link, Some(Kmh(rng.random_range(5.0..50.0)))));
        NodeId::all(network.nodes().len()).for_each(|node| times.set_delay(node, Seconds(rng.random_range(0.0..30.0))));
        has_refills.then(|| case.water_point('E', 120.0));
        case.truck(0).time_factor = rng.random_range(0.7..1.5);
        case.truck(1).ready = Seconds(15.0);
        let model = case.model();
        let mut search = case.search(&model, &[]);
        search.go_to(&construction::construct(&model, &[], round as u64).valid.layout);
        let audit = check(&case.problem, &expansion::expand(&search.solution, |_| None));
        assert!(audit.faults.is_empty() && audit.unserved == 0 && (audit.refills > 0) == has_refills, "{audit:?}");
        assert!((search.objective() - audit.figures.objective.0).abs() < 0.01, "round {round}");
        for (vehicle, timetable) in model.vehicle_ids().zip(&audit.timetables) {
            let home = model.vehicles[vehicle].ready + search.solution.route(vehicle).duration(&model, vehicle);
            assert!((home - timetable.home.0).abs() < 0.01, "round {round}: {home} and {}", timetable.home);
        }
    }
}
