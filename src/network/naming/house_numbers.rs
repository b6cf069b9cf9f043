//! Which side of each link has the odd house numbers.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::sides::{Hands, spread};
use super::words::letters;
use crate::network::{Hand, LinkId, LonLat, StreetMap, turn_between};
use crate::units::Metres;

const FARTHEST_HOUSE: Metres = Metres(60.0);
/// On a street where fewer of the houses agree with their neighbours, the numbers do not go by sides.
const AGREEING: f64 = 0.8;

#[derive(Clone, Debug)]
pub(crate) struct Address {
    pub street: String,
    pub is_odd: bool,
    pub place: LonLat,
}

/// Goes by the houses beside a link, by what the link says itself, or else by the rest of its street.
pub(crate) fn odd_sides(addresses: impl Iterator<Item = Address>, map: &StreetMap) -> Hands {
    let network = &map.network;
    let names = network.links().iter().map(|link| link.name.as_deref().map(letters)).collect_vec();
    let mut votes: FxHashMap<LinkId, [usize; 2]> = FxHashMap::default();
    for address in addresses {
        let (house, street) = (map.projection.project(address.place), Some(letters(&address.street)));
        let Some(foot) = map.near(house, FARTHEST_HOUSE).into_iter().find(|foot| names[foot.link] == street) else {
            continue;
        };
        let (point, bearing) = map.pose(foot.link.arc(true), foot.offset);
        // A house at the end of a street is on neither side.
        let off = turn_between(bearing + 90.0, point.bearing_to(house));
        if (off - 90.0).abs() > 30.0 && foot.distance > Metres(1.0) {
            votes.entry(foot.link).or_default()[Hand::Right.going(off < 90.0).going(address.is_odd) as usize] += 1;
        }
    }
    let agreement = votes.iter().map(|(&link, &[left, right])| (&names[link], (left.max(right), left + right)));
    let agreement = agreement.into_grouping_map().reduce(|a, _, b| (a.0 + b.0, a.1 + b.1));
    let goes_by_sides =
        |link: LinkId| agreement.get(&names[link]).is_some_and(|&(most, all)| most as f64 >= AGREEING * all as f64);
    let by_houses = votes.iter().filter(|&(&link, [left, right])| left != right && goes_by_sides(link));
    let by_houses = by_houses.map(|(&link, [left, right])| (link, Hand::Right.going(right > left)));
    let stated = LinkId::all(names.len()).filter_map(|link| Some((link, network.link(link).odd_side?)));
    spread(by_houses.chain(stated).collect(), |link| names[link].is_some(), map)
}
