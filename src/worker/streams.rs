//! The streams of a fleet. Each has a bound on its size, and all but that of the state on their age.

use std::time::Duration;

use anyhow::{Context, anyhow};
use async_nats::jetstream::context::{CreateStreamError, CreateStreamErrorKind, GetStreamErrorKind};
use async_nats::jetstream::message::StreamMessage;
use async_nats::jetstream::stream::{Compression, Config, DiscardPolicy, LastRawMessageErrorKind, Republish, Stream};
use async_nats::jetstream::{self, ErrorCode};
use futures_util::TryStreamExt;
use tracing::warn;

use super::clock::broker_time;
use super::stream_limits::{self, Content, Holdings, Lasting, LimitRule};
use crate::fleet::Time;
use crate::settings;
use crate::wire::{Subjects, subjects_overlap};

const DAY: Duration = Duration::from_secs(86_400);
const INCARNATION: &str = "dynamix.incarnation";
/// The shortest that the broker allows. Message ids hold for a whole stream, so within this one sender's
/// can have another's message dropped. The dispatcher knows a second copy by itself.
const DEDUPLICATION: Duration = Duration::from_millis(100);

#[derive(Clone)]
pub(super) struct Streams {
    /// The trucks' positions, the readings of dust and weather, and all that sources send.
    pub positions: Stream,
    pub alerts: Stream,
    pub routes: Stream,
    pub outcomes: Stream,
    pub state: Stream,
    pub replays: Stream,
}

pub(super) fn name(fleet: &str, kind: &str) -> String {
    format!("DYNAMIX_{fleet}_{kind}")
}

impl Streams {
    pub async fn ensure(
        jetstream: &jetstream::Context,
        settings: &settings::Fleet,
        replicas: usize,
    ) -> anyhow::Result<Self> {
        let fleet = &settings.id;
        let subjects = Subjects::new(&settings.id);
        let foreign = settings.sources.iter().filter_map(|source| source.subject.clone());
        let readings = [subjects.gps(">"), subjects.dust(">"), subjects.weather(">"), subjects.source(">")]
            .into_iter()
            .chain(foreign)
            .collect();
        let stream = |kind: &str, subjects: Vec<String>, days: u32, twelfths: i64| Config {
            name: name(fleet, kind),
            subjects,
            max_age: DAY * days,
            max_bytes: (i64::from(settings.storage_mib()) << 20) * twelfths / 12,
            num_replicas: replicas,
            ..Config::default()
        };
        let latest = |kind: &str, word: &str, public: String| Config {
            max_messages_per_subject: 1,
            max_messages: 100_000,
            allow_direct: true,
            republish: Some(Republish { source: subjects.store(word, ">"), destination: public, headers_only: false }),
            ..stream(kind, vec![subjects.store(word, ">")], 7, 1)
        };
        let is_size_set = settings.storage_mib.is_some();
        let ensure = |content, wanted| ensure(jetstream, wanted, LimitRule { content, is_size_set });
        let (positions, alerts, routes, outcomes, state, replays) = tokio::try_join!(
            ensure(Content::Passing, Config { duplicate_window: DEDUPLICATION, ..stream("POSITIONS", readings, 1, 4) }),
            // When it is full it refuses new alerts, for it must not drop one that it has acknowledged.
            ensure(
                Content::Alerts,
                Config {
                    discard: DiscardPolicy::New,
                    duplicate_window: DEDUPLICATION,
                    ..stream("ALERTS", vec![subjects.alert()], 7, 2)
                }
            ),
            ensure(Content::Passing, latest("ROUTES", "route", subjects.route(">"))),
            ensure(Content::Passing, latest("OUTCOMES", "outcome", subjects.outcome(">"))),
            // Nothing in it may expire or make way: a fleet can be off for a winter. An age of 0 is no limit.
            ensure(
                Content::State,
                Config {
                    max_messages_per_subject: 1,
                    max_messages: 4096,
                    discard: DiscardPolicy::New,
                    ..stream("STATE", vec![subjects.store("state", ">")], 0, 2)
                }
            ),
            ensure(Content::Passing, stream("REPLAYS", vec![subjects.store("replay", ">")], 1, 2)),
        )?;
        Ok(Self { positions, alerts, routes, outcomes, state, replays })
    }
}

/// The lasting record. When it is full, its oldest entries make way.
pub(super) async fn ensure_record(
    jetstream: &jetstream::Context,
    settings: &settings::Fleet,
    replicas: usize,
) -> anyhow::Result<Stream> {
    ensure(jetstream, record_config(settings, replicas), record_rule(settings)).await
}

