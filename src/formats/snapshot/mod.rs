//! A fleet's state as it is stored: a mark, a version, and gzipped MessagePack with field names.
//! Version 3 is for a large state: the length of an earlier state, that state, and a gzipped [`patch`] to it.
//!
//! The types inside are the dispatcher's own. Add a field only with a default; for any other
//! change, raise [`VERSION`] and convert the old form here. The fixtures in `tests/fixtures` hold
//! every version that was ever written.

mod encoder;
mod patch;
mod v1;

use std::borrow::Cow;
use std::io::{BufWriter, Read, Write};

use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use flate2::{Compression, Crc, CrcWriter};
use serde::{Deserialize, Serialize};

pub(crate) use self::encoder::{Encoded, Encoder};
use super::problem_file;
use crate::fleet::{District, Outcome, State, Time};
use crate::planner::Problem;

const MARK: &[u8] = b"dynamix-snapshot";
/// The version byte of a snapshot that holds one whole state.
const WHOLE: u8 = 2;
/// The version byte of a snapshot that holds a base and a patch to it.
const PATCHED: u8 = 3;
const VERSION: u8 = PATCHED;
/// This limit keeps a damaged snapshot from taking all memory. No real fleet comes near it.
const MOST_UNPACKED_BYTES: u64 = 1 << 30;

#[derive(Debug, thiserror::Error)]
pub(crate) enum SnapshotError {
    #[error("the stored state has version {0}, and this worker reads up to {VERSION}; upgrade Dynamix")]
    TooNew(u8),
    #[error("the stored state is damaged ({0})")]
    Damaged(String),
}

/// How far a stream of inputs has been read.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Cursor {
    /// Tells the stream from one of the same name that was made after a store was lost.
    pub stream: String,
    pub sequence: u64,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Snapshot<'a> {
    /// The fingerprints of the problem that `state` refers to.
    pub files: Fingerprints,
    /// The dispatcher's time, which the first format did not keep.
    pub time: Option<Time>,
    pub positions: Cursor,
    pub alerts: Cursor,
    /// Outcomes that may not have been published yet.
    pub outcomes: Cow<'a, [Outcome]>,
    pub state: Cow<'a, State>,
}

impl<'a> Snapshot<'a> {
    /// Makes a snapshot of the state alone, for no particular network and with no input read.
    #[cfg(test)]
    pub fn of(state: &'a State) -> Self {
        Self {
            files: Fingerprints::default(),
            time: None,
            positions: Cursor::default(),
            alerts: Cursor::default(),
            outcomes: Cow::Borrowed(&[]),
            state: Cow::Borrowed(state),
        }
    }

    #[cfg(test)]
    pub fn encode(&self) -> Result<Vec<u8>, SnapshotError> {
        let mut packed = Vec::new();
        self.pack_into(&mut packed)?;
        encode_whole(&packed)
    }

    /// Writes the snapshot as uncompressed MessagePack, in place of what `packed` holds.
    fn pack_into(&self, packed: &mut Vec<u8>) -> Result<(), SnapshotError> {
        packed.clear();
        rmp_serde::encode::write_named(packed, self).map_err(damaged)
    }

    pub fn decode(bytes: &[u8]) -> Result<Snapshot<'static>, SnapshotError> {
        match bytes.strip_prefix(MARK) {
            Some([PATCHED, body @ ..]) => rmp_serde::from_slice(&unpack_patched(body)?).map_err(damaged),
            Some([WHOLE, body @ ..]) => rmp_serde::from_slice(&decompress(body).map_err(damaged)?).map_err(damaged),
            Some([1, body @ ..]) => {
                let packed = decompress(body).map_err(damaged)?;
                let upgraded = v1::upgrade(&packed).map_err(damaged)?;
                serde_json::from_value(upgraded).map_err(damaged)
            }
            Some(&[version, ..]) if version > VERSION => Err(SnapshotError::TooNew(version)),
            _ => Err(damaged("it is not a snapshot")),
        }
    }
}

