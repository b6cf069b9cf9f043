//! How long a truck waits at each junction, and which turns are hairpins. `docs/travel-times.md` gives the sources.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::formats::json::rounded;
use crate::network::{ArcId, LonLat, Network, NodeId, Projection, TravelTimes, Turn, turn_between};
use crate::units::{Metres, Seconds};

const U_TURN: Seconds = Seconds(40.0);
/// The time for slowing down and giving way where three roads meet.
const FORK: Seconds = Seconds(1.5);
/// The time for slowing down and giving way where four or more roads meet.
const CROSSROADS: Seconds = Seconds(3.0);
/// The delay at a crossroads if the map shows no signals at all. It is longer, because some of them do have signals.
const CROSSROADS_OF_UNKNOWN_KIND: Seconds = Seconds(12.0);
const SIGNAL: Seconds = Seconds(16.0);
/// A light that only stops traffic for those on foot is green most of the time.
const CROSSING_SIGNAL: Seconds = Seconds(5.0);
const STOP_SIGN: Seconds = Seconds(5.0);
/// Signals and signs this near a junction belong to it.
const SAME_JUNCTION: Metres = Metres(30.0);
/// Between junctions this far apart, a truck gets up speed and may have to stop again.
const SEPARATE_JUNCTIONS: Metres = Metres(70.0);
/// A turn by more degrees than this takes a truck as long as a U-turn does.
const HAIRPIN: f64 = 150.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Control {
    Signal,
    StopSign,
}

/// A signal or stop sign on a link, with the nearer end of that link and the distance to it.
pub(super) struct Controlled {
    pub control: Control,
    pub node: NodeId,
    pub distance: Metres,
}

pub(super) fn set_delays(times: &mut TravelTimes, network: &Network, controls: &[Controlled]) {
    let controls_of = |control| controls.iter().filter(move |entry: &&Controlled| entry.control == control);
    let signals = controls_of(Control::Signal).filter(|signal| signal.distance <= SAME_JUNCTION);
    let signalled: FxHashSet<NodeId> = signals.filter_map(|signal| junction_near(network, signal.node)).collect();
    let is_at_crossing =
        |signal: &&Controlled| signal.distance > SAME_JUNCTION || junction_near(network, signal.node).is_none();
    let crossings: FxHashSet<NodeId> =
        controls_of(Control::Signal).filter(is_at_crossing).map(|signal| signal.node).collect();
    let stops: FxHashSet<NodeId> = controls_of(Control::StopSign).map(|sign| sign.node).collect();
    let crossroads =
        if controls_of(Control::Signal).next().is_some() { CROSSROADS } else { CROSSROADS_OF_UNKNOWN_KIND };
    times.u_turn = U_TURN;
    for node in NodeId::all(network.nodes().len()) {
        let delay = match network.arms(node) {
            _ if signalled.contains(&node) => SIGNAL * own_share(network, node, |near| signalled.contains(&near)),
            _ if stops.contains(&node) => STOP_SIGN,
            0..=2 => Seconds::ZERO,
            arms => {
                (if arms == 3 { FORK } else { crossroads }) * own_share(network, node, |near| network.arms(near) > 2)
            }
        };
        let delay = delay + if crossings.contains(&node) { CROSSING_SIGNAL } else { Seconds::ZERO };
        times.set_delay(node, Seconds(rounded(delay.0, 1)));
    }
}

/// Returns the share of a junction's delay that this node bears. A large junction is drawn as several nodes, and a
/// truck waits at only one of them. So an arm that leads to a node that `is_alike` counts for less the shorter it is.
fn own_share(network: &Network, node: NodeId, is_alike: impl Fn(NodeId) -> bool) -> f64 {
    let share =
        |arc| if is_alike(network.head(arc)) { (network.length(arc).0 / SEPARATE_JUNCTIONS.0).min(1.0) } else { 1.0 };
    network.arms_of(node).map(share).sum::<f64>() / network.arms(node).max(1) as f64
}

/// Returns the node if it is a junction, or else a junction at the end of one of its short arms. Ways are often cut at
/// the stop line, a little before the roads meet.
fn junction_near(network: &Network, node: NodeId) -> Option<NodeId> {
    let short_arms = network.arms_of(node).filter(|&arc| network.length(arc) <= SAME_JUNCTION);
    [node].into_iter().chain(short_arms.map(|arc| network.head(arc))).find(|&near| network.arms(near) > 2)
}

pub(super) fn hairpins(network: &Network) -> Vec<Turn> {
    let bearing_out = |arc: ArcId| {
        let link = network.link(arc.link());
        let place = |node| network.node(node).place;
        let bend = if arc.is_forward() { link.shape.first() } else { link.shape.last() };
        let from: LonLat = place(network.tail(arc))?;
        let to = bend.copied().or(place(network.head(arc)))?;
        let projection = Projection::around(from);
        Some(projection.project(from).bearing_to(projection.project(to)))
    };
    let mut hairpins = Vec::new();
    for via in NodeId::all(network.nodes().len()) {
        for (&from, &to) in network.entering(via).iter().cartesian_product(network.leaving(via)) {
            let between = bearing_out(from.reversed()).zip(bearing_out(to)).map(|(back, on)| turn_between(back, on));
            if from.link() != to.link()
                && network.may_turn(from, to)
                && between.is_some_and(|angle| angle < 180.0 - HAIRPIN)
            {
                hairpins.push(Turn { from: from.link(), via, to: to.link() });
            }
        }
    }
    hairpins
}
