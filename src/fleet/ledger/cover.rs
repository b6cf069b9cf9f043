//! How much of one pass is sprayed so far.

use serde::{Deserialize, Serialize};

use crate::fleet::proof::Spraying;
use crate::fleet::{District, Grade, Time};
use crate::units::{Kmh, Metres, Seconds};

/// This much of a street may lack proof, because drivers switch a little late and fixes are a little off.
const ALLOWANCE: Metres = Metres(25.0);
/// On a short street the allowance is this share of its length.
const ALLOWED_SHARE: f64 = 0.3;
/// Over less than this, the noise of the fixes hides the speed.
const TIMED_AT_LEAST: Metres = Metres(40.0);
/// A truck may stand this long within one visit to a street, as it does at a red light.
const LONGEST_WAIT: Seconds = Seconds(60.0);
/// A truck is done with a street when its spraying has come this near to the end.
const AT_THE_END: Metres = Metres(0.5);

/// Parts of a link, in order and apart.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Parts(Vec<(Metres, Metres)>);

impl Parts {
    pub fn include(&mut self, mut from: Metres, mut to: Metres) {
        self.0.retain(|&(start, end)| {
            let is_apart = end < from || start > to;
            if !is_apart {
                from = from.min(start);
                to = to.max(end);
            }
            is_apart
        });
        self.0.insert(self.0.partition_point(|&(start, _)| start < from), (from, to));
    }

    pub fn iter(&self) -> impl Iterator<Item = (Metres, Metres)> {
        self.0.iter().copied()
    }

    pub fn length(&self) -> Metres {
        self.iter().map(|(from, to)| to - from).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Cover {
    #[serde(rename = "parts")]
    pub proved: Parts,
    /// The parts that are proved, and those that were probably sprayed.
    #[serde(default, skip_serializing_if = "Parts::is_empty")]
    likely: Parts,
    /// When the oldest of them was.
    pub oldest: Option<Time>,
    /// When the latest visit began, and which truck made it.
    visit: Option<Time>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    visitor: Option<String>,
    confirmed: Metres,
    inferred: Metres,
    /// The length whose time is known, and that time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    timed: Option<(Metres, Seconds)>,
}

/// A pass that has come to its end.
#[derive(Clone, Copy, Debug)]
pub(super) struct Completion {
    pub began: Time,
    pub grade: Grade,
    pub speed: Option<Kmh>,
}

impl Cover {
    pub fn is_empty(&self) -> bool {
        self.proved.is_empty() && self.likely.is_empty()
    }

    /// Returns the pass, if this completes it.
    pub fn add(&mut self, spraying: &Spraying, truck: &str, district: &District) -> Option<Completion> {
        // A snapshot of an earlier release has only the proved parts.
        if self.likely.is_empty() {
            self.keep_only_proved();
        }
        let began = self.note_visit(spraying, truck, district);
        let [one_end, other_end] = [spraying.from, spraying.to].map(|offset| district.map.along(spraying.arc, offset));
        let (from, to) = (one_end.min(other_end), one_end.max(other_end));
        self.likely.include(from, to);
        if spraying.grade > Grade::Unproved {
            self.proved.include(from, to);
        }
        match spraying.grade {
            Grade::Confirmed => self.confirmed += spraying.length(),
            Grade::Inferred => self.inferred += spraying.length(),
            Grade::Unproved => {}
        }
        if let Some(took) = spraying.took() {
            let (length, time) = self.timed.unwrap_or_default();
            self.timed = Some((length + spraying.length(), time + took));
        }

        let length = district.network().length(spraying.arc);
        let needed = length - ALLOWANCE.min(length * ALLOWED_SHARE);
        let can_still_be_proved = self.proved.length() + (length - spraying.to) >= needed;
        let is_over = !can_still_be_proved || length - spraying.to < AT_THE_END;
        let grade = if self.proved.length() >= needed {
            if self.confirmed >= self.inferred { Grade::Confirmed } else { Grade::Inferred }
        } else if self.likely.length() >= needed && is_over {
            Grade::Unproved
        } else {
            return None;
        };
        Some(Completion { began, grade, speed: self.speed() })
    }

    /// Returns when the visit began that a spraying belongs to.
    fn note_visit(&mut self, spraying: &Spraying, truck: &str, district: &District) -> Time {
        if self.visitor.replace(truck.to_owned()).is_some_and(|before| before != truck) {
            self.visit = None;
        }
        // A visit goes on at about the pace of spraying. A few metres that were seen minutes earlier, as the truck
        // stood at the junction or drove past it, must not date the pass.
        let speed = district.problem.times.speed(spraying.arc.link(), true);
        let longest = speed.time_for(self.likely.length()) * 2.0 + LONGEST_WAIT;
        let is_same_visit = |began: &Time| (spraying.start - *began).abs() < longest;
        // The fixes of a truck that waits at the junction reach a few metres into the street, and that is no start.
        let has_begun = self.likely.length() > ALLOWANCE / 2.0;
        let began = self.visit.filter(is_same_visit).filter(|_| has_begun).unwrap_or(spraying.start);
        self.visit = Some(began);
        self.oldest = Some(self.oldest.map_or(began, |oldest| oldest.min(began)));
        began
    }

    /// Forgets what is not proved, so that only another whole visit can complete the pass as unproved.
    pub fn keep_only_proved(&mut self) {
        self.likely = self.proved.clone();
    }

    /// The same cover with none of its parts, for a link that has been redrawn.
    pub fn without_parts(&self) -> Self {
        Self { proved: Parts::default(), likely: Parts::default(), ..self.clone() }
    }

    fn speed(&self) -> Option<Kmh> {
        let (length, time) = self.timed.filter(|&(length, time)| length >= TIMED_AT_LEAST && time > Seconds::ZERO)?;
        Some(Kmh::over(length, time))
    }
}
