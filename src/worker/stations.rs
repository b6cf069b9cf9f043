//! Listens for HJ 212 stations, and stores each of their frames as a message of the source.
//!
//! Every worker listens, whether or not it runs the fleet, because the frames reach the fleet through the broker.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Context;
use axum::serve::Listener;
use parking_lot::Mutex;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tracing::{info, warn};

use super::Fleet;
use super::client::FleetClient;
use super::health::Health;
use super::open_connections::OpenConnections;
use super::rate::Rate;
use crate::fleet::{PasswordHash, Refusal};
use crate::settings::Limits;
use crate::wire::source::Source;
use crate::wire::source::hj212::{self, Frame, Splitter};

/// A connection that needs more steps than this is slowed down. One read from the socket is a step, and so is handling
/// one frame.
const STEPS_PER_SECOND: f64 = 20.0;
/// The most that one step reads from a socket.
const READ_BYTES: usize = 4096;
/// Anyone who can connect can cause a refusal, so only this many a second are stored.
const REFUSALS_PER_SECOND: f64 = 1.0;
/// The backlog of the listening socket. It is long because all stations connect again at once after a network outage.
const WAITING_CONNECTIONS: u32 = 2048;

pub(super) struct StationListener {
    listener: TcpListener,
    fleet: Arc<Fleet>,
    source: Source,
}

/// What all connections of one listener share.
struct FrameHandler {
    fleet: Arc<Fleet>,
    source: Source,
    health: Arc<Health>,
    timeout: Duration,
    refusals: Mutex<Rate>,
}

/// When a connection last brought a good frame. Those that have brought none sort first, and so are closed first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Activity {
    UnknownSince(Instant),
    LastHeard(Instant),
}

impl Activity {
    fn since(self) -> Instant {
        let (Self::UnknownSince(moment) | Self::LastHeard(moment)) = self;
        moment
    }
}

impl StationListener {
    /// Binds a listener for each source of these fleets that has the setting `listen`.
    pub fn bind_all(fleets: &[Arc<Fleet>], limits: &Limits) -> anyhow::Result<Vec<Self>> {
        let mut listeners = Vec::new();
        for fleet in fleets {
            for (address, source) in fleet.settings.sources.iter().filter_map(|source| Some((source.listen?, source))) {
                let listener = bind(address).with_context(|| {
                    format!("cannot listen on {address}; free the port, or change `listen` of source {}", source.name)
                })?;
                info!(listen = %listener.local_addr()?, source = source.name, "listening for HJ 212");
                listeners.push(Self { listener, fleet: fleet.clone(), source: source.clone() });
            }
        }
        if !listeners.is_empty() {
            allow_open_files(listeners.len() * limits.station_connections + 2 * limits.http_connections);
        }
        Ok(listeners)
    }

    pub async fn serve(self, health: Arc<Health>, limits: Limits) {
        let Self { mut listener, fleet, source } = self;
        let refusals = Mutex::new(Rate::new(REFUSALS_PER_SECOND));
        let handler = Arc::new(FrameHandler { fleet, source, health, timeout: limits.station_timeout, refusals });
        let mut open = OpenConnections::<Activity>::new(limits.station_connections);
        loop {
            let (socket, peer) = Listener::accept(&mut listener).await;
            // Connections that have sent no good frame make way first, so that they cannot crowd out a station.
            open.make_room(|&activity| Some(activity)).await;
            let activity = Arc::new(Mutex::new(Activity::UnknownSince(Instant::now())));
            let task = tokio::spawn(handler.clone().serve_connection(socket, peer, activity.clone()));
            open.add(task, activity);
        }
    }
}

fn bind(address: SocketAddr) -> std::io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(WAITING_CONNECTIONS)
}

