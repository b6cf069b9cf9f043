//! The learner on made-up laps. Whole days with real matching are among the simulator's tests.

use std::sync::Arc;

use super::*;
use crate::fleet::District;
use crate::network::sketch::Sketch;
use crate::planner::{Depot, Rules};
use crate::units::{Kmh, Metres};

const HOUR: Seconds = Seconds(3600.0);
const SQUARE: &str = "A@0,0 B@300,0 C@300,300 D@0,300 A-B B-C C-D D-A";

struct Learner {
    map: Sketch,
    context: Context,
    learning: Learning,
    now: Time,
}

impl Learner {
    /// Makes a learner that knows nothing yet, at 08:00 UTC.
    fn on(map: &str) -> Self {
        let map = Sketch::new(map);
        let depots = vec![Depot { id: "A".into(), node: map.node('A') }];
        let problem = Problem::new(map.network.clone(), depots, Rules::practical());
        let context = Context::new(Arc::new(District::new(problem).unwrap()), Policy::default(), Time(1.8e9));
        Self { map, context, learning: Learning::default(), now: Time(1.8e9) }
    }

    /// Drives a street, which takes 36 s by the file, and then through the junction at its end.
    fn lap(&mut self, truck: &str, street: &str, took: f64) {
        let arc = self.map.arc(street);
        let along = Piece::Along { link: arc.link(), is_spraying: false, length: Metres(300.0) };
        let lap =
            Measurement::Lap { pieces: vec![along, Piece::Junction(self.map.network.head(arc))], took: Seconds(took) };
        self.now = self.now + Seconds(took);
        self.learning.learn(truck, &lap, &self.context, self.now);
    }

    /// Drives AB, BC and CD `count` times, taking the given seconds for each.
    fn rounds(&mut self, count: usize, [ab, bc, cd]: [f64; 3]) {
        for _ in 0..count {
            [("AB", ab), ("BC", bc), ("CD", cd)].into_iter().for_each(|(street, took)| self.lap("t1", street, took));
        }
    }

    fn expected(&mut self, street: &str) -> f64 {
        let times = self.learning.estimate(&self.context, self.now).times;
        let arc = self.map.arc(street);
        (times.along(&self.map.network, arc.link(), false) + times.delay(self.map.network.head(arc))).0
    }
}

#[test]
fn a_street_is_like_its_kind_until_it_has_evidence_of_its_own() {
    let mut learner = Learner::on(SQUARE);
    learner.rounds(1, [80.0, 50.0, 50.0]);
    let [slow, usual] = ["AB", "BC"].map(|street| learner.expected(street));
    assert!(slow > usual && slow - usual < 15.0, "{slow} {usual}");
    learner.rounds(30, [80.0, 50.0, 50.0]);
    let [slow, usual, never_driven] = ["AB", "BC", "DA"].map(|street| learner.expected(street));
    assert!((slow - 80.0).abs() < 4.0 && (usual - 50.0).abs() < 3.0, "{slow} {usual}");
    assert!((50.0..62.0).contains(&never_driven), "{never_driven}");
}

#[test]
fn a_street_that_is_slow_in_the_morning_is_not_taken_to_be_slow_in_the_afternoon() {
    let mut learner = Learner::on(SQUARE);
    let eight = |day: u32| Time(1.8e9) + DAY * f64::from(day);
    for day in 0..10 {
        learner.now = eight(day);
        learner.rounds(8, [70.0, 36.0, 36.0]);
        learner.now = eight(day) + HOUR * 6.0;
        learner.rounds(8, [36.0, 36.0, 36.0]);
    }
    let [morning, afternoon] = [0.0, 6.0].map(|hours| {
        learner.now = eight(10) + HOUR * hours;
        learner.expected("AB")
    });
    assert!(morning > 62.0 && afternoon < 43.0, "{morning} {afternoon}");
}

#[test]
fn a_slow_day_is_noticed_within_minutes_even_after_weeks_of_usual_ones() {
    let mut learner = Learner::on(SQUARE);
    for day in 0..21 {
        learner.now = Time(1.8e9) + DAY * f64::from(day);
        learner.rounds(if day < 20 { 20 } else { 6 }, [if day < 20 { 36.0 } else { 50.0 }; 3]);
    }
    assert!(learner.expected("DA") > 45.0, "{}", learner.expected("DA"));
}

