//! Hands a truck's fixes to the proof, each with the route that its driver had at the time.

use super::logbook::Logbook;
use super::outflow::Outflow;
use super::tank::Tank;
use super::terminal::Terminal;
use super::tracker::Tracker;
use super::trip::Trip;
use crate::fleet::itinerary::Itinerary;
use crate::fleet::proof::{Prover, Setting, Spraying, Water};
use crate::fleet::tracking::{Fix, LONGEST_GAP};
use crate::fleet::{District, Grade};
use crate::units::Litres;

pub(super) struct Proving<'a> {
    pub tracker: &'a mut Tracker,
    pub tank: &'a mut Tank,
    pub logbook: &'a mut Logbook,
    pub trip: Option<&'a Trip>,
    pub terminal: &'a Terminal,
}

impl Proving<'_> {
    /// Takes a fix that is newer than all before it. It still has the version that the terminal gave.
    pub fn prove(&mut self, fix: &Fix, district: &District) -> Vec<Spraying> {
        let by_estimate = || self.tank.after_unsettled(&self.tracker.matcher, district).water();
        let water = match (fix.water, fix.spraying) {
            (Some(level), _) if level <= Litres::ZERO => Water::None,
            // A spray signal drops when the tank is empty.
            (Some(_), _) | (None, Some(true)) => Water::Enough,
            (None, Some(false)) => by_estimate().max(Water::InDoubt),
            (None, None) => by_estimate(),
        };
        let mut prover = std::mem::take(&mut self.tracker.prover);
        let odometer = prover.odometer();
        let sprayings = self.prove_with(&mut prover, fix, water, district);
        self.logbook.note_driven(prover.odometer() - odometer, fix.time);
        self.logbook.note_sprayed(&sprayings);
        self.tracker.prover = prover;
        sprayings
    }

    /// Reads the fixes that have come after a newer one was followed, and puts right the tank's guess for their time.
    pub fn prove_backlog(&mut self, district: &District) -> Vec<Spraying> {
        let period = self.tracker.backlog.period();
        let mut fixes = self.tracker.backlog.take_in_order();
        // A backlog may come in parts. The fixes on both sides of its gap belong to the drive too.
        let last_part = self.tracker.backlog_prover.take();
        let last_part = last_part.filter(|prover| prover.latest().is_some_and(|latest| latest.time < period.start));
        let mut prover = last_part.unwrap_or_else(|| self.tracker.prover.afresh());
        if let Some([before, after]) =
            self.tracker.last_gap.filter(|[before, after]| before.time < period.start && period.end < after.time)
        {
            fixes.insert(0, before);
            fixes.extend((after.time - period.end <= LONGEST_GAP).then_some(after));
        }
        let odometer = prover.odometer();
        let mut sprayings = Vec::new();
        for fix in &fixes {
            sprayings.extend(self.prove_with(&mut prover, fix, Water::Enough, district));
        }
        sprayings.extend(prover.decide_all());
        let driven = prover.odometer() - odometer;
        self.tracker.backlog_prover = Some(prover);

        let outflows: Vec<Outflow> = sprayings.iter().map(Outflow::from).collect();
        let with_water = self.tank.lasts_through_backlog(&period, &outflows, district);
        for spraying in sprayings[with_water..].iter_mut().filter(|spraying| spraying.grade == Grade::Inferred) {
            spraying.grade = Grade::Unproved;
        }
        self.tank.correct_unheard(period.clone(), &outflows, district);
        self.logbook.note_backlog(&fixes, driven, &sprayings);
        sprayings
    }

    fn prove_with(&self, prover: &mut Prover, fix: &Fix, water: Water, district: &District) -> Vec<Spraying> {
        let no_route = Itinerary::default();
        let route_version = self.terminal.version_at(fix);
        let in_force = self.trip.filter(|trip| route_version >= self.terminal.version && !trip.is_fallback);
        let former = || self.terminal.former_route(route_version).map(|former| &former.route);
        let setting = Setting {
            district,
            route: in_force.map(|trip| &trip.route).or_else(former).unwrap_or(&no_route),
            route_version,
            noise: self.tracker.matcher.noise(),
            water,
            has_twin: self.tracker.twin_distance().is_some(),
        };
        prover.observe(fix, &setting)
    }
}
