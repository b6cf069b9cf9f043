//! Every route has to lead on from where its truck is.
//!
//! That is beyond help only if the fixes could not have shown where the truck was going. The product then has to
//! notice the stray truck, and either say so or send it another route.

use super::fault::{Fault, Kind};
use super::{City, Tally};
use crate::fleet::{Bans, Time};
use crate::simulator::truth::{Fit, Handover, Moment, Sighting, Truth};
use crate::simulator::{Quirks, Simulation};
use crate::units::Seconds;
use crate::wire::v1;

/// A fix shows which way a truck went at a junction once the truck is this many deviations of the noise beyond it.
/// Two such fixes still put a truck on the wrong one of two streets at right angles about once in 100,000 turns.
const DEVIATIONS: f64 = 6.0;
/// The manual promises a new route after 25 s off the old one. This leaves time for two fixes and for planning.
const TIME_TO_NOTICE: Seconds = Seconds(60.0);
/// A truck is committed up to a junction that it cannot pass before its route arrives, which is no farther ahead than this.
const LONGEST_COMMITMENT: Seconds = Seconds(120.0);
/// A route's times are rounded.
const TO_THE_SECOND: Seconds = Seconds(1.0);

pub(super) fn judge(truck: &str, truth: &Truth, city: &City, simulation: &Simulation, tally: &mut Tally) {
    tally.routes += truth.handovers.len();
    for handover in &truth.handovers {
        let words = match handover.fit {
            Fit::Followable => continue,
            Fit::Elsewhere if is_beyond_help(handover, truth, city, simulation) => {
                tally.routes_sent_blind += 1;
                continue;
            }
            Fit::Elsewhere => "does not lead on from where the truck was",
            Fit::Illegal => "cannot be driven legally",
        };
        let words = format!("route {} of truck {truck} {words}", handover.version);
        tally.unfollowable += 1;
        tally.faults.push(Fault::new(Kind::UnfollowableRoute, handover.arrived, words));
    }
    if truth.versions_gone_down > 0 {
        let last = truth.handovers.last().map_or(Time::default(), |handover| handover.arrived);
        let words = format!("truck {truck} was sent an older version than it held");
        tally.versions_gone_down += truth.versions_gone_down;
        tally.faults.push(Fault::new(Kind::VersionGoneDown, last, words));
    }
}

/// The steps that a truck was committed to are beyond the planner's choice, so only those after them count.
pub(super) fn forbidden_road(route: &v1::Route, city: &City) -> Option<Fault> {
    let issued = Time::from(route.issued?);
    let problem = &city.files_at(issued).problem;
    let network = &problem.network;
    let kind = problem.trucks.iter().find(|truck| truck.id == route.truck).and_then(|truck| truck.kind.as_deref());
    let bans = Bans::around(issued, problem, city.policy.timetable.as_ref());
    let is_forbidden = |step: &&v1::Step| {
        let Some((link, time)) = network.find_link(&step.link).zip(step.time.map(Time::from)) else { return false };
        let is_banned = || bans.close(link, kind, time + TO_THE_SECOND..time + TO_THE_SECOND, network);
        time > issued + LONGEST_COMMITMENT && (!network.admits(network.kind(kind), link) || is_banned())
    };
    let step = route.steps.iter().find(is_forbidden)?;
    let words =
        format!("route {} sends truck {} along link {}, where it may not be", route.version, route.truck, step.link);
    Some(Fault::new(Kind::ForbiddenRoad, issued, words))
}

