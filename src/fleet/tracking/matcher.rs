//! Follows one truck, fix by fix.

use serde::{Deserialize, Serialize};

use super::gait::Gait;
use super::lattice::{Column, Hypothesis, Lattice};
use super::transition::Model;
use super::{Fix, Movement, Roads, Spot, Stretch};
use crate::fleet::Time;
use crate::fleet::itinerary::Itinerary;
use crate::network::{ArcId, Point, StreetMap};
use crate::units::{Metres, Seconds};

/// How many hypotheses are kept with the truck on its route, and how many off it, for driving, crawling and standing.
const MOST_ON_THE_ROUTE: [usize; Gait::COUNT] = [8, 3, 4];
const MOST_OFF_THE_ROUTE: [usize; Gait::COUNT] = [12, 5, 6];
/// Hypotheses that cost this much more than the best are dropped. It has to exceed the cost of a
/// jump less that of a wild fix or two, or a truck could never be found again.
const BEAM: f64 = 19.0;
/// A truck that moves is taken to be on its route until another hypothesis costs this much less.
const BENEFIT_OF_THE_DOUBT: f64 = 2.5;
/// A hypothesis that costs no more than this above the best may well be true. It is a little more than a wild fix
/// costs.
const PLAUSIBLE: f64 = 8.0;
/// This takes the place of [`PLAUSIBLE`] for a truck on its route. It is less than leaving the route costs, which any
/// truck might do at any junction.
const PLAUSIBLE_BESIDE_THE_ROUTE: f64 = 4.0;
/// A movement is final after this many later fixes at most.
const LONGEST_DOUBT: usize = 24;
/// Fixes that follow each other sooner than this share their error, so they add nothing unless the truck has moved on.
const SHORTEST_INTERVAL: Seconds = Seconds(3.5);
/// The learnt noise of a tracker is kept between these two limits.
const LEAST_NOISE: Metres = Metres(6.0);
const MOST_NOISE: Metres = Metres(30.0);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Matcher {
    lattice: Lattice,
    /// The error of the fixes, learnt from how far they lie from the streets that they are matched to.
    noise: Metres,
    /// The usual time between two fixes.
    interval: Seconds,
    latest: Option<Fix>,
    /// The time of the last fix that the truck has driven to, farther than noise could put it.
    #[serde(default)]
    last_drove: Option<Time>,
    /// Whether the truck has only been sent from where it is taken to be, and not seen there.
    is_assumed: bool,
}

impl Default for Matcher {
    fn default() -> Self {
        Self {
            lattice: Lattice::default(),
            noise: Metres(10.0),
            interval: Seconds(5.0),
            latest: None,
            last_drove: None,
            is_assumed: false,
        }
    }
}

impl Matcher {
    pub fn noise(&self) -> Metres {
        self.noise
    }

    /// The last fix that is settled, and those after it.
    pub fn recent_fixes(&self) -> Vec<Fix> {
        self.lattice.columns.iter().map(|column| column.fix).filter(|_| !self.is_assumed).collect()
    }

    fn best(&self) -> Option<&Hypothesis> {
        let likeliest = self.lattice.head().first()?;
        // The next fixes of a truck that stands will not bear out a doubt, so it gets no benefit of one.
        let benefit = if likeliest.gait.is_standing() { 0.0 } else { BENEFIT_OF_THE_DOUBT };
        let on_route = self.lattice.head().iter().find(|other| other.spot.step.is_some() && other.cost <= benefit);
        on_route.or(Some(likeliest))
    }

    /// Whether the likeliest hypothesis has the truck off its route, before the route gets any benefit of the doubt.
    pub fn suspects_a_stray(&self) -> bool {
        self.lattice.head().first().is_some_and(|likeliest| likeliest.spot.step.is_none())
    }

    /// Where the truck most likely is, and the time of the fix that says so.
    pub fn whereabouts(&self) -> Option<(Spot, Time)> {
        let best = self.best()?;
        let still_there = self.latest.filter(|_| !best.is_wild && !self.is_assumed);
        Some((best.spot, still_there.map_or(best.fix.time, |latest| latest.time.max(best.fix.time))))
    }

    /// The steps of the route, and the offsets into them, at which plausible hypotheses have the truck.
    pub fn plausible_progress(&self) -> impl Iterator<Item = (usize, Metres)> {
        let plausible = self.lattice.head().iter().filter(|other| other.cost <= PLAUSIBLE_BESIDE_THE_ROUTE);
        plausible.filter_map(|other| Some((other.spot.step?, other.spot.offset)))
    }

