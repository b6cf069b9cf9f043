//! When the district's bans are in force, on the fleet's clock.

use std::ops::Range;

use jiff::civil;
use jiff::tz::TimeZone;

use super::{Time, Timetable};
use crate::calendar::{Calendar, DAY};
use crate::network::{BanId, LinkId, Network};
use crate::planner::{Ban, Problem};
use crate::units::Seconds;

/// A plan is told of the bans that begin within this time. No shift is longer.
const HORIZON: Seconds = DAY;
/// The periods are worked out for this many days from yesterday on, and anew each hour.
const DAYS: i32 = 4;
const RENEWED_AFTER: Seconds = Seconds(3600.0);
/// No clock on earth is farther from UTC.
const LARGEST_OFFSET: Seconds = Seconds(14.0 * 3600.0);

#[derive(Clone, Debug, Default)]
pub(crate) struct Bans {
    /// Their periods count from the epoch.
    all: Vec<Ban>,
    worked_out: Time,
}

impl Bans {
    /// A fleet with no timetable has no time zone. A ban then holds whenever it does in any zone.
    pub fn around(now: Time, problem: &Problem, timetable: Option<&Timetable>) -> Self {
        let in_utc = Timetable::without_cycles(TimeZone::UTC);
        let (timetable, doubt) = timetable.map_or((&in_utc, LARGEST_OFFSET), |timetable| (timetable, Seconds::ZERO));
        let first_day = timetable.date_of(now - DAY);
        let periods_of = |calendar: &Calendar| {
            let moment = |shown: Seconds| Some(Seconds(timetable.moment(first_day, civil::Time::midnight(), shown)?.0));
            let periods = calendar.periods(Some(first_day), DAYS).into_iter();
            periods.filter_map(|period| Some(moment(period.start)? - doubt..moment(period.end)? + doubt)).collect()
        };
        let all = problem.rules.bans.iter().map(|ban| Ban { periods: periods_of(&ban.calendar), ..ban.clone() });
        Self { all: all.collect(), worked_out: now }
    }

    pub(super) fn is_outdated(&self, now: Time) -> bool {
        !self.all.is_empty() && (now - self.worked_out).abs() > RENEWED_AFTER
    }

    /// The bans as a problem has them whose time zero is `now`.
    pub(super) fn counted_from(&self, now: Time) -> Vec<Ban> {
        let from_now = |period: &Range<Seconds>| Time(period.start.0) - now..Time(period.end.0) - now;
        let matters = |period: &Range<Seconds>| period.end > Seconds::ZERO && period.start < HORIZON;
        let ban =
            |ban: &Ban| Ban { periods: ban.periods.iter().map(from_now).filter(matters).collect(), ..ban.clone() };
        self.all.iter().map(ban).collect()
    }

    /// The bans that a plan made `now` holds against a truck of this kind, if it is on the road at these times from now.
    pub(super) fn holding(&self, kind: Option<&str>, on_the_road: Range<Seconds>, now: Time) -> Vec<BanId> {
        let times = Seconds(now.0) + on_the_road.start..Seconds(now.0) + on_the_road.end.min(HORIZON);
        let holds = |&id: &BanId| self.all[id].is_for(kind) && self.all[id].is_in_force_within(&times);
        BanId::all(self.all.len()).filter(holds).collect()
    }

    /// Whether a link is closed to this kind of truck at any of these times.
    pub fn close(&self, link: LinkId, kind: Option<&str>, times: Range<Time>, network: &Network) -> bool {
        if !network.has_bans(link) {
            return false;
        }
        let times = Seconds(times.start.0)..Seconds(times.end.0);
        let mut bans = network.link(link).bans.iter().filter_map(|id| self.all.get(id.index()));
        bans.any(|ban| ban.is_for(kind) && ban.is_in_force_within(&times))
    }

    pub(super) fn has_one_ended(&self, since: Time, now: Time) -> bool {
        let mut ends = self.all.iter().flat_map(|ban| &ban.periods).map(|period| Time(period.end.0));
        ends.any(|end| since < end && end <= now)
    }
}
