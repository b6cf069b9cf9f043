//! Trucks that stand, crawl, park out of place or keep an old route.

use super::replanning::{TWO_RINGS, two_trucks};
use super::*;

const LAP: [(f64, f64); 5] = [(0.0, 0.0), (400.0, 0.0), (400.0, 400.0), (0.0, 400.0), (0.0, 0.0)];

/// t1 has the east ring, and t2 is parked with a full tank and nothing to do.
fn one_at_work() -> Shift {
    let shift = Shift::new(TWO_RINGS, "AB BC CD DA", &[2000.0, 1500.0]);
    assert_eq!([shift.route("t1"), shift.route("t2")], ["AB* BC* CD* DA*", ""]);
    shift
}

#[test]
fn a_truck_that_stands_or_crawls_loses_its_urgent_streets_then_the_rest_and_gets_work_when_it_moves() {
    for metres_a_fix in [0.0, 1.5] {
        let mut shift = one_at_work();
        shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0), (400.0, 10.0)], Some(true));
        shift.raise(&Alert { window: Some(Seconds(3600.0)), ..shift.alert_on("a", "CD", 1.0) });
        let mut north = 10.0;
        let mut linger = |shift: &mut Shift, seconds: u32| {
            for _ in 0..seconds / 5 {
                north += metres_a_fix;
                shift.send("t2", &shift.position(0.0, 0.0)).unwrap();
                shift.stand("t1", (400.0, north), 5);
            }
            north
        };
        linger(&mut shift, 330);
        assert_eq!(
            (shift.truck("t1").state, shift.outcome("a").streets[0].truck.as_deref()),
            (TruckState::Stalled, Some("t2"))
        );
        assert_eq!([shift.route("t2"), shift.route("t1")].map(|route| route.matches('*').count()), [1, 2]);

        shift.command(Command::TakeOut { truck: "t2".into() });
        let north = linger(&mut shift, 840);
        shift.command(Command::BringBack { truck: "t2".into() });
        linger(&mut shift, 60);
        assert!(!shift.route("t1").contains('*') && shift.route("t2").contains("DA*"), "{}", shift.route("t1"));

        shift.drive("t1", &[(400.0, north), (400.0, 400.0), (220.0, 400.0)], Some(false));
        assert_eq!(shift.truck("t1").state, TruckState::Working);
        assert!(shift.replans.iter().any(|plan| plan.causes.contains(&Cause::Back("t1".into()))));
    }
}

#[test]
fn what_an_empty_tank_left_is_planned_when_the_gauge_rises() {
    let mut shift = Shift::new(RING, "", &[8000.0]);
    let report = |shift: &mut Shift, litres| {
        shift.wait(10);
        shift.send("t1", &Position { water: Some(Litres(litres)), ..shift.position(0.0, 0.0) }).unwrap();
        shift.wait(6);
    };
    report(&mut shift, 0.0);
    shift.alert("a", "BC");
    report(&mut shift, 0.0);
    assert_eq!((shift.outcome("a").verdict(), shift.route("t1")), (Verdict::NoWater, String::new()));
    report(&mut shift, 8000.0);
    assert_eq!((shift.outcome("a").verdict(), shift.route("t1").contains("BC*")), (Verdict::Planned, true));
}

#[test]
fn a_trip_that_ends_in_the_yard_with_streets_left_is_taken_off_the_terminal() {
    let mut shift = Shift::new("A@0,0 B@400,0 C@400,400 A-B B>C C>A", "AB BC CA", &[2000.0]);
    shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0)], Some(true));
    shift.drive("t1", &[(400.0, 0.0), (0.0, 0.0), (-60.0, -60.0)], Some(false));
    shift.stand("t1", (-60.0, -60.0), 90);
    assert_eq!(shift.truck("t1").state, TruckState::Refilling);
    let is_called_off = |route: &RouteOrder| route.legs.is_empty() && route.causes == [Cause::TripOver];
    let sent = shift.routes.iter().map(|route| (route.legs.len(), &route.causes)).collect_vec();
    assert!(shift.routes.iter().any(is_called_off), "{sent:?}");
}

