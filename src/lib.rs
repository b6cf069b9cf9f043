//! Plans the routes of street sprinklers: a multi-depot mixed capacitated arc routing problem with
//! turn rules, time windows and balanced working times, solved within a deadline.
//!
//! The library is the planner alone. The worker that follows trucks and answers alerts is the
//! `dynamix` binary. Problems and plans are the JSON files of `docs/files.md`.
//!
//! ```
//! use std::time::Duration;
//!
//! // A one-way triangle with the depot at A, and one of its sides to spray.
//! let problem = dynamix::Problem::parse(r#"{
//!     "version": 1,
//!     "links": [
//!         {"id": "ab", "from": "A", "to": "B", "length_m": 300, "oneway": true},
//!         {"id": "bc", "from": "B", "to": "C", "length_m": 400, "oneway": true},
//!         {"id": "ca", "from": "C", "to": "A", "length_m": 500, "oneway": true}
//!     ],
//!     "depots": [{"id": "yard", "node": "A"}],
//!     "demands": [{"link": "bc"}]
//! }"#)?;
//!
//! let plan = dynamix::solve(&problem, &dynamix::Options::within(Duration::from_millis(100)))?;
//!
//! let steps: Vec<_> = plan.routes[0].steps.iter().map(|step| (step.link.as_str(), step.spray)).collect();
//! assert_eq!(steps, [("ab", false), ("bc", true), ("ca", false)]);
//! assert_eq!(plan.distance_m, 1200.0);
//! assert!(dynamix::check(&problem, &plan.to_json())?.is_empty());
//! # Ok::<(), dynamix::Error>(())
//! ```

mod api;
mod calendar;
mod cli;
mod export;
mod fleet;
mod formats;
#[cfg(test)]
mod fuzz;
mod import;
mod language;
mod network;
mod planner;
mod report;
mod settings;
mod simulator;
mod suggest;
mod units;
mod wire;
mod worker;

pub use api::{Error, Options, check, solve};
pub use formats::plan_file::{Plan, Refill, Route, Step, Unserved};
pub use planner::{Algorithm, Problem};

#[doc(hidden)]
pub use cli::run_command_line;
