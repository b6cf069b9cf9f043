//! What a driver does that leaves a street of the route dry, and that is hard to see in the fixes.

use rand::RngExt;

use super::{Driver, Progress};
use crate::fleet::Time;
use crate::network::routing::Frontier;
use crate::network::{ArcId, LinkId, Network, NodeId};
use crate::simulator::World;
use crate::simulator::route::Move;
use crate::units::Metres;

/// A driver looks this many steps ahead for a way round a street.
const STEPS_AHEAD: usize = 4;
/// A loop of the route that is no longer than this is a dead end or the like, and tempts a driver to leave it out.
const SHORT_LOOP: Metres = Metres(400.0);
const SHORT_STREET: Metres = Metres(60.0);
/// A driver goes this much farther to avoid a short street, and the second share farther along a parallel one.
const WAY_ROUND: Metres = Metres(150.0);
const PARALLEL: f64 = 1.3;

impl Driver {
    /// At a junction, leaves out the next street of the route or takes another, if the driver has a mind to.
    pub(super) fn maybe_leave_out_a_street(&mut self, now: Time, world: &World) {
        let quirks = self.quirks;
        let Some(next) = self.ahead.front().copied().filter(|next| next.spray) else { return };
        if quirks.skipping == 0.0 && quirks.parallel_streets == 0.0 {
            return;
        }
        let network = world.district.network();
        let is_skipping = self.rng.random_bool(quirks.skipping);
        let takes_a_parallel = self.rng.random_bool(quirks.parallel_streets);
        let is_short = network.length(next.arc) <= SHORT_STREET;
        let mut planned = Metres::ZERO;
        for count in 1..=STEPS_AHEAD.min(self.ahead.len() - 1) {
            let last = self.ahead[count - 1];
            if last.refills || last.waits {
                return;
            }
            planned += network.length(last.arc);
            let rejoins_at = network.head(last.arc);
            let is_loop = rejoins_at == self.vehicle_state.node;
            let longest = match (is_skipping, takes_a_parallel) {
                (true, _) if is_loop && planned <= SHORT_LOOP => Metres::ZERO,
                _ if is_loop => return,
                (true, _) if is_short => planned + WAY_ROUND,
                (_, true) => planned * PARALLEL,
                _ => continue,
            };
            let Some(way) = way_avoiding(next.arc.link(), self.vehicle_state.node, rejoins_at, longest, network) else {
                continue;
            };
            // On a parallel street the spray stays on, so the signal gives nothing away.
            let instead = |arc| Move { spray: !is_skipping, ..Move::improvised(arc, next.planned) };
            let left_out = self.ahead.drain(..count).filter(|step| step.spray);
            self.truth.left_out += left_out.map(|step| network.length(step.arc)).sum();
            way.into_iter().rev().for_each(|arc| self.ahead.push_front(instead(arc)));
            self.truth.own_choices.push(self.moment(now));
            return;
        }
    }

    /// Decides, as the truck enters a link, whether the driver forgets the switch or will turn back halfway.
    pub(super) fn plan_mistakes(&mut self, step: Move, network: &Network) -> Option<Metres> {
        let is_switched_on = step.spray && !self.was_to_spray;
        self.was_to_spray = step.spray;
        if is_switched_on && self.quirks.forgetting > 0.0 && self.rng.random_bool(self.quirks.forgetting) {
            self.forgets_for = Metres(self.rng.random_range(20.0..300.0));
        } else if !step.spray {
            self.forgets_for = Metres::ZERO;
        }
        let can_turn = step.spray && network.is_legal(step.arc.reversed()) && !self.ahead.is_empty();
        let turns_back = can_turn && self.quirks.turning_back > 0.0 && self.rng.random_bool(self.quirks.turning_back);
        turns_back.then(|| network.length(step.arc) * self.rng.random_range(0.3..0.7))
    }

    /// Drives back to the junction, and takes up the route again after this street.
    pub(super) fn turn_back(&mut self, progress: Progress, now: Time, world: &World) {
        let back = progress.step.arc.reversed();
        self.truth.own_choices.push(self.moment(now));
        if let Some(takes) = self.time_to_turn_round(world) {
            self.stopped_until = now + takes;
        }
        let offset = world.district.network().length(back) - progress.offset;
        self.current = Some(Progress { offset, ..self.begin(Move::improvised(back, now), now) });
        self.ahead.pop_front_if(|next| next.arc == back && !next.refills);
        self.find_way_to_route(world);
    }
}

/// The shortest way between two junctions that keeps off a link, if that is no longer than `longest`.
fn way_avoiding(link: LinkId, from: NodeId, to: NodeId, longest: Metres, network: &Network) -> Option<Vec<ArcId>> {
    if from == to {
        return Some(Vec::new());
    }
    let exits = |junction| network.leaving(junction).iter().copied().filter(|arc| arc.link() != link);
    let metres = |arc| network.length(arc).0.ceil() as u32;
    let mut frontier: Frontier = Frontier::new(network.arc_bound());
    frontier.start(exits(from).map(|arc| (arc.0, metres(arc))));
    while let Some(hop) = frontier.settle().filter(|hop| f64::from(hop.cost) <= longest.0) {
        let junction = network.head(ArcId(hop.to));
        if junction == to {
            return Some(frontier.path_to(hop.to).into_iter().map(ArcId).collect());
        }
        exits(junction).for_each(|arc| frontier.relax(hop.to, arc.0, hop.cost + metres(arc)));
    }
    None
}
