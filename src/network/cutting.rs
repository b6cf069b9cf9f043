//! Cuts links in pieces, to make places in mid-street where a route can stop.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::{ArcId, Link, LinkId, LonLat, Network, Node, NodeId, StreetMap, Turn};
use crate::units::Metres;

/// A network with some links cut. Its old nodes keep their numbers.
pub(crate) struct Cut {
    pub network: Network,
    /// For each old link, its pieces in order from its `from` end.
    pub pieces: Vec<Vec<LinkId>>,
}

/// `cuts` has rising offsets for each link. The first piece keeps the link's id, and the others add `.1`,
/// `.2` and so on to it. A truck may not turn round at a cut, as it could not before.
pub(crate) fn cut(map: &StreetMap, cuts: &BTreeMap<LinkId, Vec<Metres>>) -> Cut {
    let old = &map.network;
    let mut nodes = old.nodes().to_vec();
    let mut links = Vec::new();
    let mut pieces = Vec::new();
    let mut banned = Vec::new();
    for (id, link) in LinkId::all(old.links().len()).zip(old.links()) {
        let offsets = cuts.get(&id).map_or(&[][..], Vec::as_slice);
        let first = links.len();
        let mut ends = vec![(link.from, Metres::ZERO)];
        for (number, &offset) in (1..).zip(offsets) {
            let (point, _) = map.pose(id.arc(true), offset);
            let LonLat { lon, lat } = map.projection.unproject(point);
            let place = LonLat { lon: (lon * 1e7).round() / 1e7, lat: (lat * 1e7).round() / 1e7 };
            let via = NodeId::new(nodes.len());
            nodes.push(Node { id: format!("{}.{number}", link.id), place: Some(place) });
            ends.push((via, offset));
            let either_side =
                [first + number - 1, first + number].map(LinkId::new).into_iter().filter(|_| !link.oneway);
            banned.extend(either_side.map(|piece| Turn { from: piece, via, to: piece }));
        }
        ends.push((link.to, link.length));
        for (number, (&(from, start), &(to, end))) in ends.iter().tuple_windows().enumerate() {
            let bends = link.shape.iter().zip(map.bend_offsets(id).skip(1));
            let shape = bends.filter(|&(_, offset)| offsets.is_empty() || (start..end).contains(&offset));
            links.push(Link {
                id: if number == 0 { link.id.clone() } else { format!("{}.{number}", link.id) },
                from,
                to,
                length: if offsets.is_empty() { link.length } else { Metres(((end - start).0 * 10.0).round() / 10.0) },
                toll: Metres((link.toll.0 / (ends.len() - 1) as f64).round()),
                shape: shape.map(|(&bend, _)| bend).collect(),
                ..link.clone()
            });
        }
        pieces.push((first..links.len()).map(LinkId::new).collect_vec());
    }
    let on_pieces = |turn: Turn| {
        let at_junction = |link: LinkId| {
            pieces[link].iter().copied().filter(|&piece| [links[piece].from, links[piece].to].contains(&turn.via))
        };
        let turns = at_junction(turn.from).cartesian_product(at_junction(turn.to));
        turns.map(|(from, to)| Turn { from, via: turn.via, to }).collect_vec()
    };
    banned.extend(old.banned_turns().flat_map(on_pieces));
    let sharp = old.sharp_turns().flat_map(on_pieces).collect_vec();
    let paths = old.banned_paths().iter().flat_map(|path| path_in_pieces(old, path, &pieces)).unique().collect();
    Cut { network: Network::new(nodes, links, banned).with_sharp_turns(sharp).with_banned_paths(paths), pieces }
}

/// Translates a banned path to the pieces, once for each direction in which its first link can be driven. The new path
/// runs from the last piece of the first link to the first piece of the last link.
fn path_in_pieces(old: &Network, path: &[LinkId], pieces: &[Vec<LinkId>]) -> Vec<Vec<LinkId>> {
    let from = |first: ArcId| {
        let mut node = old.tail(first);
        let mut driven = Vec::new();
        for (index, &link) in path.iter().enumerate() {
            let arc = old.arcs_of(link).find(|&arc| old.tail(arc) == node)?;
            let mut own = pieces[link.index()].clone();
            if !arc.is_forward() {
                own.reverse();
            }
            let skipped = if index == 0 { own.len() - 1 } else { 0 };
            let taken = if index + 1 == path.len() { 1 } else { usize::MAX };
            driven.extend(own.into_iter().skip(skipped).take(taken));
            node = old.head(arc);
        }
        Some(driven)
    };
    old.arcs_of(path[0]).filter_map(from).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::sketch::Sketch;

    #[test]
    fn a_cut_street_keeps_its_length_and_its_turn_rules() {
        let sketch = Sketch::new("A@0,0 B@300,0 C@300,100 A-B B-C !ABC");
        let map = StreetMap::new(sketch.network.clone()).unwrap();
        let street = sketch.arc("AB").link();
        let Cut { network, pieces } = cut(&map, &[(street, vec![Metres(100.0), Metres(180.0)])].into());
        let lengths = pieces[street].iter().map(|&piece| network.link(piece).length.0.round()).collect_vec();
        assert_eq!(lengths, [100.0, 80.0, 120.0]);
        let onward = |piece: usize| network.onward(network.after(pieces[street][piece].arc(true))).collect_vec();
        assert_eq!((onward(0), onward(2)), (vec![pieces[street][1].arc(true)], vec![pieces[street][2].arc(false)]));
    }

    #[test]
    fn a_banned_path_runs_over_the_pieces() {
        let sketch = Sketch::new("A@0,0 B@300,0 C@300,300 D@0,300 B-A C-B C-D !ABCD");
        let map = StreetMap::new(sketch.network.clone()).unwrap();
        let network = cut(&map, &LinkId::all(3).map(|link| (link, vec![Metres(100.0)])).collect()).network;
        let ids = |path: &Vec<LinkId>| path.iter().map(|&link| &network.link(link).id).join(" ");
        assert_eq!(network.banned_paths().iter().map(ids).collect_vec(), ["BA CB.1 CB CD"]);
    }
}
