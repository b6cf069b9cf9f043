//! What keeps a busy worker bounded: replays, heavy answers, and clients that hold a connection.

use std::time::Duration;

use futures_util::future::join_all;
use serde_json::Value;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::support::*;

async fn connect(worker: &Worker, sent: &str) -> TcpStream {
    let mut socket = TcpStream::connect(worker.url().await.trim_start_matches("http://")).await.unwrap();
    socket.write_all(sent.as_bytes()).await.unwrap();
    socket
}

/// All that the worker sends until it closes the connection.
async fn until_closed(mut socket: TcpStream) -> String {
    let mut received = Vec::new();
    // A reset ends a connection as well as a close does.
    let _ = tokio::time::timeout(PATIENCE, socket.read_to_end(&mut received)).await.expect("it is still open");
    String::from_utf8_lossy(&received).into_owned()
}

async fn replay(site: &Site, plan: &str) -> Value {
    until("the replay", async || Some(site.run(&["replay", plan])).filter(|replay| replay.code == 0)).await.json()
}

#[tokio::test]
async fn replays_share_one_map_and_outlast_a_change_of_it() {
    let broker = Broker::start().await;
    let fleet = Fleet::connect(&broker.url()).await;
    let mut city = grid(20);
    city["demands"].as_array_mut().unwrap().truncate(4);
    let site = Site::new(&broker.url(), &city, "");
    let worker = site.start().await;
    fleet.planned().await;
    for (id, link) in [("a", "e1_2"), ("b", "e2_2"), ("c", "e3_2")] {
        fleet.alert(id, link).await;
    }
    let last = fleet.planned().await.last_replan.unwrap().number.to_string();
    let problem = replay(&site, &last).await;
    assert_eq!(each(&problem, "links", &["id", "from", "to"]), each(&city, "links", &["id", "from", "to"]));
    let map = fleet.stream("STATE").await.get_last_raw_message_by_subject(&fleet.subject("store.state.map.*")).await;
    let replays = fleet.stream("REPLAYS").await.cached_info().state.clone();
    assert!(replays.messages >= 4 && replays.bytes < map.unwrap().payload.len() as u64, "{replays:?}");
    worker.stop().await;

    city["links"].as_array_mut().unwrap().pop();
    let _worker = Site::new(&broker.url(), &city, "").start().await;
    let newer = fleet.planned().await.last_replan.unwrap().number.to_string();
    assert_eq!(each(&replay(&site, &newer).await, "links", &["id"]), each(&city, "links", &["id"]));
    assert_eq!(replay(&site, &last).await, problem);
}

#[tokio::test]
async fn a_crowd_that_asks_for_a_large_map_gets_one_answer_and_does_not_cost_the_lease() {
    let broker = Broker::start().await;
    let mut city = grid(70);
    city["demands"].as_array_mut().unwrap().truncate(4);
    let mut site = Site::new(&broker.url(), &city, "");
    site.variables.push(("TOKIO_WORKER_THREADS", "1".into()));
    let worker = site.start().await;
    let request = "GET /api/fleets/district/streets HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n";
    let crowd = (0..150).map(async |_| until_closed(connect(&worker, request).await).await);
    let answers = join_all(crowd).await;
    let body = |answer: &String| answer.split_once("\r\n\r\n").unwrap().1.to_owned();
    let streets: Value = serde_json::from_str(&body(&answers[0])).unwrap();
    assert_eq!(streets["ids"].as_array().unwrap().len(), city["links"].as_array().unwrap().len());
    assert!(answers.iter().all(|answer| body(answer) == body(&answers[0])));
    Fleet::connect(&broker.url()).await.planned().await;
    assert_eq!(worker.warnings(), "");
    assert_eq!(worker.metric("dynamix_lease_takeovers_total").await, 1.0);
}

#[tokio::test]
async fn a_client_that_stalls_before_in_or_after_its_request_is_closed() {
    let mut site = Site::new(&Broker::stopped("").url(), &grid(3), "");
    site.variables.push(("DYNAMIX_LIMITS_HTTP_TIMEOUT", "1s".into()));
    let worker = site.spawn();
    let post = "POST /api/fleets/district/alert HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n";
    let stalls = [
        (String::new(), ""),
        ("GET /healthz HTTP/1.1\r\nHost: loc".into(), ""),
        (format!("{post}Content-Length: 100\r\n\r\n{{\"id\""), "HTTP/1.1 408"),
        ("GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n".into(), "HTTP/1.1 200"),
    ];
    let clients = stalls.iter().map(async |(sent, answer)| {
        let received = until_closed(connect(&worker, sent).await).await;
        assert!(received.starts_with(answer), "{sent:?} was answered with {received:?}");
    });
    let never_reads = async {
        // These answers are far more than the buffers of a socket hold.
        let request = "GET /map/driver.js HTTP/1.1\r\nHost: localhost\r\n\r\n";
        let mut socket = connect(&worker, &request.repeat(1500)).await;
        until("the worker to drop a client that reads nothing", async || {
            tokio::time::timeout(Duration::from_millis(100), socket.write_all(request.as_bytes())).await.ok()?.err()
        })
        .await;
    };
    tokio::join!(join_all(clients), never_reads);
}

#[tokio::test]
async fn past_the_limit_on_connections_the_longest_idle_make_way_and_a_probe_is_answered() {
    let mut site = Site::new(&Broker::stopped("").url(), &grid(3), "");
    site.variables.push(("DYNAMIX_LIMITS_HTTP_CONNECTIONS", "8".into()));
    site.variables.push(("DYNAMIX_LIMITS_HTTP_TIMEOUT", "10m".into()));
    let worker = site.spawn();
    let mut idlers = Vec::new();
    for _ in 0..20 {
        idlers.push(connect(&worker, "GET /healthz HTTP/1.1\r\nHost: localhost\r\n").await);
    }
    assert_eq!(worker.request("/healthz", &[], None).await.0, 200);
    let newest = idlers.split_off(13);
    for socket in idlers {
        assert_eq!(until_closed(socket).await, "");
    }
    for mut socket in newest {
        socket.write_all(b"Connection: close\r\n\r\n").await.unwrap();
        assert!(until_closed(socket).await.starts_with("HTTP/1.1 200"));
    }
}
