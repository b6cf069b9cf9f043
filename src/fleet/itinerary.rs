//! A truck's route: what it drives, sprays, refills and waits for, with where and when each step begins.
//! Pauses are no part of it, for they come by the clock wherever the truck then is.

use std::sync::OnceLock;

use itertools::Itertools;
use serde::{Deserialize, Serialize, Serializer};

use super::{Shift, Time};
use crate::network::{ArcId, TravelTimes};
use crate::planner::{self, Problem, Sequence, Step, WaterPointId};
use crate::units::{Metres, Seconds};

/// One step of a route: a drive along one arc, and what the truck does before it.
///
/// A leg is stored as the list of its fields, in this order, because their names would double the size of a city's
/// state. Earlier snapshots have the names, and may lack the fields that have a default.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) struct Leg {
    pub arc: ArcId,
    pub spray: bool,
    pub urgent: bool,
    /// When the truck is planned to enter the link.
    pub enter: Time,
    pub length: Metres,
    pub duration: Seconds,
    /// What the truck does before it enters the link: refill, get through the junction, and wait for the street's
    /// window.
    #[serde(default)]
    pub refill: Option<Refill>,
    #[serde(default)]
    pub turn: Seconds,
    #[serde(default)]
    pub wait: Option<Seconds>,
    /// A refill at the very end of the route.
    #[serde(default)]
    pub last_refill: Option<Refill>,
    /// Whether it has been credited as one of several passes over its street. It then cannot serve for another.
    #[serde(default)]
    pub is_credited: bool,
    #[serde(default)]
    pub way_out: Option<WayOut>,
}

/// A step's part in leading a truck back from a street that its driver has found blocked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum WayOut {
    /// The truck drives no further along this step, and its terminal is not sent it.
    Abandoned,
    Back,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Refill {
    pub water_point: WaterPointId,
    pub takes: Seconds,
    pub is_done: bool,
}

impl Serialize for Leg {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { arc, spray, urgent, enter, length, duration, refill, turn, wait, last_refill, is_credited, way_out } =
            self;
        match way_out {
            None => (arc, spray, urgent, enter, length, duration, refill, turn, wait, last_refill, is_credited)
                .serialize(serializer),
            Some(_) => {
                (arc, spray, urgent, enter, length, duration, refill, turn, wait, last_refill, is_credited, way_out)
                    .serialize(serializer)
            }
        }
    }
}

impl Leg {
    /// Makes a leg that takes the problem's time for the link, and no time for the turn into it.
    pub fn new(problem: &Problem, Step { arc, spray }: Step, enter: Time) -> Self {
        let length = problem.network.length(arc);
        let duration = problem.times.along(&problem.network, arc.link(), spray);
        Self {
            arc,
            spray,
            urgent: false,
            enter,
            length,
            duration,
            turn: Seconds::ZERO,
            refill: None,
            wait: None,
            last_refill: None,
            is_credited: false,
            way_out: None,
        }
    }

    /// Whether it sprays, and may still be credited for that.
    pub fn is_to_be_credited(&self) -> bool {
        self.spray && !self.is_credited
    }

    pub fn refill_ahead(&self) -> Option<Refill> {
        self.refill.filter(|refill| !refill.is_done)
    }

    /// How long before it enters the link the truck begins its refill.
    pub fn refill_lead(&self) -> Seconds {
        self.standing() + self.turn
    }

    /// Returns the leg as it would be with the street clear and no wait at the junction. `times` are the problem
    /// file's.
    pub fn unhindered(self, times: &TravelTimes) -> Self {
        let duration = self.duration.min(times.free_speed(self.arc.link(), self.spray).time_for(self.length));
        Self { duration, turn: Seconds::ZERO, ..self }
    }

    /// How long the route has the truck stand before it enters the link.
    pub fn standing(&self) -> Seconds {
        self.refill.map_or(Seconds::ZERO, |refill| refill.takes) + self.wait.unwrap_or_default()
    }

