//! What makes a drive take longer or shorter than the problem file says.
//!
//! Each piece of a drive takes the file's time plus a sum of effects, each times a weight. An effect of a street or
//! junction comes on top of its kind's and starts at zero, so a place is like its kind until it has evidence.

use serde::{Deserialize, Serialize};

use super::belief::Prior;
use crate::network::{ArcId, LinkId, Network, NodeId};
use crate::planner::Problem;
use crate::units::{Kmh, Metres, Seconds};

/// What is learnt of a lasting effect, such as a slow street, fades with this time constant.
pub(super) const LONG_MEMORY: Seconds = Seconds(60.0 * 86_400.0);
/// What is learnt of today's conditions fades with this time constant.
const SHORT_MEMORY: Seconds = Seconds(2.0 * 3600.0);
/// A street or junction has an effect of its own for each period of the day, and a period has this many hours.
const HOURS_PER_PERIOD: u8 = 3;
/// A truck that sprays is slower than the traffic, and feels only this share of it.
const TRAFFIC_WHILE_SPRAYING: f64 = 0.1;
/// A junction with a wait of this or more in the file has lights or a stop sign.
const CONTROLLED_JUNCTION_WAIT: Seconds = Seconds(4.0);

/// A part of a drive that has a time of its own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::fleet) enum Piece {
    Along { link: LinkId, is_spraying: bool, length: Metres },
    Junction(NodeId),
    UTurn,
}

/// An effect that the whole fleet meets all the time. Their order is that of the stored state: add at the end.
#[derive(Clone, Copy, Debug)]
pub(super) enum Common {
    // These effects are shares of the file's time.
    Spraying,
    Driving,
    SlowStreets,
    UsualStreets,
    FastStreets,
    Waits,
    SprayingToday,
    TrafficToday,
    // These effects are in seconds.
    Bends,
    Forks,
    Crossroads,
    Controls,
    UTurns,
}

impl Common {
    pub const ALL: [Self; 13] = [
        Self::Spraying,
        Self::Driving,
        Self::SlowStreets,
        Self::UsualStreets,
        Self::FastStreets,
        Self::Waits,
        Self::SprayingToday,
        Self::TrafficToday,
        Self::Bends,
        Self::Forks,
        Self::Crossroads,
        Self::Controls,
        Self::UTurns,
    ];

    pub fn prior(self) -> Prior {
        let (deviation, memory) = match self {
            Self::Spraying => (0.15, LONG_MEMORY),
            Self::Driving | Self::Waits => (0.3, LONG_MEMORY),
            Self::SlowStreets | Self::UsualStreets | Self::FastStreets => (0.12, LONG_MEMORY),
            Self::SprayingToday => (0.04, SHORT_MEMORY),
            Self::TrafficToday => (0.12, SHORT_MEMORY),
            Self::Bends => (0.5, LONG_MEMORY),
            Self::Forks => (1.5, LONG_MEMORY),
            Self::Crossroads | Self::Controls => (3.0, LONG_MEMORY),
            Self::UTurns => (20.0, LONG_MEMORY),
        };
        Prior { deviation, memory }
    }
}

/// An effect of one hour or one place. A junction is named by the first arc into it, for nodes have no lasting numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(from = "u64", into = "u64")]
pub(super) enum Local {
    Hour(u8),
    Spraying(LinkId),
    /// The effect on driving a link all day, or in one period of the day.
    Driving(LinkId, Option<u8>),
    Junction(ArcId, Option<u8>),
}

/// Packs an effect for the snapshot: its kind in bits 0 to 2, its period plus one in bits 3 to 7, and its place above.
impl From<Local> for u64 {
    fn from(effect: Local) -> Self {
        let (kind, place, period) = match effect {
            Local::Hour(hour) => (0, hour.into(), None),
            Local::Spraying(link) => (1, link.0, None),
            Local::Driving(link, period) => (2, link.0, period),
            Local::Junction(arc, period) => (3, arc.0, period),
        };
        Self::from(place) << 8 | period.map_or(0, |period| Self::from(period) + 1) << 3 | kind
    }
}

impl From<u64> for Local {
    fn from(number: u64) -> Self {
        let place = (number >> 8) as u32;
        let period = (number as u8 >> 3).checked_sub(1);
        match number & 7 {
            0 => Self::Hour(place as u8),
            1 => Self::Spraying(LinkId(place)),
            2 => Self::Driving(LinkId(place), period),
            _ => Self::Junction(ArcId(place), period),
        }
    }
}

