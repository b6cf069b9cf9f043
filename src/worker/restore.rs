//! Puts a backup on the broker, under the fleet's lease, so that no worker runs the fleet meanwhile.
//!
//! The record is written first and the state last. A restore that is cut short is simply run again.

use std::io::{Read, Seek};
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use async_nats::jetstream::message::PublishMessage;
use futures_util::future::try_join_all;
use prost::Message;

use super::client::FleetClient;
use super::lease::{Lease, LeaseGuard, Leases, Sighting};
use super::recorder::utc_day;
use super::streams::{self, Streams};
use super::{state_store, stored_map};
use crate::formats::backup::Backup;
use crate::formats::photo::Photo;
use crate::settings::{self, Nats};
use crate::wire::{check_id, v1};

/// How often the lease is asked for, and later looked after.
const ROUND: Duration = Duration::from_millis(100);
/// This many batches of the record are on their way to the broker at once.
const IN_FLIGHT: usize = 32;
/// What nats-server's file store counts for each message, besides its subject and its payload.
const MESSAGE_OVERHEAD: usize = 30;

#[derive(Clone, Copy, Debug)]
pub(crate) struct RestoreOptions {
    /// Whether a state and a record that the broker has may be dropped.
    pub replaces: bool,
    pub keeps_links: bool,
}

struct Restore<'a, R> {
    client: FleetClient,
    nats: &'a Nats,
    fleet: &'a settings::Fleet,
    backup: &'a mut Backup<R>,
    options: RestoreOptions,
}

pub(crate) async fn restore(
    nats: &Nats,
    fleet: &settings::Fleet,
    backup: &mut Backup<impl Read + Seek>,
    options: RestoreOptions,
) -> anyhow::Result<()> {
    let client = FleetClient::connect(nats, &fleet.id).await?;
    let leases = Leases::open(&client.broker, nats, &format!("restore-{:08x}", rand::random::<u32>())).await?;
    let mut lease = take_lease(&client, &leases, nats.lease).await?;
    let lease_guard = lease.lease_guard();
    let mut restore = Restore { client, nats, fleet, backup, options };
    let outcome = tokio::select! {
        outcome = restore.run(&lease_guard) => outcome,
        failure = keep_renewing(&leases, &mut lease) => Err(failure),
    };
    // A lease that cannot be released runs out by itself.
    let _ = leases.release(lease).await;
    outcome
}

/// The lease of a worker that was killed is waited for.
async fn take_lease(client: &FleetClient, leases: &Leases, term: Duration) -> anyhow::Result<Lease> {
    let in_use = || format!("a worker runs the fleet {}; stop all of its workers first", client.fleet);
    ensure!(client.status().await.is_err(), in_use());
    let began = Instant::now();
    let mut sighting = Sighting::default();
    loop {
        if let Some(lease) = leases.take(&client.fleet, &mut sighting).await? {
            return Ok(lease);
        }
        ensure!(began.elapsed() < 3 * term, in_use());
        tokio::time::sleep(ROUND).await;
    }
}

async fn keep_renewing(leases: &Leases, lease: &mut Lease) -> anyhow::Error {
    loop {
        tokio::time::sleep(ROUND).await;
        if let Err(failure) = leases.renew(lease).await {
            return failure;
        }
    }
}

