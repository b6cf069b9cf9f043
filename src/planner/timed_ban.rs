//! A ban by the hour and the date, as a problem has it.

use std::ops::Range;

use itertools::Itertools;
use jiff::civil;

use crate::calendar::Calendar;
use crate::network::{Access, BanId, Kind, LinkId, Network};
use crate::units::Seconds;

/// The periods of a problem's bans are worked out for this many days, from the day of its time zero on.
const DAYS: i32 = 4;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Ban {
    pub id: String,
    /// The kinds of truck that it is for. With none, it is for all.
    pub kinds: Vec<String>,
    /// When it is in force by the local clock. The planner reads only `periods`.
    pub calendar: Calendar,
    /// When it is in force, counted from the problem's time zero.
    pub periods: Vec<Range<Seconds>>,
    /// The links that it holds on besides those that name it, in order. A closure that is announced has only these.
    pub links: Vec<LinkId>,
}

impl Ban {
    /// A problem file can hold no earlier and no later time.
    pub const ALL_TIME: Range<Seconds> = Seconds(-1e10)..Seconds(1e10);

    /// The periods of a calendar, in a problem whose time zero is `starts_at` on `date`. Whatever is not known is taken on
    /// the safe side: with no date the ban holds on every day, and with no time of day it holds at all hours.
    pub fn periods_of(
        calendar: &Calendar,
        date: Option<civil::Date>,
        starts_at: Option<civil::Time>,
    ) -> Vec<Range<Seconds>> {
        let Some(starts_at) = starts_at else { return vec![Self::ALL_TIME] };
        let time_zero = Seconds(starts_at.duration_since(civil::Time::midnight()).as_secs_f64());
        let from_time_zero = |period: Range<Seconds>| period.start - time_zero..period.end - time_zero;
        calendar.periods(date, DAYS).into_iter().map(from_time_zero).collect()
    }

    /// A ban for all trucks that holds between these times of each day. It has no periods yet.
    #[cfg(test)]
    pub fn daily(from: civil::Time, to: civil::Time) -> Self {
        use crate::calendar::{Period, Spell};
        let during = vec![Spell { hours: Some(Period { from, to }), ..Spell::ALWAYS }];
        let calendar = Calendar { during, except: Vec::new() };
        Self { id: format!("{from}-{to}"), kinds: Vec::new(), calendar, periods: Vec::new(), links: Vec::new() }
    }

    /// Those of `all` that hold on a link.
    pub fn on_link<'a>(all: &'a [Self], link: LinkId, network: &'a Network) -> impl Iterator<Item = &'a Self> {
        let named = if network.has_bans(link) { &network.link(link).bans[..] } else { &[] };
        let by_the_map = named.iter().filter_map(|id| all.get(id.index()));
        // The bans that have links of their own come last, so a problem with none of them is not slowed.
        let announced = all.iter().rev().take_while(|ban| !ban.links.is_empty());
        by_the_map.chain(announced.filter(move |ban| ban.links.binary_search(&link).is_ok()))
    }

    /// The access of a truck that has to keep out of those of `all` that hold.
    pub fn access(kind: Kind, all: &[Self], holds: impl Fn(&Self) -> bool) -> Access {
        let bans: Vec<BanId> = all.iter().positions(holds).map(BanId::new).collect();
        let links = bans.iter().flat_map(|&id| &all[id.index()].links).copied().sorted().dedup().collect();
        Access { kind, bans, links }
    }

    pub fn is_for(&self, kind: Option<&str>) -> bool {
        self.kinds.is_empty() || self.kinds.iter().any(|own| Some(own.as_str()) == kind)
    }

    pub fn is_in_force_within(&self, time: &Range<Seconds>) -> bool {
        self.periods.iter().any(|period| period.start < time.end && time.start < period.end)
    }
}
