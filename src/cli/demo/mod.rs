mod air;
mod broker;
mod narrator;

use std::io::IsTerminal;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use itertools::Itertools;
use rand::SeedableRng;
use tokio_util::sync::CancellationToken;

use tracing::subscriber::DefaultGuard;

use self::air::Air;
use self::broker::PrivateBroker;
use self::narrator::Narrator;
use super::driving::Driving;
use super::words::{count, length};
use super::{Failure, Outcome, block_on, note, print, stop_signal};
use crate::fleet::District;
use crate::formats::{Flaw, read_problem};
use crate::import;
use crate::planner::Problem;
use crate::settings::{self, Config};
use crate::simulator::{Quirks, Rng, random_alert, town_for_the_demo};
use crate::units::Seconds;
use crate::wire::v1::{self, command::Action};
use crate::worker::client::FleetClient;
use crate::worker::{Clock, Fleet, Worker, telemetry};

const FLEET: &str = "demo";
/// The first alert is raised this long after the trucks have their first plan.
const FIRST_ALERT: Seconds = Seconds(600.0);
const ALERT_EVERY: Seconds = Seconds(900.0);
/// The alert with this id is announced ahead of time, and may be sprayed only [`ANNOUNCED_AHEAD`] later.
const ANNOUNCED_ALERT: &str = "a2";
const ANNOUNCED_AHEAD: Seconds = Seconds(1800.0);
/// The demo gives up on a shift that lasts longer than this, not counting the time between its alerts.
const LONGEST_SHIFT: Seconds = Seconds(86_400.0);

/// Run a broker, a worker and simulated trucks in fast time, and raise some alerts
#[derive(clap::Args)]
#[command(
    after_help = "Needs nats-server 2.10 or newer on the PATH.\n\nExamples:\n  dynamix demo\n  dynamix demo --headless --map district.osm.pbf"
)]
pub(super) struct Demo {
    /// An .osm.pbf or .osm extract of a district, or a problem file [default: a generated district]
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// Run faster and end with the summary; exit 1 unless every street and alert is accounted for
    #[arg(long)]
    headless: bool,
    /// How many times faster than real time [default: 60; headless, 200]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=2000))]
    speed: Option<u16>,
    /// How many alerts to raise
    #[arg(long, value_name = "N", default_value_t = 5)]
    alerts: usize,
    /// Add detours, breakdowns, outages, bad fixes and the other faults of the field
    #[arg(long)]
    unruly: bool,
    /// Seed of the district, the alerts and the noise
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Where the map and the metrics are served [default: a free port on 127.0.0.1]
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<SocketAddr>,
}

impl Demo {
    pub fn run(self, plain_warnings: DefaultGuard) -> Outcome {
        let problem = self.problem()?;
        problem.check_size()?;
        let mut district = District::new(problem).map_err(Flaw::new)?;
        district.sensors = air::sensors_in(&district);
        let district = Arc::new(district);
        drop(plain_warnings);
        let _telemetry = telemetry::init("warn")?;
        block_on(async {
            let stop = stop_signal()?;
            let broker = PrivateBroker::start().await?;
            let outcome = self.run_on(&broker.url, district, stop).await;
            broker.stop().await;
            outcome
        })
    }

