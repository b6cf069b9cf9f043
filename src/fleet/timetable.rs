//! The times of day at which cycles start.

use jiff::civil;
use jiff::tz::TimeZone;

use super::Time;

#[derive(Clone, Debug)]
pub(crate) struct Timetable {
    pub zone: TimeZone,
    pub starts: Vec<civil::Time>,
}

impl Timetable {
    /// The first start later than `moment`. One that the clocks skip moves forward with them, and
    /// one that they repeat happens the first time.
    pub fn next_after(&self, moment: Time) -> Option<Time> {
        let today = self.zone.to_datetime(moment.timestamp()).date();
        let days = today.series(jiff::Span::new().days(1)).take(3);
        let starts = days.flat_map(|day| self.starts.iter().map(move |&time| day.to_datetime(time)));
        let starts = starts.filter_map(|start| self.zone.to_timestamp(start).ok()).map(Time::from);
        starts.filter(|&start| start > moment).reduce(Time::min)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn starts_follow_the_local_clock_through_a_change_to_summer_time() {
        let zone = TimeZone::posix("EET-2EEST,M3.5.0/3,M10.5.0/4").unwrap();
        let timetable = Timetable { zone, starts: vec![civil::time(14, 0, 0, 0), civil::time(3, 30, 0, 0)] };
        let first = Time::from("2027-03-27T06:00:00Z".parse::<jiff::Timestamp>().unwrap());
        let starts = std::iter::successors(Some(first), |&last| timetable.next_after(last)).skip(1).take(4);
        let starts: Vec<_> = starts.map(|start| start.timestamp().to_string()).collect();
        assert_eq!(
            starts,
            ["2027-03-27T12:00:00Z", "2027-03-28T01:30:00Z", "2027-03-28T11:00:00Z", "2027-03-29T00:30:00Z"]
        );
    }
}
