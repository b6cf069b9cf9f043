//! The operators of the tuned search, and how often each is used.

use super::roulette;
use crate::planner::model::Model;
use crate::planner::search::Rng;

/// An operator's weight moves at most this many times away from its usual one.
const LEEWAY: f64 = 2.5;
/// The share of its record that an operator keeps from one review to the next.
const MEMORY: f64 = 0.97;
/// What an iteration costs apart from the stops that it touches, in stops.
const OVERHEAD: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    /// Removes strings around a random task, and reinserts their tasks.
    Strings,
    /// Removes strings around a task with a window, or around one that holds it up.
    StringsNearWindow,
    /// Removes the tasks nearest to a random one, and reinserts them.
    Nearest,
    /// Swaps the tails of two tankfuls or routes (2-opt*).
    Tails,
    /// Reverses a run of two-way streets (2-opt).
    Reversal,
    /// Moves a loop of streets to another place.
    Loop,
    /// Gives a route to an idle vehicle, or enters a tankful at another street.
    Depot,
    /// Moves or drops a refill.
    ShiftRefill,
    /// Adds a refill to an overdrawn tankful.
    AddRefill,
    /// Removes strings, and moves or adds a refill at one of the cuts before it reinserts their tasks.
    StringsAtRefill,
    /// Chooses all the refills of a route anew.
    AllRefills,
    /// Reinserts strings with no regard to water, and then chooses the refills anew.
    RouteFirst,
    /// Moves or swaps whole tankfuls.
    Tankful,
    /// Gives a truck its route in force back.
    Restore,
}

impl Operator {
    const ALL: [Self; 14] = [
        Self::Strings,
        Self::StringsNearWindow,
        Self::Nearest,
        Self::Tails,
        Self::Reversal,
        Self::Loop,
        Self::Depot,
        Self::ShiftRefill,
        Self::AddRefill,
        Self::StringsAtRefill,
        Self::AllRefills,
        Self::RouteFirst,
        Self::Tankful,
        Self::Restore,
    ];

    fn usual_weight(self, model: &Model) -> f64 {
        // Changing a refill touches a whole tankful, which in a small problem is no more than any other change does.
        let often = (200.0 / model.tasks.len().max(1) as f64).clamp(1.0, 10.0);
        match self {
            Self::Strings => 1.0,
            Self::StringsNearWindow if model.has_windows => 0.2,
            Self::StringsNearWindow => 0.0,
            Self::Nearest => 0.25,
            Self::Tails => model.tuning.tails,
            Self::Loop => model.tuning.loops,
            Self::Reversal => 0.12,
            Self::Depot => 0.01,
            // Restoring touches a whole route, so it is tried less often where routes are long.
            Self::Restore if model.is_replan => {
                (4.0 * model.vehicles.len() as f64 / model.tasks.len().max(1) as f64).min(0.05)
            }
            Self::Restore => 0.0,
            _ if !model.has_refills() => 0.0,
            Self::ShiftRefill => 0.02 * often,
            Self::AddRefill => 0.004 * often,
            Self::StringsAtRefill => 0.03 * often,
            Self::AllRefills => 0.0005 * often,
            Self::RouteFirst => 2.0 / model.tasks.len().max(4).pow(2) as f64,
            Self::Tankful => 0.005 * often,
        }
    }
}

#[derive(Clone, Copy)]
struct Record {
    usual_weight: f64,
    weight: f64,
    gain: f64,
    work: f64,
}

/// Operators are rewarded for their gain per unit of work. Work is counted in stops touched, which
/// follows time closely and, unlike a clock, repeats from run to run.
pub(super) struct Portfolio([Record; Operator::ALL.len()]);

impl Portfolio {
    pub fn new(model: &Model) -> Self {
        Self(Operator::ALL.map(|operator| {
            let weight = operator.usual_weight(model);
            Record { usual_weight: weight, weight, gain: 0.0, work: 0.0 }
        }))
    }

    #[inline]
    pub fn choose(&self, rng: &mut Rng) -> Operator {
        Operator::ALL[roulette::spin(self.0.iter().map(|record| record.weight), rng)]
    }

    #[inline]
    pub fn record(&mut self, operator: Operator, gain: f64, stops_touched: usize) {
        let record = &mut self.0[operator as usize];
        record.gain += gain;
        record.work += stops_touched as f64 + OVERHEAD;
    }

    /// Weighs each operator anew, by how its gain per unit of work compares with that of all operators together.
    pub fn review(&mut self) {
        let (gain, work) =
            self.0.iter().fold((0.0, 0.0), |(gain, work), record| (gain + record.gain, work + record.work));
        for record in self.0.iter_mut().filter(|record| record.work > 0.0 && gain > 0.0) {
            let merit = (record.gain / record.work) / (gain / work);
            record.weight = record.usual_weight * merit.sqrt().clamp(1.0 / LEEWAY, LEEWAY);
            record.gain *= MEMORY;
            record.work *= MEMORY;
        }
    }
}