    fn problem(&self) -> Result<Problem, Failure> {
        match &self.map {
            None => Ok(town_for_the_demo(self.seed)),
            Some(path) if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json")) => {
                Ok(read_problem(path)?)
            }
            Some(path) => {
                let options = import::MapOptions { today: super::today(), ..Default::default() };
                let import = import::import(path, &options, import::Lists::default())?;
                note(import.to_string().trim_end());
                Ok(import.problem)
            }
        }
    }

    fn config(&self, url: &str) -> Config {
        let speed = f64::from(self.speed.unwrap_or(if self.headless { 200 } else { 60 }));
        let mut config = Config::default();
        config.nats.url = url.into();
        config.http.listen = self.listen.unwrap_or(([127, 0, 0, 1], 0).into());
        config.clock = settings::ClockSettings { speed, origin: Some(jiff::Timestamp::now()) };
        config.planning.plan_deadline = Duration::from_secs(1);
        // The trucks drive on in fast time during a search, so a re-plan gets about a minute of the fleet's time.
        config.planning.replan_deadline = Duration::from_millis((60_000.0 / speed).clamp(100.0, 1000.0) as u64);
        config.limits.positions_per_second *= speed;
        let delivery = Some(Duration::from_secs_f64(15.0 + 0.15 * speed));
        config.fleets = vec![settings::Fleet { id: FLEET.into(), delivery, ..settings::Fleet::default() }];
        config
    }

    async fn run_on(&self, url: &str, district: Arc<District>, stop: CancellationToken) -> Outcome {
        let config = self.config(url);
        let clock = Clock::new(&config.clock);
        let settings = config.fleets[0].clone();
        let quirks = if self.unruly { Quirks::UNRULY } else { Quirks::TIDY };
        let client = FleetClient::connect(&config.nats, FLEET).await?;
        let mut driving =
            Driving::new(district.clone(), settings.policy(&config), quirks, self.seed, client, clock).await?;
        let problem = &district.problem;
        let deadline = config.planning.replan_deadline.as_millis();
        let worker = Worker::bind(config, vec![Fleet::new(settings, district.clone())]).await?;
        let address = worker.address()?;
        print(|out| {
            let due = length(problem.demands.iter().map(|demand| problem.length_of_passes(demand).0).sum());
            let depots = count(problem.depots.len(), "depot");
            let hydrants = count(problem.water_points.len(), "water point");
            writeln!(
                out,
                "{due} of streets due, {depots}, {hydrants}; time runs {} times as fast; re-plans have {deadline} ms",
                clock.speed
            )?;
            let kinds =
                problem.trucks.iter().filter_map(|truck| Some(format!("{} is {}", truck.id, truck.kind.as_ref()?)));
            if let Some(kinds) = kinds.reduce(|before, kind| format!("{before}, {kind}")) {
                writeln!(
                    out,
                    "{kinds}. Each keeps to the roads that it fits, and the map's button Areas shows whose they are."
                )?;
            }
            writeln!(out, "Live map: http://{address}/\nInspector: http://{address}/map/inspector")?;
            writeln!(out, "Broker: {url}, fleet `{FLEET}`\n")
        })?;

        let stop_worker = CancellationToken::new();
        let mut worker = tokio::spawn(worker.run(stop_worker.clone()));
        let mut air = Air::new(clock.now(), self.seed);
        let has_ended = tokio::select! {
            shift = self.drive_shift(&mut driving, &mut air, &district) => shift?,
            () = stop.cancelled() => false,
            ended = &mut worker => {
                let error = ended.context("the worker crashed")?.err();
                return Err(error.unwrap_or_else(|| anyhow!("the worker stopped")).into());
            }
        };
        let tally = driving.tally().await;
        let is_clean = has_ended && tally.is_clean();
        let verdict = if is_clean {
            "Every street and every alert is accounted for."
        } else {
            "Not everything is accounted for."
        };
        if stop.is_cancelled() {
            // The judge would count a street that a truck is still in as left dry.
            print(|out| writeln!(out, "\nThe demo was stopped before the end of its shift."))?;
        } else {
            print(|out| writeln!(out, "\nWhat the trucks really did:\n{tally}\n{verdict}"))?;
        }
        if !self.headless && std::io::stdin().is_terminal() && !stop.is_cancelled() {
            note(format_args!(
                "The map stays at http://{address}/, and a click raises another alert. Ctrl-C ends the demo."
            ));
            let mut narrator = Narrator::new(district.clone(), clock.now());
            while let Some(step) = stop.run_until_cancelled(narrate(&mut driving, &mut narrator)).await {
                step?;
                send_readings(&driving, &mut air, &district).await?;
            }
        }
        stop_worker.cancel();
        worker.await.context("the worker crashed")??;
        Ok(if is_clean || !self.headless { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }

    /// Drives one shift and raises its alerts. Returns whether the shift came to its end, with every alert answered.
    async fn drive_shift(
        &self,
        driving: &mut Driving,
        air: &mut Air,
        district: &Arc<District>,
    ) -> Result<bool, Failure> {
        let clock = driving.clock;
        let mut rng = Rng::seed_from_u64(self.seed);
        let began = clock.now();
        let mut narrator = Narrator::new(district.clone(), clock.now());
        let mut alerts = (1..=self.alerts)
            .filter_map(|number| random_alert(format!("a{number}"), district, Default::default(), &mut rng))
            .peekable();
        let mut next_alert = None;
        let ends = began + LONGEST_SHIFT + ALERT_EVERY * self.alerts as f64;
        while clock.now() < ends {
            narrate(driving, &mut narrator).await?;
            send_readings(driving, air, district).await?;
            let has_plan = driving.simulation.truths().next().is_some() || driving.is_at_rest();
            next_alert = next_alert.or(has_plan.then(|| clock.now() + FIRST_ALERT));
            if let Some(mut alert) = alerts.next_if(|_| next_alert.is_some_and(|time| time <= clock.now())) {
                if alert.id == ANNOUNCED_ALERT {
                    let start = clock.now() + ANNOUNCED_AHEAD;
                    alert.not_before = Some(start.into());
                    print(|out| writeln!(out, "{}", narrator.announce(&alert.id, start, clock.now())))?;
                }
                narrator.raised.insert(alert.id.clone(), Instant::now());
                driving.raise(&alert, Default::default()).await?;
                next_alert = Some(clock.now() + ALERT_EVERY);
            }
            let is_finished = |id: &String| driving.judge.outcomes().get(id).is_some_and(|outcome| outcome.is_final);
            if alerts.peek().is_none() && narrator.raised.keys().all(is_finished) && driving.is_at_rest() {
                return dismiss_unchecked(driving, &mut narrator).await;
            }
        }
        Ok(false)
    }
}

async fn send_readings(driving: &Driving, air: &mut Air, district: &District) -> Result<(), Failure> {
    for (sensor, reading) in air.readings(district, driving.clock.now()) {
        driving.client.send(driving.client.subjects.dust(sensor), &reading).await?;
    }
    Ok(())
}

/// Dismisses the suspected alerts that still wait for an inspector, because a demo may have none. Returns whether they
/// have all ended.
async fn dismiss_unchecked(driving: &mut Driving, narrator: &mut Narrator) -> Result<bool, Failure> {
    let unchecked = |driving: &Driving| {
        let outcomes = driving.judge.outcomes().values();
        outcomes
            .filter(|outcome| outcome.status() == v1::StreetStatus::Suspected)
            .map(|outcome| outcome.id.clone())
            .collect_vec()
    };
    for id in unchecked(driving) {
        print(|out| writeln!(out, "No inspector has confirmed alert {id}, so the demo dismisses it."))?;
        driving.client.command(&v1::Command { action: Some(Action::DismissSuspectedAlert(id)) }).await?;
    }
    let gives_up = Instant::now() + Duration::from_secs(10);
    while !unchecked(driving).is_empty() && Instant::now() < gives_up {
        narrate(driving, narrator).await?;
    }
    Ok(unchecked(driving).is_empty())
}

async fn narrate(driving: &mut Driving, narrator: &mut Narrator) -> Result<(), Failure> {
    let mut news = Vec::from_iter(driving.step().await?.and_then(|heard| narrator.tell(&heard, driving.clock.now())));
    news.extend(driving.status.iter().flat_map(|status| narrator.tell_of_refills(status)));
    news.extend(driving.status.iter().filter_map(|status| narrator.tell_of_haze(status)));
    news.into_iter().try_for_each(|news| print(|out| writeln!(out, "{news}")))
}