    /// The same drive, with no work on the way.
    pub fn without_work(self) -> Self {
        Self { spray: false, urgent: false, refill: None, wait: None, last_refill: None, ..self }
    }

    pub fn delayed(self, delay: Seconds, shift: &Shift) -> Self {
        Self { enter: shift.after(self.enter, delay), ..self }
    }

    /// Drives `arcs` one after another from `start`, unhindered and with the spray off.
    pub fn driving(
        problem: &Problem,
        arcs: impl IntoIterator<Item = ArcId>,
        start: Time,
    ) -> impl Iterator<Item = Self> {
        arcs.into_iter().scan(start, |clock, arc| {
            let leg = Self::new(problem, Step { arc, spray: false }, *clock).unhindered(&problem.times);
            *clock = leg.exit();
            Some(leg)
        })
    }

    /// Returns when the truck leaves the link, if no pause comes between.
    pub fn exit(&self) -> Time {
        self.enter + self.duration
    }

    /// How long after entering the link the truck is this far into it.
    pub fn time_to(&self, offset: Metres) -> Seconds {
        self.duration * (offset.0 / self.length.0.max(1e-9))
    }
}

/// The streets that `legs` spray, and the refills that are still to be made.
pub(super) fn sequence_of(legs: &[Leg]) -> Sequence {
    let mut sequence = Sequence::default();
    let add = |sequence: &mut Sequence, refill: Option<Refill>| {
        let after_steps = sequence.streets.len();
        sequence.refills.extend(refill.map(|Refill { water_point, .. }| planner::Refill { after_steps, water_point }));
    };
    for leg in legs {
        add(&mut sequence, leg.refill_ahead());
        sequence.streets.extend(leg.spray.then_some(leg.arc));
        add(&mut sequence, leg.last_refill);
    }
    sequence
}

/// Returns, for each of `legs`, the least time from entering the first leg to entering that one. It counts planned
/// refills and waits, but no traffic.
pub(super) fn soonest_along(legs: &[Leg], times: &TravelTimes) -> impl Iterator<Item = Seconds> {
    let gaps = legs.windows(2).map(|pair| pair[0].unhindered(times).duration + pair[1].standing());
    [Seconds::ZERO].into_iter().chain(gaps).take(legs.len()).scan(Seconds::ZERO, |time, gap| {
        *time += gap;
        Some(*time)
    })
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(from = "Vec<Leg>")]
pub(crate) struct Itinerary {
    legs: Vec<Leg>,
    /// How far along the route each leg ends.
    ends: Vec<Metres>,
    /// An index from arcs to the steps that drive them, sorted by arc and built on first use.
    by_arc: OnceLock<Vec<(ArcId, usize)>>,
}

impl From<Vec<Leg>> for Itinerary {
    fn from(legs: Vec<Leg>) -> Self {
        let ends = legs.iter().scan(Metres::ZERO, |sum, leg| {
            *sum += leg.length;
            Some(*sum)
        });
        Self { ends: ends.collect(), legs, by_arc: OnceLock::new() }
    }
}

impl Serialize for Itinerary {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.legs.serialize(serializer)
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

    /// The steps that drive `arc`, in order.
    pub fn steps_on(&self, arc: ArcId) -> impl Iterator<Item = usize> {
        let by_arc = self.by_arc.get_or_init(|| self.legs.iter().map(|leg| leg.arc).zip(0..).sorted().collect());
        let first = by_arc.partition_point(|&(other, _)| other < arc);
        by_arc[first..].iter().take_while(move |&&(other, _)| other == arc).map(|&(_, step)| step)
    }

    pub fn sprays(&self, arc: ArcId) -> bool {
        self.steps_on(arc).any(|step| self.legs[step].spray)
    }

    /// The steps that lie in part between two distances along the route.
    pub fn steps_between(&self, from: Metres, to: Metres) -> std::ops::Range<usize> {
        let step_at = |distance: Metres| self.ends.partition_point(|&end| end < distance);
        step_at(from)..(step_at(to) + 1).min(self.legs.len())
    }
}
