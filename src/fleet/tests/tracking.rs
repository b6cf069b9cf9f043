//! Faults that people have met with real trackers and map matchers.

use rand::{RngExt, SeedableRng};

use super::*;
use crate::network::{Datum, LonLat};

const TO_C: [(f64, f64); 3] = [(0.0, 0.0), (400.0, 0.0), (400.0, 400.0)];
/// Two one-way carriageways 18 m apart, and a service road 25 m beside the first.
const AVENUE: &str = "A@0,0 B@600,0 C@600,18 D@0,18 E@0,-25 F@600,-25 A>B B>C C>D D>A A-E E-F F-B";

#[test]
fn a_street_is_confirmed_by_the_spray_signal_and_inferred_without_one() {
    for (signal, expected) in [(Some(true), "AX XB"), (None, "AX? XB?"), (Some(false), "")] {
        let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
        shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0), (400.0, 150.0)], signal);
        assert_eq!(shift.sprayed(), expected);
    }
}

#[test]
fn one_fix_with_the_spray_off_denies_a_short_street_and_not_its_long_neighbours() {
    let map = "A@0,0 P@200,0 Q@224,0 B@400,0 C@400,400 A>P P>Q Q>B B>C C>A";
    for (signal, expected) in [(true, "AP PQ QB"), (false, "AP QB")] {
        let mut shift = Shift::new(map, "AP PQ QB BC", &[2000.0]);
        shift.drive("t1", &[(0.0, 0.0), (198.0, 0.0)], Some(true));
        shift.drive("t1", &[(198.0, 0.0), (211.0, 0.0)], Some(signal));
        shift.drive("t1", &[(211.0, 0.0), (400.0, 0.0), (400.0, 150.0)], Some(true));
        assert_eq!(shift.sprayed(), expected);
    }
}

#[test]
fn crossing_a_streets_junction_or_spraying_half_of_it_is_not_service_and_it_is_planned_again() {
    let mut shift = Shift::new(RING, "AX XB XY", &[2000.0]);
    shift.drive("t1", &[(0.0, 0.0), (300.0, 0.0)], Some(true));
    shift.drive("t1", &[(300.0, 0.0), (400.0, 0.0), (400.0, 380.0)], Some(false));
    assert_eq!(shift.sprayed(), "AX");
    assert!(shift.route("t1").contains("XB*") && shift.route("t1").matches('*').count() == 2, "{}", shift.route("t1"));
}

#[test]
fn fixes_nearer_the_opposite_carriageway_stay_on_the_one_that_runs_their_way() {
    let mut shift = Shift::new(AVENUE, "AB CD", &[2000.0]);
    shift.drive("t1", &[(0.0, 11.0), (595.0, 11.0)], Some(true));
    shift.wait(45);
    assert_eq!((shift.sprayed().as_str(), shift.replans.len()), ("AB", 1));
}

#[test]
fn the_route_is_overruled_when_the_truck_is_on_the_street_alongside() {
    let mut shift = Shift::new(AVENUE, "AB", &[2000.0]);
    shift.drive("t1", &[(0.0, 0.0), (0.0, -25.0), (580.0, -25.0)], Some(true));
    assert_eq!(
        (shift.sprayed().as_str(), shift.replans[1].causes[0].to_string()),
        ("", "truck t1 left its route".into())
    );
    assert!(shift.route("t1").starts_with("EF ") && shift.route("t1").contains("AB*"), "{}", shift.route("t1"));
}

#[test]
fn a_roundabout_is_matched_the_way_that_it_runs() {
    let drive = |way: &[(f64, f64)]| {
        let map = "A@0,0 W@200,0 S@215,-15 E@230,0 N@215,15 B@430,0 A-W W>S S>E E>N N>W E-B";
        let mut shift = Shift::new(map, "AW EB WS SE EN NW", &[2000.0]);
        shift.drive("t1", way, Some(true));
        shift.wait(45);
        [shift.sprayed(), shift.unproved()]
    };
    assert_eq!(drive(&[(0.0, 0.0), (200.0, 0.0), (215.0, -15.0), (230.0, 0.0), (425.0, 0.0)]), ["AW WS SE EB", ""]);
    // Fixes that cut straight across the middle leave too little time for the way round, so not all of it is proved.
    assert_eq!(drive(&[(0.0, 0.0), (425.0, 0.0)]), ["AW WS EB", "SE"]);
}

