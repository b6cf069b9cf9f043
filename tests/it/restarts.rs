//! Restarts with another map, through a real broker. The dispatcher's own tests have each kind of edit.

use serde_json::{Value, json};

use crate::support::v1::{self, StreetStatus};
use crate::support::*;

/// The grid with a side street from the middle of `link`, which runs east and is cut in two by it.
fn with_side_street(link: &str) -> Value {
    let mut problem = grid(4);
    let (column, row) =
        link[1..].split_once('_').map(|(x, y)| (x.parse::<f64>().unwrap(), y.parse::<f64>().unwrap())).unwrap();
    let node = |id: &str, (lon, lat): (f64, f64)| json!({"id": id, "lon": lon, "lat": lat});
    problem["nodes"]
        .as_array_mut()
        .unwrap()
        .extend([node("fork", place(column + 0.5, row)), node("end", place(column + 0.5, row + 0.3))]);
    let links = problem["links"].as_array_mut().unwrap();
    let old = links.remove(links.iter().position(|other| other["id"] == link).unwrap());
    let pieces = [
        ("west", &old["from"], &json!("fork"), 75),
        ("east", &json!("fork"), &old["to"], 75),
        ("side", &json!("fork"), &json!("end"), 45),
    ];
    links.splice(
        0..0,
        pieces.map(|(id, from, to, length)| json!({"id": id, "from": from, "to": to, "length_m": length})),
    );
    problem
}

#[tokio::test]
async fn a_rolling_restart_onto_a_new_map_and_back_loses_nothing() {
    let broker = Broker::start().await;
    let [old, new] = [grid(4), with_side_street("e2_3")].map(|problem| Site::new(&broker.url(), &problem, ""));
    let (first, fleet) = (old.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    let route = fleet.route("t1").await;
    fleet.drive(&route, route.steps.iter().position(|step| step.spray).unwrap() + 3).await;
    fleet.status_when("some spraying", |status| status.sprayed >= 2).await;
    fleet.alert("a", "e2_3").await;
    let (before, record) = (fleet.planned().await, old.run(&["status", "--export", "csv"]).out);
    let mut outcomes = fleet.inbox::<v1::AlertOutcome>("outcome.a").await;

    let mut running = first;
    for (site, streets) in [(&new, &["west", "east"][..]), (&old, &["e2_3"])] {
        let successor = site.start().await;
        assert_eq!(successor.metric("dynamix_lease_held").await, 0.0);
        std::mem::replace(&mut running, successor).stop().await;
        let outcome = outcomes.find(|outcome| outcome.streets.iter().map(|street| &street.link).eq(streets)).await;
        assert!(!outcome.is_final);
        let status = fleet
            .status_when("the new plan", |status| {
                !status.planning && status.alerts[0].status() == StreetStatus::Planned
            })
            .await;
        let (was, is) = (&before.trucks[0], &status.trucks[0]);
        assert!(
            is.state == was.state && is.route_version > was.route_version && (is.water_l - was.water_l).abs() <= 15.0,
            "{was:?} {is:?}"
        );
        assert!((is.lat() - was.lat()).abs() < 1e-4 && (is.lon() - was.lon()).abs() < 1e-4);
        assert!(status.cycle == before.cycle && site.run(&["status", "--export", "csv"]).out.starts_with(&record));
        assert!(running.log().contains("the map has changed"));
    }
}

#[tokio::test]
async fn state_from_another_map_is_dropped_on_request() {
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(4), "start_over_on_new_map = true");
    let (worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    let version = fleet.planned().await.trucks[0].route_version;
    fleet.alert("open", "e2_3").await;
    worker.stop().await;
    site.write("district.json", grid(5).to_string());

    let (mut rejections, mut outcomes) =
        (fleet.inbox::<v1::Rejection>("rejected").await, fleet.inbox::<v1::AlertOutcome>("outcome.open").await);
    let _worker = site.start().await;
    let status = fleet.planned().await;
    assert!(status.due == 36 && status.alerts.is_empty() && status.trucks[0].route_version > version);
    assert_eq!(rejections.next().await.alert_id, "open");
    assert_eq!(outcomes.find(|outcome| outcome.is_final).await.status(), StreetStatus::Refused);
}

#[tokio::test]
async fn a_fleet_that_cannot_start_is_left_to_a_worker_with_other_files() {
    let broker = Broker::start().await;
    let [old, new] = [grid(4), grid(5)].map(|problem| Site::new(&broker.url(), &problem, ""));
    let (worker, fleet) = (old.start().await, Fleet::connect(&broker.url()).await);
    let before = fleet.planned().await;
    worker.stop().await;
    let state = fleet.jetstream().get_stream("DYNAMIX_district_STATE").await.unwrap();
    state.purge().filter(fleet.subject("store.state.map.>")).await.unwrap();

    let failing = new.spawn();
    failing.until_unready_for("start once with the old problem file").await;
    let _able = old.start().await;
    assert_eq!(fleet.planned().await.streets, before.streets);
}
