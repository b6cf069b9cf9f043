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
/// Where commutes are long, the price of a route's excess doubles within this many seconds. Work then flows from the
/// longest routes through those that are merely long, which a flat price would leave as they are.
const DOUBLING: f64 = 600.0;
/// While balance is far off there, the most that a second costs at the start and at the end, in seconds of driving.
/// More would stop the routes from getting shorter, which is what the far ones need most.
const FAR_PRICES: [f64; 2] = [0.3, 3.0];
/// Where balance is out of reach: what a second of the longest and of the shortest route is worth,
/// in seconds of driving.
const LONGEST_WORTH: f64 = 5.0;
const SHORTEST_WORTH: f64 = 0.9;
/// Then the routes within this many seconds of either extreme are pressed inwards.
const EDGE_WIDTH: f64 = 120.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Spread {
    shortest: f64,
    longest: f64,
    mean: f64,
}

impl Spread {
    pub fn of(search: &Search) -> Self {
        let time = |&vehicle| search.solution.route(vehicle).balanced_time(search.model, vehicle);
        let times = search.scope.vehicles.iter().filter_map(time).map(|time| (time, time, time, 1.0));
        let (shortest, longest, sum, count) =
            times.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1), a.2 + b.2, a.3 + b.3)).unwrap_or_default();
        Self { shortest, longest, mean: sum / f64::max(count, 1.0) }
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
    reach: f64,
    /// The inverse of [`DOUBLING`]; 0 where commutes are short.
    steepness: f64,
    /// Whether they are long, and balance is far off.
    is_far: bool,
}

impl Band {
    /// A band that costs nothing until it is centred.
    pub fn new(model: &Model) -> Option<Self> {
        let rules = &model.problem.rules;
        // Turning round may be a cheaper way to waste time than driving is.
        let turning = (rules.u_turn.0 > 0.0).then(|| rules.u_turn.0 / model.problem.times.u_turn.0);
        let (limit, speed) = (
            (rules.max_imbalance?.0 - model.clock.rounding()).max(0.0),
            turning.into_iter().fold(model.clock.usual_speed, f64::min),
        );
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

    #[inline]
    pub fn cost(&self, time: f64) -> f64 {
        let short = (self.low - time).max(0.0);
        let in_reach = if self.is_given_up { 0.0 } else { short.min(self.reach) };
        self.cost_of_length(time)
            + in_reach * self.price
            + (short - in_reach) * self.price.min(SHORTEST_WORTH * self.speed)
    }

    #[inline]
    pub fn cost_of_length(&self, time: f64) -> f64 {
        let excess = (time - self.high).max(0.0);
        excess * (1.0 + excess * self.steepness) * self.price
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
        self.is_far =
            !self.is_given_up && self.steepness > 0.0 && spread.longest - spread.shortest > self.limit + REACH;
        let middle = if self.is_far { spread.mean } else { f64::midpoint(spread.shortest, spread.longest) };
        let edge = if self.is_given_up { middle - spread.shortest - EDGE_WIDTH } else { 0.0 };
        let half = edge.max(self.limit / 2.0);
        (self.low, self.high) = (middle - half, middle + half);
    }

    pub fn move_to(&mut self, other: &Self) {
        (self.low, self.high, self.is_far) = (other.low, other.high, other.is_far);
    }

    pub fn scale_price(&mut self, factor: f64, progress: f64) {
        let (least, most) = if self.is_given_up { (LONGEST_WORTH, LONGEST_WORTH) } else { (0.005, 200.0) };
        let most = if self.is_far && !self.is_given_up {
            FAR_PRICES[0] * (FAR_PRICES[1] / FAR_PRICES[0]).powf(progress)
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

    /// Moves the band to where the working times now are. A part leaves that to the whole.
    pub fn centre_band(&mut self) {
        let spread = Spread::of(self);
        if let Some(band) = self.prices.band.as_mut().filter(|_| self.scope.is_whole) {
            band.centre_on(spread);
        }
        self.recount();
    }
}
