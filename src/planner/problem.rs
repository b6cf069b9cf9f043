//! What is to be planned: the paper's model (section 3), in both of its stages.

use std::borrow::Cow;
use std::sync::Arc;

use derive_more::Display;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::{Ban, Pauses};
use crate::calendar::{DaySet, ProgrammeName, Schedule, Spell};
use crate::network::naming::Lane;
use crate::network::routing::{Router, TurnRules};
use crate::network::{Access, ArcId, Hand, Kind, LinkId, LonLat, Network, NodeId, TravelTimes, VehicleState};
use crate::units::{Litres, Metres, Seconds, index_type};

index_type!(
    /// A position in [`Problem::depots`].
    DepotId
);
index_type!(
    /// A position in [`Problem::demands`].
    DemandId
);
index_type!(
    /// A position in [`Problem::water_points`].
    WaterPointId
);

/// Streets, depots, what is due on the streets, and the trucks that are to spray it.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) network: Arc<Network>,
    pub(crate) depots: Vec<Depot>,
    /// Where trucks can refill. If there is no such place, a route is one tankful.
    pub(crate) water_points: Vec<WaterPoint>,
    pub(crate) demands: Vec<Demand>,
    /// When empty, the planner decides how many trucks leave each depot.
    pub(crate) trucks: Vec<Truck>,
    pub(crate) rules: Rules,
    pub(crate) times: TravelTimes,
    /// Streets that may be neither driven nor sprayed.
    pub(crate) closed: Vec<LinkId>,
    /// The local time of day that time zero stands for, if any. The planner has no use for it.
    pub(crate) starts_at: Option<jiff::civil::Time>,
    /// The side of the road that traffic keeps to. The planner has no use for it.
    pub(crate) keeps_to: Hand,
}

#[derive(Clone, Debug)]
pub(crate) struct Depot {
    pub id: String,
    pub node: NodeId,
}

/// Where a truck can fill its tank.
#[derive(Clone, Debug)]
pub(crate) struct WaterPoint {
    pub id: String,
    pub node: NodeId,
    pub fill_time: Seconds,
    /// The place of the hydrant itself, which stands beside the street.
    pub place: Option<LonLat>,
    /// The ids of the only trucks that can use it, if not all can.
    pub trucks: Option<Arc<[String]>>,
}

impl WaterPoint {
    /// The time that a refill takes where none is given.
    pub const USUAL_FILL_TIME: Seconds = Seconds(900.0);

    /// Returns a water point at a junction, which every truck can use.
    pub fn at(node: NodeId, id: String, fill_time: Seconds) -> Self {
        Self { id, node, fill_time, place: None, trucks: None }
    }

    pub fn at_depots(depots: &[Depot], fill_time: Seconds) -> Vec<Self> {
        depots.iter().map(|depot| Self::at(depot.node, depot.id.clone(), fill_time)).collect()
    }

    pub fn is_open_to(&self, truck: &str) -> bool {
        self.trucks.as_ref().is_none_or(|trucks| trucks.iter().any(|id| id == truck))
    }

    /// Returns the place at which to show the water point: its own, or else that of its junction.
    pub fn place_on(&self, network: &Network) -> Option<LonLat> {
        self.place.or(network.node(self.node).place)
    }
}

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
    /// The water for one pass. If given, it replaces length times [`Rules::litres_per_m`].
    pub water: Option<Litres>,
    /// The window for the start of spraying.
    pub earliest: Option<Seconds>,
    pub latest: Option<Seconds>,
    /// If given, this replaces [`Rules::lateness_weight`] for the street.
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
    /// Where its route starts, if it has set out. One that has not starts at its depot, and may leave later than `ready`.
    pub start: Option<VehicleState>,
    /// When it is at its start.
    pub ready: Seconds,
    /// How long the truck will have worked by `ready`.
    pub worked: Seconds,
    /// If given, these two replace [`Rules::until`] and [`Rules::pauses`] for the truck.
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
    /// If given, this replaces [`Rules::reroute`] for the truck.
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum FleetSize {
    /// As few trucks as carry the water (constraint 7) and finish in time.
    Fewest,
    /// As many as give the lowest objective.
    Free,
    /// Every listed truck that is no spare has a share of the work.
    All,
}

