//! What a plan leaves out.

use derive_more::{Add, AddAssign, Sub};

use crate::planner::model::{Model, StopId, Worth};

#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Add, AddAssign, Sub)]
pub(crate) struct Shortfall {
    /// The worth of the urgent tasks that are left out.
    pub worth: Worth,
    pub tasks: usize,
    /// The price of leaving the tasks out, in metres.
    pub price: f64,
}

impl Shortfall {
    #[inline]
    pub fn of(model: &Model, tasks: &[StopId]) -> Self {
        let of_one = |&id: &StopId| Self { worth: model.tasks[id].worth, tasks: 1, price: model.tasks[id].prize };
        tasks.iter().map(of_one).fold(Self::default(), |sum, one| sum + one)
    }
}

/// What the search does about routine streets that find no place. Urgent ones always outrank any cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Aim {
    /// The search is to serve all streets, so even a stub of a street is worth any detour.
    Everything,
    /// Water or time does not reach for all, so each is worth its price and no more.
    Selection,
}
