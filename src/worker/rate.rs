//! A token bucket. It runs on the times that the broker stamps on messages, so a backlog that is
//! read quickly is judged by how it was sent.

use crate::fleet::Time;

#[derive(Clone, Copy, Debug)]
pub(super) struct Rate {
    per_second: f64,
    tokens: f64,
    /// When tokens were last added.
    filled: Time,
}

impl Rate {
    /// A full bucket holds the tokens of this many seconds, which is the largest burst that it lets through.
    const BURST_SECONDS: f64 = 10.0;

    pub fn new(per_second: f64) -> Self {
        Self { per_second, tokens: 0.0, filled: Time(f64::MIN) }
    }

    /// Takes a token if there is one, and returns whether there was.
    pub fn admits(&mut self, now: Time) -> bool {
        let capacity = (self.per_second * Self::BURST_SECONDS).max(1.0);
        let elapsed = (now - self.filled).0.max(0.0);
        self.tokens = (self.tokens + elapsed * self.per_second).min(capacity);
        // After a clock was set back, the bucket must fill from the new time on, and not wait for the old one.
        self.filled = now;
        let admits = self.tokens >= 1.0;
        if admits {
            self.tokens -= 1.0;
        }
        admits
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_passes_and_then_the_rate_holds() {
        let mut rate = Rate::new(2.0);
        assert_eq!((0..100).filter(|_| rate.admits(Time(0.0))).count(), 20);
        assert_eq!((0..100).filter(|_| rate.admits(Time(3.0))).count(), 6);
    }

    #[test]
    fn a_message_that_was_stamped_a_year_ahead_does_not_stop_the_bucket_from_filling() {
        let mut rate = Rate::new(2.0);
        assert!(rate.admits(Time(365.0 * 86_400.0)));
        assert!((0..1000).all(|second| rate.admits(Time(f64::from(second)))));
    }
}
