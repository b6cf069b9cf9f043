//! Reads [`Planning`] from a stored state. The searches of that moment are lost, so their plans are wanted again.

use serde::Deserialize;

use super::Planning;
use super::areas::Areas;
use super::premises::Premises;
use super::trigger::Trigger;
use crate::fleet::Replan;

#[derive(Deserialize)]
pub(super) struct StoredPlanning {
    pending: Option<Trigger>,
    under_way: Option<Trigger>,
    #[serde(default)]
    paused: Option<Trigger>,
    premises: Premises,
    requested: u64,
    #[serde(default)]
    cycle_plan: u64,
    #[serde(default)]
    areas: Areas,
    last: Option<Replan>,
}

impl From<StoredPlanning> for Planning {
    fn from(stored: StoredPlanning) -> Self {
        Self {
            pending: Trigger::merge_all([stored.paused, stored.under_way, stored.pending]),
            premises: stored.premises,
            requested: stored.requested,
            cycle_plan: stored.cycle_plan,
            areas: stored.areas,
            last: stored.last,
            ..Self::default()
        }
    }
}
