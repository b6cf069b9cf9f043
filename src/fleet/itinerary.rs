//! A truck's route, with where and when each step begins.

use serde::{Deserialize, Serialize};

use super::Time;
use crate::network::ArcId;
use crate::planner::{Problem, Step};
use crate::units::{Metres, Seconds};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Leg {
    pub arc: ArcId,
    pub spray: bool,
    pub urgent: bool,
    /// When the truck is planned to enter the link.
    pub enter: Time,
    pub length: Metres,
    pub duration: Seconds,
}

impl Leg {
    pub fn new(problem: &Problem, Step { arc, spray }: Step, enter: Time) -> Self {
        let length = problem.network.length(arc);
        Self { arc, spray, urgent: false, enter, length, duration: problem.rules.speed(spray).time_for(length) }
    }

    /// Drives `arcs` one after another from `start`, with the spray off.
    pub fn driving(
        problem: &Problem,
        arcs: impl IntoIterator<Item = ArcId>,
        start: Time,
    ) -> impl Iterator<Item = Self> {
        arcs.into_iter().scan(start, |clock, arc| {
            let leg = Self::new(problem, Step { arc, spray: false }, *clock);
            *clock = leg.exit();
            Some(leg)
        })
    }

    pub fn exit(&self) -> Time {
        self.enter + self.duration
    }

    pub fn time_at(&self, offset: Metres) -> Time {
        self.enter + self.duration * (offset.0 / self.length.0.max(1e-9))
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "Vec<Leg>", into = "Vec<Leg>")]
pub(crate) struct Itinerary {
    legs: Vec<Leg>,
    /// How far along the route each leg ends.
    ends: Vec<Metres>,
}

impl From<Vec<Leg>> for Itinerary {
    fn from(legs: Vec<Leg>) -> Self {
        let ends = legs.iter().scan(Metres::ZERO, |sum, leg| {
            *sum += leg.length;
            Some(*sum)
        });
        Self { ends: ends.collect(), legs }
    }
}

impl From<Itinerary> for Vec<Leg> {
    fn from(itinerary: Itinerary) -> Self {
        itinerary.legs
    }
}

impl Itinerary {
    pub fn legs(&self) -> &[Leg] {
        &self.legs
    }

    pub fn length(&self) -> Metres {
        self.ends.last().copied().unwrap_or_default()
    }

    /// How far along the route the point `offset` into a step is.
    pub fn distance(&self, step: usize, offset: Metres) -> Metres {
        step.checked_sub(1).map_or(Metres::ZERO, |before| self.ends[before]) + offset
    }

    /// The step that lies `margin` before the point `offset` into `step`.
    pub fn step_before(&self, step: usize, offset: Metres, margin: Metres) -> usize {
        self.ends.partition_point(|&end| end <= self.distance(step, offset) - margin).min(step)
    }

    /// Whether the spray is on all the way from `margin` before a point to `margin` after it.
    pub fn sprays_all_around(&self, step: usize, offset: Metres, margin: Metres) -> bool {
        let Some(here) = (step < self.legs.len()).then(|| self.distance(step, offset)) else { return false };
        let (from, to) = (here - margin, here + margin);
        from > Metres::ZERO && to < self.length() && self.legs[self.steps_between(from, to)].iter().all(|leg| leg.spray)
    }

    pub fn sprays(&self, arc: ArcId) -> bool {
        self.legs.iter().any(|leg| leg.spray && leg.arc == arc)
    }

    /// The steps that lie in part between two distances along the route.
    pub fn steps_between(&self, from: Metres, to: Metres) -> std::ops::Range<usize> {
        let step_at = |distance: Metres| self.ends.partition_point(|&end| end < distance);
        step_at(from)..(step_at(to) + 1).min(self.legs.len())
    }
}
