//! What a tank will hold further along a route, and how much of that plans may count on.

use super::Tank;
use crate::fleet::{District, Leg, Policy};
use crate::units::{Litres, Metres};

/// Work that is planned already may eat this much of the reserve before it is taken away.
const TOLERATED: f64 = 1.0 / 3.0;
/// The share of a tank by which the noise of fixes can put an estimate off.
const NOISE: f64 = 0.005;

impl Tank {
    /// The tank that plans can count on when the truck next sprays: full, if it is being refilled.
    pub fn expected(self) -> Self {
        let is_filling = self.refill.is_some() || self.stop.is_some_and(|stop| stop.is_filling);
        if is_filling { self.filled() } else { Self { level: self.proved(), unproved: Litres::ZERO, ..self } }
    }

    pub(in crate::fleet::truck) fn filled(self) -> Self {
        Self { level: self.size, unproved: Litres::ZERO, ..self }
    }

    /// The tank after `legs`, the first of them from `offset` on.
    pub(in crate::fleet::truck) fn after(self, legs: &[Leg], offset: Metres, district: &District) -> Self {
        self.tankfuls(legs, offset, district).last().unwrap_or(self)
    }

    /// The tank before each refill on `legs`, and at their end. A refill before the first is not counted.
    pub(in crate::fleet::truck) fn tankfuls(
        self,
        legs: &[Leg],
        offset: Metres,
        district: &District,
    ) -> impl Iterator<Item = Self> {
        let starts = [(self, offset)].into_iter().chain(std::iter::repeat((self.filled(), Metres::ZERO)));
        let tankfuls = legs.chunk_by(|_, next| next.refill_ahead().is_none()).zip(starts);
        tankfuls.map(|(legs, (tank, offset))| Self {
            level: tank.level - water_on(legs, offset, district) * tank.water_factor,
            ..tank
        })
    }

    fn reserve(self, policy: &Policy) -> Litres {
        self.size * policy.water_reserve
    }

    /// Whether too little of the reserve is left.
    pub(in crate::fleet::truck) fn is_short(self, policy: &Policy) -> bool {
        let reserve = self.reserve(policy);
        self.level < reserve - (reserve * TOLERATED).max(self.size * NOISE)
    }

    /// Whether the water has lasted for a step that was sprayed from `offset` on. Some has to be left for the error of
    /// the estimate, unless the street is begun already or takes a whole tank.
    pub(in crate::fleet::truck) fn has_lasted_for(self, leg: &Leg, offset: Metres, district: &District) -> bool {
        let error = self.size * NOISE;
        let takes_a_whole_tank = district.water_for(leg.arc, leg.length) * self.water_factor > self.size - error * 2.0;
        let is_begun = offset > Metres::ZERO;
        if is_begun || takes_a_whole_tank { self.level + error >= Litres::ZERO } else { self.level >= error }
    }

    /// What a plan may count on after a refill. Plans count in the problem file's litres.
    pub(in crate::fleet::truck) fn usable(self, policy: &Policy) -> Litres {
        self.filled().spare_water(policy)
    }

    /// The same for now.
    pub fn spare_water(self, policy: &Policy) -> Litres {
        (self.level - self.reserve(policy)) / self.water_factor
    }

    /// What a new plan may count on, if `planned` is the rest of the plan in force. New work leaves
    /// the reserve, but work that fitted before is not taken away for noise.
    pub(in crate::fleet::truck) fn budget(self, planned: &[Leg], district: &District, policy: &Policy) -> Litres {
        let first_tankful = planned.iter().take_while(|leg| leg.refill_ahead().is_none()).count();
        let at_the_end = self.after(&planned[..first_tankful], Metres::ZERO, district);
        let in_force =
            if at_the_end.is_short(policy) { Litres::ZERO } else { self.level - at_the_end.level + Litres(0.001) };
        self.spare_water(policy).max(in_force / self.water_factor)
    }
}

/// The water for `legs`, the first of them from `offset` on.
pub(in crate::fleet::truck) fn water_on(legs: &[Leg], offset: Metres, district: &District) -> Litres {
    let starts = [offset].into_iter().chain(std::iter::repeat(Metres::ZERO));
    legs.iter()
        .zip(starts)
        .filter(|(leg, _)| leg.spray)
        .map(|(leg, start)| district.water_for(leg.arc, leg.length - start))
        .sum()
}
