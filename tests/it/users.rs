//! Each person's token, against every route.

use itertools::Itertools;

use crate::support::*;

const ROLES: [&str; 3] = ["viewer", "inspector", "dispatcher"];
const ALERT: &str = r#"{"link_ids": ["nowhere"]}"#;

/// Each route, with the body of a POST and the least role that it admits.
const ROUTES: [(&str, Option<&str>, &str); 28] = [
    ("/me", None, "viewer"),
    ("/fleets", None, "viewer"),
    ("/fleets/{fleet}/streets", None, "viewer"),
    ("/fleets/{fleet}/status", None, "viewer"),
    ("/fleets/{fleet}/alerts", None, "viewer"),
    ("/fleets/{fleet}/alerts/{alert}", None, "viewer"),
    ("/fleets/{fleet}/calendar", None, "viewer"),
    ("/fleets/{fleet}/passes", None, "viewer"),
    ("/fleets/{fleet}/history", None, "viewer"),
    ("/fleets/{fleet}/report", None, "viewer"),
    ("/fleets/{fleet}/trucks/{truck}/route", None, "viewer"),
    ("/fleets/{fleet}/trucks/{truck}/sheet", None, "viewer"),
    ("/fleets/{fleet}/photos/{photo}", None, "viewer"),
    ("/fleets/{fleet}/photos", Some("no photo"), "inspector"),
    ("/fleets/{fleet}/alert", Some(ALERT), "inspector"),
    ("/fleets/{fleet}/alert", Some(r#"{"link_ids": ["nowhere"], "repeat": {"every": "7200s"}}"#), "dispatcher"),
    ("/fleets/{fleet}/command", Some(r#"{"confirm_alert": "a"}"#), "inspector"),
    ("/fleets/{fleet}/command", Some(r#"{"dismiss_alert": "a"}"#), "inspector"),
    ("/fleets/{fleet}/command", Some(r#"{"dismiss_suspected_alert": "a"}"#), "inspector"),
    ("/fleets/{fleet}/command", Some(r#"{"unconfirm_alert": "a"}"#), "inspector"),
    ("/fleets/{fleet}/command", Some(r#"{"restore_alert": "a"}"#), "inspector"),
    ("/fleets/{fleet}/command", Some(r#"{"assign_alert": {"alert": "a"}}"#), "dispatcher"),
    ("/fleets/{fleet}/command", Some(r#"{"take_out_truck": "t2"}"#), "dispatcher"),
    ("/fleets/{fleet}/command", Some(r#"{"driver_link": "t1"}"#), "dispatcher"),
    ("/fleets/{fleet}/trucks/{truck}/link", Some("{}"), "dispatcher"),
    ("/fleets/{fleet}/forecast", Some("{}"), "dispatcher"),
    ("/fleets/{fleet}/cut-off", Some("{}"), "dispatcher"),
    ("/fleets/{fleet}/sources", None, "dispatcher"),
];

fn add(site: &Site, name: &str, role: &str, more: &[&str]) -> String {
    let added = site.run(&[&["user", "add", name, "--role", role], more].concat());
    assert_eq!(added.code, 0, "{}", added.err);
    added.out.lines().next().unwrap().to_owned()
}

async fn ask(worker: &Worker, token: &str, route: &str, body: Option<&str>) -> (u16, String) {
    let path =
        route.replace("{fleet}", "district").replace("{truck}", "t1").replace("{alert}", "a").replace("{photo}", "p");
    worker.request(&format!("/api{path}"), &[("authorization", &format!("Bearer {token}"))], body).await
}

#[test]
fn the_walk_below_knows_every_route() {
    let source = |file: &str| std::fs::read_to_string(in_checkout(&format!("src/worker/http/{file}"))).unwrap();
    let quoted_after = |text: &str, start: &str| {
        text.split(start).skip(1).map(|rest| format!("/{}", rest.split('"').next().unwrap())).collect_vec()
    };
    let table = quoted_after(&source("api.rs"), "\n        (\"/");
    assert_eq!(table, ROUTES.iter().map(|route| route.0).dedup().collect_vec());
    let outside_the_table = quoted_after(&(source("mod.rs") + &source("api.rs")), ".route(\"/");
    assert_eq!(outside_the_table, ["/healthz", "/readyz", "/metrics", "/api/driver/{fleet}/{truck}"]);
}

#[tokio::test]
async fn every_route_admits_the_roles_that_it_should_and_no_other_on_loopback_too() {
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(3), "[[fleet]]\nid = 'other'\nproblem = 'district.json'\n");
    let tokens = ROLES.map(|role| add(&site, role, role, &[]));
    let stranger = add(&site, "南区调度", "dispatcher", &["--fleet", "other"]);
    let (worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    let mut wrong = tokens[2].clone();
    let last = wrong.pop().unwrap();
    let cut_short = wrong.clone();
    wrong.push(if last == '0' { '1' } else { '0' });

    for (route, body, least) in ROUTES {
        let least = ROLES.iter().position(|&role| role == least).unwrap();
        for (rank, token) in tokens.iter().enumerate() {
            let (status, answer) = ask(&worker, token, route, body).await;
            let is_admitted = [200, 400, 404, 415, 422].contains(&status);
            assert!(
                if rank < least { status == 403 } else { is_admitted },
                "{} {route}: {status} {answer}",
                ROLES[rank]
            );
        }
        let elsewhere = ask(&worker, &stranger, route, body).await.0;
        assert_eq!(elsewhere, if route.contains("{fleet}") { 403 } else { 200 }, "{route}");
        for token in [&wrong, &cut_short] {
            assert_eq!(ask(&worker, token, route, body).await.0, 401, "{route}");
        }
    }
    assert_eq!(ask(&worker, &stranger, "/fleets", None).await.1, r#"["other"]"#);
    assert_eq!(ask(&worker, &tokens[2], "/driver/{fleet}/{truck}", Some("{}")).await.0, 401);
}

#[tokio::test]
async fn a_token_is_stored_as_a_hash_and_is_revoked_at_once_while_the_shared_one_goes_on_working() {
    let broker = Broker::start().await;
    let mut site = Site::new(&broker.url(), &grid(3), "");
    site.variables = vec![("DYNAMIX_HTTP_TOKEN", "desk".into()), ("RUST_LOG", "dynamix=trace".into())];
    let worker = site.start().await;
    Fleet::connect(&broker.url()).await.planned().await;
    let token = add(&site, "auditor", "viewer", &["--fleet", "district"]);
    assert_eq!(ask(&worker, &token, "/me", None).await, (200, r#"{"name":"auditor","role":"viewer"}"#.into()));
    assert!(site.run(&["user", "list"]).out.starts_with("auditor: viewer for district, since 20"));

    let jetstream = async_nats::jetstream::new(async_nats::connect(broker.url()).await.unwrap());
    let [_, key, secret] = token.split('_').collect_array().unwrap();
    let stored = jetstream.get_key_value("dynamix-users").await.unwrap().get(key).await.unwrap().unwrap();
    assert!(!String::from_utf8_lossy(&stored).contains(secret) && !worker.log().contains(secret));

    for (arguments, why) in [
        (["add", "auditor", "--role=dispatcher"].as_slice(), "already"),
        (&["add", "clerk", "--role=viewer", "--fleet=nowhere"], "fleets: district"),
        (&["add", " ", "--role=viewer"], "1 to 60 letters"),
        (&["revoke", "clerk"], "no user"),
    ] {
        let refused = site.run(&[&["user"], arguments].concat());
        assert!(refused.code == 2 && refused.err.contains(why), "{}", refused.err);
    }

    assert_eq!(site.run(&["user", "revoke", "auditor"]).code, 0);
    assert_eq!(ask(&worker, &token, "/me", None).await.0, 401);
    let second = add(&site, "auditor", "viewer", &[]);
    for (token, status) in [(token.as_str(), 401), (&second, 200), ("desk", 200)] {
        assert_eq!(ask(&worker, token, "/fleets/{fleet}/status", None).await.0, status);
    }
}

#[tokio::test]
async fn the_record_says_who_ordered_what_and_a_retry_does_nothing_even_after_a_restart() {
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(3), "");
    let bearer = format!("Bearer {}", add(&site, "夜班 100%", "dispatcher", &[]));
    let (worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    let take_out = async |worker: &Worker| {
        let headers = [("authorization", bearer.as_str()), ("idempotency-key", "order-1")];
        worker.request("/api/fleets/district/command", &headers, Some(r#"{"take_out_truck": "t2"}"#)).await
    };
    let first = take_out(&worker).await;
    assert!(first.0 == 200 && first.1.contains(r#""accepted":true"#), "{first:?}");
    for _ in 0..2 {
        let arguments = ["command", "bring-back", "t2", "--order-id", "day 1.2", "--config", &site.config];
        assert!(dynamix().args(arguments).env("USER", "clerk").output().unwrap().status.success());
    }
    let another = ["command", "take-out", "t1", "--order-id", "day 1.2", "--config", &site.config];
    let refused = dynamix().args(another).env("USER", "clerk").output().unwrap();
    assert!(String::from_utf8_lossy(&refused.stderr).contains("this id was given to another order"));
    let (lon, lat) = place(0.5, 0.0);
    let alert = serde_json::json!({"id": "dust", "lon": lon, "lat": lat}).to_string();
    for _ in 0..2 {
        assert_eq!(worker.request("/api/fleets/district/alert", &[], Some(&alert)).await.0, 200);
    }
    let link = site.run(&["driver-link", "t1"]).out;
    let driver = format!("Bearer {}", link.trim().rsplit('/').next().unwrap());
    let fix =
        serde_json::json!({"time": jiff::Timestamp::now(), "lon": lon, "lat": lat, "report": "DRIVER_REPORT_BREAK"});
    let update = serde_json::json!({"positions": [fix]}).to_string();
    assert_eq!(worker.request("/api/driver/district/t1", &[("authorization", &driver)], Some(&update)).await.0, 200);
    fleet.status_when("the break", |status| status.trucks[0].state == "on_break").await;

    drop(worker);
    let worker = site.start().await;
    let again = until("an answer", async || Some(take_out(&worker).await).filter(|answer| answer.0 == 200)).await;
    assert_eq!(again, first);
    fleet.status_when("the truck to be at work still", |status| status.trucks[1].state != "taken_out").await;

    let rows = until("the driver's report in the record", async || {
        let table = site.run(&["report", "--from=yesterday", "--to=today", "--format=csv", "--table=orders"]).out;
        let rows = table.lines().skip(1).map(|row| row.split_once(',').unwrap().1.to_owned());
        Some(rows.filter(|row| !row.contains("driver_link")).collect_vec()).filter(|_| table.contains("on a break"))
    });
    let wanted = [
        r#"夜班 100%,the map or HTTP,"Truck t2 is taken out, and its streets go to others.",taken_out,t2,order-1"#,
        "clerk,the command line,Truck t2 can be given work again.,brought_back,t2,day 1.2",
        "nobody named,the map or HTTP,Alert dust is raised.,alert_raised,dust,",
        "t1,the truck's terminal,Truck t1 is on a break.,break,t1,",
    ];
    assert_eq!(rows.await, wanted);
}
