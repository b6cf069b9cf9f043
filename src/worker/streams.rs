//! The streams of a fleet. Each has a bound on its age and on its size.

use std::time::Duration;

use anyhow::Context;
use async_nats::jetstream::context::GetStreamErrorKind;
use async_nats::jetstream::message::StreamMessage;
use async_nats::jetstream::stream::{Config, DiscardPolicy, LastRawMessageErrorKind, Republish, Stream};
use async_nats::jetstream::{self, ErrorCode};

use crate::formats::config;
use crate::formats::wire::Subjects;

const DAY: Duration = Duration::from_secs(86_400);
const MIB: i64 = 1 << 20;
const INCARNATION: &str = "dynamix.incarnation";

pub(super) struct Streams {
    /// Also the sensors' readings and all that sources send.
    pub positions: Stream,
    pub alerts: Stream,
    pub routes: Stream,
    pub state: Stream,
}

pub(super) fn name(fleet: &str, kind: &str) -> String {
    format!("DYNAMIX_{fleet}_{kind}")
}

impl Streams {
    pub async fn ensure(
        jetstream: &jetstream::Context,
        settings: &config::Fleet,
        replicas: usize,
    ) -> anyhow::Result<Self> {
        let (fleet, subjects) = (&settings.id, Subjects::new(&settings.id));
        let foreign = settings.sources.iter().filter_map(|source| source.subject.clone());
        let readings =
            [subjects.gps(">"), subjects.dust(">"), subjects.source(">")].into_iter().chain(foreign).collect();
        let stream = |kind: &str, subjects: Vec<String>, days: u32| Config {
            name: name(fleet, kind),
            subjects,
            max_age: DAY * days,
            num_replicas: replicas,
            ..Config::default()
        };
        let latest = |kind: &str, word: &str, public: String| Config {
            max_messages_per_subject: 1,
            max_messages: 100_000,
            allow_direct: true,
            republish: Some(Republish { source: subjects.store(word, ">"), destination: public, headers_only: false }),
            ..stream(kind, vec![subjects.store(word, ">")], 7)
        };
        let (positions, alerts, routes, _, state, _) = tokio::try_join!(
            ensure(jetstream, Config { max_bytes: 64 * MIB, ..stream("POSITIONS", readings, 1) }),
            // When it is full it refuses new alerts, for it must not drop one that it has acknowledged.
            ensure(
                jetstream,
                Config {
                    max_bytes: 32 * MIB,
                    discard: DiscardPolicy::New,
                    ..stream("ALERTS", vec![subjects.alert()], 7)
                }
            ),
            ensure(jetstream, latest("ROUTES", "route", subjects.route(">"))),
            ensure(jetstream, latest("OUTCOMES", "outcome", subjects.outcome(">"))),
            ensure(
                jetstream,
                Config {
                    max_messages_per_subject: 1,
                    max_messages: 4096,
                    ..stream("STATE", vec![subjects.store("state", ">")], 30)
                }
            ),
            ensure(
                jetstream,
                Config { max_bytes: 32 * MIB, ..stream("REPLAYS", vec![subjects.store("replay", ">")], 1) }
            ),
        )?;
        Ok(Self { positions, alerts, routes, state })
    }
}

/// Creates the stream, or brings an existing one into line.
pub(super) async fn ensure(jetstream: &jetstream::Context, mut wanted: Config) -> anyhow::Result<Stream> {
    let name = wanted.name.clone();
    let outcome = async {
        let stream = match jetstream.get_stream(&name).await {
            Err(error) if matches!(error.kind(), GetStreamErrorKind::JetStream(cause) if cause.error_code() == ErrorCode::STREAM_NOT_FOUND) =>
            {
                wanted.metadata.insert(INCARNATION.into(), format!("{:016x}", rand::random::<u64>()));
                return Ok(jetstream.create_stream(wanted).await?);
            }
            found => found?,
        };
        // Limits that an operator has changed are left alone.
        let actual = &stream.cached_info().config;
        if actual.subjects == wanted.subjects && actual.num_replicas == wanted.num_replicas {
            return Ok(stream);
        }
        jetstream
            .update_stream(Config { subjects: wanted.subjects, num_replicas: wanted.num_replicas, ..actual.clone() })
            .await?;
        anyhow::Ok(jetstream.get_stream(&name).await?)
    };
    outcome.await.with_context(|| format!("cannot set up the stream {name}"))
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
