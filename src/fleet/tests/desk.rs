//! What a dispatcher does with an alert, and what a dispatcher is told.

use super::replanning::{BOTH_RINGS, TWO_RINGS};
use super::*;

fn assign(truck: &str) -> Command {
    Command::Assign { alert: "a".into(), truck: Some(truck.into()) }
}

fn truck_of(outcome: &Outcome) -> &str {
    outcome.streets[0].truck.as_deref().unwrap()
}

/// Each truck has one ring. Also returns the truck that has the alert, and the other one.
fn with_an_alert() -> (Shift, &'static str, &'static str) {
    let mut shift = Shift::new(TWO_RINGS, BOTH_RINGS, &[1400.0; 2]);
    shift.alert("a", "CD");
    let (own, other) = if truck_of(shift.outcome("a")) == "t1" { ("t1", "t2") } else { ("t2", "t1") };
    (shift, own, other)
}

#[test]
fn an_alert_stays_with_the_chosen_truck_until_that_cannot_work() {
    let (mut shift, own, other) = with_an_alert();
    shift.command(assign(other));
    assert_eq!(truck_of(shift.outcome("a")), other);
    assert!(!shift.route(own).contains("CD*"));
    shift.restart(|_| {});
    shift.alert("b", "PQ");
    assert_eq!(truck_of(shift.outcome("a")), other);

    shift.command(Command::TakeOut { truck: other.into() });
    assert_eq!((truck_of(shift.outcome("a")), &shift.outcome("a").assigned_to), (own, &None));
    assert_eq!(shift.dispatcher.handle_command(&assign(other), shift.now), Err(Refusal::CannotWork(other.into())));
}

#[test]
fn a_spare_or_idle_truck_can_be_chosen() {
    for is_spare in [true, false] {
        let mut shift = Shift::with(RING, WHOLE_RING, &[2000.0; 2], |problem, _| problem.trucks[1].spare = is_spare);
        shift.alert("a", "CY");
        let idle = if truck_of(shift.outcome("a")) == "t1" { "t2" } else { "t1" };
        shift.command(assign(idle));
        assert_eq!(truck_of(shift.outcome("a")), idle);
    }
}

#[test]
fn a_rehearsal_changes_nothing_and_foretells_what_the_order_does() {
    let (mut shift, own, other) = with_an_alert();
    let state = |shift: &Shift| rmp_serde::to_vec(shift.dispatcher.state()).unwrap();
    let before = state(&shift);
    let solve = |request: &PlanRequest, planner: &Planner| {
        request.solve(planner, Limits::iterations(2000), NonZeroUsize::MIN, &Unhurried).ok()
    };
    let rehearsal = shift.dispatcher.rehearse(&assign(other), shift.now).unwrap();
    let forecast = rehearsal.run(shift.planner.clone(), solve).unwrap();
    assert!(state(&shift) == before);
    assert_eq!([truck_of(&forecast.before.alerts[0]), truck_of(&forecast.after.alerts[0])], [own, other]);

    shift.command(assign(other));
    assert_eq!(shift.outcome("a"), &forecast.after.alerts[0]);
}

#[test]
fn a_dismissed_alert_comes_back_once_as_it_was_under_a_new_id() {
    let mut shift = Shift::new(RING, "AX", &[2000.0]);
    let evidence = Evidence { note: "lorries".into(), ..Evidence::default() };
    for (id, is_suspected, verdict) in [("sure", false, Verdict::Planned), ("unsure", true, Verdict::Suspected)] {
        shift.raise(&Alert { is_suspected, evidence: evidence.clone(), ..shift.alert_on(id, "BE", 1.0) });
        shift.command(Command::Dismiss { alert: id.into() });
        shift.wait(30);
        let restore = Command::Restore { alert: id.into() };
        shift.command(restore.clone());
        let (old, new) = (shift.outcome(id), shift.outcome(&format!("{id}-r1")));
        assert_eq!(
            (old.verdict(), new.verdict(), new.due, &new.evidence),
            (Verdict::Dismissed, verdict, old.due, &evidence)
        );
        assert!(matches!(shift.dispatcher.handle_command(&restore, shift.now), Err(Refusal::NotWithdrawn(..))));
    }
}

