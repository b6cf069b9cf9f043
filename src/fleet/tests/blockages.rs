//! The way out of a street that a driver has found blocked, and what a closure would cut off.

use super::*;

/// Two-way streets round a block.
const BLOCK: &str = "A@0,0 B@400,0 C@400,400 D@0,400 A-B B-C C-D D-A";

fn blocked(link: &str) -> DriverReport {
    DriverReport::Blocked { link: link.into() }
}

/// The truck is to spray AB, BC and CD in this direction, and stands in the middle of BC.
fn in_mid_block() -> Shift {
    let mut shift = Shift::with(BLOCK, "AB BC CD", &[2000.0], |problem, _| {
        problem.demands.iter_mut().for_each(|demand| demand.direction = Direction::Forward);
    });
    shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0), (400.0, 200.0)], Some(true));
    shift.stand("t1", (400.0, 200.0), 30);
    shift
}

#[test]
fn a_truck_turns_round_in_the_blocked_street_and_gets_one_route_for_that() {
    let mut shift = in_mid_block();
    shift.report(blocked("BC"), (400.0, 200.0)).unwrap();
    assert_eq!(shift.route("t1"), "CB BA AD DC CD* DA");
    assert_eq!(shift.routes.last().unwrap().legs[0].way_out, Some(WayOut::Back));
    let routes = shift.routes.len();
    shift.stand("t1", (400.0, 200.0), 90);
    shift.drive("t1", &[(400.0, 200.0), (400.0, 0.0), (0.0, 0.0), (0.0, 400.0), (400.0, 400.0)], Some(false));
    shift.drive("t1", &[(400.0, 400.0), (0.0, 400.0), (0.0, 300.0)], Some(true));
    shift.wait(60);
    assert_eq!((shift.routes.len(), shift.sprayed().as_str()), (routes, "AB CD"));
}

#[test]
fn another_plan_and_a_restart_keep_the_way_out() {
    let mut shift = in_mid_block();
    shift.report(blocked("BC"), (400.0, 200.0)).unwrap();
    shift.restart(|_| {});
    shift.alert("a", "DA");
    assert!(shift.route("t1").starts_with("CB BA "), "{}", shift.route("t1"));
    shift.drive("t1", &[(400.0, 200.0), (400.0, 100.0)], Some(false));
    shift.command(Command::Dismiss { alert: "a".into() });
    assert!(shift.route("t1").starts_with("CB BA "), "{}", shift.route("t1"));
}

#[test]
fn a_report_is_taken_back_by_its_own_truck_and_the_street_is_sprayed_after_all() {
    let mut shift = in_mid_block();
    let unblocked = || DriverReport::Unblocked { link: "BC".into() };
    assert_eq!(shift.report(unblocked(), (400.0, 200.0)), Err(Refusal::NotBlocked("BC".into())));
    shift.report(blocked("BC"), (400.0, 200.0)).unwrap();
    assert_eq!(shift.dispatcher.driver_view("t1", shift.now).unwrap().blockages.len(), 1);
    shift.report(unblocked(), (400.0, 200.0)).unwrap();
    let route = shift.route("t1");
    assert!(route.starts_with("BC") && route.contains("BC*") && route.contains("CD*"), "{route}");
    assert!(shift.routes.last().unwrap().legs.iter().all(|leg| leg.way_out.is_none()));
    assert_eq!(shift.dispatcher.status(shift.now).closed, []);
}

#[test]
fn a_truck_reverses_out_of_one_way_streets_as_far_as_the_first_junction_with_a_way_home() {
    for link in ["BC", "CY"] {
        let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
        shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0), (400.0, 300.0)], Some(true));
        shift.stand("t1", (400.0, 300.0), 30);
        shift.report(blocked(link), (400.0, 300.0)).unwrap();
        assert_eq!(shift.route("t1"), "CB BX XY YD* DA*", "{link}");
        shift.drive("t1", &[(400.0, 300.0), (400.0, 0.0), (200.0, 0.0), (200.0, 400.0)], Some(false));
        shift.drive("t1", &[(200.0, 400.0), (0.0, 400.0), (0.0, 200.0)], Some(true));
        assert_eq!((shift.truck("t1").state, shift.sprayed().as_str()), (TruckState::Working, "AX XB YD"), "{link}");
    }
}

#[test]
fn a_closure_says_which_streets_and_depots_it_would_cut_off() {
    let shift = Shift::new(&format!("{BLOCK} E@700,0 F@900,0 B-E E-F"), "AB", &[2000.0]);
    let link = |street| shift.map.arc(street).link();
    let cut_off = |closing, already: &[&'static str]| {
        let already = already.iter().copied().map(link).collect();
        let CutOff { links, depots } = CutOff::by(&[link(closing)], &already, shift.dispatcher.district());
        (links.iter().map(|link| shift.map.format_arcs([link.arc(true)])).join(" "), depots.join(" "))
    };
    assert_eq!(cut_off("AB", &[]), (String::new(), String::new()));
    assert_eq!(cut_off("BE", &[]), ("EF".into(), String::new()));
    assert_eq!(cut_off("AB", &["DA"]), ("BC CD BE EF".into(), "A".into()));
}
