//! Reads the trucks' lasting tracks, one day at a time.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use anyhow::Context;
use async_nats::jetstream::stream::Stream;
use futures_util::TryStreamExt;
use jiff::civil::Date;
use prost::Message;

use super::client::FleetClient;
use super::record_reader::RecordReader;
use super::recorder::utc_day;
use super::streams;
use crate::fleet::{Time, TrackPoint};
use crate::wire::{self, Subjects, v1};

/// The tracks as they were when they were opened.
pub(crate) struct TrackArchive {
    subjects: Subjects,
    stream: Stream,
    /// Each day in UTC, with the trucks that have fixes on it.
    days: BTreeMap<Date, BTreeSet<String>>,
}

impl TrackArchive {
    /// Returns `None` if the fleet keeps no tracks.
    pub async fn open(client: &FleetClient) -> anyhow::Result<Option<Self>> {
        // A running worker writes the fixes that it still has before it answers. Without one, the stream has all there is.
        let _ = client.record(v1::RecordRequest { write_tracks: true, ..Default::default() }).await;
        let name = streams::name(&client.fleet, "TRACKS");
        let found = streams::find(&client.broker.jetstream, &name).await;
        let found =
            found.with_context(|| format!("cannot open the stream {name}; use the worker's own credentials"))?;
        let Some(stream) = found else { return Ok(None) };
        let listed = stream.info_with_subjects(client.subjects.store("track", ">")).await?;
        let listed: Vec<(String, usize)> = listed.try_collect().await?;
        let mut days: BTreeMap<Date, BTreeSet<String>> = BTreeMap::new();
        for (day, truck) in listed.iter().filter_map(|(subject, _)| Subjects::split_track(subject)) {
            days.entry(day).or_default().insert(truck.to_owned());
        }
        Ok(Some(Self { subjects: Subjects::new(&client.fleet), stream, days }))
    }

    /// The earliest day in UTC that it still has fixes of.
    pub fn first_day(&self) -> Option<Date> {
        self.days.keys().next().copied()
    }

    pub fn trucks(&self) -> BTreeSet<&str> {
        self.days.values().flatten().map(String::as_str).collect()
    }

    /// The days in UTC on which a truck has fixes that may lie within `times`.
    pub fn days_of(&self, truck: &str, times: &Range<Time>) -> Vec<Date> {
        let days = self.days.range(utc_day(times.start)..=utc_day(times.end.max(times.start)));
        days.filter(|(_, trucks)| trucks.contains(truck)).map(|(&day, _)| day).collect()
    }

    /// A truck's fixes of one day in UTC that lie within `times`, in order.
    pub async fn read(&self, truck: &str, day: Date, times: &Range<Time>) -> anyhow::Result<Vec<TrackPoint>> {
        let mut reader = RecordReader::open(&self.stream, self.subjects.track(day, truck)).await?;
        let mut points = Vec::new();
        while let Some(message) = reader.next().await? {
            let which = || format!("cannot read message {} of the tracks", message.sequence);
            let batch = v1::TrackBatch::decode(message.payload.clone()).with_context(which)?;
            let unpacked = wire::unpack_track(&batch).with_context(which)?;
            points.extend(unpacked.into_iter().filter(|point| times.contains(&point.time)));
        }
        reader.close().await?;
        points.sort_by(|a, b| a.time.0.total_cmp(&b.time.0));
        points.dedup_by(|a, b| a.time == b.time && a.place == b.place);
        Ok(points)
    }
}
