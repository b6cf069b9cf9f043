//! Lists and logs as cities keep them.

use itertools::Itertools;
use serde_json::{Value, json};

use crate::support::*;

/// On Main Street, with three avenues that run north from it to dead ends.
fn with_list(list: &str, flags: &[&str]) -> Ran {
    import("schedule-rows/map.osm", &[&["--streets", list], flags].concat())
}

fn demands(imported: &Ran) -> String {
    each(&imported.json(), "demands", &["link", "direction", "schedules"]).replace('"', "")
}

#[test]
fn abbreviations_match_with_a_remark() {
    let imported = import("abbreviations/map.osm", &[]);
    assert_eq!(demands(&imported), "10-0 10-1 10-2 11-0 12-0 13-0");
    assert_says(&imported, &["4 of 4 rows match", r#"line 3: "W 3 AVE" is taken for "West 3rd Avenue""#]);
}

#[test]
fn a_row_keeps_its_block_its_day_and_its_side() {
    let read = |name: &str, flags: &[&str]| with_list(&map(&format!("schedule-rows/{name}.csv")), flags);
    assert_eq!(
        demands(&read("from-to", &[])),
        "10-1:[{days:[mon],hours:07:00-09:00,passes:1}] 13-0:[{days:[fri],hours:07:00-09:00,passes:1}]"
    );
    assert_eq!(demands(&read("twice", &[])).matches(":forward:[{days:[mon,fri],passes:1}]").count(), 3);
    let sides = read("sides", &[]);
    assert_eq!(demands(&sides), "10-0:backward 10-1:backward 10-2:backward 11-0:forward");
    assert_says(&sides, &["the map has no house numbers there"]);
    assert_eq!(demands(&read("sides", &["--keep-left"])), "10-0:forward 10-1:forward 10-2:forward 11-0:backward");
}

#[test]
fn house_numbers_decide_the_side_where_the_map_has_them() {
    let site = scratch();
    let house = r#"<node id="90" lon="104.0523" lat="30.6204"><tag k="addr:street" v="First Avenue"/><tag k="addr:housenumber" v="7a"/></node>"#;
    let text =
        std::fs::read_to_string(map("schedule-rows/map.osm")).unwrap().replacen("<way", &format!("{house}<way"), 1);
    let list = site.write("list.csv", "street,side\nFirst Avenue,even");
    let imported = run(&["import", &site.write("map.osm", text), "--streets", &list]);
    assert!(demands(&imported) == "11-0:backward" && !imported.err.contains("assumed"), "{}", imported.err);
}

#[test]
fn a_file_with_no_header_says_so_and_is_mapped_by_number() {
    let site = scratch();
    let list = site.write("list.csv", "M,S-1,MAIN STREET,1 AVENUE,2 AVENUE,S\rM,S-2,3 AVENUE,MAIN STREET,DEAD END,E\r");
    assert_says(
        &with_list(&list, &[]),
        &[r#"a first row has 1 "M", 2 "S-1", 3 "MAIN STREET""#, "--street-column name="],
    );
    let mapped = with_list(&list, &["--street-column", "name=3,from=4,to=5,side=6"]);
    assert_eq!(demands(&mapped), "10-1:forward 13-0:forward");
    assert_says(&mapped, &["columns not used: number 1, number 2;"]);
}

#[test]
fn days_and_weeks_may_be_columns_of_ticks() {
    let site = scratch();
    let header = "st_name,start_time,end_time,week_1,week_2,week_3,monday,tuesday,every_day";
    let list =
        site.write("list.csv", format!("{header}\nFirst Ave,8:00,12:00,t,f,t,f,t,f\nThird Ave,0:01,7:00,t,t,t,f,f,f"));
    let imported = with_list(&list, &[]);
    assert_eq!(demands(&imported), "11-0:[{days:[tue],hours:08:00-12:00,passes:1,weeks:[1,3]}]");
    assert_says(&imported, &["1 row left out, with no day or no pass"]);
}

#[test]
fn a_workbook_gives_the_same_problem_as_its_csv_and_every_column_is_accounted_for() {
    let [csv, workbook] =
        ["csv", "xlsx"].map(|kind| import_village(&["--streets", &fixture(&format!("programme.{kind}"))]));
    assert_eq!(csv.json(), workbook.json());
    assert_says(
        &workbook,
        &["columns used: `street` as name, `from`, `to`, `class`, `side`,", "columns not used: `foreman`;"],
    );
    let stored: Value = serde_json::from_slice(&std::fs::read(fixture("problem-v1-programme.json")).unwrap()).unwrap();
    assert_eq!(csv.json()["demands"], stored["demands"]);
}

#[test]
fn remarks_are_summed_up_by_their_true_cause() {
    let site = scratch();
    let unknown = (0..3000).map(|number| format!("Nowhere {number} Road,,\n")).join("");
    let rows = "Main St,,\nMain St,First Ave,Ninth Ave\nFirst Ave,Main St,Third Ave\n";
    let imported = with_list(&site.write("list.csv", format!("street,from,to\n{rows}{unknown}")), &[]);
    assert_says(
        &imported,
        &[
            "1 of 3003 rows match",
            "3000 rows left out, with a street that is not on the map",
            "1 row left out, with a cross street that is not on the map",
            r#"line 4: "First Avenue" does not meet "Third Ave" on this map"#,
        ],
    );
    assert!(imported.err.lines().count() < 30, "{}", imported.err);
}

#[test]
fn streets_are_chosen_by_class() {
    let due = |class| each(&import_village(&["--class", class]).json(), "demands", &["link"]);
    assert_eq!([due("primary"), due("main")], ["1-0 1-1", "1-0 1-1 4-0 4-1 7-0 7-1"]);
}

#[test]
fn a_file_past_its_limit_is_refused_unread() {
    let site = scratch();
    let (huge, village) = (site.write("huge", ""), fixture("village.osm"));
    // It is a hole, and takes no room.
    std::fs::File::create(&huge).unwrap().set_len(6 << 30).unwrap();
    let problem = fixture("problem-v1.json");
    for (arguments, limit) in [
        (vec!["solve", &huge], "1024 MiB, which is the limit for a problem file"),
        (vec!["check", &problem, &huge], "512 MiB, which is the limit for a plan file"),
        (vec!["match", &problem, &huge], "1024 MiB, which is the limit for a track"),
        (vec!["import", &huge], "2048 MiB, which is the limit for a map"),
        (vec!["import", &village, "--streets", &huge], "256 MiB, which is the limit for a list"),
        (vec!["run", "--check", "--config", &huge], "16 MiB, which is the limit for a configuration"),
    ] {
        assert_says(&run(&arguments), &[limit]);
    }
}

fn matched(log: &str, flags: &[&str]) -> Ran {
    let site = scratch();
    let problem = site.write("problem.json", import("two-trucks-one-log/map.osm", &[]).out);
    run(&[&["match", &problem, &site.write("log.csv", log)], flags].concat())
}

fn log(name: &str) -> String {
    std::fs::read_to_string(map(&format!("two-trucks-one-log/{name}.csv"))).unwrap()
}

#[test]
fn a_log_of_two_trucks_is_matched_whole_in_any_order() {
    let by_time = log("by-time");
    let (header, rows) = by_time.split_once('\n').unwrap();
    let backwards = format!("{header}\n{}", rows.lines().rev().join("\n"));
    let by_vehicle = format!("{header}\n{}", rows.lines().sorted().join("\n"));
    for log in [&by_time, &backwards, &by_vehicle, &log("as-trip")] {
        assert_says(&matched(log, &[]), &["Matched 70 of 70 fixes"]);
    }
    let links = matched(&by_time, &[]).json();
    assert_eq!(links["links"][0], json!({"link": "100-0", "forward": true, "vehicle": "a"}));
    assert_says(&matched(&backwards, &["--vehicle", "b"]), &["Matched 35 of 35 fixes"]);
    let unnamed = by_time.replace("vehicle_id", "wagen");
    assert_says(&matched(&unnamed, &[]), &["columns not used: `wagen`", "the file mixes several vehicles"]);
    assert_says(&matched(&unnamed, &["--column", "vehicle=wagen"]), &["Matched 70 of 70 fixes"]);
}

#[test]
fn a_bad_row_in_a_long_log_is_counted_and_skipped() {
    let damaged = log("by-time").replace("a;104.0503445;", "a;\"104.05O3445;").replace(";1777860022", ";soon");
    assert_says(&matched(&damaged, &[]), &["2 rows skipped as bad", "line 6: `lon` is", "Matched 68 of 68 fixes"]);
}
