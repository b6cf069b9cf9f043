//! Most cases are on one straight road, with the depot at its west end:
//!
//!     A --100-- B --100-- C --100-- D --100-- E --100-- F

use std::collections::BTreeSet;

use super::*;
use crate::planner::alns::destroy::non_adjacent;
use crate::planner::testing::{Case, endless_budget};
use crate::units::{Litres, Seconds};

const ROAD: &str = "A-B:100 B-C:100 C-D:100 D-E:100 E-F:100";

fn destroyed(case: &Case, routes: &[&str], destroy: Destroy, count: usize) -> String {
    let model = case.model();
    let mut search = case.search(&model, routes);
    destroy.apply(&mut search, count);
    case.removed(&search)
}

/// The routes of the first two vehicles, and what is left out.
fn repaired(case: &Case, routes: &[&str], repair: Repair, (noise, prunes, seed): (f64, bool, u64)) -> [String; 3] {
    let (model, budget) = (case.model(), endless_budget());
    let mut search = case.search(&model, routes);
    search.rng = Rng::seed_from_u64(seed);
    repair.apply(&mut search, RepairOptions { noise: Noise(noise), prunes, budget: &budget });
    [case.route(&search, 0), case.route(&search, 1), case.removed(&search)]
}

const PLAIN: (f64, bool, u64) = (0.0, false, 1);

#[test]
fn random_removal_takes_any_tasks_and_just_so_many() {
    let case = Case::new(ROAD, "A", "AB BC CD");
    let model = case.model();
    let mut search = case.search(&model, &["AB BC CD"]);
    let draw = |_| {
        search.take_back();
        Destroy::Random.apply(&mut search, 2);
        case.removed(&search)
    };
    assert_eq!((0..40).map(draw).collect::<BTreeSet<_>>(), ["AB BC", "AB CD", "BC CD"].map(String::from).into());
}

#[test]
fn worst_removal_takes_the_task_that_costs_the_longest_detour() {
    // Without the side street the route is 500 m shorter; without CD, 400 m; without AB, no shorter.
    let case = Case::new("A-B:100 B-C:100 C-D:100 B-X:250", "A", "AB BX CD");
    assert_eq!(destroyed(&case, &["AB BX CD"], Destroy::Worst, 1), "BX");
    assert_eq!(destroyed(&case, &["AB BX CD"], Destroy::Worst, 2), "CD BX");
}

#[test]
fn non_adjacent_removal_takes_the_task_with_the_longest_drives_on_both_sides() {
    let case = Case::new("A>B:100 B>C:100 C>D:300 D>E:100 E>A:400", "A", "AB BC DE");
    let model = case.model();
    let distances = non_adjacent::distances(&case.search(&model, &["AB BC DE"]));
    assert_eq!(distances.into_iter().map(|(_, metres)| metres).collect::<Vec<_>>(), [0.0, 300.0, 700.0]);
    assert_eq!(destroyed(&case, &["AB BC DE"], Destroy::NonAdjacent, 1), "DE");
}

#[test]
fn farthest_depot_removal_measures_from_the_depot_of_the_route() {
    let mut case = Case::new(ROAD, "AF", "AB BC CD EF");
    case.truck(0);
    case.truck(1);
    // BC is next to depot A, but 300 m from depot F, whose truck has it. CD is 200 m from A.
    assert_eq!(destroyed(&case, &["AB CD", "EF BC"], Destroy::FarthestDepot, 1), "BC");
}

#[test]
fn time_related_removal_takes_the_late_tasks_and_fills_up_at_random() {
    // A street takes 36 s to spray, so CD begins at 72 s and DE at 108 s.
    let case = Case::new(ROAD, "A", "AB<10 BC CD<60 DE<60");
    assert_eq!(destroyed(&case, &["AB BC CD DE"], Destroy::TimeRelated, 1), "DE");
    assert_eq!(destroyed(&case, &["AB BC CD DE"], Destroy::TimeRelated, 2), "CD DE");
    let filled = destroyed(&case, &["AB BC CD DE"], Destroy::TimeRelated, 3);
    assert!(["AB CD DE", "BC CD DE"].contains(&filled.as_str()), "{filled}");
}

/// Two one-way rings from the depot, and tanks for two streets each. The west truck drives past
/// both BC and CD. The east truck would go 1,000 m out of its way for CD, and 20 m for BC.
fn one_seat_for_two() -> Case {
    let mut case =
        Case::new("A>B:100 B>C:100 C>D:100 D>X:100 X>A:600 A>E:100 E>A:500 E>B:10 C>A:410", "A", "DX BC CD AE");
    for _ in 0..2 {
        case.truck(0).tank = Some(Litres(100.0));
    }
    case
}

#[test]
fn greedy_insertion_takes_the_cheapest_first_and_regret_insertion_looks_ahead() {
    let case = one_seat_for_two();
    assert_eq!(repaired(&case, &["DX", "AE"], Repair::Greedy, PLAIN), ["BC DX", "AE CD", ""]);
    assert_eq!(repaired(&case, &["DX", "AE"], Repair::Regret, PLAIN), ["CD DX", "AE BC", ""]);
}

#[test]
fn noise_changes_only_the_choices_that_are_closer_than_it() {
    let case = one_seat_for_two();
    let west = |repair, noise| {
        (0..60)
            .map(|seed| repaired(&case, &["DX", "AE"], repair, (noise, false, seed))[0].clone())
            .collect::<BTreeSet<_>>()
    };
    // For greedy insertion BC and CD tie; for regret they are hundreds of metres apart.
    assert_eq!(west(Repair::NoiseGreedy, 5.0), ["BC DX", "CD DX"].map(String::from).into());
    assert_eq!(west(Repair::NoiseRegret, 5.0), ["CD DX".to_owned()].into());
    assert!(west(Repair::NoiseRegret, 5000.0).len() > 1);
}

