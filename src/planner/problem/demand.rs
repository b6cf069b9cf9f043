//! What is due on a street, and the water, the time and the prices that follow from it.

use std::sync::Arc;

use derive_more::Display;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::Problem;
use crate::calendar::{Schedule, Spell};
use crate::network::naming::Lane;
use crate::network::{ArcId, LinkId};
use crate::units::{Litres, Metres, Seconds};

#[derive(Clone, Copy, Debug, Default, Display, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[display(rename_all = "snake_case")]
pub(crate) enum Direction {
    #[default]
    Either,
    Forward,
    Backward,
}

impl Direction {
    pub fn of(arc: ArcId) -> Self {
        if arc.is_forward() { Self::Forward } else { Self::Backward }
    }

    pub fn of_lane(lane: Lane) -> Self {
        lane.forward.map_or(Self::Either, |forward| Self::of(lane.link.arc(forward)))
    }

    pub fn admits(self, arc: ArcId) -> bool {
        self == Self::Either || self == Self::of(arc)
    }
}

/// A street, or one side of it, that is to be sprayed.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Demand {
    pub link: LinkId,
    pub direction: Direction,
    /// How many passes the street needs. The water, the time and the window below apply to each pass.
    pub count: u8,
    /// The width that each pass has to cover, if that is known.
    pub width: Option<Metres>,
    /// The water for one pass. If given, it replaces length times [`Rules::litres_per_m`](super::Rules::litres_per_m).
    pub water: Option<Litres>,
    /// The window for the start of spraying.
    pub earliest: Option<Seconds>,
    pub latest: Option<Seconds>,
    /// If given, this replaces [`Rules::lateness_weight`](super::Rules::lateness_weight) for the street.
    pub lateness_weight: Option<f64>,
    /// Whether an earlier plan has done what it could for this street. A re-plan then does not start from its being
    /// late or left out, though it still pays for that.
    pub is_reviewed: bool,
    pub severity: Option<f64>,
    /// The factor on the price of leaving this street out, for when not all streets can be served.
    pub priority: f64,
    /// The time for one pass. If given, it replaces what [`Problem::times`] gives.
    pub spray_time: Option<Seconds>,
    /// The ids of the only trucks that may spray it, if it is pinned to some.
    pub trucks: Option<Arc<[String]>>,
    /// What serving the street adds to the objective beyond its length.
    pub surcharge: Metres,
    /// The cycles in which the street is due. With no schedule, it is due in all. The planner is given one cycle's
    /// demands, and does not read this.
    pub schedules: Vec<Schedule>,
    /// Whether it is due in every cycle although it has schedules, which are then for programmes or holidays.
    pub is_in_every_cycle: bool,
    /// When it may be driven but not sprayed, not even for an alert. The planner is given a window in place of these.
    pub no_spray_hours: Vec<Spell>,
}

impl Demand {
    pub const MOST_PASSES: u8 = 100;

    pub fn routine(link: LinkId, direction: Direction) -> Self {
        Self {
            link,
            direction,
            count: 1,
            width: None,
            water: None,
            earliest: None,
            latest: None,
            lateness_weight: None,
            is_reviewed: false,
            severity: None,
            priority: 1.0,
            spray_time: None,
            trucks: None,
            surcharge: Metres::ZERO,
            schedules: Vec::new(),
            is_in_every_cycle: false,
            no_spray_hours: Vec::new(),
        }
    }

    pub fn is_due_in_every_cycle(&self) -> bool {
        self.is_in_every_cycle || self.schedules.is_empty()
    }

    pub fn has_hours(&self) -> bool {
        !self.no_spray_hours.is_empty() || self.schedules.iter().any(|schedule| !schedule.hours.is_empty())
    }

    pub fn is_open_to(&self, truck: &str) -> bool {
        self.trucks.as_ref().is_none_or(|trucks| trucks.iter().any(|id| id == truck))
    }

    pub fn is_covered_by(&self, spray_width: Option<Metres>) -> bool {
        spray_width.zip(self.width).is_none_or(|(spray, width)| spray >= width)
    }

    /// The severity of an urgent street; `None` for a routine one.
    pub fn urgency(&self) -> Option<f64> {
        self.severity.filter(|&severity| severity > 0.0).or(self.latest.map(|_| 0.0))
    }
}

impl Problem {
    /// The length of all of a demand's passes.
    pub(crate) fn length_of_passes(&self, demand: &Demand) -> Metres {
        self.network.link(demand.link).length * f64::from(demand.count)
    }

    /// The square metres that one pass covers, if its width is known.
    pub(crate) fn area_of_a_pass(&self, demand: &Demand) -> Option<f64> {
        Some(demand.width?.0 * self.network.link(demand.link).length.0)
    }

    /// The square metres of all the passes whose width is known, if there are any.
    pub(crate) fn area_due(&self) -> Option<f64> {
        let areas =
            self.demands.iter().filter_map(|demand| Some(self.area_of_a_pass(demand)? * f64::from(demand.count)));
        areas.sum1()
    }

    /// The water for all of a demand's passes.
    pub(crate) fn water_for_passes(&self, demand: &Demand) -> Litres {
        self.water_for(demand) * f64::from(demand.count)
    }

    /// The water for one pass.
    pub(crate) fn water_for(&self, demand: &Demand) -> Litres {
        demand.water.unwrap_or_else(|| self.water_along(self.network.length(demand.link.arc(true))))
    }

    pub(crate) fn water_along(&self, length: Metres) -> Litres {
        Litres(length.0 * self.rules.litres_per_m)
    }

    pub(crate) fn time_to_spray(&self, demand: &Demand) -> Seconds {
        demand.spray_time.unwrap_or_else(|| self.times.along(&self.network, demand.link, true))
    }

    pub(crate) fn price_of_missing(&self, demand: &Demand) -> Metres {
        self.network.link(demand.link).length * (self.rules.missed_weight * demand.priority)
    }

    pub(crate) fn has_pinned_streets(&self) -> bool {
        self.demands.iter().any(|demand| demand.trucks.is_some())
    }

    pub(crate) fn lateness_weight_of(&self, demand: &Demand) -> f64 {
        demand.lateness_weight.unwrap_or(self.rules.lateness_weight)
    }

    /// What it costs to begin a street at `start` (equation 19).
    pub(crate) fn lateness_penalty(&self, demand: &Demand, start: Seconds) -> Metres {
        let late = demand.latest.map_or(0.0, |latest| (start - latest).minutes().max(0.0));
        Metres(self.lateness_weight_of(demand) * late * late)
    }
}
