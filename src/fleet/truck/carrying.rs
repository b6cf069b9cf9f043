//! Takes a truck over to a new map: its depot, its place and its routes.

use super::Truck;
use super::trip::Trip;
use crate::fleet::itinerary::Itinerary;
use crate::fleet::map_change::MapChange;
use crate::fleet::tracking::Spot;
use crate::fleet::{District, Leg, Notice};
use crate::planner::{DepotId, Step};
use crate::units::Metres;

/// A new map cuts one link into no more than this many.
const MOST_PIECES: usize = 20;
/// Two drawings of one link differ in length by no more than this.
const SAME_LENGTH: Metres = Metres(20.0);

impl Truck {
    /// Moves the truck to a new map. Its movements must have been settled on the old one.
    pub fn carry(&mut self, change: &MapChange, old: &District, new: &District, notices: &mut Vec<Notice>) {
        let depot = &old.problem.depots[self.depot];
        let depot_place = change.point(old.map.point_of(depot.node));
        let depots = || DepotId::all(new.problem.depots.len());
        let distance = |other: DepotId| depot_place.distance_to(new.map.point_of(new.problem.depots[other].node)).0;
        let same = depots().find(|&other| new.problem.depots[other].id == depot.id);
        let nearest = depots().min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        self.depot = same.or(nearest).unwrap_or(DepotId(0));
        if same.is_none() {
            let nearest = new.problem.depots[self.depot].id.clone();
            notices.push(Notice::DepotLost { truck: self.id.clone(), depot: depot.id.clone(), nearest });
        }
        self.station = self.station.and_then(|_| new.problem.trucks.iter().find(|truck| truck.id == self.id)?.start);
        for former in &mut self.terminal.former {
            let (route, steps) = carry_route(&former.route, change, new);
            former.route = route;
            former.progress = former.progress.map(|(step, _)| (steps[step], Metres::ZERO));
        }
        self.standstill.iter_mut().for_each(|standstill| standstill.place = change.point(standstill.place));
        self.stopwatch.stop();
        self.logbook.forget_place();
        let mut new_steps = Vec::new();
        if let Some(trip) = &mut self.trip {
            let (route, steps) = carry_route(&trip.route, change, new);
            trip.route = route;
            trip.judged = steps[trip.judged];
            trip.first_sent = steps[trip.first_sent];
            // The truck needs a new route, because its terminal has the old map's link ids.
            trip.is_outdated = true;
            new_steps = steps;
        }
        self.terminal.is_spent |= self.trip.take_if(|trip| trip.open_legs().is_empty()).is_some();
        let is_lost = self.tracker.whereabouts().is_some_and(|(spot, _)| change.place(spot.arc, spot.offset).is_none());
        if is_lost && !self.tracker.yard.is_inside() {
            notices.push(Notice::PlaceLost(self.id.clone()));
        }
        let legs = self.trip.as_ref().map_or(&[][..], Trip::legs);
        let on_new_map = |spot: Spot| {
            let first = spot.step.and_then(|step| new_steps.get(step).copied());
            // A truck on a street that is gone will come back onto the map where its route does.
            let next_on_its_route = || Some((legs.get(first?)?.arc, Metres::ZERO));
            let nearest = || change.nearest_place(spot.arc, spot.offset);
            let (arc, offset) = change.place(spot.arc, spot.offset).or_else(next_on_its_route).or_else(nearest)?;
            let step = first
                .and_then(|first| (first..legs.len().min(first + MOST_PIECES)).find(|&step| legs[step].arc == arc));
            Some(Spot { arc, offset, step })
        };
        self.tracker.carry(change, on_new_map);
    }
}

/// A route on the new map, and for each of its old steps and its end, the step that it has become.
/// Where streets are gone it has gaps, so it serves only until the next plan.
fn carry_route(route: &Itinerary, change: &MapChange, district: &District) -> (Itinerary, Vec<usize>) {
    let mut legs = Vec::<Leg>::new();
    let mut steps = Vec::new();
    for old in route.legs() {
        let arcs = change.successors_of(old.arc);
        let mut enter = old.enter;
        // If the link was cut into pieces, only the first piece takes over the refill and the wait.
        let mut refill = old.refill;
        let mut wait = old.wait;
        let is_merged = arcs.first().is_some_and(|&arc| legs.last().is_some_and(|last| last.arc == arc));
        steps.push(legs.len() - usize::from(is_merged));
        for arc in arcs.into_iter().skip(usize::from(is_merged)) {
            // Where the route turns round at a junction that is gone, the truck drives only a part of this link.
            let turns_round = legs.last().is_some_and(|last| last.arc == arc.reversed());
            let is_turn_lost = turns_round && district.network().length(arc) > old.length + SAME_LENGTH;
            let spray = old.spray && !is_turn_lost;
            let leg = Leg {
                urgent: old.urgent && spray,
                is_credited: old.is_credited,
                way_out: old.way_out,
                refill: refill.take(),
                wait: wait.take(),
                ..Leg::new(&district.problem, Step { arc, spray }, enter)
            };
            enter = leg.exit();
            legs.push(leg);
        }
    }
    steps.push(legs.len());
    (legs.into(), steps)
}
