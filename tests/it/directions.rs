//! What the route sheet tells a driver at the junctions that have led other routers astray.

use itertools::Itertools;

use crate::support::*;

/// The sheet's lines for a map of `tests/fixtures/maps`, each as "km: what to do: street".
fn sheet(name: &str, flags: &[&str], language: &str) -> Vec<String> {
    let site = scratch();
    let problem = import(&format!("{name}/map.osm"), flags).json();
    let plan = site.write("plan.json", solve(&problem).to_string());
    let problem = site.write("problem.json", problem.to_string());
    let page = run(&["export", &problem, &plan, "--format=sheet", "--language", language]).out;
    let line = |row: &str| {
        let cells = row.split("<td").skip(1).map(|cell| cell.split(['>', '<']).nth(1).unwrap()).collect_vec();
        Some(cells.get(1..4)?.join(": "))
    };
    page.split("<tr").filter_map(line).collect()
}

#[track_caller]
fn assert_tells(name: &str, flags: &[&str], wanted: &[&str]) {
    let lines = sheet(name, flags, "en");
    assert!(lines.windows(wanted.len()).any(|run| run == wanted), "{name}: {lines:#?}");
}

#[test]
fn a_turn_beside_a_closed_road_is_told() {
    assert_tells("closed-road-ahead", &[], &["0.30: Turn right: Main Road"]);
    assert_tells("closed-road-ahead", &[], &["1.30: Turn left: Main Road"]);
    assert_tells("closed-road-fork", &[], &["0.30: Bear right: Main Road"]);
}

#[test]
fn a_roundabout_is_one_line_with_its_exit() {
    let third = ["0.28: At the roundabout, take the 3rd exit: West Road", "0.37: Spray on: West Road"];
    assert_tells("roundabout", &[], &third);
    assert_tells("roundabout-keep-left", &["--keep-left"], &["0.28: At the roundabout, take the 3rd exit: East Road"]);
    assert_tells("roundabout-straight-on", &[], &["0.28: At the roundabout, take the 2nd exit: North Road"]);
    assert_tells("mini-roundabout", &[], &["0.30: Turn right at the roundabout · Spray on: East Road"]);
    assert_eq!(sheet("roundabout", &[], "zh")[1], "0.28: 进入环岛，从第三个出口驶出: West Road");
}

#[test]
fn a_slip_road_a_median_and_a_staggered_crossing_are_one_manoeuvre_each() {
    assert_tells("slip-road", &[], &["0.25: Turn right: Cross Road", "0.48: Go straight on: Goal Road"]);
    assert_tells(
        "divided-u-turn",
        &[],
        &["0.60: Turn round · Spray off: Grand Avenue", "0.62: Spray on: Grand Avenue"],
    );
    let across = ["0.30: Go on across Cross Street: Long Street", "0.51: Go straight on · Spray on: Goal Road"];
    assert_tells("staggered-crossing", &[], &across);
}

#[test]
fn going_straight_on_is_not_called_bearing_off() {
    assert_tells("fork-middle", &[], &["0.30: Go straight on · Spray on: Middle Road"]);
    assert_tells("straight-past-lane", &[], &["0.30: Go straight on · Spray on: Goal Road"]);
}

#[test]
fn solve_counts_a_turn_round_a_median_as_a_u_turn() {
    let site = scratch();
    let problem = site.write("problem.json", import("divided-u-turn/map.osm", &[]).json().to_string());
    let said = run(&["solve", &problem, "--iterations=100"]).err;
    assert!(said.contains("U-turns 1 (1 round a median"), "{said}");
}
