//! The resident planner, and re-plans that look at a part of the fleet.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use itertools::Itertools;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::large::{grid, make_due, settings};
use super::*;
use crate::network::routing::{Drive, Ports};
use crate::network::{ArcId, LinkId, NodeId};
use crate::planner::search::Rng;
use crate::units::Kmh;

fn quick(iterations: u64) -> Settings {
    Settings { limits: Limits { may_stop_early: true, ..Limits::iterations(iterations) }, ..settings(0, 1) }
}

/// All streets are due, and the trucks have a plan that uses 85% of their water.
fn under_way(side: usize, trucks: usize, rng: &mut Rng) -> Problem {
    let mut problem = grid(side, side, rng);
    let links = LinkId::all(problem.network.links().len());
    make_due(&mut problem, links);
    let water: Litres = problem.demands.iter().map(|demand| problem.water_for(demand)).sum();
    let tank = water / (trucks as f64 * 0.85);
    problem.rules = Rules { tank, max_imbalance: None, fleet: FleetSize::All, ..Rules::for_drivers() };
    problem.trucks = (0..trucks).map(|number| Truck::parked(format!("t{number}"), DepotId(0))).collect();
    let plan = solve(&problem, &problem.router(), &settings(3000, 1), &Unhurried).unwrap().plan;
    problem.put_in_force(&plan);
    problem.trucks.iter_mut().for_each(|truck| truck.worked = Seconds(1.0));
    problem
}

fn rerouted(problem: &Problem, solved: &Solved) -> usize {
    solved.plan.routes.iter().zip(problem.sequences_in_force()).filter(|(route, old)| route.sequence() != *old).count()
}

fn alert(problem: &mut Problem, link: LinkId, within: f64) {
    problem.demands.retain(|demand| demand.link != link);
    problem.demands.push(Demand { latest: Some(Seconds(within)), ..Demand::routine(link, Direction::Either) });
}

/// Changes `problem` by hand, and returns the same as changes for a resident planner.
fn change_at_random(problem: &mut Problem, resident: &Planner, rng: &mut Rng) -> Vec<Change> {
    let network = problem.network.clone();
    let link = LinkId::new(rng.random_range(0..network.links().len()));
    let junction = NodeId::new(rng.random_range(0..network.nodes().len()));
    let truck = rng.random_range(0..problem.trucks.len());
    let is_mixed = !problem.rules.bans.is_empty();
    match rng.random_range(0..if is_mixed { 11 } else { 10 }) {
        10 => {
            let periods = problem.rules.bans.iter_mut().flat_map(|ban| &mut ban.periods);
            let later = Seconds(rng.random_range(-3600.0..3600.0));
            periods.for_each(|period| *period = period.start + later..period.end + later);
            vec![Change::Rules(problem.rules.clone())]
        }
        0..3 => {
            alert(problem, link, rng.random_range(0.0..900.0));
            if is_mixed {
                problem.demands.last_mut().unwrap().count = rng.random_range(1..=2);
            }
            vec![Change::NotDue(link, Direction::Either), Change::Due(problem.demands.last().unwrap().clone())]
        }
        3 => {
            problem.demands.retain(|demand| demand.link != link);
            vec![Change::NotDue(link, Direction::Either)]
        }
        4 | 5 if !problem.trucks[truck].current.is_empty() => {
            let truck = &mut problem.trucks[truck];
            let sprayed = truck.current.remove(0);
            truck.current_refills.retain_mut(|refill| {
                refill.after_steps.checked_sub(1).map(|steps| refill.after_steps = steps).is_some()
            });
            truck.start = Some(network.after(sprayed));
            problem.demands.retain(|demand| demand.link != sprayed.link());
            vec![Change::Truck(truck.clone()), Change::NotDue(sprayed.link(), Direction::Either)]
        }
        6 => {
            problem.closed.truncate(rng.random_range(0..4));
            problem.closed.extend(rng.random_bool(0.8).then_some(link));
            vec![Change::Closed(problem.closed.clone(), resident.router().with_closed(&problem.closed))]
        }
        7 => {
            problem.times.set_driving(link, Some(Kmh(rng.random_range(5.0..50.0))));
            if rng.random() {
                let mut forewarned = resident.clone();
                forewarned.apply([Change::TimesToCome(problem.times.clone())]);
                forewarned.measure_ahead();
            }
            vec![Change::TravelTimes(problem.times.clone())]
        }
        8 => {
            problem.water_points.truncate(rng.random_range(0..3));
            problem.water_points.push(WaterPoint::at(junction, "w".into(), Seconds(300.0)));
            let known = problem.water_points.len();
            for truck in &mut problem.trucks {
                truck.current_refills.retain(|refill| refill.water_point.index() < known);
            }
            vec![Change::WaterPoints(problem.water_points.clone()), Change::Trucks(problem.trucks.clone())]
        }
        _ => {
            problem.trucks[truck].water = Some(problem.rules.tank * rng.random_range(0.1..1.0));
            vec![Change::Truck(problem.trucks[truck].clone())]
        }
    }
}

