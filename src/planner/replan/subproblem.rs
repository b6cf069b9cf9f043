//! Chooses the trucks that a re-plan looks at. The others keep their routes, and the search never sees them.
//!
//! The choice starts at the trouble: a street that is late or in no route, or a truck whose route no longer does. From
//! there it walks out along the streets, and takes the trucks that pass nearest and soonest. A district and a whole
//! city take the same path; in a district, the first choice is often the whole fleet.

use itertools::Itertools;

use super::checked_plan::CheckedPlan;
use crate::network::NodeId;
use crate::network::routing::{Frontier, Tariff};
use crate::planner::roads::Roads;
use crate::planner::{Demand, DemandId, Problem};
use crate::units::{Litres, Metres, Seconds};

/// This many trucks join for each place of trouble at first. Each widening doubles it, and the size below too.
const FIRST_HELPERS: usize = 3;
/// With this many streets, no more trucks join unless they must. Such a problem is ready in a few hundredths of a
/// second.
const FIRST_SIZE: usize = 2500;
/// The routes of late streets join beyond that, the worst first, up to this size. Ten alerts at once need about as
/// much.
const LARGEST_FOR_LATENESS: usize = 7500;
/// A smaller problem takes no time worth saving, so it is filled up with further trucks.
const SMALLEST_SIZE: usize = 500;
/// A balance rule ties all routes together, so under one the problem is filled up to this size.
const SIZE_FOR_BALANCE: usize = 4000;
/// A walk ends after this many junctions, which is some kilometres in a town. All trucks beyond count as equally far.
const LONGEST_WALK: usize = 8000;
/// The troubles among the first this many junctions of a walk share their helpers.
const ONE_PLACE: usize = 150;
/// No more places than this are walked from in one choice.
const MOST_PLACES: usize = 40;
/// A street that is left out needs about twice its own time, for the drive there and on.
const WITH_DRIVING: f64 = 2.0;

pub(super) struct Subproblem {
    /// For each of the problem's trucks, whether it is in.
    is_member: Vec<bool>,
    /// For each of them, the number of streets in its route.
    street_counts: Vec<usize>,
    /// How often it has been widened.
    level: u32,
}

/// A place where something has to be done.
struct Trouble<'a> {
    junction: NodeId,
    /// The street that is late or left out, if the trouble is one.
    demand: Option<&'a Demand>,
    /// The truck that has the trouble. There is none for a street that is left out.
    truck: Option<usize>,
}

impl<'a> Trouble<'a> {
    fn of_street(problem: &'a Problem, id: DemandId, truck: Option<usize>) -> Self {
        let demand = &problem.demands[id];
        Self { junction: problem.network.link(demand.link).from, demand: Some(demand), truck }
    }
}

/// A truck that might take on a trouble.
struct Helper {
    truck: usize,
    /// A guess at the detour and the lateness.
    cost: Metres,
    /// The spraying that it still has the time and the water for, once it has driven there and back.
    room: Seconds,
}

impl Subproblem {
    pub fn whole_fleet(current: &CheckedPlan) -> Self {
        Self::of(vec![true; current.problem.trucks.len()], current)
    }

    fn of(is_member: Vec<bool>, current: &CheckedPlan) -> Self {
        let street_counts = current.audit.timetables.iter().map(|timetable| timetable.demands().count()).collect();
        Self { is_member, street_counts, level: 0 }
    }

    /// Chooses the first trucks for a re-plan. The choice is empty if the routes in force leave nothing to be done.
    pub fn of_the_change(in_force: &CheckedPlan, roads: &Roads) -> Self {
        let mut subproblem = Self::of(in_force.is_faulty.clone(), in_force);
        let mut troubles = street_troubles(in_force);
        troubles.extend(truck_troubles(in_force));
        if troubles.is_empty() {
            // The plan has to say why these streets are left out, and only a search can tell.
            troubles.extend(in_force.left_out.first().map(|&id| Trouble::of_street(in_force.problem, id, None)));
        }
        let has_balance_rule = in_force.problem.rules.max_imbalance.is_some();
        let least_size = if has_balance_rule { SIZE_FOR_BALANCE } else { SMALLEST_SIZE };
        subproblem.add_helpers(troubles, least_size, in_force, roads);
        subproblem
    }

