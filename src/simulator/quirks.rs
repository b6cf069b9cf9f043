//! The ways in which real trucks, drivers and trackers differ from the plan.

use rand::RngExt;

use super::Rng;
use crate::network::{Datum, Point};
use crate::units::{Metres, Seconds};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Quirks {
    /// The time between two fixes of a tracker.
    pub interval: Seconds,
    /// The standard deviation of a fix, east and north alike.
    pub noise: Metres,
    /// In this time a fix's error fades to about a third. At zero, each fix has an error of its own.
    pub drift: Seconds,
    pub datum: Datum,
    /// The share of fixes that land 50 to 500 m away.
    pub wild_fixes: f64,
    /// The share of fixes that are at (0,0), dated in the future, or sent twice.
    pub junk_fixes: f64,
    /// The share of trucks that have a spray signal. The next four fields are shares of the trucks too.
    pub spray_signal: f64,
    pub gauge: f64,
    pub compass: f64,
    pub week_rollover: f64,
    /// While they stand, these trackers repeat their last fix, with its time.
    pub heartbeats: f64,
    /// This share of the trucks park up to 110 m from their depot's junction, on no street.
    pub parks_off_map: f64,
    /// Drivers are up to this share faster or slower than the plan, spraying and driving each on its own.
    pub pace: f64,
    /// Traffic makes them up to this share slower again.
    pub traffic: f64,
    /// A truck with a gauge uses up to this share more or less water than planned; one without, a tenth of that.
    pub water_spread: f64,
    /// How often in an hour the tracker loses its link, and later sends its backlog.
    pub outages: f64,
    /// How often in an hour the terminal takes no new route for a while, though the tracker works.
    pub deafness: f64,
    /// How often in an hour of parking the truck is switched off for some hours.
    pub nights: f64,
    /// How often in an hour of driving a truck stops. The next four fields are rates of the same kind.
    pub stops: f64,
    pub detours: f64,
    pub breakdowns: f64,
    /// At a lunch, the truck stands for up to an hour with its tracker on.
    pub lunches: f64,
    /// In a jam, the truck crawls at a walking pace or less.
    pub jams: f64,
    /// The share of its trips that a truck starts late.
    pub late_starts: f64,
    /// The share of its streets that a truck drives through with the spray off.
    pub shirking: f64,
    /// The share of the dead ends and of the short streets that a driver goes past or round.
    pub skipping: f64,
    /// The share of the streets that a driver trades for a parallel one, where there is one.
    pub parallel_streets: f64,
    /// The share of the two-way streets in which a driver turns back halfway.
    pub turning_back: f64,
    /// The share of the times at which a driver is to switch the spray on, and does so 20 to 300 m late.
    pub forgetting: f64,
    /// Every truck uses this share more water than planned, whether or not it has a gauge.
    pub thirst: f64,
    /// The share of its refills that a driver with water left drives past. A third as often, one with
    /// a half-empty tank stops at a water point that the route only passes.
    pub out_of_turn: f64,
}

/// One truck's equipment and habits, drawn from the fleet's [`Quirks`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Habits {
    pub has_spray_signal: bool,
    pub has_gauge: bool,
    pub has_compass: bool,
    pub has_week_rollover: bool,
    pub sends_heartbeats: bool,
    /// The offset from the depot's junction to the truck's parking place.
    pub parking: Point,
    /// What the plan's speeds and water are multiplied by.
    pub spray_pace: f64,
    pub drive_pace: f64,
    pub water_rate: f64,
}

impl Quirks {
    /// Drivers who follow their routes, with good trackers that are as noisy as any.
    pub const TIDY: Self = Self {
        interval: Seconds(5.0),
        noise: Metres(5.0),
        drift: Seconds::ZERO,
        datum: Datum::Wgs84,
        wild_fixes: 0.0,
        junk_fixes: 0.0,
        spray_signal: 1.0,
        gauge: 0.0,
        compass: 1.0,
        week_rollover: 0.0,
        heartbeats: 0.0,
        parks_off_map: 0.0,
        pace: 0.0,
        traffic: 0.0,
        deafness: 0.0,
        nights: 0.0,
        lunches: 0.0,
        jams: 0.0,
        late_starts: 0.0,
        water_spread: 0.0,
        outages: 0.0,
        stops: 0.0,
        detours: 0.0,
        breakdowns: 0.0,
        shirking: 0.0,
        skipping: 0.0,
        parallel_streets: 0.0,
        turning_back: 0.0,
        forgetting: 0.0,
        thirst: 0.0,
        out_of_turn: 0.0,
    };

