//! A checked plan, with how it came about.

use std::time::Duration;

use super::{Audit, Plan};
use crate::units::Metres;

#[derive(Clone, Debug)]
pub(crate) struct Solved {
    pub plan: Plan,
    pub audit: Audit,
    /// Over all threads.
    pub iterations: u64,
    /// When a valid plan was first in hand, on the supervisor's clock.
    pub first_plan_after: Duration,
    pub first_objective: Metres,
}
