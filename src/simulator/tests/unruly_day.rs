//! Days on which everything goes wrong: three cycles, alerts at all hours, trucks with every quirk, a
//! dispatcher who closes streets and takes trucks out, and restarts with edited files.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, ensure};
use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};

use super::*;
use crate::fleet::{Command, Dispatcher, Edits};
use crate::planner::Problem;
use crate::simulator::editions::{edited, refreshed};
use crate::simulator::judge::Credit;
use crate::wire::v1::StreetStatus;
use crate::wire::v1::record_entry::What;

/// The share of the credited passes that are not sprayed, as `make test-days` measures it. It may fall, and never rise.
const FALSELY_CREDITED: f64 = 0.0025;
/// The share of the credited passes and the alerts' streets together that may wrongly be called sprayed. One false
/// credit may be in several alerts' outcomes.
const WRONGLY_CALLED_SPRAYED: f64 = 0.01;
/// The share of the passes that may go unproved. Without this bound, a record that proves nothing would pass.
const UNPROVED: f64 = 0.02;
/// By chance, a count lies more than this many deviations above its mean once in a thousand runs.
const DEVIATIONS: f64 = 3.1;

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
}

impl Day {
    fn new(seed: u64) -> anyhow::Result<Self> {
        let mut rng = Rng::seed_from_u64(seed);
        let old = small_town(seed).problem.clone();
        let (new, cut_links) = refreshed(&old, &mut rng);
        let timetable = Some(Timetable::of_cycles(TimeZone::UTC, [1, 5, 9].map(|hour| time(hour, 0, 0, 0))));
        let policy = Policy { timetable, ..Policy::default() };
        let mut dry_run = DryRun::new(Arc::new(District::new(new.clone())?), policy.clone(), Quirks::UNRULY, seed);
        dry_run.iterations = 300;
        let mut day = Self {
            dry_run,
            policy,
            maps: [old, new],
            cut_links,
            rng,
            alerts: 0,
            closed: Vec::new(),
            taken_out: BTreeSet::new(),
        };
        day.restart(day.maps[0].clone(), Seconds::ZERO)?;
        Ok(day)
    }

    fn restart(&mut self, problem: Problem, downtime: Seconds) -> anyhow::Result<()> {
        let before = self.dry_run.dispatcher.district().clone();
        let district = Arc::new(District::new(problem)?);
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
        Ok(())
    }

