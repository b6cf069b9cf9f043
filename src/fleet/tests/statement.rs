//! What the record books, for which cycle and day, and with which reason. The tests start at 08:00 UTC.

use jiff::civil::time;
use jiff::tz::TimeZone;

use super::*;

const LAP: [(f64, f64); 5] = [(0.0, 0.0), (400.0, 0.0), (400.0, 400.0), (0.0, 400.0), (0.0, 0.0)];
const HOUR: u32 = 3600;

fn with_cycles(hours: &[(i8, i8)]) -> Shift {
    let cycle = |&(start, end): &(i8, i8)| CycleTimes { start: time(start, 0, 0, 0), end: Some(time(end, 0, 0, 0)) };
    let timetable = Timetable::of_cycles(TimeZone::UTC, hours.iter().map(cycle));
    Shift::with(RING, WHOLE_RING, &[4000.0], |_, policy| policy.timetable = Some(timetable))
}

impl Shift {
    fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.dispatcher.journal().waiting().map(|(_, entry)| entry)
    }

    /// How many passes and how many misses a cycle has.
    fn booked(&self, cycle: u64) -> (usize, usize) {
        let cycle = self.dispatcher.record(Some(cycle)).unwrap();
        (cycle.services.len(), cycle.misses.len())
    }

    fn why_late(&self, alert: &str) -> Option<LateReason> {
        let outcome = self.outcome(alert);
        assert_eq!(outcome.verdict(), Verdict::Sprayed);
        outcome.why_late(&outcome.streets[0])
    }
}

#[test]
fn a_backlog_of_yesterday_corrects_yesterdays_cycle_and_leaves_todays_work_due() {
    for (is_newest_first, signal) in [true, false].into_iter().cartesian_product([Some(true), None]) {
        let mut shift = with_cycles(&[(6, 9)]);
        shift.stand("t1", (0.0, 0.0), 10);
        let backlog = shift.fixes(&LAP, signal);
        shift.wait(23 * HOUR);
        assert_eq!(shift.booked(1), (0, 6));
        if is_newest_first {
            shift.stand("t1", (0.0, 0.0), 10);
        }
        backlog.iter().for_each(|fix| shift.send("t1", fix).unwrap());
        shift.wait(60);
        assert_eq!([shift.booked(1), shift.booked(2)], [(6, 0), (0, 0)], "{is_newest_first}, {signal:?}");
        assert_eq!(shift.due().split(' ').count(), 6);
        let started = shift.dispatcher.record(Some(1)).unwrap().started;
        let is_correction = |entry: &&Entry| matches!(entry.event, Event::Pass(Made { is_correction: true, .. }));
        let corrections = shift.entries().filter(is_correction).map(|entry| (entry.cycle, entry.counts_at));
        assert_eq!(corrections.collect_vec(), [(1, Some(started)); 6]);
    }
}

#[test]
fn an_ordered_cycle_adds_to_the_work_and_what_is_left_at_the_end_of_the_day_is_missed_once() {
    let mut shift = with_cycles(&[(6, 11)]);
    shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0), (400.0, 400.0), (100.0, 400.0)], Some(true));
    shift.command(Command::StartCycle);
    assert_eq!((shift.booked(1), shift.due().split(' ').count()), ((4, 0), 8));

    // The street that is under way is finished for the first cycle. Then the extra pass over all six comes first.
    shift.drive("t1", &[(100.0, 400.0), (0.0, 400.0), (0.0, 0.0), (400.0, 0.0), (400.0, 400.0)], Some(true));
    shift.drive("t1", &[(400.0, 400.0), (0.0, 400.0), (0.0, 300.0)], Some(true));
    assert_eq!([shift.booked(1), shift.booked(2)], [(5, 0), (6, 0)]);
    assert_eq!(shift.due(), "DA");
    shift.wait(24 * HOUR);
    assert_eq!([shift.booked(1), shift.booked(2)], [(5, 1), (6, 0)]);
}

