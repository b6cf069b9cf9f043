//! The judge's findings, in figures and in words.

use std::fmt;

use super::fault::Fault;
use super::sprayed::Sprayed;
use crate::fleet::Time;
use crate::simulator::Simulation;
use crate::units::{Litres, Metres, Seconds};

const MOST_LISTED: usize = 20;

#[derive(Clone, Copy, Debug, Default, serde::Serialize, derive_more::Add, derive_more::Sum)]
pub(crate) struct Credit {
    pub length: Metres,
    /// The part of that which got no water.
    pub dry: Metres,
}

/// `dynamix simulate --json` prints it, so its fields keep their names.
#[derive(Clone, Debug, Default, serde::Serialize)]
pub(crate) struct Tally {
    /// How many of the district's standing demands were really sprayed, and how many no truck can serve.
    pub sprayed: usize,
    pub impossible: usize,
    /// The links of the others.
    pub unsprayed: Vec<String>,
    /// The length of the standing demands that were sprayed, and of those that could have been.
    pub covered: Metres,
    pub reachable: Metres,

    pub alerts: usize,
    pub alerts_open: usize,
    /// The streets that the alerts' outcomes call sprayed, by what really happened.
    pub on_time: usize,
    pub late: usize,
    pub falsely_sprayed: usize,
    /// The alerts' streets that were left for a reason that has proved true, such as having just been sprayed.
    #[serde(rename = "excused")]
    pub not_needed: usize,

    /// Whether the worker gave its record. Without it, the next two are zero and mean nothing.
    pub has_record: bool,
    /// The passes that the record calls sprayed, and how many of those were not.
    pub credited: usize,
    pub falsely_credited: usize,
    /// Which those were, in words.
    pub false_credits: Vec<String>,
    /// The same by length, for the trucks that have a spray signal and for those that have none.
    pub with_signal: Credit,
    pub without_signal: Credit,
    /// The passes that the record calls probably sprayed, and how many of those were not.
    pub unproved: usize,
    pub unproved_and_dry: usize,

    pub distance: Metres,
    pub spraying: Metres,
    pub refills: usize,
    pub out_of_turn: usize,
    pub overtime: Seconds,
    /// All the water that routes asked of empty tanks, whoever was at fault.
    pub overdrawn: Litres,
    /// The part of that which lacked because a truck with no gauge had stood at its water point without filling up.
    pub overdrawn_after_a_seeming_refill: Litres,
    /// How often a tank ran dry when the product had no chance to prevent it.
    pub tanks_beyond_help: usize,

    pub routes: usize,
    pub unfollowable: usize,
    /// The routes that missed their truck when no fix could have shown where it was going.
    pub routes_sent_blind: usize,
    pub versions_gone_down: usize,

    pub faults: Vec<Fault>,
}

impl Tally {
    /// The figures that the trucks' logs give by themselves.
    pub(super) fn of_trucks(simulation: &Simulation, sprayed: &Sprayed) -> Self {
        let mut tally = Self::default();
        for (_, truth) in simulation.truths() {
            tally.distance += truth.distance;
            tally.spraying += truth.passes.iter().map(|pass| pass.wet).sum();
            tally.refills += truth.refills;
            tally.out_of_turn += truth.out_of_turn;
            tally.overtime = tally.overtime.max(truth.overtime);
        }
        let district = &simulation.world.district;
        let problem = &district.problem;
        let largest_tank = problem.trucks.iter().map(|truck| problem.tank_of(truck)).reduce(Litres::max);
        for demand in &problem.demands {
            let link = problem.network.link(demand.link);
            let fits_a_tank = problem.water_for(demand) <= largest_tank.unwrap_or(problem.rules.tank);
            if sprayed.is_served(demand, Time::default()..simulation.now) {
                tally.sprayed += 1;
                tally.covered += link.length;
                tally.reachable += link.length;
            } else if district.is_reachable(demand.into()) && fits_a_tank {
                tally.reachable += link.length;
                tally.unsprayed.push(link.id.clone());
            } else {
                tally.impossible += 1;
            }
        }
        tally
    }

    /// Whether all the work was really done, every "sprayed" is true, and the product did nothing wrong.
    pub fn is_clean(&self) -> bool {
        let is_done = self.unsprayed.is_empty() && self.alerts_open == 0;
        let is_true = self.has_record && self.falsely_credited == 0 && self.falsely_sprayed == 0;
        is_done && is_true && self.faults.is_empty()
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { impossible, alerts, alerts_open, on_time, late, not_needed, falsely_sprayed, .. } = self;
        let covered = self.covered.km();
        let reachable = self.reachable.km();
        writeln!(
            out,
            "  streets   {covered:.1} of {reachable:.1} reachable km sprayed; {impossible} links out of reach"
        )?;
        if !self.unsprayed.is_empty() {
            let listed = &self.unsprayed[..self.unsprayed.len().min(MOST_LISTED)];
            writeln!(out, "            not sprayed: {}", listed.join(", "))?;
        }
        if self.has_record {
            writeln!(out, "  record    {} passes credited, {} of them wrongly", self.credited, self.falsely_credited)?;
            if self.unproved > 0 {
                writeln!(
                    out,
                    "            {} more are unproved, and {} of those stayed dry",
                    self.unproved, self.unproved_and_dry
                )?;
            }
            self.false_credits.iter().take(MOST_LISTED).try_for_each(|credit| writeln!(out, "            {credit}"))?;
        } else {
            writeln!(out, "  record    not judged, because the worker did not give it")?;
        }
        writeln!(out, "  alerts    {alerts} answered, {alerts_open} left open")?;
        writeln!(
            out,
            "            their links: {on_time} sprayed in time, {late} late, {not_needed} rightly left alone, {falsely_sprayed} wrongly reported"
        )?;
        writeln!(out, "  driven    {:.1} km, {:.1} km of it spraying", self.distance.km(), self.spraying.km())?;
        writeln!(out, "  routes    {} taken up, {} that could not be followed", self.routes, self.unfollowable)?;
        if self.routes_sent_blind > 0 {
            writeln!(
                out,
                "            {} more missed a truck whose way no fix could have shown",
                self.routes_sent_blind
            )?;
        }
        if self.refills > 0 {
            writeln!(out, "  refills   {}; drivers added or left out {}", self.refills, self.out_of_turn)?;
        }
        if self.overtime > Seconds::ZERO {
            writeln!(out, "  hours     a truck was home {:.0} min after its shift", self.overtime.minutes().ceil())?;
        }
        match self.overdrawn {
            none if none == Litres::ZERO => write!(out, "  water     no tank overdrawn")?,
            lacked => {
                write!(out, "  water     tanks overdrawn by {lacked}; beyond help in {} cases", self.tanks_beyond_help)?
            }
        }
        self.faults.iter().take(MOST_LISTED).try_for_each(|fault| write!(out, "\n  fault     {fault}"))
    }
}
