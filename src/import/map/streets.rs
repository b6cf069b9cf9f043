//! Cuts ways into links from junction to junction, and lays the map's rules on them.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::closed_roads::{self, Mouths};
use super::extract::{Extract, Way};
use super::findings::{Findings, Kind};
use super::gis;
use super::junctions::{self, Control, Controlled};
use super::kinds::{self, Kinds};
use super::rules::{Access, Bans, Exclusion, Flow, Road, RoadWidth};
use crate::formats::Flaw;
use crate::formats::json::rounded;
use crate::network::naming::{self, OtherWay};
use crate::network::{Link, LinkId, LonLat, Looks, Network, Node, NodeId, StreetMap, TravelTimes, Turn};
use crate::units::{Kmh, Metres};

/// A road for access only has a toll of this many times its length, so that a truck drives through it only for lack of
/// another way.
const TOLL_FACTOR: f64 = 20.0;
/// Even a short road for access only has this toll.
const LEAST_TOLL: Metres = Metres(1000.0);
const HIGHEST_TOLL: Metres = Metres(1e5);

/// The way that a link was cut from.
pub(crate) struct Origin<'a> {
    pub way_id: i64,
    pub road: &'a Road,
}

/// A network of all roads, open or closed.
pub(crate) struct AllRoads<'a> {
    pub network: Network,
    pub other_ways: Vec<OtherWay>,
    /// The origin of each link.
    pub origins: Vec<Origin<'a>>,
}

pub(crate) struct Streets {
    pub network: Arc<Network>,
    pub times: TravelTimes,
    pub kinds: Kinds,
    /// For each link, what the map says of its width.
    pub widths: Vec<Option<RoadWidth>>,
    /// Whether the map shows any traffic signal.
    pub has_signals: bool,
    /// The nodes with room to turn round, whatever meets there.
    pub turning_places: FxHashSet<NodeId>,
    /// The map's hydrants, each with the id of its node.
    pub hydrants: Vec<(i64, LonLat)>,
    pub other_ways: Vec<OtherWay>,
    pub restrictions_applied: usize,
    pub findings: Findings,
}

/// A run of two or more nodes of a way that are on the map.
struct Stretch<'a> {
    id: i64,
    way: &'a Way,
    nodes: &'a [i64],
}

/// The nodes and links of a network, while it is being built.
#[derive(Default)]
struct Layout {
    nodes: Vec<Node>,
    node_ids: FxHashMap<i64, NodeId>,
    links: Vec<Link>,
    /// The way of each link.
    ways: Vec<i64>,
    times: TravelTimes,
    controls: Vec<Controlled>,
}

impl Extract {
    /// Builds the network of the roads that a truck may use, and of the closed ways that are `permitted`.
    pub fn streets(&self, permitted: &FxHashSet<i64>) -> Result<Streets, Flaw> {
        let is_open = |id, way: &Way| !way.road.verdict.access.is_closed() || permitted.contains(&id);
        let stretches = self.stretches(is_open);
        let on_links: FxHashSet<i64> = stretches.iter().flat_map(|stretch| stretch.nodes).copied().collect();
        let closed = self.ways.iter().filter(|&(&id, way)| !is_open(id, way)).map(|(_, way)| way);
        let mouths = closed_roads::mouths(self, closed, |node| on_links.contains(&node));
        let layout = self.lay_out(&stretches, permitted, &mouths);
        let exclusions = self.exclusions_of_links(&layout, permitted);
        let Layout { nodes, node_ids, mut links, ways, mut times, controls } = layout;
        let kinds = kinds::mark(&mut links, &exclusions, &self.fleet);
        let mut findings = self.findings_on(&stretches, permitted);
        if links.is_empty() {
            let remedy = match self.bounds {
                Some(_) => "check that --bbox is west,south,east,north and overlaps the map",
                None => "an extract needs ways tagged `highway` with their nodes, and a GIS file needs lines",
            };
            return Err(Flaw::new(format!("found no road that a truck may use; {remedy}\n{findings}").trim_end()));
        }
        let network = Network::new(nodes, links, []);
        let mut bans = Bans::new(&network, &node_ids);
        let restrictions_applied = self.restrictions.iter().filter(|rule| rule.apply(&mut bans, &mut findings)).count();
        let (mut turns, paths) = bans.into_turns_and_paths();
        for &via in self.blocked_nodes().filter_map(|barrier| node_ids.get(&barrier)) {
            let ways_on = network.entering(via).iter().cartesian_product(network.leaving(via));
            let through = ways_on.filter(|(from, to)| from.link() != to.link());
            turns.extend(through.map(|(from, to)| Turn { from: from.link(), via, to: to.link() }));
        }
        let network = network.with_banned_turns(turns).with_banned_paths(paths);
        junctions::set_delays(&mut times, &network, &controls);
        let hairpins = junctions::hairpins(&network);
        let network = Arc::new(self.with_house_numbers(network.with_sharp_turns(hairpins)));
        findings.remarks.extend(self.centre_lines.into_iter().flat_map(|lines| gis::near_misses(&network, lines)));
        Ok(Streets {
            network,
            times,
            kinds,
            widths: ways.iter().map(|way| self.ways[way].road.width).collect(),
            has_signals: controls.iter().any(|entry| entry.control == Control::Signal),
            turning_places: self.turning_places.iter().filter_map(|node| node_ids.get(node).copied()).collect(),
            hydrants: self.hydrants.iter().map(|(&id, &place)| (id, place)).collect(),
            other_ways: self.other_ways(&stretches, is_open),
            restrictions_applied,
            findings,
        })
    }

