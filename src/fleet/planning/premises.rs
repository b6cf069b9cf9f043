//! What the plan in force assumes of the trucks and the work. A new plan is wanted when that no longer holds.
//!
//! Nothing here is told what has happened. It compares the fleet as it is with what the last plan
//! counted on, so a change is noticed however it came about: by a fix, a command, a restart or the clock.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::fleet::ledger::{Due, Ledger};
use crate::fleet::promise::Promises;
use crate::fleet::roster::Roster;
use crate::fleet::truck::{Availability, Truck, Workload};
use crate::fleet::{Cause, Context, Pass, Time, Verdict};
use crate::units::{Litres, Metres, Seconds};

/// A street that has dropped out of the routes waits this long for a backlog that proves it sprayed,
/// and for others to join it.
const PATIENCE: Seconds = Seconds(45.0);
/// A few metres of routine work wait longer, for a plan that is made anyway, unless their truck is nearly done.
const FEW_METRES: Metres = Metres(100.0);
const PATIENCE_WITH_FEW_METRES: Seconds = Seconds(600.0);
const NEARLY_DONE: Seconds = Seconds(600.0);
/// A street that may be late must have slipped by this much since the last plan to be worth another.
const NOTICEABLE_DELAY: Seconds = Seconds(90.0);
/// A tank's level must have risen by this share of the tank to be worth another plan.
const NOTICEABLE_WATER: f64 = 0.05;
// A plan may fail to mend each of these troubles, so they ask for another only this long after the last.
const OFF_ROUTE_COOLDOWN: Seconds = Seconds(15.0);
const WATER_COOLDOWN: Seconds = Seconds(60.0);
const BAN_COOLDOWN: Seconds = Seconds(60.0);
const OVERTIME_COOLDOWN: Seconds = Seconds(120.0);
const STRANDED_COOLDOWN: Seconds = Seconds(300.0);
/// A search that was put off waits until there has been no plan for this many times a re-plan's deadline. Such searches
/// then take a small share of the processor, and do not hold up a run of alerts.
const QUIET_DEADLINES: f64 = 10.0;
/// A truck that no plan counts on, and whose terminal misses route after route, gets a new one this often.
const MISSED_ROUTE_COOLDOWN: Seconds = Seconds(60.0);

/// What a plan could count on from one truck.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Means {
    workload: Workload,
    has_trip: bool,
    /// The least water that the truck has had since the plan was made.
    water: Litres,
    #[serde(default)]
    unplanned_refills: u32,
    /// Whether the plan left it short of water all the same.
    #[serde(default)]
    is_short_of_water: bool,
    /// Whether the truck was short of water at the last call of [`Premises::broken`].
    #[serde(default)]
    seemed_short: bool,
}