#[test]
fn a_street_driven_twice_is_credited_on_the_pass_that_sprays_it() {
    let mut shift = Shift::with("A@0,0 B@300,0 A-B", "AB", &[2000.0], |problem, _| {
        problem.demands[0].direction = Direction::Backward
    });
    assert_eq!(shift.route("t1"), "AB BA*");
    shift.drive("t1", &[(0.0, 0.0), (300.0, 0.0), (250.0, 0.0)], None);
    assert_eq!(shift.sprayed(), "");
    shift.drive("t1", &[(250.0, 0.0), (0.0, 0.0)], None);
    shift.wait(35);
    assert_eq!((shift.sprayed().as_str(), shift.truck("t1").state), ("BA?", TruckState::Refilling));
}

#[test]
fn a_parked_truck_that_jitters_earns_nothing_and_stays_put() {
    for seed in 1..=8 {
        let mut shift =
            Shift::new("A@0,0 B@300,0 C@360,0 D@360,60 E@300,60 A-B B>C C>D D>E E>B", "BC CD DE EB", &[2000.0]);
        shift.drive("t1", &[(0.0, 0.0), (300.0, 0.0)], None);
        let mut rng = rand::rngs::Xoshiro256PlusPlus::seed_from_u64(seed);
        for _ in 0..600 {
            shift.wait(3);
            let [east, north] = [(); 2].map(|()| 8.0 * rng.sample::<f64, _>(rand_distr::StandardNormal));
            shift.send("t1", &shift.position(300.0 + east, north)).unwrap();
        }
        assert_eq!((shift.sprayed().as_str(), shift.is_at("t1", 300.0, 0.0), shift.routes.len()), ("", true, 1));
        assert_eq!(shift.truck("t1").state, TruckState::Stalled);
        assert!(shift.truck("t1").water > Litres(1975.0));
    }
}

#[test]
fn a_truck_that_crawls_into_a_wrong_street_is_routed_on_from_that_street_the_way_that_it_faces() {
    let map = "A@0,0 B@400,0 C@800,0 N@400,300 A-B B-C B-N N-C";
    for (seed, metres_a_fix) in (1..=12).zip([0.7, 2.0, 5.0].into_iter().cycle()) {
        let mut shift = Shift::new(map, "AB BC", &[2000.0]);
        shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0)], None);
        let mut rng = rand::rngs::Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut north = 0.0;
        while north < 150.0 {
            north += metres_a_fix;
            shift.wait(5);
            let [east_error, north_error] = [(); 2].map(|()| 8.0 * rng.sample::<f64, _>(rand_distr::StandardNormal));
            shift.send("t1", &shift.position(400.0 + east_error, north + north_error)).unwrap();
        }
        shift.command(Command::TakeOut { truck: "t1".into() });
        shift.stand("t1", (400.0, 150.0), 30);
        assert!(shift.route("t1").starts_with("BN "), "seed {seed}: {}", shift.route("t1"));
    }
}

#[test]
fn fixes_a_minute_apart_prove_the_streets_between_and_a_longer_gap_does_not() {
    for (kept, expected) in [(&[12, 24, 36, 48, 58][..], "AX XB BC"), (&[12, 15, 45, 58], "AX")] {
        let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
        shift.send("t1", &Position { spraying: Some(true), ..shift.position(0.0, 0.0) }).unwrap();
        for (number, fix) in (1..).zip(shift.fixes(&TO_C, Some(true))) {
            shift.wait(5);
            kept.contains(&number).then(|| shift.send("t1", &fix).unwrap());
        }
        shift.wait(240);
        assert_eq!((shift.sprayed().as_str(), shift.is_at("t1", 400.0, 400.0)), (expected, true));
        assert!((shift.truck("t1").water - Litres(1600.0)).abs() < Litres(20.0), "{}", shift.truck("t1").water);
    }
}

#[test]
fn what_a_truck_sprayed_before_its_first_fix_is_charged_to_its_tank() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    shift.wait(200);
    shift.drive("t1", &[(400.0, 150.0), (400.0, 200.0)], Some(true));
    assert!((shift.truck("t1").water - Litres(1700.0)).abs() < Litres(20.0), "{}", shift.truck("t1").water);
}

#[test]
fn a_truck_that_turns_up_where_it_vanished_is_charged_for_a_loop_that_it_had_time_for() {
    for (gap, expected) in [(280, 1610.0), (110, 1990.0)] {
        let map = "A@0,0 P@400,0 Q@600,0 R@600,200 S@400,200 A-P P>Q Q>R R>S S>P";
        let mut shift = Shift::new(map, "PQ QR RS SP", &[2000.0]);
        shift.drive("t1", &[(0.0, 0.0), (420.0, 0.0)], None);
        shift.wait(gap);
        shift.stand("t1", (400.0, 20.0), 5);
        // The fix that ends a gap waits for a moment, in case a backlog follows it.
        shift.wait(2);
        assert!((shift.truck("t1").water - Litres(expected)).abs() < Litres(25.0), "{}", shift.truck("t1").water);
    }
}

