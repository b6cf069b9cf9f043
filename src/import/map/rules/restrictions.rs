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

const OFF_THE_NETWORK: Kind = Kind::Ignored("turn restrictions off the network");
const UNCLEAR: Kind = Kind::NotUnderstood("turn restrictions whose members do not form a turn, left out");
/// The search along a restriction's `via` ways stops after this many steps. No real restriction branches so often.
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
    /// Whether the restriction is an `only_…`, which bans every other way on.
    is_mandatory: bool,
    is_u_turn: bool,
    /// This is set if the restriction holds only at times. It is obeyed at all times all the same.
    doubt: Option<Finding>,
}

/// What restrictions have banned on a network.
pub(crate) struct Bans<'a> {
    network: &'a Network,
    node_ids: &'a FxHashMap<i64, NodeId>,
    links_of_way: FxHashMap<i64, Vec<LinkId>>,
    /// The banned sequences of arcs. Two arcs are a turn, and more are a path.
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

    /// Returns the manoeuvres that are banned together with the U-turn along `path`. Otherwise a shortest path would
    /// get round the ban by turning round on the crossing itself, or by turning round in a side street and going on as
    /// before. That is just what the sign is there to prevent.
    fn evasions(&self, path: &[ArcId]) -> Vec<Vec<ArcId>> {
        let crossing = &path[1..path.len() - 1];
        let is_two_way = |arc: &ArcId| self.network.is_legal(arc.reversed());
        let on_the_crossing = crossing.iter().copied().filter(is_two_way).flat_map(|arc| [arc, arc.reversed()]);
        let in_a_side_street = (1..path.len()).flat_map(|junction| {
            let is_aside = |arc: &ArcId| path.iter().all(|own| own.link() != arc.link());
            let side_streets = self.arcs_after(path[junction - 1]).filter(is_two_way).filter(is_aside);
            side_streets.map(move |arc| [&path[..junction], &[arc, arc.reversed()], &path[junction..]].concat())
        });
        on_the_crossing.map(|arc| vec![arc, arc.reversed()]).chain(in_a_side_street).collect()
    }

    fn arcs_after(&self, arc: ArcId) -> impl Iterator<Item = ArcId> + use<'a> {
        self.network.leaving(self.network.head(arc)).iter().copied()
    }
}

fn named(kind: Kind, relation: i64) -> Finding {
    kind.because("relation", &relation.to_string())
}

impl Restriction {
    /// Reads a relation's restrictions. A relation of another type has none, and an error says why a restriction is
    /// left out. A restriction that holds for any of the fleet's trucks is obeyed by all.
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
        match left_out.into_iter().next() {
            Some(finding) if restrictions.is_empty() => Err(finding),
            _ => Ok(restrictions),
        }
    }

    fn read_for_one(
        id: i64,
        members: &[(&str, Element)],
        tags: Tags,
        truck: TruckSize,
        today: Date,
    ) -> Result<Vec<Self>, Finding> {
        let Some(kind) = tags.get("type").filter(|kind| kind.starts_with("restriction")) else { return Ok(Vec::new()) };
        // An exception for cars does not extend to trucks.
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

    /// Adds what the restriction bans to `bans`. Returns false if it is off the network, or forms no turn on it.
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
        let via = *bans.node_ids.get(&via).ok_or(OFF_THE_NETWORK)?;
        let approaches =
            bans.network.entering(via).iter().copied().filter(|&arc| bans.is_on(&self.from, arc)).collect_vec();
        // If a mandatory turn leads into a road that the network lacks, every way on is banned, as it is in reality.
        let is_banned = |&(from, to): &(ArcId, ArcId)| {
            // Where a way runs through the junction, its U-turn must not be taken for straight on.
            let is_named =
                bans.is_on(&self.to, to) && (self.from != self.to || self.is_u_turn == (to == from.reversed()));
            is_named != self.is_mandatory
        };
        // If the `from` way reaches the junction from two sides, a ban can be applied to both, but a mandatory turn
        // cannot.
        let is_ambiguous = approaches.len() > self.from.len() && self.from != self.to;
        match approaches.len() {
            0 => Err(OFF_THE_NETWORK),
            _ if is_ambiguous && self.is_mandatory => Err(UNCLEAR),
            _ => {
                let turns = approaches.into_iter().flat_map(|from| bans.arcs_after(from).map(move |to| (from, to)));
                Ok(turns.filter(is_banned).map(|(from, to)| vec![from, to]).collect())
            }
        }
    }

    fn along_ways(&self, bans: &Bans, via: &[i64]) -> Result<Vec<Vec<ArcId>>, Kind> {
        let links_of = |way| bans.links_of_way.get(way).ok_or(OFF_THE_NETWORK);
        via.iter().chain(&self.to).try_for_each(|way| links_of(way).map(drop))?;
        let first = self.from.iter().flat_map(links_of).flatten().flat_map(|&link| bans.network.arcs_of(link));
        // Search for every path that begins on a `from` way, passes all `via` ways, and ends on a `to` way.
        let mut pending = first.map(|arc| vec![arc]).collect_vec();
        let mut paths = Vec::new();
        if pending.is_empty() {
            return Err(OFF_THE_NETWORK);
        }
        for _ in 0..MOST_STEPS {
            let Some(driven) = pending.pop() else { break };
            let has_passed_all = via.iter().all(|&way| driven[1..].iter().any(|&arc| bans.is_on(&[way], arc)));
            for next in bans.arcs_after(driven[driven.len() - 1]).filter(|_| driven.len() < *bounds::PATH_LINKS.end()) {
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
        let prefixes = |path: &Vec<ArcId>| (1..path.len()).map(|to| path[..to].to_vec()).collect_vec();
        if self.is_mandatory {
            // Every step that leaves the mandatory paths is banned.
            let continuations = |driven: Vec<ArcId>| {
                bans.arcs_after(driven[driven.len() - 1]).map(move |next| [&driven[..], &[next]].concat())
            };
            let onward = paths.iter().flat_map(prefixes).flat_map(continuations);
            return Ok(onward.filter(|driven| !paths.iter().any(|path| path.starts_with(driven))).collect());
        }
        let u_turns = paths.iter().filter(|path| self.is_u_turn && path.len() + 2 <= *bounds::PATH_LINKS.end());
        Ok(u_turns.flat_map(|path| bans.evasions(path)).chain(paths.iter().cloned()).collect())
    }
}
