//! A fleet's state as it is stored: a mark, a version, and gzipped MessagePack with field names.
//!
//! The types inside are the dispatcher's own. Add a field only with a default; for any other
//! change, raise [`VERSION`] and convert the old form here. The fixtures in `tests/fixtures` hold
//! every version that was ever written.

use std::borrow::Cow;
use std::io::{Read, Write};

use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use flate2::{Compression, Crc};
use serde::{Deserialize, Serialize};

use crate::fleet::{Outcome, State};
use crate::planner::Problem;

const MARK: &[u8] = b"dynamix-snapshot";
const VERSION: u8 = 1;
/// No fleet comes near this; it keeps a damaged snapshot from taking all memory.
const LARGEST: u64 = 1 << 30;

#[derive(Debug, thiserror::Error)]
pub(crate) enum SnapshotError {
    #[error("the stored state has version {0}, and this worker reads up to {VERSION}; upgrade Dynamix")]
    TooNew(u8),
    #[error("the stored state is damaged ({0}); purge the fleet's STATE stream to start afresh")]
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
    /// The [`fingerprint`] of the problem that `state` refers to.
    pub network: u32,
    pub positions: Cursor,
    pub alerts: Cursor,
    /// Outcomes that may not have been published yet.
    pub outcomes: Cow<'a, [Outcome]>,
    pub state: Cow<'a, State>,
}

impl<'a> Snapshot<'a> {
    /// The state alone, for no particular network and with no input read.
    pub fn of(state: &'a State) -> Self {
        let (positions, alerts) = Default::default();
        Self { network: 0, positions, alerts, outcomes: Cow::Borrowed(&[]), state: Cow::Borrowed(state) }
    }

    pub fn encode(&self) -> Result<Vec<u8>, SnapshotError> {
        let packed = rmp_serde::to_vec_named(self).map_err(damaged)?;
        Ok([MARK, &[VERSION], &compress(&packed).map_err(damaged)?].concat())
    }

    pub fn decode(bytes: &[u8]) -> Result<Snapshot<'static>, SnapshotError> {
        match bytes.strip_prefix(MARK) {
            Some([VERSION, body @ ..]) => rmp_serde::from_slice(&decompress(body).map_err(damaged)?).map_err(damaged),
            Some(&[version, ..]) if version > VERSION => Err(SnapshotError::TooNew(version)),
            _ => Err(damaged("it is not a snapshot")),
        }
    }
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
    GzDecoder::new(bytes).take(LARGEST).read_to_end(&mut plain)?;
    Ok(plain)
}

/// Covers what the state refers to by position. Demands, trucks, rules and names may change.
pub(crate) fn fingerprint(problem: &Problem) -> u32 {
    let (network, mut crc) = (&problem.network, Crc::new());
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
