//! The proof of service: what was sprayed and what was not, cycle by cycle.

use std::collections::{BTreeSet, VecDeque};

use derive_more::Display;
use serde::{Deserialize, Serialize};

use crate::fleet::map_change::MapChange;
use crate::fleet::{Street, Time, Verdict};
use crate::network::LinkId;
use crate::planner::Direction;
use crate::units::Seconds;

/// The cycle before the present one is always kept, and older ones until they have been over this long.
const KEPT_FOR: Seconds = Seconds(86_400.0);
const MOST_CYCLES: usize = 100;
const MOST_SERVICES: usize = 200_000;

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
    pub street: Street,
    pub forward: bool,
    pub truck: String,
    /// When spraying began.
    pub time: Time,
    pub evidence: Evidence,
}

/// A pass that the list asked of a cycle, and that was not made in it or within its hours.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Miss {
    pub street: Street,
    pub direction: Direction,
    pub reason: Verdict,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Cycle {
    /// From 1; 0 is the time before the first.
    pub number: u64,
    pub started: Time,
    /// Whether a command started it, and not the timetable.
    #[serde(default)]
    pub is_commanded: bool,
    pub services: VecDeque<Service>,
    #[serde(default)]
    pub misses: Vec<Miss>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::fleet) struct Record {
    pub current: Cycle,
    /// The newest first.
    earlier: VecDeque<Cycle>,
    /// The links that this cycle has sprayed as streets of an earlier map.
    #[serde(skip)]
    pub(super) redrawn: BTreeSet<LinkId>,
}

impl Record {
    pub(super) fn new(now: Time) -> Self {
        Self { current: Cycle { started: now, ..Cycle::default() }, ..Self::default() }
    }

    pub fn cycle(&self, number: u64) -> Option<&Cycle> {
        [&self.current].into_iter().chain(&self.earlier).find(|cycle| cycle.number == number)
    }

    pub fn sprayed_links(&self) -> impl Iterator<Item = LinkId> {
        self.current.services.iter().filter_map(|service| service.street.link()).chain(self.redrawn.iter().copied())
    }

    pub(super) fn start_cycle(&mut self, is_commanded: bool, now: Time) {
        let next = Cycle { number: self.current.number + 1, started: now, is_commanded, ..Cycle::default() };
        self.earlier.push_front(std::mem::replace(&mut self.current, next));
        self.redrawn.clear();
        // A cycle ends when the next begins.
        let mut services = 0;
        let recent = self.earlier.iter().take_while(|cycle| {
            services += cycle.services.len() + cycle.misses.len();
            now - cycle.started < KEPT_FOR && services < MOST_SERVICES
        });
        let kept = recent.count() + 1;
        self.earlier.truncate(kept.min(MOST_CYCLES));
    }

    pub(super) fn add(&mut self, service: Service) {
        if self.current.services.len() == MOST_SERVICES {
            self.current.services.pop_front();
        }
        self.current.services.push_back(service);
    }

    /// An entry keeps the id, name and line that its street had when it was sprayed.
    pub(super) fn carry(&mut self, change: &MapChange) {
        for Cycle { services, misses, .. } in [&mut self.current].into_iter().chain(&mut self.earlier) {
            let streets = services.iter_mut().map(|service| &mut service.street);
            streets
                .chain(misses.iter_mut().map(|miss| &mut miss.street))
                .for_each(|street| *street = change.carry(street));
        }
    }
}