    /// Takes in more trucks if streets are still late or left out, and that may help. Returns whether it did.
    /// `has_gained` says whether the trucks that joined last have brought a gain.
    pub fn widen(&mut self, current: &CheckedPlan, roads: &Roads, has_gained: bool) -> bool {
        let before = self.trucks().len();
        if before == self.is_member.len() {
            return false;
        }
        let is_urgent = |id: DemandId| current.problem.demands[id].urgency().is_some();
        let least_work = current.newly_left_out().map(|id| work_of(current, id)).reduce(Seconds::min);
        let has_room =
            |truck: usize| !self.is_member[truck] && least_work.is_some_and(|work| room_of(truck, current) >= work);
        let may_serve_more = current.newly_left_out().any(is_urgent) || (0..self.is_member.len()).any(has_room);
        // A choice that is at most twice as wide as the trucks that are in may name only those, so it is widened again.
        let widest = 2 * before.max(FIRST_HELPERS);
        while (has_gained || may_serve_more) && self.trucks().len() == before && FIRST_HELPERS << self.level < widest {
            self.level += 1;
            self.add_helpers(street_troubles(current), 0, current, roads);
        }
        self.trucks().len() > before
    }

    pub fn is_empty(&self) -> bool {
        !self.is_member.contains(&true)
    }

    /// Returns the positions in the problem of the trucks that are in, in order.
    pub fn trucks(&self) -> Vec<usize> {
        self.is_member.iter().positions(|&is_member| is_member).collect()
    }

    /// Returns the number of streets in the routes of the trucks that are in.
    pub fn size(&self) -> usize {
        self.street_counts
            .iter()
            .zip(&self.is_member)
            .filter(|&(_, &is_member)| is_member)
            .map(|(count, _)| count)
            .sum()
    }

    /// `troubles` must have the worst first.
    fn add_helpers(&mut self, mut troubles: Vec<Trouble>, least_size: usize, current: &CheckedPlan, roads: &Roads) {
        if troubles.is_empty() {
            return;
        }
        let mut walker = Walker::new(current, roads);
        let work_left_out: Seconds = current.newly_left_out().map(|id| work_of(current, id)).sum();
        // Each late street can at least be brought forward in its own route.
        for truck in troubles.iter().filter(|trouble| trouble.demand.is_some()).filter_map(|trouble| trouble.truck) {
            if !self.is_member[truck] && self.size() < LARGEST_FOR_LATENESS << self.level {
                self.is_member[truck] = true;
            }
        }
        // A pinned street that is left out can go to none but its own trucks, however near the others pass.
        let left_out = troubles.iter().filter(|trouble| trouble.truck.is_none()).filter_map(|trouble| trouble.demand);
        for pinned_to in left_out.filter_map(|demand| demand.trucks.as_ref()).unique() {
            for truck in current.problem.trucks.iter().positions(|truck| pinned_to.contains(&truck.id)) {
                self.is_member[truck] = true;
            }
        }
        let mut nearest_to_the_worst = None;
        for _ in 0..MOST_PLACES {
            let is_full = nearest_to_the_worst.is_some() && self.size() >= FIRST_SIZE << self.level;
            troubles.retain(|trouble| !is_full || trouble.truck.is_none());
            let Some(trouble) = troubles.first() else { break };
            let (nearby, place) = walker.helpers_for(trouble);
            let is_able =
                |helper: &Helper| trouble.demand.is_none_or(|due| current.screen.can_serve(helper.truck, due));
            let (helpers, others): (Vec<Helper>, Vec<Helper>) = nearby.into_iter().partition(is_able);

            let nearest = helpers.iter().take(if is_full { 0 } else { FIRST_HELPERS << self.level });
            for truck in trouble.truck.into_iter().chain(nearest.map(|helper| helper.truck)) {
                self.is_member[truck] = true;
            }
            if let (Some(demand), None) = (trouble.demand, trouble.truck) {
                self.make_room(demand, work_left_out, &helpers, &others, current.problem);
            }
            // A street that none of these trucks can serve needs helpers of its own.
            let members = self.trucks();
            let can_be_served = |demand| members.iter().any(|&truck| current.screen.can_serve(truck, demand));
            troubles.remove(0);
            troubles.retain(|other| !place.contains(&other.junction) || !other.demand.is_none_or(can_be_served));
            nearest_to_the_worst.get_or_insert(helpers);
        }
        for helper in nearest_to_the_worst.into_iter().flatten() {
            self.is_member[helper.truck] |= self.size() + self.street_counts[helper.truck] <= least_size;
        }
    }

