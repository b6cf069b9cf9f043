//! Runs a fleet's searches against the real clock, and times and traces each alert up to its answer.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use itertools::Itertools;
use tracing::{Span, error, info};

use super::planner_thread::{PlannerThread, Search};
use super::reserve::Reserve;
use crate::fleet::{Cause, Outcome, PlanRequest, Replan};
use crate::planner::{Answer, Problem};
use crate::wire::v1::StreetStatus;
use crate::worker::{Clock, Fleet, metrics, telemetry};

struct Running {
    search: Search,
    request: PlanRequest,
    problem: Arc<Problem>,
    span: Span,
}

pub(super) struct Finished {
    /// `None` if the search failed.
    pub answer: Option<Answer>,
    pub request: PlanRequest,
    pub problem: Arc<Problem>,
    pub span: Span,
}

/// An alert that has had no outcome yet.
struct Unanswered {
    /// When the worker read the alert.
    read: Instant,
    span: Span,
}

pub(super) struct Deadlines {
    fleet: Arc<Fleet>,
    clock: Clock,
    replan_deadline: Duration,
    pub reserve: Reserve,
    /// The searches under way. The last will be answered next, and any before it is a long search that it has paused.
    running: Vec<Running>,
    /// The alerts that have had no outcome yet, by id.
    unanswered: HashMap<String, Unanswered>,
}

impl Deadlines {
    pub fn new(fleet: Arc<Fleet>, clock: Clock, replan_deadline: Duration) -> Self {
        Self {
            fleet,
            clock,
            replan_deadline,
            reserve: Reserve::default(),
            running: Vec::new(),
            unanswered: HashMap::new(),
        }
    }

    pub fn note_alert(&mut self, id: String, read: Instant, span: Span) {
        self.unanswered.insert(id, Unanswered { read, span });
    }

    pub fn start_search(&mut self, request: PlanRequest, planner: &PlannerThread) {
        let alerts = request.causes.iter().filter_map(Cause::alert).filter_map(|id| self.unanswered.get(id));
        let span = telemetry::plan_span(self.fleet.id(), request.number, alerts.map(|alert| &alert.span));
        let deadline = self.clock.instant_of(request.deadline);
        let time_left = deadline.saturating_duration_since(Instant::now());
        let reserve = self.reserve.of(time_left, self.replan_deadline, Instant::now());
        let search = span.in_scope(|| planner.start(request.clone(), deadline - reserve));
        self.running.push(Running { search, request, problem: planner.problem(), span });
    }

    pub fn is_searching(&self) -> bool {
        !self.running.is_empty()
    }

    pub fn hurry(&self) {
        if let Some(running) = self.running.last() {
            running.search.hurry();
        }
    }

    /// Waits for the newest search to end, or for ever if none is under way. It is safe to cancel.
    pub async fn search_finished(&mut self) -> Finished {
        let answer = match self.running.last_mut() {
            Some(running) => running.search.finished().await,
            None => std::future::pending().await,
        };
        let Some(Running { request, problem, span, .. }) = self.running.pop() else {
            return std::future::pending().await;
        };
        match &answer {
            Ok(answer) => metrics::search(self.fleet.id(), &answer.solved),
            Err(error) => {
                metrics::failed_plan(self.fleet.id());
                span.in_scope(|| {
                    error!(error = format!("{error:#}"), "no plan could be made; the routes in force stay")
                });
            }
        }
        Finished { answer: answer.ok(), request, problem, span }
    }

    pub fn note_answered(&mut self, outcome: &Outcome) {
        if outcome.is_final {
            metrics::alert_finished(self.fleet.id(), outcome);
        }
        let Some(Unanswered { read, span }) = self.unanswered.remove(&outcome.id) else { return };
        let took = read.elapsed();
        let streets = outcome.streets.len();
        let status = StreetStatus::from(outcome.verdict()).word();
        metrics::alert_answered(self.fleet.id(), took, took > self.replan_deadline);
        span.in_scope(|| info!(%status, streets, took_ms = took.as_millis() as u64, "alert answered"));
    }

    pub fn note_planned(&self, replan: &Replan) {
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
}