/// The drives between all streets, for each access. A plan for so small a town reads a table, and never the labels.
fn drives_by_labels(planner: &Planner) -> Vec<Drive> {
    let problem = planner.problem();
    let roads = planner.roads();
    let mut ports = Ports::new(&roads.router, problem.rules.switch, []);
    let arcs = ArcId::all(problem.network.arc_bound()).filter(|&arc| problem.network.is_legal(arc));
    let streets: Vec<_> = arcs.filter_map(|arc| ports.spraying(arc)).collect();
    let mut drives = Vec::new();
    for access in problem.accesses() {
        let matrix = ports.measure(&[roads.layer(&access)], 0);
        for (&(_, origin), &(goal, _)) in itertools::iproduct!(&streets, &streets) {
            drives.push(matrix.drives::<true>([origin; 2], [goal; 2])[0][0]);
        }
    }
    drives
}

/// The blocks have whole metres, so many paths tie, and a stale drive would soon show in a route.
#[test]
fn after_each_of_thousands_of_changes_the_resident_planner_has_the_problem_and_the_plan_of_one_built_from_nothing() {
    let mut compared = 0;
    for seed in 0..15 {
        let rng = &mut Rng::seed_from_u64(seed);
        let mut problem = under_way(5, 3, rng);
        if seed >= 10 {
            super::mixed_fleets::mix(&mut problem, rng);
        }
        problem.rules.switch = Metres([0.0, 80.0][seed as usize % 2]);
        let mut resident = Planner::new(problem.clone());
        let threads = search_threads(1.try_into().unwrap()).unwrap();
        for step in 0..220 {
            resident.apply(change_at_random(&mut problem, &resident, rng));
            if step % 3 == 0 {
                resident.prepare();
                resident.measure_ahead();
            }
            let from_nothing = Planner::new(problem.clone());
            let state = |planner: &Planner| {
                let Problem { demands, trucks, water_points, closed, times, .. } = &**planner.problem();
                format!("{demands:?} {trucks:?} {water_points:?} {closed:?} {times:?}")
            };
            assert_eq!(state(&resident), state(&from_nothing), "{seed}, {step}");
            if step % 2 == 0 {
                assert!(drives_by_labels(&resident) == drives_by_labels(&from_nothing), "{seed}, {step}");
            }

            let plan = |planner: &Planner| {
                threads.install(|| planner.plan(&quick(32), &Unhurried)).map(|answer| answer.solved)
            };
            match (plan(&resident), plan(&from_nothing)) {
                (Ok(kept), Ok(fresh)) => {
                    assert_eq!((&kept.plan, kept.audit.figures), (&fresh.plan, fresh.audit.figures), "{seed}, {step}");
                    let whole_check = check(resident.problem(), &kept.plan);
                    assert_eq!((whole_check.figures, whole_check.faults), (kept.audit.figures, Vec::new()));
                    problem.put_in_force(&kept.plan);
                    resident.apply([Change::Trucks(problem.trucks.clone())]);
                    compared += 1;
                }
                (Err(PlanError::Stranded { .. }), Err(PlanError::Stranded { .. })) => {}
                (kept, fresh) => panic!("seed {seed}, step {step}: {:?} and {:?}", kept.err(), fresh.err()),
            }
        }
    }
    assert!(compared >= 2500, "{compared}");
}

/// Its time passes a little each time that it is asked.
struct Ticking(AtomicU64);

impl Supervisor for Ticking {
    fn elapsed(&self) -> Duration {
        Duration::from_micros(100 * self.0.fetch_add(1, Relaxed))
    }
}

#[test]
fn a_re_plan_that_the_clock_broke_off_is_made_again_exactly_from_its_problem_and_its_iterations() {
    let rng = &mut Rng::seed_from_u64(1);
    let mut problem = under_way(24, 12, rng);
    for _ in 0..25 {
        alert(&mut problem, LinkId(rng.random_range(500..700)), 300.0);
    }
    let resident = Planner::new(problem);
    let problem = resident.problem();
    let counts = [0, 14, 20, 31, 47, 90].map(|deadline| {
        let limits = Limits { may_stop_early: true, ..Limits::within(Duration::from_millis(deadline)) };
        let live = resident.plan(&Settings { limits, ..quick(0) }, &Ticking(0.into())).unwrap().solved;
        let again = solve(problem, &problem.router(), &quick(live.iterations), &Unhurried).unwrap();
        assert_eq!((again.iterations, again.plan), (live.iterations, live.plan), "{deadline} ms");
        live.iterations
    });
    assert!(counts[0] == 0 && counts.iter().unique().count() >= 4, "{counts:?}");
}

