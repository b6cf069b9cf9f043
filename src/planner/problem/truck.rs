//! A truck, and the values that hold for it once the problem's rules have filled in what it leaves open.

use std::borrow::Cow;

use super::{Demand, DepotId, Problem, Refill, Sequence};
use crate::calendar::DaySet;
use crate::network::{ArcId, Network, NodeId, VehicleState};
use crate::planner::Pauses;
use crate::units::{Litres, Metres, Seconds};

#[derive(Clone, Debug)]
pub(crate) struct Truck {
    pub id: String,
    pub depot: DepotId,
    /// Other names by which foreign messages may know it.
    pub plate: Option<String>,
    pub device: Option<String>,
    /// The truck may not drive a link that is closed to this kind.
    pub kind: Option<String>,
    /// The width that its spray covers. If none is given, it covers any street.
    pub spray_width: Option<Metres>,
    pub tank: Option<Litres>,
    /// How many times as long as the usual truck it takes to drive, turn and spray.
    pub time_factor: f64,
    /// A spare truck is left out of the balance of working time.
    pub spare: bool,
    /// Where its route starts, if it has set out. One that has not starts at its depot, and may leave later than
    /// `ready`.
    pub start: Option<VehicleState>,
    /// When it is at its start.
    pub ready: Seconds,
    /// How long the truck will have worked by `ready`.
    pub worked: Seconds,
    /// If given, these two replace [`Rules::until`](super::Rules::until) and
    /// [`Rules::pauses`](super::Rules::pauses) for the truck.
    pub until: Option<Seconds>,
    pub pauses: Option<Pauses>,
    /// Its own days off and its leave. The planner is given one day's hours, and does not read these.
    pub days_off: DaySet,
    /// The water that the truck has at `ready`. If none is given, its tank is full.
    pub water: Option<Litres>,
    /// What it is to spray under the plan in force, in order.
    pub current: Vec<ArcId>,
    /// Where the plan in force has it refill. The `after_steps` of these refills count the entries of `current`.
    pub current_refills: Vec<Refill>,
    /// If given, this replaces [`Rules::reroute`](super::Rules::reroute) for the truck.
    pub reroute: Option<Metres>,
}

impl Truck {
    /// A full truck at its depot.
    pub fn parked(id: String, depot: DepotId) -> Self {
        Self {
            id,
            depot,
            plate: None,
            device: None,
            kind: None,
            spray_width: None,
            tank: None,
            time_factor: 1.0,
            spare: false,
            start: None,
            ready: Seconds::ZERO,
            worked: Seconds::ZERO,
            until: None,
            pauses: None,
            days_off: DaySet::default(),
            water: None,
            current: Vec::new(),
            current_refills: Vec::new(),
            reroute: None,
        }
    }

    pub fn is_under_way(&self) -> bool {
        self.worked > Seconds::ZERO
    }

    /// Whether the street is open to its kind, is no wider than its spray, and is not pinned to others.
    pub fn may_spray(&self, demand: &Demand, network: &Network) -> bool {
        demand.is_open_to(&self.id)
            && demand.is_covered_by(self.spray_width)
            && network.admits(network.kind(self.kind.as_deref()), demand.link)
    }
}

impl Problem {
    /// Returns the sequences of the plan in force, in the order of the listed trucks.
    pub(crate) fn sequences_in_force(&self) -> Vec<Sequence> {
        let sequence =
            |truck: &Truck| Sequence { streets: truck.current.clone(), refills: truck.current_refills.clone() };
        self.trucks.iter().map(sequence).collect()
    }

    /// The listed trucks, or with no list one at each depot.
    pub(crate) fn trucks_or_one_per_depot(&self) -> Cow<'_, [Truck]> {
        let one_per_depot =
            || DepotId::all(self.depots.len()).map(|depot| Truck::parked(String::new(), depot)).collect();
        if self.trucks.is_empty() { Cow::Owned(one_per_depot()) } else { Cow::Borrowed(&self.trucks) }
    }

    pub(crate) fn plate_of(&self, truck: &str) -> Option<&str> {
        self.trucks.iter().find(|listed| listed.id == truck)?.plate.as_deref()
    }

    pub(crate) fn price_of_rerouting(&self, truck: &Truck) -> Metres {
        truck.reroute.unwrap_or(self.rules.reroute)
    }

    /// Whether a truck waits at its depot for the hours of its first street, and pays nothing for that.
    pub(crate) fn may_leave_later(&self, truck: &Truck) -> bool {
        self.rules.wait.is_some() && truck.start.is_none()
    }

    pub(crate) fn until_of(&self, truck: &Truck) -> Option<Seconds> {
        truck.until.or(self.rules.until)
    }

    pub(crate) fn pauses_of<'a>(&'a self, truck: &'a Truck) -> &'a Pauses {
        truck.pauses.as_ref().unwrap_or(&self.rules.pauses)
    }

    pub(crate) fn tank_of(&self, truck: &Truck) -> Litres {
        truck.tank.unwrap_or(self.rules.tank)
    }

    pub(crate) fn water_in(&self, truck: &Truck) -> Litres {
        truck.water.unwrap_or_else(|| self.tank_of(truck))
    }

    pub(crate) fn home_of(&self, truck: &Truck) -> NodeId {
        self.depots[truck.depot].node
    }

    pub(crate) fn start_of(&self, truck: &Truck) -> VehicleState {
        truck.start.unwrap_or_else(|| VehicleState::parked(self.home_of(truck)))
    }
}
