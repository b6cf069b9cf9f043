//! Dust and haze: in a running fleet, in its record, and in a file of past readings.

use itertools::Itertools;
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use crate::support::*;

const SENSORS: [&str; 5] = ["gate", "a", "b", "c", "d"];

/// PM10 in each of 18 rounds: clean air, then a haze, and then dust at the gate within that haze.
fn pm10(sensor: &str, round: i64) -> i64 {
    let dust = if sensor == "gate" && round >= 12 { 250 } else { 0 };
    (if round < 4 { 40 } else { 220 }) + dust + round % 3
}

/// Settings under which the fleet's clock now shows this time, and runs 21 times as fast.
fn fast_clock_at(time: Timestamp) -> String {
    let origin = (21 * Timestamp::now().as_millisecond() - time.as_millisecond()) / 20;
    format!("[clock]\nspeed = 21\norigin = '{}'\n", Timestamp::from_millisecond(origin).unwrap())
}

#[tokio::test]
async fn a_haze_sends_no_truck_a_dusty_site_in_it_does_and_the_record_has_its_curve_with_the_pass() {
    let start: Timestamp = "2027-03-10T03:00:00Z".parse().unwrap();
    let minutes = |count: i64| SignedDuration::from_mins(count);
    let mut problem = grid(4);
    problem["demands"].as_array_mut().unwrap().push(json!({"link": "e2_3", "schedules": [{"programme": "smog"}]}));
    problem["links"][0]["osm_way"] = json!(7);
    let settings = format!(
        "sensors = 'sensors.csv'\nhaze_programme = 'smog'\ndust_dispatch = true\ndust_silent_after = '24h'\n{}",
        fast_clock_at(start + minutes(86))
    );
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &problem, &settings);
    let (lon, lat) = place(0.5, 0.0);
    site.write(
        "sensors.csv",
        "id,lon,lat,radius\n".to_owned() + &SENSORS.map(|id| format!("{id},{lon},{lat},20\n")).concat(),
    );
    let (worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    for (round, sensor) in (0..18).cartesian_product(SENSORS) {
        let reading = json!({"time": start + minutes(5 * round), "pm10": pm10(sensor, round)});
        fleet.store(&format!("dust.{sensor}"), reading.to_string()).await;
    }
    let status = fleet.status_when("the alert", |status| !status.alerts.is_empty() && !status.planning).await;
    assert_eq!(status.alerts.iter().map(|alert| &alert.sensor).collect_vec(), ["gate"]);
    assert_eq!(status.haze.map(|haze| haze.programme).as_deref(), Some("smog"));
    let hazes = status.concerns.iter().filter(|concern| concern.code == "haze");
    assert_eq!(hazes.map(|concern| &concern.name).collect_vec(), ["smog"]);
    assert_eq!(worker.log().matches("a haze of").count(), 1);

    assert_eq!(fleet.route("t1").await.map_credit, "© OpenStreetMap contributors (ODbL)");
    let _simulator = Simulator::start(&site);
    fleet.status_when("the pass", |status| status.alerts[0].is_final).await;
    let (_, day) = worker.request("/api/fleets/district/history?day=2027-03-10&sensor=gate", &[], None).await;
    let day: Value = serde_json::from_str(&day).unwrap();
    assert_eq!(day["readings"].as_array().map(Vec::len), Some(2), "{day}");
    assert_eq!(day["passes"].as_array().unwrap().iter().map(|entry| &entry["pass"]["link"]).collect_vec(), ["e0_0"]);
    let page = site.run(&["report", "--from=2027-03-10"]).out;
    assert!(page.contains("gate: PM10, highest 471 µg/m³; passes within 20 m: 1") && page.contains("OpenStreetMap"));

    // The first hour is in the stream by now, and the rest is in the state.
    worker.stop().await;
    let _worker = site.start().await;
    let table = site.run(&["report", "--from=2027-03-10", "--table=readings"]).out;
    let of_the_gate = table.lines().filter(|row| row.contains(",gate,")).collect_vec();
    assert_eq!(of_the_gate.iter().filter_map(|row| row.split(',').nth(3)).join(" "), "41 161 221 221 471 471");
    assert_eq!(of_the_gate[5], "2027-03-10 04:15:00,gate,pm10,471,221");
}

#[test]
fn past_readings_give_the_alerts_and_hazes_that_the_rule_would_have_found() {
    let site = scratch();
    let row = |(round, sensor): (i64, &str)| {
        format!("2027-03-10 {:02}:{:02},{sensor},{}\n", 8 + round / 12, 5 * (round % 12), pm10(sensor, round))
    };
    let rows: String = (0..18).rev().cartesian_product(SENSORS).map(row).collect();
    let file = site.write("readings.csv", format!("时间,Station,PM10 (µg/m³)\n{rows}2027-03-10 10:00,a,high\n"));
    let ran = run(&["dust", &file]);
    let expected = "time,until,kind,sensor,mean,background\n\
        2027-03-10 08:30,,haze,,,161\n\
        2027-03-10 09:05,,alert,gate,346,221\n";
    assert_eq!(ran.out, expected);
    assert_says(&ran, &["1 row skipped as unreadable", "90 readings of 5 sensors: 1 alert and 1 haze"]);
    assert_says(&run(&["dust", &file, "--absolute"]), &["5 alerts and 0 hazes"]);
    assert_says(&run(&["dust", &file, "--margin=300"]), &["0 alerts and 1 haze"]);
    assert_says(&run(&["dust", &file, "--reference=e"]), &["the file has no sensor \"e\""]);
    assert_says(&run(&["dust", &file, "--level=0"]), &["--level"]);
}

#[test]
fn a_date_in_a_column_of_its_own_is_read_and_a_time_with_no_date_is_refused() {
    let site = scratch();
    let rows = |time: fn(u32) -> String| -> String {
        let row = |(day, hour): (u32, u32)| {
            let level = if day == 11 { 400 } else { 40 };
            format!("2027-03-{day},{},{}\n", time(hour), level + hour)
        };
        [10, 11].into_iter().cartesian_product(0..24).map(row).collect()
    };
    let by_the_clock = format!("date,time,pm10\n{}", rows(|hour| format!("{hour:02}:00")));
    let by_the_hour = format!("date,hour,pm10\n{}", rows(|hour| hour.to_string()));
    for table in [&by_the_clock, &by_the_hour] {
        let ran = run(&["dust", &site.write("readings.csv", table)]);
        assert_eq!(ran.out.lines().skip(1).collect_vec(), ["2027-03-11 01:00,,alert,sensor,400,"], "{}", ran.err);
    }
    let undated = run(&["dust", &site.write("undated.csv", by_the_clock.replace("date,", "remark,"))]);
    assert_says(&undated, &["\"00:00\" has no date"]);
}

#[test]
fn past_readings_that_the_rule_could_not_go_by_are_counted_by_their_reason() {
    let site = scratch();
    let table = "time,pm10,humidity\n2027-03-10 01:00,400,\n2027-03-10 01:00,405,\n2027-03-10 02:00,900,99\n\
        2027-03-10 09:00,410,\n2027-03-10 10:00,-999,\n2027-03-10 11:00,420,\n";
    assert_says(
        &run(&["dust", &site.write("readings.csv", table)]),
        &[
            "0 alerts",
            "1 reading could raise no alert, because the sensor has another reading of the same time",
            "1 reading could raise no alert, because the air was so humid",
            "1 reading could raise no alert, because the sensor's reading before was more than three hours earlier",
            "2 readings could raise no alert, because the sensor had just sent a value below 0",
        ],
    );
}
