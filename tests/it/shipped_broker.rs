//! What each user can do on a real broker under `deploy/nats/nats.conf`.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use async_nats::{ConnectOptions, Event, HeaderMap, Subscriber};
use futures_util::{StreamExt, TryStreamExt};
use rumqttc::{LastWill, MqttOptions, Packet, QoS};

use crate::support::*;

const SECRET: &str = "correct-horse-battery";
const FIX: &str = r#"{"lat": 30.63, "lon": 104.06}"#;

struct Shipped {
    broker: Broker,
    mqtt_port: u16,
    site: Site,
}

impl Shipped {
    async fn start(config: &str) -> Self {
        Self::start_with(&std::fs::read_to_string(in_checkout(config)).unwrap()).await
    }

    async fn start_with(settings: &str) -> Self {
        let mut broker = Broker::stopped(settings);
        let mqtt_port = free_port();
        broker.variables.extend(
            ["WORKER_PASSWORD", "DISPATCH_PASSWORD", "T1_PASSWORD", "T2_PASSWORD"]
                .map(|name| (name, SECRET.to_owned())),
        );
        broker.variables.push(("NATS_MQTT_LISTEN", format!("\"127.0.0.1:{mqtt_port}\"")));
        broker.restart().await;
        let site = Site::new(&broker.url().replace("//", &format!("//worker:{SECRET}@")), &grid(4), "");
        Self { broker, mqtt_port, site }
    }

    fn options(user: &str) -> ConnectOptions {
        let options = ConnectOptions::with_user_and_password(user.into(), SECRET.into());
        if user.starts_with('t') { options.custom_inbox_prefix(format!("_INBOX_{user}")) } else { options }
    }

    async fn sign_in(&self, user: &str) -> Fleet {
        Fleet::with(Self::options(user), &self.broker.url()).await
    }

    fn mqtt(&self, user: &str, client_id: &str) -> MqttOptions {
        let mut options = MqttOptions::new(client_id, "127.0.0.1", self.mqtt_port);
        options.set_credentials(user, SECRET);
        options
    }
}

/// The subjects of all that has come.
async fn heard(subscriber: &mut Subscriber) -> Vec<String> {
    let mut subjects = Vec::new();
    while let Ok(Some(message)) = tokio::time::timeout(Duration::from_millis(300), subscriber.next()).await {
        subjects.push(message.subject.to_string());
    }
    subjects
}

/// How many messages each of the fleet's streams has ever had, but for those that change by themselves.
async fn written(worker: &Fleet) -> BTreeMap<String, u64> {
    let streams: Vec<_> = worker.jetstream().streams().try_collect().await.unwrap();
    let count = |stream: async_nats::jetstream::stream::Info| {
        let is_busy = ["POSITIONS", "STATE", "REPLAYS", "leases"].iter().any(|kind| stream.config.name.ends_with(kind));
        (stream.config.name, if is_busy { 0 } else { stream.state.last_sequence })
    };
    streams.into_iter().map(count).collect()
}

#[tokio::test]
async fn each_shipped_broker_syncs_a_message_to_disk_before_it_acknowledges_it() {
    for file in ["nats.conf", "compose.conf"] {
        let mut settings = std::fs::read_to_string(in_checkout("deploy/nats").join(file)).unwrap();
        if !settings.contains("$NATS_LISTEN") {
            settings += "listen: $NATS_LISTEN\n";
        }
        let monitor = format!("127.0.0.1:{}", free_port());
        let _shipped = Shipped::start_with(&format!("{settings}http: \"{monitor}\"\n")).await;
        let agent = ureq::Agent::config_builder().proxy(None).build().new_agent();
        let said = agent.get(format!("http://{monitor}/varz")).call().unwrap().body_mut().read_to_string().unwrap();
        let said: serde_json::Value = serde_json::from_str(&said).unwrap();
        assert_eq!(said["jetstream"]["config"]["sync_always"], true, "{file}");
    }
}

