//! Keeps a session running for as long as the lease holds.
//!
//! There is one answer to all trouble with the broker: the session ends, and the next starts from the
//! stored state. That is the path that a crash takes too, so it is always in use and in repair.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use tokio::sync::Mutex;
use tokio_util::sync::CancellationToken;
use tracing::{Instrument, error, info_span, warn};

use super::{Memory, Session, Shared};
use crate::worker::health::FleetHealth;
use crate::worker::lease::LeaseGuard;
use crate::worker::webhooks::Webhooks;
use crate::worker::{Fleet, metrics};

/// The pause before the next session doubles with each failure, from this up to [`LONGEST_PAUSE`].
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
/// After a session that has lasted longer than this, the pause starts again from [`FIRST_PAUSE`].
const HEALTHY_AFTER: Duration = Duration::from_secs(10);

pub(in crate::worker) async fn supervise(
    shared: Arc<Shared>,
    fleet: Arc<Fleet>,
    memory: Arc<Mutex<Option<Memory>>>,
    lease_guard: LeaseGuard,
    stop: CancellationToken,
) {
    let mut memory = memory.lock().await;
    let mut pause = FIRST_PAUSE;
    // The webhooks outlast the sessions, so that no event is sent a second time after trouble with the broker.
    let mut webhooks = Webhooks::start(fleet.clone(), &shared.config);
    loop {
        let began = Instant::now();
        let session = async {
            Session::start(&shared, &fleet, &mut memory, lease_guard.clone()).await?.run(&mut webhooks, &stop).await
        };
        let session = AssertUnwindSafe(session).catch_unwind().instrument(info_span!("fleet", fleet = fleet.id()));
        let trouble = match session.await {
            Ok(Ok(())) => return,
            Ok(Err(error)) => format!("{error:#}"),
            Err(_) => {
                // What is in memory may be half changed.
                *memory = None;
                error!(fleet = fleet.id(), "the dispatcher crashed, and starts again from the stored state");
                "the dispatcher crashed".into()
            }
        };
        metrics::session_restart(fleet.id());
        if shared.health.report_fleet(fleet.id(), FleetHealth::Failing(trouble.clone())) {
            warn!(fleet = fleet.id(), trouble, "the fleet is interrupted");
        }
        pause = if began.elapsed() > HEALTHY_AFTER { FIRST_PAUSE } else { (pause * 2).min(LONGEST_PAUSE) };
        if stop.run_until_cancelled(tokio::time::sleep(pause)).await.is_none() {
            return;
        }
    }
}
