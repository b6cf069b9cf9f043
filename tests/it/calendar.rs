//! The calendar, from the lists and the settings to a year's figures and to a running worker.

use itertools::Itertools;
use serde_json::{Value, json};

use crate::support::*;

/// Runs `import` on one of the reported cases.
fn import_case(name: &str, streets: &str, flags: &[&str]) -> Ran {
    let list = map(&format!("{name}/{streets}"));
    import(&format!("{name}/map.osm"), &[&["--streets", &list], flags].concat())
}

/// Ash Street and Birch Street are 900 m long each, and avenues cross them every 300 m.
fn with_list(rows: &str, flags: &[&str]) -> Ran {
    let site = scratch();
    import("block-in-one-cell/map.osm", &[&["--streets", &site.write("streets.csv", rows)], flags].concat())
}

fn week(problem: &Value, settings: &str, flags: &[&str]) -> Ran {
    let site = scratch();
    site.write("p.json", problem.to_string());
    site.write("h.ics", "BEGIN:VCALENDAR\nBEGIN:VEVENT\nDTSTART;VALUE=DATE:20270105\nEND:VEVENT\nEND:VCALENDAR\n");
    let config = site.write(
        "d.toml",
        format!("[[fleet]]\nid = 'f'\nproblem = 'p.json'\ntime_zone = 'America/New_York'\n{settings}"),
    );
    run(&[&["week", "--config", &config, "--deadline=20ms"], flags].concat())
}

/// The hundreds of metres that are due in each cycle.
fn due_in_cycles(rows: &str, settings: &str, flags: &[&str]) -> Vec<f64> {
    let report = week(&with_list(rows, &[]).json(), settings, &[flags, &["--json"]].concat()).json();
    let cycles = report["cycles"].as_array().unwrap().iter();
    cycles.map(|cycle| (cycle["due_m"].as_f64().unwrap() / 100.0).round()).collect()
}

const ONE_CYCLE: &str = "timetable = ['06:00-18:00']\n";
const THREE_CYCLES: &str = "timetable = ['06:00-11:00', '13:00-17:00', '22:00-02:00']\n";
const MONDAY: &str = "--from=2027-01-04";

#[test]
fn seasons_fortnights_and_holidays_decide_what_is_due() {
    let due = |rows, settings: &str, days| due_in_cycles(rows, &format!("{ONE_CYCLE}{settings}"), &[MONDAY, days]);
    assert_eq!(due("street,days,months\nAsh Street,Mon,Apr-Nov\nBirch Street,Mon,", "", "--days=1"), [9.0]);
    let fortnightly = due("street,days,first_day\nAsh Street,every other Monday,2027-01-05", "", "--days=28");
    assert_eq!(fortnightly.iter().positions(|&due| due > 0.0).collect_vec(), [7, 21]);
    assert_eq!(due("street,end_date\nAsh Street,2027-01-05", "", "--days=3"), [9.0, 9.0, 0.0]);
    let rows = "street,weekday,holidays\nAsh Street,Mon-Fri,0\nBirch Street,Holiday,1";
    assert_eq!(due(rows, "holidays = ['h.ics']", "--days=3"), [9.0, 9.0, 9.0]);
    assert_eq!(due(rows, "days_off = ['h.ics', 'Thu-Sun']\nworking_days = ['2027-01-10']", "--days=7"), [9.0; 3]);
}

#[test]
fn a_calendars_working_weekend_yields_to_a_break_that_is_given_by_its_dates() {
    let is_worked = |days_off: &str| {
        let settings = format!("{ONE_CYCLE}days_off = ['{}', {days_off}]", fixture("holidays.ics"));
        !due_in_cycles("street\nAsh Street", &settings, &["--from=2027-10-09", "--days=1"]).is_empty()
    };
    assert_eq!([is_worked("'Sat-Sun'"), is_worked("'10-08..10-31'")], [true, false]);
}

#[test]
fn a_trucks_hours_and_days_are_read_or_refused() {
    let site = scratch();
    let trucks = |rows: &str| import("hidden-rows/map.osm", &["--trucks", &site.write("trucks.csv", rows)]);
    let read = trucks("id,shift_start,shift_end,working days\nt1,1,9pm,Mon-Fri").json();
    assert_eq!((&read["starts_at"], &read["trucks"][0]["days_off"]), (&json!("13:00:00"), &json!(["sat", "sun"])));
    assert_says(&trucks("id,shift_start,shift_end\nt1,9,5"), &["24-hour clock"]);
    assert_says(&trucks("id,Dienst\nt1,06:00-14:00"), &["--truck-column shift=2"]);
}

