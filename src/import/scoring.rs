//! Fixed demand from history (paper, section 5.4): scores streets by dust, traffic and population.

use itertools::Itertools;

use super::dose::Dosing;
use super::merging;
use super::street_list::{Entries, Entry, FACTORS};
use crate::formats::{Flaw, Remarks};
use crate::planner::{Demand, Problem};
use crate::units::Litres;

/// The share of the trucks' water that listed streets may take. Tanks are seldom used to the last litre, and alerts
/// need water too.
const USABLE_SHARE: f64 = 0.95;

/// The weight of each factor, in the order of [`FACTORS`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Weights(pub [f64; 3]);

impl Default for Weights {
    fn default() -> Self {
        Self([0.5, 0.3, 0.2])
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Selection {
    #[default]
    All,
    /// The streets with at least this score.
    AtLeast(f64),
    /// The best-scoring streets that this much water covers. `None` stands for the water of the trucks that are not
    /// spare.
    BestWithin(Option<Litres>),
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Scoring {
    pub weights: Weights,
    pub selection: Selection,
}

impl Scoring {
    /// Each factor counts as a share of its highest value, so units do not matter. A score is the
    /// weighted mean of the factors that the file has, from 0 to 1.
    fn scores(&self, entries: &[Entry]) -> Option<Vec<f64>> {
        let highest: [f64; 3] =
            std::array::from_fn(|factor| entries.iter().filter_map(|entry| entry.factors[factor]).fold(0.0, f64::max));
        let given = || (0..FACTORS.len()).filter(|&factor| highest[factor] > 0.0);
        let total: f64 = given().map(|factor| self.weights.0[factor]).sum();
        let score = |entry: &Entry| {
            let weighted =
                |factor: usize| self.weights.0[factor] * entry.factors[factor].unwrap_or(0.0) / highest[factor];
            given().map(weighted).sum::<f64>() / total
        };
        (total > 0.0).then(|| entries.iter().map(score).collect())
    }

    /// Returns the demands of the entries that the selection picks.
    pub(super) fn select(
        &self,
        Entries { rows: entries, streets, .. }: &Entries,
        problem: &Problem,
        dosing: &Dosing,
        is_reachable: impl Fn(&Demand) -> bool,
        remarks: &mut Remarks,
    ) -> Result<Vec<Demand>, Flaw> {
        let scores = self.scores(entries);
        let network = &problem.network;
        let (least_score, mut water) = match (self.selection, &scores) {
            (Selection::All, _) => {
                if scores.is_some() {
                    remarks.say("all that are listed are due; --min-score or --fit-water picks by their history");
                }
                return Ok(merging::demands(entries.iter(), streets, dosing, network));
            }
            (_, None) => {
                return Err(Flaw::new(
                    "there is nothing to score by; add a `dust`, `traffic` or `population` column that has a weight",
                ));
            }
            (Selection::AtLeast(least_score), _) => (least_score, Litres(f64::INFINITY)),
            (Selection::BestWithin(Some(water)), _) => (0.0, water),
            (Selection::BestWithin(None), _) => {
                let regular = problem.trucks.iter().filter(|truck| !truck.spare);
                (0.0, regular.map(|truck| problem.tank_of(truck)).sum::<Litres>() * USABLE_SHARE)
            }
        };
        let ranked = entries.iter().zip(scores.into_iter().flatten()).sorted_by(|a, b| b.1.total_cmp(&a.1));
        let mut chosen = Vec::new();
        for (entry, score) in ranked {
            let demands = merging::demands([entry].into_iter(), streets, dosing, network).into_iter();
            let needed: Litres = demands.filter(&is_reachable).map(|demand| problem.water_for(&demand)).sum();
            if score + 1e-9 >= least_score && needed <= water {
                water -= needed;
                chosen.push((entry, score));
            }
        }
        let lowest = chosen.last().map(|(_, score)| format!(", down to a score of {score:.2}")).unwrap_or_default();
        remarks.say(format_args!("{} of the {} listed are due{lowest}", chosen.len(), entries.len()));
        Ok(merging::demands(chosen.into_iter().map(|(entry, _)| entry), streets, dosing, network))
    }
}
