//! The ways that a truck can have taken from a place to the next fix, and what speaks against each beforehand.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::drift::{Aside, Drift};
use super::{Setting, TOP_SPEED};
use crate::fleet::Time;
use crate::fleet::tracking::{Fix, Spot};
use crate::network::{ArcId, Foot, turn_between};
use crate::units::{Kmh, Metres, Seconds};

/// The cost of leaving out a short loop of the route, such as a dead end. It is less than [`super::PLAUSIBLE`], so
/// the route alone never proves that a loop was driven.
const SKIPPING: f64 = 2.0;
/// The cost of taking another road. It is more than that, so the route decides between two roads that fit equally well.
const LEAVING: f64 = 3.5;
const REJOINING: f64 = 1.0;
/// A driver who takes the route up again further on than this, or further back, is less likely still.
const SHORT_LOOP: Metres = Metres(500.0);
const FAR_REJOINING: f64 = 3.0;
/// Off the route, a truck has about two ways on at each junction.
const EACH_JUNCTION: f64 = 0.7;
/// A driver seldom stays off the route for long, so a long detour is less likely than a short one.
const EACH_FIX_OFF_THE_ROUTE: f64 = 0.15;
const TURNING_AT_A_JUNCTION: f64 = 2.0;
/// A driver turns back in the middle of a street about once in this many seconds.
const TURNS_BACK_EVERY: f64 = 3000.0;
/// The heading of a fix is off by about this many degrees at a bend. One in twenty is wrong altogether.
const HEADING_DEVIATION: f64 = 40.0;
const WRONG_HEADING: f64 = 3.0;
/// A receiver that moves slower than this reports any heading, and repeats the error of its last fix.
const CREEPING: Kmh = Kmh(4.0);
/// So the place of such a fix counts in full only this long after the last, and never for less than this share. That
/// holds for every tracker, and takes the place of the [`Drift`] that is learnt on the move.
const REPEATS_FOR: Seconds = Seconds(25.0);
const LEAST_WEIGHT: f64 = 0.3;
/// A driver switches on once the truck is clear of the junction, which is within its own length and a few metres.
const SWITCHED_ON_WITHIN: Metres = Metres(12.0);
/// This bounds the search in a tangle of tiny links. The cheapest branches are followed first.
const MOST_BRANCHES: usize = 300;

/// Where an account has the truck, and when.
#[derive(Clone, Copy)]
pub(super) struct Start {
    pub spot: Spot,
    pub time: Time,
    /// The last step of the route on which it had the truck.
    pub reached: usize,
    /// How far the fix of that time lay beside its street.
    pub aside: Option<Aside>,
}

/// The part of a way that lies on one link.
#[derive(Clone, Copy, Debug)]
pub(super) struct Piece {
    pub arc: ArcId,
    pub from: Metres,
    pub to: Metres,
    /// Which step of the route this is, if the truck is following the route.
    pub step: Option<usize>,
    /// Whether the route has the spray on here.
    pub is_planned: bool,
}

/// Where on a way the truck turns round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Turn {
    /// At one of its ends, so some of the turn's time may lie before the way or after it.
    AtAFix,
    Unseen,
}

/// It ends at the point of its last link that lies nearest to the fix.
#[derive(Clone, Debug)]
pub(super) struct Way {
    /// There is at least one.
    pub pieces: Vec<Piece>,
    pub reached: usize,
    pub turn: Option<Turn>,
    /// How far the fix lies beside the way's end.
    pub aside: Aside,
    /// Whether its two ends lie just after a place where the route has the spray switched on.
    pub starts_just_after_switch: bool,
    pub ends_just_after_switch: bool,
    /// The cost of the driver's choices, and of the fix for lying off the way's end.
    pub cost: f64,
}

impl Way {
    pub fn start(&self) -> &Piece {
        &self.pieces[0]
    }

    pub fn end(&self) -> &Piece {
        &self.pieces[self.pieces.len() - 1]
    }

    /// Whether the piece belongs to a drive there and back that no fix shows. A wait would take the same time.
    pub fn is_unseen_excursion(&self, piece: &Piece) -> bool {
        self.turn == Some(Turn::Unseen) && self.pieces.iter().any(|other| other.arc == piece.arc.reversed())
    }

    /// This is negative if the fix lies behind the start.
    pub fn length(&self) -> Metres {
        self.pieces.iter().map(|piece| piece.to - piece.from).sum()
    }
}

/// A link that a way enters. Together the branches are a tree, whose root is the link that the truck was on.
#[derive(Clone, Copy)]
struct Branch {
    parent: Option<usize>,
    arc: ArcId,
    from: Metres,
    step: Option<usize>,
    reached: usize,
    /// How far into the way the truck has first turned round, if it has.
    turns_round_at: Option<Metres>,
    /// The length of the way before this link.
    driven: Metres,
    cost: f64,
}

