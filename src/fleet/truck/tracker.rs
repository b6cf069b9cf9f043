//! What a truck's fixes say of it: whether it is heard, where it is, and how it is getting on.

use std::collections::VecDeque;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::headway::Headway;
use super::yard::{self, Presence, Yard};
use crate::fleet::itinerary::Itinerary;
use crate::fleet::map_change::MapChange;
use crate::fleet::proof::Prover;
use crate::fleet::tracking::{
    Admitted, Backlog, ClockWatch, DatumWatch, Fix, Gate, LONGEST_GAP, Matcher, Movement, Spot, TrackerFault,
};
use crate::fleet::{BadFix, Context, Notice, Position, Time};
use crate::network::{ArcId, Kind, Point, StreetMap};
use crate::units::{Metres, Seconds};

/// Fixes that have kept coming for this long are believed, even where the map has no street.
const STEADY: Seconds = Seconds(30.0);
const TRAIL: usize = 12;
/// The arc by which a truck came to a junction is among this many on its trail before the one by which it left.
const FALSE_TURNS: usize = 5;
/// A tracker's link does not fail for a shorter time than this without its messages still coming in order.
const SHORTEST_OUTAGE: Seconds = Seconds(20.0);
/// This many gaps in a row are no outages, but the tracker's own interval.
const SPARSE_FROM: u8 = 3;

pub(super) enum Report {
    Fix(Admitted),
    /// A tracker that stands repeats its last fix, with that fix's time. It counts as dropped for this
    /// reason, and shows that the truck is still there.
    Heartbeat(Fix, BadFix),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::fleet) struct Tracker {
    gate: Gate,
    #[serde(rename = "shift_watch")]
    datum_watch: DatumWatch,
    pub(super) matcher: Matcher,
    #[serde(default)]
    pub(super) clock: ClockWatch,
    #[serde(default)]
    pub(super) prover: Prover,
    /// The prover of the last late backlog, in case more of that follows.
    #[serde(skip)]
    pub(super) backlog_prover: Option<Prover>,
    /// The fixes before and after the last gap.
    #[serde(default)]
    pub(super) last_gap: Option<[Fix; 2]>,
    /// How many gaps it has driven across, each straight after the one before.
    #[serde(default)]
    gaps_in_a_row: u8,
    /// The fix that has ended a gap, and the fixes of that gap which have come since. None of them is followed yet.
    #[serde(default)]
    pub(super) outage: Backlog,
    /// The fixes that have come after a newer one was followed.
    pub(super) backlog: Backlog,
    pub(super) yard: Yard,
    pub(super) headway: Headway,
    /// The last few arcs that it has driven, the newest last.
    trail: VecDeque<ArcId>,
    contact: Option<(Time, Time)>,
    /// When the message before its latest came.
    #[serde(default)]
    heard_before: Option<Time>,
    /// Whether its latest fix has ended a gap. Such a fix may be wild and shows no direction, so another has to bear it out.
    #[serde(default)]
    pub(super) is_first_after_gap: bool,
    /// The latest word that it is still where it was, from a fix in the yard that the matcher was not given.
    still_there: Time,
    /// The last fix up to which the water is accounted for.
    #[serde(default)]
    pub(super) accounted: Option<Fix>,
}

impl Tracker {
    pub(super) fn admit(
        &mut self,
        truck: &str,
        position: &Position,
        context: &Context,
        notices: &mut Vec<Notice>,
    ) -> Result<Report, BadFix> {
        let (map, had_rolled_over) = (&context.district.map, self.gate.has_rolled_over);
        notices.extend(self.datum_watch.observe(position.place, position.datum, map).map(Notice::WrongDatum));
        let had_twin = self.twin_distance().is_some();
        let admitted = self.gate.admit(position, map);
        if let Some(distance) = self.twin_distance().filter(|_| !had_twin) {
            notices.push(Notice::TrackerFault(truck.to_owned(), TrackerFault::Twins(distance)));
        }
        if self.gate.has_rolled_over && !had_rolled_over {
            notices.push(Notice::WeekRollover(truck.to_owned()));
        }
        match admitted {
            Ok(admitted) => Ok(Report::Fix(admitted)),
            Err(reason @ (BadFix::Duplicate | BadFix::TooOld)) => {
                Ok(Report::Heartbeat(self.gate.as_heartbeat(position, map).ok_or(reason)?, reason))
            }
            Err(reason) => Err(reason),
        }
    }

