//! A pass that is due, and who asked for it.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::cover::Cover;
use super::journal::{AskedBy, Booking, Made};
use super::made_pass::MadePass;
use crate::calendar::ProgrammeName;
use crate::fleet::programme::Window;
use crate::fleet::{District, Hold, Pass, Time, Verdict};
use crate::planner::Demand;
use crate::units::Seconds;

/// A street that drivers pass over this often is blocked or the like, and waits for the next cycle.
const MOST_MISSES: u8 = 3;
/// A street that the last cycle left undone has its priority multiplied by this. That puts even a stub of it before a
/// whole routine street, and still lets length decide among those that are left.
const CARRIED_OVER_FACTOR: f64 = 100.0;
/// An alert's severity is raised to at least this, because the planner takes a street of no severity for a routine one.
const LEAST_SEVERITY: f64 = 2e-6;
/// A street overdue by more than this is no more pressing than one overdue by this.
const MOST_OVERDUE: Seconds = Seconds(900.0);

/// The street list's claim on a pass. Its window, severity and water are the list's as it is now.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct ListClaim {
    /// When the cycle that asked for it started.
    pub cycle: Time,
    pub is_carried_over: bool,
    /// Whether this cycle has it only because an earlier one missed it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_make_up: bool,
    /// The hours that the street's schedules give this pass.
    #[serde(default, skip_serializing_if = "Window::is_open_ended")]
    pub window: Window,
    /// This is set if the claim is the work of an earlier cycle than the present one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub booking: Option<Booking>,
    /// How many passes are in the record already, of a street that needs several.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub made: u8,
    /// The named programme that has added it, if one has.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub programme: Option<ProgrammeName>,
}

fn is_zero(count: &u8) -> bool {
    *count == 0
}

impl ListClaim {
    pub fn new(cycle: Time, window: Window) -> Self {
        Self { cycle, is_carried_over: false, is_make_up: false, window, booking: None, made: 0, programme: None }
    }

    /// Returns how many passes the claim still asks for, which is at least one.
    pub fn passes_left(&self, pass: Pass, district: &District) -> u8 {
        district.passes_needed(pass).saturating_sub(self.made).max(1)
    }

    pub fn asked_by(&self) -> AskedBy {
        let of_the_list = if self.is_make_up { AskedBy::Arrears } else { AskedBy::List };
        self.programme.map_or(of_the_list, AskedBy::Programme)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::fleet) struct AlertClaim {
    /// When plans try to begin, and when the window ends.
    pub aim: Time,
    pub deadline: Time,
    pub severity: f64,
    /// An alert that was given ahead is not to be sprayed before this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub opens: Option<Time>,
    /// The truck that a dispatcher has given the alert to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub truck: Option<String>,
}

impl AlertClaim {
    /// A spraying that begins this much too early still counts. A driver who has waited for the time goes by another
    /// clock, and the fixes date the start only roughly.
    const LEEWAY: Seconds = Seconds(120.0);

    pub fn is_open_at(&self, time: Time) -> bool {
        self.opens.is_none_or(|opens| time >= opens - Self::LEEWAY)
    }
}

/// What is known of a pass that is due. It stays due for as long as the list or an alert has a claim on it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::fleet) struct Due {
    pub(super) listed: Option<ListClaim>,
    pub(super) alerts: BTreeMap<String, AlertClaim>,
    /// Spraying before this does not count.
    pub(super) since: Time,
    /// The parts of the street that the pass under way has covered.
    pub(super) cover: Cover,
    /// Of a street that needs several passes, those that are made and have not dried yet.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) made: Vec<MadePass>,
    /// A pass that was probably made, and for which the street has been sent out again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) unproved: Option<Box<Made>>,
    /// Why the last plan left it out.
    pub obstacle: Option<Verdict>,
    /// Whether the usual trucks cannot reach it in time, so that idle ones are sent whatever it costs.
    pub is_escalated: bool,
    /// Whether a plan that was sent has known of its present window.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_window_planned: bool,
    /// Its alerts wait until this, because the street may not be sprayed before.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub barred_until: Option<Time>,
    /// How often drivers have passed the street over.
    pub(super) misses: u8,
    /// The id of the truck that passed the street over last.
    pub missed_by: Option<String>,
}

