//! Whether the worker is doing its job, and if not, why.
//!
//! A worker that reaches the broker can store what sources post for any fleet, and many of them never
//! send a message twice. So once it has started, a fleet in trouble is named but does not make it unready.

use std::collections::BTreeMap;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};
use tracing::warn;

use super::connection::Broker;
use super::metrics;

/// Readiness lapses if the broker has not answered for this long.
const STALE: Duration = Duration::from_secs(2);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum FleetHealth {
    Served,
    /// Another worker has it.
    Elsewhere,
    WaitingForLease,
    Starting,
    Failing(String),
}

/// What `/readyz` reports.
#[derive(Default)]
pub(super) struct Health {
    pub broker: OnceLock<Broker>,
    findings: Mutex<Findings>,
}

#[derive(Default)]
struct Findings {
    /// When the broker last answered, or what the trouble with it is. It is `None` until the first try.
    broker: Option<Result<Instant, String>>,
    /// Each fleet's health, and since when it has been of that kind.
    fleets: BTreeMap<String, (FleetHealth, Instant)>,
    has_started: bool,
}

pub(super) struct Readiness {
    pub is_ready: bool,
    pub troubles: Vec<String>,
}

impl Findings {
    /// The worker counts as started once the broker answers, each fleet has had its first try, and not all are failing.
    fn note_start(&mut self) {
        let all = || self.fleets.values().map(|(health, _)| health);
        self.has_started |= matches!(self.broker, Some(Ok(_)))
            && all().all(|health| !matches!(health, FleetHealth::WaitingForLease | FleetHealth::Starting))
            && all().any(|health| !matches!(health, FleetHealth::Failing(_)));
    }
}

impl Health {
    fn findings(&self) -> MutexGuard<'_, Findings> {
        self.findings.lock()
    }

    /// Records whether the broker has answered. Trouble is logged when it begins, and not at each retry.
    pub fn report_broker(&self, outcome: Result<(), String>) {
        let mut findings = self.findings();
        let before = findings.broker.replace(outcome.clone().map(|()| Instant::now()));
        findings.note_start();
        if let Err(trouble) = outcome
            && before != Some(Err(trouble.clone()))
        {
            warn!(trouble, "waiting for the broker");
        }
    }

    pub fn report_stop(&self) {
        self.findings().broker = Some(Err("the worker is stopping".into()));
    }

    /// Records a fleet's health, and returns whether it has changed.
    pub fn report_fleet(&self, fleet: &str, health: FleetHealth) -> bool {
        metrics::served(fleet, health == FleetHealth::Served);
        let mut findings = self.findings();
        let before = findings.fleets.remove(fleet);
        let same_kind =
            before.as_ref().filter(|(old, _)| std::mem::discriminant(old) == std::mem::discriminant(&health));
        let since = same_kind.map_or_else(Instant::now, |&(_, since)| since);
        findings.fleets.insert(fleet.to_owned(), (health.clone(), since));
        findings.note_start();
        before.is_none_or(|(old, _)| old != health)
    }

    pub fn has_failed_for(&self, fleet: &str, span: Duration) -> bool {
        matches!(self.findings().fleets.get(fleet), Some((FleetHealth::Failing(_), since)) if since.elapsed() > span)
    }

    /// Returns the readiness of the worker as a whole, or with `only`, its readiness for that one fleet.
    pub fn readiness(&self, only: Option<&str>) -> Readiness {
        let findings = self.findings();
        let is_connected = self
            .broker
            .get()
            .is_some_and(|broker| broker.client.connection_state() == async_nats::connection::State::Connected);
        let broker = match &findings.broker {
            Some(Ok(answered)) if is_connected && answered.elapsed() < STALE => None,
            Some(Err(trouble)) => Some(trouble.clone()),
            Some(Ok(_)) => Some("the broker does not answer".into()),
            None => Some("connecting to the broker".into()),
        };
        let fleets = findings.fleets.iter().filter(|(fleet, _)| only.is_none_or(|only| only == *fleet));
        let fleets: Vec<String> = fleets
            .filter_map(|(fleet, (health, _))| match health {
                FleetHealth::Served | FleetHealth::Elsewhere => None,
                FleetHealth::WaitingForLease => Some(format!("fleet {fleet}: waiting for its lease")),
                FleetHealth::Starting => Some(format!("fleet {fleet}: starting")),
                FleetHealth::Failing(trouble) => Some(format!("fleet {fleet}: {trouble}")),
            })
            .collect();
        let is_ready = broker.is_none() && if only.is_some() { fleets.is_empty() } else { findings.has_started };
        Readiness { is_ready, troubles: broker.into_iter().chain(fleets).collect() }
    }
}
