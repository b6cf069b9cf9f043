//! Builds a problem in code. It is checked by the reader of problem files, so both have the same rules and limits.

use std::time::Duration;

use serde_json::{Value, json};

use super::Error;
use crate::planner::{Problem, Rules};

/// A problem in the making. Junctions need not be declared: a junction is any name that a street begins or ends at.
///
/// The problem gets the paper's speeds and rate of water, and the prices that `dynamix import` writes. Those give a
/// driver one area, whole streets and few new routes.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ProblemBuilder {
    links: Vec<Value>,
    depots: Vec<Value>,
    water_points: Vec<Value>,
    trucks: Vec<Value>,
    demands: Vec<Value>,
    shift: Option<Duration>,
}

impl ProblemBuilder {
    /// Adds a two-way street between two junctions.
    pub fn street(mut self, id: &str, from: &str, to: &str, length_m: f64) -> Self {
        self.links.push(json!({"id": id, "from": from, "to": to, "length_m": length_m}));
        self
    }

    /// Adds a street that may be driven only from `from` to `to`.
    pub fn one_way_street(mut self, id: &str, from: &str, to: &str, length_m: f64) -> Self {
        self.links.push(json!({"id": id, "from": from, "to": to, "length_m": length_m, "oneway": true}));
        self
    }

    /// Adds a depot at a junction. A problem needs at least one.
    pub fn depot(mut self, id: &str, junction: &str) -> Self {
        self.depots.push(json!({"id": id, "node": junction}));
        self
    }

    /// Adds a place where trucks refill. With none, a route is one tankful.
    pub fn water_point(mut self, id: &str, junction: &str, filling_takes: Duration) -> Self {
        self.water_points.push(json!({"id": id, "node": junction, "fill_s": filling_takes.as_secs_f64()}));
        self
    }

    /// Adds a full truck at a depot. With none, the planner chooses how many leave each depot.
    pub fn truck(mut self, id: &str, depot: &str, tank_l: f64) -> Self {
        self.trucks.push(json!({"id": id, "depot": depot, "tank_l": tank_l}));
        self
    }

    /// Asks for one pass over a street, in either direction.
    pub fn spray(mut self, link: &str) -> Self {
        self.demands.push(json!({"link": link}));
        self
    }

    /// Has every truck home after this long.
    pub fn shift(self, length: Duration) -> Self {
        Self { shift: Some(length), ..self }
    }

    /// An error names the street, depot or truck that is wrong.
    pub fn build(self) -> Result<Problem, Error> {
        let mut problem = Problem::parse(
            &json!({
                "version": 1,
                "links": self.links,
                "depots": self.depots,
                "water_points": self.water_points,
                "trucks": self.trucks,
                "demands": self.demands,
                "rules": {"until_s": self.shift.map(|shift| shift.as_secs_f64())},
            })
            .to_string(),
        )?;
        problem.rules = Rules { until: problem.rules.until, ..Rules::for_drivers() };
        Ok(problem)
    }
}