#[test]
fn trucks_and_alerts_that_need_a_person_are_listed_until_they_do_not() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    let concerns = |shift: &Shift| {
        let concerns = shift.dispatcher.status(shift.now).concerns(&shift.dispatcher.district().map);
        concerns.iter().map(|concern| format!("{} {}", <&str>::from(concern.trouble), concern.subject)).join(", ")
    };
    shift.alert("fine", "XB");
    assert_eq!(concerns(&shift), "");
    shift.raise(&Alert { window: Some(Seconds(10.0)), ..shift.alert_on("soon", "CY", 1.0) });
    shift.raise(&Alert { is_suspected: true, ..shift.alert_on("unsure", "BE", 1.0) });
    assert_eq!(concerns(&shift), "alert_late soon, alert_suspected unsure");
    shift.command(Command::Dismiss { alert: "unsure".into() });
    shift.report(DriverReport::BrokenDown, (0.0, 0.0)).unwrap();
    assert_eq!(concerns(&shift), "truck_broken_down t1, alert_without_truck fine, alert_without_truck soon");
}

#[test]
fn a_road_with_no_name_does_not_take_that_of_another() {
    let mut shift = Shift::with(RING, "AX", &[2000.0], |problem, _| {
        problem.network =
            problem.network.with_edited_links(|link| link.name = (link.id == "XB").then(|| "Mill Road".into()));
    });
    shift.alert("a", "XB BE");
    let label = shift.outcome("a").label(&shift.dispatcher.district().map);
    assert_eq!(label, Label::Unnamed { near: Some("Mill Road".into()) });
    shift.command(Command::Close { link: "BE".into() });
    let route = shift.routes.last().unwrap();
    assert_eq!(
        route.causes[0].in_words(&route.cause_labels[0]),
        "a block of an unnamed road near Mill Road was closed"
    );
}

#[test]
fn a_confirmation_is_taken_back_and_a_late_dismissal_does_not_overrule_it() {
    let mut shift = Shift::new(RING, "AX", &[2000.0]);
    shift.raise(&Alert { is_suspected: true, ..shift.alert_on("a", "BE", 1.0) });
    let (dismiss, unconfirm) =
        (Command::DismissSuspected { alert: "a".into() }, Command::Unconfirm { alert: "a".into() });
    for _ in 0..2 {
        assert_eq!(shift.dispatcher.handle_command(&unconfirm, shift.now), Err(Refusal::NotConfirmed("a".into())));
        shift.command(Command::Confirm { alert: "a".into() });
        assert_eq!(shift.dispatcher.handle_command(&dismiss, shift.now), Err(Refusal::NotSuspected("a".into())));
        let is_sent = |shift: &Shift| ["BE*", "EB*"].iter().any(|step| shift.route("t1").contains(step));
        assert!(shift.outcome("a").verdict() == Verdict::Planned && is_sent(&shift));
        shift.command(unconfirm.clone());
        assert!(shift.outcome("a").verdict() == Verdict::Suspected && !is_sent(&shift));
    }
    shift.command(dismiss);
    assert_eq!(shift.outcome("a").verdict(), Verdict::Dismissed);
}

#[test]
fn an_old_alert_that_is_made_suspected_again_waits_its_full_four_hours() {
    const HOUR: u32 = 3600;
    let mut shift = Shift::new(RING, "AX", &[2000.0]);
    shift.raise(&Alert { is_suspected: true, ..shift.alert_on("a", "BE", 1.0) });
    shift.command(Command::Confirm { alert: "a".into() });
    shift.wait(5 * HOUR);
    shift.command(Command::Unconfirm { alert: "a".into() });
    shift.wait(3 * HOUR);
    assert_eq!(shift.outcome("a").verdict(), Verdict::Suspected);

    shift.command(Command::DismissSuspected { alert: "a".into() });
    shift.command(Command::Restore { alert: "a".into() });
    shift.wait(3 * HOUR);
    assert_eq!(shift.outcome("a-r1").verdict(), Verdict::Suspected);
    shift.wait(HOUR + 60);
    assert_eq!(shift.outcome("a-r1").verdict(), Verdict::Dismissed);
}
