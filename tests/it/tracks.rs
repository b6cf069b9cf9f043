//! The kept tracks: through a crash, in each format, in a backup, and switched off.

use serde_json::Value;

use crate::support::*;

const DAYS: [&str; 2] = ["--from=yesterday", "--to=tomorrow"];

fn track(site: &Site, more: &[&str]) -> Ran {
    site.run(&[&["track", "t1"], &DAYS[..], more].concat())
}

#[tokio::test]
async fn a_trucks_fixes_outlast_a_crash_and_a_restore_and_come_out_once_in_every_format() {
    let mut broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(4), "");
    let (mut worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    fleet.drive(&fleet.route("t1").await, 5).await;
    fleet.status_when("some passes", |status| status.sprayed >= 2).await;
    let sent = fleet.stream("POSITIONS").await.info().await.unwrap().state.messages as usize;
    let csv = until("all fixes", async || Some(track(&site, &[]).out).filter(|csv| csv.lines().count() > sent)).await;
    assert!(csv.starts_with("time,lon,lat,spraying,") && csv.contains(",true,"), "{csv}");

    // The next worker goes on from a state that may not know that these fixes are written.
    worker.process.kill();
    let worker = site.start().await;
    fleet.planned().await;
    assert_eq!(track(&site, &[]).out, csv);
    assert_eq!(csv.lines().count(), sent + 1);
    assert_eq!(track(&site, &["--format=gpx"]).out.matches("<trkpt").count(), sent);
    let geojson = track(&site, &["--format=geojson"]).json();
    assert_eq!(geojson["features"].as_array().unwrap().len(), sent);

    let today = &csv.lines().last().unwrap()[..10];
    let (status, day) = worker.request(&format!("/api/fleets/district/history?day={today}&truck=t1"), &[], None).await;
    let day: Value = serde_json::from_str(&day).unwrap();
    assert!(status == 200 && day["tracks"][0]["truck"] == "t1", "{day}");
    let unknown = site.run(&["track", "nobody"]);
    assert!(unknown.code == 2 && unknown.err.contains("use one of t1"), "{}", unknown.err);

    let backup = site.write("backup.zip", "");
    assert_eq!(site.run(&["backup", &backup]).code, 0);
    worker.stop().await;
    broker.restart_empty().await;
    assert_eq!(site.run(&["restore", &backup]).code, 0);
    assert_eq!(track(&site, &[]).out, csv);
}

#[tokio::test]
async fn tracks_can_be_kept_for_less_time_than_the_record_or_not_at_all() {
    let broker = Broker::start().await;
    let fleet = Fleet::connect(&broker.url()).await;
    let worker = Site::new(&broker.url(), &grid(3), "track_days = 30").start().await;
    fleet.planned().await;
    let days = async |kind| fleet.stream(kind).await.cached_info().config.max_age.as_secs() / 86_400;
    assert_eq!([days("TRACKS").await, days("RECORD").await], [30, 400]);
    worker.stop().await;

    let site = Site::new(&broker.url(), &grid(3), "track_days = 0");
    let _worker = site.start().await;
    fleet.planned().await;
    let none = track(&site, &[]);
    assert!(none.code == 1 && none.err.contains("keeps no tracks"), "{}", none.err);
}
