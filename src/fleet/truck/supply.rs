//! The water that a truck has where it is now, and whether that will last for its route.

use super::course::Course;
use super::tank::Tank;
use crate::fleet::{District, Policy};
use crate::units::Metres;

pub(in crate::fleet) struct Supply<'a> {
    pub(super) course: Course<'a>,
    /// As of the last settled movement.
    pub(super) settled: &'a Tank,
    pub(super) district: &'a District,
}

impl Supply<'_> {
    pub fn tank(&self) -> Tank {
        self.settled.after_unsettled(&self.course.tracker.matcher, self.district)
    }

    /// The tank once the truck has made the refill that it is at.
    pub(super) fn tank_to_go_on_with(&self) -> Tank {
        let tank = self.tank().expected();
        let here = self.course.progress().map_or(0, |(step, _)| step);
        let is_at_a_refill = self.course.refill_around().is_some_and(|(step, refill)| step <= here && !refill.is_done);
        if is_at_a_refill { tank.filled() } else { tank }
    }

    /// Whether some tankful of its route is too short, and a new route could help.
    pub fn is_short(&self, policy: &Policy) -> bool {
        let left = self.course.legs_left();
        let offset = self.course.progress().map_or(Metres::ZERO, |(_, offset)| offset);
        let can_be_helped = left.iter().skip(usize::from(offset > Metres::ZERO)).any(|leg| leg.spray);
        can_be_helped
            && self.tank_to_go_on_with().tankfuls(left, offset, self.district).any(|tank| tank.is_short(policy))
    }
}