#[test]
fn each_bad_fix_is_dropped_for_its_reason_and_blocks_no_good_one() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    shift.drive("t1", &[(0.0, 0.0), (50.0, 0.0)], None);
    for (step, reason) in (1..).zip(BadFix::ALL) {
        let east = 50.0 + 15.0 * f64::from(step);
        let repeated = shift.position(35.0 + 15.0 * f64::from(step), 0.0);
        shift.wait(5);
        let here = shift.position(east, 0.0);
        let bad = match reason {
            BadFix::NullIsland => Position { place: LonLat { lon: 0.0001, lat: -0.0002 }, ..here },
            BadFix::OutsideDistrict => Position { place: LonLat { lon: -here.place.lon, ..here.place }, ..here },
            BadFix::ImpossibleSpeed => shift.position(east, 1500.0),
            BadFix::Duplicate => repeated,
            BadFix::FutureDate => Position { time: Some(shift.now + Seconds(1e8)), ..here },
            BadFix::TooOld => Position { time: Some(Time(0.0)), ..here },
        };
        assert_eq!(shift.send("t1", &bad), Err(Refusal::BadFix(reason)));
        assert_eq!(shift.send("t1", &shift.position(east, 0.0)), Ok(()));
    }
    assert!(shift.is_at("t1", 140.0, 0.0));
    assert_eq!(shift.dispatcher.status(shift.now).dropped_fixes.into_values().collect_vec(), [1; 6]);
}

#[test]
fn a_wrong_first_fix_does_not_make_the_right_ones_impossible() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    shift.send("t1", &shift.position(1500.0, 1500.0)).unwrap();
    shift.drive("t1", &[(0.0, 0.0), (300.0, 0.0)], Some(true));
    assert_eq!(shift.sprayed(), "AX");
}

#[test]
fn dates_1024_weeks_early_are_mended_and_the_tracker_is_named_once() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    for fix in shift.fixes(&TO_C, Some(true)) {
        shift.wait(5);
        shift.send("t1", &Position { time: fix.time.map(|time| time - Seconds(1024.0 * 604_800.0)), ..fix }).unwrap();
    }
    assert!(
        shift.sprayed().starts_with("AX XB")
            && shift.now - shift.dispatcher.record(None).unwrap().services[0].time < Seconds(300.0)
    );
    assert!(matches!(&shift.notices[..], [notice] if notice.contains("truck t1 dates its fixes 1,024 weeks early")));
}

#[test]
fn a_late_backlog_proves_past_spraying_and_never_moves_the_truck_back() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    let mut fixes = shift.fixes(&[(0.0, 0.0), (400.0, 0.0), (400.0, 200.0)], Some(true));
    shift.wait(5 * fixes.len() as u32);
    shift.send("t1", &fixes.pop().unwrap()).unwrap();
    for fix in fixes.iter().rev() {
        shift.send("t1", fix).unwrap();
        assert!(shift.is_at("t1", 400.0, 200.0));
    }
    shift.wait(150);
    assert_eq!((shift.sprayed().as_str(), shift.replans.len()), ("AX XB", 1));
}

#[test]
fn the_backlog_of_a_short_gap_charges_the_tank_once_for_what_it_shows() {
    let side_street = [(400.0, 0.0), (510.0, 0.0), (400.0, 0.0), (400.0, 28.0)];
    for way in [&side_street[..], &[(400.0, 0.0), (400.0, 248.0)]] {
        let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
        shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0)], Some(true));
        let fixes = shift.fixes(way, Some(true));
        shift.wait(5 * fixes.len() as u32);
        fixes.iter().rev().for_each(|fix| shift.send("t1", fix).unwrap());
        shift.wait(90);
        let used = Litres(2000.0) - shift.truck("t1").water;
        let truly = Litres((400.0 + 248.0) / 2.0);
        assert!((used - truly).abs() < Litres(25.0), "{used} for {truly}");
    }
}

#[test]
fn shifted_coordinates_work_with_their_datum_and_bring_a_warning_without_it() {
    for (declared, is_all_sprayed, warnings) in [(Datum::Gcj02, true, 0), (Datum::Wgs84, false, 1)] {
        let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
        let lap = [(400.0, 0.0), (400.0, 400.0), (0.0, 400.0), (0.0, 0.0)];
        for fix in shift.fixes(&[&[(0.0, 0.0)], &lap[..], &lap[..2]].concat(), Some(true)) {
            shift.wait(5);
            shift.send("t1", &Position { place: Datum::Gcj02.express(fix.place), datum: declared, ..fix }).unwrap();
        }
        assert_eq!(shift.sprayed().split_whitespace().count() == 6, is_all_sprayed);
        assert_eq!(shift.notices.iter().filter(|notice| notice.ends_with("set the datum to gcj02")).count(), warnings);
    }
}
