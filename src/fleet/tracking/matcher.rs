//! Follows one truck, fix by fix.

use serde::{Deserialize, Serialize};

use super::lattice::{Column, Hypothesis, Lattice};
use super::transition::Model;
use super::{Fix, Movement, Roads, Spot, Stretch};
use crate::fleet::Time;
use crate::fleet::itinerary::Itinerary;
use crate::network::{ArcId, Point, StreetMap};
use crate::units::{Kmh, Metres, Seconds};

/// On the route, and off it.
const MOST_HYPOTHESES: [usize; 2] = [8, 12];
/// Hypotheses that cost this much more than the best are dropped. It has to exceed the cost of a
/// jump less that of a wild fix or two, or a truck could never be found again.
const BEAM: f64 = 19.0;
/// A truck is taken to be on its route until another account is this much more likely.
const BENEFIT_OF_THE_DOUBT: f64 = 2.5;
/// An account that costs no more than this above the best may well be true. It is a little more than a wild fix costs.
const PLAUSIBLE: f64 = 8.0;
/// The same for a truck on its route. It is less than leaving the route costs, which any truck might do at any junction.
const PLAUSIBLE_BESIDE_THE_ROUTE: f64 = 4.0;
/// A movement is final after this many later fixes at most.
const LONGEST_DOUBT: usize = 24;
const LINGERING: Seconds = Seconds(45.0);
/// The place at which a truck stands is the mean of this many fixes.
const FIXES_AVERAGED: u32 = 8;
/// The weight of the newest fix in the running mean, whose noise is then 0.38 of a fix's.
const RECENT_WEIGHT: f64 = 0.25;
/// That mean and the place differ by 0.52 of a fix's noise, so this many deviations of a fix are about four of theirs.
const CREEPING: f64 = 2.0;
const LEAST_NOISE: Metres = Metres(6.0);
const MOST_NOISE: Metres = Metres(30.0);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Matcher {
    lattice: Lattice,
    /// Learnt from how far the fixes lie from the streets that they are matched to.
    noise: Metres,
    /// The usual time between two fixes.
    interval: Seconds,
    latest: Option<Fix>,
    /// The mean and the number of the fixes since the truck last moved.
    standing: (Point, u32),
    /// The mean of the last few of those fixes.
    #[serde(default)]
    lately: Option<Point>,
    /// The place that the fixes have kept near, and since when.
    lingering: (Point, Time),
    /// Whether the truck has only been sent from where it is taken to be, and not seen there.
    is_assumed: bool,
    /// A fix away from a long stop, until the next shows whether the truck has left.
    #[serde(default)]
    suspect: Option<Fix>,
}

impl Default for Matcher {
    fn default() -> Self {
        Self {
            lattice: Lattice::default(),
            noise: Metres(10.0),
            interval: Seconds(5.0),
            latest: None,
            standing: (Point::default(), 0),
            lately: None,
            lingering: (Point::default(), Time(f64::MAX)),
            is_assumed: false,
            suspect: None,
        }
    }
}

impl Matcher {
    pub fn noise(&self) -> Metres {
        self.noise
    }

    fn best(&self) -> Option<&Hypothesis> {
        let on_route =
            self.lattice.head().iter().find(|other| other.spot.step.is_some() && other.cost <= BENEFIT_OF_THE_DOUBT);
        on_route.or(self.lattice.head().first())
    }

    /// Where the truck most likely is, and the time of the fix that says so.
    pub fn whereabouts(&self) -> Option<(Spot, Time)> {
        let best = self.best()?;
        let still_there = self.latest.filter(|_| !best.is_wild && !self.is_assumed);
        Some((best.spot, still_there.map_or(best.fix.time, |latest| latest.time.max(best.fix.time))))
    }

