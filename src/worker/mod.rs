//! The worker: the shell that gives the dispatchers a broker, a clock, threads and HTTP.

pub(crate) mod archive;
mod backup;
mod blobs;
pub(crate) mod client;
mod clock;
mod connection;
mod feed;
mod health;
mod http;
mod keeper;
mod lease;
mod leftovers;
mod metrics;
mod open_connections;
mod outbox;
mod photos;
mod rate;
mod record_reader;
mod recorder;
pub(crate) mod replay;
mod restore;
mod scheduler;
mod session;
mod sharing;
mod signature;
pub(crate) mod source_log;
mod state_store;
mod stations;
mod stored_map;
mod stream_limits;
mod streams;
pub(crate) mod telemetry;
mod threads;
pub(crate) mod track_archive;
mod track_writer;
pub(crate) mod user_store;
mod webhooks;

use std::sync::Arc;

use anyhow::Context;
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

pub(crate) use clock::Clock;
pub(crate) use connection::check_settings;
pub(crate) use http::driver_url;
pub(crate) use restore::{RestoreOptions, restore};

use self::health::Health;
use self::keeper::LeaseKeeper;
use self::stations::StationListener;
use crate::fleet::District;
use crate::formats::snapshot::Fingerprints;
use crate::settings::{self, Config};
use crate::wire::Subjects;

/// A fleet as it is configured.
pub(crate) struct Fleet {
    pub settings: settings::Fleet,
    pub district: Arc<District>,
    pub files: Fingerprints,
    pub subjects: Subjects,
}

impl Fleet {
    pub fn new(mut settings: settings::Fleet, district: Arc<District>) -> Arc<Self> {
        for source in &mut settings.sources {
            source.learn_of_senders(&district, settings.dust_substance, settings.time_zone.as_deref());
        }
        Arc::new(Self {
            files: Fingerprints::of(&district.problem),
            subjects: Subjects::new(&settings.id),
            settings,
            district,
        })
    }

    pub fn id(&self) -> &str {
        &self.settings.id
    }
}

pub(crate) struct Worker {
    config: Arc<Config>,
    fleets: Vec<Arc<Fleet>>,
    listener: TcpListener,
    stations: Vec<StationListener>,
}

impl Worker {
    pub async fn bind(config: Config, fleets: Vec<Arc<Fleet>>) -> anyhow::Result<Self> {
        let address = config.http.listen;
        let listener = TcpListener::bind(address).await;
        let listener =
            listener.with_context(|| format!("cannot listen on {address}; free the port, or change `http.listen`"))?;
        let stations = StationListener::bind_all(&fleets, &config.limits)?;
        Ok(Self { config: Arc::new(config), fleets, listener, stations })
    }

    pub fn address(&self) -> anyhow::Result<std::net::SocketAddr> {
        Ok(self.listener.local_addr()?)
    }

    /// Serves until `stop`, and then hands its fleets over. It outlasts any trouble with the broker
    /// that waiting can cure.
    pub async fn run(self, stop: CancellationToken) -> anyhow::Result<()> {
        tracing::info!(address = %self.address()?, "listening for HTTP");
        // A large map takes seconds to prepare, so that begins at once. A standby is then ready when it takes a fleet
        // over.
        let fleets = self.fleets.clone();
        let prepare = move || fleets.iter().for_each(|fleet| fleet.district.prepare_routers());
        drop(threads::on_own_thread(prepare));
        let health = Arc::new(Health::default());
        let site = http::Site::new(self.config.clone(), self.fleets.clone(), health.clone(), metrics::install()?);
        let mut servers = JoinSet::new();
        servers.spawn(http::serve(self.listener, site));
        for listener in self.stations {
            servers.spawn(listener.serve(health.clone(), self.config.limits));
        }
        let connecting = connection::connect_patiently(&self.config.nats, |error| health.report_broker(Err(error)));
        let outcome = match stop.run_until_cancelled(connecting).await {
            Some(Ok(broker)) => LeaseKeeper::new(self.config, self.fleets, broker, health).run(stop).await,
            Some(Err(error)) => Err(error),
            None => Ok(()),
        };
        servers.abort_all();
        outcome.inspect(|()| tracing::info!("stopped"))
    }
}
