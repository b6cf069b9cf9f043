//! Notices a source whose coordinates are in another datum than its setting says.
//!
//! In a city a shifted fix still lies near some street, so one fix shows nothing. But over many,
//! the right datum puts them on the streets and a wrong one only near them.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::network::{Datum, LonLat, StreetMap};
use crate::units::Metres;

/// The datum is judged once for every this many fixes.
const SAMPLE_SIZE: u32 = 40;
/// A fix joins the sample only if it lies this far from the last, or a parked truck would fill the sample with one
/// place.
const SPACING: Metres = Metres(40.0);
/// A fix's distance from the nearest street is capped at this.
const OFF_STREET: Metres = Metres(60.0);
/// The count of suspicion stays within this of zero, in both directions.
const MOST_SUSPICION: i32 = 50;
/// A sample whose mean distance from the streets is above this looks shifted, even if no other datum fits better.
const TOO_FAR: Metres = Metres(28.0);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct WrongDatum {
    pub declared: Datum,
    /// The mean distance to the nearest street.
    pub distance: Metres,
    /// A datum that fits much better, with the mean distance in that datum.
    pub better: Option<(Datum, Metres)>,
}

impl fmt::Display for WrongDatum {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(
            out,
            "positions look shifted: read as {}, they lie {} from the streets on average",
            self.declared, self.distance
        )?;
        match self.better {
            Some((datum, distance)) => write!(out, ", and read as {datum}, {distance}; set the datum to {datum}"),
            None => write!(out, "; check the datum of the trackers and of the map"),
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct DatumWatch {
    last: Option<LonLat>,
    count: u32,
    sums: [Metres; Datum::ALL.len()],
    /// The samples that looked shifted, less those that looked right.
    suspicion: i32,
    /// The best evidence from a sample that looked shifted. One that names a better datum goes before one that does
    /// not.
    evidence: Option<WrongDatum>,
}

impl DatumWatch {
    /// Adds a fix to the sample. If that completes the sample, returns the [`DatumWatch::verdict`].
    pub fn observe(&mut self, place: LonLat, declared: Datum, map: &StreetMap) -> Option<WrongDatum> {
        if self.last.is_some_and(|last| last.distance_to(place) < SPACING) {
            return None;
        }
        self.last = Some(place);
        let points = Datum::ALL.map(|datum| map.projection.project(datum.to_wgs84(place)));
        let distances = points.map(|point| map.distance_to_street(point).min(OFF_STREET));
        if !points.iter().all(|&point| map.is_within(point, Metres::ZERO))
            && distances.iter().all(|&far| far >= OFF_STREET)
        {
            return None;
        }
        self.sums.iter_mut().zip(distances).for_each(|(sum, distance)| *sum += distance);
        self.count += 1;
        if self.count < SAMPLE_SIZE {
            return None;
        }
        self.conclude(declared);
        self.verdict()
    }

    /// Judges the sample so far, and starts a new one. Less than half a sample says too little, and is dropped.
    pub fn conclude(&mut self, declared: Datum) {
        let count = std::mem::take(&mut self.count);
        let sums = std::mem::take(&mut self.sums);
        if 2 * count < SAMPLE_SIZE {
            return;
        }
        let means = sums.map(|sum| sum / f64::from(count));
        let distance = means[declared as usize];
        let best = Datum::ALL.into_iter().zip(means).min_by(|(_, one), (_, other)| one.0.total_cmp(&other.0));
        let better = best.filter(|&(_, mean)| mean < distance * 0.45 && distance > TOO_FAR * 0.5);
        let looks_shifted = better.is_some() || distance > TOO_FAR;
        self.suspicion = (self.suspicion + if looks_shifted { 1 } else { -1 }).clamp(-MOST_SUSPICION, MOST_SUSPICION);
        if better.is_some() || looks_shifted && self.evidence.is_none_or(|evidence| evidence.better.is_none()) {
            self.evidence = Some(WrongDatum { declared, distance, better });
        }
    }

    /// Being far from the streets in every datum may just be a drive where the map has none, so that
    /// takes more samples to believe.
    pub fn verdict(&self) -> Option<WrongDatum> {
        let evidence = self.evidence?;
        let suspicion_needed = if evidence.better.is_some() { 1 } else { 4 };
        (self.suspicion >= suspicion_needed).then_some(evidence)
    }
}
