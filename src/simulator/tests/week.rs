//! A week's programme in changing weather, judged by what the simulated trucks really did.

use std::ops::Range;

use itertools::Itertools;
use jiff::civil::Weekday;

use super::*;
use crate::calendar::{Period, Schedule};
use crate::fleet::{CycleTimes, Dispatcher, Edits, WeatherReading};
use crate::network::LinkId;
use crate::units::{Celsius, MmPerHour};

// The times in this file are in hours. The rain and the frost count from Monday at 00:00, and the others from midnight.
const CYCLES: [Range<f64>; 3] = [5.0..9.0, 11.0..15.0, 18.0..23.0];
const PAUSE: Range<f64> = 11.5..12.25;
const MARKET_HOURS: Range<f64> = 6.0..8.0;
/// The rain begins on Tuesday with the trucks on the road, and the frost on Thursday evening.
const RAIN: Range<f64> = 24.0 + 5.25..24.0 + 10.0;
const FROST: Range<f64> = 72.0 + 18.25..96.0 + 6.0;
/// Trucks get this long to react, because a route has to be made and to reach the terminal.
const REACTION: f64 = 10.0 / 3600.0;

fn period(hours: Range<f64>) -> Period {
    let [from, to] = [hours.start, hours.end].map(|hour| time(hour as i8, (hour.fract() * 60.0) as i8, 0, 0));
    Period { from, to }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Main,
    Side,
    /// A market street is sprayed on Wednesdays and Saturdays, within its hours.
    Market,
}

fn kind_of(link: LinkId, district: &District) -> Kind {
    match district.network().link(link).name.as_deref().unwrap() {
        "Market Road" => Kind::Market,
        "Canal Road" | "Cedar Street" | "Fir Street" | "Avenue 3" | "Avenue 7" => Kind::Main,
        _ => Kind::Side,
    }
}

fn district(seed: u64) -> Arc<District> {
    let plain = District::new(town_with_hydrants(10, seed)).unwrap();
    let mut problem = plain.problem.clone();
    let days = [Weekday::Wednesday, Weekday::Saturday].into_iter().collect();
    for demand in &mut problem.demands {
        demand.schedules = vec![match kind_of(demand.link, &plain) {
            Kind::Main => Schedule { passes: 3, ..Schedule::DAILY },
            Kind::Side => Schedule::DAILY,
            Kind::Market => Schedule { days, hours: vec![period(MARKET_HOURS)], ..Schedule::DAILY },
        }];
    }
    Arc::new(District::new(problem).unwrap())
}

/// The hours at which each link was sprayed, and the passes that the record gives up, by their day.
struct Week {
    tally: Tally,
    district: Arc<District>,
    sprayed: Vec<(LinkId, Range<f64>)>,
    misses: Vec<(usize, v1::Miss)>,
}

fn week(seed: u64, quirks: Quirks) -> Week {
    let cycles = CYCLES.map(period).map(|period| CycleTimes { start: period.from, end: Some(period.to) });
    let timetable = Timetable { pauses: vec![period(PAUSE)], ..Timetable::of_cycles(TimeZone::UTC, cycles) };
    let district = district(seed);
    let policy = Policy { timetable: Some(timetable), ..Policy::default() };
    let mut dry_run = DryRun::new(district.clone(), policy.clone(), quirks, seed);
    dry_run.iterations = 300;
    dry_run.judge.city.note_weather_station();
    let began = dry_run.now;
    for quarter in 0..(7 * 24 + 6) * 4 {
        let hour = f64::from(quarter) / 4.0;
        let temperature = Some(Celsius(if FROST.contains(&hour) { -1.0 } else { 9.0 }));
        let rain = Some(MmPerHour(if RAIN.contains(&hour) { 2.5 } else { 0.0 }));
        let reading = WeatherReading { time: dry_run.now, temperature, rain, is_raining: None };
        dry_run.dispatcher.handle_weather("roof", &reading, dry_run.now).unwrap();
        if hour == RAIN.start + 1.0 {
            let successor = Dispatcher::new(district.clone(), policy.clone(), dry_run.now);
            dry_run.restart(successor, &Edits::None, Seconds(20.0)).unwrap();
        }
        dry_run.run_for(began + HOUR * (hour + 0.25) - dry_run.now).unwrap();
    }
    let miss = |entry: &v1::RecordEntry| match &entry.what {
        Some(v1::record_entry::What::Miss(miss)) => Some(((entry.cycle as usize - 1) / CYCLES.len(), miss.clone())),
        _ => None,
    };
    let misses = dry_run.judge.entries().filter_map(miss).collect();
    let hour = |moment: Time| (moment - began).0 / HOUR.0;
    let passes = dry_run.simulation.truths().flat_map(|(_, truth)| &truth.passes).filter(|pass| pass.is_sprayed);
    let sprayed = passes.map(|pass| (pass.arc.link(), hour(pass.entered)..hour(pass.left)));
    let sprayed = sprayed.filter(|(_, hours)| hours.start < 7.0 * 24.0).collect();
    Week { tally: dry_run.tally(), district, sprayed, misses }
}

