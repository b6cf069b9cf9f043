//! Stores something of any size under one subject, all or nothing.
//!
//! What does not fit in one message is written first, in parts. The message on the subject itself
//! comes last and names them, so a reader sees either the old whole or the new one.

use anyhow::Context;
use async_nats::HeaderMap;
use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::stream::Stream;
use bytes::Bytes;
use itertools::Itertools;

use super::connection::Broker;
use super::streams::last_on;

const PARTS: &str = "Dynamix-Parts";
const ROOM_FOR_HEADERS: usize = 16 * 1024;

pub(super) struct Blob {
    pub bytes: Vec<u8>,
    pub headers: HeaderMap,
    pub sequence: u64,
}

/// Returns the sequences of the first and the last message written. Parts go under `parts`.
pub(super) async fn put(
    broker: &Broker,
    (subject, parts): (String, &str),
    last: PublishMessage,
    bytes: Vec<u8>,
) -> anyhow::Result<(u64, u64)> {
    let size = broker.client.server_info().max_payload.saturating_sub(ROOM_FOR_HEADERS).max(1024);
    let (mut rest, mut sequences, token) = (Bytes::from(bytes), Vec::new(), rand::random::<u64>());
    while rest.len() > size {
        let part = format!("{parts}.{token:016x}-{}", sequences.len());
        sequences.push(broker.jetstream.publish(part, rest.split_to(size)).await?.await?.sequence);
    }
    let last = if sequences.is_empty() { last } else { last.header(PARTS, sequences.iter().join(",")) };
    let sequence = broker.jetstream.send_publish(subject, last.payload(rest)).await?.await?.sequence;
    Ok((sequences.first().copied().unwrap_or(sequence), sequence))
}

pub(super) async fn get(stream: &Stream, subject: &str) -> anyhow::Result<Option<Blob>> {
    let Some(last) = last_on(stream, subject).await? else { return Ok(None) };
    let mut bytes = Vec::new();
    for sequence in last.headers.get(PARTS).into_iter().flat_map(|parts| parts.as_str().split(',')) {
        let part =
            stream.get_raw_message(sequence.parse()?).await.with_context(|| format!("a part of {subject} is gone"))?;
        bytes.extend_from_slice(&part.payload);
    }
    bytes.extend_from_slice(&last.payload);
    Ok(Some(Blob { bytes, headers: last.headers, sequence: last.sequence }))
}
