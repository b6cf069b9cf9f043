//! The files that Dynamix itself defines, and the readers of text, tables and shapes that all input goes through.

pub(crate) mod backup;
mod benchmark;
pub(crate) mod bounds;
pub(crate) mod crs;
pub(crate) mod day_time;
pub(crate) mod days_off;
mod error;
pub(crate) mod features;
pub(crate) mod holiday_file;
pub(crate) mod json;
mod limits;
pub(crate) mod numerals;
pub(crate) mod photo;
pub(crate) mod plan_file;
pub(crate) mod problem_file;
pub(crate) mod readings;
pub(crate) mod remarks;
pub(crate) mod seasons;
mod secret;
pub(crate) mod snapshot;
pub(crate) mod spreadsheet;
pub(crate) mod table;
pub(crate) mod text;
pub(crate) mod track;
pub(crate) mod weekdays;
pub(crate) mod xml;

use std::path::Path;

pub(crate) use error::{FileError, Flaw, InputError, with_suggestion};
pub(crate) use limits::FileKind;
pub(crate) use remarks::Remarks;
pub(crate) use secret::Secret;
pub(crate) use table::Mapping;

use crate::planner::Problem;

/// Reads a problem file, or a benchmark instance.
pub(crate) fn read_problem(path: &Path) -> Result<Problem, FileError> {
    text::read_with(path, FileKind::PROBLEM, parse_problem)
}

pub(crate) fn parse_problem(text: &str) -> Result<Problem, Flaw> {
    if benchmark::is_benchmark(text) { benchmark::parse(text) } else { problem_file::parse(text) }
}
