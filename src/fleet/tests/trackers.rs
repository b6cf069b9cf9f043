//! Trackers that are slow, that have the wrong time, or that share an id.

use super::*;
use crate::fleet::tracking::ClockFault;

const LAP: [(f64, f64); 5] = [(0.0, 0.0), (400.0, 0.0), (400.0, 400.0), (0.0, 400.0), (0.0, 0.0)];
const HOUR: f64 = 3600.0;

impl Shift {
    /// Drives the ring. Each fix is sent as it is taken, with a date that is `ahead` of the truth.
    fn drive_with_clock(&mut self, ahead: Seconds) -> Vec<TruckState> {
        let mut states = Vec::new();
        for fix in self.fixes(&LAP, Some(true)) {
            self.wait(5);
            self.send("t1", &Position { time: fix.time.map(|time| time + ahead), ..fix }).unwrap();
            states.push(self.truck("t1").state);
        }
        self.wait(45);
        states
    }
}

#[test]
fn a_clock_that_is_hours_off_is_named_and_mended_and_its_truck_is_neither_stalled_nor_sent_back() {
    for ahead in [-HOUR, -8.0 * HOUR, 5.5 * HOUR, 600.0].map(Seconds) {
        let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
        let began = shift.now;
        let states = shift.drive_with_clock(ahead);
        assert_eq!(shift.truck("t1").tracker_faults, [TrackerFault::Clock(ClockFault::Offset(ahead))]);
        assert!(!states.contains(&TruckState::Stalled), "{ahead}");
        assert_eq!((shift.sprayed().as_str(), shift.replans.len()), (WHOLE_RING, 1), "{ahead}");
        assert!((shift.dispatcher.record(None).unwrap().services[0].time - began).abs() < Seconds(15.0));
        assert_eq!(shift.notices.iter().filter(|notice| notice.contains("its clock is")).count(), 1);
    }
}

#[test]
fn an_offset_in_the_settings_mends_any_clock_from_the_first_fix() {
    let behind = Seconds(-2500.0);
    let mut shift =
        Shift::with(RING, WHOLE_RING, &[2000.0], |_, policy| policy.clock_offsets = [("t1".into(), behind)].into());
    shift.drive_with_clock(behind);
    assert_eq!((shift.sprayed().as_str(), shift.truck("t1").tracker_faults), (WHOLE_RING, Vec::new()));
}

#[test]
fn fixes_that_come_six_minutes_late_are_named_and_their_truck_is_neither_stalled_nor_sent_back() {
    let lag = Seconds(360.0);
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    let states = shift.drive_with_clock(Seconds::ZERO - lag);
    assert_eq!(shift.truck("t1").tracker_faults, [TrackerFault::Clock(ClockFault::Lag(lag))]);
    assert!(!states.contains(&TruckState::Stalled));
    assert_eq!((shift.sprayed().as_str(), shift.replans.len()), (WHOLE_RING, 1));
}

#[test]
fn a_backlog_and_a_stray_date_are_no_fault_of_the_clock() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    let backlog = shift.fixes(&LAP[..3], Some(true));
    shift.wait(3660);
    backlog.iter().for_each(|fix| shift.send("t1", fix).unwrap());
    shift.stand("t1", (400.0, 400.0), 30);
    let stray = Position { time: Some(shift.now + Seconds(HOUR)), ..shift.position(400.0, 400.0) };
    assert_eq!(shift.send("t1", &stray), Err(Refusal::BadFix(BadFix::FutureDate)));
    shift.stand("t1", (400.0, 400.0), 120);
    assert_eq!((shift.sprayed().as_str(), shift.truck("t1").tracker_faults), ("AX XB BC", Vec::new()));
    assert!(shift.now - shift.dispatcher.record(None).unwrap().services[0].time > Seconds(HOUR));
}

#[test]
fn two_devices_with_one_id_are_named_and_prove_nothing_until_one_stops() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    for fix in shift.fixes(&LAP[..3], Some(true)) {
        shift.wait(3);
        let _ = shift.send("t1", &Position { spraying: Some(true), ..shift.position(1400.0, 0.0) });
        shift.wait(2);
        let _ = shift.send("t1", &fix);
    }
    assert!(
        matches!(shift.truck("t1").tracker_faults[..], [TrackerFault::Twins(distance)] if distance > Metres(1000.0))
    );
    assert_eq!(shift.notices.iter().filter(|notice| notice.contains("two devices")).count(), 1);
    assert_eq!(shift.sprayed(), "");

    shift.stand("t1", (400.0, 400.0), 120);
    shift.drive("t1", &LAP[2..], Some(true));
    shift.wait(45);
    assert_eq!((shift.sprayed().as_str(), shift.truck("t1").tracker_faults), ("CY YD DA", Vec::new()));
}

#[test]
fn a_tracker_that_sends_too_seldom_to_prove_anything_is_named() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    for (east, north) in [(100.0, 0.0), (400.0, 30.0), (400.0, 360.0), (110.0, 400.0)] {
        shift.wait(120);
        shift.send("t1", &Position { spraying: Some(true), ..shift.position(east, north) }).unwrap();
    }
    shift.wait(10);
    assert_eq!(shift.truck("t1").tracker_faults, [TrackerFault::Sparse(Seconds(120.0))]);
    assert_eq!(shift.notices.iter().filter(|notice| notice.contains("only every 120")).count(), 1);
    shift.drive("t1", &[(110.0, 400.0), (50.0, 400.0)], Some(true));
    assert_eq!(shift.truck("t1").tracker_faults, []);
}
