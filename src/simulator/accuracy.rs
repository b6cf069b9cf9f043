//! Measures the matcher and the proof of service against the simulator's truth.

use std::sync::Arc;

use itertools::Itertools;

use super::truth::Pass;
use super::{DryRun, Quirks, Truth};
use crate::fleet::tracking::match_track;
use crate::fleet::{District, Policy, Position, Time};
use crate::network::{ArcId, Datum};
use crate::units::{Metres, Seconds};
use crate::wire::{self, v1};

/// A credit is for a real pass only if the truck was on the street within this of the time that it states.
const TIMING: Seconds = Seconds(120.0);

/// All by length.
#[derive(Clone, Copy, Debug, Default, derive_more::Sum, derive_more::Add)]
pub(crate) struct Accuracy {
    /// With times and places alone, and no route.
    driven: Metres,
    matched: Metres,
    matched_rightly: Metres,
    /// The listed streets that trucks sprayed from end to end, and those of the passes that earned no credit.
    sprayed: Metres,
    uncredited: Metres,
    /// The passes that the record calls sprayed, the part of them that got no water, and those with such a part.
    credited: Metres,
    credited_dry: Metres,
    credited_with_a_dry_part: Metres,
    unproved: Metres,
    /// The passes on which drivers left a street of their routes dry, wholly or in part.
    left_dry: Metres,
}

impl DryRun {
    /// Drives one cycle, and keeps all that the trackers send.
    pub fn of_one_cycle(district: Arc<District>, quirks: Quirks, seed: u64) -> anyhow::Result<Self> {
        let mut dry_run = Self::new(district, Policy::default(), quirks, seed);
        dry_run.fixes = Some(Vec::new());
        dry_run.run_to_rest(Seconds(86_400.0))?;
        Ok(dry_run)
    }

    /// A truck's kept fixes, with only their times and places.
    pub fn bare_track_of(&self, truck: &str) -> Vec<Position> {
        let fixes = self.fixes.iter().flatten().filter(|(sender, _)| sender == truck);
        let positions = fixes.filter_map(|(_, fix)| wire::position(fix, Datum::Wgs84, self.now).ok());
        positions.filter_map(|position| Some(Position::bare(position.time?, position.place))).collect()
    }
}

impl Accuracy {
    pub fn measure(district: Arc<District>, quirks: Quirks, seed: u64) -> anyhow::Result<Self> {
        let dry_run = DryRun::of_one_cycle(district, quirks, seed)?;
        let of_truck =
            |(truck, truth)| Self::of_matcher(truck, truth, &dry_run) + Self::of_record(truck, truth, &dry_run);
        Ok(dry_run.simulation.truths().map(of_truck).sum())
    }

    fn of_matcher(truck: &str, truth: &Truth, dry_run: &DryRun) -> Self {
        let district = dry_run.dispatcher.district();
        let matched = match_track(&district.map, vec![dry_run.bare_track_of(truck)]).arcs.into_iter().counts();
        let driven = truth.passes.iter().map(|pass| pass.arc).counts();
        let length = |(&arc, &count): (&ArcId, &usize)| district.network().length(arc) * count as f64;
        let in_common = |(arc, count): (&ArcId, &usize)| length((arc, count.min(driven.get(arc).unwrap_or(&0))));
        Self {
            driven: driven.iter().map(length).sum(),
            matched: matched.iter().map(length).sum(),
            matched_rightly: matched.iter().map(in_common).sum(),
            ..Self::default()
        }
    }

    fn of_record(truck: &str, truth: &Truth, dry_run: &DryRun) -> Self {
        let district = dry_run.dispatcher.district();
        let network = district.network();
        let mut figures = Self::default();
        let mut credits = Vec::new();
        for (entry, heard) in dry_run.judge.entries_heard() {
            match &entry.what {
                Some(v1::record_entry::What::Pass(service)) if service.truck == truck => {
                    let time = service.time.map(Time::from).unwrap_or_default();
                    credits
                        .extend(network.find_link(&service.link).map(|link| (link.arc(service.forward), time, heard)));
                }
                Some(v1::record_entry::What::Unproved(service)) if service.truck == truck => {
                    figures.unproved += Metres(service.length_m);
                }
                _ => {}
            }
        }
        let is_at = |pass: &Pass, time: Time| pass.entered - TIMING <= time && time <= pass.left + TIMING;
        for &(arc, _, heard) in &credits {
            // A street may have been finished after a first try, from its other end.
            let has_gone_before = |pass: &&Pass| pass.entered <= heard;
            let on = |arc: ArcId| {
                dry_run.simulation.truths().flat_map(|(_, truth)| &truth.passes).filter(move |pass| pass.arc == arc)
            };
            let wet = |arc| on(arc).filter(has_gone_before).map(|pass| pass.wet).sum::<Metres>();
            let is_either_way = district.passes_over(arc.link()).len() == 1;
            let wet = wet(arc) + if is_either_way { wet(arc.reversed()) } else { Metres::ZERO };
            let dry = (network.length(arc) - wet).max(Metres::ZERO);
            figures.credited += network.length(arc);
            figures.credited_dry += dry;
            figures.credited_with_a_dry_part += if dry > Metres(0.2) { network.length(arc) } else { Metres::ZERO };
        }
        for pass in truth.passes.iter().filter(|pass| pass.was_asked_for) {
            let length = network.length(pass.arc);
            let is_credited = credits.iter().any(|&(arc, time, _)| arc.link() == pass.arc.link() && is_at(pass, time));
            if !pass.is_sprayed {
                figures.left_dry += length;
                continue;
            }
            figures.sprayed += length;
            figures.uncredited += if is_credited { Metres::ZERO } else { length };
        }
        figures.left_dry += truth.left_out;
        figures
    }

    #[cfg(test)]
    pub fn precision(&self) -> f64 {
        self.matched_rightly.0 / self.matched.0
    }

    #[cfg(test)]
    pub fn recall(&self) -> f64 {
        self.matched_rightly.0 / self.driven.0
    }

    /// The share of what the record calls sprayed that got no water.
    pub fn falsely_credited(&self) -> f64 {
        self.credited_dry.0 / self.credited.0
    }

    /// The same if a street counts as false from end to end as soon as any of it is dry.
    pub fn credited_with_a_dry_part(&self) -> f64 {
        self.credited_with_a_dry_part.0 / self.credited.0
    }

    /// The share of what was sprayed that the record does not call sprayed.
    pub fn missed(&self) -> f64 {
        self.uncredited.0 / self.sprayed.0
    }

    /// What the record calls unproved, as a share of what was sprayed.
    pub fn unproved(&self) -> f64 {
        self.unproved.0 / self.sprayed.0
    }

    /// What a record would falsely credit that believed the routes, as a share of what was sprayed.
    pub fn left_dry(&self) -> f64 {
        self.left_dry.0 / self.sprayed.0
    }
}
