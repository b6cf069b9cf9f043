//! From the side of a street to the direction in which a truck passes it.

use std::collections::VecDeque;
use std::fmt;
use std::str::FromStr;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::block::chord;
use super::{Assumption, Gazetteer, Lane};
use crate::network::{Hand, LinkId, StreetMap, turn_between};
use crate::units::Metres;

/// A link that points within this many degrees of a compass direction, or of its opposite, has no side toward it.
const END_ON: f64 = 15.0;
/// Where nothing says otherwise, the odd numbers are taken to lie toward the first of these bearings that a street has
/// a side to: north-west, or else north-east.
const ODD_ASSUMED: [f64; 2] = [315.0, 45.0];
/// The words for each point of the compass, clockwise from north. The second word of each is the one that is shown.
const COMPASS: [&[&str]; 8] = [
    &["n", "north", "nord", "norte", "北"],
    &["ne", "northeast", "东北"],
    &["e", "east", "ost", "est", "este", "东"],
    &["se", "southeast", "东南"],
    &["s", "south", "süd", "sud", "sur", "sul", "南"],
    &["sw", "southwest", "西南"],
    &["w", "west", "ouest", "ovest", "oeste", "西"],
    &["nw", "northwest", "西北"],
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    /// One pass, in any direction.
    #[default]
    Either,
    Both,
    /// This and `Hand` go by the direction of a block, or by that of each link if no block is named.
    Direction {
        forward: bool,
    },
    Hand(Hand),
    /// A point of the compass, in eighths of a turn clockwise from north.
    Compass(u8),
    Numbers {
        odd: bool,
    },
}

impl fmt::Display for Side {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match *self {
            Self::Either => "either",
            Self::Both => "both",
            Self::Direction { forward: true } => "forward",
            Self::Direction { forward: false } => "backward",
            Self::Hand(Hand::Right) => "right",
            Self::Hand(Hand::Left) => "left",
            Self::Compass(eighth) => COMPASS[usize::from(eighth)][1],
            Self::Numbers { odd: true } => "odd",
            Self::Numbers { odd: false } => "even",
        })
    }
}

impl FromStr for Side {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let word = super::words::letters(text);
        // The median of a divided road is passed in the same direction as the kerb across from it.
        let endings = ["sidemedian", "sides", "side", "侧", "边"];
        let word = word.trim_start_matches("道路").trim_start_matches('路');
        let word = endings.iter().find_map(|ending| word.strip_suffix(ending)).unwrap_or(word);
        let compass =
            (0..).zip(COMPASS).find(|(_, words)| words.contains(&word)).map(|(eighth, _)| Self::Compass(eighth));
        Ok(match word {
            "" | "either" | "any" | "one" | "median" | "单" | "单向" | "任一" => Self::Either,
            "both" | "b" | "两" | "双" | "双向" | "全幅" | "左右两" | "beide" | "entrambi" | "ambos" => {
                Self::Both
            }
            "forward" | "正向" => Self::Direction { forward: true },
            "backward" | "反向" => Self::Direction { forward: false },
            "right" | "r" | "右" => Self::Hand(Hand::Right),
            "left" | "l" | "左" => Self::Hand(Hand::Left),
            "odd" | "单号" | "ungerade" | "dispari" | "impair" | "impar" | "ímpar" => Self::Numbers { odd: true },
            "even" | "双号" | "gerade" | "pari" | "pair" | "par" => Self::Numbers { odd: false },
            _ => compass
                .ok_or("write either, both, north, south, east, west, odd, even, left, right, forward or backward")?,
        })
    }
}

/// One side of each of some links, as seen from the link's `from` end.
pub(super) type Hands = FxHashMap<LinkId, Hand>;

