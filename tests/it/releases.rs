//! What earlier releases stored opens whole.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use itertools::Itertools;
use jiff::Timestamp;
use serde_json::{Value, json};

use crate::support::v1::{self, StreetStatus};
use crate::support::*;

fn read<T: serde::de::DeserializeOwned>(name: &str) -> T {
    serde_json::from_slice(&std::fs::read(fixture(name)).unwrap()).unwrap()
}

fn text(name: &str) -> String {
    std::fs::read_to_string(fixture(name)).unwrap()
}

/// Settings under which the fleet's clock now shows a time of a fixture.
fn clock_at(time: pbjson_types::Timestamp) -> String {
    crate::support::clock_at(Timestamp::from_second(time.seconds).unwrap())
}

/// A worker that has found this fixture as its stored state.
async fn resume_from(snapshot: &str, site: &Site, broker: &Broker) -> (Fleet, Worker) {
    let fleet = Fleet::connect(&broker.url()).await;
    site.start().await.stop().await;
    fleet.store("store.state.latest", std::fs::read(fixture(snapshot)).unwrap()).await;
    (fleet, site.start().await)
}

/// Puts a release's streams on the broker, with the inputs at their old sequences.
async fn put_store_of(release: &str, fleet: &Fleet) {
    for stream in read::<Vec<Value>>(&format!("{release}/store.json")) {
        let (mut config, messages) = (stream["config"].clone(), stream["messages"].as_array().unwrap());
        config["first_seq"] = messages.first().map_or(json!(1), |first| first["seq"].clone());
        let create = format!("$JS.API.STREAM.CREATE.{}", config["name"].as_str().unwrap());
        let created = fleet.client.request(create, config.to_string().into()).await.unwrap();
        assert_eq!(serde_json::from_slice::<Value>(&created.payload).unwrap().get("error"), None);
        for message in messages {
            let (subject, data) =
                (message["subject"].as_str().unwrap(), STANDARD.decode(message["data"].as_str().unwrap()).unwrap());
            let mut headers = async_nats::HeaderMap::new();
            for (name, value) in message["headers"].as_object().into_iter().flatten() {
                headers.insert(name.as_str(), value.as_str().unwrap());
            }
            let sent = fleet.jetstream().publish_with_headers(subject.to_owned(), headers, data.into()).await;
            sent.unwrap().await.unwrap();
        }
    }
}

#[tokio::test]
async fn the_store_of_the_first_release_opens_whole_in_mid_shift_and_on_a_new_map() {
    let before: v1::FleetStatus = read("release-0.1/status.json");
    let mut refreshed: Value = read("release-0.1/district.json");
    refreshed["links"].as_array_mut().unwrap().reverse();
    for (problem, is_same_map) in [(read("release-0.1/district.json"), true), (refreshed, false)] {
        let broker = Broker::start().await;
        let fleet = Fleet::connect(&broker.url()).await;
        put_store_of("release-0.1", &fleet).await;
        let site = Site::new(&broker.url(), &problem, &clock_at(before.time.unwrap()));
        let mut unread = fleet.inbox::<v1::AlertOutcome>("outcome.unread").await;
        let worker = site.start().await;
        unread.find(|outcome| outcome.status() == StreetStatus::Planned).await;

        let after = fleet.planned().await;
        let alert = |status: &v1::FleetStatus, id| {
            status.alerts.iter().find(|alert| alert.id == id).map(|alert| (alert.status, alert.is_final, alert.due))
        };
        for id in ["open", "unsure", "false"] {
            assert_eq!(alert(&after, id), Some(alert(&before, id).unwrap()), "{id}");
        }
        for (old, new) in before.trucks.iter().zip(&after.trucks) {
            assert_eq!(
                (&old.id, &old.state, old.last_heard.is_some()),
                (&new.id, &new.state, new.last_heard.is_some())
            );
            assert!(
                (old.water_l - new.water_l).abs() <= 15.0 && new.route_version >= old.route_version,
                "{old:?} {new:?}"
            );
            assert!((old.lat() - new.lat()).abs() < 1e-4 && (old.lon() - new.lon()).abs() < 1e-4, "{old:?} {new:?}");
        }
        assert_eq!((after.cycle, after.sprayed + after.due), (before.cycle, before.sprayed + before.due + 1));
        let closed = after.streets.find('c').unwrap();
        assert_eq!(problem["links"][closed]["id"], "n4_3");
        let record = text("release-0.1/record.csv");
        let exported = site.run(&["status", "--export", "csv"]).out;
        assert!(record.lines().count() > 5 && exported.starts_with(&record), "{exported}");
        let passes = reported(&site, ["2020-01-01", "2040-01-01"], "pass");
        let carried = passes.iter().filter(|pass| pass["truck"].is_string()).map(|pass| pass["link"].as_str().unwrap());
        assert!(itertools::equal(
            carried.sorted(),
            exported.lines().skip(1).filter_map(|row| row.split(',').next()).sorted()
        ));
        assert_eq!(worker.log().contains("the map has changed"), !is_same_map);
        assert!(fleet.stream("STATE").await.cached_info().config.max_age.is_zero());
        assert_eq!(site.run(&["replay", "1"]).json()["links"].as_array().map(Vec::len), Some(40));
        assert_eq!(worker.metric("dynamix_session_restarts_total").await, 0.0);
    }
}

