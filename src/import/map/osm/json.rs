//! The JSON that Overpass writes for `[out:json]`.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::IgnoredAny;

use super::check_remark;
use crate::formats::Flaw;
use crate::import::map::Extract;
use crate::import::map::findings::Kind;
use crate::import::map::rules::{Element, Tags};

#[derive(Deserialize)]
struct Answer {
    #[serde(default)]
    remark: String,
    elements: Vec<Record>,
}

#[derive(Deserialize)]
struct Record {
    #[serde(rename = "type")]
    kind: String,
    id: i64,
    lon: Option<f64>,
    lat: Option<f64>,
    #[serde(default)]
    nodes: Vec<i64>,
    /// `out geom` gives the coordinates here, and no nodes of their own.
    #[serde(default)]
    geometry: Vec<Option<Place>>,
    #[serde(default)]
    members: Vec<Member>,
    #[serde(default)]
    tags: BTreeMap<String, String>,
}

#[derive(Deserialize)]
struct Place {
    lon: f64,
    lat: f64,
}

#[derive(Deserialize)]
struct Member {
    #[serde(rename = "type")]
    kind: String,
    #[serde(rename = "ref")]
    id: i64,
    #[serde(default)]
    role: String,
}

pub(crate) fn is_overpass(text: &str) -> bool {
    #[derive(Deserialize)]
    struct Keys {
        elements: Option<IgnoredAny>,
    }
    // A file that is cut short is no valid JSON, so it is recognised by `"elements"` near its start.
    let names_elements = || text.split_once("\"elements\"").is_some_and(|(head, _)| head.len() < 1000);
    serde_json::from_str(text).map_or_else(|_| names_elements(), |keys: Keys| keys.elements.is_some())
}

pub(crate) fn read(text: &str, extract: &mut Extract) -> Result<(), Flaw> {
    let damaged =
        |error| Flaw::new(format_args!("this Overpass JSON is damaged or cut short ({error}); download it again"));
    let answer: Answer = serde_json::from_str(text).map_err(damaged)?;
    check_remark(&answer.remark).map_err(Flaw::new)?;
    for record in answer.elements {
        let tags: Vec<_> = record.tags.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect();
        match (record.kind.as_str(), record.lon.zip(record.lat)) {
            ("node", Some((lon, lat))) => extract.add_node(record.id, lon, lat, Tags(&tags)),
            ("way", _) => {
                for (&id, place) in record.nodes.iter().zip(&record.geometry) {
                    place.iter().for_each(|place| extract.add_node(id, place.lon, place.lat, Tags(&[])));
                }
                extract.add_way(record.id, record.nodes, Tags(&tags));
            }
            ("relation", _) => {
                let members =
                    record.members.iter().map(|member| (member.role.as_str(), Element::new(&member.kind, member.id)));
                extract.add_relation(record.id, &members.collect::<Vec<_>>(), Tags(&tags));
            }
            (kind, _) => extract
                .findings
                .add(Kind::Ignored("elements that are no way, relation or placed node").because("type", kind)),
        }
    }
    Ok(())
}
