//! Finds the state to go on from, wherever the last session ran and whatever files it had.

use std::sync::Arc;

use anyhow::bail;
use tracing::{info, warn};

use super::Shared;
use crate::fleet::{Dispatcher, Edits, Outcome, Time};
use crate::formats::snapshot::{Cursor, Snapshot};
use crate::network::Network;
use crate::units::Seconds;
use crate::wire::{self, Why, v1};
use crate::worker::clock::in_words;
use crate::worker::state_store::{STORE_AT_LEAST_EVERY, StateStore, Stored};
use crate::worker::{Clock, Fleet, metrics};

/// A dispatcher, and how far it has come. One session leaves it to the next, so that a broker that
/// comes back empty does not wipe the fleet's day.
pub(in crate::worker) struct Memory {
    pub(super) dispatcher: Dispatcher,
    /// How far the dispatcher has read the stream of positions.
    pub(super) positions: Cursor,
    /// How far the dispatcher has read the stream of alerts.
    pub(super) alerts: Cursor,
    /// The dispatcher's time, which does not go back within a session.
    pub(super) now: Time,
}

/// The messages that the last session may not have sent, and that a new session sends first.
#[derive(Default)]
pub(super) struct Unsent {
    pub outcomes: Vec<v1::AlertOutcome>,
    pub rejections: Vec<v1::Rejection>,
}

impl Memory {
    /// Makes the memory for a new session from the stored state. If the broker has none, it uses `kept`, the memory of
    /// this worker's last session. `kept` is left as it is if the broker fails.
    pub(super) async fn recover(
        kept: &mut Option<Self>,
        store: &mut StateStore,
        shared: &Shared,
        fleet: &Arc<Fleet>,
    ) -> anyhow::Result<(Self, Unsent)> {
        let clock = Clock::new(&shared.config.clock);
        let fresh = || {
            let now = clock.now();
            let dispatcher = Dispatcher::new(fleet.district.clone(), fleet.settings.policy(&shared.config), now);
            Self { dispatcher, positions: Cursor::default(), alerts: Cursor::default(), now }
        };
        let Some(Stored { snapshot, written, has_void_links }) = store.load().await? else {
            let Some(memory) = kept.take() else {
                info!("the broker has no state of the fleet, which starts afresh");
                return Ok((fresh(), Unsent::default()));
            };
            return memory.go_on_from_memory(clock, fleet);
        };
        if snapshot.files.network != fleet.files.network && fleet.settings.start_over_on_new_map {
            warn!("the stored state is for another street network; starting over, as `start_over_on_new_map` asks");
            let unsent = give_up_alerts(&snapshot, fleet, clock.now());
            return Ok((Self { positions: snapshot.positions, alerts: snapshot.alerts, ..fresh() }, unsent));
        }
        let edits = edits_since(&snapshot, store, fleet).await?;
        let stored = snapshot.time.unwrap_or(clock.at(written));
        report_age(stored, clock, fleet);
        let district = if let Edits::Map(former) = &edits { former } else { &fleet.district };
        let unsent =
            Unsent { outcomes: outcome_messages(snapshot.outcomes.iter(), district.network()), ..Unsent::default() };
        // The last session's dispatcher is reused if there is one, because it has its shortest paths ready.
        let mut dispatcher = kept.take().unwrap_or_else(fresh).dispatcher;
        dispatcher.resume(snapshot.state.into_owned(), &edits, stored);
        if has_void_links {
            let links = dispatcher.revoke_driver_links();
            warn!(links, "the state comes from a backup, so its drivers' links are revoked; give out new ones");
        }
        let mut memory = Self { dispatcher, positions: snapshot.positions, alerts: snapshot.alerts, now: stored };
        memory.fit_to(clock, fleet)?;
        Ok((memory, unsent))
    }

