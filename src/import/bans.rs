//! What the map's bans by the hour and the date mean for the streets that are due.

use std::ops::Range;

use itertools::Itertools;
use jiff::civil::Date;

use crate::calendar::{Calendar, DAY, Spell};
use crate::planner::{Ban, Problem, Rules};
use crate::units::{Metres, Seconds};

/// Gives the bans their periods as a problem file has them, which is for no particular day.
pub(super) fn work_out_periods(problem: &mut Problem) {
    for ban in &mut problem.rules.bans {
        ban.periods = Ban::periods_of(&ban.calendar, None, problem.starts_at);
    }
}

/// Takes out the demands that bans keep the trucks from for good, and returns their length. Nobody has asked for those by
/// name, and they would stand in the record as missed day after day. If the trucks have no hours, any ban may do that.
pub(super) fn leave_out_banned_streets(problem: &mut Problem, today: Date) -> Metres {
    if problem.rules.bans.is_empty() {
        return Metres::ZERO;
    }
    let week = today.series(jiff::Span::new().days(1)).take(7);
    let mut is_banned = vec![true; problem.demands.len()];
    for bans in week.map(|date| bans_for_whole_shifts(problem, date)).dedup() {
        let on_that_day = Problem { rules: Rules { bans, ..problem.rules.clone() }, ..problem.clone() };
        is_banned.iter_mut().zip(on_that_day.banned_demands()).for_each(|(always, today)| *always &= today);
    }
    let mut is_banned = is_banned.into_iter();
    let banned = problem.demands.extract_if(.., |_| is_banned.next() == Some(true)).collect_vec();
    banned.iter().map(|demand| problem.network.link(demand.link).length).sum()
}

/// The problem's bans. Those that hold through all the shifts of this weekday, in every week, are always in force, and the
/// others never.
fn bans_for_whole_shifts(problem: &Problem, date: Date) -> Vec<Ban> {
    let shifts = problem.trucks.iter().map(|truck| problem.rules.time_on_the_road(truck)).collect_vec();
    let holds_throughout = |ban: &Ban| {
        let Calendar { during, except } = &ban.calendar;
        let undated = |spell: &Spell| Spell { dates: None, ..*spell };
        let during = during.iter().filter(|spell| spell.dates.is_none()).copied().collect();
        let in_every_week = Calendar { during, except: except.iter().map(undated).collect() };
        let periods = Ban::periods_of(&in_every_week, Some(date), problem.starts_at);
        let is_covered = |shift: &Range<Seconds>| {
            periods.iter().any(|period| period.start <= shift.start && shift.end.min(shift.start + DAY) <= period.end)
        };
        shifts.iter().all(is_covered)
    };
    let for_that_day = |ban: &Ban| {
        let periods = if holds_throughout(ban) { vec![Ban::ALL_TIME] } else { Vec::new() };
        Ban { periods, ..ban.clone() }
    };
    problem.rules.bans.iter().map(for_that_day).collect()
}
