//! How much of one pass is sprayed so far.

use serde::{Deserialize, Serialize};

use crate::fleet::proof::{STANDING, Sign, Spraying};
use crate::fleet::{District, Evidence, Time};
use crate::units::{Kmh, Metres, Seconds};

/// This much of a street may lack proof, for the noise at its two ends; of a short one, two fifths.
const UNPROVEN: Metres = Metres(30.0);
/// Over less than this, the noise of the fixes hides the speed.
const TIMED_AT_LEAST: Metres = Metres(40.0);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Cover {
    /// The parts of the link that are covered, in order and apart.
    pub parts: Vec<(Metres, Metres)>,
    /// When the oldest of them was.
    pub oldest: Option<Time>,
    /// When the latest visit began.
    visit: Option<Time>,
    /// The metres of each kind of sign.
    confirmed: Metres,
    inferred: Metres,
    too_fast: Metres,
    /// The part whose time is known, and that time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    timed: Option<(Metres, Seconds)>,
}

impl Cover {
    /// Returns when spraying began and how it is known, once the pass is complete.
    pub fn add(&mut self, spraying: &Spraying, district: &District) -> Option<(Time, Evidence)> {
        let (stretch, length) = (spraying.stretch, district.network().length(spraying.stretch.arc));
        // A few metres that a passing truck's noise once put here are not the start of this pass.
        let longest_visit =
            district.problem.times.along(district.network(), stretch.arc.link(), true) * 2.0 + Seconds(120.0);
        let visit = self.visit.filter(|&began| (spraying.start - began).abs() < longest_visit);
        if visit.is_none() && self.was_driven_dry() {
            *self = Self::default();
        }
        // Nor are the few metres by which the fixes of a truck that waits at the junction reach into the street.
        let visit = visit.filter(|_| self.covered() > UNPROVEN / 2.0);
        *match spraying.sign {
            Sign::Confirmed => &mut self.confirmed,
            Sign::Inferred => &mut self.inferred,
            Sign::TooFast => &mut self.too_fast,
            Sign::Possible => return None,
        } += stretch.length();
        // A wait at a light must not hide the speed before and after it.
        let is_standing = spraying.took.is_some_and(|took| stretch.length() < STANDING.distance_in(took));
        if let Some(took) = spraying.took.filter(|_| !is_standing) {
            let (length, time) = self.timed.unwrap_or_default();
            self.timed = Some((length + stretch.length(), time + took));
        }
        let began = *self.visit.insert(visit.unwrap_or(spraying.start));
        self.oldest = Some(self.oldest.map_or(began, |oldest| oldest.min(began)));
        let [from, to] = [stretch.from, stretch.to].map(|offset| district.map.along(stretch.arc, offset));
        self.include(from.min(to), from.max(to));

        let is_confirmed =
            self.confirmed > self.inferred || self.confirmed == self.inferred && spraying.sign == Sign::Confirmed;
        let evidence = if is_confirmed { Evidence::Confirmed } else { Evidence::Inferred };
        (length - self.covered() <= UNPROVEN.min(length * 0.4) && !self.was_driven_dry()).then_some((began, evidence))
    }

    pub fn covered(&self) -> Metres {
        self.parts.iter().map(|&(from, to)| to - from).sum()
    }

    pub fn speed(&self) -> Option<Kmh> {
        let (length, time) = self.timed.filter(|&(length, time)| length >= TIMED_AT_LEAST && time > Seconds::ZERO)?;
        Some(Kmh(length.0 / time.0 * 3.6))
    }

    /// One fix's noise can make any truck look fast, so it is the whole pass that is judged.
    fn was_driven_dry(&self) -> bool {
        self.too_fast > (self.confirmed + self.inferred) * 0.8
    }

    pub fn include(&mut self, mut from: Metres, mut to: Metres) {
        self.parts.retain(|&(start, end)| {
            let is_apart = end < from || start > to;
            if !is_apart {
                (from, to) = (from.min(start), to.max(end));
            }
            is_apart
        });
        self.parts.insert(self.parts.partition_point(|&(start, _)| start < from), (from, to));
    }
}