impl Due {
    pub(super) fn asked_by(&self) -> AskedBy {
        self.listed.map_or(AskedBy::Alert, |claim| claim.asked_by())
    }

    /// How many more passes its claims ask for. An alert needs the whole width wet, whatever the list has had before.
    pub fn passes_left(&self, pass: Pass, district: &District) -> u8 {
        let needed = district.passes_needed(pass);
        if needed == 1 {
            return 1;
        }
        let for_the_list = self.listed.map_or(0, |claim| claim.passes_left(pass, district));
        let for_alerts = if self.has_alerts() { usize::from(needed).saturating_sub(self.made.len()) as u8 } else { 0 };
        for_the_list.max(for_alerts).max(1)
    }

    /// Whether a driver has left it dry since an alert asked for it.
    pub fn has_been_passed_over(&self) -> bool {
        self.missed_by.is_some() || self.is_given_up()
    }

    /// Whether an earlier plan has done what it could for it.
    pub fn was_reviewed(&self) -> bool {
        self.is_window_planned || self.obstacle.is_some()
    }

    pub fn is_given_up(&self) -> bool {
        self.misses >= MOST_MISSES
    }

    /// Whether a truck with time and water to spare could serve it.
    pub fn is_possible(&self) -> bool {
        !self.is_given_up()
            && matches!(self.obstacle, None | Some(Verdict::NoWater | Verdict::NoTruck | Verdict::NoTime))
    }

    /// Why no truck has it, if that is known.
    pub fn obstacle_under(&self, hold: Option<Hold>) -> Option<Verdict> {
        let by_hold = hold.filter(|_| self.is_possible()).map(Verdict::Held);
        self.is_given_up().then_some(Verdict::Missed).or(by_hold).or(self.obstacle)
    }

    /// The end of its alerts' earliest window.
    pub fn deadline(&self) -> Option<Time> {
        self.alerts.values().map(|claim| claim.deadline).reduce(Time::min)
    }

    /// The least time that an alert's window has left after its aim.
    pub fn slack(&self) -> Option<Seconds> {
        self.alerts.values().map(|claim| claim.deadline - claim.aim).reduce(Seconds::min)
    }

    /// The end of its earliest window, the list's among them.
    pub fn window_ends(&self, pass: Pass, district: &District) -> Option<Time> {
        let by_hours = self.listed.and_then(|claim| claim.window.aim.and(claim.window.closes));
        self.deadline().into_iter().chain(self.listed_latest(pass, district)).chain(by_hours).reduce(Time::min)
    }

    fn listed_latest(&self, pass: Pass, district: &District) -> Option<Time> {
        Some(self.listed?.cycle + district.listed(pass)?.latest?)
    }

    /// Returns the time by which plans try to begin the pass, or `None` if it is not urgent.
    pub fn aim(&self, pass: Pass, district: &District) -> Option<Time> {
        let by_list =
            self.listed_latest(pass, district).into_iter().chain(self.listed.and_then(|claim| claim.window.aim));
        self.alerts.values().map(|claim| claim.aim).chain(by_list).reduce(Time::min)
    }

    /// Returns the time from which the pass may be sprayed. An alert overrides the list's hours. If the alert was given
    /// ahead, the list's pass waits for it, unless the list's hours would end by then.
    fn opens(&self, entry: Option<&Demand>) -> Option<Time> {
        let for_the_list = self.listed.and_then(|claim| {
            let by_file = entry.and_then(|entry| entry.earliest).map(|earliest| claim.cycle + earliest);
            by_file.into_iter().chain(claim.window.opens).reduce(Time::max)
        });
        if !self.has_alerts() {
            return for_the_list;
        }
        let first = self.first_opening();
        let is_too_late_for_the_list = self.listed.and_then(|claim| claim.window.aim).is_some_and(|aim| aim < first);
        if is_too_late_for_the_list { for_the_list } else { Some(first.max(self.barred_until.unwrap_or_default())) }
    }

