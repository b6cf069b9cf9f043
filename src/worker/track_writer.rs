//! Moves the trucks' fixes from the dispatcher into the fleet's TRACKS stream.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Context;
use futures_util::future::try_join_all;
use itertools::Itertools;
use prost::Message;
use tracing::error;

use super::connection::Broker;
use super::recorder::utc_day;
use super::streams::{NoRoom, drop_tracks, ensure_tracks};
use super::{Fleet, metrics};
use crate::fleet::{Dispatcher, Time, TrackPoint};
use crate::wire;

const TRY_AGAIN_EVERY: Duration = Duration::from_secs(300);
/// This keeps a message well below the broker's limit, however long a backlog is.
const MOST_IN_A_BATCH: usize = 2000;

pub(super) struct TrackWriter {
    broker: Broker,
    fleet: Arc<Fleet>,
    replicas: usize,
    /// Without a stream, the fixes are dropped.
    has_stream: bool,
    opened: Instant,
}

impl TrackWriter {
    pub async fn open(broker: Broker, fleet: Arc<Fleet>, replicas: usize) -> anyhow::Result<Self> {
        let mut writer = Self { broker, fleet, replicas, has_stream: false, opened: Instant::now() };
        writer.find_stream().await?;
        Ok(writer)
    }

    async fn find_stream(&mut self) -> anyhow::Result<()> {
        self.opened = Instant::now();
        let settings = &self.fleet.settings;
        if settings.track_days == Some(0) {
            return drop_tracks(&self.broker.jetstream, settings).await;
        }
        let found = ensure_tracks(&self.broker.jetstream, settings, self.replicas).await;
        self.has_stream = found.is_ok();
        metrics::keeping_tracks(self.fleet.id(), self.has_stream);
        match found {
            // A fleet that ran before there were tracks must still run.
            Err(cause) if cause.is::<NoRoom>() => error!("the fleet runs, but no tracks are kept: {cause:#}"),
            found => drop(found?),
        }
        Ok(())
    }

    /// Writes the fixes that have waited long enough.
    pub async fn write_due(&mut self, dispatcher: &mut Dispatcher, now: Time) -> anyhow::Result<()> {
        let trucks = self.write(dispatcher.tracks().due(now).collect()).await?;
        dispatcher.note_tracks_kept(&trucks);
        Ok(())
    }

    pub async fn write_all(&mut self, dispatcher: &mut Dispatcher) -> anyhow::Result<()> {
        let trucks = self.write(dispatcher.tracks().all().collect()).await?;
        dispatcher.note_tracks_kept(&trucks);
        Ok(())
    }

    /// Returns the trucks whose fixes the dispatcher need not keep any more.
    async fn write(&mut self, tracks: Vec<(&str, &[TrackPoint])>) -> anyhow::Result<Vec<String>> {
        if !self.has_stream && !tracks.is_empty() && self.opened.elapsed() >= TRY_AGAIN_EVERY {
            self.find_stream().await?;
        }
        let mut acknowledgements = Vec::new();
        for &(truck, points) in tracks.iter().filter(|_| self.has_stream) {
            let days = points.chunk_by(|before, after| utc_day(before.time) == utc_day(after.time));
            for points in days.flat_map(|day| day.chunks(MOST_IN_A_BATCH)) {
                let subject = self.fleet.subjects.track(utc_day(points[0].time), truck);
                let payload = wire::pack_track(truck, points).encode_to_vec();
                acknowledgements.push(self.broker.jetstream.publish(subject, payload.into()).await?.into_future());
            }
        }
        try_join_all(acknowledgements).await.context("cannot write the tracks")?;
        Ok(tracks.into_iter().map(|(truck, _)| truck.to_owned()).collect_vec())
    }
}
