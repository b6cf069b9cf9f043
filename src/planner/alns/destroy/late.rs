//! Finds where the windows pinch, so that a large fleet is searched near the alert first.

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};

use crate::planner::model::StopId;
use crate::planner::search::Search;

/// A task with a window, or one that is sprayed before it and so holds it up.
pub(crate) fn pick(search: &mut Search) -> Option<StopId> {
    let urgent = *search.model.windowed.choose(&mut search.rng)?;
    let vehicle = search.solution.vehicle_of(urgent)?;
    if search.rng.random() {
        return Some(urgent);
    }
    search.solution.tasks_of(vehicle).take_while(|&task| task != urgent).choose(&mut search.rng).or(Some(urgent))
}
