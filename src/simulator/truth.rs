//! What a simulated truck really did, and what happened to it. These are plain facts, and none of them is a verdict.

use std::ops::Range;

use crate::fleet::Time;
use crate::network::{ArcId, LinkId};
use crate::units::{Litres, Metres, Seconds};

/// The log of one truck. Every list is in the order of time.
#[derive(Clone, Debug, Default)]
pub(crate) struct Truth {
    /// Every link that it has left again.
    pub passes: Vec<Pass>,
    /// Its odometer.
    pub distance: Metres,
    /// The streets of its routes that the driver has gone round on purpose.
    pub left_out: Metres,
    pub refills: usize,
    /// The number of refills that the driver added or left out.
    pub out_of_turn: usize,
    /// The most by which it came home after the end of a shift.
    pub overtime: Seconds,
    pub versions_gone_down: usize,
    /// When its tank was first filled again.
    pub(super) first_filled: Option<Time>,
    pub(super) handovers: Vec<Handover>,
    pub(super) dry_spells: Vec<DrySpell>,
    /// The moments at which the driver did what no route had told: took another way, set out late, or drove past a refill.
    pub(super) own_choices: Vec<Moment>,
    /// The fixes that reached the broker. Those of a backlog are left out, because they come after a newer one.
    pub(super) sightings: Vec<Sighting>,
    /// The periods in which its tracker sent nothing or its terminal took no route.
    pub(super) out_of_touch: Vec<Range<Time>>,
}

/// A time, with the truck's odometer at that time.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moment {
    pub time: Time,
    pub odometer: Metres,
}

/// One drive along a link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pass {
    pub arc: ArcId,
    pub entered: Time,
    pub left: Time,
    /// Whether the truck's route had the spray on here.
    #[cfg_attr(not(any(test, feature = "measure")), expect(dead_code, reason = "only the benchmarks read it"))]
    pub was_asked_for: bool,
    /// How much of the link got water. That is its beginning, unless the driver had forgotten the switch.
    pub wet: Metres,
    /// Whether all of the link got water.
    pub is_sprayed: bool,
    /// Whether the route had the spray on here, and the tank was empty from the start of the link.
    pub(super) had_no_water: bool,
}

/// A fix, as far as it tells where the truck was.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sighting {
    pub taken: Moment,
    /// Whether it lay far from the truck.
    pub is_wild: bool,
    /// How long the truck had been out of its yard.
    pub out_for: Seconds,
}

/// A new route has reached the terminal.
#[derive(Clone, Copy, Debug)]
pub(super) struct Handover {
    pub version: u64,
    /// When the worker let go of it.
    pub sent: Time,
    pub arrived: Time,
    /// When the first of the routes was sent that the terminal has missed since it last took one.
    pub first_missed: Option<Time>,
    /// The link that the truck was on, and when it had entered it.
    pub on: Option<(LinkId, Moment)>,
    pub fit: Fit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fit {
    /// The driver could go on along it from where the truck was.
    Followable,
    /// It has a link that does not exist, a gap, or a banned turn.
    Illegal,
    /// It does not lead on from where the truck was.
    Elsewhere,
}

/// The tank ran dry, and the route went on asking for water until the next refill.
#[derive(Clone, Copy, Debug)]
pub(super) struct DrySpell {
    /// When the truck entered the street on which the water ran out.
    pub street_entered: Moment,
    pub ran_dry: Time,
    /// The water that the route asked for after that.
    pub lacked: Litres,
    /// The refill that the driver had left out since the tank was last filled, if any.
    pub skipped_refill: Option<Moment>,
    /// How long the truck had lingered, since then, by water points that it was sent to and did not fill up at.
    pub lingered: Seconds,
}
