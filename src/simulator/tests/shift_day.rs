//! Seeded shifts with hydrants, a break and an end, judged by what the simulated trucks really did.

use anyhow::ensure;
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::*;
use crate::calendar::Period;
use crate::fleet::{Command, CycleTimes, Dispatcher, Edits};
use crate::network::BanId;
use crate::planner::Ban;

/// Returns a policy with one cycle from midnight, when a dry run starts, until `ends`, and a break from 00:40 to 01:00.
pub(super) fn policy(ends: jiff::civil::Time) -> Policy {
    let cycle = CycleTimes { start: time(0, 0, 0, 0), end: Some(ends) };
    let pauses = vec![Period { from: time(0, 40, 0, 0), to: time(1, 0, 0, 0) }];
    Policy {
        timetable: Some(Timetable { pauses, ..Timetable::of_cycles(TimeZone::UTC, [cycle]) }),
        ..Policy::default()
    }
}

/// Some 22 km are due, and each of three trucks has to refill about twice.
fn district(seed: u64) -> Arc<District> {
    let mut problem = town_with_hydrants(10, seed);
    problem.trucks.iter_mut().for_each(|truck| truck.tank = Some(Litres(1400.0)));
    Arc::new(District::new(problem).unwrap())
}

/// Adds narrow streets, wide ones, two bans within the shift, and a hydrant for one truck alone to [`district`].
pub(super) fn mixed_district(seed: u64) -> Arc<District> {
    let mut problem = district(seed).problem.clone();
    let mut rng = Rng::seed_from_u64(seed);
    let for_large_trucks = Ban { kinds: vec!["large".into()], ..Ban::daily(time(2, 0, 0, 0), time(7, 0, 0, 0)) };
    problem.rules.bans = vec![Ban::daily(time(23, 0, 0, 0), time(1, 30, 0, 0)), for_large_trucks];
    problem.network = problem.network.with_edited_links(|link| match rng.random_range(0..40) {
        0 | 1 => link.closed_to = vec!["large".into()],
        2 => link.closed_to = vec!["large".into(), "medium".into()],
        3 => link.bans = vec![BanId(0)],
        4 => link.bans = vec![BanId(1)],
        _ => {}
    });
    for (truck, kind) in problem.trucks.iter_mut().zip(["large", "medium", "small"]) {
        truck.kind = Some(kind.into());
    }
    for demand in &mut problem.demands {
        demand.count = *[1, 1, 1, 1, 1, 1, 2, 3].choose(&mut rng).unwrap();
    }
    problem.water_points[0].trucks = Some(["t3".to_owned()].into());
    Arc::new(District::new(problem).unwrap())
}

fn shift(district: Arc<District>, seed: u64, quirks: Quirks) -> anyhow::Result<Tally> {
    let policy = policy(time(6, 0, 0, 0));
    let mut rng = Rng::seed_from_u64(seed);
    let mut dry_run = DryRun::new(district.clone(), policy.clone(), quirks, seed);
    let began = dry_run.now;
    for number in 0..5 {
        dry_run.run_for(Seconds(rng.random_range(300.0..1500.0)))?;
        let id = district.problem.water_points.choose(&mut rng).unwrap().id.clone();
        match rng.random_range(0..5) {
            0 => dry_run.order(&Command::CloseWaterPoint { id })?,
            1 => dry_run.restart(
                Dispatcher::new(district.clone(), policy.clone(), dry_run.now),
                &Edits::None,
                Seconds(20.0),
            )?,
            _ => dry_run.raise(&random_alert(format!("a{number}"), &district, Datum::Wgs84, &mut rng).unwrap())?,
        }
    }
    dry_run.run_for(began + HOUR * 6.5 - dry_run.now)?;
    let passes = dry_run.simulation.truths().flat_map(|(_, truth)| &truth.passes);
    let in_the_break = passes.filter(|pass| (2410.0..3599.0).contains(&(pass.entered - began).0)).count();
    ensure!(in_the_break == 0, "{in_the_break} links were entered in the break");
    Ok(dry_run.tally())
}

#[test]
fn with_drivers_who_fill_out_of_turn_all_is_sprayed_no_tank_runs_dry_and_all_are_home_on_time() {
    let story = Story { name: "shifts with refills out of turn", usual_seeds: 8, share_of_time: 0.1 };
    let tallies = each_day(story, |seed| {
        let tally = shift(district(seed), seed, Quirks::OUT_OF_TURN)?;
        let is_on_time = tally.overtime == Seconds::ZERO;
        ensure!(tally.is_clean() && is_on_time && tally.refills >= 4, "\n{tally}");
        // The break may catch a truck with no gauge at a red light by its hydrant. If its driver then leaves the refill
        // out, the fixes are the same as those of a truck that has filled up during the break.
        ensure!(tally.overdrawn == tally.overdrawn_after_a_seeming_refill, "\n{tally}");
        Ok(tally)
    });
    let ran_dry = tallies.iter().filter(|tally| tally.overdrawn > Litres::ZERO).count();
    assert!(ran_dry <= tallies.len().div_ceil(100), "{ran_dry} shifts had a dry tank");
    assert!(tallies.iter().map(|tally| tally.out_of_turn).sum::<usize>() >= tallies.len() / 2);
}

