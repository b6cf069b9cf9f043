//! The fleet's trucks, and what their routes promise.

use std::ops::{Index, IndexMut};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::ledger::Ledger;
use super::promise::{Promise, Promises};
use super::truck::{Availability, Truck, Workload};
use super::{Context, Cycle, District, Pass, Refusal, Time};
use crate::network::LinkId;
use crate::planner::{self, DepotId};
use crate::units::Seconds;

/// After an outage of the feed, all trucks have this long to be heard before any is singled out.
const FEED_RECOVERY: Seconds = Seconds(60.0);
/// A truck that has been off the list for this long is forgotten.
const UNLISTED_KEPT_FOR: Seconds = Seconds(7.0 * 86_400.0);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Roster {
    trucks: Vec<Truck>,
    /// When the present unbroken flow of the fleet's fixes began, and its latest.
    feed: Option<(Time, Time)>,
    /// The index of each truck in `trucks`, by its id.
    #[serde(skip)]
    positions: FxHashMap<String, usize>,
    /// The trucks' shifts need not be worked out again before this time.
    #[serde(skip)]
    hours_hold_until: Time,
}

impl Roster {
    pub fn iter(&self) -> std::slice::Iter<'_, Truck> {
        self.trucks.iter()
    }

    pub fn iter_mut(&mut self) -> std::slice::IterMut<'_, Truck> {
        self.trucks.iter_mut()
    }

    pub fn indices(&self) -> std::ops::Range<usize> {
        0..self.trucks.len()
    }

    pub fn find(&self, id: &str) -> Result<usize, Refusal> {
        self.positions.get(id).copied().ok_or_else(|| Refusal::UnknownTruck(id.to_owned()))
    }

    /// Returns the trucks that the fleet owns, whether or not they can work now.
    pub fn owned(&self) -> impl Iterator<Item = &Truck> {
        self.iter().filter(|truck| !matches!(truck.availability(), Availability::Unlisted { .. }))
    }

    fn add(&mut self, listed: &planner::Truck, district: &District) -> usize {
        self.positions.insert(listed.id.clone(), self.trucks.len());
        self.trucks.push(Truck::new(listed, district));
        self.trucks.len() - 1
    }

    /// Adds a truck to a fleet that has no list, under the first free name of `t1`, `t2`, ...
    pub fn enlist(&mut self, depot: DepotId, district: &District) -> usize {
        let id = (1..).map(|number| format!("t{number}")).find(|id| self.find(id).is_err()).unwrap_or_default();
        self.add(&planner::Truck::parked(id, depot), district)
    }

    /// Brings the roster into line with the problem file's list of trucks. If the file lists none, the trucks that the
    /// fleet has stay.
    pub fn follow_list(&mut self, district: &District, now: Time) {
        let list = &district.problem.trucks;
        let is_forgotten =
            |state| matches!(state, Availability::Unlisted { since, .. } if now - since > UNLISTED_KEPT_FOR);
        self.trucks.retain(|truck| !is_forgotten(truck.availability()));
        self.positions = self.iter().map(|truck| truck.id.clone()).zip(0..).collect();
        for truck in self.iter_mut().filter(|_| !list.is_empty()) {
            truck.follow_list(list.iter().find(|listed| listed.id == truck.id), district, now);
        }
        for listed in list {
            if self.find(&listed.id).is_err() {
                self.add(listed, district);
            }
        }
    }

    pub fn follow_hours(&mut self, cycle: &Cycle, context: &Context, now: Time) {
        self.iter_mut().for_each(|truck| truck.follow_hours(cycle, context, now));
        // A shift begins and ends on a whole minute of the local clock, if it does not count from the cycle.
        self.hours_hold_until = Time((now.0 / 60.0).floor() * 60.0 + 60.0);
    }

    /// Works out the shifts again once a minute, because one shift gives way to the next as time passes.
    pub fn keep_up_with_hours(&mut self, cycle: &Cycle, context: &Context, now: Time) {
        if now >= self.hours_hold_until {
            self.follow_hours(cycle, context, now);
        }
    }

    /// Notes that a fix was heard at `time`. A silence of the whole fleet that is longer than `patience` breaks the
    /// feed.
    pub fn note_heard(&mut self, time: Time, patience: Seconds) {
        let unbroken = self.feed.filter(|&(_, last)| time - last <= patience);
        self.feed = Some(unbroken.map_or((time, time), |(began, last)| (began, last.max(time))));
    }

    /// The last time at which fixes were coming steadily.
    pub fn feed_heard(&self) -> Option<Time> {
        self.feed.filter(|&(began, last)| last - began >= FEED_RECOVERY).map(|(_, last)| last)
    }

    /// Returns when each due pass in the routes will be begun. Times are reckoned from where each truck was last seen,
    /// and no street that is still ahead is promised for the past.
    pub fn promises(&self, ledger: &Ledger, context: &Context, now: Time) -> Promises<'_> {
        self.promises_on(|_| true, ledger, context, now)
    }

    /// Returns the promises for the wanted links only, which in a large fleet takes a fraction of the time.
    pub fn promises_on(
        &self,
        is_wanted: impl Fn(LinkId) -> bool,
        ledger: &Ledger,
        context: &Context,
        now: Time,
    ) -> Promises<'_> {
        let mut promises = Promises::default();
        let mut of_wide_streets: FxHashMap<Pass, Vec<Promise>> = FxHashMap::default();
        for truck in self.iter().filter(|truck| truck.availability().workload(now) > Workload::Nothing) {
            let is_able = truck.availability().workload(now) == Workload::Anything;
            let delay = truck.schedule().delay();
            let legs = truck.course().open_legs();
            let legs_ahead = truck.course().legs_left().len().saturating_sub(1);
            for (from_the_end, leg) in
                legs.iter().rev().enumerate().filter(|(_, leg)| leg.is_to_be_credited() && is_wanted(leg.arc.link()))
            {
                let Some(pass) = ledger.served_by(leg.arc) else { continue };
                let is_begun = from_the_end >= legs_ahead && !truck.tracker.has_yet_to_leave();
                // A truck whose place is in doubt keeps its route for the moment, even through a closed street.
                if !is_begun && !context.router.is_open(leg.arc) {
                    continue;
                }
                let expected = truck.schedule().expected_at(leg, delay);
                let time = if is_begun { expected } else { expected.max(now) };
                let latest = if is_begun { time } else { truck.schedule().very_likely_by(time, context, now) };
                let promise = Promise {
                    truck: &truck.id,
                    time: is_able.then_some(time),
                    latest: is_able.then_some(latest),
                    awaits_a_plan: truck.is_owed_a_plan,
                };
                if context.district.passes_needed(pass) > 1 {
                    of_wide_streets.entry(pass).or_default().push(promise);
                    continue;
                }
                let known = promises.entry(pass).or_insert(promise);
                if is_able && known.time.is_none_or(|other| time < other) {
                    *known = promise;
                }
            }
        }
        // A wide street is promised for the last pass that it needs, and not at all while the routes have too few.
        for (pass, mut planned) in of_wide_streets {
            let time_of = |promise: &Promise| promise.time.map_or(f64::INFINITY, |time| time.0);
            planned.sort_by(|one, other| time_of(one).total_cmp(&time_of(other)));
            let needed = ledger.due(pass).map_or(1, |due| due.passes_left(pass, &context.district));
            promises.extend(planned.get(usize::from(needed) - 1).map(|&last| (pass, last)));
        }
        promises
    }
}

impl Index<usize> for Roster {
    type Output = Truck;

    fn index(&self, position: usize) -> &Truck {
        &self.trucks[position]
    }
}

impl IndexMut<usize> for Roster {
    fn index_mut(&mut self, position: usize) -> &mut Truck {
        &mut self.trucks[position]
    }
}
