//! The hypotheses about a drive that are still open: the lattice of the Viterbi algorithm.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::gait::Gait;
use super::{Fix, Movement, Spot, Stretch};

/// One possible course of the drive up to a fix.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Hypothesis {
    pub spot: Spot,
    /// The last step of the route at which this hypothesis had the truck.
    pub reached: usize,
    /// Its negative log-likelihood, relative to the best of its column.
    pub cost: f64,
    /// The index of its parent in the column before.
    pub parent: usize,
    /// The way here from the parent.
    pub stretches: Vec<Stretch>,
    /// The last fix that it believes: that of its column, unless it takes that one for wild.
    pub fix: Fix,
    pub is_wild: bool,
    #[serde(default)]
    pub gait: Gait,
}

impl Hypothesis {
    /// Makes a hypothesis that has no rivals and no history.
    pub fn certain(spot: Spot, reached: usize, fix: Fix) -> Self {
        Self { spot, reached, cost: 0.0, parent: 0, stretches: Vec::new(), fix, is_wild: false, gait: Gait::Driving }
    }
}

/// The hypotheses for one fix, the best first.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Column {
    pub fix: Fix,
    pub hypotheses: Vec<Hypothesis>,
}

/// The first column is settled; each later one holds a movement that is not final yet.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Lattice {
    pub columns: VecDeque<Column>,
}

impl Lattice {
    /// Returns the hypotheses for the newest fix.
    pub fn head(&self) -> &[Hypothesis] {
        self.columns.back().map_or(&[], |column| &column.hypotheses)
    }

    /// Adds a column, and drops the earlier hypotheses from which no open one descends.
    pub fn push(&mut self, column: Column) {
        self.columns.push_back(column);
        let columns = self.columns.make_contiguous();
        for later in (1..columns.len()).rev() {
            let (before, after) = columns.split_at_mut(later);
            let parents = &mut before[later - 1].hypotheses;
            let children = &mut after[0].hypotheses;
            let mut is_parent = vec![false; parents.len()];
            for child in children.iter() {
                is_parent[child.parent] = true;
            }
            if is_parent.iter().all(|&is_parent| is_parent) {
                return;
            }
            for child in children {
                child.parent = is_parent[..child.parent].iter().filter(|&&is_kept| is_kept).count();
            }
            let mut is_kept = is_parent.into_iter();
            parents.retain(|_| is_kept.next() == Some(true));
        }
    }

    /// The position in `column` of the ancestor of a hypothesis at the head.
    fn ancestor(&self, of: usize, column: usize) -> usize {
        self.columns.range(column + 1..).rev().fold(of, |index, later| later.hypotheses[index].parent)
    }

    /// Returns the best hypothesis's movement into `column`, or `None` if it takes that column's fix for wild.
    fn movement(&self, column: usize) -> Option<Movement> {
        let hypothesis = &self.columns[column].hypotheses[self.ancestor(0, column)];
        let from = self.columns[column - 1].hypotheses[hypothesis.parent].fix;
        let Hypothesis { fix: to, spot, .. } = *hypothesis;
        (!hypothesis.is_wild).then(|| Movement { from, to, spot, stretches: hypothesis.stretches.clone() })
    }

    /// Makes the oldest movements final, if all hypotheses agree on them or they are overdue. `is_overdue` is given a
    /// movement's fix and the number of later ones. The other hypotheses stay open, so a forced choice that proves
    /// wrong costs a few metres and not the rest of the drive.
    pub fn settle(&mut self, is_overdue: impl Fn(&Fix, usize) -> bool, settled: &mut Vec<Movement>) {
        while let Some(oldest) = self.columns.get(1) {
            let agree = || (1..self.head().len()).all(|other| self.ancestor(other, 1) == self.ancestor(0, 1));
            if !is_overdue(&oldest.fix, self.columns.len() - 2) && !agree() {
                return;
            }
            settled.extend(self.movement(1));
            self.columns.pop_front();
        }
    }

    /// The movements that are not final, as they look now.
    pub fn provisional(&self) -> impl Iterator<Item = Movement> {
        (1..self.columns.len()).filter_map(|column| self.movement(column))
    }
}
