//! Files as people save them, files of earlier releases, and files for other programs.

use encoding_rs::GBK;
use serde_json::Value;

use crate::support::*;

fn text(name: &str) -> String {
    std::fs::read_to_string(fixture(name)).unwrap()
}

/// The file in other encodings and, if it is a table, as a European spreadsheet saves it.
fn saved_forms(text: &str, is_table: bool) -> Vec<Vec<u8>> {
    let utf_16 = "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let mut forms =
        vec![format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(), utf_16, GBK.encode(text).0.into()];
    forms.push(text.replace('\n', "\r").into_bytes());
    if let Some((header, rows)) = text.split_once('\n').filter(|_| is_table) {
        let rows = rows.replace(',', " ; ").replace('.', ",").replace('\n', "\n;;\n");
        forms.push(
            format!("List for the north depot;;\n\n{}\n{rows}", header.to_uppercase().replace(',', ";")).into_bytes(),
        );
    }
    forms
}

#[test]
fn every_saved_form_gives_what_the_clean_file_gives() {
    let (site, map, problem) = (scratch(), fixture("village.osm"), fixture("problem-v1.json"));
    for (name, command) in [
        ("streets.csv", &["import", &map, "--min-score", "0.1", "--streets"][..]),
        ("doses.csv", &["import", &map, "--spray-width=4", "--streets"]),
        ("trucks.csv", &["import", &map, "--trucks"]),
        ("shifts.csv", &["import", &map, "--trucks"]),
        ("hydrants.csv", &["import", &map, "--water-points"]),
        ("problem-v1-shifts.json", &["solve", "--iterations", "100"]),
        ("track.csv", &["match", &problem]),
        ("track.gpx", &["match", &problem]),
        ("village.geojson", &["import"]),
        ("problem-v1.json", &["solve", "--iterations", "100"]),
    ] {
        let clean = run(&[command, &[&fixture(name)]].concat()).json();
        for (index, form) in saved_forms(&text(name), name.ends_with(".csv")).into_iter().enumerate() {
            assert_eq!(run(&[command, &[&site.write(name, form)]].concat()).json(), clean, "{name}, form {index}");
        }
    }
}