#[test]
fn a_night_shift_counts_on_the_day_on_which_it_began() {
    let mut shift = with_cycles(&[(23, 4)]);
    shift.wait(16 * HOUR);
    let cycle = shift.dispatcher.record(None).unwrap().clone();
    shift.alert("a", "XY");
    shift.drive("t1", &[(0.0, 0.0), (200.0, 0.0), (200.0, 400.0), (0.0, 400.0), (0.0, 0.0)], Some(true));
    shift.wait(HOUR);
    let after_midnight = shift.entries().filter(|entry| entry.time - cycle.started > Seconds(3600.0)).collect_vec();
    assert!(after_midnight.iter().filter(|entry| matches!(entry.event, Event::Pass(_))).count() >= 4);
    assert!(after_midnight.iter().all(|entry| entry.counts_at == Some(cycle.started)), "{after_midnight:?}");
}

#[test]
fn a_hold_accounts_for_no_more_than_the_trucks_could_have_sprayed_meanwhile() {
    for (held_for, expected) in [(100, 2), (2 * HOUR, 6)] {
        let mut shift = with_cycles(&[(6, 9), (10, 12)]);
        shift.command(Command::Hold { reason: Hold::Rain, span: Some(Seconds(held_for.into())) });
        shift.wait(2 * HOUR + 60);
        let misses = &shift.dispatcher.record(Some(1)).unwrap().misses;
        let for_rain = misses.iter().filter(|miss| miss.reason == Verdict::Held(Hold::Rain));
        assert_eq!((misses.len(), for_rain.count()), (6, expected));
    }
}

#[test]
fn an_alert_with_a_street_that_no_truck_can_reach_ends_as_partly_sprayed() {
    let mut shift = Shift::new(&format!("{RING} F@700,-300 E>F"), "", &[2000.0]);
    shift.alert("a", "AX EF");
    shift.drive("t1", &LAP[..2], Some(true));
    let outcome = crate::wire::outcome(shift.outcome("a"), &shift.map.network);
    assert_eq!(
        (outcome.status().word().as_str(), outcome.is_final, outcome.sprayed_m),
        ("partly_sprayed", true, 200.0)
    );
    assert_eq!(outcome.unsprayed_m.into_iter().collect_vec(), [("unreachable".to_owned(), 300.0)]);
}

#[test]
fn a_late_street_is_given_the_reason_that_held_it_up_longest() {
    let link = |shift: &Shift| shift.map.network.link(shift.map.arc("AX").link()).id.clone();
    let truck = || "t1".to_owned();
    for expected in [LateReason::Pause, LateReason::NoTruck, LateReason::Closed, LateReason::NotSeen] {
        let mut shift = with_cycles(&[if expected == LateReason::Pause { (9, 12) } else { (6, 12) }]);
        // A short hold is not the reason, although it also came between.
        shift.command(Command::Hold { reason: Hold::Rain, span: Some(Seconds(60.0)) });
        let (order, undoing) = match expected {
            LateReason::NoTruck => {
                (Some(Command::TakeOut { truck: truck() }), Some(Command::BringBack { truck: truck() }))
            }
            LateReason::Closed => {
                (Some(Command::Close { link: link(&shift) }), Some(Command::Open { link: link(&shift) }))
            }
            _ => (None, None),
        };
        order.into_iter().for_each(|order| shift.command(order));
        if expected == LateReason::NotSeen {
            shift.wait(60);
            shift.raise(&Alert { time: Some(shift.now - Seconds(3600.0)), ..shift.alert_on("a", "AX", 1.0) });
        } else {
            shift.alert("a", "AX");
            shift.stand("t1", (0.0, 0.0), HOUR);
        }
        undoing.into_iter().for_each(|order| shift.command(order));
        shift.drive("t1", &LAP[..2], Some(true));
        assert_eq!(shift.why_late("a"), Some(expected));
    }
}

