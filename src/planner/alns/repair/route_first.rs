//! Route first, refills second: tasks are put back as if tanks had no bottom, and the refills of their
//! routes are then chosen anew. It reads whole routes, so it is for small problems and rare occasions.

use itertools::Itertools;
use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use crate::planner::refills;
use crate::planner::search::Search;

/// Reinserts the removed tasks on the touched routes and one random route, or half of the time on that random route
/// alone. A task that has no place there stays in `Search::removed`.
pub(crate) fn repair(search: &mut Search) -> Option<()> {
    let prices = search.prices;
    let mut vehicles = search.solution.touched().iter().map(|&(id, _)| id).collect_vec();
    let other = *search.scope.vehicles.choose(&mut search.rng)?;
    if search.rng.random() {
        vehicles.clear();
    }
    vehicles.extend(Some(other).filter(|other| !vehicles.contains(other)));
    vehicles.iter().for_each(|&vehicle| refills::take_all(search, vehicle));
    search.prices.overload = 0.0;
    search.prices.overtime = 0.0;
    let mut tasks = std::mem::take(&mut search.removed);
    tasks.shuffle(&mut search.rng);
    for task in tasks {
        // The best order without refills is not always the best with them.
        let at_the_end = search.rng.random_ratio(1, 4).then(|| *vehicles.choose(&mut search.rng).unwrap_or(&other));
        let offer = match at_the_end {
            Some(vehicle) => {
                let before = search.solution.prev(search.model.end(vehicle));
                search.begin_quotes();
                search.quote(task, (vehicle, before), f64::INFINITY)
            }
            None => search.best_offer_among(task, vehicles.iter().copied()),
        };
        match offer {
            Some(offer) => search.accept(task, offer),
            None => search.removed.push(task),
        }
    }
    search.prices = prices;
    for index in 0..search.solution.touched().len() {
        refills::place_anew(search, search.solution.touched()[index].0);
    }
    Some(())
}
