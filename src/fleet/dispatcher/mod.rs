//! The state machine: what each input does to the fleet.

mod adoption;
mod alerts;
mod planning;
mod recovery;
mod suspicions;
mod watch;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use self::alerts::Alerts;
use self::planning::{Need, Running};
use super::ledger::Ledger;
use super::sensors::Sensor;
use super::tracking::{BadFix, Roads};
use super::truck::{Absence, Findings, Truck};
use super::{Cause, Command, District, Effect, Policy, Position, Refusal, Replan, RouteOrder, Time};
use crate::network::LinkId;
use crate::network::routing::{Frontier, Router};
use crate::units::Seconds;

/// A terminal that reports an old version is sent its route again, at most this often.
const RESEND_EVERY: Seconds = Seconds(10.0);

/// Feed it with the `handle_*` methods, call [`Dispatcher::tick`] every second or few, and carry
/// out [`Dispatcher::take_effects`] in order. The time given must never go back.
pub(crate) struct Dispatcher {
    pub(super) district: Arc<District>,
    pub(super) policy: Policy,
    pub(super) state: State,
    /// For the streets that are open now. It keeps its shortest paths from plan to plan.
    router: Arc<Router>,
    running: Option<Running>,
    frontier: Frontier,
    effects: Vec<Effect>,
}

/// All that a restart must find again.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct State {
    pub(super) trucks: Vec<Truck>,
    pub(super) ledger: Ledger,
    pub(super) alerts: Alerts,
    pub(super) sensors: BTreeMap<String, Sensor>,
    pub(super) closed: BTreeSet<LinkId>,
    pub(super) next_cycle: Option<Time>,
    /// What the next plan is wanted for.
    need: Option<Need>,
    /// The same for the plan that is being made.
    in_hand: Option<Need>,
    plans_requested: u64,
    pub(super) last_replan: Option<Replan>,
    pub(super) dropped_fixes: BTreeMap<BadFix, u64>,
}

impl Dispatcher {
    pub fn new(district: Arc<District>, policy: Policy, now: Time) -> Self {
        let state = State {
            trucks: district.problem.trucks.iter().map(|truck| Truck::new(truck, &district, now)).collect(),
            ledger: Ledger::new(now),
            alerts: Alerts::default(),
            sensors: BTreeMap::new(),
            closed: district.problem.closed.iter().copied().collect(),
            next_cycle: policy.timetable.as_ref().map_or(Some(now), |timetable| timetable.next_after(now)),
            need: None,
            in_hand: None,
            plans_requested: 0,
            last_replan: None,
            dropped_fixes: BTreeMap::new(),
        };
        Self {
            router: router(&district, &state.closed),
            frontier: Frontier::new(district.network().arc_bound()),
            district,
            policy,
            state,
            running: None,
            effects: Vec::new(),
        }
    }

    pub fn district(&self) -> &Arc<District> {
        &self.district
    }

    pub fn router(&self) -> &Arc<Router> {
        &self.router
    }

    /// Starts a plan if one is wanted. Inputs that came together are thus planned together.
    pub fn take_effects(&mut self, now: Time) -> Vec<Effect> {
        self.start_plan_if_due(now);
        std::mem::take(&mut self.effects)
    }

    pub fn is_planning(&self) -> bool {
        self.running.is_some() || self.state.need.is_some()
    }

    fn find_truck(&self, id: &str) -> Result<usize, Refusal> {
        self.state.trucks.iter().position(|truck| truck.id == id).ok_or_else(|| Refusal::UnknownTruck(id.to_owned()))
    }

    pub fn check_truck(&self, id: &str) -> Result<(), Refusal> {
        self.find_truck(id).map(drop)
    }

    pub fn route_of(&self, truck: &str) -> Result<RouteOrder, Refusal> {
        Ok(self.state.trucks[self.find_truck(truck)?].order(&self.district))
    }

