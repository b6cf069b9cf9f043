use super::*;

const SMALLEST: &str = "[[fleet]]\nid = 'north-1'\nproblem = 'north.json'\n";

fn parse(text: &str, variables: &[(&str, &str)]) -> Result<Config, String> {
    let variables = variables.iter().map(|&(name, value)| (name.to_owned(), value.to_owned()));
    Config::parse(text, Path::new("city"), variables).map_err(|flaw| flaw.to_string())
}

#[test]
fn the_environment_overrides_any_setting_and_paths_follow_the_file() {
    let text = format!("{SMALLEST}[[fleet.source]]\nname = 'gps'\npreset = 'traccar'\npath = '/in'");
    let variables = [
        ("DYNAMIX_NATS_TOKEN", "12345"),
        ("DYNAMIX_NATS_REPLICAS", "3"),
        ("DYNAMIX_PLANNING_REPLAN_DEADLINE", "250ms"),
        ("DYNAMIX_FLEET_NORTH_1_TIMETABLE", "06:00, 14:30"),
        ("DYNAMIX_FLEET_NORTH_1_TIME_ZONE", "Asia/Shanghai"),
        ("DYNAMIX_FLEET_NORTH_1_SOURCE_GPS_TOKEN", "true"),
        ("DYNAMIX_NATS_SERVICE_HOST", "set by Kubernetes"),
    ];
    let Config { nats, planning, fleets, .. } = parse(&text, &variables).unwrap();
    assert_eq!((nats.token.unwrap().reveal(), nats.replicas, planning.replan_deadline.as_millis()), ("12345", 3, 250));
    assert_eq!((fleets[0].timetable.len(), fleets[0].problem.to_str()), (2, Some("city/north.json")));
    assert_eq!(fleets[0].sources[0].token.as_ref().unwrap().reveal(), "true");
}

#[test]
fn a_misspelt_setting_is_named_with_the_nearest_right_one() {
    let complaint = parse(&format!("[planning]\nreplan_dealine = '1s'\n{SMALLEST}"), &[]).unwrap_err();
    assert!(
        complaint.contains("`replan_dealine`") && complaint.ends_with("did you mean `replan_deadline`?"),
        "{complaint}"
    );
    let complaint = parse(SMALLEST, &[("DYNAMIX_HTTP_LISTN", "x")]).unwrap_err();
    assert!(
        complaint.starts_with("the variable DYNAMIX_HTTP_LISTN") && complaint.ends_with("`listen`?"),
        "{complaint}"
    );
}

#[test]
fn no_complaint_quotes_a_secret() {
    for line in ["password = \"s3cr3t", "token = 737373", "tokn = 's3cr3t'"] {
        let complaint = parse(&format!("[nats]\n{line}\n{SMALLEST}"), &[]).unwrap_err();
        assert!(!complaint.contains("s3cr3t") && !complaint.contains("737373"), "{complaint}");
    }
}

#[test]
fn a_fleet_id_cannot_reach_into_other_subjects() {
    assert!(parse(&SMALLEST.replace("north-1", "north.>"), &[]).unwrap_err().contains("is not allowed"));
}

#[test]
fn hours_are_read_with_their_ends_and_refused_with_their_cause() {
    let with = |lines: &str| parse(&format!("{SMALLEST}\n{lines}"), &[]);
    let config =
        with("time_zone = 'UTC'\ntimetable = ['06:00-14:00', '15:00:30']\nno_spray_hours = ['7:30-9:00']").unwrap();
    let timetable = config.fleets[0].policy(&config).timetable.unwrap();
    let ends: Vec<_> = timetable.cycles.iter().map(|cycle| cycle.end).collect();
    assert_eq!(
        (ends, timetable.pauses[0].to_string()),
        (vec![Some(jiff::civil::time(14, 0, 0, 0)), None], "07:30-09:00".into())
    );
    for (lines, cause) in [
        ("breaks = ['12:00-12:30']", "`breaks` need a `time_zone`"),
        ("time_zone = 'UTC'\nbreaks = ['12:30-12:00']", "ends before it begins"),
        ("time_zone = 'UTC'\ntimetable = ['06:00-25:00']", "is no time of day"),
    ] {
        let complaint = with(lines).unwrap_err();
        assert!(complaint.contains(cause), "{complaint}");
    }
}
