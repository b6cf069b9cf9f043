//! "Did you mean", for names of any kind.

use itertools::Itertools;

/// A name is suggested only if its Jaro-Winkler similarity, which runs from 0 to 1, is above this.
const LEAST_SIMILARITY: f64 = 0.75;
const MOST_SUGGESTIONS: usize = 3;

/// Returns the known name that `name` is most likely a misspelling of.
pub(crate) fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    near_matches(name, known).into_iter().next()
}

/// Returns the few known names that are most similar to `name`, the most similar first. Case is ignored.
pub(crate) fn near_matches<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    let name = name.to_lowercase();
    let scored = known.into_iter().map(|known| (strsim::jaro_winkler(&name, &known.to_lowercase()), known));
    let similar = scored.filter(|&(similarity, _)| similarity > LEAST_SIMILARITY);
    similar.k_smallest_by(MOST_SUGGESTIONS, |a, b| b.0.total_cmp(&a.0)).map(|(_, name)| name).collect()
}
