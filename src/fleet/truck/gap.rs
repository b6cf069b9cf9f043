//! The water that a truck may have used while it was not heard.

use super::HASTE;
use super::course::Course;
use super::former_route::FormerRoute;
use super::tank::water_on;
use super::terminal::Terminal;
use crate::fleet::itinerary::{Itinerary, soonest_along};
use crate::fleet::tracking::{Fix, LONGEST_GAP};
use crate::fleet::{District, Leg, Time};
use crate::network::Point;
use crate::units::{Litres, Metres, Seconds};

/// In a longer time than this, a truck can spray a street that the matcher's way between two fixes lacks.
const SHORTEST_GAP: Seconds = Seconds(35.0);

/// The time between two fixes. What a truck did while it was not heard proves nothing, but the tank must reckon with
/// the most that it may have sprayed, until a backlog says what it did.
pub(super) struct Gap {
    pub began: Time,
    /// Where the truck was then.
    pub place: Point,
    pub ended_by: Fix,
}

impl Gap {
    /// `None` if the matcher or a gauge accounts for all of the water.
    pub fn water_used(&self, course: Course, terminal: &Terminal, district: &District) -> Option<Litres> {
        let fix = self.ended_by;
        if fix.time - self.began <= SHORTEST_GAP || fix.water.is_some() {
            return None;
        }
        // A truck that turns up where it vanished has stood there, unless its route has a loop.
        let has_moved = fix.point.distance_to(self.place) > course.tracker.doubt() * 2.0;
        let is_in_yard = course.tracker.yard.has_yet_to_leave();
        if fix.time - self.began <= LONGEST_GAP || is_in_yard && !has_moved {
            return Some(Litres::ZERO);
        }
        let is_held =
            |former: &&FormerRoute| former.replaced > self.began || Some(former.version) == terminal.version_held();
        let former = terminal.former.iter().filter(is_held).map(|former| (&former.route, former.progress));
        let in_force = course.trip.map(|trip| (&trip.route, course.progress().or(Some((trip.judged, Metres::ZERO)))));

        let near = district.map.near(fix.point, course.tracker.doubt());
        let foot_on = |leg: &Leg| near.iter().find(|foot| foot.link == leg.arc.link());
        // These are what any route could have used by now, and by the last time that it comes past this place.
        let mut at_most = Litres::ZERO;
        let mut up_to_here = None::<Litres>;
        for (route, progress) in former.chain(in_force) {
            let (first, offset) = progress.unwrap_or((0, Metres::ZERO));
            let legs = self.legs_in_reach(route, (first, offset), is_in_yard, district);
            at_most = at_most.max(water_on(legs, offset, district));
            let last_near = legs.iter().enumerate().rev().find_map(|(step, leg)| Some((step, foot_on(leg)?)));
            if let Some((last, foot)) = last_near {
                let reached = Leg { length: district.map.along(legs[last].arc, foot.offset), ..legs[last] };
                let used = water_on(&[&legs[..last], &[reached]].concat(), offset, district);
                up_to_here = Some(used.max(up_to_here.unwrap_or_default()));
            }
        }
        Some(up_to_here.unwrap_or(if has_moved { at_most } else { Litres::ZERO }))
    }

    /// The steps that a hasty driver could have begun in this gap, from a point of a route on.
    fn legs_in_reach<'a>(
        &self,
        route: &'a Itinerary,
        (first, offset): (usize, Metres),
        is_in_yard: bool,
        district: &District,
    ) -> &'a [Leg] {
        let Some(legs) = route.legs().get(first..).filter(|legs| !legs.is_empty()) else { return &[] };
        let start = legs[0].enter + legs[0].time_to(offset);
        let driving_since = if first == 0 && is_in_yard { self.began.max(start) } else { self.began };
        let driving = self.ended_by.time - driving_since;
        if driving <= LONGEST_GAP {
            // The matcher sees that much for itself.
            return &[];
        }
        let times = &district.problem.times;
        let reach = legs[0].unhindered(times).time_to(offset) + driving * HASTE;
        &legs[..soonest_along(legs, times).take_while(|&time| time < reach).count()]
    }
}