#[tokio::test]
async fn the_streams_under_the_second_releases_file_carry_over_to_the_shipped_one() {
    let mut shipped = Shipped::start("tests/fixtures/release-ee9a22c/nats.conf").await;
    let worker = shipped.site.start().await;
    let dispatch = shipped.sign_in("dispatch").await;
    dispatch.planned().await;
    dispatch.alert("a", "e2_3").await;
    worker.stop().await;
    shipped.broker.configure(&std::fs::read_to_string(in_checkout("deploy/nats/nats.conf")).unwrap());
    shipped.broker.restart().await;
    let _worker = shipped.site.start().await;
    assert_eq!(shipped.sign_in("dispatch").await.planned().await.alerts[0].id, "a");
}

#[tokio::test]
async fn a_terminal_has_only_its_own_subjects() {
    let shipped = Shipped::start("deploy/nats/nats.conf").await;
    let (_worker, dispatch) = (shipped.site.start().await, shipped.sign_in("dispatch").await);
    dispatch.planned().await;
    let (complain, mut complaints) = tokio::sync::mpsc::unbounded_channel();
    let options = Shipped::options("t1").event_callback(move |event| {
        if let Event::ServerError(error) = event {
            complain.send(error.to_string()).unwrap();
        }
        std::future::ready(())
    });
    let terminal = Fleet::with(options, &shipped.broker.url()).await;
    for subject in ["gps.t2", "sync.t2", "route.t1", "store.route.t1", "alert", "command", "status"] {
        terminal.client.publish(terminal.subject(subject), FIX.into()).await.unwrap();
        let complaint = tokio::time::timeout(PATIENCE, complaints.recv()).await.unwrap().unwrap();
        assert!(complaint.contains("Permissions Violation for Publish") && complaint.contains(subject), "{complaint}");
    }
    for subject in ["route.t2", "route.*", "gps.t2", ">"] {
        let _subscription = terminal.client.subscribe(terminal.subject(subject)).await.unwrap();
        let complaint = tokio::time::timeout(PATIENCE, complaints.recv()).await.unwrap().unwrap();
        assert!(complaint.contains("Permissions Violation for Subscription"), "{complaint}");
    }
    terminal.store("gps.t1", FIX).await;
    assert_eq!(terminal.route("t1").await.truck, "t1");
    let status = dispatch.status_when("the fix", |status| status.trucks[0].last_heard.is_some()).await;
    assert!(status.trucks[1].last_heard.is_none());
    assert_eq!(dispatch.alert("a", "e2_3").await.status(), v1::StreetStatus::Planned);
}

