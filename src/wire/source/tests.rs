use serde_json::json;

use super::*;
use crate::wire::v1;

fn source(settings: &str) -> Source {
    let mut table = settings.parse().unwrap();
    apply_preset(&mut table).unwrap();
    toml::Value::Table(table).try_into().unwrap()
}

fn reports(source: &Source, message: impl ToString) -> Option<Vec<Report>> {
    source.translate(message.to_string().as_bytes(), Some("site.north")).unwrap().map(|translation| translation.reports)
}

fn traccar_fix(attributes: Value) -> Value {
    let position = json!({"valid": true, "latitude": 30.6, "longitude": 104.1, "speed": 10, "attributes": attributes});
    json!({"device": {"uniqueId": "7"}, "position": position})
}

#[test]
fn units_are_converted_and_other_kinds_of_message_passed_over() {
    let (traccar, fix) =
        (source("preset = 'traccar'\nspraying = '/position/attributes/in1'"), traccar_fix(json!({"in1": true})));
    let expected = v1::Position {
        lat: Some(30.6),
        lon: Some(104.1),
        speed_kmh: Some(18.52),
        spraying: Some(true),
        ..Default::default()
    };
    assert_eq!(reports(&traccar, &fix), Some(vec![Report::Position(expected)]));
    assert_eq!(reports(&traccar, fix.to_string().replace("\"valid\":true", "\"valid\":false")), None);

    let monitor =
        source("id = 'subject'\npm10 = '/a34002'\ndust_unit = 'mg/m3'\ntemperature = '/t'\ntemperature_unit = 'F'");
    let translation = monitor.translate(br#"{"a34002": "0.25", "t": 50}"#, Some("site.north")).unwrap().unwrap();
    let weather = Report::Weather(v1::WeatherReading { temperature_c: Some(10.0), ..Default::default() });
    let dust = Report::Dust(v1::DustReading { pm10: Some(250.0), ..Default::default() });
    assert_eq!((translation.sender.as_str(), translation.reports), ("north", vec![weather, dust]));
}

#[test]
fn a_pointer_picks_a_bit_of_a_mask_and_says_when_it_finds_nothing() {
    let traccar = source("preset = 'traccar'\nspraying = '/position/attributes/input:bit2'");
    let spraying = |input: Value| match &reports(&traccar, traccar_fix(json!({"input": input}))).unwrap()[..] {
        [Report::Position(position)] => position.spraying,
        other => panic!("{other:?}"),
    };
    assert_eq!(
        [json!(4), json!(3), json!("0x0c"), json!("on")].map(spraying),
        [Some(true), Some(false), Some(true), None]
    );
    let lacking = traccar.translate(traccar_fix(json!({})).to_string().as_bytes(), None).unwrap().unwrap().lacking;
    assert!(lacking.contains(&"spraying") && !lacking.contains(&"speed"));
    assert_eq!(traccar.own_fields(), [("spraying", "/position/attributes/input:bit2".to_owned())]);
}

#[test]
fn events_that_are_no_uplinks_are_passed_over_and_an_encrypted_fix_is_named() {
    let (chirpstack, things, phones) =
        (source("preset = 'chirpstack'"), source("preset = 'the-things-stack'"), source("preset = 'owntracks'"));
    assert_eq!(reports(&chirpstack, json!({"deviceInfo": {"deviceName": "a"}, "margin": 7, "batteryLevel": 80})), None);
    assert_eq!(reports(&things, json!({"end_device_ids": {"device_id": "a"}, "join_accept": {}})), None);
    assert_eq!(reports(&phones, ""), None);
    let refusal = phones.translate(br#"{"_type": "encrypted", "data": "AAAA"}"#, None).unwrap_err();
    assert!(refusal.detail.contains("/_type is \"encrypted\""), "{refusal}");
}

#[test]
fn a_pulse_time_is_not_dust() {
    let message = include_str!("../../../tests/fixtures/dust/airrohr-ppd.json");
    let expected = v1::DustReading { pm10: Some(12.0), ..Default::default() };
    assert_eq!(reports(&source("preset = 'sensor-community'"), message), Some(vec![Report::Dust(expected)]));
}

#[test]
fn subjects_match_as_in_nats() {
    let matches = |pattern: &str, subject| source(&format!("subject = '{pattern}'")).listens_on(subject);
    assert!(matches("v3.*.up", "v3.a.up") && matches("owntracks.>", "owntracks.a.b"));
    assert!(!matches("v3.*.up", "v3.a.up.b") && !matches("v3.*.up", "v3.a") && !matches("owntracks.>", "owntracks"));
}

#[test]
fn the_three_forms_of_osmand_give_the_same_fix() {
    let phones = source("preset = 'osmand'");
    let time = Some(pbjson_types::Timestamp { seconds: 1_773_455_415, nanos: 0 });
    let fix = v1::Position { time, lat: Some(30.627), lon: Some(104.06), speed_kmh: Some(18.52), ..Default::default() };
    let coords = json!({"latitude": 30.627, "longitude": 104.06, "speed": 18.52 / 3.6, "heading": -1});
    for message in [
        "id=7&lat=30.627&lon=104.06&timestamp=1773455415&speed=10&valid=1".to_owned(),
        "deviceid=7&location=30.627%2C104.06&timestamp=2026-03-14+02:30:15&speed=10&bearing=".to_owned(),
        json!({"device_id": "7", "location": {"timestamp": "2026-03-14T02:30:15Z", "coords": coords}}).to_string(),
    ] {
        assert_eq!(reports(&phones, &message), Some(vec![Report::Position(fix.clone())]), "{message}");
    }
    for no_fix in
        ["id=7&batt=80", "id=7&lat=1&lon=1&valid=false", r#"{"device_id": "7", "location": {"a": 1, "b": 2}}"#]
    {
        assert_eq!(reports(&phones, no_fix), None, "{no_fix}");
    }
}

#[test]
fn a_time_without_a_zone_needs_the_sources() {
    let time_in = |settings: &str, time: &str| {
        let read = source(&format!("time = '/t'\nrain = '/r'\n{settings}"))
            .translate(format!("r=0&t={time}").as_bytes(), None);
        match &read.map_err(|rejection| rejection.detail)?.unwrap().reports[..] {
            [Report::Weather(weather)] => Ok::<_, String>(weather.time.map(|time| time.seconds)),
            other => panic!("{other:?}"),
        }
    };
    assert_eq!(time_in("time_zone = 'Asia/Shanghai'", "20260314103015"), Ok(Some(1_773_455_415)));
    assert_eq!(time_in("time_zone = 'Asia/Shanghai'", "2026-03-14T03:30:15%2B01:00"), Ok(Some(1_773_455_415)));
    assert_eq!(time_in("", "now"), Ok(None));
    assert!(time_in("", "2026-03-14+10:30:15").unwrap_err().contains("time with a zone"));
}
