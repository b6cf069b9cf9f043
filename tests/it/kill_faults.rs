//! Kills the worker of a large fleet again and again. It must start every time, with nothing lost.
//! `DYNAMIX_FAULT_SEED` varies the run.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use async_nats::Subscriber;
use futures_util::{FutureExt, StreamExt};
use itertools::Itertools;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::support::*;

/// A kill that is not aimed at a write comes within this long, which is about as long as a start or a re-plan takes.
const LONGEST_WAIT_MS: u64 = 500;

/// What the fleet has acknowledged or shown, and so must never lose.
#[derive(Default)]
struct Acknowledged {
    closed_links: usize,
    alerts: Vec<String>,
    sprayed_links: BTreeSet<String>,
    route_versions: Vec<u64>,
    driver_token: String,
}

struct Run {
    fleet: Fleet,
    site: Site,
    grid_size: usize,
    rng: Xoshiro256PlusPlus,
    /// The parts of a state, as the worker sends them to the broker.
    parts: Subscriber,
    acknowledged: Acknowledged,
    starts_that_cleared_leftovers: u32,
}

impl Run {
    /// Kills the worker at a random moment, or as it writes one of the next few parts of its state.
    async fn kill(&mut self, mut worker: Worker, is_aimed_at_a_write: bool) {
        if is_aimed_at_a_write {
            for _ in 0..self.rng.random_range(1..=3) {
                tokio::time::timeout(PATIENCE, self.parts.next()).await.expect("the worker wrote no state");
            }
        } else {
            tokio::time::sleep(Duration::from_millis(self.rng.random_range(0..LONGEST_WAIT_MS))).await;
        }
        worker.process.kill();
        let log = worker.log();
        for trouble in ["is interrupted", "damaged", "falling back", "without its past", "lost the fleet's state"] {
            assert!(!log.contains(trouble), "{log}");
        }
        self.starts_that_cleared_leftovers += u32::from(log.contains("cleared the leftovers"));
        // Waiting for a dead worker's lease to run out would take most of the run's time.
        self.fleet.jetstream().get_key_value("dynamix-leases").await.unwrap().delete("district").await.unwrap();
        while self.parts.next().now_or_never().is_some() {}
    }