#[test]
fn noise_is_a_tenth_of_the_longest_non_adjacent_distance_and_fades() {
    let case = Case::new("A>B:100 B>C:300 C>D:100 D>A:400", "A", "AB CD");
    let model = case.model();
    let search = case.search(&model, &["AB CD"]);
    assert_eq!([0.0, 0.5, 1.0].map(|progress| Noise::new(&search, progress)), [Noise(70.0), Noise(35.0), Noise(0.0)]);
}

#[test]
fn time_window_insertion_pays_a_detour_to_be_in_time() {
    // After AB and BC the truck is at C at 72 s. Going there first costs a lap of 400 m; being 12 s late, 0.2 m.
    let mut case = Case::new("A>B:100 B>C:100 C>D:100 D>A:100", "A", "AB BC CD<60");
    case.truck(0);
    case.truck(0).water = Some(Litres::ZERO);
    assert_eq!(repaired(&case, &["AB BC"], Repair::Greedy, PLAIN)[0], "AB BC CD");
    assert_eq!(repaired(&case, &["AB BC"], Repair::TimeWindow, PLAIN)[0], "CD AB BC");
}

#[test]
fn pruning_passes_over_a_far_depot_unless_no_near_truck_has_room() {
    let mut case = Case::new("A-B:100 B-C:100 C-D:900 A-X:50 A-Y:10", "AD", "BC AX AY");
    case.truck(0);
    case.truck(1);
    // The truck from D drives along BC anyway, but D is five times as far from it as A is.
    assert!(repaired(&case, &["AX", "AY"], Repair::Greedy, PLAIN)[1].len() > 2);
    assert!(repaired(&case, &["AX", "AY"], Repair::Greedy, (0.0, true, 1))[0].len() > 2);
    case.problem.trucks[0].water = Some(Litres(25.0));
    assert!(repaired(&case, &["AX", "AY"], Repair::Greedy, (0.0, true, 1))[1].len() > 2);
}

#[test]
fn after_a_repair_the_route_goes_to_the_nearest_depot() {
    let case = Case::new(ROAD, "AF", "DE EF");
    let (model, budget) = (case.model(), endless_budget());
    let mut run = Run::new(case.search(&model, &["DE"]), true, &budget);
    run.search.scope.may_set_out = 1;
    run.repair(Repair::Greedy, Noise::NONE);
    let vehicle = run.search.solution.vehicle_of(case.task(&model, "DE")).unwrap();
    assert_eq!((model.vehicles[vehicle].truck.depot.0, value(&mut run.search)), (1, 400.0));
}

#[test]
fn a_deterministic_pair_is_tried_once_on_a_plan_but_the_baseline_repeats_it() {
    let case = Case::new(ROAD, "A", "AB BC CD");
    let (model, budget) = (case.model(), endless_budget());
    let repeats = |is_improved| {
        let mut run = Run::new(case.search(&model, &["AB BC CD"]), is_improved, &budget);
        let layout = run.search.solution.layout();
        let worst_greedy = Pair { destroy: Destroy::Worst, repair: Repair::Greedy };
        (0..500).filter(|_| run.choose_pair(&layout, 2) == worst_greedy).count()
    };
    assert_eq!(repeats(true), 1);
    assert!(repeats(false) > 5);
}

#[test]
fn a_shake_mends_a_foolish_order() {
    let case = Case::new("A>B:100 B>C:100 C>A:100", "A", "AB BC CA");
    let (model, budget) = (case.model(), endless_budget());
    let mut run = Run::new(case.search(&model, &["CA BC AB"]), true, &budget);
    assert_eq!(run.current, 900.0);
    assert_eq!(run.shake(), Some(Score::NewBest));
    assert_eq!(run.current, 300.0);
}

#[test]
fn a_run_stops_after_1500_iterations_without_gain() {
    let case = Case::new("A>B:100 B>C:100 C>A:100", "A", "AB BC CA");
    let (model, budget) = (case.model(), endless_budget());
    let mut run = Run::new(case.search(&model, &["AB BC CA"]), true, &budget);
    run.until_done();
    assert_eq!(run.iterations, 1500);
}

#[test]
fn algorithm_2_gives_each_end_of_the_road_to_its_own_depot() {
    let mut case = Case::new("A-B:100 B-C:100 C-D:900 D-E:100 E-F:100", "AF", "AB BC DE EF");
    (case.problem.rules.tank, case.problem.rules.max_imbalance) = (Litres(100.0), Some(Seconds(10.0)));
    let (model, budget) = (case.model(), endless_budget());
    let mut search = case.search(&model, &["AB EF", "BC DE"]);
    initial::construct(&mut search, &budget);
    let depot_of =
        |street| model.vehicles[search.solution.vehicle_of(case.task(&model, street)).unwrap()].truck.depot.0;
    assert_eq!(["AB", "BC", "DE", "EF"].map(depot_of), [0, 0, 1, 1]);
    assert_eq!(search.objective(), 800.0);
}

#[test]
fn algorithm_2_gives_up_on_too_few_trucks_where_the_paper_would_loop() {
    let case = Case::new(ROAD, "A", "AB BC CD");
    let (model, budget) = (case.model(), endless_budget());
    // Two tanks of 75 l hold the 150 l, but neither holds two streets.
    assert!(initial::deal(&mut case.search(&model, &[]), 2, 75_000_000, &budget).is_none());
    assert!(initial::deal(&mut case.search(&model, &[]), 3, 75_000_000, &budget).is_some());
}
