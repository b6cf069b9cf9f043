//! The judge has to be able to fail. Each test breaks the product in one way, behind the judge's back, and first
//! makes sure that the same shift is clean when nothing is broken.

use std::collections::{BTreeMap, VecDeque};

use super::*;
use crate::fleet::{Command, Dispatcher};
use crate::planner::Problem;
use crate::simulator::judge::FaultKind;
use crate::wire::v1::StreetStatus;
use crate::wire::v1::record_entry::What;

fn shift(quirks: Quirks) -> DryRun {
    let mut dry_run = DryRun::new(small_town(1), Policy::default(), quirks, 1);
    dry_run.iterations = 300;
    dry_run
}

fn alert(number: u64) -> v1::Alert {
    random_alert(format!("a{number}"), &small_town(1), Datum::Wgs84, &mut Rng::seed_from_u64(number)).unwrap()
}

/// Plays `story` with the product whole and then broken. Returns the judge's findings of the second.
fn when_broken(story: impl Fn(bool) -> Tally) -> Tally {
    let whole = story(false);
    assert!(whole.is_clean(), "{whole}");
    let broken = story(true);
    assert!(!broken.is_clean(), "{broken}");
    broken
}

fn finish(mut dry_run: DryRun) -> Tally {
    dry_run.run_to_rest(HOUR * 8.0).unwrap();
    dry_run.tally()
}

#[track_caller]
fn assert_finds(kind: FaultKind, tally: &Tally) {
    assert!(tally.faults.iter().any(|fault| fault.kind == kind), "{kind:?} is not among\n{tally}");
}

/// The dispatcher believes that the spray is on wherever a truck drives.
fn with_the_spray_always_on(dry_run: &mut DryRun) {
    dry_run.fix_tap = Some(Box::new(|_, fix| Some(v1::Position { spraying: Some(true), water_l: None, ..fix })));
}

/// The dispatcher goes by other files than the city has given it.
fn with_other_files(dry_run: &mut DryRun, edit: impl FnOnce(&mut Problem)) {
    let mut problem = small_town(1).problem.clone();
    edit(&mut problem);
    dry_run.dispatcher = Dispatcher::new(Arc::new(District::new(problem).unwrap()), Policy::default(), dry_run.now);
}

/// Gives the dispatcher an order that the city has never given.
fn order_in_secret(dry_run: &mut DryRun, order: &Command) {
    dry_run.dispatcher.handle_command(order, dry_run.now).unwrap();
}

#[test]
fn a_skipped_street_that_is_credited_is_found() {
    let tally = when_broken(|is_broken| {
        let mut dry_run = shift(Quirks { shirking: 0.05, ..Quirks::TIDY });
        if is_broken {
            with_the_spray_always_on(&mut dry_run);
        }
        finish(dry_run)
    });
    assert!(tally.falsely_credited > 0 && !tally.unsprayed.is_empty(), "{tally}");
}

#[test]
fn a_low_tank_that_is_ignored_is_found_and_so_is_the_credit_for_its_dry_streets() {
    let tally = when_broken(|is_broken| {
        let mut dry_run = shift(Quirks { gauge: 1.0, ..Quirks::TIDY });
        if is_broken {
            with_the_spray_always_on(&mut dry_run);
            with_other_files(&mut dry_run, |problem| problem.rules.litres_per_m /= 2.0);
        }
        finish(dry_run)
    });
    assert_finds(FaultKind::DryTank, &tally);
    assert_finds(FaultKind::DryStreetCredited, &tally);
}

#[test]
fn a_thirsty_trucks_gauge_that_is_ignored_is_found() {
    let tally = when_broken(|is_broken| {
        let mut files = town_with_hydrants(10, 1);
        files.trucks.iter_mut().for_each(|truck| truck.tank = Some(Litres(1400.0)));
        let mut really = files.clone();
        really.rules.litres_per_m *= 1.1;
        let [really, files] = [really, files].map(|problem| Arc::new(District::new(problem).unwrap()));
        let mut dry_run =
            DryRun::with_files(really, files, Policy::default(), Quirks { gauge: 1.0, ..Quirks::TIDY }, 1);
        if is_broken {
            dry_run.fix_tap = Some(Box::new(|_, fix| Some(v1::Position { water_l: None, ..fix })));
        }
        finish(dry_run)
    });
    assert_finds(FaultKind::DryTank, &tally);
}

