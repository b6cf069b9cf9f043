//! Makes one demand of all that the rows ask for a side of a link.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::pins::pinned_to;
use super::street_list::Entry;
use super::street_terms::Terms;
use crate::calendar::Schedule;
use crate::formats::json::rounded;
use crate::network::Network;
use crate::network::naming::Lane;
use crate::planner::{Demand, Direction};
use crate::units::Litres;

/// A street that is listed twice gets every side and day that is asked for, at the highest rate and priority. It is
/// pinned by the row that covers the fewest streets.
pub(super) fn demands<'a>(
    entries: impl Iterator<Item = &'a Entry>,
    streets: &[Vec<Lane>],
    network: &Network,
) -> Vec<Demand> {
    // Each has the terms of some rows, and the number of streets that those rows cover.
    let mut merged: BTreeMap<_, Vec<(&Terms, usize)>> = BTreeMap::new();
    let by_streets = entries.map(|entry| (entry.streets, &entry.terms)).into_group_map();
    let by_streets = by_streets.into_iter().filter_map(|(streets, terms)| Some((streets, join(&terms)?))).collect_vec();
    for (position, terms) in &by_streets {
        let lanes = &streets[*position];
        for &lane in lanes {
            merged.entry((lane.link, Direction::of_lane(lane))).or_default().push((terms, lanes.len()));
        }
    }
    // A pass on one side is a pass in either direction too.
    for (link, _) in merged.keys().copied().filter(|&(_, direction)| direction == Direction::Either).collect_vec() {
        if let Some(side) =
            [Direction::Forward, Direction::Backward].into_iter().find(|&side| merged.contains_key(&(link, side)))
        {
            let either = merged.remove(&(link, Direction::Either)).unwrap_or_default();
            merged.entry((link, side)).or_default().extend(either);
        }
    }
    let demand = |((link, direction), rows): ((_, _), Vec<(&Terms, usize)>)| {
        let Terms { litres_per_m, priority, schedules, .. } =
            join(&rows.iter().map(|&(terms, _)| terms).collect_vec())?;
        let narrowest =
            rows.iter().filter(|(terms, _)| !terms.trucks.is_empty()).min_set_by_key(|(_, covered)| *covered);
        let trucks = pinned_to(narrowest.into_iter().flat_map(|(terms, _)| &terms.trucks));
        let water = litres_per_m.map(|rate| Litres(rounded(rate * network.link(link).length.0, 2)));
        Some(Demand { water, priority, schedules, trucks, ..Demand::routine(link, direction) })
    };
    merged.into_iter().filter_map(demand).collect()
}

fn join(terms: &[&Terms]) -> Option<Terms> {
    let is_always_due = terms.iter().any(|terms| terms.schedules.is_empty());
    let schedules = terms.iter().filter(|_| !is_always_due).flat_map(|terms| terms.schedules.iter().copied()).sorted();
    let join_days = |one: Schedule, other: Schedule| match one == (Schedule { days: one.days, ..other }) {
        true => Ok(Schedule { days: one.days.iter().chain(other.days.iter()).collect(), ..one }),
        false => Err((one, other)),
    };
    Some(Terms {
        trucks: terms.iter().flat_map(|terms| &terms.trucks).unique().cloned().collect(),
        litres_per_m: terms.iter().filter_map(|terms| terms.litres_per_m).reduce(f64::max),
        priority: terms.iter().map(|terms| terms.priority).reduce(f64::max)?,
        schedules: schedules.coalesce(join_days).collect(),
    })
}
