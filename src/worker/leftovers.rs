//! Clears the STATE stream of the parts that no stored blob names.
//!
//! A worker that dies in the middle of a write leaves such parts, and so does one that dies before it has tidied up.
//! The stream refuses new messages when it is full, so they must not pile up.

use std::collections::BTreeSet;

use anyhow::Context;
use async_nats::jetstream::stream::Stream;
use futures_util::TryStreamExt;
use tracing::info;

use super::blobs;
use super::lease::LeaseGuard;
use super::streams::last_on;

/// Call it before anything is written under the lease.
pub(super) async fn clear(state: &Stream, lease_guard: &LeaseGuard) -> anyhow::Result<()> {
    let orphans = find(state).await.context("cannot look for the leftovers of an unfinished write")?;
    // The lease still holds after the search, so none of these parts belongs to a write of a successor.
    lease_guard.check()?;
    for subject in &orphans {
        state.purge().filter(subject).await.context("cannot clear the leftovers of an unfinished write")?;
    }
    if !orphans.is_empty() {
        info!(parts = orphans.len(), "cleared the leftovers of an unfinished write");
    }
    Ok(())
}

/// Returns the subjects of the parts that no blob names. Each part has a subject of its own.
async fn find(state: &Stream) -> anyhow::Result<Vec<String>> {
    let subjects: Vec<(String, usize)> = state.info_with_subjects(">").await?.try_collect().await?;
    let mut named = BTreeSet::new();
    let mut parts = Vec::new();
    for (subject, _) in subjects {
        let Some(message) = last_on(state, &subject).await? else { continue };
        if is_part(&subject) {
            parts.push((message.sequence, subject));
        } else {
            named.extend(blobs::parts_named_in(&message.headers));
        }
    }
    let orphans = parts.into_iter().filter(|(sequence, _)| !named.contains(sequence));
    Ok(orphans.map(|(_, subject)| subject).collect())
}

/// The first two words of a subject are left out, because a fleet may be called `part`.
fn is_part(subject: &str) -> bool {
    subject.split('.').skip(2).any(|word| word == "part")
}
