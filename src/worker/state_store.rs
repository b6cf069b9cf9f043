//! Keeps a fleet's state in its STATE stream, fenced against a worker that has been replaced.
//!
//! Each write names the one that it replaces, and the broker refuses it if another worker has written
//! since. There are two snapshots. The latest is written every few seconds. The backup is written
//! whenever the state holds something that the streams of inputs could not bring about again: a plan,
//! an outcome, a command. So the backup and the messages after it always add up to the latest.
//!
//! Of a large state, only what has changed is written. Each of the two has its own copy of the base for that.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Context;
use async_nats::jetstream::message::PublishMessage;
use bytes::Bytes;
use jiff::Timestamp;
use tracing::{error, warn};

use super::blobs::{self, Blob};
use super::clock::{TOLERANCE, broker_time, in_words};
use super::connection::Broker;
use super::lease::LeaseGuard;
use super::streams::{Streams, last_on};
use super::{Fleet, leftovers, metrics, stored_map};
use crate::fleet::{District, Time};
use crate::formats::snapshot::{Encoded, Encoder, Fingerprints, Snapshot, SnapshotError, unpack_district};
use crate::units::Seconds;
use crate::wire::Subjects;

pub(super) const LATEST: &str = "latest";
pub(super) const BACKUP: &str = "backup";

/// Inputs that had no effect are stored this often, which bounds what a restart reads again.
const STORE_EVERY: Duration = Duration::from_secs(5);
/// A state that the inputs could bring about again is written to the backup no more often than this.
const BACK_UP_EVERY: Duration = Duration::from_secs(60);
/// With no input at all, the state is still stored this often, so that its age shows when a worker last ran the fleet.
pub(super) const STORE_AT_LEAST_EVERY: Duration = Duration::from_secs(3600);

/// On a state that was restored from a backup, this header says when the state was first stored.
const FIRST_STORED: &str = "Dynamix-First-Stored";
/// On a state that was restored from a backup, this header says that its drivers' links are to be revoked.
const REVOKE_LINKS: &str = "Dynamix-Revoke-Links";

/// A subject of the stream that holds one blob.
struct Slot {
    name: &'static str,
    /// The sequence of the last message on the subject, or 0 if there is none.
    sequence: u64,
    written: Option<Instant>,
    /// Whether the stream may hold parts of an older blob.
    has_parts: bool,
    /// The base that the stream holds for this slot.
    base: Option<StoredBase>,
}

/// The part of a large state that is written once, and that later snapshots only add their changes to.
struct StoredBase {
    number: u64,
    /// The sequences of the messages that hold it.
    parts: Vec<u64>,
}

/// Messages of the stream that nothing needs any more: all on `subject` with a sequence below `before`.
struct Obsolete {
    subject: String,
    before: u64,
}

pub(super) struct StateStore {
    broker: Broker,
    fleet: Arc<Fleet>,
    streams: Streams,
    lease_guard: LeaseGuard,
    encoder: Encoder,
    latest: Slot,
    backup: Slot,
    has_unstored_input: bool,
    clocks_compared: Option<Instant>,
    /// The sequence of the last alert that the backup has taken in.
    alerts_backed_up: u64,
    /// The sequence up to which the stream of alerts has been emptied.
    alerts_purged: u64,
    /// What [`Self::tidy`] is to delete.
    obsolete: Vec<Obsolete>,
}

pub(super) struct Stored {
    pub snapshot: Snapshot<'static>,
    /// When the broker stored it, in real time.
    pub written: Time,
    /// Whether it comes from a backup whose drivers' links are not to work again.
    pub has_void_links: bool,
}

impl Stored {
    pub fn decode(blob: &Blob) -> Result<Self, SnapshotError> {
        let first_stored = blob.headers.get(FIRST_STORED).and_then(|time| time.as_str().parse::<Timestamp>().ok());
        Ok(Self {
            snapshot: Snapshot::decode(&blob.bytes)?,
            written: first_stored.map_or(blob.written, Time::from),
            has_void_links: blob.headers.get(REVOKE_LINKS).is_some(),
        })
    }
}

impl StateStore {
    pub fn new(broker: Broker, fleet: Arc<Fleet>, streams: Streams, lease_guard: LeaseGuard) -> Self {
        let [latest, backup] =
            [LATEST, BACKUP].map(|name| Slot { name, sequence: 0, written: None, has_parts: true, base: None });
        Self {
            broker,
            fleet,
            streams,
            lease_guard,
            encoder: Encoder::default(),
            latest,
            backup,
            has_unstored_input: false,
            clocks_compared: None,
            alerts_backed_up: 0,
            alerts_purged: 0,
            obsolete: Vec::new(),
        }
    }

    fn subject(&self, key: &str) -> String {
        self.fleet.subjects.store("state", key)
    }

