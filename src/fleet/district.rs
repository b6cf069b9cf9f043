//! What stays the same for a fleet from day to day: its streets and its standing demands.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use super::map_change::MapChange;
use super::programme::phases;
use super::{Label, Pass, Refusal, SensorSite, Street};
use crate::network::naming::{Found, Gazetteer, Streets};
use crate::network::routing::Router;
use crate::network::{Access, ArcId, Groups, Kind, LinkId, Network, StreetMap, UnplacedNode};
use crate::planner::{Demand, Direction, Problem, Truck};
use crate::units::{Litres, Metres, Seconds};

#[derive(Debug)]
pub(crate) struct District {
    /// The problem file. Its demands are the street list, which the cycles spray.
    pub problem: Problem,
    pub map: StreetMap,
    pub sensors: BTreeMap<String, SensorSite>,
    gazetteer: Gazetteer,
    /// The street list's demands, grouped by link.
    standing: Groups<Demand>,
    /// Whether the list gives any street an amount of water of its own.
    has_own_water: bool,
    /// Whether any street needs more than one pass.
    has_wide_streets: bool,
    /// Whether any street has hours in which it may not be sprayed.
    pub(super) has_no_spray_hours: bool,
    /// The phase of each demand, which decides in which of the day's cycles it has its turn.
    phases: Vec<f64>,
    /// For each kind of truck, the arcs that it can drive and then get home.
    round_trips: Vec<(Kind, Vec<bool>)>,
    router: OnceLock<Router>,
}

impl District {
    pub fn new(problem: Problem) -> Result<Self, UnplacedNode> {
        let network = &problem.network;
        let map = StreetMap::new(problem.network.clone())?;
        Ok(Self {
            gazetteer: Gazetteer::new(&map, problem.keeps_to, &[]),
            has_own_water: problem.demands.iter().any(|demand| demand.water.is_some()),
            has_wide_streets: problem.demands.iter().any(|demand| demand.count > 1),
            has_no_spray_hours: problem.demands.iter().any(|demand| !demand.no_spray_hours.is_empty()),
            phases: phases(&problem),
            map,
            standing: Groups::by_key(
                network.links().len(),
                problem.demands.iter().map(|due| (due.link.index(), due.clone())),
            ),
            round_trips: problem.round_trips_by_kind(),
            router: OnceLock::new(),
            sensors: BTreeMap::new(),
            problem,
        })
    }

    pub fn network(&self) -> &Network {
        &self.problem.network
    }

    /// The router of the problem file. It lasts as long as the district, so its shortest paths are prepared only once.
    pub fn router(&self) -> &Router {
        self.router.get_or_init(|| self.problem.router())
    }

    /// Prepares the shortest paths of each kind of truck. That takes seconds on a large map.
    pub fn prepare_routers(&self) {
        self.router().prepare();
        self.round_trips.iter().for_each(|&(kind, _)| self.router().for_access(&Access::of_kind(kind)).prepare());
    }

    /// Returns the id of the truck that another maker's message means by `name`, which may be its tracker's id, its
    /// plate or its own id.
    pub fn truck_known_as<'a>(&'a self, name: &'a str) -> &'a str {
        let bare = |plate: &str| plate.replace(|letter: char| !letter.is_alphanumeric(), "").to_uppercase();
        let is_meant = |truck: &&Truck| {
            truck.device.as_deref() == Some(name) || truck.plate.as_deref().map(bare) == Some(bare(name))
        };
        self.problem.trucks.iter().find(is_meant).map_or(name, |truck| &truck.id)
    }

    /// Returns the name of a link, or its id if it has no name.
    pub fn name_of(&self, link: LinkId) -> &str {
        let link = self.network().link(link);
        link.name.as_ref().unwrap_or(&link.id)
    }

    /// The label of a link that [`District::name_of`] has called by its id. Any other name needs none.
    pub fn label_if_unnamed(&self, name: &str) -> Label {
        let unnamed = self.network().find_link(name).filter(|&link| self.network().link(link).name.is_none());
        unnamed.map(|link| Label::of_link(link, &self.map)).unwrap_or_default()
    }

    pub fn find_link(&self, id: &str) -> Result<LinkId, Refusal> {
        self.network().find_link(id).ok_or_else(|| Refusal::UnknownLink(id.to_owned()))
    }

