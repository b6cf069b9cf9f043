//! The trucks drive in a town that is slower than the dispatcher's problem file says.

use super::*;
use crate::fleet::{Cause, Command, Edits, Effect, Pace, Status};
use crate::formats::problem_file;
use crate::network::{NodeId, TravelTimes};
use crate::planner::{Demand, Problem};
use crate::units::Kmh;

fn as_it_really_is(file: &Problem) -> Problem {
    let mut real = Problem { times: TravelTimes::uniform(Kmh(8.0), Kmh(20.0)), ..file.clone() };
    real.times.u_turn = Seconds(45.0);
    NodeId::all(real.network.nodes().len()).step_by(4).for_each(|node| real.times.set_delay(node, Seconds(16.0)));
    real.water_points.iter_mut().for_each(|point| point.fill_time = point.fill_time * 1.5);
    real
}

fn dry_run_of(file: Problem, real: Problem, policy: Policy, quirks: Quirks) -> DryRun {
    let [real, file] = [real, file].map(|problem| Arc::new(District::new(problem).unwrap()));
    let mut dry_run = DryRun::with_files(real, file, policy, quirks, 1);
    dry_run.iterations = 500;
    dry_run
}

fn in_a_slow_town(policy: Policy) -> DryRun {
    let file = small_town(1).problem.clone();
    dry_run_of(file.clone(), as_it_really_is(&file), policy, Quirks::TIDY)
}

fn status(dry_run: &DryRun) -> Status {
    dry_run.dispatcher.status(dry_run.now)
}

/// How long a block of 160 m takes with the spray on, junction and all. In the slow town it is 76 s.
fn block(pace: Pace) -> f64 {
    (pace.spraying.time_for(Metres(160.0)) + pace.junction).0
}

#[test]
fn the_fleets_pace_is_known_within_minutes_and_nobody_is_rerouted_for_it() {
    let mut dry_run = in_a_slow_town(Policy::default());
    dry_run.run_for(Seconds(600.0)).unwrap();
    let early = status(&dry_run);
    assert!((block(early.pace) - 76.0).abs() < 5.0, "{:?}", early.pace);
    let foreseen = early.trucks.iter().filter_map(|truck| truck.finishes).reduce(Time::max).unwrap();
    dry_run.run_to_rest(HOUR * 6.0).unwrap();
    let passes = dry_run.simulation.truths().flat_map(|(_, truth)| &truth.passes);
    let home = passes.map(|pass| pass.left).reduce(Time::max).unwrap();
    assert!((home - foreseen).abs() < (home - early.time) * 0.08, "{:?}", (early.time, foreseen, home));
    assert!(dry_run.tally().is_clean() && dry_run.replans.len() == 1, "{:?}", dry_run.replans);
}

#[test]
fn promises_come_true_with_learning_and_not_without() {
    let [with, without] = [true, false].map(|learns| {
        let mut dry_run = in_a_slow_town(Policy { learns, ..Policy::default() });
        let mut rng = Rng::seed_from_u64(1);
        for number in 0..12 {
            dry_run.run_for(Seconds(2400.0)).unwrap();
            let alert = random_alert(number.to_string(), dry_run.dispatcher.district(), Datum::Wgs84, &mut rng);
            dry_run.raise(&alert.unwrap()).unwrap();
        }
        status(&dry_run)
    });
    assert!(with.promises.streets > 30 && with.promises.broken == 0.0, "{:?}", with.promises);
    let errors = [&with, &without].map(|status| status.promises.median_error.0);
    assert!(errors[0] < 30.0 && errors[1] > 60.0, "{errors:?}");
    assert_eq!((without.evidence, without.pace.spraying.0.round()), (None, 10.0));
}

#[test]
fn lunches_breakdowns_refills_and_bad_fixes_are_no_traffic() {
    let file = town_with_hydrants(10, 1);
    let faults =
        Quirks { wild_fixes: 0.03, junk_fixes: 0.01, outages: 1.0, detours: 1.0, shirking: 0.05, ..Quirks::TIDY };
    let quirks = Quirks { lunches: 1.0, breakdowns: 0.5, out_of_turn: 0.3, ..faults };
    let mut dry_run = dry_run_of(file.clone(), file, Policy::default(), quirks);
    dry_run.run_to_rest(HOUR * 8.0).unwrap();
    let Status { pace, evidence, .. } = status(&dry_run);
    assert!(evidence.unwrap().laps > 150 && dry_run.tally().refills > 1, "{evidence:?}");
    assert!((block(pace) - 57.6).abs() < 1.5 && (pace.driving.0 - 30.0).abs() < 3.0, "{pace:?}");
}

#[test]
fn the_time_of_a_refill_and_the_water_that_a_gauge_shows_are_learnt() {
    let file = town_with_hydrants(10, 1);
    let mut real = as_it_really_is(&file);
    real.rules.litres_per_m = 0.6;
    let [(learnt, few), (_, many)] = [true, false].map(|learns| {
        let policy = Policy { learns, ..Policy::default() };
        let quirks = Quirks { gauge: 1.0, ..Quirks::TIDY };
        let mut dry_run = dry_run_of(file.clone(), real.clone(), policy, quirks);
        for _ in 0..3 {
            dry_run.run_to_rest(HOUR * 8.0).unwrap();
            dry_run.order(&Command::StartCycle).unwrap();
        }
        let causes = dry_run.replans.iter().flat_map(|replan| &replan.causes);
        (status(&dry_run), causes.filter(|cause| matches!(cause, Cause::LowWater(_))).count())
    });
    assert!((learnt.pace.refill.unwrap() - Seconds(720.0)).abs() < Seconds(70.0), "{:?}", learnt.pace);
    assert!(learnt.trucks.iter().all(|truck| (truck.litres_per_m - 0.6).abs() < 0.015), "{:?}", learnt.trucks);
    assert!(few * 3 < many, "{few} and {many} plans for lack of water");
}

/// The fixture is the state of [`in_a_slow_town`] after 20 minutes.
#[test]
fn a_stored_pace_opens_and_is_in_the_next_plans_problem_file() {
    let stored = std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/snapshot-v2-learnt.bin")).unwrap();
    let DryRun { mut dispatcher, now, .. } = in_a_slow_town(Policy::default());
    let now = now + Seconds(1200.0);
    dispatcher.resume(Snapshot::decode(&stored).unwrap().state.into_owned(), &Edits::Lists, now);
    assert!((block(dispatcher.status(now).pace) - 76.0).abs() < 5.0);

    let mut planner = crate::planner::Planner::default();
    let changes = |effect| if let Effect::Tell(changes) = effect { changes } else { Vec::new() };
    planner.apply(dispatcher.take_effects(now).into_iter().flat_map(changes));
    let asked = planner.problem();
    let mut file = Vec::new();
    assert!(!asked.demands.is_empty() && !asked.trucks.is_empty());
    problem_file::write(asked, &mut file).unwrap();
    let replayed = problem_file::parse(str::from_utf8(&file).unwrap()).unwrap();
    let times = |problem: &Problem| {
        let network = &problem.network;
        let times = &problem.times;
        let of = |demand: &Demand| {
            let arc = demand.link.arc(true);
            [
                problem.time_to_spray(demand),
                times.along(network, demand.link, false),
                times.turn(network, Some(arc), arc.reversed()),
            ]
        };
        problem.demands.iter().map(of).collect::<Vec<_>>()
    };
    assert!(times(asked) == times(&replayed) && asked.times != dispatcher.district().problem.times);
}
