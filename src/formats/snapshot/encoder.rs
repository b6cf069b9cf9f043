//! Encodes a fleet's snapshots one after another, the large ones as changes to an earlier one.

use bytes::Bytes;

use super::patch::Base;
use super::{MARK, PATCHED, Snapshot, SnapshotError, compress, damaged, encode_whole};

/// A state with fewer bytes than this, before compression, is always encoded whole: a patch would save too little time.
const SMALLEST_PATCHED_STATE: usize = 1 << 20;
/// Once a patch is larger than this share of the state, it is cheaper to make a new base.
const LARGEST_PATCH_SHARE: f64 = 0.2;

/// The snapshot is `base` followed by `rest`.
pub(crate) struct Encoded {
    /// The base's number and its bytes. Many snapshots in a row share one base. A small snapshot has none.
    pub base: Option<(u64, Bytes)>,
    pub rest: Bytes,
}

#[derive(Default)]
pub(crate) struct Encoder {
    /// The state that patches are made against, and its bytes as they are stored.
    base: Option<(Base, Bytes)>,
    /// How many bases have been made, which is also the number of the current one.
    base_count: u64,
    /// Whether the last patch has come half of the way to needing a new base.
    is_base_stale: bool,
    /// The last state before compression. The buffer is reused, because growing a new one takes long for a large state.
    packed: Vec<u8>,
}

impl Encoder {
    /// Whether a new base will soon be needed. A base takes several times as long as a patch, so it is best made early,
    /// at a time when nobody waits for the snapshot.
    pub fn wants_new_base(&self) -> bool {
        self.is_base_stale
    }

    /// The next snapshot gets a new base.
    pub fn drop_base(&mut self) {
        self.base = None;
    }

    /// Encodes the next snapshot. A patch that would take more than `room` bytes is given up for a new base.
    pub fn encode(&mut self, snapshot: &Snapshot, room: usize) -> Result<Encoded, SnapshotError> {
        snapshot.pack_into(&mut self.packed)?;
        let packed = &self.packed;
        self.is_base_stale = false;
        if packed.len() < SMALLEST_PATCHED_STATE {
            self.base = None;
            return Ok(Encoded { base: None, rest: encode_whole(packed)?.into() });
        }
        if let Some((base, stored)) = &self.base
            && let Some(patch) = base.patch_to(packed, (LARGEST_PATCH_SHARE * packed.len() as f64) as usize)
            && let rest = compress(&patch).map_err(damaged)?
            && rest.len() <= room
        {
            self.is_base_stale =
                2 * rest.len() > room || 2.0 * patch.len() as f64 > LARGEST_PATCH_SHARE * packed.len() as f64;
            return Ok(Encoded { base: Some((self.base_count, stored.clone())), rest: rest.into() });
        }
        let body = compress(packed).map_err(damaged)?;
        let stored = Bytes::from([MARK, &[PATCHED], &(body.len() as u32).to_le_bytes(), &body].concat());
        self.base = Some((Base::new(packed.clone()), stored.clone()));
        self.base_count += 1;
        Ok(Encoded { base: Some((self.base_count, stored)), rest: compress(&[]).map_err(damaged)?.into() })
    }
}
