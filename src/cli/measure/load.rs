//! Drives every fleet of a configuration on a real broker, and times the alerts as a client sees them.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use futures_util::future::try_join_all;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use crate::cli::driving::{Driving, Heard};
use crate::cli::{Failure, block_on};
use crate::fleet::District;
use crate::network::Datum;
use crate::settings::{self, Config};
use crate::simulator::{Quirks, Rng, random_alert};
use crate::units::Seconds;
use crate::wire::{new_alert_id, v1};
use crate::worker::Clock;
use crate::worker::client::FleetClient;

/// The run goes on for this long after its end, so that the last alerts can be answered.
const WIND_DOWN: Duration = Duration::from_secs(3);

#[derive(clap::Args)]
pub(super) struct Load {
    config: PathBuf,
    /// How long to run, once a fleet has its routes
    #[arg(long, value_parser = humantime::parse_duration, default_value = "30s")]
    duration: Duration,
    /// The mean real time between a fleet's alerts
    #[arg(long, value_parser = humantime::parse_duration, default_value = "2s")]
    alert_every: Duration,
    /// Raise the alerts at even intervals, and not at random ones
    #[arg(long)]
    steady: bool,
    /// How many alerts come at once
    #[arg(long, default_value_t = 1)]
    at_once: usize,
    /// Close a street just before each alert, and keep it closed
    #[arg(long)]
    closures: bool,
    /// The radius of every alert in metres [default: 60 to 140]
    #[arg(long)]
    radius: Option<f64>,
    /// Seconds of the fleet's clock between a truck's fixes
    #[arg(long, default_value_t = 5.0)]
    interval: f64,
}

#[derive(Default)]
struct Timings {
    /// For each alert, the time from publishing it to its outcome, which follows its routes.
    answers: Vec<Duration>,
    /// For each of those alerts, the number of trucks that got a new route for it.
    rerouted: Vec<usize>,
    unanswered: usize,
    trucks: usize,
}

/// An alert that has had no outcome yet.
struct WaitingAlert {
    raised: Instant,
    /// The trucks that have had a new route for it.
    trucks: HashSet<String>,
}

impl Load {
    pub fn run(self) -> Result<Value, Failure> {
        let config = Config::read(&self.config)?;
        let fleets = block_on(async {
            let client = FleetClient::connect(&config.nats, "").await?;
            let seeded = (1..).zip(&config.fleets);
            let drives = seeded.map(|(seed, fleet)| self.drive(&config, fleet, client.for_fleet(&fleet.id), seed));
            try_join_all(drives).await
        })?;
        let mut answers: Vec<f64> = fleets.iter().flat_map(|fleet| &fleet.answers).map(Duration::as_secs_f64).collect();
        answers.sort_by(f64::total_cmp);
        let quantile = |share: f64| answers.get(((answers.len() as f64 * share).ceil() as usize).saturating_sub(1));
        let rerouted = fleets.iter().flat_map(|fleet| &fleet.rerouted);
        Ok(json!({
            "two_routes_at_most": rerouted.filter(|&&trucks| trucks <= 2).count() as f64 / answers.len() as f64,
            "over_a_second": answers.iter().filter(|&&seconds| seconds > 1.0).count(),
            "p90_s": quantile(0.9),
            "trucks": fleets.iter().map(|fleet| fleet.trucks).sum::<usize>(),
            "alerts": answers.len(),
            "unanswered": fleets.iter().map(|fleet| fleet.unanswered).sum::<usize>(),
            "p50_s": quantile(0.5),
            "p99_s": quantile(0.99),
            "max_s": quantile(1.0),
        }))
    }

    async fn drive(
        &self,
        config: &Config,
        fleet: &settings::Fleet,
        client: FleetClient,
        seed: u64,
    ) -> Result<Timings, Failure> {
        let district = Arc::new(fleet.read_district()?.0);
        let clock = Clock::new(&config.clock);
        let mut rng = Rng::seed_from_u64(seed);
        let quirks = Quirks { interval: Seconds(self.interval), ..Quirks::TIDY };
        let mut driving = Driving::new(district.clone(), fleet.policy(config), quirks, seed, client, clock).await?;
        let began = Instant::now();
        while driving.simulation.truths().next().is_none() && began.elapsed() < self.duration * 4 {
            driving.step().await?;
        }
        let pause =
            |rng: &mut Rng| self.alert_every.mul_f64(if self.steady { 1.0 } else { rng.sample(rand_distr::Exp1) });
        let ends = Instant::now() + self.duration;
        let mut next_alert = Instant::now() + self.alert_every.mul_f64(rng.random());
        let mut waiting = HashMap::<String, WaitingAlert>::new();
        let mut timings = Timings::default();
        while Instant::now() < ends + WIND_DOWN {
            match driving.step().await? {
                Some(Heard::Route(route)) => {
                    for (_, alert) in waiting.iter_mut().filter(|(id, _)| route.alert_ids.contains(id)) {
                        alert.trucks.insert(route.truck.clone());
                    }
                }
                Some(Heard::Outcome(outcome)) => {
                    if let Some(WaitingAlert { raised, trucks }) = waiting.remove(&outcome.id) {
                        timings.answers.push(raised.elapsed());
                        timings.rerouted.push(trucks.len());
                    }
                }
                None => {}
            }
            if (next_alert..ends).contains(&Instant::now()) {
                if self.closures {
                    close_a_street(&district, &driving.client, &mut rng).await?;
                }
                for _ in 0..self.at_once {
                    let Some(mut alert) = random_alert(new_alert_id(), &district, Datum::Wgs84, &mut rng) else {
                        break;
                    };
                    alert.radius_m = self.radius.or(alert.radius_m);
                    waiting.insert(alert.id.clone(), WaitingAlert { raised: Instant::now(), trucks: HashSet::new() });
                    driving.client.raise(&alert).await?;
                }
                next_alert += pause(&mut rng);
            }
        }
        Ok(Timings { unanswered: waiting.len(), trucks: driving.simulation.truths().count(), ..timings })
    }
}

/// Closes a random street that is due. It returns once the worker has answered, which is before the worker has planned.
async fn close_a_street(district: &District, client: &FleetClient, rng: &mut Rng) -> anyhow::Result<()> {
    let demand = district.problem.demands.choose(rng).context("no street is due")?;
    let action = v1::command::Action::CloseLink(district.network().link(demand.link).id.clone());
    let reply = client.command(&v1::Command { action: Some(action) }).await?;
    ensure!(reply.accepted, reply.error);
    Ok(())
}
