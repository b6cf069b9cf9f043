//! `dynamix import`, on a village of three streets by three:
//!
//!     16 <- 7 --- 8 --- 9 --- 13     7-16 is a motorway, and 9-13 has a weight limit
//!           |     :     |            5-8 is a tunnel
//!     12 .. 4 <-- 5 <-- 6 --- 11     4-12 is a footway, and 6-11 is private
//!           |     |     |
//!     15 -- 1 --- 2 --- 3 --> 10 --> off the map
//!                  `-14-'            a roundabout's arc

use itertools::Itertools;

use crate::support::*;

#[test]
fn roads_become_links_with_their_rules_and_the_rest_is_counted() {
    let imported = import_village(&[]);
    let problem = imported.json();
    assert_eq!(
        each(&problem, "links", &["id", "from", "to", "oneway"]),
        "1-0:1:2:false 1-1:2:3:false 2-0:5:4:true 2-1:6:5:true 3-0:7:8:false 3-1:8:9:false 4-0:1:4:false 4-1:4:7:false 5-0:2:5:false \
         6-0:5:8:false 7-0:3:6:false 7-1:6:9:false 8-0:3:10:true 12-0:2:3:true 13-0:1:15:false 14-0:7:16:true"
    );
    assert_eq!(
        each(&problem, "banned_turns", &["from", "via", "to"]),
        "3-1:9:3-1 5-0:2:5-0 5-0:5:2-0 5-0:5:5-0 6-0:5:2-0 6-0:5:6-0 7-1:9:7-1"
    );
    assert_eq!(each(&problem, "demands", &["link"]), "1-0 1-1 2-0 2-1 3-0 3-1 4-0 4-1 5-0 7-0 7-1 12-0 13-0");
    for line in [
        "node 5 at 104.06209,30.6318, a central junction picked because no --depot",
        "left again: 0.2 km in 1 link\n  8-0 Edge Road",
        "1 roads closed to trucks",
        "1 roads with a weight",
        "1 ends of roads clipped",
        "paths, by 3 restrictions and by barriers; 2 more in mid-street",
        "1 turn restrictions for other traffic",
    ] {
        assert!(imported.err.contains(line), "{line} is not in:\n{}", imported.err);
    }
}

#[test]
fn a_box_chooses_what_is_due_and_a_depot_goes_to_the_nearest_junction() {
    let problem = import_village(&["--bbox", "104.0595,30.6299,104.0625,30.64", "--depot", "104.0601,30.6335"]).json();
    assert_eq!(
        (each(&problem, "demands", &["link"]), each(&problem, "depots", &["node"])),
        ("1-0 2-0 3-0 4-0 4-1 5-0".into(), "7".into())
    );
    // The one-way street 2-0 can be entered only from outside the box.
    assert_eq!(problem["links"], import_village(&[]).json()["links"]);
    let far = import_village(&["--depot", "9.1,45.4"]);
    assert!(far.code == 2 && far.err.contains("--depot 9.1,45.4: the nearest junction is"), "{}", far.err);
}

#[test]
fn lists_pick_streets_sides_rates_and_trucks() {
    let problem = import_village(&["--streets", &fixture("streets.csv"), "--trucks", &fixture("trucks.csv")]).json();
    assert_eq!(
        each(&problem, "demands", &["link", "direction", "water_l"]),
        "1-0:forward:150.0 1-0:backward:150.0 1-1:forward:150.0 1-1:backward:150.0 2-0:100.0 2-1:100.0 3-0:forward:50.0 3-1:forward:50.0"
    );
    assert_eq!(
        each(&problem, "trucks", &["id", "plate", "depot", "tank_l", "spare"]),
        "t1:川A12345:south:8000.0 t2:川A·67890:north:6500.5:true"
    );
    assert_eq!(each(&problem, "depots", &["id", "node"]), "south:1 north:9");
    let drawn = import_village(&["--streets", &fixture("area.geojson")]).json();
    assert_eq!(each(&drawn, "demands", &["link", "water_l"]), "1-0 3-0:25.0 3-0:25.0 3-1:25.0 3-1:25.0");
}

