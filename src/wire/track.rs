//! Packs a truck's fixes for its lasting track, and unpacks them.

use super::v1;
use crate::fleet::{Time, TrackPoint};
use crate::network::LonLat;
use crate::units::{Kmh, Litres};

pub(crate) const TRACK_FORMAT: u32 = 1;
const PER_DEGREE: f64 = 1e6;
const PER_SECOND: f64 = 1e3;

#[derive(Debug, thiserror::Error)]
pub(crate) enum TrackError {
    #[error("it has format {0}, which is newer than this program; upgrade Dynamix")]
    TooNew(u32),
    #[error("its lists differ in length; delete it from the stream")]
    Damaged,
}

pub(crate) fn pack_track(truck: &str, points: &[TrackPoint]) -> v1::TrackBatch {
    let column = |of: fn(&TrackPoint) -> f64| points.iter().map(move |point| of(point).round() as i64);
    let narrow = |changes: Vec<i64>| changes.into_iter().map(|change| change as i32).collect();
    // Zero stands for "not known", and a list of nothing else is left out.
    let optional = |of: fn(&TrackPoint) -> Option<f64>| {
        let is_known = points.iter().any(|point| of(point).is_some());
        let code = move |point| of(point).map_or(0, |value| value.round().min(1e9) as u32 + 1);
        points.iter().filter(move |_| is_known).map(code)
    };
    v1::TrackBatch {
        format: TRACK_FORMAT,
        truck: truck.to_owned(),
        time_ms: changes(column(|point| point.time.0 * PER_SECOND)),
        lon_e6: narrow(changes(column(|point| point.place.lon * PER_DEGREE))),
        lat_e6: narrow(changes(column(|point| point.place.lat * PER_DEGREE))),
        spray: points.iter().map(|point| point.spraying.map_or(0, |is_on| 1 + u32::from(is_on))).collect(),
        speed: optional(|point| point.speed.map(|speed| speed.0)).collect(),
        heading: optional(|point| point.heading).collect(),
        water: narrow(changes(optional(|point| point.water.map(|water| water.0)).map(i64::from))),
    }
}

pub(crate) fn unpack_track(batch: &v1::TrackBatch) -> Result<Vec<TrackPoint>, TrackError> {
    if batch.format > TRACK_FORMAT {
        return Err(TrackError::TooNew(batch.format));
    }
    let count = batch.time_ms.len();
    let are_whole = [batch.lon_e6.len(), batch.lat_e6.len(), batch.spray.len()].iter().all(|&length| length == count);
    let optional = [batch.speed.len(), batch.heading.len(), batch.water.len()];
    if !are_whole || optional.iter().any(|&length| length != 0 && length != count) {
        return Err(TrackError::Damaged);
    }
    let times = sums(&batch.time_ms);
    let (lons, lats) = (sums(&batch.lon_e6), sums(&batch.lat_e6));
    let waters = sums(&batch.water);
    let known = |code: Option<f64>| code.filter(|&code| code >= 1.0).map(|code| code - 1.0);
    let point = |index: usize| TrackPoint {
        time: Time(times[index] / PER_SECOND),
        place: LonLat { lon: lons[index] / PER_DEGREE, lat: lats[index] / PER_DEGREE },
        spraying: (batch.spray[index] > 0).then_some(batch.spray[index] > 1),
        speed: known(batch.speed.get(index).copied().map(f64::from)).map(Kmh),
        heading: known(batch.heading.get(index).copied().map(f64::from)),
        water: known(waters.get(index).copied()).map(Litres),
    };
    Ok((0..count).map(point).collect())
}

fn changes(values: impl Iterator<Item = i64>) -> Vec<i64> {
    values.scan(0, |before, value| Some(value.wrapping_sub(std::mem::replace(before, value)))).collect()
}

fn sums(changes: &[impl Copy + Into<i64>]) -> Vec<f64> {
    let add = |sum: &mut i64, &change: &_| {
        *sum = sum.wrapping_add(Into::<i64>::into(change));
        Some(*sum as f64)
    };
    changes.iter().scan(0, add).collect()
}

#[cfg(test)]
mod tests {
    use prost::Message;

    use super::*;

    /// Ten minutes of a drive north-east, with every field.
    fn drive() -> Vec<TrackPoint> {
        let point = |step: u32| TrackPoint {
            time: Time(1.8e9 + 5.0 * f64::from(step)),
            place: LonLat {
                lon: f64::from(104_060_000 + 110 * step) / PER_DEGREE,
                lat: f64::from(30_630_000 + 90 * step) / PER_DEGREE,
            },
            spraying: (step != 7).then_some(step > 20),
            speed: (step != 7).then_some(Kmh(f64::from(step % 30))),
            heading: Some(f64::from(3 * step)),
            water: (step != 9).then_some(Litres(f64::from(9000 - 7 * step))),
        };
        (0..120).map(point).collect()
    }

    #[test]
    fn a_track_comes_back_as_it_was_from_twelve_bytes_a_fix() {
        let batch = pack_track("t1", &drive());
        assert_eq!(unpack_track(&batch).unwrap(), drive());
        assert!(batch.encoded_len() <= 12 * drive().len(), "{}", batch.encoded_len());
    }

    #[test]
    fn a_batch_of_the_first_format_is_read_and_a_damaged_or_later_one_is_refused() {
        let batch = v1::TrackBatch::decode(&include_bytes!("../../tests/fixtures/track-v1.bin")[..]).unwrap();
        assert_eq!(unpack_track(&batch).unwrap(), drive()[..3]);
        assert!(matches!(unpack_track(&v1::TrackBatch { speed: vec![1], ..batch.clone() }), Err(TrackError::Damaged)));
        assert!(matches!(unpack_track(&v1::TrackBatch { format: 2, ..batch }), Err(TrackError::TooNew(2))));
    }
}
