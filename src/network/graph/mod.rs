//! The street network as a mixed multigraph.

mod banned_paths;

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use self::banned_paths::{BannedPaths, MidwayId};
use super::{Access, ArcId, BanId, Groups, Kind, LinkId, LonLat, Looks, NodeId, RoadClass};
use crate::units::Metres;

impl Link {
    /// A two-way street with no name and no bends.
    pub fn plain(id: String, from: NodeId, to: NodeId, length: Metres) -> Self {
        Self {
            id,
            from,
            to,
            length,
            oneway: false,
            no_spray: false,
            toll: Metres::ZERO,
            closed_to: Vec::new(),
            bans: Vec::new(),
            name: None,
            other_names: Vec::new(),
            class: None,
            odd_side: None,
            osm_way: None,
            shape: Vec::new(),
            looks: Looks::default(),
        }
    }
}

impl LinkId {
    pub const fn arc(self, forward: bool) -> ArcId {
        ArcId(self.0 * 2 + !forward as u32)
    }
}

impl ArcId {
    pub const fn link(self) -> LinkId {
        LinkId(self.0 / 2)
    }

    pub const fn is_forward(self) -> bool {
        self.0.is_multiple_of(2)
    }

    pub const fn reversed(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub id: String,
    pub place: Option<LonLat>,
}

#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub id: String,
    pub from: NodeId,
    pub to: NodeId,
    pub length: Metres,
    pub oneway: bool,
    /// Whether it is a motorway, a tunnel or the like, which an alert nearby does not make due.
    pub no_spray: bool,
    /// The price of driving it with the spray off, for a road that is for access only.
    pub toll: Metres,
    /// The kinds of truck that may never drive it.
    pub closed_to: Vec<String>,
    /// The bans that close it at certain times.
    pub bans: Vec<BanId>,
    pub name: Option<String>,
    pub other_names: Vec<String>,
    pub class: Option<RoadClass>,
    /// Where its odd house numbers are, seen from its `from` end.
    pub odd_side: Option<Hand>,
    pub osm_way: Option<i64>,
    /// The bends between the two ends.
    pub shape: Vec<LonLat>,
    pub looks: Looks,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Hand {
    Left,
    #[default]
    Right,
}

impl Hand {
    /// Converts a side as seen along the link to the side as seen by a driver, who goes `forward` or the other way.
    pub fn going(self, forward: bool) -> Self {
        if (self == Self::Right) == forward { Self::Right } else { Self::Left }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Turn {
    pub from: LinkId,
    pub via: NodeId,
    pub to: LinkId,
}

/// A truck at a junction. How it came there decides how it may leave.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct VehicleState {
    pub node: NodeId,
    pub arrived_by: Option<ArcId>,
    /// How far along a banned path the truck is. This is not stored, because its number means something on one network
    /// only, and a stored vehicle state is that of a parked truck.
    #[serde(skip)]
    pub midway: Option<MidwayId>,
}

impl VehicleState {
    /// A truck that is free to set out in any direction.
    pub fn parked(node: NodeId) -> Self {
        Self { node, arrived_by: None, midway: None }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Network {
    nodes: Vec<Node>,
    links: Vec<Link>,
    /// The head of each arc, and the length, toll and one-way rule of each link. They are kept apart from the rest,
    /// because a walk along a route reads little else.
    heads: Vec<NodeId>,
    lengths: Vec<Metres>,
    tolls: Vec<Metres>,
    is_oneway: Vec<bool>,
    /// The kinds of truck that some link is closed to. The position of each is its bit in [`Kind`].
    kinds: Vec<String>,
    /// For each link, the bits of the kinds that it is closed to.
    closed_to: Vec<u32>,
    /// For each link, whether a timed ban applies to it.
    has_bans: Vec<bool>,
    banned: FxHashSet<Turn>,
    banned_paths: BannedPaths,
    /// For each node, whether a banned turn or a banned path passes it.
    has_turn_ban: Vec<bool>,
    /// Turns that count as U-turns, such as round a traffic island.
    sharp: FxHashSet<Turn>,
    /// For each node, whether a sharp turn is made there.
    has_sharp_turn: Vec<bool>,
    leaving: Groups<ArcId>,
    entering: Groups<ArcId>,
    link_ids: FxHashMap<String, LinkId>,
    /// Whether some link comes from OpenStreetMap. It is kept because every route and status asks for the credit.
    has_osm_links: bool,
}

impl Network {
    /// The same network without its sharp turns, after `edit` has been shown each link.
    pub fn with_edited_links(&self, edit: impl FnMut(&mut Link)) -> Arc<Self> {
        let mut links = self.links().to_vec();
        links.iter_mut().for_each(edit);
        let network = Self::new(self.nodes().to_vec(), links, self.banned_turns());
        Arc::new(network.with_banned_paths(self.banned_paths().to_vec()))
    }

    /// Returns the credit that anything drawn from this network has to show, as OpenStreetMap's licence (the ODbL)
    /// asks.
    pub fn credit(&self) -> Option<&'static str> {
        self.has_osm_links.then_some("© OpenStreetMap contributors (ODbL)")
    }

    pub fn new(nodes: Vec<Node>, links: Vec<Link>, banned: impl IntoIterator<Item = Turn>) -> Self {
        let banned: FxHashSet<Turn> = banned.into_iter().collect();
        let mut has_turn_ban = vec![false; nodes.len()];
        for turn in &banned {
            has_turn_ban[turn.via] = true;
        }
        let arcs = || {
            LinkId::all(links.len()).zip(&links).flat_map(|(id, link)| {
                let back = (!link.oneway).then_some((id.arc(false), link.to, link.from));
                [(id.arc(true), link.from, link.to)].into_iter().chain(back)
            })
        };
        let kinds = links.iter().flat_map(|link| &link.closed_to).sorted().dedup().cloned().collect_vec();
        let mask_of = |link: &Link| link.closed_to.iter().fold(0, |mask, name| mask | kind_among(&kinds, name).0);
        Self {
            closed_to: links.iter().map(mask_of).collect(),
            has_bans: links.iter().map(|link| !link.bans.is_empty()).collect(),
            kinds,
            heads: links.iter().flat_map(|link| [link.to, link.from]).collect(),
            lengths: links.iter().map(|link| link.length).collect(),
            tolls: links.iter().map(|link| link.toll).collect(),
            is_oneway: links.iter().map(|link| link.oneway).collect(),
            has_sharp_turn: vec![false; nodes.len()],
            leaving: Groups::by_key(nodes.len(), arcs().map(|(arc, tail, _)| (tail.index(), arc))),
            entering: Groups::by_key(nodes.len(), arcs().map(|(arc, _, head)| (head.index(), arc))),
            link_ids: links.iter().map(|link| link.id.clone()).zip(LinkId::all(links.len())).collect(),
            has_osm_links: links.iter().any(|link| link.osm_way.is_some()),
            nodes,
            links,
            banned,
            banned_paths: BannedPaths::default(),
            has_turn_ban,
            sharp: FxHashSet::default(),
        }
    }

    /// Adds these to the turns that are banned already.
    pub fn with_banned_turns(mut self, banned: impl IntoIterator<Item = Turn>) -> Self {
        for turn in banned {
            self.has_turn_ban[turn.via] = true;
            self.banned.insert(turn);
        }
        self
    }

    /// Sets the banned paths. Each must have three links or more.
    pub fn with_banned_paths(mut self, paths: Vec<Vec<LinkId>>) -> Self {
        self.banned_paths = BannedPaths::new(&self, paths);
        self.banned_paths.moves.keys().for_each(|(vehicle_state, _)| self.has_turn_ban[vehicle_state.node] = true);
        self
    }

    pub fn with_sharp_turns(mut self, sharp: impl IntoIterator<Item = Turn>) -> Self {
        self.sharp = sharp.into_iter().collect();
        self.sharp.iter().for_each(|turn| self.has_sharp_turn[turn.via] = true);
        self
    }

    pub fn with_odd_sides(mut self, sides: impl IntoIterator<Item = (LinkId, Hand)>) -> Self {
        sides.into_iter().for_each(|(link, side)| self.links[link].odd_side = Some(side));
        self
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn links(&self) -> &[Link] {
        &self.links
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id]
    }

    pub fn link(&self, id: LinkId) -> &Link {
        &self.links[id]
    }

    pub fn find_link(&self, id: &str) -> Option<LinkId> {
        self.link_ids.get(id).copied()
    }

    pub fn banned_turns(&self) -> impl Iterator<Item = Turn> {
        self.banned.iter().copied()
    }

    pub fn banned_paths(&self) -> &[Vec<LinkId>] {
        &self.banned_paths.paths
    }

    pub fn sharp_turns(&self) -> impl Iterator<Item = Turn> {
        self.sharp.iter().copied()
    }

    /// One more than the highest arc index, counting the arcs that run against a one-way rule.
    pub fn arc_bound(&self) -> usize {
        self.links.len() * 2
    }

    /// The directions in which `link` may be driven.
    pub fn arcs_of(&self, link: LinkId) -> impl Iterator<Item = ArcId> {
        [link.arc(true), link.arc(false)].into_iter().filter(|&arc| self.is_legal(arc))
    }

    pub fn is_legal(&self, arc: ArcId) -> bool {
        arc.is_forward() || !self.is_oneway[arc.link()]
    }

    /// The kinds of truck that some link is closed to.
    pub fn kinds(&self) -> &[String] {
        &self.kinds
    }

    pub fn kind(&self, name: Option<&str>) -> Kind {
        name.map_or(Kind::UNRESTRICTED, |name| kind_among(&self.kinds, name))
    }

    pub fn admits(&self, kind: Kind, link: LinkId) -> bool {
        self.closed_to[link] & kind.0 == 0
    }

    pub fn has_bans(&self, link: LinkId) -> bool {
        self.has_bans[link]
    }

    /// Whether one of the bans of this access holds on a link.
    pub fn is_banned_for(&self, access: &Access, link: LinkId) -> bool {
        let by_the_map = self.has_bans(link) && self.link(link).bans.iter().any(|ban| access.bans.contains(ban));
        by_the_map || access.links.binary_search(&link).is_ok()
    }

    /// Whether every kind of truck may drive it at all times.
    pub fn is_open_to_all(&self, link: LinkId) -> bool {
        self.closed_to[link] == 0 && !self.has_bans[link]
    }

    pub fn toll(&self, arc: ArcId) -> Metres {
        self.tolls[arc.link()]
    }

    pub fn has_tolls(&self) -> bool {
        self.tolls.iter().any(|&toll| toll > Metres::ZERO)
    }

    pub fn length(&self, arc: ArcId) -> Metres {
        self.lengths[arc.link()]
    }

    pub fn tail(&self, arc: ArcId) -> NodeId {
        self.head(arc.reversed())
    }

    pub fn head(&self, arc: ArcId) -> NodeId {
        self.heads[arc]
    }

    /// Where a truck stands once it has driven `arc`, if it came there by no banned path.
    pub fn after(&self, arc: ArcId) -> VehicleState {
        VehicleState { node: self.head(arc), arrived_by: Some(arc), midway: None }
    }

    /// Where a truck stands that has gone on from `vehicle_state` along `arc`, whether or not it may.
    pub fn advance(&self, vehicle_state: VehicleState, arc: ArcId) -> VehicleState {
        if !self.has_turn_ban[vehicle_state.node] {
            return self.after(arc);
        }
        match self.banned_paths.moves.get(&(vehicle_state, arc)) {
            Some(&Some(midway)) => midway,
            _ => self.after(arc),
        }
    }

    /// The vehicle states after each arc, and then those part of the way along a banned path.
    pub fn vehicle_states(&self) -> impl Iterator<Item = VehicleState> {
        ArcId::all(self.arc_bound()).map(|arc| self.after(arc)).chain(self.midways().iter().copied())
    }

    pub fn midways(&self) -> &[VehicleState] {
        &self.banned_paths.midways
    }

    /// Returns the position of a state among [`Network::vehicle_states`]. The state must not be that of a parked truck.
    pub fn index_of(&self, vehicle_state: VehicleState) -> usize {
        let midway = vehicle_state.midway.map(|midway| self.arc_bound() + midway.index());
        midway.or(vehicle_state.arrived_by.map(ArcId::index)).unwrap_or_default()
    }

    pub fn leaving(&self, node: NodeId) -> &[ArcId] {
        &self.leaving[node.index()]
    }

    pub fn entering(&self, node: NodeId) -> &[ArcId] {
        &self.entering[node.index()]
    }

    /// Returns the roads that meet at `node`, as arcs away from it, whichever way they may be driven.
    pub fn arms_of(&self, node: NodeId) -> impl Iterator<Item = ArcId> {
        let against_one_way = self.entering(node).iter().map(|arc| arc.reversed()).filter(|&arc| !self.is_legal(arc));
        self.leaving(node).iter().copied().chain(against_one_way)
    }

    pub fn arms(&self, node: NodeId) -> usize {
        self.arms_of(node).count()
    }

    pub fn has_banned_turn(&self, node: NodeId) -> bool {
        self.has_turn_ban[node]
    }

    /// Whether the turn from `from` into `to`, which must meet, is allowed.
    pub fn may_turn(&self, from: ArcId, to: ArcId) -> bool {
        let via = self.head(from);
        !self.has_turn_ban[via] || !self.banned.contains(&Turn { from: from.link(), via, to: to.link() })
    }

    pub fn completes_banned_path(&self, vehicle_state: VehicleState, arc: ArcId) -> bool {
        self.has_turn_ban[vehicle_state.node] && self.banned_paths.moves.get(&(vehicle_state, arc)) == Some(&None)
    }

    /// Whether the turn from `from` into `to` is a U-turn, or counts as one.
    pub fn turns_round(&self, from: ArcId, to: ArcId) -> bool {
        let turn = || Turn { from: from.link(), via: self.tail(to), to: to.link() };
        to == from.reversed() || self.has_sharp_turn[self.tail(to)] && self.sharp.contains(&turn())
    }

    /// The arcs that a truck may take from `vehicle_state`, U-turns included.
    pub fn onward(&self, vehicle_state: VehicleState) -> impl Iterator<Item = ArcId> {
        let allowed = move |&to: &ArcId| {
            vehicle_state
                .arrived_by
                .is_none_or(|from| self.may_turn(from, to) && !self.completes_banned_path(vehicle_state, to))
        };
        self.leaving(vehicle_state.node).iter().copied().filter(allowed)
    }
}

/// `kinds` must be in order. A file with more than [`Kind::MOST`] of them is refused when it is read.
fn kind_among(kinds: &[String], name: &str) -> Kind {
    let position = kinds.binary_search_by(|kind| kind.as_str().cmp(name)).ok();
    position.and_then(|position| 1_u32.checked_shl(position as u32)).map_or(Kind::UNRESTRICTED, Kind)
}
