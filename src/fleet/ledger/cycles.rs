//! The street list's claims: made as a cycle starts, and given up with a reason when it or their hours end.

use std::collections::{BTreeMap, BTreeSet};

use super::due::ListClaim;
use super::{Due, Entry, Event, Ledger};
use crate::fleet::programme::Agenda;
use crate::fleet::promise::Promises;
use crate::fleet::{Context, Cycle, District, Miss, Pass, Street, Time, Verdict};
use crate::planner::Demand;
use crate::units::Seconds;

/// A street that will not be begun within its hours is taken out of its route this long before they end.
const NOTICE: Seconds = Seconds(90.0);
/// One that was begun in time has this long after them to be proved sprayed.
const TIME_TO_PROVE: Seconds = Seconds(900.0);

impl Ledger {
    /// What the last cycle has left is made up for on the same day, where its schedule allows.
    ///
    /// A cycle that a command has added does not cut short the one beside it. What the earlier of the two has left
    /// stays its work, and is deferred until the later one is done.
    pub fn start_cycle(&mut self, is_commanded: bool, context: &Context, now: Time) {
        let timetable = context.policy.timetable.as_ref();
        let mut agenda = Agenda::new(timetable, now, is_commanded);
        let last = &self.record.current;
        let is_same_day = agenda.is_on_the_day_of(last.started);
        let has_time_left = last.ends.map_or(is_same_day, |ends| now < ends);
        let keeps_its_work = has_time_left && (is_commanded || last.is_commanded);
        let left = self.end_claims(keeps_its_work, &context.district, now);

        for (demand, phase) in context.district.programme() {
            let pass = Pass::from(demand);
            let former = left.get(&pass);
            let asked = agenda.asks_for(demand, phase);
            let window = asked.or_else(|| former.filter(|_| is_same_day).and_then(|_| agenda.allows(demand)));
            if let Some(window) = window {
                let cycle = former.map_or(now, |claim| claim.cycle);
                let is_carried_over = self.arrears.forgive(pass);
                let is_make_up = asked.is_none();
                let made = former.filter(|_| is_make_up).map_or(0, |claim| claim.made);
                let claim = ListClaim { is_carried_over, is_make_up, made, ..ListClaim::new(cycle, window) };
                self.make_due(pass, context, now).listed = Some(claim);
            }
        }
        self.release_deferred(context, now);
        self.drop_unclaimed();
        let ends = timetable.and_then(|timetable| timetable.end_of_latest(now)).filter(|&ends| ends > now);
        self.record.start_cycle(is_commanded, ends, now);
        self.corrections.end_cycle(now);
        self.arrears.start_cycle();
        self.programmes.clear();
        self.note_next_close();
    }

    /// Takes all the list's claims off their passes. Returns those that are given up.
    fn end_claims(&mut self, keeps_its_work: bool, district: &District, now: Time) -> BTreeMap<Pass, ListClaim> {
        let mut given_up = BTreeMap::new();
        if !keeps_its_work {
            for (pass, claim) in std::mem::take(&mut self.deferred) {
                self.give_up(pass, &Due { listed: Some(claim), since: now, ..Due::default() }, district, now);
            }
        }
        for (pass, mut due) in self.due.take(|_| true) {
            match due.listed {
                Some(claim) if keeps_its_work && due.is_possible() && due.unproved.is_none() => {
                    let booking = Some(self.record.booking_of(&due, now));
                    self.deferred.push((pass, ListClaim { booking, ..claim }));
                    self.arrears.owe(pass);
                }
                Some(claim) if self.give_up(pass, &due, district, now) => {
                    let made = claim.made + u8::from(due.unproved.take().is_some());
                    // A programme's pass is paid apart, so no routine pass can make up for it.
                    given_up.extend(claim.programme.is_none().then_some((pass, ListClaim { made, ..claim })));
                }
                // That pass is in the record now, and must not count again.
                Some(_) => due = Due { alerts: due.alerts, since: now, ..Due::default() },
                None => {}
            }
            due.listed = None;
            due.misses = 0;
            self.due.insert(pass, due);
        }
        given_up
    }

    /// Enters in the record that a listed pass was not proved by `until`. Returns whether it counts as missed.
    fn give_up(&mut self, pass: Pass, due: &Due, district: &District, until: Time) -> bool {
        let booking = self.record.booking_of(due, until);
        let lacking = due.listed.map_or(1, |claim| claim.passes_left(pass, district));
        self.corrections.add_miss(pass, booking, due, lacking, until);
        due.unproved.iter().for_each(|made| self.record.add(*made.clone(), booking));
        let missed = lacking - u8::from(due.unproved.is_some());
        for _ in 0..missed {
            let reason = self.arrears.reason_for_missing(pass, due, district.network().link(pass.link).length);
            let miss = Miss { street: Street::OnMap(pass.link), direction: pass.direction, reason };
            self.record.add_miss(miss, due.asked_by(), booking);
        }
        missed > 0
    }

    /// Whether passes are deferred, and no truck has any of the list's other work left that it could do now.
    pub fn is_ready_for_deferred(&self, now: Time) -> bool {
        let is_open = |claim: ListClaim| claim.window.opens.is_none_or(|opens| opens <= now);
        let is_in_hand = |due: &Due| due.listed.is_some_and(is_open) && due.obstacle.is_none() && !due.is_given_up();
        !self.deferred.is_empty() && !self.due.iter().any(|(_, due)| is_in_hand(due))
    }

    /// Makes the deferred passes due whose streets no other claim of the list has. Returns whether there were any.
    pub fn release_deferred(&mut self, context: &Context, now: Time) -> bool {
        let before = self.deferred.len();
        for (pass, claim) in std::mem::take(&mut self.deferred) {
            match self.due.get(pass).and_then(|due| due.listed) {
                Some(_) => self.deferred.push((pass, claim)),
                None => self.make_due(pass, context, now).listed = Some(claim),
            }
        }
        self.note_next_close();
        self.deferred.len() < before
    }

