//! Directions as a person would give them. `junction` judges one junction, and this file joins those that a driver
//! takes as one: a roundabout, a slip road, a turn round a median and a staggered crossing.

mod junction;
#[cfg(test)]
mod tests;

use self::junction::{Junction, angle_between, by_angle};
use super::{ArcId, Form, Hand, Link, StreetMap};
use crate::units::Metres;

/// A longer slip road is a road of its own, with a direction at each end.
const LONGEST_SLIP_ROAD: Metres = Metres(150.0);
/// A divided road is at most this wide, from the middle of one carriageway to the middle of the other.
const WIDEST_MEDIAN: Metres = Metres(35.0);
/// A crossing that is staggered by at most this much counts as straight, because a truck is across it before it has
/// straightened out.
const WIDEST_STAGGER: Metres = Metres(12.0);
/// In degrees: a truck that has turned by this much goes back the way it came.
const ROUND: f64 = 150.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Manoeuvre {
    Straight,
    Slight(Hand),
    Turn(Hand),
    Sharp(Hand),
    UTurn,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Roundabout {
    /// The exits are counted from 1, without the roads that only come in.
    Exit(usize),
    Mini,
}

/// What a driver is told before an arc.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Instruction {
    /// Where it leads, seen from where it begins.
    pub manoeuvre: Manoeuvre,
    /// How many arcs are driven before the one that it leads into.
    pub through: usize,
    pub roundabout: Option<Roundabout>,
}

impl Instruction {
    fn plain(manoeuvre: Manoeuvre) -> Self {
        Self { manoeuvre, through: 0, roundabout: None }
    }
}

/// For each of `arcs`, what its driver has to be told in order to enter it.
pub(crate) fn instructions(arcs: &[ArcId], map: &StreetMap) -> Vec<Option<Instruction>> {
    let mut told = vec![None; arcs.len()];
    let mut next = 1;
    while next < arcs.len() {
        let drive = Drive { from: arcs[next - 1], ahead: &arcs[next..], map };
        told[next] = drive.instruction();
        next += 1 + told[next].map_or(0, |instruction| instruction.through);
    }
    told
}

/// How often a driver is told to turn round where no single turn is a U-turn, as round a median.
pub(crate) fn turns_round_medians(arcs: &[ArcId], map: &StreetMap) -> usize {
    let is_one = |&next: &usize| {
        let drive = Drive { from: arcs[next - 1], ahead: &arcs[next..], map };
        let (from, to) = (drive.link(drive.from), drive.link(arcs[next]));
        let leaves_a_carriageway = from.oneway && (from.name != to.name || from.osm_way != to.osm_way || !to.oneway);
        let instruction = leaves_a_carriageway.then(|| drive.instruction()).flatten();
        instruction.is_some_and(|it| it.manoeuvre == Manoeuvre::UTurn && it.through > 0 && it.roundabout.is_none())
    };
    (1..arcs.len()).filter(is_one).count()
}

/// The turns between the ends of `arc`, each with its position in the arc's line. There is one wherever the street
/// bends away from a road that is closed to trucks.
pub(crate) fn turns_within(arc: ArcId, map: &StreetMap) -> Vec<(usize, Manoeuvre)> {
    if map.network.link(arc.link()).looks.form == Form::Roundabout {
        return Vec::new();
    }
    let junctions = Junction::within(arc, map).into_iter();
    junctions.filter_map(|(position, junction)| Some((position, junction.manoeuvre()?))).collect()
}

/// A truck at the end of `from`, with at least one arc `ahead`.
struct Drive<'a> {
    from: ArcId,
    ahead: &'a [ArcId],
    map: &'a StreetMap,
}

