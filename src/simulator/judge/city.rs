//! What the city knows without asking the product: its files, its settings, its orders, and when the worker was down.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::fleet::{Bans, Command, Cycle, District, Policy, Shift, Time};
use crate::network::{Kind, LinkId, NodeId};
use crate::planner::{Demand, Direction, Truck};
use crate::units::{Litres, Metres, Seconds};
use crate::wire::v1::{self, StreetStatus};

/// A truck with less of its shift left than this cannot be expected to serve one more street and get home.
const TIME_FOR_AN_ERRAND: Seconds = Seconds(3600.0);

/// Two maps that draw one street draw it no farther apart than this.
const SAME_PLACE: Metres = Metres(5.0);

pub(crate) struct City {
    pub(super) policy: Policy,
    /// How long a message may take between the worker and the judge, on the fleet's clock.
    pub(super) lag: Seconds,
    pub(super) began: Time,
    pub(super) downtimes: Vec<Range<Time>>,
    pub(super) dismissed: BTreeSet<String>,
    /// The last one is in force.
    periods: Vec<Period>,
    /// The links that orders have closed (true) or opened (false), by their ids.
    closure_orders: BTreeMap<String, bool>,
    taken_out: BTreeSet<String>,
    water_points_closed: BTreeSet<String>,
    is_hold_ordered: bool,
    /// When the last hold was lifted by an order.
    hold_lifted: Option<Time>,
    has_weather_station: bool,
}

/// A time in which neither the files nor the closures change.
struct Period {
    since: Time,
    district: Arc<District>,
    closed: BTreeSet<LinkId>,
    /// For each depot's junction and kind of truck, the arcs that lie on a round trip from it.
    round_trips: OnceCell<FxHashMap<(NodeId, Kind), Vec<bool>>>,
}

impl Period {
    fn can_reach(&self, link: LinkId, truck: &Truck) -> bool {
        let problem = &self.district.problem;
        let network = &problem.network;
        let key_of = |truck: &Truck| (problem.home_of(truck), network.kind(truck.kind.as_deref()));
        let round_trips = self.round_trips.get_or_init(|| {
            let of = |(depot, kind)| {
                let is_open = |link| !self.closed.contains(&link) && network.admits(kind, link);
                ((depot, kind), network.arcs_on_round_trips([depot], is_open))
            };
            problem.trucks_or_one_per_depot().iter().map(key_of).unique().map(of).collect()
        });
        let Some(is_reached) = round_trips.get(&key_of(truck)) else { return false };
        let passes = self.district.passes_over(link);
        passes.iter().all(|pass| network.arcs_of(link).any(|arc| pass.direction.admits(arc) && is_reached[arc]))
    }

    fn is_cut_off(&self, id: &str) -> bool {
        let Some(link) = self.district.network().find_link(id) else { return false };
        self.district.problem.trucks_or_one_per_depot().iter().any(|truck| !self.can_reach(link, truck))
    }

    /// Whether the link has a ban, or some kind of truck can get there only through one.
    fn depends_on_bans(&self, id: &str) -> bool {
        let problem = &self.district.problem;
        let network = &problem.network;
        let Some(link) = network.find_link(id) else { return false };
        let needs_a_banned_link = |truck: &Truck| {
            let kind = network.kind(truck.kind.as_deref());
            let is_open = |link| !self.closed.contains(&link) && network.admits(kind, link) && !network.has_bans(link);
            let is_reached = network.arcs_on_round_trips([problem.home_of(truck)], is_open);
            self.can_reach(link, truck) && !network.arcs_of(link).all(|arc| is_reached[arc])
        };
        problem.trucks_or_one_per_depot().iter().any(needs_a_banned_link)
    }

    fn exceeds_every_tank(&self, id: &str) -> bool {
        let problem = &self.district.problem;
        let Some(link) = problem.network.find_link(id) else { return false };
        let largest = problem.trucks.iter().map(|truck| problem.tank_of(truck)).reduce(Litres::max);
        let unlisted = Demand::routine(link, Direction::Either);
        let listed = problem.demands.iter().find(|demand| demand.link == link);
        problem.water_for(listed.unwrap_or(&unlisted)) > largest.unwrap_or(problem.rules.tank)
    }
}

