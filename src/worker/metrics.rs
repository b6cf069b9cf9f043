//! Every metric of the worker. Labels are the fleet's id and words from fixed lists, never ids from outside.

use std::sync::OnceLock;
use std::time::Duration;

use anyhow::anyhow;
use metrics::{counter, describe_counter, describe_gauge, describe_histogram, gauge, histogram};
use metrics_exporter_prometheus::{Matcher, PrometheusBuilder, PrometheusHandle};

use crate::fleet::{BadFix, Condition, Hold, Outcome, Replan, Status, TruckState, Verdict};
use crate::planner::Solved;
use crate::units::Seconds;
use crate::wire::Why;

/// A terminal is counted as behind once it has had this long to take up its route.
const BEHIND_AFTER: Seconds = Seconds(60.0);

/// The name and the help text of each counter.
const COUNTERS: [(&str, &str); 20] = [
    ("dynamix_alerts_total", "Alerts answered."),
    ("dynamix_deadlines_missed_total", "Alerts answered later than the deadline."),
    (
        "dynamix_urgent_streets_total",
        "Streets of finished alerts, by whether they were sprayed on_time, late, or not at all (unserved).",
    ),
    ("dynamix_plans_total", "Plans made and sent."),
    ("dynamix_plan_failures_total", "Searches that gave no plan."),
    ("dynamix_search_iterations_total", "Iterations of the search, over all threads."),
    ("dynamix_streets_moved_total", "Streets that a plan moved from one truck to another."),
    ("dynamix_routes_sent_total", "New routes sent."),
    ("dynamix_positions_total", "Messages read from the stream of positions."),
    ("dynamix_fixes_dropped_total", "Bad fixes, by reason."),
    ("dynamix_rejections_total", "Messages refused, by reason."),
    ("dynamix_datum_warnings_total", "Samples of a truck's fixes that looked shifted."),
    ("dynamix_lease_takeovers_total", "Times that this worker took the fleet's lease."),
    ("dynamix_session_restarts_total", "Times that the fleet went back to its stored state after trouble."),
    ("dynamix_snapshots_total", "Times that the fleet's state was stored."),
    ("dynamix_snapshot_written_bytes_total", "What storing the state and its backup has sent to the broker."),
    ("dynamix_webhook_events_lost_total", "Events that a webhook was not told, after all tries or for lack of room."),
    ("dynamix_damaged_snapshots_total", "Times that the stored state could not be read."),
    ("dynamix_clock_jumps_total", "Times that the clock was seen to jump, or was found behind the stored state."),
    (
        "dynamix_replays_dropped_total",
        "Plans that were not kept for replay, for lack of time or for trouble with the broker.",
    ),
];
/// The name and the help text of each gauge.
const GAUGES: [(&str, &str); 24] = [
    ("dynamix_lease_held", "1 if this worker has the fleet's lease. The fleet's other gauges hold only then."),
    ("dynamix_fleet_served", "1 if this worker has the fleet's lease and the fleet is running."),
    ("dynamix_streets", "Passes over links in this cycle, by state: sprayed, due or unserved."),
    ("dynamix_street_meters", "The length of those passes, by the same states."),
    ("dynamix_coverage_ratio", "The share of this cycle's passes that are sprayed, by length."),
    ("dynamix_open_alerts", "Alerts whose outcome is not final."),
    ("dynamix_water_liters", "Water in all of the fleet's tanks."),
    ("dynamix_trucks", "Trucks, by state."),
    ("dynamix_trucks_behind", "Trucks whose terminal has not taken up its route within a minute."),
    ("dynamix_position_age_seconds", "Time since the last fix of the working truck that has been silent longest."),
    ("dynamix_consumer_lag_messages", "Messages waiting to be read, by stream."),
    ("dynamix_sensors", "Dust sensors, by condition."),
    ("dynamix_held", "1 while the fleet is held, by the reason."),
    ("dynamix_weather_stale", "1 while the last weather reading is too old, or an expected one has never come."),
    ("dynamix_speed_meters_per_second", "The mean speed between junctions that plans go by, spraying and driving."),
    ("dynamix_stop_seconds", "The mean time that plans allow for a junction, a u_turn and a refill."),
    ("dynamix_promise_error_seconds", "The median error of the first promise, over the last 200 alerted streets."),
    ("dynamix_promises_broken_ratio", "The share of those promised on time that were late."),
    ("dynamix_promise_margin_seconds", "The margin that a promise for ten minutes ahead gets."),
    ("dynamix_recording", "1 if the lasting record is kept; 0 if the broker has no room for its stream."),
    ("dynamix_keeping_tracks", "1 if the tracks are kept; 0 if the broker has no room for their stream."),
    ("dynamix_snapshot_bytes", "The size of the stored state."),
    ("dynamix_state_age_at_start_seconds", "How old the stored state was when this worker last went on from it."),
    ("dynamix_replan_deadline_seconds", "The configured deadline for answering an alert."),
];
/// The name, the help text and the bucket limits of each histogram.
const HISTOGRAMS: [(&str, &str, &[f64]); 2] = [
    (
        "dynamix_alert_to_route_seconds",
        "Time from reading an alert to the broker's acknowledgement of its last route.",
        &[0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 1.0, 1.1, 1.5, 2.5, 5.0, 10.0, 30.0],
    ),
    (
        "dynamix_search_gain_ratio",
        "The share of the first valid plan's objective that the search saved.",
        &[0.0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75],
    ),
];

