//! The stored state through unfinished writes, winters, old copies and edited settings.

use std::time::Duration;

use async_nats::jetstream::stream::Config;
use futures_util::TryStreamExt;
use jiff::{SignedDuration, Timestamp};

use crate::support::*;

const DAY: Duration = Duration::from_secs(86_400);

async fn limits_of(fleet: &Fleet, kind: &str) -> Config {
    fleet.stream(kind).await.cached_info().config.clone()
}

#[tokio::test]
async fn a_start_clears_what_unfinished_writes_have_left_even_when_that_has_filled_the_stream() {
    // So small a limit makes the state and the map go in several parts.
    let broker = Broker::start_with("max_payload: 17KB").await;
    let site = Site::new(&broker.url(), &grid(5), "storage_mib = 12");
    let fleet = Fleet::connect(&broker.url()).await;
    let worker = site.start().await;
    fleet.planned().await;
    fleet.command(r#"{"close_link": "e0_4"}"#).await;
    let before = fleet.planned().await;
    worker.stop().await;

    let kinds_of_part = ["part", "part.backup", "part.damaged", "map.0badc0de.part"];
    let mut left = 0;
    for size in [16_000, 100] {
        loop {
            let subject = fleet.subject(&format!("store.state.{}.unfinished-{left}", kinds_of_part[left % 4]));
            if fleet.jetstream().publish(subject, vec![7; size].into()).await.unwrap().await.is_err() {
                break;
            }
            left += 1;
        }
    }
    assert!(left > 100);

    let worker = site.start().await;
    assert_eq!(fleet.planned().await.streets, before.streets);
    assert!(worker.log().contains(&format!("\"parts\":{left}")), "{}", worker.log());
    assert_eq!(worker.metric("dynamix_damaged_snapshots_total").await, 0.0);
    assert_eq!(worker.metric("dynamix_session_restarts_total").await, 0.0);
    let state = fleet.stream("STATE").await;
    let subjects: Vec<(String, usize)> = state.info_with_subjects(">").await.unwrap().try_collect().await.unwrap();
    assert!(subjects.iter().all(|(subject, _)| !subject.contains("unfinished")), "{subjects:?}");
    assert!(subjects.iter().any(|(subject, _)| subject.contains(".part.")), "{subjects:?}");
}

#[tokio::test]
async fn a_state_that_has_outgrown_its_stream_names_the_remedy_and_is_whole_once_there_is_room() {
    let broker = Broker::start().await;
    let fleet = Fleet::connect(&broker.url()).await;
    let site = Site::new(&broker.url(), &grid(5), "");
    let worker = site.start().await;
    let before = fleet.planned().await;
    worker.stop().await;
    let max_bytes = fleet.stream("STATE").await.cached_info().state.bytes as i64 + 100;
    fleet.jetstream().update_stream(Config { max_bytes, ..limits_of(&fleet, "STATE").await }).await.unwrap();
    let mut edited = grid(5);
    edited["links"][0]["name"] = "New Street".into();
    site.write("district.json", edited.to_string());
    let worker = site.spawn();
    worker.until_unready_for("raise `storage_mib`").await;
    worker.stop().await;

    let _worker = Site::new(&broker.url(), &edited, "storage_mib = 24").start().await;
    assert_eq!(fleet.planned().await.cycle_started, before.cycle_started);
}

#[tokio::test]
async fn after_a_winter_the_fleet_has_its_link_its_closure_and_its_hold_and_says_how_old_they_are() {
    let broker = Broker::start().await;
    let fleet = Fleet::connect(&broker.url()).await;
    let december = Site::new(&broker.url(), &grid(4), "");
    let worker = december.start().await;
    fleet.planned().await;
    let token = fleet.command(r#"{"driver_link": "t1"}"#).await.driver_token;
    fleet.command(r#"{"close_link": "e0_3"}"#).await;
    fleet.command(r#"{"hold": {"reason": "frost"}}"#).await;
    worker.stop().await;

    // The broker's clock cannot be turned, but a stream with no limit on age keeps its messages through any winter.
    let limits = limits_of(&fleet, "STATE").await;
    assert_eq!(limits.max_age, Duration::ZERO);
    fleet.jetstream().update_stream(Config { max_age: 30 * DAY, ..limits }).await.unwrap();

    let in_march = Timestamp::now() + SignedDuration::from_hours(100 * 24);
    let worker = Site::new(&broker.url(), &grid(4), &clock_at(in_march)).start().await;
    let status = fleet.planned().await;
    assert_eq!(limits_of(&fleet, "STATE").await.max_age, Duration::ZERO);
    assert!(status.streets.contains('c'));
    assert_eq!(status.weather.unwrap().hold, "frost");
    assert_eq!(fleet.command(r#"{"driver_link": "t1"}"#).await.driver_token, token);
    assert!(worker.warnings().contains("the stored state, which is 100 days old"), "{}", worker.log());
    assert_eq!((worker.metric("dynamix_state_age_at_start_seconds").await / 86_400.0).round(), 100.0);
}

#[tokio::test]
async fn the_records_limits_follow_the_file_also_when_a_setting_is_removed() {
    let broker = Broker::start().await;
    let fleet = Fleet::connect(&broker.url()).await;
    for (settings, days, mebibytes, storage) in [
        ("record_days = 30\nrecord_mib = 5\nstorage_mib = 12", 30, 5, 12),
        ("", 400, 1024, 192),
        ("record_days = 1000\nrecord_mib = 2048\nstorage_mib = 384", 1000, 2048, 384),
        ("", 400, 1024, 192),
    ] {
        let worker = Site::new(&broker.url(), &grid(3), settings).start().await;
        let record = limits_of(&fleet, "RECORD").await;
        assert_eq!((record.max_age, record.max_bytes >> 20), (DAY * days, mebibytes));
        assert_eq!(limits_of(&fleet, "POSITIONS").await.max_bytes >> 20, storage / 3);
        assert_eq!(worker.warnings(), "");
        worker.stop().await;
    }
}

#[tokio::test]
async fn a_size_that_an_operator_gave_stays_until_the_file_gives_one_and_the_worker_says_so() {
    let broker = Broker::start().await;
    let fleet = Fleet::connect(&broker.url()).await;
    Site::new(&broker.url(), &grid(3), "").start().await.stop().await;
    let limits = limits_of(&fleet, "POSITIONS").await;
    fleet.jetstream().update_stream(Config { max_bytes: 100 << 20, ..limits }).await.unwrap();

    let worker = Site::new(&broker.url(), &grid(3), "").start().await;
    assert_eq!(limits_of(&fleet, "POSITIONS").await.max_bytes >> 20, 100);
    let said = worker.warnings();
    assert!(said.contains("DYNAMIX_district_POSITIONS") && said.contains("set `storage_mib` to decide"), "{said}");
    worker.stop().await;

    let _worker = Site::new(&broker.url(), &grid(3), "storage_mib = 192").start().await;
    assert_eq!(limits_of(&fleet, "POSITIONS").await.max_bytes >> 20, 64);
}