#[test]
fn a_day_on_which_the_clocks_go_forward_keeps_both_of_its_cycles() {
    let cycles = "timetable = ['02:00-03:00', '03:00-06:00']";
    let said =
        week(&with_list("street,passes\nAsh Street,2", &[]).json(), cycles, &["--from=2027-03-14", "--days=1"]).out;
    assert!(said.contains("2: 03:00-06:00") && said.contains("1.8 km due") && said.contains("2 of 2 cycles"), "{said}");
}

#[test]
fn chinese_headings_and_phrases_are_read() {
    let due = |rows| due_in_cycles(rows, THREE_CYCLES, &[MONDAY, "--days=1"]);
    assert_eq!(due("道路名称,洒水频次,作业侧\nAsh Street,2,双侧").iter().sum::<f64>(), 36.0);
    assert_eq!(due("道路名称,起止点,作业频次\nBirch Street,1st Avenue至2nd Avenue,每天3次"), [3.0; 3]);
    assert_eq!(due("道路名称,洒水次数,作业时段\nAsh Street,每日1次,23:00至次日4:00"), [0.0, 0.0, 9.0]);
}

#[test]
fn a_schedule_a_block_or_a_side_that_cannot_be_read_stops_the_import() {
    for (rows, remedy) in [
        ("street,days\nAsh Street,every other Monday", "`first_day`"),
        ("street,frequency\nAsh Street,twice a week", "name as many weekdays"),
        ("道路名称,作业频次\nAsh Street,按需", "ignore=2"),
        ("street,hours\nAsh Street,9-5", "24-hour clock"),
        ("street,limits\nAsh Street,100-199", "two cross streets"),
        ("street,from\nAsh Street,1st Avenue", "add a column `to`"),
        ("street,side\nAsh Street,inner", "write either, both"),
        ("street,Turnus\nAsh Street,Mon & Thu", "--street-column days=2"),
        ("street,SweepSchedule\nAsh Street,A", "--street-column days=2"),
        ("street,months\nAsh Street,11-Apr", "a spreadsheet may have"),
        ("street,months\nAsh Street,4月11日", "a spreadsheet may have"),
        ("street,days\nAsh Street,1-Mar", "a spreadsheet may have"),
        ("street,days\nAsh Street,3天", "write it like Mon"),
        ("street,no_spray_hours\nAsh Street,Mon-Fri 7:30-8:30; 2:30-3:30", "write it like 07:30"),
        ("street,Remark\nAsh Street,Mon 7-9am", "--street-column days=2"),
        ("street,Sweep time\nAsh Street,7-9", "--street-column hours=2"),
        ("道路名称,每周次数\nAsh Street,2", "name as many weekdays"),
        ("道路名称,每天洒水(次)\nAsh Street,3", "--street-column passes=2"),
        ("道路名称,冬季频次,作业频次\nAsh Street,1,3", "rows of their own"),
        ("street,extent\nAsh Street,1st - 2nd", "--street-column block=2"),
        ("道路名称,路段\nAsh Street,东风路-西大街", "--street-column block=2"),
    ] {
        let refused = with_list(rows, &[]);
        assert_eq!((refused.code, refused.out.as_str()), (2, ""), "{rows}: {}", refused.err);
        assert_says(&refused, &["streets.csv", "line 2", remedy]);
        assert_eq!(with_list(rows, &["--street-column=ignore=2"]).code, 0, "{rows}");
    }
}

#[test]
fn what_a_spreadsheet_has_done_is_noticed() {
    assert_says(&import_case("weeks-became-dates", "streets.xlsx", &[]), &["`weeks`", "a spreadsheet may have turned"]);
    assert_says(&import_case("hidden-rows", "streets.xlsx", &[]), &["hidden, and read like the others: row 3;"]);
    let trucks = |case: &str, file: &str| import("hidden-rows/map.osm", &["--trucks", &map(&format!("{case}/{file}"))]);
    assert_says(&trucks("device-id-rounded", "trucks.csv"), &["line 2", "a spreadsheet has rounded it"]);
    let night = trucks("shift-end-past-24h", "trucks.xlsx").json();
    assert_eq!(night["trucks"][0]["until_s"], 8.0 * 3600.0);
    assert_eq!(each(&trucks("night-shifts", "trucks.csv").json(), "trucks", &["id", "ready_s"]), "t1 t2:9000.0");
}

