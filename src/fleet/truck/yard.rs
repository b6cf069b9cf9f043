//! Whether a truck is in its depot's yard. It goes by the fixes themselves, for a yard is on no street.
//!
//! A parked truck reports seldom, so any wild fix is within its reach: one fix alone never moves it.

use serde::{Deserialize, Serialize};

use crate::fleet::Time;
use crate::fleet::tracking::Fix;
use crate::network::Point;
use crate::units::{Kmh, Metres, Seconds};

/// The yard is all that lies this near the depot's junction.
pub(super) const RADIUS: Metres = Metres(150.0);
/// A truck leaves it this much farther out, so that noise at the edge is not a coming and going.
const MARGIN: Metres = Metres(30.0);
/// A truck that has kept to one place for this long is parked.
pub(super) const PARKED_AFTER: Seconds = Seconds(60.0);
/// No receiver that stands still reports this speed.
const SETTING_OFF: Kmh = Kmh(8.0);
/// Two fixes outside the yard belong to one drive only if the truck could have gone from one to the other at this
/// speed.
const FASTEST: Kmh = Kmh(70.0);
/// This many fixes outside in a row are a trip.
const FIXES_OF_A_TRIP: u8 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Presence {
    Inside,
    /// One fix lay outside.
    Leaving,
    Outside,
}

/// A place in the yard that the fixes have kept to.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Stand {
    place: Point,
    since: Time,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Yard {
    /// How many fixes in a row have lain outside.
    fixes_outside: u8,
    is_outside: bool,
    /// Whether it has left since it last came home.
    pub has_been_out: bool,
    stand: Option<Stand>,
    /// The last fix, if that lay away from `stand`.
    stray: Option<Stand>,
    /// Where it was parked before it was time to leave.
    #[serde(rename = "berth")]
    parking_place: Option<Point>,
}

impl Yard {
    /// The state of a truck that is out on the road.
    pub const AWAY: Self = Self {
        fixes_outside: FIXES_OF_A_TRIP,
        is_outside: true,
        has_been_out: true,
        stand: None,
        stray: None,
        parking_place: None,
    };

    /// Takes the next fix. `is_due_out` says that the truck has a route, and that it is time to leave.
    pub fn observe(&mut self, fix: &Fix, depot: Point, noise: Metres, is_due_out: bool) {
        let radius = if self.is_inside() { RADIUS + MARGIN } else { RADIUS };
        if fix.point.distance_to(depot) > radius {
            // Noise may put any number of fixes beyond the edge if the truck is parked just inside it. Each of them may
            // be the first of a drive, but none is the second.
            let is_at_its_stand = self.stand.is_some_and(|stand| is_near(stand.place, fix.point, noise));
            let may_be_noise = is_at_its_stand && self.is_parked_at(fix.time);
            // Wild fixes lie anywhere, and those of a drive one after another.
            let follows = |last: Stand| {
                last.place.distance_to(fix.point) <= FASTEST.distance_in(fix.time - last.since) + MARGIN * 2.0
            };
            let is_a_drive = self.stray.replace(Stand { place: fix.point, since: fix.time }).is_none_or(follows);
            self.fixes_outside = if is_a_drive && !may_be_noise { self.fixes_outside + 1 } else { 1 };
            // If the truck was never seen in the yard, it was only assumed to be there, and one fix outside is enough.
            self.is_outside |= self.fixes_outside >= 2 || self.stand.is_none();
            if self.fixes_outside >= FIXES_OF_A_TRIP {
                *self = Self::AWAY;
            }
            return;
        }
        self.stray = self.stray.filter(|_| self.fixes_outside == 0);
        let here = Stand { place: fix.point, since: fix.time };
        let keep_to = |stand: Stand| {
            // The place follows the fixes only once the truck is parked, or it would follow one that crawls through.
            let weight = if fix.time - stand.since >= PARKED_AFTER { 0.1 } else { 0.0 };
            is_near(stand.place, fix.point, noise)
                .then(|| Stand { place: stand.place.towards(fix.point, weight), ..stand })
        };
        // A receiver's speed shows that a parked truck has set off before its place does.
        let has_set_off = self.is_parked_at(fix.time) && fix.speed.is_some_and(|speed| speed > SETTING_OFF);
        let kept = self.stand.map(|stand| keep_to(stand).filter(|_| !has_set_off));
        (self.stand, self.stray) = match (kept, self.stray) {
            // The truck is still at its stand.
            (Some(Some(stand)), _) => (Some(stand), None),
            // One fix elsewhere may be wild, so the stand is kept.
            (Some(None), None) => (self.stand, Some(here)),
            // A second fix elsewhere starts a new stand.
            (Some(None), Some(stray)) => (keep_to(stray).or(Some(here)), None),
            (None, _) => (Some(here), None),
        };
        self.fixes_outside = 0;
        self.is_outside = false;
        if !self.has_been_out && (!is_due_out || self.parking_place.is_none()) {
            self.parking_place = self.stand.map(|stand| stand.place);
        }
    }

