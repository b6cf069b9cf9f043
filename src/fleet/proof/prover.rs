//! Keeps the accounts of one truck's drive, and gives out what they agree on.

use serde::{Deserialize, Serialize};

use super::account::Account;
use super::claims::{Claim, Claims};
use super::drift::Drift;
use super::moves::Moves;
use super::spray::{DEPARTING, Signal};
use super::timing::{Gait, Pace};
use super::ways::Ways;
use super::{BEAM, Grade, MOST_ACCOUNTS, PLAUSIBLE, Setting, Spraying};
use crate::fleet::Time;
use crate::fleet::tracking::{Fix, LONGEST_GAP, Spot};
use crate::network::{ArcId, Point};
use crate::units::{Metres, Seconds};

/// The cost of taking a fix for wild, and of the truck's turning up somewhere by no known way.
const WILD_FIX: f64 = 7.0;
const JUMP: f64 = 8.0;
/// Where a route has a street twice, the cost of its being the pass whose planned time fits less well.
const OTHER_PASS: f64 = 1.5;
/// The cost of a truck's not being on its route when it is first seen on one of the route's streets.
const ONLY_CROSSING: f64 = 3.0;
/// A parked tracker sleeps, and its truck may be this far into the route's first street when the first fix comes.
const WAKES_WITHIN: Metres = Metres(40.0);
/// Fixes that follow each other sooner than this share their error, so they add nothing but their spray signal.
const SHORTEST_INTERVAL: Seconds = Seconds(3.5);
/// Trackers give degrees to six decimals at best, so fixes that lie nearer than this are the same.
const SAME_FIX: Metres = Metres(0.05);
/// A disputed claim is decided once the truck is this many deviations of the noise, and two fixes, beyond it.
const DEVIATIONS_BEYOND: f64 = 8.0;
/// All claims are decided when no fix has come for this long, or for two and a half of the last intervals.
const PATIENCE: Seconds = Seconds(40.0);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(in crate::fleet) struct Prover {
    /// The best comes first.
    accounts: Vec<Account>,
    /// The last fix that was taken in, and the time since the one before it.
    latest: Option<Fix>,
    interval: Seconds,
    /// The version of the route that the accounts' steps refer to.
    route_version: Option<u64>,
    pace: Pace,
    drift: Drift,
    odometer_at_restart: Metres,
}

impl Prover {
    /// A prover for another run of the same truck's fixes.
    pub fn afresh(&self) -> Self {
        Self { pace: self.pace, drift: self.drift, ..Self::default() }
    }

    pub fn latest(&self) -> Option<Fix> {
        self.latest
    }

    /// The likeliest accounts, for the trace of a simulated day.
    #[cfg(test)]
    pub fn describe(&self, network: &crate::network::Network) -> String {
        let describe = |Account { spot, is_spraying, gait, cost, .. }: &Account| {
            let link = &network.link(spot.arc.link()).id;
            let backwards = if spot.arc.is_forward() { "" } else { "'" };
            let spray = if *is_spraying { "*" } else { "" };
            let step = spot.step.map(|step| format!("#{step}")).unwrap_or_default();
            let uneven = if *gait == Gait::Uneven { "~" } else { "" };
            format!("{link}{backwards}{spray}{step}@{:.0}{uneven}={cost:.1}", spot.offset.0)
        };
        self.accounts.iter().take(4).map(describe).collect::<Vec<_>>().join(" ")
    }

    /// How far the likeliest account has had the truck drive. Nothing is counted across a gap.
    pub fn odometer(&self) -> Metres {
        self.accounts.first().map_or(self.odometer_at_restart, |best| best.odometer)
    }

    /// Takes the next fix, and returns what is decided with it.
    pub fn observe(&mut self, fix: &Fix, setting: &Setting) -> Vec<Spraying> {
        if self.adds_nothing(fix) {
            return Vec::new();
        }
        let previous = self.latest.replace(*fix);
        self.interval = previous.map_or(Seconds::ZERO, |previous| fix.time - previous.time);
        if self.accounts.first().is_none_or(|best| fix.time - best.time > LONGEST_GAP) {
            let decided = self.decide_all();
            self.odometer_at_restart = self.odometer();
            self.accounts = appear(&Ways::to(fix, self.interval, self.drift, setting), self.odometer_at_restart);
            self.route_version = Some(setting.route_version);
            self.keep_likeliest();
            return decided;
        }
        self.follow_route(fix.time, setting);
        match previous {
            Some(previous) if is_repeat(&previous, fix) => self.stand_until(previous.time, fix.time),
            _ => self.extend(fix, setting),
        }

        let two_fixes_ago = fix.time - self.interval * 2.5;
        let well_behind = self.odometer() - setting.noise * DEVIATIONS_BEYOND;
        self.decide(|claim| claim.odometer < well_behind && claim.spraying.start < two_fixes_ago)
    }