#[test]
fn with_nothing_to_do_there_is_no_search_and_no_new_route() {
    let problem = under_way(12, 4, &mut Rng::seed_from_u64(1));
    let solved = solve(&problem, &problem.router(), &quick(10_000), &Unhurried).unwrap();
    assert_eq!((solved.iterations, rerouted(&problem, &solved)), (0, 0));
}

#[test]
fn with_no_time_to_search_an_alert_in_a_large_fleet_is_still_brought_forward() {
    let rng = &mut Rng::seed_from_u64(2);
    let mut problem = under_way(30, 20, rng);
    let last_streets = problem.trucks.iter().filter_map(|truck| truck.current.last().copied()).collect_vec();
    last_streets.iter().for_each(|arc| alert(&mut problem, arc.link(), 1200.0));
    let solved = solve(&problem, &problem.router(), &quick(0), &Unhurried).unwrap();
    // What is left is less than a new route would cost.
    assert!(solved.audit.figures.lateness_penalty < problem.rules.reroute * rerouted(&problem, &solved) as f64 / 4.0);
    assert_eq!((solved.iterations, solved.audit.unserved), (0, 0));
}

#[test]
fn the_streets_of_a_truck_that_drops_out_go_to_as_many_others_as_it_takes() {
    let rng = &mut Rng::seed_from_u64(3);
    let mut problem = under_way(30, 20, rng);
    let busiest = problem.trucks.iter().position_max_by_key(|truck| truck.current.len()).unwrap();
    problem.trucks.remove(busiest);
    let solved = solve(&problem, &problem.router(), &quick(20_000), &Unhurried).unwrap();
    assert_eq!(solved.audit.unserved, 0);
    assert!(rerouted(&problem, &solved) < problem.trucks.len() * 2 / 3);
}

#[test]
fn a_late_street_that_was_reviewed_starts_no_search() {
    let rng = &mut Rng::seed_from_u64(4);
    let mut problem = under_way(8, 2, rng);
    let street = problem.trucks.choose(rng).unwrap().current.last().unwrap().link();
    alert(&mut problem, street, 0.0);
    let rerouted =
        |problem: &Problem| rerouted(problem, &solve(problem, &problem.router(), &quick(2000), &Unhurried).unwrap());
    assert!(rerouted(&problem) > 0);
    problem.demands.last_mut().unwrap().is_reviewed = true;
    assert_eq!(rerouted(&problem), 0);
}

#[test]
fn a_street_with_a_lateness_weight_of_its_own_goes_first() {
    for (pressing, expected) in [(0, "AB"), (1, "AC")] {
        let mut case = Case::new("A-B:1000 A-C:1000", "A", "AB<0 AC<0");
        case.problem.demands[pressing].lateness_weight = Some(1000.0);
        case.truck(0);
        let solved = case.solve();
        assert!(case.sprayed(&solved)[0].starts_with(expected));
        assert_eq!(solved.audit.figures.lateness_penalty.0.round(), 5.0 * 8.0 * 8.0);
    }
}

#[test]
fn an_alert_is_put_to_a_few_trucks_and_so_is_a_closure() {
    let fleet = under_way(30, 12, &mut Rng::seed_from_u64(5));
    let busiest = fleet.trucks.iter().max_by_key(|truck| truck.current.len()).unwrap();
    let street = busiest.current.last().unwrap().link();

    let mut with_an_alert = fleet.clone();
    alert(&mut with_an_alert, street, 300.0);
    let (trucks, streets) = replan::first_subproblem(&with_an_alert);
    assert!(trucks > 0 && trucks <= fleet.trucks.len() * 2 / 3, "{trucks}");
    assert!(streets < fleet.demands.len() * 2 / 3, "{streets}");

    let (trucks, _) = replan::first_subproblem(&Problem { closed: vec![street], ..fleet.clone() });
    assert!(trucks > 0 && trucks < fleet.trucks.len() / 2, "{trucks}");
}