impl City {
    pub fn new(district: Arc<District>, policy: Policy, lag: Seconds, now: Time) -> Self {
        let mut city = Self {
            policy,
            lag,
            began: now,
            downtimes: Vec::new(),
            dismissed: BTreeSet::new(),
            periods: Vec::new(),
            closure_orders: BTreeMap::new(),
            taken_out: BTreeSet::new(),
            water_points_closed: BTreeSet::new(),
            is_hold_ordered: false,
            hold_lifted: None,
            has_weather_station: false,
        };
        city.note_files(district, now);
        city
    }

    /// The worker runs on these files from now on.
    pub fn note_files(&mut self, district: Arc<District>, now: Time) {
        let network = district.network();
        let mut closed: BTreeSet<LinkId> = district.problem.closed.iter().copied().collect();
        // An order to open a link holds only against a file that closes it.
        let is_closed_by_file = |id: &str| network.find_link(id).is_some_and(|link| closed.contains(&link));
        self.closure_orders.retain(|id, is_closed| *is_closed || is_closed_by_file(id));
        for (id, &is_closed) in &self.closure_orders {
            match network.find_link(id) {
                Some(link) if is_closed => _ = closed.insert(link),
                Some(link) => _ = closed.remove(&link),
                None => {}
            }
        }
        self.periods.push(Period { since: now, district, closed, round_trips: OnceCell::new() });
    }

    #[cfg(test)]
    pub fn note_downtime(&mut self, period: Range<Time>) {
        self.downtimes.push(period);
    }

    /// With a weather station, the judge cannot tell whether a hold for rain or frost is true.
    pub fn note_weather_station(&mut self) {
        self.has_weather_station = true;
    }

    pub fn note_order(&mut self, order: &Command, now: Time) {
        match order {
            Command::TakeOut { truck } => _ = self.taken_out.insert(truck.clone()),
            Command::BringBack { truck } => _ = self.taken_out.remove(truck),
            Command::Dismiss { alert } | Command::DismissSuspected { alert } => {
                _ = self.dismissed.insert(alert.clone())
            }
            Command::CloseWaterPoint { id } => _ = self.water_points_closed.insert(id.clone()),
            Command::OpenWaterPoint { id } => _ = self.water_points_closed.remove(id),
            Command::Hold { .. } => self.is_hold_ordered = true,
            Command::Resume { .. } if self.is_hold_ordered => {
                self.is_hold_ordered = false;
                self.hold_lifted = Some(now);
            }
            Command::Close { link } => self.order_closure(vec![link.clone()], true, now),
            Command::Open { link } => self.order_closure(vec![link.clone()], false, now),
            Command::CloseStreet(streets) | Command::OpenStreet(streets) => {
                let district = self.files();
                let lanes = district.find_streets(streets).map(|found| found.lanes).unwrap_or_default();
                let ids = lanes.iter().map(|lane| district.network().link(lane.link).id.clone()).collect();
                self.order_closure(ids, matches!(order, Command::CloseStreet(_)), now);
            }
            _ => {}
        }
    }

    fn order_closure(&mut self, links: Vec<String>, is_closed: bool, now: Time) {
        self.closure_orders.extend(links.into_iter().map(|id| (id, is_closed)));
        self.note_files(self.files().clone(), now);
    }

    pub(super) fn files(&self) -> &Arc<District> {
        &self.period_at(Time(f64::MAX)).district
    }

    pub(super) fn files_at(&self, time: Time) -> &District {
        &self.period_at(time).district
    }

    /// The files that were in force up to `time`. A worker may be started with others in that very second.
    pub(super) fn files_before(&self, time: Time) -> &District {
        let position = self.periods.partition_point(|period| period.since < time).saturating_sub(1);
        &self.periods[position].district
    }

    fn period_at(&self, time: Time) -> &Period {
        &self.periods[self.position_of(time)]
    }

    fn position_of(&self, time: Time) -> usize {
        self.periods.partition_point(|period| period.since <= time).saturating_sub(1)
    }

