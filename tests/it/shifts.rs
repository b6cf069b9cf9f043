//! Water points and shifts, from a city's files to a worker's routes.

use serde_json::{Value, json};

use crate::support::*;

#[test]
fn hydrants_are_put_where_a_truck_can_stop_and_the_rest_are_named() {
    for (file, remark) in [
        ("hydrants.csv", "field: it is 98 m from the nearest street"),
        ("hydrants.geojson", "1 left out as not in use: broken"),
    ] {
        let imported = import_village(&["--water-points", &fixture(file), "--streets", &fixture("streets.csv")]);
        let problem = imported.json();
        assert_eq!(each(&problem, "water_points", &["id", "node", "fill_s"]), "corner:1:600.0 mid-block:1-0.1:450.0");
        assert!(each(&problem, "links", &["id", "length_m"]).starts_with("1-0:100.5 1-0.1:99.5 1-1:200.0"));
        assert!(
            each(&problem, "demands", &["link", "water_l"]).starts_with("1-0:75.37 1-0.1:74.63"),
            "{}",
            problem["demands"]
        );
        assert!(imported.err.contains(remark), "{}", imported.err);
    }
    let at_depots = import_village(&["--water-points", "depots", "--fill-time", "20m"]).json();
    assert_eq!(each(&at_depots, "water_points", &["id", "node", "fill_s"]), "d1:5:1200.0");
}