/// The second release's own settings and files, on free ports and at the time when its worker was killed.
fn site_of_the_second_release(broker: &Broker) -> Site {
    let before: v1::FleetStatus = read("release-ee9a22c/status.json");
    let site = scratch();
    for name in ["district.json", "sensors.csv"] {
        site.write(name, text(&format!("release-ee9a22c/{name}")));
    }
    let settings = text("release-ee9a22c/dynamix.toml").replace("nats://127.0.0.1:4222", &broker.url());
    site.write("dynamix.toml", settings.replace(":8080", ":0") + &clock_at(before.time.unwrap()));
    site
}

/// Holds a fleet that runs on the second release's state against what that release last said.
async fn assert_goes_on_from_the_second_release(site: &Site, fleet: &Fleet, worker: &Worker) {
    let before: v1::FleetStatus = read("release-ee9a22c/status.json");
    let after = fleet.planned().await;
    for old in &before.alerts {
        let new = after.alerts.iter().find(|alert| alert.id == old.id).unwrap();
        assert_eq!((new.status, new.is_final, new.due, &new.name), (old.status, old.is_final, old.due, &old.name));
    }
    assert_eq!(after.trucks.len(), before.trucks.len());
    for (old, new) in before.trucks.iter().zip(&after.trucks) {
        assert_eq!((&new.id, &new.plate, new.last_heard), (&old.id, &old.plate, old.last_heard));
        assert!((old.water_l - new.water_l).abs() <= 15.0 && new.route_version >= old.route_version, "{old:?} {new:?}");
    }
    assert_eq!((after.cycle, after.cycle_started, after.next_cycle), (1, before.cycle_started, before.next_cycle));
    assert_eq!(after.streets.find('c'), before.streets.find('c'));
    assert_eq!(after.closed_water_points, ["mid-block"]);
    assert_eq!(after.sensors, before.sensors);
    assert_eq!(after.weather, before.weather);
    assert_eq!(after.pace.map(|pace| (pace.laps, pace.places)), before.pace.map(|pace| (pace.laps, pace.places)));
    assert_eq!(site.run(&["status", "--export=csv"]).out, text("release-ee9a22c/record.csv"));
    // The table has gained a last column for the area, which that release did not record.
    let sprayed = |report: String, more: &str| {
        report.lines().filter(|row| row.contains("sprayed")).map(|row| format!("{row}{more}")).join("\n")
    };
    let report = site.run(&["report", "--table=passes", "--from=2027-01-06"]).out;
    assert_eq!(sprayed(report, ""), sprayed(text("release-ee9a22c/report.csv"), ","));
    assert_eq!(site.run(&["driver-link", "t1"]).out, text("release-ee9a22c/driver-link.txt"));
    assert_eq!(worker.metric("dynamix_session_restarts_total").await, 0.0);
    assert_eq!(worker.metric("dynamix_damaged_snapshots_total").await, 0.0);
}

