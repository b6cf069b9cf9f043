//! The messages that are not stored: commands, `sync`, and questions about the status and the record.

use async_nats::{Client, Message, Subject, Subscriber};
use futures_util::StreamExt;
use futures_util::stream::{SelectAll, select_all};
use tracing::warn;

use crate::fleet::{Dispatcher, Time};
use crate::formats::config::Config;
use crate::formats::wire::{self, Subjects, Why, v1};
use crate::worker::Fleet;

pub(super) struct Requests {
    commands: Subscriber,
    /// Apart from the commands, so that a flood of them does not crowd a command out.
    questions: SelectAll<Subscriber>,
}

impl Requests {
    pub async fn subscribe(client: &Client, subjects: &Subjects) -> anyhow::Result<Self> {
        let mut questions = Vec::new();
        for subject in [subjects.sync(">"), subjects.status(), subjects.record()] {
            questions.push(client.subscribe(subject).await?);
        }
        Ok(Self { commands: client.subscribe(subjects.command()).await?, questions: select_all(questions) })
    }

    /// Safe to cancel.
    pub async fn next(&mut self) -> anyhow::Result<Message> {
        let message = tokio::select! {
            command = self.commands.next() => command,
            question = self.questions.next() => question,
        };
        message.ok_or_else(|| anyhow::anyhow!("the connection to the broker is closed"))
    }
}

/// An answer, and where it is to go.
pub(super) struct Reply(Subject, Vec<u8>);

impl Reply {
    /// `None` if the asker wants no answer, or wants it where it would be taken for the worker's own
    /// word or for somebody's input. The broker does not check that against the asker's permissions.
    pub fn to(request: &Message, answer: &impl prost::Message, config: &Config) -> Option<Self> {
        let subject = request.reply.clone()?;
        let mut sources = config.fleets.iter().flat_map(|fleet| &fleet.sources);
        let is_taken = Subjects::is_reserved(&subject) || sources.any(|source| source.listens_on(&subject));
        (!is_taken).then(|| Self(subject, answer.encode_to_vec()))
    }

    /// One that cannot be sent, being too large or to a bad subject, is the asker's loss alone.
    pub async fn send(self, client: &Client) {
        if let Err(error) = client.publish(self.0, self.1.into()).await {
            warn!(%error, "cannot reply");
        }
    }
}

pub(super) fn status(dispatcher: &Dispatcher, fleet: &Fleet, speed: f64, now: Time) -> v1::FleetStatus {
    let status = wire::status(&dispatcher.status(now), &fleet.district, speed);
    v1::FleetStatus { map_id: fleet.files.map.unwrap_or_default(), ..status }
}

pub(super) fn record(dispatcher: &Dispatcher, payload: &[u8]) -> v1::Record {
    let record = wire::decode(payload).and_then(|request: v1::RecordRequest| {
        let not_kept =
            || Why::Invalid.because("that cycle is not kept; those of the last 24 hours and the one before this are");
        let cycle = dispatcher.record(request.cycle).ok_or_else(not_kept)?;
        let page = if request.missed { wire::misses } else { wire::record };
        Ok(page(cycle, request.offset, &dispatcher.district().map))
    });
    record.unwrap_or_else(|rejection| v1::Record { error: rejection.detail, ..Default::default() })
}