    async fn assert_nothing_is_lost(&mut self) {
        let Acknowledged { closed_links, alerts, sprayed_links, route_versions, driver_token } = &mut self.acknowledged;
        // Fixes and alerts that the state had not taken in are read again, which takes a moment.
        let status = self.fleet.status_when("all that was known before the kill", |status| {
            let is_known = |id: &String| status.alerts.iter().any(|alert| alert.id == *id);
            status.sprayed as usize >= sprayed_links.len() && alerts.iter().all(is_known)
        });
        let status = status.await;
        assert_eq!((status.cycle, status.streets.matches('c').count()), (1, *closed_links));
        let versions = status.trucks.iter().map(|truck| truck.route_version).collect_vec();
        assert!(versions.len() >= route_versions.len(), "a truck is lost");
        assert!(versions.iter().zip(&*route_versions).all(|(now, before)| now >= before), "a version has gone down");
        *route_versions = versions;
        let record: v1::Record = self.fleet.ask("record", "").await;
        let on_record: BTreeSet<String> = record.services.into_iter().map(|service| service.link).collect();
        assert!(on_record.is_superset(sprayed_links), "{on_record:?} lacks some of {sprayed_links:?}");
        *sprayed_links = on_record;
        assert_eq!(self.fleet.command(r#"{"driver_link": "t1"}"#).await.driver_token, *driver_token);
    }

    /// Gives the fleet an order, an alert or a truck's fixes, by turns.
    async fn give_work(&mut self, turn: usize) {
        let row_length = self.grid_size - 1;
        let number = turn / 3;
        let column = number % row_length;
        let row = number / row_length;
        match turn % 3 {
            0 => {
                self.fleet.command(&format!(r#"{{"close_link": "e{column}_{}"}}"#, self.grid_size - 2 - 2 * row)).await;
                self.acknowledged.closed_links += 1;
            }
            1 => {
                let id = format!("a{number}");
                self.fleet
                    .store(
                        "alert",
                        format!(r#"{{"id": "{id}", "link_ids": ["n{column}_{}"]}}"#, self.grid_size / 2 + row),
                    )
                    .await;
                self.acknowledged.alerts.push(id);
            }
            // A truck that has been driven once cannot be driven again, for its fixes would lie in the same past.
            _ if number < self.acknowledged.route_versions.len() => {
                let steps = (0..3).map(|step| v1::Step {
                    link: format!("e{}_{}", 1 + step + 4 * (number % 10), 1 + number / 10),
                    forward: true,
                    spray: true,
                    ..Default::default()
                });
                let drive =
                    v1::Route { truck: format!("t{}", number + 1), steps: steps.collect(), ..Default::default() };
                self.fleet.drive(&drive, drive.steps.len()).await;
            }
            _ => {}
        }
    }
}

/// The broker's `max_payload` must be so small that the state goes in several parts.
async fn kill_again_and_again(kills: u32, grid_size: usize, max_payload: u32) {
    let began = Instant::now();
    let broker = Broker::start_with(&format!("max_payload: {max_payload}")).await;
    let mut city = grid(grid_size);
    city["rules"] = serde_json::json!({"tank_l": 125 * grid_size});
    city.as_object_mut().unwrap().remove("trucks");
    // The state's stream has a sixth of this: room for the state as it grows, but not for the long run's leftovers.
    let site = Site::new(&broker.url(), &city, "storage_mib = 48");
    let fleet = Fleet::connect(&broker.url()).await;
    let first = site.start().await;
    fleet.planned().await;
    let driver_token = fleet.command(r#"{"driver_link": "t1"}"#).await.driver_token;
    let state_bytes = first.metric("dynamix_snapshot_bytes").await;
    let state = fleet.stream("STATE").await;
    state.get_last_raw_message_by_subject(&fleet.subject("store.state.part.*")).await.expect("the state has no parts");
    let mut run = Run {
        parts: fleet.inbox::<()>("store.state.part.>").await.0,
        fleet,
        site,
        grid_size,
        rng: Xoshiro256PlusPlus::seed_from_u64(setting("DYNAMIX_FAULT_SEED", 1)),
        acknowledged: Acknowledged { driver_token, ..Acknowledged::default() },
        starts_that_cleared_leftovers: 0,
    };
    run.kill(first, false).await;

    let mut turns_of_work = 0;
    for kill in 1..kills {
        let worker = run.site.spawn();
        // Each start writes the whole state anew, so every other worker dies in that write, or before it.
        if kill % 2 == 1 {
            let is_aimed_at_a_write = run.rng.random_bool(0.8);
            run.kill(worker, is_aimed_at_a_write).await;
        } else {
            run.assert_nothing_is_lost().await;
            run.give_work(turns_of_work).await;
            turns_of_work += 1;
            // Most kills come before a re-plan is done, so now and then one is waited for, and its routes go out.
            if turns_of_work % 5 == 2 {
                run.fleet.planned().await;
            }
            run.kill(worker, false).await;
        }
    }

    let last = run.site.start().await;
    run.fleet.planned().await;
    run.assert_nothing_is_lost().await;
    let Acknowledged { closed_links, alerts, sprayed_links, .. } = &run.acknowledged;
    let outcomes = run.fleet.stream("OUTCOMES").await;
    for id in alerts {
        outcomes.get_last_raw_message_by_subject(&run.fleet.subject(&format!("store.outcome.{id}"))).await.unwrap();
    }
    let passes = reported(&run.site, ["yesterday", "tomorrow"], "pass");
    let made = passes.iter().filter(|pass| pass["truck"].is_string());
    let made = made.map(|pass| pass["link"].as_str().unwrap()).collect_vec();
    assert!(made.iter().all_unique() && sprayed_links.iter().all(|link| made.contains(&link.as_str())), "{made:?}");
    assert!(!sprayed_links.is_empty());
    assert_eq!(last.metric("dynamix_session_restarts_total").await, 0.0);
    let last_state_bytes = last.metric("dynamix_snapshot_bytes").await;
    // The stream is to hold the state twice and the map, which is smaller than the state.
    let stream_bytes = until("the stream to hold nothing else", async || {
        Some(run.fleet.stream("STATE").await.cached_info().state.bytes as f64)
            .filter(|&bytes| bytes < 3.5 * last_state_bytes)
    })
    .await;
    println!(
        "{kills} kills in {:.0} s on {} streets, with a state of {:.0} to {:.0} kB; {} starts cleared leftovers; kept: \
         {closed_links} closures, {} alerts, {} passes; the stream of the state holds {:.0} kB",
        began.elapsed().as_secs_f64(),
        city["links"].as_array().unwrap().len(),
        state_bytes / 1000.0,
        last_state_bytes / 1000.0,
        run.starts_that_cleared_leftovers,
        alerts.len(),
        made.len(),
        stream_bytes / 1000.0
    );
    assert!(run.starts_that_cleared_leftovers > 0, "no kill came in the middle of a write");
}

#[tokio::test]
async fn a_few_kills() {
    kill_again_and_again(8, 10, 18 << 10).await;
}

#[tokio::test]
#[ignore = "takes minutes; `make test-faults` runs it"]
async fn two_hundred_kills() {
    kill_again_and_again(200, 80, 256 << 10).await;
}
