//! What is due, what is done, and the record that proves it.

mod arrears;
mod corrections;
mod cover;
mod credit;
mod cycles;
mod due;
mod due_list;
mod journal;
mod made_pass;
mod programmes;
mod record;

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use self::arrears::Arrears;
use self::corrections::Corrections;
use self::cover::Parts;
pub(super) use self::credit::Sprayer;
use self::due::ListClaim;
pub(super) use self::due::{AlertClaim, Due};
use self::due_list::DueList;
pub(crate) use self::journal::{AskedBy, Entry, Event, Journal, Made};
use self::record::Record;
use super::map_change::{MapChange, Part};
use super::{Context, District, Leg, Pass, Street, Time};
use crate::calendar::ProgrammeName;
use crate::network::ArcId;
use crate::planner::Direction;

/// A redrawn link counts as sprayed if this share of it lies where streets were sprayed.
const LEAST_COVERED_SHARE: f64 = 0.8;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Ledger {
    due: DueList,
    last_sprayed: BTreeMap<ArcId, Time>,
    pub record: Record,
    #[serde(default)]
    pub arrears: Arrears,
    /// The list's claims that wait for another claim on the same street to be served first.
    #[serde(default)]
    deferred: Vec<(Pass, ListClaim)>,
    #[serde(default)]
    corrections: Corrections,
    /// The named programmes that have added their passes to the present cycle.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    programmes: BTreeSet<ProgrammeName>,
}

impl Ledger {
    pub fn new(now: Time) -> Self {
        Self {
            due: DueList::default(),
            last_sprayed: BTreeMap::new(),
            record: Record::new(now),
            arrears: Arrears::default(),
            deferred: Vec::new(),
            corrections: Corrections::default(),
            programmes: BTreeSet::new(),
        }
    }

    pub fn all_due(&self) -> impl ExactSizeIterator<Item = (Pass, &Due)> {
        self.due.iter()
    }

    pub fn chosen_mut(&mut self, chosen: impl Fn(Pass, &Due) -> bool) -> impl Iterator<Item = (Pass, &mut Due)> {
        self.due.chosen_mut(chosen)
    }

    pub fn due(&self, pass: Pass) -> Option<&Due> {
        self.due.get(pass)
    }

    pub fn due_mut(&mut self, pass: Pass) -> Option<&mut Due> {
        self.due.get_mut(pass)
    }

    /// The passes that may have changed since the last call, those that are no longer due among them.
    pub fn take_changed(&mut self) -> BTreeSet<Pass> {
        self.due.take_changed()
    }

    /// The due passes that these steps of a route serve.
    pub fn served_along(&self, legs: &[Leg]) -> impl Iterator<Item = Pass> {
        legs.iter().filter(|leg| leg.is_to_be_credited()).filter_map(|leg| self.served_by(leg.arc))
    }

    /// The pass that spraying `arc` would serve.
    pub fn served_by(&self, arc: ArcId) -> Option<Pass> {
        let passes = [Direction::of(arc), Direction::Either].map(|direction| Pass { link: arc.link(), direction });
        passes.into_iter().find(|&pass| self.due.contains(pass))
    }

    pub fn last_sprayed(&self, pass: Pass) -> Option<Time> {
        arcs_of(pass).filter_map(|arc| self.last_sprayed.get(&arc).copied()).reduce(Time::max)
    }

    /// Makes a pass due. Spraying from shortly before `time` counts for it too, because that is still wet, unless a
    /// whole pass was made in that time.
    fn make_due(&mut self, pass: Pass, context: &Context, time: Time) -> &mut Due {
        let still_wet = time - context.policy.recently_sprayed;
        // The end of the last pass must not count toward this one.
        let was_just_sprayed = self.last_sprayed(pass).is_some_and(|last| last >= still_wet);
        let since = if was_just_sprayed { time } else { still_wet };
        let due = self.due.get_or_insert_with(pass, || Due { since, ..Due::default() });
        due.count_from(still_wet);
        due
    }

    /// Makes a pass due for an alert, or brings it forward. Returns whether that asks anything new.
    pub fn claim(&mut self, pass: Pass, (alert, raised): (&str, Time), claim: AlertClaim, context: &Context) -> bool {
        self.make_due(pass, context, raised).add_claim(alert, claim)
    }

    /// Puts back a claim that [`Ledger::reconcile`] has taken off.
    pub fn restore_claim(&mut self, pass: Pass, (alert, raised): (&str, Time), claim: AlertClaim, context: &Context) {
        self.make_due(pass, context, raised).alerts.insert(alert.to_owned(), claim);
    }

    /// Gives an alert's claims to a truck, or to none. What earlier plans have found for its streets holds no more.
    pub fn assign(&mut self, alert: &str, truck: Option<&str>) {
        for (_, due) in self.due.chosen_mut(|_, due| due.is_claimed_by(alert)) {
            due.alerts.entry(alert.to_owned()).and_modify(|claim| claim.truck = truck.map(str::to_owned));
            due.is_window_planned = false;
            due.obstacle = None;
        }
    }

