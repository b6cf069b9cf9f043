//! Keeps each plan's problem for a day, so that a doubtful plan can be made again offline.

use std::sync::Arc;

use anyhow::Context;
use async_nats::jetstream::message::PublishMessage;
use itertools::Itertools;

use super::client::FleetClient;
use super::connection::Broker;
use super::searcher::{BACKGROUND_NICENESS, on_own_thread};
use super::{Fleet, blobs, streams};
use crate::fleet::PlanRequest;
use crate::formats::snapshot::{decompress, pack_problem};

const NUMBER: &str = "Dynamix-Plan";
const CAUSE: &str = "Dynamix-Cause";

pub(crate) struct Replay {
    /// A problem file.
    pub problem: Vec<u8>,
    /// The plan's number, which was also its seed.
    pub number: String,
    pub cause: String,
}

pub(super) async fn keep(broker: Broker, fleet: Arc<Fleet>, request: PlanRequest) -> anyhow::Result<()> {
    let problem = request.problem.clone();
    let packing = on_own_thread(BACKGROUND_NICENESS, move || pack_problem(&problem));
    let subjects =
        (fleet.subjects.store("replay", &request.number.to_string()), &*fleet.subjects.store("replay", "part"));
    let message = PublishMessage::build()
        .header(NUMBER, request.number.to_string())
        .header(CAUSE, request.causes.iter().take(5).join(", ").escape_debug().to_string());
    blobs::put(&broker, subjects, message, packing.await??.into()).await.map(drop)
}

impl FleetClient {
    /// The problem of the plan with this number, or of the latest.
    pub async fn replay(&self, number: Option<u64>) -> anyhow::Result<Replay> {
        let stream = self.broker.jetstream.get_stream(streams::name(&self.fleet, "REPLAYS")).await;
        let stream = stream.with_context(|| format!("no worker has run the fleet {} on this broker", self.fleet))?;
        let subject = self.subjects.store("replay", &number.map_or("*".into(), |number| number.to_string()));
        let blob = blobs::get(&stream, &subject)
            .await?
            .context("that plan is not kept; plans are kept for a day, as far as there is room")?;
        let header = |name| blob.headers.get(name).map(ToString::to_string).unwrap_or_default();
        Ok(Replay { problem: decompress(&blob.bytes)?, number: header(NUMBER), cause: header(CAUSE) })
    }
}
