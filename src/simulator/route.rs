//! A route as a driver reads it off the terminal.

use std::collections::VecDeque;

use super::World;
use crate::fleet::Time;
use crate::formats::wire::v1;
use crate::network::ArcId;
use crate::units::Seconds;

/// A longer pause between two steps' times is a wait, not rounding.
const WAIT: Seconds = Seconds(60.0);

#[derive(Clone, Copy, Debug)]
pub(super) struct Move {
    pub arc: ArcId,
    pub spray: bool,
    pub planned: Time,
    /// Whether the driver has to wait for the planned time.
    pub waits: bool,
    /// Whether it is the driver's own idea.
    pub is_improvised: bool,
}

impl Move {
    pub fn improvised(arc: ArcId, now: Time) -> Self {
        Self { arc, spray: false, planned: now, waits: false, is_improvised: true }
    }
}

/// The steps of a route that are on the map.
pub(super) fn moves(route: &v1::Route, world: &World) -> VecDeque<Move> {
    let (network, rules) = (world.district.network(), &world.district.problem.rules);
    let mut due: Option<Time> = None;
    let read = |step: &v1::Step| {
        let arc = network.find_link(&step.link)?.arc(step.forward);
        let planned = step.time.map(Time::from).or(due)?;
        let waits = due
            .replace(planned + rules.speed(step.spray).time_for(network.length(arc)))
            .is_some_and(|due| planned - due > WAIT);
        Some(Move { arc, spray: step.spray, planned, waits, is_improvised: false })
    };
    route.steps.iter().filter_map(read).collect()
}
