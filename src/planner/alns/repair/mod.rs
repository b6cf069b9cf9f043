//! Repair operators: each puts the tasks in `Search::removed` back on the routes.

pub(super) mod nearby;