    /// Builds the network of all roads, open or closed. Returns `None` if no road is ever closed to any truck.
    pub fn with_closed_roads(&self) -> Option<AllRoads<'_>> {
        let stretches = self.stretches(|_, _| true);
        if !stretches.iter().any(|stretch| stretch.way.road.closure().access.is_closed()) {
            return None;
        }
        let layout = self.lay_out(&stretches, &FxHashSet::default(), &Mouths::default());
        let origins = layout.ways.iter().map(|&way_id| Origin { way_id, road: &self.ways[&way_id].road }).collect();
        Some(AllRoads {
            network: Network::new(layout.nodes, layout.links, []),
            other_ways: self.other_ways(&stretches, |_, _| true),
            origins,
        })
    }

    /// Returns, for each link, which trucks it keeps out and when. A barrier that stops only some trucks, or only at
    /// times, passes its exclusions on to the links that meet at it. The longest of them stays open, because one link
    /// alone does not get a truck past the barrier.
    fn exclusions_of_links(&self, layout: &Layout, permitted: &FxHashSet<i64>) -> Vec<Vec<&Exclusion>> {
        let of_its_road = |way: &i64| {
            let holds =
                |exclusion: &&Exclusion| !permitted.contains(way) || exclusion.verdict.access == Access::TooSmall;
            self.ways[way].road.exclusions.iter().filter(holds).collect_vec()
        };
        let mut exclusions = layout.ways.iter().map(of_its_road).collect_vec();
        let barriers = self.barriers.iter().filter(|(_, barrier)| !barrier.exclusions.is_empty());
        let barrier_at: FxHashMap<NodeId, _> =
            barriers.filter_map(|(node, barrier)| Some((*layout.node_ids.get(node)?, barrier))).collect();
        let ends =
            layout.links.iter().enumerate().flat_map(|(position, link)| [(link.from, position), (link.to, position)]);
        let at_barriers = ends.filter(|(node, _)| barrier_at.contains_key(node)).into_group_map();
        for (node, mut arms) in at_barriers.into_iter().sorted() {
            arms.sort_by(|&one, &other| layout.links[one].length.0.total_cmp(&layout.links[other].length.0));
            arms.pop();
            for arm in arms {
                exclusions[arm].extend(&barrier_at[&node].exclusions);
            }
        }
        exclusions
    }

    /// The named ways that are not among `stretches`.
    fn other_ways(&self, stretches: &[Stretch], is_open: impl Fn(i64, &Way) -> bool) -> Vec<OtherWay> {
        let on_roads: FxHashSet<i64> = stretches.iter().flat_map(|stretch| stretch.nodes).copied().collect();
        let other = |name: &String, nodes: &[i64], why| {
            let crossings = nodes.iter().filter(|node| on_roads.contains(node)).map(|node| self.places[node]);
            OtherWay { name: name.clone(), why, crossings: crossings.collect() }
        };
        let beyond = if self.bounds.is_some() { "lies outside --bbox" } else { "lies beyond the map's edge" };
        let roads = self.ways.iter().filter_map(|(&id, way)| {
            let is_within = way.nodes.iter().filter(|node| self.places.contains_key(node)).count() > 1;
            let why = if is_within { (!is_open(id, way)).then_some("is closed to trucks")? } else { beyond };
            Some(other(way.road.name.as_ref()?, &way.nodes, why))
        });
        let no_road = "is on the map as a path, a driveway or the like, which no truck drives";
        roads.chain(self.named_paths.iter().map(|(name, nodes)| other(name, nodes, no_road))).collect()
    }

    fn with_house_numbers(&self, network: Network) -> Network {
        if self.addresses.is_empty() && network.links().iter().all(|link| link.odd_side.is_none()) {
            return network;
        }
        let network = Arc::new(network);
        let sides = StreetMap::new(network.clone()).map(|map| naming::odd_sides(self.addresses.iter().cloned(), &map));
        Arc::unwrap_or_clone(network).with_odd_sides(sides.unwrap_or_default())
    }

    fn blocked_nodes(&self) -> impl Iterator<Item = i64> {
        self.barriers.iter().filter(|(_, barrier)| barrier.access.is_closed()).map(|(&node, _)| node)
    }

    fn stretches(&self, is_wanted: impl Fn(i64, &Way) -> bool) -> Vec<Stretch<'_>> {
        let wanted = self.ways.iter().filter(|&(&id, way)| is_wanted(id, way));
        let stretches = wanted.flat_map(|(&id, way)| {
            let runs = way.nodes.split(|node| !self.places.contains_key(node));
            runs.filter(|run| run.len() > 1).map(move |nodes| Stretch { id, way, nodes })
        });
        stretches.collect()
    }

    /// Collects the findings of the file itself, of its roads within the bounds, and of the barriers on `stretches`.
    fn findings_on(&self, stretches: &[Stretch], permitted: &FxHashSet<i64>) -> Findings {
        let mut findings = self.findings.clone();
        for (id, Way { road, nodes }) in &self.ways {
            let known = nodes.iter().filter(|node| self.places.contains_key(node)).count();
            if known < nodes.len() && self.bounds.is_none() {
                let loss =
                    if known < 2 { "roads beyond the map's edge" } else { "ends of roads clipped at the map's edge" };
                findings.add(Kind::Ignored(loss));
            }
            if known > 1 {
                let is_permitted = permitted.contains(id);
                let is_partly_open = !is_permitted && !road.verdict.access.is_closed();
                let excluded = road.exclusions.iter().filter(|_| is_partly_open).map(Exclusion::finding).unique();
                let by_verdict = if is_permitted { road.closure() } else { &road.verdict }.finding(is_permitted);
                for finding in road.doubts.iter().cloned().chain(by_verdict).chain(excluded) {
                    findings.add(finding);
                }
            }
        }
        let barriers =
            stretches.iter().flat_map(|stretch| stretch.nodes).filter(|node| self.barriers.contains_key(node));
        barriers
            .unique()
            .flat_map(|node| &self.barriers[node].findings)
            .for_each(|finding| findings.add(finding.clone()));
        findings
    }

    fn lay_out(&self, stretches: &[Stretch], permitted: &FxHashSet<i64>, mouths: &Mouths) -> Layout {
        // Ways are cut at the nodes where roads meet or end, and at those where a rule applies.
        let mut cuts: FxHashSet<i64> =
            self.blocked_nodes().chain(self.restrictions.iter().filter_map(|rule| rule.via_node())).collect();
        cuts.extend(self.barriers.iter().filter(|(_, barrier)| !barrier.exclusions.is_empty()).map(|(&node, _)| node));
        let mut seen = FxHashSet::default();
        for Stretch { nodes, .. } in stretches {
            cuts.extend([nodes[0], nodes[nodes.len() - 1]]);
            cuts.extend(nodes.iter().filter(|&&node| !seen.insert(node)));
        }
        let mut layout = Layout::default();
        for of_a_way in stretches.chunk_by(|a, b| a.id == b.id) {
            let pieces = of_a_way.iter().flat_map(|stretch| {
                let ends = stretch.nodes.iter().positions(|node| cuts.contains(node));
                ends.tuple_windows().map(|(first, last)| Stretch { nodes: &stretch.nodes[first..=last], ..*stretch })
            });
            for (number, piece) in pieces.enumerate() {
                layout.add_link(self, &piece, number, permitted.contains(&piece.id), self.looks_of(&piece, mouths));
            }
        }
        layout
    }

    fn looks_of(&self, piece: &Stretch, mouths: &Mouths) -> Looks {
        let nodes = || piece.nodes.iter().unique();
        let closed_roads = nodes().filter_map(|node| mouths.get(node)).flatten().copied();
        let mini_roundabouts =
            nodes().filter(|node| self.mini_roundabouts.contains(node)).map(|node| self.places[node]);
        Looks {
            form: piece.way.road.form,
            closed_roads: closed_roads.take(Looks::MOST_PLACES).collect(),
            mini_roundabouts: mini_roundabouts.take(Looks::MOST_PLACES).collect(),
        }
    }
}

