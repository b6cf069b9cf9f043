//! Days off, and what is ordered ahead. The tests start on Friday, 15 January 2027, at 08:00 UTC.

use jiff::civil::{Weekday, time};
use jiff::tz::TimeZone;

use super::*;
use crate::calendar::{Schedule, Spell, Weekdays};

const MINUTE: Seconds = Seconds(60.0);

/// With a cycle from 06:00 to 12:00.
fn in_the_morning(due: &str, trucks: usize, adjust: impl FnOnce(&mut Problem, &mut Timetable)) -> Shift {
    Shift::with(RING, due, &vec![2000.0; trucks], |problem, policy| {
        let cycle = CycleTimes { start: time(6, 0, 0, 0), end: Some(time(12, 0, 0, 0)) };
        adjust(problem, policy.timetable.insert(Timetable::of_cycles(TimeZone::UTC, [cycle])));
    })
}

impl Shift {
    fn in_minutes(&self, minutes: f64) -> Time {
        self.now + MINUTE * minutes
    }

    fn raise_ahead(&mut self, id: &str, streets: &str, ahead: Ahead) {
        self.raise(&Alert { ahead, ..self.alert_on(id, streets, 1.0) });
    }

    fn appoint(&mut self, id: &str, order: Order, from_minute: f64, to_minute: f64) {
        let (start, until) = (Some(self.in_minutes(from_minute)), Some(self.in_minutes(to_minute)));
        self.command(Command::Appoint { id: id.into(), name: String::new(), order, start, until });
    }

    fn closure_of(&self, street: &str) -> Order {
        Order::Closure {
            streets: Vec::new(),
            links: vec![self.map.network.link(self.map.arc(street).link()).id.clone()],
        }
    }

    fn appointments(&self) -> Vec<String> {
        self.dispatcher.days_ahead(self.now).appointments.into_iter().map(|appointment| appointment.id).collect()
    }

    fn start_of_spraying(&self, street: &str) -> Time {
        let is_on_it = |leg: &&Leg| leg.spray && leg.arc.link() == self.map.arc(street).link();
        self.routes.last().unwrap().legs.iter().find(is_on_it).unwrap().enter
    }

    /// Ticks once a minute, as after a stop.
    fn let_pass(&mut self, minutes: u32) {
        for _ in 0..minutes {
            self.now = self.now + Seconds(59.0);
            self.wait(1);
        }
    }

    fn askers(&self) -> Vec<AskedBy> {
        let entries = self.dispatcher.journal().waiting();
        entries
            .filter_map(|(_, entry)| if let Event::Pass(made) = &entry.event { Some(made.asked_by) } else { None })
            .collect()
    }

    /// Drives the ring from the depot with the spray on along AX.
    fn spray_ax_and_go_home(&mut self) {
        self.drive("t1", &[(0.0, 0.0), (200.0, 0.0)], Some(true));
        self.drive("t1", &[(200.0, 0.0), (200.0, 400.0), (0.0, 400.0), (0.0, 0.0)], Some(false));
    }
}

fn from(start: Time) -> Ahead {
    Ahead { not_before: Some(start), ..Ahead::default() }
}

#[test]
fn on_days_off_no_cycle_starts_and_no_truck_goes_out() {
    let mut shift = in_the_morning("AX", 1, |_, timetable| {
        timetable.working_days.days_off.weekdays = [Weekday::Saturday, Weekday::Sunday].into_iter().collect();
    });
    shift.spray_ax_and_go_home();
    shift.let_pass(24 * 60);
    let routes = shift.routes.len();
    shift.alert("a", "BE");
    let status = shift.dispatcher.status(shift.now);
    assert_eq!((status.cycle, shift.routes.len(), shift.outcome("a").verdict()), (1, routes, Verdict::NoTime));
    assert_eq!(status.next_cycle.unwrap().timestamp().to_string(), "2027-01-18T06:00:00Z");
    shift.command(Command::StartCycle);
    assert!(shift.route("t1").contains("AX*"), "{}", shift.route("t1"));
}

#[test]
fn a_truck_on_leave_has_no_route_and_another_takes_its_pinned_street() {
    let shift = in_the_morning("AX", 2, |problem, _| {
        problem.trucks[0].days_off.dates.push("2027-01-15".parse().unwrap());
        problem.demands[0].trucks = Some(["t1".to_owned()].into());
    });
    assert_eq!((shift.route("t1"), shift.route("t2").contains("AX*")), (String::new(), true));
}

