//! The hidden Markov model: how likely a fix is at a spot, and a drive from one spot to the next.
//!
//! It follows Newson and Krumm (2009), who prefer drives that are about as long as the straight
//! line. Costs are negative log-likelihoods. A spot on the route in force is a state of its own,
//! apart from the same place reached otherwise, and leaving the route has a price: a hint that a
//! few fixes elsewhere overrule.

use itertools::Itertools;

use super::lattice::Hypothesis;
use super::{Fix, Spot, Stretch};
use crate::fleet::itinerary::Itinerary;
use crate::network::routing::Frontier;
use crate::network::{ArcId, Point, StreetMap, turn_between};
use crate::units::{Kmh, Metres, Seconds};

const CANDIDATE_LINKS: usize = 10;
const FASTEST: Kmh = Kmh(130.0);
const TOWN_SPEED: Kmh = Kmh(40.0);
/// Across a longer straight line than this, only the route can say which way the truck went.
const LONGEST_GUESS: Metres = Metres(3000.0);
/// A driver who is back on the route within this distance of leaving it has not abandoned it.
const REJOIN_WITHIN: Metres = Metres(600.0);

const WILD_FIX: f64 = 7.0;
const JUMP: f64 = 24.0;
const U_TURN: f64 = 3.0;
const U_TURN_AT_DEAD_END: f64 = 0.1;
const U_TURN_MID_STREET: f64 = 9.0;
const STANDING: f64 = 0.5;
/// The fixes of a truck that stands can lie this many deviations behind the one that was farthest ahead.
const NOISE_IN_REVERSE: f64 = 3.0;
const LEAVING_THE_ROUTE: f64 = 5.0;
const REJOINING: f64 = 2.0;
const EACH_FIX_OFF_THE_ROUTE: f64 = 0.5;
/// A driver who has strayed shuts the spray off. One who has it on is less likely to be on the carriageway alongside.
const SPRAYING_OFF_THE_ROUTE: f64 = 1.2;
/// The most that it counts against a drive that the route itself winds.
const PLANNED_WINDING: f64 = 1.5;

/// A U-turn counts as this many decimetres in the search for a way between two spots.
const U_TURN_DM: u32 = 300;

/// The map, with scratch space for searching it.
pub(crate) struct Roads<'a> {
    pub map: &'a StreetMap,
    pub frontier: &'a mut Frontier,
}

struct Candidate {
    spot: Spot,
    point: Point,
    emission: f64,
    best: Option<Hypothesis>,
}

pub(super) struct Model<'a> {
    pub map: &'a StreetMap,
    pub route: &'a Itinerary,
    pub fix: Fix,
    /// The standard deviation of a fix, east and north alike.
    pub noise: Metres,
    /// Whether the hypotheses so far rest on an assumption and not on any fix.
    pub is_first: bool,
}

