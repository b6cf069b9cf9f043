//! Plans the routes of street sprinklers.

mod cli;
mod formats;
mod network;
mod planner;
mod units;

#[doc(hidden)]
pub use cli::run_command_line;