#[tokio::test]
async fn the_store_of_the_second_release_opens_whole_with_its_settings_its_record_and_its_replays() {
    let broker = Broker::start().await;
    let fleet = Fleet::connect(&broker.url()).await;
    put_store_of("release-ee9a22c", &fleet).await;
    let site = site_of_the_second_release(&broker);
    let mut unread = fleet.inbox::<v1::AlertOutcome>("outcome.unread").await;
    let worker = site.start().await;
    unread.find(|outcome| outcome.status() != StreetStatus::Pending).await;
    assert_goes_on_from_the_second_release(&site, &fleet, &worker).await;
    assert!(fleet.stream("STATE").await.cached_info().config.max_age.is_zero());
    assert_eq!(site.run(&["replay", "1"]).out, text("release-ee9a22c/replay-1.json"));
}

#[tokio::test]
async fn a_backup_of_the_first_format_restores_whole() {
    let broker = Broker::start().await;
    let site = site_of_the_second_release(&broker);
    let restored = site.run(&["restore", &fixture("backup-v1.zip"), "--keep-links"]);
    assert_eq!(restored.code, 0, "{}", restored.err);
    let worker = site.start().await;
    assert_goes_on_from_the_second_release(&site, &Fleet::connect(&broker.url()).await, &worker).await;
}

#[tokio::test]
async fn the_second_releases_snapshot_of_a_large_fleet_opens() {
    let before: v1::FleetStatus = read("release-ee9a22c/city/status.json");
    let packed = std::fs::read(fixture("release-ee9a22c/city/problem.json.gz")).unwrap();
    let problem = serde_json::from_reader(std::io::BufReader::new(flate2::read::GzDecoder::new(&packed[..]))).unwrap();
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &problem, &clock_at(before.time.unwrap()));
    let (fleet, worker) = resume_from("release-ee9a22c/city/snapshot-v3.bin", &site, &broker).await;
    let after = fleet.planned().await;
    assert_eq!((&after.streets, after.cycle_started), (&before.streets, before.cycle_started));
    assert_eq!((&after.alerts[0].id, after.alerts[0].due), (&before.alerts[0].id, before.alerts[0].due));
    let work =
        |status: &v1::FleetStatus| status.trucks.iter().map(|truck| (truck.id.clone(), truck.left_m)).collect_vec();
    assert_eq!(work(&after), work(&before));
    assert_eq!(worker.metric("dynamix_damaged_snapshots_total").await, 0.0);
}

#[test]
fn the_second_releases_problem_plan_and_replay_open_and_give_its_figures() {
    let in_release = |name: &str| fixture(&format!("release-ee9a22c/{name}"));
    let checked = run(&["check", &in_release("district.json"), &in_release("plan.json")]).json();
    for (figure, value) in read::<serde_json::Map<String, Value>>("release-ee9a22c/check.txt") {
        assert_eq!(checked[&figure], value, "{figure}");
    }
    for problem in ["district.json", "replay-1.json"] {
        let plan = solve(&read(&format!("release-ee9a22c/{problem}")));
        assert!(plan["sprayed_m"].as_f64().unwrap() > 0.0, "{problem}");
    }
}

