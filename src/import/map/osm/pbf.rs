//! The binary format, `.osm.pbf`.

use osmpbf::{BlobDecode, BlobReader, RelMemberType};

use super::HISTORY;
use crate::formats::Flaw;
use crate::import::map::Extract;
use crate::import::map::rules::{Element, Tags};

pub(crate) fn is_pbf(bytes: &[u8]) -> bool {
    bytes.get(6..15) == Some(b"OSMHeader")
}

pub(crate) fn read(bytes: &[u8], extract: &mut Extract) -> Result<(), Flaw> {
    let damaged = |error| Flaw::new(format_args!("the PBF file is damaged or cut short ({error}); download it again"));
    for blob in BlobReader::new(bytes) {
        match blob.map_err(damaged)?.decode().map_err(damaged)? {
            BlobDecode::OsmHeader(header)
                if header.required_features().iter().any(|name| name == "HistoricalInformation") =>
            {
                return Err(Flaw::new(HISTORY));
            }
            BlobDecode::OsmData(block) => block.for_each_element(|element| add(element, extract)),
            BlobDecode::OsmHeader(_) | BlobDecode::Unknown(_) => {}
        }
    }
    Ok(())
}

fn add(element: osmpbf::Element, extract: &mut Extract) {
    match element {
        osmpbf::Element::Node(node) => {
            extract.add_node(node.id(), node.lon(), node.lat(), Tags(&node.tags().collect::<Vec<_>>()));
        }
        osmpbf::Element::DenseNode(node) => {
            extract.add_node(node.id(), node.lon(), node.lat(), Tags(&node.tags().collect::<Vec<_>>()));
        }
        osmpbf::Element::Way(way) => {
            // After `osmium add-locations-to-ways`, only the nodes that have tags are in the file.
            for (id, place) in way.refs().zip(way.node_locations()) {
                extract.add_node(id, place.lon(), place.lat(), Tags(&[]));
            }
            extract.add_way(way.id(), way.refs().collect(), Tags(&way.tags().collect::<Vec<_>>()));
        }
        osmpbf::Element::Relation(relation) => {
            let members = relation.members().map(|member| {
                let element = match member.member_type {
                    RelMemberType::Node => Element::Node(member.member_id),
                    RelMemberType::Way => Element::Way(member.member_id),
                    RelMemberType::Relation => Element::Relation,
                };
                (member.role().unwrap_or_default(), element)
            });
            extract.add_relation(
                relation.id(),
                &members.collect::<Vec<_>>(),
                Tags(&relation.tags().collect::<Vec<_>>()),
            );
        }
    }
}
