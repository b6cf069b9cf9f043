//! The water that a truck may have used while it was not heard.

use super::tank::water_on;
use super::terminal::FormerRoute;
use super::{HASTE, Truck};
use crate::fleet::itinerary::soonest_along;
use crate::fleet::tracking::{Fix, LONGEST_GAP};
use crate::fleet::{District, Leg, Time};
use crate::units::{Litres, Metres, Seconds};

/// In a longer time than this, a truck can spray a street that the matcher's way between two fixes lacks.
const SHORTEST_GAP: Seconds = Seconds(35.0);

impl Truck {
    /// What a truck did while it was not heard proves nothing, but the tank must reckon with the most
    /// that it may have sprayed, until a backlog says what it did.
    pub(super) fn charge_for_gap(&mut self, fix: Fix, district: &District) {
        let previous = self.tracker.accounted.replace(fix);
        let depot = district.map.point_of(self.home(district));
        let (heard, place) = previous.map_or((Time::default(), depot), |fix| (fix.time, fix.point));
        if fix.time - heard <= SHORTEST_GAP || fix.water.is_some() {
            return;
        }
        if fix.time - heard <= LONGEST_GAP {
            return self.tank.charge_unheard(heard..fix.time, Litres::ZERO);
        }
        let is_held =
            |former: &&FormerRoute| former.replaced > heard || Some(former.version) == self.terminal.version_held();
        let former = self.terminal.former.iter().filter(is_held).map(|former| (&former.route, former.progress));
        let in_force =
            self.trip.iter().map(|trip| (&trip.route, self.progress().or(Some((trip.judged, Metres::ZERO)))));
        let near = district.map.near(fix.point, self.tracker.doubt());
        // What each route could have used by now, and by the last time that it comes past this place.
        let (mut at_most, mut up_to_here) = (Litres::ZERO, None::<Litres>);
        // A truck that turns up where it vanished has stood there, unless its route has a loop.
        let has_moved = fix.point.distance_to(place) > self.tracker.doubt() * 2.0;
        for (route, progress) in former.chain(in_force).filter(|_| has_moved || !self.has_yet_to_leave()) {
            let (first, offset) = progress.unwrap_or((0, Metres::ZERO));
            let Some(legs) = route.legs().get(first..).filter(|legs| !legs.is_empty()) else { continue };
            let start = legs[0].enter + legs[0].time_to(offset);
            let driving_since = if first == 0 && self.has_yet_to_leave() { heard.max(start) } else { heard };
            if fix.time - driving_since <= LONGEST_GAP {
                // The matcher sees that much for itself.
                continue;
            }
            let times = &district.problem.times;
            let reach = legs[0].unhindered(times).time_to(offset) + (fix.time - driving_since) * HASTE;
            let legs = &legs[..soonest_along(legs, times).take_while(|&time| time < reach).count()];
            at_most = at_most.max(water_on(legs, offset, district));
            let foot_on = |leg: &Leg| near.iter().find(|foot| foot.link == leg.arc.link());
            if let Some((last, foot)) =
                legs.iter().enumerate().rev().find_map(|(step, leg)| Some((step, foot_on(leg)?)))
            {
                let reached = Leg { length: district.map.along(legs[last].arc, foot.offset), ..legs[last] };
                let used = water_on(&[&legs[..last], &[reached]].concat(), offset, district);
                up_to_here = Some(used.max(up_to_here.unwrap_or_default()));
            }
        }
        self.tank.charge_unheard(heard..fix.time, up_to_here.unwrap_or(if has_moved { at_most } else { Litres::ZERO }));
    }
}
