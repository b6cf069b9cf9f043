//! Days on which everything goes wrong: three cycles, alerts at all hours, trucks with every quirk, a
//! dispatcher who closes streets and takes trucks out, and restarts with edited files.
//!
//! `DYNAMIX_TEST_DAYS=300` runs the first 300 seeds, and `DYNAMIX_TEST_DAYS=36-36` one of them.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, ensure};
use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};

use super::*;
use crate::fleet::{Command, Dispatcher, Edits, Verdict};
use crate::planner::Problem;
use crate::simulator::editions::{edited, refreshed};
use crate::wire::v1::StreetStatus;

const CHECK_EVERY: Seconds = Seconds(30.0);
/// How long an alert's street may be without a truck, or late, while one and the same truck stands by.
/// A truck that has failed to leave its yard is tried again after half an hour.
const LONGEST_WAIT: Seconds = Seconds(2100.0);
/// Another truck may then be just about to get there.
const NEARLY_THERE: Seconds = Seconds(600.0);

struct Day {
    dry_run: DryRun,
    policy: Policy,
    /// The map before and after its refresh. The trucks drive on the latter all day.
    maps: [Problem; 2],
    cut_links: BTreeMap<String, [String; 2]>,
    rng: Rng,
    alerts: usize,
    closed: Vec<String>,
    taken_out: BTreeSet<String>,
    /// For an alert and a truck, since when the one has waited and the other stood by.
    waiting: BTreeMap<(String, String), Time>,
}

impl Day {
    fn new(seed: u64) -> anyhow::Result<Self> {
        let (old, mut rng) = (small_town(seed).problem.clone(), Rng::seed_from_u64(seed));
        let (new, cut_links) = refreshed(&old, &mut rng);
        let timetable = Some(Timetable::of_cycles(TimeZone::UTC, [1, 5, 9].map(|hour| time(hour, 0, 0, 0))));
        // On some days the fleet counts as too large to be re-planned whole.
        let largest_replan = if seed.is_multiple_of(4) { 20 } else { usize::MAX };
        let policy = Policy { timetable, largest_replan, ..Policy::default() };
        let mut dry_run = DryRun::new(Arc::new(District::new(new.clone())?), policy.clone(), Quirks::UNRULY, seed);
        dry_run.iterations = 300;
        let (alerts, closed, taken_out, waiting) = Default::default();
        let mut day = Self { dry_run, policy, maps: [old, new], cut_links, rng, alerts, closed, taken_out, waiting };
        day.restart(day.maps[0].clone(), Seconds::ZERO)?;
        Ok(day)
    }

    fn command(&mut self, command: &Command) -> bool {
        self.dry_run.dispatcher.handle_command(command, self.dry_run.now).is_ok()
    }

    fn restart(&mut self, problem: Problem, downtime: Seconds) -> anyhow::Result<()> {
        let (before, district) = (self.dry_run.dispatcher.district().clone(), Arc::new(District::new(problem)?));
        let is_same_map = Arc::ptr_eq(&before.problem.network, &district.problem.network);
        let is_old_map = Arc::ptr_eq(&self.maps[0].network, &district.problem.network);
        let kept = |dispatcher: &Dispatcher| {
            let services = (0..=3).filter_map(|cycle| dispatcher.record(Some(cycle))).flat_map(|cycle| &cycle.services);
            let network = dispatcher.district().network();
            services
                .map(|service| (service.street.id(network).to_owned(), service.time.0.to_bits()))
                .collect::<BTreeSet<_>>()
        };
        let record = kept(&self.dry_run.dispatcher);
        let successor = Dispatcher::new(district, self.policy.clone(), self.dry_run.now);
        self.dry_run.restart(successor, &if is_same_map { Edits::Lists } else { Edits::Map(before) }, downtime)?;
        self.dry_run.cut_links = if is_old_map { self.cut_links.clone() } else { BTreeMap::new() };
        ensure!(record.is_subset(&kept(&self.dry_run.dispatcher)), "a restart has lost some of the record");
        self.waiting.clear();
        Ok(())
    }