#[test]
fn a_maps_own_hydrants_are_read() {
    let (site, village) = (scratch(), std::fs::read_to_string(fixture("village.osm")).unwrap());
    let hydrant =
        r#"<node id="77" lat="30.63185" lon="104.06415"><tag k="emergency" v="fire_hydrant"/></node><way id="1">"#;
    let map = site.write("map.osm", village.replace(r#"<way id="1">"#, hydrant));
    assert_eq!(each(&run(&["import", &map, "--water-points", "osm"]).json(), "water_points", &["id", "node"]), "77:6");
}

#[test]
fn shifts_count_from_the_first_and_may_run_over_midnight() {
    let problem = import_village(&["--trucks", &fixture("shifts.csv"), "--water-points", "depots"]).json();
    assert_eq!(problem["starts_at"], "06:00:00");
    assert_eq!(each(&problem, "trucks", &["id", "ready_s", "until_s"]), "early:28800.0 night:57600.0:86400.0");
    assert_eq!(problem["trucks"][1]["pauses"], json!([{"from_s": 68400.0, "to_s": 71100.0}]));
}

#[test]
fn too_little_water_names_the_flag_and_what_is_left_is_in_kilometres() {
    let (site, imported) = (scratch(), import_village(&["--trucks", &fixture("shifts.csv")]));
    let solved = run(&["solve", &site.write("dry.json", &imported.out), "--iterations", "500"]);
    for said in [&imported.err, &solved.err] {
        assert!(said.contains("the trucks carry 900 l") && said.contains("--water-points"), "{said}");
    }
    assert!(solved.err.contains("km unserved for the reason `no_water`"), "{}", solved.err);
}

#[test]
fn bad_hydrants_and_hours_are_refused_with_their_cause() {
    let site = scratch();
    for (flag, content, cause) in [
        ("--water-points", "id,lon,lat\nfar,9.2,45.48\n", "far: longitude 9.2, latitude 45.48 is"),
        ("--water-points", "id,lon,lat,fill_time\nh,104.06,30.63,10\n", "line 2: `fill_time` is \"10\"; give its unit"),
        ("--trucks", "id,shift,break\nt1,6-14,11:30-11:00\n", "line 2: the break 11:30-11:00 ends before it begins"),
        ("--trucks", "id,shift,break\nt1,6-14,15:00-15:30\n", "is not within the shift"),
        ("--trucks", "id,shift_end\nt1,14:00\n", "the shift has no start"),
        ("--trucks", "id,shift_start\nt1,dawn\n", "`shift_start` is \"dawn\""),
    ] {
        let refused = import_village(&[flag, &site.write("list.csv", content)]);
        assert!(refused.code == 2 && refused.err.contains(cause), "{}", refused.err);
    }
    assert!(import_village(&["--water-points", "osm"]).err.contains("no node tagged `emergency=fire_hydrant`"));
    for (field, value, cause) in [
        ("rules", json!({"pauses": [{"from_s": 60, "to_s": 30}]}), "ends before it begins"),
        ("rules", json!({"end_full": true}), "there are no `water_points`"),
        ("water_points", json!([{"id": "h", "node": "nowhere"}]), "water point \"h\": there is no node"),
    ] {
        let mut problem = grid(2);
        problem[field] = value;
        let refused = run(&["solve", &site.write("bad.json", problem.to_string())]);
        assert!(refused.code == 2 && refused.err.contains(cause), "{}", refused.err);
    }
}

/// Each truck has water for four streets, of 21.
fn with_hydrants() -> Value {
    let mut problem = grid(4);
    problem["rules"] = json!({"tank_l": 330, "u_turn_m": 150, "refill_m": 100, "fleet": "all", "max_imbalance_s": 900});
    problem["water_points"] =
        json!([{"id": "west", "node": "1_1", "fill_s": 180}, {"id": "east", "node": "2_2", "fill_s": 180}]);
    problem
}

#[test]
fn a_plan_with_refills_passes_the_checker_and_shows_them_in_every_export() {
    let site = scratch();
    let problem = site.write("shift.json", with_hydrants().to_string());
    let solved = run(&["solve", &problem, "--iterations", "3000"]);
    let (plan, refills) = (site.write("plan.json", &solved.out), solved.out.matches("after_steps").count());
    assert!(refills >= 4 && run(&["check", &problem, &plan]).json()["refills"] == refills);
    for (format, mark) in [("geojson", "\"after_steps\""), ("gpx", "<type>refill</type>"), ("svg", ": refill ")] {
        let exported = run(&["export", &problem, &plan, "--format", format]).out;
        assert!(exported.matches(mark).count() == refills && exported.contains("east"), "{format}");
    }
    let refused = run(&["solve", &problem, "--search", "paper"]);
    assert!(refused.code == 2 && refused.err.contains("use the tuned search"), "{}", refused.err);
}

#[tokio::test]
async fn a_shift_with_refills_is_driven_and_a_hydrant_is_taken_out_of_use() {
    let broker = Broker::start().await;
    let now = jiff::Timestamp::now();
    let at = |minutes: i64| (now + jiff::SignedDuration::from_mins(minutes)).strftime("%H:%M");
    let hours =
        format!("time_zone = 'UTC'\ntimetable = ['{}-{}']\nbreaks = ['{}-{}']\n", at(-5), at(600), at(6), at(10));
    let site = Site::new(&broker.url(), &with_hydrants(), &(hours + &fast_clock(100)));
    let fleet = Fleet::connect(&broker.url()).await;
    let mut routes = fleet.inbox::<v1::Route>("route.*").await;
    let (simulator, _worker) = (Simulator::start(&site), site.start().await);
    let route = routes.find(|route| !route.refills.is_empty()).await;
    let refill = &route.refills[0];
    let [arrives, leaves, goes_on] =
        [refill.time, refill.until, route.steps[refill.after_steps as usize].time].map(|time| time.unwrap().seconds);
    assert!(leaves - arrives >= 179 && (goes_on - leaves).abs() <= 1 && route.shift_ends.is_some(), "{route:?}");

    assert_eq!(site.run(&["command", "close-water-point", &refill.water_point]).code, 0);
    let revised = routes.find(|revised| revised.truck == route.truck && revised.cause.contains("out of use")).await;
    assert!(revised.refills.iter().all(|other| other.water_point != refill.water_point));
    let status = fleet.status_when("the end of the shift", |status| status.sprayed > 0 && is_done(status)).await;
    assert_eq!((status.sprayed_m, &status.closed_water_points), (3150.0, &vec![refill.water_point.clone()]));
    let tally = &simulator.truth().await["tally"];
    assert!(tally["refills"].as_u64() >= Some(4) && tally["overdrawn"] == 0.0 && tally["sprayed"] == 21, "{tally}");
}
