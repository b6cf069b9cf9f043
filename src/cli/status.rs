use std::io::{self, Write};
use std::process::ExitCode;

use itertools::Itertools;

use super::target::Target;
use super::{Outcome, print, words};
use crate::export::record;
use crate::fleet::{Hold, Time};
use crate::formats::json;
use crate::units::{Celsius, MmPerHour};
use crate::wire::v1;

/// Show a running fleet's trucks and alerts in this machine's time, or export a cycle's proof of service
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dynamix status\n  dynamix status --export csv > sprayed.csv\n  dynamix status --export geojson --cycle 3 > sprayed.geojson"
)]
pub(super) struct Status {
    /// Print the record of a cycle: street, direction, truck, time, confirmed or inferred
    #[arg(long, value_name = "FORMAT")]
    export: Option<Format>,
    /// The cycle to export [default: the present one]
    #[arg(long, value_name = "N", requires = "export")]
    cycle: Option<u64>,
    /// Export the passes that the cycle did not make, each with the reason
    #[arg(long, requires = "export")]
    missed: bool,
    /// Print the status as protobuf JSON
    #[arg(long, conflicts_with = "export")]
    json: bool,
    #[command(flatten)]
    target: Target,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Csv,
    Geojson,
}

impl Status {
    pub fn run(self) -> Outcome {
        self.target.with_client(async |client| {
            if let Some(format) = self.export {
                let request = v1::RecordRequest { cycle: self.cycle, missed: self.missed, ..Default::default() };
                let v1::Record { services, misses, .. } = client.record(request).await?;
                let credit = match format {
                    // A CSV file has no place for the map's credit.
                    Format::Csv => None,
                    Format::Geojson => Some(client.status().await?.map_credit).filter(|credit| !credit.is_empty()),
                };
                print(|out| match (format, self.missed) {
                    (Format::Csv, false) => record::write_csv(&services, out),
                    (Format::Geojson, false) => record::write_geojson(&services, credit.as_deref(), out),
                    (Format::Csv, true) => record::write_missed_csv(&misses, out),
                    (Format::Geojson, true) => record::write_missed_geojson(&misses, credit.as_deref(), out),
                })?;
            } else {
                let status = client.status().await?;
                print(|out| if self.json { json::write(&status, out) } else { write_status(&status, out) })?;
            }
            Ok(ExitCode::SUCCESS)
        })
    }
}

fn write_status(status: &v1::FleetStatus, out: &mut dyn Write) -> io::Result<()> {
    let now = status.time.map(Time::from).unwrap_or_default();
    let ago = |time: Option<pbjson_types::Timestamp>| time.map(|time| words::span(now - Time::from(time)));
    let started = words::moment(status.cycle_started, now);
    let next = words::moment(status.next_cycle, now);
    let next = status.next_cycle.map(|_| format!("; the next starts at {next}")).unwrap_or_default();
    let sprayed = words::length(status.sprayed_m);
    let due = words::length(status.due_m);
    writeln!(out, "Cycle {}, since {started}: {sprayed} sprayed, {due} due{next}", status.cycle)?;
    for (title, text) in [
        ("Haze", status.haze.as_ref().map(|haze| haze_in_words(haze, now)).unwrap_or_default()),
        ("Weather", status.weather.as_ref().map(|weather| weather_in_words(weather, now)).unwrap_or_default()),
        (
            "Probably sprayed, but not proved",
            if status.unproved_m > 0.0 { words::length(status.unproved_m) } else { String::new() },
        ),
        ("In no route", by_reason(&status.unserved_m, |&metres| words::length(metres))),
        ("Water points out of use", words::harmless(&status.closed_water_points.join(", "))),
        ("Fixes dropped", by_reason(&status.dropped_fixes, u64::to_string)),
    ] {
        if !text.is_empty() {
            writeln!(out, "{title}: {text}")?;
        }
    }
    write_pace(status, out)?;
    if let Some(plan) = &status.last_replan {
        let when = words::time_of_day(plan.time);
        let cause = words::harmless(&plan.cause);
        let rerouted = words::count(plan.rerouted.len(), "truck");
        let moved = words::count(plan.streets_moved as usize, "link");
        writeln!(
            out,
            "Plan {} at {when} ({cause}): {} ms, {rerouted} re-routed, {moved} moved",
            plan.number, plan.took_ms
        )?;
    }
    let trucks = status.trucks.iter().map(|truck| {
        let route = match (ago(truck.behind_since), truck.version_held) {
            (Some(age), _) => format!("not taken up for {age}"),
            (None, Some(_)) => "taken up".into(),
            (None, None) => "-".into(),
        };
        let heard = ago(truck.last_heard).map_or("never".into(), |age| format!("{age} ago"));
        let water = format!("{:.0} of {:.0} l", truck.water_l, truck.tank_l);
        [
            truck.id.clone(),
            truck.state.clone(),
            water,
            words::length(truck.left_m),
            truck
                .refills
                .first()
                .map_or("-".into(), |next| format!("{} at {}", next.water_point, words::time_of_day(next.time))),
            words::time_of_day(truck.finishes),
            heard,
            route,
        ]
    });
    words::table(["TRUCK", "STATE", "WATER", "TO SPRAY", "NEXT REFILL", "FINISHES", "HEARD", "ROUTE"], trucks, out)?;
    for truck in &status.trucks {
        for fault in &truck.tracker_faults {
            writeln!(out, "{}", words::harmless(&format!("Tracker of {}: {}", truck.id, fault.detail)))?;
        }
    }
    let alerts = status.alerts.iter().map(|alert| {
        let waiting = format!("{} of {}", words::length(alert.waiting_m), words::length(alert.length_m));
        [
            alert.id.clone(),
            words::with_reason(alert.status(), alert.late_reason()),
            waiting,
            alert.trucks.join(" "),
            words::time_of_day(alert.last_arrival),
            words::moment(alert.due, now),
        ]
    });
    words::table(["ALERT", "STATUS", "WAITING", "TRUCKS", "LAST ARRIVAL", "DUE"], alerts, out)?;
    for alert in status.alerts.iter().filter(|alert| alert.is_final && !alert.unsprayed_m.is_empty()) {
        if let Some(sprayed) = alert.sprayed_m.filter(|&sprayed| sprayed > 0.0).map(words::length) {
            let rest = by_reason(&alert.unsprayed_m, |&metres| words::length(metres));
            writeln!(out, "{}", words::harmless(&format!("Alert {}: {sprayed} sprayed, {rest}", alert.id)))?;
        }
    }
    let sensors = status.sensors.iter().map(|sensor| {
        let heard = ago(sensor.last_heard).map_or("never".into(), |age| format!("{age} ago"));
        [
            sensor.id.clone(),
            sensor.condition.clone(),
            sensor.mean.map_or("-".into(), |mean| format!("{mean} µg/m³")),
            heard,
        ]
    });
    words::table(["SENSOR", "CONDITION", "MEAN", "HEARD"], sensors, out)
}

