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

/// Settings under which the fleet's clock now shows a time in the past.
fn clock_at(time: pbjson_types::Timestamp) -> String {
    let origin = Timestamp::from_second(2 * Timestamp::now().as_second() - time.seconds).unwrap();
    format!("[clock]\nspeed = 2\norigin = '{origin}'\n")
}

/// A worker that has found this fixture as its stored state.
async fn resume_from(snapshot: &str, site: &Site, broker: &Broker) -> (Fleet, Worker) {
    let fleet = Fleet::connect(&broker.url()).await;
    site.start().await.stop().await;
    fleet.store("store.state.latest", std::fs::read(fixture(snapshot)).unwrap()).await;
    (fleet, site.start().await)
}

/// Puts the first release's streams on the broker, with the inputs at their old sequences.
async fn restore_first_release(fleet: &Fleet) {
    for stream in read::<Vec<Value>>("release-0.1/store.json") {
        let (mut config, messages) = (stream["config"].clone(), stream["messages"].as_array().unwrap());
        config["first_seq"] = messages.first().map_or(json!(1), |first| first["seq"].clone());
        let create = format!("$JS.API.STREAM.CREATE.{}", config["name"].as_str().unwrap());
        let created = fleet.client.request(create, config.to_string().into()).await.unwrap();
        assert_eq!(serde_json::from_slice::<Value>(&created.payload).unwrap().get("error"), None);
        for message in messages {
            let (subject, data) =
                (message["subject"].as_str().unwrap(), STANDARD.decode(message["data"].as_str().unwrap()).unwrap());
            fleet.jetstream().publish(subject.to_owned(), data.into()).await.unwrap().await.unwrap();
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
        restore_first_release(&fleet).await;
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
        let record = std::fs::read_to_string(fixture("release-0.1/record.csv")).unwrap();
        assert!(record.lines().count() > 5 && site.run(&["status", "--export", "csv"]).out.starts_with(&record));
        let passes = reported(&site, ["2020-01-01", "2040-01-01"], "pass");
        let carried = passes.iter().filter(|pass| pass["truck"].is_string()).map(|pass| pass["link"].as_str().unwrap());
        let exported = site.run(&["status", "--export", "csv"]).out;
        assert!(itertools::equal(
            carried.sorted(),
            exported.lines().skip(1).filter_map(|row| row.split(',').next()).sorted()
        ));
        assert_eq!(worker.log().contains("the map has changed"), !is_same_map);
        assert_eq!(worker.metric("dynamix_session_restarts_total").await, 0.0);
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
