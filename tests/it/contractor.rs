//! A contractor's own areas, trucks and doses, and streets that have to be waited for: from the lists to the sheets.

use itertools::Itertools;
use serde_json::{Value, json};

use crate::support::*;

const CYCLE: [&str; 2] = ["--timetable=06:00-11:00", "--day=2027-01-04"];
const TRUCKS: &str = "id,plate,tank_l,lon,lat\nA,川A 100,12000,104.06,30.63\nB,川A 200,12000,104.06,30.63\n";

/// Four streets from west to east, the second of them School Road, and four avenues, all 300 m apart.
fn grid() -> String {
    let node = |(row, column): (u32, u32)| {
        let (lon, lat) = (104.06 + 0.00313 * f64::from(column), 30.63 + 0.0027 * f64::from(row));
        format!(r#"<node id="{}" lon="{lon}" lat="{lat}"/>"#, 1 + 4 * row + column)
    };
    let way = |id: u32, name: &str, first: u32, step: u32| {
        let nodes = (0..4).map(|index| format!(r#"<nd ref="{}"/>"#, first + step * index)).join("");
        format!(r#"<way id="{id}">{nodes}<tag k="highway" v="residential"/><tag k="name" v="{name}"/></way>"#)
    };
    let streets = (0..)
        .zip(["Ash Road", "School Road", "Cedar Road", "Elm Road"])
        .map(|(row, name)| way(1 + row, name, 1 + 4 * row, 1));
    let avenues = (0..)
        .zip(["West Avenue", "Mill Avenue", "Park Avenue", "East Avenue"])
        .map(|(column, name)| way(5 + column, name, 1 + column, 4));
    let nodes = (0..4).cartesian_product(0..4).map(node).join("\n");
    format!(r#"<osm version="0.6">{nodes}{}</osm>"#, streets.chain(avenues).join("\n"))
}

/// The grid with these tags on Cedar Road, which is way 3.
fn grid_with_cedar_road(tags: &[(&str, &str)]) -> String {
    let name = r#"<tag k="name" v="Cedar Road"/>"#;
    let tags = tags.iter().map(|(key, value)| format!(r#"<tag k="{key}" v="{value}"/>"#)).join("");
    grid().replace(name, &format!("{name}{tags}"))
}

fn with_the_trucks_swapped(plan: &Value) -> String {
    plan.to_string().replace(r#""A""#, r#""C""#).replace(r#""B""#, r#""A""#).replace(r#""C""#, r#""B""#)
}

/// The trucks that spray each way of the map, in the order of the ways.
fn sprayers(plan: &Value) -> Vec<(String, String)> {
    let routes = plan["routes"].as_array().unwrap().iter();
    let sprayed = routes.flat_map(|route| {
        let steps = route["steps"].as_array().unwrap().iter().filter(|step| step["spray"] == true);
        let way_of = |step: &Value| step["link"].as_str().unwrap().split('-').next().unwrap().to_owned();
        steps.map(move |step| (way_of(step), route["truck"].as_str().unwrap().to_owned()))
    });
    sprayed.sorted().dedup().collect()
}

#[test]
fn a_truck_column_pins_streets_and_check_holds_a_plan_to_it() {
    let site = scratch();
    let (map, trucks) = (site.write("grid.osm", grid()), site.write("trucks.csv", TRUCKS));
    let import =
        |list: &str| run(&["import", &map, "--trucks", &trucks, "--streets", &site.write("streets.csv", list)]);
    let imported = import("street,truck\nAsh Road,B\nSchool Road,川A100\nCedar Road,b\n");
    assert!(imported.err.contains("Pinned to trucks: 2.7 km"), "{}", imported.err);
    let problem = site.write("problem.json", &imported.out);
    let plan = run(&["solve", &problem, "--iterations=500"]).json();
    assert_eq!(sprayers(&plan), [("1", "B"), ("2", "A"), ("3", "B")].map(|(way, truck)| (way.into(), truck.into())));

    let checked = run(&["check", &problem, &site.write("plan.json", with_the_trucks_swapped(&plan))]);
    assert!(checked.code == 1 && checked.out.contains("which is for other trucks"), "{}", checked.out);

    let by_class = import("street,class,truck\n,side,A\nAsh Road,,B\n").json();
    let pins = by_class["demands"].as_array().unwrap().iter().map(|demand| demand["trucks"].to_string()).counts();
    assert_eq!((pins[r#"["A"]"#], pins[r#"["B"]"#]), (21, 3));
    assert!(import("street,days,truck\nAsh Road,Mon,A\nAsh Road,Tue,B\n").err.contains("a pin holds on all days"));

    assert_says(&import("street,truck\nAsh Road,B\nCedar Road,Z\n"), &["streets.csv", "there is no truck \"Z\""]);
    let other_meaning = import("street,truck\nAsh Road,yes\n");
    assert!(other_meaning.code == 0 && other_meaning.err.contains("`truck` is not used"), "{}", other_meaning.err);
}

#[test]
fn polygons_pin_the_streets_that_the_list_does_not() {
    let site = scratch();
    let area = |truck: &str, south: f64, north: f64| {
        let ring = [[104.05, south], [104.08, south], [104.08, north], [104.05, north], [104.05, south]];
        json!({"type": "Feature", "properties": {"truck": truck}, "geometry": {"type": "Polygon", "coordinates": [ring]}})
    };
    let areas = json!({"type": "FeatureCollection", "features": [area("B", 30.62, 30.634), area("A", 30.634, 30.65)]});
    let imported = run(&[
        "import",
        &site.write("grid.osm", grid()),
        "--trucks",
        &site.write("trucks.csv", TRUCKS),
        "--streets",
        &site.write("streets.csv", "street,truck\nAsh Road,\nSchool Road,\nCedar Road,\nElm Road,B\n"),
        "--areas",
        &site.write("areas.geojson", areas.to_string()),
    ]);
    let plan = run(&["solve", &site.write("problem.json", &imported.out), "--iterations=500"]).json();
    let expected = [("1", "B"), ("2", "B"), ("3", "A"), ("4", "B")];
    assert_eq!(sprayers(&plan), expected.map(|(way, truck)| (way.into(), truck.into())));
}

#[test]
fn a_street_with_hours_adds_no_truck_hours_and_the_sheet_and_the_gpx_tell_the_wait() {
    let site = scratch();
    let (map, trucks) = (site.write("grid.osm", grid()), site.write("trucks.csv", TRUCKS));
    let problem_with = |hours: &str| {
        let others = ["Ash Road", "Cedar Road", "Elm Road", "West Avenue", "Mill Avenue", "Park Avenue", "East Avenue"];
        let list = format!("street,hours\nSchool Road,{hours}\n{},\n", others.join(",\n"));
        let list = site.write("streets.csv", list);
        site.write(
            "problem.json",
            run(&["import", &map, "--trucks", &trucks, "--streets", &list, "--water-points=depots"]).out,
        )
    };
    let truck_hours = |problem: &str| {
        let week = run(&["week", problem, CYCLE[0], "--days=1", "--deadline=200ms", "--json"]).json();
        week["cycles"][0]["truck_hours"].as_f64().unwrap()
    };
    let without_hours = truck_hours(&problem_with(""));
    let problem = problem_with("08:30-11:00");
    assert!(truck_hours(&problem) < without_hours * 1.2, "{} and {without_hours}", truck_hours(&problem));

    let plan = run(&[&["solve", &problem, "--iterations=2000"], &CYCLE[..]].concat()).out;
    let plan = site.write("plan.json", plan);
    let export = |format: &str| run(&[&["export", &problem, &plan, "--format", format], &CYCLE[..]].concat()).out;
    let sheet = export("sheet");
    assert!(sheet.contains("Wait until 08:30, for the street") && sheet.contains("2027-01-04, 06:00-11:00"), "{sheet}");
    assert!(sheet.contains("Leave at 08:"), "{sheet}");
    let any_day = site.write("any-day.json", run(&["solve", &problem, "--iterations=100"]).out);
    assert!(run(&["export", &problem, &any_day, "--format=sheet"]).out.contains("no particular day"));
    assert!(export("gpx").contains("wait until 08:30 for the street"));
}

#[test]
fn the_small_truck_sprays_the_narrow_street_and_check_keeps_the_large_one_out() {
    let site = scratch();
    let map = site.write("grid.osm", grid_with_cedar_road(&[("maxwidth", "2.2")]));
    let trucks =
        site.write("trucks.csv", "id,lon,lat,tank_l,width_m\nA,104.06,30.63,8000,2.5\nB,104.06,30.63,2000,1.8\n");
    let problem = site.write("problem.json", run(&["import", &map, "--trucks", &trucks]).out);
    let plan = run(&["solve", &problem, "--iterations=500"]).json();
    assert_eq!(
        (&plan["unserved"], plan["sprayed_m"].as_f64().map(|metres| (metres / 100.0).round())),
        (&json!([]), Some(72.0))
    );
    assert_eq!(sprayers(&plan).into_iter().filter(|(way, _)| way == "3").collect_vec(), [("3".into(), "B".into())]);

    let checked = run(&["check", &problem, &site.write("plan.json", with_the_trucks_swapped(&plan))]);
    assert!(checked.code == 1 && checked.out.contains("closed to its kind"), "{}", checked.out);
}

#[test]
fn a_ban_at_night_leaves_a_day_shift_its_street_and_one_that_is_over_bans_nothing() {
    let site = scratch();
    let (trucks, streets) =
        (site.write("trucks.csv", TRUCKS), site.write("streets.csv", "street\nAsh Road\nCedar Road\n"));
    let sprayed_km = |tag: (&str, &str), timetable: &str| {
        let map = site.write("grid.osm", grid_with_cedar_road(&[tag]));
        let problem =
            site.write("problem.json", run(&["import", &map, "--trucks", &trucks, "--streets", &streets]).out);
        let plan = run(&["solve", &problem, "--iterations=200", timetable, CYCLE[1]]).json();
        (plan["sprayed_m"].as_f64().unwrap() / 100.0).round() / 10.0
    };
    let at_night = ("hgv:conditional", "no @ (22:00-06:00)");
    assert_eq!(sprayed_km(at_night, "--timetable=08:00-16:00"), 1.8);
    assert_eq!(sprayed_km(at_night, "--timetable=23:00-04:00"), 0.9);
    assert_eq!(sprayed_km(("hgv:conditional", "no @ (Sa,Su)"), CYCLE[0]), 1.8);
    assert_eq!(sprayed_km(("hgv:conditional", "no @ (Mo-Fr)"), CYCLE[0]), 0.9);
    assert_eq!(sprayed_km(("motor_vehicle:conditional", "no @ (2019 May 06-2019 Aug 30)"), CYCLE[0]), 1.8);
}

#[test]
fn a_dose_and_a_width_give_each_street_its_water_and_its_passes() {
    let site = scratch();
    let map = site.write("grid.osm", grid_with_cedar_road(&[("lanes", "4")]));
    let streets =
        site.write("streets.csv", "street,litres_per_m2,width_m\nAsh Road,0.2,10\nCedar Road,,\nElm Road,,\n");
    let imported =
        run(&["import", &map, "--depot=104.06,30.63", "--streets", &streets, "--dose=0.1", "--spray-width=7"]);
    assert_says(&imported, &["0.9 km from the list", "0.9 km from its `lanes`", "0.9 km taken to be 3.5 m wide"]);
    let problem = imported.json();
    let first_of = |way: &str| {
        let demand =
            problem["demands"].as_array().unwrap().iter().find(|demand| demand["link"] == format!("{way}-0")).unwrap();
        (
            demand["count"].as_u64().unwrap_or(1),
            demand["width_m"].as_f64().unwrap(),
            demand["water_l"].as_f64().unwrap().round(),
        )
    };
    assert_eq!(["1", "3", "4"].map(first_of), [(2, 5.0, 300.0), (2, 7.0, 210.0), (1, 7.0, 210.0)]);
    let path = site.write("problem.json", &imported.out);
    let week = run(&["week", &path, CYCLE[0], "--days=1", "--deadline=100ms", "--json"]).json();
    assert!((week["cycles"][0]["due_m2"].as_f64().unwrap() / (900.0 * 31.0) - 1.0).abs() < 0.01, "{week}");
    assert!((solve(&problem)["sprayed_m"].as_f64().unwrap() / 4500.0 - 1.0).abs() < 0.01);
}

#[test]
fn with_no_list_only_a_ban_that_covers_every_shift_for_good_takes_a_street_off_the_work() {
    let site = scratch();
    let import = |ban: &str, shift: &str| {
        let map = site.write("grid.osm", grid_with_cedar_road(&[("hgv:conditional", ban)]));
        run(&[
            "import",
            &map,
            "--trucks",
            &site.write("trucks.csv", format!("id,lon,lat,shift\nA,104.06,30.63,{shift}\n")),
        ])
    };
    let due = |imported: Ran| imported.json()["demands"].as_array().unwrap().len();
    let by_day = ["no @ (22:00-06:00)", "no @ (07:00-09:00)", "no @ (Mo-Fr)", "no @ (2020-2200)", "no @ (05:00-20:00)"];
    assert_eq!(by_day.map(|ban| due(import(ban, "06:00-14:00"))), [24, 24, 24, 24, 21]);
    assert_says(&import("no @ (22:00-06:00)", ""), &["0.9 km are not due", "give the trucks a `shift`"]);
}

#[test]
fn the_sheet_tells_a_wait_for_a_ban_and_the_passes_over_a_wide_street() {
    let site = scratch();
    let map = site.write("grid.osm", grid_with_cedar_road(&[("hgv:conditional", "no @ (05:00-08:00)")]));
    let streets = site.write("streets.csv", "street,width_m\nAsh Road,7\nCedar Road,12\n");
    let trucks = site.write("trucks.csv", TRUCKS);
    let imported = run(&["import", &map, "--trucks", &trucks, "--streets", &streets, "--spray-width=7"]);
    assert_says(&imported, &["1.8 km from the list"]);
    let problem = site.write("problem.json", &imported.out);
    let plan = site.write("plan.json", run(&[&["solve", &problem, "--iterations=500"], &CYCLE[..]].concat()).out);
    let export = |format: &str| run(&[&["export", &problem, &plan, "--format", format], &CYCLE[..]].concat()).out;
    let (sheet, gpx) = (export("sheet"), export("gpx"));
    assert!(sheet.contains("Wait until 08:00, when the ban") && sheet.contains("One of 2 passes"), "{sheet}");
    assert!(gpx.contains("wait until 08:00 for the end of a ban") && gpx.contains("one of 2 passes"), "{gpx}");
}

#[test]
fn a_truck_that_has_no_stand_in_or_no_water_point_is_named_and_what_it_leaves_is_for_want_of_water() {
    let site = scratch();
    let trucks =
        "id,lon,lat,tank_l,spray_width_m,shift\nA,104.06,30.63,500,14,06:00-14:00\nB,104.06,30.63,4000,4,06:00-14:00\n";
    let imported = run(&[
        "import",
        &site.write("grid.osm", grid()),
        "--trucks",
        &site.write("trucks.csv", trucks),
        "--water-points",
        &site.write("hydrants.csv", "lon,lat,truck\n104.06313,30.63,B\n"),
    ]);
    assert_says(&imported, &["only truck A has the spray for", "have one tankful: A"]);
    let reasons = each(&solve(&imported.json()), "unserved", &["reason"]);
    assert_eq!(reasons.split(' ').unique().collect_vec(), ["no_water"]);
}
