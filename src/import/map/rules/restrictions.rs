//! Turn restrictions, by a node or by way of streets.

use itertools::Itertools;
use jiff::civil::Date;
use rustc_hash::FxHashMap;

use super::access::AT_TIMES;
use super::conditional::{Rules, Trip, is_of_mode};
use super::tags::Tags;
use crate::formats::bounds;
use crate::import::map::TruckSize;
use crate::import::map::findings::{Finding, Findings, Kind};
use crate::import::map::fleet::Fleet;
use crate::network::{ArcId, LinkId, Network, NodeId, Turn};

const ELSEWHERE: Kind = Kind::Ignored("turn restrictions off the network");
const UNCLEAR: Kind = Kind::NotUnderstood("turn restrictions whose members do not form a turn, left out");
/// No real restriction branches so often on its own ways.
const MOST_STEPS: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Element {
    Node(i64),
    Way(i64),
    Relation,
}

impl Element {
    pub fn new(kind: &str, id: i64) -> Self {
        match kind {
            "node" => Self::Node(id),
            "way" => Self::Way(id),
            _ => Self::Relation,
        }
    }
}

#[derive(PartialEq)]
enum Via {
    Node(i64),
    Ways(Vec<i64>),
}

#[derive(PartialEq)]
pub(crate) struct Restriction {
    id: i64,
    from: Vec<i64>,
    via: Via,
    to: Vec<i64>,
    /// `only_…`: every other way on is banned.
    is_mandatory: bool,
    is_u_turn: bool,
    /// Set if it holds only at times.
    doubt: Option<Finding>,
}

/// What restrictions have banned on a network.
pub(crate) struct Bans<'a> {
    network: &'a Network,
    node_ids: &'a FxHashMap<i64, NodeId>,
    links_of_way: FxHashMap<i64, Vec<LinkId>>,
    /// Two arcs are a turn, and more are a path.
    banned: Vec<Vec<ArcId>>,
}

impl<'a> Bans<'a> {
    pub fn new(network: &'a Network, node_ids: &'a FxHashMap<i64, NodeId>) -> Self {
        let links = LinkId::all(network.links().len()).filter_map(|link| Some((network.link(link).osm_way?, link)));
        Self { network, node_ids, links_of_way: links.into_group_map().into_iter().collect(), banned: Vec::new() }
    }

    pub fn into_turns_and_paths(self) -> (Vec<Turn>, Vec<Vec<LinkId>>) {
        let (turns, paths): (Vec<_>, Vec<_>) = self.banned.into_iter().partition(|arcs| arcs.len() == 2);
        let turn =
            |arcs: Vec<ArcId>| Turn { from: arcs[0].link(), via: self.network.head(arcs[0]), to: arcs[1].link() };
        let paths = paths.into_iter().map(|arcs| arcs.into_iter().map(ArcId::link).collect_vec());
        (turns.into_iter().map(turn).collect(), paths.sorted().dedup().collect())
    }

    fn is_on(&self, ways: &[i64], arc: ArcId) -> bool {
        self.network.link(arc.link()).osm_way.is_some_and(|way| ways.contains(&way))
    }

    /// A shortest path would get round a banned U-turn by turning round on the crossing itself, or in the side street
    /// and then going on as before. That is just what the sign is there to prevent.
    fn dodges(&self, path: &[ArcId]) -> Vec<Vec<ArcId>> {
        let (crossing, is_two_way) = (&path[1..path.len() - 1], |arc: &ArcId| self.network.is_legal(arc.reversed()));
        let on_the_crossing = crossing.iter().copied().filter(is_two_way).flat_map(|arc| [arc, arc.reversed()]);
        let in_a_side_street = (1..path.len()).flat_map(|junction| {
            let is_aside = |arc: &ArcId| path.iter().all(|own| own.link() != arc.link());
            let side_streets = self.ways_on(path[junction - 1]).filter(is_two_way).filter(is_aside);
            side_streets.map(move |arc| [&path[..junction], &[arc, arc.reversed()], &path[junction..]].concat())
        });
        on_the_crossing.map(|arc| vec![arc, arc.reversed()]).chain(in_a_side_street).collect()
    }

