//! The binary format, `.osm.pbf`.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::Read;

use flate2::read::ZlibDecoder;
use itertools::{Itertools, izip};
use prost::Message;

use super::HISTORY;
use super::pbf_messages::{Blob, BlobHeader, Block, HeaderBlock};
use crate::formats::Flaw;
use crate::import::map::Extract;
use crate::import::map::rules::{Element, Tags};

/// The format's own limit on the size of an unpacked block.
const LARGEST_BLOCK: u64 = 32 << 20;

pub(crate) fn is_pbf(bytes: &[u8]) -> bool {
    bytes.get(6..15) == Some(b"OSMHeader")
}

pub(crate) fn read(mut bytes: &[u8], extract: &mut Extract) -> Result<(), Flaw> {
    while !bytes.is_empty() {
        let mut take = |count: u32| bytes.split_off(..count as usize).ok_or_else(|| damaged("it ends within a block"));
        let length = take(4)?.iter().fold(0, |length, &byte| length << 8 | u32::from(byte));
        let header = BlobHeader::decode(take(length)?).map_err(damaged)?;
        let blob = take(header.size)?;
        match header.kind.as_str() {
            "OSMHeader" => {
                let features = unpack::<HeaderBlock>(blob)?.required_features;
                if features.iter().any(|name| name == "HistoricalInformation") {
                    return Err(Flaw::new(HISTORY));
                }
            }
            "OSMData" => add_block(&unpack(blob)?, extract),
            // The format asks readers to pass over other kinds.
            _ => {}
        }
    }
    Ok(())
}

fn damaged(cause: impl Display) -> Flaw {
    Flaw::new(format_args!("the PBF file is damaged or cut short ({cause}); download it again"))
}

fn unpack<M: Message + Default>(blob: &[u8]) -> Result<M, Flaw> {
    let plain = match Blob::decode(blob).map_err(damaged)? {
        Blob { raw: Some(plain), .. } => plain,
        Blob { zlib: Some(packed), .. } => {
            let mut plain = Vec::new();
            match ZlibDecoder::new(&packed[..]).take(LARGEST_BLOCK).read_to_end(&mut plain).map_err(damaged)? as u64 {
                LARGEST_BLOCK => return Err(damaged("a block is too large")),
                _ => plain,
            }
        }
        _ => return Err(Flaw::new("the PBF file is not packed with zlib; write it anew with `osmium cat`")),
    };
    M::decode(&plain[..]).map_err(damaged)
}

/// Decodes a list in which each number is the difference from the one before.
fn delta_decoded(differences: &[i64]) -> impl Iterator<Item = i64> {
    differences.iter().scan(0, |sum: &mut i64, &difference| {
        *sum = sum.wrapping_add(difference);
        Some(*sum)
    })
}

fn add_block(block: &Block, extract: &mut Extract) {
    let strings: Vec<Cow<str>> = block.strings.all.iter().map(|bytes| String::from_utf8_lossy(bytes)).collect();
    let text = |&index: &u32| strings.get(index as usize).map_or("", |text| &**text);
    let tags = |keys: &[u32], values: &[u32]| keys.iter().map(text).zip(values.iter().map(text)).collect_vec();
    let degrees = |offset: i64, units: i64| 1e-9 * (offset as f64 + f64::from(block.granularity()) * units as f64);
    let add_node = |extract: &mut Extract, (id, lon, lat), tags: &[(&str, &str)]| {
        extract.add_node(id, degrees(block.lon_offset, lon), degrees(block.lat_offset, lat), Tags(tags));
    };
    for group in &block.groups {
        for node in &group.nodes {
            add_node(extract, (node.id, node.lon, node.lat), &tags(&node.keys, &node.values));
        }
        let dense = &group.dense;
        let mut words = dense.tags.iter();
        for node in izip!(delta_decoded(&dense.ids), delta_decoded(&dense.lons), delta_decoded(&dense.lats)) {
            let pair = || Some((text(words.next().filter(|&&key| key != 0)?), text(words.next()?)));
            add_node(extract, node, &std::iter::from_fn(pair).collect_vec());
        }
        for way in &group.ways {
            // After `osmium add-locations-to-ways`, only the nodes that have tags are in the file.
            izip!(delta_decoded(&way.nodes), delta_decoded(&way.lons), delta_decoded(&way.lats))
                .for_each(|node| add_node(extract, node, &[]));
            extract.add_way(way.id, delta_decoded(&way.nodes).collect(), Tags(&tags(&way.keys, &way.values)));
        }
        for relation in &group.relations {
            let member = |(role, id, kind): (&u32, i64, &i32)| match kind {
                0 => (text(role), Element::Node(id)),
                1 => (text(role), Element::Way(id)),
                _ => (text(role), Element::Relation),
            };
            let members =
                izip!(&relation.roles, delta_decoded(&relation.members), &relation.kinds).map(member).collect_vec();
            extract.add_relation(relation.id, &members, Tags(&tags(&relation.keys, &relation.values)));
        }
    }
}
