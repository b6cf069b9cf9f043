//! Streets that need several passes. The tests start at 08:00 UTC.

use jiff::civil::time;
use jiff::tz::TimeZone;

use super::*;

const OUT: [(f64, f64); 2] = [(0.0, 0.0), (400.0, 0.0)];
const BACK: [(f64, f64); 2] = [(400.0, 0.0), (0.0, 0.0)];

/// The street from the depot to B needs two passes of 4 m each. The second cycle starts at 09:00.
fn wide_street(adjust: impl FnOnce(&mut Problem)) -> Shift {
    Shift::with("A@0,0 B@400,0 C@0,400 A-B A-C", "AB", &[2000.0], |problem, policy| {
        let cycles = [6, 9].map(|hour| CycleTimes { start: time(hour, 0, 0, 0), end: Some(time(hour + 3, 0, 0, 0)) });
        policy.timetable = Some(Timetable::of_cycles(TimeZone::UTC, cycles));
        (problem.demands[0].count, problem.demands[0].width) = (2, Some(Metres(4.0)));
        adjust(problem);
    })
}

fn passes_missed_in_the_first_cycle(shift: &Shift) -> usize {
    shift.dispatcher.record(Some(1)).unwrap().misses.len()
}

#[test]
fn each_pass_is_credited_by_itself_and_the_street_is_due_until_the_last() {
    let mut shift = wide_street(|_| {});
    assert_eq!(shift.route("t1"), "AB* BA*");
    shift.drive("t1", &[OUT[0], OUT[1], (300.0, 0.0)], Some(true));
    assert_eq!([shift.sprayed(), shift.due()], ["AB", "AB"]);
    shift.drive("t1", &[(300.0, 0.0), BACK[1]], Some(true));
    shift.stand("t1", BACK[1], 60);
    assert_eq!([shift.sprayed(), shift.due()], ["AB BA", ""]);
    assert_eq!(shift.replans.len(), 1);
}

#[test]
fn one_pass_never_counts_twice_and_the_one_that_is_lacking_is_sent_out_again() {
    let mut shift = wide_street(|_| {});
    shift.drive("t1", &OUT, Some(true));
    shift.drive("t1", &BACK, Some(false));
    shift.stand("t1", BACK[1], 300);
    assert_eq!([shift.sprayed(), shift.due()], ["AB", "AB"]);
    assert_eq!(shift.route("t1").matches('*').count(), 1, "{}", shift.route("t1"));
}

#[test]
fn a_cycle_that_ends_has_a_miss_for_each_pass_that_is_lacking() {
    let mut untouched = wide_street(|_| {});
    untouched.wait(3600);
    assert_eq!(passes_missed_in_the_first_cycle(&untouched), 2);

    let mut half_done = wide_street(|_| {});
    half_done.drive("t1", &OUT, Some(true));
    half_done.drive("t1", &BACK, Some(false));
    half_done.stand("t1", BACK[1], 60);
    half_done.wait(3600);
    assert_eq!(passes_missed_in_the_first_cycle(&half_done), 1);
}

#[test]
fn a_restart_between_the_passes_forgets_neither() {
    let mut shift = wide_street(|_| {});
    shift.drive("t1", &[OUT[0], OUT[1], (300.0, 0.0)], Some(true));
    shift.restart(|_| {});
    assert_eq!([shift.sprayed(), shift.due()], ["AB", "AB"]);
    shift.drive("t1", &[(300.0, 0.0), BACK[1]], Some(true));
    shift.stand("t1", BACK[1], 60);
    assert_eq!([shift.sprayed(), shift.due()], ["AB BA", ""]);
}

#[test]
fn an_alert_is_answered_only_when_the_whole_width_is_wet() {
    let mut shift = wide_street(|_| {});
    shift.alert("a", "AB");
    shift.drive("t1", &[OUT[0], OUT[1], (300.0, 0.0)], Some(true));
    assert_eq!(shift.outcome("a").verdict(), Verdict::Planned);
    shift.drive("t1", &[(300.0, 0.0), BACK[1]], Some(true));
    shift.stand("t1", BACK[1], 60);
    assert_eq!(shift.outcome("a").verdict(), Verdict::Sprayed);
}

#[test]
fn a_spray_that_is_too_narrow_is_neither_sent_nor_credited() {
    let mut shift = wide_street(|problem| {
        problem.trucks[0].spray_width = Some(Metres(3.0));
        let side_street = problem.network.find_link("AC").unwrap();
        problem.demands.push(Demand::routine(side_street, Direction::Either));
    });
    assert!(!shift.route("t1").contains('B'), "{}", shift.route("t1"));
    shift.drive("t1", &[OUT[0], OUT[1], BACK[1]], Some(true));
    shift.stand("t1", BACK[1], 60);
    assert_eq!(shift.sprayed(), "");
}
