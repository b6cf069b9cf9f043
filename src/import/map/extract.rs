//! What we keep of a map's nodes, ways and relations, whichever format they come in.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::findings::{Finding, Findings, Kind};
use super::junctions::Control;
use super::rules::{Barrier, Element, Restriction, Road, Tags};
use super::{BoundingBox, Fleet};
use crate::formats::json::rounded;
use crate::network::LonLat;
use crate::network::naming::Address;
use crate::units::Metres;

pub(super) struct Way {
    pub road: Road,
    pub nodes: Vec<i64>,
}

pub(crate) struct Extract {
    pub(super) bounds: Option<BoundingBox>,
    pub(super) fleet: Fleet,
    /// Only the nodes within the bounds.
    pub(super) places: FxHashMap<i64, LonLat>,
    pub(super) barriers: FxHashMap<i64, Barrier>,
    pub(super) controls: FxHashMap<i64, Control>,
    pub(super) turning_places: FxHashSet<i64>,
    pub(super) mini_roundabouts: FxHashSet<i64>,
    pub(super) hydrants: BTreeMap<i64, LonLat>,
    /// Closed roads too. By id, so that the order of the file has no effect on the network.
    pub(super) ways: BTreeMap<i64, Way>,
    /// The paths and the like that have a name, with their nodes.
    pub(super) named_paths: Vec<(String, Vec<i64>)>,
    pub(super) addresses: Vec<Address>,
    pub(super) restrictions: Vec<Restriction>,
    pub(super) findings: Findings,
    /// Set for centre lines, whose ways have numbers of ours for ids, and whose junctions we had to find.
    pub(super) centre_lines: Option<CentreLines>,
}

#[derive(Clone, Copy)]
pub(super) struct CentreLines {
    pub snap: Metres,
    pub has_levels: bool,
}

impl Extract {
    pub(super) fn new(bounds: Option<BoundingBox>, fleet: Fleet) -> Self {
        let (places, barriers, controls, turning_places, hydrants, ways, restrictions, findings) = Default::default();
        let centre_lines = None;
        Self {
            bounds,
            fleet,
            places,
            barriers,
            controls,
            turning_places,
            mini_roundabouts: FxHashSet::default(),
            hydrants,
            ways,
            named_paths: Vec::new(),
            addresses: Vec::new(),
            restrictions,
            findings,
            centre_lines,
        }
    }

    pub(super) fn add_node(&mut self, id: i64, lon: f64, lat: f64, tags: Tags) {
        // OSM stores seven decimals; rounding to them makes all formats agree to the bit.
        let [lon, lat] = [lon, lat].map(|degrees| rounded(degrees, 7));
        let Some(place) = LonLat::checked(lon, lat) else {
            return self.findings.add(Kind::Ignored("nodes that are not on the globe"));
        };
        if self.bounds.is_none_or(|bounds| bounds.contains(place)) {
            self.places.insert(id, place);
            self.barriers.extend(Barrier::read(tags, &self.fleet).map(|barrier| (id, barrier)));
            self.controls.extend(tags.control().map(|control| (id, control)));
            self.turning_places.extend(tags.is_turning_place().then_some(id));
            self.mini_roundabouts.extend((tags.get("highway") == Some("mini_roundabout")).then_some(id));
            self.hydrants.extend(tags.is_hydrant().then_some((id, place)));
            self.add_address(tags, |_| Some(place));
        }
    }

    fn add_address(&mut self, tags: Tags, place: impl FnOnce(&Self) -> Option<LonLat>) {
        let address =
            |(street, is_odd): (&str, bool)| Some(Address { place: place(self)?, street: street.to_owned(), is_odd });
        let address = tags.address().and_then(address);
        self.addresses.extend(address);
    }

    pub(super) fn add_way(&mut self, id: i64, mut nodes: Vec<i64>, tags: Tags) {
        nodes.dedup();
        // Any corner of a house is on its side of the street.
        self.add_address(tags, |extract| extract.places.get(nodes.first()?).copied());
        match Road::read(tags, &self.fleet) {
            Ok(road) => self.ways.extend(road.map(|road| (id, Way { road, nodes }))),
            Err(finding) => {
                self.note(finding, &nodes);
                self.named_paths.extend(tags.get("name").map(|name| (name.to_owned(), nodes)));
            }
        }
    }

    /// What lies beyond the bounds is no news. In a file whose nodes come last, that cannot be told.
    fn note(&mut self, finding: Finding, nodes: &[i64]) {
        if self.bounds.is_none() || self.places.is_empty() || nodes.iter().any(|node| self.places.contains_key(node)) {
            self.findings.add(finding);
        }
    }

    pub(super) fn add_relation(&mut self, id: i64, members: &[(&str, Element)], tags: Tags) {
        match Restriction::read(id, members, tags, &self.fleet) {
            Ok(restrictions) => self.restrictions.extend(restrictions),
            Err(finding) => self.findings.add(finding),
        }
    }
}
