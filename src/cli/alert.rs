use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::anyhow;
use futures_util::StreamExt;

use super::street::StreetName;
use super::target::Target;
use super::when::{FleetClock, RepeatFlags, When, parse_when};
use super::{Failure, Outcome, parse_place, print, words};
use crate::formats::{Flaw, json};
use crate::network::{Datum, LonLat};
use crate::units::Seconds;
use crate::wire::{self, v1};

/// Raise a dust alert, and print the worker's answer
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dynamix alert --at 104.055,30.626 --radius 150\n  dynamix alert --street \"Main St\" --from \"1st Ave\" --to \"3rd Ave\"\n  dynamix alert --link 212-0 --link 213-0 --severity 3 --window 15m --follow\n  dynamix alert --street \"Mill Rd\" --not-before \"tomorrow 09:00\"\n  dynamix alert --at 104.055,30.626 --id gate --every 2h --days Mon-Fri --hours 08:00-18:00 --until 2027-02-28"
)]
pub(super) struct Alert {
    /// The centre of the dust, in the fleet's alert datum
    #[arg(long, value_name = "LON,LAT", value_parser = parse_place, allow_hyphen_values = true, required_unless_present_any = ["link", "by_name"], conflicts_with = "by_name")]
    at: Option<LonLat>,
    /// Metres around that centre [default: 100]
    #[arg(long, value_name = "METRES", requires = "at")]
    radius: Option<f64>,
    /// A street, by its link id; repeat for several
    #[arg(long, value_name = "ID", conflicts_with_all = ["at", "by_name"])]
    link: Vec<String>,
    #[command(flatten)]
    streets: StreetName,
    /// A name for people to know the alert by
    #[arg(long)]
    name: Option<String>,
    /// What was seen, for the record
    #[arg(long)]
    note: Option<String>,
    /// 1 light, 2 moderate, 3 heavy; when water is short, the highest goes first [default: 1]
    #[arg(long)]
    severity: Option<f64>,
    /// How soon spraying is to begin [default: the fleet's]
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    window: Option<Duration>,
    /// For dust that is expected later: spray no earlier than this, in the fleet's local time, such as 14:00 or
    /// "tomorrow 09:00"
    #[arg(long, value_name = "WHEN", value_parser = parse_when)]
    not_before: Option<When>,
    #[command(flatten)]
    repeat: RepeatFlags,
    /// When the repeats end; a date with no time includes that day [default: until the alert is withdrawn]
    #[arg(long, value_name = "WHEN", requires = "every", value_parser = parse_when)]
    until: Option<When>,
    /// Send no truck until the alert is confirmed with `dynamix command confirm`
    #[arg(long)]
    suspected: bool,
    /// The alert's id [default: a new one]
    #[arg(long)]
    id: Option<String>,
    /// Go on printing outcomes until the final one
    #[arg(long)]
    follow: bool,
    /// Print outcomes as protobuf JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

/// The command waits this long for the worker's first answer.
const PATIENCE: Duration = Duration::from_secs(30);

impl Alert {
    pub fn run(self) -> Outcome {
        let mut alert = v1::Alert {
            id: self.id.clone().unwrap_or_else(wire::new_alert_id),
            lat: self.at.map(|place| place.lat),
            lon: self.at.map(|place| place.lon),
            radius_m: self.radius,
            link_ids: self.link.clone(),
            streets: self.streets.messages(),
            name: self.name.clone().unwrap_or_default(),
            note: self.note.clone().unwrap_or_default(),
            severity: self.severity,
            window: self.window.map(|window| Seconds::from(window).into()),
            suspected: self.suspected,
            repeat: self.repeat.message(None),
            ..v1::Alert::default()
        };
        wire::alert(&alert, Datum::Wgs84, jiff::Timestamp::now().into()).map_err(Flaw::new)?;
        self.target.with_client(async |client| {
            if self.not_before.is_some() || self.until.is_some() {
                let (clock, _) = FleetClock::ask(&client).await?;
                let start = self.not_before.map(|when| clock.start(when)).transpose()?;
                alert.not_before = start.map(Into::into);
                alert.until = self.until.map(|when| clock.end(when, start)).transpose()?.map(Into::into);
            }
            let mut outcomes = client.subscribe::<v1::AlertOutcome>(client.subjects.outcome(&alert.id)).await?;
            let mut rejections = client.subscribe::<v1::Rejection>(client.subjects.rejected()).await?;
            let raised = Instant::now();
            let mut is_answered = false;
            client.raise(&alert).await?;
            loop {
                tokio::select! {
                    Some(outcome) = outcomes.next() => {
                        if outcome.status() == v1::StreetStatus::Refused {
                            return Err(refused(&outcome.detail));
                        }
                        if !is_answered && has_kept_another_time(&alert, &outcome) {
                            super::note("An alert with this id exists, and keeps its time; to move it, use `dynamix command change`");
                        }
                        let took = (!is_answered).then(|| raised.elapsed());
                        is_answered = true;
                        print(|out| if self.json { json::write(&outcome, out) } else { write_outcome(&outcome, took, out) })?;
                        if outcome.is_final || !self.follow {
                            return Ok(ExitCode::SUCCESS);
                        }
                    }
                    Some(rejection) = rejections.next() => if rejection.alert_id == alert.id {
                        return Err(refused(&rejection.detail));
                    },
                    () = tokio::time::sleep_until((raised + PATIENCE).into()), if !is_answered => {
                        return Err(Failure::Runtime(anyhow!("the broker has stored alert {}, but no worker has answered; it will be, once one runs", alert.id)));
                    }
                }
            }
        })
    }
}

/// Whether the answer is that of an earlier alert with the same id, which was for another time.
fn has_kept_another_time(alert: &v1::Alert, outcome: &v1::AlertOutcome) -> bool {
    let Some((asked, kept)) = alert.not_before.zip(outcome.raised).filter(|_| alert.repeat.is_none()) else {
        return false;
    };
    let is_scheduled = outcome.status() == v1::StreetStatus::Scheduled;
    asked.seconds > kept.seconds || is_scheduled && asked.seconds < kept.seconds
}

fn refused(detail: &str) -> Failure {
    Flaw::new(format_args!("the worker refused the alert: {detail}")).into()
}

fn write_outcome(
    outcome: &v1::AlertOutcome,
    took: Option<Duration>,
    out: &mut dyn std::io::Write,
) -> std::io::Result<()> {
    let took = took.map(|took| format!(", answered in {} ms", took.as_millis())).unwrap_or_default();
    let due = match outcome.status() {
        v1::StreetStatus::Scheduled => words::day_and_time(outcome.due),
        _ => words::time_of_day(outcome.due),
    };
    writeln!(out, "Alert {}: {}, due by {due}{took}", outcome.id, outcome.status().word())?;
    if !outcome.detail.is_empty() {
        writeln!(out, "Note: {}", words::harmless(&outcome.detail))?;
    }
    let rows = outcome.streets.iter().map(|street| {
        let late = street.late_by.map(|late| format!("{} late", words::span(late.into()))).unwrap_or_default();
        [
            street.link.clone(),
            street.name.clone(),
            words::with_reason(street.status(), street.late_reason()),
            street.truck.clone(),
            words::time_of_day(street.time),
            late,
        ]
    });
    words::table(["LINK", "STREET", "STATUS", "TRUCK", "TIME", ""], rows, out)
}
