//! "Did you mean", for names of any kind.

use itertools::Itertools;

/// The one of `known` that `name` is most likely a misspelling of.
pub(crate) fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    near_matches(name, known).into_iter().next()
}

/// Up to three, the likeliest first.
pub(crate) fn near_matches<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    let name = name.to_lowercase();
    let likeness = |known: &'a str| (strsim::jaro_winkler(&name, &known.to_lowercase()), known);
    let alike = known.into_iter().map(likeness).filter(|&(likeness, _)| likeness > 0.75);
    alike.k_smallest_by(3, |a, b| b.0.total_cmp(&a.0)).map(|(_, name)| name).collect()
}
