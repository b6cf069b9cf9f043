//! Files and messages, to and from the types of the layers below.

mod benchmark;
pub(crate) mod bounds;
pub(crate) mod config;
mod crs;
pub(crate) mod day_time;
mod error;
pub(crate) mod export;
mod features;
#[cfg(test)]
mod fuzz;
pub(crate) mod import;
pub(crate) mod json;
mod limits;
pub(crate) mod map;
pub(crate) mod plan_file;
pub(crate) mod problem_file;
mod remarks;
mod sensor_list;
pub(crate) mod snapshot;
pub(crate) mod source;
mod table;
pub(crate) mod text;
pub(crate) mod track;
pub(crate) mod weekdays;
pub(crate) mod wire;
mod xml;

use std::path::Path;

pub(crate) use error::{FileError, Flaw, InputError};
pub(crate) use limits::FileKind;
pub(crate) use remarks::Remarks;
pub(crate) use table::Mapping;

use crate::planner::Problem;

/// Reads a problem file, or a benchmark instance.
pub(crate) fn read_problem(path: &Path) -> Result<Problem, FileError> {
    text::read_with(path, FileKind::PROBLEM, parse_problem)
}

pub(crate) fn parse_problem(text: &str) -> Result<Problem, Flaw> {
    if benchmark::is_benchmark(text) { benchmark::parse(text) } else { problem_file::parse(text) }
}
