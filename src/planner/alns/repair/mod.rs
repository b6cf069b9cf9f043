//! Repair operators: each puts the tasks in `Search::removed` back on the routes, and leaves there
//! those that fit nowhere.
//!
//! The paper's five (section 4.2.3) weigh every gap for every task; its two noisy ones are `greedy`
//! and `regret` with `noise`. The tuned search uses `nearby`, and `route_first` where there are refills.

pub(super) mod greedy;
pub(super) mod nearby;
pub(super) mod noise;
pub(super) mod ranking;
pub(super) mod regret;
pub(super) mod route_first;
pub(super) mod time_window;
