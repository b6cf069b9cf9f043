//! Which side of each link has the odd house numbers.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::sides::{Hands, spread};
use super::words::letters;
use crate::network::{Hand, LinkId, LonLat, StreetMap, turn_between};
use crate::units::Metres;

/// A house that is farther than this from every link of its street is ignored.
const FARTHEST_HOUSE: Metres = Metres(60.0);
/// If a smaller share of a street's houses agree with the majority on their link, its numbers do not go by sides.
const AGREEING: f64 = 0.8;

#[derive(Clone, Debug)]
pub(crate) struct Address {
    pub street: String,
    pub is_odd: bool,
    pub place: LonLat,
}

/// How many houses along a link put the odd numbers on each side of it.
#[derive(Clone, Copy, Default)]
struct Votes {
    left: usize,
    right: usize,
}

/// How many of a street's houses agree with the majority on their link, and how many there are in all.
#[derive(Default)]
struct Agreement {
    agreeing: usize,
    all: usize,
}

/// Finds the side of each link that has the odd numbers. A side that the link states itself comes first, then what the
/// houses beside it show, and last what is known of the rest of its street.
pub(crate) fn odd_sides(addresses: impl Iterator<Item = Address>, map: &StreetMap) -> Hands {
    let network = &map.network;
    let names = network.links().iter().map(|link| link.name.as_deref().map(letters)).collect_vec();
    let mut votes: FxHashMap<LinkId, Votes> = FxHashMap::default();
    for address in addresses {
        let house = map.projection.project(address.place);
        let street = Some(letters(&address.street));
        let Some(foot) = map.near(house, FARTHEST_HOUSE).into_iter().find(|foot| names[foot.link] == street) else {
            continue;
        };
        let (point, bearing) = map.pose(foot.link.arc(true), foot.offset);
        // A house at the end of a street is on neither side.
        let off = turn_between(bearing + 90.0, point.bearing_to(house));
        if (off - 90.0).abs() > 30.0 && foot.distance > Metres(1.0) {
            let side_of_house = Hand::Right.going(off < 90.0);
            let link_votes = votes.entry(foot.link).or_default();
            // A house with an even number votes for the side across from it.
            match side_of_house.going(address.is_odd) {
                Hand::Left => link_votes.left += 1,
                Hand::Right => link_votes.right += 1,
            }
        }
    }
    let mut agreements: FxHashMap<&Option<String>, Agreement> = FxHashMap::default();
    for (&link, &Votes { left, right }) in &votes {
        let street = agreements.entry(&names[link]).or_default();
        street.agreeing += left.max(right);
        street.all += left + right;
    }
    let goes_by_sides = |link: LinkId| {
        agreements.get(&names[link]).is_some_and(|street| street.agreeing as f64 >= AGREEING * street.all as f64)
    };
    let decided = votes.iter().filter(|&(&link, votes)| votes.left != votes.right && goes_by_sides(link));
    let by_houses = decided.map(|(&link, votes)| (link, Hand::Right.going(votes.right > votes.left)));
    let stated = LinkId::all(names.len()).filter_map(|link| Some((link, network.link(link).odd_side?)));
    spread(by_houses.chain(stated).collect(), |link| names[link].is_some(), map)
}