    pub fn presence(&self) -> Presence {
        match (self.is_outside, self.fixes_outside) {
            (true, _) => Presence::Outside,
            (false, 0) => Presence::Inside,
            (false, _) => Presence::Leaving,
        }
    }

    pub fn is_inside(&self) -> bool {
        !self.is_outside
    }

    pub fn has_yet_to_leave(&self) -> bool {
        self.is_inside() && !self.has_been_out
    }

    /// Whether, as far as is known, it has been standing in the yard up to `time`.
    pub fn is_parked_at(&self, time: Time) -> bool {
        self.is_inside() && self.stand.is_none_or(|stand| time - stand.since >= PARKED_AFTER)
    }

    /// Whether it has not left since it came home, and has been standing up to `time`.
    pub fn has_stayed_parked_until(&self, time: Time) -> bool {
        self.has_yet_to_leave() && self.is_parked_at(time)
    }

    /// Whether the last fix lay away from where the truck has been standing.
    pub fn has_strayed(&self) -> bool {
        self.stray.is_some()
    }

    /// Its parking place, if it has not moved from there.
    pub fn parking_place_in_use(&self, noise: Metres) -> Option<Point> {
        let has_stayed =
            |&parking_place: &Point| self.stand.is_some_and(|stand| is_near(parking_place, stand.place, noise));
        self.parking_place.filter(|_| self.has_yet_to_leave()).filter(has_stayed)
    }

    pub fn reproject(&mut self, project: impl Fn(Point) -> Point) {
        let stands = self.stand.iter_mut().chain(&mut self.stray).map(|stand| &mut stand.place);
        stands.chain(&mut self.parking_place).for_each(|place| *place = project(*place));
    }
}

fn is_near(one: Point, other: Point, noise: Metres) -> bool {
    one.distance_to(other) <= noise.max(Metres(10.0)) * 4.0
}

#[cfg(test)]
mod tests {
    use super::*;

    fn observe(yard: &mut Yard, second: usize, east: f64) {
        observe_at_speed(yard, second, east, None);
    }

    fn observe_at_speed(yard: &mut Yard, second: usize, east: f64, speed: Option<Kmh>) {
        let time = Time(second as f64);
        let point = Point { east, north: 0.0 };
        let fix =
            Fix { time, received: time, point, speed, heading: None, spraying: None, water: None, other_route: None };
        yard.observe(&fix, Point { east: 0.0, north: 0.0 }, Metres(8.0), true);
    }

    #[test]
    fn a_parked_truck_that_reports_a_speed_has_left_its_place() {
        let mut yard = Yard::default();
        (0..90).step_by(5).for_each(|second| observe(&mut yard, second, 100.0));
        observe_at_speed(&mut yard, 90, 120.0, Some(Kmh(1.0)));
        assert!(!yard.has_strayed());

        observe_at_speed(&mut yard, 95, 120.0, Some(Kmh(25.0)));
        assert!(yard.has_strayed());
    }

    #[test]
    fn a_truck_that_is_parked_at_the_edge_leaves_by_driving_and_not_by_noise() {
        let mut yard = Yard::default();
        (0..90).step_by(5).for_each(|second| observe(&mut yard, second, 175.0));
        (90..130).step_by(5).for_each(|second| observe(&mut yard, second, 190.0));
        assert_eq!(yard.presence(), Presence::Leaving);
        assert!(yard.has_yet_to_leave());

        observe(&mut yard, 130, 230.0);
        assert_eq!(yard.presence(), Presence::Outside);
    }
}
