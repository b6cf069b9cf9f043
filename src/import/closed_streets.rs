//! The streets that are to be sprayed and are closed to the truck, and what a permit opens of them.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::MapOptions;
use super::street_list::{ChosenLinks, StreetList};
use crate::formats::Flaw;
use crate::import::map::{Access, AllRoads, Extract};
use crate::network::naming::Gazetteer;
use crate::network::{LinkId, StreetMap};
use crate::units::Metres;

#[derive(Default)]
pub(super) struct ClosedStreets {
    /// The ways that the permit opens.
    pub permitted: FxHashSet<i64>,
    /// A remark for each of the list's choices that asks for a street that stays closed, by the choice's position.
    pub refused: FxHashMap<usize, String>,
}

/// A remark names at most this many streets, and this many tags.
const MOST_NAMED: usize = 3;

/// Finds the closed streets that are asked for, and decides which of them the permit opens.
///
/// A permit opens a street that the list names, whoever it is closed to. Of a whole area or class, or with no list, it
/// opens only what is closed to trucks alone: a private yard does not become a street by lying in a district.
pub(super) fn find(extract: &Extract, list: Option<&StreetList>, options: &MapOptions) -> Result<ClosedStreets, Flaw> {
    let MapOptions { bbox, has_permit, keeps_to, .. } = *options;
    let mut closed = ClosedStreets::default();
    if !has_permit && list.is_none() {
        return Ok(closed);
    }
    let Some(AllRoads { network, other_ways, origins }) = extract.with_closed_roads() else { return Ok(closed) };
    let map = StreetMap::new(Arc::new(network)).map_err(Flaw::new)?;
    let closure_of = |link: LinkId| origins[link].road.closure();
    let choices = match list {
        Some(list) => {
            let gazetteer = Gazetteer::new(&map, keeps_to, &other_ways);
            list.links_on(&map, &gazetteer, |link| closure_of(link).access.is_closed())
        }
        None => {
            let sprayable = LinkId::all(origins.len()).filter(|&link| !map.network.link(link).no_spray);
            vec![ChosenLinks { links: sprayable.collect(), is_area: true }]
        }
    };
    for (choice, ChosenLinks { links, is_area }) in choices.into_iter().enumerate() {
        let strictest_opened = if is_area { Access::ClosedToTrucks } else { Access::ClosedToAll };
        let is_asked_for = |&link: &LinkId| {
            let access = closure_of(link).access;
            access.is_closed() && !(is_area && access == Access::ClosedToAll) && super::is_within(bbox, &map, link)
        };
        let (opened, mut refused): (Vec<LinkId>, Vec<_>) = links
            .into_iter()
            .filter(is_asked_for)
            .partition(|&link| has_permit && closure_of(link).access <= strictest_opened);
        closed.permitted.extend(opened.into_iter().map(|link| origins[link].way_id));
        // A street that some truck may use at some time is not refused: it is due like any other.
        refused.retain(|&link| origins[link].road.verdict.access.is_closed());
        if list.is_some() && !refused.is_empty() {
            let length: Metres = refused.iter().map(|&link| map.network.link(link).length).sum();
            let names = refused.iter().filter_map(|&link| map.network.link(link).name.as_ref());
            let names = names.unique().take(MOST_NAMED).map(|name| format!("{name:?}")).join(", ");
            let tags = refused.iter().map(|&link| closure_of(link).tag.replace(char::is_control, " "));
            let tags = tags.unique().take(MOST_NAMED).join(", ");
            let remedy = match refused.iter().any(|&link| closure_of(link).access <= strictest_opened) {
                true => "if the fleet has a permit, add --permit",
                false => "if the trucks are smaller than assumed, state their size",
            };
            let names = if names.is_empty() { "road" } else { &names };
            closed.refused.insert(choice, format!("{length} of {names} is closed to trucks ({tags}); {remedy}"));
        }
    }
    Ok(closed)
}
