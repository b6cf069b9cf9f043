//! The routes of a plan that could not be sent. The next plan starts from them, so that its search is not lost.

use crate::fleet::Cause;
use crate::planner::Sequence;

/// An empty one stands for none.
#[derive(Clone, Debug, Default)]
pub(super) struct Draft {
    /// Each truck's id, with its streets and refills.
    pub routes: Vec<(String, Sequence)>,
    /// The causes that these routes have had a whole search for.
    pub searched_for: Vec<Cause>,
    /// The trucks that have driven past the start of their routes. Only these routes have to be searched again.
    overtaken_by: Vec<String>,
}

impl Draft {
    /// Routes that still need a whole search.
    pub fn to_search_again(routes: Vec<(String, Sequence)>) -> Self {
        Self { routes, ..Self::default() }
    }

    /// Routes that have had their search, and only have to be fitted to some trucks.
    pub fn to_mend(routes: Vec<(String, Sequence)>, searched_for: Vec<Cause>, overtaken_by: Vec<String>) -> Self {
        Self { routes, searched_for, overtaken_by }
    }

    pub fn is_empty(&self) -> bool {
        self.routes.is_empty()
    }

    pub fn route_of(&self, truck: &str) -> Option<&Sequence> {
        self.routes.iter().find(|(id, _)| id == truck).map(|(_, route)| route)
    }

    /// Whether a truck's route has had its search, and still fits the truck.
    pub fn is_settled_for(&self, truck: &str) -> bool {
        !self.searched_for.is_empty() && self.overtaken_by.iter().all(|id| id != truck)
    }
}
