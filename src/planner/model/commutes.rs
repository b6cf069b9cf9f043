//! With one tankful each, trucks that go to a city's edge work far longer than those in its centre. So each gets most
//! of its streets far out, and the rest near the depot, on its way.

use itertools::Itertools;

use super::{Model, seconds};

/// A route of a first plan takes longer than a good route by about this share of its spraying time.
const SLACK: f64 = 0.2;

#[derive(Clone, Copy, Debug)]
pub(crate) struct LongCommutes {
    /// The share of each truck's work that lies far out.
    pub far_share: f64,
    /// The seconds that a near truck may keep of its first plan's slack, while the far ones shed work.
    pub slack: f64,
}

impl LongCommutes {
    /// Returns `None` unless the drives to the streets alone would put the trucks far out of balance. With refills, a
    /// near truck makes up for its short drive by spraying more. With tanks of different sizes, the drives are not the
    /// cause.
    pub(super) fn of(model: &Model) -> Option<Self> {
        let tank = model.vehicles.iter().map(|vehicle| vehicle.water).all_equal_value().ok()?;
        let applies = model.is_large() && !model.has_refills() && !model.has_plan_in_force;
        let limit = model.problem.rules.max_imbalance.filter(|_| applies)?.0;
        let mut load = 0.0;
        let mut time = 0.0;
        for task in &model.tasks {
            load += task.load as f64;
            time += seconds(task.spray_time);
        }
        let slack = SLACK * time * (tank as f64 / load.max(1.0)).min(1.0);

        let trips =
            model.remoteness.iter().map(|&trip| model.clock.usual_time(trip)).sorted_by(f64::total_cmp).collect_vec();
        // The 95th percentile stands for the longest round trip.
        let longest = trips[trips.len() * 19 / 20];
        // A street is near if its round trip is so much shorter than the longest that the balance rule and the slack
        // together cannot make up for it.
        let near = trips.partition_point(|&trip| longest - trip > limit + slack);
        let far_share = (1.0 - near as f64 / trips.len() as f64).clamp(0.3, 0.7);
        (longest - trips[trips.len() / 5] > 2.0 * limit).then_some(Self { far_share, slack })
    }
}
