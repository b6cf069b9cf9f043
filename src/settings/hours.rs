//! The settings that are times of day.

use serde::Deserialize;

use crate::calendar::Period;
use crate::fleet::CycleTimes;
use crate::formats::day_time::{parse_period, parse_time};
use crate::units::Seconds;

/// A pause that is longer than this is taken to have its two ends mixed up.
const LONGEST_PAUSE: Seconds = Seconds(18.0 * 3600.0);

/// An entry of the timetable: `06:00`, or `06:00-14:00` for a cycle with an end.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct CycleSetting(pub CycleTimes);

impl TryFrom<String> for CycleSetting {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        if let Some(Period { from, to }) = parse_period(&text) {
            return Ok(Self(CycleTimes { start: from, end: Some(to) }));
        }
        // ISO 8601 would read what follows a dash as an offset from UTC, and pass over it.
        let in_iso = || text.parse().ok().filter(|_| text.contains('T') || !text.contains('-'));
        let start: Option<jiff::civil::Time> = parse_time(&text).or_else(in_iso);
        let start = start.ok_or_else(|| format!("{text:?} is no time of day; write \"06:00\" or \"06:00-14:00\""))?;
        Ok(Self(start.into()))
    }
}

/// A daily pause, such as `11:00-11:30`.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct PeriodSetting(pub Period);

impl TryFrom<String> for PeriodSetting {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match parse_period(&text) {
            Some(period) if period.length() <= LONGEST_PAUSE => Ok(Self(period)),
            Some(period) => {
                Err(format!("the pause {period} ends before it begins, or takes nearly all day; swap its two times"))
            }
            None => Err(format!("{text:?} is no period; write from when to when, like \"11:00-11:30\"")),
        }
    }
}
