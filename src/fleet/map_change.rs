//! Finds the streets of an earlier map on the present one.
//!
//! An id alone proves nothing: one new side street renumbers the links of the road that it joins. So a
//! link is the same only if its id and its place both are, and any other is traced by its line.

use itertools::Itertools;

use super::Street;
use super::street::FormerLink;
use crate::network::{ArcId, LinkId, LonLat, Point, StreetMap, turn_between};
use crate::units::Metres;

/// Two drawings of one street lie within this distance of each other.
const SAME_PLACE: Metres = Metres(10.0);
/// Two drawings of one street differ in direction by at most this many degrees.
const SAME_BEARING: f64 = 35.0;
/// A link that keeps its id, and has nothing where it was, may have been moved this far.
const FARTHEST_MOVE: Metres = Metres(50.0);
/// An old street is traced on the new map in steps of at most this length.
const SAMPLE_EVERY: Metres = Metres(4.0);

/// The piece of an arc of the present map that lies along some line.
#[derive(Clone, Copy, Debug)]
pub(super) struct Part {
    pub arc: ArcId,
    pub from: Metres,
    pub to: Metres,
}

impl Part {
    pub fn length(&self) -> Metres {
        self.to - self.from
    }
}

pub(super) struct MapChange<'a> {
    pub old: &'a StreetMap,
    pub new: &'a StreetMap,
    /// For each link of the old map, the link of the new map that has the same id and place, if there is one.
    same: Vec<Option<LinkId>>,
}

impl<'a> MapChange<'a> {
    pub fn new(old: &'a StreetMap, new: &'a StreetMap) -> Self {
        let mut change = Self { old, new, same: Vec::new() };
        let find = |link| if change.is_none() { Some(link) } else { change.find(&Street::OnMap(link), SAME_PLACE) };
        change.same = LinkId::all(old.network.links().len()).map(find).collect();
        change
    }

    /// Whether the map has not changed at all.
    pub fn is_none(&self) -> bool {
        std::ptr::eq(self.old, self.new)
    }

    /// How many links of the old map are not the same on the new one.
    pub fn links_changed(&self) -> usize {
        self.same.iter().filter(|same| same.is_none()).count()
    }

    /// The link with the street's id, if it begins, passes its middle and ends `within` of the street.
    fn find(&self, street: &Street, within: Metres) -> Option<LinkId> {
        let link = self.new.network.find_link(street.id(&self.old.network))?;
        let marks = |line: Vec<LonLat>| {
            let line = self.projected(&line);
            [0.0, 0.5, 1.0].map(|share| point_along(&line, length_of(&line) * share))
        };
        let before = marks(street.line(self.old, true));
        let after = marks(self.new.line(link.arc(true)).collect());
        before.into_iter().zip(after).all(|(before, after)| before.distance_to(after) <= within).then_some(link)
    }

    fn same_link(&self, street: &Street) -> Option<LinkId> {
        street.link().map_or_else(|| self.find(street, SAME_PLACE), |link| self.same[link])
    }

    /// Returns the street as a link of the new map, or as a former link if the new map lacks it or has redrawn it.
    pub fn carry(&self, street: &Street) -> Street {
        let network = &self.old.network;
        let former = || FormerLink {
            id: street.id(network).to_owned(),
            name: street.name(network).map(str::to_owned),
            length: street.length(network),
            line: street.line(self.old, true),
        };
        self.same_link(street).map_or_else(|| Street::Former(Box::new(former())), Street::OnMap)
    }

    /// What now lies where the street lay, in driving order. An arc may run against a one-way rule.
    pub fn parts(&self, street: &Street, forward: bool) -> Vec<Part> {
        let length = street.length(&self.old.network);
        self.parts_between(street, forward, Metres::ZERO, length)
    }

    /// Returns what now lies where the piece of a street between two offsets lay, in driving order.
    pub fn parts_between(&self, street: &Street, forward: bool, from: Metres, to: Metres) -> Vec<Part> {
        let length = street.length(&self.old.network).0.max(1e-9);
        let first_share = from.0 / length;
        let last_share = to.0 / length;
        let along = |link: LinkId| {
            let length = self.new.network.link(link).length;
            vec![Part { arc: link.arc(forward), from: length * first_share, to: length * last_share }]
        };
        if let Some(link) = self.same_link(street) {
            return along(link);
        }
        let traced = self.trace(&self.projected(&street.line(self.old, forward)), first_share, last_share);
        let is_lost = traced.iter().map(Part::length).sum::<Metres>() < (to - from) * 0.5;
        self.find(street, FARTHEST_MOVE).filter(|_| is_lost).map_or(traced, along)
    }

    /// The arcs that take the street's place: the pieces that it was cut into, or the link that it
    /// became part of.
    pub fn successors(&self, street: &Street, forward: bool) -> Vec<ArcId> {
        let length = street.length(&self.old.network);
        let is_successor = |part: &Part| part.length() >= length.min(self.new.network.length(part.arc)) * 0.5;
        self.parts(street, forward).into_iter().filter(is_successor).map(|part| part.arc).collect()
    }

