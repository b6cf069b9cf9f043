//! What is promised, and what counts as proof.

use super::*;

const TO_C: [(f64, f64); 3] = [(0.0, 0.0), (400.0, 0.0), (400.0, 400.0)];

#[test]
fn an_alert_that_no_truck_answers_says_so_and_expires() {
    let mut shift = Shift::new(RING, "", &[2000.0]);
    shift.alert("night", "BC");
    shift.wait(400);
    assert_eq!(shift.outcome("night").verdict(), Verdict::NoTruck);
    shift.wait(5 * 3600);
    shift.alert("later", "CY");
    assert_eq!(shift.outcome("later").verdict(), Verdict::NoTruck);
    shift.wait(20 * 3600);
    assert_eq!((shift.outcome("night").verdict(), shift.outcome("night").is_final), (Verdict::Expired, true));
    assert!(shift.outcomes.len() < 8 && !shift.route("t1").contains("BC*"), "{}", shift.route("t1"));
    assert_eq!(shift.dispatcher.status(shift.now).due.len(), 1);
}

#[test]
fn no_street_is_planned_once_its_window_is_over() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    shift.raise(&Alert { window: Some(Seconds(60.0)), ..shift.alert_on("a", "AX", 1.0) });
    assert_eq!(shift.outcome("a").verdict(), Verdict::Planned);
    shift.wait(62);
    assert_eq!(shift.outcome("a").verdict(), Verdict::Late);
}

#[test]
fn a_second_copy_is_answered_however_many_alerts_have_ended_since() {
    let mut shift = Shift::new(RING, "", &[2000.0]);
    for id in (0..22).map(|number| number.to_string()) {
        shift.raise(&Alert { is_suspected: true, ..shift.alert_on(&id, "BE", 1.0) });
        shift.command(Command::Dismiss { alert: id });
    }
    shift.alert("0", "BE");
    assert_eq!((shift.repeated[0].id.as_str(), shift.repeated[0].last_word), ("0", Some((2, Verdict::Dismissed))));
}

#[test]
fn a_withdrawn_alert_gives_up_only_what_neither_the_list_nor_another_alert_asks_for() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    shift.alert("mistake", "BE XY CY");
    shift.alert("real", "XY");
    shift.command(Command::Dismiss { alert: "mistake".into() });
    assert_eq!((shift.outcome("mistake").verdict(), shift.outcome("mistake").is_final), (Verdict::Dismissed, true));
    assert_eq!(shift.due(), "AX XB BC CY YD DA XY!");
    assert!(!shift.route("t1").contains('E'), "{}", shift.route("t1"));
}

#[test]
fn spraying_is_inferred_only_from_the_route_that_the_terminal_holds() {
    for has_taken_it_up in [true, false] {
        let mut shift = Shift::new(RING, "AX", &[2000.0]);
        shift.alert("a", "XY");
        let version = shift.routes[usize::from(has_taken_it_up)].version;
        for fix in shift.fixes(&[(0.0, 0.0), (200.0, 0.0), (200.0, 400.0), (150.0, 400.0)], None) {
            shift.wait(5);
            shift.send("t1", &Position { route_version: Some(version), ..fix }).unwrap();
        }
        shift.wait(45);
        assert_eq!(shift.outcome("a").verdict() == Verdict::Sprayed, has_taken_it_up);
        assert!(shift.sprayed().starts_with("AX?"));
    }
}

#[test]
fn spraying_is_not_inferred_at_the_speed_of_driving() {
    // All the fixes of a drive at 10 km/h are sent 5 s apart, or only every third, which makes it 30 km/h.
    for (every, expected) in [(1, "AX? XB?"), (3, "")] {
        let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
        for fix in shift.fixes(&[(0.0, 0.0), (400.0, 0.0), (400.0, 150.0)], None).into_iter().step_by(every) {
            shift.wait(5);
            shift.send("t1", &Position { time: Some(shift.now), ..fix }).unwrap();
        }
        assert_eq!(shift.sprayed(), expected);
    }
}

#[test]
fn half_a_street_of_yesterday_does_not_count_toward_an_alert_of_today() {
    let mut shift = Shift::new(RING, "AX XB BC", &[2000.0]);
    shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0), (400.0, 220.0)], Some(true));
    shift.wait(20 * 3600);
    shift.alert("a", "BC");
    shift.drive("t1", &[(400.0, 200.0), (400.0, 400.0), (300.0, 400.0)], Some(true));
    assert_eq!((shift.sprayed().as_str(), shift.outcome("a").is_final), ("AX XB", false));
}

#[test]
fn an_old_backlog_does_not_answer_a_new_alert() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    let backlog = shift.fixes(&TO_C, Some(true));
    shift.wait(3 * 3600);
    shift.alert("a", "XB");
    shift.stand("t1", (400.0, 400.0), 5);
    backlog.iter().for_each(|fix| shift.send("t1", fix).unwrap());
    shift.wait(20);
    assert_eq!((shift.sprayed().as_str(), shift.outcome("a").is_final), ("AX BC", false));
}

#[test]
fn a_link_shorter_than_the_noise_is_proved_by_the_drive_through_it() {
    use rand::{RngExt, SeedableRng};
    let map = "A@0,0 P@200,0 Q@207,0 R@207,5 S@216,5 B@400,5 C@400,300 A>P P>Q Q>R R>S S>B B>C C>A Q-S";
    for (seed, signal) in itertools::iproduct!(1..=10, [Some(true), None]) {
        let mut shift = Shift::new(map, "AP PQ QR RS SB", &[2000.0]);
        let mut rng = rand::rngs::Xoshiro256PlusPlus::seed_from_u64(seed);
        for step in 1..=36 {
            let [east, north] = [(); 2].map(|()| 8.0 * rng.sample::<f64, _>(rand_distr::StandardNormal));
            let along = f64::from(step) * 13.9;
            shift.wait(5);
            let position = shift.position(along.min(400.0) + east, (along - 400.0).max(0.0) + north);
            shift.send("t1", &Position { spraying: signal, ..position }).unwrap();
        }
        shift.wait(120);
        assert_eq!((shift.due().as_str(), shift.routes.len()), ("", 1), "seed {seed}");
    }
}

#[test]
fn a_command_to_start_a_cycle_that_comes_twice_loses_nothing() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    shift.drive("t1", &TO_C, Some(true));
    let record = shift.dispatcher.record(None).unwrap().services.clone();
    for pause in [0, 3, 600, 600] {
        shift.wait(pause);
        shift.command(Command::StartCycle);
        assert!(
            !record.is_empty()
                && shift.dispatcher.record(Some(1)).unwrap().services.iter().take(record.len()).eq(&record)
        );
    }
    assert_eq!(shift.dispatcher.status(shift.now).cycle, 4);
}
