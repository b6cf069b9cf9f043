//! What a city already owns: trackers, sensors and MQTT terminals.

use jiff::{SignedDuration, Timestamp};
use prost::Message;
use serde_json::{Value, json};

use crate::support::v1::StreetStatus;
use crate::support::*;

const SOURCES: &str = r#"
sensors = "sensors.csv"
dust_averaging = "0s"
dust_dispatch = true
source = [
  { name = "traccar", preset = "traccar", path = "/traccar", token = "traccar-token" },
  { name = "phones", preset = "owntracks", subject = "owntracks.>" },
  { name = "tts", preset = "the-things-stack", subject = "v3.*.devices.*.up" },
  { name = "chirp", preset = "chirpstack", path = "/chirpstack" },
  { name = "community", preset = "sensor-community", path = "/airrohr" },
]
"#;

/// Each sensor is on a street of the north edge, which no cycle sprays.
fn sensors(ids: &[&str]) -> String {
    let row =
        |(column, id): (usize, &&str)| format!("{id},{},{},20\n", place(column as f64 + 0.5, 3.0).0, place(0.0, 3.0).1);
    "id,lon,lat,radius_m\n".to_owned() + &ids.iter().enumerate().map(row).collect::<String>()
}

async fn with_mqtt() -> (Broker, u16) {
    let port = free_port();
    (Broker::start_with(&format!("server_name: test\nmqtt {{ listen: \"127.0.0.1:{port}\" }}")).await, port)
}

fn is_at(truck: &v1::TruckStatus, (lon, lat): (f64, f64)) -> bool {
    truck.last_heard.is_some() && (truck.lon() - lon).abs() < 1e-4 && (truck.lat() - lat).abs() < 1e-4
}

#[tokio::test]
async fn each_preset_moves_a_truck_or_changes_a_route() {
    let (mut broker, port) = with_mqtt().await;
    let site = Site::new(&broker.url(), &grid(4), SOURCES);
    site.write("sensors.csv", sensors(&["dust-1", "dust-2", "1000003"]));
    let (worker, fleet, mut mqtt) = (site.start().await, Fleet::connect(&broker.url()).await, Mqtt::connect(port));
    let (_, mut routes, now) = (fleet.planned().await, fleet.inbox::<v1::Route>("route.*").await, Timestamp::now());

    let (east, north) = (place(1.5, 2.0), place(2.0, 0.5));
    let fix = json!({"device": {"uniqueId": "860001"}, "position": {"fixTime": now, "valid": true, "longitude": east.0, "latitude": east.1, "speed": 5.4, "course": 90.0}}).to_string();
    let token = [("authorization", "Bearer traccar-token")];
    assert_eq!(worker.request("/traccar", &[], Some(&fix)).await.0, 401);
    assert_eq!(worker.request("/traccar", &token, Some("{}")).await.0, 400);
    assert_eq!(worker.request("/traccar", &token, Some(&fix)).await.0, 200);
    mqtt.publish("owntracks/crew/t2", json!({"_type": "lwt", "tst": 1}).to_string()).await;
    mqtt.publish(
        "owntracks/crew/t2",
        json!({"_type": "location", "lon": north.0, "lat": north.1, "tst": now.as_second(), "vel": 10}).to_string(),
    )
    .await;
    fleet
        .status_when("both trucks to move", |status| is_at(&status.trucks[0], east) && is_at(&status.trucks[1], north))
        .await;

    let things = json!({"end_device_ids": {"device_id": "dust-1"}, "received_at": now, "uplink_message": {"decoded_payload": {"pm10": 212}}});
    let chirp = json!({"deviceInfo": {"deviceName": "dust-2"}, "time": now, "object": {"pm10": 212}});
    let community = json!({"esp8266id": "1000003", "sensordatavalues": [{"value_type": "SDS_P2", "value": "61.10"}, {"value_type": "SDS_P1", "value": "212.40"}]});
    let uplinks: [(&str, Value); 3] =
        [("v3/dust@ttn/devices/dust-1/up", things), ("/chirpstack?event=up", chirp), ("/airrohr", community)];
    for (column, (topic, uplink)) in uplinks.into_iter().enumerate() {
        match topic {
            _ if topic.starts_with('/') => {
                assert_eq!(worker.request(topic, &[], Some(&uplink.to_string())).await.0, 200)
            }
            _ => mqtt.publish(topic, uplink.to_string()).await,
        }
        routes.find(|route| route.steps.iter().any(|step| step.link == format!("e{column}_3") && step.urgent)).await;
    }
    let battery = json!({"deviceInfo": {"deviceName": "dust-2"}, "batteryLevel": 80}).to_string();
    assert_eq!(worker.request("/chirpstack?event=status", &[], Some(&battery)).await.0, 200);
    assert_eq!(worker.request("/traccar", &token, Some("")).await.0, 200);
    // Only the message that was answered with 400 counts.
    assert_eq!(worker.metric("dynamix_rejections_total").await, 1.0);

    broker.process = None;
    assert_eq!(worker.request("/traccar", &token, Some(&fix)).await.0, 503);
}