/// Raises the limit on open files. Linux lets a process have 1,024 unless it asks for more, and each station takes one.
fn allow_open_files(wanted: usize) {
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let wanted = wanted as u64;
    if current.is_some_and(|current| current < wanted) {
        let allowed = maximum.map_or(wanted, |maximum| maximum.min(wanted));
        if setrlimit(Resource::Nofile, Rlimit { current: Some(allowed), maximum }).is_err() || allowed < wanted {
            warn!("the worker may not open {wanted} files; raise its limit, or lower `limits.station_connections`");
        }
    }
}

fn admits(rate: &mut Rate) -> bool {
    rate.admits(jiff::Timestamp::now().into())
}

async fn wait_for_turn(rate: &mut Rate) {
    while !admits(rate) {
        tokio::time::sleep(Duration::from_secs_f64(1.0 / STEPS_PER_SECOND)).await;
    }
}

impl FrameHandler {
    /// Ends when the station hangs up, or has brought no good frame for too long.
    async fn serve_connection(
        self: Arc<Self>,
        mut socket: TcpStream,
        peer: SocketAddr,
        activity: Arc<Mutex<Activity>>,
    ) {
        let mut splitter = Splitter::default();
        let mut rate = Rate::new(STEPS_PER_SECOND);
        let mut piece = vec![0; READ_BYTES];
        loop {
            wait_for_turn(&mut rate).await;
            let deadline = (activity.lock().since() + self.timeout).into();
            let step = async {
                let Some(frame) = splitter.next_frame() else {
                    let count = socket.read(&mut piece).await.ok().filter(|&count| count > 0)?;
                    splitter.add(&piece[..count]);
                    return Some(());
                };
                let station = frame.as_ref().ok().map(shown_name);
                match frame.map_err(|damage| damage.to_string()).and_then(|frame| self.admit(frame)) {
                    Err(cause) => self.refuse(&cause, station.as_deref(), peer).await,
                    Ok(frame) => {
                        *activity.lock() = Activity::LastHeard(Instant::now());
                        // A station that gets no answer sends the frame again, so it is answered only once that is stored.
                        let is_stored = self.store(&frame.message()).await;
                        if let Some(answer) = frame.answer().filter(|_| is_stored) {
                            socket.write_all(&answer).await.ok()?;
                        }
                    }
                }
                Some(())
            };
            let has_failed = tokio::time::timeout_at(deadline, step).await.ok().flatten().is_none();
            if has_failed || activity.lock().since().elapsed() > self.timeout {
                return;
            }
        }
    }

    /// Returns the frame if its station is known and may send, or else the reason for refusing it.
    fn admit(&self, frame: Frame) -> Result<Frame, String> {
        let station = shown_name(&frame);
        let site = self.fleet.district.sensors.get(frame.station());
        let site = site.ok_or_else(|| Refusal::UnknownSensor(station.clone()).to_string())?;
        let shared = self.source.token.as_ref().map(|token| PasswordHash::of(token.reveal()));
        match site.password.or(shared) {
            Some(expected) if expected == PasswordHash::of(frame.password()) => Ok(frame),
            Some(_) => Err(format!("station {station:?} has sent a wrong password; correct its PW")),
            None if self.source.listen.is_some_and(|address| address.ip().is_loopback()) => Ok(frame),
            None => Err(format!(
                "station {station:?} needs a password, because the source listens beyond loopback; give the source \
                 a `token`, or the station a `password` in the registry"
            )),
        }
    }

    async fn refuse(&self, cause: &str, station: Option<&str>, peer: SocketAddr) {
        if admits(&mut self.refusals.lock()) {
            self.store(&hj212::refusal(&format!("from {}, {cause}", peer.ip()), station)).await;
        }
    }

    async fn store(&self, message: &serde_json::Value) -> bool {
        let Some(broker) = self.health.broker.get() else { return false };
        let client = FleetClient::on(broker.clone(), self.fleet.id());
        client.store(self.fleet.subjects.source(&self.source.name), message.to_string().into_bytes()).await.is_ok()
    }
}

/// The name that a frame gives for its station, cut to the length of an id.
fn shown_name(frame: &Frame) -> String {
    frame.station().chars().take(64).collect()
}
