//! A checked plan, with how it came about.

use std::time::Duration;

use super::{Audit, Plan};
use crate::units::Metres;

#[derive(Clone, Debug)]
pub(crate) struct Solved {
    pub plan: Plan,
    pub audit: Audit,
    /// The positions of the trucks that begin a street late, and that a re-plan had no room or no time to look at.
    pub not_searched: Vec<usize>,
    /// The positions of the trucks that begin a street late, and whose search was broken off to answer an alert at
    /// once.
    pub broken_off: Vec<usize>,
    /// The number of iterations of all threads together.
    pub iterations: u64,
    /// When a valid plan was first in hand, on the supervisor's clock.
    pub first_plan_after: Duration,
    pub first_objective: Metres,
}
