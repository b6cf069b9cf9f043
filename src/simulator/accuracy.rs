//! Measures the matcher and the proof of service against the simulator's truth.

use std::sync::Arc;

use itertools::Itertools;

use super::{DryRun, Quirks, Truth};
use crate::fleet::tracking::match_track;
use crate::fleet::{District, Policy, Position};
use crate::network::{ArcId, Datum};
use crate::units::{Metres, Seconds};
use crate::wire;

/// All by length.
#[derive(Clone, Copy, Debug, Default, derive_more::Sum, derive_more::Add)]
pub(crate) struct Accuracy {
    /// With times and places alone, and no route.
    driven: Metres,
    matched: Metres,
    matched_rightly: Metres,
    /// In the worker.
    sprayed: Metres,
    credited: Metres,
    credited_rightly: Metres,
}

impl Accuracy {
    /// Drives one cycle.
    pub fn measure(district: Arc<District>, quirks: Quirks, seed: u64) -> anyhow::Result<Self> {
        let mut dry_run = DryRun::new(district.clone(), Policy::default(), quirks, seed);
        dry_run.fixes = Some(Vec::new());
        dry_run.run_to_rest(Seconds(86_400.0))?;
        let length = |arcs: &[ArcId]| arcs.iter().map(|&arc| district.network().length(arc)).sum::<Metres>();
        let in_common = |one: &[ArcId], other: &[ArcId]| {
            let other = other.iter().counts();
            let common = one
                .iter()
                .counts()
                .into_iter()
                .map(|(arc, count)| (*arc, count.min(other.get(arc).copied().unwrap_or(0))));
            common.map(|(arc, count)| district.network().length(arc) * count as f64).sum::<Metres>()
        };
        let services = dry_run.dispatcher.record(None).into_iter().flat_map(|cycle| &cycle.services).collect_vec();
        let of_truck = |(truck, truth): (&str, &Truth)| {
            let fixes = dry_run.fixes.iter().flatten().filter(|(sender, _)| sender == truck);
            let positions = fixes.filter_map(|(_, fix)| wire::position(fix, Datum::Wgs84, dry_run.now).ok());
            let bare = positions.filter_map(|position| Some(Position::bare(position.time?, position.place)));
            let matched = match_track(&district.map, vec![bare.collect()]).arcs;
            let driven = truth.passes.iter().map(|pass| pass.arc).collect_vec();
            let sprayed = truth.passes.iter().filter(|pass| pass.is_sprayed).map(|pass| pass.arc).collect_vec();
            let credited = services
                .iter()
                .filter(|service| service.truck == truck)
                .filter_map(|service| Some(service.street.link()?.arc(service.forward)))
                .collect_vec();
            Self {
                driven: length(&driven),
                matched: length(&matched),
                matched_rightly: in_common(&driven, &matched),
                sprayed: length(&sprayed),
                credited: length(&credited),
                credited_rightly: in_common(&sprayed, &credited),
            }
        };
        Ok(dry_run.simulation.truths().map(of_truck).sum())
    }

    pub fn precision(&self) -> f64 {
        self.matched_rightly.0 / self.matched.0
    }

    pub fn recall(&self) -> f64 {
        self.matched_rightly.0 / self.driven.0
    }

    /// The share of what the worker credited that was not sprayed.
    pub fn falsely_credited(&self) -> f64 {
        1.0 - self.credited_rightly.0 / self.credited.0
    }

    /// The share of what was sprayed that the worker did not credit.
    pub fn missed(&self) -> f64 {
        1.0 - self.credited_rightly.0 / self.sprayed.0
    }
}
