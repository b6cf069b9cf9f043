use jiff::civil::{Weekday, date, time};

use super::*;
use crate::calendar::Weeks;
use crate::fleet::{CycleTimes, Policy};
use crate::network::LinkId;
use crate::planner::Direction;

const MONDAY: Date = date(2027, 3, 1);

fn timetable(cycles: &[(i8, i8)]) -> Timetable {
    let cycle = |&(start, end)| CycleTimes { start: time(start, 0, 0, 0), end: Some(time(end, 0, 0, 0)) };
    Timetable::of_cycles(TimeZone::get("Asia/Shanghai").unwrap(), cycles.iter().map(cycle))
}

fn hours(from: i8, to: i8) -> Vec<Period> {
    vec![Period { from: time(from, 0, 0, 0), to: time(to, 0, 0, 0) }]
}

fn street(schedules: &[Schedule]) -> Demand {
    Demand { schedules: schedules.to_vec(), ..Demand::routine(LinkId::new(0), Direction::Either) }
}

/// The starts of the cycles that ask for a street, over some days from the Monday, each with its window.
fn turns(timetable: &Timetable, schedules: &[Schedule], phase: f64, days: usize) -> String {
    turns_of(timetable, &street(schedules), phase, days)
}

fn turns_of(timetable: &Timetable, street: &Demand, phase: f64, days: usize) -> String {
    let show = |moment: Time, format| timetable.zone.to_datetime(moment.timestamp()).strftime(format).to_string();
    let slots = MONDAY.series(jiff::Span::new().days(1)).take(days).flat_map(|day| timetable.slots_on(day));
    let turn = |slot: Slot| {
        let window = Agenda::new(Some(timetable), slot.starts, false).asks_for(street, phase)?;
        let [opens, closes] = [(window.opens, " from %H"), (window.closes, " to %H")]
            .map(|(moment, format)| moment.map(|moment| show(moment, format)).unwrap_or_default());
        Some(show(slot.starts, "%d/%H") + &opens + &closes)
    };
    slots.filter_map(turn).join(", ")
}

#[test]
fn passes_are_spread_over_the_day() {
    let six = timetable(&[(6, 8), (8, 10), (10, 12), (12, 14), (14, 16), (16, 18)]);
    let day = |passes, phase| turns(&six, &[Schedule { passes, ..Schedule::DAILY }], phase, 1);
    assert_eq!([day(1, 0.0), day(1, 0.99)], ["01/06", "01/16"]);
    assert_eq!([day(2, 0.4), day(3, 0.0), day(3, 0.5)], ["01/08, 01/14", "01/06, 01/10, 01/14", "01/08, 01/12, 01/16"]);
    assert_eq!(day(9, 0.5), turns(&six, &[], 0.5, 1));
    let streets = [6, 9].map(|passes| street(&[Schedule { passes, ..Schedule::DAILY }]));
    let mut agenda = Agenda::new(Some(&six), six.slots_on(MONDAY)[0].starts, false);
    assert_eq!(streets.each_ref().map(|street| agenda.lacking(street, 0.5)), [0, 3]);
}

#[test]
fn days_weeks_and_hours_go_by_the_local_clock() {
    let two = timetable(&[(5, 11), (13, 19)]);
    let on = |day: Weekday| Schedule { days: [day].into_iter().collect(), ..Schedule::DAILY };
    let fortnightly = Schedule { weeks: Weeks::of([2, 4]).unwrap(), ..on(Weekday::Monday) };
    assert_eq!(turns(&two, &[fortnightly], 0.0, 31), "08/05, 22/05");
    let (early, late) = (
        Schedule { hours: hours(7, 9), ..on(Weekday::Tuesday) },
        Schedule { hours: hours(15, 22), ..on(Weekday::Friday) },
    );
    assert_eq!(turns(&two, &[early, late], 0.7, 7), "02/05 from 07 to 09, 05/13 from 15");
    assert_eq!(turns(&two, &[Schedule { hours: hours(11, 13), ..Schedule::DAILY }], 0.0, 7), "");
}

