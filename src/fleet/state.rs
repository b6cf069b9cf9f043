//! All that a restart must find again, and its one reconciliation with the files as they are then.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::alerts::Alerts;
use super::appointments::Appointments;
use super::closures::Closures;
use super::estimate::Estimate;
use super::learning::Learning;
use super::ledger::{Ledger, Sprayer};
use super::map_change::MapChange;
use super::orders::RecentAnswers;
use super::planning::Planning;
use super::roster::Roster;
use super::sensors::{CityAir, Sensors};
use super::truck::{Findings, Observation};
use super::weather::Weather;
use super::{BadFix, Cause, Context, District, Effect, Event, Journal, Notice, Outcome, Time, Tracks};
use crate::network::LinkId;
use crate::network::routing::Frontier;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct State {
    pub(super) roster: Roster,
    pub(super) ledger: Ledger,
    pub(super) alerts: Alerts,
    pub(super) closures: Closures,
    pub(super) sensors: Sensors,
    #[serde(default)]
    pub(super) air: CityAir,
    pub(super) planning: Planning,
    pub(super) next_cycle: Option<Time>,
    pub(super) dropped_fixes: BTreeMap<BadFix, u64>,
    #[serde(default)]
    pub(super) learning: Learning,
    #[serde(default)]
    pub(super) weather: Weather,
    #[serde(default)]
    pub(super) tracks: Tracks,
    #[serde(default, skip_serializing_if = "Appointments::is_empty")]
    pub(super) appointments: Appointments,
    /// The trucks that are taken out for a leave alone, and so come back when that ends.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub(super) on_leave: BTreeSet<String>,
    #[serde(default, skip_serializing_if = "RecentAnswers::is_empty")]
    pub(super) answers: RecentAnswers,
}

/// How the problem file has changed since a state was stored.
#[derive(Clone)]
pub(crate) enum Edits {
    None,
    /// The street list, trucks, rules, closures or turns have changed, but the streets and depots have not.
    Lists,
    /// The streets or depots have changed. This holds the district that the state was stored for.
    Map(Arc<District>),
}

impl State {
    pub(super) fn new(context: &Context, now: Time) -> Self {
        let mut roster = Roster::default();
        roster.follow_list(&context.district, now);
        let map = &context.district.map;
        let mut learning = Learning::default();
        learning.reconcile(&MapChange::new(map, map), &context.district.problem, |_| true);
        Self {
            learning,
            roster,
            ledger: Ledger::new(now),
            alerts: Alerts::default(),
            closures: Closures::default(),
            sensors: Sensors::default(),
            air: CityAir::default(),
            planning: Planning::default(),
            next_cycle: context.policy.timetable.as_ref().map_or(Some(now), |timetable| timetable.first_start(now)),
            weather: Weather::default(),
            tracks: Tracks::default(),
            appointments: Appointments::default(),
            on_leave: BTreeSet::new(),
            answers: RecentAnswers::default(),
            dropped_fixes: BTreeMap::new(),
        }
    }

    pub fn journal(&self) -> &Journal {
        &self.ledger.record.journal
    }

    pub fn open_alerts(&self) -> impl Iterator<Item = &Outcome> {
        self.alerts.outcomes().filter(|outcome| !outcome.is_final)
    }

    pub(super) fn closed_links(&self, district: &District) -> BTreeSet<LinkId> {
        self.closures.links(district).into_iter().chain(self.appointments.closed_links()).collect()
    }

    /// Books what following a truck has shown.
    pub(super) fn book(&mut self, truck: usize, findings: Findings, context: &Context, effects: &mut Vec<Effect>) {
        let truck = &mut self.roster[truck];
        for (measurement, time) in findings.measurements.iter().filter(|_| context.policy.learns) {
            self.learning.learn(&truck.id, measurement, context, *time);
        }
        for spraying in &findings.sprayings {
            let sprayer =
                Sprayer { id: &truck.id, water_factor: truck.tank.water_factor, spray_width: truck.spray_width };
            let credit = self.ledger.credit(spraying, sprayer, context);
            if credit.is_one_of_several {
                truck.note_credited(spraying.arc);
            }
            if let Some((pass, service)) = credit.for_alerts {
                self.alerts.note_sprayed(pass, &service, &mut self.ledger, context);
            }
        }
        let id = &truck.id;
        findings.admitted.iter().for_each(|fix| self.tracks.add(id, fix, &context.district.map.projection));
        for activity in findings.activities {
            self.ledger.record.note(activity.since, Event::Activity { truck: id.clone(), activity });
        }
        for reason in findings.dropped {
            *self.dropped_fixes.entry(reason).or_default() += 1;
        }
        for (time, refill) in findings.refills {
            self.ledger.record.note(time, refill);
        }
        for (arc, when) in findings.passed {
            self.ledger.note_passed(arc, id, when);
        }
        effects.extend(findings.notices.into_iter().map(Effect::Notice));
    }

