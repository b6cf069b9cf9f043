//! The right to run a fleet: a key that expires unless its holder renews it.

use std::time::{Duration, Instant};

use anyhow::Context;
use async_nats::jetstream::kv::{self, CreateErrorKind, UpdateErrorKind};
use async_nats::jetstream::stream;
use tokio::sync::watch;
use tracing::warn;

use super::connection::Broker;
use crate::settings::Nats;

const BUCKET: &str = "dynamix-leases";
/// The bucket's size limit, which leaves room for thousands of fleets. Some accounts allow no stream without a limit.
const BUCKET_BYTES: i64 = 1 << 20;

#[derive(Clone)]
pub(super) struct Leases {
    store: kv::Store,
    term: Duration,
    holder: String,
}

pub(super) struct Lease {
    key: String,
    revision: u64,
    expiry: watch::Sender<Instant>,
}

/// The last renewal that was seen of another worker's lease, and when it was first seen.
#[derive(Default)]
pub(super) struct Sighting(Option<(kv::Entry, Instant)>);

impl Sighting {
    /// Returns for how long the lease has not been renewed.
    fn note(&mut self, entry: &kv::Entry) -> Duration {
        // Revisions begin again when the broker loses its store, so the holder is compared too.
        self.0.take_if(|(seen, _)| seen.revision != entry.revision || seen.value != entry.value);
        let (_, since) = self.0.get_or_insert_with(|| (entry.clone(), Instant::now()));
        since.elapsed()
    }
}

/// Lets those who act under a lease see whether it still holds.
#[derive(Clone)]
pub(super) struct LeaseGuard(watch::Receiver<Instant>);

impl LeaseGuard {
    /// Fails if the lease has run out. It goes by this worker's own clock, so a worker that wakes from a freeze knows
    /// at once.
    pub fn check(&self) -> anyhow::Result<()> {
        anyhow::ensure!(Instant::now() < *self.0.borrow(), "the lease has run out");
        Ok(())
    }
}

impl Lease {
    pub fn lease_guard(&self) -> LeaseGuard {
        LeaseGuard(self.expiry.subscribe())
    }
}

impl Leases {
    pub async fn open(broker: &Broker, settings: &Nats, holder: &str) -> anyhow::Result<Self> {
        let term = settings.lease;
        let jetstream = &broker.jetstream;
        let store = match jetstream.get_key_value(BUCKET).await {
            Ok(store) => store,
            Err(_) => {
                let bucket = kv::Config {
                    bucket: BUCKET.into(),
                    max_age: term,
                    history: 1,
                    max_bytes: BUCKET_BYTES,
                    num_replicas: settings.replicas,
                    ..kv::Config::default()
                };
                let created = jetstream.create_key_value(bucket).await;
                created.context("cannot create the bucket for leases; is JetStream on (`nats-server -js`), with enough nodes for `nats.replicas`?")?
            }
        };
        let actual = &store.stream.cached_info().config;
        if (actual.max_age, actual.num_replicas) != (term, settings.replicas) {
            let wanted = stream::Config {
                max_age: term,
                duplicate_window: term,
                num_replicas: settings.replicas,
                ..actual.clone()
            };
            jetstream.update_stream(wanted).await.context("cannot change the bucket for leases")?;
        }
        Ok(Self { store, term, holder: holder.to_owned() })
    }

    /// Returns until when a lease that is written now may be relied on. That is before the broker lets it expire: the
    /// broker starts its count later, and a tenth of the term is left for the drift of the two clocks.
    fn expiry(&self) -> Instant {
        Instant::now() + self.term.mul_f64(0.9)
    }

    /// Takes a fleet's lease, or returns `None` if another worker holds it.
    pub async fn take(&self, fleet: &str, sighting: &mut Sighting) -> anyhow::Result<Option<Lease>> {
        let expiry = self.expiry();
        let revision = match self.store.create(fleet, self.holder.clone().into()).await {
            Ok(revision) => Some(revision),
            Err(error) if error.kind() == CreateErrorKind::AlreadyExists => {
                self.take_abandoned(fleet, sighting).await?
            }
            Err(error) => return Err(error).context("cannot take a lease"),
        };
        Ok(revision.map(|revision| Lease { key: fleet.to_owned(), revision, expiry: watch::Sender::new(expiry) }))
    }

    /// The broker lets a lease expire by its own clock, so one that it stamped a year ahead would last for that year.
    /// A lease that has not been renewed for two terms is long over for its holder, and is taken all the same.
    async fn take_abandoned(&self, fleet: &str, sighting: &mut Sighting) -> anyhow::Result<Option<u64>> {
        let Some(entry) = self.store.entry(fleet).await.context("cannot read a lease")? else { return Ok(None) };
        if sighting.note(&entry) < 2 * self.term {
            return Ok(None);
        }
        match self.store.update(fleet, self.holder.clone().into(), entry.revision).await {
            Ok(revision) => {
                warn!(fleet, "the broker has not let an abandoned lease expire; check the broker's clock");
                Ok(Some(revision))
            }
            Err(error) if error.kind() == UpdateErrorKind::WrongLastRevision => Ok(None),
            Err(error) => Err(error).context("cannot take a lease"),
        }
    }

    /// Renews the lease if a third of its term has passed since the last renewal.
    pub async fn renew(&self, lease: &mut Lease) -> anyhow::Result<()> {
        let expiry = self.expiry();
        if expiry.saturating_duration_since(*lease.expiry.borrow()) < self.term / 3 {
            return Ok(());
        }
        lease.revision = match self.store.update(&lease.key, self.holder.clone().into(), lease.revision).await {
            Ok(revision) => revision,
            Err(error) if error.kind() == UpdateErrorKind::WrongLastRevision => {
                // A renewal whose answer was lost has moved the revision on, and the lease is still ours.
                match self.store.entry(&lease.key).await?.filter(|entry| entry.value == self.holder) {
                    Some(entry) => lease.revision = entry.revision,
                    None => drop(lease.expiry.send_replace(Instant::now())),
                }
                return Ok(());
            }
            Err(error) => return Err(error).context("cannot renew a lease"),
        };
        lease.expiry.send_replace(expiry);
        Ok(())
    }

    pub async fn release(&self, lease: Lease) -> anyhow::Result<()> {
        lease.expiry.send_replace(Instant::now());
        self.store.delete_expect_revision(&lease.key, Some(lease.revision)).await.context("cannot release a lease")
    }

    /// Checks that JetStream answers.
    pub async fn probe(&self) -> anyhow::Result<()> {
        self.store.stream.get_info().await.map(drop).context("JetStream does not answer")
    }
}