    /// Fits the state's times to the clock. If the state lies in the future, the worker cannot know which of the two
    /// clocks was right, so it goes by the present one.
    fn fit_to(&mut self, clock: Clock, fleet: &Fleet) -> anyhow::Result<()> {
        let now = clock.now();
        let stored = self.now.max(self.dispatcher.last_event());
        if stored - now > clock.tolerance() {
            metrics::clock_jump(fleet.id());
            warn!(
                stored = %stored.timestamp(),
                "the clock has jumped back by {} since the state was stored, and the state's times are moved back with \
                 it; entries that are already in the record keep their dates",
                in_words(stored - now)
            );
            self.dispatcher.set_clock_back(stored, now)?;
        } else {
            self.dispatcher.note_stop(self.now, now)?;
        }
        self.now = self.now.min(now);
        Ok(())
    }

    fn go_on_from_memory(mut self, clock: Clock, fleet: &Fleet) -> anyhow::Result<(Self, Unsent)> {
        warn!("the broker has lost the fleet's state; going on from memory");
        self.dispatcher.resume(self.dispatcher.state().clone(), &Edits::None, self.now);
        self.fit_to(clock, fleet)?;
        let alerts = self.dispatcher.status(self.now).alerts;
        let outcomes = outcome_messages(
            alerts.iter().filter(|outcome| outcome.revision > 0),
            self.dispatcher.district().network(),
        );
        Ok((self, Unsent { outcomes, ..Unsent::default() }))
    }
}

/// Logs the age of the stored state. It warns if a worker that ran the fleet would have stored the state twice since.
fn report_age(stored: Time, clock: Clock, fleet: &Fleet) {
    let age = (clock.now() - stored).max(Seconds::ZERO);
    metrics::state_age(fleet.id(), age);
    let stored = stored.timestamp();
    let age_s = age.0.round() as u64;
    if age > Seconds::from(2 * STORE_AT_LEAST_EVERY) {
        warn!(
            %stored,
            age_s,
            "going on from the stored state, which is {} old. If the fleet has run since then, this is an old copy: it \
             lacks the later orders, and drivers' links that were revoked since may work again. If it has run until \
             just now, the clock has jumped ahead",
            in_words(age)
        );
    } else {
        info!(%stored, age_s, "going on from the stored state, which is {} old", in_words(age));
    }
}

fn outcome_messages<'a>(outcomes: impl Iterator<Item = &'a Outcome>, network: &Network) -> Vec<v1::AlertOutcome> {
    outcomes.map(|outcome| wire::outcome(outcome, network)).collect()
}

/// Finds out what has changed in the fleet's files since the snapshot was stored.
async fn edits_since(snapshot: &Snapshot<'_>, store: &StateStore, fleet: &Fleet) -> anyhow::Result<Edits> {
    let before = snapshot.files;
    let now = fleet.files;
    if before == now {
        return Ok(Edits::None);
    }
    if before.network == now.network && before.map.is_none_or(|map| Some(map) == now.map) {
        return Ok(Edits::Lists);
    }
    match store.former_district(before).await? {
        Some(former) => Ok(Edits::Map(former)),
        None if before.network == now.network => Ok(Edits::Lists),
        None => bail!(
            "the stored state is for another street network than {}, and the broker does not have that one; start \
             once with the old problem file, or set `start_over_on_new_map = true` for this fleet to drop the state",
            fleet.settings.problem.display()
        ),
    }
}

/// Makes a final outcome and a rejection for each open alert of a state that is being dropped.
fn give_up_alerts(snapshot: &Snapshot, fleet: &Fleet, now: Time) -> Unsent {
    let why = Why::Fault.because("the street network was replaced while this alert was open; raise it again");
    let give_up = |alert: &Outcome| {
        let outcome =
            v1::AlertOutcome { revision: alert.revision + 1, ..wire::refused_outcome(alert.id.clone(), &why.detail) };
        let rejection =
            v1::Rejection { alert_id: alert.id.clone(), ..wire::rejection(&why, &fleet.subjects.alert(), &[], now) };
        (outcome, rejection)
    };
    let (outcomes, rejections) = snapshot.state.open_alerts().map(give_up).unzip();
    Unsent { outcomes, rejections }
}
