//! The hidden Markov model: how likely a fix is at a spot, and a drive from one spot to the next.
//!
//! It follows Newson and Krumm (2009), who prefer drives that are about as long as the straight
//! line. Costs are negative log-likelihoods. A spot on the route in force is a state of its own,
//! apart from the same place reached otherwise, and leaving the route has a price: a hint that a
//! few fixes elsewhere overrule. Each spot is also a state for each [`Gait`].

use itertools::Itertools;

use super::gait::{Advance, Gait, Interval, TOWN_SPEED};
use super::lattice::Hypothesis;
use super::{Fix, Spot, Stretch};
use crate::fleet::itinerary::Itinerary;
use crate::fleet::{Bans, Time};
use crate::network::routing::Frontier;
use crate::network::{ArcId, Foot, Kind, LinkId, Network, Point, StreetMap, turn_between};
use crate::units::{Kmh, Metres, Seconds};

const CANDIDATE_LINKS: usize = 10;
const FASTEST: Kmh = Kmh(130.0);
/// Across a longer straight line than this, only the route can say which way the truck went.
const LONGEST_GUESS: Metres = Metres(3000.0);
/// A driver who is back on the route within this distance of leaving it has not abandoned it.
const REJOIN_WITHIN: Metres = Metres(600.0);

const WILD_FIX: f64 = 7.0;
const JUMP: f64 = 24.0;
const U_TURN: f64 = 3.0;
const U_TURN_AT_DEAD_END: f64 = 0.1;
const U_TURN_MID_STREET: f64 = 9.0;
const LEAVING_THE_ROUTE: f64 = 5.0;
const REJOINING: f64 = 2.0;
const EACH_FIX_OFF_THE_ROUTE: f64 = 0.5;
/// A truck is less likely to be in a road that is closed to it than beside it, or waiting at its mouth for the end of a
/// ban. This is as much as lying two standard deviations off, so a truck that really is there is still found.
const EACH_FIX_ON_A_FORBIDDEN_ROAD: f64 = 2.0;
/// A driver who has strayed shuts the spray off. One who has it on is less likely to be on the carriageway alongside.
const SPRAYING_OFF_THE_ROUTE: f64 = 1.2;
/// Those two are for the way driven, and a truck that crawls makes this share of the way of one that sprays.
const CRAWLING_OFF_THE_ROUTE: f64 = 0.2;
/// The most that it counts against a drive that the route itself winds.
const PLANNED_WINDING: f64 = 1.5;

/// A U-turn counts as this many decimetres in the search for a way between two spots.
const U_TURN_DM: u32 = 300;

/// What keeps the truck that is being followed out of some roads. By default, nothing does.
#[derive(Default)]
pub(crate) struct Signs<'a> {
    pub kind: Kind,
    pub name_of_kind: Option<String>,
    pub bans: Option<&'a Bans>,
}

impl Signs<'_> {
    fn forbid(&self, link: LinkId, time: Time, network: &Network) -> bool {
        let is_banned = |bans: &Bans| bans.close(link, self.name_of_kind.as_deref(), time..time, network);
        !network.admits(self.kind, link) || self.bans.is_some_and(is_banned)
    }
}

/// The map, with scratch space for searching it.
pub(crate) struct Roads<'a> {
    pub map: &'a StreetMap,
    pub signs: Signs<'a>,
    pub frontier: &'a mut Frontier,
}

/// An account of the drive up to the last fix, from which the next one goes on.
struct Origin<'a> {
    /// Its position in its column.
    position: usize,
    account: &'a Hypothesis,
    point: Point,
    /// The time since the last fix that it believes.
    elapsed: Seconds,
    interval: Interval,
}

/// The spot of an arc that lies nearest to the fix, with the best accounts of getting there.
struct Candidate {
    spot: Spot,
    point: Point,
    emission: f64,
    /// What it costs a truck that drives to be at this spot and not do what its route says.
    astray: f64,
    driving: Option<Hypothesis>,
    crawling: Option<Hypothesis>,
}

