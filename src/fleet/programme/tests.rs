use jiff::civil::{Weekday, date, time};

use super::*;
use crate::calendar::{Schedule, Weeks};
use crate::fleet::CycleTimes;
use crate::network::LinkId;
use crate::planner::Direction;

const MONDAY: Date = date(2027, 3, 1);

fn timetable(cycles: &[(i8, i8)]) -> Timetable {
    let cycle = |&(start, end)| CycleTimes { start: time(start, 0, 0, 0), end: Some(time(end, 0, 0, 0)) };
    Timetable::of_cycles(TimeZone::get("Asia/Shanghai").unwrap(), cycles.iter().map(cycle))
}

fn hours(from: i8, to: i8) -> Option<Period> {
    Some(Period { from: time(from, 0, 0, 0), to: time(to, 0, 0, 0) })
}

fn street(schedules: &[Schedule]) -> Demand {
    Demand { schedules: schedules.to_vec(), ..Demand::routine(LinkId::new(0), Direction::Either) }
}

/// The starts of the cycles that ask for a street, over some days from the Monday, each with its window.
fn turns(timetable: &Timetable, schedules: &[Schedule], phase: f64, days: usize) -> String {
    let show = |moment: Time, format| timetable.zone.to_datetime(moment.timestamp()).strftime(format).to_string();
    let slots = MONDAY.series(jiff::Span::new().days(1)).take(days).flat_map(|day| timetable.slots_on(day));
    let turn = |slot: Slot| {
        let window = Agenda::new(Some(timetable), slot.starts, false).asks_for(&street(schedules), phase)?;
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
    let mut agenda = Agenda::new(Some(&six), six.slots_on(MONDAY)[0].starts, false);
    assert_eq!([6, 9].map(|passes| agenda.lacking(&street(&[Schedule { passes, ..Schedule::DAILY }]), 0.5)), [0, 3]);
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
    assert_eq!(turns(&night, &[Schedule { hours: hours(1, 4), ..tuesday }], 0.0, 7), "01/22 from 01 to 04");
    assert_eq!(turns(&night, &[Schedule { hours: hours(23, 3), ..tuesday }], 0.0, 7), "02/22 from 23 to 03");
    assert_eq!(turns(&night, &[tuesday], 0.0, 7), "02/22");
}

#[test]
fn streets_with_one_pass_share_the_cycles_evenly() {
    let mut problem = crate::simulator::town_with_hydrants(14, 1);
    problem.demands.iter_mut().for_each(|demand| demand.schedules = vec![Schedule::DAILY]);
    let (all, outlook) =
        (problem.demands.len(), Outlook::new(problem, timetable(&[(6, 10), (11, 15), (16, 20)]), Seconds::ZERO));
    let shares = outlook
        .timetable
        .slots_on(MONDAY)
        .into_iter()
        .map(|slot| outlook.work_of(slot).problem.demands.len())
        .collect_vec();
    assert!(shares.iter().sum::<usize>() == all && shares.iter().all(|&share| share > all / 4), "{shares:?}");
}
