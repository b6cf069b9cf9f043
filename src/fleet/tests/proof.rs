//! What the fixes prove to have been sprayed, and what they do not.

use rand::{RngExt, SeedableRng};

use super::*;

/// A ring with a dead end of 60 m at P, and one of 120 m at Q.
const DEAD_ENDS: &str = "A@0,0 P@300,0 Q@600,0 B@900,0 C@900,400 S@300,60 L@600,120 A>P P>Q Q>B B>C C>A P-S Q-L";
const STRAIGHT_ON: [(f64, f64); 3] = [(0.0, 0.0), (900.0, 0.0), (900.0, 300.0)];

impl Shift {
    /// Drives along `corners` at 10 km/h. The fixes have this noise, and `spraying` gives the signal at a place.
    fn drive_with(
        &mut self,
        corners: &[(f64, f64)],
        (interval, noise, seed): (u32, f64, u64),
        spraying: impl Fn(f64, f64) -> Option<bool>,
    ) {
        let mut rng = rand::rngs::Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut to_next_fix = 0.0;
        for (from, to) in corners.iter().tuple_windows() {
            let length = (to.0 - from.0).hypot(to.1 - from.1);
            while to_next_fix < length {
                let share = to_next_fix / length;
                let (east, north) = (from.0 + (to.0 - from.0) * share, from.1 + (to.1 - from.1) * share);
                let [east_error, north_error] =
                    [(); 2].map(|()| noise * rng.sample::<f64, _>(rand_distr::StandardNormal));
                let fix = self.position(east + east_error, north + north_error);
                self.send("t1", &Position { spraying: spraying(east, north), ..fix }).unwrap();
                self.wait(interval);
                to_next_fix += f64::from(interval) * 10.0 / 3.6;
            }
            to_next_fix -= length;
        }
    }

    pub(super) fn unproved(&self) -> String {
        let unproved = self.dispatcher.record(None).unwrap().unproved.iter();
        unproved
            .map(|service| self.map.format_arcs(service.street.link().map(|link| link.arc(service.forward))))
            .join(" ")
    }
}

#[test]
fn a_dead_end_that_the_truck_passes_by_is_never_credited_at_any_interval() {
    for (interval, signal) in [1, 5, 10, 30, 60].into_iter().cartesian_product([Some(true), None]) {
        for (noise, seed) in [(0.0, 0), (8.0, 1), (8.0, 2)] {
            let mut shift = Shift::new(DEAD_ENDS, "AP PQ QB PS QL", &[4000.0]);
            shift.drive_with(&STRAIGHT_ON, (interval, noise, seed), |_, _| signal);
            let sprayed = shift.sprayed();
            assert!(!sprayed.contains(['S', 'L']), "every {interval} s, {signal:?}, seed {seed}: {sprayed}");
            // The streets beside them lose nothing by that.
            assert!(noise > 0.0 || signal.is_none() || sprayed == "AP PQ QB", "every {interval} s: {sprayed}");
        }
    }
}

#[test]
fn a_dead_end_is_not_credited_to_a_driver_who_waits_at_its_mouth_for_as_long_as_it_would_take() {
    for (interval, phase) in [5, 10, 30, 60].into_iter().cartesian_product(0..6) {
        for (waits, has_speed) in [30.0, 45.0, 65.0].into_iter().cartesian_product([true, false]) {
            let mut shift =
                Shift::with(DEAD_ENDS, "AP PQ PS", &[4000.0], |problem, _| problem.times.u_turn = Seconds(30.0));
            let reaches_the_mouth = 108.0;
            for second in (phase * interval / 6..260).step_by(interval as usize).map(f64::from) {
                let waited = (second - reaches_the_mouth).clamp(0.0, waits);
                let is_moving = waited == 0.0 || waited == waits;
                let speed = has_speed.then_some(Kmh(if is_moving { 10.0 } else { 0.0 }));
                let fix = shift.position((second - waited) * 10.0 / 3.6, 0.0);
                shift.send("t1", &Position { spraying: Some(is_moving || !has_speed), speed, ..fix }).unwrap();
                shift.wait(interval);
            }
            shift.wait(200);
            let sprayed = shift.sprayed();
            assert!(!sprayed.contains('S'), "every {interval} s from {phase}, {waits} s, {has_speed}: {sprayed}");
        }
    }
}

