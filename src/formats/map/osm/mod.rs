//! OpenStreetMap's formats, and what its tags mean for a water truck. `docs/maps.md` lists the rules.

mod access;
mod barrier;
mod conditional;
pub(super) mod json;
mod limits;
pub(super) mod pbf;
mod restrictions;
mod road;
mod speed;
mod tags;
#[cfg(test)]
mod tests;
pub(super) mod xml;

pub(crate) use access::{Access, Verdict};
pub(super) use barrier::Barrier;
pub(super) use restrictions::{Bans, Element, Restriction};
pub(super) use road::{Flow, Road, is_known_highway};
pub(super) use tags::{NUMBER_KEYS, Tags, is_read};

const HISTORY: &str =
    "this is a history file, with old and deleted versions of roads; get a plain extract, or run `osmium time-filter`";

/// Overpass answers a query that it could not finish with what it had so far, and a remark.
fn check_remark(remark: &str) -> Result<(), String> {
    match remark.to_lowercase().contains("error") {
        true => Err(format!(
            "the server says that the download is cut short ({:?}); ask again, for a smaller area or with a longer timeout",
            remark.trim()
        )),
        false => Ok(()),
    }
}
