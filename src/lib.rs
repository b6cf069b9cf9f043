//! Plans the routes of street sprinklers.

mod cli;
mod fleet;
mod formats;
mod network;
mod planner;
mod simulator;
mod units;
mod worker;

#[doc(hidden)]
pub use cli::run_command_line;
