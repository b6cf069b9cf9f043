//! The proof of service: what was sprayed and what was not, cycle by cycle.

use std::collections::{BTreeSet, VecDeque};

use serde::{Deserialize, Serialize};

use super::journal::{AskedBy, Entry, Event, Journal};
use crate::fleet::map_change::MapChange;
use crate::fleet::{Cycle, District, Miss, Outcome, Service, Time};
use crate::network::LinkId;
use crate::units::{Kmh, Litres, Seconds};

/// The cycle before the present one is always kept, and older ones until they have been over this long.
const KEPT_FOR: Seconds = Seconds(86_400.0);
const MOST_CYCLES: usize = 100;
const MOST_SERVICES: usize = 200_000;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::fleet) struct Record {
    pub current: Cycle,
    /// The newest first.
    earlier: VecDeque<Cycle>,
    /// The links that this cycle has sprayed as streets of an earlier map.
    #[serde(skip)]
    pub(super) redrawn: BTreeSet<LinkId>,
    #[serde(default)]
    pub journal: Journal,
}

impl Record {
    pub(super) fn new(now: Time) -> Self {
        Self { current: Cycle { started: now, ..Cycle::default() }, journal: Journal::begin(now), ..Self::default() }
    }

    pub fn cycle(&self, number: u64) -> Option<&Cycle> {
        self.cycles().find(|cycle| cycle.number == number)
    }

    /// The newest first.
    pub fn cycles(&self) -> impl DoubleEndedIterator<Item = &Cycle> {
        [&self.current].into_iter().chain(&self.earlier)
    }

    /// Gives a state that has no journal one, with all that the state still holds. It did not keep who asked for a pass.
    pub fn begin_journal<'a>(&mut self, alerts: impl Iterator<Item = &'a Outcome>, district: &District, now: Time) {
        if self.journal.id != 0 {
            return;
        }
        let mut journal = Journal::begin(now);
        for &Cycle { number, started, is_commanded, ref services, ref misses } in self.cycles().rev() {
            let mut add = |time, event| journal.add(Entry { time, cycle: number, event });
            if number > 0 {
                add(started, Event::CycleStart { is_commanded });
            }
            for service in services {
                let (length, link) = (service.street.length(district.network()), service.street.link());
                let water = link.map_or(district.problem.water_along(length), |link| {
                    district.water_for(link.arc(service.forward), length)
                });
                let asked_by =
                    if link.is_none_or(|link| district.is_standing(link)) { AskedBy::List } else { AskedBy::Alert };
                add(service.time, Event::Pass { service: service.clone(), asked_by, water, speed: None });
            }
            misses.iter().for_each(|miss| add(started, Event::Miss(miss.clone(), AskedBy::List)));
        }
        self.journal = journal;
        alerts.filter(|alert| alert.is_final).for_each(|alert| self.note(alert.raised, Event::Alert(alert.clone())));
    }

    pub fn note(&mut self, time: Time, event: Event) {
        self.journal.add(Entry { time, cycle: self.current.number, event });
    }

    pub fn sprayed_links(&self) -> impl Iterator<Item = LinkId> {
        self.current.services.iter().filter_map(|service| service.street.link()).chain(self.redrawn.iter().copied())
    }

    pub(super) fn start_cycle(&mut self, is_commanded: bool, now: Time) {
        let next = Cycle { number: self.current.number + 1, started: now, is_commanded, ..Cycle::default() };
        self.earlier.push_front(std::mem::replace(&mut self.current, next));
        self.redrawn.clear();
        self.note(now, Event::CycleStart { is_commanded });
        // A cycle ends when the next begins.
        let mut services = 0;
        let recent = self.earlier.iter().take_while(|cycle| {
            services += cycle.services.len() + cycle.misses.len();
            now - cycle.started < KEPT_FOR && services < MOST_SERVICES
        });
        let kept = recent.count() + 1;
        self.earlier.truncate(kept.min(MOST_CYCLES));
    }

    pub(super) fn add(&mut self, service: Service, asked_by: AskedBy, water: Litres, speed: Option<Kmh>) {
        self.note(service.time, Event::Pass { service: service.clone(), asked_by, water, speed });
        if self.current.services.len() == MOST_SERVICES {
            self.current.services.pop_front();
        }
        self.current.services.push_back(service);
    }

    pub(super) fn add_miss(&mut self, miss: Miss, asked_by: AskedBy) {
        self.note(self.current.started, Event::Miss(miss.clone(), asked_by));
        self.current.misses.push(miss);
    }

    /// An entry keeps the id, name and line that its street had when it was sprayed.
    pub(super) fn carry(&mut self, change: &MapChange) {
        self.journal.carry(change);
        for Cycle { services, misses, .. } in [&mut self.current].into_iter().chain(&mut self.earlier) {
            let streets = services.iter_mut().map(|service| &mut service.street);
            streets
                .chain(misses.iter_mut().map(|miss| &mut miss.street))
                .for_each(|street| *street = change.carry(street));
        }
    }
}
