//! Streets as people name them: by a name in any spelling or by class, a block between cross streets, and a side.
//! Lists, alerts and commands all come here. Where two streets could be meant, neither is taken.

mod block;
mod bounds;
mod house_numbers;
mod names;
mod sides;
#[cfg(test)]
mod tests;
mod words;

use std::fmt;
use std::sync::OnceLock;

use derive_more::Display;
use itertools::Itertools;

use self::block::WIDEST_ROAD;
use self::bounds::Bounds;
pub(crate) use self::house_numbers::{Address, odd_sides};
pub(crate) use self::names::OtherWay;
use self::names::{Names, Street};
pub(crate) use self::sides::Side;
use super::{ArcId, Hand, LinkId, NodeId, Point, RoadClasses, StreetMap};

/// The words that stand for a dead end in place of a cross street, as [`words::letters`] gives them.
#[rustfmt::skip]
const DEAD_ENDS: [&str; 12] = [
    "deadend", "end", "theend", "streetend", "endofstreet", "endofroad", "culdesac", "terminus", "sackgasse", "ende", "尽头", "终点",
];

/// Some streets, or a part of one.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Streets {
    /// The street's name. If there is none, all roads of `classes` are meant.
    pub name: Option<String>,
    pub classes: Option<RoadClasses>,
    /// The cross streets.
    pub from: Option<String>,
    pub to: Option<String>,
    pub side: Side,
}

impl fmt::Display for Streets {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}", self.name.as_deref().unwrap_or("a class of roads"))?;
        self.from.iter().zip(&self.to).try_for_each(|(from, to)| write!(out, " from {from} to {to}"))
    }
}

/// A link, in one direction or in any.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lane {
    pub link: LinkId,
    pub forward: Option<bool>,
}

impl Lane {
    pub fn any(link: LinkId) -> Self {
        Self { link, forward: None }
    }

    fn along(arc: ArcId) -> Self {
        Self { link: arc.link(), forward: Some(arc.is_forward()) }
    }
}

