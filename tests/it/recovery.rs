//! Workers and brokers that crash, freeze and come back.

use std::time::Duration;

use futures_util::TryStreamExt;
use prost::Message;
use rustix::process::Signal;

use crate::support::v1::{self, StreetStatus};
use crate::support::*;

/// What must be the same after a restart.
fn essence(status: v1::FleetStatus) -> impl PartialEq + std::fmt::Debug {
    let trucks: Vec<_> =
        status.trucks.into_iter().map(|truck| (truck.id, truck.water_l, truck.route_version, truck.line)).collect();
    (
        status.cycle,
        status.streets,
        trucks,
        status.alerts.into_iter().map(|alert| (alert.id, alert.status)).collect::<Vec<_>>(),
    )
}

#[tokio::test]
async fn after_kill_9_the_state_is_the_same_and_an_alert_from_the_downtime_is_answered_once() {
    // So small a limit makes the state go in several parts.
    let broker = Broker::start_with("max_payload: 17KB").await;
    let site = Site::new(&broker.url(), &grid(4), "");
    let (mut worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    fleet.alert("before", "e2_3").await;
    let route = fleet.route("t1").await;
    let steps = route.steps.iter().position(|step| step.spray).unwrap() + 2;
    fleet.drive(&route, steps).await;
    let fixes = 10.0 * steps as f64;
    until("the fixes to be read", async || (worker.metric("dynamix_positions_total").await == fixes).then_some(()))
        .await;
    let (before, route) = (fleet.planned().await, fleet.route("t1").await);
    assert!(before.trucks[0].water_l < before.trucks[0].tank_l, "{before:?}");
    assert!(worker.metric("dynamix_snapshot_bytes").await > 1024.0);

    worker.process.kill();
    worker = site.start().await;
    assert_eq!(essence(fleet.planned().await), essence(before));
    assert_eq!(fleet.route("t1").await, route);

    worker.process.kill();
    let mut outcomes = fleet.inbox::<v1::AlertOutcome>("outcome.during").await;
    for _ in 0..2 {
        fleet.store("alert", r#"{"id": "during", "link_ids": ["e0_3"]}"#).await;
    }
    let _worker = site.start().await;
    let (outcome, planned) = (outcomes.next().await, fleet.planned().await);
    assert_eq!((outcome.status(), outcome.revision), (StreetStatus::Planned, 1));
    assert_eq!(fleet.alert("during", "e1_3").await, outcome);
    assert_eq!(essence(fleet.planned().await), essence(planned));
}

#[tokio::test]
async fn of_a_large_state_an_alert_stores_little_and_a_successor_finds_all() {
    let (broker, mut city) = (Broker::start_with("max_payload: 128KB").await, grid(48));
    city["rules"]["tank_l"] = 10_000.into();
    city.as_object_mut().unwrap().remove("trucks");
    let site = Site::new(&broker.url(), &city, "");
    let (mut worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    let stored = async |worker: &Worker| {
        (worker.metric("dynamix_snapshots_total").await, worker.metric("dynamix_snapshot_written_bytes_total").await)
    };
    let first = stored(&worker).await;
    assert!(fleet.ask::<v1::CommandReply>("command", r#"{"close_link": "e9_47"}"#).await.accepted);
    assert_eq!(fleet.alert("a", "e2_3").await.status(), StreetStatus::Planned);
    let (before, last) = (fleet.planned().await, stored(&worker).await);
    let each = (last.1 - first.1) / (last.0 - first.0);
    assert!(each < worker.metric("dynamix_snapshot_bytes").await / 2.0, "{each} bytes");

    for is_damaged in [false, true] {
        worker.process.kill();
        if is_damaged {
            fleet.store("store.state.latest", "rubbish").await;
        }
        worker = site.start().await;
        assert_eq!(essence(fleet.planned().await), essence(before.clone()));
        assert_eq!(worker.log().contains("falling back on an earlier snapshot"), is_damaged);
    }
}

#[tokio::test]
async fn a_damaged_snapshot_falls_back_on_an_earlier_one_and_the_messages_since() {
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(4), "");
    let (worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    fleet.alert("before", "e2_3").await;
    assert!(fleet.ask::<v1::CommandReply>("command", r#"{"close_link": "e0_3"}"#).await.accepted);
    fleet.planned().await;
    let route = fleet.route("t1").await;
    let steps = route.steps.iter().position(|step| step.spray).unwrap() + 2;
    fleet.drive(&route, steps).await;
    until("the fixes to be read", async || {
        (worker.metric("dynamix_positions_total").await == 10.0 * steps as f64).then_some(())
    })
    .await;
    let before = fleet.planned().await;
    assert!(before.trucks[0].water_l < before.trucks[0].tank_l && before.streets.contains('c'));
    drop(worker);

    fleet.store("store.state.latest", r#"{"stream":"DYNAMIX_district_POSITIONS","seq":7}"#).await;
    let worker = site.start().await;
    assert_eq!(essence(fleet.planned().await), essence(before));
    assert!(worker.log().contains("falling back on an earlier snapshot"));
    assert_eq!(worker.metric("dynamix_damaged_snapshots_total").await, 1.0);

    drop(worker);
    for slot in ["latest", "backup"] {
        fleet.store(&format!("store.state.{slot}"), "rubbish").await;
    }
    let worker = site.start().await;
    worker.until_logged("no earlier snapshot").await;
    assert!(fleet.planned().await.trucks[0].route_version > route.version);
}

#[tokio::test]
async fn after_a_long_downtime_the_fixes_come_first_and_an_alert_is_answered_as_pending() {
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(4), "[limits]\npositions_per_second = 1e9");
    let (worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    let route = fleet.route("t1").await;
    worker.stop().await;
    let (lon, lat) = place(0.0, 0.0);
    let parked = v1::Position { lat: Some(lat), lon: Some(lon), ..Default::default() }.encode_to_vec();
    for _ in 0..300_000 {
        fleet.client.publish(fleet.subject("gps.t2"), parked.clone().into()).await.unwrap();
        tokio::task::consume_budget().await;
    }
    fleet.drive(&route, route.steps.len()).await;
    let (mut outcomes, mut routes) =
        (fleet.inbox::<v1::AlertOutcome>("outcome.a").await, fleet.inbox::<v1::Route>("route.*").await);
    fleet.store("alert", r#"{"id": "a", "link_ids": ["e2_3"]}"#).await;

    let _worker = site.start().await;
    assert_eq!(outcomes.next().await.status(), StreetStatus::Pending);
    let truck = outcomes.find(|outcome| outcome.status() != StreetStatus::Pending).await.streets[0].truck.clone();
    let sprayed: Vec<_> = route.steps.iter().filter(|step| step.spray).map(|step| &step.link).collect();
    let next = routes.find(|route| route.truck == truck).await;
    let again = next.steps.iter().skip(2).filter(|step| step.spray && sprayed.contains(&&step.link));
    assert_eq!(again.count(), 0, "{next:?}");
}

#[tokio::test]
async fn workers_share_the_fleets_and_take_over_from_one_that_stops_or_dies() {
    let broker = Broker::start().await;
    let others: String =
        (1..4).map(|number| format!("[[fleet]]\nid = 'f{number}'\nproblem = 'district.json'\n")).collect();
    let (site, fleet) = (Site::new(&broker.url(), &grid(3), &others), Fleet::connect(&broker.url()).await);
    let holds = async |worker: &Worker, fleets: f64| {
        until("a share of the fleets", async || (worker.metric("dynamix_lease_held").await == fleets).then_some(()))
            .await;
    };
    let first = site.start().await;
    holds(&first, 4.0).await;
    for signal in [Signal::TERM, Signal::KILL] {
        let mut second = site.start().await;
        holds(&second, 2.0).await;
        holds(&first, 2.0).await;
        second.process.signal(signal);
        second.process.exit_code().await;
        assert_eq!(second.log().matches("handed over").count(), if signal == Signal::TERM { 2 } else { 0 });
        holds(&first, 4.0).await;
    }
    assert_eq!(fleet.alert("a", "e1_2").await.status(), StreetStatus::Planned);
}

#[tokio::test]
async fn a_worker_that_wakes_from_a_freeze_gets_no_route_to_a_terminal() {
    let broker = Broker::start().await;
    let (mut site, fleet) = (Site::new(&broker.url(), &grid(6), ""), Fleet::connect(&broker.url()).await);
    site.variables.push(("DYNAMIX_PLANNING_REPLAN_DEADLINE", "2s".into()));
    let mut sleeper = site.start().await;
    fleet.planned().await;
    let (mut routes, mut outcomes) =
        (fleet.inbox::<v1::Route>("route.*").await, fleet.inbox::<v1::AlertOutcome>("outcome.a").await);
    fleet.store("alert", r#"{"id": "a", "link_ids": ["e4_5"]}"#).await;
    fleet.status_when("the search to begin", |status| status.planning).await;
    sleeper.process.signal(Signal::STOP);

    let _successor = site.start().await;
    outcomes.next().await;
    fleet.alert("b", "e0_5").await;
    let versions = |status: v1::FleetStatus| {
        status.trucks.into_iter().map(|truck| (truck.id, truck.route_version)).collect::<Vec<_>>()
    };
    let current = versions(fleet.planned().await);
    while tokio::time::timeout(Duration::from_millis(200), routes.next()).await.is_ok() {}
    sleeper.process.signal(Signal::CONT);
    until("the sleeper to stand down", async || sleeper.log().contains("lost the lease").then_some(())).await;
    assert!(tokio::time::timeout(Duration::from_secs(1), routes.next()).await.is_err());
    assert_eq!(versions(fleet.planned().await), current);
}

#[tokio::test]
async fn the_worker_outlasts_a_broker_that_is_late_frozen_restarted_or_emptied() {
    let mut broker = Broker::stopped("");
    let site = Site::new(&broker.url(), &grid(6), "");
    let worker = site.spawn();
    worker.until_unready_for("cannot reach the broker").await;
    assert_eq!(worker.request("/healthz", &[], None).await.0, 200);
    broker.restart().await;
    let mut newest = Fleet::connect(&broker.url())
        .await
        .planned()
        .await
        .trucks
        .iter()
        .map(|truck| truck.route_version)
        .max()
        .unwrap();

    for (number, trouble) in ["freeze", "restart", "lose the consumers", "lose the store"].into_iter().enumerate() {
        match trouble {
            "freeze" => {
                broker.process.as_mut().unwrap().signal(Signal::STOP);
                worker.until_unready_for("").await;
                broker.process.as_mut().unwrap().signal(Signal::CONT);
            }
            "restart" => broker.restart().await,
            "lose the store" => broker.restart_empty().await,
            _ => {
                let alerts = async_nats::jetstream::new(Fleet::connect(&broker.url()).await.client)
                    .get_stream("DYNAMIX_district_ALERTS")
                    .await
                    .unwrap();
                let names: Vec<String> = alerts.consumer_names().try_collect().await.unwrap();
                assert!(!names.is_empty());
                for name in names {
                    let _ = alerts.delete_consumer(&name).await;
                }
            }
        }
        let fleet = Fleet::connect(&broker.url()).await;
        let outcome = fleet.alert(&number.to_string(), &format!("e{number}_5")).await;
        let version = fleet.route(&outcome.streets[0].truck).await.version;
        assert!(version > std::mem::replace(&mut newest, version), "{trouble}");
        assert_eq!(fleet.planned().await.alerts.len(), number + 1, "{trouble}");
        worker.until_ready().await;
    }
}

#[tokio::test]
async fn a_server_that_is_too_old_is_named() {
    use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let site = Site::new(&format!("nats://{}", listener.local_addr().unwrap()), &grid(3), "");
    let mut worker = site.spawn();
    // The greeting is all that the worker goes by.
    let (reader, mut writer) = listener.accept().await.unwrap().0.into_split();
    writer
        .write_all(b"INFO {\"version\":\"2.9.10\",\"proto\":1,\"headers\":true,\"max_payload\":1048576}\r\n")
        .await
        .unwrap();
    let mut lines = BufReader::new(reader).lines();
    while lines.next_line().await.unwrap().unwrap() != "PING" {}
    writer.write_all(b"PONG\r\n").await.unwrap();
    assert_eq!(worker.process.exit_code().await, Some(1));
    assert!(worker.log().contains("nats-server 2.9.10") && worker.log().contains("too old"));
}
