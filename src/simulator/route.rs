//! A route as a driver reads it off the terminal.

use std::collections::VecDeque;

use super::World;
use crate::fleet::Time;
use crate::network::ArcId;
use crate::units::Seconds;
use crate::wire::v1;

#[derive(Clone, Copy, Debug)]
pub(super) struct Move {
    pub arc: ArcId,
    pub spray: bool,
    pub planned: Time,
    /// Whether the driver has to wait for the planned time.
    pub waits: bool,
    /// Whether it is the driver's own idea.
    pub is_improvised: bool,
    /// Whether the route has a refill just before it.
    pub refills: bool,
}

impl Move {
    pub fn improvised(arc: ArcId, now: Time) -> Self {
        Self { arc, spray: false, planned: now, waits: false, is_improvised: true, refills: false }
    }
}

/// The steps of a route that are on the map.
pub(super) fn moves(route: &v1::Route, world: &World) -> VecDeque<Move> {
    let network = world.district.network();
    let times = &world.district.problem.times;
    // A step with no time of its own is planned for when the step before it ends.
    let mut due: Option<Time> = None;
    let read = |(index, step): (usize, &v1::Step)| {
        let arc = network.find_link(&step.link)?.arc(step.forward);
        let planned = step.time.map(Time::from).or(due)?;
        due = Some(planned + times.along(network, arc.link(), step.spray));
        let refills = route.refills.iter().any(|refill| refill.after_steps as usize == index);
        Some(Move { arc, spray: step.spray, planned, waits: step.waits, is_improvised: false, refills })
    };
    route.steps.iter().enumerate().filter_map(read).collect()
}

/// When the driver is to stand still, and to be home.
#[derive(Clone, Debug, Default)]
pub(super) struct Hours {
    pauses: Vec<(Time, Time)>,
    pub ends: Option<Time>,
}

impl Hours {
    pub fn of(route: &v1::Route) -> Self {
        let pauses = route.pauses.iter().filter_map(|pause| Some((pause.time?.into(), pause.until?.into())));
        Self { pauses: pauses.collect(), ends: route.shift_ends.map(Time::from) }
    }

    pub fn paused_between(&self, from: Time, to: Time) -> Seconds {
        self.pauses.iter().map(|&(start, end)| (end.min(to) - start.max(from)).max(Seconds::ZERO)).sum()
    }

    pub fn paused_until(&self, now: Time) -> Option<Time> {
        self.pauses.iter().find(|&&(from, to)| (from..to).contains(&now)).map(|&(_, to)| to)
    }
}