fn haze_in_words(v1::Haze { since, background, programme }: &v1::Haze, now: Time) -> String {
    let advice = if programme.is_empty() { String::new() } else { format!("; consider the programme {programme}") };
    format!("{background} µg/m³ all over the district since {}{advice}", words::moment(*since, now))
}

fn weather_in_words(weather: &v1::WeatherStatus, now: Time) -> String {
    let until = weather.until.map(|_| format!(" until {}", words::moment(weather.until, now))).unwrap_or_default();
    let reason = Hold::ALL
        .into_iter()
        .find(|hold| hold.to_string() == weather.hold)
        .map_or(&*weather.hold, |hold| hold.in_words());
    let age = weather
        .measured
        .map_or("no reading yet".into(), |time| format!("measured {} ago", words::span(now - Time::from(time))));
    let parts = [
        weather.since.map(|_| format!("HELD for {reason} since {}{until}", words::moment(weather.since, now))),
        weather.overruled.then(|| format!("readings overruled{until}")),
        weather.temperature_c.map(|degrees| Celsius(degrees).to_string()),
        weather.rain_mm_h.map(|rate| MmPerHour(rate).to_string()),
        if weather.stale { Some(format!("STALE: {age}")) } else { weather.measured.map(|_| age) },
    ];
    parts.into_iter().flatten().join(", ")
}

fn write_pace(status: &v1::FleetStatus, out: &mut dyn Write) -> io::Result<()> {
    if let Some(v1::Pace { spray_kmh, drive_kmh, junction_s, u_turn_s, refill_s, learning, laps, .. }) = status.pace {
        let source = match (learning, laps) {
            (false, _) => "from the problem file; learning is off".into(),
            (true, 0) => "from the problem file, until trucks have driven".into(),
            (true, _) => format!("learnt from {}", words::count(laps as usize, "lap")),
        };
        let refill = refill_s.map(|time| format!(", {:.1} min a refill", time / 60.0)).unwrap_or_default();
        writeln!(
            out,
            "Pace: {spray_kmh} km/h spraying, {drive_kmh} km/h driving, {junction_s} s a junction, {u_turn_s} s a U-turn{refill} ({source})"
        )?;
    }
    if let Some(record) = status.promises.filter(|record| record.streets > 0) {
        let streets = words::count(record.streets as usize, "link");
        let v1::PromiseRecord { median_error_s: error, broken, .. } = record;
        writeln!(
            out,
            "Promises: off by {error} s (median of {streets}); {:.0}% of those on time were late",
            broken * 100.0
        )?;
    }
    Ok(())
}

fn by_reason<N>(amounts: &std::collections::HashMap<String, N>, show: impl Fn(&N) -> String) -> String {
    let sorted = amounts.iter().sorted_by_key(|&(reason, _)| reason);
    sorted.map(|(reason, amount)| format!("{} {reason}", show(amount))).join(", ")
}
