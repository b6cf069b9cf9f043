//! The record has to credit only what was sprayed, and to name every due street that stayed dry.

use std::ops::Range;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::fault::{Fault, Kind};
use super::sprayed::{Claim, Sprayed, direction_of};
use super::{City, Tally, water};
use crate::fleet::Time;
use crate::network::LinkId;
use crate::planner::Direction;
use crate::simulator::Simulation;
use crate::simulator::driver::Driver;
use crate::units::Metres;
use crate::wire::v1::record_entry::What;
use crate::wire::v1::{self, StreetStatus};

/// The wire contract gives a street up as `missed` when drivers have passed it over this often.
const MISSES: usize = 3;

#[derive(Default)]
pub(super) struct Record {
    /// Each with the time at which it was heard.
    entries: Vec<(v1::RecordEntry, Time)>,
    /// How many routes have had the spray on along each link, by the link's id.
    offers: FxHashMap<String, usize>,
}

impl Record {
    pub fn hear(&mut self, entry: v1::RecordEntry, now: Time) {
        self.entries.push((entry, now));
    }

    pub fn entries(&self) -> impl Iterator<Item = &v1::RecordEntry> {
        self.entries.iter().map(|(entry, _)| entry)
    }

    #[cfg(any(test, feature = "measure"))]
    pub fn entries_heard(&self) -> impl Iterator<Item = (&v1::RecordEntry, Time)> {
        self.entries.iter().map(|(entry, heard)| (entry, *heard))
    }

    pub fn note_offered(&mut self, route: &v1::Route) {
        for step in route.steps.iter().filter(|step| step.spray) {
            *self.offers.entry(step.link.clone()).or_default() += 1;
        }
    }

    /// Whether enough routes have had this link for drivers to have passed it over as often as `missed` says.
    pub fn was_offered_often(&self, link: &str) -> bool {
        self.offers.get(link).is_some_and(|&offers| offers >= MISSES)
    }

    pub fn judge(
        &self,
        open: &[v1::RecordEntry],
        city: &City,
        sprayed: &Sprayed,
        simulation: &Simulation,
        tally: &mut Tally,
    ) {
        tally.has_record = true;
        for (entry, heard) in &self.entries {
            match &entry.what {
                Some(What::Pass(service)) => judge_credit(service, *heard, city, sprayed, simulation, tally),
                Some(What::Unproved(service)) => {
                    let claim = claim_of(service, *heard, city, sprayed);
                    tally.unproved += 1;
                    tally.unproved_and_dry +=
                        usize::from(sprayed.confirm(&claim, city.policy.recently_sprayed).is_none());
                }
                _ => {}
            }
        }
        let starts = self.entries().filter(|entry| matches!(entry.what, Some(What::CycleStart(_))));
        let starts = starts.map(|entry| (entry.cycle, entry.time.map(Time::from).unwrap_or_default())).collect_vec();
        let ends = starts.iter().skip(1).map(|&(_, time)| time).chain([simulation.now]);
        for (&(number, start), end) in starts.iter().zip(ends) {
            let entries = self.entries().chain(open).filter(|entry| entry.cycle == number).collect_vec();
            self.judge_reasons(&entries, start..end, city, sprayed, tally);
            find_streets_left_out(&entries, start..end, city, sprayed, tally);
            count_passes_over_wide_streets(&entries, start..simulation.now, city, sprayed, tally);
        }
    }

    fn judge_reasons(
        &self,
        entries: &[&v1::RecordEntry],
        cycle: Range<Time>,
        city: &City,
        sprayed: &Sprayed,
        tally: &mut Tally,
    ) {
        for entry in entries {
            let Some(What::Miss(miss) | What::Due(miss)) = &entry.what else { continue };
            let is_true = match miss.reason() {
                StreetStatus::Missed => self.was_offered_often(&miss.link),
                // A link of one map may be several of another, and what was true of a piece kept trucks from the whole.
                reason => {
                    let pieces = sprayed.pieces(&miss.link, Metres(miss.length_m));
                    let mut ids = pieces.iter().map(|&piece| &sprayed.network.link(piece).id).chain([&miss.link]);
                    ids.any(|id| city.bears_out(reason, id, cycle.clone()).unwrap_or(true))
                }
            };
            if !is_true {
                let (link, reason) = (&miss.link, miss.reason().word());
                let words = format!("cycle {} has link {link} as `{reason}`, which is not true", entry.cycle);
                tally.faults.push(Fault::new(Kind::FalseReason, cycle.end, words));
            }
        }
    }
}

fn claim_of<'a>(service: &'a v1::Service, heard: Time, city: &City, sprayed: &Sprayed) -> Claim<'a> {
    let files = city.files_at(heard);
    let passes = files.network().find_link(&service.link).map(|link| files.passes_over(link)).unwrap_or_default();
    let has_sides = passes.iter().any(|pass| pass.direction != Direction::Either);
    Claim {
        links: sprayed.pieces(&service.link, Metres(service.length_m)),
        direction: direction_of(has_sides.then_some(service.forward)),
        truck: Some(&service.truck),
        began: service.time.map(Time::from).unwrap_or_default(),
        heard,
    }
}

