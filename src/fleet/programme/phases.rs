//! Whose turn it is, among streets that have fewer passes than the day has cycles.

use itertools::Itertools;

use crate::network::{LonLat, Point, Projection};
use crate::planner::{DemandId, Problem};

/// For each demand, a share from 0 up to 1: how much of the length with the same schedules comes before its street,
/// going clockwise round the middle of it all. A street is not split.
pub(in crate::fleet) fn phases(problem: &Problem) -> Vec<f64> {
    let (network, demands, mut phases) = (&problem.network, &problem.demands, vec![0.0; problem.demands.len()]);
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
        let around = middle(&alike).map(Projection::around);
        let bearing = |street: &[DemandId]| {
            let point = around.as_ref().zip(middle(street)).map(|(around, place)| around.project(place));
            point.map_or(0.0, |point| Point::default().bearing_to(point))
        };
        let streets = alike.iter().copied().into_group_map_by(|&id| link(id).name.as_ref().unwrap_or(&link(id).id));
        let streets = streets.into_values().map(|street| (bearing(&street), street));
        let (total, mut before) = (length(&alike).max(1e-9), 0.0);
        for (_, street) in streets.sorted_by(|a, b| a.0.total_cmp(&b.0).then(a.1[0].cmp(&b.1[0]))) {
            street.iter().for_each(|&id| phases[id] = before / total);
            before += length(&street);
        }
    }
    phases
}