    /// Takes a `look` at each of the trucks that are `chosen`, and books what that shows.
    pub(super) fn observe_each(
        &mut self,
        chosen: &[usize],
        look: fn(&mut Observation),
        context: &Context,
        frontier: &mut Frontier,
        effects: &mut Vec<Effect>,
    ) {
        for &index in chosen {
            let mut observation = Observation::new(&mut self.roster[index], context, frontier);
            look(&mut observation);
            let findings = observation.findings;
            self.book(index, findings, context, effects);
        }
    }

    /// Fits a stored state to the present files.
    ///
    /// The files say what is to be done and with what; the state says what has happened. Every part is
    /// brought into line whether or not anything was edited, so there is one path and it is always in use.
    pub(super) fn reconcile(&mut self, edits: &Edits, context: &Context, effects: &mut Vec<Effect>, now: Time) {
        let district = &context.district;
        let mut notices = Vec::new();
        let former = if let Edits::Map(former) = edits { former } else { district };
        self.ledger.record.begin_journal(self.alerts.outcomes(), former, now);
        let change = MapChange::new(&former.map, &district.map);
        let old_context = Context {
            district: former.clone(),
            bans: Default::default(),
            water_points: Default::default(),
            estimate: Estimate::of_file(&former.problem),
            ..context.clone()
        };
        let all: Vec<usize> = self.roster.indices().collect();
        let mut frontier = Frontier::new(former.network().arc_bound());
        self.observe_each(&all, |observation| observation.begin_proof(), &old_context, &mut frontier, effects);
        if !change.is_none() {
            let close_the_past = |observation: &mut Observation| {
                observation.settle();
                observation.close_proof();
            };
            self.observe_each(&all, close_the_past, &old_context, &mut frontier, effects);
            self.planning.areas.carry(&change);
            notices.push(Notice::NewMap { changed: change.links_changed(), links: former.network().links().len() });
            self.roster.iter_mut().for_each(|truck| truck.carry(&change, former, district, &mut notices));
        }
        let before = self.ledger.all_due().len();
        self.roster.follow_list(district, now);
        self.roster.follow_hours(&self.ledger.record.current, context, now);
        self.learning.reconcile(&change, &district.problem, |id| self.roster.find(id).is_ok());
        self.closures.reconcile(&change, district, &mut notices);
        self.ledger.reconcile(&change, context, now);
        self.alerts.reconcile(&change, &mut self.ledger, context, &mut notices);
        self.appointments.reconcile(&change, &mut self.ledger, context, &mut notices, now);
        self.ledger.drop_unclaimed();
        self.next_cycle = match context.policy.timetable.as_ref().filter(|timetable| !timetable.cycles.is_empty()) {
            Some(timetable) => self.next_cycle.filter(|&missed| missed <= now).or_else(|| timetable.next_after(now)),
            None => (self.ledger.record.current.number == 0).then_some(now),
        };
        self.planning.restart(&context.policy, now);
        // Hours also come from the settings, and `edits` covers only the problem file.
        let mut has_new_hours = district.problem.schedules().next().is_some() && self.ledger.all_due().len() != before;
        for trip in self.roster.iter_mut().filter_map(|truck| truck.trip_for_other_hours(now)) {
            trip.is_outdated = true;
            has_new_hours = true;
        }
        if has_new_hours && matches!(edits, Edits::None) {
            self.planning.want(Cause::Files, &context.policy, effects, now);
        }
        if !matches!(edits, Edits::None) {
            let after = self.ledger.all_due().len();
            notices.push(Notice::NewList { before, after });
            if after > 0 || self.roster.iter().any(|truck| truck.trip.is_some()) {
                let cause = if change.is_none() { Cause::Files } else { Cause::Map };
                self.planning.want(cause, &context.policy, effects, now);
            }
        }
        effects.extend(notices.into_iter().map(Effect::Notice));
    }
}
