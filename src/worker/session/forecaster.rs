//! Answers the question what giving an alert to a truck would do, on processor time that no real plan wants.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Instant;

use async_nats::{Client, Message};
use tokio::task::JoinHandle;

use super::Shared;
use super::planner_thread::PlannerThread;
use super::requests::Reply;
use crate::fleet::{Dispatcher, PlanRequest, Refusal, Time};
use crate::planner::{Limits, Planner, search_threads};
use crate::settings::Config;
use crate::wire::{self, Rejection, Why, v1};
use crate::worker::Fleet;
use crate::worker::scheduler::Scheduler;
use crate::worker::threads::in_the_background;

pub(super) struct Forecaster {
    fleet: Arc<Fleet>,
    config: Arc<Config>,
    scheduler: Scheduler,
    client: Client,
    /// Each forecast copies the fleet's state, so one is made at a time.
    under_way: Option<JoinHandle<()>>,
}

impl Forecaster {
    pub fn new(shared: &Shared, fleet: Arc<Fleet>) -> Self {
        Self {
            fleet,
            config: shared.config.clone(),
            scheduler: shared.scheduler.clone(),
            client: shared.broker.client.clone(),
            under_way: None,
        }
    }

    /// Returns the reply if the request is refused. Any other is sent when the forecast is done.
    pub fn begin(
        &mut self,
        request: &Message,
        fleet: &Dispatcher,
        planner: &PlannerThread,
        now: Time,
    ) -> Option<Reply> {
        let rejection = self.try_to_begin(request, fleet, planner.copy(), now).err()?;
        Reply::to(request, &wire::no_forecast(rejection), &self.config)
    }

    fn try_to_begin(
        &mut self,
        request: &Message,
        fleet: &Dispatcher,
        planner: Planner,
        now: Time,
    ) -> Result<(), Rejection> {
        if self.under_way.as_ref().is_some_and(|task| !task.is_finished()) {
            return Err(Refusal::Busy.into());
        }
        let assignment: v1::Assignment = wire::decode(&request.payload)?;
        let alert = assignment.alert.clone();
        let rehearsal = fleet.rehearse(&wire::assignment(assignment), now)?;

        let scheduler = self.scheduler.clone();
        let allowed = self.config.planning.replan_deadline;
        let solve = move |request: &PlanRequest, planner: &Planner| {
            // It queues like a cycle's plan, and so stands still while any fleet answers an alert.
            let ticket = scheduler.enter(true, Instant::now() + allowed);
            let one = NonZeroUsize::MIN;
            search_threads(one).ok()?.install(|| request.solve(planner, Limits::within(allowed), one, &ticket)).ok()
        };
        let district = self.fleet.district.clone();
        let made =
            in_the_background(move || Some(wire::forecast(&rehearsal.run(planner, solve)?, &alert, &district.map)));

        let request = request.clone();
        let config = self.config.clone();
        let client = self.client.clone();
        self.under_way = Some(tokio::spawn(async move {
            let failed = || wire::no_forecast(Why::Fault.because("no forecast could be made; try again"));
            if let Some(reply) = Reply::to(&request, &made.await.ok().flatten().unwrap_or_else(failed), &config) {
                reply.send(&client).await;
            }
        }));
        Ok(())
    }
}
