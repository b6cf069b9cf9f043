//! No route may ask for water that the tank does not have.
//!
//! A dry tank is beyond help only if the truck had less water than its routes could count on, and the product had no
//! chance to put that right. The record must then not credit the dry streets, which `record.rs` checks.

use itertools::Itertools;

use super::fault::{Fault, Kind};
use super::{City, Tally};
use crate::fleet::Time;
use crate::simulator::driver::Driver;
use crate::simulator::truth::{DrySpell, Sighting};
use crate::units::{Metres, Seconds};

/// A truck has to drive this far in touch for the product to see a shortage, plan, and get a route to it.
const DISTANCE_TO_REACT: Metres = Metres(150.0);

pub(super) fn judge(truck: &str, driver: &Driver, city: &City, tally: &mut Tally) {
    for spell in &driver.truth.dry_spells {
        tally.overdrawn += spell.lacked;
        if seemed_to_refill(spell, driver, city) {
            tally.overdrawn_after_a_seeming_refill += spell.lacked;
        }
        if is_beyond_help(spell, driver, city) {
            tally.tanks_beyond_help += 1;
        } else {
            let words =
                format!("the tank of truck {truck} ran dry, and its routes asked for {:.1} l more", spell.lacked.0);
            tally.faults.push(Fault::new(Kind::DryTank, spell.ran_dry, words));
        }
    }
}

fn is_beyond_help(spell: &DrySpell, driver: &Driver, city: &City) -> bool {
    let is_cut_off_since = |odometer: Metres| {
        let way = odometer..spell.street_entered.odometer;
        let time = time_at(odometer, driver)..spell.ran_dry;
        was_out_of_touch(time.start, time.end, driver, city) && !could_be_reached_on(way, driver, city)
    };
    match spell.skipped_refill {
        _ if seemed_to_refill(spell, driver, city) => true,
        Some(skipped) => is_cut_off_since(skipped.odometer),
        // A gauge teaches the product how thirsty a truck is, but it has to be heard for a tankful first.
        None if driver.habits.water_rate > 1.0 && driver.habits.has_gauge => {
            let last_chance = spell.street_entered.odometer - DISTANCE_TO_REACT * 2.0;
            is_on_its_first_tankful(spell, driver) && is_cut_off_since(last_chance)
        }
        None => false,
    }
}

/// Whether a truck with no gauge was by its water point for as long as a quick refill takes, and did not fill up.
pub(super) fn seemed_to_refill(spell: &DrySpell, driver: &Driver, city: &City) -> bool {
    let fill_times = city.files().problem.water_points.iter().map(|point| point.fill_time);
    !driver.habits.has_gauge && fill_times.reduce(Seconds::min).is_some_and(|takes| spell.lingered >= takes / 2.0)
}

fn is_on_its_first_tankful(spell: &DrySpell, driver: &Driver) -> bool {
    driver.truth.first_filled.is_none_or(|filled| spell.ran_dry < filled)
}

/// The time of the first fix that was taken at or beyond this reading of the odometer.
fn time_at(odometer: Metres, driver: &Driver) -> Time {
    let sightings = &driver.truth.sightings;
    let first = sightings.partition_point(|sighting| sighting.taken.odometer < odometer);
    sightings.get(first).or(sightings.last()).map_or(Time::default(), |sighting| sighting.taken.time)
}

fn was_out_of_touch(from: Time, to: Time, driver: &Driver, city: &City) -> bool {
    let mut periods = driver.truth.out_of_touch.iter().chain(&city.downtimes);
    periods.any(|period| period.start <= from.max(to) && period.end + city.lag >= from.min(to))
}

/// Whether the truck drove far enough in touch, without a break, somewhere on this part of its way.
fn could_be_reached_on(way: std::ops::Range<Metres>, driver: &Driver, city: &City) -> bool {
    let sightings = driver.truth.sightings.iter().filter(|sighting| way.contains(&sighting.taken.odometer));
    let mut in_touch_for = Metres::ZERO;
    sightings.tuple_windows().any(|(from, to): (&Sighting, &Sighting)| {
        in_touch_for += to.taken.odometer - from.taken.odometer;
        if was_out_of_touch(from.taken.time, to.taken.time, driver, city) {
            in_touch_for = Metres::ZERO;
        }
        in_touch_for >= DISTANCE_TO_REACT
    })
}
