//! The worker's configuration, as `docs/configuration.md` describes it.

mod environment;
mod fleet;
mod hours;
pub(crate) mod sensor_list;
#[cfg(test)]
mod tests;
mod working_days;

use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use itertools::Itertools;
use serde::Deserialize;

pub(crate) use fleet::Fleet;
pub(crate) use hours::CycleSetting;

use crate::formats::{FileError, FileKind, Flaw, Secret, text, with_suggestion};
use crate::language::Language;
use crate::network::Datum;
use crate::units::Seconds;
use crate::wire::{source, subjects_overlap};

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Config {
    pub nats: Nats,
    pub http: Http,
    pub planning: Planning,
    pub limits: Limits,
    pub clock: ClockSettings,
    #[serde(rename = "fleet")]
    pub fleets: Vec<Fleet>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Nats {
    /// The broker's URL, or several with commas between. It is a secret because it may hold a password.
    pub url: Secret,
    pub user: Option<String>,
    pub password: Option<Secret>,
    pub token: Option<Secret>,
    pub credentials_file: Option<PathBuf>,
    pub tls_ca_file: Option<PathBuf>,
    pub tls_cert_file: Option<PathBuf>,
    pub tls_key_file: Option<PathBuf>,
    pub replicas: usize,
    #[serde(with = "humantime_serde")]
    pub lease: Duration,
}

impl Default for Nats {
    fn default() -> Self {
        Self {
            url: "nats://127.0.0.1:4222".into(),
            user: None,
            password: None,
            token: None,
            credentials_file: None,
            tls_ca_file: None,
            tls_cert_file: None,
            tls_key_file: None,
            replicas: 1,
            lease: Duration::from_secs(3),
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Http {
    pub listen: SocketAddr,
    pub token: Option<Secret>,
    /// Where phones reach this worker.
    pub public_url: Option<String>,
    /// The language of the pages and reports, whatever the browser asks for.
    pub language: Option<&'static Language>,
    /// The URL of the base map's tiles, with `{z}`, `{x}` and `{y}` in it.
    pub tiles: Option<String>,
    pub tiles_datum: Datum,
    pub tiles_credit: Option<String>,
}

impl Default for Http {
    fn default() -> Self {
        Self {
            listen: ([127, 0, 0, 1], 8080).into(),
            token: None,
            public_url: None,
            language: None,
            tiles: None,
            tiles_datum: Datum::default(),
            tiles_credit: None,
        }
    }
}

impl Http {
    pub fn tiles_origin(&self) -> Option<String> {
        origin_of(self.tiles.as_ref()?)
    }
}

/// Returns the scheme and the host of an address, or `None` unless it is an HTTP or HTTPS address with a plain host.
fn origin_of(address: &str) -> Option<String> {
    let (scheme, rest) = address.split_once("://").filter(|(scheme, _)| ["http", "https"].contains(scheme))?;
    let host = rest.split('/').next().filter(|host| !host.is_empty())?;
    host.chars()
        .all(|letter| letter.is_ascii_alphanumeric() || ".-:[]".contains(letter))
        .then(|| format!("{scheme}://{host}"))
}

/// The limits of the searches. The deadlines are in real time, however fast the fleet's clock runs.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Planning {
    #[serde(with = "humantime_serde")]
    pub plan_deadline: Duration,
    #[serde(with = "humantime_serde")]
    pub replan_deadline: Duration,
    pub threads: Option<NonZeroUsize>,
}

impl Default for Planning {
    fn default() -> Self {
        Self { plan_deadline: Duration::from_secs(10), replan_deadline: Duration::from_secs(1), threads: None }
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Limits {
    /// How many positions each truck may send in a second. The readings of sensors have the same limit.
    pub positions_per_second: f64,
    /// How many alerts each fleet takes in a second.
    pub alerts_per_second: f64,
    pub http_connections: usize,
    /// How long a client may take over a request's headers or its body, or leave its connection idle.
    #[serde(with = "humantime_serde")]
    pub http_timeout: Duration,
    /// How many connections each source that listens for HJ 212 keeps open.
    pub station_connections: usize,
    /// A station's connection is closed once it has brought no good frame for this long.
    #[serde(with = "humantime_serde")]
    pub station_timeout: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            positions_per_second: 1000.0,
            alerts_per_second: 100.0,
            // Half of the 1,024 open files that Linux allows a process by default.
            http_connections: 512,
            // The driver's page gives up on a request after this long.
            http_timeout: Duration::from_secs(15),
            station_connections: 2000,
            // Some stations report only once an hour.
            station_timeout: Duration::from_secs(90 * 60),
        }
    }
}

/// A fast clock, for simulations.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct ClockSettings {
    pub speed: f64,
    /// The moment at which the fast clock agrees with the real one.
    pub origin: Option<jiff::Timestamp>,
}

impl Default for ClockSettings {
    fn default() -> Self {
        Self { speed: 1.0, origin: None }
    }
}

impl ClockSettings {
    /// How much time passes for the fleet in `real` time.
    pub fn span(&self, real: Duration) -> Seconds {
        Seconds::from(real) * self.speed
    }
}

/// The tables of a list such as `[[fleet]]`.
fn tables_in<'a>(table: &'a mut toml::Table, list: &str) -> impl Iterator<Item = &'a mut toml::Table> + use<'a> {
    table.get_mut(list).and_then(toml::Value::as_array_mut).into_iter().flatten().filter_map(toml::Value::as_table_mut)
}

impl Config {
    pub fn read(path: &Path) -> Result<Self, FileError> {
        text::read_with(path, FileKind::SETTINGS, |text| {
            Self::parse(text, path.parent().unwrap_or(Path::new("")), environment::variables())
        })
    }

    /// Makes a configuration from the defaults and the environment, for a client that has only a fleet's id.
    pub fn for_client(fleet: &str) -> Result<Self, Flaw> {
        let fleet = toml::toml! { id = fleet problem = "the problem file of --config" };
        Self::complete(toml::toml! { fleet = [fleet] }, Path::new(""), environment::variables())
    }

    /// Parses a configuration, and lays the environment's `variables` over it. Paths are taken relative to `folder`.
    pub fn parse(
        text: &str,
        folder: &Path,
        variables: impl IntoIterator<Item = (String, String)>,
    ) -> Result<Self, Flaw> {
        // The parser's own report quotes the line, which may hold a password.
        let table: toml::Table = text.parse().map_err(|error: toml::de::Error| {
            let offset = error.span().map_or(0, |span| span.start);
            let line = text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
            Flaw::on_line(line, format_args!("this is not valid TOML: {}", error.message().trim()))
        })?;
        Self::complete(table, folder, variables)
    }

    /// Applies the environment and the sources' presets, validates the result, and resolves its paths.
    fn complete(
        mut table: toml::Table,
        folder: &Path,
        variables: impl IntoIterator<Item = (String, String)>,
    ) -> Result<Self, Flaw> {
        // The file is checked by itself first, so that a flaw in it is not blamed on a variable.
        Self::from_table(&table)?;
        environment::overlay(&mut table, variables)?;
        tables_in(&mut table, "fleet")
            .flat_map(|fleet| tables_in(fleet, "source"))
            .try_for_each(source::apply_preset)
            .map_err(|cause| Flaw::at("preset", cause))?;
        let mut config = Self::from_table(&table)?;
        config.validate()?;
        let Nats { credentials_file, tls_ca_file, tls_cert_file, tls_key_file, .. } = &mut config.nats;
        let files = [credentials_file, tls_ca_file, tls_cert_file, tls_key_file].into_iter().flatten();
        files.chain(config.fleets.iter_mut().flat_map(Fleet::files)).for_each(|path| *path = folder.join(&*path));
        for fleet in &mut config.fleets {
            fleet.read_calendar(folder).map_err(|cause| Flaw::at(format!("fleet {}", fleet.id), cause))?;
        }
        Ok(config)
    }

    fn from_table(table: &toml::Table) -> Result<Self, Flaw> {
        serde_path_to_error::deserialize(toml::Value::Table(table.clone()))
            .map_err(|error| Flaw::at(error.path(), with_suggestion(error.inner().message().trim())))
    }

    fn validate(&self) -> Result<(), Flaw> {
        let Self { nats, http, planning, limits, clock, .. } = self;
        let sources = || self.fleets.iter().flat_map(|fleet| &fleet.sources);
        let deadlines = Duration::from_millis(10)..=Duration::from_secs(3600);
        let credentials = [nats.password.is_some(), nats.token.is_some(), nats.credentials_file.is_some()];
        // Each rule is a setting, a condition that must hold, and what to say if it does not.
        let rules = [
            ("fleet", !self.fleets.is_empty(), "there is no fleet; add a [[fleet]] with `id` and `problem`"),
            (
                "fleet",
                self.fleets.iter().map(|fleet| &fleet.id).all_unique(),
                "two fleets have the same id; give each its own",
            ),
            (
                "source",
                sources().filter_map(|source| source.path.as_ref()).all_unique(),
                "two sources have the same `path`; give each its own",
            ),
            ("nats.user", nats.user.is_some() == nats.password.is_some(), "`user` and `password` go together"),
            (
                "nats",
                credentials.iter().filter(|&&is_set| is_set).count() <= 1,
                "give only one of `password`, `token` and `credentials_file`",
            ),
            (
                "nats.tls_cert_file",
                nats.tls_cert_file.is_some() == nats.tls_key_file.is_some(),
                "it goes together with `tls_key_file`",
            ),
            ("nats.replicas", (1..=5).contains(&nats.replicas), "it must be from 1 to 5"),
            ("nats.lease", (1..=600).contains(&nats.lease.as_secs()), "it must be from 1s to 10m"),
            (
                "http.token",
                self.http.token.as_ref().is_none_or(|token| !token.reveal().is_empty()),
                "it must not be empty",
            ),
            (
                "http.public_url",
                http.public_url.as_ref().is_none_or(|url| origin_of(url).is_some() && !url.contains(['?', '#'])),
                "write it like \"https://trucks.example.org\"",
            ),
            (
                "http.public_url",
                http.public_url.is_none() || http.token.is_some(),
                "what a proxy passes on seems to come from this machine, so set `http.token` too",
            ),
            (
                "http.tiles",
                http.tiles.as_ref().is_none_or(|url| {
                    origin_of(url).is_some() && ["{z}", "{x}", "{y}"].iter().all(|part| url.contains(part))
                }),
                "write it like \"https://tiles.example.org/{z}/{x}/{y}.png\"",
            ),
            (
                "http.tiles_datum",
                http.tiles_datum != Datum::Bd09,
                "Baidu's tiles have a grid of their own; use wgs84 or gcj02",
            ),
            ("planning.plan_deadline", deadlines.contains(&planning.plan_deadline), "it must be from 10ms to 1h"),
            ("planning.replan_deadline", deadlines.contains(&planning.replan_deadline), "it must be from 10ms to 1h"),
            (
                "planning.threads",
                planning.threads.is_none_or(|threads| threads.get() <= 1024),
                "it must be from 1 to 1024",
            ),
            ("limits.positions_per_second", limits.positions_per_second > 0.0, "it must be above 0"),
            ("limits.alerts_per_second", limits.alerts_per_second > 0.0, "it must be above 0"),
            (
                "limits.http_connections",
                (1..=100_000).contains(&limits.http_connections),
                "it must be from 1 to 100000",
            ),
            ("limits.http_timeout", (1..=600).contains(&limits.http_timeout.as_secs()), "it must be from 1s to 10m"),
            (
                "limits.station_connections",
                (1..=100_000).contains(&limits.station_connections),
                "it must be from 1 to 100000",
            ),
            (
                "limits.station_timeout",
                (1..=86_400).contains(&limits.station_timeout.as_secs()),
                "it must be from 1s to 24h",
            ),
            ("clock.speed", (1.0..=10_000.0).contains(&clock.speed), "it must be from 1 to 10000"),
            (
                "clock.origin",
                clock.speed == 1.0 || clock.origin.is_some(),
                "a fast clock needs a recent time to start from, such as \"2027-01-31T08:00:00Z\"",
            ),
        ];
        if let Some((setting, _, cause)) = rules.into_iter().find(|&(_, holds, _)| !holds) {
            return Err(Flaw::at(setting, cause));
        }
        for (index, fleet) in self.fleets.iter().enumerate() {
            fleet.validate().map_err(|cause| Flaw::at(format_args!("fleet[{index}]"), cause))?;
        }
        self.refuse_overlapping_sources()
    }

    /// The broker stores a message in one stream only, and refuses streams that could share one.
    fn refuse_overlapping_sources(&self) -> Result<(), Flaw> {
        let sources = self.fleets.iter().flat_map(|fleet| fleet.sources.iter().map(move |source| (fleet, source)));
        let subjects: Vec<(&String, String)> = sources
            .filter_map(|(fleet, source)| {
                Some((source.subject.as_ref()?, format!("source {} of fleet {}", source.name, fleet.id)))
            })
            .collect();
        for (index, (subject, owner)) in subjects.iter().enumerate() {
            if let Some((other, rival)) = subjects[..index].iter().find(|(other, _)| subjects_overlap(subject, other)) {
                let remedy = "a message can go to one source only, so narrow one of them";
                return Err(Flaw::at(
                    owner,
                    format_args!("its `subject` {subject} overlaps {other} of {rival}; {remedy}"),
                ));
            }
        }
        Ok(())
    }
}
