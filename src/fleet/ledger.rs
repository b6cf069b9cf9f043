//! What is due, what is done, and the record that proves it.

use std::collections::{BTreeMap, VecDeque};

use derive_more::Display;
use serde::{Deserialize, Serialize};

use super::proof::Spraying;
use super::{District, Time, Verdict};
use crate::network::{ArcId, LinkId};
use crate::planner::{Demand, Direction};
use crate::units::{Litres, Metres, Seconds};

/// This much of a street may lack proof, for the noise at its two ends; of a short one, two fifths.
const UNPROVEN: Metres = Metres(30.0);
/// A street that drivers pass over this often is blocked or the like, and waits for the next cycle.
const MOST_MISSES: u8 = 3;
/// Ranks the streets that a cycle left undone above routine ones, and below any alert's.
const CARRIED_OVER: f64 = 1e-6;
/// A street overdue by more than this is no more pressing than one overdue by this.
const MOST_OVERDUE: Seconds = Seconds(900.0);
const CYCLES_KEPT: usize = 2;
const MOST_SERVICES: usize = 200_000;

/// One pass over a street.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Pass {
    pub link: LinkId,
    pub direction: Direction,
}

impl From<&Demand> for Pass {
    fn from(demand: &Demand) -> Self {
        Self { link: demand.link, direction: demand.direction }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Due {
    water: Option<Litres>,
    earliest: Option<Time>,
    pub latest: Option<Time>,
    severity: Option<f64>,
    /// Spraying before this does not count: it belongs to an earlier pass.
    since: Option<Time>,
    /// Why the last plan left it out.
    pub obstacle: Option<Verdict>,
    misses: u8,
    /// The parts of the link that are sprayed, in order and apart.
    covered: Vec<(Metres, Metres)>,
    /// Metres of confirmed spraying, less those of inferred.
    confirmation: f64,
    started: Option<Time>,
}

impl Due {
    pub fn is_given_up(&self) -> bool {
        self.misses >= MOST_MISSES
    }

    /// Returns whether that makes it any more urgent.
    fn press(&mut self, latest: Time, severity: f64) -> bool {
        let before = (self.latest, self.severity, self.misses);
        self.latest = Some(self.latest.map_or(latest, |own| own.min(latest)));
        self.severity = Some(self.severity.map_or(severity, |own| own.max(severity)));
        (self.earliest, self.misses) = (None, self.misses.min(MOST_MISSES - 1));
        before != (self.latest, self.severity, self.misses)
    }

    fn cover(&mut self, mut from: Metres, mut to: Metres) -> Metres {
        self.covered.retain(|&(start, end)| {
            let is_apart = end < from || start > to;
            if !is_apart {
                (from, to) = (from.min(start), to.max(end));
            }
            is_apart
        });
        self.covered.insert(self.covered.partition_point(|&(start, _)| start < from), (from, to));
        self.covered.iter().map(|&(start, end)| end - start).sum()
    }
}

#[derive(Clone, Copy, Debug, Display, PartialEq, Eq, Serialize, Deserialize)]
#[display(rename_all = "snake_case")]
pub(crate) enum Evidence {
    /// The truck said that its spray was on.
    Confirmed,
    /// The truck drove where its route has the spray on.
    Inferred,
}

/// A pass that is done.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Service {
    pub arc: ArcId,
    pub truck: String,
    /// When spraying began.
    pub time: Time,
    pub evidence: Evidence,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Cycle {
    /// From 1; 0 is the time before the first.
    pub number: u64,
    pub started: Time,
    pub services: VecDeque<Service>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Ledger {
    pub due: BTreeMap<Pass, Due>,
    pub last_sprayed: BTreeMap<Pass, Time>,
    pub cycle: Cycle,
    pub earlier_cycles: VecDeque<Cycle>,
}

impl Ledger {
    pub fn new(now: Time) -> Self {
        let cycle = Cycle { number: 0, started: now, services: VecDeque::new() };
        Self { due: BTreeMap::new(), last_sprayed: BTreeMap::new(), cycle, earlier_cycles: VecDeque::new() }
    }

    pub fn start_cycle(&mut self, district: &District, now: Time) {
        for due in self.due.values_mut() {
            (due.misses, due.severity) = (0, due.severity.or(Some(CARRIED_OVER)));
        }
        for demand in &district.problem.demands {
            let due = self.open(demand, now);
            due.earliest = due.earliest.or(demand.earliest.map(|after| now + after).filter(|_| due.latest.is_none()));
            due.latest = due.latest.or(demand.latest.map(|after| now + after));
            due.severity = demand.severity.into_iter().chain(due.severity).reduce(f64::max);
        }
        let next = Cycle { number: self.cycle.number + 1, started: now, services: VecDeque::new() };
        self.earlier_cycles.push_front(std::mem::replace(&mut self.cycle, next));
        self.earlier_cycles.truncate(CYCLES_KEPT - 1);
    }

    fn open(&mut self, demand: &Demand, now: Time) -> &mut Due {
        let since = self.last_sprayed.contains_key(&demand.into()).then_some(now);
        self.due.entry(demand.into()).or_insert_with(|| Due { water: demand.water, since, ..Due::default() })
    }

    /// Makes a pass due by `latest`, or brings it forward. Returns whether that changes anything.
    pub fn press(&mut self, demand: &Demand, latest: Time, severity: f64, now: Time) -> bool {
        self.open(demand, now).press(latest, severity.max(2.0 * CARRIED_OVER))
    }

    /// The pass that spraying `arc` would serve.
    pub fn served_by(&self, arc: ArcId) -> Option<Pass> {
        let passes = [Direction::of(arc), Direction::Either].map(|direction| Pass { link: arc.link(), direction });
        passes.into_iter().find(|pass| self.due.contains_key(pass))
    }

    /// Returns the pass, if this completes one.
    pub fn credit(&mut self, spraying: &Spraying, truck: &str, district: &District) -> Option<(Pass, Service)> {
        let (stretch, evidence, pass) = (spraying.stretch, spraying.evidence?, self.served_by(spraying.stretch.arc)?);
        let due = self.due.get_mut(&pass)?;
        if stretch.to < stretch.from || due.since.is_some_and(|since| spraying.start < since) {
            return None;
        }
        let [from, to] = [stretch.from, stretch.to].map(|offset| district.map.along(stretch.arc, offset));
        let (covered, length) = (due.cover(from.min(to), from.max(to)), district.network().length(stretch.arc));
        due.confirmation += stretch.length().0 * if evidence == Evidence::Confirmed { 1.0 } else { -1.0 };
        // A few metres that a passing truck's noise once put here are not the start of this pass.
        let is_same_visit = |started: &Time| {
            (spraying.start - *started).abs()
                < district.problem.rules.spray_speed.time_for(length * 2.0) + Seconds(120.0)
        };
        let time = *due.started.insert(due.started.filter(is_same_visit).unwrap_or(spraying.start));
        if length - covered > UNPROVEN.min(length * 0.4) {
            return None;
        }
        let evidence = if due.confirmation == 0.0 {
            evidence
        } else if due.confirmation > 0.0 {
            Evidence::Confirmed
        } else {
            Evidence::Inferred
        };
        let service = Service { arc: stretch.arc, truck: truck.to_owned(), time, evidence };
        self.due.remove(&pass);
        self.last_sprayed.insert(pass, spraying.start);
        if self.cycle.services.len() == MOST_SERVICES {
            self.cycle.services.pop_front();
        }
        self.cycle.services.push_back(service.clone());
        Some((pass, service))
    }

    /// A truck has passed a step that was to spray `arc`. Returns whether that is still due.
    pub fn note_passed(&mut self, arc: ArcId, when: Time) -> bool {
        let due = self.served_by(arc).and_then(|pass| self.due.get_mut(&pass));
        due.is_some_and(|due| {
            due.misses = due.misses.saturating_add(u8::from(due.since.is_none_or(|since| since < when)));
            true
        })
    }

    /// A pass as the planner is to see it, with times counted from `now`.
    pub fn demand(pass: Pass, due: &Due, now: Time) -> Demand {
        Demand {
            water: due.water,
            earliest: due.earliest.map(|time| time - now).filter(|&wait| wait > Seconds::ZERO),
            latest: due.latest.map(|time| (time - now).max(Seconds::ZERO - MOST_OVERDUE)),
            severity: due.severity,
            ..Demand::routine(pass.link, pass.direction)
        }
    }
}