/// The cheapest branch is the greatest, so that it comes off a heap first.
impl Ord for Branch {
    fn cmp(&self, other: &Self) -> Ordering {
        other.cost.total_cmp(&self.cost)
    }
}

impl PartialOrd for Branch {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Branch {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Branch {}

/// The search for ways to one fix.
pub(super) struct Ways<'a> {
    pub setting: &'a Setting<'a>,
    pub fix: &'a Fix,
    /// The points of the links near the fix that lie nearest to it.
    pub feet: Vec<Foot>,
    radius: Metres,
    /// The time since the fix before.
    interval: Seconds,
    drift: Drift,
}

impl<'a> Ways<'a> {
    pub fn to(fix: &'a Fix, interval: Seconds, drift: Drift, setting: &'a Setting<'a>) -> Self {
        let radius = setting.noise * 4.0 + Metres(5.0);
        Self { setting, fix, feet: setting.district.map.near(fix.point, radius), radius, interval, drift }
    }

    /// All ways from a start that cost no more than `budget`.
    pub fn from(&self, start: Start, budget: f64) -> Vec<Way> {
        let reach = TOP_SPEED.distance_in(self.fix.time - start.time) + self.radius;
        let root = Branch {
            parent: None,
            arc: start.spot.arc,
            from: start.spot.offset,
            step: start.spot.step,
            reached: start.reached,
            turns_round_at: None,
            driven: Metres::ZERO,
            cost: 0.0,
        };
        let mut open = BinaryHeap::from([root]);
        let mut tree = Vec::new();
        let mut ways = Vec::new();
        while tree.len() < MOST_BRANCHES
            && let Some(branch) = open.pop()
        {
            tree.push(branch);
            ways.extend(self.ending_on_last_of(&tree, start, budget));
            let mut offer = |child: Branch| {
                if child.cost <= budget {
                    open.push(child);
                }
            };
            if branch.parent.is_none() {
                self.turn_back(&branch, start, &mut offer);
            }
            self.drive_on(&branch, tree.len() - 1, start, reach, &mut offer);
        }
        ways
    }

    pub fn aside(&self, arc: ArcId, foot: &Foot) -> Aside {
        let map = &self.setting.district.map;
        Aside::of(self.fix.point, arc, map.along(arc, foot.offset), map)
    }

    pub fn is_creeping(&self) -> bool {
        self.fix.speed.is_some_and(|speed| speed < CREEPING)
    }

    /// The cost of the fix, if the truck is at its foot on `arc`. `start` is where it has come from, if that is known.
    pub fn cost_of_fix(&self, arc: ArcId, foot: &Foot, start: Option<Start>) -> f64 {
        let Setting { district, noise, .. } = self.setting;
        let map = &district.map;
        let cost_of_error = |error: Metres| 0.5 * (error.0 / noise.0).powi(2);
        if self.is_creeping() {
            return cost_of_error(foot.distance) * (self.interval.0 / REPEATS_FOR.0).clamp(LEAST_WEIGHT, 1.0);
        }
        let for_place = match start {
            Some(Start { aside: Some(before), time, .. }) => {
                let aside = self.aside(arc, foot);
                let for_lying_beyond_its_end = cost_of_error(foot.distance) - cost_of_error(aside.distance());
                self.drift.cost(before, aside, self.fix.time - time, *noise) + for_lying_beyond_its_end
            }
            _ => cost_of_error(foot.distance),
        };
        let for_heading = self.fix.heading.map_or(0.0, |heading| {
            let (_, bearing) = map.pose(arc, map.along(arc, foot.offset));
            (0.5 * (turn_between(heading, bearing) / HEADING_DEVIATION).powi(2)).min(WRONG_HEADING)
        });
        for_place + for_heading
    }

    /// The way that ends on the tree's last branch, if the fix lies near that link.
    fn ending_on_last_of(&self, tree: &[Branch], start: Start, budget: f64) -> Option<Way> {
        let Setting { district, route, noise, .. } = self.setting;
        let last = tree.last()?;
        let foot = self.feet.iter().find(|foot| foot.link == last.arc.link())?;
        let for_straying = if last.step.is_some() { 0.0 } else { EACH_FIX_OFF_THE_ROUTE };
        let cost = last.cost + for_straying + self.cost_of_fix(last.arc, foot, Some(start));
        if cost > budget {
            return None;
        }
        let mut pieces = Vec::new();
        let mut length = district.map.along(last.arc, foot.offset) - last.from;
        let mut next = Some(last);
        while let Some(&Branch { parent, arc, from, step, driven, .. }) = next {
            let is_planned = step.is_some_and(|step| route.legs()[step].spray);
            pieces.push(Piece { arc, from, to: from + length, step, is_planned });
            next = parent.map(|parent| &tree[parent]);
            length = driven - next.map_or(Metres::ZERO, |parent| parent.driven);
        }
        pieces.reverse();
        let is_just_after_switch = |piece: &Piece, offset: Metres| {
            let follows_a_dry_step = piece.step.is_some_and(|step| step == 0 || !route.legs()[step - 1].spray);
            piece.is_planned && follows_a_dry_step && offset <= SWITCHED_ON_WITHIN
        };
        let total = last.driven + district.map.along(last.arc, foot.offset) - last.from;
        let kind_of_turn = |at: Metres| if at.min(total - at) <= *noise * 2.0 { Turn::AtAFix } else { Turn::Unseen };
        Some(Way {
            starts_just_after_switch: pieces.first().is_some_and(|first| is_just_after_switch(first, first.from)),
            ends_just_after_switch: pieces.last().is_some_and(|last| is_just_after_switch(last, last.to)),
            pieces,
            reached: last.reached,
            turn: last.turns_round_at.map(kind_of_turn),
            aside: self.aside(last.arc, foot),
            cost,
        })
    }