#[test]
fn a_quick_re_plan_with_a_closure_serves_everything_at_about_the_cost_of_a_full_search() {
    for seed in 0..4 {
        let rng = &mut Rng::seed_from_u64(seed);
        let mut problem = under_way(16, 4, rng);
        problem.closed = vec![problem.demands[107].link];
        alert(&mut problem, LinkId(rng.random_range(200..400)), 1800.0);
        let router = problem.router();
        let quick = solve(&problem, &router, &quick(6000), &Unhurried).unwrap();
        let full = solve(&problem, &router, &settings(12_000, 1), &Unhurried).unwrap();
        assert_eq!(quick.plan.unserved.iter().map(|entry| &entry.reason).collect_vec(), [&Reason::Closed]);
        assert!(quick.audit.figures.objective < full.audit.figures.objective * 1.1, "seed {seed}");
    }
}

#[test]
fn old_routes_are_not_kept_for_their_balance_if_they_leave_an_alert_late() {
    let mut case = Case::new("A-B:100 A-C:3000 C-D:100 A-E:3100", "A", "AB<60 AC CD AE");
    case.problem.rules.lateness_weight = 100.0;
    case.problem.rules.max_imbalance = Some(Seconds(100.0));
    case.problem.rules.reroute = Metres(750.0);
    let [ac, cd, ab, ae] = ["AC", "CD", "AB", "AE"].map(|street| case.map.arc(street));
    case.truck(0).current = vec![ac, cd, ab];
    case.truck(0).current = vec![ae];
    let solved = solve(&case.problem, &case.problem.router(), &quick(4000), &Unhurried).unwrap();
    assert_eq!(solved.audit.figures.lateness_penalty, Metres::ZERO, "{:?}", case.sprayed(&solved));
}

/// The last street of each of the first trucks is alerted, and is far too late where it is.
fn with_late_streets(mut problem: Problem, trucks: usize) -> Problem {
    let last_streets = problem.trucks.iter().filter_map(|truck| truck.current.last().copied()).collect_vec();
    last_streets.iter().take(trucks).for_each(|arc| alert(&mut problem, arc.link(), 0.0));
    problem
}

#[test]
fn trucks_that_are_behind_with_earlier_alerts_answer_a_new_one_after_a_brief_search() {
    let awaited = Settings { limits: Limits { is_awaited: true, ..quick(20_000).limits }, ..quick(0) };
    let mut problem = with_late_streets(under_way(16, 4, &mut Rng::seed_from_u64(6)), 4);
    let router = problem.router();
    let with_no_arrears = solve(&problem, &router, &awaited, &Unhurried).unwrap();
    assert!(with_no_arrears.iterations > 1000 && with_no_arrears.broken_off.is_empty());

    let earlier_alerts = problem.demands.iter_mut().rev().take(3);
    earlier_alerts.for_each(|demand| demand.is_reviewed = true);
    let brief = solve(&problem, &router, &awaited, &Unhurried).unwrap();
    assert!((1..=400).contains(&brief.iterations), "{}", brief.iterations);
    assert_eq!(solve(&problem, &router, &quick(brief.iterations), &Unhurried).unwrap().plan, brief.plan);
    assert!(solve(&problem, &router, &quick(20_000), &Unhurried).unwrap().iterations > 1000);
}

#[test]
fn the_late_trucks_that_a_re_plan_has_no_room_for_are_named() {
    let problem = with_late_streets(under_way(72, 30, &mut Rng::seed_from_u64(7)), 30);
    let solved = solve(&problem, &problem.router(), &quick(0), &Unhurried).unwrap();
    let in_force = problem.sequences_in_force();
    let is_unchanged = |&truck: &usize| solved.plan.routes[truck].sequence() == in_force[truck];
    assert!(!solved.not_searched.is_empty() && solved.not_searched.iter().all(is_unchanged));
}

#[test]
fn streets_that_an_alert_pushes_out_of_the_only_truck_that_can_serve_it_go_to_the_others() {
    let rng = &mut Rng::seed_from_u64(8);
    let mut problem = under_way(24, 2, rng);
    let fullest = problem.trucks.iter().position_max_by_key(|truck| truck.current.len()).unwrap();
    let water_of = |truck: &Truck| -> Litres {
        let is_in_route = |demand: &&Demand| truck.current.iter().any(|arc| arc.link() == demand.link);
        problem.demands.iter().filter(is_in_route).map(|demand| problem.water_for(demand)).sum()
    };
    problem.trucks[fullest].water = Some(water_of(&problem.trucks[fullest]) + Litres(0.5));
    let of_the_other = problem.trucks[1 - fullest].current[0].link();
    problem.trucks[1 - fullest].current.remove(0);
    alert(&mut problem, of_the_other, 3600.0);
    problem.demands.last_mut().unwrap().trucks = Some([problem.trucks[fullest].id.clone()].into());

    let solved = solve(&problem, &problem.router(), &quick(4000), &Unhurried).unwrap();
    assert_eq!(solved.audit.unserved, 0);
}
