//! Plans the routes of street sprinklers: a multi-depot mixed capacitated arc routing problem with
//! turn rules, time windows and balanced working times, solved within a deadline.
//!
//! The library is the planner alone. The worker that follows trucks and answers alerts is the `dynamix` binary.
//!
//! Build a [`Problem`] and give it to a [`Planner`]. Then tell the planner each [`Change`], and ask for a new plan.
//!
//! ```
//! use std::time::Duration;
//!
//! use dynamix::{Change, Options, Plan, Planner, Problem};
//!
//! // A one-way triangle with the yard at A, and a dead end at C.
//! let problem = Problem::builder()
//!     .one_way_street("ab", "A", "B", 300.0)
//!     .one_way_street("bc", "B", "C", 400.0)
//!     .one_way_street("ca", "C", "A", 500.0)
//!     .street("cd", "C", "D", 100.0)
//!     .depot("yard", "A")
//!     .truck("t1", "yard", 8000.0)
//!     .spray("ab")
//!     .spray("ca")
//!     .build()?;
//! let sprayed = |plan: &Plan| -> Vec<String> {
//!     plan.routes[0].steps.iter().filter(|step| step.spray).map(|step| step.link.clone()).collect()
//! };
//!
//! let mut planner = Planner::new(problem, Options::within(Duration::from_millis(100)));
//! assert_eq!(sprayed(&planner.plan()?), ["ab", "ca"]);
//!
//! // The truck has done its first street when dust is seen in the dead end.
//! planner.apply(Change::TimePassed(Duration::from_secs(110)))?;
//! planner.apply(Change::Sprayed { link: "ab" })?;
//! planner.apply(Change::TruckMoved { truck: "t1", link: "ab", forward: true, water_l: 7850.0 })?;
//! planner.apply(Change::Alert { link: "cd", within: Duration::from_secs(600) })?;
//!
//! let plan = planner.plan()?;
//! assert_eq!(sprayed(&plan), ["cd", "ca"]);
//! assert_eq!((plan.distance_m, plan.lateness_penalty), (1100.0, 0.0));
//! # Ok::<(), dynamix::Error>(())
//! ```
//!
//! A problem can also be one of the JSON files of `docs/files.md`, which can say more. [`solve`] makes a single plan.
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
mod contract;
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
mod users;
mod wire;
mod worker;

pub use api::{Change, Error, Options, Planner, ProblemBuilder, check, solve};
pub use formats::plan_file::{Plan, Refill, Route, Step, Unserved};
pub use planner::{Algorithm, Problem};

#[doc(hidden)]
pub use cli::run_command_line;
