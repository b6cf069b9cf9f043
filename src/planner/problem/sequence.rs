//! A route as the streets that it sprays and its refills, which is how a problem holds the plan in force.

use super::WaterPointId;
use crate::network::ArcId;

/// The truck stops, fills its tank, and keeps its heading.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Refill {
    /// How many steps of the route come before the refill.
    pub after_steps: usize,
    pub water_point: WaterPointId,
}

/// What a route is for, without the drives between: the streets that it sprays, in order, and where it refills.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Sequence {
    pub streets: Vec<ArcId>,
    /// The `after_steps` of these refills count the entries of `streets`.
    pub refills: Vec<Refill>,
}
