//! What the simulated trucks really did, and how that compares with what was asked of them.

use std::fmt;

use rustc_hash::FxHashMap;

use crate::fleet::{District, Time};
use crate::network::{ArcId, LinkId};
use crate::units::{Litres, Metres, Seconds};
use crate::wire::v1::{self, StreetStatus};

/// An alert is also met by a pass that was just under way or done when it came.
const UNDER_WAY: Seconds = Seconds(900.0);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pass {
    pub arc: ArcId,
    pub entered: Time,
    pub left: Time,
    pub is_sprayed: bool,
}

/// Of one truck.
#[derive(Clone, Debug, Default)]
pub(crate) struct Truth {
    /// Every link driven, in order.
    pub passes: Vec<Pass>,
    pub distance: Metres,
    /// Water that its routes asked for after the tank was empty.
    pub overdrawn: Litres,
    pub refills: usize,
    /// Refills that the driver added or left out.
    pub out_of_turn: usize,
    /// The most by which it came home after the end of a shift.
    pub overtime: Seconds,
    pub routes: usize,
    /// Routes that were illegal, or that lacked the street of a driver who was on course.
    pub unfollowable: usize,
    pub versions_gone_down: usize,
}

#[derive(Clone, Debug, Default, serde::Serialize)]
pub(crate) struct Tally {
    /// The district's standing demands.
    pub sprayed: usize,
    pub impossible: usize,
    pub unsprayed: Vec<String>,
    pub alerts: usize,
    pub alerts_open: usize,
    /// The streets that the alerts' outcomes call sprayed, by what really happened.
    pub on_time: usize,
    pub late: usize,
    pub falsely_sprayed: usize,
    /// The alerts' other streets: just sprayed before, or out of any truck's reach.
    pub excused: usize,
    pub distance: Metres,
    pub spraying: Metres,
    /// The length of the standing demands that were sprayed, and of those that could have been.
    pub covered: Metres,
    pub reachable: Metres,
    pub overdrawn: Litres,
    pub refills: usize,
    pub out_of_turn: usize,
    pub overtime: Seconds,
    pub routes: usize,
    pub unfollowable: usize,
    pub versions_gone_down: usize,
}

impl Tally {
    pub(super) fn new<'a, 'b>(
        district: &District,
        truths: impl Iterator<Item = &'a Truth>,
        outcomes: impl IntoIterator<Item = &'b v1::AlertOutcome>,
    ) -> Self {
        let (problem, network, mut tally) = (&district.problem, district.network(), Self::default());
        let mut sprayed: FxHashMap<LinkId, Vec<Pass>> = FxHashMap::default();
        for truth in truths {
            for pass in truth.passes.iter().filter(|pass| pass.is_sprayed) {
                sprayed.entry(pass.arc.link()).or_default().push(*pass);
                tally.spraying += network.length(pass.arc);
            }
            tally.distance += truth.distance;
            tally.overdrawn += truth.overdrawn;
            tally.refills += truth.refills;
            tally.out_of_turn += truth.out_of_turn;
            tally.overtime = tally.overtime.max(truth.overtime);
            tally.routes += truth.routes;
            tally.unfollowable += truth.unfollowable;
            tally.versions_gone_down += truth.versions_gone_down;
        }
        let passes = |link: LinkId| sprayed.get(&link).into_iter().flatten();
        let largest_tank =
            problem.trucks.iter().map(|truck| problem.tank_of(truck)).reduce(Litres::max).unwrap_or(problem.rules.tank);
        for demand in &problem.demands {
            let length = network.link(demand.link).length;
            if passes(demand.link).any(|pass| demand.direction.admits(pass.arc)) {
                (tally.sprayed, tally.covered, tally.reachable) =
                    (tally.sprayed + 1, tally.covered + length, tally.reachable + length);
            } else if !district.is_reachable(demand.into()) || problem.water_for(demand) > largest_tank {
                tally.impossible += 1;
            } else {
                tally.reachable += length;
                tally.unsprayed.push(network.link(demand.link).id.clone());
            }
        }
        for outcome in outcomes {
            tally.alerts += 1;
            tally.alerts_open += usize::from(!outcome.is_final);
            let [raised, due] = [outcome.raised, outcome.due].map(|time| time.map(Time::from).unwrap_or_default());
            for street in &outcome.streets {
                let since = network.find_link(&street.link).into_iter().flat_map(passes);
                let since = since.filter(|pass| pass.left >= raised - UNDER_WAY);
                match (street.status(), since.map(|pass| pass.entered).reduce(Time::min)) {
                    (StreetStatus::Sprayed, None) => tally.falsely_sprayed += 1,
                    (StreetStatus::Sprayed, Some(time)) if time <= due => tally.on_time += 1,
                    (StreetStatus::Sprayed, Some(_)) => tally.late += 1,
                    _ => tally.excused += usize::from(outcome.is_final),
                }
            }
        }
        tally
    }

    /// Whether every street and every alert is accounted for, and no route asked the impossible.
    pub fn is_clean(&self) -> bool {
        let faults = self.unsprayed.len()
            + self.alerts_open
            + self.falsely_sprayed
            + self.versions_gone_down
            + self.unfollowable;
        faults == 0 && self.overdrawn <= Litres(0.01)
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (covered, reachable) = (self.covered.km(), self.reachable.km());
        writeln!(
            out,
            "  streets   {covered:.1} of {reachable:.1} reachable km sprayed; {} links out of reach",
            self.impossible
        )?;
        if !self.unsprayed.is_empty() {
            writeln!(out, "            not sprayed: {}", self.unsprayed[..self.unsprayed.len().min(20)].join(", "))?;
        }
        let Self { alerts, alerts_open, on_time, late, excused, falsely_sprayed, .. } = self;
        writeln!(out, "  alerts    {alerts} answered, {alerts_open} left open")?;
        writeln!(
            out,
            "            their links: {on_time} sprayed in time, {late} late, {excused} just sprayed or out of reach, {falsely_sprayed} wrongly reported"
        )?;
        writeln!(out, "  driven    {:.1} km, {:.1} km of it spraying", self.distance.km(), self.spraying.km())?;
        writeln!(out, "  routes    {} taken up, {} that could not be followed", self.routes, self.unfollowable)?;
        if self.refills > 0 {
            writeln!(out, "  refills   {}; drivers added or left out {}", self.refills, self.out_of_turn)?;
        }
        if self.overtime > Seconds::ZERO {
            writeln!(out, "  hours     a truck was home {:.0} min after its shift", self.overtime.minutes().ceil())?;
        }
        match self.overdrawn {
            short if short > Litres(0.01) => write!(out, "  water     tanks overdrawn by {short}"),
            _ => write!(out, "  water     no tank overdrawn"),
        }
    }
}