#[test]
fn an_alert_that_is_dropped_is_found_and_so_is_one_that_loses_some_streets() {
    for keeps_a_part in [false, true] {
        let tally = when_broken(|is_broken| {
            let mut dry_run = shift(Quirks::TIDY);
            dry_run.run_for(Seconds(300.0)).unwrap();
            let alert = v1::Alert { radius_m: Some(200.0), ..alert(1) };
            let handed_over = match (is_broken, keeps_a_part) {
                (false, _) => Some(alert.clone()),
                (true, true) => Some(v1::Alert { radius_m: Some(20.0), ..alert.clone() }),
                (true, false) => None,
            };
            handed_over.iter().for_each(|alert| dry_run.raise(alert).unwrap());
            dry_run.judge.note_alert(&alert, Datum::Wgs84, dry_run.now);
            finish(dry_run)
        });
        assert_finds(FaultKind::AlertDropped, &tally);
    }
}

#[test]
fn an_alert_that_is_withdrawn_without_an_order_is_found() {
    let tally = when_broken(|is_broken| {
        let mut dry_run = shift(Quirks::TIDY);
        dry_run.raise(&alert(1)).unwrap();
        dry_run.run_for(Seconds(20.0)).unwrap();
        let order = Command::Dismiss { alert: "a1".into() };
        if is_broken {
            order_in_secret(&mut dry_run, &order)
        } else {
            dry_run.order(&order).unwrap()
        }
        finish(dry_run)
    });
    assert_finds(FaultKind::FalseReason, &tally);
}

#[test]
fn an_alert_may_expire_only_if_no_truck_could_have_served_it() {
    let tally = when_broken(|is_broken| {
        let mut dry_run = shift(Quirks::TIDY);
        dry_run.run_to_rest(HOUR * 8.0).unwrap();
        dry_run.run_for(HOUR).unwrap();
        for truck in &small_town(1).problem.trucks {
            let order = Command::TakeOut { truck: truck.id.clone() };
            if is_broken { order_in_secret(&mut dry_run, &order) } else { dry_run.order(&order).unwrap() }
        }
        dry_run.raise(&alert(1)).unwrap();
        dry_run.run_for(HOUR * 25.0).unwrap();
        assert_eq!(dry_run.judge.outcomes()["a1"].status(), StreetStatus::Expired);
        dry_run.tally()
    });
    assert_finds(FaultKind::AlertNeglected, &tally);
    assert!(tally.faults.iter().any(|fault| fault.to_string().contains("expired, although truck")), "{tally}");
}

#[test]
fn a_route_that_starts_behind_the_truck_is_found() {
    let tally = when_broken(|is_broken| {
        let mut dry_run = shift(Quirks::TIDY);
        // The dispatcher takes the place at which a truck was three minutes ago for its present one.
        let mut earlier: BTreeMap<String, VecDeque<v1::Position>> = BTreeMap::new();
        let delay = move |truck: &str, fix: v1::Position| {
            let own = earlier.entry(truck.to_owned()).or_default();
            own.push_back(fix.clone());
            let old = if own.len() > 36 { own.pop_front() } else { own.front().cloned() };
            old.map(|old| v1::Position { time: fix.time, route_version: fix.route_version, ..old })
        };
        if is_broken {
            dry_run.fix_tap = Some(Box::new(delay));
        }
        for number in 1..=4 {
            dry_run.run_for(Seconds(400.0)).unwrap();
            dry_run.raise(&alert(number)).unwrap();
        }
        finish(dry_run)
    });
    assert_finds(FaultKind::UnfollowableRoute, &tally);
}

#[test]
fn a_route_that_starts_far_ahead_or_has_a_gap_or_an_old_version_is_found() {
    type Damage = fn(&mut v1::Route);
    let damages: [(Damage, FaultKind); 3] = [
        (|route| drop(route.steps.drain(..route.steps.len() - 2)), FaultKind::UnfollowableRoute),
        (|route| drop(route.steps.remove(route.steps.len() - 3)), FaultKind::UnfollowableRoute),
        (|route| route.version = 1, FaultKind::VersionGoneDown),
    ];
    for (damage, kind) in damages {
        let mut dry_run = shift(Quirks::TIDY);
        dry_run.run_for(Seconds(600.0)).unwrap();
        assert!(dry_run.tally().faults.is_empty());
        let order = dry_run.dispatcher.route_of("t1").unwrap();
        let mut route = crate::wire::route(&order, dry_run.dispatcher.district(), Datum::Wgs84);
        route.version += 1;
        damage(&mut route);
        dry_run.simulation.receive(&route, dry_run.now);
        assert_finds(kind, &dry_run.tally());
    }
}

