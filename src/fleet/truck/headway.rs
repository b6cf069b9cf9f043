//! How far a truck has come lately.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::fleet::Time;
use crate::units::{Kmh, Metres, Seconds};

/// Below this share of the speed of spraying, a truck has stalled. Traffic alone leaves it about twice that.
const STALLED_BELOW: f64 = 1.0 / 3.0;
/// A truck is moving again once it has kept up this share of the speed of spraying for [`MOVING_OVER`].
const MOVING_FROM: f64 = 0.45;
const MOVING_OVER: Seconds = Seconds(90.0);
/// Distances are added up in buckets of this length.
const BUCKET: Seconds = Seconds(10.0);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Headway {
    /// Since when it should have been moving.
    since: Time,
    /// The distance driven in each few seconds, the oldest first.
    driven: VecDeque<(Time, Metres)>,
}

impl Headway {
    /// Starts the watch for a stall anew at `time`, so that standing before then is not held against the truck.
    pub fn excuse_until(&mut self, time: Time) {
        self.since = time;
    }

    pub fn since(&self) -> Time {
        self.since
    }

    /// Adds a distance that was driven at `time`, and forgets what is too old to be asked for. `span` is the longest
    /// that [`Headway::is_stalled`] will be given.
    pub fn add(&mut self, time: Time, distance: Metres, span: Seconds) {
        match self.driven.back_mut().filter(|(began, _)| time - *began < BUCKET) {
            Some((_, sum)) => *sum += distance,
            None => self.driven.push_back((time, distance)),
        }
        while self.driven.pop_front_if(|(began, _)| time - *began > span.max(MOVING_OVER) + BUCKET).is_some() {}
    }

    pub fn driven_after(&self, time: Time) -> Metres {
        self.driven.iter().filter(|&&(began, _)| began + BUCKET > time).map(|&(_, distance)| distance).sum()
    }

    /// Whether the truck has come too short a way in the `span` up to `seen`. `unsettled` gives the distance that it
    /// seems to have driven beyond what was added.
    pub fn is_stalled(&self, seen: Time, span: Seconds, spraying: Kmh, unsettled: impl FnOnce() -> Metres) -> bool {
        let lacking = (spraying * STALLED_BELOW).distance_in(span) - self.driven_after(seen - span);
        seen - self.since >= span && lacking > Metres::ZERO && lacking > unsettled()
    }

    pub fn is_moving(&self, now: Time, spraying: Kmh) -> bool {
        self.driven_after(now - MOVING_OVER) >= (spraying * MOVING_FROM).distance_in(MOVING_OVER)
    }
}
