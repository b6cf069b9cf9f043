//! Trucks of several kinds, and bans by the hour. The tests start at 08:00 UTC.

use jiff::civil::{self, time};
use jiff::tz::TimeZone;

use super::*;
use crate::network::BanId;
use crate::planner::Ban;

/// The street through the middle of the ring has a ban. The shift is from 06:00 to `ends`, or has no hours.
fn with_a_ban(due: &str, from: civil::Time, to: civil::Time, ends: Option<civil::Time>) -> Shift {
    Shift::with(RING, due, &[2000.0], |problem, policy| {
        problem.network =
            problem.network.with_edited_links(|link| link.bans.extend((link.id == "XY").then_some(BanId(0))));
        problem.rules.bans = vec![Ban::daily(from, to)];
        policy.timetable = Some(Timetable::of_cycles(
            TimeZone::UTC,
            ends.map(|end| CycleTimes { start: time(6, 0, 0, 0), end: Some(end) }),
        ));
    })
}

fn obstacles(shift: &Shift) -> Vec<Verdict> {
    shift.dispatcher.status(shift.now).due.iter().filter_map(|due| due.obstacle).collect()
}

#[test]
fn an_alert_in_a_narrow_street_goes_to_the_small_truck_although_the_large_one_is_nearer() {
    let mut shift = Shift::with(RING, WHOLE_RING, &[2000.0, 300.0], |problem, _| {
        problem.network = problem
            .network
            .with_edited_links(|link| link.closed_to.extend((link.id == "BE").then(|| "large".to_owned())));
        problem.trucks[0].kind = Some("large".into());
    });
    shift.drive("t1", &[(0.0, 0.0), (150.0, 0.0)], Some(true));
    shift.alert("a", "BE");
    assert!(!shift.route("t1").contains('E'), "{}", shift.route("t1"));
    assert!(shift.route("t2").contains("BE*") || shift.route("t2").contains("EB*"), "{}", shift.route("t2"));
}

#[test]
fn a_street_that_is_closed_at_night_is_open_to_a_day_shift() {
    let (evening, morning) = (time(22, 0, 0, 0), time(6, 0, 0, 0));
    assert_eq!(with_a_ban("AX YD", evening, morning, Some(time(16, 0, 0, 0))).route("t1"), "AX* XY YD* DA");
    assert_eq!(with_a_ban("AX YD", evening, morning, None).route("t1"), "AX* XB BC CY YD* DA");
}

#[test]
fn a_street_under_a_ban_says_so_and_is_sent_out_when_the_ban_ends() {
    let mut shift = with_a_ban("XY", time(7, 0, 0, 0), time(8, 10, 0, 0), None);
    assert_eq!((shift.route("t1").as_str(), obstacles(&shift)), ("", vec![Verdict::Banned]));
    shift.wait(660);
    assert_eq!((shift.route("t1").as_str(), obstacles(&shift)), ("AX XY* YD DA", Vec::new()));
}

#[test]
fn a_truck_that_falls_so_far_behind_that_it_would_meet_a_ban_is_sent_another_way() {
    let mut shift = with_a_ban("AX XY", time(8, 25, 0, 0), time(20, 0, 0, 0), None);
    assert_eq!(shift.route("t1"), "AX* XY* YD DA");
    shift.drive("t1", &[(0.0, 0.0), (20.0, 0.0)], Some(true));
    for metres in (20..110).step_by(1) {
        shift.stand("t1", (f64::from(metres), 0.0), 15);
    }
    assert!(!shift.route("t1").contains("XY"), "{} after {}", shift.route("t1"), shift.last_cause());
    assert_eq!(obstacles(&shift).last(), Some(&Verdict::Banned));
}

#[test]
fn with_no_time_zone_a_ban_holds_whenever_it_does_in_any() {
    let shift = Shift::with(RING, "XY", &[2000.0], |problem, _| {
        problem.network =
            problem.network.with_edited_links(|link| link.bans.extend((link.id == "XY").then_some(BanId(0))));
        problem.rules.bans = vec![Ban::daily(time(22, 0, 0, 0), time(23, 0, 0, 0))];
    });
    assert_eq!(obstacles(&shift), [Verdict::Banned]);
}

#[test]
fn a_truck_that_waits_for_the_end_of_a_ban_is_not_sent_home_through_it() {
    let mut shift = with_a_ban("AX XY", time(7, 0, 0, 0), time(8, 30, 0, 0), Some(time(16, 0, 0, 0)));
    assert_eq!(shift.route("t1"), "AX* XY* YD DA");
    shift.drive("t1", &[(0.0, 0.0), (198.0, 0.0)], Some(true));
    shift.stand("t1", (200.0, 2.0), 300);
    shift.command(Command::TakeOut { truck: "t1".into() });
    assert!(shift.route("t1").ends_with("XB BC CY YD DA"), "{}", shift.route("t1"));
}