    /// Drops an alert's claims. Returns whether it had any.
    pub fn release(&mut self, alert: &str) -> bool {
        let mut had_any = false;
        for (_, due) in self.due.chosen_mut(|_, due| due.is_claimed_by(alert) || due.is_escalated) {
            let deadline = due.deadline();
            had_any |= due.alerts.remove(alert).is_some();
            // A street is escalated for the window that ends first, and not for a later one that remains.
            due.is_escalated &= deadline.is_some() && due.deadline() == deadline;
        }
        self.drop_unclaimed();
        had_any
    }

    pub fn drop_unclaimed(&mut self) {
        self.due.take(|due| !due.is_claimed());
    }

    /// Notes that a truck has passed a step that was to spray `arc`. If the street is still due, the truck has missed
    /// it.
    pub fn note_passed(&mut self, arc: ArcId, truck: &str, when: Time) {
        if let Some(due) = self.served_by(arc).and_then(|pass| self.due.get_mut(pass)) {
            due.misses = due.misses.saturating_add(u8::from(due.since < when));
            due.missed_by = Some(truck.to_owned());
        }
    }

    /// Makes due what the list now asks for and this cycle has not sprayed. All claims of alerts are
    /// taken off: restore those that hold, and then call [`Ledger::drop_unclaimed`].
    pub fn reconcile(&mut self, change: &MapChange, context: &Context, now: Time) {
        let district = &context.district;
        let services = self.record.current.services.iter().chain(&self.record.current.unproved);
        let parts = services.map(|service| (change.parts(&service.street, service.forward), service.time));
        let done: BTreeSet<ArcId> = mostly_covered(parts, district).into_keys().collect();
        let parts = self
            .last_sprayed
            .iter()
            .map(|(arc, &time)| (change.parts(&Street::OnMap(arc.link()), arc.is_forward()), time));
        self.last_sprayed = mostly_covered(parts, district);
        self.record.carry(change);
        self.record.redrawn.clear();
        let unproved = self.record.current.unproved.iter().filter_map(|service| service.street.link());
        let named: BTreeSet<_> = self.record.sprayed_links().chain(unproved).collect();
        self.record.redrawn = done.iter().map(|arc| arc.link()).filter(|link| !named.contains(link)).collect();

        for (pass, due) in self.due.take(|_| true) {
            self.inherit(pass, due, change, district);
        }
        if !change.is_none() {
            self.arrears.forget_passes();
            self.corrections.carry(change);
        }
        for (pass, claim) in std::mem::take(&mut self.deferred) {
            let heirs = district.passes_in_place_of(&Street::OnMap(pass.link), pass.direction, change);
            self.deferred.extend(heirs.into_iter().map(|heir| (heir, claim)));
        }
        self.follow_programme(|pass| arcs_of(pass).any(|arc| done.contains(&arc)), context, now);
    }

    /// Hands what is known of a pass to those that take its place.
    fn inherit(&mut self, pass: Pass, due: Due, change: &MapChange, district: &District) {
        let street = Street::OnMap(pass.link);
        let covered: Vec<Part> =
            due.cover.proved.iter().flat_map(|(from, to)| change.parts_between(&street, true, from, to)).collect();
        for heir in district.passes_in_place_of(&street, pass.direction, change) {
            let heir_due = self.due.get_or_insert_with(heir, || {
                let is_same_pass = change.is_none() && heir == pass;
                let cover = if is_same_pass { due.cover.clone() } else { due.cover.without_parts() };
                let unproved = due.unproved.clone().filter(|_| is_same_pass);
                Due { alerts: BTreeMap::new(), cover, unproved, ..due.clone() }
            });
            // Half of one pass either way is not half of each side.
            let keeps_cover = heir.direction == Direction::Either || pass.direction != Direction::Either;
            for part in covered.iter().filter(|part| keeps_cover && part.arc.link() == heir.link) {
                let [from, to] = [part.from, part.to].map(|offset| district.map.along(part.arc, offset));
                heir_due.cover.proved.include(from.min(to), from.max(to));
                heir_due.cover.oldest = heir_due.cover.oldest.or(due.cover.oldest);
            }
        }
    }
}

fn arcs_of(pass: Pass) -> impl Iterator<Item = ArcId> {
    [true, false].map(|forward| pass.link.arc(forward)).into_iter().filter(move |&arc| pass.direction.admits(arc))
}

/// Returns the arcs that these sprayed parts mostly cover, each with the time of its oldest part.
fn mostly_covered(sprayed: impl Iterator<Item = (Vec<Part>, Time)>, district: &District) -> BTreeMap<ArcId, Time> {
    let mut covers: BTreeMap<ArcId, (Parts, Time)> = BTreeMap::new();
    for (part, time) in sprayed.flat_map(|(parts, time)| parts.into_iter().map(move |part| (part, time))) {
        let (cover, oldest) = covers.entry(part.arc).or_insert_with(|| (Parts::default(), time));
        cover.include(part.from, part.to);
        *oldest = oldest.min(time);
    }
    let is_covered = |(arc, (cover, _)): &(ArcId, (Parts, Time))| {
        cover.length() >= district.network().length(*arc) * LEAST_COVERED_SHARE
    };
    covers.into_iter().filter(is_covered).map(|(arc, (_, time))| (arc, time)).collect()
}
