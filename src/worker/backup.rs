//! Copies a fleet's state, map, record, tracks and photos from the broker into a backup, whether or not a worker runs the fleet.

use std::io::{Seek, Write};

use anyhow::{Context, bail};
use async_nats::jetstream::stream::Stream;
use prost::Message;
use tracing::warn;

use super::client::FleetClient;
use super::record_reader::{RecordReader, day_in};
use super::state_store::{BACKUP, LATEST, Stored};
use super::{blobs, stored_map, streams};
use crate::fleet::Journal;
use crate::formats::backup::{self, BackupWriter, Manifest, RecordSize};
use crate::formats::snapshot::{SnapshotError, decompress};
use crate::wire::{Subjects, v1};

/// A running worker may replace the state while its parts are being read, so the latest is tried more than once.
const SLOTS_TO_TRY: [&str; 4] = [LATEST, LATEST, LATEST, BACKUP];

impl FleetClient {
    pub async fn back_up(&self, out: impl Write + Seek, with_tracks: bool) -> anyhow::Result<(Manifest, RecordSize)> {
        let state_stream = self.stream("STATE").await?;
        let (state, Stored { snapshot, written, .. }) = self.read_state(&state_stream).await?;
        let map = stored_map::of_state(&state_stream, &self.subjects, snapshot.files).await?;
        let map = map.filter(|map| decompress(map).is_ok());
        if map.is_none() {
            warn!("the broker has no map for the state, so restore this backup only with the present problem file");
        }
        // The record is opened after the state is read, so it has every entry that the state has let go of.
        let record = streams::find(&self.broker.jetstream, &streams::name(&self.fleet, "RECORD")).await?;
        let manifest = Manifest {
            version: backup::VERSION,
            fleet: self.fleet.clone(),
            stored: snapshot.time.unwrap_or(written).timestamp(),
            record_first_sequence: record.as_ref().map_or(1, |record| record.cached_info().state.first_sequence.max(1)),
        };
        let mut backup = BackupWriter::new(out, &manifest, &state, map.as_deref())?;
        if let Some(record) = &record {
            self.copy_record(record, snapshot.state.journal(), &mut backup).await.context("cannot copy the record")?;
        }
        let tracks = streams::find(&self.broker.jetstream, &streams::name(&self.fleet, "TRACKS")).await?;
        if let Some(tracks) = tracks.filter(|_| with_tracks) {
            self.copy_tracks(&tracks, &mut backup).await.context("cannot copy the tracks")?;
        }
        if let Some(photos) = self.photo_stream().await? {
            self.copy_photos(&photos, &mut backup).await.context("cannot copy the photos")?;
        }
        Ok((manifest, backup.finish()?))
    }

    async fn copy_photos(&self, photos: &Stream, backup: &mut BackupWriter<impl Write + Seek>) -> anyhow::Result<()> {
        backup.begin_photos()?;
        let mut reader = RecordReader::open(photos, self.subjects.store("photo", ">")).await?;
        while let Some(message) = reader.next().await? {
            if let Some(day) = day_in(&message.subject) {
                backup.add_photo(day, &message.payload)?;
            }
        }
        reader.close().await
    }

    async fn copy_tracks(&self, tracks: &Stream, backup: &mut BackupWriter<impl Write + Seek>) -> anyhow::Result<()> {
        backup.begin_tracks()?;
        let mut reader = RecordReader::open(tracks, self.subjects.store("track", ">")).await?;
        while let Some(message) = reader.next().await? {
            if let Some((day, _)) = Subjects::split_track(&message.subject) {
                backup.add_track_batch(day, &message.payload)?;
            }
        }
        reader.close().await
    }

    /// Returns the state's bytes, and what they hold.
    async fn read_state(&self, stream: &Stream) -> anyhow::Result<(Vec<u8>, Stored)> {
        for slot in SLOTS_TO_TRY {
            let Some(blob) = blobs::get(stream, &self.subjects.store("state", slot)).await? else { continue };
            match Stored::decode(&blob) {
                Ok(stored) => {
                    if slot == BACKUP {
                        warn!("the latest state is damaged, so the backup has the one before it");
                    }
                    return Ok((blob.bytes, stored));
                }
                Err(too_new @ SnapshotError::TooNew(_)) => return Err(too_new.into()),
                Err(SnapshotError::Damaged(_)) => {}
            }
        }
        bail!("the broker has no state of the fleet {} that can be read; start a worker for it first", self.fleet)
    }

    async fn copy_record(
        &self,
        record: &Stream,
        journal: &Journal,
        backup: &mut BackupWriter<impl Write + Seek>,
    ) -> anyhow::Result<()> {
        // A worker that goes on from the state makes the entries after it again, and would then enter them twice.
        let is_after_the_state =
            |batch: v1::RecordBatch| batch.journal == journal.id && batch.last_number > journal.last_number();
        let mut reader = RecordReader::open(record, self.subjects.store("record", ">")).await?;
        while let Some(message) = reader.next().await? {
            if let Some(day) = day_in(&message.subject)
                && !v1::RecordBatch::decode(message.payload.clone()).is_ok_and(is_after_the_state)
            {
                backup.add_batch(day, &message.payload)?;
            }
        }
        reader.close().await
    }
}
