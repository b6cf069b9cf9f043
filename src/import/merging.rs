//! Makes one demand of all that the rows ask for a side of a link.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::dose::{Dosing, Listed};
use super::pins::pinned_to;
use super::street_list::Entry;
use super::street_schedule::Timing;
use super::street_terms::Terms;
use crate::calendar::Schedule;
use crate::network::Network;
use crate::network::naming::Lane;
use crate::planner::{Demand, Direction};
use crate::units::Metres;

/// A street that is listed twice gets every side and day that is asked for, at the highest rate and priority. Its
/// pins, its dose and its width are those of the row that covers the fewest streets.
pub(super) fn demands<'a>(
    entries: impl Iterator<Item = &'a Entry>,
    streets: &[Vec<Lane>],
    dosing: &Dosing,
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
        let Terms { litres_per_m, priority, timing, .. } = join(&rows.iter().map(|&(terms, _)| terms).collect_vec())?;
        let narrowest = |says_it: fn(&Terms) -> bool| {
            let rows = rows.iter().filter(|(terms, _)| says_it(terms)).min_set_by_key(|(_, covered)| *covered);
            join(&rows.into_iter().map(|&(terms, _)| terms).collect_vec())
        };
        let trucks = pinned_to(narrowest(|terms| !terms.trucks.is_empty()).iter().flat_map(|terms| &terms.trucks));
        let with_water = narrowest(|terms| terms.litres_per_m2.or(terms.litres_per_m).is_some());
        let listed = Listed {
            litres_per_m,
            litres_per_m2: with_water.and_then(|terms| terms.litres_per_m2),
            width: narrowest(|terms| terms.width.is_some()).and_then(|terms| terms.width),
        };
        Some(Demand {
            priority,
            trucks,
            is_in_every_cycle: timing.is_in_every_cycle && !timing.schedules.is_empty(),
            schedules: timing.schedules,
            no_spray_hours: timing.no_spray_hours,
            ..dosing.demand(link, direction, listed, network)
        })
    };
    merged.into_iter().filter_map(demand).collect()
}

fn join(terms: &[&Terms]) -> Option<Terms> {
    Some(Terms {
        trucks: terms.iter().flat_map(|terms| &terms.trucks).unique().cloned().collect(),
        litres_per_m: terms.iter().filter_map(|terms| terms.litres_per_m).reduce(f64::max),
        litres_per_m2: terms.iter().filter_map(|terms| terms.litres_per_m2).reduce(f64::max),
        width: terms.iter().filter_map(|terms| terms.width).reduce(Metres::max),
        priority: terms.iter().map(|terms| terms.priority).reduce(f64::max)?,
        timing: join_timings(terms.iter().map(|terms| &terms.timing)),
    })
}

fn join_timings<'a>(timings: impl Iterator<Item = &'a Timing> + Clone) -> Timing {
    let is_in_every_cycle = timings.clone().any(|timing| timing.is_in_every_cycle);
    // A street that is due in every cycle of a working day can only get more on holidays, or from a programme.
    let adds_to_that = |schedule: &&Schedule| schedule.programme.is_some() || schedule.is_due_on_holidays();
    let schedules = timings.clone().flat_map(|timing| &timing.schedules);
    let schedules = schedules.filter(|schedule| !is_in_every_cycle || adds_to_that(schedule)).cloned().sorted();
    let mut joined: Vec<Schedule> = Vec::new();
    for schedule in schedules {
        match joined.last_mut().filter(|last| **last == Schedule { days: last.days, ..schedule.clone() }) {
            Some(last) => last.days = last.days.iter().chain(schedule.days.iter()).collect(),
            None => joined.push(schedule),
        }
    }
    let no_spray_hours = timings.flat_map(|timing| &timing.no_spray_hours).copied().unique();
    Timing { is_in_every_cycle, schedules: joined, no_spray_hours: no_spray_hours.collect() }
}
