//! What a truck has really done, whatever was asked of it: its distance, its hours, its long stops and its silences.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::standstill::Standstill;
use crate::fleet::proof::Spraying;
use crate::fleet::tracking::{Fix, LONGEST_GAP};
use crate::fleet::{Activity, Time};
use crate::network::ArcId;
use crate::units::{Metres, Seconds};

/// A page of the logbook spans no more than this. Every time zone's midnight is at the start of one.
const PAGE: Seconds = Seconds(900.0);
/// A stop is long if it lasts longer than any red light or jam at a junction does.
const LONG_STOP: Seconds = Seconds(600.0);
/// A truck that stands at a junction may seem to be on any of this many arcs.
const ARCS_REMEMBERED: usize = 3;

/// Where a truck is at a fix, as far as its logbook cares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Whereabouts {
    Parked,
    InTheYard,
    OnTheRoad,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(in crate::fleet) struct Logbook {
    page: Option<Activity>,
    /// The pages that are full, and not yet in the record.
    full: Vec<Activity>,
    last: Option<(Time, Whereabouts)>,
    standstill: Option<Standstill>,
    #[serde(skip)]
    spray_meter: SprayMeter,
}

/// Measures how far the spray was on. The fixes of a truck that stands wander to and fro, even over a
/// junction, and those metres must count only once.
#[derive(Clone, Debug, Default)]
struct SprayMeter {
    /// The last few arcs, the newest last, each with the farthest point that is counted.
    counted: Vec<(ArcId, Metres)>,
}

impl SprayMeter {
    fn measure(&mut self, spraying: &Spraying) -> Metres {
        let known = self.counted.iter().position(|&(arc, _)| arc == spraying.arc);
        let farthest = known.map_or(Metres::ZERO, |known| self.counted.remove(known).1);
        self.counted.push((spraying.arc, farthest.max(spraying.to)));
        self.counted.drain(..self.counted.len().saturating_sub(ARCS_REMEMBERED));
        (spraying.to - spraying.from.max(farthest)).max(Metres::ZERO)
    }
}

impl Logbook {
    fn page_for(&mut self, time: Time) -> &mut Activity {
        self.turn_page(|since| page_number(since) != page_number(time));
        self.page.get_or_insert_with(|| Activity { since: time, ..Activity::default() })
    }

    fn turn_page(&mut self, is_over: impl Fn(Time) -> bool) {
        self.full.extend(self.page.take_if(|page| is_over(page.since)).filter(|page| !page.is_blank()));
    }

    /// Takes a fix that is newer than all before it. `due_out` is when the truck's route has it leave its yard.
    pub(super) fn note_fix(&mut self, fix: &Fix, whereabouts: Whereabouts, due_out: Option<Time>, noise: Metres) {
        let last = self.last.replace((fix.time, whereabouts));
        // A tracker may be switched off in the yard. A truck that has left unheard is taken to have left on time.
        let out_since = match (last, whereabouts) {
            (Some((last, Whereabouts::OnTheRoad)), _) => Some(last),
            (Some((last, _)), Whereabouts::InTheYard | Whereabouts::OnTheRoad) if fix.time - last <= LONGEST_GAP => {
                Some(last)
            }
            (_, Whereabouts::OnTheRoad) => due_out.map(|due| last.map_or(due, |(last, _)| last.max(due))),
            (_, Whereabouts::Parked | Whereabouts::InTheYard) => None,
        };
        let is_gap = out_since.is_some_and(|since| fix.time - since > LONGEST_GAP);
        let stop = self.end_of_stop(fix, whereabouts, noise);
        let page = self.page_for(fix.time);
        page.out += out_since.map_or(Seconds::ZERO, |since| (fix.time - since).max(Seconds::ZERO));
        page.gaps.extend(out_since.filter(|_| is_gap).map(|since| since..fix.time));
        page.stops.extend(stop);
    }

    /// Returns the long stop that this fix ends.
    fn end_of_stop(&mut self, fix: &Fix, whereabouts: Whereabouts, noise: Metres) -> Option<Range<Time>> {
        // A truck may stand with its spray on, so only its place and its speed count here.
        let fix = Fix { spraying: None, ..*fix };
        if self.standstill.as_mut().is_some_and(|standstill| standstill.observe(&fix, noise)) {
            return None;
        }
        let next = (whereabouts == Whereabouts::OnTheRoad).then(|| Standstill::at(&fix));
        let left = std::mem::replace(&mut self.standstill, next)?;
        (left.until - left.since >= LONG_STOP).then_some(left.since..left.until)
    }

    pub(super) fn note_driven(&mut self, distance: Metres, time: Time) {
        self.page_for(time).driven += distance;
    }

    /// They go on the open page, because the proof decides them a little after they were driven.
    pub(super) fn note_sprayed(&mut self, sprayings: &[Spraying]) {
        for spraying in sprayings {
            let page = self.page.get_or_insert_with(|| Activity { since: spraying.start, ..Activity::default() });
            page.sprayed += self.spray_meter.measure(spraying);
        }
    }

    /// A backlog has shown what the truck did in a gap. `fixes` are in order.
    pub(super) fn note_backlog(&mut self, fixes: &[Fix], driven: Metres, sprayings: &[Spraying]) {
        let Some(first) = fixes.first() else { return };
        let runs = fixes.chunk_by(|before, after| after.time - before.time <= LONGEST_GAP);
        let recovered = runs.map(|run| run[0].time..run[run.len() - 1].time).collect();
        let mut meter = SprayMeter::default();
        let sprayed = sprayings.iter().map(|spraying| meter.measure(spraying)).sum();
        self.full.push(Activity { since: first.time, driven, sprayed, recovered, ..Activity::default() });
    }

    /// Returns the pages that are over. `now` is on the clock of the fixes.
    pub(super) fn take_full(&mut self, now: Time) -> Vec<Activity> {
        self.turn_page(|since| page_number(since) < page_number(now - LONGEST_GAP));
        std::mem::take(&mut self.full)
    }

    pub fn open_page(&self) -> Option<&Activity> {
        self.page.as_ref().filter(|page| !page.is_blank())
    }

    pub(super) fn forget_place(&mut self) {
        self.standstill = None;
        self.spray_meter = SprayMeter::default();
    }
}

fn page_number(time: Time) -> f64 {
    (time.0 / PAGE.0).floor()
}