/// Whether the worker could not have known the truck's way when it sent the route, or could not have named it.
fn is_beyond_help(handover: &Handover, truth: &Truth, city: &City, simulation: &Simulation) -> bool {
    let known = &truth.sightings[..truth.sightings.partition_point(|sighting| sighting.taken.time <= handover.sent)];
    // Two wild fixes bear each other out.
    let is_misled = known.iter().rev().take(3).filter(|sighting| sighting.is_wild).count() >= 2;
    // A truck that has not been heard since a route was lost may have driven on along that route or the one before.
    let last_heard = known.last().map(|sighting| sighting.taken.time);
    let so_far = truth.handovers.iter().take_while(|earlier| earlier.version <= handover.version);
    let is_holding_unknown = so_far.filter_map(|earlier| earlier.first_missed).any(|missed| last_heard <= Some(missed));
    // One that has fallen silent may be anywhere, and may still be the only truck that there is to plan for.
    let is_silent = last_heard.is_some_and(|heard| handover.sent - heard > city.policy.silent_after);

    let last_choice = truth.own_choices.iter().rfind(|choice| choice.time <= handover.arrived);
    let is_unseen = |turn: Moment| !have_shown(known, turn, &simulation.quirks);
    let is_unmapped = |link| city.lacks(link, &simulation.world.district, handover.sent);
    let is_off_the_map = handover.on.is_some_and(|(link, entered)| {
        let id = &simulation.world.district.network().link(link).id;
        // Nothing but its fixes can tell which way a truck takes when it comes out of a street that the map lacks.
        let came_from = truth.passes.iter().rfind(|pass| pass.entered < entered.time);
        let has_come_back = came_from.is_some_and(|pass| is_unmapped(pass.arc.link()));
        is_unmapped(link) || (has_come_back || city.has_closed(id, handover.sent)) && is_unseen(entered)
    });
    is_misled || is_silent || is_holding_unknown || is_off_the_map || last_choice.copied().is_some_and(is_unseen)
}

/// Whether two good fixes have shown the truck well beyond a turn. After a gap, that has to be beyond the gap's end.
fn have_shown(sightings: &[Sighting], turn: Moment, quirks: &Quirks) -> bool {
    let since = &sightings[sightings.partition_point(|sighting| sighting.taken.time < turn.time)..];
    let after_a_gap = since.first().filter(|first| first.taken.time - turn.time > quirks.interval * 2.0);
    let clear = after_a_gap.map_or(turn.odometer, |first| first.taken.odometer) + quirks.noise * DEVIATIONS;
    since.iter().filter(|sighting| !sighting.is_wild && sighting.taken.odometer >= clear).nth(1).is_some()
}

/// The trucks that have been seen off their routes for long enough, and that the status still calls `working`.
pub(super) fn unnoticed_strays(status: &v1::FleetStatus, city: &City, simulation: &Simulation) -> Vec<Fault> {
    let told = status.time.map_or(simulation.now, Time::from) - city.lag;
    let clear = simulation.quirks.noise * DEVIATIONS;
    let mut faults = Vec::new();
    for (truck, driver) in simulation.drivers() {
        let Some((link, entered)) = driver.wrong_street(&simulation.world) else { continue };
        let truth = &driver.truth;
        // Near either end of the street, the fixes may as well be those of a truck on its route.
        let length = simulation.world.district.network().link(link).length;
        let middle = entered.odometer + clear..entered.odometer + length - clear;
        let since = truth.handovers.last().map_or(entered.time, |handover| handover.arrived.max(entered.time));
        let recent = truth.sightings.iter().rev().take_while(|seen| seen.taken.time >= since);
        let seen =
            recent.filter(|seen| !seen.is_wild && seen.taken.time <= told && middle.contains(&seen.taken.odometer));
        let was_seen_for = simulation.quirks.interval * seen.count().saturating_sub(1) as f64;
        let is_all_well = |said: &v1::TruckStatus| said.state == "working" && said.route_version == driver.version;
        if was_seen_for > TIME_TO_NOTICE && status.trucks.iter().any(|said| said.id == truck && is_all_well(said)) {
            let words = format!("truck {truck} is off route {}, and the status says `working`", driver.version);
            faults.push(Fault::new(Kind::UnnoticedStray, told, words));
        }
    }
    faults
}
