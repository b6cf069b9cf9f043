//! Looks up what really got water.

use std::ops::Range;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::fleet::Time;
use crate::network::{LinkId, Network};
use crate::planner::{Demand, Direction};
use crate::simulator::Simulation;
use crate::simulator::truth::Pass;
use crate::units::{Metres, Seconds};

/// The time at which a pass is said to have begun is true if the truck was on the street within this of it.
const TIMING: Seconds = Seconds(120.0);
/// Files and messages give lengths to a tenth of a metre.
const ROUNDING: Metres = Metres(0.2);

/// What the product says of one pass.
pub(super) struct Claim<'a> {
    /// The links of the trucks' map that make up its street.
    pub links: Vec<LinkId>,
    pub direction: Direction,
    /// The truck that is said to have made it, if one is named.
    pub truck: Option<&'a str>,
    pub began: Time,
    pub heard: Time,
}

/// Reads the field `forward` of a message, which is absent where either direction will do.
pub(super) fn direction_of(forward: Option<bool>) -> Direction {
    match forward {
        None => Direction::Either,
        Some(true) => Direction::Forward,
        Some(false) => Direction::Backward,
    }
}

/// Every truck's passes, by their link.
pub(super) struct Sprayed<'a> {
    pub network: &'a Network,
    passes: FxHashMap<LinkId, Vec<(&'a str, &'a Pass)>>,
}

impl<'a> Sprayed<'a> {
    pub fn new(simulation: &'a Simulation) -> Self {
        let mut passes: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for (truck, truth) in simulation.truths() {
            for pass in truth.passes.iter().filter(|pass| pass.wet > Metres::ZERO || pass.had_no_water) {
                passes.entry(pass.arc.link()).or_default().push((truck, pass));
            }
        }
        Self { network: simulation.world.district.network(), passes }
    }

    /// The links of the trucks' map that make up a link of the worker's. On a map that is out of date, a link may be
    /// longer than the one that has its id now, and then goes on along the same street.
    pub fn pieces(&self, id: &str, length: Metres) -> Vec<LinkId> {
        let mut pieces = Vec::from_iter(self.network.find_link(id));
        let mut covered = Metres::ZERO;
        while let Some(&last) = pieces.last() {
            let link = self.network.link(last);
            covered += link.length;
            let goes_on = |next: &LinkId| !pieces.contains(next) && self.network.link(*next).name == link.name;
            let next = self.network.leaving(link.to).iter().map(|arc| arc.link()).find(goes_on);
            match next.filter(|_| covered + ROUNDING < length) {
                Some(next) => pieces.push(next),
                None => break,
            }
        }
        pieces
    }

    fn passes_during(&self, link: LinkId, period: Range<Time>) -> impl Iterator<Item = (&'a str, &'a Pass)> {
        let all = self.passes.get(&link).into_iter().flatten().copied();
        all.filter(move |(_, pass)| pass.left >= period.start && pass.entered <= period.end)
    }

    /// Whether all of a link got water in this period.
    pub fn is_covered(&self, link: LinkId, direction: Direction, period: Range<Time>) -> bool {
        let dry = self.dry_length(link, direction, period);
        dry <= ROUNDING && dry < self.network.link(link).length
    }

    /// How many times over a link got water in this period.
    pub fn times_covered(&self, link: LinkId, direction: Direction, period: Range<Time>) -> usize {
        let passes = self.passes_during(link, period).filter(|(_, pass)| direction.admits(pass.arc));
        let wet: Metres = passes.map(|(_, pass)| pass.wet + ROUNDING).sum();
        (wet.0 / self.network.link(link).length.0) as usize
    }

    /// Whether a demand has had all of its passes in this period.
    pub fn is_served(&self, demand: &Demand, period: Range<Time>) -> bool {
        self.is_covered(demand.link, demand.direction, period.clone())
            && (demand.count == 1 || self.times_covered(demand.link, demand.direction, period) >= demand.count.into())
    }

    /// How much of a link got no water in this period. Two passes from opposite ends may share the work.
    pub fn dry_length(&self, link: LinkId, direction: Direction, period: Range<Time>) -> Metres {
        let passes = self.passes_during(link, period).filter(|(_, pass)| direction.admits(pass.arc)).collect_vec();
        let wet_from = |forward: bool| {
            let own = passes.iter().filter(|(_, pass)| pass.arc.is_forward() == forward);
            own.map(|(_, pass)| pass.wet).fold(Metres::ZERO, Metres::max)
        };
        (self.network.link(link).length - wet_from(true) - wet_from(false)).max(Metres::ZERO)
    }

    /// Returns when the pass really began, if the claim is true: the truck sprayed there at the stated time, and the
    /// whole street was wet at once. A street stays wet for `drying`.
    pub fn confirm(&self, claim: &Claim, drying: Seconds) -> Option<Time> {
        let is_covered = |&link: &LinkId| self.is_covered(link, claim.direction, claim.began - drying..claim.heard);
        let began = self.passes_at(claim).filter(|pass| pass.wet > Metres::ZERO).map(|pass| pass.entered);
        began.reduce(Time::min).filter(|_| claim.links.iter().all(is_covered))
    }

    /// Whether the truck drove there at the stated time with an empty tank.
    pub fn had_no_water(&self, claim: &Claim) -> bool {
        let mut passes = self.passes_at(claim).peekable();
        passes.peek().is_some() && passes.all(|pass| pass.had_no_water)
    }

    fn passes_at(&self, claim: &Claim) -> impl Iterator<Item = &'a Pass> {
        let around = claim.began - TIMING..claim.began + TIMING;
        let passes = claim.links.iter().flat_map(move |&link| self.passes_during(link, around.clone()));
        passes.filter(|(truck, _)| claim.truck.is_none_or(|named| named == *truck)).map(|(_, pass)| pass)
    }
}
