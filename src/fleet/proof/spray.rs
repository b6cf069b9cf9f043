//! Where along a way the spray can have been on. A fix tells that for one instant only.

use serde::{Deserialize, Serialize};

use super::ways::{Piece, Way};
use super::{Grade, STANDING, Water};
use crate::fleet::tracking::Fix;
use crate::units::Seconds;

/// The cost of not touching the switch where the route says to, which a driver does about once in thirty times.
pub(super) const DEPARTING: f64 = 3.5;
/// Against the route, the spray is switched or runs dry about once in this time, and at this share of the junctions.
const UNPLANNED_SWITCH_EVERY: Seconds = Seconds(3600.0);
const UNPLANNED_AT_A_JUNCTION: f64 = 0.005;
/// The cost of a switch by a driver who is not doing as the route says.
const SWITCHING_FREELY: f64 = 1.5;
/// The further cost of switching back before the next fix.
const AND_BACK: f64 = 1.0;
/// A driver who has forgotten the switch notices after about this long.
const DEPARTURE_LASTS: Seconds = Seconds(60.0);

/// What a fix says of the spray.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Signal {
    On,
    Off,
    /// It is off while the truck stands, as at a red light. That leaves nothing dry.
    Paused,
    /// The truck does not say.
    Absent,
}

impl Signal {
    pub fn of(fix: &Fix, water: Water) -> Self {
        let is_standing = fix.speed.is_some_and(|speed| speed <= STANDING);
        match fix.spraying {
            Some(true) => Self::On,
            Some(false) if is_standing => Self::Paused,
            Some(false) => Self::Off,
            None if water == Water::None => Self::Off,
            None => Self::Absent,
        }
    }

    pub fn allows(self, is_spraying: bool) -> bool {
        match self {
            Self::On => is_spraying,
            Self::Off => !is_spraying,
            Self::Paused | Self::Absent => true,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Switching {
    /// The driver switched at the junctions where the route says so.
    AsPlanned,
    /// The driver did not touch the switch.
    Never,
    /// The driver switched somewhere that the fixes do not show.
    Unknown,
}

/// One story of the spray along a way.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reading {
    switching: Switching,
    starts_on: bool,
    pub ends_on: bool,
    pub cost: f64,
}

impl Reading {
    /// The readings that take the spray from its state at the way's start to one that the fix at its end allows.
    pub fn all(way: &Way, starts_on: bool, signal: Signal, elapsed: Seconds) -> impl Iterator<Item = Self> {
        let ends = [true, false].into_iter().filter(move |&ends_on| signal.allows(ends_on));
        ends.flat_map(move |ends_on| Self::ending(way, starts_on, ends_on, signal, elapsed)).flatten()
    }

    fn ending(way: &Way, starts_on: bool, ends_on: bool, signal: Signal, elapsed: Seconds) -> [Option<Self>; 3] {
        let reading = |switching, cost| Self { switching, starts_on, ends_on, cost };
        // A driver switches on a few metres late as often as not, and that is no departure from the route.
        let starts_as_planned = way.start().is_planned == starts_on || way.starts_just_after_switch;
        let is_seen_late = way.ends_just_after_switch && signal != Signal::Absent;
        let ends_as_planned = way.end().is_planned == ends_on || is_seen_late;
        let can_be_as_planned = starts_as_planned && ends_as_planned;
        // Where no signal says that the spray is on, nothing but the route can suggest it.
        let is_guess = signal != Signal::On && ends_on;
        if is_guess && !way.end().is_planned {
            return [None; 3];
        }

        let is_plan_unswitched = way.pieces.iter().all(|piece| piece.is_planned == starts_on);
        let is_switch_needless = starts_on == ends_on;
        let staying_departed = (elapsed.0 / DEPARTURE_LASTS.0).ln_1p();
        // A driver who takes another road has paid for that, and may as well leave the spray on.
        let is_against_the_route = way.pieces.iter().any(|piece| piece.step.is_some() && piece.is_planned != starts_on);
        let untouched = if starts_as_planned && is_against_the_route { DEPARTING } else { staying_departed };
        let junctions = (way.pieces.len() - 1) as f64;
        let unplanned = -(elapsed.0.max(1.0) / UNPLANNED_SWITCH_EVERY.0 + junctions * UNPLANNED_AT_A_JUNCTION).ln();
        let sprays_another_road = ends_on && way.start().step.is_some() && way.end().step.is_none();
        let switched = if starts_as_planned && !sprays_another_road { unplanned } else { SWITCHING_FREELY };
        // On at both fixes and off in between is worth telling only where that could leave a whole link dry.
        let may_hide_a_link = starts_on && way.pieces.len() > 2;
        [
            can_be_as_planned.then(|| reading(Switching::AsPlanned, 0.0)),
            (is_switch_needless && !is_plan_unswitched && !is_guess).then(|| reading(Switching::Never, untouched)),
            match is_switch_needless {
                true => may_hide_a_link.then(|| reading(Switching::Unknown, unplanned + AND_BACK)),
                false => Some(reading(Switching::Unknown, switched)),
            },
        ]
    }

    /// Whether the truck would take this piece at its pace of spraying.
    pub fn is_at_spraying_pace(&self, piece: &Piece) -> bool {
        match self.switching {
            Switching::Never => self.starts_on,
            Switching::AsPlanned | Switching::Unknown => piece.is_planned,
        }
    }

    /// Whether any of the way may have been driven with the spray off, and at any speed.
    pub fn is_vague(&self) -> bool {
        self.switching == Switching::Unknown
    }

    pub fn is_wet_throughout(&self, way: &Way) -> bool {
        !self.is_vague() && way.pieces.iter().all(|piece| self.is_at_spraying_pace(piece))
    }

    /// What this reading says of the piece at `position`, given the signals at the way's two ends. `None` means dry.
    pub fn grade(&self, way: &Way, position: usize, [before, after]: [Signal; 2]) -> Option<Grade> {
        let is_first = position == 0;
        let is_last = position + 1 == way.pieces.len();
        let (is_wet_from_the_start, is_wet_to_the_end) = match self.switching {
            Switching::Never if self.starts_on => (true, true),
            Switching::AsPlanned if is_last && !self.ends_on => return None,
            Switching::AsPlanned if way.pieces[position].is_planned => {
                let are_planned = |pieces: &[Piece]| pieces.iter().all(|piece| piece.is_planned);
                (are_planned(&way.pieces[..position]), are_planned(&way.pieces[position..]))
            }
            Switching::Unknown if self.starts_on && self.ends_on && (is_first || is_last) => (is_first, is_last),
            // The spray was seen off on this very link, so it is not even likely that all of the piece is wet.
            Switching::Unknown if is_first && is_last => return None,
            Switching::Unknown if self.starts_on && is_first || self.ends_on && is_last => {
                return Some(Grade::Unproved);
            }
            Switching::Never | Switching::AsPlanned | Switching::Unknown => return None,
        };
        let is_signalled = is_wet_from_the_start && before == Signal::On || is_wet_to_the_end && after == Signal::On;
        Some(if is_signalled { Grade::Confirmed } else { Grade::Inferred })
    }
}