/// Installs the recorder of metrics. A process can have only one, so later calls return the same handle.
pub(super) fn install() -> anyhow::Result<PrometheusHandle> {
    static HANDLE: OnceLock<Result<PrometheusHandle, String>> = OnceLock::new();
    let install = || {
        let with_buckets = |builder: PrometheusBuilder, (name, _, buckets): (&str, _, _)| {
            builder.set_buckets_for_metric(Matcher::Full(name.into()), buckets)
        };
        let builder = HISTOGRAMS.into_iter().try_fold(PrometheusBuilder::new(), with_buckets);
        let handle = builder.and_then(PrometheusBuilder::install_recorder).map_err(|error| error.to_string())?;
        COUNTERS.into_iter().for_each(|(name, help)| describe_counter!(name, help));
        GAUGES.into_iter().for_each(|(name, help)| describe_gauge!(name, help));
        HISTOGRAMS.into_iter().for_each(|(name, help, _)| describe_histogram!(name, help));
        Ok(handle)
    };
    HANDLE.get_or_init(install).clone().map_err(|error| anyhow!("cannot set up metrics: {error}"))
}

fn count(name: &'static str, fleet: &str, label: Option<(&'static str, String)>, by: usize) {
    let labels: Vec<_> = [("fleet", fleet.to_owned())].into_iter().chain(label).collect();
    counter!(name, &labels).increment(by as u64);
}

fn set(name: &'static str, fleet: &str, label: Option<(&'static str, String)>, value: f64) {
    let labels: Vec<_> = [("fleet", fleet.to_owned())].into_iter().chain(label).collect();
    gauge!(name, &labels).set(value);
}

/// Registers a fleet's counters at 0. A counter that first appears at 1 would hide its first rise from `increase()`.
pub(super) fn start_at_zero(fleet: &str, deadline: Duration) {
    for (name, _) in COUNTERS {
        let (key, values): (_, Vec<String>) = match name {
            "dynamix_urgent_streets_total" => ("result", ["on_time", "late", "unserved"].map(String::from).into()),
            "dynamix_fixes_dropped_total" => ("reason", BadFix::ALL.iter().map(ToString::to_string).collect()),
            "dynamix_rejections_total" => ("reason", Why::ALL.iter().map(ToString::to_string).collect()),
            _ => {
                count(name, fleet, None, 0);
                continue;
            }
        };
        values.into_iter().for_each(|value| count(name, fleet, Some((key, value)), 0));
    }
    HISTOGRAMS.into_iter().for_each(|(name, ..)| drop(histogram!(name, "fleet" => fleet.to_owned())));
    set("dynamix_replan_deadline_seconds", fleet, None, deadline.as_secs_f64());
    lease(fleet, false);
    served(fleet, false);
}

pub(super) fn lease(fleet: &str, is_held: bool) {
    set("dynamix_lease_held", fleet, None, u8::from(is_held).into());
    count("dynamix_lease_takeovers_total", fleet, None, is_held.into());
}

