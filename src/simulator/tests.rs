//! Whole shifts and days on the dispatcher's state machine, judged by the simulator's truth.

use jiff::civil::time;
use jiff::tz::TimeZone;
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::*;
use crate::fleet::{Command, Policy, Timetable};
use crate::formats::snapshot::Snapshot;
use crate::network::Datum;
use crate::planner::{DepotId, Truck};
use crate::units::Litres;

const HOUR: Seconds = Seconds(3600.0);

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
    let mut rehearsal = Rehearsal::new(district.clone(), Policy::default(), Quirks::TIDY, 1);
    rehearsal.run_to_rest(HOUR * 6.0).unwrap();
    let (tally, due) = (rehearsal.tally(), district.problem.demands.len());
    assert!(tally.is_clean(), "{tally}");
    let passes =
        rehearsal.simulation.truths().flat_map(|(_, truth)| &truth.passes).filter(|pass| pass.is_sprayed).count();
    assert_eq!((tally.sprayed, passes, rehearsal.replans.len()), (due, due, 1));
    assert_eq!(rehearsal.dispatcher.record(None).unwrap().services.len(), due);
}

/// Three cycles by timetable, with alerts at all hours and a dispatcher who closes streets and takes
/// trucks out, while the trucks have every quirk. Now and then the worker restarts from a snapshot.
fn run_unruly_day(seed: u64) -> (Rehearsal, usize) {
    let (district, mut rng) = (small_town(seed), Rng::seed_from_u64(seed));
    let timetable = Some(Timetable { zone: TimeZone::UTC, starts: [1, 5, 9].map(|hour| time(hour, 0, 0, 0)).into() });
    let mut rehearsal =
        Rehearsal::new(district.clone(), Policy { timetable, ..Policy::default() }, Quirks::UNRULY, seed);
    rehearsal.iterations = 300;
    let (began, mut alerts, mut undo) = (rehearsal.now, 0, Vec::new());
    while rehearsal.now - began < HOUR * 11.0 {
        rehearsal.run_for(Seconds(rng.random_range(0.0..1200.0))).unwrap();
        let (truck, link) = (
            district.problem.trucks.choose(&mut rng).unwrap().id.clone(),
            district.network().links().choose(&mut rng).unwrap().id.clone(),
        );
        let commands = match rng.random_range(0..10) {
            0 => vec![(Command::TakeOut { truck: truck.clone() }, Command::BringBack { truck })],
            1 => vec![(Command::Close { link: link.clone() }, Command::Open { link })],
            2 | 3 => {
                undo.drain(..)
                    .for_each(|command| rehearsal.dispatcher.handle_command(&command, rehearsal.now).unwrap());
                Vec::new()
            }
            4 => {
                let stored = Snapshot::of(rehearsal.dispatcher.state()).encode().unwrap();
                rehearsal.restart(Snapshot::decode(&stored).unwrap().state.into_owned());
                Vec::new()
            }
            _ => {
                for _ in 0..rng.random_range(1..=3) {
                    alerts += 1;
                    rehearsal
                        .raise(&random_alert(alerts.to_string(), &district, Datum::Wgs84, &mut rng).unwrap())
                        .unwrap();
                    rehearsal.run_for(Seconds(rng.random_range(0.0..2.0))).unwrap();
                }
                rehearsal.run_for(Seconds(4.0)).unwrap();
                assert_eq!(rehearsal.outcomes.len(), alerts, "seed {seed}: an alert is not answered in time");
                Vec::new()
            }
        };
        for (command, opposite) in commands {
            rehearsal.dispatcher.handle_command(&command, rehearsal.now).unwrap();
            undo.push(opposite);
        }
    }
    undo.into_iter().for_each(|command| rehearsal.dispatcher.handle_command(&command, rehearsal.now).unwrap());
    rehearsal.run_to_rest(HOUR * 8.0).unwrap();
    (rehearsal, alerts)
}

#[test]
fn a_day_on_which_everything_goes_wrong_ends_with_everything_accounted_for() {
    let days = std::env::var("DYNAMIX_TEST_DAYS").map_or(12, |days| days.parse().unwrap());
    let (mut wrongly_reported, mut reported) = (0, 0);
    for seed in 1..=days {
        let (rehearsal, alerts) = run_unruly_day(seed);
        let (tally, status) = (rehearsal.tally(), rehearsal.dispatcher.status(rehearsal.now));
        let context = format!(
            "seed {seed}\n{tally}\n{:?}\n{:?}",
            status.due,
            status.trucks.iter().map(|truck| truck.state).collect::<Vec<_>>()
        );
        assert!(status.cycle == 3 && status.is_at_rest(), "{context}");
        assert!(status.due.iter().all(|due| due.obstacle.is_some()), "{context}");
        assert_eq!((tally.alerts, tally.unsprayed.len()), (alerts, 0), "{context}");
        assert!(tally.alerts_open == 0 || !status.due.is_empty(), "{context}");
        assert!(tally.overdrawn <= Litres(0.01), "{context}");
        assert_eq!((tally.unfollowable, tally.versions_gone_down), (0, 0), "{context}");
        wrongly_reported += tally.falsely_sprayed;
        reported += tally.on_time + tally.late;
    }
    assert!(wrongly_reported * 200 < reported, "{wrongly_reported} of {reported}");
}

#[test]
fn noisy_drives_are_matched_and_credited_within_the_stated_bounds() {
    let accuracy: Accuracy =
        (1..=6).map(|seed| Accuracy::measure(small_town(seed), Quirks::NOISY, seed).unwrap()).sum();
    let figures = [accuracy.precision(), accuracy.recall(), accuracy.falsely_credited(), accuracy.missed()];
    assert!(figures[0] >= 0.98 && figures[1] >= 0.98 && figures[2] < 0.005 && figures[3] < 0.01, "{figures:?}");
}

#[test]
fn the_stored_state_does_not_grow_from_day_to_day() {
    let district = small_town(1);
    let timetable = Some(Timetable { zone: TimeZone::UTC, starts: vec![time(6, 0, 0, 0)] });
    let mut rehearsal = Rehearsal::new(district.clone(), Policy { timetable, ..Policy::default() }, Quirks::TIDY, 1);
    rehearsal.iterations = 100;
    let mut rng = Rng::seed_from_u64(1);
    let mut size_after = |day: usize| {
        for quarter in 0..8 {
            rehearsal
                .raise(&random_alert(format!("{day}-{quarter}"), &district, Datum::Wgs84, &mut rng).unwrap())
                .unwrap();
            rehearsal.run_for(HOUR * 3.0).unwrap();
        }
        Snapshot::of(rehearsal.dispatcher.state()).encode().unwrap().len()
    };
    let sizes: Vec<usize> = (0..8).map(&mut size_after).collect();
    assert!(sizes[7] < sizes[3] * 5 / 4, "{sizes:?}");
}

#[test]
fn the_nearest_truck_yardstick_also_sprays_everything() {
    let district = small_town(2);
    let mut rehearsal = Rehearsal::new(district.clone(), Policy::default(), Quirks::TIDY, 2);
    rehearsal.strategy = Strategy::NearestTruck;
    rehearsal.run_for(Seconds(300.0)).unwrap();
    rehearsal.raise(&random_alert("a".into(), &district, Datum::Wgs84, &mut Rng::seed_from_u64(2)).unwrap()).unwrap();
    rehearsal.run_to_rest(HOUR * 6.0).unwrap();
    assert!(rehearsal.tally().is_clean() && rehearsal.tally().on_time > 0, "{}", rehearsal.tally());
}