    /// Takes in the nearest trucks with room for a street that is left out, until they have room for `all_work`.
    /// The `able` ones can serve the street, and the `others` cannot.
    fn make_room(&mut self, demand: &Demand, all_work: Seconds, able: &[Helper], others: &[Helper], problem: &Problem) {
        let mut takers = able.iter().collect_vec();
        // An urgent street may push routine ones out of a full route, and those can go to the other trucks too.
        if let Some(nearest) = able.first().filter(|_| demand.urgency().is_some()) {
            self.is_member[nearest.truck] = true;
            takers.extend(others);
        }
        let mut room = Seconds::ZERO;
        for helper in takers.into_iter().filter(|helper| helper.room >= problem.time_to_spray(demand)) {
            self.is_member[helper.truck] = true;
            room += helper.room;
            if room >= all_work || self.size() >= FIRST_SIZE << self.level {
                return;
            }
        }
    }
}

/// Returns the trucks whose lateness is new, and large enough to pay for a new route.
pub(super) fn trucks_with_late_streets(current: &CheckedPlan) -> Vec<usize> {
    street_troubles(current).iter().filter_map(|trouble| trouble.truck).unique().collect()
}

/// The streets that are left out or late and are not reviewed, the worst first.
fn street_troubles<'a>(current: &CheckedPlan<'a>) -> Vec<Trouble<'a>> {
    let problem = current.problem;
    let trouble = |id, truck| Trouble::of_street(problem, id, truck);
    let mut late = Vec::new();
    for (index, truck) in problem.trucks.iter().enumerate() {
        let streets = current.late_streets(index).filter(|&(id, _)| !problem.demands[id].is_reviewed).collect_vec();
        // No new route can pay for itself by less lateness than its price.
        if streets.iter().map(|&(_, penalty)| penalty).sum::<Metres>() > problem.price_of_rerouting(truck) {
            late.extend(streets.into_iter().map(|(id, penalty)| (penalty, trouble(id, Some(index)))));
        }
    }
    late.sort_by(|(Metres(a), _), (Metres(b), _)| b.total_cmp(a));
    let (urgent, routine): (Vec<DemandId>, Vec<DemandId>) =
        current.newly_left_out().partition(|&id| problem.demands[id].urgency().is_some());
    let urgent = urgent.into_iter().map(|id| trouble(id, None));
    let routine = routine.into_iter().map(|id| trouble(id, None));
    urgent.chain(late.into_iter().map(|(_, trouble)| trouble)).chain(routine).collect()
}

/// The trucks whose routes cannot stay or are free to change, and under a balance rule the one with the least work.
fn truck_troubles<'a>(current: &CheckedPlan<'a>) -> impl Iterator<Item = Trouble<'a>> {
    let problem = current.problem;
    let trucks = 0..problem.trucks.len();
    let is_free = |&truck: &usize| problem.price_of_rerouting(&problem.trucks[truck]) == Metres::ZERO;
    let faulty = trucks.clone().filter(|&truck| current.is_faulty[truck]);
    let free = trucks.clone().filter(is_free);
    let in_balance = trucks.filter(|&truck| problem.rules.max_imbalance.is_some() && !problem.trucks[truck].spare);
    let least_busy = in_balance.min_by_key(|&truck| current.audit.timetables[truck].demands().count());
    faulty.chain(least_busy).chain(free).map(|truck| Trouble {
        junction: problem.start_of(&problem.trucks[truck]).node,
        demand: None,
        truck: Some(truck),
    })
}

