//! A route as the points at which its driver has something to do.

use itertools::Itertools;
use jiff::tz::TimeZone;

use crate::fleet::Time;
use crate::language::Language;
use crate::network::LonLat;
use crate::units::Metres;
use crate::wire::{decode_line, v1};

pub(super) struct Cue<'a> {
    /// The step that is driven from here; `None` at the end of the route.
    pub step: Option<&'a v1::Step>,
    /// Whether the step has begun before, so that nothing but a turn is told here.
    is_within_the_step: bool,
    pub turn: v1::Turn,
    /// The name of the street that the truck is in when it has made the turn.
    pub street: &'a str,
    pub place: LonLat,
    /// How far along the route it is.
    pub at: Metres,
    pub refill: Option<&'a v1::Refill>,
    /// Set where the spray is switched.
    pub spray: Option<bool>,
}

impl<'a> Cue<'a> {
    /// The step that begins here.
    pub fn beginning(&self) -> Option<&'a v1::Step> {
        self.step.filter(|_| !self.is_within_the_step)
    }

    /// Which way to go, in words. `Way.direction` in the pages' `way.js` picks the same ones.
    pub fn direction(&self, language: &Language) -> Option<String> {
        let turn = (self.turn != v1::Turn::Unspecified).then(|| language.say("turn", &self.turn.word(), &[]))?;
        Some(match self.beginning() {
            Some(&v1::Step { roundabout_exit: exit @ 1.., .. }) => {
                let irregular = language.word("turn", "ordinals").split(',').nth(exit as usize - 1);
                let ordinal = irregular.map_or_else(|| language.say("turn", "ordinal", &[&exit]), str::to_owned);
                language.say("turn", "exit", &[&ordinal])
            }
            Some(step) if step.roundabout => language.say("turn", "at_roundabout", &[&turn]),
            Some(step) if step.turn_steps > 0 && self.turn == v1::Turn::Straight && !step.name.is_empty() => {
                language.say("turn", "across", &[&step.name])
            }
            _ => turn,
        })
    }

    /// When the truck is planned to go on from here, as the clocks of `zone` show it.
    pub fn clock(&self, zone: Option<&TimeZone>) -> Option<String> {
        clock(self.beginning()?.time, zone)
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
        self.beginning().map(|step| step.passes).filter(|&passes| passes > 1)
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
        let step = route.steps.get(index);
        let before = index.checked_sub(1).map(|before| &route.steps[before]);
        let point = step.map_or(line.len().checked_sub(1)?, |step| step.line_index as usize);
        let [sprays, sprayed] = [step, before].map(|step| step.is_some_and(|step| step.spray));
        let refill = route.refills.iter().find(|refill| refill.after_steps as usize == index);
        let is_routine = before.zip(step).is_some_and(|(before, step)| {
            step.turn() == v1::Turn::Unspecified && !step.waits && step.passes == before.passes
        });
        let onto = step.and_then(|step| route.steps.get(index + step.turn_steps as usize));
        let cue = Cue {
            step,
            is_within_the_step: false,
            turn: step.map_or(v1::Turn::Unspecified, v1::Step::turn),
            street: onto.map_or("", |onto| &onto.name),
            place: *line.get(point)?,
            at: along[point],
            refill,
            spray: (sprays != sprayed).then_some(sprays),
        };
        (!is_routine || refill.is_some() || cue.spray.is_some()).then_some(cue)
    };
    let within = |index: usize| {
        let turns =
            route.steps.get(index).into_iter().flat_map(|step| step.turns_within.iter().map(move |it| (step, it)));
        turns.filter_map(|(step, turn)| {
            Some(Cue {
                step: Some(step),
                is_within_the_step: true,
                turn: turn.turn(),
                street: &step.name,
                place: *line.get(turn.line_index as usize)?,
                at: along[turn.line_index as usize],
                refill: None,
                spray: None,
            })
        })
    };
    (0..=route.steps.len()).flat_map(|index| cue(index).into_iter().chain(within(index))).collect()
}
