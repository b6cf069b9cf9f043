//! Connects to the broker.

use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use async_nats::{Client, ConnectErrorKind, ConnectOptions, Event, ServerAddr, jetstream};
use itertools::Itertools;
use percent_encoding::percent_decode_str;
use tokio::sync::watch;
use tracing::{info, warn};

use crate::settings::Nats;

/// How long the broker may take to answer.
pub(super) const PATIENCE: Duration = Duration::from_secs(3);
/// The pause between two tries to reach the broker.
const RETRY: Duration = Duration::from_millis(250);

#[derive(Clone)]
pub(super) struct Broker {
    pub client: Client,
    pub jetstream: jetstream::Context,
    /// Changes whenever the connection is lost or made again.
    pub interruptions: watch::Receiver<()>,
}

/// Checks the broker's settings as far as that is possible without connecting.
pub(crate) fn check_settings(settings: &Nats) -> anyhow::Result<()> {
    options(settings).map(drop)
}

fn options(settings: &Nats) -> anyhow::Result<(ConnectOptions, Vec<ServerAddr>)> {
    // Pings are frequent because a dead connection looks alive until they go unanswered.
    let mut options = ConnectOptions::new()
        .name("dynamix")
        .ping_interval(Duration::from_secs(1))
        .connection_timeout(PATIENCE)
        .request_timeout(Some(PATIENCE))
        .subscription_capacity(4096)
        .reconnect_delay_callback(|attempts| RETRY * attempts.min(2) as u32);
    let mut servers = Vec::new();
    for text in settings.url.reveal().split(',') {
        let invalid = || anyhow!("`nats.url` is not a URL like nats://host:4222 or tls://host:4222");
        let mut url = text.trim().parse::<ServerAddr>().map_err(|_| invalid())?.into_inner();
        let plain = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        options = match (url.username(), url.password()) {
            ("", None) => options,
            (token, None) => options.token(plain(token)),
            (user, Some(password)) => options.user_and_password(plain(user), plain(password)),
        };
        url.set_password(None).and(url.set_username("")).map_err(|()| invalid())?;
        servers.push(ServerAddr::from_url(url).map_err(|_| invalid())?);
    }
    if let Some((user, password)) = settings.user.as_ref().zip(settings.password.as_ref()) {
        options = options.user_and_password(user.clone(), password.reveal().to_owned());
    }
    if let Some(token) = &settings.token {
        options = options.token(token.reveal().to_owned());
    }
    let Nats { credentials_file, tls_ca_file, tls_cert_file, tls_key_file, .. } = settings;
    for path in [credentials_file, tls_ca_file, tls_cert_file, tls_key_file].into_iter().flatten() {
        std::fs::File::open(path)
            .with_context(|| format!("cannot read {}; check the path under [nats]", path.display()))?;
    }
    if let Some(path) = credentials_file {
        let unusable = || format!("{} is not a NATS credentials file", path.display());
        options = options
            .credentials(&std::fs::read_to_string(path).with_context(unusable)?)
            .map_err(|_| anyhow!(unusable()))?;
    }
    if let Some(path) = tls_ca_file {
        options = options.add_root_certificates(path.clone()).require_tls(true);
    }
    if let Some((certificate, key)) = tls_cert_file.clone().zip(tls_key_file.clone()) {
        options = options.add_client_certificate(certificate, key).require_tls(true);
    }
    Ok((options, servers))
}

/// Tries to connect once. The outer error is one that trying again cannot cure, and the inner one may pass.
async fn attempt(settings: &Nats) -> anyhow::Result<anyhow::Result<Broker>> {
    let (options, servers) = options(settings)?;
    let shown = servers.iter().map(|server| format!("{}:{}", server.host(), server.port())).join(", ");
    let (interrupted, interruptions) = watch::channel(());
    let options = options.event_callback(move |event| {
        match event {
            Event::Connected | Event::Disconnected => {
                info!("broker {event}");
                interrupted.send_replace(());
            }
            Event::ServerError(_) | Event::LameDuckMode => warn!("broker: {event}"),
            _ => {}
        }
        std::future::ready(())
    });
    let client = match options.connect(servers).await {
        Ok(client) => client,
        Err(error)
            if matches!(error.kind(), ConnectErrorKind::Authentication | ConnectErrorKind::AuthorizationViolation) =>
        {
            bail!(
                "the broker at {shown} refused the credentials; check the user, password, token or credentials file under [nats]"
            )
        }
        Err(error) => return Ok(Err(anyhow!("cannot reach the broker at {shown}: {error}"))),
    };
    let version = client.server_info().version;
    ensure!(
        client.is_server_compatible(2, 10, 0),
        "nats-server {version} at {shown} is too old; Dynamix needs 2.10 or newer"
    );
    let mut jetstream = jetstream::new(client.clone());
    jetstream.set_timeout(PATIENCE);
    Ok(Ok(Broker { client, jetstream, interruptions }))
}

pub(super) async fn connect(settings: &Nats) -> anyhow::Result<Broker> {
    attempt(settings).await?
}

/// Waits for a broker that is not there yet, and tells `report` why each try has failed.
pub(super) async fn connect_patiently(settings: &Nats, report: impl Fn(String)) -> anyhow::Result<Broker> {
    loop {
        match attempt(settings).await? {
            Ok(broker) => return Ok(broker),
            Err(error) => report(error.to_string()),
        }
        tokio::time::sleep(RETRY).await;
    }
}