    fn do_something(&mut self) -> anyhow::Result<()> {
        let district = self.dry_run.dispatcher.district().clone();
        match self.rng.random_range(0..14) {
            0 => {
                let truck = district.problem.trucks.choose(&mut self.rng).context("no truck")?.id.clone();
                self.taken_out.insert(truck.clone());
                self.dry_run.order(&Command::TakeOut { truck })?;
            }
            1 => {
                // Only a link that the refresh has not cut is closed, because both maps know it by the same id.
                let whole = self.maps[0].network.links().iter().filter(|link| !self.cut_links.contains_key(&link.id));
                let link = whole.choose(&mut self.rng).context("no link")?.id.clone();
                self.closed.push(link.clone());
                self.dry_run.order(&Command::Close { link })?;
            }
            2 | 3 => self.undo_orders()?,
            4 | 5 => {
                let map = self.maps.choose(&mut self.rng).context("no map")?;
                let problem = if self.rng.random() { edited(map, &mut self.rng) } else { map.clone() };
                let downtime = *[0.0, 20.0, 900.0].choose(&mut self.rng).context("no downtime")?;
                self.restart(problem, Seconds(downtime))?;
            }
            6 => {
                let open = self.dry_run.judge.outcomes().values().filter(|outcome| !outcome.is_final);
                if let Some(alert) = open.choose(&mut self.rng).map(|outcome| outcome.id.clone()) {
                    // The alert may have ended in the last second, and then the order is refused.
                    let _ = self.dry_run.order(&Command::Dismiss { alert });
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
            }
        }
        Ok(())
    }

    fn undo_orders(&mut self) -> anyhow::Result<()> {
        for link in std::mem::take(&mut self.closed) {
            self.dry_run.order(&Command::Open { link })?;
        }
        // A truck that the files do not list at present cannot be brought back.
        self.taken_out.retain(|truck| self.dry_run.order(&Command::BringBack { truck: truck.clone() }).is_err());
        Ok(())
    }

    /// The reason that the record gives for each pass that is still due. The judge checks these reasons.
    fn reasons_left(&self) -> Vec<StreetStatus> {
        let reason = |entry: v1::RecordEntry| match entry.what {
            Some(What::Due(due)) => Some(due.reason()),
            _ => None,
        };
        self.dry_run.open_entries().into_iter().filter_map(reason).collect()
    }

    /// Whether the trucks are home, and the record and the outcomes have given up all that is left.
    fn is_done(&self) -> bool {
        use StreetStatus::{Missed, RecentlySprayed, Sprayed, Unreachable};
        let open = self.dry_run.judge.outcomes().values().filter(|outcome| !outcome.is_final);
        let alerted = open.flat_map(|outcome| &outcome.streets).map(v1::StreetOutcome::status);
        let mut reasons = alerted.chain(self.reasons_left());
        self.dry_run.simulation.is_at_rest()
            && reasons.all(|reason| matches!(reason, Sprayed | RecentlySprayed | Missed | Unreachable))
    }

    fn run(&mut self) -> anyhow::Result<()> {
        let began = self.dry_run.now;
        while self.dry_run.now - began < HOUR * 11.0 {
            self.dry_run.run_for(Seconds(self.rng.random_range(0.0..1000.0)))?;
            self.do_something()?;
        }
        self.restart(self.maps[1].clone(), Seconds::ZERO)?;
        self.undo_orders()?;
        loop {
            self.dry_run.run_for(Seconds(300.0))?;
            if self.is_done() {
                break;
            }
            ensure!(self.dry_run.now - began < HOUR * 22.0, "the work is not done by the evening");
        }
        let status = self.dry_run.status();
        ensure!(status.cycle == 3, "the day has had {} cycles", status.cycle);
        ensure!(status.unserved.get("missed").is_none_or(|&missed| missed <= 3), "too much is left");
        Ok(())
    }

    fn describe(&self) -> String {
        let status = self.dry_run.status();
        let trucks: Vec<_> = status.trucks.iter().map(|truck| (&truck.id, &truck.state, truck.streets_left)).collect();
        format!("at {}, with {:?} left and {trucks:?}", self.dry_run.now.timestamp(), self.reasons_left())
    }
}

#[test]
fn on_a_day_on_which_everything_goes_wrong_the_work_gets_done() {
    let tallies = each_day(Story { name: "unruly days", usual_seeds: 12, share_of_time: 0.6 }, |seed| {
        let mut day = Day::new(seed)?;
        let ended = day.run();
        let tally = day.dry_run.tally();
        ended.with_context(|| format!("{}\n{tally}\n", day.describe()))?;
        ensure!(tally.faults.is_empty(), "\n{tally}");
        ensure!(tally.alerts_open == 0 || day.dry_run.status().due > 0, "an alert is open with nothing due");
        Ok(tally)
    });
    let credited: usize = tallies.iter().map(|tally| tally.credited).sum();
    let falsely: usize = tallies.iter().map(|tally| tally.falsely_credited).sum();
    let expected = credited as f64 * FALSELY_CREDITED;
    assert!(falsely as f64 <= expected + DEVIATIONS * expected.sqrt(), "{falsely} of {credited} are falsely credited");

    // A false credit is mostly a whole street, so chance moves the dry length by whole streets.
    let Credit { length, dry } = tallies.iter().map(|tally| tally.with_signal).sum();
    let street = tallies[0].reachable / tallies[0].sprayed as f64;
    let expected = length.0 * DRY_WITH_A_SIGNAL / street.0;
    assert!(dry <= street * (expected + DEVIATIONS * expected.sqrt()), "{dry} of {length} are dry");
    let unproved: usize = tallies.iter().map(|tally| tally.unproved).sum();
    assert!(unproved as f64 <= credited as f64 * UNPROVED, "{unproved} are unproved, and {credited} credited");

    // The alerts' outcomes call streets sprayed too.
    let claimed = credited + tallies.iter().map(|tally| tally.on_time + tally.late).sum::<usize>();
    let wrongly = falsely + tallies.iter().map(|tally| tally.falsely_sprayed).sum::<usize>();
    println!("With the alerts' outcomes, {wrongly} of {claimed} were wrongly called sprayed.");
    assert!(wrongly as f64 <= claimed as f64 * WRONGLY_CALLED_SPRAYED, "{wrongly} of {claimed}");
}
