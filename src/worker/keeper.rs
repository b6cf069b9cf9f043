//! Holds this worker's share of the leases, and keeps a session running under each.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Context;
use futures_util::StreamExt;
use futures_util::future::join_all;
use tokio::time::{MissedTickBehavior, timeout};
use tokio_util::sync::CancellationToken;
use tracing::{info, warn};

use super::connection::{Broker, PATIENCE};
use super::health::{FleetHealth, Health};
use super::lease::{Lease, Leases, Sighting};
use super::replay::ReplayQueue;
use super::scheduler::Scheduler;
use super::session::{self, FleetThread, Memory, Shared};
use super::sharing::{self, Peers, Presence};
use super::{Fleet, metrics};
use crate::settings::Config;

/// In each round, the keeper renews, takes and gives up leases, and announces itself to the other workers.
const ROUND: Duration = Duration::from_millis(200);
/// A fleet that is meant for another worker is taken anyway if it stays free this long.
const LEFT_TO_OTHERS: Duration = Duration::from_secs(2);
/// A fleet that has been failing here for this long is given up, if a worker with other files could run it.
const FAILING_FOR: Duration = Duration::from_secs(3);
/// After a fleet was given up for failing, this worker does not offer to run it for this long.
const LEFT_FOR: Duration = Duration::from_secs(30);

struct FleetSlot {
    fleet: Arc<Fleet>,
    memory: Arc<tokio::sync::Mutex<Option<Memory>>>,
    held: Option<Held>,
    /// Since when no worker has claimed to hold the fleet.
    free_since: Option<Instant>,
    sighting: Sighting,
    /// When the fleet was last given up for failing.
    failed: Option<Instant>,
}

struct Held {
    lease: Lease,
    stop: CancellationToken,
    session: FleetThread,
}

pub(super) struct LeaseKeeper {
    shared: Arc<Shared>,
    name: String,
    slots: Vec<FleetSlot>,
    peers: Peers,
    leases: Option<Leases>,
    is_stopping: bool,
}

impl LeaseKeeper {
    pub fn new(config: Arc<Config>, fleets: Vec<Arc<Fleet>>, broker: Broker, health: Arc<Health>) -> Self {
        health.broker.get_or_init(|| broker.clone());
        let scheduler = Scheduler::new(config.planning.threads);
        let replays = ReplayQueue::start(broker.clone(), fleets.len());
        Self {
            shared: Arc::new(Shared { config, broker, health, scheduler, replays }),
            name: format!("{:012x}", rand::random::<u64>() >> 16),
            slots: fleets.into_iter().map(FleetSlot::new).collect(),
            peers: Peers::default(),
            leases: None,
            is_stopping: false,
        }
    }

    pub async fn run(mut self, stop: CancellationToken) -> anyhow::Result<()> {
        let mut presences = self.shared.broker.client.subscribe(sharing::SUBJECT).await?;
        info!(worker = self.name, fleets = self.slots.len(), "connected");
        // The first round waits a little longer than the others, so that every other worker has been heard by then.
        let mut rounds = tokio::time::interval_at((Instant::now() + ROUND * 5 / 4).into(), ROUND);
        rounds.set_missed_tick_behavior(MissedTickBehavior::Delay);
        self.announce().await;
        loop {
            tokio::select! {
                biased;
                () = stop.cancelled() => break,
                Some(message) = presences.next() => {
                    let presence = serde_json::from_slice::<Presence>(&message.payload).ok().filter(|peer| peer.worker != self.name);
                    if let Some(peer) = presence {
                        if self.peers.is_leaving(&peer) {
                            rounds.reset_immediately();
                        }
                        self.peers.hear(peer, Instant::now());
                    }
                }
                _ = rounds.tick() => {
                    let Some(outcome) = stop.run_until_cancelled(self.do_round()).await else { break };
                    if outcome.is_err() {
                        // The next round opens the bucket again, and creates it if the broker has lost it.
                        self.leases = None;
                    }
                    self.shared.health.report_broker(outcome.map_err(|error| format!("{error:#}")));
                    self.announce().await;
                }
            }
        }
        self.is_stopping = true;
        self.shared.health.report_stop();
        self.give_up(|_| true).await;
        self.announce().await;
        let _ = timeout(ROUND * 5, self.shared.broker.client.flush()).await;
        Ok(())
    }

    fn presence(&self) -> Presence {
        let ids = |is_meant: &dyn Fn(&FleetSlot) -> bool| {
            self.slots.iter().filter(|slot| is_meant(slot)).map(|slot| slot.fleet.id().to_owned()).collect()
        };
        Presence {
            worker: self.name.clone(),
            offers: ids(&|slot| !self.is_stopping && slot.failed.is_none_or(|failed| failed.elapsed() > LEFT_FOR)),
            files: self.slots.iter().map(|slot| (slot.fleet.id().to_owned(), slot.fleet.files.problem)).collect(),
            holds: ids(&|slot| slot.held.is_some()),
        }
    }

