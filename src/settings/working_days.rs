//! The settings that say on which days a fleet works.

use std::path::Path;

use jiff::civil::Date;

use crate::calendar::{Dates, DaySet, WorkingDay, WorkingDays};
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
    let days_off = FreeDays::read(days_off, folder).map_err(|cause| format!("`days_off`: {cause}"))?;
    let holidays = FreeDays::read(holidays, folder).map_err(|cause| format!("`holidays`: {cause}"))?;
    // A weekend that a public calendar has as worked does not interrupt a break that the fleet has given by its dates.
    let is_given_free = |date: Date| days_off.given.iter().chain(&holidays.given).any(|dates| dates.contains(date));
    let by_files = days_off.worked.iter().chain(&holidays.worked);
    let by_files = by_files.filter(|dates| !matches!(dates, Dates::Once(first, _) if is_given_free(*first)));
    worked.extend(by_files.map(|&dates| WorkingDay { dates, counts_as: None }));
    Ok(WorkingDays { days_off: days_off.all, holidays: holidays.all, worked })
}

/// What one setting comes to.
struct FreeDays {
    all: DaySet,
    /// The dates that stand in the setting itself.
    given: Vec<Dates>,
    /// Those that its files mark as worked.
    worked: Vec<Dates>,
}

impl FreeDays {
    fn read(entries: &[String], folder: &Path) -> Result<Self, String> {
        let is_a_file = |entry: &&str| entry.to_lowercase().ends_with(".ics");
        let (files, others): (Vec<&str>, Vec<&str>) = entries.iter().map(String::as_str).partition(is_a_file);
        let all = days_off::parse_all(others)?;
        let mut days = Self { given: all.dates.clone(), all, worked: Vec::new() };
        for file in files {
            let holidays = text::read_with(&folder.join(file), FileKind::CALENDAR, holiday_file::parse);
            let holidays = holidays.map_err(|error| error.to_string())?;
            days.all.dates.extend(holidays.free);
            days.worked.extend(holidays.worked);
        }
        Ok(days)
    }
}
