//! What the map's bans by the hour and the date mean for the streets that are due.

use itertools::Itertools;
use jiff::civil::Date;

use crate::planner::{Ban, Problem};
use crate::units::Metres;

/// Gives the bans their periods on this day, or with none as a problem file has them.
pub(super) fn set_day(problem: &mut Problem, date: Option<Date>) {
    for ban in &mut problem.rules.bans {
        ban.periods = Ban::periods_of(&ban.calendar, date, problem.starts_at);
    }
}

/// Takes out the demands that bans keep the trucks from on each of the next seven days, and returns their length. Nobody
/// has asked for those by name, and they would stand in the record as missed day after day.
pub(super) fn leave_out_banned_streets(problem: &mut Problem, today: Date) -> Metres {
    if problem.rules.bans.is_empty() {
        return Metres::ZERO;
    }
    let mut is_banned = vec![true; problem.demands.len()];
    let mut days_seen = Vec::new();
    for date in today.series(jiff::Span::new().days(1)).take(7) {
        let mut on_that_day = problem.clone();
        set_day(&mut on_that_day, Some(date));
        if !days_seen.contains(&on_that_day.rules.bans) && is_banned.contains(&true) {
            on_that_day.put_off_for_bans();
            is_banned.iter_mut().zip(on_that_day.banned_demands()).for_each(|(always, today)| *always &= today);
            days_seen.push(on_that_day.rules.bans);
        }
    }
    let mut is_banned = is_banned.into_iter();
    let banned = problem.demands.extract_if(.., |_| is_banned.next() == Some(true)).collect_vec();
    banned.iter().map(|demand| problem.network.link(demand.link).length).sum()
}
