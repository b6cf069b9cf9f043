//! The one copy of a fleet's problem file on the broker.
//!
//! With it, a state can be carried to the next map, and a plan's problem is kept for replay without its streets. It lies
//! in the STATE stream. When the file changes, the former copy moves to the REPLAYS stream, where it is newer than the
//! replays that need it and so outlasts them.

use anyhow::Context;
use async_nats::HeaderMap;
use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::stream::Stream;
use bytes::Bytes;
use tracing::warn;

use super::connection::Broker;
use super::lease::LeaseGuard;
use super::streams::{Streams, last_on};
use super::{Fleet, blobs};
use crate::formats::snapshot::{Fingerprints, pack_problem};
use crate::wire::Subjects;

/// The header that says which edition of the problem file a map is, or a replay needs.
pub(super) const EDITION: &str = "Dynamix-Map";

/// Any edit of the problem file gives another edition.
pub(super) fn edition(files: Fingerprints) -> String {
    format!("{:08x}", files.problem.unwrap_or_default())
}

pub(super) fn edition_in(headers: &HeaderMap) -> Option<&str> {
    headers.get(EDITION).map(|edition| edition.as_str())
}

fn subject(subjects: &Subjects, files: Fingerprints) -> String {
    subjects.store("state", &format!("map.{:08x}", files.map.unwrap_or_default()))
}

/// Matches all maps in the STATE stream, and their parts.
pub(super) fn all_subjects(subjects: &Subjects) -> String {
    subjects.store("state", "map.>")
}

fn retired_subject(subjects: &Subjects, edition: &str) -> String {
    subjects.store("replay", &format!("map.{edition}"))
}

/// Stores the fleet's problem file unless it is the newest one there. Returns the sequence of its first message.
pub(super) async fn ensure(
    broker: &Broker,
    fleet: &Fleet,
    streams: &Streams,
    lease_guard: &LeaseGuard,
) -> anyhow::Result<u64> {
    let wanted = edition(fleet.files);
    if let Some(newest) = last_on(&streams.state, &all_subjects(&fleet.subjects)).await? {
        if edition_in(&newest.headers) == Some(&wanted) {
            return Ok(blobs::parts_named_in(&newest.headers).first().copied().unwrap_or(newest.sequence));
        }
        if let Err(error) = retire(broker, fleet, streams, &newest.subject).await {
            warn!(error = format!("{error:#}"), "cannot keep the former map, so its plans cannot be replayed");
        }
    }
    let packed = pack_problem(&fleet.district.problem)?;
    lease_guard.check()?;
    put(broker, &fleet.subjects, fleet.files, PublishMessage::build().header(EDITION, wanted), packed.into()).await
}

/// Returns the sequence of its first message.
pub(super) async fn put(
    broker: &Broker,
    subjects: &Subjects,
    files: Fingerprints,
    message: PublishMessage,
    packed: Bytes,
) -> anyhow::Result<u64> {
    let subject = subject(subjects, files);
    let parts = format!("{subject}.part");
    let (first, _) = blobs::put(broker, (subject, &parts), message, packed).await.context("cannot store the map")?;
    Ok(first)
}

/// Copies a map to the REPLAYS stream. One without an edition is from a release whose replays have their own streets.
async fn retire(broker: &Broker, fleet: &Fleet, streams: &Streams, subject: &str) -> anyhow::Result<()> {
    let Some(map) = blobs::get(&streams.state, subject).await? else { return Ok(()) };
    let Some(edition) = edition_in(&map.headers) else { return Ok(()) };
    let subject = retired_subject(&fleet.subjects, edition);
    let parts = fleet.subjects.store("replay", "part");
    blobs::put(broker, (subject, &parts), PublishMessage::build(), map.bytes.into()).await.map(drop)
}

/// The compressed problem file whose streets a state with these fingerprints refers to.
pub(super) async fn of_state(
    state: &Stream,
    subjects: &Subjects,
    files: Fingerprints,
) -> anyhow::Result<Option<Vec<u8>>> {
    Ok(blobs::get(state, &subject(subjects, files)).await?.map(|map| map.bytes))
}

/// The compressed problem file of this edition, whether it is in force or retired.
pub(super) async fn of_edition(
    state: &Stream,
    replays: &Stream,
    subjects: &Subjects,
    edition: &str,
) -> anyhow::Result<Option<Vec<u8>>> {
    let in_force = blobs::get(state, &subjects.store("state", "map.*")).await?;
    let map = match in_force.filter(|map| edition_in(&map.headers) == Some(edition)) {
        Some(map) => Some(map),
        None => blobs::get(replays, &retired_subject(subjects, edition)).await?,
    };
    Ok(map.map(|map| map.bytes))
}
