//! The streets that are to be sprayed and are closed to the truck, and what a permit opens of them.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::street_list::StreetList;
use crate::formats::Flaw;
use crate::formats::map::{Access, BoundingBox, Extract};
use crate::network::{LinkId, StreetMap};
use crate::units::Metres;

#[derive(Default)]
pub(super) struct ClosedStreets {
    /// The ways that the permit opens.
    pub permitted: FxHashSet<i64>,
    /// The rows of the list that ask for a street that stays closed, each with a remark.
    pub refused: Vec<(usize, String)>,
}

/// A permit opens a street that the list names, whoever it is closed to. Of a whole area, or with no list, it opens
/// only what is closed to trucks alone: a private yard does not become a street by lying in a district.
pub(super) fn find(
    extract: &Extract,
    list: Option<&StreetList>,
    bbox: Option<BoundingBox>,
    has_permit: bool,
) -> Result<ClosedStreets, Flaw> {
    let (network, causes) = extract.closed_roads();
    let mut closed = ClosedStreets::default();
    if causes.is_empty() {
        return Ok(closed);
    }
    let map = StreetMap::new(Arc::new(network)).map_err(Flaw::new)?;
    let everything =
        || vec![(LinkId::all(causes.len()).filter(|&link| !map.network.link(link).no_spray).collect(), true)];
    for (row, (links, is_area)) in list.map_or_else(everything, |list| list.links_on(&map)).into_iter().enumerate() {
        let widest = if is_area { Access::ClosedToTrucks } else { Access::ClosedToAll };
        let is_asked_for = |&link: &LinkId| {
            super::is_within(bbox, &map, link) && !(is_area && causes[link].1.access == Access::ClosedToAll)
        };
        let (opened, refused): (Vec<LinkId>, Vec<_>) =
            links.into_iter().filter(is_asked_for).partition(|&link| has_permit && causes[link].1.access <= widest);
        closed.permitted.extend(opened.into_iter().map(|link| causes[link].0));
        if list.is_some() && !refused.is_empty() {
            let length: Metres = refused.iter().map(|&link| map.network.link(link).length).sum();
            let names = refused
                .iter()
                .filter_map(|&link| map.network.link(link).name.as_ref())
                .unique()
                .take(3)
                .map(|name| format!("{name:?}"))
                .join(", ");
            let tags = refused
                .iter()
                .map(|&link| causes[link].1.tag.replace(char::is_control, " "))
                .unique()
                .take(3)
                .join(", ");
            let remedy = match refused.iter().any(|&link| causes[link].1.access <= widest) {
                true => "if the fleet has a permit, add --permit",
                false => "if the trucks are smaller than assumed, state their size",
            };
            let names = if names.is_empty() { "road" } else { &names };
            closed.refused.push((row, format!("{length} of {names} is closed to trucks ({tags}); {remedy}")));
        }
    }
    Ok(closed)
}
