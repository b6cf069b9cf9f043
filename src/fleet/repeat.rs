//! The times at which an alert is raised again.

use jiff::civil::{self, Date};
use serde::{Deserialize, Serialize};

use super::{Time, Timetable};
use crate::calendar::{DAY, Period, Weekdays, dates_from};
use crate::units::Seconds;

/// A rule that has no time within this many days has none at all.
const DAYS_SEARCHED: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Repeat {
    pub every: Seconds,
    pub days: Weekdays,
    pub hours: Option<Period>,
}

impl Repeat {
    /// Its first time at or after `from`, for an alert that starts at `start`. Times go by the local clock, and those at
    /// which the fleet does not work are left out.
    pub(super) fn next(&self, start: Time, from: Time, timetable: &Timetable) -> Option<Time> {
        let from = from.max(start);
        let is_its_day = |&day: &Date| {
            let kind = timetable.working_days.kind_of(day);
            kind.is_working_day() && kind.is_among(self.days, day)
        };
        // The hours of the day before may run over midnight.
        let days = dates_from(timetable.date_of(from - DAY)).take(DAYS_SEARCHED).filter(is_its_day);
        let mut times = days.flat_map(|day| self.times_on(day, start, timetable));
        times.find(|&time| time >= from && timetable.has_time_left(time))
    }

    fn times_on(&self, day: Date, start: Time, timetable: &Timetable) -> impl Iterator<Item = Time> {
        let midnight = civil::Time::midnight();
        let since_start = Seconds(
            day.to_datetime(midnight).duration_since(timetable.zone.to_datetime(start.timestamp())).as_secs_f64(),
        );
        let (origin, first, span) = match self.hours {
            Some(hours) => (hours.from, Seconds::ZERO, hours.length()),
            None => (midnight, Seconds((-since_start.0).rem_euclid(self.every.0)), DAY),
        };
        let offsets = (0..).map(move |count| first + self.every * f64::from(count));
        let offsets = offsets.take_while(move |&offset| offset <= span && offset < DAY);
        offsets.filter_map(move |offset| timetable.moment(day, origin, offset))
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;
    use jiff::tz::TimeZone;

    use super::*;
    use crate::fleet::CycleTimes;

    fn times(repeat: Repeat, start: &str, timetable: &Timetable) -> String {
        let start = Time::from(timetable.zone.to_timestamp(start.parse().unwrap()).unwrap());
        let after = |&last: &Time| repeat.next(start, last + Seconds(1.0), timetable);
        let times = std::iter::successors(repeat.next(start, start, timetable), after).take(5);
        times.map(|time| timetable.zone.to_datetime(time.timestamp()).strftime("%a %H:%M").to_string()).join(", ")
    }

    #[test]
    fn it_keeps_to_its_days_and_hours_and_to_those_of_the_fleet() {
        let hours = Period { from: civil::time(8, 0, 0, 0), to: civil::time(12, 0, 0, 0) };
        let gate = Repeat { every: Seconds(7200.0), days: Weekdays::MONDAY_TO_FRIDAY, hours: Some(hours) };
        let mut timetable = Timetable::without_cycles(TimeZone::get("Asia/Shanghai").unwrap());
        assert_eq!(
            times(gate, "2027-01-08T09:00", &timetable),
            "Fri 10:00, Fri 12:00, Mon 08:00, Mon 10:00, Mon 12:00"
        );
        timetable.cycles = vec![CycleTimes { start: civil::time(6, 0, 0, 0), end: Some(civil::time(11, 0, 0, 0)) }];
        timetable.working_days.days_off.dates.push("2027-01-11".parse().unwrap());
        let all_day = Repeat { hours: None, ..gate };
        assert_eq!(
            times(all_day, "2027-01-08T09:30", &timetable),
            "Fri 09:30, Tue 07:30, Tue 09:30, Wed 07:30, Wed 09:30"
        );
    }

    #[test]
    fn a_daily_time_stays_on_the_local_clock_when_that_changes() {
        let daily = Repeat { every: DAY, days: Weekdays::ALL, hours: None };
        let timetable = Timetable::without_cycles(TimeZone::get("Europe/Berlin").unwrap());
        assert_eq!(
            times(daily, "2027-03-26T07:00", &timetable),
            "Fri 07:00, Sat 07:00, Sun 07:00, Mon 07:00, Tue 07:00"
        );
    }
}
