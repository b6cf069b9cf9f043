//! Moves the dispatcher's journal into the fleet's RECORD stream.
//!
//! An entry goes out only once both snapshots have it, so no state that is gone on from can make it a second time. Each
//! message has the number of its last entry, so a successor skips what has gone out. And each names the one before it,
//! so the broker refuses a worker that has been replaced.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Context;
use async_nats::jetstream::message::PublishMessage;
use jiff::civil::Date;
use prost::Message;
use tracing::error;

use super::connection::Broker;
use super::lease::LeaseGuard;
use super::streams::{NoRoom, ensure_record, last_on};
use super::{Fleet, metrics};
use crate::fleet::{Dispatcher, Time};
use crate::wire::{self, v1};

/// Entries wait for this long after the last write, unless a write is asked for.
const WRITE_EVERY: Duration = Duration::from_secs(20);
/// While the broker has no room for the stream, the recorder tries to create it this often.
const TRY_AGAIN_EVERY: Duration = Duration::from_secs(300);
/// A batch takes no more entries once it has reached this size.
const FULL_BATCH_BYTES: usize = 48 * 1024;
/// While there is no stream, the state keeps only this many of the newest entries. More would slow every re-plan.
const MOST_WAITING: usize = 10_000;

pub(super) struct Recorder {
    broker: Broker,
    fleet: Arc<Fleet>,
    replicas: usize,
    lease_guard: LeaseGuard,
    /// The sequence of the stream's last message; `None` while the broker has no room for the stream.
    sequence: Option<u64>,
    opened: Instant,
    written: Instant,
}

impl Recorder {
    pub fn new(broker: Broker, fleet: Arc<Fleet>, replicas: usize, lease_guard: LeaseGuard) -> Self {
        Self { broker, fleet, replicas, lease_guard, sequence: None, opened: Instant::now(), written: Instant::now() }
    }

    /// Opens the stream, and has the dispatcher forget the entries that the stream already holds.
    pub async fn open(&mut self, dispatcher: &mut Dispatcher) -> anyhow::Result<()> {
        self.opened = Instant::now();
        let found = ensure_record(&self.broker.jetstream, &self.fleet.settings, self.replicas).await;
        metrics::recording(self.fleet.id(), found.is_ok());
        let stream = match found {
            // A fleet that ran before there was a record must still run.
            Err(cause) if cause.is::<NoRoom>() => {
                error!("the fleet runs, but no lasting record is kept: {cause:#}");
                return Ok(());
            }
            found => found?,
        };
        let last = last_on(&stream, &self.fleet.subjects.store("record", ">")).await?;
        let batch = last.and_then(|last| v1::RecordBatch::decode(last.payload).ok());
        if let Some(batch) = batch.filter(|batch| batch.journal == dispatcher.journal().id) {
            dispatcher.note_recorded(batch.last_number);
        }
        self.sequence = Some(stream.cached_info().state.last_sequence);
        Ok(())
    }

    pub fn is_due(&self, dispatcher: &Dispatcher) -> bool {
        dispatcher.journal().waiting().len() > 0 && self.written.elapsed() >= WRITE_EVERY
    }

    /// Writes the waiting entries to the stream. Call it only once both snapshots have all that the journal holds.
    pub async fn write(&mut self, dispatcher: &mut Dispatcher) -> anyhow::Result<()> {
        self.written = Instant::now();
        if self.sequence.is_none() && self.opened.elapsed() >= TRY_AGAIN_EVERY {
            self.open(dispatcher).await?;
        }
        let Some(sequence) = &mut self.sequence else {
            let excess = dispatcher.journal().waiting().len().checked_sub(MOST_WAITING + 1);
            let last_lost =
                excess.and_then(|excess| dispatcher.journal().waiting().nth(excess)).map(|(number, _)| number);
            dispatcher.note_recorded(last_lost.unwrap_or(0));
            return Ok(());
        };
        while let Some((day, batch)) = next_batch(dispatcher) {
            self.lease_guard.check()?;
            let message =
                PublishMessage::build().expected_last_sequence(*sequence).payload(batch.encode_to_vec().into());
            let sent =
                self.broker.jetstream.send_publish(self.fleet.subjects.store("record", &day.to_string()), message);
            *sequence = async { sent.await?.await }.await.context("cannot write the record")?.sequence;
            dispatcher.note_recorded(batch.last_number);
        }
        Ok(())
    }
}

/// The day under which an entry is stored.
pub(super) fn day_of(entry: &v1::RecordEntry) -> Date {
    utc_day(entry.counted_at())
}

pub(super) fn utc_day(time: Time) -> Date {
    jiff::tz::TimeZone::UTC.to_datetime(time.timestamp()).date()
}

/// Makes a batch of the oldest waiting entries, and returns it with its day. A batch has entries of only one day.
fn next_batch(dispatcher: &Dispatcher) -> Option<(Date, v1::RecordBatch)> {
    let journal = dispatcher.journal();
    let mut entries =
        journal.waiting().map(|(number, entry)| (number, wire::entry(entry, dispatcher.district()))).peekable();
    let (_, first) = entries.peek()?;
    let day = day_of(first);
    let mut size = 0;
    let mut batch = v1::RecordBatch { format: wire::RECORD_FORMAT, journal: journal.id, ..Default::default() };
    while let Some((number, entry)) = entries.next_if(|(_, entry)| day_of(entry) == day && size < FULL_BATCH_BYTES) {
        batch.last_number = number;
        size += entry.encoded_len();
        batch.entries.push(entry);
    }
    Some((day, batch))
}