#[test]
fn an_alert_for_later_is_answered_at_once_and_planned_for_its_time() {
    let mut shift = in_the_morning("", 1, |_, _| {});
    let start = shift.in_minutes(150.0);
    shift.raise_ahead("a", "CY", from(start));
    assert_eq!(
        (shift.outcome("a").verdict(), shift.outcome("a").raised, shift.due()),
        (Verdict::Scheduled, start, "".into())
    );
    shift.restart(|_| {});
    shift.raise_ahead("a", "BE", from(start));
    assert_eq!(shift.outcome("a").revision, 1);

    shift.let_pass(91);
    assert_eq!((shift.outcome("a").verdict(), shift.outcome("a").revision), (Verdict::Planned, 2));
    assert!((start..start + MINUTE * 21.0).contains(&(shift.start_of_spraying("CY") + Seconds(1.0))));
}

#[test]
fn a_listed_street_waits_for_an_alerts_time_so_that_one_pass_serves_both() {
    let mut shift = in_the_morning("YD", 1, |_, _| {});
    let start = shift.in_minutes(40.0);
    shift.raise_ahead("a", "YD", from(start));
    assert!(shift.start_of_spraying("YD") + Seconds(1.0) >= start);
    assert_eq!((shift.due(), shift.outcome("a").verdict()), ("YD!".into(), Verdict::Planned));
}

#[test]
fn a_pass_before_its_time_serves_the_list_and_not_the_alert() {
    let mut shift = in_the_morning("AX", 1, |_, _| {});
    let start = shift.in_minutes(40.0);
    shift.raise_ahead("a", "AX", from(start));
    // The truck is committed to its first street, so it sprays that now.
    shift.spray_ax_and_go_home();
    assert_eq!((shift.askers(), shift.due(), shift.outcome("a").is_final), (vec![AskedBy::List], "AX!".into(), false));

    shift.stand("t1", (0.0, 0.0), (start - shift.now).0 as u32 + 5);
    shift.spray_ax_and_go_home();
    assert_eq!((shift.askers(), shift.outcome("a").verdict()), (vec![AskedBy::List, AskedBy::Alert], Verdict::Sprayed));
    assert!(shift.appointments().is_empty());
}

#[test]
fn a_time_on_a_later_day_is_kept_for_then_and_one_later_today_is_named_as_a_wrong_clock() {
    let mut shift = in_the_morning("", 1, |_, _| {});
    for (id, minutes, verdict, note) in
        [("tomorrow", 25.0 * 60.0, Verdict::Scheduled, "later day"), ("today", 480.0, Verdict::Planned, "wrong clock")]
    {
        shift.raise_ahead(id, "CY", Ahead { dated: Some(shift.in_minutes(minutes)), ..Ahead::default() });
        assert!(
            shift.outcome(id).verdict() == verdict && shift.outcome(id).assumed.contains(note),
            "{:?}",
            shift.outcome(id)
        );
    }
}

#[test]
fn an_alert_that_is_in_a_route_can_still_be_moved_and_withdrawn() {
    let mut shift = in_the_morning("", 1, |_, _| {});
    shift.raise_ahead("a", "CY", from(shift.in_minutes(30.0)));
    assert!(shift.route("t1").contains("CY*"));
    let times = NewTimes { start: Some(shift.in_minutes(200.0)), ..NewTimes::default() };
    shift.command(Command::ChangeAppointment { id: "a".into(), times });
    assert!(!shift.route("t1").contains("CY*") && shift.due().is_empty(), "{}", shift.route("t1"));
    shift.command(Command::Dismiss { alert: "a".into() });
    let told =
        shift.outcomes.iter().map(|outcome| (outcome.revision, outcome.verdict(), outcome.is_final)).collect_vec();
    assert_eq!(told, [(1, Verdict::Planned, false), (2, Verdict::Scheduled, false), (3, Verdict::Dismissed, true)]);
    assert!(shift.appointments().is_empty());
}