/// What the user should be told about a match.
#[derive(Clone, Debug, Display, PartialEq, Eq)]
pub(crate) enum Assumption {
    #[display("{asked:?} is taken for {found:?}")]
    Spelling { asked: String, found: String },
    #[display("it meets {_0:?} in more than one place; the shortest block is taken")]
    ShortestBlock(String),
    #[display("the map has no house numbers there; the odd ones are taken to be on the north or west side")]
    OddSide,
    #[display("it has no such side, for it runs that way; one pass in either direction is taken")]
    NoSuchSide,
    #[display("a one-way part cannot be driven in that direction, and is left out")]
    NotAgainstOneWay,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Found {
    /// In the order of their links.
    pub lanes: Vec<Lane>,
    pub assumptions: Vec<Assumption>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum NotFound {
    #[error("no street is called {_0:?}")]
    Unknown(String),
    #[error("the map has no street names; give link ids, or import it with --map-column name=COLUMN")]
    NoNames,
    #[error("{name:?} {why}")]
    Unusable { name: String, why: &'static str },
    #[error("{name:?} may be {}; write the name in full", candidates.iter().take(5).map(|name| format!("{name:?}")).join(" or "))]
    Ambiguous { name: String, candidates: Vec<String> },
    #[error("{street:?} does not meet {cross:?} on this map")]
    NoJunction { street: String, cross: String },
    #[error("the map has no street {cross:?} for {street:?} to meet")]
    UnknownCross { street: String, cross: String },
    #[error("{street:?} {why}")]
    NoBlock { street: String, why: &'static str },
    #[error("no road is of that class; the map has {_0}")]
    NoClass(String),
    #[error("no street is named; give a name, or a class of roads without cross streets")]
    Nothing,
}

/// Finds streets by name. A gazetteer belongs to one map, and its methods must be given that same map.
#[derive(Debug)]
pub(crate) struct Gazetteer {
    names: Names,
    /// The side of the road that traffic keeps to.
    kerb: Hand,
    /// The position of each node.
    points: Vec<Point>,
    /// For each link, the result of [`Gazetteer::beside`], which is worked out when it is first needed.
    beside: Vec<OnceLock<Vec<(LinkId, bool)>>>,
}

impl Gazetteer {
    pub fn new(map: &StreetMap, kerb: Hand, others: &[OtherWay]) -> Self {
        let points = NodeId::all(map.network.nodes().len()).map(|node| map.point_of(node)).collect();
        Self { names: Names::new(map, others), kerb, points, beside: vec![OnceLock::new(); map.network.links().len()] }
    }

    pub fn find(&self, streets: &Streets, map: &StreetMap) -> Result<Found, NotFound> {
        let mut found = match (&streets.name, streets.classes) {
            (Some(name), _) => self.named(name, streets, map)?,
            (None, Some(_)) if streets.from.is_none() && streets.to.is_none() => {
                Found { lanes: LinkId::all(map.network.links().len()).map(Lane::any).collect(), ..Found::default() }
            }
            (None, _) => return Err(NotFound::Nothing),
        };
        if let Some(classes) = streets.classes {
            let present =
                found.lanes.iter().filter_map(|lane| map.network.link(lane.link).class).unique().sorted().collect_vec();
            found.lanes.retain(|lane| classes.contains(map.network.link(lane.link).class));
            if found.lanes.is_empty() {
                let present =
                    if present.is_empty() { "no classes; import it again".into() } else { present.iter().join(", ") };
                return Err(NotFound::NoClass(present));
            }
        }
        let (lanes, assumption) = self.on_side(&found.lanes, streets.side, map);
        found.assumptions.extend(assumption);
        Ok(Found { lanes, ..found })
    }

    /// Returns the message for `cause`. For an unknown name it suggests similar ones, which are slow to find.
    pub fn explain(&self, cause: &NotFound) -> String {
        let (NotFound::Unknown(name) | NotFound::UnknownCross { cross: name, .. }) = cause else {
            return cause.to_string();
        };
        match &self.names.alike(name)[..] {
            [] => format!("{cause}, or anything like it"),
            alike => format!("{cause}; did you mean {}?", alike.iter().map(|name| format!("{name:?}")).join(" or ")),
        }
    }

    /// Finds the street called `name`, or its block. If several streets fit the name, the cross streets may tell which
    /// one is meant.
    fn named(&self, name: &str, streets: &Streets, map: &StreetMap) -> Result<Found, NotFound> {
        let (candidates, is_exact) = self.names.candidates(name);
        let part = |street: &Street| {
            if let Some(why) = street.why_absent.filter(|_| street.links.is_empty()) {
                return Err(NotFound::Unusable { name: street.name.clone(), why });
            }
            match (&streets.from, &streets.to) {
                (None, None) => {
                    Ok(Found { lanes: street.links.iter().copied().map(Lane::any).collect(), ..Found::default() })
                }
                (Some(from), Some(to)) => self.block(street, [from, to], map),
                _ => Err(no_block(street, "has only one cross street given; add the other, or \"dead end\"")),
            }
        };
        let (street, mut found) = match candidates[..] {
            [] if self.names.is_empty() => return Err(NotFound::NoNames),
            [] => return Err(NotFound::Unknown(name.chars().take(100).collect())),
            [street] => (street, part(street)?),
            _ => {
                let fitting = candidates
                    .iter()
                    .filter(|_| streets.from.is_some())
                    .filter_map(|&street| Some((street, part(street).ok()?)));
                fitting.exactly_one().map_err(|_| ambiguous(name, &candidates))?
            }
        };
        if !is_exact {
            found.assumptions.insert(0, Assumption::Spelling { asked: name.to_owned(), found: street.name.clone() });
        }
        Ok(found)
    }

    fn block(&self, street: &Street, crosses: [&String; 2], map: &StreetMap) -> Result<Found, NotFound> {
        let network = &*map.network;
        let mut assumptions = Vec::new();
        let [from, to] = crosses.map(|cross| self.junction(street, cross, map, &mut assumptions));
        let (from, to) = (from?, to?);
        let is_spread =
            |nodes: &[NodeId]| Bounds::of(nodes.iter().map(|&node| self.points[node])).diagonal() > WIDEST_ROAD * 2.0;
        let path = match (&from, &to) {
            (None, None) => street.links.iter().map(|link| link.arc(true)).collect(),
            (Some(junction), None) | (None, Some(junction)) => {
                let branches = street.branches(junction, network);
                let is_only = branches.len() == 1;
                let dead = branches.into_iter().filter(|branch| branch.has_dead_end || is_only).exactly_one();
                let branch = dead.map_err(|dead| match dead.count() {
                    0 => no_block(street, "has no dead end on either side of that street"),
                    _ => no_block(street, "has a dead end on both sides of that street; name another cross street"),
                })?;
                branch.arcs.into_iter().map(|arc| if from.is_some() { arc } else { arc.reversed() }).collect()
            }
            // A crescent leaves a street and comes back to it.
            (Some(from), Some(to)) if from == to && from.len() > 1 => {
                let gap = |node: &NodeId| self.points[*node].distance_to(self.points[from[0]]).0;
                let farthest = from.iter().copied().max_by(|a, b| gap(a).total_cmp(&gap(b)));
                street.stretch(&from[..1], farthest.as_slice(), network).unwrap_or_default()
            }
            (Some(from), Some(to)) => {
                let spread = [from, to].into_iter().zip(crosses).find(|(nodes, _)| is_spread(nodes));
                assumptions.extend(spread.map(|(_, cross)| Assumption::ShortestBlock(cross.clone())));
                street
                    .stretch(from, to, network)
                    .ok_or_else(|| no_block(street, "is broken off between those two streets"))?
            }
        };
        if path.is_empty() {
            return Err(no_block(street, "meets those two streets at one junction, so nothing lies between them"));
        }
        let ends = [&from, &to].map(|end| end.as_deref().unwrap_or_default());
        Ok(Found { lanes: self.widen(street, &path, ends, map), assumptions })
    }

    /// Returns the nodes at which `street` meets the street called `cross`, or `None` if `cross` stands for a dead end.
    fn junction(
        &self,
        street: &Street,
        cross: &str,
        map: &StreetMap,
        assumptions: &mut Vec<Assumption>,
    ) -> Result<Option<Vec<NodeId>>, NotFound> {
        if DEAD_ENDS.contains(&words::letters(cross).as_str()) {
            return Ok(None);
        }
        let (candidates, is_exact) = self.names.candidates(cross);
        let others = candidates.iter().filter(|&&other| !std::ptr::eq(other, street));
        let meeting = others.map(|&other| (other, street.junctions(other, map, &self.points)));
        let (others, mut junctions): (Vec<_>, Vec<_>) = meeting.filter(|(_, nodes)| !nodes.is_empty()).unzip();
        let street = street.name.clone();
        let named = cross.chars().take(100).collect();
        match others.first() {
            None if candidates.is_empty() => Err(NotFound::UnknownCross { street, cross: named }),
            None => Err(NotFound::NoJunction { street, cross: named }),
            Some(_) if !junctions.iter().all_equal() => Err(ambiguous(cross, &others)),
            Some(other) => {
                if !is_exact {
                    assumptions.push(Assumption::Spelling { asked: named, found: other.name.clone() });
                }
                Ok(junctions.pop())
            }
        }
    }
}

fn no_block(street: &Street, why: &'static str) -> NotFound {
    NotFound::NoBlock { street: street.name.clone(), why }
}

fn ambiguous(name: &str, candidates: &[&Street]) -> NotFound {
    NotFound::Ambiguous {
        name: name.to_owned(),
        candidates: candidates.iter().map(|street| street.name.clone()).collect(),
    }
}
