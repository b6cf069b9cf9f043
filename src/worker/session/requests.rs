//! The messages that are not stored: commands, `sync`, and questions about the status, the record, a terminal and a forecast.

use async_nats::{Client, Message, Subject, Subscriber};
use futures_util::StreamExt;
use futures_util::stream::{SelectAll, select_all};
use tracing::warn;

use crate::fleet::{Dispatcher, Time};
use crate::network::Datum;
use crate::settings::Config;
use crate::wire::{self, Subjects, Why, v1};
use crate::worker::Fleet;

pub(super) struct Requests {
    commands: Subscriber,
    /// Questions have subscriptions of their own, so that a flood of them does not crowd out a command.
    questions: SelectAll<Subscriber>,
}

impl Requests {
    pub async fn subscribe(client: &Client, subjects: &Subjects) -> anyhow::Result<Self> {
        let mut questions = Vec::new();
        for subject in
            [subjects.sync(">"), subjects.status(), subjects.record(), subjects.terminal(), subjects.forecast()]
        {
            questions.push(client.subscribe(subject).await?);
        }
        Ok(Self { commands: client.subscribe(subjects.command()).await?, questions: select_all(questions) })
    }

    /// Waits for the next command or question. It is safe to cancel.
    pub async fn next(&mut self) -> anyhow::Result<Message> {
        let message = tokio::select! {
            command = self.commands.next() => command,
            question = self.questions.next() => question,
        };
        message.ok_or_else(|| anyhow::anyhow!("the connection to the broker is closed"))
    }
}

/// An answer, and where it is to go.
pub(super) struct Reply {
    subject: Subject,
    payload: Vec<u8>,
}

impl Reply {
    /// Returns `None` if the request has no reply subject, or names one on which the answer would pass for the worker's
    /// own message or for a source's input. The broker does not check a reply subject against the asker's permissions.
    pub fn to(request: &Message, answer: &impl prost::Message, config: &Config) -> Option<Self> {
        let subject = request.reply.clone()?;
        let mut sources = config.fleets.iter().flat_map(|fleet| &fleet.sources);
        let is_taken = Subjects::is_reserved(&subject) || sources.any(|source| source.listens_on(&subject));
        (!is_taken).then(|| Self { subject, payload: answer.encode_to_vec() })
    }

    /// A reply that is too large or has a bad subject is only logged, because it harms nobody but the asker.
    pub async fn send(self, client: &Client) {
        if let Err(error) = client.publish(self.subject, self.payload.into()).await {
            warn!(%error, "cannot reply");
        }
    }
}

pub(super) fn status(dispatcher: &Dispatcher, fleet: &Fleet, payload: &[u8], speed: f64, now: Time) -> v1::FleetStatus {
    let status = wire::status(&dispatcher.status(now), &fleet.district, speed);
    // A request that cannot be read is answered like an empty one.
    let wants_calendar = wire::decode(payload).is_ok_and(|request: v1::StatusRequest| request.calendar);
    let time_zone = fleet.settings.time_zone.as_deref();
    let calendar = wants_calendar.then(|| wire::calendar(dispatcher.days_ahead(now), time_zone, &fleet.district));
    v1::FleetStatus { map_id: fleet.files.map.unwrap_or_default(), calendar, ..status }
}

/// Answers a question about the record. It also returns the decoded request, which may say that the asker is about to
/// read the lasting record or the tracks.
pub(super) fn record(dispatcher: &Dispatcher, payload: &[u8], now: Time) -> (v1::Record, v1::RecordRequest) {
    let district = dispatcher.district();
    let answer = wire::decode(payload).and_then(|request: v1::RecordRequest| {
        let v1::RecordRequest { cycle, offset, missed, ref link, open, write_tracks } = request;
        let record = if write_tracks {
            v1::Record::default()
        } else if open {
            wire::open_entries(&dispatcher.open_entries(now).collect::<Vec<_>>(), offset, district)
        } else if !link.is_empty() {
            wire::passes(&dispatcher.passes_over(district.find_link(link)?).collect::<Vec<_>>(), offset, &district.map)
        } else {
            let not_kept =
                "that cycle is not kept, only the last two and those of the last 24 hours; use `dynamix report`";
            let cycle = dispatcher.record(cycle).ok_or_else(|| Why::Invalid.because(not_kept))?;
            let page = if missed { wire::misses } else { wire::record };
            page(cycle, offset, &district.map)
        };
        Ok((record, request))
    });
    answer
        .unwrap_or_else(|rejection| (v1::Record { error: rejection.detail, ..Default::default() }, Default::default()))
}

/// Answers a driver's page. A route that is over or has expired is replaced first, as for any terminal that asks.
pub(super) fn terminal(
    dispatcher: &mut Dispatcher,
    fleet: &Fleet,
    payload: &[u8],
    clock_speed: f64,
    now: Time,
) -> v1::TerminalView {
    let view = wire::decode(payload).ok().and_then(|request: v1::TerminalRequest| {
        let v1::TerminalRequest { truck, token, route_version, lacks_position } = request;
        if !dispatcher.admits_driver(&truck, token.as_deref()) {
            return None;
        }
        let is_current = !dispatcher.is_catching_up();
        if is_current && token.is_some() {
            dispatcher.renew_route(&truck, now).ok()?;
            dispatcher.note_phone(&truck, lacks_position, now).ok()?;
        }
        let order = dispatcher.route_newer_than(route_version, &truck).filter(|_| is_current);
        let view = dispatcher.driver_view(&truck, now).ok()?;
        Some(v1::TerminalView {
            refused: false,
            time: Some(now.into()).filter(|_| is_current),
            clock_speed,
            state: view.state.to_string(),
            route: order.map(|order| wire::route(&order, dispatcher.district(), Datum::Wgs84)),
            hold: dispatcher.hold().map(|hold| hold.to_string()).unwrap_or_default(),
            step: view.step as u32,
            time_zone: fleet.settings.zone_name().unwrap_or_default(),
            blockages: view.blockages.iter().map(|blockage| wire::blockage(blockage, &fleet.district)).collect(),
            refills_made: view.refills_made.into_iter().map(|step| step as u32).collect(),
        })
    });
    view.unwrap_or(v1::TerminalView { refused: true, ..Default::default() })
}
