//! The text format, `.osm`, as the website, Overpass and JOSM write it.

use super::{HISTORY, check_remark};
use crate::formats::Flaw;
use crate::formats::xml::{Piece, Tag, walk};
use crate::import::map::Extract;
use crate::import::map::rules::{Element, Tags};

/// The node, way or relation that is being read.
#[derive(Default)]
struct OpenElement {
    kind: String,
    id: i64,
    version: Option<String>,
    lon: f64,
    lat: f64,
    is_deleted: bool,
    tags: Vec<(String, String)>,
    nodes: Vec<i64>,
    members: Vec<(String, Element)>,
}

pub(crate) fn read(text: &str, extract: &mut Extract) -> Result<(), Flaw> {
    let mut open = OpenElement::default();
    let mut is_in_remark = false;
    walk(text, "osm", |piece| {
        match piece {
            Piece::Start(tag) => {
                is_in_remark = tag.name() == "remark";
                open.start(&tag, extract)?;
            }
            Piece::Text(text) if is_in_remark => check_remark(text)?,
            Piece::End(name @ ("node" | "way" | "relation")) if !open.is_deleted => open.finish(name, extract),
            Piece::End(_) | Piece::Text(_) => {}
        }
        Ok(())
    })
}

impl OpenElement {
    fn start(&mut self, tag: &Tag, extract: &mut Extract) -> Result<(), String> {
        match tag.name() {
            name @ ("node" | "way" | "relation") => {
                let is = |key, value| tag.attribute(key).is_some_and(|actual| actual == value);
                let id = tag.number("id")?;
                let version = tag.attribute("version").map(String::from);
                // A history file lists the versions of an element one after another.
                let is_same_element = self.kind == name && self.id == id;
                let is_other_version = self.version.is_some() && version.is_some() && self.version != version;
                if is_same_element && is_other_version {
                    return Err(HISTORY.into());
                }
                let is_deleted = is("action", "delete") || is("visible", "false");
                *self = Self { kind: name.into(), id, version, is_deleted, ..Self::default() };
                if name == "node" && !self.is_deleted {
                    self.lon = tag.number("lon")?;
                    self.lat = tag.number("lat")?;
                    crate::formats::bounds::place(self.lon, self.lat)?;
                }
            }
            "error" => return Err("the server ended the download with an error; download it again".into()),
            "tag" => self.tags.push((tag.required("k")?.into(), tag.required("v")?.into())),
            "nd" if tag.attribute("ref").is_some() => {
                let id = tag.number("ref")?;
                self.nodes.push(id);
                // Overpass's `out geom` gives the coordinates here, and no nodes of their own.
                if tag.attribute("lat").is_some() {
                    extract.add_node(id, tag.number("lon")?, tag.number("lat")?, Tags(&[]));
                }
            }
            "member" => {
                let element = Element::new(&tag.required("type")?, tag.number("ref")?);
                self.members.push((tag.attribute("role").unwrap_or_default().into(), element));
            }
            _ => {}
        }
        Ok(())
    }

    fn finish(&self, name: &str, extract: &mut Extract) {
        let tags: Vec<_> = self.tags.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect();
        let members: Vec<_> = self.members.iter().map(|(role, element)| (role.as_str(), *element)).collect();
        match name {
            "node" => extract.add_node(self.id, self.lon, self.lat, Tags(&tags)),
            "way" => extract.add_way(self.id, self.nodes.clone(), Tags(&tags)),
            _ => extract.add_relation(self.id, &members, Tags(&tags)),
        }
    }
}