pub(super) fn served(fleet: &str, is_served: bool) {
    set("dynamix_fleet_served", fleet, None, u8::from(is_served).into());
}

pub(super) fn recording(fleet: &str, is_kept: bool) {
    set("dynamix_recording", fleet, None, u8::from(is_kept).into());
}

pub(super) fn keeping_tracks(fleet: &str, are_kept: bool) {
    set("dynamix_keeping_tracks", fleet, None, u8::from(are_kept).into());
}

pub(super) fn damaged_snapshot(fleet: &str) {
    count("dynamix_damaged_snapshots_total", fleet, None, 1);
}

pub(super) fn state_age(fleet: &str, age: Seconds) {
    set("dynamix_state_age_at_start_seconds", fleet, None, age.0);
}

pub(super) fn clock_jump(fleet: &str) {
    count("dynamix_clock_jumps_total", fleet, None, 1);
}

pub(super) fn webhook_events_lost(fleet: &str, events: usize) {
    count("dynamix_webhook_events_lost_total", fleet, None, events);
}

pub(super) fn dropped_replay(fleet: &str) {
    count("dynamix_replays_dropped_total", fleet, None, 1);
}

pub(super) fn session_restart(fleet: &str) {
    count("dynamix_session_restarts_total", fleet, None, 1);
}

pub(super) fn snapshot(fleet: &str, bytes: usize) {
    count("dynamix_snapshots_total", fleet, None, 1);
    set("dynamix_snapshot_bytes", fleet, None, bytes as f64);
}

pub(super) fn snapshot_written(fleet: &str, bytes: usize) {
    count("dynamix_snapshot_written_bytes_total", fleet, None, bytes);
}

pub(super) fn positions(fleet: &str, read: usize) {
    count("dynamix_positions_total", fleet, None, read);
}

pub(super) fn dropped_fix(fleet: &str, reason: BadFix) {
    count("dynamix_fixes_dropped_total", fleet, Some(("reason", reason.to_string())), 1);
}

pub(super) fn datum_warning(fleet: &str) {
    count("dynamix_datum_warnings_total", fleet, None, 1);
}

pub(super) fn rejection(fleet: &str, why: Why) {
    count("dynamix_rejections_total", fleet, Some(("reason", why.to_string())), 1);
}

pub(super) fn routes(fleet: &str, sent: usize) {
    count("dynamix_routes_sent_total", fleet, None, sent);
}

pub(super) fn search(fleet: &str, solved: &Solved) {
    count("dynamix_search_iterations_total", fleet, None, solved.iterations as usize);
    let gain = 1.0 - solved.audit.figures.objective.0 / solved.first_objective.0;
    histogram!("dynamix_search_gain_ratio", "fleet" => fleet.to_owned()).record(gain.max(0.0));
}

pub(super) fn failed_plan(fleet: &str) {
    count("dynamix_plan_failures_total", fleet, None, 1);
}

pub(super) fn replan(fleet: &str, replan: &Replan) {
    count("dynamix_plans_total", fleet, None, 1);
    count("dynamix_streets_moved_total", fleet, None, replan.moved);
}

pub(super) fn alert_answered(fleet: &str, took: Duration, is_late: bool) {
    count("dynamix_alerts_total", fleet, None, 1);
    count("dynamix_deadlines_missed_total", fleet, None, is_late.into());
    histogram!("dynamix_alert_to_route_seconds", "fleet" => fleet.to_owned()).record(took);
}

pub(super) fn alert_finished(fleet: &str, outcome: &Outcome) {
    let needed_spraying = |verdict| !matches!(verdict, Verdict::RecentlySprayed | Verdict::Dismissed);
    for street in outcome.streets.iter().filter(|street| needed_spraying(street.verdict)) {
        let result = match (street.verdict, outcome.late_by(street)) {
            (Verdict::Sprayed, None) => "on_time",
            (Verdict::Sprayed, Some(_)) => "late",
            _ => "unserved",
        };
        count("dynamix_urgent_streets_total", fleet, Some(("result", result.into())), 1);
    }
}