    /// The steps of the route, and the offsets into them, at which plausible accounts have the truck.
    pub fn plausible_progress(&self) -> impl Iterator<Item = (usize, Metres)> {
        let plausible = self.lattice.head().iter().filter(|other| other.cost <= PLAUSIBLE_BESIDE_THE_ROUTE);
        plausible.filter_map(|other| Some((other.spot.step?, other.spot.offset)))
    }

    /// Whether a plausible account has the truck neither where the best one has it, nor on an arc just `behind` that.
    pub fn is_torn(&self, behind: &[ArcId]) -> bool {
        let Some(best) = self.best() else { return false };
        let agrees = |other: &Hypothesis| match best.spot.step.zip(other.spot.step) {
            Some((step, other)) => step.abs_diff(other) <= 1,
            None => other.spot.arc == best.spot.arc || best.spot.step.is_none() && behind.contains(&other.spot.arc),
        };
        let plausible = if best.spot.step.is_some() { PLAUSIBLE_BESIDE_THE_ROUTE } else { PLAUSIBLE };
        self.lattice.head().iter().any(|other| other.cost <= plausible && !agrees(other))
    }

    /// Whether its last two fixes or more have lain on no street that the truck could have reached.
    pub fn has_lost_the_truck(&self) -> bool {
        let unbelieved_for =
            |best: &Hypothesis| self.latest.map_or(Seconds::ZERO, |latest| latest.time - best.fix.time);
        !self.is_assumed && self.best().is_some_and(|best| best.is_wild && unbelieved_for(best) > self.interval * 1.5)
    }

    /// Whether its latest fix lay on a street and was believed.
    pub fn is_matched(&self) -> bool {
        self.suspect.is_none()
            && self.latest.is_none_or(|latest| self.whereabouts().is_none_or(|(_, seen)| seen >= latest.time))
    }

    /// The likeliest accounts of where the truck is, each with its cost.
    #[cfg(test)]
    pub fn accounts(&self) -> impl Iterator<Item = (Spot, f64)> {
        self.lattice.head().iter().map(|account| (account.spot, account.cost))
    }

    pub fn latest(&self) -> Option<Fix> {
        self.latest
    }

    pub fn provisional(&self) -> impl Iterator<Item = Movement> {
        self.lattice.provisional()
    }

    /// Takes the next fix, and adds the movements that are final now to `settled`.
    pub fn observe(&mut self, fix: Fix, roads: &mut Roads, route: &Itinerary, settled: &mut Vec<Movement>) {
        let (centre, since) = self.lingering;
        let is_elsewhere = fix.time - since >= LINGERING && centre.distance_to(fix.point) >= self.noise * 4.0;
        match self.suspect.take() {
            // One wild fix must not end a long stop, and let the jitter after it pass for a drive.
            None if is_elsewhere && self.latest.is_some_and(|latest| latest.time - since >= LINGERING) => {
                return self.suspect = Some(fix);
            }
            Some(suspect) if is_elsewhere => self.extend(suspect, roads, route, settled),
            _ => {}
        }
        self.extend(fix, roads, route, settled);
    }

    fn extend(&mut self, fix: Fix, roads: &mut Roads, route: &Itinerary, settled: &mut Vec<Movement>) {
        let previous = self.latest.replace(fix);
        if let Some(previous) = previous {
            self.interval += ((fix.time - previous.time).min(Seconds(90.0)) - self.interval) * 0.25;
        }
        // A fix that bears out one which was taken for wild is news, however near the two lie.
        let was_believed = self.best().is_none_or(|best| !best.is_wild);
        if self.is_standing(fix, previous) && (was_believed || self.is_assumed) {
            return;
        }
        self.backdate_assumption(fix);
        let model = Model { map: roads.map, route, fix, noise: self.noise, is_first: self.is_assumed };
        let mut hypotheses = model.extend(self.lattice.head(), roads.frontier);
        hypotheses.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let Some(best) = hypotheses.first() else { return };
        let least = best.cost;
        if !best.is_wild {
            let error = roads.map.pose(best.spot.arc, best.spot.offset).0.distance_to(fix.point);
            // The mean size of a normal error is 0.8 of its deviation, and the best match flatters it.
            self.noise = (self.noise + (error * 1.4 - self.noise) * 0.04).max(LEAST_NOISE).min(MOST_NOISE);
            self.is_assumed = false;
        }
        let mut room = MOST_HYPOTHESES;
        hypotheses.retain(|hypothesis| {
            let room = &mut room[usize::from(hypothesis.spot.step.is_none())];
            hypothesis.cost <= least + BEAM && std::mem::replace(room, room.saturating_sub(1)) > 0
        });
        hypotheses.iter_mut().for_each(|hypothesis| hypothesis.cost -= least);
        self.lattice.columns.push_back(Column { fix, hypotheses });
        self.lattice.settle(|_, later| later >= LONGEST_DOUBT, settled);
    }