    /// How far apart two devices are that both send as this truck.
    pub(super) fn twin_distance(&self) -> Option<Metres> {
        self.gate.twins.conflict()
    }

    /// Takes two fixes that follow each other. Returns the fault that they have just made certain.
    pub(super) fn note_interval(&mut self, before: Fix, fix: Fix) -> Option<TrackerFault> {
        if fix.time - before.time <= LONGEST_GAP {
            self.gaps_in_a_row = 0;
            return None;
        }
        self.last_gap = Some([before, fix]);
        let has_driven = before.point.distance_to(fix.point) > self.matcher.noise() * 8.0;
        self.gaps_in_a_row = self.gaps_in_a_row.saturating_add(u8::from(has_driven));
        self.sparseness().filter(|_| has_driven && self.gaps_in_a_row == SPARSE_FROM)
    }

    fn sparseness(&self) -> Option<TrackerFault> {
        let [before, after] = self.last_gap.filter(|_| self.gaps_in_a_row >= SPARSE_FROM)?;
        Some(TrackerFault::Sparse(after.time - before.time))
    }

    pub fn faults(&self) -> Vec<TrackerFault> {
        let twins = self.twin_distance().map(TrackerFault::Twins);
        [self.clock.fault().map(TrackerFault::Clock), twins, self.sparseness()].into_iter().flatten().collect()
    }

    pub fn lag(&self) -> Seconds {
        self.clock.lag()
    }

    /// When a fix of this time comes in. What the truck is doing now is judged by this time, so a lag stalls nothing.
    pub(super) fn comes_at(&self, time: Time) -> Time {
        time + self.clock.lag()
    }

    /// A longer time than this between two of its messages is a gap.
    pub(super) fn longest_usual_gap(&self) -> Seconds {
        let usual = self.last_heard().zip(self.heard_before).map_or(Seconds::ZERO, |(last, before)| last - before);
        (usual * 2.0).min(LONGEST_GAP).max(SHORTEST_OUTAGE)
    }

    /// Whether a fix ends a gap. For a tracker that has never been heard, the gap began when the truck was `due` out.
    pub(super) fn ends_a_gap(&self, fix: &Fix, due: Option<Time>) -> bool {
        self.last_heard().or(due).is_some_and(|since| fix.received - since > self.longest_usual_gap())
    }

    /// A message that says where the truck is now, or was next, is about to be followed.
    pub(super) fn note_heard(&mut self, received: Time) {
        self.heard_before = self.last_heard();
        self.is_first_after_gap = self.last_heard().is_some_and(|last| received - last > LONGEST_GAP);
        self.note_contact(received);
    }

    /// Any message shows that the tracker is in touch.
    pub(super) fn note_contact(&mut self, received: Time) {
        let unbroken = self.contact.filter(|&(_, last)| received - last <= LONGEST_GAP);
        let (began, last) = unbroken.unwrap_or((received, received));
        self.contact = Some((began, last.max(received)));
    }

    /// The newest fix, while it waits for a backlog and the matcher has yet to see it.
    pub fn fix_in_waiting(&self) -> Option<Fix> {
        self.outage.newest()
    }

    pub fn has_yet_to_leave(&self) -> bool {
        self.yard.has_yet_to_leave()
    }

    pub fn last_heard(&self) -> Option<Time> {
        self.contact.map(|(_, last)| last)
    }

    /// When the present unbroken contact began, and its latest message.
    pub(super) fn contact(&self) -> Option<(Time, Time)> {
        self.contact
    }

