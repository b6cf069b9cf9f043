//! The fleet at a glance.

use std::collections::BTreeMap;

use derive_more::Display;

use super::ledger::{Cycle, Pass};
use super::sensors::{Condition, Sensor};
use super::tracking::BadFix;
use super::truck::{Absence, Duty, Truck};
use super::{Dispatcher, Leg, Outcome, Replan, Time, Verdict};
use crate::network::{LinkId, LonLat};
use crate::units::{Litres, Metres};

#[derive(Clone, Debug)]
pub(crate) struct Status {
    pub time: Time,
    pub cycle: u64,
    pub cycle_started: Time,
    pub next_cycle: Option<Time>,
    pub trucks: Vec<TruckStatus>,
    /// The open ones, then the last few that are finished.
    pub alerts: Vec<Outcome>,
    pub due: Vec<DueStreet>,
    /// The passes of this cycle that are done.
    pub sprayed: Vec<LinkId>,
    pub closed: Vec<LinkId>,
    pub last_replan: Option<Replan>,
    pub is_planning: bool,
    pub sensors: Vec<SensorStatus>,
    pub dropped_fixes: BTreeMap<BadFix, u64>,
}

impl Status {
    /// Whether every truck is home, and none is about to be sent.
    pub fn is_at_rest(&self) -> bool {
        !self.is_planning && self.trucks.iter().all(|truck| truck.finishes.is_none())
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct DueStreet {
    pub pass: Pass,
    pub is_urgent: bool,
    /// Why no truck has it, if the last plan said so.
    pub obstacle: Option<Verdict>,
}

#[derive(Clone, Copy, Debug, Display, PartialEq, Eq)]
#[display(rename_all = "snake_case")]
pub(crate) enum TruckState {
    Parked,
    Working,
    OffRoute,
    Refilling,
    Silent,
    TakenOut,
    Stranded,
}

impl TruckState {
    pub const ALL: [Self; 7] =
        [Self::Parked, Self::Working, Self::OffRoute, Self::Refilling, Self::Silent, Self::TakenOut, Self::Stranded];
}

#[derive(Clone, Debug)]
pub(crate) struct TruckStatus {
    pub id: String,
    pub state: TruckState,
    /// With its heading; `None` until it has a route or a fix.
    pub place: Option<(LonLat, f64)>,
    pub last_heard: Option<Time>,
    pub set_out: Time,
    pub water: Litres,
    pub tank: Litres,
    /// The rest of its route.
    pub ahead: Vec<Leg>,
    pub finishes: Option<Time>,
    pub route_version: u64,
    pub version_held: Option<u64>,
    /// Since when its terminal has had a route that it does not report holding.
    pub behind_since: Option<Time>,
}

#[derive(Clone, Debug)]
pub(crate) struct SensorStatus {
    pub id: String,
    pub place: LonLat,
    pub condition: Condition,
    pub mean: Option<f64>,
    pub last_heard: Option<Time>,
}

impl Dispatcher {
    pub fn status(&self, now: Time) -> Status {
        let (state, ledger) = (&self.state, &self.state.ledger);
        let due = ledger.due.iter().map(|(&pass, due)| DueStreet {
            pass,
            is_urgent: due.latest.is_some(),
            obstacle: if due.is_given_up() { Some(Verdict::Missed) } else { due.obstacle },
        });
        let sensors = self.district.sensors.iter().map(|(id, site)| {
            let sensor = state.sensors.get(id);
            SensorStatus {
                id: id.clone(),
                place: site.place,
                condition: sensor.map_or(Condition::Silent, |sensor| sensor.condition(&self.policy.dust, now)),
                mean: sensor.and_then(Sensor::mean),
                last_heard: sensor.and_then(|sensor| sensor.last_heard),
            }
        });
        Status {
            time: now,
            cycle: ledger.cycle.number,
            cycle_started: ledger.cycle.started,
            next_cycle: state.next_cycle,
            trucks: state.trucks.iter().map(|truck| self.status_of(truck, now)).collect(),
            alerts: state.alerts.open.values().chain(&state.alerts.finished).cloned().collect(),
            due: due.collect(),
            sprayed: ledger.cycle.services.iter().map(|service| service.arc.link()).collect(),
            closed: state.closed.iter().copied().collect(),
            last_replan: state.last_replan.clone(),
            sensors: sensors.collect(),
            is_planning: self.is_planning(),
            dropped_fixes: state.dropped_fixes.clone(),
        }
    }

    /// The record of a cycle, or of the present one; `None` if it is not kept any more.
    pub fn record(&self, number: Option<u64>) -> Option<&Cycle> {
        let ledger = &self.state.ledger;
        [&ledger.cycle]
            .into_iter()
            .chain(&ledger.earlier_cycles)
            .find(|cycle| number.is_none_or(|number| cycle.number == number))
    }

    fn status_of(&self, truck: &Truck, now: Time) -> TruckStatus {
        let (map, tank) = (&self.district.map, truck.tank(&self.district));
        let ahead = truck.progress().map_or(truck.open_legs(), |(step, _)| &truck.route.legs()[step..]);
        let has_yet_to_leave = truck.is_driving() && truck.set_out > now + self.policy.delivery;
        let state = match (truck.absence, truck.duty) {
            (Some(Absence::Silent), _) => TruckState::Silent,
            (Some(Absence::TakenOut), _) => TruckState::TakenOut,
            (Some(Absence::Stranded), _) => TruckState::Stranded,
            (None, Duty::Parked) => TruckState::Parked,
            (None, Duty::Refilling { .. }) => TruckState::Refilling,
            (None, Duty::Driving) if has_yet_to_leave => TruckState::Refilling,
            (None, Duty::Driving) if truck.has_left_its_route(now) => TruckState::OffRoute,
            (None, Duty::Driving) => TruckState::Working,
        };
        let pose = truck.whereabouts().map(|(spot, _)| map.pose(spot.arc, spot.offset.max(Metres::ZERO)));
        let is_behind = truck.version_held.is_some_and(|held| held < truck.sent.version);
        TruckStatus {
            id: truck.id.clone(),
            state,
            place: pose.map(|(point, heading)| (map.projection.unproject(point), heading)),
            last_heard: truck.last_heard,
            set_out: truck.set_out,
            water: tank.level(),
            tank: tank.size,
            finishes: ahead.last().map(|last| last.exit() + truck.delay()),
            ahead: ahead.to_vec(),
            route_version: truck.sent.version,
            version_held: truck.version_held,
            behind_since: is_behind.then_some(truck.sent.time),
        }
    }
}