#[test]
fn a_truck_that_parks_anywhere_in_the_yard_is_home_and_refills() {
    for parking in [(90.0, 0.0), (-60.0, -60.0)] {
        let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
        shift.drive("t1", &LAP, Some(true));
        shift.drive("t1", &[(0.0, 0.0), parking], Some(false));
        shift.stand("t1", parking, 90);
        assert_eq!(shift.truck("t1").state, TruckState::Refilling);
        shift.stand("t1", parking, 1800);
        assert_eq!(
            (shift.truck("t1").state, shift.truck("t1").water, shift.routes.len()),
            (TruckState::Parked, Litres(2000.0), 1)
        );
    }
}

#[test]
fn a_silent_truck_that_wakes_in_a_yard_off_the_map_is_home_and_is_sent_on_no_dry_lap() {
    let (mut shift, east, west) = two_trucks([1500.0; 2]);
    shift.drive(west, &[(0.0, 0.0), (-400.0, 0.0), (-400.0, -100.0)], Some(true));
    shift.drive(east, &LAP, Some(true));
    assert_eq!(shift.truck(west).state, TruckState::Silent);
    shift.stand(west, (60.0, -60.0), 90);
    assert_eq!(shift.truck(west).state, TruckState::Refilling);
    let route = shift.route(west);
    assert!(!route.starts_with("AP") || route.contains('*'), "{route}");
}

#[test]
fn an_idle_truck_is_sent_when_an_alert_would_be_late_and_not_otherwise() {
    for (window, truck) in [(1800.0, "t1"), (240.0, "t2")] {
        let mut shift = one_at_work();
        shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0), (400.0, 30.0)], Some(true));
        shift.raise(&Alert { window: Some(Seconds(window)), ..shift.alert_on("a", "PQ", 1.0) });
        let outcome = shift.outcome("a");
        assert_eq!(
            (outcome.revision, outcome.verdict(), outcome.streets[0].truck.as_deref()),
            (1, Verdict::Planned, Some(truck))
        );
    }
}

#[test]
fn old_fixes_are_read_in_their_own_time_before_anything_is_planned() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    shift.dispatcher.fall_behind();
    shift.raise(&Alert { time: Some(shift.now + Seconds(3000.0)), ..shift.alert_on("a", "BE", 1.0) });
    assert_eq!(shift.outcome("a").verdict(), Verdict::Pending);
    assert_eq!(shift.dispatcher.handle_command(&Command::StartCycle, shift.now), Err(Refusal::CatchingUp));
    shift.drive("t1", &LAP, Some(true));
    shift.stand("t1", (0.0, 0.0), 2500);
    assert_eq!((shift.routes.len(), shift.outcomes.len()), (1, 1));
    shift.dispatcher.catch_up(shift.now);
    shift.carry_out();
    assert_eq!((shift.route("t1").matches('*').count(), shift.outcome("a").verdict()), (1, Verdict::Planned));
    assert_eq!(shift.truck("t1").water, Litres(2000.0));
}

#[test]
fn a_terminal_that_asks_after_its_trip_gets_an_empty_route() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    shift.drive("t1", &LAP, Some(true));
    shift.wait(60);
    for _ in 0..2 {
        shift.dispatcher.handle_sync("t1", shift.now).unwrap();
        shift.carry_out();
    }
    assert!(
        shift.route("t1").is_empty()
            && shift.routes[1].version > shift.routes[0].version
            && shift.routes[1] == shift.routes[2]
    );
}

#[test]
fn after_a_day_on_which_nobody_drove_a_sync_and_a_cycle_each_bring_a_fresh_route() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    for is_cycle in [false, true] {
        shift.wait(86_400);
        let sent = shift.routes.len();
        if is_cycle {
            shift.command(Command::StartCycle);
        } else {
            shift.dispatcher.handle_sync("t1", shift.now).unwrap();
            shift.carry_out();
        }
        let route = &shift.routes[sent];
        assert!(route.expires > shift.now && (route.legs[0].enter - shift.now).abs() < Seconds(5.0), "{route:?}");
        assert_eq!(shift.route("t1"), "AX* XB* BC* CY* YD* DA*");
    }
}