    /// Decides everything if the fixes have stopped coming.
    pub fn wait_until(&mut self, now: Time) -> Vec<Spraying> {
        let patience = PATIENCE.max(self.interval.min(LONGEST_GAP) * 2.5);
        let is_silent = self.latest.is_some_and(|latest| now - latest.received > patience);
        if is_silent { self.decide_all() } else { Vec::new() }
    }

    pub fn decide_all(&mut self) -> Vec<Spraying> {
        self.decide(|_| true)
    }

    /// Takes the accounts over to another map. Everything must have been decided on the old one.
    pub fn relocate(&mut self, on_new_map: impl Fn(Spot) -> Option<Spot>, project: impl Fn(Point) -> Point) {
        let carry = |account: Account| {
            let spot = on_new_map(account.spot)?;
            let spot = Spot { step: None, ..spot };
            Some(Account { spot, aside: None, reached: 0, claims: Claims::default(), ..account })
        };
        self.odometer_at_restart = self.odometer();
        self.accounts = std::mem::take(&mut self.accounts).into_iter().filter_map(carry).collect();
        self.latest.iter_mut().for_each(|latest| latest.point = project(latest.point));
        self.route_version = None;
    }

    fn adds_nothing(&self, fix: &Fix) -> bool {
        self.latest.is_some_and(|latest| {
            let is_soon = fix.time - latest.time < SHORTEST_INTERVAL;
            fix.time <= latest.time || is_soon && fix.spraying == latest.spraying
        })
    }

    /// Finds each account on the route, if that is another than before.
    fn follow_route(&mut self, now: Time, setting: &Setting) {
        let legs = setting.route.legs();
        let is_in_place =
            |Spot { arc, step, .. }: Spot| step.is_none_or(|step| legs.get(step).is_some_and(|leg| leg.arc == arc));
        let is_same_route = self.route_version.replace(setting.route_version) == Some(setting.route_version);
        if is_same_route && self.accounts.iter().all(|account| is_in_place(account.spot)) {
            return;
        }
        for account in std::mem::take(&mut self.accounts) {
            if account.spot.step.is_some() && is_in_place(account.spot) {
                self.accounts.push(account);
                continue;
            }
            for (step, cost) in places_on_route(account.spot.arc, now, setting) {
                let spot = Spot { step, ..account.spot };
                let cost = account.cost + cost;
                self.accounts.push(Account { spot, reached: step.unwrap_or(0), cost, ..account.clone() });
            }
        }
        self.keep_likeliest();
    }

    /// A copy of the last fix says that the truck stands, and nothing more of where.
    fn stand_until(&mut self, last_fix: Time, now: Time) {
        for account in self.accounts.iter_mut().filter(|account| account.time == last_fix) {
            account.time = now;
            account.gait = Gait::Uneven;
        }
    }

    fn extend(&mut self, fix: &Fix, setting: &Setting) {
        let search = Ways::to(fix, self.interval, self.drift, setting);
        let moves = Moves::to(&search, &self.accounts, self.pace);
        let mut accounts = moves.accounts();

        // A move pays for the distance that it picks, even if it fits perfectly. Its rivals here must pay as much.
        let perfect_fit = (setting.noise.0 * 4.0 + self.interval.0).ln();
        let limit = moves.least_cost().min(perfect_fit + WILD_FIX) + BEAM;
        let rivals = self.taking_for_wild(fix, setting).chain(self.jumping(&search, &moves, limit - perfect_fit));
        let rivals = rivals.map(|rival| Account { cost: rival.cost + perfect_fit, ..rival });
        accounts.extend(rivals.filter(|rival| rival.cost <= limit));

        let is_best_a_move = accounts.iter().all(|account| account.cost >= moves.least_cost());
        if let Some(timing) = moves.best_timing().filter(|_| is_best_a_move) {
            self.pace.learn(&timing);
            moves.teach(&mut self.drift);
        }
        self.accounts = accounts;
        self.keep_likeliest();
    }

    /// The accounts as they are if the fix is not believed.
    fn taking_for_wild(&self, fix: &Fix, setting: &Setting) -> impl Iterator<Item = Account> {
        let signal = Signal::of(fix, setting.water);
        let is_recent = |account: &&Account| fix.time - account.time < LONGEST_GAP;
        self.accounts.iter().filter(is_recent).map(move |account| {
            // The place of a fix may be wild, but that does not explain its signal.
            let for_signal = if signal.allows(account.is_spraying) { 0.0 } else { 2.0 * DEPARTING };
            Account { cost: account.cost + WILD_FIX + for_signal, ..account.clone() }
        })
    }

