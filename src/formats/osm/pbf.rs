//! The binary format, `.osm.pbf`.

use osmpbf::{ElementReader, RelMemberType};

use super::extract::{Element, Extract};
use super::tags::Tags;
use crate::formats::Flaw;

pub(super) fn is_pbf(bytes: &[u8]) -> bool {
    bytes.get(6..15) == Some(b"OSMHeader")
}

pub(super) fn read(bytes: &[u8], extract: &mut Extract) -> Result<(), Flaw> {
    let read = ElementReader::new(bytes).for_each(|element| match element {
        osmpbf::Element::Node(node) => {
            extract.add_node(node.id(), node.lon(), node.lat(), Tags(&node.tags().collect::<Vec<_>>()));
        }
        osmpbf::Element::DenseNode(node) => {
            extract.add_node(node.id(), node.lon(), node.lat(), Tags(&node.tags().collect::<Vec<_>>()));
        }
        osmpbf::Element::Way(way) => extract.add_way(way.id(), way.refs(), Tags(&way.tags().collect::<Vec<_>>())),
        osmpbf::Element::Relation(relation) => {
            let members = relation.members().map(|member| {
                let element = match member.member_type {
                    RelMemberType::Node => Element::Node(member.member_id),
                    RelMemberType::Way => Element::Way(member.member_id),
                    RelMemberType::Relation => Element::Relation,
                };
                (member.role().unwrap_or_default(), element)
            });
            extract.add_relation(&members.collect::<Vec<_>>(), Tags(&relation.tags().collect::<Vec<_>>()));
        }
    });
    read.map_err(|error| Flaw::new(format_args!("the PBF file is damaged or cut short ({error}); download it again")))
}