#[test]
fn headings_numbers_and_logs_of_other_cities_are_read() {
    let ranked = with_list("roadname,routepriority\nASH ST,Priority 1\nBIRCH ST,Priority 2", &[]).json();
    assert_eq!(each(&ranked, "demands", &["priority"]).trim(), "2.0 2.0 2.0");
    assert_says(&import_case("road-number", "by-number.csv", &[]), &["1 of 1 rows match"]);
    let site = scratch();
    let problem = site.write("p.json", import("log-compact-date/map.osm", &[]).out);
    for (case, matched) in [("log-compact-date", "19 of 19"), ("log-two-time-columns", "38 of 38")] {
        assert_says(&run(&["match", &problem, &map(&format!("{case}/log.csv"))]), &[matched]);
    }
}

#[test]
fn the_import_writes_back_how_it_read_each_row() {
    let site = scratch();
    let check = site.write("check.csv", "");
    let rows = "street,limits,hours,months\nBirch St,01st Ave - 02nd Ave,1-3pm,4-11\nNosuch Rd,,,";
    assert_eq!(with_list(rows, &["--streets-as-read", &check]).code, 0);
    let written = std::fs::read_to_string(&check).unwrap();
    let [_, found, missing] = written.lines().collect_array().unwrap();
    let meant = "line 2,Birch St,read,Birch Street,01st Ave,02nd Ave,either,300,1 a day,every day,every week,1 Apr to 30 Nov,,13:00 to 15:00";
    assert!(found.starts_with(meant), "{found}");
    assert!(missing.contains("left out: not found") && missing.contains("no street is called"), "{missing}");
    let list = site.write("list.csv", rows);
    let onto_itself = import("block-in-one-cell/map.osm", &["--streets", &list, "--streets-as-read", &list]);
    assert_says(&onto_itself, &["would be overwritten"]);
    let onto_the_areas = with_list(rows, &["--trucks", &check, "--areas", &list, "--streets-as-read", &list]);
    assert_says(&onto_the_areas, &["would be overwritten"]);
    assert_eq!(std::fs::read_to_string(&list).unwrap(), rows);
}

#[test]
fn a_year_is_summed_up_and_priced_from_its_few_kinds_of_cycle() {
    let problem = with_list("street,days,passes,programme\nAsh Street,Mon-Fri,1,\nAsh Street,,2,Smog", &[]).json();
    let flags = [
        "--from=2027-01-01",
        "--to=2027-12-31",
        "--json",
        "--cost-per-km=2",
        "--programme=smog=2027-03-01..2027-03-05",
    ];
    let report = week(&problem, &format!("{ONE_CYCLE}days_off = ['12-01..02-28']"), &flags).json();
    let total = |name: &str| report["total"][name].as_f64().unwrap();
    let one_pass = report["cycles"][7]["due_m"].as_f64().unwrap();
    // March to November of 2027 have 197 weekdays.
    assert_eq!([total("due_m"), total("for_programmes_m")].map(|length| (length / one_pass).round()), [207.0, 10.0]);
    assert_eq!((report["cycles_planned"].as_u64(), report["days_off"].as_array().unwrap().len()), (Some(3), 90));
    assert!(total("driven_m") > total("due_m"));
    assert!((report["total"]["cost"]["total"].as_f64().unwrap() - total("driven_m") / 500.0).abs() < 0.01);
}

#[test]
fn the_fewest_trucks_do_all_the_work_and_one_fewer_does_not() {
    let problem = import("block-in-one-cell/map.osm", &[]).json();
    let sized = |timetable| {
        week(&problem, timetable, &[MONDAY, "--days=2", "--json", "--fewest-trucks", "--cost-per-truck-day=100"])
    };
    let report = sized("timetable = ['06:00-06:25']").json();
    let fewest = report["fewest_trucks"].as_u64().unwrap();
    let fleets = report["fleets"].as_array().unwrap().iter();
    let rows = fleets.map(|fleet| {
        (fleet["trucks"].as_u64().unwrap(), fleet["short_m"] == 0.0, fleet["cost"]["total"].as_f64().unwrap())
    });
    let row = |trucks: u64, does_all| (trucks, does_all, 200.0 * trucks as f64);
    assert_eq!(rows.collect_vec(), [row(fewest - 1, false), row(fewest, true), row(fewest + 1, true)]);
    assert!(report["fleets"][0]["water_l"].as_f64() < report["fleets"][1]["water_l"].as_f64());
    assert_says(&sized("timetable = ['06:00']"), &["give the cycles ends"]);
}