    /// The accounts in which the truck turns up on a street that no way leads to, as far as they cost at most `limit`.
    fn jumping(&self, search: &Ways, moves: &Moves, limit: f64) -> Vec<Account> {
        let Some(best) = self.accounts.first() else { return Vec::new() };
        let is_worth_a_jump = |found: &Account| found.cost + JUMP <= limit && !moves.reach(found.spot.arc);
        let jump = |found: Account| Account { cost: found.cost + JUMP, claims: best.claims.clone(), ..found };
        appear(search, best.odometer).into_iter().filter(is_worth_a_jump).map(jump).collect()
    }

    fn keep_likeliest(&mut self) {
        self.accounts.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let least = self.accounts.first().map_or(0.0, |best| best.cost);
        self.accounts.iter_mut().for_each(|account| account.cost -= least);
        self.accounts.retain(|account| account.cost <= BEAM);
        self.accounts.truncate(MOST_ACCOUNTS);
    }

    /// Gives out the best account's claims that no other account disputes, and those that are `due` in any case.
    fn decide(&mut self, is_due: impl Fn(&Claim) -> bool) -> Vec<Spraying> {
        let Some((best, others)) = self.accounts.split_first_mut().filter(|(best, _)| !best.claims.is_empty()) else {
            return Vec::new();
        };
        for rival in others.iter().filter(|other| other.cost <= PLAUSIBLE) {
            best.claims.weigh_against(&rival.claims, rival.cost, &is_due);
        }
        let is_undisputed = |claim: &Claim| {
            claim.is_proved() && others.iter().all(|other| other.claims.have(&claim.spraying, PLAUSIBLE - other.cost))
        };
        let decided = best.claims.take(|claim| is_due(claim) || is_undisputed(claim));
        for other in others {
            decided.iter().for_each(|spraying| other.claims.forget(spraying));
        }
        decided
    }
}

fn is_repeat(previous: &Fix, fix: &Fix) -> bool {
    previous.point.distance_to(fix.point) < SAME_FIX && previous.spraying == fix.spraying
}

/// The accounts of a truck that turns up at a fix, with nothing known of how it came there.
fn appear(search: &Ways, odometer: Metres) -> Vec<Account> {
    let Ways { fix, setting, .. } = search;
    let district = setting.district;
    let signal = Signal::of(fix, setting.water);
    let mut accounts = Vec::new();
    for foot in &search.feet {
        for arc in district.network().arcs_of(foot.link) {
            for (step, for_step) in places_on_route(arc, fix.time, setting) {
                let is_planned = step.is_some_and(|step| setting.route.legs()[step].spray);
                let is_as_planned = signal.allows(is_planned);
                let for_spray = if is_as_planned || step.is_none() { 0.0 } else { DEPARTING };
                let speed = district.problem.times.speed(foot.link, is_planned);
                let offset = district.map.along(arc, foot.offset);
                let mut claims = Claims::default();
                if step == Some(0) && is_planned && is_as_planned && offset <= WAKES_WITHIN {
                    let grade = setting.at_best(Grade::Inferred);
                    let spraying =
                        Spraying { arc, from: Metres::ZERO, to: offset, start: fix.time, speed: None, grade };
                    claims.add(Claim::new(spraying, odometer));
                }
                accounts.push(Account {
                    spot: Spot { arc, offset, step },
                    time: fix.time,
                    aside: Some(search.aside(arc, foot)),
                    reached: step.unwrap_or(0),
                    is_spraying: is_planned == is_as_planned,
                    signal,
                    gait: Gait::Uneven,
                    variance: speed.time_for(setting.noise).0.powi(2),
                    odometer,
                    cost: search.cost_of_fix(arc, foot, None) + for_step + for_spray,
                    claims,
                });
            }
        }
    }
    accounts
}

/// Which step of the route a truck on `arc` may be at, or none of them, each with its cost.
fn places_on_route(arc: ArcId, now: Time, setting: &Setting) -> Vec<(Option<usize>, f64)> {
    let route = setting.route;
    let off_by = |step: usize| (route.legs()[step].enter - now).abs().0;
    let likeliest = route.steps_on(arc).min_by(|&a, &b| off_by(a).total_cmp(&off_by(b)));
    let on_route = route.steps_on(arc).map(|step| (Some(step), if Some(step) == likeliest { 0.0 } else { OTHER_PASS }));
    on_route.chain([(None, ONLY_CROSSING)]).collect()
}
