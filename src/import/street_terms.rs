//! What a row of the street list asks for its streets: when, how often, with how much water, and how much it matters.

use itertools::Itertools;

use super::dose::{NARROWEST_ROAD, read_width};
use super::pins::{PinReader, TRUCK};
use super::street_schedule::{ScheduleReader, Timing};
use crate::formats::table::{Column, Quantity, Row, Table, normalise};
use crate::formats::{Flaw, Remarks, bounds};
use crate::planner::Truck;
use crate::units::Metres;

const RATE: Column = &["litres_per_m", "liters_per_m", "l_per_m", "l_m", "water_rate", "rate"];
pub(super) const DOSE: Column = &["litres_per_m2", "liters_per_m2", "l_per_m2", "l_m2", "dose", "洒水强度"];
pub(super) const WIDTH: Column = &["width_m", "width", "road_width", "road_width_m", "路宽", "道路宽度", "宽度"];
const PRIORITY: Column = &["priority", "优先级"];
const RANK: Column = &["rank", "route_priority", "routepriority"];
pub(super) const COLUMNS: [Column; 6] = [RATE, DOSE, WIDTH, PRIORITY, RANK, TRUCK];
const PRIORITIES: [(&[&str], f64); 3] =
    [(&["low", "低"], 1.0), (&["medium", "normal", "中"], 2.0), (&["high", "高"], 3.0)];

#[derive(Clone, Debug)]
pub(super) struct Terms {
    pub litres_per_m: Option<f64>,
    pub litres_per_m2: Option<f64>,
    /// Of the whole carriageway.
    pub width: Option<Metres>,
    pub priority: f64,
    pub timing: Timing,
    /// The ids of the trucks that it is pinned to, if any.
    pub trucks: Vec<String>,
}

/// Sets aside the columns that only have the heading of one of ours.
pub(super) fn check_columns(table: &mut Table) {
    let has_digit = |text: &str| text.starts_with(|letter: char| letter.is_numeric());
    table.use_only_if(WIDTH, "number", has_digit);
    table.use_only_if(PRIORITY, "number, nor low, medium or high", |text| {
        has_digit(text) || priority_named(text).is_some() || numbered_rank(text).is_some()
    });
    table.use_only_if(RANK, "number", |text| has_digit(text) || numbered_rank(text).is_some());
}

pub(super) struct TermsReader {
    lowest_rank: f64,
    pins: PinReader,
    schedules: ScheduleReader,
}

impl TermsReader {
    pub fn new(table: &Table, trucks: &[Truck], remarks: &mut Remarks) -> Result<Self, Flaw> {
        let mut priorities = table.rows().filter_map(|row| row.value(PRIORITY));
        if priorities.any(|text| priority_named(text).or(numbered_rank(text)).is_none()) {
            remarks.say("a higher `priority` counts more; if 1 comes first, map the column as `rank`");
        }
        let schedules = ScheduleReader::new(table, remarks);
        let ranks: Vec<_> = table.rows().map(rank).try_collect()?;
        let lowest_rank = ranks.into_iter().flatten().fold(0.0, f64::max);
        Ok(Self { pins: PinReader::new(table, trucks, remarks), schedules, lowest_rank })
    }

    /// `None` for a row that asks for no pass on any day.
    pub fn read(&self, row: Row, remarks: &mut Remarks) -> Result<Option<Terms>, Flaw> {
        let litres_per_m = row.amount(RATE, &Quantity::WATER_RATE)?;
        bounds::check(RATE[0], litres_per_m, bounds::WATER_RATE).map_err(|cause| row.flaw(cause))?;
        let litres_per_m2 = row.amount(DOSE, &Quantity::DOSE)?;
        bounds::check(DOSE[0], litres_per_m2, bounds::DOSE).map_err(|cause| row.flaw(cause))?;
        let width = read_width(row, WIDTH, NARROWEST_ROAD)?;
        let by_rank = rank(row)?.map(|rank| self.lowest_rank + 1.0 - rank);
        let priority = match row.value(PRIORITY) {
            Some(text) if priority_named(text).is_some() => priority_named(text),
            Some(text) if numbered_rank(text).is_none() => number(row, PRIORITY)?,
            _ => by_rank,
        };
        let trucks = self.pins.read(row)?;
        Ok(self.schedules.read(row, remarks)?.map(|timing| Terms {
            trucks,
            litres_per_m,
            litres_per_m2,
            width,
            priority: priority.unwrap_or(1.0).min(*bounds::PRIORITY.end()),
            timing,
        }))
    }
}

/// "Priority 1" comes first in whichever of the two columns it stands.
fn rank(row: Row) -> Result<Option<f64>, Flaw> {
    let numbered = [RANK, PRIORITY].into_iter().find_map(|column| numbered_rank(row.value(column)?));
    numbered.map_or_else(|| number(row, RANK), |rank| Ok(Some(rank)))
}

/// Such as `Priority 2` or `P2`.
fn numbered_rank(text: &str) -> Option<f64> {
    let text = normalise(text);
    let digits = ["priority", "prio", "rank", "p"].iter().find_map(|word| text.strip_prefix(word))?;
    digits.trim_start_matches('_').parse::<u8>().ok().map(f64::from)
}

fn number(row: Row, column: Column) -> Result<Option<f64>, Flaw> {
    let number = row.amount(column, &Quantity::ANY)?;
    bounds::check(column[0], number, bounds::PRIORITY).map(|()| number).map_err(|cause| row.flaw(cause))
}

fn priority_named(text: &str) -> Option<f64> {
    PRIORITIES.iter().find(|(names, _)| names.contains(&normalise(text).as_str())).map(|&(_, priority)| priority)
}