impl Model<'_> {
    /// The best account for each spot near the fix, and those that take the fix for wild.
    pub fn extend(&self, before: &[Hypothesis], frontier: &mut Frontier) -> Vec<Hypothesis> {
        let mut candidates = self.candidates(before);
        for (parent, from) in before.iter().enumerate() {
            for candidate in &mut candidates {
                self.follow_route(parent, from, candidate);
                self.stay_on_link(parent, from, candidate);
            }
        }
        for arc in before.iter().map(|from| from.spot.arc).unique() {
            self.search_onward(arc, before, &mut candidates, frontier);
        }
        let jump = if self.is_first { WILD_FIX / 2.0 } else { JUMP };
        for candidate in &mut candidates {
            let reached = before.first().map_or(0, |from| from.reached);
            let cost = before.first().map_or(0.0, |from| from.cost + jump);
            let skipping =
                self.skipping(reached, candidate.spot).min(if before.is_empty() { 0.0 } else { f64::INFINITY });
            self.offer(candidate, (0, reached), cost + skipping, Vec::new);
        }
        let wild = before.iter().enumerate().take(4).map(|(parent, from)| Hypothesis {
            cost: from.cost + WILD_FIX,
            parent,
            stretches: Vec::new(),
            is_wild: true,
            ..*from
        });
        candidates.into_iter().filter_map(|candidate| candidate.best).chain(wild).collect()
    }

    fn candidates(&self, before: &[Hypothesis]) -> Vec<Candidate> {
        let steps = self.steps_in_reach(before);
        let astray = match self.fix.spraying {
            _ if self.route.legs().is_empty() => 0.0,
            Some(true) if self.fix.other_route.is_none() => SPRAYING_OFF_THE_ROUTE,
            _ => EACH_FIX_OFF_THE_ROUTE,
        };
        let mut candidates = Vec::with_capacity(4 * CANDIDATE_LINKS);
        for (rank, foot) in self.map.near(self.fix.point, self.noise * 4.0 + Metres(10.0)).into_iter().enumerate() {
            // In a tangle of tiny links the route's own must not be crowded out.
            let is_near = rank < CANDIDATE_LINKS;
            let is_candidate =
                |&arc: &ArcId| is_near || self.route.legs()[steps.clone()].iter().any(|leg| leg.arc == arc);
            for arc in self.map.network.arcs_of(foot.link).filter(is_candidate) {
                let offset = self.map.along(arc, foot.offset);
                let (point, bearing) = self.map.pose(arc, offset);
                let emission = 0.5 * (foot.distance.0 / self.noise.0).powi(2) + self.heading_cost(bearing);
                let on_route =
                    steps.clone().filter(|&step| self.route.legs()[step].arc == arc).map(|step| (Some(step), 0.0));
                candidates.extend(on_route.chain(is_near.then_some((None, astray))).map(|(step, extra)| Candidate {
                    spot: Spot { arc, offset, step },
                    point,
                    emission: emission + extra,
                    best: None,
                }));
            }
        }
        candidates
    }

    fn steps_in_reach(&self, before: &[Hypothesis]) -> std::ops::Range<usize> {
        let reach = |from: &Hypothesis| {
            let here = self.route.distance(from.reached, from.spot.step.map_or(Metres::ZERO, |_| from.spot.offset));
            let leg = self.route.legs().get(from.reached).map_or(Metres::ZERO, |leg| leg.length);
            (here - REJOIN_WITHIN * 0.5, here + leg + REJOIN_WITHIN + self.farthest(from))
        };
        let span = before.iter().map(reach).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        span.map_or(0..self.route.legs().len(), |(from, to)| self.route.steps_between(from, to))
    }

    /// A receiver that barely moves reports any heading.
    fn heading_cost(&self, bearing: f64) -> f64 {
        let heading = self.fix.heading.filter(|_| self.fix.speed.is_none_or(|speed| speed >= Kmh(4.0)));
        heading.map_or(0.0, |heading| (0.5 * (turn_between(heading, bearing) / 40.0).powi(2)).min(3.0))
    }

    fn elapsed(&self, from: &Hypothesis) -> Seconds {
        (self.fix.time - from.fix.time).max(Seconds::ZERO)
    }

    fn farthest(&self, from: &Hypothesis) -> Metres {
        FASTEST.distance_in(self.elapsed(from)) + self.noise * 6.0
    }

    /// The cost of a drive for being longer than the straight line; `None` if it is too long for the time.
    fn winding(&self, from: &Hypothesis, to: &Candidate, driven: Metres) -> Option<f64> {
        let straight = self.map.pose(from.spot.arc, from.spot.offset).0.distance_to(to.point);
        let usual = self.noise.0 * 0.8 + 3.0 + 0.7 * self.elapsed(from).0.min(300.0);
        (driven <= self.farthest(from)).then(|| (driven - straight).0.max(0.0) / usual)
    }

    /// The cost of being at `spot` next after step `reached`, by some other way than the route.
    fn skipping(&self, reached: usize, spot: Spot) -> f64 {
        let Some(step) = spot.step else { return 0.0 };
        let skipped = self.route.distance(step, Metres::ZERO) - self.route.distance(reached, Metres::ZERO);
        REJOINING + (skipped.abs().0 / 200.0).min(4.0)
    }

    fn straying(&self, from: &Hypothesis, to: Spot) -> f64 {
        from.spot.step.map_or(0.0, |_| LEAVING_THE_ROUTE) + self.skipping(from.reached, to)
    }

    fn offer(
        &self,
        to: &mut Candidate,
        (parent, reached): (usize, usize),
        cost: f64,
        way: impl FnOnce() -> Vec<Stretch>,
    ) -> bool {
        let cost = cost + to.emission;
        let is_better = to.best.as_ref().is_none_or(|best| cost < best.cost);
        if is_better {
            let reached = to.spot.step.unwrap_or(reached);
            to.best = Some(Hypothesis {
                spot: to.spot,
                reached,
                cost,
                parent,
                stretches: way(),
                fix: self.fix,
                is_wild: false,
                gone_back: Metres::ZERO,
            });
        }
        is_better
    }

    fn stretch(&self, spot: Spot, from: Metres, to: Metres) -> Stretch {
        Stretch { arc: spot.arc, from, to, planned: spot.step.map(|step| self.route.legs()[step].spray) }
    }

    /// From one step of the route to a later one.
    fn follow_route(&self, parent: usize, from: &Hypothesis, to: &mut Candidate) {
        let (start, end, legs) = (from.spot, to.spot, self.route.legs());
        let Some((first, last)) = start.step.zip(end.step).filter(|(first, last)| first < last) else { return };
        let driven = self.route.distance(last, end.offset) - self.route.distance(first, start.offset);
        let Some(winding) = self.winding(from, to, driven) else { return };
        // The time tells a street's first pass from its second. But some drivers spray much faster
        // than planned, so the plan's own times must count for less than being off the route does.
        let haste = |needed: Seconds| {
            ((needed - self.elapsed(from)).0 - self.noise.0).max(0.0) / (0.5 * self.elapsed(from).0 + 6.0)
        };
        let planned = legs[first..last].iter().map(|leg| leg.duration).sum::<Seconds>()
            + legs[last].time_to(end.offset)
            - legs[first].time_to(start.offset);
        // Jitter at a junction must not pass for a lap of the block that begins and ends there.
        let is_lap = driven > self.noise * 10.0 && from.fix.point.distance_to(self.fix.point) < self.noise * 7.0;
        if is_lap && planned > self.elapsed(from) * 3.0 + Seconds(20.0) {
            return;
        }
        let haste = haste(planned).min(EACH_FIX_OFF_THE_ROUTE * 0.8) + haste(TOWN_SPEED.time_for(driven));
        self.offer(to, (parent, from.reached), from.cost + winding.min(PLANNED_WINDING) + haste, || {
            let stretch = |step: usize| Stretch {
                arc: legs[step].arc,
                from: if step == first { start.offset } else { Metres::ZERO },
                to: if step == last { end.offset } else { legs[step].length },
                planned: Some(legs[step].spray),
            };
            (first..=last).map(stretch).collect()
        });
    }

    /// The cost, at each fix, of having a truck this far behind where it once was. Many small steps back, each of which could be
    /// noise, must not let an account follow a truck that crawls the other way.
    fn reversing(&self, gone_back: Metres) -> f64 {
        0.5 * (gone_back.0 / self.noise.0 - NOISE_IN_REVERSE).clamp(0.0, 2.0).powi(2)
    }

    /// Along one link: on, a little back as noise has it, or round in the middle of the street.
    fn stay_on_link(&self, parent: usize, from: &Hypothesis, to: &mut Candidate) {
        let (start, end, origin) = (from.spot, to.spot, (parent, from.reached));
        if end.arc == start.arc {
            let driven = end.offset - start.offset;
            let cost = from.cost + if start.step == end.step { 0.0 } else { self.straying(from, end) };
            let stretch = |to| {
                vec![self.stretch(
                    if start.step == end.step { end } else { Spot { step: None, ..end } },
                    start.offset,
                    to,
                )]
            };
            if driven < Metres::ZERO {
                // The truck stood still, between where the two fixes put it.
                let offset = start.offset + driven / 2.0;
                let gone_back = from.gone_back - driven / 2.0;
                let reversing = self.reversing(gone_back);
                let cost = cost + 0.25 * (driven.0 / self.noise.0).powi(2) + STANDING + reversing;
                if self.offer(to, origin, cost, || stretch(offset))
                    && let Some(best) = &mut to.best
                {
                    best.spot.offset = offset;
                    best.gone_back = gone_back;
                }
            } else if let Some(winding) = self.winding(from, to, driven)
                && let gone_back = (from.gone_back - driven).max(Metres::ZERO)
                && self.offer(to, origin, cost + winding.min(PLANNED_WINDING) + self.reversing(gone_back), || {
                    stretch(end.offset)
                })
                && let Some(best) = &mut to.best
            {
                best.gone_back = gone_back;
            }
        } else if end.arc == start.arc.reversed() {
            let length = self.map.network.length(end.arc);
            let turn = start.offset.max(length - end.offset);
            if (length - end.offset - start.offset).abs() <= self.farthest(from) {
                self.offer(to, origin, from.cost + U_TURN_MID_STREET + self.straying(from, end), || {
                    vec![self.stretch(start, start.offset, turn), self.stretch(end, length - turn, end.offset)]
                });
            }
        }
    }

    /// By the shortest legal way from the end of `arc`, for all the hypotheses that are on it.
    fn search_onward(&self, arc: ArcId, before: &[Hypothesis], candidates: &mut [Candidate], frontier: &mut Frontier) {
        let network = &self.map.network;
        let sources = || before.iter().enumerate().filter(|(_, from)| from.spot.arc == arc);
        let worth_searching = |(_, from): (usize, &Hypothesis)| {
            let straight = from.fix.point.distance_to(self.fix.point);
            let far = self
                .farthest(from)
                .min(straight * 2.0 + self.noise * 10.0 + Metres(5.0 * self.elapsed(from).0.min(120.0)));
            (straight <= LONGEST_GUESS).then(|| far - (network.length(arc) - from.spot.offset))
        };
        let Some(radius) = sources().filter_map(worth_searching).reduce(Metres::max).filter(|&far| far >= Metres::ZERO)
        else {
            return;
        };
        let turn = |from: ArcId, to: ArcId| if to == from.reversed() { U_TURN_DM } else { 0 };
        frontier.start(network.onward(network.after(arc)).map(|next| (next.0, turn(arc, next))));
        let mut unreached = candidates.len();
        while let Some(hop) = frontier
            .settle()
            .filter(|hop| unreached > 0 && f64::from(hop.cost) <= radius.0 * 10.0 + f64::from(U_TURN_DM))
        {
            let at = ArcId(hop.to);
            for to in candidates.iter_mut().filter(|to| to.spot.arc == at) {
                unreached -= 1;
                let way = frontier.path_to(hop.to).into_iter().map(ArcId).collect_vec();
                sources().for_each(|(parent, from)| self.take_way(parent, from, to, &way));
            }
            let cost = hop.cost.saturating_add((network.length(at).0 * 10.0) as u32);
            for next in network.onward(network.after(at)) {
                frontier.relax(hop.to, next.0, cost.saturating_add(turn(at, next)));
            }
        }
    }

    /// `way` runs from the arc after `from`'s to that of `to`.
    fn take_way(&self, parent: usize, from: &Hypothesis, to: &mut Candidate, way: &[ArcId]) {
        let (network, start, end) = (&self.map.network, from.spot, to.spot);
        let between = &way[..way.len() - 1];
        let driven = network.length(start.arc) - start.offset
            + between.iter().map(|&arc| network.length(arc)).sum()
            + end.offset;
        let Some(winding) = self.winding(from, to, driven) else { return };
        let u_turns = [&start.arc].into_iter().chain(way).tuple_windows().filter(|&(from, to)| *to == from.reversed());
        let turning: f64 = u_turns
            .map(|(_, to)| if network.leaving(network.tail(*to)).len() > 1 { U_TURN } else { U_TURN_AT_DEAD_END })
            .sum();
        // A truck at work does not dash off; two wild fixes in a row can look as if it had.
        let dash = start.step.map_or(0.0, |_| {
            ((driven - TOWN_SPEED.distance_in(self.elapsed(from))).0 / (self.noise.0 * 4.0) - 1.0).max(0.0)
        });
        self.offer(to, (parent, from.reached), from.cost + winding + turning + dash + self.straying(from, end), || {
            let whole = |&arc: &ArcId| Stretch { arc, from: Metres::ZERO, to: network.length(arc), planned: None };
            let first = self.stretch(start, start.offset, network.length(start.arc));
            [first]
                .into_iter()
                .chain(between.iter().map(whole))
                .chain([self.stretch(end, Metres::ZERO, end.offset)])
                .collect()
        });
    }
}