#[test]
fn a_new_route_begins_at_or_behind_a_truck_that_stands_short_of_a_junction() {
    // The fixes may as well put it a little past the junction.
    for seen_at in [(392.0, 0.0), (400.0, 6.0), (400.0, 18.0)] {
        let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
        shift.drive("t1", &[(0.0, 0.0), (392.0, 0.0), seen_at], Some(true));
        shift.stand("t1", seen_at, 120);
        shift.alert("a", "XY");
        assert!(shift.routes.len() == 2 && shift.route("t1").starts_with("XB"), "{}", shift.route("t1"));
    }
}

#[test]
fn heartbeats_with_the_last_fixs_time_count_as_heard() {
    let (mut shift, east, west) = two_trucks([1500.0; 2]);
    shift.drive(west, &[(0.0, 0.0), (-300.0, 0.0)], Some(true));
    let heartbeat = shift.position(-300.0, 0.0);
    for _ in 0..10 {
        shift.stand(east, (0.0, 0.0), 60);
        assert_eq!(shift.send(west, &heartbeat), Err(Refusal::BadFix(BadFix::Duplicate)));
    }
    assert_eq!((shift.truck(west).state, shift.truck(west).last_heard), (TruckState::Stalled, Some(shift.now)));
}

#[test]
fn a_truck_whose_terminal_keeps_an_old_route_loses_its_streets_until_it_takes_one() {
    let mut shift = one_at_work();
    for fix in shift.fixes(&[(0.0, 0.0), (400.0, 0.0), (400.0, 400.0), (300.0, 400.0)], Some(false)) {
        shift.wait(5);
        shift.send("t2", &shift.position(0.0, 0.0)).unwrap();
        shift.send("t1", &Position { route_version: Some(0), ..fix }).unwrap();
    }
    assert_eq!((shift.truck("t1").state, shift.route("t2")), (TruckState::Behind, "AB* BC* CD* DA*".into()));
    shift.wait(5);
    shift
        .send("t1", &Position { route_version: Some(shift.truck("t1").route_version), ..shift.position(290.0, 400.0) })
        .unwrap();
    shift.wait(1);
    assert_eq!(shift.truck("t1").state, TruckState::Working);
}

#[test]
fn a_route_that_was_missed_is_made_anew_from_where_the_old_one_has_led_the_truck() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    let held = Some(shift.routes[0].version);
    let drive_old_route = |shift: &mut Shift, corners: &[(f64, f64)]| {
        for fix in shift.fixes(corners, Some(true)) {
            shift.wait(5);
            shift.send("t1", &Position { route_version: held, ..fix }).unwrap();
        }
    };
    drive_old_route(&mut shift, &[(0.0, 0.0), (250.0, 0.0)]);
    shift.alert("a", "BE");
    assert!(shift.route("t1").contains("XB* BE"), "{}", shift.route("t1"));

    drive_old_route(&mut shift, &[(250.0, 0.0), (400.0, 0.0), (400.0, 100.0)]);
    let sent_so_far = shift.routes.len();
    drive_old_route(&mut shift, &[(400.0, 100.0), (400.0, 250.0)]);
    let goes_on_along_bc = |route: &RouteOrder| route.legs.iter().take(2).any(|leg| leg.arc == shift.map.arc("BC"));
    assert!(shift.routes.len() > sent_so_far && shift.routes[sent_so_far..].iter().all(goes_on_along_bc));
    assert_eq!(shift.outcome("a").streets[0].truck.as_deref(), Some("t1"));
}

#[test]
fn a_reserve_is_kept_without_a_gauge_unless_one_street_needs_it() {
    assert_eq!(Shift::new(RING, WHOLE_RING, &[805.0]).route("t1").matches('*').count(), 5);
    assert_eq!(Shift::new(RING, WHOLE_RING, &[830.0]).route("t1").matches('*').count(), 6);
    assert!(Shift::new(RING, "BC", &[201.0]).route("t1").contains("BC*"));
}
