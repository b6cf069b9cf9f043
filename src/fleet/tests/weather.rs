//! Holds for rain and frost.

use super::*;
use crate::units::{Celsius, MmPerHour};

impl Shift {
    fn weather(&mut self, station: &str, degrees: f64, rain: f64) {
        let temperature = Some(Celsius(degrees));
        let rain = Some(MmPerHour(rain));
        let reading = WeatherReading { time: self.now, temperature, rain, is_raining: None };
        self.dispatcher.handle_weather(station, &reading, self.now).unwrap();
        self.carry_out();
    }

    fn hold(&self) -> Option<Hold> {
        self.dispatcher.status(self.now).weather.hold.map(|(hold, _)| hold)
    }

    /// The hold after each reading, ten minutes apart: the first letter of its reason, or a dot.
    fn holds_after(&mut self, readings: &[(f64, f64)]) -> String {
        let after = |&(degrees, rain): &(f64, f64)| {
            self.wait(600);
            self.weather("roof", degrees, rain);
            self.hold().map_or('.', |hold| hold.to_string().remove(0))
        };
        readings.iter().map(after).collect()
    }
}

#[test]
fn rain_sends_a_truck_home_dry_and_an_alert_says_so_and_work_resumes_by_itself() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    shift.drive("t1", &[(0.0, 0.0), (300.0, 0.0)], Some(true));
    shift.weather("roof", 12.0, 3.0);
    let order = shift.routes.last().unwrap();
    assert!(order.hold == Some(Hold::Rain) && order.legs.iter().all(|leg| !leg.spray), "{}", shift.route("t1"));
    assert!(shift.route("t1").ends_with("DA") && shift.truck("t1").state == TruckState::Held);
    shift.alert("a", "BE");
    assert_eq!(shift.outcome("a").verdict(), Verdict::Held(Hold::Rain));

    shift.drive("t1", &[(300.0, 0.0), (400.0, 0.0), (400.0, 400.0), (0.0, 400.0), (0.0, 0.0)], Some(false));
    shift.restart(|_| {});
    shift.weather("roof", 12.0, 0.0);
    shift.stand("t1", (0.0, 0.0), 1790);
    assert!(shift.hold() == Some(Hold::Rain) && !shift.route("t1").contains('*'));
    shift.stand("t1", (0.0, 0.0), 20);
    assert_eq!((shift.route("t1").matches('*').count(), shift.routes.last().unwrap().hold), (6, None));
    assert_eq!((shift.sprayed(), shift.outcome("a").verdict()), ("AX".into(), Verdict::Late));
    assert_eq!(shift.outcome("a").why_late(&shift.outcome("a").streets[0]), Some(LateReason::Hold));
}

#[test]
fn readings_that_waver_about_a_limit_do_not_end_a_hold() {
    let mut shift = Shift::new(RING, "", &[2000.0]);
    let frost = [4.0, 3.0, 3.5, 4.9, 4.9, 4.9, 4.9, 6.0, 4.0, 6.0, 6.0, 6.0, 6.0, 4.0].map(|degrees| (degrees, 0.0));
    assert_eq!(shift.holds_after(&frost), ".fffffffffff..");
    let rain = [0.4, 0.5, 0.3, 0.0, 0.2, 0.0, 0.0, 0.0, 0.0, 0.3].map(|rate| (10.0, rate));
    assert_eq!(shift.holds_after(&rain), ".rrrrrrr..");
    shift.weather("bridge", -1.0, 0.0);
    assert_eq!(shift.holds_after(&[(10.0, 0.0); 4]), "ffff");
}

#[test]
fn a_stale_reading_is_shown_and_fails_the_way_that_is_set() {
    for (when_stale, hold) in [(WhenStale::Hold, Some(Hold::StaleWeather)), (WhenStale::Work, None)] {
        let mut shift = Shift::with(RING, "", &[2000.0], |_, policy| {
            (policy.weather.when_stale, policy.weather.stale_after) = (when_stale, Seconds(1000.0));
        });
        shift.wait(1010);
        assert!(shift.hold().is_none() && !shift.dispatcher.status(shift.now).weather.is_stale);
        shift.weather("roof", 8.0, 0.0);
        shift.wait(1010);
        assert!(shift.hold() == hold && shift.dispatcher.status(shift.now).weather.is_stale);
        assert_eq!(shift.holds_after(&[(8.0, 0.0)]), ".");
    }
}

#[test]
fn a_fleet_that_expects_readings_does_not_set_out_before_the_first() {
    let mut shift = Shift::with(RING, WHOLE_RING, &[2000.0], |_, policy| policy.weather.is_expected = true);
    assert!(shift.hold() == Some(Hold::StaleWeather) && !shift.route("t1").contains('*'));
    shift.weather("roof", 8.0, 0.0);
    assert_eq!(shift.route("t1"), "AX* XB* BC* CY* YD* DA*");
}

#[test]
fn a_dispatcher_holds_for_a_time_and_has_to_overrule_a_reading_to_resume() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    shift.command(Command::Hold { reason: Hold::Order, span: Some(Seconds(100.0)) });
    assert_eq!(shift.hold(), Some(Hold::Order));
    shift.wait(101);
    assert_eq!(shift.hold(), None);
    shift.weather("roof", -2.0, 0.0);
    let refusal = shift.dispatcher.handle_command(&Command::Resume { overrule: None }, shift.now);
    assert_eq!(refusal, Err(Refusal::HeldByReadings(Hold::Frost)));
    shift.command(Command::Resume { overrule: Some(Seconds(1000.0)) });
    assert_eq!(shift.holds_after(&[(-2.0, 0.0); 2]), ".f");
}
