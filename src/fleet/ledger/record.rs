//! The proof of service: what was sprayed and what was not, cycle by cycle.

use std::collections::{BTreeSet, VecDeque};

use serde::{Deserialize, Serialize};

use super::Due;
use super::journal::{AskedBy, Booking, Entry, Event, Journal, Made};
use crate::fleet::map_change::MapChange;
use crate::fleet::{Cycle, District, Grade, Miss, Outcome, Service, Time};
use crate::network::LinkId;
use crate::units::Seconds;

/// The cycle before the present one is always kept, and older ones until they have been over this long.
const KEPT_FOR: Seconds = Seconds(86_400.0);
/// The state keeps at most this many earlier cycles.
const MOST_CYCLES: usize = 100;
/// The state keeps at most this many passes of one cycle, and drops old cycles once they hold this many together.
const MOST_SERVICES: usize = 200_000;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::fleet) struct Record {
    pub current: Cycle,
    /// The cycles before the present one, the newest first.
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

    /// Returns the cycles that are kept, the newest first.
    pub fn cycles(&self) -> impl DoubleEndedIterator<Item = &Cycle> {
        [&self.current].into_iter().chain(&self.earlier)
    }

    /// Gives a journal to a state that has none, and fills it from the cycles and alerts that the state still holds.
    /// Such a state did not keep who asked for a pass, so that is inferred from the street list.
    pub fn begin_journal<'a>(&mut self, alerts: impl Iterator<Item = &'a Outcome>, district: &District, now: Time) {
        if self.journal.id != 0 {
            return;
        }
        let mut journal = Journal::begin(now);
        for &Cycle { number, started, is_commanded, ref services, ref misses, .. } in self.cycles().rev() {
            let mut add = |time, event| journal.add(Entry { time, cycle: number, counts_at: None, event });
            if number > 0 {
                add(started, Event::CycleStart { is_commanded });
            }
            for service in services {
                let length = service.street.length(district.network());
                let link = service.street.link();
                let water = link.map_or(district.problem.water_along(length), |link| {
                    district.water_for(link.arc(service.forward), length)
                });
                let asked_by =
                    if link.is_none_or(|link| district.is_listed(link)) { AskedBy::List } else { AskedBy::Alert };
                let made = Made { service: service.clone(), asked_by, water, speed: None, is_correction: false };
                add(service.time, Event::Pass(made));
            }
            misses.iter().for_each(|miss| add(started, Event::Miss(miss.clone(), AskedBy::List)));
        }
        self.journal = journal;
        alerts.filter(|alert| alert.is_final).for_each(|alert| self.note(alert.raised, Event::Alert(alert.clone())));
    }

    pub fn note(&mut self, time: Time, event: Event) {
        self.journal.add(self.entry(time, event));
    }

    /// The entry for something that is no pass of the list.
    pub fn entry(&self, time: Time, event: Event) -> Entry {
        self.booking_at(time).entry(time, event)
    }

    pub(super) fn current_booking(&self) -> Booking {
        Booking { cycle: self.current.number, counts_at: self.current.started }
    }

    /// Within a cycle's hours, everything counts on the day on which the cycle began. Otherwise it counts on its own.
    fn booking_at(&self, time: Time) -> Booking {
        let has_it = |cycle: &&Cycle| cycle.started <= time && cycle.ends.is_some_and(|ends| time < ends);
        let counts_at = self.cycles().find(has_it).map_or(time, |cycle| cycle.started);
        Booking { cycle: self.current.number, counts_at }
    }

    /// Where a pass counts that is made or given up at `time`. What the list asked for counts with its cycle.
    pub(super) fn booking_of(&self, due: &Due, time: Time) -> Booking {
        match due.listed {
            Some(claim) => claim.booking.unwrap_or(self.current_booking()),
            None => self.booking_at(time),
        }
    }

    fn cycle_mut(&mut self, number: u64) -> Option<&mut Cycle> {
        [&mut self.current].into_iter().chain(&mut self.earlier).find(|cycle| cycle.number == number)
    }

    pub fn sprayed_links(&self) -> impl Iterator<Item = LinkId> {
        self.current.services.iter().filter_map(|service| service.street.link()).chain(self.redrawn.iter().copied())
    }

    pub(super) fn start_cycle(&mut self, is_commanded: bool, ends: Option<Time>, now: Time) {
        let next = Cycle { number: self.current.number + 1, started: now, is_commanded, ends, ..Cycle::default() };
        self.earlier.push_front(std::mem::replace(&mut self.current, next));
        self.redrawn.clear();
        self.note(now, Event::CycleStart { is_commanded });
        // A cycle ends when the next begins, so one more cycle is kept than began within `KEPT_FOR`.
        let mut services = 0;
        let recent = self.earlier.iter().take_while(|cycle| {
            services += cycle.services.len() + cycle.misses.len();
            now - cycle.started < KEPT_FOR && services < MOST_SERVICES
        });
        let kept = recent.count() + 1;
        self.earlier.truncate(kept.min(MOST_CYCLES));
    }

    pub(super) fn add(&mut self, made: Made, booking: Booking) {
        let service = made.service.clone();
        let is_correction = made.is_correction;
        self.journal.add(booking.entry(service.time, Event::Pass(made)));
        let Some(cycle) = self.cycle_mut(booking.cycle) else { return };
        if is_correction {
            let arc = service.street.link().map(|link| link.arc(service.forward));
            let is_the_miss =
                |miss: &Miss| miss.street == service.street && arc.is_some_and(|arc| miss.direction.admits(arc));
            let on_the_street = |other: &Service| other.street == service.street;
            let on_the_same_side = |other: &Service| on_the_street(other) && other.forward == service.forward;
            let unproved = cycle.unproved.iter().position(on_the_same_side);
            let unproved = unproved.or(cycle.unproved.iter().position(on_the_street));
            if let Some(position) = cycle.misses.iter().position(is_the_miss) {
                cycle.misses.remove(position);
            } else if let Some(position) = unproved {
                cycle.unproved.remove(position);
            }
        }
        if service.grade == Grade::Unproved {
            if cycle.unproved.len() < MOST_SERVICES {
                cycle.unproved.push(service);
            }
            return;
        }
        if cycle.services.len() == MOST_SERVICES {
            cycle.services.pop_front();
        }
        cycle.services.push_back(service);
    }

    pub(super) fn add_miss(&mut self, miss: Miss, asked_by: AskedBy, booking: Booking) {
        self.journal.add(booking.entry(booking.counts_at, Event::Miss(miss.clone(), asked_by)));
        if let Some(cycle) = self.cycle_mut(booking.cycle) {
            cycle.misses.push(miss);
        }
    }

    /// Moves the record to a new map. An entry keeps the id, name and line that its street had when it was sprayed.
    pub(super) fn carry(&mut self, change: &MapChange) {
        self.journal.carry(change);
        for Cycle { services, unproved, misses, .. } in [&mut self.current].into_iter().chain(&mut self.earlier) {
            let sprayed = services.iter_mut().chain(unproved).map(|service| &mut service.street);
            let missed = misses.iter_mut().map(|miss| &mut miss.street);
            for street in sprayed.chain(missed) {
                *street = change.carry(street);
            }
        }
    }
}
