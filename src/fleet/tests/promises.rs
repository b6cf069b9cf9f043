//! What `planned` and `late` mean, and when being late is a reason for new routes.

use jiff::civil::time;
use jiff::tz::TimeZone;

use super::*;
use crate::network::NodeId;
use crate::planner::WaterPoint;

/// From the depot at A, a road to the east with side streets, and a long one to the west.
const COMB: &str =
    "A@0,0 B@1000,0 C@2000,0 D@3000,0 P@1000,900 Q@2000,100 R@3000,100 W@-3000,0 A-B B-C C-D B-P C-Q D-R A-W";

impl Shift {
    fn alert_within(&mut self, id: &str, streets: &str, window: f64) {
        self.raise(&Alert { window: Some(Seconds(window)), ..self.alert_on(id, streets, 1.0) });
    }

    fn promise(&self, id: &str) -> (Verdict, Option<LateReason>) {
        let outcome = self.outcome(id);
        (outcome.verdict(), outcome.streets.iter().find_map(|street| outcome.why_late(street)))
    }
}

#[test]
fn a_street_that_is_expected_just_within_its_window_is_not_promised() {
    for (window, promise) in [(500.0, (Verdict::Planned, None)), (400.0, (Verdict::Late, Some(LateReason::Distance)))] {
        let mut shift = Shift::new(COMB, "", &[2000.0]);
        shift.alert_within("a", "DR", window);
        let outcome = shift.outcome("a");
        let street = &outcome.streets[0];
        assert_eq!((shift.promise("a"), outcome.late_by(street)), (promise, None));
        assert!((60.0..100.0).contains(&(street.latest.unwrap() - street.time.unwrap()).0), "{street:?}");
    }
}

#[test]
fn a_street_is_late_for_water() {
    let mut shift = Shift::with(COMB, "", &[2000.0], |problem, _| {
        problem.trucks[0].water = Some(Litres(10.0));
        problem.water_points = vec![WaterPoint::at(NodeId(1), "B".into(), Seconds(900.0))];
    });
    shift.alert_within("a", "CQ", 600.0);
    assert_eq!(shift.promise("a"), (Verdict::Late, Some(LateReason::Water)));
}

#[test]
fn a_street_is_late_for_another_alert() {
    let mut shift = Shift::new(COMB, "", &[2000.0]);
    shift.alert_within("first", "BP", 200.0);
    shift.alert_within("second", "DR", 700.0);
    assert_eq!(shift.promise("second"), (Verdict::Late, Some(LateReason::OtherAlerts)));
}

#[test]
fn a_street_is_late_for_a_pause() {
    let pauses = vec![Period { from: time(8, 2, 0, 0), to: time(8, 32, 0, 0) }];
    let timetable = Timetable { pauses, ..Timetable::without_cycles(TimeZone::UTC) };
    let mut shift = Shift::with(COMB, "", &[2000.0], |_, policy| policy.timetable = Some(timetable));
    shift.alert_within("a", "DR", 900.0);
    assert_eq!(shift.promise("a"), (Verdict::Late, Some(LateReason::Pause)));
}

#[test]
fn a_street_is_late_for_a_stalled_truck_and_still_says_so_when_it_is_sprayed() {
    let mut shift = Shift::new(COMB, "AB BC", &[2000.0]);
    shift.alert_within("a", "BC", 560.0);
    shift.drive("t1", &[(0.0, 0.0), (300.0, 0.0)], None);
    assert_eq!(shift.promise("a"), (Verdict::Planned, None));
    shift.stand("t1", (300.0, 0.0), 600);
    shift.drive("t1", &[(300.0, 0.0), (800.0, 0.0)], None);
    assert_eq!(shift.promise("a"), (Verdict::Late, Some(LateReason::StalledTruck)));
    shift.drive("t1", &[(800.0, 0.0), (2000.0, 0.0), (1900.0, 0.0)], Some(true));
    assert_eq!(shift.promise("a"), (Verdict::Sprayed, Some(LateReason::StalledTruck)));
    assert_eq!(shift.dispatcher.status(shift.now).promises.broken, 1.0);
}

#[test]
fn a_truck_that_falls_behind_gets_a_new_route_only_if_that_brings_a_street_into_its_window() {
    // A truck that has the ring to spray on its way can put that off. One that has nothing else is as quick as it can
    // be.
    for (due, window, routes) in [(WHOLE_RING, 560.0, 1), ("DA", 230.0, 0)] {
        let mut shift = Shift::with(RING, due, &[2000.0], |_, policy| {
            (policy.window_aim, policy.late_street) = (1.0, Metres(50_000.0));
        });
        shift.alert_within("a", "DA", window);
        let sent = shift.routes.len();
        shift.drive("t1", &[(0.0, 0.0), (100.0, 0.0)], None);
        shift.stand("t1", (100.0, 0.0), 230);
        assert_eq!(shift.last_cause(), "truck t1 is going to be late");
        assert_eq!(shift.routes.len() - sent, routes, "{}", shift.route("t1"));
    }
}

#[test]
fn turning_round_in_one_dead_end_after_another_is_no_stall() {
    let map = "A@0,0 B@300,0 N@300,40 S@300,-40 E@340,0 A-B B-N B-S B-E";
    let mut shift = Shift::with(map, "BN BS BE", &[2000.0], |problem, _| problem.times.u_turn = Seconds(100.0));
    let ends = shift.truck("t1").ahead.into_iter().map(|leg| shift.map.format_arcs([leg.arc]));
    let place = |street: String| match &street[1..] {
        "N" => Some((300.0, 40.0)),
        "S" => Some((300.0, -40.0)),
        "E" => Some((340.0, 0.0)),
        _ => None,
    };
    let ends = ends.filter_map(place).collect_vec();
    shift.drive("t1", &[(0.0, 0.0), (300.0, 0.0)], None);
    for end in ends {
        shift.drive("t1", &[(300.0, 0.0), end], None);
        shift.stand("t1", end, 100);
        shift.drive("t1", &[end, (300.0, 0.0)], None);
    }
    assert!(shift.notices.iter().all(|notice| !notice.contains("stalled")), "{:?}", shift.notices);
}
