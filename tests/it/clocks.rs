//! Clocks that are wrong, and are then set right.

use std::time::Duration;

use async_nats::jetstream::stream::Config;
use jiff::{SignedDuration, Timestamp};

use crate::support::v1::StreetStatus;
use crate::support::*;

const YEAR: SignedDuration = SignedDuration::from_hours(365 * 24);

fn is_about_now(time: Option<pbjson_types::Timestamp>) -> bool {
    (time.unwrap().seconds - Timestamp::now().as_second()).abs() < 3 * 3600
}

#[tokio::test]
async fn a_cycle_that_began_a_year_ahead_is_sprayed_and_credited_once_the_clock_is_right() {
    let broker = Broker::start().await;
    let fleet = Fleet::connect(&broker.url()).await;
    let right = Site::new(&broker.url(), &grid(4), "");
    let ahead = Site::new(&broker.url(), &grid(4), &clock_at(Timestamp::now() + YEAR));
    let worker = right.start().await;
    fleet.planned().await;
    worker.stop().await;

    let worker = ahead.start().await;
    fleet.planned().await;
    fleet.command(r#"{"start_cycle": true}"#).await;
    fleet.planned().await;
    worker.stop().await;

    // The drive below is dated some minutes back, and has to lie within the new cycle to count for it.
    let later = Timestamp::now() + YEAR + SignedDuration::from_mins(3);
    let ahead = Site::new(&broker.url(), &grid(4), &clock_at(later));
    let worker = ahead.start().await;
    fleet.planned().await;
    fleet.alert("a", "e2_3").await;
    fleet.planned().await;
    let held = fleet.route("t1").await;
    assert!(!is_about_now(held.issued));
    worker.stop().await;

    let worker = right.start().await;
    let status = fleet.planned().await;
    let route = fleet.route("t1").await;
    // The search is paced by the clock, so the route does not always begin with two streets in a row.
    let two_in_a_row = route.steps.windows(3).position(|steps| steps[0].spray && steps[1].spray).unwrap();
    fleet.drive(&route, two_in_a_row + 3).await;
    fleet.status_when("credit for the streets", |status| status.sprayed >= 2).await;

    assert!(worker.warnings().contains("the clock has jumped back by 365 days"), "{}", worker.log());
    assert_eq!(worker.metric("dynamix_clock_jumps_total").await, 1.0);
    assert!(status.cycle == 2 && is_about_now(status.cycle_started), "{status:?}");
    assert!(is_about_now(status.alerts[0].due) && status.alerts[0].status() == StreetStatus::Planned, "{status:?}");
    assert!(route.version > held.version);
    assert!(is_about_now(route.issued) && route.steps.iter().all(|step| is_about_now(step.time)), "{route:?}");
    let passes = reported(&right, ["yesterday", "tomorrow"], "pass");
    assert!(passes.iter().filter(|pass| pass["result"] == "confirmed").count() >= 2, "{passes:?}");
}

#[tokio::test]
async fn a_lease_that_the_broker_never_lets_expire_is_taken_from_a_dead_worker() {
    let broker = Broker::start().await;
    let fleet = Fleet::connect(&broker.url()).await;
    let mut site = Site::new(&broker.url(), &grid(3), "");
    site.variables.push(("DYNAMIX_NATS_LEASE", "1s".into()));
    let mut holder = site.start().await;
    let standby = site.start().await;
    fleet.planned().await;
    // A lease that the broker stamped while its clock was a year ahead lasts as long as these do.
    let leases = fleet.jetstream().get_stream("KV_dynamix-leases").await.unwrap().cached_info().config.clone();
    fleet.jetstream().update_stream(Config { max_age: YEAR.unsigned_abs(), ..leases }).await.unwrap();
    tokio::time::sleep(Duration::from_millis(100)).await;
    holder.process.kill();

    standby.until_logged("check the broker's clock").await;
    assert_eq!(fleet.alert("a", "e1_2").await.status(), StreetStatus::Planned);
}

#[tokio::test]
async fn a_terminal_that_holds_a_version_from_the_wrong_clock_gets_a_higher_one_after_the_state_is_lost() {
    let broker = Broker::start().await;
    let fleet = Fleet::connect(&broker.url()).await;
    let _worker = Site::new(&broker.url(), &grid(3), &fast_clock(20)).start().await;
    fleet.planned().await;
    let held = (Timestamp::now() + YEAR).as_millisecond();
    let (lon, lat) = place(0.0, 0.0);
    let report = |version: String| format!(r#"{{"lat": {lat}, "lon": {lon}, "route_version": "{version}"}}"#);
    let route = until("a version above the one held", async || {
        fleet.store("gps.t2", report(u64::MAX.to_string())).await;
        fleet.store("gps.t1", report(held.to_string())).await;
        Some(fleet.route("t1").await).filter(|route| route.version > held.unsigned_abs())
    })
    .await;
    assert!(!route.steps.is_empty());
    assert!(fleet.route("t2").await.version < held.unsigned_abs());
}
