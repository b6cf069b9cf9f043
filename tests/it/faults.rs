//! Simulated trucks and 200 alerts, while workers and brokers are killed and frozen at random.
//! `DYNAMIX_FAULT_SECONDS` and `DYNAMIX_FAULT_SEED` vary the run.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use prost::Message;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rustix::process::Signal;
use tokio::time::sleep;

use crate::support::*;

const ALERTS: u32 = 200;

async fn run_with_faults(mut brokers: Vec<Broker>) {
    let (seed, length) = (setting("DYNAMIX_FAULT_SEED", 1), Duration::from_secs(setting("DYNAMIX_FAULT_SECONDS", 16)));
    let (urls, problem) = (brokers.iter().map(Broker::url).collect::<Vec<_>>().join(","), grid(4));
    let mut site = Site::new(&urls, &problem, &fast_clock(60));
    if brokers.len() > 1 {
        site.variables = vec![("DYNAMIX_NATS_REPLICAS", "3".into()), ("DYNAMIX_NATS_LEASE", "10s".into())];
    }
    let (mut workers, fleet) = ([site.start().await, site.start().await], Fleet::connect(&urls).await);
    let (simulator, jetstream) = (Simulator::start(&site), async_nats::jetstream::new(fleet.client.clone()));
    fleet
        .status_when("the trucks to set out", |status| status.trucks.iter().all(|truck| truck.last_heard.is_some()))
        .await;

    let raise_alerts = async {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        for number in 0..ALERTS {
            let link = &problem["links"].as_array().unwrap().choose(&mut rng).unwrap()["id"];
            fleet.store("alert", format!(r#"{{"id": "a{number}", "link_ids": [{link}]}}"#)).await;
            sleep(length / ALERTS).await;
        }
    };
    let cause_faults = async {
        let (mut rng, began, mut faults) = (Xoshiro256PlusPlus::seed_from_u64(!seed), Instant::now(), 0);
        while began.elapsed() < length {
            // Each kind comes in turn; its victim and its timing are random.
            let (pause, kind) = (Duration::from_millis(rng.random_range(200..3000)), faults % 5);
            let holder = usize::from(workers[1].metric("dynamix_lease_held").await > 0.0);
            let worker = if rng.random_bool(0.8) { holder } else { 1 - holder };
            let info = jetstream.get_stream("DYNAMIX_district_STATE").await.ok();
            let leader =
                info.and_then(|stream| stream.cached_info().cluster.clone()?.leader?.strip_prefix('n')?.parse().ok());
            let broker = &mut brokers[leader.unwrap_or(0)];
            let victim = if kind % 2 == 1 { broker.process.as_mut().unwrap() } else { &mut workers[worker].process };
            victim.signal([Signal::KILL, Signal::KILL, Signal::STOP, Signal::STOP, Signal::TERM][kind]);
            sleep(pause).await;
            match kind {
                1 => broker.restart().await,
                2 | 3 => victim.signal(Signal::CONT),
                _ => workers[worker] = site.spawn(),
            }
            faults += 1;
            sleep(Duration::from_millis(rng.random_range(200..2000)) * brokers.len().pow(2) as u32).await;
        }
        faults
    };
    let ((), faults) = tokio::join!(raise_alerts, cause_faults);

    let outcomes =
        until("the stream of outcomes", async || jetstream.get_stream("DYNAMIX_district_OUTCOMES").await.ok()).await;
    for number in 0..ALERTS {
        until(&format!("the final outcome of a{number}"), async || {
            let stored = outcomes
                .get_last_raw_message_by_subject(&fleet.subject(&format!("store.outcome.a{number}")))
                .await
                .ok()?;
            v1::AlertOutcome::decode(stored.payload).unwrap().is_final.then_some(())
        })
        .await;
    }
    fleet.status_when("the trucks' return", is_done).await;
    let (record, truth) = (fleet.ask::<v1::Record>("record", "").await, simulator.truth().await);
    let really: BTreeSet<_> =
        truth["sprayed"].as_array().unwrap().iter().map(|pass| pass["link"].as_str().unwrap()).collect();
    assert_eq!(record.services.iter().map(|service| service.link.as_str()).collect::<BTreeSet<_>>(), really);
    assert_eq!((&truth["tally"]["versions_gone_down"], &truth["tally"]["sprayed"]), (&0.into(), &21.into()));
    println!(
        "{} brokers, {faults} faults, {ALERTS} alerts final, {} routes, {} passes on record",
        brokers.len(),
        truth["tally"]["routes"],
        record.total
    );
}

#[tokio::test]
async fn on_one_broker() {
    run_with_faults(vec![Broker::start().await]).await;
}

#[tokio::test]
#[ignore = "takes minutes; `make test-faults` runs it"]
async fn on_a_cluster_that_keeps_losing_its_leader() {
    let ports = [(); 3].map(|()| free_port());
    let routes = ports.map(|port| format!("nats://127.0.0.1:{port}"));
    let mut brokers = Vec::new();
    for (number, port) in ports.into_iter().enumerate() {
        brokers.push(
            Broker::start_with(&format!(
                "server_name: n{number}\ncluster {{ name: test, listen: \"127.0.0.1:{port}\", routes: {routes:?} }}"
            ))
            .await,
        );
    }
    run_with_faults(brokers).await;
}
