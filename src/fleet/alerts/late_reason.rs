//! Why a street will be late.

use crate::fleet::ledger::{Due, Ledger};
use crate::fleet::outcome::LEAST_SHARE_OF_LATENESS;
use crate::fleet::promise::Promise;
use crate::fleet::roster::Roster;
use crate::fleet::truck::{Availability, Truck};
use crate::fleet::{Context, LateReason, Leg, Pass, Time, Verdict};
use crate::units::{Metres, Seconds};

/// The parts of the fleet's state that are needed to say why a street is late.
#[derive(Clone, Copy)]
pub(in crate::fleet) struct Circumstances<'a> {
    pub roster: &'a Roster,
    pub context: &'a Context,
    pub now: Time,
}

impl Circumstances<'_> {
    pub(super) fn has_stalled(&self, truck: &str) -> bool {
        self.roster.find(truck).is_ok_and(|index| is_stalled(&self.roster[index]))
    }

    /// What is holding a street up at this moment. Returns `None` if a truck is on its way to it.
    pub(super) fn hindrance(&self, due: &Due, promise: Option<&Promise>) -> Option<LateReason> {
        if self.context.hold.is_some() {
            return Some(LateReason::Hold);
        }
        if due.barred_until > Some(self.now) {
            return Some(LateReason::Pause);
        }
        let is_resting = |truck: &Truck| {
            let has_no_hours = self.now < truck.shift.starts || truck.shift.is_over(self.now);
            has_no_hours || truck.shift.is_pausing(self.now) || truck.availability() == Availability::OnBreak
        };
        if let Some(index) = promise.and_then(|promise| self.roster.find(promise.truck).ok()) {
            return match &self.roster[index] {
                truck if is_stalled(truck) => Some(LateReason::StalledTruck),
                truck if is_resting(truck) => Some(LateReason::Pause),
                truck if truck.tank.busy_until().is_some() => Some(LateReason::Water),
                _ if due.has_been_passed_over() => Some(LateReason::PassedOver),
                _ => None,
            };
        }
        match due.obstacle_under(None) {
            Some(Verdict::Closed | Verdict::Banned | Verdict::Unreachable) => Some(LateReason::Closed),
            Some(Verdict::NoWater) => Some(LateReason::Water),
            Some(Verdict::NoTime) => Some(LateReason::Pause),
            Some(Verdict::NoTruck) if self.roster.owned().any(is_stalled) => Some(LateReason::StalledTruck),
            Some(Verdict::NoTruck) if self.roster.owned().any(is_resting) => Some(LateReason::Pause),
            Some(Verdict::NoTruck) => Some(LateReason::NoTruck),
            _ => due.has_been_passed_over().then_some(LateReason::PassedOver),
        }
    }

    /// Finds the main reason why a street is promised for later than its alert's deadline.
    pub(super) fn explain(
        &self,
        (alert, deadline): (&str, Time),
        pass: Pass,
        promise: &Promise,
        ledger: &Ledger,
    ) -> LateReason {
        if ledger.due(pass).is_some_and(|due| due.barred_until > Some(self.now)) {
            return LateReason::Pause;
        }
        let (Ok(index), Some(latest)) = (self.roster.find(promise.truck), promise.latest) else {
            return LateReason::Distance;
        };
        let truck = &self.roster[index];
        let nearest = self.nearest_truck(pass).filter(|other| other.id != promise.truck);
        if nearest.is_some_and(is_stalled) {
            return LateReason::StalledTruck;
        }
        let serves_another_alert = |leg: &Leg| {
            let due = ledger.served_by(leg.arc).filter(|_| leg.spray).and_then(|pass| ledger.due(pass));
            due.is_some_and(|due| due.deadline().is_some() && !due.is_claimed_by(alert))
        };
        let legs = truck.course().legs_left();
        let position = legs.iter().position(|leg| leg.spray && ledger.served_by(leg.arc) == Some(pass));
        let way = &legs[..position.map_or(0, |position| position + 1)];
        // A drive counts toward the street that it leads to.
        let drives = way.split_inclusive(|leg| leg.spray);
        let for_other_alerts = drives.filter(|drive| drive.last().is_some_and(serves_another_alert));
        let time_on_other_alerts = for_other_alerts.flatten().map(|leg| leg.turn + leg.duration).sum();
        let refills = way.iter().filter_map(Leg::refill_ahead).map(|refill| refill.takes).sum::<Seconds>();
        let refill_under_way = truck.tank.busy_until().map_or(Seconds::ZERO, |ends| ends - self.now);
        let working_time = truck.shift.span(self.now.max(truck.shift.starts), latest);
        let delays = [
            (LateReason::OtherAlerts, time_on_other_alerts),
            (LateReason::Water, refills.max(refill_under_way)),
            (LateReason::Pause, (latest - self.now) - working_time),
        ];
        let longest = delays.into_iter().max_by(|(_, one), (_, other)| one.0.total_cmp(&other.0));
        let lateness = (latest - deadline).max(Seconds(1.0));
        let main_delay = longest.filter(|&(_, time)| time > lateness * LEAST_SHARE_OF_LATENESS);
        let lacks_water = |truck: &Truck| {
            let district = &self.context.district;
            let length = district.network().link(pass.link).length;
            truck.tank.busy_until().is_some()
                || truck.supply(district).tank().spare_water(&self.context.policy)
                    < district.water_for(pass.link.arc(true), length)
        };
        // If nothing much delays the promised truck, the reason is whatever has kept the nearest truck from the street.
        match (main_delay, nearest) {
            (Some((late_reason, _)), _) => late_reason,
            (None, Some(nearest)) if lacks_water(nearest) => LateReason::Water,
            (None, Some(nearest)) if nearest.course().legs_left().iter().any(serves_another_alert) => {
                LateReason::OtherAlerts
            }
            (None, Some(nearest)) if nearest.shift.is_pausing(self.now) => LateReason::Pause,
            _ => LateReason::Distance,
        }
    }

    /// Returns the truck nearest to a street as the crow flies, among those that are not taken out or off shift.
    fn nearest_truck(&self, pass: Pass) -> Option<&Truck> {
        let district = &self.context.district;
        let map = &district.map;
        let street = map.pose(pass.link.arc(true), map.network.link(pass.link).length / 2.0).0;
        let distance = |truck: &Truck| {
            let place =
                truck.tracker.whereabouts().map(|(spot, _)| map.pose(spot.arc, spot.offset.max(Metres::ZERO)).0);
            place.unwrap_or(map.point_of(truck.home(district))).distance_to(street).0
        };
        let is_in_service =
            |truck: &&Truck| !matches!(truck.availability(), Availability::TakenOut | Availability::OffShift);
        self.roster.owned().filter(is_in_service).min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }
}

fn is_stalled(truck: &Truck) -> bool {
    use Availability::{Behind, Silent, Stalled, Stranded, Unheard};
    matches!(truck.availability(), Stalled { .. } | Silent { .. } | Unheard { .. } | Behind | Stranded)
}
