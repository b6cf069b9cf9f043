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

/// Returns the sequences of the first and the last message written. Parts go under `parts`.
pub(super) async fn put(
    broker: &Broker,
    (subject, parts): (String, &str),
    last: PublishMessage,
    bytes: Bytes,
) -> anyhow::Result<(u64, u64)> {
    let size = broker.client.server_info().max_payload.saturating_sub(ROOM_FOR_HEADERS).max(1024);
    let (mut rest, mut sequences, token) = (bytes, Vec::new(), rand::random::<u64>());
    while rest.len() > size {
        let part = format!("{parts}.{token:016x}-{}", sequences.len());
        sequences.push(broker.jetstream.publish(part, rest.split_to(size)).await?.await?.sequence);
    }
    let last = if sequences.is_empty() { last } else { last.header(PARTS, sequences.iter().join(",")) };
    let sequence = broker.jetstream.send_publish(subject, last.payload(rest)).await?.await?.sequence;
    Ok((sequences.first().copied().unwrap_or(sequence), sequence))
}

/// A part that is gone is left out, for the reader to find the whole damaged.
pub(super) async fn get(stream: &Stream, subject: &str) -> anyhow::Result<Option<Blob>> {
    let Some(last) = last_on(stream, subject).await? else { return Ok(None) };
    let mut bytes = Vec::new();
    let parts = last.headers.get(PARTS).into_iter().flat_map(|parts| parts.as_str().split(','));
    for sequence in parts.filter_map(|part| part.parse().ok()).collect_vec() {
        match stream.get_raw_message(sequence).await {
            Err(error) if error.kind() == RawMessageErrorKind::NoMessageFound => {}
            part => bytes.extend_from_slice(&part.with_context(|| format!("cannot read a part of {subject}"))?.payload),
        }
    }
    bytes.extend_from_slice(&last.payload);
    let written = Time(last.time.unix_timestamp_nanos() as f64 * 1e-9);
    Ok(Some(Blob { bytes, headers: last.headers, sequence: last.sequence, written }))
}