impl<R: Read + Seek> Restore<'_, R> {
    async fn run(&mut self, lease_guard: &LeaseGuard) -> anyhow::Result<()> {
        self.check_that_nothing_is_dropped_unasked().await?;
        let streams = Streams::ensure(&self.client.broker.jetstream, self.fleet, self.nats.replicas).await?;
        self.check_room(&streams)?;
        let written = async {
            self.write_record(lease_guard).await?;
            self.write_tracks(lease_guard).await?;
            self.write_photos().await?;
            self.write_state(&streams, lease_guard).await
        };
        written.await.context("the restore is not complete; run it again with --replace before a worker starts")
    }

    async fn check_that_nothing_is_dropped_unasked(&self) -> anyhow::Result<()> {
        for kind in ["STATE", "RECORD"] {
            let stream = streams::find(&self.client.broker.jetstream, &streams::name(&self.fleet.id, kind)).await?;
            ensure!(
                self.options.replaces || stream.is_none_or(|stream| stream.cached_info().state.messages == 0),
                "the broker has a state or a record of the fleet {}; save them with `dynamix backup`, and then add \
                 --replace to drop them",
                self.fleet.id
            );
        }
        Ok(())
    }

    /// A record that is too large would lose its oldest entries in silence.
    fn check_room(&self, streams: &Streams) -> anyhow::Result<()> {
        let Backup { record, state, map, .. } = &*self.backup;
        let overhead = self.client.subjects.store("record", "2000-01-01").len() + MESSAGE_OVERHEAD;
        let record_mib = (record.bytes + record.batches * overhead as u64).div_ceil(1 << 20);
        ensure!(
            record_mib <= u64::from(self.fleet.record_mib()),
            "the backup's record needs {record_mib} MiB; raise `record_mib` of the fleet {}",
            self.fleet.id
        );
        ensure!(
            record.largest_batch <= self.client.broker.client.server_info().max_payload,
            "the backup's record has a message of {} bytes; raise the broker's `max_payload`",
            record.largest_batch
        );
        let track_mib = self.backup.tracks.bytes.div_ceil(1 << 20);
        ensure!(
            self.fleet.track_days() == 0 || track_mib <= u64::from(self.fleet.track_mib()),
            "the backup's tracks need more than {track_mib} MiB; raise `track_mib` of the fleet {}",
            self.fleet.id
        );
        let photo_mib = self.backup.photos.bytes.div_ceil(1 << 20);
        ensure!(
            photo_mib <= u64::from(self.fleet.photo_mib()),
            "the backup's photos need more than {photo_mib} MiB; raise `photo_mib` of the fleet {}",
            self.fleet.id
        );
        // A worker needs room for the map twice and the state four times.
        let needed = 2 * map.as_ref().map_or(0, Vec::len) + 4 * state.len();
        let room = streams.state.cached_info().config.max_bytes;
        ensure!(
            room <= 0 || needed as u64 <= room.unsigned_abs(),
            "the backup's state does not fit the fleet's streams; raise `storage_mib` of the fleet {}",
            self.fleet.id
        );
        Ok(())
    }

    async fn write_record(&mut self, lease_guard: &LeaseGuard) -> anyhow::Result<()> {
        let jetstream = &self.client.broker.jetstream;
        lease_guard.check()?;
        let first_sequence = self.backup.manifest.record_first_sequence;
        streams::replace_record(jetstream, self.fleet, self.nats.replicas, first_sequence).await?;
        let mut acknowledgements = Vec::new();
        for batch in self.backup.batches()? {
            let batch = batch?;
            lease_guard.check()?;
            let subject = self.client.subjects.store("record", &batch.day.to_string());
            acknowledgements.push(jetstream.publish(subject, batch.bytes.into()).await?.into_future());
            if acknowledgements.len() == IN_FLIGHT {
                try_join_all(acknowledgements.drain(..)).await?;
            }
        }
        try_join_all(acknowledgements).await?;
        Ok(())
    }

    /// The tracks that the broker has stay, because readers drop second copies.
    async fn write_tracks(&mut self, lease_guard: &LeaseGuard) -> anyhow::Result<()> {
        if self.backup.tracks.batches == 0 || self.fleet.track_days() == 0 {
            return Ok(());
        }
        let jetstream = &self.client.broker.jetstream;
        streams::ensure_tracks(jetstream, self.fleet, self.nats.replicas).await?;
        // The broker counts a message's age from now on, so what is past its time is not brought back.
        let today = utc_day(jiff::Timestamp::now().into());
        let oldest = today.saturating_sub(jiff::Span::new().days(self.fleet.track_days()));
        let mut acknowledgements = Vec::new();
        for batch in self.backup.track_batches()? {
            let batch = batch?;
            lease_guard.check()?;
            let truck = v1::TrackBatch::decode(&batch.bytes[..]).context("a track in the backup is damaged")?.truck;
            check_id("truck", &truck).map_err(anyhow::Error::msg)?;
            if batch.day >= oldest {
                let subject = self.client.subjects.track(batch.day, &truck);
                acknowledgements.push(jetstream.publish(subject, batch.bytes.into()).await?.into_future());
            }
            if acknowledgements.len() == IN_FLIGHT {
                try_join_all(acknowledgements.drain(..)).await?;
            }
        }
        try_join_all(acknowledgements).await?;
        Ok(())
    }

    /// The photos that the broker has stay, and one that it has already takes its own place.
    async fn write_photos(&mut self) -> anyhow::Result<()> {
        if self.backup.photos.batches > 0 {
            streams::ensure_photos(&self.client.broker.jetstream, self.fleet, self.nats.replicas).await?;
        }
        for batch in self.backup.photos()? {
            let batch = batch?;
            let photo = Photo::read(batch.bytes.into()).context("a photo in the backup is damaged")?;
            self.client.put_photo(&photo, batch.day).await?;
        }
        Ok(())
    }

    async fn write_state(&mut self, streams: &Streams, lease_guard: &LeaseGuard) -> anyhow::Result<()> {
        let FleetClient { broker, subjects, .. } = &self.client;
        let Backup { manifest, state, files, map, .. } = &*self.backup;
        lease_guard.check()?;
        streams.state.purge().await?;
        if let Some(map) = map {
            stored_map::put(broker, subjects, *files, PublishMessage::build(), map.clone().into()).await?;
        }
        lease_guard.check()?;
        state_store::put_restored(broker, subjects, state.clone().into(), manifest.stored, self.options.keeps_links)
            .await
    }
}
