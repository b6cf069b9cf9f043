//! Shifts, breaks and no-spray hours. The tests start at 08:00 UTC, and the ring takes 576 s.

use jiff::civil::time;
use jiff::tz::TimeZone;

use super::*;

fn clock(moment: Time) -> String {
    moment.timestamp().strftime("%H:%M").to_string()
}

fn with_timetable(timetable: Timetable, adjust: impl FnOnce(&mut Problem)) -> Shift {
    Shift::with(RING, WHOLE_RING, &[2000.0], |problem, policy| {
        (policy.timetable, policy.home_margin) = (Some(timetable), Seconds(60.0));
        adjust(problem);
    })
}

fn cycle_until(end: jiff::civil::Time) -> Timetable {
    Timetable::of_cycles(TimeZone::UTC, [CycleTimes { start: time(6, 0, 0, 0), end: Some(end) }])
}

#[test]
fn a_truck_in_a_pause_is_neither_stalled_nor_silent_nor_late_and_an_alert_waits_for_its_end() {
    let pauses = vec![Period { from: time(8, 2, 0, 0), to: time(8, 32, 0, 0) }];
    let mut shift = with_timetable(Timetable { pauses, ..cycle_until(time(14, 0, 0, 0)) }, |_| {});
    assert_eq!(clock(shift.truck("t1").finishes.unwrap()), "08:39");
    shift.drive("t1", &[(0.0, 0.0), (320.0, 0.0)], Some(true));
    shift.stand("t1", (320.0, 0.0), 600);
    shift.wait(600);
    let truck = shift.truck("t1");
    assert_eq!(
        (truck.state, clock(truck.finishes.unwrap()), shift.replans.len()),
        (TruckState::Pausing, "08:39".into(), 1)
    );
    shift.alert("a", "BE");
    let street = &shift.outcome("a").streets[0];
    assert_eq!((street.verdict, clock(street.time.unwrap())), (Verdict::Planned, "08:33".into()));
}

#[test]
fn a_cycle_with_an_end_leaves_what_does_not_fit_and_after_it_an_alert_says_no_time() {
    let mut shift = with_timetable(cycle_until(time(8, 8, 0, 0)), |_| {});
    let sprayed: Metres = shift.truck("t1").ahead.iter().filter(|leg| leg.spray).map(|leg| leg.length).sum();
    assert_eq!((sprayed.0.round(), clock(shift.truck("t1").finishes.unwrap())), (800.0, "08:05".into()));
    shift.wait(600);
    shift.alert("a", "BE");
    assert_eq!((shift.truck("t1").state, shift.outcome("a").verdict()), (TruckState::OffShift, Verdict::NoTime));
    assert!(!shift.route("t1").contains('*'));
}

#[test]
fn a_truck_that_falls_behind_gives_up_streets_to_be_home_on_time() {
    let mut shift = with_timetable(cycle_until(time(8, 11, 0, 0)), |_| {});
    assert_eq!(shift.route("t1"), "AX* XB* BC* CY* YD* DA*");
    shift.drive("t1", &[(0.0, 0.0), (100.0, 0.0)], Some(true));
    shift.stand("t1", (100.0, 0.0), 120);
    assert_eq!(shift.last_cause(), "truck t1 would be home too late");
    assert!(shift.truck("t1").finishes < shift.truck("t1").shift_ends);
}

#[test]
fn a_trucks_own_hours_are_local_times_on_every_day() {
    let zone = TimeZone::fixed(jiff::tz::offset(2));
    let mut shift = with_timetable(Timetable::of_cycles(zone, Vec::<CycleTimes>::new()), |problem| {
        problem.starts_at = Some(time(6, 0, 0, 0));
        (problem.trucks[0].ready, problem.trucks[0].until) = (Seconds(5.0 * 3600.0), Some(Seconds(7.0 * 3600.0)));
    });
    let order = shift.routes.last().unwrap();
    assert_eq!((clock(order.legs[0].enter), clock(order.shift.ends.unwrap())), ("09:00".into(), "11:00".into()));
    assert_eq!(shift.truck("t1").state, TruckState::OffShift);
    shift.wait(3660);
    assert_eq!(shift.truck("t1").state, TruckState::Working);
    shift.wait(3 * 3600 - 60);
    assert_eq!(shift.truck("t1").state, TruckState::OffShift);
    shift.wait(21 * 3600 + 60);
    let order = shift.routes.last().unwrap();
    assert_eq!((clock(order.issued), shift.route("t1").matches('*').count()), ("09:00".into(), 6));
}

#[test]
fn a_cycle_that_passed_while_the_worker_was_down_is_not_made_up_for() {
    let cycle = CycleTimes { start: time(9, 0, 0, 0), end: Some(time(10, 0, 0, 0)) };
    let mut shift = with_timetable(Timetable::of_cycles(TimeZone::UTC, [cycle]), |_| {});
    shift.now = shift.now + Seconds(3.0 * 3600.0);
    shift.restart(|_| {});
    assert_eq!((shift.dispatcher.status(shift.now).cycle, shift.truck("t1").state), (0, TruckState::OffShift));
}

#[test]
fn a_restart_with_other_hours_sends_the_route_again_and_one_with_the_same_does_not() {
    let mut shift = with_timetable(cycle_until(time(14, 0, 0, 0)), |_| {});
    shift.drive("t1", &[(0.0, 0.0), (100.0, 0.0)], Some(true));
    shift.restart_with(&Edits::None, |_| {});
    assert_eq!((shift.routes.len(), shift.replans.len()), (1, 1));

    shift.policy.timetable.as_mut().unwrap().pauses = vec![Period { from: time(8, 5, 0, 0), to: time(8, 35, 0, 0) }];
    shift.restart_with(&Edits::None, |_| {});
    let order = shift.routes.last().unwrap();
    assert_eq!((shift.routes.len(), clock(order.legs.last().unwrap().exit())), (2, "08:39".into()));

    shift.restart(|problem| problem.trucks[0].until = Some(Seconds(7200.0)));
    assert_eq!((shift.routes.len(), clock(shift.routes[2].shift.ends.unwrap())), (3, "10:00".into()));
}
