//! Writes the fleet's status.

use itertools::Itertools;
use prost::Message;

use super::line::encode_line;
use super::outbound::{LARGEST_PAYLOAD, code, in_codes, in_words, late_reason, sprayed_length, unsprayed_lengths};
use super::v1;
use crate::fleet::tracking::ClockFault;
use crate::fleet::{
    Blockage, Concern, District, Outcome, PaceEvidence, Replan, SensorStatus, Status, Time, TrackerFault, Trouble,
    TruckStatus, Verdict, WeatherStatus,
};
use crate::formats::json::rounded;
use crate::network::{Datum, LonLat, Point, StreetMap};
use crate::planner::WaterPointId;
use crate::units::Metres;

/// A status lists at most this many open alerts, and counts the rest.
const MOST_OPEN_ALERTS: usize = 500;

/// Makes the message for a fleet's status. `speed` is how many times faster than real time the fleet's clock runs.
pub(crate) fn status(status: &Status, district: &District, speed: f64) -> v1::FleetStatus {
    let map = &district.map;
    let unserved = status.due.iter().filter_map(|due| Some((word(due.obstacle?), due.length.0)));
    let obstacles = status.due.iter().filter_map(|due| due.obstacle).counts();
    let (open, finished): (Vec<&Outcome>, Vec<&Outcome>) = status.alerts.iter().partition(|alert| !alert.is_final);
    let has_suspected_alert = |sensor: &str| {
        open.iter().any(|alert| alert.evidence.sensor == sensor && alert.verdict() == Verdict::Suspected)
    };
    let concern = |Concern { trouble, subject, label }| code(trouble.into(), subject, &label);
    let mut message = v1::FleetStatus {
        time: Some(status.time.into()),
        cycle: status.cycle,
        cycle_started: Some(status.cycle_started.into()),
        next_cycle: status.next_cycle.map(Into::into),
        sprayed: status.sprayed as u32,
        due: status.due.len() as u32,
        unserved: obstacles.into_iter().map(|(why, count)| (word(why), count as u32)).collect(),
        trucks: status.trucks.iter().map(|status| truck(status, district)).collect(),
        alerts: most_pressing(&open).chain(finished).map(|outcome| summary(outcome, map)).collect(),
        alerts_left_out: open.len().saturating_sub(MOST_OPEN_ALERTS) as u32,
        concerns: status.concerns(map).into_iter().map(concern).collect(),
        last_replan: status.last_replan.as_ref().map(|last| replan(last, &status.alerts, district, speed)),
        dropped_fixes: status.dropped_fixes.iter().map(|(why, &count)| (why.to_string(), count)).collect(),
        streets: link_letters(status, map.network.links().len()),
        planning: status.is_planning,
        sensors: status.sensors.iter().map(|own| sensor(own, has_suspected_alert(&own.id))).collect(),
        haze: status.haze.map(|haze| v1::Haze {
            since: Some(haze.since.into()),
            background: haze.background.round(),
            programme: status.haze_programme.map(|name| name.to_string()).unwrap_or_default(),
        }),
        map_credit: map.network.credit().unwrap_or_default().to_owned(),
        map_id: 0,
        calendar: None,
        cycle_plan: status.cycle_plan,
        sprayed_m: total_metres([status.sprayed_length]),
        unproved_m: total_metres([status.unproved_length]),
        unproved_links: status.unproved_links.iter().map(|link| link.0).collect(),
        due_m: total_metres(status.due.iter().map(|due| due.length)),
        unserved_m: unserved.into_grouping_map().sum().into_iter().map(|(why, length)| (why, length.round())).collect(),
        closed_water_points: status.water_points_closed.clone(),
        blockages: status.blockages.iter().map(|own| blockage(own, district)).collect(),
        pace: Some(pace(status)),
        weather: weather(&status.weather),
        promises: Some(v1::PromiseRecord {
            streets: status.promises.streets as u32,
            median_error_s: status.promises.median_error.0.round(),
            broken: rounded(status.promises.broken, 3),
            margin_s: status.margin.0.round(),
        }),
    };
    // A status that is too large for one message loses the trucks' lines first, and then the alerts' notes.
    if message.encoded_len() > LARGEST_PAYLOAD {
        message.trucks.iter_mut().for_each(|truck| truck.line.clear());
    }
    if message.encoded_len() > LARGEST_PAYLOAD {
        message.alerts.iter_mut().for_each(|alert| alert.note.clear());
    }
    message
}

/// Picks the open alerts to list. If there is no room for all, those that need a person come first. Otherwise their
/// order is kept.
fn most_pressing<'a>(open: &[&'a Outcome]) -> impl Iterator<Item = &'a Outcome> {
    let can_be_left_out = |alert: &&Outcome| open.len() > MOST_OPEN_ALERTS && Trouble::of_alert(alert).is_none();
    open.iter().copied().sorted_by_cached_key(can_be_left_out).take(MOST_OPEN_ALERTS)
}

