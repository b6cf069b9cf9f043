//! The fleet at a glance.

use std::collections::BTreeMap;

use super::truck::Truck;
use super::{
    BadFix, Blockage, Context, Haze, Leg, Outcome, Pace, Pass, PromiseFigures, Replan, SensorStatus, Service, State,
    Time, TrackerFault, TruckState, Verdict, WeatherStatus,
};
use crate::calendar::ProgrammeName;
use crate::network::{ArcId, LinkId, LonLat};
use crate::planner::WaterPointId;
use crate::units::{Litres, Metres, Seconds};

/// The margin of a promise is shown for a street this far ahead.
const MARGIN_SHOWN_FOR: Seconds = Seconds(600.0);

#[derive(Clone, Debug)]
pub(crate) struct Status {
    pub time: Time,
    pub cycle: u64,
    pub cycle_started: Time,
    pub next_cycle: Option<Time>,
    pub trucks: Vec<TruckStatus>,
    /// The open alerts, and then the last few finished ones.
    pub alerts: Vec<Outcome>,
    pub due: Vec<DueStreet>,
    /// How many passes of this cycle are done, and the links that they lie on.
    pub sprayed: usize,
    pub sprayed_links: Vec<LinkId>,
    pub sprayed_length: Metres,
    /// The links and the length of the passes that were probably made, but are not proved.
    pub unproved_links: Vec<LinkId>,
    pub unproved_length: Metres,
    pub water_points_closed: Vec<String>,
    pub closed: Vec<LinkId>,
    pub blockages: Vec<Blockage>,
    pub last_replan: Option<Replan>,
    pub is_planning: bool,
    pub sensors: Vec<SensorStatus>,
    pub haze: Option<Haze>,
    /// The named programme that the city wants switched on in a haze, unless it is on already.
    pub haze_programme: Option<ProgrammeName>,
    pub weather: WeatherStatus,
    pub dropped_fixes: BTreeMap<BadFix, u64>,
    pub cycle_plan: u64,
    pub pace: Pace,
    /// This is `None` if learning is switched off.
    pub evidence: Option<PaceEvidence>,
    pub promises: PromiseFigures,
    pub margin: Seconds,
}

/// How many timed laps, and how many streets and junctions, the pace is learnt from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct PaceEvidence {
    pub laps: u64,
    pub places: usize,
}

impl Status {
    pub(super) fn new(state: &State, context: &Context, is_catching_up: bool, now: Time) -> Self {
        let district = &context.district;
        let record = &state.ledger.record;
        let due = state.ledger.all_due().map(|(pass, due)| DueStreet {
            pass,
            length: district.length_of_passes(pass, due.passes_left(pass, district)),
            is_urgent: due.aim(pass, district).is_some(),
            obstacle: due.obstacle_under(context.hold),
        });
        let deferred = state.ledger.deferred(district).map(|(pass, count)| DueStreet {
            pass,
            length: district.length_of_passes(pass, count),
            is_urgent: false,
            obstacle: context.hold.map(Verdict::Held),
        });
        let length_of = |service: &Service| service.street.length(district.network());
        let mut weather = state.weather.status(&context.policy.weather, now);
        weather.until = state.appointments.hold(now).map_or(weather.until, |(_, until)| until);
        Self {
            time: now,
            cycle: record.current.number,
            cycle_started: record.current.started,
            next_cycle: state.next_cycle,
            trucks: state
                .roster
                .iter()
                .map(|truck| TruckStatus::new(truck, state.planning.areas.of(&truck.id), context, now))
                .collect(),
            alerts: state.alerts.outcomes().cloned().collect(),
            due: deferred.chain(due).collect(),
            sprayed: record.current.services.len(),
            sprayed_links: record.sprayed_links().collect(),
            sprayed_length: record.current.services.iter().map(length_of).sum(),
            unproved_links: record.current.unproved.iter().filter_map(|service| service.street.link()).collect(),
            unproved_length: record.current.unproved.iter().map(length_of).sum(),
            water_points_closed: state.closures.water_points.iter().cloned().collect(),
            closed: state.closed_links(district).into_iter().collect(),
            blockages: state.closures.blockages.clone(),
            last_replan: state.planning.last.clone(),
            sensors: state.sensors.status(&district.sensors, &context.policy.dust, now),
            haze: state.air.haze(),
            haze_programme: context
                .policy
                .dust
                .haze_programme
                .filter(|name| !state.appointments.programmes(now).contains(name)),
            weather,
            is_planning: is_catching_up || state.planning.is_busy(),
            dropped_fixes: state.dropped_fixes.clone(),
            cycle_plan: state.planning.cycle_plan,
            pace: context.estimate.pace,
            evidence: context
                .policy
                .learns
                .then(|| PaceEvidence { laps: state.learning.laps, places: state.learning.places_known() }),
            promises: state.alerts.track_record.figures(),
            margin: context.estimate.spread.margin(MARGIN_SHOWN_FOR),
        }
    }

