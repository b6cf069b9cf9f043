//! Keeps bad fixes from the matcher, and mends those that can be mended.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::Fix;
use super::twins::TwinWatch;
use crate::fleet::{BadFix, Position, Time};
use crate::network::{Point, StreetMap};
use crate::units::{Kmh, Metres, Seconds};

/// GPS counts weeks in ten bits, and old firmware forgets the overflow.
const ROLLOVER: Seconds = Seconds(1024.0 * 7.0 * 86_400.0);
/// How far a tracker's clock may be ahead of ours.
pub(super) const SKEW: Seconds = Seconds(120.0);
/// A tracker that is switched off on Friday afternoon can still hand in its backlog on Monday morning.
pub(crate) const OLDEST_FIX: Seconds = Seconds(3.0 * 86_400.0);
/// No truck moves faster than this between two fixes.
const FASTEST: Kmh = Kmh(160.0);
/// Noise alone may put two fixes this far apart.
const JITTER: Metres = Metres(100.0);
/// This many fixes that agree with each other outvote the place that was believed before.
const VOTES_TO_MOVE: u32 = 3;
/// A fix that comes again sooner than this was sent twice, and says nothing of the time between.
const SECOND_COPY: Seconds = Seconds(4.0);
/// The times of this many fixes are kept, to recognise a duplicate.
const TIMES_REMEMBERED: usize = 64;

pub(crate) enum Admitted {
    Live(Fix),
    /// The fix is older than one that was received before it.
    Late(Fix),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Gate {
    /// The last two live fixes, the newer first. Either may vouch for the next, so that a wild
    /// fix that slipped through does not shut out the good ones.
    believed: [Option<Fix>; 2],
    /// The last fix that was too far from those, and how many in a row have agreed with it.
    rival: Option<(Fix, u32)>,
    seen: VecDeque<Time>,
    pub has_rolled_over: bool,
    #[serde(default)]
    pub twins: TwinWatch,
}

/// Adds as many rollovers to `stated` as bring it nearest to `now`.
pub(super) fn nearest_era(stated: Time, now: Time) -> Time {
    stated + ROLLOVER * ((now - stated).0 / ROLLOVER.0).round().max(0.0)
}

/// Whether two fixes that are this far apart, in place and in time, can be one vehicle's.
pub(crate) fn is_within_reach(distance: Metres, time: Seconds) -> bool {
    distance <= FASTEST.distance_in(time.abs()) + JITTER
}

impl Gate {
    pub fn admit(&mut self, position: &Position, map: &StreetMap) -> Result<Admitted, BadFix> {
        if position.place.lon.abs() < 0.01 && position.place.lat.abs() < 0.01 {
            return Err(BadFix::NullIsland);
        }
        let stated = self.mend_date(position)?;
        let place = position.datum.to_wgs84(position.place);
        if !map.is_near(place) {
            return Err(BadFix::OutsideDistrict);
        }
        let point = map.projection.project(place);
        self.twins.observe(point, stated);
        if self.seen.contains(&stated) {
            return Err(BadFix::Duplicate);
        }
        let Position { received, speed, heading, spraying, water, route_version, .. } = *position;
        // A clock that runs a little ahead must not make the fixes after it look old.
        let fix = Fix {
            time: stated.min(received),
            received,
            point,
            speed,
            heading,
            spraying,
            water,
            other_route: route_version,
        };
        let admitted = match self.believed[0] {
            Some(newest) if fix.time < newest.time => Admitted::Late(fix),
            _ => Admitted::Live(self.accept_if_reachable(fix)?),
        };
        self.seen.truncate(TIMES_REMEMBERED - 1);
        self.seen.push_front(stated);
        Ok(admitted)
    }

    /// Some trackers repeat their last fix while they stand. If a message that was dropped for its date is such a
    /// repeat, this returns it as a fix of the time at which it was received.
    pub fn as_heartbeat(&self, position: &Position, map: &StreetMap) -> Option<Fix> {
        let Position { received, spraying, water, route_version, .. } = *position;
        let point = map.projection.project(position.datum.to_wgs84(position.place));
        let repeats =
            |newest: Fix| newest.point.distance_to(point) <= Metres(1.0) && received - newest.received >= SECOND_COPY;
        let fix = Fix {
            time: received,
            received,
            point,
            speed: Some(Kmh::ZERO),
            heading: None,
            spraying,
            water,
            other_route: route_version,
        };
        self.believed[0].map_or(map.is_within(point, JITTER), repeats).then_some(fix)
    }

    /// Moves the fixes that it remembers to another projection.
    pub fn reproject(&mut self, project: impl Fn(Point) -> Point) {
        self.rival = None;
        self.twins.reproject(&project);
        self.believed.iter_mut().flatten().for_each(|fix| fix.point = project(fix.point));
    }

    /// Returns the time of a position, corrected for a rollover of the GPS week.
    fn mend_date(&mut self, position: &Position) -> Result<Time, BadFix> {
        let stated = position.time.unwrap_or(position.received);
        let mended = nearest_era(stated, position.received);
        let was_early = mended > stated;
        match position.received - mended {
            age if age + SKEW < Seconds::ZERO && !was_early => Err(BadFix::FutureDate),
            age if age + SKEW < Seconds::ZERO || age > OLDEST_FIX => Err(BadFix::TooOld),
            _ => {
                self.has_rolled_over |= was_early;
                Ok(mended)
            }
        }
    }

    /// Accepts a live fix that the truck can have reached, or one that enough others in a row agree with.
    fn accept_if_reachable(&mut self, fix: Fix) -> Result<Fix, BadFix> {
        let agrees = |other: &Fix| is_within_reach(fix.point.distance_to(other.point), fix.time - other.time);
        // A single fix has no more claim to be right than the one that contradicts it.
        if self.believed[1].is_some() && !self.believed.iter().flatten().any(agrees) {
            let votes = self.rival.filter(|(rival, _)| agrees(rival)).map_or(1, |(_, votes)| votes + 1);
            self.rival = Some((fix, votes));
            if votes < VOTES_TO_MOVE {
                return Err(BadFix::ImpossibleSpeed);
            }
        }
        self.rival = None;
        self.believed = [Some(fix), self.believed[0]];
        Ok(fix)
    }
}