/// Drops the record, and makes an empty one whose first message will have this sequence.
pub(super) async fn replace_record(
    jetstream: &jetstream::Context,
    settings: &settings::Fleet,
    replicas: usize,
    first_sequence: u64,
) -> anyhow::Result<Stream> {
    let first_sequence = Some(first_sequence).filter(|&first| first > 1);
    let wanted = Config { first_sequence, ..record_config(settings, replicas) };
    if find(jetstream, &wanted.name).await?.is_some() {
        jetstream.delete_stream(&wanted.name).await?;
    }
    ensure(jetstream, wanted, record_rule(settings)).await
}

fn record_config(settings: &settings::Fleet, replicas: usize) -> Config {
    Config {
        name: name(&settings.id, "RECORD"),
        subjects: vec![Subjects::new(&settings.id).store("record", ">")],
        max_age: DAY * settings.record_days(),
        max_bytes: i64::from(settings.record_mib()) << 20,
        compression: Some(Compression::S2),
        num_replicas: replicas,
        ..Config::default()
    }
}

fn record_rule(settings: &settings::Fleet) -> LimitRule {
    let content = Content::Lasting { kind: Lasting::Record, is_age_set: settings.record_days.is_some() };
    LimitRule { content, is_size_set: settings.record_mib.is_some() }
}

/// The lasting tracks. When they are full, the oldest fixes make way.
pub(super) async fn ensure_tracks(
    jetstream: &jetstream::Context,
    settings: &settings::Fleet,
    replicas: usize,
) -> anyhow::Result<Stream> {
    let wanted = Config {
        name: name(&settings.id, "TRACKS"),
        subjects: vec![Subjects::new(&settings.id).store("track", ">")],
        max_age: DAY * settings.track_days(),
        max_bytes: i64::from(settings.track_mib()) << 20,
        ..record_config(settings, replicas)
    };
    let is_age_set = settings.track_days.or(settings.record_days).is_some();
    let is_size_set = settings.track_mib.or(settings.record_mib).is_some();
    ensure(
        jetstream,
        wanted,
        LimitRule { content: Content::Lasting { kind: Lasting::Tracks, is_age_set }, is_size_set },
    )
    .await
}

/// The photos of alerts. When it is full, the oldest make way.
pub(super) async fn ensure_photos(
    jetstream: &jetstream::Context,
    settings: &settings::Fleet,
    replicas: usize,
) -> anyhow::Result<Stream> {
    let wanted = Config {
        name: name(&settings.id, "PHOTOS"),
        subjects: vec![Subjects::new(&settings.id).store("photo", ">")],
        max_bytes: i64::from(settings.photo_mib()) << 20,
        max_messages_per_subject: 1,
        compression: None,
        ..record_config(settings, replicas)
    };
    let content = Content::Lasting { kind: Lasting::Photos, is_age_set: settings.record_days.is_some() };
    ensure(jetstream, wanted, LimitRule { content, is_size_set: settings.photo_mib.is_some() }).await
}

pub(super) async fn drop_tracks(jetstream: &jetstream::Context, settings: &settings::Fleet) -> anyhow::Result<()> {
    let name = name(&settings.id, "TRACKS");
    if find(jetstream, &name).await?.is_some() {
        jetstream.delete_stream(&name).await?;
        warn!(stream = name, "`track_days` is 0, so the fleet's tracks are deleted");
    }
    Ok(())
}

/// `None` if the broker has no stream of this name.
pub(super) async fn find(jetstream: &jetstream::Context, name: &str) -> anyhow::Result<Option<Stream>> {
    match jetstream.get_stream(name).await {
        Ok(stream) => Ok(Some(stream)),
        Err(error) => match error.kind() {
            GetStreamErrorKind::JetStream(cause) if cause.error_code() == ErrorCode::STREAM_NOT_FOUND => Ok(None),
            _ => Err(error.into()),
        },
    }
}

/// Creates the stream, or brings an existing one into line.
async fn ensure(jetstream: &jetstream::Context, wanted: Config, rule: LimitRule) -> anyhow::Result<Stream> {
    let outcome = async {
        match find(jetstream, &wanted.name).await? {
            Some(stream) => amend(jetstream, stream, &wanted, rule).await,
            None => create(jetstream, &wanted, rule).await,
        }
    };
    outcome.await.with_context(|| format!("cannot set up the stream {}", wanted.name))
}

async fn create(jetstream: &jetstream::Context, wanted: &Config, rule: LimitRule) -> anyhow::Result<Stream> {
    let mut config = wanted.clone();
    config.metadata.insert(INCARNATION.into(), format!("{:016x}", rand::random::<u64>()));
    stream_limits::set_size(&mut config, wanted.max_bytes);
    stream_limits::set_age(&mut config, wanted.max_age);
    match jetstream.create_stream(config).await {
        Ok(stream) => Ok(stream),
        Err(error) => Err(explain(jetstream, error, wanted, rule).await),
    }
}

