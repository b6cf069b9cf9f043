//! Cuts ways into links from junction to junction.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Streets;
use super::extract::Extract;
use super::junctions::{self, Control, Controlled};
use super::tags::Flow;
use crate::formats::json::rounded;
use crate::network::{Link, LinkId, LonLat, Network, Node, NodeId, TravelTimes, Turn};
use crate::units::{Kmh, Metres};

pub(super) fn assemble(mut extract: Extract) -> Streets {
    let stretches = clip(&mut extract);
    let junctions = cuts(&extract, &stretches);
    let (mut times, mut controls) = (TravelTimes::default(), Vec::new());
    let (mut nodes, mut links) = (Vec::new(), Vec::new());
    let mut node_ids: FxHashMap<i64, NodeId> = FxHashMap::default();
    for (way, stretches) in &stretches {
        let road = &extract.ways[way].road;
        let pieces = stretches.iter().flat_map(|stretch| {
            let cuts = stretch.iter().positions(|node| junctions.contains(node));
            cuts.tuple_windows().map(|(first, last)| &stretch[first..=last])
        });
        for (number, piece) in pieces.enumerate() {
            let mut line: Vec<(i64, LonLat)> = piece.iter().map(|node| (*node, extract.places[node])).collect();
            if road.flow == Flow::AgainstTheWay {
                line.reverse();
            }
            let [from, to] = [line[0], line[line.len() - 1]].map(|(id, place)| {
                *node_ids.entry(id).or_insert_with(|| {
                    nodes.push(Node { id: id.to_string(), place: Some(place) });
                    NodeId::new(nodes.len() - 1)
                })
            });
            let offsets = offsets(&line);
            let length = offsets[line.len() - 1];
            for (&control, offset) in
                line.iter().zip(offsets).filter_map(|((id, _), at)| Some((extract.controls.get(id)?, at)))
            {
                let (node, distance) = if offset < length / 2.0 { (from, offset) } else { (to, length - offset) };
                controls.push(Controlled { control, node, distance });
            }
            times.set_driving(LinkId::new(links.len()), Some(Kmh(road.speed.0.round())));
            links.push(Link {
                id: format!("{way}-{number}"),
                from,
                to,
                length: Metres(rounded(length.0, 1).max(0.1)),
                oneway: road.flow != Flow::BothWays,
                no_spray: !road.sprayable,
                toll: Metres::ZERO,
                name: road.name.clone(),
                osm_way: extract.has_osm_ids.then_some(*way),
                shape: line[1..line.len() - 1].iter().map(|&(_, place)| place).collect(),
            });
        }
    }

    let unrestricted = Network::new(nodes, links, []);
    let (mut banned, mut restrictions_applied) = (Vec::new(), 0);
    for restriction in std::mem::take(&mut extract.restrictions) {
        match restriction.turns(&unrestricted, node_ids.get(&restriction.via).copied()) {
            Ok(turns) => {
                banned.extend(turns);
                restrictions_applied += 1;
            }
            Err(what) => extract.ignore(what),
        }
    }
    for &via in extract.barriers.iter().filter_map(|barrier| node_ids.get(barrier)) {
        let turns = unrestricted.entering(via).iter().cartesian_product(unrestricted.leaving(via));
        let through = turns.filter(|(from, to)| from.link() != to.link());
        banned.extend(through.map(|(from, to)| Turn { from: from.link(), via, to: to.link() }));
    }
    let is_unread =
        |(way, stretches): &&(i64, Vec<_>)| !stretches.is_empty() && extract.ways[way].road.has_unknown_limit;
    for _ in 0..stretches.iter().filter(is_unread).count() {
        extract.ignore("speed limits that cannot be read; those roads have the speed of their class");
    }
    let (network, hydrants) = (unrestricted.with_banned_turns(banned), extract.hydrants.into_iter().collect());
    junctions::set_delays(&mut times, &network, &controls);
    let hairpins = junctions::hairpins(&network);
    Streets {
        network: network.with_sharp_turns(hairpins),
        times,
        has_signals: controls.iter().any(|entry| entry.control == Control::Signal),
        hydrants,
        restrictions_applied,
        ignored: extract.ignored,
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

/// For each way, its runs of two or more nodes that are on the map.
fn clip(extract: &mut Extract) -> Vec<(i64, Vec<Vec<i64>>)> {
    let mut clipped = Vec::new();
    for (&id, way) in &mut extract.ways {
        way.nodes.dedup();
        let runs = way.nodes.split(|node| !extract.places.contains_key(node));
        let stretches = runs.filter(|run| run.len() > 1).map(<[i64]>::to_vec).collect_vec();
        let loss = match &stretches[..] {
            [] => Some("roads beyond the map's edge"),
            [whole] if whole.len() == way.nodes.len() => None,
            _ => Some("ends of roads clipped at the map's edge"),
        };
        loss.into_iter().for_each(|what| *extract.ignored.entry(what).or_default() += 1);
        clipped.push((id, stretches));
    }
    clipped
}

/// The nodes where roads meet or end, or where a rule applies.
fn cuts(extract: &Extract, stretches: &[(i64, Vec<Vec<i64>>)]) -> FxHashSet<i64> {
    let mut junctions = extract.barriers.clone();
    junctions.extend(extract.restrictions.iter().map(|restriction| restriction.via));
    let mut seen = FxHashSet::default();
    for stretch in stretches.iter().flat_map(|(_, stretches)| stretches) {
        junctions.extend([stretch[0], stretch[stretch.len() - 1]]);
        junctions.extend(stretch.iter().filter(|&&node| !seen.insert(node)));
    }
    junctions
}