#[test]
fn a_stored_problem_with_a_calendar_opens_whole() {
    let problem: Value =
        serde_json::from_str(&std::fs::read_to_string(fixture("problem-v1-calendar.json")).unwrap()).unwrap();
    let settings = format!("{THREE_CYCLES}holidays = ['2027-04-06']");
    let report =
        week(&problem, &settings, &["--from=2027-04-05", "--days=3", "--json", "--programme=warning=2027-04-07"])
            .json();
    let days = report["cycles"].as_array().unwrap().chunks(3);
    let streets =
        days.map(|day| (day.iter().map(|cycle| cycle["due_m"].as_f64().unwrap()).sum::<f64>() / 900.0).round());
    // Birch Street is due in every cycle, and on the holiday once. Ash Street has its Monday, and the programme's two passes.
    assert_eq!(streets.collect_vec(), [4.0, 1.0, 5.0]);
}

#[tokio::test]
async fn appointments_are_made_listed_changed_and_cancelled_through_a_crash() {
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(4), "time_zone = 'Asia/Shanghai'");
    let (mut worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    let run = |line: &str| {
        let ran = site.run(&line.split(' ').collect_vec());
        assert_eq!(ran.code, 0, "{line}: {}", ran.err);
        ran.out
    };
    let day = |days: i32| jiff::Timestamp::now().in_tz("Asia/Shanghai").unwrap().date() + jiff::Span::new().days(days);
    let (soon, later) = (day(3), day(4));
    assert!(run(&format!("alert --id=a --link=e2_3 --not-before={soon}T09:00")).starts_with("Alert a: scheduled"));
    let closed = run(&format!("command close e1_1 --id=c --start={soon}T06:00 --until=14:00"));
    assert!(
        closed.contains(&format!("{soon} 06:00 CST until")) && closed.contains(&format!("{soon} 14:00 CST")),
        "{closed}"
    );
    run(&format!("command hold frost --id=h --start={soon} --for=1h"));
    assert_says(&site.run(&["command", "programme", "smog"]), &["there is no programme \"smog\""]);

    worker.process.kill();
    let _worker = site.start().await;
    let mut outcomes = fleet.inbox::<v1::AlertOutcome>("outcome.a").await;
    run(&format!("command change a --not-before={later}T10:00"));
    assert_eq!(outcomes.find(|outcome| outcome.revision == 2).await.status(), v1::StreetStatus::Scheduled);
    run("command cancel h");
    let calendar: Value = serde_json::from_str(&run("calendar --json")).unwrap();
    assert_eq!(each(&calendar, "appointments", &["id", "kind"]), "c:closure a:alert");
    let on = |date: jiff::civil::Date| {
        calendar["days"].as_array().unwrap().iter().find(|day| day["date"] == date.to_string()).unwrap()
    };
    assert_eq!([&on(soon)["appointments"], &on(later)["appointments"]], [&json!(["c"]), &json!(["a"])]);
    assert!(run("calendar").contains(&format!("{later} 10:00")));
    assert!(!fleet.planned().await.streets.contains(['c', 'u']));
}

#[tokio::test]
async fn the_sender_of_an_alert_over_http_learns_what_became_of_it() {
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &grid(4), "");
    let (worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    fleet.planned().await;
    let fleets: Vec<String> = serde_json::from_str(&worker.request("/api/fleets", &[], None).await.1).unwrap();
    let path = format!("/api/fleets/{}", fleets[0]);
    let json_type = [("Content-Type", "application/json")];
    let post =
        async |alert: Value| worker.request(&format!("{path}/alert"), &json_type, Some(&alert.to_string())).await;

    let (code, reason) = post(json!({"id": "nowhere", "streets": [{"name": "Nosuch Street"}]})).await;
    assert!(code == 422 && reason.contains("no street is called"), "{code} {reason}");
    let tomorrow = jiff::Timestamp::now() + jiff::SignedDuration::from_hours(27);
    let (code, answer) = post(json!({"id": "明天/1", "link_ids": ["e2_3"], "time": tomorrow})).await;
    let answer: Value = serde_json::from_str(&answer).unwrap();
    assert_eq!(
        (code, &answer["id"], &answer["outcome"]["status"]),
        (200, &json!("明天/1"), &json!("STREET_STATUS_SCHEDULED"))
    );
    let (code, outcome) = worker.request(answer["outcome_url"].as_str().unwrap(), &[], None).await;
    assert_eq!((code, serde_json::from_str::<Value>(&outcome).unwrap()), (200, answer["outcome"].clone()));
    assert_eq!(worker.request(&format!("{path}/alerts/unknown"), &[], None).await.0, 404);
}
