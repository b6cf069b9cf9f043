//! Talks to a fleet's worker over the wire contract, as any other program would.

use anyhow::{Context, anyhow, ensure};
use async_nats::client::RequestErrorKind;
use async_nats::{HeaderMap, jetstream};
use futures_util::{Stream, StreamExt};
use prost::Message;

use super::connection::{Broker, connect};
use super::{signature, streams};
use crate::fleet::{Channel, Signature, Time};
use crate::settings::Nats;
use crate::users::User;
use crate::wire::{Subjects, v1};

#[derive(Clone)]
pub(crate) struct FleetClient {
    pub(super) broker: Broker,
    pub fleet: String,
    pub subjects: Subjects,
    /// Says who gives the orders. It is sent with each command and alert.
    signature: Signature,
}

impl FleetClient {
    /// Connects a client whose orders are signed as coming from the command line, with the name of the system's user.
    pub async fn connect(settings: &Nats, fleet: &str) -> anyhow::Result<Self> {
        let named = |variable| std::env::var(variable).ok().filter(|name| User::check_name(name).is_ok());
        let by = named("USER").or_else(|| named("LOGNAME"));
        let by = by.unwrap_or_else(|| format!("uid-{}", rustix::process::getuid().as_raw()));
        Ok(Self::on(connect(settings).await?, fleet).signed(Signature { by, through: Channel::CommandLine, id: None }))
    }

    pub(super) fn signed(self, signature: Signature) -> Self {
        Self { signature, ..self }
    }

    /// Returns a client whose commands all have this id, so that the worker carries out only one of them.
    pub fn with_order_id(&self, id: String) -> Self {
        self.clone().signed(Signature { id: Some(id), ..self.signature.clone() })
    }

    pub(super) fn on(broker: Broker, fleet: &str) -> Self {
        Self { broker, fleet: fleet.to_owned(), subjects: Subjects::new(fleet), signature: Signature::default() }
    }

    /// A client of another fleet on the same connection.
    #[cfg(feature = "measure")]
    pub fn for_fleet(&self, fleet: &str) -> Self {
        Self::on(self.broker.clone(), fleet)
    }

    /// One of the fleet's streams, such as `STATE`.
    pub(super) async fn stream(&self, kind: &str) -> anyhow::Result<jetstream::stream::Stream> {
        let stream = self.broker.jetstream.get_stream(streams::name(&self.fleet, kind)).await;
        stream.with_context(|| {
            format!(
                "no worker has run the fleet {} on this broker, or these are not the worker's credentials",
                self.fleet
            )
        })
    }

    pub async fn subscribe<M: Message + Default>(
        &self,
        subject: String,
    ) -> anyhow::Result<impl Stream<Item = M> + Unpin + use<M>> {
        let messages = self.broker.client.subscribe(subject).await?;
        Ok(messages.filter_map(|message| std::future::ready(M::decode(message.payload).ok())))
    }

    /// Publishes a message, and does not wait to hear that it has arrived.
    pub async fn send(&self, subject: String, message: &impl Message) -> anyhow::Result<()> {
        Ok(self.broker.client.publish(subject, message.encode_to_vec().into()).await?)
    }

    /// Publishes a message, and returns once the broker has stored it.
    pub async fn store(&self, subject: String, payload: Vec<u8>) -> anyhow::Result<()> {
        self.store_with(HeaderMap::new(), subject, payload).await
    }

    async fn store_with(&self, headers: HeaderMap, subject: String, payload: Vec<u8>) -> anyhow::Result<()> {
        let sent = self.broker.jetstream.publish_with_headers(subject, headers, payload.into());
        let stored = async { sent.await?.await }.await;
        stored.map(drop).with_context(|| {
            format!("the broker did not store the message; has a worker run the fleet {} on it?", self.fleet)
        })
    }

    pub async fn raise(&self, alert: &v1::Alert) -> anyhow::Result<()> {
        self.store_with(signature::headers(&self.signature), self.subjects.alert(), alert.encode_to_vec()).await
    }

    async fn ask<M: Message + Default>(&self, subject: String, question: &impl Message) -> anyhow::Result<M> {
        self.ask_with(HeaderMap::new(), subject, question).await
    }

    async fn ask_with<M: Message + Default>(
        &self,
        headers: HeaderMap,
        subject: String,
        question: &impl Message,
    ) -> anyhow::Result<M> {
        let asked = self.broker.client.request_with_headers(subject, headers, question.encode_to_vec().into());
        let fleet = &self.fleet;
        let answer = asked.await.map_err(|error| match error.kind() {
            RequestErrorKind::NoResponders => anyhow!(
                "no worker runs the fleet {fleet}; start one with `dynamix run`, or see on its /readyz why it does not"
            ),
            _ => anyhow!("the worker of the fleet {fleet} did not answer: {error}"),
        })?;
        Ok(M::decode(answer.payload)?)
    }

    pub async fn status(&self) -> anyhow::Result<v1::FleetStatus> {
        self.ask(self.subjects.status(), &()).await
    }

    /// Returns the fleet's calendar, and the time on the fleet's clock.
    pub async fn calendar(&self) -> anyhow::Result<(v1::Calendar, Time)> {
        let status: v1::FleetStatus = self.ask(self.subjects.status(), &v1::StatusRequest { calendar: true }).await?;
        let calendar =
            status.calendar.context("the worker is of an earlier release, which has no calendar; upgrade it")?;
        Ok((calendar, status.time.map(Time::from).unwrap_or_default()))
    }

    /// Returns an alert's last outcome, or `None` if it has had none or the broker no longer keeps it.
    pub(super) async fn last_outcome(&self, alert: &str) -> anyhow::Result<Option<v1::AlertOutcome>> {
        let stored = streams::last_on(&self.stream("OUTCOMES").await?, &self.subjects.store("outcome", alert)).await?;
        Ok(stored.map(|message| v1::AlertOutcome::decode(message.payload)).transpose()?)
    }

    pub async fn command(&self, command: &v1::Command) -> anyhow::Result<v1::CommandReply> {
        self.ask_with(signature::headers(&self.signature), self.subjects.command(), command).await
    }

    pub async fn forecast(&self, assignment: &v1::Assignment) -> anyhow::Result<v1::Forecast> {
        self.ask(self.subjects.forecast(), assignment).await
    }

    pub(super) async fn terminal(&self, request: &v1::TerminalRequest) -> anyhow::Result<v1::TerminalView> {
        self.ask(self.subjects.terminal(), request).await
    }

    /// Asks for a record page by page, and joins the pages.
    pub async fn record(&self, mut request: v1::RecordRequest) -> anyhow::Result<v1::Record> {
        let mut whole = v1::Record::default();
        loop {
            let mut page: v1::Record = self.ask(self.subjects.record(), &request).await?;
            ensure!(page.error.is_empty(), page.error);
            let count = (page.services.len() + page.misses.len() + page.open.len()) as u32;
            whole.services.append(&mut page.services);
            whole.misses.append(&mut page.misses);
            whole.open.append(&mut page.open);
            // Naming the cycle keeps the later pages in it, even if a new cycle starts meanwhile.
            request.cycle = Some(page.cycle);
            request.offset += count;
            if count == 0 || request.offset >= page.total {
                return Ok(whole);
            }
        }
    }
}