#[test]
fn one_truck_can_be_slower_than_the_others() {
    let mut learner = Learner::on(SQUARE);
    for _ in 0..150 {
        [("t1", 36.0), ("t2", 36.0), ("t3", 45.0)].into_iter().for_each(|(truck, took)| learner.lap(truck, "AB", took));
    }
    let usual = learner.expected("AB");
    let estimate = learner.learning.estimate(&learner.context, learner.now);
    let [quick, slow] = ["t1", "t3"].map(|truck| usual * estimate.time_factor(truck));
    assert!((quick - 36.0).abs() < 1.0 && (slow - 45.0).abs() < 1.0, "{quick} {slow}");
    assert_eq!(estimate.time_factor("new"), 1.0);
}

#[test]
fn what_is_learnt_fades_in_a_year_and_counts_for_nothing_when_switched_off() {
    let mut learner = Learner::on(SQUARE);
    learner.rounds(20, [80.0; 3]);
    learner.context.policy.learns = false;
    assert!((learner.expected("AB") - 36.0).abs() < 0.1);
    learner.context.policy.learns = true;
    learner.now = learner.now + DAY * 3.0;
    assert!(learner.expected("AB") > 65.0, "{}", learner.expected("AB"));
    learner.now = learner.now + DAY * 365.0;
    assert!((learner.expected("AB") - 36.0).abs() < 0.5, "{}", learner.expected("AB"));
}

#[test]
fn a_street_keeps_its_time_when_a_new_map_cuts_it_and_renumbers_all() {
    let mut old = Learner::on(SQUARE);
    let mut new = Learner::on("D@0,300 C@300,300 X@150,0 B@300,0 A@0,0 C-D D-A B-C A-X X-B");
    old.rounds(30, [80.0, 40.0, 40.0]);
    (new.learning, new.now) = (old.learning.clone(), old.now);
    let change = MapChange::new(&old.context.district.map, &new.context.district.map);
    new.learning.reconcile(&change, &new.context.district.problem, |_| true);
    assert!((new.expected("AX") + new.expected("XB") - old.expected("AB")).abs() < 1.0);
    assert!((new.expected("BC") - old.expected("BC")).abs() < 0.1);
}

#[test]
fn a_file_that_is_timed_anew_is_not_corrected_twice() {
    let mut learner = Learner::on(SQUARE);
    let mut problem = learner.context.district.problem.clone();
    let mut restart_with = |learner: &mut Learner, driving: f64| {
        problem.times.driving = Kmh(driving);
        learner.context.district = Arc::new(District::new(problem.clone()).unwrap());
        let map = &learner.context.district.map;
        learner.learning.reconcile(&MapChange::new(map, map), &problem, |_| true);
    };
    restart_with(&mut learner, 30.0);
    learner.rounds(20, [54.0; 3]);
    restart_with(&mut learner, 20.0);
    assert!((learner.expected("DA") - 54.0).abs() < 3.0, "{}", learner.expected("DA"));
}

#[test]
fn the_stored_form_is_bounded_however_many_streets_are_driven() {
    let mut learner = Learner::on(SQUARE);
    for link in (0..30_000).step_by(10) {
        let along = |link| Piece::Along { link: LinkId(link), is_spraying: false, length: Metres(30.0) };
        let lap = Measurement::Lap {
            pieces: (link..link + 10).map(along).collect(),
            took: Seconds(f64::from(30 + link % 23)),
        };
        learner.learning.learn("t1", &lap, &learner.context, learner.now);
    }
    let stored = rmp_serde::to_vec_named(&learner.learning).unwrap();
    assert!((300_000..450_000).contains(&stored.len()), "{}", stored.len());
}

#[test]
fn the_margin_follows_how_much_the_laps_vary() {
    let margin = |[quick, slow]: [f64; 2]| {
        let mut learner = Learner::on(SQUARE);
        // Good and bad quarters of an hour take turns.
        (0..40).for_each(|quarter| learner.rounds(6, [if quarter % 2 == 0 { quick } else { slow }; 3]));
        learner.learning.spread.margin(Seconds(600.0)).0
    };
    let (steady, unsteady) = (margin([45.0, 45.0]), margin([30.0, 60.0]));
    assert!(steady < 40.0 && unsteady > 200.0, "{steady} {unsteady}");
}
