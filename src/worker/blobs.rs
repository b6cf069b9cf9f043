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

/// The header of a blob's last message, which lists the sequences of its parts.
const PARTS: &str = "Dynamix-Parts";
/// This many bytes of the broker's largest message are left for headers.
const ROOM_FOR_HEADERS: usize = 16 * 1024;

pub(super) struct Blob {
    pub bytes: Vec<u8>,
    pub headers: HeaderMap,
    pub sequence: u64,
    /// When the broker stored it, in real time.
    pub written: Time,
}

/// Returns how many bytes of a blob fit in one message.
pub(super) fn room(broker: &Broker) -> usize {
    broker.client.server_info().max_payload.saturating_sub(ROOM_FOR_HEADERS).max(1024)
}

/// Stores `bytes` on `subject`, with any parts under `parts`. Returns the sequences of the first and the last message
/// written.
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

/// Stores `bytes` in parts, and returns their sequences. Any number of later blobs can begin with these parts.
pub(super) async fn put_parts(broker: &Broker, parts: &str, mut bytes: Bytes) -> anyhow::Result<Vec<u64>> {
    let mut sequences = Vec::new();
    let token = rand::random::<u64>();
    while !bytes.is_empty() {
        let subject = format!("{parts}.{token:016x}-{}", sequences.len());
        let part = bytes.split_to(room(broker).min(bytes.len()));
        sequences.push(broker.jetstream.publish(subject, part).await?.await?.sequence);
    }
    Ok(sequences)
}

/// Stores the message that completes a blob and names its `parts`. Returns the sequence of that message.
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

/// Reads the blob on `subject`. A part that is gone is left out, so the caller finds the blob damaged when it decodes
/// it.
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
