//! Whether the worker is doing its job, and if not, why.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use tracing::warn;

use super::connection::Broker;

/// Readiness lapses if the broker has not answered for this long.
const STALE: Duration = Duration::from_secs(2);

/// What `/readyz` reports.
#[derive(Default)]
pub(super) struct Health {
    pub broker: OnceLock<Broker>,
    findings: Mutex<Findings>,
}

#[derive(Default)]
struct Findings {
    broker: Option<Result<Instant, String>>,
    /// What keeps each of our fleets from being served.
    fleets: BTreeMap<String, String>,
}

impl Health {
    fn findings(&self) -> MutexGuard<'_, Findings> {
        self.findings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Trouble is logged when it begins, and not at each retry.
    pub fn report_broker(&self, outcome: Result<(), String>) {
        let before = self.findings().broker.replace(outcome.clone().map(|()| Instant::now()));
        if let Err(trouble) = outcome
            && before != Some(Err(trouble.clone()))
        {
            warn!(trouble, "waiting for the broker");
        }
    }

    pub fn report_stop(&self) {
        self.findings().broker = Some(Err("the worker is stopping".into()));
    }

    /// Returns whether that is news.
    pub fn report_fleet(&self, fleet: &str, trouble: Option<String>) -> bool {
        let fleets = &mut self.findings().fleets;
        let before = match &trouble {
            Some(trouble) => fleets.insert(fleet.to_owned(), trouble.clone()),
            None => fleets.remove(fleet),
        };
        before != trouble
    }

    /// Empty when the worker is ready.
    pub fn troubles(&self) -> Vec<String> {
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
        broker
            .into_iter()
            .chain(findings.fleets.iter().map(|(fleet, trouble)| format!("fleet {fleet}: {trouble}")))
            .collect()
    }
}