#[test]
fn a_dead_end_that_the_truck_drives_is_credited() {
    let into_both = [
        (0.0, 0.0),
        (300.0, 0.0),
        (300.0, 60.0),
        (300.0, 0.0),
        (600.0, 0.0),
        (600.0, 120.0),
        (600.0, 0.0),
        (900.0, 0.0),
        (900.0, 300.0),
    ];
    for interval in [1, 5, 10, 30] {
        let mut shift = Shift::new(DEAD_ENDS, "AP PQ QB PS QL", &[4000.0]);
        shift.drive_with(&into_both, (interval, 0.0, 0), |_, _| Some(true));
        assert_eq!(shift.due(), "", "every {interval} s: {}", shift.sprayed());
        // At 30 s, one fix lies halfway into the short one. The driver might as well have turned there and waited.
        assert_eq!(shift.unproved(), if interval == 30 { "PS" } else { "" }, "every {interval} s");
    }
}

#[test]
fn a_tracker_that_has_drifted_onto_the_next_road_does_not_move_the_credit_there() {
    // The service road from S to T runs 10 m north of the street from P to Q.
    let map = "A@0,0 P@600,0 S@620,10 T@1780,10 Q@1800,0 B@2100,0 C@2100,400 A>P P>Q P>S S>T T>Q Q>B B>C C>A";
    let mut shift = Shift::new(map, "AP PQ QB", &[4000.0]);
    shift.drive_with(&[(0.0, 10.0), (2100.0, 10.0), (2100.0, 300.0)], (5, 1.0, 1), |_, north| Some(north < 20.0));
    assert_eq!(shift.sprayed(), "AP PQ QB");
}

#[test]
fn a_drifting_tracker_does_not_hide_that_the_driver_took_the_road_beside_the_street() {
    let map = "A@0,0 P@600,0 S@620,30 T@1780,30 Q@1800,0 B@2100,0 C@2100,400 A>P P>Q P>S S>T T>Q Q>B B>C C>A";
    let way = [(0.0, 0.0), (600.0, 0.0), (620.0, 30.0), (1780.0, 30.0), (1800.0, 0.0), (2100.0, 0.0), (2100.0, 300.0)];
    for error in [-8.0, 8.0] {
        let mut shift = Shift::new(map, "AP PQ QB", &[4000.0]);
        shift.drive_with(&way.map(|(east, north)| (east, north + error)), (5, 1.0, 1), |_, north| Some(north < 50.0));
        assert_eq!(shift.sprayed(), "AP QB", "with an error of {error} m");
    }
}

#[test]
fn a_street_in_which_the_driver_turns_back_halfway_is_not_credited() {
    let halfway = [(0.0, 0.0), (600.0, 0.0), (600.0, 60.0), (600.0, 0.0), (900.0, 0.0), (900.0, 300.0)];
    for interval in [1, 5, 10] {
        let mut shift = Shift::new(DEAD_ENDS, "AP PQ QB QL", &[4000.0]);
        shift.drive_with(&halfway, (interval, 0.0, 0), |_, _| Some(true));
        assert_eq!(shift.sprayed(), "AP PQ QB", "every {interval} s");
    }
}

#[test]
fn a_switch_that_is_a_few_metres_late_costs_nothing_and_a_forgotten_one_costs_the_street() {
    for (late_by, expected) in [(10.0, "PQ QB"), (120.0, "QB")] {
        let mut shift = Shift::new(DEAD_ENDS, "PQ QB", &[4000.0]);
        shift.drive_with(&STRAIGHT_ON, (5, 0.0, 0), |east, north| Some(east > 300.0 + late_by && north == 0.0));
        assert_eq!(shift.sprayed(), expected);
    }
}

