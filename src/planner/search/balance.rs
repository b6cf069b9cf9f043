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

/// A short route pays the band's full price for at most this many of the seconds that it lacks.
const REACH: f64 = 300.0;
/// Where commutes are long, the price of a route's excess doubles within this many seconds. Work then flows from the
/// longest routes through those that are merely long, which a flat price would leave as they are.
const DOUBLING: f64 = 600.0;
/// While commutes are long and balance is far off, a second outside the band costs at most this many seconds of driving
/// at the start of the search. More would stop the routes from getting shorter, which the far ones need most.
const FIRST_FAR_PRICE: f64 = 0.3;
/// That limit rises to this by the end of the search.
const LAST_FAR_PRICE: f64 = 3.0;
/// Where balance is out of reach: what a second of the longest and of the shortest route is worth,
/// in seconds of driving.
const LONGEST_WORTH: f64 = 5.0;
const SHORTEST_WORTH: f64 = 0.9;
/// Where balance is given up, the routes within this many seconds of the longest or the shortest still pay a price.
const EDGE_WIDTH: f64 = 120.0;

/// The range and the mean of the working times that count in the balance, in seconds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spread {
    shortest: f64,
    longest: f64,
    mean: f64,
}

impl Spread {
    pub fn of(search: &Search) -> Self {
        let time = |&vehicle| search.solution.route(vehicle).balanced_time(search.model, vehicle);
        let mut times = search.scope.vehicles.iter().filter_map(time);
        let Some(first) = times.next() else { return Self { shortest: 0.0, longest: 0.0, mean: 0.0 } };
        let mut shortest = first;
        let mut longest = first;
        let mut sum = first;
        let mut count = 1.0;
        for time in times {
            shortest = shortest.min(time);
            longest = longest.max(time);
            sum += time;
            count += 1.0;
        }
        Self { shortest, longest, mean: sum / count }
    }
}

/// The working times from `low` to `high`, which cost nothing, and the price of lying outside them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Band {
    /// The most seconds by which working times may differ.
    limit: f64,
    /// The metres that it costs a truck to use up a second in the cheapest way. Prices are measured against this.
    speed: f64,
    low: f64,
    high: f64,
    /// The price of a second outside the band, in metres.
    pub price: f64,
    /// Whether the search has stopped trying for a balanced plan.
    pub is_given_up: bool,
    /// This is [`REACH`], or more where commutes are long.
    reach: f64,
    /// The inverse of [`DOUBLING`]; 0 where commutes are short.
    steepness: f64,
    /// Whether commutes are long and balance is still far off.
    is_far: bool,
}

impl Band {
    /// A band that costs nothing until it is centred.
    pub fn new(model: &Model) -> Option<Self> {
        let rules = &model.problem.rules;
        // Turning round may be a cheaper way to waste time than driving is.
        let turning = (rules.u_turn.0 > 0.0).then(|| rules.u_turn.0 / model.problem.times.u_turn.0);
        let limit = (rules.max_imbalance?.0 - model.clock.rounding()).max(0.0);
        let speed = turning.into_iter().fold(model.clock.usual_speed, f64::min);
        let (reach, steepness) =
            model.long_commutes.map_or((REACH, 0.0), |commutes| (commutes.slack.max(REACH), DOUBLING.recip()));
        let price = speed / 8.0;
        Some(Self {
            limit,
            speed,
            low: 0.0,
            high: f64::INFINITY,
            price,
            is_given_up: false,
            reach,
            steepness,
            is_far: false,
        })
    }

    /// Returns what a route with this working time pays for being too long or too short.
    #[inline]
    pub fn cost(&self, time: f64) -> f64 {
        let short = (self.low - time).max(0.0);
        let in_reach = if self.is_given_up { 0.0 } else { short.min(self.reach) };
        self.cost_of_length(time)
            + in_reach * self.price
            + (short - in_reach) * self.price.min(SHORTEST_WORTH * self.speed)
    }

    /// Returns what a route with this working time pays for being too long.
    #[inline]
    pub fn cost_of_length(&self, time: f64) -> f64 {
        let excess = (time - self.high).max(0.0);
        excess * (1.0 + excess * self.steepness) * self.price
    }

    pub fn admits(&self, spread: Spread) -> bool {
        spread.longest - spread.shortest <= self.limit + 1e-6
    }

    /// Returns the price that ranks complete plans that are all unbalanced.
    pub fn price_of_imbalance(&self, spread: Spread) -> f64 {
        self.speed * (LONGEST_WORTH * spread.longest - SHORTEST_WORTH * spread.shortest)
    }

    /// Returns what an incomplete plan pays for its imbalance. It is so little that leaving out more streets never
    /// pays.
    pub fn price_of_excess(&self, spread: Spread) -> f64 {
        self.speed * SHORTEST_WORTH * (spread.longest - spread.shortest - self.limit)
    }

    /// Sets the price of a second to the low one of [`Band::price_of_excess`], for a search that selects streets.
    pub fn set_price_for_selection(&mut self) {
        self.price = self.speed * SHORTEST_WORTH;
    }

    pub fn centre_on(&mut self, spread: Spread) {
        self.is_far =
            !self.is_given_up && self.steepness > 0.0 && spread.longest - spread.shortest > self.limit + REACH;
        let middle = if self.is_far { spread.mean } else { f64::midpoint(spread.shortest, spread.longest) };
        let edge = if self.is_given_up { middle - spread.shortest - EDGE_WIDTH } else { 0.0 };
        let half = edge.max(self.limit / 2.0);
        (self.low, self.high) = (middle - half, middle + half);
    }

    pub fn move_to(&mut self, other: &Self) {
        self.low = other.low;
        self.high = other.high;
        self.is_far = other.is_far;
    }

    pub fn scale_price(&mut self, factor: f64, progress: f64) {
        let (least, most) = if self.is_given_up { (LONGEST_WORTH, LONGEST_WORTH) } else { (0.005, 200.0) };
        let most = if self.is_far && !self.is_given_up {
            FIRST_FAR_PRICE * (LAST_FAR_PRICE / FIRST_FAR_PRICE).powf(progress)
        } else {
            most
        };
        self.price = (self.price * factor).clamp(least * self.speed, most * self.speed);
    }
}

impl Search<'_> {
    /// By how many seconds the working times are farther apart than they may be.
    pub fn excess_spread(&self) -> f64 {
        let spread = Spread::of(self);
        self.prices.band.map_or(0.0, |band| (spread.longest - spread.shortest - band.limit).max(0.0))
    }

    /// Moves the band to where the working times now are. A search of only some routes keeps the band that it was
    /// given.
    pub fn centre_band(&mut self) {
        let spread = Spread::of(self);
        if let Some(band) = self.prices.band.as_mut().filter(|_| self.scope.is_whole) {
            band.centre_on(spread);
        }
        self.recount();
    }
}