fn judge_credit(
    service: &v1::Service,
    heard: Time,
    city: &City,
    sprayed: &Sprayed,
    simulation: &Simulation,
    tally: &mut Tally,
) {
    let began = service.time.map(Time::from).unwrap_or_default();
    if began < city.began {
        // It was sprayed before these trucks existed, so their logs say nothing of it.
        return;
    }
    let claim = claim_of(service, heard, city, sprayed);
    let driver = simulation.drivers().find(|(id, _)| *id == service.truck).map(|(_, driver)| driver);
    let has_signal = driver.is_some_and(|driver| driver.habits.has_spray_signal);
    let dry_on =
        |&link: &LinkId| sprayed.dry_length(link, claim.direction, began - city.policy.recently_sprayed..heard);
    let credit = if has_signal { &mut tally.with_signal } else { &mut tally.without_signal };
    credit.length += Metres(service.length_m);
    credit.dry += claim.links.iter().map(dry_on).sum();
    tally.credited += 1;
    if sprayed.confirm(&claim, city.policy.recently_sprayed).is_some() {
        return;
    }
    tally.falsely_credited += 1;
    let was_wet = claim
        .links
        .iter()
        .all(|&link| sprayed.is_covered(link, claim.direction, began - city.policy.recently_sprayed..heard));
    let flaw = if was_wet { "was sprayed, but not by" } else { "was not all sprayed by" };
    tally.false_credits.push(format!(
        "link {} {flaw} truck {} at {:.0}",
        service.link,
        service.truck,
        began.timestamp()
    ));
    if sprayed.had_no_water(&claim) && driver.is_some_and(|driver| showed_its_dry_tank(driver, began, city)) {
        let words = format!("link {} is credited to truck {}, whose tank was empty", service.link, service.truck);
        tally.faults.push(Fault::new(Kind::DryStreetCredited, began, words));
    }
}

/// Only a truck with neither a gauge nor a spray signal, which seemed to refill and did not, can hide a dry tank.
fn showed_its_dry_tank(driver: &Driver, time: Time, city: &City) -> bool {
    let spell = driver.truth.dry_spells.iter().rfind(|spell| spell.ran_dry <= time);
    driver.habits.has_spray_signal || !spell.is_some_and(|spell| water::seemed_to_refill(spell, driver, city))
}

/// Each street that the list asks of every cycle has to be wet or in the record. The list is the one in force at the
/// cycle's end. Which cycles ask for a street with a schedule is a matter of the programme, and is not judged here.
fn find_streets_left_out(
    entries: &[&v1::RecordEntry],
    cycle: Range<Time>,
    city: &City,
    sprayed: &Sprayed,
    tally: &mut Tally,
) {
    let mut named: FxHashMap<LinkId, Vec<Direction>> = FxHashMap::default();
    for entry in entries {
        let (link, length, forward) = match &entry.what {
            Some(What::Pass(service) | What::Unproved(service)) => {
                (&service.link, service.length_m, Some(service.forward))
            }
            Some(What::Miss(miss) | What::Due(miss)) => (&miss.link, miss.length_m, miss.forward),
            _ => continue,
        };
        for piece in sprayed.pieces(link, Metres(length)) {
            named.entry(piece).or_default().push(direction_of(forward));
        }
    }
    let problem = &city.files_before(cycle.end).problem;
    let still_wet = cycle.start - city.policy.recently_sprayed..cycle.end;
    for demand in problem.demands.iter().filter(|demand| demand.schedules.is_empty()) {
        let is_meant =
            |&named: &Direction| [named, demand.direction].contains(&Direction::Either) || named == demand.direction;
        let is_accounted_for = |piece: &LinkId| {
            named.get(piece).is_some_and(|directions| directions.iter().any(is_meant))
                || sprayed.is_covered(*piece, demand.direction, still_wet.clone())
        };
        let link = problem.network.link(demand.link);
        if !sprayed.pieces(&link.id, link.length).iter().all(is_accounted_for) {
            let words = format!(
                "link {} stayed dry in the cycle of {:.0}, and the record lacks it",
                link.id,
                cycle.start.timestamp()
            );
            tally.faults.push(Fault::new(Kind::StreetLeftOut, cycle.end, words));
        }
    }
}

/// A street that needs several passes has to have an entry for each, and no more may be credited than were made.
fn count_passes_over_wide_streets(
    entries: &[&v1::RecordEntry],
    since_its_start: Range<Time>,
    city: &City,
    sprayed: &Sprayed,
    tally: &mut Tally,
) {
    let problem = &city.files_at(since_its_start.start).problem;
    for demand in problem.demands.iter().filter(|demand| demand.count > 1 && demand.schedules.is_empty()) {
        let id = &problem.network.link(demand.link).id;
        let Some(link) = sprayed.network.find_link(id).filter(|_| since_its_start.start >= city.began) else {
            continue;
        };
        let is_its_own = |own: &String, forward: Option<bool>| {
            own == id && forward.is_none_or(|forward| demand.direction.admits(link.arc(forward)))
        };
        let (mut credited, mut others) = (0, 0);
        for entry in entries {
            match &entry.what {
                Some(What::Pass(pass)) if is_its_own(&pass.link, Some(pass.forward)) => credited += 1,
                Some(What::Unproved(pass)) if is_its_own(&pass.link, Some(pass.forward)) => others += 1,
                Some(What::Miss(miss) | What::Due(miss)) if is_its_own(&miss.link, miss.forward) => others += 1,
                _ => {}
            }
        }
        let made = sprayed.times_covered(link, demand.direction, since_its_start.clone());
        if credited > made {
            tally.falsely_credited += credited - made;
            tally.false_credits.push(format!("link {id} is credited with {credited} passes, and had {made}"));
        }
        if credited + others < demand.count.into() {
            let words = format!("link {id} needs {} passes, and the record has {}", demand.count, credited + others);
            tally.faults.push(Fault::new(Kind::StreetLeftOut, since_its_start.start, words));
        }
    }
}
