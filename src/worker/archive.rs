//! Reads a fleet's lasting record, one day at a time.

use std::collections::BTreeSet;

use anyhow::{Context, ensure};
use async_nats::jetstream::stream::Stream;
use futures_util::TryStreamExt;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use prost::Message;
use tokio::runtime::Handle;

use super::client::FleetClient;
use super::record_reader::{RecordReader, day_in};
use super::recorder::day_of;
use super::streams;
use crate::fleet::Time;
use crate::report::{Gap, Report};
use crate::wire::{RECORD_FORMAT, v1};

/// The record as it was when it was opened.
pub(crate) struct Archive {
    client: FleetClient,
    stream: Stream,
    days: BTreeSet<Date>,
    /// The entries that are not final yet, which only a worker knows; `None` if no worker has answered.
    open: Option<Vec<v1::RecordEntry>>,
}

impl Archive {
    pub async fn open(client: FleetClient) -> anyhow::Result<Self> {
        // Asking for the open entries also makes the worker write all its other entries to the stream.
        let open =
            client.record(v1::RecordRequest { open: true, ..Default::default() }).await.ok().map(|record| record.open);
        let name = streams::name(&client.fleet, "RECORD");
        let stream = client.broker.jetstream.get_stream(&name).await.with_context(|| {
            format!("cannot open the stream {name}; use the worker's own credentials, and see in its log whether it keeps a record")
        })?;
        let subjects = stream.info_with_subjects(client.subjects.store("record", ">")).await?;
        let subjects: Vec<(String, usize)> = subjects.try_collect().await?;
        let days = subjects.iter().filter_map(|(subject, _)| day_in(subject));
        Ok(Self { days: days.chain(open.iter().flatten().map(day_of)).collect(), client, stream, open })
    }

    /// Returns the reasons for which `report` may be incomplete.
    pub fn gaps(&self, report: &Report) -> Vec<Gap> {
        let first_utc_day = TimeZone::UTC.to_datetime(report.times.start).date();
        let has_lost_oldest = self.stream.cached_info().state.first_sequence > 1;
        // If the stream has dropped its oldest messages, its first day may itself be incomplete.
        let begins_too_late = |&first: &Date| first > report.from || (first >= first_utc_day && has_lost_oldest);
        let begins = self.days.first().copied().filter(begins_too_late);
        begins.map(Gap::BeginsOn).into_iter().chain(self.open.is_none().then_some(Gap::NoWorker)).collect()
    }

    /// The entries that count on a report's days, a day at a time. It blocks, so call it outside the `runtime`.
    pub fn entries<'a>(
        &'a self,
        report: &'a Report,
        runtime: &'a Handle,
    ) -> impl Iterator<Item = anyhow::Result<Vec<v1::RecordEntry>>> {
        let [first, last] = [report.times.start, report.times.end].map(|time| TimeZone::UTC.to_datetime(time).date());
        self.days.range(first..=last).map(move |&day| {
            let mut entries =
                runtime.block_on(self.read(day)).with_context(|| format!("cannot read the record of {day}"))?;
            entries.extend(self.open.iter().flatten().filter(|entry| day_of(entry) == day).cloned());
            let times = Time::from(report.times.start)..Time::from(report.times.end);
            entries.retain(|entry| times.contains(&entry.counted_at()));
            entries.sort_by_cached_key(|entry| entry.time.unwrap_or_default().seconds);
            Ok(entries)
        })
    }

    async fn read(&self, day: Date) -> anyhow::Result<Vec<v1::RecordEntry>> {
        let subject = self.client.subjects.store("record", &day.to_string());
        let mut reader = RecordReader::open(&self.stream, subject).await?;
        let mut entries = Vec::new();
        while let Some(message) = reader.next().await? {
            let mut batch = v1::RecordBatch::decode(message.payload)
                .with_context(|| format!("message {} is damaged; delete it from the stream", message.sequence))?;
            ensure!(
                batch.format <= RECORD_FORMAT,
                "it has format {}, which is newer than this program; upgrade Dynamix",
                batch.format
            );
            entries.append(&mut batch.entries);
        }
        reader.close().await?;
        Ok(entries)
    }
}
