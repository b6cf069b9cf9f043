//! Webhooks, against a server on loopback that stands in for the chat services.

use std::sync::Arc;

use axum::extract::{Path, RawQuery, State};
use axum::http::StatusCode;
use axum::routing::post;
use axum::{Json, Router};
use parking_lot::Mutex;
use serde_json::{Value, json};

use crate::support::*;

/// Each request's path, query and body.
type Received = Arc<Mutex<Vec<(String, String, Value)>>>;

async fn answer(
    State(received): State<Received>,
    Path(name): Path<String>,
    RawQuery(query): RawQuery,
    Json(body): Json<Value>,
) -> (StatusCode, &'static str) {
    let is_first = received.lock().iter().all(|(earlier, ..)| *earlier != name);
    received.lock().push((name.clone(), query.unwrap_or_default(), body));
    match name.as_str() {
        "slack" if is_first => (StatusCode::SERVICE_UNAVAILABLE, ""),
        "wecom" if is_first => (StatusCode::OK, r#"{"errcode": 45009}"#),
        "gone" => (StatusCode::NOT_FOUND, ""),
        "frozen" => std::future::pending().await,
        _ => (StatusCode::OK, r#"{"errcode": 0}"#),
    }
}

#[tokio::test]
async fn each_service_is_told_once_with_retries_and_a_frozen_one_holds_up_nothing() {
    let received = Received::default();
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(
        axum::serve(listener, Router::new().route("/{name}", post(answer)).with_state(received.clone())).into_future(),
    );
    let webhook = |name: &str, more: &str| {
        format!("[[fleet.webhook]]\nname = '{name}'\nurl = 'http://{address}/{name}?key=hush'\n{more}\n")
    };
    let settings = [
        webhook("frozen", ""),
        webhook("gone", ""),
        webhook("slack", "template = 'slack'"),
        webhook("wecom", "template = 'wecom'\nlanguage = 'zh'"),
        webhook("dingtalk", "template = 'dingtalk'"),
        webhook("trucks", "events = ['truck_stalled']"),
    ];
    let broker = Broker::start().await;
    let mut site = Site::new(&broker.url(), &grid(3), &settings.concat());
    site.variables =
        vec![("DYNAMIX_FLEET_DISTRICT_WEBHOOK_DINGTALK_SECRET", "SEChush".into()), ("NO_PROXY", "127.0.0.1".into())];
    let (worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    fleet.store("alert", r#"{"id": "a", "name": "<!channel>", "link_ids": ["e1_2"], "suspected": true}"#).await;
    let of = |name: &str| received.lock().iter().filter(|(own, ..)| own == name).cloned().collect::<Vec<_>>();
    until("the frozen one to be asked", async || of("frozen").pop()).await;
    assert_eq!(fleet.alert("b", "e0_2").await.status(), v1::StreetStatus::Planned);

    // Each webhook has its own task, so nothing says which of them is served first.
    for (name, requests) in [("slack", 2), ("wecom", 2), ("dingtalk", 1), ("gone", 1)] {
        until(name, async || (of(name).len() >= requests).then_some(())).await;
    }
    assert_eq!(of("slack")[1].2["text"], "Dynamix · district\nThe alert “&lt;!channel&gt;” waits to be confirmed.");
    assert_eq!(
        of("wecom")[1].2,
        json!({"msgtype": "text", "text": {"content": "Dynamix · district\n告警“＜!channel＞”等待确认。"}})
    );
    assert!(of("dingtalk")[0].1.starts_with("key=hush&timestamp=") && of("dingtalk")[0].1.contains("&sign="));
    assert_eq!(each(&of("gone")[0].2, "events", &["code", "subject"]), "alert_suspected:a");
    assert_eq!(["slack", "wecom", "dingtalk", "gone", "trucks"].map(|name| of(name).len()), [2, 2, 1, 1, 0]);
    worker.until_logged("503 Service Unavailable").await;
    worker.until_logged("404 Not Found").await;
    assert_eq!(worker.metric("dynamix_webhook_events_lost_total").await, 1.0);
    assert!(!worker.log().contains("hush"));
}

#[test]
fn a_webhook_that_cannot_work_is_refused_at_the_start() {
    for (more, why) in [
        ("", "needs a `url`"),
        ("url = 'ftp://127.0.0.1/hush'", "needs a `url`"),
        ("url = 'http://127.0.0.1/'\ntemplate = 'teams'", "wecom"),
        ("url = 'http://127.0.0.1/'\nevents = ['late']", "alert_late"),
        ("url = 'http://127.0.0.1/'\nsecret = 'hush'", "dingtalk"),
    ] {
        let site = Site::new("nats://127.0.0.1:1", &grid(3), &format!("[[fleet.webhook]]\nname = 'desk'\n{more}"));
        let ran = site.run(&["run", "--check"]);
        assert!(ran.code == 2 && ran.err.contains(why) && !ran.err.contains("hush"), "{}", ran.err);
    }
}
