//! What the dispatcher now expects: the problem file's times, corrected by what it has learnt.

use std::collections::BTreeMap;

use super::spread::Spread;
use crate::network::{LinkId, TravelTimes};
use crate::planner::{Problem, WaterPointId};
use crate::units::{Kmh, Metres, Seconds};

#[derive(Clone, Debug)]
pub(super) struct Estimate {
    /// The travel times of a truck that keeps the fleet's usual pace.
    pub times: TravelTimes,
    /// How long a refill takes at each of the district's water points.
    pub fill_times: Vec<Seconds>,
    /// How many times the usual time a truck takes, by its id. Trucks of the usual pace are left out.
    pub time_factors: BTreeMap<String, f64>,
    pub spread: Spread,
    pub pace: Pace,
}

/// The mean speeds and waits over the streets of the list, as the status shows them.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pace {
    pub spraying: Kmh,
    pub driving: Kmh,
    pub junction: Seconds,
    pub u_turn: Seconds,
    pub refill: Option<Seconds>,
}

impl Estimate {
    pub fn of_file(problem: &Problem) -> Self {
        let fill_times = problem.water_points.iter().map(|point| point.fill_time).collect();
        Self::new(problem, problem.times.clone(), fill_times)
    }

    pub fn new(problem: &Problem, times: TravelTimes, fill_times: Vec<Seconds>) -> Self {
        let listed = || problem.demands.iter().map(|demand| demand.link);
        let refill =
            (!fill_times.is_empty()).then(|| fill_times.iter().copied().sum::<Seconds>() / fill_times.len() as f64);
        let pace = Pace { refill, ..Pace::over(listed(), problem, &times) };
        Self { times, fill_times, time_factors: BTreeMap::new(), spread: Spread::default(), pace }
    }

    pub fn fill_time(&self, point: WaterPointId) -> Seconds {
        self.fill_times.get(point.index()).copied().unwrap_or_default()
    }

    pub fn time_factor(&self, truck: &str) -> f64 {
        self.time_factors.get(truck).copied().unwrap_or(1.0)
    }
}

impl Pace {
    /// Averages `times` over some links. The mean time of a refill is left unset.
    pub(super) fn over(links: impl Iterator<Item = LinkId> + Clone, problem: &Problem, times: &TravelTimes) -> Self {
        let network = &problem.network;
        let length: Metres = links.clone().map(|link| network.link(link).length).sum();
        let speed = |is_spraying, otherwise| {
            let time: Seconds = links.clone().map(|link| times.along(network, link, is_spraying)).sum();
            if time > Seconds::ZERO { Kmh(3.6 * length.0 / time.0) } else { otherwise }
        };
        let waits: Seconds = links.clone().map(|link| times.delay(network.link(link).to)).sum();
        Self {
            spraying: speed(true, times.spraying),
            driving: speed(false, times.driving),
            junction: waits / links.clone().count().max(1) as f64,
            u_turn: times.u_turn,
            refill: None,
        }
    }
}