    pub fn successors_of(&self, arc: ArcId) -> Vec<ArcId> {
        self.successors(&Street::OnMap(arc.link()), arc.is_forward())
    }

    /// The place `offset` along an old arc, as an arc and an offset of the new map.
    pub fn place(&self, arc: ArcId, offset: Metres) -> Option<(ArcId, Metres)> {
        let length = self.old.network.length(arc);
        let from = offset.min(length - SAMPLE_EVERY).max(Metres::ZERO);
        let parts = self.parts_between(&Street::OnMap(arc.link()), arc.is_forward(), from, length);
        parts.first().map(|part| (part.arc, part.from))
    }

    /// Returns the place on the new map that is nearest to a place on an old arc whose street is gone.
    pub fn nearest_place(&self, arc: ArcId, offset: Metres) -> Option<(ArcId, Metres)> {
        let point = self.point(self.old.pose(arc, offset).0);
        let foot = self.new.near(point, self.new.distance_to_street(point) + SAME_PLACE).into_iter().next()?;
        Some((foot.link.arc(true), foot.offset))
    }

    /// Converts a point from the old map's projection to the new map's.
    pub fn point(&self, point: Point) -> Point {
        self.new.projection.project(self.old.projection.unproject(point))
    }

    fn projected(&self, line: &[LonLat]) -> Vec<Point> {
        line.iter().map(|&place| self.new.projection.project(place)).collect()
    }

    /// Walks the line between two shares of its length, and gives each step to the nearest link that runs its way.
    fn trace(&self, line: &[Point], first_share: f64, last_share: f64) -> Vec<Part> {
        let start = length_of(line) * first_share;
        let span = length_of(line) * (last_share - first_share);
        let steps = (span.0 / SAMPLE_EVERY.0).ceil().max(2.0);
        let half = span / steps / 2.0;
        let points = (0..=steps as usize).map(|step| point_along(line, start + span * (step as f64 / steps)));
        let mut parts: Vec<Part> = Vec::new();
        for (from, to) in points.tuple_windows() {
            let nearest = self.new.near(from.towards(to, 0.5), SAME_PLACE).into_iter().find_map(|foot| {
                let turn = turn_between(from.bearing_to(to), self.new.pose(foot.link.arc(true), foot.offset).1);
                let arc = foot.link.arc(turn < 90.0);
                (turn.min(180.0 - turn) <= SAME_BEARING).then(|| (arc, self.new.along(arc, foot.offset)))
            });
            let Some((arc, offset)) = nearest else { continue };
            let from = (offset - half).max(Metres::ZERO);
            let to = (offset + half).min(self.new.network.length(arc));
            match parts.iter_mut().find(|part| part.arc == arc) {
                Some(part) => (part.from, part.to) = (part.from.min(from), part.to.max(to)),
                None => parts.push(Part { arc, from, to }),
            }
        }
        parts
    }
}

fn length_of(line: &[Point]) -> Metres {
    line.iter().tuple_windows().map(|(from, to)| from.distance_to(*to)).sum()
}

fn point_along(line: &[Point], mut distance: Metres) -> Point {
    for (from, to) in line.iter().tuple_windows() {
        let length = from.distance_to(*to);
        if distance < length {
            return from.towards(*to, distance.0 / length.0.max(1e-9));
        }
        distance -= length;
    }
    line.last().copied().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::sketch::Sketch;

    /// The successors of an arc, and whether its link is the same.
    fn follow(old: &str, new: &str, arc: &str) -> (String, bool) {
        let [old, new] = [old, new].map(Sketch::new);
        let [before, after] = [&old, &new].map(|sketch| StreetMap::new(sketch.network.clone()).unwrap());
        let change = MapChange::new(&before, &after);
        let arc = old.arc(arc);
        (new.format_arcs(change.successors_of(arc)), change.carry(&Street::OnMap(arc.link())).link().is_some())
    }

    #[test]
    fn a_street_is_followed_through_a_cut_a_merger_and_a_reversal() {
        let (whole, cut) = ("A@0,0 B@300,0 A-B", "A@0,0 X@100,2 B@300,0 S@100,90 A-X X-B X-S");
        assert_eq!(follow(whole, cut, "BA"), ("BX XA".into(), false));
        assert_eq!(follow(cut, whole, "AX"), ("AB".into(), false));
        assert_eq!(follow(cut, whole, "XS"), (String::new(), false));
        assert_eq!(follow(whole, "A@0,0 B@300,0 B-A", "AB"), ("AB".into(), false));
    }

    #[test]
    fn an_id_counts_only_where_the_street_still_is() {
        let old = "A@0,0 B@300,0 A-B";
        assert_eq!(follow(old, "C@0,500 A@0,3 B@300,3 A-C A-B", "AB"), ("AB".into(), true));
        assert_eq!(follow(old, "A@0,25 B@300,25 A-B", "AB"), ("AB".into(), false));
        assert_eq!(follow(old, "A@0,400 B@300,400 P@0,0 Q@300,0 A-B P-Q", "AB"), ("PQ".into(), false));
    }
}
