//! Several sensors together.

use super::*;

/// PM10 and PM2.5.
type Level = (f64, f64);
const CLEAN: Level = (40.0, 20.0);
const HAZY: Level = (240.0, 200.0);

#[derive(Default)]
struct City {
    sensors: Sensors,
    air: CityAir,
    sites: Sites,
    rule: DustRule,
    now: Time,
    curves: Vec<Curve>,
}

impl City {
    fn of(count: usize) -> Self {
        let site = |number| (format!("s{number}"), SensorSite::at(LonLat { lon: 104.0, lat: 30.0 }));
        Self { sites: (0..count).map(site).collect(), ..Self::default() }
    }

    /// For an hour, `s0` reads `first` every five minutes and all others `rest`. Returns the names of the alerts.
    fn hour(&mut self, first: Level, rest: Level) -> Vec<String> {
        let mut raised = Vec::new();
        for round in 0..12 {
            for id in self.sites.keys() {
                let (pm10, pm25) = if id == "s0" { first } else { rest };
                let values = [Some(pm10 + f64::from(round % 3)), Some(pm25).filter(|&pm25| pm25 > 0.0), None];
                let reading = Reading { time: None, received: self.now, values, humidity: None };
                let (sensors, air, sites, rule) = (&mut self.sensors, &mut self.air, &self.sites, &self.rule);
                for finding in
                    (DustWatch { sensors, air, sites, rule, zone: &TimeZone::UTC }).observe(id, &reading).unwrap()
                {
                    raised.extend(finding.alert.map(|alert| alert.name));
                    self.curves.extend(finding.curve.filter(|_| finding.sensor == "s0"));
                }
            }
            self.now = self.now + Seconds(300.0);
        }
        raised
    }

    /// One reading of PM10 that is dated `minutes_ago`. Returns the names of the alerts.
    fn send(&mut self, sensor: usize, minutes_ago: f64, pm10: f64) -> Vec<String> {
        let time = Some(self.now - Seconds(60.0 * minutes_ago));
        let reading = Reading { time, received: self.now, values: [Some(pm10), None, None], humidity: None };
        let Self { sensors, air, sites, rule, .. } = self;
        let findings =
            DustWatch { sensors, air, sites, rule, zone: &TimeZone::UTC }.observe(&format!("s{sensor}"), &reading);
        findings.unwrap().into_iter().filter_map(|finding| Some(finding.alert?.name)).collect()
    }

    fn haze(&self) -> Option<Haze> {
        self.air.haze()
    }
}

#[test]
fn a_haze_is_one_notice_and_no_alert_and_a_dusty_site_within_it_is_one_alert() {
    let mut city = City::of(6);
    assert_eq!((city.hour(CLEAN, CLEAN), city.haze()), (vec![], None));
    assert_eq!(city.hour(HAZY, HAZY), [""; 0]);
    let began = city.haze().unwrap().since;
    assert_eq!(city.hour((420.0, 210.0), HAZY), ["s0"]);
    assert_eq!(city.hour((420.0, 210.0), HAZY), [""; 0]);
    assert_eq!(city.haze().map(|haze| (haze.since, haze.background.round())), Some((began, 241.0)));
    // The site is clean for a while, although the haze keeps it above the level.
    assert_eq!([HAZY, (420.0, 210.0)].map(|site| city.hour(site, HAZY).len()), [0, 1]);
    assert_eq!((city.hour(CLEAN, CLEAN), city.haze()), (vec![], None));
}

#[test]
fn smoke_is_no_dust_where_the_fine_share_is_known() {
    assert_eq!(City::of(6).hour((300.0, 275.0), CLEAN), [""; 0]);
    assert_eq!(City::of(6).hour((300.0, 0.0), CLEAN), ["s0"]);
    assert_eq!(City::of(6).hour((300.0, 60.0), CLEAN), ["s0"]);
    assert_eq!(City::of(6).hour((300.0, 310.0), CLEAN), ["s0"]);
}