impl Week {
    fn assert_nothing_is_sprayed_out_of_time(&self) {
        for (link, hours) in &self.sprayed {
            let day = (hours.start / 24.0) as usize;
            let of_day = hours.start % 24.0;
            let is_held =
                [RAIN, FROST].iter().any(|hold| hours.end > hold.start + REACTION && hours.start < hold.end + 0.5);
            let is_in_hours = CYCLES.iter().any(|cycle| cycle.contains(&of_day))
                && !(PAUSE.start + REACTION..PAUSE.end - REACTION).contains(&of_day);
            let is_its_time = kind_of(*link, &self.district) != Kind::Market
                || [2, 5].contains(&day) && (MARKET_HOURS.start - REACTION..MARKET_HOURS.end).contains(&of_day);
            assert!(
                !is_held && is_in_hours && is_its_time,
                "{:?} street {link:?} is sprayed on day {day} at {of_day:.3}",
                kind_of(*link, &self.district)
            );
        }
    }

    /// The number of passes that the programme asks for, that are made, that are made on top of those, and that are
    /// neither made nor given up with a reason.
    fn count(&self) -> [usize; 4] {
        let mut counts = [0; 4];
        for (day, demand) in (0..7).cartesian_product(&self.district.problem.demands) {
            let wanted = match kind_of(demand.link, &self.district) {
                Kind::Main => 3,
                Kind::Side => 1,
                Kind::Market => usize::from([2, 5].contains(&day)),
            };
            let own = self
                .sprayed
                .iter()
                .filter(|(link, hours)| *link == demand.link && (hours.start / 24.0) as usize == day);
            let cycles = own
                .map(|(_, hours)| CYCLES.iter().position(|cycle| cycle.contains(&(hours.start % 24.0))))
                .collect_vec();
            let made = cycles.iter().unique().count().min(wanted);
            let id = &self.district.network().link(demand.link).id;
            let given_up = self.misses.iter().filter(|(on, miss)| *on == day && miss.link == *id).count();
            let own = [wanted, made, cycles.len() - made, (wanted - made).saturating_sub(given_up)];
            counts = std::array::from_fn(|index| counts[index] + own[index]);
        }
        counts
    }
}

#[test]
fn each_street_gets_its_passes_or_a_reason_and_none_in_a_hold_or_a_pause_or_on_a_wrong_day() {
    let week = week(1, Quirks::TIDY);
    week.assert_nothing_is_sprayed_out_of_time();
    let reasons = week.misses.iter().map(|(day, miss)| (*day, miss.reason())).dedup().collect_vec();
    let [wanted, made, extra, unexplained] = week.count();
    println!("{wanted} passes are asked for, {made} made and {extra} made twice; {} are given up", week.misses.len());
    assert_eq!(reasons, [(1, v1::StreetStatus::Rain), (3, v1::StreetStatus::Frost)]);
    assert!(week.tally.faults.is_empty(), "{}", week.tally);
    assert!(extra == 0 && unexplained == 0 && made * 100 >= wanted * 90, "{:?}", week.count());
}

/// A noisy track leaves a few passes in doubt. Those are sprayed again, or credited wrongly.
#[test]
fn so_it_is_with_noisy_trackers() {
    each_day(Story { name: "noisy weeks", usual_seeds: 1, share_of_time: 1.0 }, |seed| {
        let week = week(seed, Quirks::NOISY);
        week.assert_nothing_is_sprayed_out_of_time();
        let [wanted, made, extra, unexplained] = week.count();
        println!("seed {seed}: {wanted} asked for, {made} made, {extra} made twice, {unexplained} lack a reason");
        assert!(extra * 50 <= wanted && unexplained * 200 <= wanted && made * 100 >= wanted * 90);
        anyhow::ensure!(week.tally.faults.is_empty(), "\n{}", week.tally);
        Ok(week.tally)
    });
}
