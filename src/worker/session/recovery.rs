//! Starts a session where the last one, on whichever worker, left off.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::bail;
use prost::Message;
use tracing::{info, warn};

use super::{Memory, Session, Shared, Sources};
use crate::fleet::{Dispatcher, Outcome, Time};
use crate::formats::snapshot::{Snapshot, fingerprint};
use crate::formats::wire::{self, Why, v1};
use crate::worker::feed::Feed;
use crate::worker::lease::Tenure;
use crate::worker::outbox::Outbox;
use crate::worker::searcher::{BACKGROUND_NICENESS, on_own_thread};
use crate::worker::{Clock, Fleet};

impl<'a> Session<'a> {
    pub(super) async fn start(
        shared: &'a Shared,
        fleet: &'a Arc<Fleet>,
        memory: &'a mut Memory,
        tenure: Tenure,
    ) -> anyhow::Result<(Self, Sources)> {
        let (config, client, subjects) = (&shared.config, &shared.broker.client, &fleet.subjects);
        let (outbox, stored) = Outbox::open(shared.broker.clone(), fleet.clone(), config.nats.replicas, tenure).await?;
        let (clock, fingerprint) = (Clock::new(&config.clock), fingerprint(&fleet.district.problem));
        let now = clock.now();
        let stored = stored.map(|bytes| Snapshot::decode(&bytes)).transpose()?;
        let (dispatcher, outcomes) = memory.recall(stored, (shared, fleet), fingerprint, now).await?;
        let dispatcher = memory.dispatcher.insert(dispatcher);
        // So that no re-plan has to. A search that comes first waits for it.
        let router = dispatcher.router().clone();
        drop(on_own_thread(BACKGROUND_NICENESS / 2, move || router.prepare()));

        let mut session = Self {
            shared,
            fleet,
            dispatcher,
            cursors: &mut memory.cursors,
            fingerprint,
            clock,
            now,
            outbox,
            planning: None,
            unanswered: Default::default(),
            to_resend: Default::default(),
            resent: Default::default(),
            replies: Vec::new(),
            rates: Default::default(),
            last_stored: Instant::now(),
            has_unstored_input: false,
            sending_takes: Duration::ZERO,
        };
        let (positions, alerts) = tokio::try_join!(
            Feed::open(&session.outbox.streams.positions, &session.cursors[0]),
            Feed::open(&session.outbox.streams.alerts, &session.cursors[1]),
        )?;
        *session.cursors = [positions.cursor.clone(), alerts.cursor.clone()];
        // Storing shuts out the predecessor; only then is it safe to see which routes it got out.
        session.store_and_send(Vec::new(), outcomes).await?;
        let routes: Vec<_> = session.dispatcher.routes().collect();
        let unsent = session.outbox.unsent(routes.into_iter()).await?;
        session.outbox.send_routes(&unsent).await?;

        let mut questions = Vec::new();
        for subject in [subjects.sync(">"), subjects.status(), subjects.record()] {
            questions.push(client.subscribe(subject).await?);
        }
        let commands = client.subscribe(subjects.command()).await?;
        Ok((session, Sources { positions, alerts, commands, questions: futures_util::stream::select_all(questions) }))
    }
}

impl Memory {
    /// The dispatcher to go on with, and the outcomes that may not have been sent.
    async fn recall(
        &mut self,
        stored: Option<Snapshot<'static>>,
        (shared, fleet): (&Shared, &Fleet),
        fingerprint: u32,
        now: Time,
    ) -> anyhow::Result<(Dispatcher, Vec<Outcome>)> {
        let fresh = || Dispatcher::new(fleet.district.clone(), fleet.settings.policy(&shared.config), now);
        let Some(snapshot) = stored else {
            let Some(mut dispatcher) = self.dispatcher.take() else { return Ok((fresh(), Vec::new())) };
            warn!("the broker has lost the fleet's state; going on from memory");
            dispatcher.resume(dispatcher.state().clone(), now);
            let outcomes = dispatcher.status(now).alerts.into_iter().filter(|outcome| outcome.revision > 0).collect();
            return Ok((dispatcher, outcomes));
        };
        if snapshot.network == fingerprint {
            info!("going on from the stored state");
            let mut dispatcher = self.dispatcher.take().unwrap_or_else(fresh);
            dispatcher.resume(snapshot.state.into_owned(), now);
            self.cursors = [snapshot.positions, snapshot.alerts];
            return Ok((dispatcher, snapshot.outcomes.into_owned()));
        }
        if !fleet.settings.start_over_on_new_map {
            bail!(
                "the stored state is for another street network than {}; put the old problem file back, \
                 or set `start_over_on_new_map = true` for this fleet to drop the state and plan afresh",
                fleet.settings.problem.display()
            );
        }
        warn!("the stored state is for another street network; starting over");
        let rejection = Why::Fault.because("the street network was replaced while this alert was open; raise it again");
        for id in snapshot.state.open_alerts() {
            let rejection = v1::Rejection {
                alert_id: id.to_owned(),
                ..wire::rejection(&rejection, &fleet.subjects.alert(), &[], now)
            };
            shared.broker.client.publish(fleet.subjects.rejected(), rejection.encode_to_vec().into()).await?;
        }
        self.cursors = [snapshot.positions, snapshot.alerts];
        Ok((fresh(), Vec::new()))
    }
}