fn work_of(current: &CheckedPlan, demand: DemandId) -> Seconds {
    current.problem.time_to_spray(&current.problem.demands[demand]) * WITH_DRIVING
}

/// The spraying that a truck has the time and the water for beyond its route.
fn room_of(index: usize, current: &CheckedPlan) -> Seconds {
    let problem = current.problem;
    let truck = &problem.trucks[index];
    let timetable = &current.audit.timetables[index];
    let pauses = problem.pauses_of(truck);
    let until = problem.until_of(truck).map_or(Seconds(f64::INFINITY), |until| pauses.working(until));
    let time_left = until - pauses.working(timetable.home);
    if !problem.water_points.is_empty() {
        return time_left;
    }
    let used: Litres = timetable.demands().map(|id| problem.water_for(&problem.demands[id])).sum();
    let length_left = Metres((problem.water_in(truck) - used).0 / problem.rules.litres_per_m);
    time_left.min(problem.times.spraying.time_for(length_left))
}

/// Finds how near each route comes to a place.
struct Walker<'a> {
    problem: &'a Problem,
    roads: &'a Roads,
    frontier: Frontier,
    /// For each truck, the junctions of its route and when it is at each.
    routes: Vec<Vec<(NodeId, Seconds)>>,
    rooms: Vec<Seconds>,
}

impl<'a> Walker<'a> {
    fn new(current: &CheckedPlan<'a>, roads: &'a Roads) -> Self {
        let problem = current.problem;
        let junctions_of = |index: usize| {
            let truck = &problem.trucks[index];
            let steps = current.plan.routes[index].steps.iter().zip(&current.audit.timetables[index].passages);
            let passed = steps.map(|(step, passage)| (problem.network.tail(step.arc), passage.start));
            [(problem.start_of(truck).node, truck.ready)].into_iter().chain(passed).collect()
        };
        Self {
            problem,
            roads,
            frontier: roads.surroundings.frontier(),
            routes: (0..problem.trucks.len()).map(junctions_of).collect(),
            rooms: (0..problem.trucks.len()).map(|truck| room_of(truck, current)).collect(),
        }
    }

    /// Returns all trucks, the best placed first, and the junctions that count as the same place.
    fn helpers_for(&mut self, trouble: &Trouble) -> (Vec<Helper>, Vec<NodeId>) {
        let mut junctions =
            self.roads.surroundings.walk(&[trouble.junction], &mut self.frontier).take(LONGEST_WALK).collect_vec();
        let farthest = junctions.last().map_or(0, |junction| self.frontier.cost(junction.0));
        let helper = |(truck, route): (usize, &Vec<(NodeId, Seconds)>)| {
            let mut cost = Metres(f64::INFINITY);
            let mut drive = Seconds::ZERO;
            for &(junction, time) in route {
                let distance =
                    Metres(f64::from(self.frontier.cost(junction.0).min(farthest)) / Tariff::TICKS_PER_METRE);
                if distance * 2.0 < cost {
                    let there = self.problem.times.driving.time_for(distance);
                    let lateness = trouble.demand.map(|demand| self.problem.lateness_penalty(demand, time + there));
                    let from_here = distance * 2.0 + lateness.unwrap_or_default();
                    if from_here < cost {
                        cost = from_here;
                        drive = there;
                    }
                }
            }
            Helper { truck, cost, room: self.rooms[truck] - drive * 2.0 }
        };
        let helpers =
            self.routes.iter().enumerate().map(helper).sorted_by(|a, b| a.cost.0.total_cmp(&b.cost.0)).collect();
        junctions.truncate(ONE_PLACE);
        (helpers, junctions)
    }
}
