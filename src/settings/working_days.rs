//! The settings that say on which days a fleet works.

use std::path::Path;

use crate::calendar::{DaySet, WorkingDay, WorkingDays};
use crate::formats::{FileKind, days_off, holiday_file, text};

/// An entry of the first two may be an iCalendar file, which is looked for in `folder`.
pub(super) fn read(
    days_off: &[String],
    holidays: &[String],
    working_days: &[String],
    folder: &Path,
) -> Result<WorkingDays, String> {
    if working_days.len() > days_off::MOST_DATES {
        return Err(format!("`working_days` may have {} entries at most", days_off::MOST_DATES));
    }
    let worked: Result<Vec<_>, _> = working_days.iter().map(|entry| days_off::parse_working_day(entry)).collect();
    let mut worked = worked.map_err(|cause| format!("`working_days`: {cause}"))?;
    let days_off = free_days(days_off, folder, &mut worked).map_err(|cause| format!("`days_off`: {cause}"))?;
    let holidays = free_days(holidays, folder, &mut worked).map_err(|cause| format!("`holidays`: {cause}"))?;
    Ok(WorkingDays { days_off, holidays, worked })
}

/// Adds to `worked` the days that a file marks as worked.
fn free_days(entries: &[String], folder: &Path, worked: &mut Vec<WorkingDay>) -> Result<DaySet, String> {
    let is_a_file = |entry: &&str| entry.to_lowercase().ends_with(".ics");
    let (files, others): (Vec<&str>, Vec<&str>) = entries.iter().map(String::as_str).partition(is_a_file);
    let mut days = days_off::parse_all(others)?;
    for file in files {
        let holidays = text::read_with(&folder.join(file), FileKind::CALENDAR, holiday_file::parse);
        let holidays = holidays.map_err(|error| error.to_string())?;
        days.dates.extend(holidays.free);
        worked.extend(holidays.worked.into_iter().map(|dates| WorkingDay { dates, counts_as: None }));
    }
    Ok(days)
}