/// The limits and the prices of a plan. All prices are in metres of driving.
#[derive(Clone, Debug)]
pub(crate) struct Rules {
    pub tank: Litres,
    pub litres_per_m: f64,
    /// The most by which the trucks' working times may differ.
    pub max_imbalance: Option<Seconds>,
    /// The price of lateness, in metres for each squared minute.
    pub lateness_weight: f64,
    /// The price of a U-turn.
    pub u_turn: Metres,
    /// The price of giving a street to another truck than the plan in force does.
    pub reassign: Metres,
    /// The price of giving a truck a new route. The search counts it, and the objective that a plan states does not.
    pub reroute: Metres,
    /// The price of switching the spray on.
    pub switch: Metres,
    /// The price of each truck beyond the first that sprays up to a junction.
    pub overlap: Metres,
    /// The price of sending out a truck that is not under way.
    pub truck_cost: Metres,
    pub fleet: FleetSize,
    pub refill_cost: Metres,
    /// Whether a truck has to refill after its last street.
    pub end_full: bool,
    /// The end of the shift. A truck must be home by then, unless it sprays nothing.
    pub until: Option<Seconds>,
    pub pauses: Pauses,
    /// What a metre costs that is left unsprayed, in metres.
    pub missed_weight: f64,
    /// The price of a minute spent waiting for a street's hours. With a price, waiting is no working time in the balance,
    /// and a truck that has not set out waits at its depot for its first street, which is free.
    pub wait: Option<Metres>,
    /// The timed bans. Links refer to them by their positions in this list.
    pub bans: Vec<Ban>,
}

impl Default for Rules {
    /// The paper's values (section 5.1).
    fn default() -> Self {
        Self {
            tank: Litres(10_000.0),
            litres_per_m: 0.5,
            max_imbalance: Some(Seconds(900.0)),
            lateness_weight: 5.0,
            u_turn: Metres::ZERO,
            reassign: Metres::ZERO,
            reroute: Metres::ZERO,
            switch: Metres::ZERO,
            overlap: Metres::ZERO,
            truck_cost: Metres::ZERO,
            fleet: FleetSize::Fewest,
            refill_cost: Metres::ZERO,
            end_full: false,
            until: None,
            pauses: Pauses::default(),
            missed_weight: 20.0,
            wait: None,
            bans: Vec::new(),
        }
    }
}

impl Rules {
    /// The paper's values, and two prices that it lacks. Turning a truck round takes about as long
    /// as driving 150 m, and a street should go to another driver only for a real gain.
    pub fn practical() -> Self {
        Self { u_turn: Metres(150.0), reassign: Metres(30.0), ..Self::default() }
    }

    /// The practical rules, with prices that give a driver one area, whole streets and few new routes.
    /// `docs/benchmarks.md` has what they cost in distance. A minute of waiting costs what a truck drives in a minute of
    /// its work.
    pub fn for_drivers() -> Self {
        Self {
            switch: Metres(80.0),
            overlap: Metres(100.0),
            reroute: Metres(750.0),
            wait: Some(Metres(250.0)),
            ..Self::practical()
        }
    }
}

/// The listed trucks carry less than the demands take, and have nowhere to refill.
#[derive(Clone, Copy, Debug, Display)]
#[display(
    "the streets take {:.0} l and the trucks carry {:.0} l, so one tankful each leaves streets dry; say where they refill with `dynamix import --water-points FILE|depots|osm`",
    needed.0,
    carried.0
)]
pub(crate) struct WaterShortage {
    needed: Litres,
    carried: Litres,
}

impl Problem {
    /// Returns a problem with nothing due and no trucks listed.
    pub(crate) fn new(network: Arc<Network>, depots: Vec<Depot>, rules: Rules) -> Self {
        Self {
            network,
            depots,
            water_points: Vec::new(),
            demands: Vec::new(),
            trucks: Vec::new(),
            rules,
            times: TravelTimes::default(),
            closed: Vec::new(),
            starts_at: None,
            keeps_to: Hand::Right,
        }
    }

    /// Returns a router for this problem. It also serves any other problem with the same streets, depots, closures and
    /// U-turn price, provided that the other's turns take time only if this one's take time or have a price.
    pub(crate) fn router(&self) -> Router {
        let depots: Vec<NodeId> = self.depots.iter().map(|depot| depot.node).collect();
        let turns = TurnRules { u_turn: self.rules.u_turn, take_time: self.times.has_timed_turns() };
        Router::new(self.network.clone(), turns, &depots, &self.closed)
    }

    /// The junctions of the depots that have a truck, or may send one.
    pub(crate) fn depots_in_use(&self) -> impl Iterator<Item = NodeId> {
        let is_used = |&depot: &DepotId| self.trucks.is_empty() || self.trucks.iter().any(|truck| truck.depot == depot);
        DepotId::all(self.depots.len()).filter(is_used).map(|depot| self.depots[depot].node)
    }