#[tokio::test]
async fn a_snapshot_of_each_version_opens() {
    // Closed alerts are forgotten in time, so the clock is set to just after the newest was written.
    let written = pbjson_types::Timestamp { seconds: 1_797_752_880, nanos: 0 };
    for version in [1, 2, 3] {
        let broker = Broker::start().await;
        let site = Site::new(&broker.url(), &read("problem-v1.json"), &clock_at(written));
        let (fleet, worker) = resume_from(&format!("snapshot-v{version}.bin"), &site, &broker).await;
        let (status, record) = (fleet.planned().await, fleet.ask::<v1::Record>("record", "").await);
        assert!(["kept", "unsure"].iter().all(|id| status.alerts.iter().any(|alert| alert.id == *id)), "{status:?}");
        assert!(status.streets.contains('c') && record.total > 0 && fleet.route("t1").await.version > 0);
        assert_eq!(worker.metric("dynamix_damaged_snapshots_total").await, 0.0);
    }
}

#[tokio::test]
async fn a_snapshot_from_the_middle_of_a_refill_opens() {
    let written =
        pbjson_types::Timestamp { seconds: "2026-12-21T04:36:20Z".parse::<Timestamp>().unwrap().as_second(), nanos: 0 };
    let mut problem: Value = read("problem-v1-shifts.json");
    problem["trucks"].as_array_mut().unwrap().truncate(1);
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &problem, &clock_at(written));
    let (fleet, _worker) = resume_from("snapshot-v2-shift.bin", &site, &broker).await;
    let status = fleet.planned().await;
    let truck = &status.trucks[0];
    assert_eq!((truck.state.as_str(), truck.refills.len(), status.sprayed_m), ("refilling", 4, 600.0));
    assert_eq!(status.closed_water_points, ["mid-block"]);
}

#[tokio::test]
async fn a_snapshot_with_a_hold_and_missed_passes_opens() {
    let written = pbjson_types::Timestamp { seconds: 1_798_106_530, nanos: 0 };
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &read("problem-v1-programme.json"), &clock_at(written));
    let (fleet, _worker) = resume_from("snapshot-v2-held.bin", &site, &broker).await;
    let (status, record) =
        (fleet.planned().await, fleet.ask::<v1::Record>("record", r#"{"cycle": 1, "missed": true}"#).await);
    assert_eq!(status.weather.map(|weather| (weather.hold, weather.temperature_c)), Some(("frost".into(), Some(-2.5))));
    assert!(record.misses.len() > 5 && record.misses.iter().all(|miss| miss.reason() == StreetStatus::Frost));
}

#[tokio::test]
async fn a_snapshot_with_a_drivers_link_and_reports_opens() {
    let written = pbjson_types::Timestamp { seconds: 1_798_110_260, nanos: 0 };
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &read("problem-v1-programme.json"), &clock_at(written));
    let (fleet, _worker) = resume_from("snapshot-v2-people.bin", &site, &broker).await;
    let status = fleet.planned().await;
    assert_eq!((status.cycle, &*status.trucks[0].state, &*status.blockages[0].link), (2, "broken_down", "5-0"));
    assert!(site.run(&["driver-link", "t1"]).out.contains("/t1/8562f34d822833157a7f91420d6a2aa1"));
}

#[tokio::test]
async fn a_snapshot_with_areas_and_half_of_a_wide_streets_passes_opens() {
    let written = "2026-12-30T09:46:29Z".parse::<Timestamp>().unwrap();
    let broker = Broker::start().await;
    let settings = format!("time_zone = 'UTC'\n{}", crate::support::clock_at(written));
    let site = Site::new(&broker.url(), &read("problem-v1-fleet.json"), &settings);
    let (fleet, worker) = resume_from("snapshot-v2-fleet.bin", &site, &broker).await;
    let status = fleet.planned().await;
    assert_eq!((status.cycle, status.sprayed_m, status.due_m), (1, 1300.0, 1000.0));
    assert!(status.trucks.iter().all(|truck| !truck.area_links.is_empty()), "{status:?}");
    assert_eq!(worker.metric("dynamix_damaged_snapshots_total").await, 0.0);
}

