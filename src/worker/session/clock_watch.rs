//! Notices when the system's clock jumps, by holding it against the monotonic one.

use std::time::Instant;

use crate::fleet::Time;
use crate::units::Seconds;
use crate::worker::Clock;
use crate::worker::clock::in_words;

pub(super) struct ClockWatch {
    clock: Clock,
    /// What the clock showed when it was last read, and the moment of that reading.
    shown: Time,
    read_at: Instant,
}

/// By how much the clock has jumped; negative if it went back.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error(
    "the clock has jumped {} by {}; check the machine's time",
    if self.0 < Seconds::ZERO { "back" } else { "ahead" },
    in_words(self.0.abs())
)]
pub(super) struct Jump(Seconds);

impl ClockWatch {
    pub fn new(clock: Clock) -> Self {
        Self { clock, shown: clock.now(), read_at: Instant::now() }
    }

    /// After a jump, it gives no time any more.
    pub fn read(&mut self) -> Result<Time, Jump> {
        self.accept(self.clock.now(), Instant::now())
    }

    fn accept(&mut self, shown: Time, read_at: Instant) -> Result<Time, Jump> {
        let expected = self.shown + Seconds::from(read_at - self.read_at) * self.clock.speed;
        if (shown - expected).abs() > self.clock.tolerance() {
            return Err(Jump(shown - expected));
        }
        self.shown = shown;
        self.read_at = read_at;
        Ok(shown)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::calendar::DAY;

    #[test]
    fn a_freeze_and_a_small_correction_pass_and_a_jump_either_way_is_named() {
        let mut watch = ClockWatch::new(Clock::new(&Default::default()));
        let an_hour_on = watch.read_at + Duration::from_secs(3600);
        let corrected = watch.shown + Seconds(3598.0);
        assert_eq!(watch.accept(corrected, an_hour_on), Ok(corrected));

        let ahead = watch.accept(corrected + DAY * 365.0, an_hour_on).unwrap_err().to_string();
        assert!(ahead.starts_with("the clock has jumped ahead by 365 days"), "{ahead}");
        let back = watch.accept(corrected - Seconds(8.0 * 3600.0), an_hour_on).unwrap_err().to_string();
        assert!(back.starts_with("the clock has jumped back by 8 hours"), "{back}");
    }
}
