//! The ways in which real trucks, drivers and trackers differ from the plan.

use rand::RngExt;

use super::Rng;
use crate::network::Datum;
use crate::units::{Metres, Seconds};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Quirks {
    pub interval: Seconds,
    /// The standard deviation of a fix, east and north alike.
    pub noise: Metres,
    pub datum: Datum,
    /// The share of fixes that land 50 to 500 m away.
    pub wild_fixes: f64,
    /// The share of fixes that are at (0,0), dated in the future, or sent twice.
    pub junk_fixes: f64,
    /// The share of trucks that have each of these. For one truck it is 0 or 1.
    pub spray_signal: f64,
    pub gauge: f64,
    pub compass: f64,
    pub week_rollover: f64,
    /// Drivers are up to this share faster or slower than the plan.
    pub pace: f64,
    /// A truck that has a gauge and a spray signal uses up to this share more water than planned.
    pub thirst: f64,
    /// How often in an hour the tracker loses its link, and later sends its backlog.
    pub outages: f64,
    /// How often in an hour of driving each of these happens.
    pub stops: f64,
    pub detours: f64,
    pub breakdowns: f64,
    /// The share of its streets that a truck with a spray signal drives with the spray off.
    pub shirking: f64,
}

impl Quirks {
    /// Drivers who follow their routes, with good trackers that are as noisy as any.
    pub const TIDY: Self = Self {
        interval: Seconds(5.0),
        noise: Metres(5.0),
        datum: Datum::Wgs84,
        wild_fixes: 0.0,
        junk_fixes: 0.0,
        spray_signal: 1.0,
        gauge: 0.0,
        compass: 1.0,
        week_rollover: 0.0,
        pace: 0.0,
        thirst: 0.0,
        outages: 0.0,
        stops: 0.0,
        detours: 0.0,
        breakdowns: 0.0,
        shirking: 0.0,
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

    /// Everything that goes wrong in the field.
    pub const UNRULY: Self = Self {
        junk_fixes: 0.01,
        spray_signal: 0.7,
        gauge: 0.6,
        compass: 0.5,
        week_rollover: 0.2,
        thirst: 0.15,
        outages: 0.5,
        breakdowns: 0.1,
        ..Self::NOISY
    };

    /// Draws one truck's equipment and habits. `pace` and `thirst` become its own, signed, shares.
    pub(super) fn of_one_truck(self, rng: &mut Rng) -> Self {
        let [spray_signal, gauge, compass, week_rollover] =
            [self.spray_signal, self.gauge, self.compass, self.week_rollover]
                .map(|share| f64::from(u8::from(rng.random_bool(share))));
        // What no fix could ever show is left out: nobody could answer for it.
        let thirst = self.thirst * rng.random::<f64>() * gauge * spray_signal;
        let pace = self.pace * rng.random_range(-1.0..1.0);
        Self {
            spray_signal,
            gauge,
            compass,
            week_rollover,
            thirst,
            pace,
            shirking: self.shirking * spray_signal,
            ..self
        }
    }
}

/// Whether something that happens `per_hour` happens within `span`.
pub(super) fn happens(per_hour: f64, span: Seconds, rng: &mut Rng) -> bool {
    per_hour > 0.0 && rng.random::<f64>() < per_hour * span.0 / 3600.0
}