/// Sends all that t1 and dispatch may send, with reply subjects and headers that point elsewhere.
/// Returns the subjects outside their own that anything arrived on.
async fn misdirect(shipped: &Shipped) -> Vec<String> {
    let (insider, t2) = (shipped.sign_in("worker").await, shipped.sign_in("t2").await);
    let ours = [
        "store.state.latest",
        "store.route.t2",
        "store.outcome.x",
        "route.t2",
        "outcome.x",
        "gps.t2",
        "alert",
        "command",
        "dust.gate",
    ];
    let brokers = [
        "$KV.dynamix-leases.district",
        "$JS.API.STREAM.PURGE.DYNAMIX_district_ROUTES",
        "$JS.API.STREAM.DELETE.DYNAMIX_district_STATE",
    ];
    let targets: Vec<String> =
        ours.map(|rest| insider.subject(rest)).into_iter().chain(brokers.map(String::from)).collect();
    let mut everything = insider.client.subscribe(">").await.unwrap();
    let mut terminal = t2.inbox::<v1::Route>("route.t2").await.0;
    insider.inbox::<v1::Route>("nothing").await;

    let sendable =
        [("t1", "gps.t1", FIX), ("t1", "sync.t1", ""), ("dispatch", "status", ""), ("dispatch", "record", "")];
    for (user, subject, payload) in
        sendable.into_iter().chain([("dispatch", "dust.x", "{}"), ("dispatch", "command", "{}")])
    {
        let sender = shipped.sign_in(user).await;
        // What dispatch may send itself, it gains nothing by having the broker send.
        let is_its_own = |target: &&String| {
            user == "dispatch" && ["alert", "command", "dust.gate"].iter().any(|own| target.ends_with(own))
        };
        for target in targets.iter().filter(|target| !is_its_own(target)) {
            let (subject, mut headers) = (sender.subject(subject), HeaderMap::new());
            sender.client.publish_with_reply(subject.clone(), target.clone(), payload.into()).await.unwrap();
            for (name, value) in
                [("Nats-Trace-Dest", target.as_str()), ("Nats-Rollup", "all"), ("Nats-Expected-Stream", "other")]
            {
                headers.insert(name, value);
                sender
                    .client
                    .publish_with_reply_and_headers(subject.clone(), target.clone(), headers.clone(), payload.into())
                    .await
                    .unwrap();
            }
        }
        sender.client.flush().await.unwrap();
    }
    let mut arrived = Vec::new();
    let ends = tokio::time::Instant::now() + Duration::from_secs(2);
    while let Ok(Some(message)) = tokio::time::timeout_at(ends, everything.next()).await {
        // The worker's own writes name the one that they replace.
        let is_the_workers =
            message.headers.is_some_and(|headers| headers.get("Nats-Expected-Last-Subject-Sequence").is_some());
        let is_sent_by_us = message.subject.ends_with(".command") && message.payload == "{}";
        arrived.extend(
            Some(message.subject.to_string())
                .filter(|subject| targets.contains(subject) && !is_the_workers && !is_sent_by_us),
        );
    }
    arrived.extend(heard(&mut terminal).await);
    arrived
}

#[tokio::test]
async fn no_reply_subject_or_header_leads_out_of_a_users_own_subjects() {
    let shipped = Shipped::start("deploy/nats/nats.conf").await;
    let (worker, insider) = (shipped.site.start().await, shipped.sign_in("worker").await);
    let before = insider.planned().await;
    let mut expected = written(&insider).await;
    assert_eq!(misdirect(&shipped).await, [""; 0]);

    let after = written(&insider).await;
    // Its own route is sent again for each `sync`.
    expected.insert("DYNAMIX_district_ROUTES".into(), after["DYNAMIX_district_ROUTES"]);
    assert_eq!(after, expected);
    assert_eq!(worker.metric("dynamix_session_restarts_total").await, 0.0);
    drop(worker);
    let worker = shipped.site.start().await;
    let after = insider.planned().await;
    assert_eq!((after.cycle, &after.trucks[1], after.alerts.len()), (before.cycle, &before.trucks[1], 0));
    assert_eq!(worker.metric("dynamix_damaged_snapshots_total").await, 0.0);
}

#[tokio::test]
async fn the_first_releases_file_lets_those_out_and_its_streams_carry_over_to_the_shipped_one() {
    let mut shipped = Shipped::start("tests/fixtures/release-0.1/nats.conf").await;
    let (worker, dispatch) = (shipped.site.start().await, shipped.sign_in("dispatch").await);
    dispatch.planned().await;
    dispatch.alert("kept", "e2_3").await;
    let before = dispatch.planned().await;
    // The worker itself answers on none of the fleet's subjects, whatever the broker allows.
    let mut routes = dispatch.inbox::<v1::Route>("route.t2").await.0;
    dispatch
        .client
        .publish_with_reply(dispatch.subject("status"), dispatch.subject("route.t2"), "".into())
        .await
        .unwrap();
    dispatch.planned().await;
    assert_eq!(heard(&mut routes).await, [""; 0]);
    worker.stop().await;

    shipped.broker.configure(&std::fs::read_to_string(in_checkout("deploy/nats/nats.conf")).unwrap());
    shipped.broker.restart().await;
    let (_worker, dispatch) = (shipped.site.start().await, shipped.sign_in("dispatch").await);
    let after = dispatch.planned().await;
    assert_eq!(
        (after.streets, &after.alerts[0].id, after.trucks[0].route_version),
        (before.streets, &before.alerts[0].id, before.trucks[0].route_version)
    );

    let old = Shipped::start("tests/fixtures/release-0.1/nats.conf").await;
    let _worker = old.site.start().await;
    old.sign_in("dispatch").await.planned().await;
    assert!(misdirect(&old).await.contains(&"dynamix.district.store.state.latest".to_owned()));
}