    /// When it was last heard, unless its place is in doubt, as that of the first fix after a gap may be.
    pub(super) fn last_placed(&self) -> Option<Time> {
        let (began, last) = self.contact?;
        // A stand grows older during a gap, whether or not the truck has stayed there.
        let has_moved_in_a_gap = self.is_first_after_gap && self.yard.has_strayed();
        let is_parked = self.yard.presence() == Presence::Inside && self.yard.is_parked_at(last) && !has_moved_in_a_gap;
        let is_placed = is_parked || self.matcher.is_matched() && !self.is_first_after_gap || last - began >= STEADY;
        is_placed.then_some(last)
    }

    /// Whether a gap has ended so recently that the fixes since cannot have shown whether it stands or drives.
    pub(super) fn has_just_turned_up(&self, now: Time) -> bool {
        self.contact.is_some_and(|(began, _)| now - began < STEADY)
    }

    /// Whether it is being heard, and its place is not in doubt.
    pub fn is_placed(&self, now: Time) -> bool {
        self.last_placed().is_some_and(|heard| now - heard <= STEADY)
    }

    /// Where on the streets it is, and when it was last known to be there.
    pub fn whereabouts(&self) -> Option<(Spot, Time)> {
        self.matcher.whereabouts().map(|(spot, seen)| (spot, seen.max(self.still_there)))
    }

    /// The time of the last fix that lay on a street, if the matcher has had any since it was last given a place.
    pub(super) fn matched_at(&self) -> Option<Time> {
        self.matcher.whereabouts().filter(|_| self.matcher.latest().is_some()).map(|(_, seen)| seen)
    }

    /// Takes a live fix's word on the yard. Across a gap, the straight line is the least that it drove.
    pub(super) fn note_fix(&mut self, fix: &Fix, (depot, is_due_out): (Point, bool), span: Seconds) {
        let time = self.comes_at(fix.time);
        self.yard.observe(&Fix { time, ..*fix }, depot, self.matcher.noise(), is_due_out);
        if self.yard.has_stayed_parked_until(time) {
            self.still_there = fix.time;
        }
        if let Some(previous) = self.matcher.latest().filter(|previous| fix.time - previous.time > LONGEST_GAP) {
            self.headway.add(time, previous.point.distance_to(fix.point), span);
        }
    }

    pub(super) fn note_settled(&mut self, movement: &Movement, span: Seconds) {
        // A jump is the matcher changing its mind, or a gap that is counted already.
        if !movement.stretches.is_empty() && movement.duration() <= LONGEST_GAP {
            self.headway.add(self.comes_at(movement.to.time), movement.length(), span);
        }
        // While a truck stands by a junction, the matcher may put it now on one street and now on another.
        for stretch in movement.stretches.iter().filter(|_| movement.stretches.len() > 1) {
            if self.trail.back() != Some(&stretch.arc) {
                self.trail.push_back(stretch.arc);
            }
        }
        self.trail.drain(..self.trail.len().saturating_sub(TRAIL));
    }

    fn is_slow(&self) -> bool {
        self.last_heard().is_some_and(|heard| self.headway.driven_after(heard - Seconds(20.0)) < self.doubt())
    }

    /// How far behind its matched place the truck may really be.
    pub(super) fn doubt(&self) -> Metres {
        (self.matcher.noise() * 3.5).max(Metres(30.0))
    }

    /// The earliest step of `route` that it may still be on, by any plausible account of its fixes.
    pub(super) fn earliest_step(&self, route: &Itinerary, here: (usize, Metres), map: &StreetMap) -> usize {
        let plausible = self.matcher.plausible_progress().map(|(step, _)| step);
        // A truck that waits in its yard may be parked beside any street there, and have all of the yard ahead of it.
        let is_waiting_in_yard = self.yard.is_inside() && self.is_slow();
        let at_the_gate = is_waiting_in_yard.then(|| route.step_before(here.0, here.1, yard::RADIUS * 2.0));
        plausible.chain(at_the_gate).fold(self.earliest_step_around(route, here, map), usize::min)
    }