    /// Clears what an unfinished write has left, and returns the latest snapshot that can be read.
    pub async fn load(&mut self) -> anyhow::Result<Option<Stored>> {
        leftovers::clear(&self.streams.state, &self.lease_guard).await?;
        let latest = blobs::get(&self.streams.state, &self.subject(self.latest.name)).await?;
        let backup = last_on(&self.streams.state, &self.subject(self.backup.name)).await?;
        self.latest.sequence = latest.as_ref().map_or(0, |blob| blob.sequence);
        self.backup.sequence = backup.map_or(0, |message| message.sequence);
        let damage = match latest.as_ref().map(Stored::decode) {
            Some(Ok(stored)) => return Ok(Some(stored)),
            Some(Err(too_new @ SnapshotError::TooNew(_))) => return Err(too_new.into()),
            Some(Err(damage)) => damage.to_string(),
            None if self.backup.sequence == 0 => return Ok(None),
            None => "the stored state is gone".into(),
        };
        metrics::damaged_snapshot(self.fleet.id());
        let backup = blobs::get(&self.streams.state, &self.subject(self.backup.name)).await?;
        if let Some(Ok(stored)) = backup.as_ref().map(Stored::decode) {
            warn!(stored = %stored.written.timestamp(), "{damage}; falling back on an earlier snapshot and the messages since");
            return Ok(Some(stored));
        }
        let kept = self.subject("damaged");
        error!(kept, "{damage}, and there is no earlier snapshot to fall back on; the fleet goes on without its past");
        let bytes = latest.map(|blob| blob.bytes).unwrap_or_default();
        let parts = self.subject("part.damaged");
        blobs::put(&self.broker, (kept, &parts), PublishMessage::build(), bytes.into()).await?;
        Ok(None)
    }

    /// The district that a snapshot was stored for. The first format kept none, but each plan's problem has it.
    pub async fn former_district(&self, files: Fingerprints) -> anyhow::Result<Option<Arc<District>>> {
        let subjects = &self.fleet.subjects;
        let packed = match files.map {
            Some(_) => stored_map::of_state(&self.streams.state, subjects, files).await?,
            None => blobs::get(&self.streams.replays, &subjects.store("replay", "*")).await?.map(|plan| plan.bytes),
        };
        Ok(packed.and_then(|packed| unpack_district(&packed, files.network)).map(Arc::new))
    }

    /// Stores the streets that the next snapshot will refer to. Older maps are dropped once that snapshot is stored.
    pub async fn keep_map(&mut self) -> anyhow::Result<()> {
        let first =
            stored_map::ensure(&self.broker, &self.fleet, &self.streams, &self.lease_guard).await.map_err(explain)?;
        self.obsolete.push(Obsolete { subject: stored_map::all_subjects(&self.fleet.subjects), before: first });
        Ok(())
    }

    pub fn note_input(&mut self) {
        self.has_unstored_input = true;
    }

    pub fn wants_new_base(&self) -> bool {
        self.encoder.wants_new_base()
    }

    pub fn drop_base(&mut self) {
        self.encoder.drop_base();
    }

    pub fn is_recent(&self) -> bool {
        self.latest.written.is_some_and(|written| written.elapsed() < 2 * STORE_EVERY)
    }

    pub fn is_due(&self) -> bool {
        let pause = if self.has_unstored_input { STORE_EVERY } else { STORE_AT_LEAST_EVERY };
        self.latest.written.is_none_or(|written| written.elapsed() >= pause)
    }

    /// Writes the latest snapshot, and the backup if that is due. `is_decisive` says that reading the inputs again
    /// would not bring this state about, and makes the backup due at once.
    pub async fn store(&mut self, snapshot: &Snapshot<'_>, is_decisive: bool) -> anyhow::Result<()> {
        self.lease_guard.check()?;
        let encoded = self.encoder.encode(snapshot, blobs::room(&self.broker))?;
        let base_size = encoded.base.as_ref().map_or(0, |(_, base)| base.len());
        metrics::snapshot(self.fleet.id(), base_size + encoded.rest.len());
        let backs_up = is_decisive || self.backup.written.is_none_or(|written| written.elapsed() >= BACK_UP_EVERY);
        let Self { broker, fleet, lease_guard, latest, backup, .. } = self;
        let latest = latest.write(broker, fleet, lease_guard, &encoded);
        let backup =
            async { if backs_up { backup.write(broker, fleet, lease_guard, &encoded).await } else { Ok(None) } };
        let (latest, backup) = tokio::try_join!(latest, backup).map_err(explain).context("cannot store the state")?;
        self.obsolete.extend(latest.into_iter().chain(backup));
        self.has_unstored_input = false;
        if backs_up {
            self.alerts_backed_up = snapshot.alerts.sequence;
        }
        Ok(())
    }