#[test]
fn a_night_cycle_serves_the_small_hours_of_the_next_day() {
    let night = timetable(&[(22, 6)]);
    let tuesday = Schedule { days: [Weekday::Tuesday].into_iter().collect(), ..Schedule::DAILY };
    assert_eq!(turns(&night, &[Schedule { hours: hours(1, 4), ..tuesday.clone() }], 0.0, 7), "01/22 from 01 to 04");
    assert_eq!(turns(&night, &[Schedule { hours: hours(23, 3), ..tuesday.clone() }], 0.0, 7), "02/22 from 23 to 03");
    assert_eq!(turns(&night, &[tuesday], 0.0, 7), "02/22");
}

#[test]
fn streets_with_one_pass_share_the_cycles_evenly() {
    let mut problem = crate::simulator::town_with_hydrants(14, 1);
    problem.demands.iter_mut().for_each(|demand| demand.schedules = vec![Schedule::DAILY]);
    let all = problem.demands.len();
    let outlook = Outlook::new(problem, timetable(&[(6, 10), (11, 15), (16, 20)]), &Policy::default());
    let slots = outlook.timetable.slots_on(MONDAY);
    let shares = slots.into_iter().map(|slot| outlook.work_of(slot).problem.demands.len()).collect_vec();
    assert!(shares.iter().sum::<usize>() == all && shares.iter().all(|&share| share > all / 4), "{shares:?}");
}

#[test]
fn several_periods_are_one_set_of_hours_for_all_the_passes() {
    let three = timetable(&[(6, 11), (13, 17), (22, 2)]);
    let within = |passes, periods: [Vec<Period>; 2]| [Schedule { passes, hours: periods.concat(), ..Schedule::DAILY }];
    assert_eq!(turns(&three, &within(3, [hours(0, 7), hours(8, 0)]), 0.0, 1), "01/06 from 08, 01/13, 01/22");
    assert_eq!(turns(&three, &within(1, [hours(6, 7), hours(13, 17)]), 0.0, 1), "01/13");
    assert_eq!(turns(&three, &within(2, [hours(6, 7), hours(13, 17)]), 0.0, 1), "01/06 to 07, 01/13");
}

#[test]
fn a_school_keeps_the_spray_away_on_its_own_days_and_hours() {
    let two = timetable(&[(6, 11), (13, 16)]);
    let on_mondays = |from, to| Spell {
        days: [Weekday::Monday].into_iter().collect(),
        hours: hours(from, to).pop(),
        ..Spell::ALWAYS
    };
    let school = Demand { no_spray_hours: vec![on_mondays(7, 8), on_mondays(12, 17)], ..street(&[]) };
    assert_eq!(turns_of(&two, &school, 0.0, 2), "01/06 from 08, 02/06, 02/13");
    let once = Demand { schedules: vec![Schedule::DAILY], ..school };
    assert_eq!(turns_of(&two, &once, 0.9, 2), "01/06 from 08, 02/13");
}

#[test]
fn a_holiday_has_only_the_streets_that_ask_for_it_and_a_day_off_has_no_cycle() {
    let mut one = timetable(&[(6, 11)]);
    one.working_days.holidays.dates.push("2027-03-02".parse().unwrap());
    one.working_days.days_off.dates.push("2027-03-03".parse().unwrap());
    assert_eq!(turns(&one, &[], 0.0, 4), "01/06, 04/06");
    let always = Schedule { on_holidays: crate::calendar::HolidayRule::Yes, ..Schedule::DAILY };
    assert_eq!(turns(&one, &[always], 0.0, 4), "01/06, 02/06, 04/06");
}

#[test]
fn a_programme_takes_the_free_cycles_first_and_then_doubles_up() {
    let three = timetable(&[(6, 10), (11, 15), (16, 20)]);
    let warning: ProgrammeName = "Warning".parse().unwrap();
    let added = |passes| {
        let extra = Schedule { programme: Some(warning), passes, ..Schedule::DAILY };
        let street = street(&[Schedule::DAILY, extra]);
        assert_eq!(turns_of(&three, &street, 0.0, 1), "01/06");
        let count = |slot: Slot| Agenda::new(Some(&three), slot.starts, false).adds(warning, &street, 0.0).len();
        three.slots_on(MONDAY).into_iter().map(count).collect_vec()
    };
    assert_eq!([added(2), added(3), added(8)], [[0, 1, 1], [1, 1, 1], [2, 3, 3]]);
}