#[test]
fn a_driver_may_shut_the_spray_off_at_a_red_light() {
    let mut shift = Shift::new(DEAD_ENDS, "AP", &[4000.0]);
    shift.drive_with(&[(0.0, 0.0), (150.0, 0.0)], (30, 0.0, 0), |_, _| Some(true));
    for east in [150.0, 151.0] {
        let standing = Position { spraying: Some(false), speed: Some(Kmh::ZERO), ..shift.position(east, 0.0) };
        shift.send("t1", &standing).unwrap();
        shift.wait(30);
    }
    shift.drive_with(&[(220.0, 0.0), (700.0, 0.0)], (30, 0.0, 0), |east, _| Some(east < 300.0));
    assert_eq!(shift.sprayed(), "AP");
}

#[test]
fn a_truck_with_no_signal_that_is_too_fast_to_spray_is_not_credited() {
    let mut shift = Shift::new(DEAD_ENDS, "AP PQ QB", &[4000.0]);
    for step in 0..22 {
        shift.send("t1", &shift.position(f64::from(step) * 42.0, 0.0)).unwrap();
        shift.wait(5);
    }
    shift.wait(60);
    assert_eq!(shift.sprayed(), "");
}

/// The tank holds what the ring takes and 4% more, so a truck that uses 8% more than listed runs dry on the last side.
fn with_a_tank_that_may_run_dry(adjust: impl FnOnce(&mut Policy)) -> Shift {
    let mut shift = Shift::with(RING, WHOLE_RING, &[832.0], |_, policy| adjust(policy));
    shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0), (400.0, 400.0), (0.0, 400.0)], None);
    shift
}

#[test]
fn what_a_truck_with_no_gauge_and_no_signal_may_have_lacked_the_water_for_is_unproved() {
    let mut shift = with_a_tank_that_may_run_dry(|_| {});
    shift.alert("a", "DA");
    shift.drive("t1", &[(0.0, 400.0), (0.0, 0.0)], None);
    shift.stand("t1", (0.0, 0.0), 120);
    assert_eq!([shift.sprayed(), shift.unproved(), shift.due()], ["AX? XB? BC? CY? YD?", "DA", ""]);
    assert_eq!((shift.outcome("a").verdict(), shift.outcome("a").is_final), (Verdict::Unproved, true));
}

#[test]
fn a_fleet_can_have_an_unproved_street_sent_out_again_and_it_is_booked_as_unproved_if_nobody_comes() {
    let mut shift = with_a_tank_that_may_run_dry(|policy| policy.resends_unproved = true);
    shift.drive("t1", &[(0.0, 400.0), (0.0, 0.0)], None);
    shift.stand("t1", (0.0, 0.0), 180);
    assert_eq!([shift.unproved(), shift.due()], ["", "DA"]);
    assert!(shift.route("t1").contains("DA*"), "{}", shift.route("t1"));
    shift.command(Command::StartCycle);
    let first = shift.dispatcher.record(Some(1)).unwrap();
    assert_eq!((first.services.len(), first.unproved.len(), first.misses.len()), (5, 1, 0));
}

#[test]
fn nothing_is_inferred_after_the_driver_has_said_that_the_tank_is_empty() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0), (400.0, 60.0)], None);
    shift.holds_search = true;
    shift.report(DriverReport::TankEmpty, (400.0, 60.0)).unwrap();
    shift.drive("t1", &[(400.0, 60.0), (400.0, 400.0), (0.0, 400.0)], None);
    assert_eq!([shift.sprayed(), shift.unproved()], ["AX? XB?", ""]);
    assert_eq!(shift.truck("t1").water, Litres::ZERO);
}

#[test]
fn the_litres_that_a_driver_reports_teach_how_thirsty_the_truck_is() {
    let mut shift = with_a_tank_that_may_run_dry(|_| {});
    shift.stand("t1", (0.0, 400.0), 60);
    shift.report(DriverReport::Refilled { water: Some(Litres(600.0 * 1.08)) }, (0.0, 400.0)).unwrap();
    shift.stand("t1", (0.0, 400.0), 70);
    assert!((0.52..0.55).contains(&shift.truck("t1").litres_per_m), "{}", shift.truck("t1").litres_per_m);
}
