//! What one truck really did on one day, from the pages of its logbook.

use std::ops::Range;

use crate::fleet::Time;
use crate::units::{Metres, Seconds};
use crate::wire::v1;

/// What a backlog leaves of a gap is no gap if it is this short, because the proof bridges that.
const LONGEST_BRIDGED: Seconds = Seconds(100.0);

#[derive(Clone, Debug, Default)]
pub(super) struct TruckDay {
    pub plate: String,
    pub driven: Metres,
    pub sprayed: Metres,
    /// The passes that the record has credited to it.
    pub credited: Metres,
    pub out: Seconds,
    pub stops: Vec<Range<Time>>,
    gaps: Vec<Range<Time>>,
}

impl TruckDay {
    pub fn add(&mut self, activity: &v1::Activity) {
        self.driven += Metres(activity.driven_m);
        self.sprayed += Metres(activity.sprayed_m);
        self.out += Seconds(activity.out_s);
        self.stops.extend(activity.stops.iter().map(times_of));
        self.gaps.extend(activity.gaps.iter().map(times_of));
    }

    /// What is left of its gaps once the backlogs have filled these periods.
    pub fn gaps(&self, recovered: &[Range<Time>]) -> Vec<Range<Time>> {
        let mut gaps = self.gaps.clone();
        for filled in recovered {
            let around = |gap: Range<Time>| [gap.start..gap.end.min(filled.start), gap.start.max(filled.end)..gap.end];
            gaps = gaps.into_iter().flat_map(around).filter(|rest| rest.end - rest.start > LONGEST_BRIDGED).collect();
        }
        gaps
    }
}

pub(super) fn times_of(span: &v1::Span) -> Range<Time> {
    span.time.map(Time::from).unwrap_or_default()..span.until.map(Time::from).unwrap_or_default()
}

pub(super) fn total_time(spans: &[Range<Time>]) -> Seconds {
    spans.iter().map(|span| span.end - span.start).sum()
}
