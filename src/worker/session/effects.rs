//! Does what the dispatcher asks.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use itertools::Itertools;
use tracing::{Instrument, error, info, info_span, warn};

use super::{Planning, Session};
use crate::fleet::{Cause, Effect, Notice, Outcome, PlanRequest, Replan, RouteOrder};
use crate::formats::snapshot::Snapshot;
use crate::planner::Solved;
use crate::worker::{metrics, replay, telemetry};

/// Inputs that had no effect are stored this often, which bounds what a restart reads again.
const STORE_EVERY: Duration = Duration::from_secs(5);
/// With no input at all, the state is still stored before its stream would let it expire.
const STORE_AT_LEAST_EVERY: Duration = Duration::from_secs(3600);
const RESEND_AT_MOST_EVERY: Duration = Duration::from_millis(200);
/// Kept back from a search for storing and sending, on top of what that took last time.
const RESERVE: Duration = Duration::from_millis(25);

impl Session<'_> {
    pub(super) async fn take_plan(&mut self, solved: anyhow::Result<Solved>) -> anyhow::Result<()> {
        let Some(Planning { request, span, .. }) = self.planning.take() else { return Ok(()) };
        let now = self.now();
        span.in_scope(|| {
            match &solved {
                Ok(solved) => metrics::search(self.fleet.id(), solved),
                Err(error) => {
                    metrics::failed_plan(self.fleet.id());
                    error!(error = format!("{error:#}"), "no plan could be made; the routes in force stay");
                }
            }
            self.dispatcher.handle_plan(solved.as_ref().ok(), now);
        });
        self.carry_out_effects().instrument(span).await?;
        let keeping = replay::keep(self.shared.broker.clone(), self.fleet.clone(), request);
        tokio::spawn(async {
            keeping.await.inspect_err(|error| warn!(%error, "cannot keep the plan's problem for replay"))
        });
        Ok(())
    }

    pub(super) async fn carry_out_effects(&mut self) -> anyhow::Result<()> {
        let now = self.now();
        let (mut routes, mut outcomes, mut repeats, mut replans) =
            (BTreeMap::new(), Vec::new(), Vec::new(), Vec::new());
        for effect in self.dispatcher.take_effects(now) {
            match effect {
                Effect::Plan(request) => self.start_search(request),
                Effect::Hurry => self.planning.iter().for_each(|planning| planning.search.hurry()),
                Effect::Route(order) => drop(routes.insert(order.truck.clone(), order)),
                Effect::Resend(truck) => drop(self.to_resend.insert(truck)),
                Effect::Outcome(outcome) => outcomes.push(outcome),
                Effect::Repeat(outcome) => repeats.push(outcome),
                Effect::Replanned(replan) => replans.push(replan),
                Effect::Notice(notice) => self.log(&notice),
            }
        }
        let since_stored = self.last_stored.elapsed();
        let is_time = since_stored >= if self.has_unstored_input { STORE_EVERY } else { STORE_AT_LEAST_EVERY };
        if is_time || !routes.is_empty() || !outcomes.is_empty() || !replans.is_empty() || !self.replies.is_empty() {
            self.store_and_send(routes.into_values().collect(), outcomes).await?;
        }
        replans.iter().for_each(|replan| self.report(replan));
        if !repeats.is_empty() {
            self.outbox.send_outcomes(&repeats, false).await?;
        }
        self.resend_routes().await
    }

    fn start_search(&mut self, request: PlanRequest) {
        let alerts = request.causes.iter().filter_map(Cause::alert).filter_map(|id| self.unanswered.get(id));
        let span = telemetry::plan_span(self.fleet.id(), request.number, alerts.map(|(_, span)| span));
        let deadline = self.clock.instant_of(request.deadline);
        let reserve = (RESERVE + 2 * self.sending_takes).min(deadline.saturating_duration_since(Instant::now()) / 2);
        let search = span.in_scope(|| self.shared.searcher.start(request.clone(), deadline - reserve));
        self.planning = Some(Planning { search, request, span });
    }

    pub(super) async fn store_and_send(
        &mut self,
        routes: Vec<RouteOrder>,
        outcomes: Vec<Outcome>,
    ) -> anyhow::Result<()> {
        let began = Instant::now();
        let [positions, alerts] = self.cursors.clone();
        let (state, taken_alerts) = (Cow::Borrowed(self.dispatcher.state()), alerts.sequence);
        let snapshot =
            Snapshot { network: self.fingerprint, positions, alerts, outcomes: Cow::Borrowed(&outcomes), state }
                .encode()?;
        metrics::snapshot(self.fleet.id(), snapshot.len());
        let stored = self.outbox.store(snapshot).await?;
        (self.last_stored, self.has_unstored_input) = (Instant::now(), false);
        if !routes.is_empty() {
            self.outbox.send_routes(&routes).instrument(info_span!("publish", routes = routes.len())).await?;
            self.sending_takes = began.elapsed();
            metrics::routes(self.fleet.id(), routes.len());
        }
        for outcome in &outcomes {
            self.note_answered(outcome);
        }
        self.outbox.send_outcomes(&outcomes, true).await?;
        for (subject, reply) in std::mem::take(&mut self.replies) {
            // The asker may have given a subject that cannot be published on.
            let _ = self.shared.broker.client.publish(subject, reply.into()).await;
        }
        self.outbox.tidy(stored, taken_alerts).await
    }

    fn note_answered(&mut self, outcome: &Outcome) {
        if outcome.is_final {
            metrics::alert_finished(self.fleet.id(), outcome);
        }
        let Some((read, span)) = self.unanswered.remove(&outcome.id) else { return };
        let (took, deadline) = (read.elapsed(), self.shared.config.planning.replan_deadline);
        metrics::alert_answered(self.fleet.id(), took, took > deadline);
        let (status, streets) = (outcome.verdict(), outcome.streets.len());
        span.in_scope(|| info!(%status, streets, took_ms = took.as_millis() as u64, "alert answered"));
    }

    async fn resend_routes(&mut self) -> anyhow::Result<()> {
        let is_due = |truck: &String| self.resent.get(truck).is_none_or(|last| last.elapsed() >= RESEND_AT_MOST_EVERY);
        let trucks: Vec<String> = self.to_resend.extract_if(.., is_due).collect();
        if trucks.is_empty() {
            return Ok(());
        }
        let routes: Vec<RouteOrder> = trucks.iter().filter_map(|truck| self.dispatcher.route_of(truck).ok()).collect();
        self.resent.extend(trucks.into_iter().map(|truck| (truck, Instant::now())));
        self.outbox.send_routes(&routes).await
    }

    fn report(&self, replan: &Replan) {
        metrics::replan(self.fleet.id(), replan);
        info!(
            plan = replan.number,
            cause = ?replan.causes.iter().take(5).join(", "),
            rerouted = replan.rerouted.len(),
            moved = replan.moved,
            unserved = replan.unserved,
            km = format!("{:.1}", replan.figures.distance.km()),
            "planned"
        );
    }

    fn log(&mut self, notice: &Notice) {
        match notice {
            Notice::Returned(_) => info!("{notice}"),
            Notice::Shifted(_) => {
                metrics::shift_warning(self.fleet.id());
                if self.admits("shift", 1.0 / 600.0, jiff::Timestamp::now().into()) {
                    warn!("{notice}");
                }
            }
            Notice::WeekRollover(_) | Notice::Stranded(_) => warn!("{notice}"),
        }
    }
}
