//! `dynamix solve` and `dynamix check`.

use std::io::Read;
use std::process::Stdio;

use dynamix::{Options, Problem};

use crate::support::*;

#[test]
fn each_awkward_little_problem_gets_its_optimum() {
    let expected = std::fs::read_to_string(fixture("cases/expected.csv")).unwrap();
    let rows: Vec<Vec<&str>> = expected.lines().skip(1).map(|row| row.split(',').collect()).collect();
    assert_eq!(rows.len() + 1, std::fs::read_dir(fixture("cases")).unwrap().count());
    for (row, seed) in rows.iter().flat_map(|row| (1..=5).map(move |seed| (row, seed))) {
        let problem = Problem::read(fixture(&format!("cases/{}.json", row[0]))).unwrap();
        let plan = dynamix::solve(&problem, &Options::iterations(500).seed(seed)).unwrap();
        assert_eq!(
            [format!("{:.1}", plan.objective), plan.unserved.len().to_string(), plan.balanced.to_string()],
            row[1..],
            "{}",
            row[0]
        );
    }
}

#[test]
fn a_seed_with_iterations_gives_the_same_plan_every_time() {
    // The second is large enough for the threads to split it between them.
    for (size, tank, search) in [(6, 1500, "tuned"), (14, 1500, "tuned"), (5, 1500, "paper")] {
        let mut problem = grid(size);
        (problem["trucks"], problem["rules"]["tank_l"]) = (serde_json::json!([]), tank.into());
        let site = Site::new("", &problem, "");
        let file = site.write("problem.json", problem.to_string());
        let plan = |seed| {
            run(&["solve", &file, "--iterations", "2000", "--threads", "2", "--search", search, "--seed", seed]).json()
        };
        assert_eq!(plan("7"), plan("7"));
        assert_ne!(plan("7"), plan("8"));
    }
}

#[test]
fn a_deadline_too_short_for_anything_still_gives_a_valid_plan_and_says_so() {
    let site = Site::new("", &grid(8), "");
    let file = site.write("problem.json", grid(8).to_string());
    let solved = run(&["solve", &file, "--deadline", "0s"]);
    assert!(
        solved.err.contains("too short even for a first plan") && solved.json()["unserved"] == serde_json::json!([])
    );
    assert_eq!(run(&["check", &file, &site.write("plan.json", &solved.out)]).code, 0);

    let tampered =
        run(&["check", &file, &site.write("plan.json", solved.out.replacen("\"spray\":true", "\"spray\":false", 1))]);
    assert!(tampered.code == 1 && tampered.out.contains("neither sprayed nor listed"), "{}", tampered.out);
}

#[tokio::test]
async fn ctrl_c_prints_the_best_plan_so_far() {
    let site = Site::new("", &grid(3), "");
    // The process reads its problem only once it is watching for the signal.
    let mut command = dynamix();
    command
        .args(["solve", "/dev/stdin", "--iterations", "99999999999"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null());
    let mut solver = Process(command.spawn().unwrap());
    let padded = grid(5).to_string() + &" ".repeat(1 << 20);
    std::io::Write::write_all(&mut solver.0.stdin.take().unwrap(), padded.as_bytes()).unwrap();
    solver.signal(rustix::process::Signal::INT);
    let mut plan = String::new();
    solver.0.stdout.take().unwrap().read_to_string(&mut plan).unwrap();
    assert_eq!(solver.exit_code().await, Some(0));
    assert_eq!(run(&["check", &site.write("problem.json", padded), &site.write("plan.json", plan)]).code, 0);
}

#[test]
fn a_problem_past_the_largest_size_is_refused() {
    let mut problem = grid(3);
    problem["depots"] = (0..101).map(|id| serde_json::json!({"id": id.to_string(), "node": "0_0"})).collect();
    problem["trucks"] = serde_json::json!([]);
    let error = dynamix::solve(&Problem::parse(&problem.to_string()).unwrap(), &Options::iterations(1)).unwrap_err();
    assert!(error.to_string().starts_with("the problem has 101 depots, and the planner takes at most 100"));
}

#[test]
fn the_librarys_planner_takes_changes_and_a_refused_one_changes_nothing() {
    use dynamix::{Change, Planner};
    let ring = ["A", "B", "C", "D", "A"];
    let streets = ring.windows(2).fold(Problem::builder(), |builder, ends| {
        let id = ends.concat();
        builder.street(&id, ends[0], ends[1], 500.0).spray(&id)
    });
    let problem = streets.depot("yard", "A").truck("t1", "yard", 600.0).truck("t2", "yard", 600.0);
    let unknown = problem.clone().spray("XY").build().unwrap_err().to_string();
    assert!(unknown.contains("XY"), "{unknown}");
    let mut planner = Planner::new(problem.build().unwrap(), Options::iterations(2000));
    let first = planner.plan().unwrap();

    for (change, word) in [
        (Change::Closed { link: "XY" }, "XY"),
        (Change::TruckOut { truck: "t9" }, "t9"),
        (Change::Severity { link: "AB", severity: -1.0 }, "from 0"),
        (Change::TruckBack { truck: "t1" }, "not out"),
        (Change::TruckMoved { truck: "t1", link: "AB", forward: true, water_l: f64::NAN }, "600"),
        (Change::TimePassed(std::time::Duration::MAX), "a year"),
    ] {
        let error = planner.apply(change).unwrap_err().to_string();
        assert!(error.contains(word), "{error}");
    }
    assert_eq!(planner.plan().unwrap().routes, first.routes);

    planner.apply(Change::Closed { link: "BC" }).unwrap();
    let plan = planner.plan().unwrap();
    assert_eq!((plan.sprayed_m, plan.unserved[0].reason.as_str()), (1500.0, "closed"));
    assert_eq!(dynamix::check(planner.problem(), &plan.to_json()).unwrap(), [""; 0]);
    planner.apply(Change::Opened { link: "BC" }).unwrap();
    planner.apply(Change::TruckOut { truck: "t2" }).unwrap();
    let plan = planner.plan().unwrap();
    assert_eq!((plan.sprayed_m, plan.unserved[0].reason.as_str()), (1000.0, "no_water"));
    let left = plan.unserved[0].link.clone();
    planner.apply(Change::Severity { link: &left, severity: 2.0 }).unwrap();
    assert!(planner.plan().unwrap().unserved.iter().all(|street| street.link != left));
    planner.apply(Change::TruckBack { truck: "t2" }).unwrap();
    assert_eq!(planner.plan().unwrap().sprayed_m, 2000.0);
}
