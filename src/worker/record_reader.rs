//! Reads the messages of a RECORD or TRACKS stream in order, as far as it reached when it was opened.

use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use async_nats::jetstream::consumer::{AckPolicy, pull};
use async_nats::jetstream::stream::Stream;
use bytes::Bytes;
use futures_util::StreamExt;
use jiff::civil::Date;

const PATIENCE: Duration = Duration::from_secs(20);

pub(super) struct RecordMessage {
    pub sequence: u64,
    pub subject: async_nats::Subject,
    pub payload: Bytes,
}

pub(super) struct RecordReader<'a> {
    stream: &'a Stream,
    consumer: String,
    messages: pull::Stream,
    pending: u64,
    delivered: u64,
}

/// The day whose entries a subject of the record has.
pub(super) fn day_in(subject: &str) -> Option<Date> {
    subject.rsplit('.').next()?.parse().ok()
}

impl<'a> RecordReader<'a> {
    pub async fn open(stream: &'a Stream, subject: String) -> anyhow::Result<Self> {
        let consumer = stream.create_consumer(pull::Config {
            filter_subject: subject,
            ack_policy: AckPolicy::None,
            inactive_threshold: PATIENCE,
            memory_storage: true,
            num_replicas: 1,
            ..pull::Config::default()
        });
        let consumer = consumer.await?;
        let messages = consumer.stream().max_messages_per_batch(512).max_bytes_per_batch(2 << 20).messages().await?;
        let info = consumer.cached_info();
        Ok(Self { stream, consumer: info.name.clone(), messages, pending: info.num_pending, delivered: 0 })
    }

    pub async fn next(&mut self) -> anyhow::Result<Option<RecordMessage>> {
        if self.pending == 0 {
            return Ok(None);
        }
        let message =
            tokio::time::timeout(PATIENCE, self.messages.next()).await?.context("the consumer has ended")??;
        let info = message.info().map_err(|error| anyhow!(error))?;
        self.pending = info.pending;
        self.delivered += 1;
        ensure!(info.consumer_sequence == self.delivered, "a message was lost on its way here; try again");
        let sequence = info.stream_sequence;
        let was_there = sequence <= self.stream.cached_info().state.last_sequence;
        Ok(was_there.then(|| RecordMessage {
            sequence,
            subject: message.subject.clone(),
            payload: message.payload.clone(),
        }))
    }

    pub async fn close(self) -> anyhow::Result<()> {
        drop(self.messages);
        self.stream.delete_consumer(&self.consumer).await?;
        Ok(())
    }
}