    /// Whether every truck is home, and none is about to be sent.
    #[cfg(any(test, feature = "measure"))]
    pub fn is_at_rest(&self) -> bool {
        !self.is_planning && self.trucks.iter().all(|truck| truck.finishes.is_none())
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct DueStreet {
    pub pass: Pass,
    /// The total length of the passes that the street still needs.
    pub length: Metres,
    pub is_urgent: bool,
    /// Why no truck has it, if the last plan said so.
    pub obstacle: Option<Verdict>,
}

#[derive(Clone, Debug)]
pub(crate) struct TruckStatus {
    pub id: String,
    pub state: TruckState,
    /// The truck's place and heading, or `None` until it has a route or a fix.
    pub place: Option<(LonLat, f64)>,
    pub last_heard: Option<Time>,
    pub set_out: Option<Time>,
    pub water: Litres,
    pub tank: Litres,
    pub time_factor: f64,
    pub litres_per_m: f64,
    /// The rest of its route.
    pub ahead: Vec<Leg>,
    pub finishes: Option<Time>,
    pub shift_ends: Option<Time>,
    /// The refills that it has ahead, each with when it is expected there.
    pub refills: Vec<(WaterPointId, Time)>,
    pub route_version: u64,
    pub version_held: Option<u64>,
    /// Since when its terminal has had a route that it does not report holding.
    pub behind_since: Option<Time>,
    pub tracker_faults: Vec<TrackerFault>,
    pub area: Vec<LinkId>,
}

impl TruckStatus {
    fn new(truck: &Truck, area: &[ArcId], Context { district, estimate, .. }: &Context, now: Time) -> Self {
        let map = &district.map;
        let tank = truck.supply(district).tank();
        let ahead = truck.course().legs_left();
        let matched = truck.tracker.whereabouts().map(|(spot, _)| map.pose(spot.arc, spot.offset.max(Metres::ZERO)));
        let in_waiting = truck.tracker.fix_in_waiting();
        let pose = in_waiting.map(|fix| (fix.point, fix.heading.unwrap_or_default())).or(matched);
        Self {
            id: truck.id.clone(),
            state: truck.state(now),
            place: pose.map(|(point, heading)| (map.projection.unproject(point), heading)),
            last_heard: in_waiting.map(|fix| fix.received).or(truck.tracker.last_heard()),
            set_out: truck.trip.as_ref().map(|trip| trip.set_out),
            water: tank.level(),
            tank: tank.size,
            time_factor: estimate.time_factor(&truck.id),
            litres_per_m: district.problem.rules.litres_per_m * tank.water_factor,
            finishes: truck.schedule().finishes().map(|finishes| finishes.max(now)),
            shift_ends: truck.shift.ends,
            refills: truck.schedule().refills_ahead(),
            ahead: ahead.to_vec(),
            route_version: truck.terminal.version,
            version_held: truck.terminal.version_held(),
            behind_since: truck.terminal.behind_since(),
            tracker_faults: truck.tracker_faults(),
            area: area.iter().map(|arc| arc.link()).collect(),
        }
    }
}