    /// The same around one place. Jitter at a junction can pass for a drive into a side street and out again, so a
    /// step also counts for lying near the last fix.
    fn earliest_step_around(&self, route: &Itinerary, (step, offset): (usize, Metres), map: &StreetMap) -> usize {
        let near = self.matcher.latest().map(|fix| map.near(fix.point, self.doubt())).unwrap_or_default();
        // The same goes for a turn at the far end of the street.
        let here = route.legs()[step];
        if step > 0 && route.legs()[step - 1].arc == here.arc.reversed() && self.is_slow() {
            return self.earliest_step_around(route, (step - 1, here.length - offset), map);
        }
        // The last fix may be a wild one that happens to lie on the route.
        let last_move = self.matcher.provisional().last().map_or(Metres::ZERO, |movement| movement.length());
        let surely_passed = route.step_before(step, offset, self.doubt().max(last_move + self.doubt() / 2.0));
        let is_near = |&step: &usize| near.iter().any(|foot| foot.link == route.legs()[step].arc.link());
        (route.step_before(step, offset, self.doubt() * if self.is_slow() { 12.0 } else { 5.0 })..surely_passed)
            .find(is_near)
            .unwrap_or(surely_passed)
    }

    /// The last few arcs that it seems to have driven, the newest last.
    fn way_here(&self) -> Vec<ArcId> {
        let unsettled = self.matcher.provisional().flat_map(|movement| movement.stretches).map(|stretch| stretch.arc);
        self.trail.iter().copied().chain(unsettled).dedup().collect()
    }

    /// The arcs by which it came to `spot`, as far back as it may still be on them; the nearest first.
    pub(super) fn arcs_behind(&self, spot: Spot, context: &Context) -> Vec<ArcId> {
        let network = context.district.network();
        let mut trail = self.way_here().into_iter().rev();
        let mut arcs = Vec::new();
        let mut behind = spot.offset;
        while behind < self.doubt() {
            // The trail also has the streets at a junction that the matcher took the truck to be on for a moment.
            let ahead = arcs.last().copied().unwrap_or(spot.arc);
            let leads_here = |&arc: &ArcId| {
                context.router.is_open(arc) && context.may_enter(Kind::UNRESTRICTED, network.after(arc), ahead)
            };
            let Some(arc) = trail.by_ref().take(FALSE_TURNS).find(leads_here) else { break };
            behind += network.length(arc);
            arcs.push(arc);
        }
        arcs
    }

    /// `on_new_map` says where a spot of the old map lies on the new one.
    pub(super) fn carry(&mut self, change: &MapChange, on_new_map: impl Fn(Spot) -> Option<Spot>) {
        self.matcher.relocate(&on_new_map, |point| change.point(point));
        self.prover.relocate(&on_new_map, |point| change.point(point));
        self.backlog_prover = None;
        self.last_gap.iter_mut().flatten().for_each(|fix| fix.point = change.point(fix.point));
        self.gate.reproject(|point| change.point(point));
        self.outage.reproject(|point| change.point(point));
        self.backlog.reproject(|point| change.point(point));
        self.yard.reproject(|point| change.point(point));
        self.accounted.iter_mut().for_each(|fix| fix.point = change.point(fix.point));
        self.trail = self.trail.iter().flat_map(|&arc| change.successors_of(arc)).collect();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_fix_after_a_gap_places_a_truck_in_its_yard_only_if_it_stands_where_it_stood() {
        let is_placed_at = |east_after_the_gap: f64| {
            let mut tracker = Tracker::default();
            for (time, east) in [(Time(0.0), 140.0), (Time(600.0), east_after_the_gap)] {
                let point = Point { east, north: 0.0 };
                let fix = Fix::bare(point, time);
                tracker.note_heard(time);
                tracker.note_fix(&fix, (Point { east: 0.0, north: 0.0 }, true), Seconds(300.0));
            }
            tracker.is_placed(Time(600.0))
        };
        assert_eq!([140.0, 10.0].map(is_placed_at), [true, false]);
    }
}
