//! Streets that are pinned to a truck.

use super::replanning::{BOTH_RINGS, TWO_RINGS};
use super::*;

/// The eastern ring is pinned to t2, and the western one to t1.
fn pinned(takes_over: bool) -> Shift {
    Shift::with(TWO_RINGS, BOTH_RINGS, &[2000.0; 2], |problem, policy| {
        policy.takes_over_pinned = takes_over;
        for (index, demand) in problem.demands.iter_mut().enumerate() {
            demand.trucks = Some([if index < 4 { "t2" } else { "t1" }.to_owned()].into());
        }
    })
}

#[test]
fn each_truck_gets_its_own_streets_although_one_could_spray_all() {
    let shift = pinned(true);
    assert_eq!([shift.route("t1"), shift.route("t2")], ["AP* PQ* QR* RA*", "AB* BC* CD* DA*"]);
}

#[test]
fn others_take_over_while_the_truck_is_out_and_give_its_streets_back() {
    let mut shift = pinned(true);
    shift.command(Command::TakeOut { truck: "t2".into() });
    assert_eq!(shift.route("t1").matches('*').count(), 8);
    shift.command(Command::BringBack { truck: "t2".into() });
    // It may already be on AB with the spray off, so it comes back to that street last.
    let sprayed = |truck| shift.route(truck).split(' ').filter(|step| step.ends_with('*')).sorted().join(" ");
    assert_eq!(["t1", "t2"].map(sprayed), ["AP* PQ* QR* RA*", "AB* BC* CD* DA*"]);
}

#[test]
fn a_fleet_may_leave_them_dry_but_an_alert_goes_to_any_truck() {
    let mut shift = pinned(false);
    shift.command(Command::TakeOut { truck: "t2".into() });
    let without_a_truck = |shift: &Shift| {
        let due = shift.dispatcher.status(shift.now).due;
        due.iter().filter(|due| due.obstacle == Some(Verdict::NoTruck)).count()
    };
    assert_eq!((shift.route("t1").as_str(), without_a_truck(&shift)), ("AP* PQ* QR* RA*", 4));

    shift.alert("a", "BC");
    assert!(shift.route("t1").contains("AB BC* CD DA"), "{}", shift.route("t1"));
    assert_eq!((shift.outcome("a").verdict(), without_a_truck(&shift)), (Verdict::Planned, 3));
}
