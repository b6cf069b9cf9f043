//! Notices a tracker whose fixes are steadily dated earlier or later than they come, and mends its clock where it can.
//!
//! No fix comes from the future, and no link delays its fixes by exactly some hours. In those two cases the clock is
//! wrong, and the fixes are dated anew. Any other steady lag is taken for a slow link, and the fixes keep their dates.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::gate::{SKEW, nearest_era};
use crate::fleet::{Position, Time};
use crate::units::Seconds;

/// Trackers send in batches, so the lag is taken from the quickest fix of each window of this length.
const WINDOW: Seconds = Seconds(30.0);
/// The lag is steady if two windows in a row agree to within this.
const STEADY_WITHIN: Seconds = Seconds(15.0);
/// A shorter lag than this is no more than an ordinary delay.
const NOTICEABLE: Seconds = Seconds(60.0);
/// Time zones differ by whole half hours, by an hour at least, and by no more than 26 hours.
const ZONE_STEP: Seconds = Seconds(1800.0);
const LARGEST_OFFSET: Seconds = Seconds(26.0 * 3600.0);
/// Fixes whose clock seems to be wrong wait for the verdict for this long at most, and no more than this many do.
const LONGEST_WAIT: Seconds = Seconds(200.0);
const MOST_WAITING: usize = 300;

/// What is wrong with the times of a tracker's fixes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ClockFault {
    /// They come this long after their dates.
    Lag(Seconds),
    /// Its clock is this far ahead, or behind if this is negative. The fixes are dated anew.
    Offset(Seconds),
}

impl fmt::Display for ClockFault {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let in_words = |span: Seconds| match span.abs().minutes().round() as u64 {
            minutes if minutes < 60 => format!("{minutes} min"),
            minutes if minutes % 60 == 0 => format!("{} h", minutes / 60),
            minutes => format!("{} h {} min", minutes / 60, minutes % 60),
        };
        match *self {
            Self::Lag(lag) => write!(
                out,
                "its fixes come with a steady lag of {}; if its clock is behind by that much, say so in `clock_offsets`",
                in_words(lag)
            ),
            Self::Offset(offset) => write!(
                out,
                "its clock is {} {}, so its fixes are dated anew; set the tracker to UTC, or say so in `clock_offsets`",
                in_words(offset),
                if offset > Seconds::ZERO { "ahead" } else { "behind" },
            ),
        }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Window {
    began: Time,
    least_lag: Seconds,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct ClockWatch {
    window: Option<Window>,
    /// That of the window before.
    least_lag_before: Option<Seconds>,
    /// The last lag that was steady, by the dates that the tracker gives.
    steady_lag: Seconds,
    /// How far its clock has been found to be ahead.
    offset: Seconds,
    /// When the last fix came whose date raised no suspicion.
    last_unsuspected: Option<Time>,
    /// A restart loses these few fixes.
    #[serde(skip)]
    waiting: Vec<Position>,
}

impl ClockWatch {
    /// How long the fixes take to come, if that is noticeable.
    pub fn lag(&self) -> Seconds {
        Some(self.steady_lag + self.offset).filter(|&lag| lag > NOTICEABLE).unwrap_or_default()
    }

    pub fn fault(&self) -> Option<ClockFault> {
        let lag = Some(self.lag()).filter(|&lag| lag > Seconds::ZERO).map(ClockFault::Lag);
        (self.offset != Seconds::ZERO).then_some(ClockFault::Offset(self.offset)).or(lag)
    }

    /// Takes a message, and returns those that can be followed now, with their dates mended.
    /// `known_offset` is how far the settings say that the clock is ahead. With one, no other is looked for.
    pub fn admit(&mut self, position: &Position, known_offset: Option<Seconds>) -> Vec<Position> {
        let position =
            Position { time: position.time.map(|time| time - known_offset.unwrap_or_default()), ..*position };
        let received = position.received;
        let lag = position.time.map(|time| received - nearest_era(time, received));
        let Some(lag) = lag.filter(|lag| lag.abs() <= LARGEST_OFFSET) else { return vec![position] };
        self.measure(lag, received);
        let offset_for = |lag| if known_offset.is_some() { Seconds::ZERO } else { offset_behind(lag) };
        self.offset = offset_for(self.steady_lag);

        let fits_the_offset = (offset_for(lag) - self.offset).abs() <= SKEW;
        if fits_the_offset {
            self.last_unsuspected = Some(received);
        }
        // Beside fixes with good dates, an odd one is junk or part of a backlog.
        let is_vouched_for = self.last_unsuspected.is_some_and(|last| received - last < WINDOW * 2.0);
        let is_repeat = self.waiting.last().is_some_and(|last| last.time == position.time);
        self.waiting.push(position);
        if is_vouched_for || is_repeat || self.waiting.len() >= MOST_WAITING { self.release() } else { Vec::new() }
    }

    /// Returns the messages that have waited in vain for a verdict.
    pub fn release_overdue(&mut self, now: Time) -> Vec<Position> {
        let is_overdue = self.waiting.first().is_some_and(|first| now - first.received > LONGEST_WAIT);
        if is_overdue { self.release() } else { Vec::new() }
    }

    fn release(&mut self) -> Vec<Position> {
        let offset = self.offset;
        self.waiting
            .drain(..)
            .map(|position| Position { time: position.time.map(|time| time - offset), ..position })
            .collect()
    }

    fn measure(&mut self, lag: Seconds, received: Time) {
        if let Some(full) = self.window.take_if(|window| received - window.began >= WINDOW) {
            let before = self.least_lag_before.replace(full.least_lag);
            let is_steady = before.is_some_and(|before| (before - full.least_lag).abs() <= STEADY_WITHIN);
            // The lag that is in force stands against small changes, so that the fixes' dates do not jump about.
            if is_steady && (full.least_lag - self.steady_lag).abs() > STEADY_WITHIN {
                self.steady_lag = full.least_lag;
            }
        }
        let window = self.window.get_or_insert(Window { began: received, least_lag: lag });
        window.least_lag = window.least_lag.min(lag);
    }
}

/// How far ahead a clock must be to explain this lag. It is zero if a slow link explains the lag as well.
fn offset_behind(lag: Seconds) -> Seconds {
    let zones = (lag.0 / ZONE_STEP.0).round();
    let is_a_zone = zones.abs() >= 2.0 && (lag - ZONE_STEP * zones).abs() <= SKEW;
    match is_a_zone {
        true => ZONE_STEP * -zones,
        false if lag + SKEW < Seconds::ZERO => Seconds(-lag.0.round()),
        false => Seconds::ZERO,
    }
}