#[test]
fn too_few_sensors_a_legal_limit_and_a_setting_each_keep_the_absolute_level() {
    assert_eq!([1, 3, 4].map(|count| City::of(count).hour(HAZY, HAZY).len()), [1, 3, 0]);
    let mut city = City::of(6);
    city.sites.get_mut("s0").unwrap().limit = Some(80.0);
    assert_eq!(city.hour((100.0, 80.0), (100.0, 80.0)), ["s0"]);
    assert_eq!(city.hour((100.0, 80.0), (100.0, 80.0)), [""; 0]);
    let mut city = City { rule: DustRule { uses_background: false, ..DustRule::default() }, ..City::of(6) };
    assert_eq!((city.hour(HAZY, HAZY).len(), city.haze()), (6, None));
}

#[test]
fn one_reference_station_is_enough_and_raises_nothing_itself() {
    let mut city = City::of(2);
    city.sites.get_mut("s1").unwrap().is_reference = true;
    assert_eq!(city.hour(HAZY, HAZY), [""; 0]);
    assert!(city.haze().is_some());
    assert_eq!(city.hour((420.0, 210.0), HAZY), ["s0"]);
}

#[test]
fn sensors_that_have_fallen_silent_are_no_background() {
    let mut city = City::of(6);
    city.hour(HAZY, HAZY);
    city.sites.retain(|id, _| id == "s0");
    assert_eq!((city.hour(HAZY, HAZY), city.haze()), (vec!["s0".to_owned()], None));
}

#[test]
fn a_sensor_or_a_reference_that_fails_in_a_haze_does_not_make_the_others_alert() {
    for (count, is_reference) in [(4, false), (3, true)] {
        let mut city = City::of(count);
        city.sites.get_mut("s1").unwrap().is_reference = is_reference;
        city.hour(HAZY, HAZY);
        city.sites.remove("s1");
        for _ in 0..3 {
            assert_eq!(city.hour(HAZY, HAZY), [""; 0]);
        }
        assert!(city.haze().is_some());
        assert_eq!(city.hour((420.0, 210.0), HAZY), ["s0"]);
        assert_eq!((city.hour(CLEAN, CLEAN), city.haze()), (vec![], None));
    }
}

#[test]
fn noise_does_not_make_dust_of_smoke() {
    let mut city = City::of(5);
    for minute in 0..180 {
        for (sensor, id) in city.sites.keys().enumerate() {
            let noise = f64::from(minute * 7 % 11 - 5) / 5.0;
            let (pm10, pm25) = if sensor == 0 { (600.0 + 18.0 * noise, 595.0) } else { (40.0 + noise, 20.0) };
            let reading =
                Reading { time: None, received: city.now, values: [Some(pm10), Some(pm25), None], humidity: None };
            // The first readings come before the smoke.
            let clean = Reading { values: [Some(40.0 + noise), Some(20.0), None], ..reading };
            let (sensors, air, sites, rule) = (&mut city.sensors, &mut city.air, &city.sites, &city.rule);
            let mut watch = DustWatch { sensors, air, sites, rule, zone: &TimeZone::UTC };
            let findings = watch.observe(id, if minute < 20 { &clean } else { &reading }).unwrap();
            assert!(findings.iter().all(|finding| finding.alert.is_none()), "minute {minute}");
        }
        city.now = city.now + Seconds(60.0);
    }
}

#[test]
fn every_quarter_of_an_hour_comes_into_exactly_one_curve() {
    let mut city = City::of(4);
    for _ in 0..9 {
        city.hour((100.0, 20.0), CLEAN);
    }
    assert_eq!(city.air.take_complete_curves(city.now), []);
    let (_, last) = city.air.take_complete_curves(city.now + Seconds(5.0 * 3600.0)).swap_remove(0);
    let curves = city.curves.iter().chain([&last]);
    let quarters = curves.flat_map(|curve| {
        curve.quarters.iter().map(|quarter| (curve.since.0 / 60.0 + f64::from(quarter.minute), quarter.mean))
    });
    itertools::assert_equal(quarters, (0..36).map(|quarter| (f64::from(quarter) * 15.0, 101)));
    assert_eq!(last.quarters[0].background, Some(41));
}