#[test]
fn the_logbook_has_the_distance_the_hours_the_long_stops_and_the_gaps() {
    let mut shift = with_cycles(&[(6, 12)]);
    shift.stand("t1", (0.0, 0.0), 5);
    shift.drive("t1", &LAP[..2], Some(true));
    shift.stand("t1", (400.0, 0.0), 900);
    shift.drive("t1", &LAP[1..3], Some(false));
    shift.wait(300);
    shift.drive("t1", &LAP[2..], Some(true));
    shift.stand("t1", (0.0, 0.0), HOUR);
    let pages = shift.entries().filter_map(|entry| match &entry.event {
        Event::Activity { activity, .. } => Some(activity),
        _ => None,
    });
    let pages = pages.collect_vec();
    let minutes = |spans: Vec<&std::ops::Range<Time>>| {
        spans.iter().map(|span| (span.end - span.start).minutes().round()).collect_vec()
    };
    let (driven, sprayed) =
        (pages.iter().map(|page| page.driven.0).sum::<f64>(), pages.iter().map(|page| page.sprayed.0).sum::<f64>());
    assert!((driven - 1600.0).abs() < 40.0 && (sprayed - 1200.0).abs() < 40.0, "{driven} m and {sprayed} m");
    assert_eq!(pages.iter().map(|page| page.out).sum::<Seconds>().minutes().round(), 25.0);
    assert_eq!(minutes(pages.iter().flat_map(|page| &page.stops).collect()), [15.0]);
    assert_eq!(minutes(pages.iter().flat_map(|page| &page.gaps).collect()), [5.0]);
}

#[test]
fn a_gap_counts_from_its_start_while_it_lasts_and_a_backlog_that_comes_twice_fills_it_once() {
    let page = |entry: &Entry| match &entry.event {
        Event::Activity { activity, .. } => Some(activity.clone()),
        _ => None,
    };
    let mut shift = with_cycles(&[(6, 12)]);
    shift.stand("t1", (0.0, 0.0), 5);
    shift.drive("t1", &LAP[..2], Some(true));
    let last_heard = shift.now;
    let backlog = shift.fixes(&LAP[1..3], Some(true));
    shift.wait(150);
    let open = shift.dispatcher.open_entries(shift.now).filter_map(|entry| page(&entry)).flat_map(|page| page.gaps);
    assert_eq!(open.map(|gap| (gap.start, gap.end)).collect_vec(), [(last_heard, shift.now)]);

    shift.drive("t1", &LAP[2..], Some(true));
    for _ in 0..2 {
        backlog.iter().for_each(|fix| _ = shift.send("t1", fix));
        shift.stand("t1", (0.0, 0.0), HOUR / 2);
    }
    let pages = shift.entries().filter_map(page).collect_vec();
    let driven: Metres = pages.iter().map(|page| page.driven).sum();
    let sprayed: Metres = pages.iter().map(|page| page.sprayed).sum();
    assert!([driven, sprayed].iter().all(|length| (length.0 - 1600.0).abs() < 60.0), "{driven} and {sprayed}");
    assert_eq!(pages.iter().filter(|page| !page.gaps.is_empty()).map(|page| page.since).collect_vec(), [last_heard]);
}

#[test]
fn a_shift_that_was_lost_to_rain_has_that_reason_once_the_rain_is_over() {
    let mut shift = with_cycles(&[(6, 10)]);
    shift.command(Command::Hold { reason: Hold::Rain, span: Some(Seconds(4.0 * f64::from(HOUR))) });
    shift.wait(5 * HOUR);
    let reasons = shift.dispatcher.open_entries(shift.now).filter_map(|entry| match entry.event {
        Event::Due(miss, _) => Some(miss.reason),
        _ => None,
    });
    assert_eq!((shift.dispatcher.hold(), reasons.collect_vec()), (None, vec![Verdict::Held(Hold::Rain); 6]));
}