#[tokio::test]
async fn a_snapshot_with_each_kind_of_appointment_opens() {
    let written = "2027-04-04T22:31:00Z".parse().unwrap();
    let settings =
        format!("time_zone = 'Asia/Shanghai'\ntimetable = ['06:00-11:00']\n{}", crate::support::clock_at(written));
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &read("problem-v1-calendar.json"), &settings);
    let (fleet, _worker) = resume_from("snapshot-v3-calendar.bin", &site, &broker).await;
    assert_eq!(fleet.planned().await.alerts[0].status(), v1::StreetStatus::Planned);
    let appointments = each(&site.run(&["calendar", "--json"]).json(), "appointments", &["id", "kind"]);
    assert_eq!(appointments, "gate:alert smog:programme soon:alert repair:leave frost:hold market:closure");
    let programmes = site.run(&["report", "--table=programmes", "--from=2027-04-05", "--to=2027-04-05"]).out;
    assert!(programmes.contains("warning,2027-04-05,1.80,"), "{programmes}");
}

#[tokio::test]
async fn a_backup_with_orders_a_photo_an_assigned_alert_and_a_blocked_street_restores_whole() {
    let written = "2027-01-02T10:17:16Z".parse().unwrap();
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &read("problem-v1-town.json"), &crate::support::clock_at(written));
    let restored = site.run(&["restore", &fixture("backup-v1-desk.zip")]);
    assert_eq!(restored.code, 0, "{}", restored.err);
    let (_worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    let status = fleet.planned().await;
    let gate = &status.alerts[0];
    assert_eq!([&*gate.id, &*gate.assigned_to, &*gate.note], ["gate", "t2", "lorries"]);
    assert_eq!(gate.photo, "e5ff01d33c6f4bd14941fe269d122739");
    assert_eq!(fleet.stream("PHOTOS").await.cached_info().state.messages, 1);
    assert_eq!(status.blockages[0].link, "e1_0");

    // The order's id is still known, so its retry is not entered a second time.
    let mut headers = async_nats::HeaderMap::new();
    headers.insert("Dynamix-Through", "command_line");
    headers.insert("Dynamix-Order-Id", "first");
    let retry = r#"{"assign_alert": {"alert": "gate", "truck": "t2"}}"#;
    fleet.client.request_with_headers(fleet.subject("command"), headers, retry.into()).await.unwrap();
    assert_eq!(fleet.command(r#"{"restore_alert": "false"}"#).await.error, "");
    let orders = site.run(&["report", "--table=orders", "--from=2027-01-02"]).out;
    let codes = orders.lines().skip(1).filter_map(|row| row.rsplit(',').nth(2)).join(" ");
    assert_eq!(codes, "blocked alert_raised assigned alert_raised dismissed restored");
}

#[tokio::test]
async fn a_backup_with_a_haze_and_the_curves_of_sensors_restores_whole() {
    let written = "2027-01-02T11:11:35Z".parse().unwrap();
    let broker = Broker::start().await;
    let settings = format!("sensors = 'sensors.csv'\n{}", crate::support::clock_at(written));
    let site = Site::new(&broker.url(), &read("problem-v1-town.json"), &settings);
    let rows = ["north-gate", "a", "b", "c"].map(|id| format!("{id},104.061,30.632\n"));
    site.write("sensors.csv", format!("id,lon,lat\n{}", rows.concat()));
    let restored = site.run(&["restore", &fixture("backup-v1-dust.zip")]);
    assert_eq!(restored.code, 0, "{}", restored.err);
    let (_worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    let status = fleet.planned().await;
    assert_eq!((status.haze.map(|haze| haze.background), &*status.alerts[0].sensor), (Some(208.0), "north-gate"));
    // The first three rows are from the record's stream, and the rest from the state.
    let table = site.run(&["report", "--table=readings", "--from=2027-01-02"]).out;
    let rows = table.lines().filter(|row| row.contains("north-gate")).collect_vec();
    let ends = ["2027-01-02 07:15:00,north-gate,pm10,64,62", "2027-01-02 11:00:00,north-gate,pm10,440,204"];
    assert_eq!((rows.len(), [rows[0], rows[15]]), (16, ends));
}