/// Sets the gauges that follow from a fleet's status. Each lag is the number of messages that wait in that stream.
pub(super) fn gauges(fleet: &str, status: &Status, positions_lag: u64, alerts_lag: u64) {
    street_gauges(fleet, status);
    truck_gauges(fleet, status);
    sensor_and_weather_gauges(fleet, status);
    pace_and_promises(fleet, status);
    set("dynamix_open_alerts", fleet, None, status.alerts.iter().filter(|alert| !alert.is_final).count() as f64);
    for (stream, lag) in [("positions", positions_lag), ("alerts", alerts_lag)] {
        set("dynamix_consumer_lag_messages", fleet, Some(("stream", stream.into())), lag as f64);
    }
}

fn street_gauges(fleet: &str, status: &Status) {
    let unserved = status.due.iter().filter(|due| due.obstacle.is_some()).count();
    for (state, passes) in [("sprayed", status.sprayed), ("due", status.due.len() - unserved), ("unserved", unserved)] {
        set("dynamix_streets", fleet, Some(("state", state.into())), passes as f64);
    }
    let length = |is_unserved: bool| {
        status.due.iter().filter(|due| due.obstacle.is_some() == is_unserved).fold(0.0, |sum, due| sum + due.length.0)
    };
    let sprayed = status.sprayed_length.0;
    let due = length(false);
    let unserved = length(true);
    for (state, metres) in [("sprayed", sprayed), ("due", due), ("unserved", unserved)] {
        set("dynamix_street_meters", fleet, Some(("state", state.into())), metres);
    }
    let coverage = if due + unserved > 0.0 { sprayed / (sprayed + due + unserved) } else { 1.0 };
    set("dynamix_coverage_ratio", fleet, None, coverage);
}

fn truck_gauges(fleet: &str, status: &Status) {
    let trucks = || status.trucks.iter();
    set("dynamix_water_liters", fleet, None, trucks().map(|truck| truck.water.0).sum());
    for state in TruckState::ALL {
        let in_state = trucks().filter(|truck| truck.state == state).count();
        set("dynamix_trucks", fleet, Some(("state", state.to_string())), in_state as f64);
    }
    let behind = trucks().filter_map(|truck| truck.behind_since).filter(|&since| status.time - since > BEHIND_AFTER);
    set("dynamix_trucks_behind", fleet, None, behind.count() as f64);
    let in_service = trucks().filter(|truck| !matches!(truck.state, TruckState::TakenOut | TruckState::Unlisted));
    let silences = in_service.filter_map(|truck| {
        // Only a truck that is on a trip counts, and only from the time at which it was due to leave.
        let silent_since = truck.last_heard.unwrap_or_default().max(truck.set_out?);
        Some((status.time - silent_since).0)
    });
    set("dynamix_position_age_seconds", fleet, None, silences.fold(0.0, f64::max));
}

fn sensor_and_weather_gauges(fleet: &str, status: &Status) {
    for condition in Condition::ALL {
        let sensors = status.sensors.iter().filter(|sensor| sensor.condition == condition);
        set("dynamix_sensors", fleet, Some(("condition", condition.to_string())), sensors.count() as f64);
    }
    for hold in Hold::ALL {
        let is_held = status.weather.hold.is_some_and(|(reason, _)| reason == hold);
        set("dynamix_held", fleet, Some(("reason", hold.to_string())), u8::from(is_held).into());
    }
    set("dynamix_weather_stale", fleet, None, u8::from(status.weather.is_stale).into());
}

fn pace_and_promises(fleet: &str, Status { pace, promises, margin, .. }: &Status) {
    for (work, speed) in [("spraying", pace.spraying), ("driving", pace.driving)] {
        set("dynamix_speed_meters_per_second", fleet, Some(("work", work.into())), speed.distance_in(Seconds(1.0)).0);
    }
    for (stop, time) in [("junction", Some(pace.junction)), ("u_turn", Some(pace.u_turn)), ("refill", pace.refill)] {
        if let Some(time) = time {
            set("dynamix_stop_seconds", fleet, Some(("stop", stop.into())), time.0);
        }
    }
    set("dynamix_promise_error_seconds", fleet, None, promises.median_error.0);
    set("dynamix_promises_broken_ratio", fleet, None, promises.broken);
    set("dynamix_promise_margin_seconds", fleet, None, margin.0);
}