impl Gazetteer {
    /// The passes that serve one side of these links, each of which says which way is forward.
    pub fn on_side(&self, links: &[Lane], side: Side, map: &StreetMap) -> (Vec<Lane>, Option<Assumption>) {
        let is_oneway = |link| map.network.link(link).oneway;
        // Whichever side is meant, a one-way street can only be driven one way.
        let lane = |link, forward: Option<bool>| Lane { link, forward: forward.filter(|_| !is_oneway(link)) };
        let turned = |given: &Lane, forward: bool| lane(given.link, Some(forward == given.forward.unwrap_or(true)));
        let ids = || links.iter().map(|lane| lane.link);
        let (hands, assumption) = match side {
            Side::Either => return (ids().map(|link| lane(link, None)).collect(), None),
            Side::Both => {
                let both_ways = links.iter().flat_map(|link| [true, false].map(|way| turned(link, way)));
                return (both_ways.dedup().collect(), None);
            }
            Side::Hand(hand) => return (links.iter().map(|link| turned(link, hand == self.kerb)).collect(), None),
            Side::Direction { forward } => {
                let is_legal = |given: &&Lane| !is_oneway(given.link) || forward == given.forward.unwrap_or(true);
                let lanes = links.iter().filter(is_legal).map(|link| turned(link, forward)).collect_vec();
                let assumption = (lanes.len() < links.len()).then_some(Assumption::NotAgainstOneWay);
                return (lanes, assumption);
            }
            Side::Compass(eighth) => (facing(&ids().collect(), f64::from(eighth) * 45.0, map), None),
            Side::Numbers { odd } => {
                let (mut hands, assumption) = odd_sides(&ids().collect(), map);
                hands.values_mut().for_each(|hand| *hand = hand.going(odd));
                (hands, assumption)
            }
        };
        let is_at_kerb = |link: &LinkId| hands.get(link).map(|&hand| hand == self.kerb);
        // On a divided road, only one carriageway has the side that is asked for.
        let is_far_carriageway = |link: &LinkId| {
            let has_it = |(other, _): &(LinkId, bool)| is_at_kerb(other) == Some(true) && is_oneway(*other);
            is_at_kerb(link) == Some(false) && self.beside(*link, map).iter().any(has_it)
        };
        let lanes =
            ids().filter(|link| !is_far_carriageway(link)).map(|link| lane(link, is_at_kerb(&link))).collect_vec();
        let two_way = || lanes.iter().filter(|lane| !is_oneway(lane.link));
        let assumption = assumption.filter(|_| two_way().next().is_some() || lanes.len() < links.len());
        let lacks_side = two_way().any(|lane| lane.forward.is_none());
        (lanes, if lacks_side { Some(Assumption::NoSuchSide) } else { assumption })
    }
}

/// For each link that has a side toward `bearing`, or continues one that has, which side that is.
fn facing(links: &FxHashSet<LinkId>, bearing: f64, map: &StreetMap) -> Hands {
    let hand = |&link: &LinkId| {
        let off = turn_between(chord(link.arc(true), map)? + 90.0, bearing);
        ((off - 90.0).abs() > END_ON).then_some((link, Hand::Right.going(off < 90.0)))
    };
    spread(links.iter().filter_map(hand).collect(), |link| links.contains(&link), map)
}

fn odd_sides(links: &FxHashSet<LinkId>, map: &StreetMap) -> (Hands, Option<Assumption>) {
    let mut hands: Hands = links.iter().filter_map(|&link| Some((link, map.network.link(link).odd_side?))).collect();
    let known = hands.len();
    for bearing in ODD_ASSUMED {
        hands.extend(facing(&links.iter().copied().filter(|link| !hands.contains_key(link)).collect(), bearing, map));
    }
    let assumption = (hands.len() > known).then_some(Assumption::OddSide);
    (hands, assumption)
}

/// Carries what is known of some links on along their streets, to those that are `wanted`.
pub(super) fn spread(mut hands: Hands, wanted: impl Fn(LinkId) -> bool, map: &StreetMap) -> Hands {
    let network = &map.network;
    let mut queue = hands.keys().copied().sorted().collect::<VecDeque<_>>();
    while let Some(link) = queue.pop_front() {
        for arc in [true, false].map(|forward| link.arc(forward)) {
            let hand = hands[&link].going(arc.is_forward());
            for next in network.arms_of(network.head(arc)) {
                let is_new = wanted(next.link()) && !hands.contains_key(&next.link());
                // Where a road divides, its two carriageways meet in a hairpin.
                let goes_on = || {
                    let (_, arriving) = map.pose(arc, network.length(arc));
                    let (_, leaving) = map.pose(next, Metres::ZERO);
                    turn_between(arriving, leaving) < 120.0
                };
                if is_new && network.link(next.link()).name == network.link(link).name && goes_on() {
                    hands.insert(next.link(), hand.going(next.is_forward()));
                    queue.push_back(next.link());
                }
            }
        }
    }
    hands
}