    /// When the first of its alerts opens. For one that was not given ahead, that is the epoch.
    pub fn first_opening(&self) -> Time {
        self.alerts.values().map(|claim| claim.opens.unwrap_or_default()).reduce(Time::min).unwrap_or_default()
    }

    /// Whether a spraying that begins at `time` counts for any of its claims.
    pub(super) fn is_wanted_at(&self, time: Time) -> bool {
        time >= self.since && (self.listed.is_some() || self.alerts.values().any(|claim| claim.is_open_at(time)))
    }

    /// The pass as the planner is to see it, with times counted from `now`.
    pub fn demand(&self, pass: Pass, district: &District, now: Time) -> Demand {
        let entry = district.listed(pass);
        let earliest = self.opens(entry);
        let aim = self.aim(pass, district).map(|aim| self.barred_until.map_or(aim, |until| aim.max(until)));
        let by_list = self.listed.and(entry).and_then(|entry| entry.severity);
        let priority_factor =
            if self.listed.is_some_and(|claim| claim.is_carried_over) { CARRIED_OVER_FACTOR } else { 1.0 };
        let by_alerts = self.alerts.values().map(|claim| claim.severity.max(LEAST_SEVERITY));
        Demand {
            count: self.passes_left(pass, district),
            width: entry.and_then(|entry| entry.width),
            water: entry.and_then(|entry| entry.water),
            earliest: earliest.map(|time| time - now).filter(|&wait| wait > Seconds::ZERO),
            latest: aim.map(|time| (time - now).max(Seconds::ZERO - MOST_OVERDUE)),
            severity: by_list.into_iter().chain(by_alerts).reduce(f64::max),
            priority: (entry.map_or(1.0, |entry| entry.priority) * priority_factor).min(1e6),
            spray_time: entry.and_then(|entry| entry.spray_time),
            trucks: if self.has_alerts() { self.chosen_trucks() } else { entry.and_then(|entry| entry.trucks.clone()) },
            ..Demand::routine(pass.link, pass.direction)
        }
    }

    /// An alert goes to whichever truck can serve it best, unless a dispatcher has chosen one.
    fn chosen_trucks(&self) -> Option<Arc<[String]>> {
        let chosen: Arc<[String]> = self.alerts.values().filter_map(|claim| claim.truck.clone()).collect();
        (!chosen.is_empty()).then_some(chosen)
    }

    pub fn is_listed(&self) -> bool {
        self.listed.is_some()
    }

    pub fn has_alerts(&self) -> bool {
        !self.alerts.is_empty()
    }

    pub fn is_claimed_by(&self, alert: &str) -> bool {
        self.alerts.contains_key(alert)
    }

    pub(super) fn is_claimed(&self) -> bool {
        self.listed.is_some() || !self.alerts.is_empty()
    }

    /// Counts one pass toward the list's claim, and ends the claim when it has had all that are `needed`.
    pub(super) fn count_for_the_list(&mut self, needed: u8) {
        self.listed.iter_mut().for_each(|claim| claim.made += 1);
        self.listed.take_if(|claim| claim.made >= needed);
    }

    /// Adds an alert's claim. Returns whether it is earlier or more severe than all the others, or revives a street
    /// that was given up.
    pub(super) fn add_claim(&mut self, alert: &str, claim: AlertClaim) -> bool {
        let is_news = self.is_given_up()
            || self.alerts.values().all(|other| claim.aim < other.aim)
            || self.alerts.values().all(|other| claim.severity > other.severity);
        self.alerts.insert(alert.to_owned(), claim);
        self.is_window_planned &= !is_news;
        self.misses = self.misses.min(MOST_MISSES - 1);
        is_news
    }

    /// Discards what was sprayed before `time`, because that has dried.
    pub(super) fn count_from(&mut self, time: Time) {
        self.since = self.since.max(time);
        self.made.retain(|made| made.began >= time);
        if self.cover.oldest.is_some_and(|oldest| oldest < self.since) {
            self.cover = Cover::default();
        }
    }
}
