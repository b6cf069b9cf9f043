//! Test maps written in a line.

use std::sync::Arc;

use super::{ArcId, Link, LonLat, Network, Node, NodeId, Point, Projection, Turn};
use crate::units::Metres;

pub(crate) struct Sketch {
    pub network: Arc<Network>,
}

impl Sketch {
    /// `A-B:100` is a two-way street of 100 m with the id `AB`, and `A>B:100` a one-way street.
    /// `!ABC` bans the turn from `AB` into `BC`, and `!ABCD` that path. `A@30,40` puts A 30 m east and 40 m north of
    /// [`Sketch::place`]'s origin; a street between placed junctions needs no length.
    pub fn new(text: &str) -> Self {
        let mut nodes: Vec<Node> = Vec::new();
        let mut links: Vec<Link> = Vec::new();
        let mut banned = Vec::new();
        let mut paths = Vec::new();
        for word in text.split_whitespace() {
            let mut node = |at: usize| {
                let id = &word[at..=at];
                NodeId::new(nodes.iter().position(|node| node.id == id).unwrap_or_else(|| {
                    nodes.push(Node { id: id.into(), place: None });
                    nodes.len() - 1
                }))
            };
            if word.starts_with('!') {
                let passed: Vec<NodeId> = (1..word.len()).map(node).collect();
                let between = |x, y| {
                    let joins = |link: &Link| [(x, y), (y, x)].contains(&(link.from, link.to));
                    super::LinkId::new(links.iter().position(joins).unwrap())
                };
                match passed[..] {
                    [a, via, c] => banned.push(Turn { from: between(a, via), via, to: between(via, c) }),
                    _ => paths.push(passed.windows(2).map(|ends| between(ends[0], ends[1])).collect()),
                }
            } else if let Some((east, north)) = word[2..].split_once(',') {
                let id = node(0);
                nodes[id].place = Some(Self::place(east.parse().unwrap(), north.parse().unwrap()));
            } else {
                let (from, to) = (node(0), node(2));
                let length = match word.split_once(':') {
                    Some((_, length)) => Metres(length.parse().unwrap()),
                    None => nodes[from].place.unwrap().distance_to(nodes[to].place.unwrap()),
                };
                let id = format!("{}{}", &word[..1], &word[2..3]);
                links.push(Link { oneway: &word[1..2] == ">", ..Link::plain(id, from, to, length) });
            }
        }
        Self { network: Arc::new(Network::new(nodes, links, banned).with_banned_paths(paths)) }
    }

    pub fn place(east: f64, north: f64) -> LonLat {
        Projection::around(LonLat { lon: 104.06, lat: 30.63 }).unproject(Point { east, north })
    }

    pub fn node(&self, id: char) -> NodeId {
        NodeId::new(self.network.nodes().iter().position(|node| node.id.starts_with(id)).unwrap())
    }

    /// The arc between two junctions, such as `"BA"`.
    pub fn arc(&self, ends: &str) -> ArcId {
        let backward = || self.network.find_link(&ends.chars().rev().collect::<String>()).unwrap();
        self.network.find_link(ends).map_or_else(|| backward().arc(false), |link| link.arc(true))
    }

    /// The inverse of [`Sketch::arc`] for several arcs, such as `"AB BC"`.
    pub fn format_arcs(&self, arcs: impl IntoIterator<Item = ArcId>) -> String {
        let id = |node| &self.network.node(node).id;
        let ends = |arc| format!("{}{}", id(self.network.tail(arc)), id(self.network.head(arc)));
        arcs.into_iter().map(ends).collect::<Vec<_>>().join(" ")
    }
}
