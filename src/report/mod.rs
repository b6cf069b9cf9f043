//! Reports on past days, from the entries of the lasting record. The passes go straight through, and only sums are
//! kept, so a long report takes little memory.

mod corrections;
mod csv;
mod curves;
mod geojson;
mod html;
mod tables;
mod tally;
#[cfg(test)]
mod tests;
mod truck_day;
mod xlsx;

use std::io::Write;
use std::ops::Range;

use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};
use serde::Deserialize;

pub(crate) use self::corrections::corrected;
pub(crate) use self::curves::comes_within;
pub(crate) use self::tables::Table;
use crate::fleet::Time;
use crate::language::Language;
use crate::settings;
use crate::units::Kmh;
use crate::wire::v1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Format {
    /// One page to print, with a map
    #[default]
    Html,
    /// One table
    Csv,
    /// All tables
    Xlsx,
    /// Each pass, refill and alert
    Geojson,
}

/// A reason for which a report may be incomplete.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Gap {
    /// The record has nothing before this day.
    BeginsOn(Date),
    /// No worker has answered, so the entries that are still open are missing.
    NoWorker,
}

impl Gap {
    pub fn in_words(self, language: &Language) -> String {
        match self {
            Self::BeginsOn(day) => language.say("report", "begins_on", &[&day]),
            Self::NoWorker => language.say("report", "no_worker", &[]),
        }
    }
}

pub(crate) struct Report {
    fleet: String,
    pub from: Date,
    /// The last day.
    to: Date,
    pub times: Range<Timestamp>,
    zone: TimeZone,
    speed_limit: Kmh,
    language: &'static Language,
    /// The attribution that the map's licence asks for, if any.
    pub map_credit: Option<String>,
}

impl Report {
    /// Sets up a report from the first day to the last, both included. A fleet with no time zone has its days in UTC.
    pub fn new(
        fleet: &settings::Fleet,
        [from, to]: [Date; 2],
        language: &'static Language,
    ) -> Result<Self, &'static str> {
        let zone = fleet.zone().unwrap_or(TimeZone::UTC);
        let times = times_of_days([from, to], &zone)?;
        Ok(Self {
            fleet: fleet.id.clone(),
            from,
            to,
            times,
            zone,
            speed_limit: fleet.spray_limit(),
            language,
            map_credit: None,
        })
    }

    /// Writes the report. Each item of `days` has the entries that count on one day in UTC, in the order of their
    /// times. `table` matters only for CSV, which holds one table.
    pub fn write(
        &self,
        (format, table): (Format, Table),
        days: impl Iterator<Item = anyhow::Result<Vec<v1::RecordEntry>>>,
        gaps: &[Gap],
        mut out: impl Write + Send,
    ) -> anyhow::Result<()> {
        let entries = itertools::Itertools::flatten_ok(days.map(|entries| entries.map(corrected)));
        match format {
            Format::Html => html::write(self, entries, gaps, &mut out)?,
            Format::Csv => csv::write(self, table, entries, &mut out)?,
            Format::Xlsx => xlsx::write(self, entries, gaps, &mut out)?,
            Format::Geojson => geojson::write(self, entries, &mut out)?,
        }
        Ok(out.flush()?)
    }

    fn local(&self, time: Option<pbjson_types::Timestamp>) -> DateTime {
        self.zone.to_datetime(time.map(Time::from).unwrap_or_default().timestamp())
    }

    /// The day on which an entry counts.
    fn day_of(&self, entry: &v1::RecordEntry) -> Date {
        self.zone.to_datetime(entry.counted_at().timestamp()).date()
    }

    /// Returns the speed of a pass if it was above the limit.
    fn speeding(&self, entry: &v1::RecordEntry) -> Option<Kmh> {
        entry.speed_kmh.map(Kmh).filter(|&speed| speed > self.speed_limit)
    }

    fn zone_name(&self) -> &str {
        self.zone.iana_name().unwrap_or("UTC")
    }

    fn title(&self) -> String {
        self.language.say("report", "title", &[&self.fleet])
    }

    /// Returns the lines under the title: the period, the method, and the map's credit.
    fn preface(&self) -> Vec<String> {
        let period = self.language.say("report", "period", &[&self.from, &self.to, &self.zone_name()]);
        let method = self.language.say("report", "method", &[&self.speed_limit.0]);
        let credit = self.map_credit.as_ref().map(|credit| self.language.say("report", "map_credit", &[credit]));
        [period, method].into_iter().chain(credit).collect()
    }
}

/// Returns the time from the start of the first day to the end of the last.
pub(crate) fn times_of_days([from, to]: [Date; 2], zone: &TimeZone) -> Result<Range<Timestamp>, &'static str> {
    let start_of = |day: Date| zone.to_timestamp(day.into()).ok().filter(|_| (1971..9000).contains(&day.year()));
    let (start, end) = start_of(from).zip(start_of(to.saturating_add(1.day()))).ok_or("no record has such a year")?;
    (from <= to).then_some(start..end).ok_or("the last day is before the first")
}

trait Entries: Iterator<Item = anyhow::Result<v1::RecordEntry>> {}

impl<I: Iterator<Item = anyhow::Result<v1::RecordEntry>>> Entries for I {}
