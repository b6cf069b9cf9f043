//! What drivers say with their buttons, and what the journal keeps of a shift.

use super::*;

impl Shift {
    pub(super) fn report(&mut self, report: DriverReport, (east, north): (f64, f64)) -> Result<(), Refusal> {
        self.wait(1);
        let taken = self.dispatcher.handle_report("t1", &report, &self.position(east, north), self.now);
        self.carry_out();
        taken
    }

    fn events(&self) -> impl Iterator<Item = &Event> {
        self.dispatcher.journal().waiting().map(|(_, entry)| &entry.event)
    }
}

fn under_way(tanks: &[f64]) -> Shift {
    let mut shift = Shift::with(RING, WHOLE_RING, tanks, |problem, _| {
        problem.trucks.iter_mut().skip(1).for_each(|truck| truck.spare = true)
    });
    shift.drive("t1", &[(0.0, 0.0), (100.0, 0.0)], Some(true));
    shift
}

#[test]
fn a_breakdown_gives_all_streets_away_at_once_and_a_break_keeps_the_routine_ones() {
    let mut shift = under_way(&[2000.0, 2000.0]);
    shift.report(DriverReport::Break, (100.0, 0.0)).unwrap();
    shift.stand("t1", (100.0, 0.0), 1500);
    assert!(shift.truck("t1").state == TruckState::OnBreak && !shift.route("t2").contains('*'));
    shift.drive("t1", &[(100.0, 0.0), (380.0, 0.0)], Some(true));
    assert_eq!(shift.truck("t1").state, TruckState::Working);

    shift.report(DriverReport::BrokenDown, (380.0, 0.0)).unwrap();
    assert_eq!(
        (shift.truck("t1").state, shift.last_cause().as_str()),
        (TruckState::BrokenDown, "truck t1 has broken down")
    );
    assert!(!shift.route("t1").contains("CY*") && shift.route("t2").contains("CY*"));
    shift.restart(|_| {});
    assert_eq!(shift.truck("t1").state, TruckState::BrokenDown);
    shift.report(DriverReport::BackAtWork, (380.0, 0.0)).unwrap();
    assert_eq!(shift.truck("t1").state, TruckState::Working);
}

#[test]
fn a_blocked_street_is_closed_for_two_hours_if_it_is_on_the_route_and_in_sight() {
    let mut shift = under_way(&[2000.0]);
    let blocked = |link: &str| DriverReport::Blocked { link: link.into() };
    for link in ["XY", "CY"] {
        assert_eq!(shift.report(blocked(link), (100.0, 0.0)), Err(Refusal::NotAhead(link.into())));
    }
    shift.report(blocked("XB"), (100.0, 0.0)).unwrap();
    assert!(shift.route("t1").starts_with("AX* XY") && shift.last_cause() == "XB is blocked", "{}", shift.route("t1"));
    shift.wait(7190);
    assert_eq!(shift.dispatcher.status(shift.now).closed.len(), 1);
    shift.wait(20);
    assert_eq!(shift.dispatcher.status(shift.now).closed.len(), 0);
}

#[test]
fn a_refill_is_taken_on_the_drivers_word_and_a_second_copy_of_that_changes_nothing() {
    let mut shift = under_way(&[2000.0]);
    shift.drive("t1", &[(100.0, 0.0), (380.0, 0.0)], Some(true));
    shift.stand("t1", (380.0, 0.0), 60);
    shift.report(DriverReport::Refilled { water: None }, (380.0, 0.0)).unwrap();
    let first = shift.position(380.0, 0.0);
    assert!(shift.truck("t1").water > Litres(1990.0));
    shift.drive("t1", &[(380.0, 0.0), (400.0, 0.0), (400.0, 300.0)], Some(true));
    shift
        .dispatcher
        .handle_report(
            "t1",
            &DriverReport::Refilled { water: None },
            &Position { received: shift.now, ..first },
            shift.now,
        )
        .unwrap();
    shift.wait(2);
    let refills = shift.events().filter_map(|event| {
        if let Event::Refill { water, .. } = event { Some((water.0 / 20.0).round()) } else { None }
    });
    assert!(matches!(refills.collect_vec()[..], [9.0..=10.0]) && shift.truck("t1").water < Litres(1900.0));
}

#[test]
fn a_pass_is_entered_with_its_speed_and_who_asked_for_it() {
    let mut shift = Shift::new(RING, "XB", &[2000.0]);
    shift.alert("a", "BC");
    shift.drive("t1", &[(0.0, 0.0), (200.0, 0.0)], Some(false));
    shift.drive("t1", &[(200.0, 0.0), (400.0, 0.0)], Some(true));
    for fix in shift.fixes(&[(400.0, 0.0), (400.0, 400.0), (300.0, 400.0)], Some(true)).into_iter().skip(2).step_by(3) {
        shift.wait(5);
        shift.send("t1", &Position { time: Some(shift.now), ..fix }).unwrap();
    }
    shift.wait(120);
    let passes = shift.events().filter_map(|event| match event {
        Event::Pass(Made { asked_by, speed, water, .. }) => {
            Some((*asked_by, ((*speed)?.0 / 5.0).round() * 5.0, water.0.round()))
        }
        _ => None,
    });
    assert_eq!(passes.collect_vec(), [(AskedBy::List, 10.0, 100.0), (AskedBy::Alert, 30.0, 200.0)]);
    assert_eq!(shift.events().filter(|event| matches!(event, Event::Alert(alert) if alert.is_final)).count(), 1);
}

#[test]
fn a_refill_that_is_reported_without_a_connection_is_entered_with_the_time_and_place_of_the_tap() {
    let mut shift = under_way(&[2000.0]);
    let fixes = shift.fixes(&[(100.0, 0.0), (400.0, 0.0), (400.0, 300.0)], Some(true));
    let tap = fixes[19];
    shift.wait(240);
    for fix in fixes {
        let position = Position { received: shift.now, ..fix };
        shift.dispatcher.handle_position("t1", &position, shift.now).unwrap();
        if fix.time == tap.time {
            shift
                .dispatcher
                .handle_report("t1", &DriverReport::Refilled { water: None }, &position, shift.now)
                .unwrap();
        }
    }
    shift.wait(5);
    let refills = shift.dispatcher.journal().waiting().filter_map(|(_, entry)| match entry.event {
        Event::Refill { place, .. } => Some((Some(entry.time), place.distance_to(tap.place) < Metres(30.0))),
        _ => None,
    });
    assert_eq!(refills.collect_vec(), [(tap.time, true)]);
}

#[test]
fn a_truck_that_comes_home_nearly_full_waits_only_for_what_it_takes() {
    let minutes_at_the_hose = |tank: f64| {
        let mut shift = Shift::new("A@0,0 B@400,0 A-B", "AB", &[tank]);
        shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0)], Some(true));
        shift.drive("t1", &[(400.0, 0.0), (0.0, 0.0)], Some(false));
        let mut minutes = 0;
        while shift.truck("t1").state != TruckState::Parked {
            shift.stand("t1", (0.0, 0.0), 60);
            minutes += 1;
        }
        assert_eq!(shift.truck("t1").water, Litres(tank));
        minutes
    };
    let [nearly_full, nearly_empty] = [10_000.0, 220.0].map(minutes_at_the_hose);
    assert!(nearly_full <= 5 && nearly_empty >= 30, "{nearly_full} and {nearly_empty} minutes");
}