    /// Whether a plausible hypothesis has the truck neither where the best one has it, nor on an arc just `behind`
    /// that.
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
        self.latest.is_none_or(|latest| self.whereabouts().is_none_or(|(_, seen)| seen >= latest.time))
    }

    /// Whether the truck drove up to one of its last three fixes, and has not just crawled or stood.
    pub fn is_driving(&self) -> bool {
        let since = self.latest.zip(self.last_drove).map(|(latest, drove)| latest.time - drove);
        since.is_some_and(|since| since < self.interval * 2.5)
    }

    /// Returns the place and the cost of each open hypothesis.
    #[cfg(test)]
    pub fn accounts(&self) -> impl Iterator<Item = (Spot, f64)> {
        self.lattice.head().iter().map(|hypothesis| (hypothesis.spot, hypothesis.cost))
    }

    pub fn latest(&self) -> Option<Fix> {
        self.latest
    }

    pub fn provisional(&self) -> impl Iterator<Item = Movement> {
        self.lattice.provisional()
    }

    /// Takes the next fix, and adds the movements that are final now to `settled`.
    pub fn observe(&mut self, fix: Fix, roads: &mut Roads, route: &Itinerary, settled: &mut Vec<Movement>) {
        if let Some(previous) = self.latest.replace(fix) {
            self.interval += ((fix.time - previous.time).min(Seconds(90.0)) - self.interval) * 0.25;
        }
        if self.adds_nothing(&fix) {
            return;
        }
        self.backdate_assumption(fix);
        let model =
            Model { map: roads.map, signs: &roads.signs, route, fix, noise: self.noise, is_first: self.is_assumed };
        let hypotheses = prune(model.extend(self.lattice.head(), roads.frontier));
        let Some(best) = hypotheses.first() else { return };
        self.is_assumed &= best.is_wild;
        let driven: Metres = best.stretches.iter().map(Stretch::length).sum();
        if best.gait.is_driving() && driven > self.noise * 2.0 {
            self.last_drove = Some(fix.time);
        }
        // Only a drive forwards puts the truck level with its fix, so that the distance between them is the fix's error.
        if best.gait.is_driving() && driven > Metres::ZERO {
            let error = roads.map.point_along(best.spot.arc, best.spot.offset).distance_to(fix.point);
            // The mean size of a normal error is 0.8 of its deviation, and the best match flatters it.
            self.noise = (self.noise + (error * 1.4 - self.noise) * 0.04).max(LEAST_NOISE).min(MOST_NOISE);
        }
        self.lattice.push(Column { fix, hypotheses });
        self.lattice.settle(|_, later| later >= LONGEST_DOUBT, settled);
    }

    /// Whether a fix comes so soon after the last that was believed, and lies so near it, that it only repeats it.
    fn adds_nothing(&self, fix: &Fix) -> bool {
        let Some(last) = self.best().filter(|best| !best.is_wild && !self.is_assumed) else { return false };
        let is_soon = fix.time - last.fix.time < SHORTEST_INTERVAL;
        let is_near = last.fix.point.distance_to(fix.point) < self.noise * 2.0;
        is_soon && is_near && last.fix.spraying == fix.spraying
    }

    /// Dates an assumed start at least one interval before the first fix. The truck may have set out before it was told
    /// to, or its clock may be behind.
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
        let spot = Spot { arc: first, offset: Metres::ZERO, step: Some(0) };
        let (point, _) = map.pose(first, Metres::ZERO);
        let fix = Fix::bare(point, time);
        let only = Hypothesis::certain(spot, 0, fix);
        self.lattice.columns = [Column { fix, hypotheses: vec![only] }].into();
        self.latest = None;
        self.is_assumed = true;
    }

    /// Takes every hypothesis over to another map, so that what is in doubt stays so. All movements must be settled.
    pub fn relocate(&mut self, on_new_map: impl Fn(Spot) -> Option<Spot>, project: impl Fn(Point) -> Point) {
        let moved = |fix: Fix| Fix { point: project(fix.point), ..fix };
        let carry = |old: &Hypothesis| {
            let spot = on_new_map(old.spot)?;
            let certain = Hypothesis::certain(spot, spot.step.unwrap_or(0), moved(old.fix));
            let mut gait = old.gait;
            gait.reproject(&project);
            Some(Hypothesis { cost: old.cost, is_wild: old.is_wild, gait, ..certain })
        };
        let hypotheses: Vec<Hypothesis> = self.lattice.head().iter().filter_map(carry).collect();
        let column = hypotheses.first().map(|best| best.fix).map(|fix| Column { fix, hypotheses });
        self.lattice.columns = column.into_iter().collect();
        self.latest = self.latest.map(moved);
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

/// Keeps the hypotheses that may yet prove the best. They come best first, with their costs counted from the best
/// one's.
fn prune(mut hypotheses: Vec<Hypothesis>) -> Vec<Hypothesis> {
    hypotheses.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    let least = hypotheses.first().map_or(0.0, |best| best.cost);
    let mut room_on_the_route = MOST_ON_THE_ROUTE;
    let mut room_off_the_route = MOST_OFF_THE_ROUTE;
    let mut kept: Vec<Hypothesis> = Vec::new();
    for mut hypothesis in hypotheses {
        hypothesis.cost -= least;
        let room = if hypothesis.spot.step.is_some() { &mut room_on_the_route } else { &mut room_off_the_route };
        let room = &mut room[hypothesis.gait.index()];
        if hypothesis.cost <= BEAM && *room > 0 && !kept.iter().any(|better| dominates(better, &hypothesis)) {
            *room -= 1;
            kept.push(hypothesis);
        }
    }
    kept
}

/// Whether two hypotheses have the truck on one step of one arc, and the first is sure to stay the better.
fn dominates(better: &Hypothesis, worse: &Hypothesis) -> bool {
    let is_same_spot = better.spot.arc == worse.spot.arc && better.spot.step == worse.spot.step;
    let has_same_fixes = better.fix.time == worse.fix.time;
    let has_same_gait = better.gait.index() == worse.gait.index();
    is_same_spot && has_same_fixes && (has_same_gait || worse.cost - better.cost > PLAUSIBLE)
}
