//! The times at which a truck stands still, such as lunch or a rush hour.
//!
//! A truck's working clock stops in its pauses. On that clock a route has no gaps, so everything
//! else adds up durations as if there were no pauses, and converts only to ask the time of day.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::units::Seconds;

/// A truck's pauses, which are sorted and do not overlap.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Pauses(Vec<Range<Seconds>>);

impl FromIterator<Range<Seconds>> for Pauses {
    /// Pauses that overlap become one.
    fn from_iter<I: IntoIterator<Item = Range<Seconds>>>(pauses: I) -> Self {
        let mut pauses: Vec<_> = pauses.into_iter().filter(|pause| pause.start < pause.end).collect();
        pauses.sort_by(|a, b| a.start.0.total_cmp(&b.start.0));
        pauses.dedup_by(|next, pause| {
            let is_joined = next.start <= pause.end;
            if is_joined {
                pause.end = pause.end.max(next.end);
            }
            is_joined
        });
        Self(pauses)
    }
}

impl Pauses {
    pub fn iter(&self) -> impl Iterator<Item = Range<Seconds>> {
        self.0.iter().cloned()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// What the working clock shows at a time of day.
    #[inline]
    pub fn working(&self, wall: Seconds) -> Seconds {
        self.0.iter().fold(wall, |clock, pause| clock - (wall.min(pause.end) - pause.start).max(Seconds::ZERO))
    }

    /// When work that is to begin at this time on the working clock does begin: after the pause,
    /// if one starts just then.
    #[inline]
    pub fn wall(&self, working: Seconds) -> Seconds {
        const ROUNDING: Seconds = Seconds(1e-6);
        let pass = |wall: Seconds, pause: &Range<Seconds>| {
            if wall + ROUNDING > pause.start { wall + (pause.end - pause.start) } else { wall }
        };
        self.0.iter().fold(working, pass)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_working_clock_stands_still_in_a_pause() {
        let pauses: Pauses =
            [(500.0, 600.0), (100.0, 200.0), (150.0, 300.0)].map(|(a, b)| Seconds(a)..Seconds(b)).into_iter().collect();
        let working = [50.0, 100.0, 250.0, 400.0, 700.0].map(|wall| pauses.working(Seconds(wall)).0);
        assert_eq!(working, [50.0, 100.0, 100.0, 200.0, 400.0]);
        assert_eq!(working.map(|clock| pauses.wall(Seconds(clock)).0), [50.0, 300.0, 300.0, 400.0, 700.0]);
    }
}