    fn run_for(&mut self, span: Seconds) -> anyhow::Result<()> {
        let ends = self.dry_run.now + span;
        while self.dry_run.now < ends {
            self.dry_run.run_for(CHECK_EVERY.min(ends - self.dry_run.now))?;
            self.check_answers()?;
        }
        Ok(())
    }

    /// Goes by the outcomes that were sent and by what the trucks really do, not by the dispatcher's view.
    fn check_answers(&mut self) -> anyhow::Result<()> {
        let (now, listed) = (self.dry_run.now, &self.dry_run.dispatcher.district().problem.trucks);
        let may_work = |id: &&str| !self.taken_out.contains(*id) && listed.iter().any(|truck| truck.id == *id);
        let standing_by: Vec<&str> = self.dry_run.simulation.standing_by().filter(may_work).collect();
        let mut waiting = BTreeMap::new();
        for outcome in self.dry_run.outcomes.values().filter(|outcome| !outcome.is_final) {
            let is_overdue = outcome.due.is_some_and(|due| now - Time::from(due) > Seconds(5.0));
            let is_waiting = |street: &v1::StreetOutcome| match street.status() {
                StreetStatus::Late => street.time.is_some_and(|time| (Time::from(time) - now).abs() > NEARLY_THERE),
                status => [StreetStatus::NoTruck, StreetStatus::NoWater, StreetStatus::Pending].contains(&status),
            };
            let says_planned = outcome.streets.iter().any(|street| street.status() == StreetStatus::Planned);
            ensure!(!(is_overdue && says_planned), "alert {} says `planned` past its window", outcome.id);
            for truck in standing_by.iter().filter(|_| outcome.streets.iter().any(is_waiting)) {
                let pair = (outcome.id.clone(), (*truck).to_owned());
                let since = self.waiting.get(&pair).copied().unwrap_or(now);
                ensure!(now - since <= LONGEST_WAIT, "alert {} waits beside truck {truck}", outcome.id);
                waiting.insert(pair, since);
            }
        }
        self.waiting = waiting;
        Ok(())
    }

    fn do_something(&mut self) -> anyhow::Result<()> {
        let district = self.dry_run.dispatcher.district().clone();
        match self.rng.random_range(0..14) {
            0 => {
                let truck = district.problem.trucks.choose(&mut self.rng).context("no truck")?.id.clone();
                self.taken_out.insert(truck.clone());
                self.command(&Command::TakeOut { truck });
            }
            1 => {
                // Both maps know these by the same id.
                let whole = self.maps[0].network.links().iter().filter(|link| !self.cut_links.contains_key(&link.id));
                let link = whole.choose(&mut self.rng).context("no link")?.id.clone();
                self.closed.push(link.clone());
                self.command(&Command::Close { link });
            }
            2 | 3 => self.undo_commands(),
            4 | 5 => {
                let map = self.maps.choose(&mut self.rng).context("no map")?;
                let problem = if self.rng.random() { edited(map, &mut self.rng) } else { map.clone() };
                let downtime = *[0.0, 20.0, 900.0].choose(&mut self.rng).context("no downtime")?;
                self.restart(problem, Seconds(downtime))?;
            }
            6 => {
                let open = self.dry_run.outcomes.values().filter(|outcome| !outcome.is_final);
                if let Some(alert) = open.choose(&mut self.rng).map(|outcome| outcome.id.clone()) {
                    self.command(&Command::Dismiss { alert });
                }
            }
            _ => {
                for _ in 0..self.rng.random_range(1..=3) {
                    self.alerts += 1;
                    let alert = random_alert(self.alerts.to_string(), &district, Datum::Wgs84, &mut self.rng);
                    self.dry_run.raise(&alert.context("no street is due")?)?;
                    self.dry_run.run_for(Seconds(self.rng.random_range(0.0..2.0)))?;
                }
                self.dry_run.run_for(Seconds(5.0))?;
                ensure!(self.dry_run.outcomes.len() == self.alerts, "an alert is not answered in time");
            }
        }
        Ok(())
    }

