//! Stores something of any size under one subject, all or nothing.
//!
//! What does not fit in one message is written first, in parts. The message on the subject itself
//! comes last and names them, so a reader sees either the old whole or the new one.

use anyhow::Context;
use async_nats::HeaderMap;
use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::stream::{RawMessageErrorKind, Stream};
use bytes::Bytes;
use itertools::Itertools;

use super::clock::broker_time;
use super::connection::Broker;
use super::streams::last_on;
use crate::fleet::Time;

const PARTS: &str = "Dynamix-Parts";
const ROOM_FOR_HEADERS: usize = 16 * 1024;

pub(super) struct Blob {
    pub bytes: Vec<u8>,
    pub headers: HeaderMap,
    pub sequence: u64,
    /// When the broker stored it, in real time.
    pub written: Time,
}

/// The most that one message holds.
pub(super) fn room(broker: &Broker) -> usize {
    broker.client.server_info().max_payload.saturating_sub(ROOM_FOR_HEADERS).max(1024)
}

/// Returns the sequences of the first and the last message written. Parts go under `parts`.
pub(super) async fn put(
    broker: &Broker,
    (subject, parts): (String, &str),
    last: PublishMessage,
    mut bytes: Bytes,
) -> anyhow::Result<(u64, u64)> {
    let sequences = put_parts(broker, parts, split_off_parts(broker, &mut bytes)).await?;
    let sequence = put_last(broker, subject, &sequences, last.payload(bytes)).await?;
    Ok((sequences.first().copied().unwrap_or(sequence), sequence))
}

/// Takes as many whole parts from the front of `bytes` as leave the rest to fit in one message.
pub(super) fn split_off_parts(broker: &Broker, bytes: &mut Bytes) -> Bytes {
    let whole_parts = bytes.len().saturating_sub(1) / room(broker);
    bytes.split_to(whole_parts * room(broker))
}

/// Returns their sequences. Any number of later blobs can begin with them.
pub(super) async fn put_parts(broker: &Broker, parts: &str, mut bytes: Bytes) -> anyhow::Result<Vec<u64>> {
    let (mut sequences, token) = (Vec::new(), rand::random::<u64>());
    while !bytes.is_empty() {
        let (subject, part) =
            (format!("{parts}.{token:016x}-{}", sequences.len()), bytes.split_to(room(broker).min(bytes.len())));
        sequences.push(broker.jetstream.publish(subject, part).await?.await?.sequence);
    }
    Ok(sequences)
}

pub(super) async fn put_last(
    broker: &Broker,
    subject: String,
    parts: &[u64],
    last: PublishMessage,
) -> anyhow::Result<u64> {
    let last = if parts.is_empty() { last } else { last.header(PARTS, parts.iter().join(",")) };
    Ok(broker.jetstream.send_publish(subject, last).await?.await?.sequence)
}

/// The sequences of the parts that come before the message with these headers.
pub(super) fn parts_named_in(headers: &HeaderMap) -> Vec<u64> {
    let parts = headers.get(PARTS).into_iter().flat_map(|parts| parts.as_str().split(','));
    parts.filter_map(|part| part.parse().ok()).collect()
}

/// A part that is gone is left out, for the reader to find the whole damaged.
pub(super) async fn get(stream: &Stream, subject: &str) -> anyhow::Result<Option<Blob>> {
    let Some(last) = last_on(stream, subject).await? else { return Ok(None) };
    let mut bytes = Vec::new();
    for sequence in parts_named_in(&last.headers) {
        match stream.get_raw_message(sequence).await {
            Err(error) if error.kind() == RawMessageErrorKind::NoMessageFound => {}
            part => bytes.extend_from_slice(&part.with_context(|| format!("cannot read a part of {subject}"))?.payload),
        }
    }
    bytes.extend_from_slice(&last.payload);
    let written = broker_time(last.time.unix_timestamp_nanos());
    Ok(Some(Blob { bytes, headers: last.headers, sequence: last.sequence, written }))
}
