//! Every alert gets its answer.

use super::*;
use crate::wire::v1::StreetStatus;

const LAP: [(f64, f64); 5] = [(0.0, 0.0), (400.0, 0.0), (400.0, 400.0), (0.0, 400.0), (0.0, 0.0)];

fn verdicts(shift: &Shift, id: &str) -> String {
    shift.outcome(id).streets.iter().map(|street| StreetStatus::from(street.verdict).word()).join(" ")
}

#[test]
fn triage_skips_brings_forward_and_adds() {
    let mut shift = Shift::new(&format!("{RING} Z@700,100 E>Z"), WHOLE_RING, &[2000.0]);
    shift.drive("t1", &[(0.0, 0.0), (300.0, 0.0)], Some(true));
    shift.alert("a", "AX DA BE EZ");
    assert_eq!(verdicts(&shift, "a"), "recently_sprayed planned planned unreachable");
    let urgent = shift.routes[1].legs.iter().filter(|leg| leg.urgent).map(|leg| leg.arc.link()).sorted().collect_vec();
    assert_eq!(urgent, ["DA", "BE"].map(|street| shift.map.arc(street).link()));
}

#[test]
fn a_place_with_no_street_is_answered_at_once() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    shift.raise(&Alert {
        area: Area::Circle { centre: Sketch::place(100.0, 200.0), radius: Metres(50.0) },
        ..shift.alert_on("a", "", 1.0)
    });
    assert_eq!(
        (shift.outcome("a").verdict(), shift.outcome("a").is_final, shift.replans.len()),
        (Verdict::NoStreet, true, 1)
    );
}

#[test]
fn a_polygon_takes_the_streets_that_it_touches() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    let corners = [(150.0, 150.0), (450.0, 150.0), (450.0, 250.0)].map(|(east, north)| Sketch::place(east, north));
    shift.raise(&Alert { area: Area::Polygon(corners.into()), ..shift.alert_on("a", "", 1.0) });
    assert_eq!(
        shift.map.format_arcs(shift.outcome("a").streets.iter().map(|street| street.pass().unwrap().link.arc(true))),
        "BC XY"
    );
}

#[test]
fn an_alert_is_followed_until_it_is_sprayed_and_a_copy_or_an_overlap_plans_nothing() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    shift.alert("a", "BC CY");
    shift.wait(3);
    shift.alert("a", "BC CY");
    shift.alert("b", "CY");
    assert_eq!((shift.replans.len(), verdicts(&shift, "b").as_str()), (2, "planned"));
    shift.drive("t1", &LAP, Some(true));
    assert!(["a", "b"].iter().all(|id| shift.outcome(id).is_final && shift.outcome(id).verdict() == Verdict::Sprayed));
    assert_eq!(shift.outcome("a").streets[0].truck.as_deref(), Some("t1"));
}

#[test]
fn short_of_water_the_most_severe_goes_first_and_the_rest_follows_the_refill() {
    let mut shift = Shift::new(RING, "", &[220.0]);
    shift.holds_search = true;
    for alert in [shift.alert_on("mild", "AX XB", 1.0), shift.alert_on("severe", "BC", 5.0)] {
        shift.raise(&alert);
    }
    shift.holds_search = false;
    shift.wait(1);
    assert_eq!([verdicts(&shift, "mild"), verdicts(&shift, "severe")], ["no_water no_water", "planned"]);
    shift.drive("t1", &LAP, None);
    let returned = shift.now;
    shift.wait(120);
    assert_eq!((shift.route("t1").matches('*').count(), verdicts(&shift, "mild").as_str()), (2, "late late"));
    assert!((shift.routes.last().unwrap().legs[0].enter - returned - Seconds(1800.0)).abs() < Seconds(60.0));
}

#[test]
fn what_a_cycle_leaves_undone_leads_the_next() {
    let mut shift = Shift::new(RING, "AX BC", &[250.0]);
    assert_eq!(shift.route("t1"), "AX XB BC* CY YD DA");
    shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0), (400.0, 400.0), (0.0, 400.0), (0.0, 0.0)], None);
    shift.wait(35);
    shift.command(Command::StartCycle);
    assert_eq!(shift.route("t1"), "AX* XY YD DA");
}

#[test]
fn with_no_truck_an_alert_says_so_and_waits_for_one() {
    let mut shift = Shift::new(RING, "", &[2000.0]);
    shift.command(Command::TakeOut { truck: "t1".into() });
    shift.alert("a", "BC");
    assert_eq!(verdicts(&shift, "a"), "no_truck");
    shift.command(Command::BringBack { truck: "t1".into() });
    assert_eq!(verdicts(&shift, "a"), "planned");
}

#[test]
fn a_suspected_alert_moves_no_truck_until_it_is_confirmed() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    for id in ["real", "false", "forgotten"] {
        shift.raise(&Alert { is_suspected: true, ..shift.alert_on(id, "BE", 1.0) });
    }
    assert_eq!((verdicts(&shift, "real").as_str(), shift.routes.len()), ("suspected", 1));
    shift.command(Command::Dismiss { alert: "false".into() });
    assert_eq!((verdicts(&shift, "false").as_str(), shift.routes.len()), ("dismissed", 1));
    shift.command(Command::Confirm { alert: "real".into() });
    assert_eq!(
        (verdicts(&shift, "real").as_str(), shift.outcome("real").revision, shift.routes.len()),
        ("planned", 2, 2)
    );
    shift.wait(4 * 3600 + 1);
    assert_eq!(verdicts(&shift, "forgotten"), "dismissed");
}

#[test]
fn in_a_storm_each_search_ends_by_the_deadline_of_the_earliest_alert_that_it_answers() {
    let mut shift = Shift::with(RING, WHOLE_RING, &[2000.0], |_, policy| policy.replan_deadline = Seconds(10.0));
    let began = shift.now;
    for (number, street) in ["AX", "XB", "BC", "CY", "YD", "DA", "XY", "BE"].iter().cycle().take(40).enumerate() {
        shift.holds_search = true;
        shift.raise(&shift.alert_on(&number.to_string(), street, number as f64 + 1.0));
        shift.now = shift.now + Seconds(1.0);
        if shift.requests.last().is_some_and(|(request, _)| request.deadline <= shift.now) {
            let answer = shift.solve_last_request(100);
            shift.dispatcher.handle_plan(Some(&answer), shift.now);
            shift.carry_out();
        }
        // A repair may add its own short time.
        let overdue = (shift.now - began).0 as usize;
        assert!(
            (0..overdue.saturating_sub(11))
                .all(|earlier| shift.outcomes.iter().any(|outcome| outcome.id == earlier.to_string()))
        );
    }
    assert!(shift.replans.len() <= 9);
}