impl Drive<'_> {
    fn instruction(&self) -> Option<Instruction> {
        if self.link(self.from).looks.form == Form::Roundabout {
            return self.off_a_ring();
        }
        if self.turns_round(0) {
            return Some(Instruction::plain(Manoeuvre::UTurn));
        }
        self.roundabout().or_else(|| self.slip_road()).or_else(|| self.double_turn()).or_else(|| self.single_turn())
    }

    /// A route that begins on a ring has no entry to count from, so its exit is told as a turn.
    fn off_a_ring(&self) -> Option<Instruction> {
        let to = self.ahead[0];
        let stays = self.link(to).looks.form == Form::Roundabout;
        let manoeuvre = self.junction(0).manoeuvre().unwrap_or_else(|| by_angle(self.angle_into(to)));
        (!stays).then_some(Instruction::plain(manoeuvre))
    }

    fn roundabout(&self) -> Option<Instruction> {
        let through = self.run_of(Form::Roundabout)?;
        let passed = (1..through).filter(|&index| self.junction(index).offers_an_exit()).count();
        let mouths = |&arc: &ArcId| Junction::within(arc, self.map);
        let closed = self.ahead[..through].iter().flat_map(mouths).filter(|(_, mouth)| mouth.offers_an_exit()).count();
        let angle = self.angle_into(self.ahead[through]);
        let manoeuvre = if angle.abs() >= ROUND { Manoeuvre::UTurn } else { by_angle(angle) };
        Some(Instruction { manoeuvre, through, roundabout: Some(Roundabout::Exit(passed + closed + 1)) })
    }

    fn slip_road(&self) -> Option<Instruction> {
        let through = self.run_of(Form::SlipRoad).filter(|&through| self.length(through) <= LONGEST_SLIP_ROAD)?;
        let forks = (1..through).any(|index| self.turns_round(index) || self.junction(index).manoeuvre().is_some());
        let to = self.ahead[through];
        if forks || self.turns_round(through) || self.link(to).looks.form == Form::Roundabout {
            return None;
        }
        if self.goes_back_by(to) {
            return Some(Instruction { through, ..Instruction::plain(Manoeuvre::UTurn) });
        }
        let manoeuvre = by_angle(self.angle_into(to));
        // A loop leaves on one side to end up on the other, and a turn at its far end has to be told there.
        let hand = hand_of(manoeuvre)?;
        let leaves_on_that_side = Hand::Right.going(self.angle_into(self.ahead[0]) > 0.0) == hand;
        let ends_against_it = self.junction(through).manoeuvre().and_then(hand_of).is_some_and(|last| last != hand);
        (leaves_on_that_side && !ends_against_it).then_some(Instruction { through, ..Instruction::plain(manoeuvre) })
    }

    /// Two turns close together: to one side round a median, or to both sides over a staggered crossing.
    fn double_turn(&self) -> Option<Instruction> {
        let first = hand_of(self.junction(0).manoeuvre()?)?;
        let mut near = (1..self.ahead.len()).take_while(|&through| self.length(through) <= WIDEST_MEDIAN);
        let through = near.find(|&index| self.turns_round(index) || self.junction(index).manoeuvre().is_some())?;
        let to = self.ahead[through];
        if self.turns_round(through) || self.link(to).looks.form == Form::Roundabout {
            return None;
        }
        let second = hand_of(self.junction(through).manoeuvre()?)?;
        let is_stagger = self.length(through) <= WIDEST_STAGGER && by_angle(self.angle_into(to)) == Manoeuvre::Straight;
        let manoeuvre = match first == second {
            true => self.goes_back_by(to).then_some(Manoeuvre::UTurn)?,
            false => is_stagger.then_some(Manoeuvre::Straight)?,
        };
        Some(Instruction { through, ..Instruction::plain(manoeuvre) })
    }

    fn single_turn(&self) -> Option<Instruction> {
        let junction = self.junction(0);
        if junction.is_mini_roundabout {
            let manoeuvre = junction.manoeuvre().unwrap_or(Manoeuvre::Straight);
            return Some(Instruction { roundabout: Some(Roundabout::Mini), ..Instruction::plain(manoeuvre) });
        }
        junction.manoeuvre().map(Instruction::plain)
    }

    /// Whether `to` is the other carriageway of the street that the truck is on.
    fn goes_back_by(&self, to: ArcId) -> bool {
        let there = self.link(self.from);
        let back = self.link(to);
        there.oneway && back.oneway && there.name == back.name && self.angle_into(to).abs() >= ROUND
    }

    /// How many of the next arcs have this form, if some have and the route goes on after them.
    fn run_of(&self, form: Form) -> Option<usize> {
        self.ahead.iter().position(|&arc| self.link(arc).looks.form != form).filter(|&count| count > 0)
    }

    fn before(&self, index: usize) -> ArcId {
        index.checked_sub(1).map_or(self.from, |before| self.ahead[before])
    }

    /// Returns the junction at which the arc `index` begins.
    fn junction(&self, index: usize) -> Junction {
        Junction::between(self.before(index), self.ahead[index], self.map)
    }

    fn turns_round(&self, index: usize) -> bool {
        self.map.network.turns_round(self.before(index), self.ahead[index])
    }

    fn angle_into(&self, to: ArcId) -> f64 {
        angle_between(self.from, to, self.map)
    }

    /// Returns the length of the next `count` arcs.
    fn length(&self, count: usize) -> Metres {
        self.ahead[..count].iter().map(|&arc| self.map.network.length(arc)).sum()
    }

    fn link(&self, arc: ArcId) -> &Link {
        self.map.network.link(arc.link())
    }
}

/// The side of a real turn. Bearing to one side is none.
fn hand_of(manoeuvre: Manoeuvre) -> Option<Hand> {
    match manoeuvre {
        Manoeuvre::Turn(hand) | Manoeuvre::Sharp(hand) => Some(hand),
        Manoeuvre::Straight | Manoeuvre::Slight(_) | Manoeuvre::UTurn => None,
    }
}
