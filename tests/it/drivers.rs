//! A phone as a terminal, as far as that goes without a browser, and routes on paper.

use jiff::Timestamp;
use serde_json::{Value, json};

use crate::support::*;

async fn update(worker: &Worker, (truck, token): (&str, &str), body: Value) -> (u16, Value) {
    let authorization = format!("Bearer {token}");
    let (status, answer) = worker
        .request(
            &format!("/api/driver/district/{truck}"),
            &[("authorization", &authorization)],
            Some(&body.to_string()),
        )
        .await;
    (status, serde_json::from_str(&answer).unwrap_or_default())
}

fn token_of(site: &Site, truck: &str) -> String {
    let link = site.run(&["driver-link", truck]).out;
    link.trim().split_once(&format!("/map/driver#district/{truck}/")).unwrap().1.to_owned()
}

fn fix(column: f64, more: Value) -> Value {
    let mut fix = json!({"time": Timestamp::now(), "lon": place(column, 0.0).0, "lat": place(column, 0.0).1});
    fix.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    json!({"positions": [fix]})
}

#[tokio::test]
async fn a_link_opens_one_trucks_route_and_positions_and_nothing_else_until_it_is_revoked() {
    let broker = Broker::start().await;
    let mut site = Site::new(&broker.url(), &grid(4), "gps_datum = 'gcj02'\nroute_datum = 'gcj02'");
    site.variables = vec![("DYNAMIX_HTTP_TOKEN", "desk".into()), ("RUST_LOG", "dynamix=trace".into())];
    let (mut worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    let (token, other) = (token_of(&site, "t1"), token_of(&site, "t2"));
    assert!(token.len() == 32 && token == token_of(&site, "t1") && token != other);

    let (status, view) = update(&worker, ("t1", &token), fix(0.5, json!({}))).await;
    let start = polyline::decode_polyline(view["route"]["line"].as_str().unwrap(), 5).unwrap()[0];
    assert!(status == 200 && view["route"]["truck"] == "t1" && (start.x - place(0.0, 0.0).0).abs() < 1e-4, "{view}");
    assert_eq!(view["route"]["causes"], json!([{"code": "cycle"}]));
    let heard = fleet.status_when("the fix", |status| status.trucks[0].last_heard.is_some()).await;
    assert!((heard.trucks[0].lon() - place(0.5, 0.0).0).abs() < 1e-4);
    assert_eq!(
        update(&worker, ("t1", &token), json!({"route_version": view["route"]["version"]})).await.1["route"],
        Value::Null
    );

    for (truck, token) in
        [("t2", token.as_str()), ("t9", &token), ("t1", &other), ("t1", "desk"), ("t1", ""), ("%3E", &token)]
    {
        assert_eq!(
            update(&worker, (truck, token), fix(1.5, json!({"report": "DRIVER_REPORT_BROKEN_DOWN"}))).await.0,
            401,
            "{truck}"
        );
    }
    let authorization = format!("Bearer {token}");
    for (path, body) in [
        ("status", None),
        ("trucks/t1/route", None),
        ("report?from=2027-01-01", None),
        ("trucks/t2/link", Some("{}")),
        ("command", Some("{}")),
    ] {
        assert_eq!(
            worker.request(&format!("/api/fleets/district/{path}"), &[("authorization", &authorization)], body).await.0,
            401,
            "{path}"
        );
    }
    assert_eq!(update(&worker, ("t1", &token), fix(0.5, json!({"report": "DRIVER_REPORT_BREAK"}))).await.0, 200);
    let after = fleet.status_when("the break", |status| status.trucks[0].state == "on_break").await;
    assert!(after.trucks[1].last_heard.is_none() && after.trucks[1].state == "working");
    assert!(worker.log().contains("DriverLink") && !worker.log().contains(&token));

    worker.process.kill();
    let worker = site.start().await;
    assert_eq!(update(&worker, ("t1", &token), json!({})).await.0, 200);
    assert_eq!(site.run(&["driver-link", "t1", "--revoke"]).out, "Done: no link works for truck t1 any more\n");
    assert_eq!(update(&worker, ("t1", &token), json!({})).await.0, 401);
    assert!(token_of(&site, "t1") != token && update(&worker, ("t2", &other), json!({})).await.0 == 200);
}

#[tokio::test]
async fn each_command_answers_with_what_it_did() {
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(4), "");
    let (_worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    for (command, answer) in [
        ("take-out t2", "truck t2 is taken out, and its streets go to others"),
        ("bring-back t2", "truck t2 can be given work again"),
        ("close e2_3", "closed link e2_3 of Grid Street"),
        ("open e2_3", "opened link e2_3 of Grid Street"),
        ("start-cycle", "cycle 2 has started, with 6.3 km due"),
    ] {
        assert_eq!(
            site.run(&["command"].into_iter().chain(command.split(' ')).collect::<Vec<_>>()).out,
            format!("Done: {answer}\n")
        );
    }
    let code = async |command| {
        fleet.ask::<v1::CommandReply>("command", command).await.code.map(|code| (code.code, code.subject))
    };
    assert_eq!(code(r#"{"take_out_truck": "t1"}"#).await, Some(("taken_out".into(), "t1".into())));
    assert_eq!(code(r#"{"dismiss_alert": "a"}"#).await, Some(("not_open".into(), String::new())));
}

#[test]
fn the_route_sheet_and_the_gpx_file_have_the_same_numbered_turns() {
    let (mut problem, site) = (grid(3), scratch());
    problem["demands"] = json!([{"link": "n1_0"}]);
    problem["trucks"].as_array_mut().unwrap().truncate(1);
    let steps = [("e0_0", true, false), ("n1_0", true, true), ("e0_1", false, false), ("n0_0", false, false)];
    let steps = steps.map(|(link, forward, spray)| json!({"link": link, "forward": forward, "spray": spray}));
    let plan = json!({"version": 1, "routes": [{"truck": "t1", "depot": "yard", "steps": steps}], "unserved": [],
        "distance_m": 600, "lateness_penalty": 0, "objective": 600, "imbalance_s": 0});
    let files = [site.write("problem.json", problem.to_string()), site.write("plan.json", plan.to_string())];
    let export = |flags: &[&str]| {
        let ran = run(&[&["export", &files[0], &files[1]], flags].concat());
        assert_eq!(ran.code, 0, "{}", ran.err);
        ran.out
    };
    let gpx = export(&["--format=gpx"]);
    let names: Vec<_> =
        gpx.lines().filter_map(|line| line.strip_prefix("<wpt")?.split_once("<name>")?.1.split('<').next()).collect();
    let expected = [
        "1. t1: start, Grid Street",
        "2. t1: left, spray on, Grid Street",
        "3. t1: left, spray off, Grid Street",
        "4. t1: left, Grid Street",
        "5. t1: end",
    ];
    assert_eq!(names, expected);
    let (english, chinese) = (export(&["--format=sheet"]), export(&["--format=sheet", "--language=zh"]));
    for line in [
        "Route of truck t1 川A·12345",
        "Head east",
        "2</td><td class=number>0.15</td><td>Turn left · Spray on",
        "Arrive at depot yard",
    ] {
        assert!(english.contains(line), "{line} is not in:\n{english}");
    }
    assert!(chinese.contains("左转 · 开启洒水") && chinese.contains("向东出发"));
}
