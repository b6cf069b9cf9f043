//! Trucks of several kinds, streets that need several passes, and bans by the hour.

use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;
use jiff::civil;
use rand::SeedableRng;

use super::large::{grid, make_due, settings};
use super::*;
use crate::network::{BanId, LinkId, NodeId};
use crate::planner::search::Rng;

const HOUR: f64 = 3600.0;
/// The street from A to C is a short cut, and the way by B is three times as long.
const TRIANGLE: &str = "A-C:200 A-B:300 B-C:300 C-D:100";

fn ban(hours: Range<f64>) -> Ban {
    let periods = vec![Seconds(hours.start * HOUR)..Seconds(hours.end * HOUR)];
    Ban { periods, ..Ban::daily(civil::Time::midnight(), civil::Time::midnight()) }
}

fn with_a_ban_on_the_short_cut(due: &str, hours: Range<f64>, shift_hours: Option<f64>) -> Case {
    let mut case = Case::new(TRIANGLE, "A", due);
    case.problem.network =
        case.map.network.with_edited_links(|link| link.bans.extend((link.id == "AC").then_some(BanId(0))));
    case.problem.rules.bans = vec![ban(hours)];
    case.truck(0).until = shift_hours.map(|hours| Seconds(hours * HOUR));
    case.problem.put_off_for_bans();
    case
}

fn with_the_short_cut_closed_to_large_trucks(due: &str) -> Case {
    let mut case = Case::new(TRIANGLE, "A", due);
    case.problem.network =
        case.map.network.with_edited_links(|link| link.closed_to.extend((link.id == "AC").then(|| "large".to_owned())));
    case.truck(0).kind = Some("large".into());
    case
}

fn reasons(solved: &Solved) -> Vec<Reason> {
    solved.plan.unserved.iter().map(|entry| entry.reason.clone()).collect()
}

/// Makes some links of a problem narrow or banned, some streets wide, and its trucks unlike each other.
pub(super) fn mix(problem: &mut Problem, rng: &mut Rng) {
    let kinds = ["large", "medium", "small"];
    let mut ban_for = |kinds: &[&str]| {
        let begins = rng.random_range(-0.5..2.0);
        Ban {
            kinds: kinds.iter().map(|&kind| kind.into()).collect(),
            ..ban(begins..begins + rng.random_range(0.1..1.5))
        }
    };
    problem.rules.bans = vec![ban_for(&[]), ban_for(&kinds[..1])];
    problem.network = problem.network.with_edited_links(|link| {
        let shut_out = if rng.random_bool(0.12) { rng.random_range(1..=2) } else { 0 };
        link.closed_to = kinds[..shut_out].iter().map(|&kind| kind.into()).collect();
        link.bans = BanId::all(2).filter(|_| rng.random_bool(0.05)).collect();
    });
    for demand in &mut problem.demands {
        demand.count = *[1, 1, 1, 1, 2, 3].choose(rng).unwrap();
        demand.width = rng.random_bool(0.15).then_some(Metres(6.0));
    }
    for (truck, kind) in problem.trucks.iter_mut().zip(kinds.into_iter().cycle()) {
        truck.kind = Some(kind.into());
        truck.spray_width = Some(Metres(if kind == "small" { 4.0 } else { 7.0 }));
        truck.until = rng.random_bool(0.7).then(|| Seconds(rng.random_range(1.0..4.0) * HOUR));
    }
}

#[test]
fn a_large_truck_drives_round_a_narrow_street_and_a_small_one_sprays_it() {
    let mut case = with_the_short_cut_closed_to_large_trucks("AC CD");
    let alone = case.solve();
    assert_eq!((alone.audit.figures.distance, reasons(&alone)), (Metres(1400.0), vec![Reason::NoTruck]));
    case.truck(0).kind = Some("small".into());
    let together = case.solve();
    assert_eq!((together.audit.figures.distance, together.audit.unserved), (Metres(600.0), 0));
    assert!(together.plan.routes[0].steps.is_empty());
}

#[test]
fn a_wide_street_gets_each_of_its_passes_and_two_trucks_may_share_them() {
    let mut case = Case::new("A-B:400", "A", "AB");
    case.problem.demands[0].count = 3;
    case.truck(0).water = Some(Litres(400.0));
    let short_of_water = case.solve();
    assert_eq!(
        (short_of_water.audit.unserved_length, reasons(&short_of_water)),
        (Metres(400.0), vec![Reason::NoWater])
    );
    case.truck(0).water = Some(Litres(200.0));
    let passes = case.sprayed(&case.solve()).iter().map(|route| route.split(' ').count()).collect_vec();
    assert_eq!((passes, case.solve().audit.unserved), (vec![2, 1], 0));
}

#[test]
fn a_truck_drives_through_a_street_only_if_its_ban_lies_outside_its_shift() {
    let distance = |hours, shift| with_a_ban_on_the_short_cut("CD", hours, shift).solve().audit.figures.distance.0;
    assert_eq!(distance(9.0..12.0, Some(8.0)), 600.0);
    assert_eq!(distance(-3.0..-1.0, None), 600.0);
    assert_eq!(distance(7.0..12.0, Some(8.0)), 1400.0);
    assert_eq!(distance(9.0..12.0, None), 1400.0);
}

