//! Decides in which cycles a street has its turn, if it has fewer passes than the day has cycles.

use itertools::Itertools;

use crate::network::{LonLat, Point, Projection};
use crate::planner::{DemandId, Problem};

/// Returns a phase from 0 up to 1 for each demand. The streets that have the same schedules are ordered clockwise round
/// their centre, and a street's phase is the share of their length that comes before it. All links of one street have
/// the same phase.
pub(in crate::fleet) fn phases(problem: &Problem) -> Vec<f64> {
    let network = &problem.network;
    let demands = &problem.demands;
    let mut phases = vec![0.0; demands.len()];
    let link = |id: DemandId| network.link(demands[id].link);
    let length = |ids: &[DemandId]| ids.iter().map(|&id| link(id).length.0).sum::<f64>();
    let middle = |ids: &[DemandId]| {
        let ends = ids.iter().flat_map(|&id| [link(id).from, link(id).to]).filter_map(|node| network.node(node).place);
        let (lon, lat, count) =
            ends.fold((0.0, 0.0, 0.0), |(lon, lat, count), end| (lon + end.lon, lat + end.lat, count + 1.0));
        (count > 0.0).then(|| LonLat { lon: lon / count, lat: lat / count })
    };
    let scheduled = DemandId::all(demands.len()).filter(|&id| !demands[id].schedules.is_empty());
    for alike in scheduled.into_group_map_by(|&id| &demands[id].schedules).into_values() {
        let projection = middle(&alike).map(Projection::around);
        let bearing = |street: &[DemandId]| {
            let point = projection.as_ref().zip(middle(street)).map(|(projection, place)| projection.project(place));
            point.map_or(0.0, |point| Point::default().bearing_to(point))
        };
        let streets = alike.iter().copied().into_group_map_by(|&id| link(id).name.as_ref().unwrap_or(&link(id).id));
        let streets = streets.into_values().map(|street| (bearing(&street), street));
        let clockwise = streets.sorted_by(|(bearing, street), (other_bearing, other_street)| {
            bearing.total_cmp(other_bearing).then(street[0].cmp(&other_street[0]))
        });
        let total = length(&alike).max(1e-9);
        let mut before = 0.0;
        for (_, street) in clockwise {
            street.iter().for_each(|&id| phases[id] = before / total);
            before += length(&street);
        }
    }
    phases
}
