//! The fixes that are yet to be written to the trucks' lasting tracks.
//!
//! They wait here, in the stored state, until there are enough to pack well. A crash may have some written twice, and
//! readers drop the second copy.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Time;
use super::tracking::Fix;
use crate::network::{LonLat, Projection};
use crate::units::{Kmh, Litres, Seconds};

/// A truck's fixes are written when there are this many, or when the first has waited this long.
const ENOUGH: usize = 120;
const LONGEST_WAIT: Seconds = Seconds(600.0);
/// While nothing takes them, as when the worker catches up, a truck's oldest fixes make way beyond this many.
const MOST_WAITING: usize = 200_000;

/// A fix as it is kept.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "StoredPoint", into = "StoredPoint")]
pub(crate) struct TrackPoint {
    pub time: Time,
    /// In WGS-84.
    pub place: LonLat,
    pub spraying: Option<bool>,
    pub speed: Option<Kmh>,
    pub heading: Option<f64>,
    pub water: Option<Litres>,
}

/// The same without the names of the fields, which would take more room than their values.
#[derive(Serialize, Deserialize)]
struct StoredPoint(Time, f64, f64, Option<bool>, Option<u16>, Option<u16>, Option<u32>);

impl From<TrackPoint> for StoredPoint {
    fn from(point: TrackPoint) -> Self {
        let speed = point.speed.map(|speed| speed.0.round() as u16);
        let heading = point.heading.map(|degrees| degrees.round() as u16);
        let water = point.water.map(|water| water.0.round() as u32);
        Self(point.time, point.place.lon, point.place.lat, point.spraying, speed, heading, water)
    }
}

impl From<StoredPoint> for TrackPoint {
    fn from(StoredPoint(time, lon, lat, spraying, speed, heading, water): StoredPoint) -> Self {
        Self {
            time,
            place: LonLat { lon, lat },
            spraying,
            speed: speed.map(|speed| Kmh(speed.into())),
            heading: heading.map(f64::from),
            water: water.map(|water| Litres(water.into())),
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Tracks {
    /// By the truck's id. None is empty.
    waiting: BTreeMap<String, Waiting>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Waiting {
    since: Time,
    points: Vec<TrackPoint>,
}

impl Tracks {
    pub(super) fn add(&mut self, truck: &str, fix: &Fix, projection: &Projection) {
        let Fix { time, received, spraying, speed, heading, water, .. } = *fix;
        let point = TrackPoint { time, place: projection.unproject(fix.point), spraying, speed, heading, water };
        match self.waiting.get_mut(truck) {
            Some(waiting) if waiting.points.len() < MOST_WAITING => waiting.points.push(point),
            Some(waiting) => _ = waiting.points.splice(..MOST_WAITING / 2, [point]),
            None => _ = self.waiting.insert(truck.to_owned(), Waiting { since: received, points: vec![point] }),
        }
    }

    /// Each truck's fixes, in the order in which they came.
    pub fn all(&self) -> impl Iterator<Item = (&str, &[TrackPoint])> {
        self.waiting.iter().map(|(truck, waiting)| (truck.as_str(), &waiting.points[..]))
    }

    /// The same for the trucks whose fixes should be written now.
    pub fn due(&self, now: Time) -> impl Iterator<Item = (&str, &[TrackPoint])> {
        let is_due = move |waiting: &Waiting| waiting.points.len() >= ENOUGH || now - waiting.since >= LONGEST_WAIT;
        let due = self.waiting.iter().filter(move |(_, waiting)| is_due(waiting));
        due.map(|(truck, waiting)| (truck.as_str(), &waiting.points[..]))
    }

    pub(super) fn forget(&mut self, truck: &str) {
        self.waiting.remove(truck);
    }
}