async fn amend(
    jetstream: &jetstream::Context,
    stream: Stream,
    wanted: &Config,
    rule: LimitRule,
) -> anyhow::Result<Stream> {
    let actual = &stream.cached_info().config;
    let mut amended = Config {
        subjects: wanted.subjects.clone(),
        num_replicas: wanted.num_replicas,
        discard: wanted.discard,
        ..actual.clone()
    };
    if !wanted.duplicate_window.is_zero() {
        amended.duplicate_window = wanted.duplicate_window;
    }
    for reason in rule.apply(&mut amended, wanted, holdings(&stream)) {
        warn!(stream = wanted.name, "{reason}");
    }
    while amended != *actual {
        match jetstream.update_stream(&amended).await {
            Ok(_) => return Ok(jetstream.get_stream(&wanted.name).await?),
            // A fleet that ran before an upgrade must still run after it.
            Err(error) if is_out_of_storage(&error) && amended.max_bytes != actual.max_bytes => {
                warn!(
                    stream = wanted.name,
                    "the broker has no room to reserve for the stream, which keeps its old limit; give the broker more \
                     storage, or lower `{}`",
                    rule.size_setting()
                );
                stream_limits::take_size_from(&mut amended, actual);
            }
            Err(error) => return Err(explain(jetstream, error, &amended, rule).await),
        }
    }
    Ok(stream)
}

fn holdings(stream: &Stream) -> Holdings {
    let state = &stream.cached_info().state;
    if state.messages == 0 {
        return Holdings::default();
    }
    let age = Time::from(jiff::Timestamp::now()) - broker_time(state.first_timestamp.unix_timestamp_nanos());
    Holdings { bytes: state.bytes, age: Duration::try_from_secs_f64(age.0).unwrap_or_default() }
}

fn code_of(error: &CreateStreamError) -> Option<ErrorCode> {
    if let CreateStreamErrorKind::JetStream(cause) = error.kind() { Some(cause.error_code()) } else { None }
}

fn is_out_of_storage(error: &CreateStreamError) -> bool {
    [ErrorCode::STORAGE_RESOURCES_EXCEEDED, ErrorCode::INSUFFICIENT_RESOURCES].map(Some).contains(&code_of(error))
}

/// The broker's limits do not allow a stream.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct NoRoom(String);

/// Adds what to do, where the broker's own words do not say.
async fn explain(
    jetstream: &jetstream::Context,
    error: CreateStreamError,
    wanted: &Config,
    rule: LimitRule,
) -> anyhow::Error {
    if is_out_of_storage(&error) {
        let setting = rule.size_setting();
        return NoRoom(format!(
            "{error}; give the broker or the account more storage, or lower the fleet's `{setting}`"
        ))
        .into();
    }
    if code_of(&error) == Some(ErrorCode::MAXIMUM_STREAMS_LIMIT) {
        return NoRoom(format!("{error}; allow the account more streams")).into();
    }
    let is_overlap = code_of(&error) == Some(ErrorCode::STREAM_SUBJECT_OVERLAP);
    let others: Vec<_> =
        if is_overlap { jetstream.streams().try_collect().await.unwrap_or_default() } else { Vec::new() };
    for other in others.iter().map(|info| &info.config).filter(|other| other.name != wanted.name) {
        let mut pairs = itertools::iproduct!(&wanted.subjects, &other.subjects);
        if let Some((ours, theirs)) = pairs.find(|(ours, theirs)| subjects_overlap(ours, theirs)) {
            return anyhow!(
                "its subject {ours} overlaps {theirs} of the stream {0}; change the source's `subject` or, if {0} is \
                 left over from a fleet that was renamed or removed, delete that stream",
                other.name
            );
        }
    }
    error.into()
}

/// Tells a stream from an earlier one of the same name.
pub(super) fn incarnation(stream: &Stream) -> String {
    stream.cached_info().config.metadata.get(INCARNATION).cloned().unwrap_or_default()
}

/// Asks the stream's leader, as a replica's answer may be stale.
pub(super) async fn last_on(stream: &Stream, subject: &str) -> anyhow::Result<Option<StreamMessage>> {
    match stream.get_last_raw_message_by_subject(subject).await {
        Err(error) if error.kind() == LastRawMessageErrorKind::NoMessageFound => Ok(None),
        found => found.map(Some).with_context(|| format!("cannot read {subject}")),
    }
}