fn encode_whole(packed: &[u8]) -> Result<Vec<u8>, SnapshotError> {
    Ok([MARK, &[WHOLE], &compress(packed).map_err(damaged)?].concat())
}

fn unpack_patched(body: &[u8]) -> Result<Vec<u8>, SnapshotError> {
    let parts =
        body.split_first_chunk().and_then(|(length, rest)| rest.split_at_checked(u32::from_le_bytes(*length) as usize));
    let (base, patch) = parts.ok_or_else(|| damaged("it is cut short"))?;
    let base = decompress(base).map_err(damaged)?;
    let patch = decompress(patch).map_err(damaged)?;
    patch::apply(base, &patch, MOST_UNPACKED_BYTES as usize)
        .ok_or_else(|| damaged("its changes do not fit the state before them"))
}

fn damaged(cause: impl ToString) -> SnapshotError {
    SnapshotError::Damaged(cause.to_string())
}

pub(crate) fn compress(bytes: &[u8]) -> std::io::Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes)?;
    encoder.finish()
}

pub(crate) fn decompress(bytes: &[u8]) -> std::io::Result<Vec<u8>> {
    let mut plain = Vec::new();
    GzDecoder::new(bytes).take(MOST_UNPACKED_BYTES).read_to_end(&mut plain)?;
    Ok(plain)
}

/// Writes a problem as a compressed problem file.
pub(crate) fn pack_problem(problem: &Problem) -> std::io::Result<Vec<u8>> {
    let mut file = Vec::new();
    problem_file::write(problem, &mut file).and_then(|()| compress(&file))
}

/// Reads what [`pack_problem`] wrote. Returns `None` if it is damaged, or if its network has another fingerprint than
/// `network`.
pub(crate) fn unpack_district(packed: &[u8], network: u32) -> Option<District> {
    let bytes = decompress(packed).ok()?;
    let text = str::from_utf8(&bytes).ok()?;
    let problem = problem_file::parse(text).ok()?;
    if network_fingerprint(&problem) != network {
        return None;
    }
    District::new(problem).ok()
}

/// Checksums that tell how far two problem files are the same. The first format kept only `network`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Fingerprints {
    /// The checksum of the links and depots, which the state refers to by position.
    pub network: u32,
    /// The checksum of the same, and also of the streets' names and coordinates.
    pub map: Option<u32>,
    /// The checksum of the whole problem file.
    pub problem: Option<u32>,
}

impl Fingerprints {
    pub fn of(problem: &Problem) -> Self {
        let network = network_fingerprint(problem);
        let mut map = Crc::new();
        map.update(&network.to_le_bytes());
        let links = problem.network.links();
        links.iter().for_each(|link| map.update(link.name.as_deref().unwrap_or_default().as_bytes()));
        let places = problem.network.nodes().iter().filter_map(|node| node.place.as_ref());
        for place in places.chain(links.iter().flat_map(|link| &link.shape)) {
            map.update([place.lon, place.lat].map(f64::to_le_bytes).as_flattened());
        }
        let mut whole = CrcWriter::new(std::io::sink());
        let is_written = problem_file::write(problem, BufWriter::new(&mut whole)).is_ok();
        Self { network, map: Some(map.sum()), problem: is_written.then(|| whole.crc().sum()) }
    }
}

fn network_fingerprint(problem: &Problem) -> u32 {
    let network = &problem.network;
    let mut crc = Crc::new();
    let mut add = |words: &[&[u8]]| words.iter().for_each(|word| crc.update(&[word, &b"\0"[..]].concat()));
    let node = |id| network.node(id).id.as_bytes();
    for link in network.links() {
        add(&[link.id.as_bytes(), node(link.from), node(link.to), &link.length.0.to_le_bytes(), &[link.oneway.into()]]);
    }
    for depot in &problem.depots {
        add(&[depot.id.as_bytes(), node(depot.node)]);
    }
    crc.sum()
}