    fn ways_on(&self, arc: ArcId) -> impl Iterator<Item = ArcId> + use<'a> {
        self.network.leaving(self.network.head(arc)).iter().copied()
    }
}

fn named(kind: Kind, relation: i64) -> Finding {
    kind.because("relation", &relation.to_string())
}

impl Restriction {
    /// None for a relation of another type; otherwise the error says why it is left out. What holds for any of the fleet's
    /// trucks is kept by all.
    pub(in crate::import::map) fn read(
        id: i64,
        members: &[(&str, Element)],
        tags: Tags,
        fleet: &Fleet,
    ) -> Result<Vec<Self>, Finding> {
        let by_size = fleet.sizes.iter().map(|&truck| Self::read_for_one(id, members, tags, truck, fleet.today));
        let (read, left_out): (Vec<Vec<Self>>, Vec<Finding>) = by_size.partition_result();
        let mut restrictions = Vec::new();
        for restriction in read.into_iter().flatten() {
            if !restrictions.contains(&restriction) {
                restrictions.push(restriction);
            }
        }
        left_out.into_iter().next().filter(|_| restrictions.is_empty()).map_or(Ok(restrictions), Err)
    }

    fn read_for_one(
        id: i64,
        members: &[(&str, Element)],
        tags: Tags,
        truck: TruckSize,
        today: Date,
    ) -> Result<Vec<Self>, Finding> {
        let Some(kind) = tags.get("type").filter(|kind| kind.starts_with("restriction")) else { return Ok(Vec::new()) };
        // Leave for cars is no leave for trucks.
        let is_excepted = |mode: &str| mode.trim() != "motorcar" && is_of_mode(truck, mode.trim(), false);
        let is_for_trucks = kind.split_once(':').is_none_or(|(_, mode)| is_of_mode(truck, mode, true))
            && !tags.get("except").is_some_and(|modes| modes.split([';', ',']).any(is_excepted));
        let values = Rules::of(tags, truck, today)
            .possible("restriction", Trip { truck, is_forward: true, is_destination: false });
        if !tags.0.iter().any(|(key, _)| key.starts_with("restriction")) {
            return Err(named(Kind::NotUnderstood("turn restrictions that state no rule, left out"), id));
        }
        let with_role =
            |role: &'static str| members.iter().filter(move |member| member.0 == role).map(|member| member.1);
        let ways = |role| {
            with_role(role)
                .filter_map(|member| if let Element::Way(id) = member { Some(id) } else { None })
                .collect_vec()
        };
        let has_hours = ["day_on", "hour_on", "time"].iter().any(|key| tags.get(key).is_some());
        let mut restrictions = Vec::new();
        for value in
            values.iter().filter(|value| is_for_trucks && value.text != "none" && !value.text.ends_with("_on_red"))
        {
            let is_mandatory = value.text.starts_with("only_");
            if !is_mandatory && !value.text.starts_with("no_") {
                return Err(
                    Kind::NotUnderstood("kinds of turn restriction, left out").because(value.tag.0, value.tag.1)
                );
            }
            let via = match with_role("via").collect_vec()[..] {
                _ if ways("from").is_empty() || ways("to").is_empty() => return Err(named(UNCLEAR, id)),
                [Element::Node(via)] => Via::Node(via),
                _ if !ways("via").is_empty() => Via::Ways(ways("via")),
                _ => return Err(named(UNCLEAR, id)),
            };
            let doubt = (!value.is_certain || has_hours).then(|| AT_TIMES.because(value.tag.0, value.tag.1));
            let is_u_turn = value.text.ends_with("u_turn");
            restrictions.push(Self { id, from: ways("from"), via, to: ways("to"), is_mandatory, is_u_turn, doubt });
        }
        if restrictions.is_empty() {
            Err(Kind::Ignored("turn restrictions for other traffic, or for a red light").into())
        } else {
            Ok(restrictions)
        }
    }

    pub fn via_node(&self) -> Option<i64> {
        if let Via::Node(via) = self.via { Some(via) } else { None }
    }