impl Local {
    /// Returns the effect's prior, whose deviation is a share of the effect's weight.
    pub fn prior(self) -> Prior {
        let deviation = match self {
            Self::Hour(_) => 0.1,
            Self::Spraying(_) => 0.06,
            Self::Driving(_, None) => 0.2,
            Self::Driving(_, Some(_)) => 0.12,
            Self::Junction(_, None) => 0.6,
            Self::Junction(_, Some(_)) => 0.3,
        };
        Prior { deviation, memory: LONG_MEMORY }
    }
}

/// Returns the arc by which a junction is known in [`Local::Junction`].
pub(super) fn junction_key(network: &Network, node: NodeId) -> Option<ArcId> {
    network.entering(node).first().copied()
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Effect {
    Common(Common),
    Local(Local),
}

impl Piece {
    pub(super) fn time_in_file(self, Problem { times, .. }: &Problem) -> Seconds {
        match self {
            Self::Along { link, is_spraying, length } => times.speed(link, is_spraying).time_for(length),
            Self::Junction(node) => times.delay(node),
            Self::UTurn => times.u_turn,
        }
    }

    /// Calls `visit` with each effect on this piece at this hour of the day, and with the effect's weight.
    pub(super) fn effects(self, problem: &Problem, hour: u8, mut visit: impl FnMut(Effect, f64)) {
        let Seconds(usual) = self.time_in_file(problem);
        let periods = [None, Some(hour / HOURS_PER_PERIOD)];
        let traffic_weight = match self {
            Self::Along { link, is_spraying: true, .. } => {
                visit(Effect::Local(Local::Spraying(link)), usual);
                visit(Effect::Common(Common::Spraying), usual);
                visit(Effect::Common(Common::SprayingToday), usual);
                usual * TRAFFIC_WHILE_SPRAYING
            }
            Self::Along { link, .. } => {
                for period in periods {
                    visit(Effect::Local(Local::Driving(link, period)), usual);
                }
                visit(Effect::Common(Common::Driving), usual);
                visit(Effect::Common(kind_of_street(problem.times.speed(link, false))), usual);
                usual
            }
            Self::Junction(node) => {
                let kind = kind_of_junction(problem.network.arms(node), Seconds(usual));
                // Even where the file has no wait, there may be lights that the map lacks.
                let scale = usual + kind.prior().deviation;
                if let Some(key) = junction_key(&problem.network, node) {
                    for period in periods {
                        visit(Effect::Local(Local::Junction(key, period)), scale);
                    }
                }
                visit(Effect::Common(Common::Waits), usual);
                visit(Effect::Common(kind), 1.0);
                usual
            }
            Self::UTurn => return visit(Effect::Common(Common::UTurns), 1.0),
        };
        visit(Effect::Common(Common::TrafficToday), traffic_weight);
        visit(Effect::Local(Local::Hour(hour)), traffic_weight);
    }

    /// Limits a learnt `time` for this piece to what can be believed.
    pub(super) fn clamp_time(self, time: Seconds, problem: &Problem) -> Seconds {
        match self {
            Self::Along { .. } => time.max(self.time_in_file(problem) * 0.4).min(self.time_in_file(problem) * 5.0),
            Self::Junction(_) | Self::UTurn => time.max(Seconds::ZERO),
        }
    }

    /// How much its time varies from one pass to the next, if it takes `mean` on average.
    pub(super) fn variance(self, Seconds(mean): Seconds) -> f64 {
        match self {
            Self::Along { is_spraying: true, .. } => 0.5 * mean,
            Self::Along { .. } => 2.0 * mean,
            // A light is green, or red for much longer than the mean wait.
            Self::Junction(_) => 1.0 + 18.0 * mean,
            Self::UTurn => 25.0 + 2.0 * mean,
        }
    }
}

fn kind_of_street(speed: Kmh) -> Common {
    match speed.0 {
        ..18.0 => Common::SlowStreets,
        ..26.0 => Common::UsualStreets,
        _ => Common::FastStreets,
    }
}

fn kind_of_junction(arms: usize, delay: Seconds) -> Common {
    match arms {
        _ if delay >= CONTROLLED_JUNCTION_WAIT => Common::Controls,
        0..=2 => Common::Bends,
        3 => Common::Forks,
        _ => Common::Crossroads,
    }
}
