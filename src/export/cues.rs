//! A route as the points at which its driver has something to do.

use itertools::Itertools;
use jiff::tz::TimeZone;

use crate::fleet::Time;
use crate::network::LonLat;
use crate::units::Metres;
use crate::wire::{decode_line, v1};

pub(super) struct Cue<'a> {
    /// The step that begins here; `None` at the end of the route.
    pub step: Option<&'a v1::Step>,
    pub place: LonLat,
    /// How far along the route it is.
    pub at: Metres,
    pub refill: Option<&'a v1::Refill>,
    /// Set where the spray is switched.
    pub spray: Option<bool>,
}

impl Cue<'_> {
    /// When the truck is planned to go on from here, as the clocks of `zone` show it.
    pub fn clock(&self, zone: Option<&TimeZone>) -> Option<String> {
        clock(self.step?.time, zone)
    }

    /// The same if it must not go on sooner, for the sake of a street's hours or of a ban.
    pub fn waits_until(&self, zone: Option<&TimeZone>) -> Option<String> {
        self.clock(zone).filter(|_| self.step.is_some_and(|step| step.waits))
    }

    pub fn waits_for_ban(&self) -> bool {
        self.step.is_some_and(|step| step.waits_for_ban)
    }

    /// How many passes the street needs from here on, if that is more than one.
    pub fn passes(&self) -> Option<u32> {
        self.step.map(|step| step.passes).filter(|&passes| passes > 1)
    }
}

pub(super) fn clock(time: Option<pbjson_types::Timestamp>, zone: Option<&TimeZone>) -> Option<String> {
    Some(zone?.to_datetime(Time::from(time?).timestamp()).strftime("%H:%M").to_string())
}

/// The first and the last are the route's ends. A route that is too large to have a line has none.
pub(super) fn cues(route: &v1::Route) -> Vec<Cue<'_>> {
    let line = decode_line(&route.line);
    let lengths = line.iter().tuple_windows().scan(Metres::ZERO, |sum, (from, to)| {
        *sum += from.distance_to(*to);
        Some(*sum)
    });
    let along = [Metres::ZERO].into_iter().chain(lengths).collect_vec();
    let cue = |index: usize| {
        let (step, before) = (route.steps.get(index), index.checked_sub(1).map(|before| &route.steps[before]));
        let point = step.map_or(line.len().checked_sub(1)?, |step| step.line_index as usize);
        let [sprays, sprayed] = [step, before].map(|step| step.is_some_and(|step| step.spray));
        let refill = route.refills.iter().find(|refill| refill.after_steps as usize == index);
        let is_routine = before.zip(step).is_some_and(|(before, step)| {
            step.turn() == v1::Turn::Unspecified && !step.waits && step.passes == before.passes
        });
        let cue = Cue {
            step,
            place: *line.get(point)?,
            at: along[point],
            refill,
            spray: (sprays != sprayed).then_some(sprays),
        };
        (!is_routine || refill.is_some() || cue.spray.is_some()).then_some(cue)
    };
    (0..=route.steps.len()).filter_map(cue).collect()
}
