use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use rand::SeedableRng;

use super::driving::{Driving, Heard};
use super::target::Target;
use super::{Outcome, block_on, note, print, stop_signal};
use crate::formats::json;
use crate::simulator::{Quirks, Rng, random_alert};
use crate::units::Seconds;
use crate::wire::new_alert_id;
use crate::worker::Clock;
use crate::worker::client::FleetClient;

/// Drive simulated trucks for a running worker, and report what they really sprayed
#[derive(clap::Args)]
#[command(
    after_help = "The trucks follow the configuration's [clock]. The summary knows only of the orders that are given while they drive.\n\nExample:\n  dynamix simulate --config dynamix.toml --alert-every 20m --unruly"
)]
pub(super) struct Simulate {
    /// Raise an alert in a random place this often, on the fleet's clock
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    alert_every: Option<Duration>,
    /// Raise no more than this many alerts
    #[arg(long, value_name = "N", requires = "alert_every")]
    alerts: Option<usize>,
    /// Add detours, breakdowns, outages, bad fixes and the other faults of the field
    #[arg(long)]
    unruly: bool,
    /// Make drivers refill early, elsewhere or not at all, with no other faults
    #[arg(long, conflicts_with = "unruly")]
    out_of_turn: bool,
    /// Stop when all trucks are home and nothing is planned, and not only on Ctrl-C
    #[arg(long)]
    until_done: bool,
    /// Seed of the random choices
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Print what happened as JSON, with every pass that was sprayed
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

impl Simulate {
    pub fn run(self) -> Outcome {
        let (config, fleet) = self.target.resolve()?;
        let district = Arc::new(fleet.read_district()?.0);
        let clock = Clock::new(&config.clock);
        let quirks = match (self.unruly, self.out_of_turn) {
            (true, _) => Quirks::UNRULY,
            (_, true) => Quirks::OUT_OF_TURN,
            _ => Quirks::TIDY,
        };
        let quirks = Quirks { datum: fleet.gps_datum, ..quirks };
        let (driving, tally) = block_on(async {
            let stop = stop_signal()?;
            let client = FleetClient::connect(&config.nats, &fleet.id).await?;
            let mut driving =
                Driving::new(district.clone(), fleet.policy(&config), quirks, self.seed, client, clock).await?;
            let mut rng = Rng::seed_from_u64(self.seed);
            let mut last_alert = clock.now();
            let mut alerts_left = self.alert_every.map_or(0, |_| self.alerts.unwrap_or(usize::MAX));
            while !(self.until_done && alerts_left == 0 && driving.is_at_rest()) {
                let Some(heard) = stop.run_until_cancelled(driving.step()).await else { break };
                if let Some(Heard::Route(route)) = heard? {
                    note(format_args!(
                        "{}: route {} with {} steps ({})",
                        route.truck,
                        route.version,
                        route.steps.len(),
                        route.cause
                    ));
                }
                if alerts_left > 0
                    && self.alert_every.is_some_and(|pause| clock.now() - last_alert >= Seconds::from(pause))
                {
                    last_alert = clock.now();
                    alerts_left -= 1;
                    // The status from before the alert may say that nothing is left to do.
                    driving.status = None;
                    if let Some(alert) = random_alert(new_alert_id(), &district, fleet.alert_datum, &mut rng)
                        && let Err(error) = driving.raise(&alert, fleet.alert_datum).await
                    {
                        note(format_args!("cannot raise an alert: {error:#}"));
                    }
                }
            }
            let tally = driving.tally().await;
            Ok((driving, tally))
        })?;
        if self.json {
            let passes = driving
                .simulation
                .truths()
                .flat_map(|(truck, truth)| truth.passes.iter().map(move |pass| (truck, pass)));
            let passes = passes.filter(|(_, pass)| pass.is_sprayed).map(|(truck, pass)| {
                let link = &district.network().link(pass.arc.link()).id;
                serde_json::json!({"truck": truck, "link": link, "forward": pass.arc.is_forward(), "time": pass.entered.timestamp()})
            });
            print(|out| json::write(&serde_json::json!({"tally": tally, "sprayed": passes.collect::<Vec<_>>()}), out))?;
        } else {
            print(|out| writeln!(out, "What the trucks really did:\n{tally}"))?;
        }
        Ok(ExitCode::SUCCESS)
    }
}