    /// The truck turns round just after its last fix. How much further it went first, no fix can show.
    fn turn_back(&self, root: &Branch, start: Start, offer: &mut impl FnMut(Branch)) {
        let network = self.setting.district.network();
        let arc = root.arc.reversed();
        if network.is_legal(arc) {
            let from = network.length(arc) - root.from;
            let cost = (TURNS_BACK_EVERY / (self.fix.time - start.time).0.max(1.0)).ln();
            let turned = Branch { parent: Some(0), arc, from, turns_round_at: Some(Metres::ZERO), cost, ..*root };
            self.enter(turned, offer);
        }
    }

    /// The truck drives to the end of a branch's link, and into another. Turn bans are left aside, as drivers do.
    fn drive_on(&self, branch: &Branch, position: usize, start: Start, reach: Metres, offer: &mut impl FnMut(Branch)) {
        let Setting { district, noise, .. } = self.setting;
        let (map, network) = (&district.map, district.network());
        let length = network.length(branch.arc) - branch.from;
        let junction = network.head(branch.arc);
        let still_to_go = map.point_of(junction).distance_to(self.fix.point);
        if branch.driven + length + still_to_go > reach + self.radius {
            return;
        }

        // A driver with no route to follow seldom goes a long way round (Newson and Krumm, 2009).
        let mut cost = branch.cost;
        if branch.step.is_none() {
            let was_to_go = map.point_along(branch.arc, branch.from).distance_to(self.fix.point);
            let usual_detour = noise.0 * 2.0 + (self.fix.time - start.time).0;
            cost += (length + still_to_go - was_to_go).0.max(0.0) / usual_detour;
        }
        let exits = network.leaving(junction);
        for &arc in exits {
            let turns_round = network.turns_round(branch.arc, arc);
            let is_needless = turns_round && exits.len() > 1 && !self.is_next_step(branch.step, arc);
            let child = Branch {
                parent: Some(position),
                arc,
                from: Metres::ZERO,
                turns_round_at: branch.turns_round_at.or(turns_round.then_some(branch.driven + length)),
                driven: branch.driven + length,
                cost: if is_needless { cost + TURNING_AT_A_JUNCTION } else { cost },
                ..*branch
            };
            self.enter(child, offer);
        }
    }

    fn is_next_step(&self, step: Option<usize>, arc: ArcId) -> bool {
        step.and_then(|step| self.setting.route.legs().get(step + 1)).is_some_and(|leg| leg.arc == arc)
    }

    /// Offers a link as each step of the route that has it, and as no part of the route. `branch` still has the step
    /// of the link before.
    fn enter(&self, branch: Branch, offer: &mut impl FnMut(Branch)) {
        let route = self.setting.route;
        let was_on_route = branch.step.is_some();
        let has_route_left = branch.step.is_some_and(|step| step + 1 < route.legs().len());
        let left_at = route.distance((branch.reached + 1).min(route.legs().len()), Metres::ZERO);
        let mut passes_up_the_route = has_route_left;
        for step in route.steps_on(branch.arc) {
            let skipped = route.distance(step, Metres::ZERO) - left_at;
            let is_just_ahead = step > branch.reached && skipped <= SHORT_LOOP;
            let is_near = if was_on_route { is_just_ahead } else { skipped.abs() <= SHORT_LOOP };
            passes_up_the_route |= is_just_ahead;
            let for_choice = match (was_on_route, step == branch.reached + 1) {
                (true, true) => 0.0,
                (true, false) => SKIPPING,
                (false, _) => REJOINING,
            };
            let for_distance = if is_near { 0.0 } else { FAR_REJOINING };
            offer(Branch { step: Some(step), reached: step, cost: branch.cost + for_choice + for_distance, ..branch });
        }
        // To drive a street that the route has just ahead, and not to follow the route there, is to leave it once more.
        let for_straying = if passes_up_the_route { LEAVING } else { EACH_JUNCTION };
        offer(Branch { step: None, cost: branch.cost + for_straying, ..branch });
    }
}
