//! Keeps each plan's problem for a day, so that a doubtful plan can be made again offline.
//!
//! A problem is stored without its streets, and names the edition of the [stored map](super::stored_map) that has them.

use std::sync::Arc;

use anyhow::Context;
use async_nats::jetstream::message::PublishMessage;
use itertools::Itertools;
use tokio::sync::mpsc;
use tracing::warn;

use super::client::FleetClient;
use super::connection::Broker;
use super::threads::in_the_background;
use super::{Fleet, blobs, metrics, stored_map};
use crate::fleet::PlanRequest;
use crate::formats::problem_file;
use crate::formats::snapshot::{compress, decompress};
use crate::planner::Problem;

const NUMBER: &str = "Dynamix-Plan";
const ITERATIONS: &str = "Dynamix-Iterations";
const CAUSE: &str = "Dynamix-Cause";
/// The queue has a place for each fleet, because their cycles may start together, and this many more for a burst of
/// alerts. A waiting problem shares its streets with the fleet, so it costs only its demands and its travel times.
const SPARE_PLACES: usize = 8;

pub(crate) struct Replay {
    /// A problem file.
    pub problem: Vec<u8>,
    /// The plan's number, which was also its seed.
    pub number: String,
    pub cause: String,
    /// For a re-plan, the iterations after which its search ended. With those it can be made again exactly.
    pub iterations: Option<u64>,
}

struct Waiting {
    fleet: Arc<Fleet>,
    problem: Arc<Problem>,
    number: u64,
    cause: String,
    iterations: Option<u64>,
}

/// The problems of all fleets that wait to be stored. One is written at a time, on time that no search needs.
pub(super) struct ReplayQueue(mpsc::Sender<Waiting>);

impl ReplayQueue {
    pub fn start(broker: Broker, fleet_count: usize) -> Self {
        let (queue, mut waiting) = Self::new(fleet_count);
        tokio::spawn(async move {
            while let Some(next) = waiting.recv().await {
                if let Err(error) = store(&broker, &next).await {
                    metrics::dropped_replay(next.fleet.id());
                    warn!(fleet = next.fleet.id(), plan = next.number, %error, "cannot keep the plan for replay");
                }
            }
        });
        queue
    }

    fn new(fleet_count: usize) -> (Self, mpsc::Receiver<Waiting>) {
        let (sender, receiver) = mpsc::channel(fleet_count + SPARE_PLACES);
        (Self(sender), receiver)
    }

    /// Never waits. If the queue is full, the plan cannot be replayed.
    pub fn offer(&self, fleet: &Arc<Fleet>, request: &PlanRequest, problem: Arc<Problem>, iterations: Option<u64>) {
        let cause = request.causes.iter().take(5).join(", ").escape_debug().to_string();
        let iterations = iterations.filter(|_| !request.is_long);
        let waiting = Waiting { fleet: fleet.clone(), problem, number: request.number, cause, iterations };
        if self.0.try_send(waiting).is_err() {
            metrics::dropped_replay(fleet.id());
        }
    }
}

async fn store(broker: &Broker, waiting: &Waiting) -> anyhow::Result<()> {
    let Waiting { fleet, problem, number, cause, iterations } = waiting;
    let problem = problem.clone();
    let packed = in_the_background(move || compress(&problem_file::without_streets(&problem)?));
    let subject = fleet.subjects.store("replay", &number.to_string());
    let parts = fleet.subjects.store("replay", "part");
    let mut message = PublishMessage::build()
        .header(NUMBER, number.to_string())
        .header(CAUSE, cause.as_str())
        .header(stored_map::EDITION, stored_map::edition(fleet.files));
    if let Some(iterations) = iterations {
        message = message.header(ITERATIONS, iterations.to_string());
    }
    blobs::put(broker, (subject, &parts), message, packed.await??.into()).await.map(drop)
}

impl FleetClient {
    /// The problem of the plan with this number, or of the latest.
    pub async fn replay(&self, number: Option<u64>) -> anyhow::Result<Replay> {
        let not_kept =
            "that plan is not kept; plans are kept for a day, as far as there is room and time to store them";
        let replays = self.stream("REPLAYS").await?;
        let subject = self.subjects.store("replay", &number.map_or("*".into(), |number| number.to_string()));
        let blob = blobs::get(&replays, &subject).await?.context(not_kept)?;
        let mut problem = decompress(&blob.bytes).context(not_kept)?;
        // Earlier releases stored each problem whole, and named no map.
        if let Some(edition) = stored_map::edition_in(&blob.headers) {
            let map = stored_map::of_edition(&self.stream("STATE").await?, &replays, &self.subjects, edition).await?;
            let map = map.and_then(|map| decompress(&map).ok());
            let map = map.context("the map of that plan is not kept any more; replay a later plan")?;
            problem = problem_file::with_streets(&problem, &map).context("that plan is damaged; replay another")?;
        }
        let header = |name| blob.headers.get(name).map(ToString::to_string).unwrap_or_default();
        Ok(Replay {
            problem,
            number: header(NUMBER),
            cause: header(CAUSE),
            iterations: header(ITERATIONS).parse().ok(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fleet::{Cause, District, Time};
    use crate::formats::parse_problem;

    #[test]
    fn a_storm_of_plans_leaves_no_more_problems_in_memory_than_the_queue_has_places() {
        let problem = parse_problem(include_str!("../../tests/fixtures/problem-v1.json")).unwrap();
        let fleet = Fleet::new(Default::default(), Arc::new(District::new(problem.clone()).unwrap()));
        let problem = Arc::new(problem);
        let (queue, _stalled_writer) = ReplayQueue::new(1);
        for number in 0..100 {
            let causes = vec![Cause::Cycle];
            let request =
                PlanRequest { expected_demands: Vec::new(), deadline: Time(0.0), number, causes, is_long: true };
            queue.offer(&fleet, &request, problem.clone(), None);
        }
        assert_eq!(Arc::strong_count(&problem) - 1, 1 + SPARE_PLACES);
    }
}
