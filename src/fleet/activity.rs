//! What a truck has really done in a while, whatever was asked of it.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Time;
use crate::units::{Metres, Seconds};

/// One page of a truck's logbook.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Activity {
    pub since: Time,
    /// Along the streets, as far as the fixes show.
    pub driven: Metres,
    /// The part of that on which the spray was most likely on, whether or not it was due.
    pub sprayed: Metres,
    /// The time for which its fixes show it out of its parking place.
    pub out: Seconds,
    /// The long stops outside the yard that have ended on this page, and the gaps in its fixes that have begun on it.
    pub stops: Vec<Range<Time>>,
    pub gaps: Vec<Range<Time>>,
    /// The parts of earlier gaps that a backlog has filled.
    pub recovered: Vec<Range<Time>>,
}

impl Activity {
    pub(super) fn of_gap(gap: Range<Time>) -> Self {
        Self { since: gap.start, gaps: vec![gap], ..Self::default() }
    }

    pub(super) fn is_blank(&self) -> bool {
        let has_interruptions = !self.stops.is_empty() || !self.gaps.is_empty() || !self.recovered.is_empty();
        self.out == Seconds::ZERO && self.sprayed == Metres::ZERO && !has_interruptions
    }
}
