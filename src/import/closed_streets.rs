//! The streets that are to be sprayed and are closed to the truck, and what a permit opens of them.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::MapOptions;
use super::street_list::StreetList;
use crate::formats::Flaw;
use crate::import::map::{Access, Extract};
use crate::network::naming::Gazetteer;
use crate::network::{LinkId, StreetMap};
use crate::units::Metres;

#[derive(Default)]
pub(super) struct ClosedStreets {
    /// The ways that the permit opens.
    pub permitted: FxHashSet<i64>,
    /// The list's choices of streets that ask for one that stays closed, each with a remark.
    pub refused: FxHashMap<usize, String>,
}

/// A permit opens a street that the list names, whoever it is closed to. Of a whole area or class, or with no list, it opens
/// only what is closed to trucks alone: a private yard does not become a street by lying in a district.
pub(super) fn find(extract: &Extract, list: Option<&StreetList>, options: &MapOptions) -> Result<ClosedStreets, Flaw> {
    let (MapOptions { bbox, has_permit, keeps_to, .. }, mut closed) = (options.clone(), ClosedStreets::default());
    let Some((network, other_ways, causes)) =
        (has_permit || list.is_some()).then(|| extract.with_closed_roads()).flatten()
    else {
        return Ok(closed);
    };
    let map = StreetMap::new(Arc::new(network)).map_err(Flaw::new)?;
    let closure_of = |link: LinkId| causes[link].1.closure();
    let choices = match list {
        Some(list) => list
            .links_on(&map, &Gazetteer::new(&map, keeps_to, &other_ways), |link| closure_of(link).access.is_closed()),
        None => vec![(LinkId::all(causes.len()).filter(|&link| !map.network.link(link).no_spray).collect(), true)],
    };
    for (choice, (links, is_area)) in choices.into_iter().enumerate() {
        let widest = if is_area { Access::ClosedToTrucks } else { Access::ClosedToAll };
        let is_asked_for = |&link: &LinkId| {
            let access = closure_of(link).access;
            access.is_closed() && !(is_area && access == Access::ClosedToAll) && super::is_within(bbox, &map, link)
        };
        let (opened, mut refused): (Vec<LinkId>, Vec<_>) =
            links.into_iter().filter(is_asked_for).partition(|&link| has_permit && closure_of(link).access <= widest);
        closed.permitted.extend(opened.into_iter().map(|link| causes[link].0));
        // One that some truck may use at some time is due like any other.
        refused.retain(|&link| causes[link].1.verdict.access.is_closed());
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
                .map(|&link| closure_of(link).tag.replace(char::is_control, " "))
                .unique()
                .take(3)
                .join(", ");
            let remedy = match refused.iter().any(|&link| closure_of(link).access <= widest) {
                true => "if the fleet has a permit, add --permit",
                false => "if the trucks are smaller than assumed, state their size",
            };
            let names = if names.is_empty() { "road" } else { &names };
            closed.refused.insert(choice, format!("{length} of {names} is closed to trucks ({tags}); {remedy}"));
        }
    }
    Ok(closed)
}