/// A driver who leaves out a refill and is then out of touch cannot be helped. The record has to own up to that.
#[test]
fn with_every_fault_of_the_field_no_tank_runs_dry_that_could_be_kept_from_it() {
    each_day(Story { name: "unruly shifts", usual_seeds: 8, share_of_time: 0.15 }, |seed| {
        let tally = shift(district(seed), seed, Quirks::UNRULY)?;
        ensure!(tally.faults.is_empty(), "\n{tally}");
        Ok(tally)
    });
}

#[test]
fn with_trucks_of_three_kinds_wide_streets_and_bans_no_route_is_forbidden_and_each_pass_is_counted() {
    each_day(Story { name: "shifts of a mixed fleet", usual_seeds: 8, share_of_time: 0.15 }, |seed| {
        let quirks = [Quirks::UNRULY, Quirks::OUT_OF_TURN][seed as usize % 2];
        let tally = shift(mixed_district(seed), seed, quirks)?;
        ensure!(tally.faults.is_empty() && tally.covered > tally.reachable * 0.85, "\n{tally}");
        ensure!(seed.is_multiple_of(2) || tally.falsely_credited == 0, "\n{tally}");
        Ok(tally)
    });
}

#[test]
fn tidy_trucks_refill_and_pause_on_one_plan() {
    let mut dry_run = DryRun::new(district(1), policy(time(6, 0, 0, 0)), Quirks::TIDY, 1);
    dry_run.run_to_rest(HOUR * 6.0).unwrap();
    let tally = dry_run.tally();
    let causes = dry_run.replans.iter().map(|plan| &plan.causes).collect::<Vec<_>>();
    assert!(tally.is_clean() && tally.refills >= 4 && causes.len() == 1, "{causes:?}\n{tally}");
}

#[test]
fn the_record_has_each_pass_and_refill_once_with_its_water_and_its_speed() {
    use v1::record_entry::What;
    for gauge in [0.0, 1.0] {
        let mut dry_run = DryRun::new(district(1), policy(time(6, 0, 0, 0)), Quirks { gauge, ..Quirks::TIDY }, 1);
        dry_run.run_to_rest(HOUR * 6.0).unwrap();
        let tally = dry_run.tally();
        let record: Vec<v1::RecordEntry> = dry_run.judge.entries().cloned().collect();
        let passes: Vec<_> = record.iter().filter(|entry| matches!(entry.what, Some(What::Pass(_)))).collect();
        let at_hydrant = |entry: &&v1::RecordEntry| matches!(&entry.what, Some(What::Refill(refill)) if refill.water_point.starts_with('h'));
        let refills: Vec<f64> = record.iter().filter(at_hydrant).map(|entry| entry.water_l).collect();
        assert!(passes.len() == tally.sprayed && tally.is_clean(), "{tally}");
        // Each of the three trucks may fill once more at home.
        let anywhere = record.iter().filter(|entry| matches!(entry.what, Some(What::Refill(_)))).count();
        assert!((tally.refills..=tally.refills + 3).contains(&anywhere), "{anywhere}\n{tally}");
        assert!(refills.iter().all(|litres| (100.0..=1400.0).contains(litres)), "{refills:?}");
        assert!((passes.iter().map(|pass| pass.water_l).sum::<f64>() / tally.spraying.0 - 0.5).abs() < 0.02);
        let speeds: Vec<f64> = passes.iter().filter_map(|pass| pass.speed_kmh).collect();
        let are_true = speeds.iter().filter(|speed| (8.0..12.5).contains(*speed)).count();
        assert!(are_true * 10 > passes.len() * 9 && speeds.iter().all(|&speed| speed < 15.0), "{speeds:?}");
    }
}

#[test]
fn a_route_that_is_sent_after_a_break_still_names_it_if_its_steps_begin_before() {
    let mut dry_run = DryRun::new(district(1), policy(time(6, 0, 0, 0)), Quirks::TIDY, 1);
    dry_run.run_for(HOUR + Seconds(10.0)).unwrap();
    let mut order = dry_run.dispatcher.route_of("t1").unwrap();
    order.issued = dry_run.now;
    let route = crate::wire::route(&order, dry_run.dispatcher.district(), Datum::Wgs84);
    assert_eq!(route.pauses.len(), 1);
}

#[test]
fn what_a_short_shift_cannot_reach_leads_the_next_and_slow_trucks_are_home_on_time() {
    let district = district(2);
    let quirks = Quirks { traffic: 0.3, ..Quirks::TIDY };
    let mut dry_run = DryRun::new(district, policy(time(1, 20, 0, 0)), quirks, 2);
    dry_run.run_for(HOUR * 23.0).unwrap();
    let first = dry_run.tally();
    let status = dry_run.dispatcher.status(dry_run.now);
    assert!(first.covered > first.reachable * 0.6 && first.covered < first.reachable * 0.95, "{first}");
    assert!(status.due.iter().all(|due| due.obstacle == Some(crate::fleet::Verdict::NoTime)));
    dry_run.run_for(HOUR + Seconds(15.0)).unwrap();
    let next = dry_run.dispatcher.status(dry_run.now);
    let has_a_truck = |pass| next.due.iter().any(|due| due.pass == pass && due.obstacle.is_none());
    assert!(status.due.iter().all(|left| has_a_truck(left.pass)) && next.due.iter().any(|due| due.obstacle.is_some()));
    dry_run.run_for(HOUR * 3.0).unwrap();
    let both = dry_run.tally();
    assert!(both.is_clean() && both.overtime == Seconds::ZERO, "{both}");
}