#[test]
fn a_name_that_matches_nothing_is_reported_with_near_ones() {
    let site = scratch();
    let imported = import_village(&[
        "--streets",
        &site.write("list.csv", "Name,OSM way,link\nHigh Stret\n church  LANE\n,4\n,,7-1\n"),
    ]);
    assert_eq!(each(&imported.json(), "demands", &["link"]), "4-0 4-1 5-0 7-1");
    assert!(
        imported.err.contains(r#"line 2: no street is called "High Stret"; did you mean "High Street"?"#),
        "{}",
        imported.err
    );
}

#[test]
fn history_picks_by_threshold_or_by_water_with_adjustable_weights() {
    // The scores are 0.87, 0.47 and 0.15, and the streets need 600, 200 and 100 l.
    let due = |flags: &[&str]| {
        each(&import_village(&[&["--streets", &fixture("streets.csv")], flags].concat()).json(), "demands", &["link"])
    };
    assert_eq!(due(&["--min-score", "0.45"]), "1-0 1-0 1-1 1-1 2-0 2-1");
    assert_eq!(due(&["--min-score", "0.45", "--weights", "0,0,1"]), "2-0 2-1");
    assert_eq!(due(&["--fit-water=750"]), "1-0 1-0 1-1 1-1 3-0 3-1");
}

#[test]
fn centre_lines_are_joined_where_they_touch() {
    let problem = run(&["import", &fixture("village.geojson")]).json();
    assert_eq!(
        each(&problem, "links", &["name", "from", "to", "oneway"]),
        "High Street:1:2:false High Street:2:3:false Church Lane:4:2:true Mühlenweg:1:4:false"
    );
}

#[test]
fn times_come_from_class_limit_signals_and_the_size_of_a_junction() {
    let nodes =
        [(1, 0, 0), (2, 18, 0), (3, 20, 0), (4, 40, 0), (5, 60, 0), (6, 20, 20), (7, 20, -20), (8, 40, 20), (9, 45, 3)];
    let node = |(id, east, north): (u32, i32, i32)| {
        let tag = if id == 2 { r#"<tag k="highway" v="traffic_signals"/>"# } else { "" };
        format!(r#"<node id="{id}" lon="{}" lat="{}">{tag}</node>"#, f64::from(east) * 1e-4, f64::from(north) * 1e-4)
    };
    let ways = [
        ("1 2 3 4 5", "primary", "50"),
        ("6 3 7", "primary", "20"),
        ("4 8", "service", "brisk"),
        ("5 9", "residential", "none"),
    ];
    let way = |(id, (nodes, class, limit)): (u32, (&str, &str, &str))| {
        let nodes = nodes.split(' ').map(|node| format!(r#"<nd ref="{node}"/>"#)).join("");
        format!(r#"<way id="{id}">{nodes}<tag k="highway" v="{class}"/><tag k="maxspeed" v="{limit}"/></way>"#)
    };
    let map = format!("<osm>{}{}</osm>", nodes.map(node).join(""), (1..).zip(ways).map(way).join(""));
    let file = tempfile::NamedTempFile::new().unwrap();
    let import_text = |map: &str| {
        std::fs::write(file.path(), map).unwrap();
        run(&["import", file.path().to_str().unwrap()])
    };
    let (imported, unsignalled) = (import_text(&map), import_text(&map.replace("traffic_signals", "turning_circle")));
    let problem = imported.json();
    assert_eq!(
        each(&problem, "links", &["id", "drive_kmh"]),
        "1-0:30.0 1-1:30.0 1-2:30.0 2-0:16.0 2-1:16.0 3-0:15.0 4-0:22.0"
    );
    assert_eq!(each(&problem, "nodes", &["id", "delay_s"]), "1 3:16.0 4:1.5 5 6 7 8 9");
    assert_eq!(each(&problem, "sharp_turns", &["from", "via", "to"]), "1-2:5:4-0 4-0:5:1-2");
    assert!(problem["rules"]["u_turn_s"] == 40.0 && imported.err.contains("1 speed limits that cannot be read"));
    assert_eq!(each(&unsignalled.json(), "nodes", &["delay_s"]).trim(), "12.0 1.5");
    assert!(unsignalled.err.contains("shows no traffic signals") && !imported.err.contains("shows no traffic"));
}
