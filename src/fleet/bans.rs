//! When the district's bans are in force, on the fleet's clock. Until it begins, an announced closure is a ban too.

use std::ops::Range;

use jiff::civil;
use jiff::tz::TimeZone;

use super::{Time, Timetable};
use crate::calendar::{Calendar, DAY, Spell};
use crate::network::{Access, Kind, LinkId, Network};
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

    /// Puts these closures in the place of those that were announced before. Returns the ones that are new or changed.
    pub(super) fn announce(&mut self, closures: Vec<Ban>) -> Vec<Ban> {
        let former: Vec<Ban> = self.all.extract_if(.., |ban| !ban.links.is_empty()).collect();
        self.all.extend(closures.iter().cloned());
        closures.into_iter().filter(|closure| !former.contains(closure)).collect()
    }

    /// The ban for a closure of these links, which must be some, and in order.
    pub(super) fn of_closure(id: &str, links: Vec<LinkId>, start: Time, end: Option<Time>) -> Ban {
        let period = Seconds(start.0)..end.map_or(Ban::ALL_TIME.end, |end| Seconds(end.0));
        let calendar = Calendar { during: vec![Spell::ALWAYS], except: Vec::new() };
        Ban { id: format!("closure {id}"), kinds: Vec::new(), calendar, periods: vec![period], links }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub(super) fn keep_up_to_date(&mut self, problem: &Problem, timetable: Option<&Timetable>, now: Time) {
        if !problem.rules.bans.is_empty() && (now - self.worked_out).abs() > RENEWED_AFTER {
            let announced = self.all.split_off(problem.rules.bans.len());
            *self = Self::around(now, problem, timetable);
            self.all.extend(announced);
        }
    }

    /// The bans as a problem has them whose time zero is `now`.
    pub(super) fn counted_from(&self, now: Time) -> Vec<Ban> {
        let from_now = |period: &Range<Seconds>| Time(period.start.0) - now..Time(period.end.0) - now;
        let matters = |period: &Range<Seconds>| period.end > Seconds::ZERO && period.start < HORIZON;
        let ban =
            |ban: &Ban| Ban { periods: ban.periods.iter().map(from_now).filter(matters).collect(), ..ban.clone() };
        self.all.iter().map(ban).collect()
    }

    /// The roads that a plan made `now` leaves to a truck of this kind, if it is on the road at these times from now.
    pub(super) fn access(&self, (kind, name): (Kind, Option<&str>), on_the_road: Range<Seconds>, now: Time) -> Access {
        let times = Seconds(now.0) + on_the_road.start..Seconds(now.0) + on_the_road.end.min(HORIZON);
        Ban::access(kind, &self.all, |ban| ban.is_for(name) && ban.is_in_force_within(&times))
    }

    /// Whether a link is closed to this kind of truck at any of these times.
    pub fn close(&self, link: LinkId, kind: Option<&str>, times: Range<Time>, network: &Network) -> bool {
        let times = Seconds(times.start.0)..Seconds(times.end.0);
        let mut bans = Ban::on_link(&self.all, link, network);
        bans.any(|ban| ban.is_for(kind) && ban.is_in_force_within(&times))
    }

    pub(super) fn has_one_ended(&self, since: Time, now: Time) -> bool {
        let mut ends = self.all.iter().flat_map(|ban| &ban.periods).map(|period| Time(period.end.0));
        ends.any(|end| since < end && end <= now)
    }
}
