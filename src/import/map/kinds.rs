//! Sorts the fleet's trucks into kinds by the roads that they may use, and writes onto each link whom it keeps out.

use itertools::Itertools;

use super::Dimension;
use super::fleet::{Fleet, SizeSet};
use super::rules::Exclusion;
use crate::calendar::Calendar;
use crate::network::{BanId, Link};
use crate::planner::Ban;

pub(crate) struct Kinds {
    /// The kind of each of the fleet's sizes. They are all `None` if the map makes no difference between them.
    pub of_size: Vec<Option<String>>,
    /// Their periods are not worked out yet.
    pub bans: Vec<Ban>,
}

/// `exclusions` has those of each link.
pub(super) fn mark(links: &mut [Link], exclusions: &[Vec<&Exclusion>], fleet: &Fleet) -> Kinds {
    let by_link = exclusions.iter().map(|own| by_calendar(own)).collect_vec();
    let of_size = names(&by_link.iter().flatten().map(|&(_, sizes)| sizes).unique().collect_vec(), fleet);
    let names_of = |sizes: SizeSet| {
        let names = of_size.iter().enumerate().filter(|&(position, _)| sizes.contains(position));
        names.filter_map(|(_, name)| name.clone()).unique().collect_vec()
    };
    let mut known: Vec<(&Calendar, SizeSet)> = Vec::new();
    for (link, own) in links.iter_mut().zip(by_link) {
        for (calendar, sizes) in own {
            let Some(calendar) = calendar else {
                link.closed_to = names_of(sizes);
                continue;
            };
            let position = known.iter().position(|&other| other == (calendar, sizes)).unwrap_or(known.len());
            known.extend((position == known.len()).then_some((calendar, sizes)));
            link.bans.push(BanId::new(position));
        }
    }
    let ban = |(number, (calendar, sizes)): (usize, (&Calendar, SizeSet))| Ban {
        links: Vec::new(),
        id: format!("b{number}"),
        kinds: if sizes == fleet.all_sizes() { Vec::new() } else { names_of(sizes) },
        calendar: calendar.clone(),
        periods: Vec::new(),
    };
    Kinds { bans: (1..).zip(known).map(ban).collect(), of_size }
}

/// The sizes that a link keeps out at the times of each calendar, and with none at all times.
fn by_calendar<'a>(exclusions: &[&'a Exclusion]) -> Vec<(Option<&'a Calendar>, SizeSet)> {
    let sizes_of = |calendar: Option<&Calendar>| {
        let own = exclusions.iter().filter(|exclusion| exclusion.calendar.as_ref() == calendar);
        own.map(|exclusion| exclusion.sizes).fold(SizeSet::default(), SizeSet::with)
    };
    let calendars = exclusions.iter().map(|exclusion| exclusion.calendar.as_ref()).unique();
    calendars.map(|calendar| (calendar, sizes_of(calendar))).collect()
}

/// Sizes are of one kind if every set of `excluded` has both or neither. A kind is called by its heaviest truck.
fn names(excluded: &[SizeSet], fleet: &Fleet) -> Vec<Option<String>> {
    let signature = |position| excluded.iter().map(|sizes| sizes.contains(position)).collect_vec();
    let signatures = (0..fleet.sizes.len()).map(signature).collect_vec();
    let mut kinds: Vec<(&Vec<bool>, String)> = Vec::new();
    for (own, size) in signatures.iter().zip(&fleet.sizes).unique_by(|&(own, _)| own) {
        let by_weight = format!("{}t", size[Dimension::Weight]);
        let mut candidates = [by_weight.clone()].into_iter().chain((2..).map(|number| format!("{by_weight}-{number}")));
        let name = candidates.find(|name| kinds.iter().all(|(_, taken)| taken != name)).unwrap_or_default();
        kinds.push((own, name));
    }
    let name_of = |own: &Vec<bool>| kinds.iter().find(|(other, _)| *other == own).map(|(_, name)| name.clone());
    signatures.iter().map(|own| name_of(own).filter(|_| kinds.len() > 1)).collect()
}
