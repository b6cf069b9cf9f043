//! Does what the dispatcher asks, in the one order that is safe: the state first, then what follows from it.

use std::borrow::Cow;
use std::collections::BTreeMap;

use prost::Message;
use tracing::{Instrument, info_span};

use super::deadlines::Deadlines;
use super::requests::Reply;
use super::{Memory, Shared};
use crate::fleet::{FinishedAlert, Outcome, Replan, RouteOrder};
use crate::formats::snapshot::Snapshot;
use crate::wire::{self, v1};
use crate::worker::outbox::Outbox;
use crate::worker::recorder::Recorder;
use crate::worker::state_store::StateStore;
use crate::worker::track_writer::TrackWriter;
use crate::worker::{Fleet, metrics};

/// All that is to go out at one moment.
#[derive(Default)]
pub(super) struct Batch {
    // These follow from a new state, so they wait until it is stored.
    pub routes: BTreeMap<String, RouteOrder>,
    pub outcomes: Vec<Outcome>,
    pub replans: Vec<Replan>,
    pub reply: Option<Reply>,
    /// Whether the state and the record are written even if nothing else calls for it.
    pub must_store: bool,
    /// Whether the asker is about to read the tracks.
    pub must_write_tracks: bool,

    // These tell nothing new about the state, so they do not cause it to be stored.
    pub rejections: Vec<v1::Rejection>,
    /// Outcomes that answer a refused alert, or a second copy of an open one.
    pub answers: Vec<v1::AlertOutcome>,
    /// Finished alerts of which a second copy has come. Their last outcomes are sent again.
    pub finished_alerts: Vec<FinishedAlert>,
    pub resent_routes: Vec<RouteOrder>,
}

pub(super) struct Output<'a> {
    pub shared: &'a Shared,
    pub fleet: &'a Fleet,
    pub store: StateStore,
    pub outbox: Outbox,
    pub recorder: Recorder,
    pub tracks: TrackWriter,
}

impl Output<'_> {
    pub async fn send(
        &mut self,
        mut batch: Batch,
        memory: &mut Memory,
        deadlines: &mut Deadlines,
    ) -> anyhow::Result<()> {
        let fleet = self.fleet;
        let client = &self.shared.broker.client;
        // Storing a large state takes long enough to delay a plan that arrives meanwhile, so routine stores wait during
        // a search.
        let may_wait = deadlines.is_searching() && self.store.is_recent();
        let writes_record = batch.must_store || (!may_wait && self.recorder.is_due(&memory.dispatcher));
        let has_decisions = !batch.routes.is_empty() || !batch.outcomes.is_empty() || !batch.replans.is_empty();
        let is_decisive = writes_record || has_decisions;
        let stores_state = is_decisive || (!may_wait && self.store.is_due());
        if stores_state {
            let snapshot = Snapshot {
                files: fleet.files,
                time: Some(memory.now),
                positions: memory.positions.clone(),
                alerts: memory.alerts.clone(),
                outcomes: Cow::Borrowed(&batch.outcomes),
                state: Cow::Borrowed(memory.dispatcher.state()),
            };
            self.store.store(&snapshot, is_decisive).await?;
        }
        if !batch.routes.is_empty() {
            let routes: Vec<RouteOrder> = batch.routes.into_values().collect();
            self.outbox.send_routes(&routes).instrument(info_span!("publish", routes = routes.len())).await?;
            metrics::routes(fleet.id(), routes.len());
        }
        batch.outcomes.iter().for_each(|outcome| deadlines.note_answered(outcome));
        let outcomes: Vec<_> =
            batch.outcomes.iter().map(|outcome| wire::outcome(outcome, fleet.district.network())).collect();
        self.outbox.send_outcomes(&outcomes, true).await?;
        if writes_record {
            self.recorder.write(&mut memory.dispatcher).await?;
        }
        if batch.must_write_tracks {
            self.tracks.write_all(&mut memory.dispatcher).await?;
        }
        if let Some(reply) = batch.reply {
            reply.send(client).await;
        }
        batch.replans.iter().for_each(|replan| deadlines.note_planned(replan));

        for rejection in batch.rejections {
            client.publish(fleet.subjects.rejected(), rejection.encode_to_vec().into()).await?;
        }
        for alert in &batch.finished_alerts {
            batch.answers.push(self.outbox.last_outcome(alert).await?);
        }
        self.outbox.send_outcomes(&batch.answers, false).await?;
        self.outbox.send_routes(&batch.resent_routes).await?;
        if !deadlines.is_searching() {
            self.tracks.write_due(&mut memory.dispatcher, memory.now).await?;
        }
        if stores_state {
            self.store.compare_clocks().await?;
            self.store.tidy().await?;
        }
        Ok(())
    }
}