pub(super) struct Model<'a> {
    pub map: &'a StreetMap,
    pub signs: &'a Signs<'a>,
    pub route: &'a Itinerary,
    pub fix: Fix,
    /// The standard deviation of a fix, east and north alike.
    pub noise: Metres,
    /// Whether the hypotheses so far rest on an assumption and not on any fix.
    pub is_first: bool,
}

impl Model<'_> {
    /// The best accounts for each spot near the fix, and those that have the truck stand or take the fix for wild.
    pub fn extend(&self, before: &[Hypothesis], frontier: &mut Frontier) -> Vec<Hypothesis> {
        let origins = before.iter().enumerate().map(|(position, account)| self.origin(position, account)).collect_vec();
        let feet = self.map.near(self.fix.point, self.noise * 4.0 + Metres(10.0));
        let mut candidates = self.candidates(&feet, &origins);
        for from in &origins {
            for to in &mut candidates {
                self.follow_route(from, to);
                self.stay_on_link(from, to);
            }
        }
        for arc in before.iter().map(|from| from.spot.arc).unique() {
            self.search_onward(arc, &origins, &mut candidates, frontier);
        }
        for to in &mut candidates {
            self.jump(before.first(), to);
        }
        let moving = candidates.into_iter().flat_map(|candidate| [candidate.driving, candidate.crawling]).flatten();
        let standing = origins.iter().filter_map(|from| self.stand(from, &feet));
        let wild = origins.iter().map(|from| Hypothesis {
            cost: from.account.cost + WILD_FIX,
            parent: from.position,
            stretches: Vec::new(),
            is_wild: true,
            ..*from.account
        });
        moving.chain(standing).chain(wild).collect()
    }

    fn origin<'a>(&self, position: usize, account: &'a Hypothesis) -> Origin<'a> {
        let interval = Interval::new(account.gait, &account.fix, &self.fix, self.noise);
        Origin {
            position,
            account,
            point: self.map.point_along(account.spot.arc, account.spot.offset),
            elapsed: interval.elapsed,
            interval,
        }
    }

    fn candidates(&self, feet: &[Foot], origins: &[Origin]) -> Vec<Candidate> {
        let steps = self.steps_in_reach(origins);
        let astray = match self.fix.spraying {
            _ if self.route.legs().is_empty() => 0.0,
            Some(true) if self.fix.other_route.is_none() => SPRAYING_OFF_THE_ROUTE,
            _ => EACH_FIX_OFF_THE_ROUTE,
        };
        let mut candidates = Vec::with_capacity(4 * CANDIDATE_LINKS);
        for (rank, foot) in feet.iter().enumerate() {
            let is_forbidden = self.signs.forbid(foot.link, self.fix.time, &self.map.network);
            let against_the_signs = if is_forbidden { EACH_FIX_ON_A_FORBIDDEN_ROAD } else { 0.0 };
            for arc in self.map.network.arcs_of(foot.link) {
                let offset = self.map.along(arc, foot.offset);
                let (point, bearing) = self.map.pose(arc, offset);
                let emission =
                    0.5 * (foot.distance.0 / self.noise.0).powi(2) + self.heading_cost(bearing) + against_the_signs;
                let candidate = |step, astray| {
                    let spot = Spot { arc, offset, step };
                    Candidate { spot, point, emission, astray, driving: None, crawling: None }
                };
                let on_route = steps.clone().filter(|&step| self.route.legs()[step].arc == arc);
                candidates.extend(on_route.map(|step| candidate(Some(step), self.cost_of_spraying_at(step))));
                // In a tangle of tiny links only the nearest count, but the route's own are never crowded out.
                if rank < CANDIDATE_LINKS {
                    candidates.push(candidate(None, astray));
                }
            }
        }
        candidates
    }

    fn steps_in_reach(&self, origins: &[Origin]) -> std::ops::Range<usize> {
        let reach = |from: &Origin| {
            let Hypothesis { reached, spot, .. } = *from.account;
            let here = self.route.distance(reached, spot.step.map_or(Metres::ZERO, |_| spot.offset));
            let leg = self.route.legs().get(reached).map_or(Metres::ZERO, |leg| leg.length);
            (here - REJOIN_WITHIN * 0.5, here + leg + REJOIN_WITHIN + self.farthest(from))
        };
        // A driver who has missed some routes may be far along the old one by the time that it is followed again.
        let is_lost = origins.first().is_some_and(|best| best.account.spot.step.is_none());
        if is_lost && self.fix.other_route.is_some() {
            return 0..self.route.legs().len();
        }
        let span = origins.iter().map(reach).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        span.map_or(0..self.route.legs().len(), |(from, to)| self.route.steps_between(from, to))
    }

    /// Where a route has a street twice, the spray tells the pass that sprays it from the one that does not.
    fn cost_of_spraying_at(&self, step: usize) -> f64 {
        let legs = self.route.legs();
        let is_against_the_route =
            self.fix.spraying == Some(true) && self.fix.other_route.is_none() && !legs[step].spray;
        if is_against_the_route && self.route.sprays(legs[step].arc) { SPRAYING_OFF_THE_ROUTE } else { 0.0 }
    }

    /// A receiver that barely moves reports any heading.
    fn heading_cost(&self, bearing: f64) -> f64 {
        let heading = self.fix.heading.filter(|_| self.fix.speed.is_none_or(|speed| speed >= Kmh(4.0)));
        heading.map_or(0.0, |heading| (0.5 * (turn_between(heading, bearing) / 40.0).powi(2)).min(3.0))
    }

    fn farthest(&self, from: &Origin) -> Metres {
        FASTEST.distance_in(from.elapsed) + self.noise * 6.0
    }

    /// The cost of a drive for being longer than the straight line; `None` if it is too long for the time.
    fn winding(&self, from: &Origin, to: &Candidate, driven: Metres) -> Option<f64> {
        let usual = self.noise.0 * 0.8 + 3.0 + 0.7 * from.elapsed.0.min(300.0);
        (driven <= self.farthest(from)).then(|| (driven - from.point.distance_to(to.point)).0.max(0.0) / usual)
    }

    /// The cost of being at `spot` next after step `reached`, by some other way than the route.
    fn skipping(&self, reached: usize, spot: Spot) -> f64 {
        let Some(step) = spot.step else { return 0.0 };
        let skipped = self.route.distance(step, Metres::ZERO) - self.route.distance(reached, Metres::ZERO);
        REJOINING + (skipped.abs().0 / 200.0).min(4.0)
    }

    fn straying(&self, from: &Origin, to: Spot) -> f64 {
        from.account.spot.step.map_or(0.0, |_| LEAVING_THE_ROUTE) + self.skipping(from.account.reached, to)
    }

    /// Offers a candidate a way of this `length` and `cost`, both at a drive and at a crawl.
    fn offer(&self, from: &Origin, to: &mut Candidate, length: Metres, cost: f64, way: impl Fn() -> Vec<Stretch>) {
        self.offer_at(from.interval.drive(length), from, to, length, cost, &way);
        // A crawl ends on the candidate's link, and never goes backwards.
        let to_its_start = length - to.spot.offset;
        let to_its_end = to_its_start + self.map.network.length(to.spot.arc);
        if let Some(crawl) = from.interval.crawl(length, to_its_start.max(Metres::ZERO)..=to_its_end) {
            self.offer_at(crawl, from, to, length, cost, &way);
        }
    }

    /// The same for one gait. The candidate keeps the way if it is the best so far at that gait.
    fn offer_at(
        &self,
        advance: Advance,
        from: &Origin,
        to: &mut Candidate,
        length: Metres,
        cost: f64,
        way: &dyn Fn() -> Vec<Stretch>,
    ) {
        let (best, astray) = match advance.gait {
            Gait::Driving => (&mut to.driving, to.astray),
            _ => (&mut to.crawling, to.astray * CRAWLING_OFF_THE_ROUTE),
        };
        let cost = from.account.cost + cost + advance.cost + to.emission + astray;
        if best.as_ref().is_some_and(|best| best.cost <= cost) {
            return;
        }
        let offset = to.spot.offset + advance.distance - length;
        let mut stretches = way();
        if let Some(last) = stretches.last_mut() {
            last.to = offset;
        }
        *best = Some(Hypothesis {
            spot: Spot { offset, ..to.spot },
            reached: to.spot.step.unwrap_or(from.account.reached),
            cost,
            parent: from.position,
            stretches,
            fix: self.fix,
            is_wild: false,
            gait: advance.gait,
        });
    }

    fn stretch(&self, spot: Spot, from: Metres, to: Metres) -> Stretch {
        Stretch { arc: spot.arc, from, to, planned: spot.step.map(|step| self.route.legs()[step].spray) }
    }

    /// The truck has not moved. Returns `None` if the fix is too far from its street for that.
    fn stand(&self, from: &Origin, feet: &[Foot]) -> Option<Hypothesis> {
        let Hypothesis { spot, gait, cost, fix: last, .. } = *from.account;
        let foot = feet.iter().find(|foot| foot.link == spot.arc.link())?;
        let measured = self.map.along(spot.arc, foot.offset) - spot.offset;
        let advance = from.interval.stand(&last, self.fix.point, measured);
        let offset = spot.offset + advance.distance;

        // The standstill's mean takes the place of the mean before it, whose cost is in the account already.
        let lay_off = gait.cost_of_lying_off(from.point, &last, self.noise);
        let lies_off = advance.gait.cost_of_lying_off(self.map.point_along(spot.arc, offset), &self.fix, self.noise);
        Some(Hypothesis {
            spot: Spot { offset, ..spot },
            reached: from.account.reached,
            cost: cost + advance.cost + lies_off - lay_off,
            parent: from.position,
            stretches: vec![self.stretch(spot, spot.offset, offset)],
            fix: self.fix,
            is_wild: false,
            gait: advance.gait,
        })
    }

    /// To a spot by no known way. That is how a truck is first found, and how it is found again.
    fn jump(&self, best_before: Option<&Hypothesis>, to: &mut Candidate) {
        let for_jumping = if self.is_first { WILD_FIX / 2.0 } else { JUMP };
        let for_the_way =
            best_before.map_or(0.0, |from| from.cost + for_jumping + self.skipping(from.reached, to.spot));
        let cost = for_the_way + to.emission + to.astray;
        if to.driving.as_ref().is_none_or(|best| cost < best.cost) {
            let reached = to.spot.step.unwrap_or(best_before.map_or(0, |from| from.reached));
            to.driving = Some(Hypothesis { cost, ..Hypothesis::certain(to.spot, reached, self.fix) });
        }
    }

    /// From one step of the route to a later one.
    fn follow_route(&self, from: &Origin, to: &mut Candidate) {
        let (start, end, legs) = (from.account.spot, to.spot, self.route.legs());
        let Some((first, last)) = start.step.zip(end.step).filter(|(first, last)| first < last) else { return };
        let driven = self.route.distance(last, end.offset) - self.route.distance(first, start.offset);
        let Some(winding) = self.winding(from, to, driven) else { return };
        // The time tells a street's first pass from its second. But some drivers spray much faster
        // than planned, so the plan's own times must count for less than being off the route does.
        let haste =
            |needed: Seconds| ((needed - from.elapsed).0 - self.noise.0).max(0.0) / (0.5 * from.elapsed.0 + 6.0);
        let planned = legs[first..last].iter().map(|leg| leg.duration).sum::<Seconds>()
            + legs[last].time_to(end.offset)
            - legs[first].time_to(start.offset);
        // Jitter at a junction must not pass for a lap of the block that begins and ends there.
        let has_stayed = from.account.fix.point.distance_to(self.fix.point) < self.noise * 7.0;
        let is_lap = driven > self.noise * 10.0 && has_stayed;
        if is_lap && planned > from.elapsed * 3.0 + Seconds(20.0) {
            return;
        }
        let haste = haste(planned).min(EACH_FIX_OFF_THE_ROUTE * 0.8) + haste(TOWN_SPEED.time_for(driven));
        self.offer(from, to, driven, winding.min(PLANNED_WINDING) + haste, || {
            let stretch = |step: usize| Stretch {
                arc: legs[step].arc,
                from: if step == first { start.offset } else { Metres::ZERO },
                to: legs[step].length,
                planned: Some(legs[step].spray),
            };
            (first..=last).map(stretch).collect()
        });
    }

    /// Along one link: on, a little back as noise has it, or round in the middle of the street.
    fn stay_on_link(&self, from: &Origin, to: &mut Candidate) {
        let (start, end) = (from.account.spot, to.spot);
        if end.arc == start.arc {
            let driven = end.offset - start.offset;
            let Some(winding) = self.winding(from, to, driven) else { return };
            let keeps_its_step = start.step == end.step;
            let straying = if keeps_its_step { 0.0 } else { self.straying(from, end) };
            let driven_as = Spot { step: end.step.filter(|_| keeps_its_step), ..end };
            self.offer(from, to, driven, straying + winding.min(PLANNED_WINDING), || {
                vec![self.stretch(driven_as, start.offset, end.offset)]
            });
        } else if end.arc == start.arc.reversed() {
            let length = self.map.network.length(end.arc);
            let turn = start.offset.max(length - end.offset);
            let driven = (length - end.offset - start.offset).abs();
            if driven <= self.farthest(from) {
                let way =
                    || vec![self.stretch(start, start.offset, turn), self.stretch(end, length - turn, end.offset)];
                let cost = U_TURN_MID_STREET + self.straying(from, end);
                self.offer_at(from.interval.drive(driven), from, to, driven, cost, &way);
            }
        }
    }

    /// By the shortest legal way from the end of `arc`, for all the accounts that are on it.
    fn search_onward(&self, arc: ArcId, origins: &[Origin], candidates: &mut [Candidate], frontier: &mut Frontier) {
        let network = &self.map.network;
        let sources = || origins.iter().filter(|from| from.account.spot.arc == arc);
        let worth_searching = |from: &Origin| {
            let straight = from.account.fix.point.distance_to(self.fix.point);
            let roundabout = straight * 2.0 + self.noise * 10.0 + Metres(5.0 * from.elapsed.0.min(120.0));
            let rest_of_the_arc = network.length(arc) - from.account.spot.offset;
            (straight <= LONGEST_GUESS).then(|| self.farthest(from).min(roundabout) - rest_of_the_arc)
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
                sources().for_each(|from| self.take_way(from, to, &way));
            }
            let cost = hop.cost.saturating_add((network.length(at).0 * 10.0) as u32);
            for next in network.onward(network.after(at)) {
                frontier.relax(hop.to, next.0, cost.saturating_add(turn(at, next)));
            }
        }
    }

    /// `way` runs from the arc after `from`'s to that of `to`.
    fn take_way(&self, from: &Origin, to: &mut Candidate, way: &[ArcId]) {
        let (network, start, end) = (&self.map.network, from.account.spot, to.spot);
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
        let too_far = driven - TOWN_SPEED.distance_in(from.elapsed);
        let dash = start.step.map_or(0.0, |_| (too_far.0 / (self.noise.0 * 4.0) - 1.0).max(0.0));
        self.offer(from, to, driven, winding + turning + dash + self.straying(from, end), || {
            let whole = |&arc: &ArcId| Stretch { arc, from: Metres::ZERO, to: network.length(arc), planned: None };
            let first = self.stretch(start, start.offset, network.length(start.arc));
            let last = self.stretch(end, Metres::ZERO, end.offset);
            [first].into_iter().chain(between.iter().map(whole)).chain([last]).collect()
        });
    }
}
