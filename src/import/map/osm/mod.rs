//! OpenStreetMap's three formats.

pub(super) mod json;
pub(super) mod pbf;
mod pbf_messages;
pub(super) mod xml;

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
