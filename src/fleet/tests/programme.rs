//! Streets with days, hours and passes. The tests start on a Friday at 08:00 UTC.

use jiff::civil::{Weekday, time};
use jiff::tz::TimeZone;

use super::*;
use crate::calendar::Schedule;

/// Starts a fleet whose streets have these schedules, with cycles from 06:00 to 09:00 and from 10:00 to 12:00.
fn with_schedules(streets: &[(&str, Schedule)]) -> Shift {
    let cycle = |(start, end)| CycleTimes { start: time(start, 0, 0, 0), end: Some(time(end, 0, 0, 0)) };
    Shift::with(RING, &streets.iter().map(|(street, _)| street).join(" "), &[2000.0], |problem, policy| {
        policy.timetable = Some(Timetable::of_cycles(TimeZone::UTC, [(6, 9), (10, 12)].map(cycle)));
        problem
            .demands
            .iter_mut()
            .zip(streets)
            .for_each(|(demand, (_, schedule))| demand.schedules = vec![schedule.clone()]);
    })
}

fn on(day: Weekday) -> Schedule {
    Schedule { days: [day].into_iter().collect(), ..Schedule::DAILY }
}

fn between(from: i8, to: i8) -> Schedule {
    Schedule { hours: vec![Period { from: time(8, from, 0, 0), to: time(8, to, 0, 0) }], ..Schedule::DAILY }
}

fn misses(shift: &Shift, cycle: u64) -> Vec<(String, Verdict)> {
    let misses = &shift.dispatcher.record(Some(cycle)).unwrap().misses;
    misses.iter().map(|miss| (miss.street.id(&shift.map.network).to_owned(), miss.reason)).collect()
}

#[test]
fn only_the_streets_of_the_day_are_due_but_an_alert_may_ask_for_any() {
    let mut shift = with_schedules(&[("AX", on(Weekday::Friday)), ("XB", on(Weekday::Monday))]);
    assert_eq!(shift.due(), "AX");
    shift.restart(|_| {});
    shift.command(Command::StartCycle);
    assert_eq!(shift.due(), "AX AX");
    shift.alert("a", "XB");
    assert_eq!(shift.due(), "AX AX XB!");
}

#[test]
fn a_truck_waits_for_the_hours_of_a_street() {
    let shift = with_schedules(&[("AX", between(20, 50))]);
    let leg = shift.routes.last().unwrap().legs.iter().find(|leg| leg.spray).unwrap();
    assert_eq!(leg.enter.timestamp().strftime("%H:%M").to_string(), "08:20");
}

#[test]
fn a_street_whose_hours_run_out_is_taken_off_the_route_with_a_reason() {
    let mut shift = with_schedules(&[("AX", Schedule { passes: 2, ..Schedule::DAILY }), ("YD", between(0, 10))]);
    assert!(shift.route("t1").contains("YD*"));
    shift.drive("t1", &[(0.0, 0.0), (100.0, 0.0)], Some(true));
    shift.stand("t1", (100.0, 0.0), 570);
    assert_eq!((shift.due(), misses(&shift, 1).len()), ("AX".into(), 1));
    assert!(!shift.route("t1").contains("YD*"), "{}", shift.route("t1"));
    shift.restart(|_| {});
    assert_eq!(shift.due(), "AX");
}

#[test]
fn a_pass_lost_to_rain_is_made_up_on_its_day_and_not_on_the_next() {
    let mut shift = with_schedules(&[("AX", on(Weekday::Friday))]);
    shift.command(Command::Hold { reason: Hold::Rain, span: None });
    shift.wait(2 * 3600);
    assert_eq!((misses(&shift, 1), shift.due()), (vec![("AX".into(), Verdict::Held(Hold::Rain))], "AX".into()));
    assert!(matches!(
        shift.dispatcher.open_entries(shift.now).collect_vec()[..],
        [Entry { event: Event::Due(_, AskedBy::Arrears), .. }]
    ));
    shift.wait(20 * 3600);
    assert_eq!((misses(&shift, 2), shift.due()), (vec![("AX".into(), Verdict::Held(Hold::Rain))], String::new()));
}
