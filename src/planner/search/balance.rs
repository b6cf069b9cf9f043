//! The balance of working time (constraint 13), as a price on each route.
//!
//! The limit is on the longest time less the shortest, which no single route can see. So the search
//! lays a band of that width over the times and charges each route for what lies outside it.
//!
//! A short route could buy its way in by spraying its streets in a foolish order. That may close
//! the last [`REACH`] seconds. Beyond them a second earns less than it costs to drive, so a truck
//! is never sent on a detour to fill its shift.

use super::Search;
use crate::planner::model::Model;

const REACH: f64 = 300.0;
/// Where balance is out of reach: what a second of the longest and of the shortest route is worth,
/// in seconds of driving.
const LONGEST_WORTH: f64 = 5.0;
const SHORTEST_WORTH: f64 = 0.9;
/// Then the routes within this many seconds of either extreme are pressed inwards.
const PRESSED: f64 = 120.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Spread {
    shortest: f64,
    longest: f64,
}

impl Spread {
    pub fn of(search: &Search) -> Self {
        let time = |&vehicle| search.solution.route(vehicle).balanced_time(search.model, vehicle);
        let kept = search.scope.kept.iter().flat_map(|kept| &kept.working_times).copied();
        let times = search.scope.vehicles.iter().filter_map(time).chain(kept).map(|time| (time, time));
        let (shortest, longest) = times.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        Self { shortest, longest }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Band {
    limit: f64,
    /// Metres per second, as are the prices.
    speed: f64,
    low: f64,
    high: f64,
    pub price: f64,
    pub is_given_up: bool,
}

impl Band {
    /// A band that costs nothing until it is centred.
    pub fn new(model: &Model) -> Option<Self> {
        let rules = &model.problem.rules;
        // Turning round may be a cheaper way to waste time than driving is.
        let turning = (rules.u_turn.0 > 0.0).then(|| rules.u_turn.0 / model.problem.times.u_turn.0);
        let (limit, speed) = (rules.max_imbalance?.0, turning.into_iter().fold(model.clock.usual_speed, f64::min));
        Some(Self { limit, speed, low: 0.0, high: f64::INFINITY, price: speed / 8.0, is_given_up: false })
    }

    #[inline]
    pub fn cost(&self, time: f64) -> f64 {
        let short = (self.low - time).max(0.0);
        let in_reach = if self.is_given_up { 0.0 } else { short.min(REACH) };
        self.cost_of_length(time)
            + in_reach * self.price
            + (short - in_reach) * self.price.min(SHORTEST_WORTH * self.speed)
    }

    #[inline]
    pub fn cost_of_length(&self, time: f64) -> f64 {
        (time - self.high).max(0.0) * self.price
    }

    pub fn admits(&self, spread: Spread) -> bool {
        spread.longest - spread.shortest <= self.limit + 1e-6
    }

    /// Ranks plans that are all unbalanced.
    pub fn price_of_missing(&self, spread: Spread) -> f64 {
        self.speed * (LONGEST_WORTH * spread.longest - SHORTEST_WORTH * spread.shortest)
    }

    /// What a plan pays that leaves streets out: so little that it never pays to leave out more.
    pub fn price_of_excess(&self, spread: Spread) -> f64 {
        self.speed * SHORTEST_WORTH * (spread.longest - spread.shortest - self.limit)
    }

    /// Sets the price to that.
    pub fn demote(&mut self) {
        self.price = self.speed * SHORTEST_WORTH;
    }

    pub fn centre_on(&mut self, spread: Spread) {
        let middle = f64::midpoint(spread.shortest, spread.longest);
        let pressed = if self.is_given_up { middle - spread.shortest - PRESSED } else { 0.0 };
        let half = pressed.max(self.limit / 2.0);
        (self.low, self.high) = (middle - half, middle + half);
    }

    pub fn move_to(&mut self, other: &Self) {
        (self.low, self.high) = (other.low, other.high);
    }

    pub fn scale_price(&mut self, factor: f64) {
        let (least, most) = if self.is_given_up { (LONGEST_WORTH, LONGEST_WORTH) } else { (0.005, 200.0) };
        self.price = (self.price * factor).clamp(least * self.speed, most * self.speed);
    }
}

impl Search<'_> {
    /// By how many seconds the working times are farther apart than they may be.
    pub fn excess_spread(&self) -> f64 {
        let spread = Spread::of(self);
        self.prices.band.map_or(0.0, |band| (spread.longest - spread.shortest - band.limit).max(0.0))
    }

    /// Moves the band to where the working times now are. A part leaves that to the whole.
    pub fn centre_band(&mut self) {
        let spread = Spread::of(self);
        if let Some(band) = self.prices.band.as_mut().filter(|_| self.scope.is_whole) {
            band.centre_on(spread);
        }
        self.recount();
    }
}
