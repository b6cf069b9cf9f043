//! Maps that have led routers astray, from `tests/fixtures/maps`: each is imported, planned and checked.

use std::io::Write;

use itertools::Itertools;
use serde_json::{Value, json};

use crate::support::*;

fn distance(imported: &Ran) -> f64 {
    solve(&imported.json())["distance_m"].as_f64().unwrap().round()
}

fn driven(imported: &Ran) -> String {
    each(&solve(&imported.json())["routes"][0], "steps", &["link"])
}

const DETOUR: f64 = 2204.0;
const SHORT_CUT: f64 = 599.0;

/// The map with a short cut and a detour, with these tags on the short cut.
fn short_cut_with(tags: &str, flags: &[&str]) -> Ran {
    let text = std::fs::read_to_string(map("destination-only/map.osm")).unwrap();
    let tags = tags
        .split(' ')
        .map(|tag| tag.split_once('=').map(|(key, value)| format!(r#"<tag k="{key}" v="{value}"/>"#)).unwrap());
    let site = scratch();
    let path = site.write("map.osm", text.replace(r#"<tag k="hgv" v="destination"/>"#, &tags.collect::<String>()));
    run(&[&["import", &path, "--depot=104.05,30.62", "--streets", &map("destination-only/streets.csv")], flags]
        .concat())
}

#[test]
fn barriers_limits_and_bans_send_the_truck_the_long_way_and_are_named() {
    for (name, tag) in [
        ("barriers/bollard", "barrier=bollard"),
        ("barriers/chain", "barrier=chain"),
        ("barriers/kissing_gate", "barrier=kissing_gate"),
        ("barriers/locked-gate", "locked=yes"),
        ("barriers/private-gate", "access=private"),
        ("barriers/stile", "barrier=stile"),
        ("size-limits/maxaxleload", "maxaxleload=2"),
        ("size-limits/maxheight", "maxheight=2.6"),
        ("size-limits/maxheight-ft", "maxheight=8 ft"),
        ("size-limits/maxheight-physical", "maxheight:physical=2.4"),
        ("size-limits/maxweight", "maxweight=3.5"),
        ("size-limits/maxweightrating", "maxweightrating=3.5"),
        ("size-limits/width", "width=2"),
        ("destination-only/map", "hgv=destination"),
        ("timed-ban/map", "hgv:conditional=no @ (06:00-22:00)"),
    ] {
        let imported = import(&format!("{name}.osm"), &[]);
        assert_eq!(distance(&imported), DETOUR, "{name}");
        assert_says(&imported, &[&format!("{tag} (1)")]);
    }
}

#[test]
fn what_is_not_understood_closes_the_road_and_is_named_with_its_count() {
    assert_eq!(distance(&short_cut_with("hgv=yes", &[])), SHORT_CUT);
    for (tag, line) in [
        ("hgv=perhaps", "Not understood: 1 access values, taken to close the way: hgv=perhaps (1)"),
        ("maxheight=low", "Not understood: 1 limits, taken to be too low for the truck: maxheight=low (1)"),
    ] {
        let imported = short_cut_with(tag, &[]);
        assert_eq!(distance(&imported), DETOUR);
        assert_says(&imported, &[line]);
    }
}

#[test]
fn the_trucks_size_comes_from_its_row_then_from_flags_then_from_its_tank() {
    assert_eq!(distance(&import("own-truck-size/map.osm", &["--trucks", &map("own-truck-size/trucks.csv")])), DETOUR);
    let site = scratch();
    let with = |trucks: &str, flags: &[&str]| {
        import("own-truck-size/map.osm", &[&["--trucks", &site.write("trucks.csv", trucks)], flags].concat())
    };
    // The limits are 13 t and 3.1 m.
    assert_eq!(distance(&with("id,tank_l\nt1,5000", &[])), SHORT_CUT);
    assert_eq!(distance(&with("id,tank_l\nt1,8000", &[])), DETOUR);
    assert_eq!(distance(&with("id,tank_l\nt1,5000\nt2,8000", &[])), SHORT_CUT);
    assert_eq!(distance(&with("id,tank_l\nt1,8000", &["--weight=12.5"])), SHORT_CUT);
    assert_eq!(distance(&with("id,tank_l,height_m\nt1,5000,3.2", &["--height=3"])), DETOUR);
    let unsure = with("id,tank_l,weight\nt1,5000,18000", &[]);
    assert_eq!(distance(&unsure), SHORT_CUT);
    assert_says(&unsure, &["give its unit, or map it as `weight_t`"]);
    let in_kilograms = with("id,weight_t\nt1,18000", &[]);
    assert_eq!(in_kilograms.code, 2);
    assert_says(&in_kilograms, &["trucks.csv: line 2: `weight_t`: a truck's weight is from 0.1 to 100 tonnes"]);
}

#[test]
fn a_local_truck_route_is_open() {
    let problem = import("hgv-local/map.osm", &[]).json();
    assert_eq!(each(&problem, "demands", &["link"]), "10-0 11-0 12-0");
    assert_eq!(each(&problem, "links", &["toll_m"]).trim(), "");
}

#[test]
fn a_listed_street_that_is_closed_is_named_and_a_permit_opens_it() {
    let without = import("permit-streets/map.osm", &[]);
    assert_eq!(each(&without.json(), "demands", &["link"]), "10-0 13-0");
    assert_says(
        &without,
        &[r#"line 3: 100 m of "Market Street" is closed to trucks (hgv=no); if the fleet has a permit, add --permit"#],
    );
    assert!(!without.err.contains("no street is called"));
    let problem = import("permit-streets/map.osm", &["--permit"]).json();
    assert_eq!(each(&problem, "demands", &["link"]), "10-0 11-0 12-0 13-0");
    assert_eq!(solve(&problem)["unserved"], json!([]));
}

#[test]
fn a_permit_opens_neither_a_street_that_is_not_listed_nor_a_low_bridge() {
    assert_eq!(distance(&short_cut_with("hgv=no", &["--permit"])), DETOUR);
    let site = scratch();
    let list = site.write("list.csv", "name\nShort Cut\nFar Street");
    let low = run(&["import", &map("size-limits/maxheight.osm"), "--streets", &list, "--permit"]);
    assert_eq!(each(&low.json(), "demands", &["link"]), "12-0");
    assert_says(&low, &["is closed to trucks (maxheight=2.6); if the trucks are smaller"]);
}

#[test]
fn a_road_for_access_only_is_sprayed_and_not_driven_back_along() {
    let imported = run(&["import", &map("destination-only/map.osm"), "--depot=104.05,30.62"]);
    let steps = each(&solve(&imported.json())["routes"][0], "steps", &["link", "spray"]);
    assert!(steps.contains("11-0:true") && !steps.contains("11-0:false"), "{steps}");
}

#[test]
fn a_restriction_by_way_of_a_street_is_kept_by_the_planner_and_by_the_checker() {
    let imported = import("via-way-ban/map.osm", &[]);
    let mut problem = imported.json();
    assert_eq!(problem["banned_paths"][0], json!({"links": ["10-0", "16-0", "14-0"]}));
    assert_eq!(driven(&imported), "10-0 11-0 12-0 13-0 14-0 15-0");
    let site = scratch();
    let path = site.write("problem.json", problem.to_string());
    problem["banned_paths"] = json!([]);
    let checked = run(&["check", &path, &site.write("plan.json", solve(&problem).to_string())]);
    assert!(
        checked.code == 1 && checked.out.contains("banned path by going on from link 16-0 into link 14-0"),
        "{}",
        checked.out
    );
}

#[test]
fn a_mandatory_turn_by_way_of_a_street_bans_every_other_way_on() {
    let (site, text) = (scratch(), std::fs::read_to_string(map("via-way-ban/map.osm")).unwrap());
    let problem = run(&["import", &site.write("map.osm", text.replace("no_u_turn", "only_u_turn"))]).json();
    assert_eq!(
        problem["banned_paths"],
        json!([{"links": ["10-0", "16-0", "16-0"]}, {"links": ["10-0", "16-0", "18-0"]}])
    );
    assert_eq!(each(&problem, "banned_turns", &["from", "to"]), "10-0:11-0 10-0:17-0");
}

#[test]
fn a_hairpin_counts_as_a_u_turn() {
    let mut problem = import("hairpin-u-turn/map.osm", &[]).json();
    assert!(each(&problem, "sharp_turns", &["from", "to"]).contains("10-0:11-0"));
    problem["rules"]["u_turn_m"] = 1.into();
    assert_eq!(solve(&problem)["u_turns"], 1);
}

#[test]
fn a_truck_does_not_turn_round_where_only_a_tag_changes_unless_there_is_room() {
    let by_back_road = ["10-0 11-0 12-0", "12-0 11-0 10-0"];
    assert!(by_back_road.contains(&driven(&import("mid-street-u-turn/map.osm", &[])).as_str()));
    let (site, text) = (scratch(), std::fs::read_to_string(map("mid-street-u-turn/map.osm")).unwrap());
    let node = r#"lon="104.0520877" lat="30.62">"#;
    let path = site.write("map.osm", text.replace(node, &format!(r#"{node}<tag k="highway" v="turning_circle"/>"#)));
    let list = map("mid-street-u-turn/streets.csv");
    assert_eq!(driven(&run(&["import", &path, "--depot=104.05,30.62", "--streets", &list])), "10-0 10-0");
}

fn ways(name: &str) -> (String, Ran) {
    let imported = run(&["import", &map(name)]);
    (each(&imported.json(), "links", &["osm_way", "oneway"]), imported)
}

#[test]
fn a_ban_in_one_direction_or_at_certain_hours_makes_a_street_one_way() {
    assert_eq!(ways("tags/backward-no.osm").0, "1:false 2:false 9:true");
    let (links, imported) = ways("tags/oneway-conditional.osm");
    assert_eq!(links, "1:false 2:false 9:true");
    assert_says(&imported, &["Restricted: 1 rules for certain times"]);
}

#[test]
fn no_turn_on_red_bans_nothing() {
    assert_eq!(ways("tags/turn-on-red.osm").1.json()["banned_turns"], Value::Null);
}

#[test]
fn locations_on_ways_and_overpass_json_are_read() {
    assert!(ways("tags/locations-on-ways.osm.pbf").0.starts_with("1:false"));
    assert_eq!(ways("gis-exports/overpass.json").0, "10:false");
}

#[test]
fn a_history_file_and_a_download_that_says_it_is_cut_short_are_refused() {
    let site = scratch();
    let timed_out = site.write("answer.json", r#"{"elements": [], "remark": "runtime error: out of memory"}"#);
    for (path, cause) in [
        (map("tags/history-deleted.osm"), "this is a history file"),
        (map("partial-downloads/overpass-timeout.osm"), "cut short"),
        (map("partial-downloads/arcgis-first-page.geojson"), "cut short"),
        (timed_out, "cut short"),
    ] {
        let refused = run(&["import", &path]);
        assert_eq!((refused.code, refused.out.as_str()), (2, ""));
        assert_says(&refused, &[cause]);
    }
}

#[test]
fn a_compressed_map_gives_the_same_problem_and_a_damaged_one_is_refused() {
    let (site, plain) = (scratch(), std::fs::read(fixture("village.osm")).unwrap());
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    let mut bzip = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(&plain).and(bzip.write_all(&plain)).unwrap();
    let packed =
        [gzip.finish().unwrap(), bzip.finish().unwrap(), zipped(&[("a/village.osm", &plain), ("readme.txt", b"")])];
    let import = |bytes: &[u8]| run(&["import", &site.write("map", bytes)]);
    assert!(packed.iter().chain([&plain]).map(|bytes| import(bytes).json()).all_equal());
    packed.iter().for_each(|bytes| assert_says(&import(&bytes[..bytes.len() / 2]), &["cannot unpack it"]));
}
