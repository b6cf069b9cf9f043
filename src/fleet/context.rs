//! What every part of the dispatcher reads and none of them changes.

use std::sync::Arc;

use super::estimate::Estimate;
use super::water_points::WaterPoints;
use super::{Bans, Blockage, Cycle, District, Hold, Leg, Policy, Shift, Time};
use crate::network::routing::Router;
use crate::network::{ArcId, Kind, NodeId, VehicleState};
use crate::planner;

#[derive(Clone)]
pub(super) struct Context {
    pub district: Arc<District>,
    pub policy: Policy,
    /// For the streets that are open now. It keeps its shortest paths from plan to plan.
    pub router: Arc<Router>,
    /// Those of the closures that drivers have reported.
    pub blockages: Vec<Blockage>,
    pub bans: Bans,
    pub water_points: WaterPoints,
    pub estimate: Estimate,
    /// While there is one, no truck may spray.
    pub hold: Option<Hold>,
}

impl Context {
    /// All is as the problem file has it.
    pub fn new(district: Arc<District>, policy: Policy, now: Time) -> Self {
        Self {
            router: Arc::new(district.router().clone()),
            bans: Bans::around(now, &district.problem, policy.timetable.as_ref()),
            water_points: WaterPoints::new(&district, &Default::default()),
            estimate: Estimate::of_file(&district.problem),
            blockages: Vec::new(),
            hold: None,
            district,
            policy,
        }
    }

    /// `listed` is the truck's entry in the problem file, if it has one.
    pub fn shift_of(&self, listed: Option<&planner::Truck>, cycle: &Cycle, now: Time) -> Shift {
        Shift::of(listed, cycle, &self.district.problem, self.policy.timetable.as_ref(), now)
    }

    /// Whether a truck of this kind at `vehicle_state` may drive `arc` next, when no ban is in force.
    pub fn may_enter(&self, kind: Kind, vehicle_state: VehicleState, arc: ArcId) -> bool {
        let network = self.district.network();
        self.router.is_open(arc)
            && network.admits(kind, arc.link())
            && network.onward(vehicle_state).any(|onward| onward == arc)
    }

    /// Whether `legs` are a legal drive from `vehicle_state` to `home`, as the streets are now.
    pub fn leads_home(&self, kind: Kind, vehicle_state: VehicleState, legs: &[Leg], home: NodeId) -> bool {
        let drive =
            |at, leg: &Leg| self.may_enter(kind, at, leg.arc).then(|| self.district.network().advance(at, leg.arc));
        legs.iter().try_fold(vehicle_state, drive).is_some_and(|end| end.node == home)
    }
}
