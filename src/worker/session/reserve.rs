//! How long before its deadline a search has to end.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use itertools::Itertools;

/// A search leaves at least this share of the time up to its deadline, or of a re-plan's time if that is less. It is for
/// storing and sending its routes, and for the search that may have to follow: an alert that came meanwhile, a truck
/// that overtook the plan, or a spare that has to be called on.
const LEAST_SHARE: f64 = 0.45;
/// However slow the broker has been, a search keeps the rest.
const LARGEST_SHARE: f64 = 0.85;
/// The durations of this many of the latest hand-overs are kept.
const HAND_OVERS_KEPT: usize = 6;
/// A hand-over that ended longer ago than this no longer counts.
const KEPT_FOR: Duration = Duration::from_secs(30);

/// Storing and sending takes milliseconds in a district, and some tenths of a second in a city that is behind with its
/// alerts. So it is measured.
#[derive(Default)]
pub(super) struct Reserve {
    /// When each ended and how long it took, the latest first.
    hand_overs: VecDeque<(Instant, Duration)>,
}

impl Reserve {
    /// A search ended at `began`, and its routes and outcomes are out at `now`.
    pub fn note_hand_over(&mut self, began: Instant, now: Instant) {
        self.hand_overs.push_front((now, now.saturating_duration_since(began)));
        self.hand_overs.truncate(HAND_OVERS_KEPT);
    }

    pub fn of(&self, time_left: Duration, replan_deadline: Duration, now: Instant) -> Duration {
        let recent = self.hand_overs.iter().filter(|&&(ended, _)| now.saturating_duration_since(ended) < KEPT_FOR);
        // The slowest may have met a stall of the broker, which says nothing about the next.
        let second_slowest = recent.map(|&(_, took)| took).sorted().rev().nth(1).unwrap_or_default();
        let least = time_left.min(replan_deadline).mul_f64(LEAST_SHARE);
        (least + second_slowest).min(time_left.mul_f64(LARGEST_SHARE))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slow_hand_overs_shorten_the_next_searches_for_a_while_and_a_single_stall_does_not() {
        let second = Duration::from_secs(1);
        let began = Instant::now();
        let reserved = |hand_overs: &[u64], later: Duration| {
            let mut reserve = Reserve::default();
            hand_overs.iter().for_each(|&took| reserve.note_hand_over(began, began + Duration::from_millis(took)));
            reserve.of(second, second, began + later).as_millis()
        };
        assert_eq!(reserved(&[], second), 450);
        assert_eq!(reserved(&[10, 1100, 10], second * 2), 460);
        assert_eq!(reserved(&[300, 10, 320], second), 750);
        assert_eq!(reserved(&[1100, 1100], second * 2), 850);
        assert_eq!(reserved(&[300, 320], KEPT_FOR + second), 450);
    }
}