    /// A fix within the noise of the last says nothing of the way, and a parked truck's jitter
    /// must not add up to a drive. The longer it has stood, the more it takes to believe a move.
    fn is_standing(&mut self, fix: Fix, previous: Option<Fix>) -> bool {
        let has_stood = self.has_stood(fix);
        let (centre, count) = self.standing;
        let says_so = fix.speed.map(|speed| speed < Kmh(1.5));
        let radius = self.noise
            * match says_so {
                Some(true) => 5.0,
                None if has_stood => 4.0,
                // Fixes that come faster than this add more noise than news.
                _ if self.lattice.columns.back().is_some_and(|last| fix.time - last.fix.time < Seconds(3.5)) => 2.0,
                _ => 0.3,
            };
        let is_near = count > 0 && centre.distance_to(fix.point) < radius;
        // No single fix of a truck that crawls in a jam lies far off, but their mean moves away.
        let lately = self.lately.unwrap_or(centre).towards(fix.point, RECENT_WEIGHT);
        let has_crept = is_near && has_stood && centre.distance_to(lately) > self.noise * CREEPING;
        if has_crept {
            self.lingering = (fix.point, fix.time);
        }
        let is_standing = is_near && !has_crept && previous.is_some_and(|previous| previous.spraying == fix.spraying);
        let (centre, count) =
            if is_standing { (centre, count.saturating_add(has_stood.into())) } else { (fix.point, 1) };
        // Only the first few are averaged, and none until it has stood, or a slow truck would drag its own centre along.
        let is_averaged = has_stood && count <= FIXES_AVERAGED;
        self.standing = (if is_averaged { centre.towards(fix.point, 1.0 / f64::from(count)) } else { centre }, count);
        self.lately = is_standing.then_some(lately);
        if is_standing
            && let Some(head) = self.lattice.columns.back_mut().filter(|_| has_stood || says_so == Some(true))
        {
            // The drive to the next fix starts now, and not when the truck stopped.
            head.hypotheses.iter_mut().filter(|hypothesis| !hypothesis.is_wild).for_each(|hypothesis| {
                (hypothesis.fix.time, hypothesis.fix.water) = (fix.time, fix.water.or(hypothesis.fix.water));
            });
        }
        is_standing
    }

    /// Whether the truck has stayed within the noise of one place for longer than any drive would take.
    fn has_stood(&mut self, fix: Fix) -> bool {
        let (centre, since) = self.lingering;
        let is_settled = |since| fix.time - since >= LINGERING;
        let radius = self.noise * if is_settled(since) { 4.0 } else { 2.5 };
        let stays = since <= fix.time && centre.distance_to(fix.point) < radius;
        self.lingering = if stays { (centre.towards(fix.point, 0.05), since) } else { (fix.point, fix.time) };
        is_settled(self.lingering.1)
    }

    /// A truck may have set out before it was told to, or its clock may be behind.
    fn backdate_assumption(&mut self, fix: Fix) {
        let assumed = self.lattice.columns.back_mut().filter(|_| self.is_assumed).into_iter();
        for hypothesis in assumed.flat_map(|column| &mut column.hypotheses) {
            hypothesis.fix.time = hypothesis.fix.time.min(fix.time - self.interval);
        }
    }

