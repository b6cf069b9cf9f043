//! Reads back what a source has received. The broker keeps it for a day, so any worker and the command line can.

use futures_util::{Stream, StreamExt};

use super::Clock;
use super::client::FleetClient;
use super::clock::broker_time;
use super::streams::last_on;
use crate::fleet::District;
use crate::wire::source::{Account, Source};

/// Where a source's messages are stored: where the worker puts those that it receives, and the source's own subject.
fn subjects_of(client: &FleetClient, source: &Source) -> impl Iterator<Item = String> + use<> {
    [client.subjects.source(&source.name)].into_iter().chain(source.subject.clone())
}

/// A message that the worker has received has no subject of the sender's.
fn senders_subject<'a>(source: &Source, subject: &'a str) -> Option<&'a str> {
    source.listens_on(subject).then_some(subject)
}

pub(crate) async fn last_account(
    client: &FleetClient,
    source: &Source,
    district: &District,
    clock: Clock,
) -> anyhow::Result<Option<Account>> {
    let stream = client.stream("POSITIONS").await?;
    let mut found = Vec::new();
    for subject in subjects_of(client, source) {
        found.extend(last_on(&stream, &subject).await?);
    }
    Ok(found.into_iter().max_by_key(|message| message.sequence).map(|last| {
        let received = clock.at(broker_time(last.time.unix_timestamp_nanos()));
        source.account_for(&last.payload, senders_subject(source, &last.subject), received, district)
    }))
}

/// Returns a stream with an account of each message that the source sends from now on.
pub(crate) async fn next_accounts<'a>(
    client: &FleetClient,
    source: &'a Source,
    district: &'a District,
    clock: Clock,
) -> anyhow::Result<impl Stream<Item = Account> + Unpin + use<'a>> {
    let mut subscribers = Vec::new();
    for subject in subjects_of(client, source) {
        subscribers.push(client.broker.client.subscribe(subject).await?);
    }
    Ok(futures_util::stream::select_all(subscribers).map(move |message| {
        source.account_for(&message.payload, senders_subject(source, &message.subject), clock.now(), district)
    }))
}
