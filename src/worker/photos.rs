//! Keeps the photos of alerts in the fleet's PHOTOS stream, for as long as the record.

use anyhow::Context;
use async_nats::jetstream::stream::Stream;
use bytes::Bytes;
use jiff::civil::Date;

use super::client::FleetClient;
use super::recorder::utc_day;
use super::streams;
use crate::formats::photo::{Photo, PhotoId};
use crate::settings;

impl FleetClient {
    /// The stream is made for the first photo, so a fleet that has none reserves no room.
    pub(super) async fn keep_photo(
        &self,
        photo: &Photo,
        fleet: &settings::Fleet,
        replicas: usize,
    ) -> anyhow::Result<()> {
        streams::ensure_photos(&self.broker.jetstream, fleet, replicas).await?;
        self.put_photo(photo, utc_day(jiff::Timestamp::now().into())).await
    }

    pub(super) async fn put_photo(&self, photo: &Photo, day: Date) -> anyhow::Result<()> {
        let subject = self.subjects.store("photo", &format!("{}.{day}", photo.id()));
        let stored = async { self.broker.jetstream.publish(subject, photo.bytes()).await?.await }.await;
        stored.map(drop).context("the broker did not store the photo")
    }

    pub(super) async fn photo(&self, id: &PhotoId) -> anyhow::Result<Option<Bytes>> {
        let Some(stream) = self.photo_stream().await? else { return Ok(None) };
        let stored = streams::last_on(&stream, &self.subjects.store("photo", &format!("{id}.*"))).await?;
        Ok(stored.map(|message| message.payload))
    }

    pub(super) async fn photo_stream(&self) -> anyhow::Result<Option<Stream>> {
        streams::find(&self.broker.jetstream, &streams::name(&self.fleet, "PHOTOS")).await
    }
}
