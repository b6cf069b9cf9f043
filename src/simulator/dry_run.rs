//! A dispatcher and simulated trucks on a virtual clock, with no broker between them. Messages still
//! pass through their wire form. A day takes about a second, and a seed repeats it exactly.

use std::collections::{BTreeMap, VecDeque};
use std::num::NonZeroUsize;
use std::sync::Arc;

use super::{Quirks, Simulation, Tally, nearest_truck};
use crate::fleet::{Cause, Dispatcher, District, Effect, PlanRequest, Policy, Position, Refusal, Replan, Time};
use crate::network::Datum;
use crate::planner::{Algorithm, Limits, PlanError, Settings, Solved, Unhurried, solve};
use crate::units::Seconds;
use crate::wire::{self, Rejection, v1};

const STEP: Seconds = Seconds(1.0);
/// How long a route is on its way to the terminal.
const LATENCY: Seconds = Seconds(2.0);

/// How alerts are answered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Strategy {
    Replan,
    NearestTruck,
}

pub(crate) struct DryRun {
    pub dispatcher: Dispatcher,
    pub simulation: Simulation,
    pub now: Time,
    pub strategy: Strategy,
    /// For each search.
    pub iterations: u64,
    /// The latest for each alert.
    pub outcomes: BTreeMap<String, v1::AlertOutcome>,
    pub replans: Vec<Replan>,
    /// Set this to `Some` to keep all that the trackers send.
    pub fixes: Option<Vec<(String, v1::Position)>>,
    /// The same for the lasting record.
    pub record: Option<Vec<v1::RecordEntry>>,
    /// The links of the dispatcher's map that are several on the trucks'.
    pub cut_links: BTreeMap<String, [String; 2]>,
    /// The search under way, and when it ends.
    search: Option<(PlanRequest, Time)>,
    in_transit: VecDeque<(Time, v1::Route)>,
    datum: Datum,
}

impl DryRun {
    pub fn new(district: Arc<District>, policy: Policy, quirks: Quirks, seed: u64) -> Self {
        // A Monday, at 00:00 UTC.
        let now = Time(1_798_416_000.0);
        Self {
            simulation: Simulation::new(district.clone(), policy.refill, quirks, seed, now),
            dispatcher: Dispatcher::new(district, policy, now),
            now,
            strategy: Strategy::Replan,
            iterations: 2000,
            outcomes: BTreeMap::new(),
            replans: Vec::new(),
            fixes: None,
            record: None,
            cut_links: BTreeMap::new(),
            search: None,
            in_transit: VecDeque::new(),
            datum: quirks.datum,
        }
    }

    pub fn raise(&mut self, alert: &v1::Alert) -> Result<(), Rejection> {
        self.dispatcher.handle_alert(&wire::alert(alert, Datum::Wgs84, self.now)?, self.now)?;
        Ok(())
    }

    /// As after a crash: the search under way is lost, the trucks drive on for `downtime`, and `successor`
    /// goes on from the stored state and the fixes since.
    #[cfg(test)]
    pub fn restart(
        &mut self,
        successor: Dispatcher,
        edits: &crate::fleet::Edits,
        downtime: Seconds,
    ) -> anyhow::Result<()> {
        use crate::formats::snapshot::Snapshot;
        self.carry_out_effects();
        let stored = Snapshot::decode(&Snapshot::of(self.dispatcher.state()).encode()?)?;
        (self.search, self.dispatcher) = (None, successor);
        self.dispatcher.resume(stored.state.into_owned(), edits, self.now);
        self.dispatcher.fall_behind();
        let ends = self.now + downtime;
        while self.now < ends {
            self.now = self.now + STEP;
            for (truck, position) in self.simulation.advance(self.now) {
                hand_over(&mut self.dispatcher, truck, &wire::position(&position, self.datum, self.now)?)?;
            }
            self.deliver_routes();
            self.dispatcher.tick(self.now);
        }
        self.dispatcher.catch_up(self.now);
        self.simulation.excuse_strangers(self.dispatcher.district());
        Ok(())
    }

    pub fn run_for(&mut self, span: Seconds) -> anyhow::Result<()> {
        let ends = self.now + span;
        while self.now < ends {
            self.step()?;
        }
        Ok(())
    }

