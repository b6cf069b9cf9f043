//! Runs a recorded track through the gate and the matcher, as if it came live.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::gate::nearest_era;
use super::{Admitted, DatumWatch, Gate, Matcher, Movement, Roads, Signs, WrongDatum};
use crate::fleet::itinerary::Itinerary;
use crate::fleet::{BadFix, Position};
use crate::network::routing::Frontier;
use crate::network::{ArcId, LinkId, Point, StreetMap};
use crate::units::{Metres, Seconds};

/// A link that a track covers only in part counts as driven from this length on, or from half the link if that is less.
const LEAST_DRIVEN: Metres = Metres(45.0);
/// A fix is matched if the drive passes this close to it.
const MATCHED_WITHIN: Metres = Metres(25.0);
/// A fix that is dated farther than this from the middle of its trip has a wrong date.
const LONGEST_TRIP: Seconds = Seconds(31.0 * 86_400.0);

#[derive(Debug, Default)]
pub(crate) struct MatchedTrack {
    /// The arcs that were driven, in order.
    pub arcs: Vec<ArcId>,
    pub dropped: BTreeMap<BadFix, usize>,
    /// The fixes that were not dropped, and those of them that lie on the drive.
    pub admitted: usize,
    pub matched: usize,
    pub wrong_datum: Option<WrongDatum>,
}

pub(crate) fn match_track(map: &StreetMap, trips: Vec<Vec<Position>>) -> MatchedTrack {
    let mut roads = Roads { map, signs: Signs::default(), frontier: &mut Frontier::new(map.network.arc_bound()) };
    let mut track = MatchedTrack::default();
    let mut watch = DatumWatch::default();
    let mut last_datum = None;
    for trip in trips {
        let mut gate = Gate::default();
        let mut matcher = Matcher::default();
        let mut movements = Vec::new();
        let mut points = Vec::new();
        for position in as_received(trip) {
            last_datum = Some(position.datum);
            watch.observe(position.place, position.datum, map);
            match gate.admit(&position, map) {
                Ok(Admitted::Live(fix) | Admitted::Late(fix)) => {
                    points.push(fix.point);
                    matcher.observe(fix, &mut roads, &Itinerary::default(), &mut movements);
                }
                Err(reason) => *track.dropped.entry(reason).or_default() += 1,
            }
        }
        matcher.settle_all(&mut movements);
        let driven: FxHashSet<LinkId> = movements.iter().map(|movement| movement.spot.arc.link()).collect();
        let is_matched =
            |point: &&Point| map.near(**point, MATCHED_WITHIN).iter().any(|foot| driven.contains(&foot.link));
        track.admitted += points.len();
        track.matched += points.iter().filter(is_matched).count();
        track.arcs.extend(arcs_driven(map, &movements));
    }
    if let Some(datum) = last_datum {
        watch.conclude(datum);
    }
    track.wrong_datum = watch.verdict();
    track
}

/// A file does not say when a fix was received. One whose date fits the rest is taken to have come
/// at once, and any other in the middle of the trip, where the gate will see what is wrong with it.
fn as_received(mut trip: Vec<Position>) -> Vec<Position> {
    trip.sort_by(|a, b| a.received.0.total_cmp(&b.received.0));
    let Some(middle) = trip.get(trip.len() / 2).map(|position| position.received) else { return trip };
    for position in &mut trip {
        let mended = nearest_era(position.received, middle);
        position.received = if (mended - middle).abs() <= LONGEST_TRIP { mended } else { middle };
    }
    trip.sort_by(|a, b| a.received.0.total_cmp(&b.received.0));
    trip
}

fn arcs_driven(map: &StreetMap, movements: &[Movement]) -> Vec<ArcId> {
    let mut passes: Vec<(ArcId, Metres)> = Vec::new();
    for movement in movements {
        for (index, stretch) in movement.stretches.iter().enumerate() {
            match passes.last_mut() {
                Some((arc, driven)) if index == 0 && *arc == stretch.arc => *driven += stretch.length(),
                _ => passes.push((stretch.arc, stretch.length())),
            }
        }
    }
    passes.retain(|&(arc, driven)| driven >= LEAST_DRIVEN.min(map.network.length(arc) / 2.0));
    passes.into_iter().map(|(arc, _)| arc).collect()
}
