//! A state that is ahead of the clock, or far behind it.

use super::*;
use crate::calendar::DAY;
use crate::fleet::redating::latest_up_to;

const YEAR: Seconds = Seconds(365.0 * DAY.0);

impl Shift {
    fn set_clock_back(&mut self, jump: Seconds) {
        let stored = self.now;
        self.now = stored - jump;
        self.dispatcher.set_clock_back(stored, self.now).unwrap();
        self.wait(1);
    }

    fn stop_for(&mut self, span: Seconds) {
        let stored = self.now;
        self.now = stored + span;
        self.dispatcher.note_stop(stored, self.now).unwrap();
        self.wait(1);
    }
}

#[test]
fn a_truck_in_mid_street_goes_on_being_credited_however_far_the_clock_is_set_back() {
    for jump in [Seconds(20.0), Seconds(100.0), Seconds(8.0 * 3600.0), DAY * 3.0, YEAR] {
        let mut shift = Shift::new(RING, WHOLE_RING, &[1000.0]);
        shift.drive("t1", &[(0.0, 0.0), (300.0, 0.0)], Some(true));
        let version = shift.truck("t1").route_version;
        shift.set_clock_back(jump);
        let route = shift.routes.last().unwrap();
        assert!(route.version > version && route.issued <= shift.now && route.expires < shift.now + DAY, "{jump}");
        shift.drive("t1", &[(300.0, 0.0), (400.0, 0.0), (400.0, 400.0), (0.0, 400.0), (0.0, 0.0)], Some(true));
        shift.stand("t1", (0.0, 0.0), 120);
        assert_eq!(shift.sprayed(), "AX XB BC CY YD DA", "{jump}");
        // The matcher marks a time that it does not have with the largest number.
        let latest = latest_up_to(shift.dispatcher.state(), Time(1e12)).unwrap();
        assert!(latest < shift.now + Seconds(3600.0), "{jump}");
    }
}

#[test]
fn a_state_that_has_gone_on_at_the_right_time_with_a_cycle_from_a_year_ahead_is_mended_too() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[1000.0]);
    shift.now = shift.now - YEAR;
    shift.restart_with(&Edits::None, |_| {});
    shift.dispatcher.set_clock_back(shift.dispatcher.last_event(), shift.now).unwrap();
    shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0), (400.0, 400.0), (0.0, 400.0), (0.0, 0.0)], Some(true));
    shift.stand("t1", (0.0, 0.0), 120);
    assert_eq!(shift.sprayed(), WHOLE_RING);
}

#[test]
fn what_happened_before_the_clock_went_wrong_keeps_its_time_and_a_hold_keeps_its_length() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[1000.0]);
    shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0), (400.0, 200.0)], Some(true));
    let first_pass = shift.dispatcher.record(None).unwrap().services[0].clone();
    shift.stop_for(YEAR);
    shift.command(Command::Hold { reason: Hold::Rain, span: Some(Seconds(600.0)) });
    shift.set_clock_back(YEAR);
    assert_eq!(shift.dispatcher.record(None).unwrap().services[0], first_pass);
    shift.wait(590);
    assert_eq!(shift.dispatcher.hold(), Some(Hold::Rain));
    shift.wait(20);
    assert_eq!(shift.dispatcher.hold(), None);
}

#[test]
fn readings_that_were_dated_a_year_ahead_do_not_shut_out_the_next() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[1000.0]);
    let reading = |time, degrees| WeatherReading {
        time,
        temperature: Some(crate::units::Celsius(degrees)),
        ..Default::default()
    };
    shift.dispatcher.handle_weather("roof", &reading(shift.now, 12.0), shift.now).unwrap();
    shift.set_clock_back(YEAR);
    shift.dispatcher.handle_weather("roof", &reading(shift.now, -2.0), shift.now).unwrap();
    assert_eq!(shift.dispatcher.hold(), Some(Hold::Frost));
}

#[test]
fn what_was_learnt_outlasts_a_winter_and_a_clock_that_is_a_year_ahead() {
    let mut shift = Shift::with(RING, WHOLE_RING, &[1000.0], |problem, _| problem.times.spraying.0 = 12.0);
    shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0), (400.0, 400.0), (0.0, 400.0), (0.0, 0.0)], Some(true));
    shift.stand("t1", (0.0, 0.0), 120);
    let learnt_after = |shift: &mut Shift, stop| {
        shift.stop_for(stop);
        12.0 - shift.dispatcher.status(shift.now).pace.spraying.0
    };
    let after_a_week = learnt_after(&mut shift, DAY * 7.0);
    assert!(after_a_week > 0.3, "{after_a_week} km/h");
    for stop in [DAY * 120.0, YEAR] {
        let left = learnt_after(&mut shift, stop);
        assert!(left > after_a_week / 2.0, "{left} km/h of {after_a_week}");
    }
}