    /// Runs until every truck is home and nothing is being planned, for `longest` at most.
    pub fn run_to_rest(&mut self, longest: Seconds) -> anyhow::Result<()> {
        let ends = self.now + longest;
        loop {
            self.run_for(Seconds(60.0))?;
            if self.now >= ends
                || self.simulation.is_at_rest()
                    && self.in_transit.is_empty()
                    && self.dispatcher.status(self.now).is_at_rest()
            {
                return Ok(());
            }
        }
    }

    pub fn tally(&self) -> Tally {
        self.simulation.tally(self.outcomes.values())
    }

    fn step(&mut self) -> anyhow::Result<()> {
        self.carry_out_effects();
        self.now = self.now + STEP;
        for (truck, position) in self.simulation.advance(self.now) {
            self.fixes.iter_mut().for_each(|fixes| fixes.push((truck.to_owned(), position.clone())));
            hand_over(&mut self.dispatcher, truck, &wire::position(&position, self.datum, self.now)?)?;
        }
        self.deliver_routes();
        if let Some((request, _)) = self.search.take_if(|(_, ends)| *ends <= self.now) {
            let solved = self.plan(&request)?;
            self.dispatcher.handle_plan(Some(&solved), self.now);
        }
        self.dispatcher.tick(self.now);
        Ok(())
    }

    fn deliver_routes(&mut self) {
        while let Some((_, route)) = self.in_transit.pop_front_if(|(arrives, _)| *arrives <= self.now) {
            self.simulation.receive(&route);
        }
    }

    fn plan(&self, request: &PlanRequest) -> Result<Solved, PlanError> {
        if self.strategy == Strategy::NearestTruck
            && request.causes.iter().all(|cause| matches!(cause, Cause::Alert(_)))
        {
            return nearest_truck::plan(&request.problem, &request.router);
        }
        let limits = Limits { deadline: None, iterations: Some(self.iterations) };
        let settings =
            Settings { limits, threads: NonZeroUsize::MIN, seed: request.number, algorithm: Algorithm::Tuned };
        solve(&request.problem, &request.router, &settings, &Unhurried)
    }

    fn carry_out_effects(&mut self) {
        let district = self.dispatcher.district().clone();
        let waiting = self.dispatcher.journal().waiting();
        let last = waiting.map(|(number, entry)| {
            self.record.iter_mut().for_each(|record| record.push(wire::entry(entry, &district)));
            number
        });
        let last = last.max().unwrap_or(0);
        self.dispatcher.note_recorded(last);
        for effect in self.dispatcher.take_effects(self.now) {
            let mut send = |order| {
                let route = wire::route(&order, &district, Datum::Wgs84);
                self.in_transit.push_back((self.now + LATENCY, cut(route, &self.cut_links)));
            };
            match effect {
                Effect::Plan(request) => self.search = Some((request.clone(), request.deadline)),
                Effect::Hurry => self.search.iter_mut().for_each(|(_, ends)| *ends = self.now),
                Effect::Route(order) => send(order),
                Effect::Resend(truck) => self.dispatcher.route_of(&truck).into_iter().for_each(send),
                Effect::Outcome(outcome) | Effect::Repeat(outcome) => {
                    self.outcomes.insert(outcome.id.clone(), wire::outcome(&outcome, district.network()));
                }
                Effect::Replanned(replan) => self.replans.push(replan),
                Effect::Notice(_) | Effect::RepeatFinished(_) => {}
            }
        }
    }
}

fn hand_over(dispatcher: &mut Dispatcher, truck: &str, position: &Position) -> Result<(), Refusal> {
    match dispatcher.handle_position(truck, position, position.received) {
        Err(Refusal::BadFix(_)) => Ok(()),
        handled => handled,
    }
}

fn cut(route: v1::Route, cut_links: &BTreeMap<String, [String; 2]>) -> v1::Route {
    let pieces = |step: &v1::Step| match cut_links.get(&step.link) {
        None => vec![step.clone()],
        Some([first, second]) => {
            let [first, second] = if step.forward { [first, second] } else { [second, first] }.map(String::clone);
            vec![v1::Step { link: first, ..step.clone() }, v1::Step { link: second, time: None, ..step.clone() }]
        }
    };
    v1::Route { steps: route.steps.iter().flat_map(pieces).collect(), ..route }
}
