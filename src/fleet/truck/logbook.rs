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
const MOST_UNFILLED: usize = 50;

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
    /// What no backlog has filled yet of the latest gaps. A backlog that is sent twice finds nothing left here.
    unfilled: Vec<Range<Time>>,
    #[serde(skip)]
    spray_meter: SprayMeter,
}

/// Measures how far the spray was on. The fixes of a truck that stands wander to and fro, even over a
/// junction, and those metres must count only once.
#[derive(Clone, Debug, Default)]
struct SprayMeter {
    /// The last few arcs, the newest last, each with the farthest point that is counted.
    counted: Vec<(ArcId, Metres)>,
    latest: Time,
}

impl SprayMeter {
    fn measure(&mut self, spraying: &Spraying) -> Metres {
        // A trip may begin on the very streets that the last one ended on.
        if spraying.start - std::mem::replace(&mut self.latest, spraying.start) > LONG_STOP {
            self.counted.clear();
        }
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
        let stop = self.end_of_stop(fix, whereabouts, noise);
        self.page_for(fix.time).stops.extend(stop);
        match out_since {
            Some(since) if fix.time - since > LONGEST_GAP => self.note_gap(since..fix.time),
            Some(since) => self.page_for(fix.time).out += (fix.time - since).max(Seconds::ZERO),
            None => {}
        }
    }

    /// A gap gets a page of its own, so that it counts on the day on which it began.
    fn note_gap(&mut self, gap: Range<Time>) {
        self.full.push(Activity::of_gap(gap.clone()));
        self.unfilled.push(gap);
        self.unfilled.drain(..self.unfilled.len().saturating_sub(MOST_UNFILLED));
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

    /// Enters as much of a backlog as lies in gaps. `fixes` are in order.
    pub(super) fn note_backlog(&mut self, fixes: &[Fix], driven: Metres, sprayings: &[Spraying]) {
        let runs = fixes.chunk_by(|before, after| after.time - before.time <= LONGEST_GAP);
        let runs: Vec<Range<Time>> = runs.map(|run| run[0].time..run[run.len() - 1].time).collect();
        let recovered: Vec<Range<Time>> = runs.iter().flat_map(|run| self.fill(run)).collect();
        let Some(since) = recovered.first().map(|first| first.start) else { return };

        let duration = |spans: &[Range<Time>]| spans.iter().map(|span| span.end - span.start).sum::<Seconds>();
        let out = duration(&recovered);
        let driven = driven * (out.0 / duration(&runs).0);
        let is_new = |spraying: &&Spraying| recovered.iter().any(|span| span.contains(&spraying.start));
        let mut meter = SprayMeter::default();
        let sprayed = sprayings.iter().filter(is_new).map(|spraying| meter.measure(spraying)).sum();
        self.full.push(Activity { since, driven, sprayed, out, recovered, ..Activity::default() });
    }

    /// Takes a period out of the unfilled gaps, and returns what they had of it.
    fn fill(&mut self, period: &Range<Time>) -> Vec<Range<Time>> {
        let lasts = |span: &Range<Time>| span.start < span.end;
        let gaps = std::mem::take(&mut self.unfilled).into_iter();
        let around = |gap: Range<Time>| [gap.start..gap.end.min(period.start), gap.start.max(period.end)..gap.end];
        self.unfilled = gaps.clone().flat_map(around).filter(lasts).collect();
        gaps.map(|gap| gap.start.max(period.start)..gap.end.min(period.end)).filter(lasts).collect()
    }

    /// Returns the pages that are over. `now` is on the clock of the fixes.
    pub(super) fn take_full(&mut self, now: Time) -> Vec<Activity> {
        self.turn_page(|since| page_number(since) < page_number(now - LONGEST_GAP));
        std::mem::take(&mut self.full)
    }

    /// The page that is being written, and the gap that has yet to end. `now` is on the clock of the fixes.
    pub fn open_pages(&self, now: Time) -> impl Iterator<Item = Activity> {
        let on_the_road = self.last.filter(|&(_, whereabouts)| whereabouts == Whereabouts::OnTheRoad);
        let gap = on_the_road.map(|(last, _)| last..now).filter(|gap| gap.end - gap.start > LONGEST_GAP);
        self.page.clone().filter(|page| !page.is_blank()).into_iter().chain(gap.map(Activity::of_gap))
    }

    pub(super) fn forget_place(&mut self) {
        self.standstill = None;
        self.spray_meter = SprayMeter::default();
    }
}

fn page_number(time: Time) -> f64 {
    (time.0 / PAGE.0).floor()
}
