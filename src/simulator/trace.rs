//! Prints one truck's day for whoever looks into a seed that has failed. `DYNAMIX_TEST_TRACE=t2` turns it on.

use std::sync::LazyLock;

use itertools::Itertools;

use super::DryRun;
use crate::fleet::{Effect, Leg};
use crate::network::{ArcId, Network};

const STEPS_SHOWN: usize = 14;

static TRUCK: LazyLock<Option<String>> = LazyLock::new(|| std::env::var("DYNAMIX_TEST_TRACE").ok());

/// At each of the truck's fixes, sets what is true beside what the dispatcher believes.
pub(super) fn note_step(run: &DryRun) {
    let Some(id) = TRUCK.as_deref() else { return };
    let Some((driver, tracker)) = run.simulation.trucks.get(id) else { return };
    let sighting = driver.truth.sightings.last().filter(|sighting| (run.now - sighting.taken.time).0 < 1.0);
    let is_fix_due = (run.now - (tracker.next_fix - run.simulation.quirks.interval)).0 < 1.0;
    let problem = &run.simulation.world.district.problem;
    let Some(motion) = driver.motion(run.now, problem).filter(|_| is_fix_due) else { return };
    let status = run.dispatcher.status(run.now);
    let Some(believed) = status.trucks.iter().find(|truck| truck.id == id) else { return };
    println!(
        "{} really {}{} at {:.0} m, {:.0} km/h, {:.0} l, route {}{}{} | believed {}, {:.0} l, on {}; {}",
        clock(run),
        name(motion.arc, &problem.network),
        if motion.is_spraying { "*" } else { "" },
        motion.offset.0,
        motion.speed.0,
        driver.tank.level.0,
        driver.version / 1000 % 100_000,
        sighting.map_or(", no fix", |sighting| if sighting.is_wild { ", wild fix" } else { "" }),
        if tracker.takes_routes(run.now) { "" } else { ", deaf" },
        believed.state,
        believed.water.0,
        way(believed.ahead.iter().take(3), run.dispatcher.district().network()),
        run.dispatcher.describe_place(id, run.now),
    );
}

pub(super) fn note_effect(effect: &Effect, run: &DryRun) {
    let Some(id) = TRUCK.as_deref() else { return };
    let network = run.dispatcher.district().network();
    let words = match effect {
        Effect::Plan(request) => format!("plan for {}", request.causes.iter().join(", ")),
        Effect::Route(order) if order.truck == id => {
            let habits = run.simulation.trucks.get(id).map(|(driver, _)| driver.habits);
            let equipment = habits.map(|own| (own.has_gauge, own.has_spray_signal, own.has_compass, own.water_rate));
            let way = way(order.legs.iter().take(STEPS_SHOWN), network);
            format!("route {}: {way} (gauge, signal, compass, thirst: {equipment:.3?})", order.version / 1000 % 100_000)
        }
        Effect::Resend(truck) if truck == id => "route sent again".to_owned(),
        Effect::Outcome(outcome) => {
            let streets = outcome.streets.iter().map(|own| format!("{} {:?}", own.street.id(network), own.verdict));
            format!("alert {}: {}", outcome.id, streets.format(", "))
        }
        Effect::Notice(notice) => notice.to_string(),
        _ => return,
    };
    println!("{} {words}", clock(run));
}

fn clock(run: &DryRun) -> String {
    run.now.timestamp().strftime("%T").to_string()
}

/// A link's id, with a mark if it is driven backwards.
fn name(arc: ArcId, network: &Network) -> String {
    format!("{}{}", network.link(arc.link()).id, if arc.is_forward() { "" } else { "'" })
}

/// A `+` stands for a refill, and a `*` for the spray.
fn way<'a>(legs: impl Iterator<Item = &'a Leg>, network: &Network) -> String {
    let step = |leg: &Leg| {
        let refill = if leg.refill_ahead().is_some() { "+" } else { "" };
        format!("{refill}{}{}", name(leg.arc, network), if leg.spray { "*" } else { "" })
    };
    legs.map(step).join(" ")
}
