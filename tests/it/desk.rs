//! Photos, forecasts and assignments, over HTTP.

use serde_json::{Value, json};

use crate::support::*;

const API: &str = "/api/fleets/district";

/// With a body, it is a POST.
async fn exchange(worker: &Worker, path: &str, body: Option<Vec<u8>>) -> ureq::http::Response<Vec<u8>> {
    let url = format!("{}{API}{path}", worker.url().await);
    let agent = ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().new_agent();
    let send = move || {
        let response = match body {
            Some(body) => agent.post(url).send(body),
            None => agent.get(url).call(),
        };
        response.unwrap().map(|mut body| body.read_to_vec().unwrap())
    };
    tokio::task::spawn_blocking(send).await.unwrap()
}

async fn post(worker: &Worker, path: &str, body: Value) -> Value {
    let (status, answer) = worker.request(&format!("{API}{path}"), &[], Some(&body.to_string())).await;
    assert_eq!(status, 200, "{answer}");
    serde_json::from_str(&answer).unwrap()
}

/// It begins as a JPEG does, and goes on as a page with a script.
fn photo(size: usize) -> Vec<u8> {
    let mut bytes = b"\xFF\xD8\xFF\xE0<script>alert(1)</script>".to_vec();
    bytes.resize(size, 7);
    bytes
}

#[tokio::test]
async fn a_photo_has_a_limit_is_served_only_as_an_image_and_comes_back_from_a_backup_with_its_alert() {
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(3), "");
    let (worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    for (body, status) in [(photo(120 * 1024 + 1), 413), (b"<svg onload='alert(1)'/>".to_vec(), 415), (Vec::new(), 415)]
    {
        assert_eq!(exchange(&worker, "/photos", Some(body)).await.status(), status);
    }
    let largest = photo(120 * 1024);
    let mut ids = Vec::new();
    for _ in 0..2 {
        let answer = exchange(&worker, "/photos", Some(largest.clone())).await;
        ids.push(serde_json::from_slice::<Value>(answer.body()).unwrap()["id"].as_str().unwrap().to_owned());
    }
    let id = &ids[0];
    assert_eq!((id, fleet.stream("PHOTOS").await.cached_info().state.messages), (&ids[1], 1));
    for (field, value) in [("photo", "../state".to_owned()), ("note", "尘".repeat(501))] {
        let alert = json!({"link_ids": ["e1_2"], field: value}).to_string();
        let (status, why) = worker.request(&format!("{API}/alert"), &[], Some(&alert)).await;
        assert!(status == 400 && why.contains(field), "{why}");
    }
    post(&worker, "/alert", json!({"id": "a", "link_ids": ["e1_2"], "note": "lorries", "photo": id})).await;
    fleet.status_when("the alert", |status| status.alerts.len() == 1 && !status.planning).await;
    fleet.command(r#"{"dismiss_alert": "a"}"#).await;
    let backup = site.write("backup.zip", "");
    assert_eq!(site.run(&["backup", &backup]).code, 0);

    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(3), "");
    assert_eq!(site.run(&["restore", &backup]).code, 0);
    let worker = site.start().await;
    let served = exchange(&worker, &format!("/photos/{id}"), None).await;
    assert!(*served.body() == largest);
    let headers = ["content-type", "x-content-type-options"].map(|name| served.headers()[name].to_str().unwrap());
    assert_eq!(headers, ["image/jpeg", "nosniff"]);
    assert_eq!(exchange(&worker, &format!("/photos/{}", "0".repeat(32)), None).await.status(), 404);
    let alerts = site.run(&["report", "--table=alerts", "--from=yesterday", "--to=tomorrow"]).out;
    assert!(alerts.trim_end().ends_with(&format!(",lorries,{id}")), "{alerts}");
}

#[tokio::test]
async fn a_forecast_sends_no_route_and_the_order_then_gives_the_alert_to_that_truck() {
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(4), "");
    let (worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    let own = fleet.alert("a", "e2_3").await.streets[0].truck.clone();
    let other = if own == "t1" { "t2" } else { "t1" };
    let versions = |status: v1::FleetStatus| status.trucks.iter().map(|truck| truck.route_version).collect::<Vec<_>>();
    let before = versions(fleet.planned().await);

    let forecast = post(&worker, "/forecast", json!({"alert": "a", "truck": other})).await;
    let change = &forecast["alerts"][0];
    assert_eq!(
        [&change["before"]["trucks"], &change["after"]["trucks"]],
        [&json!([own]), &json!([other])],
        "{forecast}"
    );
    assert!(each(&forecast, "trucks", &["truck"]).contains(other));
    assert_eq!(versions(fleet.planned().await), before);
    let refused = until("a free forecaster", async || {
        let answer = post(&worker, "/forecast", json!({"alert": "b", "truck": other})).await;
        Some(answer).filter(|answer| answer["code"]["code"] != "busy")
    });
    assert_eq!(refused.await["code"]["code"], "not_open");

    assert_eq!(site.run(&["command", "assign", "a", other]).code, 0);
    let alert = &fleet.planned().await.alerts[0];
    assert_eq!((alert.trucks.join(""), alert.assigned_to.as_str()), (other.to_owned(), other));
}