    /// Warns if the broker's clock, which dates fixes and alerts, differs from the worker's. It goes by the broker's
    /// stamp on the last store, so call it right after one. It looks no more often than the backup is written.
    pub async fn compare_clocks(&mut self) -> anyhow::Result<()> {
        if self.clocks_compared.is_some_and(|compared| compared.elapsed() < BACK_UP_EVERY) {
            return Ok(());
        }
        self.clocks_compared = Some(Instant::now());
        let stamped = self.streams.state.get_info().await?.state.last_timestamp;
        let offset = broker_time(stamped.unix_timestamp_nanos()) - Time::from(Timestamp::now());
        if offset.abs() > TOLERANCE {
            let side = if offset > Seconds::ZERO { "ahead of" } else { "behind" };
            warn!("the broker's clock is {} {side} this worker's; set both right", in_words(offset.abs()));
        }
        Ok(())
    }

    /// Drops what the stored snapshots have made needless: older parts and maps, and the alerts that
    /// both have taken in.
    pub async fn tidy(&mut self) -> anyhow::Result<()> {
        for Obsolete { subject, before } in std::mem::take(&mut self.obsolete) {
            self.streams.state.purge().filter(subject).sequence(before).await?;
        }
        let purged_before = std::mem::replace(&mut self.alerts_purged, self.alerts_backed_up);
        if purged_before < self.alerts_backed_up {
            self.streams.alerts.purge().sequence(self.alerts_backed_up + 1).await?;
        }
        Ok(())
    }
}

impl Slot {
    /// Writes a snapshot to the slot, and returns the older parts that are no longer needed.
    async fn write(
        &mut self,
        broker: &Broker,
        fleet: &Fleet,
        lease_guard: &LeaseGuard,
        encoded: &Encoded,
    ) -> anyhow::Result<Option<Obsolete>> {
        let parts_subject = parts_subject(&fleet.subjects, self.name);
        let mut last_piece = encoded.rest.clone();
        let base_number = encoded.base.as_ref().map(|(number, _)| *number);
        let stored_base = self.base.take().filter(|base| Some(base.number) == base_number);
        let has_new_parts = stored_base.is_none();
        let mut bytes_written = last_piece.len();
        let parts = match (stored_base, &encoded.base) {
            (Some(stored), _) => stored.parts,
            (None, Some((_, base))) => {
                bytes_written += base.len();
                blobs::put_parts(broker, &parts_subject, base.clone()).await?
            }
            (None, None) => {
                blobs::put_parts(broker, &parts_subject, blobs::split_off_parts(broker, &mut last_piece)).await?
            }
        };
        // A successor clears the parts that nothing names yet, so they must not be named once the lease is over.
        lease_guard.check()?;
        let message = PublishMessage::build().expected_last_subject_sequence(self.sequence).payload(last_piece);
        self.sequence = blobs::put_last(broker, fleet.subjects.store("state", self.name), &parts, message).await?;
        self.written = Some(Instant::now());
        metrics::snapshot_written(fleet.id(), bytes_written);

        let first = parts.first().copied().unwrap_or(self.sequence);
        let had_parts = std::mem::replace(&mut self.has_parts, !parts.is_empty());
        self.base = base_number.map(|number| StoredBase { number, parts });
        Ok((had_parts && has_new_parts).then(|| Obsolete { subject: format!("{parts_subject}.*"), before: first }))
    }
}

/// Adds the remedy to an error that comes from a full stream. The broker has one error code for all failures to store,
/// so the cause is recognised by the error's text.
fn explain(error: anyhow::Error) -> anyhow::Error {
    if format!("{error:#}").contains("maximum bytes exceeded") {
        return error
            .context("the stream STATE needs room for the state four times and the map twice; raise `storage_mib`");
    }
    error
}

/// Returns the subject for a slot's parts. The latest snapshot uses the subject that the first stored format used.
fn parts_subject(subjects: &Subjects, slot: &str) -> String {
    if slot == LATEST { subjects.store("state", "part") } else { subjects.store("state", &format!("part.{slot}")) }
}

/// Stores a backup's state as the latest. The worker that goes on from it revokes the links, unless they are kept.
pub(super) async fn put_restored(
    broker: &Broker,
    subjects: &Subjects,
    state: Bytes,
    first_stored: Timestamp,
    keeps_links: bool,
) -> anyhow::Result<()> {
    let mut message = PublishMessage::build().header(FIRST_STORED, first_stored.to_string());
    if !keeps_links {
        message = message.header(REVOKE_LINKS, "true");
    }
    let subject = subjects.store("state", LATEST);
    blobs::put(broker, (subject, &parts_subject(subjects, LATEST)), message, state).await.map(drop)
}
