//! The page for integrators is true, and what breaks its rules is refused with the reason.

use crate::support::*;

/// The page's examples: each is a line ``On `<subject>`…`` and then a block of JSON.
fn examples() -> Vec<(String, String)> {
    let page = std::fs::read_to_string(in_checkout("docs/wire-contract.md")).unwrap();
    let example = |text: &str| {
        Some((text.split_once('`')?.0.to_owned(), text.split("```json").nth(1)?.split_once("```")?.0.to_owned()))
    };
    let examples: Vec<_> = page.split("\nOn `dynamix.district.").skip(1).filter_map(example).collect();
    assert_eq!(examples.len(), page.matches("```json").count());
    examples
}

#[tokio::test]
async fn every_example_on_the_page_is_taken() {
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(4), "sensors = 'sensors.csv'");
    site.write("sensors.csv", "id,lon,lat\ngate,104.061,30.631");
    let (worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    let mut outcomes = fleet.inbox::<v1::AlertOutcome>("outcome.*").await;
    fleet.planned().await;
    for (subject, json) in examples() {
        match subject.as_str() {
            "command" => assert_eq!(fleet.ask::<v1::CommandReply>("command", &json).await.error, ""),
            _ => fleet.store(&subject, json.clone()).await,
        }
        if subject == "alert" {
            assert!(!outcomes.find(|outcome| json.contains(&outcome.id)).await.streets.is_empty());
        }
    }
    fleet
        .status_when("truck and sensor", |status| {
            status.trucks[0].last_heard.is_some() && status.sensors[0].mean.is_some()
        })
        .await;
    assert_eq!(worker.metric("dynamix_rejections_total").await, 0.0);
}

#[tokio::test]
async fn what_is_wrong_goes_to_rejected_and_the_worker_carries_on() {
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(4), "");
    let (_worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    let mut rejections = fleet.inbox::<v1::Rejection>("rejected").await;
    let (huge, deep) =
        (format!("{{\"id\": \"{}\"}}", "x".repeat(200_000)), format!("{{\"polygon\": {}", "[".repeat(50_000)));
    for (subject, payload, reason, detail) in [
        ("gps.t1", "\u{7f}\u{7f}", "undecodable", "neither a JSON object nor protobuf"),
        ("gps.t1", r#"{"lat": 30.63}"#, "invalid", "both `lat` and `lon`"),
        ("gps.t1", r#"{"lat": 104.06, "lon": 30.63}"#, "invalid", "swapped"),
        ("gps.t1", r#"{"lat": "NaN", "lon": 104.06}"#, "invalid", "not on the globe"),
        ("gps.t9", r#"{"lat": 30.63, "lon": 104.06}"#, "unknown_truck", "t9"),
        ("dust.nobody", r#"{"pm10": 5}"#, "unknown_sensor", "nobody"),
        ("alert", r#"{"id": "a.>", "link_ids": ["e0_0"]}"#, "invalid", "cannot be part of a subject"),
        ("alert", r#"{"id": "a", "link_ids": ["nowhere"]}"#, "unknown_link", "nowhere"),
        ("alert", r#"{"id": "a", "lat": 30.63, "lon": 104.06, "radius": 5}"#, "undecodable", "did you mean `radius"),
        ("alert", r#"{"id": "a", "lat": 30.63, "lon": 104.06, "radius_m": 1e9}"#, "too_large", "from 0 to 5000"),
        ("alert", r#"{"id": "a"}"#, "invalid", "give one of these"),
        ("alert", &huge, "too_large", "the most is 131072"),
        ("alert", &deep, "undecodable", "not the JSON"),
    ] {
        fleet.store(subject, payload).await;
        let rejection = rejections.next().await;
        assert_eq!((rejection.subject, rejection.reason.as_str()), (fleet.subject(subject), reason));
        assert!(rejection.detail.contains(detail), "{}", rejection.detail);
    }
    assert_eq!(site.run(&["command", "take-out", "t9"]).code, 2);
    assert_eq!(fleet.alert("a", "e2_3").await.status(), v1::StreetStatus::Planned);
}

#[tokio::test]
async fn every_alert_that_has_an_id_gets_an_outcome() {
    use v1::StreetStatus::{Dismissed, Refused, Suspected};
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(4), "");
    let (_worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    let mut outcomes = fleet.inbox::<v1::AlertOutcome>("outcome.a").await;
    for (alert, detail) in
        [(r#"{"id": "a", "link_ids": ["nowhere"]}"#, "nowhere"), (r#"{"radius": 5, "id": "a"}"#, "radius_m")]
    {
        fleet.store("alert", alert).await;
        let outcome = outcomes.next().await;
        assert!(
            outcome.status() == Refused && outcome.is_final && outcome.revision == 0 && outcome.detail.contains(detail)
        );
    }
    let with_nulls = r#"{"id": "a", "lat": 30.63, "lon": 104.06, "link_ids": null, "polygon": null, "window": null, "suspected": true}"#;
    fleet.store("alert", with_nulls).await;
    assert_eq!(outcomes.next().await.status(), Suspected);

    // Only the last twenty that are finished keep their streets in the state.
    for id in ["a".to_owned()].into_iter().chain((0..21).map(|number| number.to_string())) {
        let mut own = fleet.inbox::<v1::AlertOutcome>(&format!("outcome.{id}")).await;
        fleet.store("alert", with_nulls.replace("\"a\"", &format!("\"{id}\""))).await;
        own.next().await;
        assert!(fleet.ask::<v1::CommandReply>("command", &format!(r#"{{"dismiss_alert": "{id}"}}"#)).await.accepted);
    }
    let last = outcomes.find(|outcome| outcome.is_final).await;
    assert_eq!(last.status(), Dismissed);
    for again in [r#"{"id": "a", "link_ids": ["e2_3"]}"#, r#"{"id": "a"}"#] {
        fleet.store("alert", again).await;
        assert_eq!(outcomes.next().await, last);
    }
}

#[tokio::test]
async fn a_flood_is_refused_and_an_alert_behind_it_is_answered() {
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(4), "[limits]\npositions_per_second = 10");
    let (worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    for (subject, payload) in
        [("gps.t1", r#"{"lat": 30.63, "lon": 104.06}"#), ("gps.t2", "rubbish")].into_iter().cycle().take(6000)
    {
        fleet.client.publish(fleet.subject(subject), payload.into()).await.unwrap();
    }
    assert_eq!(fleet.alert("a", "e2_3").await.status(), v1::StreetStatus::Planned);
    let refused = r#"dynamix_rejections_total{fleet="district",reason="too_many"}"#;
    until("the flood to be refused", async || (worker.metric(refused).await > 2000.0).then_some(())).await;
}