#[test]
fn a_street_is_sprayed_well_before_its_ban_or_after_it_or_else_is_named() {
    let sprayed_at = |hours, shift| {
        let solved = with_a_ban_on_the_short_cut("AC", hours, shift).solve();
        let passage = solved.audit.timetables[0].passages.iter().find(|passage| passage.serves.is_some());
        passage.map(|passage| passage.start.0 / HOUR).ok_or(reasons(&solved))
    };
    assert!(sprayed_at(2.0..12.0, Some(8.0)).unwrap() < 0.1);
    assert_eq!(sprayed_at(0.2..3.0, Some(8.0)), Ok(3.0));
    assert_eq!(sprayed_at(0.2..12.0, Some(8.0)), Err(vec![Reason::Banned]));
    assert_eq!(sprayed_at(-1.0..3.0, None), Err(vec![Reason::Banned]));
}

#[test]
fn the_checker_holds_a_plan_to_kinds_widths_water_points_and_bans() {
    let plain = |due: &str| {
        let mut case = Case::new(TRIANGLE, "A", due);
        case.truck(0);
        case
    };
    let plan = plain("CD").solve().plan;
    let first_fault = |case: &Case, plan: &Plan| check(&case.problem, plan).faults.first().map(Fault::to_string);
    let says =
        |case: &Case, plan: &Plan, words: &str| first_fault(case, plan).is_some_and(|fault| fault.contains(words));
    assert_eq!(first_fault(&plain("CD"), &plan), None);
    let faults = check(&with_the_short_cut_closed_to_large_trucks("CD").problem, &plan).faults;
    assert!(matches!(faults[..], [Fault::ClosedToItsKind { .. }, ..]), "{faults:?}");
    assert!(says(&with_a_ban_on_the_short_cut("CD", 0.0..1.0, None), &plan, "while the ban"));
    assert_eq!(first_fault(&with_a_ban_on_the_short_cut("CD", 1.0..2.0, None), &plan), None);

    let mut wide = plain("CD");
    wide.problem.demands[0].count = 2;
    assert!(matches!(check(&wide.problem, &plan).faults[..], [Fault::Vanished { .. }]));
    (wide.problem.demands[0].count, wide.problem.demands[0].width) = (1, Some(Metres(6.0)));
    wide.problem.trucks[0].spray_width = Some(Metres(4.0));
    assert!(says(&wide, &plan, "wider than its spray"));

    let mut dry = plain("CD");
    dry.problem.trucks[0].water = Some(Litres::ZERO);
    dry.water_point('C', 60.0);
    let with_a_refill = dry.solve().plan;
    dry.problem.water_points[0].trucks = Some(Arc::new([]));
    assert!(says(&dry, &with_a_refill, "which is for other trucks"));
}

/// `solve` checks each plan, so a fault of any search shows as an error.
#[test]
fn on_random_mixed_fleets_with_bans_every_search_gives_a_valid_plan() {
    let (mut served, mut on_banned_links) = (0, 0);
    for seed in 0..60 {
        let rng = &mut Rng::seed_from_u64(seed);
        let mut problem = grid(5, 4, rng);
        let links = LinkId::all(problem.network.links().len());
        make_due(&mut problem, links);
        problem.trucks = (0..3).map(|number| Truck::parked(format!("t{number}"), DepotId(0))).collect();
        mix(&mut problem, rng);
        problem.demands.iter_mut().for_each(|demand| demand.latest = rng.random_bool(0.1).then_some(Seconds(900.0)));
        if seed % 2 == 0 {
            problem.rules.tank = Litres(500.0);
            let point = |node: u32| WaterPoint::at(NodeId(node), node.to_string(), Seconds(300.0));
            problem.water_points = vec![point(7), WaterPoint { trucks: Some(["t2".to_owned()].into()), ..point(13) }];
        } else if seed % 4 == 1 {
            problem.trucks.iter_mut().for_each(|truck| truck.until = None);
        }
        problem.put_off_for_bans();
        for algorithm in [Algorithm::Tuned, Algorithm::Paper, Algorithm::Classic] {
            let plan = match solve(&problem, &problem.router(), &Settings { algorithm, ..settings(300, 1) }, &Unhurried)
            {
                Ok(solved) => solved.plan,
                // The paper's searches know neither refills nor shifts.
                Err(PlanError::BeyondThePaper) => continue,
                Err(error) => panic!("seed {seed}, {algorithm:?}: {error}"),
            };
            let sprayed = plan.routes.iter().flat_map(|route| &route.steps).filter(|step| step.spray).collect_vec();
            served += sprayed.len();
            on_banned_links += sprayed.iter().filter(|step| problem.network.has_bans(step.arc.link())).count();
        }
    }
    assert!(served > 3000 && on_banned_links > 100, "{served} and {on_banned_links}");
}