    /// The listed trucks, or with no list one at each depot.
    pub(crate) fn trucks_or_one_per_depot(&self) -> Cow<'_, [Truck]> {
        let one_per_depot =
            || DepotId::all(self.depots.len()).map(|depot| Truck::parked(String::new(), depot)).collect();
        if self.trucks.is_empty() { Cow::Owned(one_per_depot()) } else { Cow::Borrowed(&self.trucks) }
    }

    /// The different accesses of its trucks.
    pub(crate) fn accesses(&self) -> Vec<Access> {
        self.trucks_or_one_per_depot().iter().map(|truck| self.access_of(truck)).unique().collect()
    }

    /// For each kind of truck, marks the arcs that it can drive on a round trip from its depots, when no ban is in force.
    pub(crate) fn round_trips_by_kind(&self) -> Vec<(Kind, Vec<bool>)> {
        let trucks = self.trucks_or_one_per_depot();
        let kind_of = |truck: &Truck| self.network.kind(truck.kind.as_deref());
        let round_trips = |kind| {
            let depots = trucks.iter().filter(|truck| kind_of(truck) == kind).map(|truck| self.home_of(truck)).unique();
            (kind, self.network.arcs_on_round_trips(depots, |link| self.network.admits(kind, link)))
        };
        trucks.iter().map(kind_of).unique().map(round_trips).collect()
    }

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

    pub(crate) fn water_shortage(&self) -> Option<WaterShortage> {
        let needed: Litres = self.demands.iter().map(|demand| self.water_for_passes(demand)).sum();
        let carried: Litres = self.trucks.iter().map(|truck| self.water_in(truck)).sum();
        (self.water_points.is_empty() && !self.trucks.is_empty() && needed > carried)
            .then_some(WaterShortage { needed, carried })
    }

    /// Whether it goes beyond the paper's model, in which a route is one tankful and has no end in time.
    pub(crate) fn has_shifts(&self) -> bool {
        !self.water_points.is_empty()
            || self.rules.until.is_some()
            || self.trucks.iter().any(|truck| truck.until.is_some())
    }

    pub(crate) fn has_pinned_streets(&self) -> bool {
        self.demands.iter().any(|demand| demand.trucks.is_some())
    }

    /// Returns the sequences of the plan in force, in the order of the listed trucks.
    pub(crate) fn sequences_in_force(&self) -> Vec<Sequence> {
        let sequence =
            |truck: &Truck| Sequence { streets: truck.current.clone(), refills: truck.current_refills.clone() };
        self.trucks.iter().map(sequence).collect()
    }

    pub(crate) fn price_of_rerouting(&self, truck: &Truck) -> Metres {
        truck.reroute.unwrap_or(self.rules.reroute)
    }

    pub(crate) fn lateness_weight_of(&self, demand: &Demand) -> f64 {
        demand.lateness_weight.unwrap_or(self.rules.lateness_weight)
    }

    /// What it costs to begin a street at `start` (equation 19).
    pub(crate) fn lateness_penalty(&self, demand: &Demand, start: Seconds) -> Metres {
        let late = demand.latest.map_or(0.0, |latest| (start - latest).minutes().max(0.0));
        Metres(self.lateness_weight_of(demand) * late * late)
    }

    pub(crate) fn plate_of(&self, truck: &str) -> Option<&str> {
        self.trucks.iter().find(|listed| listed.id == truck)?.plate.as_deref()
    }

    /// Makes each depot a water point if trucks are listed and there is no other. The worker uses this to have its trucks
    /// refill between trips.
    pub(crate) fn fill_at_depots_if_nowhere_else(&mut self, fill_time: Seconds) {
        if self.water_points.is_empty() && !self.trucks.is_empty() {
            self.water_points = WaterPoint::at_depots(&self.depots, fill_time);
        }
    }

    /// Returns the names of the programmes that the streets' schedules mention, sorted.
    pub(crate) fn programmes(&self) -> Vec<ProgrammeName> {
        let names: std::collections::BTreeSet<_> = self.schedules().filter_map(|schedule| schedule.programme).collect();
        names.into_iter().collect()
    }

    pub(crate) fn has_programme(&self, name: ProgrammeName) -> bool {
        self.schedules().any(|schedule| schedule.programme == Some(name))
    }

    pub(crate) fn check_programme(&self, name: ProgrammeName) -> Result<(), String> {
        if self.has_programme(name) {
            return Ok(());
        }
        let known: Vec<String> = self.programmes().iter().map(|name| format!("\"{name}\"")).collect();
        let remedy = match &known[..] {
            [] => "name one in the street list's column `programme`, and import it again".to_owned(),
            _ => format!("the street list has {}", known.join(", ")),
        };
        Err(format!("there is no programme \"{name}\"; {remedy}"))
    }

    pub(crate) fn schedules(&self) -> impl Iterator<Item = &Schedule> {
        self.demands.iter().flat_map(|demand| &demand.schedules)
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
