//! The streets of a map, by every name that they go by.

use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::bounds::Bounds;
use super::words::{Words, letters};
use crate::network::{LinkId, LonLat, NodeId, Point, StreetMap};
use crate::suggest::near_matches;

/// No street has a longer name, and comparing long ones is slow.
const LONGEST_NAME: usize = 300;

/// A named way of the map that is not in the network.
#[derive(Clone, Debug)]
pub(crate) struct OtherWay {
    pub name: String,
    /// Why the way is not in the network, such as "is closed to trucks".
    pub why: &'static str,
    /// The places where the way meets a road of the network.
    pub crossings: Vec<LonLat>,
}

/// All the links and other ways that share one name.
#[derive(Debug, Default)]
pub(super) struct Street {
    pub name: String,
    /// The links and the nodes are both sorted, so that they can be searched.
    pub links: Vec<LinkId>,
    pub nodes: Vec<NodeId>,
    pub bounds: Bounds,
    /// The places where its ways that are not in the network meet a road that is.
    pub crossings: Vec<Point>,
    pub why_absent: Option<&'static str>,
    /// Whether the name is only ever among a link's other names, and never its main one.
    is_second_name: bool,
    readings: Vec<Words>,
}

type Index = FxHashMap<String, Vec<usize>>;

#[derive(Debug, Default)]
pub(super) struct Names {
    streets: Vec<Street>,
    /// This and the next three indexes give positions in `streets`. They go from the strictest match to the loosest.
    exact: FxHashMap<String, usize>,
    in_order: Index,
    in_any_order: Index,
    by_surname: Index,
}

impl Names {
    pub fn new(map: &StreetMap, others: &[OtherWay]) -> Self {
        let network = &map.network;
        let mut spellings = BTreeMap::<&str, Street>::new();
        let new = |name: &str| Street { name: name.to_owned(), is_second_name: true, ..Street::default() };
        for (id, link) in LinkId::all(network.links().len()).zip(network.links()) {
            for name in link.name.iter().chain(&link.other_names) {
                let street = spellings.entry(name).or_insert_with(|| new(name));
                street.is_second_name &= link.name.as_ref() != Some(name);
                street.links.push(id);
                street.nodes.extend([link.from, link.to]);
            }
        }
        for way in others {
            let street = spellings.entry(&way.name).or_insert_with(|| new(&way.name));
            street.why_absent.get_or_insert(way.why);
            street.crossings.extend(way.crossings.iter().map(|&place| map.projection.project(place)));
        }
        let mut names = Self::default();
        // A street that is in the network gives its spelling to those that join it.
        let spellings = spellings.into_values().filter(|street| street.name.len() <= LONGEST_NAME);
        spellings.sorted_by_key(|street| street.is_second_name).for_each(|street| names.add(street));
        for street in &mut names.streets {
            street.bounds = Bounds::of(street.nodes.iter().map(|&node| map.point_of(node)));
        }
        names
    }

    /// Two spellings of a name are one street if they touch, as do "5th Avenue" and "Fifth Ave".
    fn add(&mut self, mut street: Street) {
        let letters = letters(&street.name);
        let readings = Words::readings(&street.name);
        let touches = |&other: &usize| {
            street.links.is_empty()
                || street.nodes.iter().any(|node| self.streets[other].nodes.binary_search(node).is_ok())
        };
        let alike = || self.in_order.get(&readings[0].in_order())?.iter().copied().find(touches);
        let index = self.exact.get(&letters).copied().or_else(alike).unwrap_or(self.streets.len());
        self.exact.insert(letters, index);
        if let Some(known) = self.streets.get_mut(index) {
            known.links.append(&mut street.links);
            known.nodes.append(&mut street.nodes);
            known.crossings.append(&mut street.crossings);
        } else {
            for words in &readings {
                self.in_order.entry(words.in_order()).or_default().push(index);
                self.in_any_order.entry(words.in_any_order()).or_default().push(index);
                self.by_surname.entry(words.surname().unwrap_or_default().to_owned()).or_default().push(index);
            }
            self.streets.push(Street { readings, ..street });
        }
        let Street { links, nodes, .. } = &mut self.streets[index];
        *links = links.drain(..).sorted().dedup().collect();
        *nodes = nodes.drain(..).sorted().dedup().collect();
    }

    /// The streets that `name` may mean, by the strictest rule that gives any, and whether that is its very spelling.
    pub fn candidates(&self, name: &str) -> (Vec<&Street>, bool) {
        if name.len() > LONGEST_NAME {
            return (Vec::new(), false);
        }
        if let Some(&index) = self.exact.get(&letters(name)) {
            return (vec![&self.streets[index]], true);
        }
        let readings = Words::readings(name);
        let look_up = |index: &Index, key: fn(&Words) -> String| {
            let keys = readings.iter().map(key).filter(|key| !key.is_empty());
            Some(keys.filter_map(|key| index.get(&key)).flatten().copied().collect_vec())
                .filter(|found| !found.is_empty())
        };
        let shortened = || {
            let full_forms = |words: &Words| {
                let alike = words.own_words().filter_map(|word| self.by_surname.get(word)).flatten().copied();
                alike.filter(|&at| self.streets[at].readings.iter().any(|full| words.is_short_for(full))).collect_vec()
            };
            readings.iter().flat_map(full_forms).collect()
        };
        let found =
            look_up(&self.in_order, Words::in_order).or_else(|| look_up(&self.in_any_order, Words::in_any_order));
        let mut found =
            found.unwrap_or_else(shortened).into_iter().sorted().dedup().map(|at| &self.streets[at]).collect_vec();
        // A second name of a street that is among them is no rival to it.
        let all = found.clone();
        let mut position = 0..;
        found.retain(|street| {
            let earlier = &all[..position.next().unwrap_or_default()];
            let is_within = |other: &&Street| street.links.iter().all(|link| other.links.binary_search(link).is_ok());
            street.links.is_empty() || !earlier.iter().any(is_within)
        });
        (found, false)
    }

    /// Returns the names that are similar to `name`. This is slow, because it reads every name.
    pub fn alike(&self, name: &str) -> Vec<&str> {
        let usable = self.streets.iter().filter(|street| !street.links.is_empty() && name.len() <= LONGEST_NAME);
        near_matches(name, usable.map(|street| street.name.as_str()))
    }

    pub fn is_empty(&self) -> bool {
        self.streets.is_empty()
    }
}
