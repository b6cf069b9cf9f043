//! Which roads a truck may use: those that are open to its kind, and that no ban keeps it from.

use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use super::LinkId;
use crate::units::index_type;

index_type!(
    /// A position in a problem's list of bans.
    BanId
);

/// A kind of truck, as one bit of a mask. It means something on one network only.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Kind(pub(super) u32);

impl Kind {
    /// A network's links may be closed to this many different kinds.
    pub const MOST: usize = u32::BITS as usize;
    /// No road is closed to it.
    pub const UNRESTRICTED: Self = Self(0);
}

/// Trucks with the same access share their shortest paths.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Access {
    pub kind: Kind,
    /// The bans that are in force at some time while the truck is out, in order. It drives through none of their links.
    pub bans: Vec<BanId>,
    /// The links that those bans hold on although the map does not say so, in order.
    pub links: Vec<LinkId>,
}

impl Access {
    pub fn of_kind(kind: Kind) -> Self {
        Self { kind, ..Self::default() }
    }

    pub fn is_unrestricted(&self) -> bool {
        self.kind == Kind::UNRESTRICTED && self.bans.is_empty()
    }
}

/// Bans come and go, so what is worked out for them is kept for this many accesses only. A fleet with four kinds and two
/// shifts needs half as many at once.
const MOST_KEPT_WITH_BANS: usize = 16;

/// Remembers something for each access. The one that was asked for last is at the end.
#[derive(Debug)]
pub(crate) struct ByAccess<T>(Mutex<Vec<(Access, Arc<OnceLock<T>>)>>);

impl<T> Default for ByAccess<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> ByAccess<T> {
    pub fn get(&self, access: &Access) -> Option<T> {
        self.0.lock().iter().find(|(other, _)| other == access).and_then(|(_, cell)| cell.get().cloned())
    }

    /// The lock is not held while `make` runs, so nobody waits for an access other than their own.
    pub fn get_or_make(&self, access: &Access, make: impl FnOnce() -> T) -> T {
        let mut kept = self.0.lock();
        let known = kept.iter().position(|(other, _)| other == access).map(|position| kept.remove(position));
        let cell = kept.push_mut(known.unwrap_or_else(|| (access.clone(), Arc::default()))).1.clone();
        let has_bans = |(access, _): &(Access, _)| !access.bans.is_empty();
        if kept.iter().filter(|entry| has_bans(entry)).count() > MOST_KEPT_WITH_BANS
            && let Some(oldest) = kept.iter().position(has_bans)
        {
            kept.remove(oldest);
        }
        drop(kept);
        cell.get_or_init(make).clone()
    }
}
