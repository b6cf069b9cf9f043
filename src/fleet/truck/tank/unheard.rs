//! The guess at the water used in a gap of the fixes, and its correction by a backlog.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Tank;
use crate::fleet::truck::outflow::Outflow;
use crate::fleet::{District, Time};
use crate::units::{Litres, Seconds};

/// The last gap in the fixes, and what was charged for it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Unheard {
    pub from: Time,
    pub to: Time,
    pub guess: Litres,
    /// Whether a backlog has shown what was sprayed in it.
    #[serde(default)]
    pub is_known: bool,
}

impl Unheard {
    /// Whether a backlog of this period tells something new about the gap.
    fn is_shown_by(&self, period: &Range<Time>) -> bool {
        !self.is_known && period.start < self.to && period.end > self.from
    }
}

impl Tank {
    pub(in crate::fleet::truck) fn charge_unheard(&mut self, period: Range<Time>, guess: Litres) {
        self.level -= guess;
        self.unheard = Some(Unheard { from: period.start, to: period.end, guess, is_known: false });
    }

    /// Puts what a backlog shows in the place of the guess for the same period.
    pub(in crate::fleet::truck) fn correct_unheard(
        &mut self,
        period: Range<Time>,
        outflows: &[Outflow],
        district: &District,
    ) {
        let Some(gap) = self.unheard.filter(|gap| !self.has_gauge() && gap.is_shown_by(&period)) else { return };
        let Unheard { from, to, guess, .. } = gap;
        self.unheard = Some(Unheard { is_known: true, ..gap });
        let shown = outflows.iter().filter(|outflow| (from..to).contains(&outflow.start));
        let shown: Litres = shown.map(|outflow| outflow.water(district)).sum();
        // What the backlog does not cover is still a guess.
        let unseen = (period.start - from).max(Seconds::ZERO) + (to - period.end).max(Seconds::ZERO);
        let at_the_ends = district.problem.water_along(district.problem.times.spraying.distance_in(unseen));
        self.level += guess - shown - at_the_ends.min((guess - shown).max(Litres::ZERO));
    }

    /// Returns how many of a backlog's outflows the truck surely had water for, if the backlog is that of its last gap.
    pub(in crate::fleet::truck) fn lasts_through_backlog(
        self,
        period: &Range<Time>,
        outflows: &[Outflow],
        district: &District,
    ) -> usize {
        let gap = self.unheard.filter(|gap| !self.has_gauge() && gap.is_shown_by(period));
        let Some(mut left) = gap.map(|gap| self.proved() + gap.guess) else { return outflows.len() };
        let has_water = |outflow: &&Outflow| {
            left -= outflow.water(district) * self.water_factor;
            left > self.possible_shortfall()
        };
        outflows.iter().take_while(has_water).count()
    }
}
