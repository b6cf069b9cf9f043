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
    /// The place of each node that lies within the bounds.
    pub(super) places: FxHashMap<i64, LonLat>,
    pub(super) barriers: FxHashMap<i64, Barrier>,
    pub(super) controls: FxHashMap<i64, Control>,
    pub(super) turning_places: FxHashSet<i64>,
    pub(super) mini_roundabouts: FxHashSet<i64>,
    pub(super) hydrants: BTreeMap<i64, LonLat>,
    /// All roads, closed ones too. They are sorted by id, so that the order of the file has no effect on the network.
    pub(super) ways: BTreeMap<i64, Way>,
    /// The paths and the like that have a name, with their nodes.
    pub(super) named_paths: Vec<(String, Vec<i64>)>,
    pub(super) addresses: Vec<Address>,
    pub(super) restrictions: Vec<Restriction>,
    pub(super) findings: Findings,
    /// This is set if the map is a GIS file. Its ways then have ids that we made up, and junctions that we had to find.
    pub(super) centre_lines: Option<CentreLines>,
}

#[derive(Clone, Copy)]
pub(super) struct CentreLines {
    pub snap: Metres,
    pub has_levels: bool,
}

impl Extract {
    pub(super) fn new(bounds: Option<BoundingBox>, fleet: Fleet) -> Self {
        Self {
            bounds,
            fleet,
            places: FxHashMap::default(),
            barriers: FxHashMap::default(),
            controls: FxHashMap::default(),
            turning_places: FxHashSet::default(),
            mini_roundabouts: FxHashSet::default(),
            hydrants: BTreeMap::new(),
            ways: BTreeMap::new(),
            named_paths: Vec::new(),
            addresses: Vec::new(),
            restrictions: Vec::new(),
            findings: Findings::default(),
            centre_lines: None,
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
        // A building's first corner is enough to tell which side of the street it is on.
        self.add_address(tags, |extract| extract.places.get(nodes.first()?).copied());
        match Road::read(tags, &self.fleet) {
            Ok(road) => self.ways.extend(road.map(|road| (id, Way { road, nodes }))),
            Err(finding) => {
                self.note(finding, &nodes);
                self.named_paths.extend(tags.get("name").map(|name| (name.to_owned(), nodes)));
            }
        }
    }

    /// Records a finding about a way, unless the way lies wholly outside the bounds. If no node has been read yet, as
    /// in a file whose nodes come last, that cannot be told, and the finding is recorded.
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
