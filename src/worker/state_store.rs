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
use tracing::{error, warn};

use super::blobs::{self, Blob};
use super::connection::Broker;
use super::lease::LeaseGuard;
use super::searcher::{BACKGROUND_NICENESS, on_own_thread};
use super::streams::{Streams, last_on};
use super::{Fleet, metrics};
use crate::fleet::{District, Time};
use crate::formats::snapshot::{
    Encoded, Encoder, Fingerprints, Snapshot, SnapshotError, pack_problem, unpack_district,
};

/// Inputs that had no effect are stored this often, which bounds what a restart reads again.
const STORE_EVERY: Duration = Duration::from_secs(5);
const BACK_UP_EVERY: Duration = Duration::from_secs(60);
/// With no input at all, everything is still stored before its stream would let it expire.
const STORE_AT_LEAST_EVERY: Duration = Duration::from_secs(3600);
const STORE_MAP_EVERY: Duration = Duration::from_secs(86_400);

/// A subject of the stream that holds one blob.
struct Slot {
    name: &'static str,
    /// That of the last message on it; 0 for none.
    sequence: u64,
    written: Option<Instant>,
    /// Whether the stream may hold parts of an older blob.
    has_parts: bool,
    /// The number of the base that it has in the stream, and the sequences of its parts.
    base: Option<(u64, Vec<u64>)>,
}

pub(super) struct StateStore {
    broker: Broker,
    fleet: Arc<Fleet>,
    streams: Streams,
    lease_guard: LeaseGuard,
    encoder: Encoder,
    /// When the base was last given up, so that none is used until its stream lets it expire.
    renewed: Instant,
    latest: Slot,
    backup: Slot,
    map_stored: Option<Instant>,
    has_unstored_input: bool,
    /// How far the backup has read the alerts, and how far their stream has been emptied.
    alerts_backed_up: u64,
    alerts_purged: u64,
    /// The messages of the stream that nothing needs any more: those on a subject, before a sequence.
    obsolete: Vec<(String, u64)>,
}

pub(super) struct Stored {
    pub snapshot: Snapshot<'static>,
    /// When the broker stored it, in real time.
    pub written: Time,
}

impl StateStore {
    pub fn new(broker: Broker, fleet: Arc<Fleet>, streams: Streams, lease_guard: LeaseGuard) -> Self {
        let [latest, backup] =
            ["latest", "backup"].map(|name| Slot { name, sequence: 0, written: None, has_parts: true, base: None });
        Self {
            broker,
            fleet,
            streams,
            lease_guard,
            encoder: Encoder::default(),
            renewed: Instant::now(),
            latest,
            backup,
            map_stored: None,
            has_unstored_input: false,
            alerts_backed_up: 0,
            alerts_purged: 0,
            obsolete: Vec::new(),
        }
    }

    fn subject(&self, key: &str) -> String {
        self.fleet.subjects.store("state", key)
    }

    /// The latest snapshot that can be read.
    pub async fn load(&mut self) -> anyhow::Result<Option<Stored>> {
        let latest = blobs::get(&self.streams.state, &self.subject(self.latest.name)).await?;
        let backup = last_on(&self.streams.state, &self.subject(self.backup.name)).await?;
        self.latest.sequence = latest.as_ref().map_or(0, |blob| blob.sequence);
        self.backup.sequence = backup.map_or(0, |message| message.sequence);
        let damage = match latest.as_ref().map(decode) {
            Some(Ok(stored)) => return Ok(Some(stored)),
            Some(Err(too_new @ SnapshotError::TooNew(_))) => return Err(too_new.into()),
            Some(Err(damage)) => damage.to_string(),
            None if self.backup.sequence == 0 => return Ok(None),
            None => "the stored state is gone".into(),
        };
        metrics::damaged_snapshot(self.fleet.id());
        let backup = blobs::get(&self.streams.state, &self.subject(self.backup.name)).await?;
        if let Some(Ok(stored)) = backup.as_ref().map(decode) {
            warn!(stored = %stored.written.timestamp(), "{damage}; falling back on an earlier snapshot and the messages since");
            return Ok(Some(stored));
        }
        let kept = self.subject("damaged");
        error!(kept, "{damage}, and there is no earlier snapshot to fall back on; the fleet goes on without its past");
        let (bytes, parts) = (latest.map(|blob| blob.bytes).unwrap_or_default(), self.subject("part.damaged"));
        blobs::put(&self.broker, (kept, &parts), PublishMessage::build(), bytes.into()).await?;
        Ok(None)
    }

    /// The district that a snapshot was stored for. The first format kept none, but each plan's problem has it.
    pub async fn former_district(&self, files: Fingerprints) -> anyhow::Result<Option<Arc<District>>> {
        let blob = match files.map {
            Some(map) => blobs::get(&self.streams.state, &self.subject(&format!("map.{map:08x}"))).await?,
            None => blobs::get(&self.streams.replays, &self.fleet.subjects.store("replay", "*")).await?,
        };
        let Some(blob) = blob else { return Ok(None) };
        Ok(on_own_thread(0, move || unpack_district(&blob.bytes, files.network).map(Arc::new)).await?)
    }