#[tokio::test]
async fn a_phone_and_a_weather_station_send_forms_with_a_token_that_is_kept_nowhere_and_an_integrator_sees_each_field()
{
    let broker = Broker::start().await;
    let sources = "source = [
        { name = 'phones', preset = 'osmand', path = '/osmand', token = 'sesame 7', spraying = '/in1' },
        { name = 'roof', preset = 'ecowitt', path = '/ecowitt', token = 'sesame 7' },
    ]";
    let mut site = Site::new(&broker.url(), &grid(4), sources);
    site.variables.push(("RUST_LOG", "trace".into()));
    let (worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    assert!(site.run(&["source"]).out.contains("Source roof has received nothing"));
    let (east, north, now) = (place(1.5, 2.0), place(2.0, 0.5), Timestamp::now());
    let query = format!("/osmand?id=860001&lon={}&lat={}&timestamp={}&speed=5", east.0, east.1, now.as_second());
    assert_eq!(worker.request(&query, &[], None).await.0, 401);
    assert_eq!(worker.request(&format!("{query}&token=wrong"), &[], None).await.0, 401);
    let query = format!("{query}&token=sesame%207");
    assert_eq!(worker.request(&query, &[("sec-fetch-site", "cross-site")], None).await.0, 403);
    assert_eq!(worker.request(&query, &[], None).await.0, 200);
    let shown = site.run(&["source", "phones"]).out.split_whitespace().collect::<Vec<_>>().join(" ");
    for line in ["It was read.", "id 860001 truck t1", "speed 5 9.26 km/h", "spraying - - /in1"] {
        assert!(shown.contains(line), "{line}: {shown}");
    }

    let form = format!("deviceid=t2&location={},{}&token=sesame+7", north.1, north.0);
    assert_eq!(worker.request("/osmand", &[], Some(&form)).await.0, 200);
    fleet.status_when("both trucks", |status| is_at(&status.trucks[0], east) && is_at(&status.trucks[1], north)).await;
    let weather = format!("PASSKEY=A1&dateutc={}&tempf=23.0&rainratein=0.000", now.strftime("%F+%T"));
    assert_eq!(worker.request("/ecowitt?token=sesame+7", &[], Some(&weather)).await.0, 200);
    let is_held = |status: &v1::FleetStatus| status.weather.as_ref().is_some_and(|weather| weather.hold == "frost");
    assert_eq!(fleet.status_when("the frost", is_held).await.weather.unwrap().temperature_c, Some(-5.0));

    assert_eq!(worker.request("/osmand?token=sesame+7&id=t1&lat=north&lon=104", &[], None).await.0, 400);
    let (_, answer) = worker.request("/api/fleets/district/sources", &[], None).await;
    let last = &serde_json::from_str::<Value>(&answer).unwrap()[0]["last"];
    assert_eq!([&last["verdict"], &last["message"]], ["refused", "id=t1&lat=north&lon=104"]);
    assert!(last["cause"].as_str().unwrap().contains("found no number at /lat"), "{last}");
    assert!(!(worker.log() + &answer + &shown).contains("sesame"));
}

#[tokio::test]
async fn a_pointer_that_never_finds_anything_is_named_in_the_log() {
    let broker = Broker::start().await;
    let source =
        "[[fleet.source]]\nname = 'jt808'\npreset = 'traccar'\npath = '/t'\nspraying = '/position/attributes/in1'";
    let worker = Site::new(&broker.url(), &grid(4), source).start().await;
    let fix = json!({"device": {"uniqueId": "t1"}, "position": {"longitude": 104.06, "latitude": 30.63, "attributes": {"input": 1}}});
    for _ in 0..10 {
        assert_eq!(worker.request("/t", &[], Some(&fix.to_string())).await.0, 200);
    }
    worker.until_logged("/position/attributes/in1").await;
}

#[tokio::test]
async fn rising_readings_end_after_confirmation_in_a_sprayed_street() {
    let broker = Broker::start().await;
    let site = Site::new(
        &broker.url(),
        &grid(4),
        &format!("sensors = 'sensors.csv'\ndust_silent_after = '24h'\n{}", fast_clock(80)),
    );
    site.write("sensors.csv", sensors(&["gate", "mute"]));
    let (_worker, simulator, fleet) =
        (site.start().await, Simulator::start(&site), Fleet::connect(&broker.url()).await);
    let mut outcomes = fleet.inbox::<v1::AlertOutcome>("outcome.*").await;
    for (minutes_ago, pm10) in [(25, 60), (20, 90), (15, 140), (10, 190), (5, 260)] {
        fleet
            .store(
                "dust.gate",
                json!({"pm10": pm10, "time": Timestamp::now() - SignedDuration::from_mins(minutes_ago)}).to_string(),
            )
            .await;
    }
    let suspected = outcomes.next().await;
    assert_eq!((suspected.status(), suspected.streets[0].link.as_str()), (StreetStatus::Suspected, "e0_3"));
    let shown = site.run(&["status"]).out;
    assert!(
        ["gate high", "mute silent"].iter().all(|row| shown
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
            .contains(row)),
        "{shown}"
    );

    assert_eq!(site.run(&["command", "confirm", &suspected.id]).code, 0);
    assert_eq!(outcomes.find(|outcome| outcome.is_final).await.status(), StreetStatus::Sprayed);
    fleet.status_when("the truck to move on", |status| status.due == 0).await;
    assert!(simulator.truth().await["sprayed"].as_array().unwrap().iter().any(|pass| pass["link"] == "e0_3"));
}

