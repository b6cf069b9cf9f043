//! What we keep of an extract's nodes, ways and relations, whichever format they come in.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::junctions::Control;
use super::restrictions::Restriction;
use super::tags::{Road, Tags};
use super::{BoundingBox, Ignored};
use crate::formats::json::rounded;
use crate::network::LonLat;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Element {
    Node(i64),
    Way(i64),
    Relation,
}

pub(super) struct Way {
    pub road: Road,
    pub nodes: Vec<i64>,
}

pub(super) struct Extract {
    bounds: Option<BoundingBox>,
    /// Only the nodes within the bounds.
    pub places: FxHashMap<i64, LonLat>,
    pub barriers: FxHashSet<i64>,
    pub controls: FxHashMap<i64, Control>,
    pub hydrants: BTreeMap<i64, LonLat>,
    /// By id, so that the order of the file has no effect on the network.
    pub ways: BTreeMap<i64, Way>,
    pub restrictions: Vec<Restriction>,
    pub ignored: Ignored,
    /// Whether the ways' ids are OpenStreetMap's, and not just numbers of ours.
    pub has_osm_ids: bool,
}

impl Extract {
    pub fn new(bounds: Option<BoundingBox>) -> Self {
        Self {
            bounds,
            places: FxHashMap::default(),
            barriers: FxHashSet::default(),
            controls: FxHashMap::default(),
            hydrants: BTreeMap::new(),
            ways: BTreeMap::new(),
            restrictions: Vec::new(),
            ignored: Ignored::new(),
            has_osm_ids: true,
        }
    }

    pub fn ignore(&mut self, what: &'static str) {
        *self.ignored.entry(what).or_default() += 1;
    }

    pub fn add_node(&mut self, id: i64, lon: f64, lat: f64, tags: Tags) {
        // OSM stores seven decimals; rounding to them makes both formats agree to the bit.
        let [lon, lat] = [lon, lat].map(|degrees| rounded(degrees, 7));
        let Some(place) = LonLat::checked(lon, lat) else { return self.ignore("nodes that are not on the globe") };
        if self.bounds.is_none_or(|bounds| bounds.contains(place)) {
            self.places.insert(id, place);
            if tags.is_barrier() {
                self.barriers.insert(id);
            }
            self.controls.extend(tags.control().map(|control| (id, control)));
            if tags.is_hydrant() {
                self.hydrants.insert(id, place);
            }
        }
    }

    pub fn add_way(&mut self, id: i64, nodes: impl Iterator<Item = i64>, tags: Tags) {
        match tags.road() {
            Ok(Some(road)) => drop(self.ways.insert(id, Way { road, nodes: nodes.collect() })),
            Ok(None) => {}
            Err(what) => self.ignore(what),
        }
    }

    pub fn add_relation(&mut self, members: &[(&str, Element)], tags: Tags) {
        match Restriction::read(members, tags) {
            Ok(restriction) => self.restrictions.extend(restriction),
            Err(what) => self.ignore(what),
        }
    }
}