impl Layout {
    fn add_link(&mut self, extract: &Extract, piece: &Stretch, number: usize, is_permitted: bool, looks: Looks) {
        let road = &piece.way.road;
        let mut line: Vec<(i64, LonLat)> = piece.nodes.iter().map(|node| (*node, extract.places[node])).collect();
        if road.flow == Flow::AgainstTheWay {
            line.reverse();
        }
        let [from, to] = [line[0], line[line.len() - 1]].map(|(id, place)| {
            *self.node_ids.entry(id).or_insert_with(|| {
                self.nodes.push(Node { id: id.to_string(), place: Some(place) });
                NodeId::new(self.nodes.len() - 1)
            })
        });
        let offsets = offsets(&line);
        let length = offsets[line.len() - 1];
        for (&control, offset) in
            line.iter().zip(offsets).filter_map(|((id, _), at)| Some((extract.controls.get(id)?, at)))
        {
            let (node, distance) = if offset < length / 2.0 { (from, offset) } else { (to, length - offset) };
            self.controls.push(Controlled { control, node, distance });
        }
        let is_gate_for_access_only =
            |node| extract.barriers.get(node).is_some_and(|gate| gate.access == Access::DestinationOnly);
        let has_toll =
            is_permitted || road.verdict.access != Access::Open || piece.nodes.iter().any(is_gate_for_access_only);
        let toll = Metres((length.0 * TOLL_FACTOR).round().clamp(LEAST_TOLL.0, HIGHEST_TOLL.0));
        self.times.set_driving(LinkId::new(self.links.len()), Some(Kmh(road.speed.0.round())));
        self.ways.push(piece.id);
        self.links.push(Link {
            id: format!("{}-{number}", piece.id),
            from,
            to,
            length: Metres(rounded(length.0, 1).max(0.1)),
            oneway: road.flow != Flow::BothWays,
            no_spray: !road.sprayable,
            toll: if has_toll { toll } else { Metres::ZERO },
            closed_to: Vec::new(),
            bans: Vec::new(),
            name: road.name.clone(),
            other_names: road.other_names.clone(),
            class: road.class,
            odd_side: road.odd_side.map(|side| side.going(road.flow != Flow::AgainstTheWay)),
            osm_way: extract.centre_lines.is_none().then_some(piece.id),
            shape: line[1..line.len() - 1].iter().map(|&(_, place)| place).collect(),
            looks,
        });
    }
}

/// How far along the line each of its points is.
fn offsets(line: &[(i64, LonLat)]) -> Vec<Metres> {
    let mut offsets = vec![Metres::ZERO];
    for (index, ends) in line.windows(2).enumerate() {
        offsets.push(offsets[index] + ends[0].1.distance_to(ends[1].1));
    }
    offsets
}