#[tokio::test]
async fn an_alert_in_gcj_02_lands_on_the_right_street_and_the_line_goes_out_in_it() {
    // At the depot, GCJ-02 is 272 m to the south and 239 m to the east.
    let shifted = |(lon, lat): (f64, f64)| (lon + 0.002_494, lat - 0.002_444);
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(4), "alert_datum = 'gcj02'\nroute_datum = 'gcj02'");
    let (_worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    let (_, mut outcomes, (lon, lat)) =
        (fleet.planned().await, fleet.inbox::<v1::AlertOutcome>("outcome.a").await, shifted(place(0.5, 3.0)));
    let start = polyline::decode_polyline(&fleet.route("t1").await.line, 5).unwrap()[0];
    assert!((start.x - shifted(place(0.0, 0.0)).0).abs() < 1e-4 && (start.y - shifted(place(0.0, 0.0)).1).abs() < 1e-4);
    fleet.store("alert", json!({"id": "a", "lon": lon, "lat": lat, "radius_m": 25}).to_string()).await;
    assert_eq!(outcomes.next().await.streets.iter().map(|street| street.link.as_str()).collect::<Vec<_>>(), ["e0_3"]);
}

#[tokio::test]
async fn an_mqtt_terminal_reports_gets_new_routes_and_catches_up_after_a_reconnect() {
    let (broker, port) = with_mqtt().await;
    let site = Site::new(&broker.url(), &grid(4), "");
    let (_worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    // With one truck, an alert on a street that it does not spray is sure to change its route.
    assert_eq!(site.run(&["command", "take-out", "t2"]).code, 0);
    let is_replanned = |status: &v1::FleetStatus| status.last_replan.as_ref().is_some_and(|plan| plan.number > 1);
    fleet.status_when("the plan without t2", |status| is_replanned(status) && !status.planning).await;
    let dry_link = |route: &v1::Route| {
        let links = grid(4)["links"].as_array().unwrap().clone();
        let mut ids = links.iter().map(|link| link["id"].as_str().unwrap().to_owned());
        ids.rfind(|id| route.steps.iter().all(|step| !step.spray || step.link != *id)).unwrap()
    };
    let (mut terminal, first) = Mqtt::connect(port).sign_on("t1").await;
    assert_eq!((first.plate.as_str(), first.steps[0].name.as_str()), ("川A·12345", "Grid Street"));

    let (lon, lat) = place(0.0, 0.0);
    let position =
        v1::Position { lon: Some(lon), lat: Some(lat), route_version: Some(first.version), ..Default::default() };
    terminal.publish("dynamix/district/gps/t1", position.encode_to_vec()).await;
    fleet.status_when("the fix", |status| status.trucks[0].version_held == Some(first.version)).await;
    fleet.alert("a", &dry_link(&first)).await;
    let mut second = terminal.next_route().await;
    while second.version == first.version {
        second = terminal.next_route().await;
    }
    assert!(second.version > first.version && second.alert_ids == ["a"], "{second:?}");

    drop(terminal);
    fleet.alert("b", &dry_link(&second)).await;
    assert_eq!(Mqtt::connect(port).sign_on("t1").await.1.alert_ids, ["b"]);
}

#[tokio::test]
async fn an_integrator_sees_that_a_sender_is_no_truck_of_a_fleet_that_has_no_list() {
    let broker = Broker::start().await;
    let mut problem = grid(4);
    problem.as_object_mut().unwrap().remove("trucks");
    let site =
        Site::new(&broker.url(), &problem, "source = [{ name = 'phones', preset = 'osmand', path = '/osmand' }]");
    let (worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    let (lon, lat) = place(1.5, 2.0);
    for (sender, verdict) in [("nobody", "It was refused: no truck is called \"nobody\""), ("t1", "It was read.")] {
        assert_eq!(worker.request(&format!("/osmand?id={sender}&lon={lon}&lat={lat}"), &[], None).await.0, 200);
        let shown = site.run(&["source"]).out;
        assert!(shown.contains(verdict), "{shown}");
    }
}