    /// Makes final what no fix has cast doubt on for a while.
    pub fn settle_by(&mut self, now: Time, settled: &mut Vec<Movement>) {
        let patience = (self.interval * 2.5).max(Seconds(40.0));
        self.lattice.settle(|fix, _| now - fix.received > patience, settled);
    }

    pub fn settle_all(&mut self, settled: &mut Vec<Movement>) {
        self.lattice.settle(|_, _| true, settled);
    }

    /// Starts afresh from the beginning of a route, where the truck is taken to be at `time`.
    pub fn assume_start(&mut self, first: ArcId, map: &StreetMap, time: Time) {
        let (spot, point) = (Spot { arc: first, offset: Metres::ZERO, step: Some(0) }, map.pose(first, Metres::ZERO).0);
        let fix = Fix {
            time,
            received: time,
            point,
            speed: None,
            heading: None,
            spraying: None,
            water: None,
            other_route: None,
        };
        let only = Hypothesis::certain(spot, 0, fix);
        self.lattice.columns = [Column { fix, hypotheses: vec![only] }].into();
        (self.standing.1, self.latest, self.suspect, self.is_assumed) = (0, None, None, true);
    }

    /// Takes every account over to another map, so that what is in doubt stays so. All movements must be settled.
    pub fn relocate(&mut self, on_new_map: impl Fn(Spot) -> Option<Spot>, project: impl Fn(Point) -> Point) {
        let moved = |fix: Fix| Fix { point: project(fix.point), ..fix };
        let carry = |old: &Hypothesis| {
            let spot = on_new_map(old.spot)?;
            let certain = Hypothesis::certain(spot, spot.step.unwrap_or(0), moved(old.fix));
            Some(Hypothesis { cost: old.cost, is_wild: old.is_wild, ..certain })
        };
        let hypotheses: Vec<Hypothesis> = self.lattice.head().iter().filter_map(carry).collect();
        let column = hypotheses.first().map(|best| best.fix).map(|fix| Column { fix, hypotheses });
        (self.lattice.columns, self.latest) = (column.into_iter().collect(), self.latest.map(moved));
        self.suspect = self.suspect.map(moved);
        self.lately = None;
        (self.standing.0, self.lingering.0) = (project(self.standing.0), project(self.lingering.0));
    }

    /// Settles everything, and adds the last few metres of the route, which no fix can tell from noise.
    pub fn finish(&mut self, route: &Itinerary, settled: &mut Vec<Movement>) {
        self.settle_all(settled);
        let Some((best, first)) = self.lattice.head().first().and_then(|best| Some((best, best.spot.step?))) else {
            return;
        };
        let stretches = route.legs().iter().enumerate().skip(first).map(|(step, leg)| {
            let from = if step == first { best.spot.offset } else { Metres::ZERO };
            Stretch { arc: leg.arc, from, to: leg.length, planned: Some(leg.spray) }
        });
        let stretches: Vec<Stretch> = stretches.collect();
        if let Some(last) = stretches.last() {
            let spot = Spot { arc: last.arc, offset: last.to, step: Some(route.legs().len() - 1) };
            let to = Fix { time: best.fix.time + self.interval, water: None, ..best.fix };
            settled.push(Movement { from: best.fix, to, spot, stretches });
        }
    }

    /// The route has changed: `renumber` gives each spot's step in the new one.
    pub fn change_route(&mut self, renumber: impl Fn(Spot) -> Option<usize>, reached: usize) {
        for hypothesis in self.lattice.columns.iter_mut().flat_map(|column| &mut column.hypotheses) {
            hypothesis.spot.step = renumber(hypothesis.spot);
            hypothesis.reached = hypothesis.spot.step.unwrap_or(reached);
        }
    }
}