#[test]
fn hourly_stations_are_compared_within_the_same_hour_whichever_reports_first() {
    for dusty in [None, Some(0), Some(7)] {
        let (mut city, mut raised) = (City::of(8), Vec::new());
        for level in [40.0, 41.0, 120.0, 300.0, 600.0, 900.0] {
            for sensor in 0..8 {
                raised.extend(city.send(sensor, 0.0, if Some(sensor) == dusty { 2.0 * level } else { level }));
            }
            city.now = city.now + Seconds(3600.0);
        }
        assert_eq!(raised, Vec::from_iter(dusty.map(|sensor| format!("s{sensor}"))));
    }
}

#[test]
fn an_hourly_station_among_live_ones_neither_alerts_in_a_rising_haze_nor_makes_them_as_their_reference() {
    for (is_reference, minutes_ago) in itertools::iproduct!([false, true], [0.0, 60.0]) {
        let (mut city, mut raised) = (City::of(6), Vec::new());
        city.sites.get_mut("s0").unwrap().is_reference = is_reference;
        let level_at = |minute: i32| 60.0 + f64::from(minute.clamp(120, 300) - 120) * 4.0 + f64::from(minute % 7);
        for minute in (0..480).step_by(5) {
            city.now = Time(60.0 * f64::from(minute));
            // An hour's mean is dated at its start or at its end.
            raised.extend(
                (minute % 60 == 0).then(|| city.send(0, minutes_ago, level_at(minute - 30))).into_iter().flatten(),
            );
            (1..6).for_each(|sensor| raised.extend(city.send(sensor, 0.0, level_at(minute))));
        }
        assert!(raised.is_empty() && city.haze().is_some(), "{raised:?}");
    }
}

#[test]
fn two_dusty_sites_among_four_are_no_haze_and_a_slow_clock_is_named() {
    let mut city = City::of(4);
    for round in 0..6 {
        for (sensor, level) in [400.0, 400.0, 40.0, 40.0].into_iter().enumerate() {
            city.send(sensor, 0.0, level + f64::from(round));
        }
        city.now = city.now + Seconds(300.0);
    }
    assert_eq!(city.haze(), None);

    let mut city = City::of(1);
    for round in 0..6 {
        assert_eq!(city.send(0, 40.0, 900.0 + f64::from(round)), [""; 0]);
        city.now = city.now + Seconds(300.0);
    }
    assert_eq!(city.sensors.status(&city.sites, &city.rule, city.now)[0].condition, Condition::Lagging);
}

#[test]
fn hourly_sensors_that_start_in_a_haze_or_come_back_in_it_raise_nothing() {
    let mut city = City::of(8);
    for (round, hours_until_the_next) in (0..).zip([1.0, 1.0, 5.0, 1.0, 1.0, 1.0]) {
        for sensor in 0..8 {
            assert_eq!(city.send(sensor, 0.0, 300.0 + f64::from(round)), [""; 0], "round {round}");
        }
        assert!(city.haze().is_some(), "round {round}");
        city.now = city.now + Seconds(3600.0 * hours_until_the_next);
    }
}

#[test]
fn a_reference_station_whose_hourly_value_is_passed_on_every_minute_is_not_stuck() {
    let mut city = City::of(2);
    city.sites.get_mut("s1").unwrap().is_reference = true;
    for minute in 0..240 {
        let air = [60.0, 70.0, 260.0, 280.0][minute / 60];
        assert_eq!([city.send(1, 0.0, air), city.send(0, 0.0, air + (minute % 3) as f64)].concat(), [""; 0]);
        city.now = city.now + Seconds(60.0);
    }
    assert!(city.haze().is_some());
}
