//! Files that are edited between restarts, with trucks on the road.

use jiff::tz::TimeZone;

use super::replanning::TWO_RINGS;
use super::*;
use crate::network::{Network, Turn};

/// AX is sprayed, and t1 is in the middle of XB.
fn under_way() -> Shift {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    shift.drive("t1", &[(0.0, 0.0), (300.0, 0.0)], Some(true));
    shift
}

#[test]
fn a_street_becomes_both_sides_and_either_again() {
    let mut shift = Shift::new(RING, "AX XY", &[2000.0]);
    shift.alert("a", "XY");
    let link = shift.map.arc("XY").link();
    let before = shift.dispatcher.district().problem.clone();
    shift.restart(|problem| {
        problem.demands.pop();
        problem.demands.extend([Direction::Forward, Direction::Backward].map(|side| Demand::routine(link, side)));
    });
    assert!(shift.route("t1").contains("XY*") && shift.route("t1").contains("YX*"), "{}", shift.route("t1"));
    assert_eq!(shift.outcome("a").streets.len(), 2);
    shift.restart(|problem| *problem = before);
    assert_eq!((shift.route("t1").matches('*').count(), shift.outcome("a").streets.len()), (2, 1));
}

#[test]
fn a_shorter_list_leaves_its_own_streets_and_those_of_open_alerts_and_a_longer_one_not_what_is_done() {
    let mut shift = under_way();
    shift.alert("a", "CY BE");
    let whole = shift.dispatcher.district().problem.demands.clone();
    shift.restart(|problem| drop(problem.demands.drain(1..5)));
    assert_eq!(shift.due(), "CY! DA BE!");
    assert!(!shift.route("t1").contains("YD*") && shift.outcome("a").verdict() == Verdict::Planned);
    shift.restart(|problem| problem.demands = whole);
    assert_eq!((shift.due().as_str(), shift.sprayed().as_str()), ("XB BC CY! YD DA BE!", "AX"));
}

#[test]
fn routes_in_force_obey_new_closures_and_turns_and_commands_are_kept_apart() {
    let mut shift = Shift::new(RING, "AX DA", &[2000.0]);
    assert_eq!(shift.route("t1"), "AX* XY YD DA*");
    let [ax, xy, be] = ["AX", "XY", "BE"].map(|street| shift.map.arc(street).link());
    shift.command(Command::Close { link: "BE".into() });
    shift.restart(|problem| problem.closed = vec![xy]);
    assert_eq!(shift.route("t1"), "AX* XB BC CY YD DA*");
    shift.restart(|problem| problem.closed.clear());
    assert_eq!(shift.dispatcher.status(shift.now).closed, [be]);

    let mut shift = Shift::new(RING, "AX DA", &[2000.0]);
    let turn = Turn { from: ax, via: shift.map.node('X'), to: xy };
    shift.restart(|problem| {
        problem.network =
            Arc::new(Network::new(problem.network.nodes().to_vec(), problem.network.links().to_vec(), [turn]))
    });
    assert_eq!(shift.route("t1"), "AX* XB BC CY YD DA*");
}

#[test]
fn a_truck_that_is_listed_again_and_a_new_one_both_get_work() {
    let mut shift = Shift::new(TWO_RINGS, "AB BC CD DA AP PQ QR RA", &[700.0, 500.0]);
    let mut trucks = shift.dispatcher.district().problem.trucks.clone();
    shift.restart(|problem| problem.trucks.truncate(1));
    assert_eq!((shift.truck("t2").state, shift.route("t2").contains('*')), (TruckState::Unlisted, false));
    trucks.push(Truck { id: "t3".into(), ..trucks[1].clone() });
    shift.restart(|problem| problem.trucks = trucks);
    assert!(["t2", "t3"].iter().all(|truck| shift.route(truck).contains('*')));
}

#[test]
fn a_truck_that_was_taken_out_stays_so_whatever_happens_to_the_list() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0; 2]);
    shift.command(Command::TakeOut { truck: "t2".into() });
    let trucks = shift.dispatcher.district().problem.trucks.clone();
    shift.restart(|problem| problem.trucks.truncate(1));
    shift.restart(|problem| problem.trucks = trucks);
    assert_eq!(shift.truck("t2").state, TruckState::TakenOut);
}

#[test]
fn a_fleet_with_no_list_gets_the_trucks_that_its_cycle_needs_though_an_alert_came_first() {
    let mut shift = Shift::with(TWO_RINGS, "AB BC CD DA AP PQ QR RA", &[], |problem, policy| {
        problem.rules.tank = Litres(650.0);
        policy.timetable = Some(Timetable::of_cycles(TimeZone::UTC, [jiff::civil::time(8, 1, 0, 0)]));
    });
    shift.alert("early", "AB");
    assert_eq!(shift.dispatcher.status(shift.now).trucks.len(), 1);
    shift.wait(70);
    let status = shift.dispatcher.status(shift.now);
    assert!(
        status.cycle == 1 && status.trucks.len() == 3 && status.due.iter().all(|due| due.obstacle.is_none()),
        "{status:?}"
    );
}

/// A side street cuts AX, XB and BC each in two, XY is gone, and the junctions come in another order.
const REFRESHED: &str = "E@700,0 D@0,400 Y@200,400 C@400,400 B@400,0 X@200,0 A@0,0 P@100,0 Q@350,0 R@400,200 S@500,200 \
    B-E D>A Y>D C>Y R>C B>R Q>B X>Q P>X A>P R-S";

#[test]
fn on_a_refreshed_map_the_record_the_alerts_the_closures_and_the_trucks_carry_on() {
    let mut shift = under_way();
    shift.alert("a", "BC");
    shift.command(Command::Close { link: "BE".into() });
    let before = shift.truck("t1");
    let services = shift.dispatcher.record(None).unwrap().services.len();
    shift.refresh_map(REFRESHED, "AP PX XQ QB BR RC CY YD DA");

    assert_eq!(shift.due(), "DA YD CY RC! BR! QB XQ");
    assert!(shift.route("t1").starts_with("XQ* QB* BR* RC*"), "{}", shift.route("t1"));
    assert!(shift.is_at("t1", 300.0, 0.0) && (shift.truck("t1").water - before.water).abs() < Litres(1.0));
    assert_eq!(shift.dispatcher.status(shift.now).closed, [shift.map.arc("BE").link()]);
    let record = &shift.dispatcher.record(None).unwrap().services;
    assert_eq!((record.len(), record[0].street.id(&shift.map.network)), (services, "AX"));

    shift.drive("t1", &[(300.0, 0.0), (400.0, 0.0), (400.0, 400.0), (300.0, 400.0)], Some(true));
    assert_eq!((shift.outcome("a").verdict(), shift.due().as_str()), (Verdict::Sprayed, "DA YD CY"));
}

#[test]
fn what_a_new_map_lacks_is_named_and_is_found_again_on_the_old_one() {
    let mut shift = under_way();
    shift.alert("a", "XY");
    shift.command(Command::Close { link: "XY".into() });
    shift.refresh_map(REFRESHED, "CY");
    assert_eq!((shift.outcome("a").verdict(), shift.outcome("a").is_final), (Verdict::NoStreet, false));
    for notice in ["link XY of alert a is not on the new map", "link XY, which a command had closed"] {
        assert!(shift.notices.iter().any(|said| said.starts_with(notice)), "{:?}", shift.notices);
    }
    shift.refresh_map(RING, WHOLE_RING);
    assert_eq!((shift.outcome("a").verdict(), shift.sprayed().as_str()), (Verdict::Closed, "AX"));
    assert_eq!(shift.due(), "XB BC CY YD DA XY!");
}
