//! What a driver has to be told at a junction.

use super::{ArcId, Hand, StreetMap};
use crate::units::Metres;

/// A street's direction is taken over this much of it, for lines often kink in the junction itself.
const LOOK: Metres = Metres(20.0);
/// In degrees: up to these, a turn is none, slight and plain.
const STRAIGHT: f64 = 20.0;
const SLIGHT: f64 = 45.0;
const PLAIN: f64 = 135.0;
/// Two ways on that are nearer to each other than this make a fork.
const FORK: f64 = 35.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Manoeuvre {
    Straight,
    Slight(Hand),
    Turn(Hand),
    Sharp(Hand),
    UTurn,
}

impl Manoeuvre {
    /// `None` where a driver would go that way untold.
    pub fn between(from: ArcId, to: ArcId, map: &StreetMap) -> Option<Self> {
        let network = &map.network;
        if network.turns_round(from, to) {
            return Some(Self::UTurn);
        }
        let has_same_name = |arc: ArcId| network.link(arc.link()).name == network.link(from.link()).name;
        let angle_to = |arc| (outward(arc, map) - outward(from.reversed(), map)).rem_euclid(360.0) - 180.0;
        let (angle, is_other) = (angle_to(to), |arc: &ArcId| ![to, from.reversed()].contains(arc));
        // One that may not be taken is still a street that the driver sees.
        let others = || network.arms_of(network.tail(to)).filter(is_other);
        let is_rival = |&arc: &ArcId| {
            network.is_legal(arc) && (angle_to(arc) - angle).abs() < FORK && (has_same_name(arc) || !has_same_name(to))
        };
        let hand = Hand::Right.going(angle > 0.0);
        match angle.abs() {
            _ if others().next().is_none() && (has_same_name(to) || angle.abs() < SLIGHT) => {
                (!has_same_name(to)).then_some(Self::Straight)
            }
            PLAIN.. => Some(Self::Sharp(hand)),
            SLIGHT.. => Some(Self::Turn(hand)),
            _ if let Some(rival) = others().find(is_rival) => {
                Some(Self::Slight(Hand::Right.going(angle > angle_to(rival))))
            }
            _ if has_same_name(to) && others().all(|arc| angle_to(arc).abs() > angle.abs()) => None,
            STRAIGHT.. => Some(Self::Slight(hand)),
            _ => Some(Self::Straight),
        }
    }
}

/// The bearing at which an arc leaves its junction.
fn outward(arc: ArcId, map: &StreetMap) -> f64 {
    let point = |offset| map.pose(arc, offset).0;
    point(Metres::ZERO).bearing_to(point(LOOK.min(map.network.length(arc) / 2.0)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::sketch::Sketch;

    fn told(sketch: &str, from: &str, to: &str) -> Option<Manoeuvre> {
        let sketch = Sketch::new(sketch);
        Manoeuvre::between(sketch.arc(from), sketch.arc(to), &StreetMap::new(sketch.network.clone()).unwrap())
    }

    #[test]
    fn turns_are_told_at_a_crossing_and_going_on_is_not() {
        let crossing = "S@0,-100 X@0,0 N@10,100 W@-100,0 E@100,0 H@40,-100 S-X X-N W-X X-E X-H";
        use {Hand::*, Manoeuvre::*};
        assert_eq!(
            ["XN", "XW", "XE", "XH", "XS"].map(|to| told(crossing, "SX", to)),
            [None, Some(Turn(Left)), Some(Turn(Right)), Some(Sharp(Right)), Some(UTurn)]
        );
        assert_eq!(told(crossing, "NX", "XW"), Some(Turn(Right)));
    }

    #[test]
    fn a_fork_is_told_and_a_bend_is_not() {
        let fork = "S@0,-100 X@0,0 L@-5,100 R@30,100 S-X X-L X-R";
        assert_eq!(
            ["XL", "XR"].map(|to| told(fork, "SX", to)),
            [Hand::Left, Hand::Right].map(Manoeuvre::Slight).map(Some)
        );
        assert_eq!(told("S@0,-100 X@0,0 E@100,0 S-X X-E", "SX", "XE"), None);
    }
}
