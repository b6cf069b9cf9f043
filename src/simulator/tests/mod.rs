//! Whole shifts and days on the dispatcher's state machine, judged by the simulator's truth.

mod areas;
mod calm;
mod large_fleet;
mod learning;
mod sabotage;
mod seeds;
mod shift_day;
mod statement;
mod unruly_day;
mod week;

use jiff::civil::time;
use jiff::tz::TimeZone;

use self::seeds::{Story, each_day};
use super::*;
use crate::fleet::{Policy, Timetable};
use crate::formats::snapshot::Snapshot;
use crate::network::Datum;
use crate::planner::{DepotId, Truck};
use crate::units::Litres;

const HOUR: Seconds = Seconds(3600.0);
/// The share of the credited length that may have stayed dry, where trucks have a spray signal and send a fix every 5 s.
const DRY_WITH_A_SIGNAL: f64 = 0.0005;

/// Some 13 km are due, for three trucks with different tanks and a spare one.
fn small_town(seed: u64) -> Arc<District> {
    let mut problem = town(8, seed);
    let truck = |(id, depot, tank): (&str, u32, f64)| Truck {
        tank: Some(Litres(tank)),
        spare: id == "spare",
        ..Truck::parked(id.into(), DepotId(depot))
    };
    problem.trucks = [("t1", 0, 3000.0), ("t2", 1, 2500.0), ("t3", 2, 2000.0), ("spare", 0, 1500.0)].map(truck).into();
    Arc::new(District::new(problem).unwrap())
}

#[test]
fn tidy_trucks_spray_every_street_once_on_one_plan() {
    let district = small_town(1);
    let mut dry_run = DryRun::new(district.clone(), Policy::default(), Quirks::TIDY, 1);
    dry_run.run_to_rest(HOUR * 6.0).unwrap();
    let tally = dry_run.tally();
    let due = district.problem.demands.len();
    assert!(tally.is_clean(), "{tally}");
    let passes =
        dry_run.simulation.truths().flat_map(|(_, truth)| &truth.passes).filter(|pass| pass.is_sprayed).count();
    assert_eq!((tally.sprayed, passes, dry_run.replans.len()), (due, due, 1));
    assert_eq!(tally.credited, due);
}

#[test]
fn noisy_drives_are_matched_and_credited_within_the_stated_bounds() {
    for (spray_signal, gauge) in [(1.0, 0.0), (0.0, 1.0), (0.0, 0.0)] {
        let quirks = Quirks { spray_signal, gauge, ..Quirks::NOISY };
        let accuracy: Accuracy = (1..=6).map(|seed| Accuracy::measure(small_town(seed), quirks, seed).unwrap()).sum();
        // With neither a signal nor a gauge, nothing shows that the last of a tank was there, and the record says so.
        let is_water_unseen = spray_signal + gauge == 0.0;
        let missed = accuracy.missed() - if is_water_unseen { accuracy.unproved() } else { 0.0 };
        let figures = [accuracy.precision(), accuracy.recall(), accuracy.falsely_credited(), missed];
        assert!(
            figures[0] >= 0.98 && figures[1] >= 0.98 && figures[2] < 0.005 && figures[3] < 0.01,
            "{figures:?} with {quirks:?}"
        );
    }
}

#[test]
fn most_of_what_cheating_drivers_leave_dry_is_found_out() {
    let quirks = Quirks { spray_signal: 1.0, ..Quirks::CHEATING };
    let accuracy: Accuracy = (1..=6).map(|seed| Accuracy::measure(small_town(seed), quirks, seed).unwrap()).sum();
    assert!(accuracy.left_dry() > 0.03, "{accuracy:?}");
    assert!(accuracy.falsely_credited() < accuracy.left_dry() / 20.0, "{accuracy:?}");
    assert!(accuracy.credited_with_a_dry_part() < accuracy.left_dry() / 5.0, "{accuracy:?}");
}

#[test]
fn the_stored_state_does_not_grow_from_day_to_day() {
    let district = small_town(1);
    let timetable = Some(Timetable::of_cycles(TimeZone::UTC, [time(6, 0, 0, 0)]));
    let mut dry_run = DryRun::new(district.clone(), Policy { timetable, ..Policy::default() }, Quirks::TIDY, 1);
    dry_run.iterations = 100;
    let mut rng = Rng::seed_from_u64(1);
    let mut size_after = |day: usize| {
        for quarter in 0..8 {
            dry_run
                .raise(&random_alert(format!("{day}-{quarter}"), &district, Datum::Wgs84, &mut rng).unwrap())
                .unwrap();
            dry_run.run_for(HOUR * 3.0).unwrap();
        }
        Snapshot::of(dry_run.dispatcher.state()).encode().unwrap().len()
    };
    let sizes: Vec<usize> = (0..8).map(&mut size_after).collect();
    assert!(sizes[7] < sizes[3] * 5 / 4, "{sizes:?}");
}
