//! The record is only appended to. A report leaves out each entry that a later one has corrected.

use crate::wire::v1::{self, record_entry::What};

/// `entries` must be all that count on one day, because a correction counts on the same day as what it corrects.
pub(crate) fn corrected(mut entries: Vec<v1::RecordEntry>) -> Vec<v1::RecordEntry> {
    let corrections = entries.iter().filter(|entry| entry.is_correction).filter_map(|entry| match &entry.what {
        Some(What::Pass(pass)) => Some((entry.cycle, pass.link.clone(), pass.forward, entry.programme.clone())),
        _ => None,
    });
    for (cycle, link, forward, programme) in corrections.collect::<Vec<_>>() {
        // An unproved pass over a street that is due in either direction may have run the other way.
        let fit = |entry: &v1::RecordEntry| match &entry.what {
            _ if entry.cycle != cycle || entry.programme != programme => None,
            Some(What::Miss(miss)) if miss.link == link && miss.forward.is_none_or(|own| own == forward) => Some(0),
            Some(What::Unproved(pass)) if pass.link == link => Some(usize::from(pass.forward != forward)),
            _ => None,
        };
        let best = entries.iter().enumerate().filter_map(|(position, entry)| Some((fit(entry)?, position))).min();
        if let Some((_, position)) = best {
            entries[position].what = None;
        }
    }
    entries.retain(|entry| entry.what.is_some());
    entries
}
