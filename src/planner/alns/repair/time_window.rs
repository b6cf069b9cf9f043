//! Time window insertion (paper, 4.2.3, operator 5): the tasks with windows go first, each to the
//! cheapest place where it makes nothing late. Those that have no such place, and all others,
//! follow greedily.

use itertools::Itertools;

use super::greedy;
use super::ranking::{RepairOptions, candidates};
use crate::planner::search::{Offer, Search};

pub(crate) fn repair(search: &mut Search, options: RepairOptions) {
    let model = search.model;
    let windowed = search.removed.iter().filter_map(|&task| Some((task, model.tasks[task].window?.latest)));
    for (task, _) in windowed.sorted_by(|a, b| a.1.total_cmp(&b.1)).take_while(|_| !options.budget.is_out_of_time()) {
        let vehicles = candidates(search);
        let mut best: Option<Offer> = None;
        search.begin_quotes();
        for vehicle in vehicles {
            search.quote_route(task, vehicle, f64::INFINITY, |offer, _| {
                if offer.lateness <= 0.0 && best.is_none_or(|best| offer.price < best.price) {
                    best = Some(offer);
                }
                best.map_or(f64::INFINITY, |best| best.price)
            });
        }
        if let Some(offer) = best {
            search.accept(task, offer);
            search.removed.retain(|&other| other != task);
        }
    }
    greedy::repair(search, options);
}