impl Means {
    fn of(truck: &Truck, context: &Context, now: Time) -> Self {
        let tank = truck.supply(&context.district).tank().expected();
        Self {
            workload: truck.availability().workload(now),
            has_trip: truck.trip.is_some(),
            water: tank.level(),
            unplanned_refills: tank.unplanned_refills,
            is_short_of_water: truck.supply(&context.district).is_short(&context.policy),
            seemed_short: false,
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Premises {
    means: BTreeMap<String, Means>,
    /// When the last plan was made.
    planned: Time,
    /// Since when some street has been in no route, for no stated reason.
    unplaced_since: Option<Time>,
    /// When each urgent street was expected at the first check after the last plan.
    #[serde(skip)]
    expected: BTreeMap<Pass, Time>,
    /// The trucks with late streets whose search was put off. They have it as soon as the fleet is quiet.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub owed_a_search: BTreeSet<String>,
    /// Whether the review of all late streets was put off. It too is made as soon as the fleet is quiet.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_review_owed: bool,
}

/// Whether to make a new route for a truck that has missed its last. That needs its place to be sure.
fn is_worth_another_try(truck: &Truck, now: Time) -> bool {
    let is_counted_on = truck.availability().workload(now) == Workload::Anything;
    truck.tracker.is_placed(now) && (is_counted_on || now - truck.terminal.sent >= MISSED_ROUTE_COOLDOWN)
}

impl Premises {
    /// Records the fleet as it is, because a plan is about to be made from it.
    pub fn take(&mut self, roster: &Roster, context: &Context, now: Time) {
        self.means = roster.iter().map(|truck| (truck.id.clone(), Means::of(truck, context, now))).collect();
        self.planned = now;
        self.unplaced_since = None;
        self.expected.clear();
    }

    /// Updates the premises for a truck that the plan has given a new route.
    pub fn note_route(&mut self, truck: &Truck, context: &Context, now: Time) {
        let means = self.means.entry(truck.id.clone()).or_insert_with(|| Means::of(truck, context, now));
        means.has_trip = truck.trip.is_some();
        means.is_short_of_water = truck.supply(&context.district).is_short(&context.policy);
    }

    /// The trucks that can do more or less than the plan counted on. Each change is told once.
    pub fn changed_workloads(&mut self, roster: &Roster, context: &Context, now: Time) -> Vec<Cause> {
        let mut causes = Vec::new();
        for truck in roster.iter() {
            let availability = truck.availability();
            let id = || truck.id.clone();
            match self.means.get_mut(&truck.id) {
                Some(means) if means.workload == availability.workload(now) => {}
                // A truck that is back is of no use to a plan until it is known where it is.
                Some(_) if availability.workload(now) == Workload::Anything && truck.placing().is_in_doubt(now) => {}
                Some(means) => {
                    means.workload = availability.workload(now);
                    causes.push(availability.cause(id()));
                }
                None => {
                    self.means.insert(id(), Means::of(truck, context, now));
                    if truck.terminal.version == 0 && availability == Availability::Idle {
                        causes.push(Cause::Joined(id()));
                    }
                }
            }
        }
        causes
    }

    /// Returns a cause for each premise that no longer holds, other than a truck's workload: a route, a tank, a time,
    /// or the reason why a street has no truck.
    pub fn broken(&mut self, roster: &Roster, ledger: &Ledger, context: &Context, now: Time) -> Vec<Cause> {
        let promises = roster.promises(ledger, context, now);
        let mut causes = Vec::new();
        let is_quiet = now - self.planned >= context.policy.replan_deadline * QUIET_DEADLINES;
        let owed_a_search = if is_quiet { std::mem::take(&mut self.owed_a_search) } else { BTreeSet::new() };
        let behind = self.trucks_falling_behind(&promises, roster, ledger, context);
        let is_late = |pass, deadline| promises.get(&pass).is_some_and(|promise| promise.time > Some(deadline));
        let is_waiting = ledger.all_due().any(|(pass, due)| {
            let has_truck = promises.get(&pass).is_some_and(|promise| promise.time.is_some());
            due.is_possible() && due.obstacle.is_some() && !has_truck
                || due.deadline().is_some_and(|deadline| is_late(pass, deadline))
        });
        for truck in roster.iter() {
            let present = Means::of(truck, context, now);
            let since_plan = now - self.planned;
            let Some(means) = self.means.get_mut(&truck.id) else { continue };
            means.water = means.water.min(present.water);
            // The plan has counted on the refills in a route.
            let is_unplanned = context.water_points.in_use.is_empty() || !present.has_trip;
            let has_more_water = is_unplanned && present.water - means.water > truck.tank.size * NOTICEABLE_WATER;
            let is_free = means.has_trip && !present.has_trip;
            // One wild fix can put a truck beyond a refill, so it has to seem short at two checks in a row.
            let was_short = std::mem::replace(&mut means.seemed_short, present.is_short_of_water);
            let is_short = was_short && present.is_short_of_water;
            let is_astray = truck.course().is_off_route(now)
                || truck.terminal.is_out_on_a_spent_route(&truck.tracker) && truck.tracker.is_placed(now);
            let cause: fn(String) -> Cause = match truck.availability() {
                Availability::Stranded if since_plan >= STRANDED_COOLDOWN => Cause::OffRoute,
                _ if truck.placing().is_in_doubt(now) => continue,
                availability if truck.is_owed_a_plan => {
                    let cause = availability.cause(truck.id.clone());
                    causes.push(if let Cause::Back(id) = cause { Cause::Placed(id) } else { cause });
                    continue;
                }
                _ if truck.course().has_fallen_back() && is_worth_another_try(truck, now) => Cause::Behind,
                _ if present.workload < Workload::Anything || truck.course().has_fallen_back() => continue,
                _ if is_astray && since_plan >= OFF_ROUTE_COOLDOWN => Cause::OffRoute,
                // Until a second fix says whether it has left its route, a plan might start from the wrong street.
                _ if truck.course().may_be_off_route() => continue,
                _ if since_plan >= BAN_COOLDOWN && truck.is_heading_into_a_ban(context, now) => Cause::BanAhead,
                _ if is_short && (since_plan >= WATER_COOLDOWN || !means.is_short_of_water) => Cause::LowWater,
                _ if present.unplanned_refills != means.unplanned_refills => Cause::Refilled,
                _ if since_plan >= OVERTIME_COOLDOWN && truck.schedule().is_short_of_time(&context.policy) => {
                    Cause::Overtime
                }
                _ if behind.contains(truck.id.as_str()) || owed_a_search.contains(&truck.id) => Cause::Late,
                _ if is_waiting && (has_more_water || is_free) => |_| Cause::Leftovers,
                _ => continue,
            };
            causes.push(cause(truck.id.clone()));
        }

        if is_quiet && std::mem::take(&mut self.is_review_owed) && is_waiting {
            causes.push(Cause::Leftovers);
        }
        let waits_for_a_ban = || ledger.all_due().any(|(_, due)| due.obstacle == Some(Verdict::Banned));
        if context.bans.has_one_ended(self.planned, now) && waits_for_a_ban() {
            causes.push(Cause::Leftovers);
        }
        causes.extend(self.unplaced(&promises, roster, ledger, context, now));
        causes
    }

    /// Why streets are in no route, once they have been so for long enough.
    fn unplaced(
        &mut self,
        promises: &Promises,
        roster: &Roster,
        ledger: &Ledger,
        context: &Context,
        now: Time,
    ) -> Vec<Cause> {
        let is_unplaced =
            |(pass, due): &(Pass, &Due)| due.obstacle.is_none() && due.is_possible() && !promises.contains_key(pass);
        let unplaced = ledger.all_due().filter(is_unplaced).collect_vec();
        let district = &context.district;
        self.unplaced_since = (!unplaced.is_empty()).then(|| self.unplaced_since.unwrap_or(now));
        let can_wait = |(pass, due): &(Pass, &Due)| {
            let truck = due.missed_by.as_ref().and_then(|id| roster.find(id).ok());
            let finishes = truck.and_then(|index| roster[index].schedule().finishes());
            due.aim(*pass, district).is_none() && finishes > Some(now + NEARLY_DONE)
        };
        let length: Metres = unplaced.iter().map(|(pass, _)| district.network().link(pass.link).length).sum();
        let patience =
            if length <= FEW_METRES && unplaced.iter().all(can_wait) { PATIENCE_WITH_FEW_METRES } else { PATIENCE };
        let overdue = unplaced.into_iter().filter(|_| self.unplaced_since.is_some_and(|since| now - since >= patience));
        overdue.map(|(_, due)| due.missed_by.clone().map_or(Cause::Leftovers, Cause::Missed)).dedup().collect()
    }

    /// Returns the trucks with a street that may miss its window and has slipped since the last plan.
    fn trucks_falling_behind<'a>(
        &mut self,
        promises: &Promises<'a>,
        roster: &Roster,
        ledger: &Ledger,
        context: &Context,
    ) -> BTreeSet<&'a str> {
        let falls_behind = |(pass, due): (Pass, &Due)| {
            let deadline = due.window_ends(pass, &context.district)?;
            let promise = promises.get(&pass)?;
            // The slip is measured in working time, or a second's delay just before a pause would pass for the whole
            // pause.
            let shift = &roster[roster.find(promise.truck).ok()?].shift;
            let time = promise.time?;
            let first_expected = *self.expected.entry(pass).or_insert(time);
            let slip = shift.span(first_expected, time);
            (promise.latest? > deadline && slip > NOTICEABLE_DELAY).then_some(promise.truck)
        };
        ledger.all_due().filter_map(falls_behind).collect()
    }
}