#[test]
fn a_repeating_alert_is_raised_for_each_time_and_outlasts_a_new_map() {
    let mut shift = in_the_morning("", 1, |_, _| {});
    let hours = Some(Period { from: time(10, 0, 0, 0), to: time(18, 0, 0, 0) });
    let repeat = Some(Repeat { every: MINUTE * 90.0, days: Weekdays::MONDAY_TO_FRIDAY, hours });
    shift.raise_ahead("gate", "BE", Ahead { repeat, until: Some(shift.in_minutes(74.5 * 60.0)), ..Ahead::default() });
    shift.refresh_map(&RING.replace("B-E", "F@550,0 B-F F-E"), "");
    let days = shift.dispatcher.days_ahead(shift.now).days;
    assert_eq!(days.iter().map(|day| day.appointments.len()).collect_vec(), [1, 0, 0, 1, 0, 0, 0, 0]);

    shift.let_pass(75 * 60);
    let ids = shift.outcomes.iter().map(|outcome| &outcome.id).unique().collect_vec();
    assert_eq!(ids, ["gate", "gate-202701151000", "gate-202701151130", "gate-202701181000"]);
    assert_eq!(shift.outcome("gate-202701181000").streets.len(), 2);
    assert!(shift.outcome("gate").is_final && shift.appointments().is_empty());
}

#[test]
fn a_route_keeps_out_of_a_closure_that_will_have_begun() {
    let mut shift = in_the_morning("AX", 1, |_, _| {});
    assert_eq!(shift.route("t1"), "AX* XY YD DA");
    shift.appoint("later", shift.closure_of("XY"), 180.0, 200.0);
    assert_eq!(shift.routes.len(), 1);
    shift.appoint("soon", shift.closure_of("XY"), 1.0, 30.0);
    assert_eq!(shift.route("t1"), "AX* XB BC CY YD DA");
    let closed = |shift: &Shift| shift.dispatcher.status(shift.now).closed.len();
    assert_eq!(closed(&shift), 0);
    shift.let_pass(2);
    shift.restart(|_| {});
    assert_eq!(closed(&shift), 1);
    shift.let_pass(29);
    assert_eq!((closed(&shift), shift.appointments()), (0, vec!["later".to_owned()]));
}

#[test]
fn a_street_is_sprayed_before_its_closure_begins() {
    let mut shift = in_the_morning("", 1, |_, _| {});
    shift.appoint("fair", shift.closure_of("XY"), 120.0, 600.0);
    shift.alert("a", "XY");
    assert_eq!((shift.outcome("a").verdict(), shift.route("t1")), (Verdict::Planned, "AX XY* YD DA".into()));
}

#[test]
fn a_hold_and_a_leave_begin_and_end_by_themselves_or_by_command() {
    let mut shift = in_the_morning("", 1, |_, _| {});
    shift.appoint("frost", Order::Hold(Hold::Frost), 10.0, 20.0);
    shift.appoint("repair", Order::Leave { truck: "t1".into() }, 30.0, 40.0);
    let mut seen = Vec::new();
    for minutes in [5, 10, 10, 10, 10] {
        shift.let_pass(minutes);
        seen.push((shift.dispatcher.hold(), shift.truck("t1").state == TruckState::TakenOut));
    }
    assert_eq!(seen, [(None, false), (Some(Hold::Frost), false), (None, false), (None, true), (None, false)]);

    shift.appoint("now", Order::Hold(Hold::Order), 0.0, 20.0);
    shift.appoint("later", Order::Hold(Hold::Order), 60.0, 80.0);
    shift.command(Command::Resume { overrule: None });
    assert_eq!((shift.dispatcher.hold(), shift.appointments()), (None, vec!["later".to_owned()]));
}

#[test]
fn an_appointment_keeps_its_time_when_the_clock_is_set_back() {
    let mut shift = in_the_morning("", 1, |_, _| {});
    shift.appoint("frost", Order::Hold(Hold::Frost), 60.0, 120.0);
    let start = shift.in_minutes(60.0);
    shift.dispatcher.set_clock_back(shift.now, shift.in_minutes(-30.0)).unwrap();
    assert_eq!(shift.dispatcher.days_ahead(shift.now).appointments[0].start, start);
}

#[test]
fn a_programme_adds_passes_that_the_record_keeps_apart() {
    let warning = "warning".parse().unwrap();
    let mut shift = in_the_morning("AX", 1, |problem, _| {
        let extra = Schedule { programme: Some(warning), passes: 2, ..Schedule::DAILY };
        problem.demands[0].schedules = vec![Schedule::DAILY, extra];
    });
    assert_eq!(shift.due(), "AX");
    shift.appoint("p", Order::Programme(warning), 0.0, 600.0);
    assert_eq!(shift.due(), "AX AX AX");
    for _ in 0..2 {
        shift.spray_ax_and_go_home();
        shift.restart(|_| {});
        shift.stand("t1", (0.0, 0.0), 120);
    }
    assert_eq!((shift.askers(), shift.due()), (vec![AskedBy::List, AskedBy::Programme(warning)], "AX".into()));
    shift.command(Command::CancelAppointment { id: "p".into() });
    assert_eq!((shift.due(), shift.dispatcher.record(None).unwrap().misses.len()), (String::new(), 0));
}

