//! The price of putting a task into a gap, without doing it.

use rand::RngExt;

use super::{Prices, Rng, Search};
use crate::network::routing::{Drive, Tariff, Ticks};
use crate::planner::model::{Model, StopId, Task, VehicleId, metres, seconds};
use crate::planner::solution::Pin;

/// A place at which a task can be inserted, behind the stop `before`, and the price of that in metres.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Offer {
    pub before: StopId,
    pub pin: Pin,
    pub price: f64,
    /// The part of the price that is for lateness and waiting.
    pub lateness: f64,
}

/// What is remembered while the offers for one task are gathered.
#[derive(Clone)]
pub(super) struct Quotes {
    /// Counts the tasks asked about. An entry below holds only if it carries this number.
    round: u64,
    /// For each stop, the last round in which the gap behind it was priced.
    asked: Vec<u64>,
    /// For each stop that opens a tankful, that tankful's terms and the round in which they were worked out.
    terms: Vec<(u64, Terms)>,
    idle: Vec<VehicleId>,
    families_seen: Vec<u64>,
}

/// The part of the price of an insertion that is the same in every gap of one tankful.
#[derive(Clone, Copy, Default)]
struct Terms {
    surcharge: f64,
    /// A lower bound on the price: the surcharge, less the toll and the switch of the spray that the task may save.
    least: f64,
    /// The route's working time with the task but without a detour, if that counts in the balance.
    time: Option<f64>,
    /// How many seconds a detour may take before it adds overtime.
    time_left: f64,
}

impl Quotes {
    pub fn new(model: &Model) -> Self {
        Self {
            round: 0,
            asked: vec![0; model.stop_count()],
            terms: vec![Default::default(); model.stop_count() - model.tasks.len()],
            idle: Vec::with_capacity(model.vehicles.len()),
            families_seen: vec![0; model.vehicles.len()],
        }
    }
}