    /// Each with the number of passes that it lacks.
    pub fn deferred(&self, district: &District) -> impl Iterator<Item = (Pass, u8)> {
        self.deferred.iter().map(|&(pass, claim)| (pass, claim.passes_left(pass, district)))
    }

    /// Brings the claims into line with a list or a timetable that may have been edited.
    pub(super) fn follow_programme(&mut self, is_done: impl Fn(Pass) -> bool, context: &Context, now: Time) {
        let Cycle { number, started, is_commanded, .. } = self.record.current;
        let claims = self.due.chosen_mut(|_, _| true).filter_map(|(pass, due)| Some((pass, due.listed.take()?)));
        let (of_earlier_cycles, claims): (BTreeMap<Pass, ListClaim>, BTreeMap<_, _>) =
            claims.partition(|(_, claim)| claim.booking.is_some());
        let given_up = self.record.current.misses.iter().filter_map(|miss| Some((miss.street.link()?, miss.direction)));
        let given_up: BTreeSet<_> = given_up.collect();
        let mut agenda = Agenda::new(context.policy.timetable.as_ref(), started, is_commanded);
        let is_open = |demand: &Demand| match claims.get(&demand.into()).filter(|claim| claim.made > 0) {
            Some(partly_made) => partly_made.made < demand.count,
            None => !is_done(demand.into()),
        };
        for (demand, phase) in context.district.programme().filter(|&(demand, _)| number > 0 && is_open(demand)) {
            let (pass, asked) = (Pass::from(demand), agenda.asks_for(demand, phase));
            if let Some((claim, due)) = claims.get(&pass).zip(self.due.get_mut(pass)) {
                let window = asked.or_else(|| agenda.allows(demand).filter(|_| claim.is_carried_over));
                due.listed = window.map(|window| ListClaim { window, ..*claim });
            } else if let Some(window) = asked
                && window.closes.is_none_or(|closes| now < closes && !given_up.contains(&(pass.link, pass.direction)))
            {
                self.make_due(pass, context, now).listed = Some(ListClaim::new(started, window));
            }
        }
        self.deferred.retain(|&(pass, _)| context.district.listed(pass).is_some());
        for (pass, claim) in of_earlier_cycles.into_iter().filter(|&(pass, _)| context.district.listed(pass).is_some())
        {
            match self.due.get_mut(pass).filter(|due| due.listed.is_none()) {
                Some(due) => due.listed = Some(claim),
                None => self.deferred.push((pass, claim)),
            }
        }
        self.note_next_close();
    }

    /// What the list still asks for. Once the cycle's time is up, each pass has the reason that it will be given up for.
    pub fn open_entries(&self, context: &Context, now: Time) -> impl Iterator<Item = Entry> {
        let hold = context.hold;
        let is_over = self.record.current.ends.is_some_and(|ends| ends <= now);
        let mut arrears = self.arrears.clone();
        let due = self.all_due().filter_map(move |(pass, due)| {
            let claim = due.listed?;
            let length = context.district.network().link(pass.link).length;
            let last_word = is_over.then(|| arrears.reason_for_missing(pass, due, length));
            let for_a_hold = last_word.filter(|reason| matches!(reason, Verdict::Held(_)));
            Some((pass, claim, for_a_hold.or(due.obstacle_under(hold))))
        });
        let deferred = self.deferred.iter().map(move |&(pass, claim)| (pass, claim, hold.map(Verdict::Held)));
        due.chain(deferred).flat_map(|(pass @ Pass { link, direction }, claim, obstacle)| {
            let miss = Miss { street: Street::OnMap(link), direction, reason: obstacle.unwrap_or(Verdict::Pending) };
            let booking = claim.booking.unwrap_or(self.record.current_booking());
            let entry = booking.entry(booking.counts_at, Event::Due(miss, claim.asked_by()));
            std::iter::repeat_n(entry, claim.passes_left(pass, &context.district).into())
        })
    }

    pub fn has_hours_ending(&self, now: Time) -> bool {
        self.arrears.next_close.is_some_and(|closes| now >= closes - NOTICE)
    }

    /// Gives up the passes that cannot be begun within their hours. Returns whether a route has one of them.
    pub fn close_hours(&mut self, promises: &Promises, district: &District, now: Time) -> bool {
        let is_over = |pass: Pass, closes: Time| {
            let is_in_time = promises.get(&pass).and_then(|promise| promise.time).is_some_and(|time| time <= closes);
            now >= closes - NOTICE && (!is_in_time || now >= closes + TIME_TO_PROVE)
        };
        let closing = self.all_due().filter_map(|(pass, due)| Some((pass, due.listed?.window.closes?)));
        let over: Vec<(Pass, Time)> = closing.filter(|&(pass, closes)| is_over(pass, closes)).collect();
        let mut is_routed = false;
        for (pass, closes) in over {
            let Some(due) = self.due.remove(pass) else { continue };
            self.give_up(pass, &due, district, closes);
            let due = Due { listed: None, unproved: None, ..due };
            // A wide street has no promise unless all of its passes are in routes.
            let may_be_in_a_route = promises.contains_key(&pass) || district.passes_needed(pass) > 1;
            is_routed |= may_be_in_a_route && !due.is_claimed();
            self.due.insert(pass, due);
        }
        self.drop_unclaimed();
        self.note_next_close();
        is_routed
    }

    pub(super) fn note_next_close(&mut self) {
        self.arrears.next_close = self.due.iter().filter_map(|(_, due)| due.listed?.window.closes).reduce(Time::min);
    }
}