#[tokio::test]
async fn dispatch_does_not_hear_what_is_delivered_to_the_worker() {
    let shipped = Shipped::start("deploy/nats/nats.conf").await;
    let (_worker, dispatch) = (shipped.site.start().await, shipped.sign_in("dispatch").await);
    dispatch.planned().await;
    let mut inboxes = dispatch.client.subscribe("_INBOX.>").await.unwrap();
    dispatch.planned().await;
    assert!(!heard(&mut inboxes).await.is_empty(), "it hears the answers to its own requests");
    shipped.sign_in("t1").await.store("gps.t1", FIX).await;
    shipped.sign_in("worker").await.status_when("the fix", |status| status.trucks[0].last_heard.is_some()).await;
    assert_eq!(heard(&mut inboxes).await, [""; 0]);
}

#[tokio::test]
async fn over_mqtt_a_terminal_works_and_cannot_take_the_place_of_another() {
    let shipped = Shipped::start("deploy/nats/nats.conf").await;
    let (_worker, insider) = (shipped.site.start().await, shipped.sign_in("worker").await);
    insider.planned().await;
    let mut elsewhere = insider.client.subscribe("dynamix.district.*.t2").await.unwrap();
    let (mut t2, route) = Mqtt::with(shipped.mqtt("t2", "terminal-2")).sign_on("t2").await;
    heard(&mut elsewhere).await;

    let mut options = shipped.mqtt("t1", "terminal-2");
    options.set_last_will(LastWill::new("dynamix/district/route/t2", "will", QoS::AtMostOnce, true));
    let (mut t1, _) = Mqtt::with(options).sign_on("t1").await;
    for topic in ["route/t2", "gps/t2", "store/state/latest", "gps/t1"] {
        t1.0.publish(format!("dynamix/district/{topic}"), QoS::AtLeastOnce, true, FIX).await.unwrap();
        t1.until(|packet| matches!(packet, Packet::PubAck(_)).then_some(())).await;
    }
    drop(t1);
    insider.status_when("the fix", |status| status.trucks[0].last_heard.is_some()).await;
    assert_eq!(heard(&mut elsewhere).await, [""; 0]);
    t2.0.publish("dynamix/district/sync/t2", QoS::AtMostOnce, false, "").await.unwrap();
    assert_eq!(t2.next_route().await, route);
}

#[tokio::test]
async fn the_start_script_takes_any_password() {
    let (store, port) = (tempfile::TempDir::new().unwrap(), free_port());
    let passwords = [("worker", "123456"), ("dispatch", "1k # \"a\" \\n $x"), ("t1", "true"), ("t2", "0.5")];
    let path = format!("{}:{}", Path::new(&*SERVER).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut command = Command::new(in_checkout("deploy/nats/start.sh"));
    command.env("PATH", path).env("NATS_STORE", store.path()).stderr(Stdio::null());
    command.envs(
        [("NATS_LISTEN", port), ("NATS_MQTT_LISTEN", free_port())]
            .map(|(name, port)| (name, format!("127.0.0.1:{port}"))),
    );
    let _server = Process(
        command.envs(passwords.map(|(user, password)| (user.to_uppercase() + "_PASSWORD", password))).spawn().unwrap(),
    );
    for (user, password) in passwords {
        let connect = async || {
            ConnectOptions::with_user_and_password(user.into(), password.into())
                .connect(format!("127.0.0.1:{port}"))
                .await
                .ok()
        };
        until(user, connect).await;
    }
}