    /// What the matcher is measured on: noise and wild fixes, with and without a spray signal, and
    /// drivers who stray and shirk now and then, so that the route can be wrong.
    pub const NOISY: Self = Self {
        noise: Metres(8.0),
        wild_fixes: 0.02,
        spray_signal: 0.5,
        compass: 0.0,
        pace: 0.2,
        stops: 6.0,
        detours: 1.0,
        shirking: 0.02,
        ..Self::TIDY
    };

    /// What the proof is measured on: drivers who leave streets dry in every way, in trucks that run dry.
    #[cfg(any(test, feature = "measure"))]
    pub const CARELESS: Self = Self {
        skipping: 0.03,
        parallel_streets: 0.01,
        turning_back: 0.004,
        forgetting: 0.01,
        shirking: 0.002,
        thirst: 0.08,
        ..Self::NOISY
    };

    /// Drivers who leave streets dry five times as often as [`Quirks::CARELESS`] ones.
    #[cfg(any(test, feature = "measure"))]
    pub const CHEATING: Self = Self {
        skipping: 0.15,
        parallel_streets: 0.05,
        turning_back: 0.02,
        forgetting: 0.05,
        shirking: 0.01,
        ..Self::CARELESS
    };

    /// Drivers who keep to their routes, at their own pace, but fill early or drive past a refill. Half have a gauge.
    pub const OUT_OF_TURN: Self =
        Self { out_of_turn: 0.3, gauge: 0.5, water_spread: 0.05, pace: 0.1, stops: 2.0, ..Self::TIDY };

    /// Everything that goes wrong in the field.
    pub const UNRULY: Self = Self {
        junk_fixes: 0.01,
        spray_signal: 0.7,
        gauge: 0.6,
        compass: 0.5,
        week_rollover: 0.2,
        heartbeats: 0.3,
        parks_off_map: 0.5,
        traffic: 0.25,
        water_spread: 0.12,
        deafness: 0.1,
        nights: 0.15,
        lunches: 0.15,
        jams: 0.15,
        late_starts: 0.15,
        outages: 0.5,
        breakdowns: 0.1,
        out_of_turn: 0.3,
        ..Self::NOISY
    };

    pub(super) fn draw(&self, rng: &mut Rng) -> Habits {
        let [has_spray_signal, has_gauge, has_compass, has_week_rollover, sends_heartbeats, parks_off_map] =
            [self.spray_signal, self.gauge, self.compass, self.week_rollover, self.heartbeats, self.parks_off_map]
                .map(|share| rng.random_bool(share));
        let distance = if parks_off_map { rng.random_range(60.0..110.0) } else { 0.0 };
        let (sin, cos) = rng.random_range(0.0..std::f64::consts::TAU).sin_cos();
        let [spray_pace, drive_pace] = [(); 2]
            .map(|()| (1.0 + self.pace * rng.random_range(-1.0..1.0)) * (1.0 - self.traffic * rng.random::<f64>()));
        Habits {
            has_spray_signal,
            has_gauge,
            has_compass,
            has_week_rollover,
            sends_heartbeats,
            parking: Point { east: distance * sin, north: distance * cos },
            spray_pace,
            drive_pace,
            // No fix can show what a truck with no gauge uses. The reserve is for this much, and not for more.
            water_rate: 1.0
                + self.thirst
                + self.water_spread * rng.random_range(-1.0..1.0) * if has_gauge { 1.0 } else { 0.1 },
        }
    }
}

/// Whether something that happens `per_hour` happens within `span`.
pub(super) fn happens(per_hour: f64, span: Seconds, rng: &mut Rng) -> bool {
    per_hour > 0.0 && rng.random::<f64>() < per_hour * span.0 / 3600.0
}
