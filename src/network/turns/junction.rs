//! One place where roads meet, as a driver who comes up to it sees it.

use super::Manoeuvre;
use crate::network::geometry::turn_to_the_right;
use crate::network::{ArcId, ClosedRoad, Hand, LonLat, RoadClass, StreetMap};
use crate::units::Metres;

/// A street's direction is taken over this much of it, for lines often kink in the junction itself.
const LOOK: Metres = Metres(20.0);
/// A change of direction by fewer degrees than this is no turn.
const STRAIGHT: f64 = 20.0;
/// A turn by fewer degrees than this is slight.
const SLIGHT: f64 = 45.0;
/// A turn by this many degrees or more is sharp.
const SHARP: f64 = 135.0;
/// Two ways on that are fewer degrees apart than this make a fork.
const FORK: f64 = 35.0;
/// Places that were written with seven decimals, or projected and back, agree to well within this.
const SAME_PLACE: Metres = Metres(0.1);

/// A way out of a junction.
#[derive(Clone, Copy)]
struct Arm {
    /// How far a driver turns to take it, in degrees to the right.
    angle: f64,
    /// Whether traffic may leave by it, though perhaps not a truck.
    leads_away: bool,
    keeps_the_name: bool,
    /// Whether it is a closed road, or a service lane beside a real street.
    is_lesser: bool,
}

pub(super) struct Junction {
    taken: Arm,
    /// All but the one that is taken and the one that the truck comes by.
    others: Vec<Arm>,
    pub is_mini_roundabout: bool,
}

impl Junction {
    pub fn between(from: ArcId, to: ArcId, map: &StreetMap) -> Self {
        let network = &map.network;
        let node = network.tail(to);
        let heading = arriving(from, map);
        let link = |arc: ArcId| network.link(arc.link());
        let is_lane = |arc| link(arc).class == Some(RoadClass::Service);
        let arm = |arc| Arm {
            angle: turn_to_the_right(heading, leaving(arc, map)),
            leads_away: network.is_legal(arc),
            keeps_the_name: link(arc).name == link(from).name,
            is_lesser: is_lane(arc) && !is_lane(to),
        };
        let open = network.arms_of(node).filter(|arc| ![to, from.reversed()].contains(arc)).map(arm);
        let is_here = |place: LonLat| network.node(node).place.is_some_and(|here| here.distance_to(place) < SAME_PLACE);
        let looks = &link(to).looks;
        let closed =
            looks.closed_roads.iter().filter(|road| is_here(road.place)).map(|road| Arm::closed(road, heading));
        Self {
            taken: arm(to),
            others: open.chain(closed).collect(),
            is_mini_roundabout: looks.mini_roundabouts.iter().copied().any(is_here),
        }
    }

    /// The places between the ends of `arc` where a closed road meets it, each with its position in the arc's line.
    pub fn within(arc: ArcId, map: &StreetMap) -> Vec<(usize, Self)> {
        let link = map.network.link(arc.link());
        if link.looks.closed_roads.is_empty() {
            return Vec::new();
        }
        let bends = (1..).zip(link.shape.iter().zip(map.bend_offsets(arc.link()).skip(1)));
        let junction = |(position, (&place, offset)): (usize, (&LonLat, Metres))| {
            let at = map.along(arc, offset);
            let [before, here, after] = [at - LOOK, at, at + LOOK].map(|offset| map.point_along(arc, offset));
            let heading = before.bearing_to(here);
            let closed = link.looks.closed_roads.iter().filter(|road| road.place.distance_to(place) < SAME_PLACE);
            let others: Vec<Arm> = closed.map(|road| Arm::closed(road, heading)).collect();
            let angle = turn_to_the_right(heading, here.bearing_to(after));
            let taken = Arm { angle, leads_away: true, keeps_the_name: true, is_lesser: false };
            let position = if arc.is_forward() { position } else { link.shape.len() + 1 - position };
            (!others.is_empty()).then_some((position, Self { taken, others, is_mini_roundabout: false }))
        };
        let mut junctions: Vec<(usize, Self)> = bends.filter_map(junction).collect();
        junctions.sort_by_key(|&(position, _)| position);
        junctions
    }

    /// Whether there is a way on other than the one that is taken.
    pub fn offers_an_exit(&self) -> bool {
        self.others.iter().any(|arm| arm.leads_away)
    }

    /// Returns what the driver is to be told, or `None` where a driver would go that way untold.
    pub fn manoeuvre(&self) -> Option<Manoeuvre> {
        let Arm { angle, keeps_the_name, .. } = self.taken;
        if self.others.is_empty() && keeps_the_name {
            return None;
        }
        if angle.abs() >= SLIGHT {
            return Some(by_angle(angle));
        }
        if self.others.is_empty() {
            return Some(Manoeuvre::Straight);
        }
        let rivals = || self.others.iter().filter(|arm| self.may_be_mistaken_for(arm));
        let is_straightest = self.others.iter().all(|arm| arm.angle.abs() > angle.abs());
        match (rivals().any(|rival| rival.angle < angle), rivals().any(|rival| rival.angle >= angle)) {
            (true, true) => Some(Manoeuvre::Straight),
            (true, false) => Some(Manoeuvre::Slight(Hand::Right)),
            (false, true) => Some(Manoeuvre::Slight(Hand::Left)),
            (false, false) if keeps_the_name && is_straightest => None,
            (false, false) => Some(by_angle(angle)),
        }
    }

    /// A driver who is told nothing goes straight on or follows the street, and does not turn into a lane.
    fn may_be_mistaken_for(&self, other: &Arm) -> bool {
        let is_near = (other.angle - self.taken.angle).abs() < FORK;
        let is_straighter = other.angle.abs() < self.taken.angle.abs();
        let is_as_obvious = !other.is_lesser && (other.keeps_the_name || !self.taken.keeps_the_name);
        other.leads_away && is_near && (is_straighter || is_as_obvious)
    }
}

impl Arm {
    fn closed(road: &ClosedRoad, heading: f64) -> Self {
        let angle = turn_to_the_right(heading, road.bearing);
        Self { angle, leads_away: !road.only_comes_in, keeps_the_name: false, is_lesser: true }
    }
}

/// What a change of direction by so many degrees to the right is called.
pub(super) fn by_angle(angle: f64) -> Manoeuvre {
    let hand = Hand::Right.going(angle > 0.0);
    match angle.abs() {
        SHARP.. => Manoeuvre::Sharp(hand),
        SLIGHT.. => Manoeuvre::Turn(hand),
        STRAIGHT.. => Manoeuvre::Slight(hand),
        _ => Manoeuvre::Straight,
    }
}

/// By how many degrees to the right a truck has turned between the end of `from` and the start of `to`.
pub(super) fn angle_between(from: ArcId, to: ArcId, map: &StreetMap) -> f64 {
    turn_to_the_right(arriving(from, map), leaving(to, map))
}

/// The bearing at which an arc leaves its junction.
fn leaving(arc: ArcId, map: &StreetMap) -> f64 {
    let point = |offset| map.point_along(arc, offset);
    point(Metres::ZERO).bearing_to(point(LOOK.min(map.network.length(arc) / 2.0)))
}

fn arriving(arc: ArcId, map: &StreetMap) -> f64 {
    leaving(arc.reversed(), map) + 180.0
}