#[test]
fn an_alert_waits_for_the_end_of_a_schools_hours() {
    let mut shift = in_the_morning("CY", 1, |problem, _| {
        let hours = Some(Period { from: time(7, 30, 0, 0), to: time(8, 45, 0, 0) });
        problem.demands[0].no_spray_hours = vec![Spell { hours, ..Spell::ALWAYS }];
    });
    shift.alert("a", "CY");
    assert!(shift.start_of_spraying("CY") >= shift.in_minutes(44.0));
    let outcome = shift.outcome("a");
    assert_eq!((outcome.verdict(), outcome.why_late(&outcome.streets[0])), (Verdict::Late, Some(LateReason::Pause)));
}

#[test]
fn times_that_make_no_sense_are_refused_and_change_nothing() {
    let mut shift = in_the_morning("", 1, |_, _| {});
    shift.appoint("frost", Order::Hold(Hold::Frost), 60.0, 120.0);
    let times = NewTimes { start: Some(shift.in_minutes(130.0)), ..NewTimes::default() };
    let refusal = shift.dispatcher.handle_command(&Command::ChangeAppointment { id: "frost".into(), times }, shift.now);
    assert!(matches!(refusal, Err(Refusal::BadTimes(_))));
    let at_night = Some(Period { from: time(20, 0, 0, 0), to: time(23, 0, 0, 0) });
    let repeat = Some(Repeat { every: MINUTE * 60.0, days: Weekdays::ALL, hours: at_night });
    let never = Alert { ahead: Ahead { repeat, ..Ahead::default() }, ..shift.alert_on("a", "CY", 1.0) };
    assert!(matches!(shift.dispatcher.handle_alert(&never, shift.now), Err(Refusal::BadTimes(_))));
    assert_eq!(shift.appointments(), ["frost"]);
}

#[test]
fn the_end_of_a_leave_does_not_bring_back_a_truck_that_was_taken_out_for_itself() {
    let mut shift = in_the_morning("", 2, |_, _| {});
    shift.command(Command::TakeOut { truck: "t1".into() });
    for truck in ["t1", "t2"] {
        shift.appoint(truck, Order::Leave { truck: truck.into() }, 0.0, 10.0);
    }
    shift.command(Command::TakeOut { truck: "t2".into() });
    shift.let_pass(11);
    assert_eq!(["t1", "t2"].map(|truck| shift.truck(truck).state), [TruckState::TakenOut; 2]);
}

#[test]
fn an_alert_is_warned_of_a_time_with_no_cycle_and_refused_for_one_long_past() {
    let mut shift = in_the_morning("", 1, |_, _| {});
    shift.raise_ahead("a", "CY", from(shift.in_minutes(360.0)));
    assert!(shift.outcome("a").assumed.contains("no cycle runs"));
    let times = NewTimes { start: Some(shift.in_minutes(120.0)), ..NewTimes::default() };
    shift.command(Command::ChangeAppointment { id: "a".into(), times });
    assert_eq!(shift.outcome("a").assumed, "");
    let last_year = Alert { ahead: from(shift.in_minutes(-365.0 * 1440.0)), ..shift.alert_on("b", "CY", 1.0) };
    assert!(matches!(shift.dispatcher.handle_alert(&last_year, shift.now), Err(Refusal::BadTimes(_))));
}

#[test]
fn the_calendar_shows_which_appointments_have_lost_their_street() {
    let mut shift = in_the_morning("", 1, |_, _| {});
    shift.appoint("a", shift.closure_of("BE"), 600.0, 660.0);
    shift.appoint("b", shift.closure_of("XY"), 700.0, 760.0);
    shift.refresh_map(&RING.replace(" B-E", "").replace(" E@700,0", ""), "");
    let appointments = shift.dispatcher.days_ahead(shift.now).appointments;
    assert_eq!(appointments.iter().map(|any| any.lacks_its_subject).collect_vec(), [true, false]);
}
