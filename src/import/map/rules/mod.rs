//! What OpenStreetMap's tags mean for a water truck. `docs/maps.md` lists the rules.

mod access;
mod barrier;
mod conditional;
mod exclusions;
mod flow;
mod key;
mod limits;
mod restrictions;
mod road;
mod speed;
mod tags;
#[cfg(test)]
mod tests;
mod times;

pub(crate) use access::Access;
pub(super) use barrier::Barrier;
pub(super) use exclusions::Exclusion;
pub(super) use flow::Flow;
pub(super) use key::is_read;
pub(super) use restrictions::{Bans, Element, Restriction};
pub(crate) use road::{LANE_WIDTH, RoadWidth};
pub(super) use road::{Road, is_known_highway};
pub(super) use tags::{NUMBER_KEYS, Tags};
