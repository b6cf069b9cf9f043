//! Refills on the way. The ring takes 800 l, and the tank holds 500.

use super::*;
use crate::planner::WaterPoint;

const TO_C: [(f64, f64); 3] = [(0.0, 0.0), (400.0, 0.0), (400.0, 400.0)];
const C: (f64, f64) = (400.0, 400.0);

/// Each of `junctions` has a water point that takes ten minutes.
fn with_water_at(junctions: &str) -> Shift {
    Shift::with(RING, WHOLE_RING, &[500.0], |problem, _| {
        let point = |id: char| {
            let node = crate::network::NodeId::new(
                problem.network.nodes().iter().position(|node| node.id == id.to_string()).unwrap(),
            );
            WaterPoint::at(node, id.into(), Seconds(600.0))
        };
        problem.water_points = junctions.chars().map(point).collect();
        problem.rules.refill_cost = Metres(500.0);
    })
}

fn stand_with_gauge(shift: &mut Shift, (east, north): (f64, f64), readings: impl IntoIterator<Item = u32>) {
    for litres in readings {
        shift.wait(10);
        shift.send("t1", &Position { water: Some(Litres(litres.into())), ..shift.position(east, north) }).unwrap();
    }
}

#[test]
fn standing_at_the_planned_water_point_is_a_refill_and_neither_a_stall_nor_a_delay() {
    let mut shift = with_water_at("C");
    assert_eq!(shift.route("t1"), "AX* XB* BC* +CY* YD* DA*");
    let finishes = shift.truck("t1").finishes.unwrap();
    shift.drive("t1", &TO_C, Some(true));
    shift.stand("t1", C, 400);
    let truck = shift.truck("t1");
    assert!(truck.state == TruckState::Refilling && truck.water < Litres(120.0), "{truck:?}");
    assert!((truck.finishes.unwrap() - finishes).abs() < Seconds(30.0), "{truck:?}");
    shift.stand("t1", C, 200);
    assert_eq!(shift.truck("t1").water.0.round(), 500.0);
    shift.drive("t1", &[C, (0.0, 400.0), (0.0, 0.0)], Some(true));
    shift.stand("t1", (0.0, 0.0), 90);
    assert_eq!((shift.sprayed().as_str(), shift.replans.len()), (WHOLE_RING, 1));
}

#[test]
fn a_tracker_that_is_off_during_the_refill_is_not_silent() {
    let mut shift = with_water_at("C");
    shift.drive("t1", &TO_C, Some(true));
    shift.wait(590);
    assert_eq!(shift.truck("t1").state, TruckState::Working);
    shift.stand("t1", C, 10);
    assert_eq!((shift.truck("t1").water, shift.replans.len()), (Litres(500.0), 1));
}

#[test]
fn a_refill_during_an_outage_is_seen_in_the_backlog_that_follows_it() {
    let mut shift = with_water_at("C");
    shift.drive("t1", &TO_C, Some(true));
    let mut backlog = Vec::new();
    for _ in 0..120 {
        shift.wait(5);
        backlog.push(shift.position(C.0, C.1));
    }
    let onward = shift.fixes(&[C, (300.0, 400.0)], Some(true));
    shift.wait(5 * onward.len() as u32);
    backlog.extend(onward);
    backlog.iter().rev().for_each(|fix| shift.send("t1", fix).unwrap());
    shift.wait(5);
    assert!((shift.truck("t1").water - Litres(450.0)).abs() < Litres(10.0), "{}", shift.truck("t1").water);
}

#[test]
fn a_driver_who_drives_past_the_refill_is_planned_with_the_water_that_is_left() {
    let mut shift = with_water_at("C");
    assert_eq!(shift.route("t1"), "AX* XB* BC* +CY* YD* DA*");
    shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0), C, (300.0, 400.0)], Some(true));
    assert_eq!(shift.last_cause(), "truck t1 is low on water");
    assert_eq!(shift.route("t1"), "CY* YX XB BC +CY YD* DA*");
}

#[test]
fn a_refill_elsewhere_is_seen_from_the_standing_but_makes_the_planned_one_needless_only_on_the_drivers_word() {
    let mut shift = Shift::with(RING, "AX XB BC CY", &[450.0], |problem, _| {
        problem.water_points = with_water_at("XC").dispatcher.district().problem.water_points.clone();
        (problem.water_points[0].fill_time, problem.rules.refill_cost) = (Seconds(610.0), Metres(500.0));
    });
    assert_eq!(shift.route("t1"), "AX* XB* BC* +CY* YD DA");
    shift.drive("t1", &[(0.0, 0.0), (200.0, 0.0)], Some(true));
    shift.stand("t1", (200.0, 0.0), 600);
    // The planned refill stays, because the driver may only have had lunch there.
    assert_eq!((shift.truck("t1").water.0.round(), shift.truck("t1").refills.len()), (450.0, 1));
    let position = shift.position(200.0, 0.0);
    shift.dispatcher.handle_report("t1", &DriverReport::Refilled { water: None }, &position, shift.now).unwrap();
    shift.wait(10);
    assert_eq!(shift.last_cause(), "truck t1 refilled out of turn");
    assert!(shift.route("t1").ends_with("XB* BC* CY* YD DA"), "{}", shift.route("t1"));
}

