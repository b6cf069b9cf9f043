//! The dispatcher's settings. `docs/configuration.md` explains each.

use std::borrow::Cow;
use std::collections::BTreeMap;

use jiff::tz::TimeZone;

use super::{DustRule, Timetable, WeatherRule};
use crate::units::{Metres, Seconds};

/// The settings of one fleet's dispatcher. All spans are on the fleet's clock.
#[derive(Clone, Debug)]
pub(crate) struct Policy {
    pub plan_deadline: Seconds,
    pub replan_deadline: Seconds,
    /// The time that a route needs to reach a terminal, and its driver to take it in.
    pub delivery: Seconds,
    pub alert_window: Seconds,
    /// The share of a window within which the planner is asked to begin. Lateness costs by its
    /// square, so the first minutes are nearly free; aiming early makes them fall inside the window.
    pub window_aim: f64,
    /// The least that a plan pays for a street that is begun as its window ends.
    pub late_street: Metres,
    pub recently_sprayed: Seconds,
    pub silent_after: Seconds,
    pub stalled_after: Seconds,
    /// How long a refill takes in the yard, in a district with no water points.
    pub refill: Seconds,
    /// The share of its tank that plans leave to each truck, for the error in its estimate or in its learnt rate.
    pub water_reserve: f64,
    /// How long before the end of its shift plans have a truck home.
    pub home_margin: Seconds,
    /// The least that a re-plan pays for moving a street to another truck.
    pub least_reassign: Metres,
    /// The least that a re-plan pays for giving a truck a new route.
    pub least_reroute: Metres,
    /// Whether a cycle starts from the areas that the trucks had before.
    pub keeps_areas: bool,
    /// Whether others spray the streets that are pinned to a truck while that truck is out.
    pub takes_over_pinned: bool,
    /// Whether times and water rates are learnt from the trucks, or stay those of the problem file.
    pub learns: bool,
    /// Whether a street that was probably sprayed, but is not proved, is sent out once more.
    pub resends_unproved: bool,
    /// How far the clocks of trackers are ahead, by their trucks' ids.
    pub clock_offsets: BTreeMap<String, Seconds>,
    pub dust: DustRule,
    pub weather: WeatherRule,
    /// The fleet's calendar, or `None` for a fleet with no time zone.
    pub timetable: Option<Timetable>,
}

impl Policy {
    /// A fleet with no time zone goes by UTC.
    pub fn timetable_or_utc(&self) -> Cow<'_, Timetable> {
        self.timetable.as_ref().map_or_else(|| Cow::Owned(Timetable::without_cycles(TimeZone::UTC)), Cow::Borrowed)
    }
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            plan_deadline: Seconds(10.0),
            replan_deadline: Seconds(1.0),
            delivery: Seconds(15.0),
            alert_window: Seconds(1800.0),
            window_aim: 0.7,
            late_street: Metres(1200.0),
            recently_sprayed: Seconds(1800.0),
            silent_after: Seconds(300.0),
            stalled_after: Seconds(300.0),
            refill: Seconds(1800.0),
            water_reserve: 0.03,
            home_margin: Seconds(300.0),
            least_reassign: Metres(30.0),
            least_reroute: Metres(750.0),
            keeps_areas: true,
            takes_over_pinned: true,
            learns: true,
            resends_unproved: false,
            clock_offsets: BTreeMap::new(),
            dust: DustRule::default(),
            weather: WeatherRule::default(),
            timetable: None,
        }
    }
}