fn replan(replan: &Replan, alerts: &[Outcome], district: &District, speed: f64) -> v1::Replan {
    let labels = replan.causes.iter().map(|cause| cause.label(district, alerts)).collect_vec();
    v1::Replan {
        number: replan.number,
        cause: in_words(&replan.causes, &labels),
        causes: in_codes(&replan.causes, &labels),
        time: Some(replan.finished.into()),
        took_ms: ((replan.finished - replan.requested).0 / speed * 1000.0).round(),
        rerouted: replan.rerouted.clone(),
        streets_moved: replan.moved as u32,
        distance_m: replan.figures.distance.0.round(),
        objective: replan.figures.objective.0.round(),
    }
}

pub(crate) fn blockage(blockage: &Blockage, district: &District) -> v1::Blockage {
    let link = district.network().link(blockage.link);
    v1::Blockage {
        link: link.id.clone(),
        name: link.name.clone().unwrap_or_default(),
        truck: blockage.truck.clone(),
        until: Some(blockage.until.into()),
    }
}

fn word(verdict: Verdict) -> String {
    v1::StreetStatus::from(verdict).word()
}

fn weather(weather: &WeatherStatus) -> Option<v1::WeatherStatus> {
    let message = v1::WeatherStatus {
        hold: weather.hold.map(|(hold, _)| hold.to_string()).unwrap_or_default(),
        since: weather.hold.map(|(_, since)| since.into()),
        until: weather.until.map(Into::into),
        overruled: weather.is_overruled,
        stale: weather.is_stale,
        temperature_c: weather.temperature.map(|degrees| rounded(degrees.0, 1)),
        rain_mm_h: weather.rain.map(|rate| rounded(rate.0, 2)),
        measured: weather.measured.map(Into::into),
    };
    (message != v1::WeatherStatus::default()).then_some(message)
}

fn pace(Status { pace, evidence, .. }: &Status) -> v1::Pace {
    let PaceEvidence { laps, places } = evidence.unwrap_or_default();
    v1::Pace {
        spray_kmh: rounded(pace.spraying.0, 1),
        drive_kmh: rounded(pace.driving.0, 1),
        junction_s: rounded(pace.junction.0, 1),
        u_turn_s: pace.u_turn.0.round(),
        refill_s: pace.refill.map(|time| time.0.round()),
        learning: evidence.is_some(),
        laps,
        places: places as u32,
    }
}

fn total_metres(lengths: impl IntoIterator<Item = Metres>) -> f64 {
    lengths.into_iter().fold(0.0, |sum, length| sum + length.0).round()
}

/// Returns a letter for each link: `d` for due, `u` for urgent, `s` for sprayed, `c` for closed, `x` for due but in no
/// route, and `-` for none of these.
fn link_letters(status: &Status, links: usize) -> String {
    let mut letters = vec!['-'; links];
    status.sprayed_links.iter().for_each(|&link| letters[link] = 's');
    for due in &status.due {
        let letter = &mut letters[due.pass.link];
        // A link stays urgent if any of its passes is.
        *letter = if due.is_urgent || *letter == 'u' {
            'u'
        } else if due.obstacle.is_some() {
            'x'
        } else {
            'd'
        };
    }
    status.closed.iter().for_each(|&link| letters[link] = 'c');
    letters.into_iter().collect()
}

fn truck(truck: &TruckStatus, district: &District) -> v1::TruckStatus {
    let refill = |&(point, time): &(WaterPointId, Time)| {
        let water_point = district.problem.water_points.get(point.index())?.id.clone();
        Some(v1::RefillAhead { water_point, time: Some(time.into()) })
    };
    v1::TruckStatus {
        id: truck.id.clone(),
        plate: district.problem.plate_of(&truck.id).unwrap_or_default().to_owned(),
        state: truck.state.to_string(),
        lat: truck.place.map(|(place, _)| place.lat),
        lon: truck.place.map(|(place, _)| place.lon),
        heading_deg: truck.place.map(|(_, heading)| heading.round()),
        last_heard: truck.last_heard.map(Into::into),
        water_l: truck.water.0.round(),
        tank_l: truck.tank.0,
        time_factor: truck.time_factor,
        litres_per_m: rounded(truck.litres_per_m, 3),
        streets_left: truck.ahead.iter().filter(|leg| leg.spray).count() as u32,
        finishes: truck.finishes.map(Into::into),
        route_version: truck.route_version,
        version_held: truck.version_held,
        behind_since: truck.behind_since.map(Into::into),
        area_links: truck.area.iter().map(|link| link.0).collect(),
        tracker_faults: truck.tracker_faults.iter().map(tracker_fault).collect(),
        left_m: total_metres(truck.ahead.iter().filter(|leg| leg.spray).map(|leg| leg.length)),
        refills: truck.refills.iter().filter_map(refill).collect(),
        shift_ends: truck.shift_ends.map(Into::into),
        line: encode_line(&district.map, truck.ahead.iter().map(|leg| leg.arc), Datum::Wgs84).0,
    }
}

