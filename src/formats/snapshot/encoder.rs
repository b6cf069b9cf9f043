//! Encodes a fleet's snapshots one after another, the large ones as changes to an earlier one.

use bytes::Bytes;

use super::patch::Base;
use super::{MARK, PATCHED, Snapshot, SnapshotError, compress, damaged, whole};

/// A state of fewer bytes, before compression, takes no time worth saving.
const LARGE: usize = 1 << 20;
/// A patch may grow to this share of the state before a new base is the cheaper.
const LARGEST_PATCH: f64 = 0.2;

/// The snapshot is `base` followed by `rest`.
pub(crate) struct Encoded {
    /// It is the same, and has the same number, for many snapshots in a row. A small snapshot has none.
    pub base: Option<(u64, Bytes)>,
    pub rest: Bytes,
}

#[derive(Default)]
pub(crate) struct Encoder {
    base: Option<(Base, Bytes)>,
    bases: u64,
    /// Whether the last patch has come half of the way to needing a new base.
    is_base_stale: bool,
    /// The last state before compression. Its room is used again, because growing it anew takes long for a large state.
    packed: Vec<u8>,
}

impl Encoder {
    /// A new base takes several times as long as a patch. So it is best made when nobody waits for the snapshot, and
    /// before it is needed.
    pub fn wants_new_base(&self) -> bool {
        self.is_base_stale
    }

    /// The next snapshot gets a new base.
    pub fn drop_base(&mut self) {
        self.base = None;
    }

    /// With a base, the rest has at most `room` bytes.
    pub fn encode(&mut self, snapshot: &Snapshot, room: usize) -> Result<Encoded, SnapshotError> {
        snapshot.pack_into(&mut self.packed)?;
        let packed = &self.packed;
        self.is_base_stale = false;
        if packed.len() < LARGE {
            self.base = None;
            return Ok(Encoded { base: None, rest: whole(packed)?.into() });
        }
        if let Some((base, stored)) = &self.base
            && let Some(patch) = base.patch_to(packed, (LARGEST_PATCH * packed.len() as f64) as usize)
            && let rest = compress(&patch).map_err(damaged)?
            && rest.len() <= room
        {
            self.is_base_stale =
                2 * rest.len() > room || 2.0 * patch.len() as f64 > LARGEST_PATCH * packed.len() as f64;
            return Ok(Encoded { base: Some((self.bases, stored.clone())), rest: rest.into() });
        }
        let body = compress(packed).map_err(damaged)?;
        let stored = Bytes::from([MARK, &[PATCHED], &(body.len() as u32).to_le_bytes(), &body].concat());
        (self.base, self.bases) = (Some((Base::new(packed.clone()), stored.clone())), self.bases + 1);
        Ok(Encoded { base: Some((self.bases, stored)), rest: compress(&[]).map_err(damaged)?.into() })
    }
}