    /// Returns whether it bears on the network.
    pub fn apply(&self, bans: &mut Bans, findings: &mut Findings) -> bool {
        let banned = match &self.via {
            Via::Node(via) => self.at_node(bans, *via),
            Via::Ways(via) => self.along_ways(bans, via),
        };
        match banned {
            Ok(banned) => {
                bans.banned.extend(banned);
                self.doubt.iter().for_each(|doubt| findings.add(doubt.clone()));
                true
            }
            Err(kind) => {
                findings.add(if kind == UNCLEAR { named(kind, self.id) } else { kind.into() });
                false
            }
        }
    }

    fn at_node(&self, bans: &Bans, via: i64) -> Result<Vec<Vec<ArcId>>, Kind> {
        let via = *bans.node_ids.get(&via).ok_or(ELSEWHERE)?;
        let approaches =
            bans.network.entering(via).iter().copied().filter(|&arc| bans.is_on(&self.from, arc)).collect_vec();
        // A mandatory turn into a road that we lack leaves no legal way on, and that is the truth.
        let is_banned = |&(from, to): &(ArcId, ArcId)| {
            // Where a way runs through the junction, its U-turn must not be taken for straight on.
            let is_named =
                bans.is_on(&self.to, to) && (self.from != self.to || self.is_u_turn == (to == from.reversed()));
            is_named != self.is_mandatory
        };
        // Where its way comes from two sides, a ban can be kept on both, but a mandatory turn cannot.
        let is_ambiguous = approaches.len() > self.from.len() && self.from != self.to;
        match approaches.len() {
            0 => Err(ELSEWHERE),
            _ if is_ambiguous && self.is_mandatory => Err(UNCLEAR),
            _ => {
                let turns = approaches.into_iter().flat_map(|from| bans.ways_on(from).map(move |to| (from, to)));
                Ok(turns.filter(is_banned).map(|(from, to)| vec![from, to]).collect())
            }
        }
    }

    fn along_ways(&self, bans: &Bans, via: &[i64]) -> Result<Vec<Vec<ArcId>>, Kind> {
        let links_of = |way| bans.links_of_way.get(way).ok_or(ELSEWHERE);
        via.iter().chain(&self.to).try_for_each(|way| links_of(way).map(drop))?;
        let first = self.from.iter().flat_map(links_of).flatten().flat_map(|&link| bans.network.arcs_of(link));
        let (mut pending, mut paths) = (first.map(|arc| vec![arc]).collect_vec(), Vec::new());
        if pending.is_empty() {
            return Err(ELSEWHERE);
        }
        for _ in 0..MOST_STEPS {
            let Some(driven) = pending.pop() else { break };
            let has_passed_all = via.iter().all(|&way| driven[1..].iter().any(|&arc| bans.is_on(&[way], arc)));
            for next in bans.ways_on(driven[driven.len() - 1]).filter(|_| driven.len() < *bounds::PATH_LINKS.end()) {
                if has_passed_all && bans.is_on(&self.to, next) {
                    paths.push([&driven[..], &[next]].concat());
                } else if bans.is_on(via, next) && driven.iter().all(|arc| arc.link() != next.link()) {
                    pending.push([&driven[..], &[next]].concat());
                }
            }
        }
        if paths.is_empty() {
            return Err(UNCLEAR);
        }
        let begun = |path: &Vec<ArcId>| (1..path.len()).map(|to| path[..to].to_vec()).collect_vec();
        if self.is_mandatory {
            let ways_on = |driven: Vec<ArcId>| {
                bans.ways_on(driven[driven.len() - 1]).map(move |next| [&driven[..], &[next]].concat())
            };
            let onward = paths.iter().flat_map(begun).flat_map(ways_on);
            return Ok(onward.filter(|driven| !paths.iter().any(|path| path.starts_with(driven))).collect());
        }
        let dodges = paths.iter().filter(|path| self.is_u_turn && path.len() + 2 <= *bounds::PATH_LINKS.end());
        Ok(dodges.flat_map(|path| bans.dodges(path)).chain(paths.iter().cloned()).collect())
    }
}