    fn undo_commands(&mut self) {
        for link in std::mem::take(&mut self.closed) {
            self.command(&Command::Open { link });
        }
        for truck in self.taken_out.clone() {
            if self.command(&Command::BringBack { truck: truck.clone() }) {
                self.taken_out.remove(&truck);
            }
        }
    }

    /// Returns how many passes the last cycle's record and the outcomes call sprayed, and how many of those were not.
    fn run(&mut self) -> anyhow::Result<(usize, usize)> {
        let began = self.dry_run.now;
        while self.dry_run.now - began < HOUR * 11.0 {
            let pause = Seconds(self.rng.random_range(0.0..1000.0));
            self.run_for(pause)?;
            self.do_something()?;
        }
        self.restart(self.maps[1].clone(), Seconds::ZERO)?;
        self.undo_commands();
        let is_done = |dry_run: &DryRun| {
            let status = dry_run.dispatcher.status(dry_run.now);
            let is_hopeless = |obstacle| matches!(obstacle, Some(Verdict::Missed | Verdict::Unreachable));
            status.due.iter().all(|due| is_hopeless(due.obstacle))
                && !status.is_planning
                && dry_run.simulation.is_at_rest()
        };
        while !is_done(&self.dry_run) {
            ensure!(self.dry_run.now - began < HOUR * 22.0, "the work is not done by the evening");
            self.run_for(Seconds(300.0))?;
        }
        let (tally, status) = (self.dry_run.tally(), self.dry_run.dispatcher.status(self.dry_run.now));
        ensure!(
            status.cycle == 3 && status.due.iter().filter(|due| due.obstacle == Some(Verdict::Missed)).count() <= 3,
            "too much is left"
        );
        ensure!(tally.alerts_open == 0 || !status.due.is_empty(), "an alert is open with nothing due");
        ensure!(tally.overdrawn <= Litres(0.01), "a tank is overdrawn");
        ensure!((tally.unfollowable, tally.versions_gone_down) == (0, 0), "a route cannot be followed");

        let passes = self.dry_run.simulation.truths().flat_map(|(_, truth)| &truth.passes);
        let since = status.cycle_started - self.policy.recently_sprayed;
        let really: BTreeSet<_> =
            passes.filter(|pass| pass.is_sprayed && pass.entered >= since).map(|pass| pass.arc.link()).collect();
        let claimed =
            self.maps[1].demands.iter().filter(|demand| status.due.iter().all(|due| due.pass.link != demand.link));
        let wrongly = claimed.clone().filter(|demand| !really.contains(&demand.link)).count();
        Ok((claimed.count() + tally.on_time + tally.late, wrongly + tally.falsely_sprayed))
    }

    fn describe(&self) -> String {
        let (dry_run, status) = (&self.dry_run, self.dry_run.dispatcher.status(self.dry_run.now));
        let trucks: Vec<_> = status.trucks.iter().map(|truck| (&truck.id, truck.state, truck.ahead.len())).collect();
        format!("at {}, with {} due and {trucks:?}\n{}", dry_run.now.timestamp(), status.due.len(), dry_run.tally())
    }
}

#[test]
fn on_a_day_on_which_everything_goes_wrong_the_work_gets_done() {
    let run = |seed| {
        let mut day = Day::new(seed).unwrap();
        day.run().map_err(|error| format!("seed {seed}: {error}, {}", day.describe()))
    };
    let results: Vec<_> = each_day(12, run).into_iter().map(|(_, result)| result).collect();
    let failures: Vec<String> = results.iter().filter_map(|result| result.clone().err()).collect();
    assert!(failures.is_empty(), "{} days failed:\n{}", failures.len(), failures.join("\n"));
    let (claimed, wrongly) = results.iter().flatten().fold((0, 0), |sums, day| (sums.0 + day.0, sums.1 + day.1));
    println!("{} days; {wrongly} of {claimed} passes were wrongly called sprayed", results.len());
    assert!(wrongly * 100 <= claimed, "{wrongly} of {claimed}");
}