    pub fn handle_position(&mut self, truck: &str, position: &Position, now: Time) -> Result<(), Refusal> {
        let (index, mut findings) = (self.find_truck(truck)?, Findings::default());
        let mut roads = Roads { map: &self.district.map, frontier: &mut self.frontier };
        let observed = self.state.trucks[index].observe(position, &self.district, &mut roads, &mut findings);
        self.take_in(index, findings, now);
        if let Err(reason) = observed {
            *self.state.dropped_fixes.entry(reason).or_default() += 1;
            return Err(Refusal::BadFix(reason));
        }
        let truck = &mut self.state.trucks[index];
        let is_behind = position.route_version.is_some() && truck.version_held < Some(truck.sent.version);
        if is_behind && position.received - truck.sent.time.max(truck.last_resent) >= RESEND_EVERY {
            truck.last_resent = position.received;
            self.effects.push(Effect::Resend(truck.id.clone()));
        }
        if truck.absence == Some(Absence::Silent) && truck.is_located() {
            self.bring_back(index, now);
        }
        Ok(())
    }

    /// Books what following a truck has shown.
    fn take_in(&mut self, truck: usize, findings: Findings, now: Time) {
        let State { trucks, ledger, alerts, .. } = &mut self.state;
        let id = &trucks[truck].id;
        for (pass, service) in
            findings.sprayings.iter().filter_map(|spraying| ledger.credit(spraying, id, &self.district))
        {
            alerts.note_sprayed(pass, &service);
        }
        self.effects.extend(findings.notices.into_iter().map(Effect::Notice));
        if findings.passed.into_iter().filter(|&(arc, when)| ledger.note_passed(arc, when)).count() > 0 {
            let cause = Cause::Missed(id.clone());
            self.plan_soon(cause, now);
        }
    }

    pub fn handle_command(&mut self, command: &Command, now: Time) -> Result<(), Refusal> {
        match command {
            Command::StartCycle => self.start_cycle(now),
            Command::Confirm { alert } => self.confirm(alert, now)?,
            Command::Dismiss { alert } => self.dismiss(alert, now)?,
            Command::TakeOut { truck } => self.withdraw(self.find_truck(truck)?, Absence::TakenOut, now),
            Command::BringBack { truck } => self.bring_back(self.find_truck(truck)?, now),
            Command::Close { link } | Command::Open { link } => {
                let id = self.district.network().find_link(link).ok_or_else(|| Refusal::UnknownLink(link.clone()))?;
                let (has_changed, cause) = match command {
                    Command::Close { .. } => (self.state.closed.insert(id), Cause::Closed(link.clone())),
                    _ => (self.state.closed.remove(&id), Cause::Opened(link.clone())),
                };
                if has_changed {
                    self.router = router(&self.district, &self.state.closed);
                    self.plan_afresh(cause, now);
                }
            }
        }
        Ok(())
    }

    fn start_cycle(&mut self, now: Time) {
        self.state.ledger.start_cycle(&self.district, now);
        for truck in &mut self.state.trucks {
            (truck.is_in_balance, truck.set_out) = (!truck.is_spare, truck.set_out.max(now));
        }
        self.plan_by(Cause::Cycle, now + self.policy.plan_deadline, now);
    }

    fn withdraw(&mut self, truck: usize, absence: Absence, now: Time) {
        let truck = &mut self.state.trucks[truck];
        if truck.absence.replace(absence) != Some(absence) {
            let cause = if absence == Absence::Silent { Cause::Silent } else { Cause::TakenOut }(truck.id.clone());
            self.plan_afresh(cause, now);
        }
    }

    fn bring_back(&mut self, truck: usize, now: Time) {
        let truck = &mut self.state.trucks[truck];
        if truck.absence.take().is_some() {
            // It has as long as any other truck to be heard from, and no hours to make up.
            (truck.set_out, truck.is_in_balance) = (now, false);
            let cause = Cause::Back(truck.id.clone());
            self.plan_afresh(cause, now);
        }
    }
}

fn router(district: &District, closed: &BTreeSet<LinkId>) -> Arc<Router> {
    Arc::new(district.problem.router_without(&closed.iter().copied().collect::<Vec<_>>()))
}
