//! Makes one demand of all that the rows ask for a side of a link.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::street_list::Entry;
use super::street_terms::Terms;
use crate::calendar::Schedule;
use crate::formats::json::rounded;
use crate::network::Network;
use crate::network::naming::Lane;
use crate::planner::{Demand, Direction};
use crate::units::Litres;

/// A street that is listed twice gets every side and day that is asked for, at the highest rate and priority.
pub(super) fn demands<'a>(
    entries: impl Iterator<Item = &'a Entry>,
    streets: &[Vec<Lane>],
    network: &Network,
) -> Vec<Demand> {
    let mut merged: BTreeMap<_, Vec<&Terms>> = BTreeMap::new();
    let by_streets = entries.map(|entry| (entry.streets, &entry.terms)).into_group_map();
    let by_streets = by_streets.into_iter().filter_map(|(streets, terms)| Some((streets, join(&terms)?))).collect_vec();
    for (position, terms) in &by_streets {
        streets[*position]
            .iter()
            .for_each(|&lane| merged.entry((lane.link, Direction::of_lane(lane))).or_default().push(terms));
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
    let demand = |((link, direction), terms): ((_, _), Vec<&Terms>)| {
        let Terms { litres_per_m, priority, schedules } = join(&terms)?;
        let water = litres_per_m.map(|rate| Litres(rounded(rate * network.link(link).length.0, 2)));
        Some(Demand { water, priority, schedules, ..Demand::routine(link, direction) })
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
        litres_per_m: terms.iter().filter_map(|terms| terms.litres_per_m).reduce(f64::max),
        priority: terms.iter().map(|terms| terms.priority).reduce(f64::max)?,
        schedules: schedules.coalesce(join_days).collect(),
    })
}