#[test]
fn a_gauge_shows_a_refill_where_no_water_point_is_listed_and_denies_one_where_it_is() {
    let mut shift = with_water_at("C");
    shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0), (400.0, 250.0)], Some(true));
    stand_with_gauge(&mut shift, (400.0, 250.0), (175..=500).step_by(5));
    shift.wait(10);
    assert_eq!(shift.last_cause(), "truck t1 refilled out of turn");
    assert!(
        !shift.route("t1").contains('+') && shift.truck("t1").state != TruckState::Stalled,
        "{}",
        shift.route("t1")
    );

    let mut shift = with_water_at("C");
    shift.drive("t1", &TO_C, Some(true));
    stand_with_gauge(&mut shift, C, [100; 100]);
    assert_eq!((shift.truck("t1").water, shift.truck("t1").state), (Litres(100.0), TruckState::Stalled));
}

#[test]
fn a_water_point_that_is_out_of_use_is_planned_round_through_a_restart() {
    let mut shift = with_water_at("CE");
    shift.command(Command::CloseWaterPoint { id: "C".into() });
    assert!(shift.route("t1").contains("BE +EB"), "{}", shift.route("t1"));
    shift.restart(|problem| problem.water_points.reverse());
    let refills = shift.truck("t1").refills;
    assert!(!refills.is_empty() && refills.iter().all(|(point, _)| point.index() == 0), "{refills:?}");
    shift.command(Command::OpenWaterPoint { id: "C".into() });
    assert_eq!(shift.route("t1"), "AX* XB* BC* +CY* YD* DA*");
    let unknown = shift.dispatcher.handle_command(&Command::CloseWaterPoint { id: "Z".into() }, shift.now);
    assert_eq!(unknown, Err(Refusal::UnknownWaterPoint("Z".into())));
}

#[test]
fn a_depot_has_no_water_unless_it_is_listed() {
    for (junctions, water) in [("C", 100.0), ("AC", 500.0)] {
        let mut shift = with_water_at(junctions);
        shift.drive("t1", &TO_C, Some(true));
        shift.stand("t1", C, 600);
        shift.drive("t1", &[C, (0.0, 400.0), (0.0, 0.0)], Some(true));
        shift.stand("t1", (0.0, 0.0), 2400);
        assert!((shift.truck("t1").water - Litres(water)).abs() < Litres(15.0), "{:?}", shift.truck("t1"));
    }
}

#[test]
fn a_driver_who_only_rested_at_the_hydrant_is_sent_back_once_the_spray_stays_off() {
    let mut shift = with_water_at("C");
    shift.drive("t1", &TO_C, Some(true));
    shift.stand("t1", C, 600);
    shift.drive("t1", &[C, (0.0, 400.0), (0.0, 250.0)], Some(false));
    assert_eq!((shift.truck("t1").water, shift.truck("t1").refills.len()), (Litres::ZERO, 1));
}

#[test]
fn a_truck_that_sprays_its_way_slowly_past_the_hydrant_is_not_refilling() {
    let mut shift = with_water_at("C");
    shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0), (400.0, 380.0)], Some(true));
    for north in 380..400 {
        shift.wait(5);
        shift.send("t1", &Position { spraying: Some(true), ..shift.position(400.0, north.into()) }).unwrap();
        assert_eq!(shift.truck("t1").state, TruckState::Working);
    }
}

#[test]
fn a_truck_that_loses_its_hydrant_at_the_last_moment_drives_on_with_the_spray_off() {
    let mut shift = with_water_at("CE");
    shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0), (400.0, 380.0)], Some(true));
    stand_with_gauge(&mut shift, (400.0, 380.0), [60]);
    shift.command(Command::CloseWaterPoint { id: "C".into() });
    assert!(shift.route("t1").starts_with("BC* CY YX XB BE +EB"), "{}", shift.route("t1"));
}

#[test]
fn a_refill_that_is_finished_in_a_break_counts() {
    let mut shift = with_water_at("C");
    let [from, to] = [7, 27].map(|minute| jiff::civil::time(8, minute, 0, 0));
    let timetable = Timetable::of_cycles(jiff::tz::TimeZone::UTC, Vec::<CycleTimes>::new());
    shift.policy.timetable = Some(Timetable { pauses: vec![Period { from, to }], ..timetable });
    shift.restart_with(&Edits::None, |_| {});
    shift.drive("t1", &TO_C, Some(true));
    shift.stand("t1", C, 1330);
    shift.drive("t1", &[C, (200.0, 400.0)], Some(true));
    assert!(shift.truck("t1").water > Litres(380.0) && shift.replans.len() == 2, "{:?}", shift.truck("t1"));
}

#[test]
fn a_driver_who_keeps_driving_past_the_hydrant_has_filled_up_unseen() {
    let mut shift = with_water_at("C");
    shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0), C, (200.0, 400.0)], Some(true));
    let round_the_block = [(200.0, 400.0), (200.0, 0.0), (400.0, 0.0), C, (200.0, 400.0)];
    let laps = (1..=5).find(|_| {
        shift.drive("t1", &round_the_block, None);
        shift.truck("t1").water > Litres(300.0)
    });
    assert!(laps.is_some_and(|laps| laps >= 2), "{laps:?}");
    assert!(!shift.route("t1").contains('+') && shift.route("t1").contains("DA*"), "{}", shift.route("t1"));
}

#[test]
fn a_route_that_is_made_during_a_long_refill_does_not_date_the_street_under_the_truck_in_the_future() {
    let mut shift = with_water_at("BC");
    shift.drive("t1", &[(0.0, 0.0), (390.0, 0.0)], Some(true));
    stand_with_gauge(&mut shift, (390.0, 0.0), (300..380).step_by(10));
    shift.alert("a", "BE");
    let order = shift.dispatcher.route_of("t1").unwrap();
    assert_eq!(shift.map.format_arcs([order.legs[0].arc]), "XB");
    assert!(order.legs[0].enter <= shift.now, "{:?}", order.legs[0]);
    assert!(order.legs[1].enter > shift.now + Seconds(300.0), "{:?}", order.legs[1]);
}