    /// Whether this reason for not spraying a link was true at some time `during` that period. Returns `None`
    /// for a reason that the files and orders cannot decide.
    pub(super) fn bears_out(&self, reason: StreetStatus, link: &str, during: Range<Time>) -> Option<bool> {
        let first = self.position_of(during.start - self.lag);
        let mut periods = self.periods[first..=self.position_of(during.end).max(first)].iter();
        match reason {
            StreetStatus::Closed | StreetStatus::Unreachable => Some(periods.any(|period| period.is_cut_off(link))),
            StreetStatus::Banned => Some(periods.any(|period| period.depends_on_bans(link))),
            StreetStatus::ExceedsTank => Some(periods.any(|period| period.exceeds_every_tank(link))),
            StreetStatus::NoStreet => Some(periods.any(|period| period.district.network().find_link(link).is_none())),
            StreetStatus::Rain | StreetStatus::Frost | StreetStatus::StaleWeather | StreetStatus::Held => {
                Some(self.may_be_held() || self.hold_lifted.is_some_and(|lifted| lifted >= during.start))
            }
            _ => None,
        }
    }

    pub(super) fn has_closed(&self, link: &str, time: Time) -> bool {
        let period = self.period_at(time);
        period.district.network().find_link(link).is_some_and(|link| period.closed.contains(&link))
    }

    /// Whether the worker's map had no street where this link of the `real` one lies.
    pub(super) fn lacks(&self, link: LinkId, real: &District, time: Time) -> bool {
        let middle = real.map.pose(link.arc(true), real.network().link(link).length / 2.0).0;
        let map = &self.files_at(time).map;
        map.distance_to_street(map.projection.project(real.map.projection.unproject(middle))) > SAME_PLACE
    }

    pub(super) fn may_be_held(&self) -> bool {
        self.is_hold_ordered || self.has_weather_station
    }

    /// The trucks that the city would let set out now. A fleet with no list has those that its status names.
    pub(super) fn trucks_in_service(&self, status: &v1::FleetStatus, now: Time) -> Vec<String> {
        let problem = &self.files().problem;
        let started = status.cycle_started.map_or(self.began, Time::from);
        let cycle = Cycle { number: status.cycle, started, ..Cycle::default() };
        let is_in_its_hours = |truck: Option<&Truck>| {
            let shift = Shift::of(truck, &cycle, problem, self.policy.timetable.as_ref(), now);
            shift.starts <= now && !shift.is_pausing(now) && !shift.is_over(now + TIME_FOR_AN_ERRAND)
        };
        let mut trucks = match &problem.trucks[..] {
            [] => status.trucks.iter().filter(|_| is_in_its_hours(None)).map(|truck| truck.id.clone()).collect_vec(),
            listed => {
                listed.iter().filter(|truck| is_in_its_hours(Some(truck))).map(|truck| truck.id.clone()).collect()
            }
        };
        let points = &problem.water_points;
        let has_water = points.is_empty() || points.iter().any(|point| !self.water_points_closed.contains(&point.id));
        trucks.retain(|truck| has_water && !self.taken_out.contains(truck));
        trucks
    }

    /// Whether this truck can now drive to the link, spray it and drive home.
    pub(super) fn can_send(&self, truck: &str, link: &str, now: Time) -> bool {
        let period = self.period_at(now);
        let problem = &period.district.problem;
        let Some(id) = problem.network.find_link(link) else { return false };
        match problem.trucks.iter().find(|listed| listed.id == truck) {
            Some(listed) => {
                let water = period.district.water_for(id.arc(true), problem.network.link(id).length);
                let covers_it =
                    |arc| period.district.listed_for(arc).is_none_or(|due| due.is_covered_by(listed.spray_width));
                let bans = Bans::around(now, problem, self.policy.timetable.as_ref());
                let is_banned = bans.close(id, listed.kind.as_deref(), now..now + TIME_FOR_AN_ERRAND, &problem.network);
                period.can_reach(id, listed)
                    && water <= problem.tank_of(listed)
                    && covers_it(id.arc(true))
                    && !is_banned
            }
            None => !period.is_cut_off(link) && !period.exceeds_every_tank(link),
        }
    }
}
