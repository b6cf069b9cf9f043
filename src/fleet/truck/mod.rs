//! One truck as the dispatcher knows it: its route, its place on it, its water and its duty.

mod commitment;
mod following;

use serde::{Deserialize, Serialize};

pub(super) use commitment::Commitment;
pub(super) use following::Findings;

use super::itinerary::Itinerary;
use super::proof::Witness;
use super::tank::Tank;
use super::tracking::{Backlog, Gate, Matcher, ShiftWatch, Spot};
use super::{Cause, District, Leg, RouteOrder, Time};
use crate::network::{Point, Stance};
use crate::planner::{self, DepotId};
use crate::units::{Metres, Seconds};

/// A truck this near its depot is in the yard.
const YARD: Metres = Metres(150.0);
/// Drivers may be this much faster than the plan.
const HASTE: f64 = 1.4;
/// A route stays valid this long after its planned end.
const ROUTE_GRACE: Seconds = Seconds(4.0 * 3600.0);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Duty {
    Parked,
    Driving,
    Refilling { until: Time },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Absence {
    Silent,
    TakenOut,
    /// It has no legal way to its depot.
    Stranded,
}

/// The route as its terminal was sent it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Sent {
    pub version: u64,
    /// The itinerary also keeps the steps behind the truck whose spraying is not yet judged.
    first_step: usize,
    causes: Vec<Cause>,
    pub time: Time,
}

/// The route that a truck had when it was last heard before a change. If its link was down, that is
/// the route that it went on driving.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct FormerRoute {
    route: Itinerary,
    progress: Option<(usize, Metres)>,
    replaced: Time,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Truck {
    pub id: String,
    pub depot: DepotId,
    pub is_spare: bool,
    /// Where it is parked, if not at its depot.
    station: Option<Stance>,
    pub duty: Duty,
    pub absence: Option<Absence>,
    /// When its working time began to count.
    pub set_out: Time,
    /// Only trucks that set out with a cycle share its work evenly.
    pub is_in_balance: bool,
    /// As of the last settled movement.
    tank: Tank,

    pub route: Itinerary,
    pub sent: Sent,
    former_route: Option<FormerRoute>,
    /// The steps before this one have been judged sprayed or missed.
    judged: usize,

    gate: Gate,
    matcher: Matcher,
    witness: Witness,
    backlog: Backlog,
    shift_watch: ShiftWatch,
    pub last_heard: Option<Time>,
    /// The version that its terminal last said that it has.
    pub version_held: Option<u64>,
    pub last_resent: Time,
    /// Whether its last fix was in its depot's yard.
    was_in_yard: bool,
    astray_since: Option<Time>,
    near_home_since: Option<Time>,
}

impl Truck {
    pub fn new(listed: &planner::Truck, district: &District, now: Time) -> Self {
        let problem = &district.problem;
        Self {
            id: listed.id.clone(),
            depot: listed.depot,
            is_spare: listed.spare,
            station: listed.start,
            duty: Duty::Parked,
            absence: None,
            set_out: now,
            is_in_balance: false,
            tank: Tank::new(problem.tank_of(listed), problem.water_in(listed)),
            route: Itinerary::default(),
            sent: Sent::default(),
            former_route: None,
            judged: 0,
            gate: Gate::default(),
            matcher: Matcher::default(),
            witness: Witness::default(),
            backlog: Backlog::default(),
            shift_watch: ShiftWatch::default(),
            last_heard: None,
            version_held: None,
            last_resent: Time::default(),
            was_in_yard: false,
            astray_since: None,
            near_home_since: None,
        }
    }

    /// Takes up changes to the truck's entry in the problem file. A new depot waits for its return.
    pub fn refit(&mut self, listed: &planner::Truck, district: &District) {
        let size = district.problem.tank_of(listed);
        if size != self.tank.size {
            self.tank = Tank::new(size, if self.is_driving() { self.tank.level().min(size) } else { size });
        }
        self.is_spare = listed.spare;
        if !self.is_driving() {
            self.depot = listed.depot;
        }
    }

    pub fn is_driving(&self) -> bool {
        self.duty == Duty::Driving
    }

    fn distance_from_depot(&self, point: Point, district: &District) -> Metres {
        point.distance_to(district.map.point_of(district.problem.depots[self.depot].node))
    }

    pub fn whereabouts(&self) -> Option<(Spot, Time)> {
        self.matcher.whereabouts()
    }

    /// Whether its last fix was believed, as the first after a gap may not be.
    pub fn is_located(&self) -> bool {
        self.matcher.latest().is_none_or(|latest| self.whereabouts().is_none_or(|(_, seen)| seen >= latest.time))
    }

    /// Its step and how far into it, while it follows its route.
    pub fn progress(&self) -> Option<(usize, Metres)> {
        let (spot, _) = self.whereabouts().filter(|_| self.is_driving())?;
        Some((spot.step?, spot.offset))
    }

    /// How far behind its plan it was when last seen.
    pub fn delay(&self) -> Seconds {
        let (Some((step, offset)), Some((_, time))) = (self.progress(), self.whereabouts()) else {
            return Seconds::ZERO;
        };
        let (legs, delay) = (self.route.legs(), time - self.route.legs()[step].time_at(offset));
        // A truck that is early before a wait is not early after it.
        let waits = step == 0 || legs[step..].windows(2).any(|pair| pair[1].enter - pair[0].exit() > Seconds(60.0));
        if waits { delay.max(Seconds::ZERO) } else { delay }
    }

    /// The steps that it has yet to drive, or whose spraying is not judged yet.
    pub fn open_legs(&self) -> &[Leg] {
        if self.is_driving() { &self.route.legs()[self.judged..] } else { &[] }
    }

    /// The steps after the one that it is on; none if it is off its route.
    pub fn legs_ahead(&self) -> &[Leg] {
        self.progress().map_or(&[], |(step, _)| &self.route.legs()[step + 1..])
    }

    /// The tank where the truck is now.
    pub fn tank(&self, district: &District) -> Tank {
        let (mut tank, mut witness) = (self.tank, self.witness);
        for movement in self.matcher.provisional().filter(|_| self.is_driving()) {
            tank.account(
                &witness.weigh(&movement, &district.problem, self.matcher.noise()),
                movement.to.water,
                district,
            );
        }
        tank
    }

    pub fn is_short_of_water(&self, district: &District) -> bool {
        self.progress().is_some_and(|(step, offset)| {
            let ahead = &self.route.legs()[step..];
            ahead.iter().skip(1).any(|leg| leg.spray) && self.tank(district).after(ahead, offset, district).is_short()
        })
    }

    pub fn order(&self, district: &District) -> RouteOrder {
        let legs = self.route.legs()[self.sent.first_step..].to_vec();
        RouteOrder {
            truck: self.id.clone(),
            version: self.sent.version,
            plate: district
                .problem
                .trucks
                .iter()
                .find(|truck| truck.id == self.id)
                .and_then(|truck| truck.plate.clone()),
            depot: district.problem.depots[self.depot].id.clone(),
            causes: self.sent.causes.clone(),
            issued: self.sent.time,
            expires: legs.last().map_or(self.sent.time, Leg::exit).max(self.sent.time) + ROUTE_GRACE,
            legs,
        }
    }
}