    async fn announce(&self) {
        let payload = serde_json::to_vec(&self.presence()).unwrap_or_default();
        // A lost announcement does no harm, because the leases still decide who runs a fleet.
        let _ = timeout(ROUND, self.shared.broker.client.publish(sharing::SUBJECT, payload.into())).await;
    }

    async fn do_round(&mut self) -> anyhow::Result<()> {
        self.peers.forget_the_silent(Instant::now());
        for slot in &mut self.slots {
            if let Some(held) = slot.held.take_if(|held| held.lease.lease_guard().check().is_err()) {
                warn!(fleet = slot.fleet.id(), "lost the lease");
                drop(held.session);
                self.shared.health.report_fleet(slot.fleet.id(), FleetHealth::WaitingForLease);
                metrics::lease(slot.fleet.id(), false);
            }
        }
        let leases = match &self.leases {
            Some(leases) => leases.clone(),
            None => {
                let opened = Leases::open(&self.shared.broker, &self.shared.config.nats, &self.name).await?;
                self.leases.insert(opened).clone()
            }
        };
        let renewals =
            self.slots.iter_mut().filter_map(|slot| slot.held.as_mut()).map(|held| leases.renew(&mut held.lease));
        let (renewals, probe) = tokio::join!(join_all(renewals), leases.probe());
        renewals.into_iter().chain([probe]).collect::<anyhow::Result<()>>()?;

        let presence = self.presence();
        let peers = &self.peers;
        let shared = &self.shared;
        let to_take = peers.to_take(&presence);
        let mut to_give_up = peers.to_give_up(&presence);
        let attempts = self.slots.iter_mut().filter(|slot| slot.held.is_none()).map(async |slot| {
            let id = slot.fleet.id();
            slot.free_since = (!peers.has_holder(id)).then(|| slot.free_since.unwrap_or_else(Instant::now));
            let health = if slot.free_since.is_some() { FleetHealth::WaitingForLease } else { FleetHealth::Elsewhere };
            shared.health.report_fleet(id, health);
            metrics::lease(id, false);
            let is_ours = to_take.contains(id) || slot.free_since.is_some_and(|since| since.elapsed() > LEFT_TO_OTHERS);
            if is_ours && let Some(lease) = leases.take(id, &mut slot.sighting).await? {
                slot.take_up(lease, shared)?;
            }
            Ok(())
        });
        join_all(attempts).await.into_iter().collect::<anyhow::Result<()>>()?;
        for slot in &mut self.slots {
            let id = slot.fleet.id();
            if self.shared.health.has_failed_for(id, FAILING_FOR) && self.peers.has_other_files(id, &presence) {
                slot.failed = Some(Instant::now());
                to_give_up.push(id.to_owned());
            }
        }
        self.give_up(|id| to_give_up.iter().any(|fleet| fleet == id)).await;
        Ok(())
    }

    /// Lets each session store its state before the lease is released, so that the successor loses nothing.
    async fn give_up(&mut self, is_given_up: impl Fn(&str) -> bool) {
        let leases = &self.leases;
        let health = &self.shared.health;
        let handovers = self.slots.iter_mut().filter(|slot| is_given_up(slot.fleet.id())).map(async |slot| {
            let Some(Held { lease, stop, session }) = slot.held.take() else { return };
            stop.cancel();
            // A session that takes longer is dropped, which aborts it.
            let _ = timeout(PATIENCE, session.join()).await;
            metrics::lease(slot.fleet.id(), false);
            health.report_fleet(slot.fleet.id(), FleetHealth::Elsewhere);
            match leases {
                Some(leases) if matches!(timeout(ROUND * 5, leases.release(lease)).await, Ok(Ok(()))) => {
                    info!(fleet = slot.fleet.id(), "handed over")
                }
                _ => warn!(fleet = slot.fleet.id(), "could not release the lease; it will run out"),
            }
        });
        join_all(handovers).await;
    }
}

impl FleetSlot {
    fn new(fleet: Arc<Fleet>) -> Self {
        Self {
            fleet,
            memory: Arc::default(),
            held: None,
            free_since: None,
            sighting: Sighting::default(),
            failed: None,
        }
    }

    fn take_up(&mut self, lease: Lease, shared: &Arc<Shared>) -> anyhow::Result<()> {
        info!(fleet = self.fleet.id(), "took the lease");
        metrics::lease(self.fleet.id(), true);
        shared.health.report_fleet(self.fleet.id(), FleetHealth::Starting);
        let stop = CancellationToken::new();
        let session = session::supervise(
            shared.clone(),
            self.fleet.clone(),
            self.memory.clone(),
            lease.lease_guard(),
            stop.clone(),
        );
        let session = FleetThread::spawn(session).with_context(|| {
            format!("cannot start a thread for the fleet {}; allow the worker more", self.fleet.id())
        })?;
        self.held = Some(Held { lease, stop, session });
        self.free_since = None;
        Ok(())
    }
}