fn tracker_fault(fault: &TrackerFault) -> v1::TrackerFault {
    let (code, seconds, distance) = match *fault {
        TrackerFault::Clock(ClockFault::Lag(lag)) => ("lag", lag.0, 0.0),
        TrackerFault::Clock(ClockFault::Offset(ahead)) if ahead.0 > 0.0 => ("clock_ahead", ahead.0, 0.0),
        TrackerFault::Clock(ClockFault::Offset(ahead)) => ("clock_behind", -ahead.0, 0.0),
        TrackerFault::Sparse(interval) => ("sparse", interval.0, 0.0),
        TrackerFault::Twins(distance) => ("two_devices", 0.0, distance.0),
        TrackerFault::NoPosition => ("no_position", 0.0, 0.0),
    };
    v1::TrackerFault {
        code: code.to_owned(),
        seconds: seconds.round(),
        distance_m: distance.round(),
        detail: fault.to_string(),
    }
}

fn sensor(sensor: &SensorStatus, with_readings: bool) -> v1::SensorStatus {
    let reading = |&(time, value): &(Time, f64)| v1::SensorReading { time: Some(time.into()), value: value.round() };
    v1::SensorStatus {
        recent: sensor.recent.iter().filter(|_| with_readings).map(reading).collect(),
        id: sensor.id.clone(),
        condition: sensor.condition.to_string(),
        is_reference: sensor.is_reference,
        mean: sensor.mean.map(f64::round),
        last_heard: sensor.last_heard.map(Into::into),
        lat: sensor.place.lat,
        lon: sensor.place.lon,
    }
}

/// Returns the mean of the midpoints of an alert's streets, or `None` if it has none on this map.
fn centre_of(outcome: &Outcome, map: &StreetMap) -> Option<LonLat> {
    let arcs = outcome.streets.iter().filter_map(|street| Some(street.street.link()?.arc(true)));
    let mut midpoints = arcs.map(|arc| map.pose(arc, map.network.length(arc) / 2.0).0);
    let mut mean: Point = midpoints.next()?;
    for (count, midpoint) in (2_u32..).zip(midpoints) {
        mean = mean.towards(midpoint, 1.0 / f64::from(count));
    }
    Some(map.projection.unproject(mean))
}

pub(super) fn summary(outcome: &Outcome, map: &StreetMap) -> v1::AlertSummary {
    let centre = centre_of(outcome, map);
    let served = || outcome.streets.iter().filter(|street| street.truck.is_some());
    let late = outcome.streets.iter().filter_map(|street| Some((street.time?, outcome.why_late(street)?)));
    let last_late = late.max_by(|(one, _), (other, _)| one.0.total_cmp(&other.0));
    let street = outcome.main_street(map);
    v1::AlertSummary {
        name: outcome.name.clone(),
        street: street.name().unwrap_or_default().to_owned(),
        near_street: street.near().unwrap_or_default().to_owned(),
        note: outcome.evidence.note.clone(),
        photo: outcome.evidence.photo.clone(),
        sensor: outcome.evidence.sensor.clone(),
        assigned_to: outcome.assigned_to.clone().unwrap_or_default(),
        first_arrival: served().filter_map(|street| street.time).reduce(Time::min).map(Into::into),
        severity: outcome.severity.map(|severity| rounded(severity, 2)),
        raised: Some(outcome.raised.into()),
        late_reason: late_reason(last_late.map(|(_, reason)| reason)),
        id: outcome.id.clone(),
        status: v1::StreetStatus::from(outcome.verdict()).into(),
        is_final: outcome.is_final,
        due: Some(outcome.due.into()),
        streets: outcome.streets.len() as u32,
        waiting: outcome.streets.iter().filter(|street| !street.is_final).count() as u32,
        length_m: total_metres(outcome.streets.iter().map(|street| street.street.length(&map.network))),
        waiting_m: total_metres(
            outcome.streets.iter().filter(|street| !street.is_final).map(|street| street.street.length(&map.network)),
        ),
        sprayed_m: Some(sprayed_length(outcome, &map.network)),
        unsprayed_m: unsprayed_lengths(outcome, &map.network).collect(),
        trucks: served().filter_map(|street| street.truck.clone()).sorted().dedup().collect(),
        last_arrival: served().filter_map(|street| street.time).reduce(Time::max).map(Into::into),
        lat: centre.map(|centre| centre.lat),
        lon: centre.map(|centre| centre.lon),
    }
}
