//! Tells the user which rows of a street list match nothing on the map, and what was assumed to match the others.

use super::street_columns::NAME;
use crate::formats::Remarks;
use crate::formats::table::Row;
use crate::network::naming::{Assumption, Gazetteer, NotFound};

/// Only this many of the names that match nothing are compared with all the map's.
const MOST_EXPLAINED: usize = 100;

/// Why a row has no links.
pub(super) enum Missing {
    Named(NotFound),
    Other(String),
}

pub(super) fn note_missing(row: Row, missing: &Missing, gazetteer: &Gazetteer, remarks: &mut Remarks) {
    let cause = match missing {
        Missing::Named(cause) => cause,
        Missing::Other(cause) => return remarks.count("left out for another cause", cause, |_| row.flaw(cause)),
    };
    let what = match cause {
        NotFound::Unknown(_) => "left out, with a street that is not on the map",
        NotFound::Ambiguous { .. } => "left out, with a name that fits several streets",
        NotFound::Unusable { .. } => "left out, with a street that cannot be sprayed",
        NotFound::UnknownCross { .. } => "left out, with a cross street that is not on the map",
        NotFound::NoJunction { .. } | NotFound::NoBlock { .. } => "left out, with a block that is not on the map",
        NotFound::NoNames | NotFound::NoClass(_) | NotFound::Nothing => "left out for another cause",
    };
    let brief = cause.to_string();
    remarks.count(what, &brief, |earlier| {
        row.flaw(if earlier < MOST_EXPLAINED { gazetteer.explain(cause) } else { brief.clone() })
    });
}

pub(super) fn note_assumptions(row: Row, assumptions: &[Assumption], remarks: &mut Remarks) {
    let is_spelling = |assumption: &Assumption| matches!(assumption, Assumption::Spelling { .. });
    for (index, assumption) in assumptions.iter().enumerate() {
        let text = match row.text(NAME).filter(|_| !is_spelling(assumption)) {
            Some(name) => format!("{name:?}: {assumption}"),
            None => assumption.to_string(),
        };
        let what = match assumption {
            Assumption::Spelling { .. } => "with a name in another spelling",
            Assumption::ShortestBlock(_) => "with a block that is assumed",
            Assumption::OddSide | Assumption::NoSuchSide | Assumption::NotAgainstOneWay => {
                "with a side that is assumed"
            }
        };
        // A row with several names in another spelling is counted only once.
        let is_counted = is_spelling(assumption) && assumptions[..index].iter().any(is_spelling);
        remarks.note(what, usize::from(!is_counted), &text, |_| row.flaw(&text));
    }
}