#[test]
fn a_stray_truck_that_goes_unnoticed_is_found() {
    // Slow drivers are on their wrong streets for long, and the dispatcher stops hearing them there.
    let quirks = Quirks { detours: 20.0, stops: 200.0, ..Quirks::TIDY };
    let faults = [false, true].map(|is_broken| {
        let mut dry_run = shift(quirks);
        dry_run.run_for(Seconds(30.0)).unwrap();
        if is_broken {
            dry_run.fix_tap = Some(Box::new(|_, _| None));
        }
        dry_run.run_for(Seconds(290.0)).unwrap();
        dry_run.tally()
    });
    assert!(faults[0].faults.is_empty(), "{}", faults[0]);
    assert_finds(FaultKind::UnnoticedStray, &faults[1]);
}

#[test]
fn a_silent_truck_that_the_status_has_at_work_is_found() {
    let tally = when_broken(|is_broken| {
        let mut dry_run = shift(Quirks { breakdowns: 1.0, ..Quirks::TIDY });
        if is_broken {
            let never_silent = Policy { silent_after: HOUR * 24.0, ..Policy::default() };
            dry_run.dispatcher = Dispatcher::new(small_town(1), never_silent, dry_run.now);
        }
        finish(dry_run)
    });
    assert_finds(FaultKind::UnnamedSilence, &tally);
}

#[test]
fn a_dry_street_that_the_record_leaves_out_is_found() {
    let tally = when_broken(|is_broken| {
        let mut dry_run = shift(Quirks::TIDY);
        if is_broken {
            with_other_files(&mut dry_run, |problem| drop(problem.demands.pop()));
        }
        finish(dry_run)
    });
    assert_finds(FaultKind::StreetLeftOut, &tally);
}

#[test]
fn an_open_street_that_the_record_calls_closed_is_found() {
    let district = small_town(1);
    let link = district.network().link(district.problem.demands[20].link).id.clone();
    let tallies = [false, true].map(|is_broken| {
        let mut dry_run = shift(Quirks::TIDY);
        let order = Command::Close { link: link.clone() };
        if is_broken {
            order_in_secret(&mut dry_run, &order)
        } else {
            dry_run.order(&order).unwrap()
        }
        dry_run.run_to_rest(HOUR * 8.0).unwrap();
        let is_named = |entry: &v1::RecordEntry| matches!(&entry.what, Some(What::Due(due)) if due.link == link);
        assert!(dry_run.open_entries().iter().any(is_named));
        dry_run.tally()
    });
    assert!(tallies[0].faults.is_empty(), "{}", tallies[0]);
    assert_finds(FaultKind::FalseReason, &tallies[1]);
}

#[test]
fn a_promise_that_is_not_taken_back_is_found() {
    let mut dry_run = shift(Quirks::TIDY);
    dry_run.run_for(Seconds(300.0)).unwrap();
    dry_run.raise(&alert(1)).unwrap();
    dry_run.run_for(Seconds(5.0)).unwrap();
    let promise = dry_run.judge.outcomes()["a1"].clone();
    assert_eq!(promise.status(), StreetStatus::Planned);
    // The judge keeps the highest revision, so it hears no more of this alert.
    dry_run.judge.hear_outcome(v1::AlertOutcome { revision: u64::MAX, ..promise }, dry_run.now);
    assert_finds(FaultKind::StalePromise, &finish(dry_run));
}

/// A shift of a mixed fleet. If it is broken, the dispatcher goes by files with this edit.
fn mixed_shift(is_broken: bool, edit: impl FnOnce(&mut Problem)) -> Tally {
    let (district, policy) = (shift_day::mixed_district(1), shift_day::policy(time(8, 0, 0, 0)));
    let mut dry_run = DryRun::new(district.clone(), policy.clone(), Quirks::TIDY, 1);
    if is_broken {
        let mut problem = district.problem.clone();
        edit(&mut problem);
        dry_run.dispatcher = Dispatcher::new(Arc::new(District::new(problem).unwrap()), policy, dry_run.now);
    }
    finish(dry_run)
}

#[test]
fn a_road_that_is_closed_to_a_truck_or_banned_is_found_and_so_is_a_pass_too_few() {
    assert!(mixed_shift(false, |_| {}).faults.is_empty());
    let without_kinds = mixed_shift(true, |problem| problem.trucks.iter_mut().for_each(|truck| truck.kind = None));
    assert_finds(FaultKind::ForbiddenRoad, &without_kinds);
    let without_bans =
        mixed_shift(true, |problem| problem.network = problem.network.with_edited_links(|link| link.bans.clear()));
    assert_finds(FaultKind::ForbiddenRoad, &without_bans);
    let one_pass_each = mixed_shift(true, |problem| problem.demands.iter_mut().for_each(|demand| demand.count = 1));
    assert_finds(FaultKind::StreetLeftOut, &one_pass_each);
}