    /// Stores the streets that the state refers to, so that it can be carried to the next map.
    pub async fn keep_map(&mut self) -> anyhow::Result<()> {
        if self.map_stored.is_some_and(|stored| stored.elapsed() < STORE_MAP_EVERY) {
            return Ok(());
        }
        let subject = self.subject(&format!("map.{:08x}", self.fleet.files.map.unwrap_or_default()));
        let (district, parts) = (self.fleet.district.clone(), format!("{subject}.part"));
        let newest = last_on(&self.streams.state, &self.subject("map.>")).await?;
        let age = |stored: i64| Duration::from_secs((jiff::Timestamp::now().as_second() - stored).max(0) as u64);
        if newest
            .is_none_or(|newest| *newest.subject != subject || age(newest.time.unix_timestamp()) >= STORE_MAP_EVERY)
        {
            let packed = on_own_thread(BACKGROUND_NICENESS / 4, move || pack_problem(&district.problem)).await??;
            self.lease_guard.check()?;
            let stored = blobs::put(&self.broker, (subject, &parts), PublishMessage::build(), packed.into()).await;
            self.obsolete.push((self.subject("map.>"), stored.context("cannot store the map")?.0));
        }
        self.map_stored = Some(Instant::now());
        Ok(())
    }

    pub fn note_input(&mut self) {
        self.has_unstored_input = true;
    }

    pub fn is_recent(&self) -> bool {
        self.latest.written.is_some_and(|written| written.elapsed() < 2 * STORE_EVERY)
    }

    pub fn is_due(&self) -> bool {
        let pause = if self.has_unstored_input { STORE_EVERY } else { STORE_AT_LEAST_EVERY };
        self.latest.written.is_none_or(|written| written.elapsed() >= pause)
    }

    /// `is_decisive` says that reading the inputs again would not bring this state about.
    pub async fn store(&mut self, snapshot: &Snapshot<'_>, is_decisive: bool) -> anyhow::Result<()> {
        self.lease_guard.check()?;
        if !is_decisive && self.renewed.elapsed() >= STORE_AT_LEAST_EVERY {
            self.encoder.forget_base();
            self.renewed = Instant::now();
        }
        let encoded = self.encoder.encode(snapshot, blobs::room(&self.broker))?;
        metrics::snapshot(
            self.fleet.id(),
            encoded.base.as_ref().map_or(0, |(_, base)| base.len()) + encoded.rest.len(),
        );
        let backs_up = is_decisive || self.backup.written.is_none_or(|written| written.elapsed() >= BACK_UP_EVERY);
        let (broker, fleet) = (&self.broker, &*self.fleet);
        let backup = async { if backs_up { self.backup.write(broker, fleet, &encoded).await } else { Ok(None) } };
        let (latest, backup) =
            tokio::try_join!(self.latest.write(broker, fleet, &encoded), backup).context("cannot store the state")?;
        self.obsolete.extend(latest.into_iter().chain(backup));
        self.has_unstored_input = false;
        self.alerts_backed_up = if backs_up { snapshot.alerts.sequence } else { self.alerts_backed_up };
        Ok(())
    }

    /// Drops what the stored snapshots have made needless: older parts and maps, and the alerts that
    /// both have taken in.
    pub async fn tidy(&mut self) -> anyhow::Result<()> {
        for (subject, before) in std::mem::take(&mut self.obsolete) {
            self.streams.state.purge().filter(subject).sequence(before).await?;
        }
        if std::mem::replace(&mut self.alerts_purged, self.alerts_backed_up) < self.alerts_backed_up {
            self.streams.alerts.purge().sequence(self.alerts_backed_up + 1).await?;
        }
        Ok(())
    }
}

impl Slot {
    /// Returns the parts that this has made obsolete.
    async fn write(
        &mut self,
        broker: &Broker,
        fleet: &Fleet,
        encoded: &Encoded,
    ) -> anyhow::Result<Option<(String, u64)>> {
        let subject = fleet.subjects.store("state", self.name);
        // The latest keeps its parts where the first format had them.
        let parts = fleet.subjects.store("state", &format!("part.{}", self.name)).replace(".part.latest", ".part");
        let fence = PublishMessage::build().expected_last_subject_sequence(self.sequence);
        let (first, last, is_new) = match &encoded.base {
            None => {
                let (first, last) = blobs::put(broker, (subject, &parts), fence, encoded.rest.clone()).await?;
                (first, last, true)
            }
            Some((number, base)) => {
                let kept = self.base.take().filter(|(stored, _)| stored == number).map(|(_, sequences)| sequences);
                let is_new = kept.is_none();
                let sequences = match kept {
                    Some(sequences) => sequences,
                    None => blobs::put_parts(broker, &parts, base.clone()).await?,
                };
                let last = blobs::put_last(broker, subject, &sequences, fence.payload(encoded.rest.clone())).await?;
                let first = sequences.first().copied().unwrap_or(last);
                self.base = Some((*number, sequences));
                (first, last, is_new)
            }
        };
        let base = encoded.base.as_ref().filter(|_| is_new).map_or(0, |(_, base)| base.len());
        metrics::snapshot_written(fleet.id(), base + encoded.rest.len());
        (self.sequence, self.written) = (last, Some(Instant::now()));
        let had_parts = std::mem::replace(&mut self.has_parts, first != last);
        Ok((had_parts && is_new).then(|| (format!("{parts}.*"), first)))
    }
}

fn decode(blob: &Blob) -> Result<Stored, SnapshotError> {
    Ok(Stored { snapshot: Snapshot::decode(&blob.bytes)?, written: blob.written })
}