impl Search<'_> {
    /// Forgets the gaps that were priced. Call it before the first [`Search::quote`] for a task, and after any change.
    #[inline]
    pub fn begin_quotes(&mut self) {
        self.quotes.round += 1;
    }

    /// The offer for `task` behind `before`, if it is under `bound` and was not asked for already.
    #[inline(always)]
    pub fn quote(&mut self, task: StopId, (vehicle, before): (VehicleId, StopId), bound: f64) -> Option<Offer> {
        let terms = self.terms(task, (vehicle, before));
        let round = self.quotes.round;
        if terms.least >= bound || std::mem::replace(&mut self.quotes.asked[before], round) == round {
            return None;
        }
        let detour = self.solution.detour(task, before);
        if terms.surcharge + metres(detour) >= bound {
            return None;
        }
        self.quote_in_full(task, (vehicle, before), terms, detour, bound)
    }

    /// Adds the prices of time to an offer. They are slow to work out, so this is done only for the few gaps whose
    /// detour is short enough.
    fn quote_in_full(
        &mut self,
        task: StopId,
        gap @ (vehicle, before): (VehicleId, StopId),
        terms: Terms,
        detour: Ticks,
        bound: f64,
    ) -> Option<Offer> {
        let model = self.model;
        let prices @ Prices { band, .. } = self.prices;
        let factor = model.vehicles[vehicle].truck.time_factor;
        let slowing = || slowing(model, task, vehicle);
        let driving = |drive: Drive| model.clock.time(drive) * factor;
        let price = |detour: Drive| {
            let longer = band
                .zip(terms.time)
                .map(|(band, time)| band.cost_of_length(time + driving(detour)) - band.cost_of_length(time));
            let overtime = prices.of_overtime((driving(detour) - terms.time_left).max(0.0));
            (!Tariff::is_impassable(detour.cost()))
                .then(|| terms.surcharge + metres(detour.cost()) + longer.unwrap_or(0.0) + overtime)
        };
        let Some(window) = model.tasks[task].window else {
            let detour = match model.clock.router {
                Some(_) => self.solution.detours(task, before).1.into_iter().min()?,
                None => Drive::costing(detour),
            };
            let price = price(detour)?;
            let has_windows = self.solution.route(vehicle).windows > 0;
            let lateness =
                if has_windows { self.solution.cost_of_delay(gap, driving(detour) + slowing()) } else { 0.0 };
            return (price + lateness < bound).then_some(Offer {
                before,
                pin: None,
                price: price + lateness,
                lateness,
            });
        };
        let (arrivals, detours) = self.solution.detours(task, before);
        let mut best = None;
        // The direction stays as it is chosen here, so now and then the dearer one gets its chance.
        let is_two_way = model.tasks[task].is_two_way();
        let first = u8::from(is_two_way && self.rng.random());
        let ways = if is_two_way && !self.rng.random_bool(self.one_direction_chance) { 2 } else { 1 };
        for way in [first, 1 - first].into_iter().take(ways) {
            let arrival = arrivals[usize::from(way)];
            let detour = detours[usize::from(way)];
            let bound = best.map_or(bound, |best: Offer| best.price);
            let Some(price) = price(detour).filter(|&price| price < bound) else { continue };
            let appointment = self.solution.appointment_after(gap, driving(arrival), window, bound - price);
            let Some((lateness, waiting)) = appointment.filter(|&(lateness, _)| price + lateness < bound) else {
                continue;
            };
            let waits_at_the_depot = before == model.start(vehicle) && model.vehicles[vehicle].may_leave_later;
            let own_wait = if waits_at_the_depot { 0.0 } else { waiting * model.wait_price.unwrap_or(0.0) };
            let lateness =
                lateness + own_wait + self.solution.cost_of_delay(gap, driving(detour) + slowing() + waiting);
            if price + lateness < bound {
                best = Some(Offer { before, pin: Some(way), price: price + lateness, lateness });
            }
        }
        best
    }

    #[inline(always)]
    fn terms(&mut self, task: StopId, gap @ (_, before): (VehicleId, StopId)) -> Terms {
        let tankful = self.solution.opener(before).index() - self.model.tasks.len();
        if self.quotes.terms[tankful].0 != self.quotes.round {
            self.quotes.terms[tankful] = (self.quotes.round, self.compute_terms(task, gap));
        }
        self.quotes.terms[tankful].1
    }

    #[inline]
    fn compute_terms(&self, id: StopId, (vehicle, before): (VehicleId, StopId)) -> Terms {
        let model = self.model;
        let route = self.solution.route(vehicle);
        let task = &model.tasks[id];
        let rules = &model.problem.rules;
        let surcharge = self.prices.of_overload(self.solution.tankful(before).overload_added(1, task.load));
        let mut terms = Terms { surcharge, least: 0.0, time: None, time_left: f64::INFINITY };
        if !task.is_open_to(vehicle) {
            return Terms { surcharge: f64::INFINITY, least: f64::INFINITY, ..terms };
        }
        terms.surcharge += self.solution.price_of_changing(vehicle);
        if task.is_reassigned_to(vehicle) {
            terms.surcharge += rules.reassign.0;
        }
        terms.surcharge += f64::from(self.solution.overlaps_from(id, vehicle)) * rules.overlap.0;
        if model.has_hours {
            // The overtime that spraying alone brings is charged here, so that a full route is passed over quickly.
            let left = model.vehicles[vehicle].hours - route.duration(model, vehicle) - slowing(model, id, vehicle);
            let before = route.overtime(model, vehicle);
            let after = (-left).max(0.0);
            terms.surcharge += self.prices.of_overtime((after - before).max(0.0));
            terms.time_left = left.max(0.0);
        }
        if route.tasks == 0 && !model.vehicles[vehicle].truck.is_under_way() {
            terms.surcharge += if self.may_send_another() { rules.truck_cost.0 } else { f64::INFINITY };
        }
        if let Some(band) = &self.prices.band
            && let Some(time) = route.balanced_time(model, vehicle)
        {
            let with_task = time + slowing(model, id, vehicle);
            terms.surcharge += band.cost(with_task) - band.cost(time);
            terms.time = Some(with_task);
        }
        Terms { least: terms.surcharge - task.toll - rules.switch.0, ..terms }
    }

    pub fn may_send_another(&self) -> bool {
        self.solution.setting_out() < self.scope.may_set_out
    }

    /// The vehicles in scope that have no task, one of each family.
    pub fn idle_vehicles(&mut self) -> &[VehicleId] {
        self.begin_quotes();
        let quotes = &mut self.quotes;
        quotes.idle.clear();
        for &vehicle in self.scope.vehicles.iter().filter(|&&vehicle| self.solution.route(vehicle).tasks == 0) {
            let seen = &mut quotes.families_seen[self.model.vehicles[vehicle].family];
            if std::mem::replace(seen, quotes.round) != quotes.round {
                quotes.idle.push(vehicle);
            }
        }
        &quotes.idle
    }

    /// Shows `consider` each offer on a vehicle's route that is under the bound it last returned.
    pub fn quote_route(
        &mut self,
        task: StopId,
        vehicle: VehicleId,
        mut bound: f64,
        mut consider: impl FnMut(Offer, &mut Rng) -> f64,
    ) {
        let mut before = self.model.start(vehicle);
        while before != self.model.end(vehicle) {
            if self.terms(task, (vehicle, before)).least >= bound {
                before = self.solution.tankful(before).closer;
                continue;
            }
            if self.model.is_replan && self.is_too_late(task, (vehicle, before), bound) {
                return;
            }
            if let Some(offer) = self.quote(task, (vehicle, before), bound) {
                bound = consider(offer, &mut self.rng);
            }
            before = self.solution.next(before);
        }
    }

    /// Whether the lateness of `task` alone comes to `bound` behind this stop, and so behind all that follow it.
    fn is_too_late(&mut self, task: StopId, gap: (VehicleId, StopId), bound: f64) -> bool {
        let Task { window, toll, .. } = self.model.tasks[task];
        let bound = bound + toll + self.model.problem.rules.switch.0;
        window.is_some_and(|window| {
            self.solution.appointment_after(gap, 0.0, window, bound).is_none_or(|(lateness, _)| lateness > bound)
        })
    }

    /// The cheapest offer for `task` on the routes of `vehicles`.
    pub fn best_offer_among(&mut self, task: StopId, vehicles: impl IntoIterator<Item = VehicleId>) -> Option<Offer> {
        self.begin_quotes();
        let mut best: Option<Offer> = None;
        for vehicle in vehicles {
            self.quote_route(task, vehicle, best.map_or(f64::INFINITY, |best| best.price), |offer, _| {
                best.insert(offer).price
            });
        }
        best
    }

    /// Returns the cheapest offer under `bound` next to one of the `nearest` neighbours of `task`, or behind one of
    /// `spots`. An offer is overlooked whenever `blinks` says so.
    #[inline]
    pub fn best_offer_near(
        &mut self,
        task: StopId,
        nearest: usize,
        spots: &[StopId],
        mut bound: f64,
        mut blinks: impl FnMut(&mut Rng) -> bool,
    ) -> Option<Offer> {
        self.begin_quotes();
        let mut best = None;
        let on_the_way = -self.model.tasks[task].toll;
        let neighbours = &self.model.neighbours[task.index()];
        let neighbours = &neighbours[..nearest.min(neighbours.len())];
        // A neighbour is tried on both of its sides, and a spot only behind.
        for (stops, sides) in [(neighbours, 2), (spots, 1)] {
            for &stop in stops {
                let Some(vehicle) = self.solution.vehicle_of(stop) else { continue };
                for &before in &[stop, self.solution.prev(stop)][..sides] {
                    if let Some(offer) = self.quote(task, (vehicle, before), bound)
                        && !blinks(&mut self.rng)
                    {
                        bound = best.insert(offer).price;
                        // The street lies on a drive that is made anyway; it is not worth looking for better.
                        if bound <= on_the_way && !self.is_out_of_band() {
                            return best;
                        }
                    }
                }
            }
        }
        best
    }

    #[inline]
    pub fn accept(&mut self, task: StopId, offer: Offer) {
        self.solution.put(offer.before, [(task, offer.pin)]);
    }
}

/// How much longer it takes to spray a street than to drive it.
#[inline]
fn slowing(model: &Model, task: StopId, vehicle: VehicleId) -> f64 {
    let task = &model.tasks[task];
    (seconds(task.spray_time) - model.clock.time(task.drive)) * model.vehicles[vehicle].truck.time_factor
}
