//! Reads a stream of inputs from where the snapshot left off.
//!
//! The place in the stream is part of the snapshot, and not a consumer's acknowledgements. So state
//! and place can never disagree, and each message takes effect exactly once.

use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, ensure};
use async_nats::jetstream::consumer::{AckPolicy, DeliverPolicy, pull};
use async_nats::jetstream::stream::Stream;
use futures_util::StreamExt;
use futures_util::stream::ReadyChunks;

use super::clock::broker_time;
use super::streams::incarnation;
use crate::fleet::Time;
use crate::formats::snapshot::Cursor;

/// How many messages are handled before anything else gets a turn.
const BATCH: usize = 128;
/// A feed that has given no message for this long counts as current, whatever its lag says.
const DRIED_UP: Duration = Duration::from_secs(10);

pub(super) struct Delivery {
    pub message: async_nats::Message,
    /// When the broker stored it, in real time.
    pub stored: Time,
}

pub(super) struct Feed {
    messages: ReadyChunks<pull::Stream>,
    /// The place in the stream after all that [`Feed::next`] has returned.
    pub cursor: Cursor,
    /// How many messages the stream has beyond the cursor.
    pub lag: u64,
    /// How many messages the consumer has delivered. A gap in its numbers shows that one was lost.
    delivered: u64,
    /// When the feed was opened or last gave a message.
    last_active: Instant,
    /// The sequence of the stream's last message when the feed was opened.
    last_waiting: u64,
}

impl Feed {
    pub async fn open(stream: &Stream, from: &Cursor) -> anyhow::Result<Self> {
        let info = stream.cached_info();
        let incarnation = incarnation(stream);
        // After a power cut, the broker may have lost the end of the stream, and reuse its numbers.
        let sequence = if from.stream == incarnation { from.sequence.min(info.state.last_sequence) } else { 0 };
        let consumer = stream.create_consumer(pull::Config {
            deliver_policy: DeliverPolicy::ByStartSequence { start_sequence: sequence + 1 },
            ack_policy: AckPolicy::None,
            inactive_threshold: Duration::from_secs(10),
            memory_storage: true,
            num_replicas: 1,
            ..pull::Config::default()
        });
        let consumer = consumer.await.with_context(|| format!("cannot read the stream {}", info.config.name))?;
        // Without heartbeats, a consumer that is gone would be waited on for ever.
        let pulls = consumer.stream().heartbeat(Duration::from_secs(1)).expires(Duration::from_secs(5));
        let messages = pulls.max_messages_per_batch(1024).max_bytes_per_batch(8 << 20).messages().await?;
        let cursor = Cursor { stream: incarnation, sequence };
        let lag = consumer.cached_info().num_pending;
        let last_waiting = info.state.last_sequence;
        Ok(Self {
            messages: messages.ready_chunks(BATCH),
            cursor,
            lag,
            delivered: 0,
            last_active: Instant::now(),
            last_waiting,
        })
    }

    /// Whether what was waiting when it was opened has been read, and little has come since.
    pub fn is_current(&self) -> bool {
        let is_past_the_backlog = self.cursor.sequence >= self.last_waiting && self.lag <= 8 * BATCH as u64;
        // Messages that were counted may have expired since.
        self.lag == 0 || is_past_the_backlog || self.last_active.elapsed() > DRIED_UP
    }

    /// Waits for the next batch of messages, and is safe to cancel. After an error the feed is of no more use, and its
    /// cursor is as it was.
    pub async fn next(&mut self) -> anyhow::Result<Vec<Delivery>> {
        let mut deliveries = Vec::with_capacity(BATCH);
        let mut sequence = self.cursor.sequence;
        let mut lag = self.lag;
        for message in self.messages.next().await.context("the consumer has ended")? {
            let message = message.context("the consumer failed")?;
            let info = message.info().map_err(|error| anyhow!(error))?;
            self.delivered += 1;
            ensure!(info.consumer_sequence == self.delivered, "a message of {} was lost on its way here", info.stream);
            sequence = info.stream_sequence;
            lag = info.pending;
            let stored = broker_time(info.published.unix_timestamp_nanos());
            deliveries.push(Delivery { message: message.message, stored });
        }
        self.cursor.sequence = sequence;
        self.lag = lag;
        self.last_active = Instant::now();
        Ok(deliveries)
    }
}