#[test]
fn what_is_ambiguous_or_wrong_is_refused_with_its_place_and_cause() {
    let (site, map, problem) = (scratch(), fixture("village.osm"), fixture("problem-v1.json"));
    let changed = |from, to| text("problem-v1.json").replacen(from, to, 1);
    let retimed = |from, to| text("problem-v1-times.json").replacen(from, to, 1);
    let refitted = |from, to| text("problem-v1-fleet.json").replacen(from, to, 1);
    for (command, content, complaint) in [
        (
            &["import", &map, "--trucks"][..],
            "id,lon,lat\nt1,30.63,104.06".into(),
            "line 2: longitude 30.63, latitude 104.06 is not on the globe; the two look swapped",
        ),
        (
            &["import", &map, "--trucks"],
            "id,lon,lat\n\nt1,409890,3388950".into(),
            "line 3: longitude 409890, latitude 3388950 is not on the globe; if these are projected",
        ),
        (&["import", &map, "--trucks"], "id,tank_l\nt1,8".into(), "line 2: `tank_l` is 8"),
        (&["match", &problem], "time,lon,lat\n0,9.1,45.4".into(), "line 2: no fix is on the map"),
        (&["solve"], text("problem-v1-drivable.json").replace(",\"back\"]", "]"), "banned_paths[0]: it has 2 links"),
        (&["solve"], changed("\"oneway\"", "\"one_way\""), "links[0].one_way: unknown field `one_way`"),
        (&["solve"], changed("\"version\":1", "\"version\":2"), "upgrade Dynamix"),
        (&["solve"], changed("{\"link\":\"1-0\"", "{\"link\":\"1-9\""), "there is no link \"1-9\""),
        (&["solve"], refitted("\"count\":4", "\"count\":0"), "`count` is 0"),
        (&["solve"], refitted("[\"nights\"", "[\"night\""), "there is no ban \"night\""),
        (&["solve"], refitted("12-01..", "13-01.."), "ban \"nights\": \"13-01..02-28\" is no span of dates"),
        (&["solve"], refitted("[\"small\"]", "[\"tiny\"]"), "water point \"standpipe\": there is no truck \"tiny\""),
        (&["solve"], retimed("36.0", "0"), "link \"out\": `drive_kmh` is 0"),
        (&["solve"], retimed("\"delay_s\":10", "\"delay_s\":-10"), "node \"b\": `delay_s` is -10"),
        (&["solve"], retimed("1.5", "0"), "truck \"slow\": `time_factor` is 0"),
        (&["solve"], retimed(",\"lat\":30.63", ""), "node \"a\": give both `lon` and `lat`"),
        (&["import"], r#"{"type": "LineString", "coordinates": [[1, 2], []]}"#.into(), "feature 1: a position lacks"),
        (&["import"], text("village.osm")[..900].into(), "line 1"),
    ] {
        let refused = run(&[command, &[&site.write("input", content)]].concat());
        assert!(
            refused.code == 2
                && refused.err.contains("input: ")
                && refused.err.contains(complaint)
                && refused.out.is_empty(),
            "{}",
            refused.err
        );
    }
}

#[test]
fn files_of_version_1_still_open() {
    let report = run(&["check", &fixture("problem-v1.json"), &fixture("plan-v1.json")]).json();
    assert_eq!(report["objective"], serde_json::from_str::<Value>(&text("plan-v1.json")).unwrap()["objective"]);
    // 70 s of driving and 50 s at a hairpin, for a truck that takes half as long again, are three minutes.
    let plan = run(&["solve", &fixture("problem-v1-times.json"), "--iterations", "10"]).json();
    assert!(plan["lateness_penalty"] == 9.0 && plan["u_turns"] == 1, "{plan}");
    // Each truck drives 400 m with a toll and switches once, and the two meet at one junction.
    assert_eq!(run(&["solve", &fixture("problem-v1-drivable.json"), "--iterations", "10"]).json()["objective"], 3060.0);
    // One truck drives the wide avenue four times, and the other goes up the lane and back.
    assert_eq!(run(&["solve", &fixture("problem-v1-fleet.json"), "--iterations", "50"]).json()["objective"], 2600.0);
    let checked = run(&["run", "--check", "--config", &fixture("dynamix.toml")]).out;
    assert!(checked.ends_with("is valid\n"), "{checked}");
    assert!(checked.contains("tracks reserve 1024 MiB") && checked.contains("photos reserve 512 MiB"), "{checked}");
}

#[test]
fn a_track_is_matched_in_driving_order() {
    let links = run(&["match", &fixture("problem-v1.json"), &fixture("track.gpx")]).json();
    assert_eq!(
        links["links"],
        Value::from_iter(["1-0", "1-1", "7-0"].map(|link| serde_json::json!({"link": link, "forward": true})))
    );
}

#[test]
fn exports_have_the_whole_route_and_keep_names_as_text() {
    let (site, name) = (scratch(), "</name><b>&\\u0007");
    let problem =
        site.write("problem.json", text("problem-v1.json").replace("High Street", name).replace("\"t1\"", "\"<t1\""));
    let (picture, plan) = (site.write("plan.svg", ""), site.write("plan.json", ""));
    let solved = run(&["solve", &problem, "--iterations", "100", "--svg", &picture]);
    site.write("plan.json", &solved.out);
    let export = |format| run(&["export", &problem, &plan, "--format", format, "--truck", "<t1"]);
    let features = export("geojson").json()["features"].as_array().unwrap().clone();
    assert_eq!(features.len(), solved.json()["routes"][0]["steps"].as_array().unwrap().len());
    assert!(features.iter().any(|feature| feature["properties"]["name"] == "</name><b>&\u{7}"));
    for xml in [export("gpx").out, std::fs::read_to_string(picture).unwrap()] {
        let mut reader = quick_xml::Reader::from_str(&xml);
        while reader.read_event().unwrap() != quick_xml::events::Event::Eof {}
        assert!(xml.contains("&lt;t1") && !xml.contains("<b>") && !xml.contains('\u{7}'));
    }
    assert!(export("gpx").out.matches("<trkpt").count() > features.len());
}

#[test]
fn the_command_line_has_a_version_and_completions() {
    assert_eq!(run(&["--version"]).out, format!("dynamix {}\n", env!("CARGO_PKG_VERSION")));
    assert!(run(&["completions", "bash"]).out.contains("--deadline"));
    assert_eq!(run(&["solve"]).code, 2);
}