    pub fn find_streets(&self, streets: &Streets) -> Result<Found, Refusal> {
        self.gazetteer.find(streets, &self.map).map_err(|cause| Refusal::UnknownStreet(self.gazetteer.explain(&cause)))
    }

    /// The standing demands, each with its phase in the programme.
    pub(super) fn programme(&self) -> impl Iterator<Item = (&Demand, f64)> {
        self.problem.demands.iter().zip(self.phases.iter().copied())
    }

    /// The passes that spray a street: those of a cycle, or one in either direction.
    pub fn passes_over(&self, link: LinkId) -> Vec<Pass> {
        match &self.standing[link.index()] {
            [] => vec![Pass { link, direction: Direction::Either }],
            standing => standing.iter().map(Pass::from).collect(),
        }
    }

    /// The passes that now stand for one that an earlier map or list had.
    pub(super) fn passes_in_place_of(&self, street: &Street, direction: Direction, change: &MapChange) -> Vec<Pass> {
        let passes = |arc: ArcId| {
            let all = self.passes_over(arc.link());
            let same_side = all.iter().find(|pass| direction != Direction::Either && pass.direction.admits(arc));
            same_side.map_or_else(|| all.clone(), |&pass| vec![pass])
        };
        change.successors(street, direction != Direction::Backward).into_iter().flat_map(passes).collect()
    }

    /// The street list's entry for a pass.
    pub fn listed(&self, pass: Pass) -> Option<&Demand> {
        self.standing[pass.link.index()].iter().find(|demand| demand.direction == pass.direction)
    }

    /// The street list's entry that spraying an arc serves.
    pub fn listed_for(&self, arc: ArcId) -> Option<&Demand> {
        self.standing[arc.link().index()].iter().find(|demand| demand.direction.admits(arc))
    }

    /// Whether the street list has a demand on this link.
    pub fn is_listed(&self, link: LinkId) -> bool {
        !self.standing[link.index()].is_empty()
    }

    /// Whether a truck of this kind can drive an arc and then get home.
    pub fn is_on_round_trip(&self, kind: Kind, arc: ArcId) -> bool {
        // A truck that is no longer listed may be the last of its kind.
        let of_its_kind = self.round_trips.iter().find(|(other, _)| *other == kind).or(self.round_trips.first());
        of_its_kind.is_some_and(|(_, arcs)| arcs[arc]) && self.network().admits(kind, arc.link())
    }

    /// Whether some kind of truck gets there and back.
    pub fn is_reachable(&self, pass: Pass) -> bool {
        let is_on_a_round_trip = |arc: ArcId| self.round_trips.iter().any(|(_, arcs)| arcs[arc]);
        self.network().arcs_of(pass.link).any(|arc| pass.direction.admits(arc) && is_on_a_round_trip(arc))
    }

    pub fn length_of_passes(&self, pass: Pass, count: u8) -> Metres {
        self.network().link(pass.link).length * f64::from(count)
    }

    /// How often a truck has to drive a street with the spray on, until all of its width is wet.
    pub fn passes_needed(&self, pass: Pass) -> u8 {
        self.has_wide_streets.then(|| self.listed(pass)).flatten().map_or(1, |listed| listed.count)
    }

    /// Returns the time that the street list gives for spraying an arc. Where there is one, it replaces the travel
    /// time.
    pub fn own_spray_time(&self, arc: ArcId) -> Option<Seconds> {
        self.listed_for(arc)?.spray_time
    }

    pub fn water_for_pass(&self, pass: Pass) -> Litres {
        let own_water = self.has_own_water.then(|| self.listed(pass)?.water).flatten();
        own_water.unwrap_or_else(|| self.problem.water_along(self.network().length(pass.link.arc(true))))
    }

    /// The water for spraying `length` of an arc.
    pub fn water_for(&self, arc: ArcId, length: Metres) -> Litres {
        let own_water = || self.listed_for(arc)?.water;
        match self.has_own_water.then(own_water).flatten() {
            Some(water) => water * (length.0 / self.network().length(arc).0.max(1e-9)),
            None => self.problem.water_along(length),
        }
    }
}
