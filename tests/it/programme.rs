//! A week's programme, from the list to the plans of its cycles.

use itertools::Itertools;
use serde_json::Value;

use crate::support::*;

const THREE_CYCLES: &str = "--timetable=06:00-09:00,11:00-14:00,17:00-20:00";

fn problem() -> String {
    fixture("problem-v1-programme.json")
}

#[test]
fn solve_plans_a_named_day_and_cycle_and_check_agrees() {
    let (site, problem) = (scratch(), problem());
    let passes_over = |link: &str, day: &str| {
        let in_cycle = |cycle| {
            let occasion = [THREE_CYCLES, "--day", day, "--cycle", cycle];
            let plan = run(&[&["solve", &problem, "--iterations=500"], &occasion[..]].concat()).json();
            let checked =
                run(&[&["check", &problem, &site.write("plan.json", plan.to_string())], &occasion[..]].concat());
            assert_eq!(checked.code, 0, "{}", checked.out);
            let steps = plan["routes"].as_array().unwrap().iter().flat_map(|route| route["steps"].as_array().unwrap());
            steps.filter(|step| step["spray"] == true && step["link"] == link).count()
        };
        ["1", "11:00", "3"].map(in_cycle)
    };
    assert_eq!(passes_over("4-0", "2027-03-01"), [1, 1, 1]);
    // The first Wednesday of the month, on both sides, and then the second.
    assert_eq!(["2027-03-03", "2027-03-10"].map(|day| passes_over("3-0", day).iter().sum::<usize>()), [2, 0]);
    let fourth = run(&["solve", &problem, THREE_CYCLES, "--day=mon", "--cycle=4"]);
    assert_says(&fourth, &["that day's cycles are 1 (06:00-09:00), 2 (11:00-14:00), 3 (17:00-20:00)"]);
}

#[test]
fn the_week_has_each_cycles_figures_and_says_what_the_fleet_cannot_do() {
    let week = |timetable: &str, flags: &[&str]| {
        run(&[&["week", &problem(), timetable, "--from=2027-03-01", "--deadline=50ms"], flags].concat())
    };
    let report = week(THREE_CYCLES, &["--json"]).json();
    let cycles = report["cycles"].as_array().unwrap();
    let figure = |cycle: &Value, name: &str| cycle[name].as_f64().unwrap();
    let by_day =
        cycles.chunks(3).map(|day| (day.iter().map(|cycle| figure(cycle, "due_m")).sum::<f64>() / 100.0).round());
    // Main roads are 1.2 km and Church Lane 0.2; Mühlenweg's 0.4 are due twice, and 玉林西路's on both sides.
    assert_eq!(by_day.collect_vec(), [38.0, 46.0, 46.0, 38.0, 38.0, 46.0, 38.0]);
    for cycle in cycles {
        assert!((figure(cycle, "water_l") - figure(cycle, "due_m") / 2.0).abs() <= 1.0 && cycle["feasible"] == true);
        assert!(figure(cycle, "truck_hours") >= figure(cycle, "due_m") / 10_000.0 - 0.01, "{cycle}");
    }
    assert_eq!(each(&report, "without_a_cycle", &["date"]), "");

    let short = week("--timetable=07:00-07:06", &["--days=1"]).out;
    assert!(short.contains("NO: ") && short.contains("no_time") && short.contains("can do 0 of 1 cycles"), "{short}");
    assert!(short.contains("Warning: on Mon 2027-03-01, 2.4 km of passes have no cycle"), "{short}");
}

#[tokio::test]
async fn a_street_is_alerted_and_closed_by_its_name() {
    let broker = Broker::start().await;
    let site = Site::new(&broker.url(), &import_village(&[]).json(), "");
    let (_worker, fleet) = (site.start().await, Fleet::connect(&broker.url()).await);
    let mut outcomes = fleet.inbox::<v1::AlertOutcome>("outcome.a").await;
    fleet.planned().await;
    let alerted = site.run(&["alert", "--id=a", "--street=HIGH ST", "--from=West Rd", "--to=Church Lane"]);
    assert!(alerted.out.contains(r#"Note: "HIGH ST" is taken for "High Street""#), "{}{}", alerted.out, alerted.err);
    assert_eq!(outcomes.next().await.streets.iter().map(|street| &street.link).collect_vec(), ["1-0"]);
    assert_says(&site.run(&["alert", "--street=Hihg Street"]), &[r#"did you mean "High Street"?"#]);

    assert!(site.run(&["command", "close", "--street=East Rd"]).out.starts_with("Done: closed 400 m of East Rd"));
    let closed = async || fleet.planned().await.streets.matches('c').count();
    assert_eq!(closed().await, 2);
    let block = r#"{"open_street": {"name": "east road", "from_street": "High St", "to_street": "Mühlenweg"}}"#;
    assert!(fleet.ask::<v1::CommandReply>("command", block).await.accepted);
    assert_eq!(closed().await, 1);
}
