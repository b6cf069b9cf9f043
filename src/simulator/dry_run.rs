//! A dispatcher, simulated trucks and their judge on a virtual clock, with no broker between them. Messages still
//! pass through their wire form, and a seed repeats a run exactly.

use std::collections::{BTreeMap, VecDeque};
use std::num::NonZeroUsize;
use std::sync::Arc;

use itertools::Itertools;

use super::{City, Judge, Quirks, Simulation, Tally};
#[cfg(test)]
use crate::fleet::{Command, Edits};
use crate::fleet::{Dispatcher, District, Effect, PlanRequest, Policy, Refusal, Replan, RouteOrder, Time};
use crate::network::{Datum, LinkId};
use crate::planner::{Answer, Limits, PlanError, Planner, Unhurried};
use crate::units::Seconds;
use crate::wire::{self, Rejection, v1};

/// The worker's dispatcher is given the time this often too.
const STEP: Seconds = Seconds(1.0);
/// How long a route is on its way to the terminal.
const LATENCY: Seconds = Seconds(2.0);
/// An outcome may be this late, as time passes in whole steps and a plan may need a second search.
const LAG: Seconds = Seconds(4.0);
/// The judge asks for the status this often.
const WATCH_EVERY: Seconds = Seconds(30.0);
/// A Monday, at 00:00 UTC.
const START: Time = Time(1_798_416_000.0);

/// Changes a fix of the truck with this id before the dispatcher gets it, or withholds it by returning `None`.
type FixTap = Box<dyn FnMut(&str, v1::Position) -> Option<v1::Position> + Send>;

pub(crate) struct DryRun {
    pub dispatcher: Dispatcher,
    pub simulation: Simulation,
    pub judge: Judge,
    pub now: Time,
    /// The iterations of a search that is given all of its time.
    pub iterations: u64,
    pub replans: Vec<Replan>,
    /// Set this to `Some` to keep all that the trackers send.
    pub fixes: Option<Vec<(String, v1::Position)>>,
    /// The links of the dispatcher's map that are several on the trucks'.
    pub cut_links: BTreeMap<String, [String; 2]>,
    /// Tests of the judge set this, to make the dispatcher go wrong.
    pub fix_tap: Option<FixTap>,
    planner: Planner,
    /// The last is the one to be answered next.
    searches: Vec<Search>,
    /// Each route with the time at which it was sent.
    in_transit: VecDeque<(Time, v1::Route)>,
    next_watch: Time,
    datum: Datum,
}

/// The search under way. It is run when it ends, with as many iterations as it has had time for.
struct Search {
    request: PlanRequest,
    /// As it was when the request came.
    planner: Planner,
    began: Time,
    ends: Time,
}

impl DryRun {
    pub fn new(district: Arc<District>, policy: Policy, quirks: Quirks, seed: u64) -> Self {
        Self::with_files(district.clone(), district, policy, quirks, seed)
    }

    /// The trucks drive in the district as it `really` is, and the dispatcher has it as its `files` say.
    pub fn with_files(really: Arc<District>, files: Arc<District>, policy: Policy, quirks: Quirks, seed: u64) -> Self {
        Self {
            simulation: Simulation::new(really, policy.refill, quirks, seed, START),
            judge: Judge::new(City::new(files.clone(), policy.clone(), LAG, START)),
            dispatcher: Dispatcher::new(files, policy, START),
            now: START,
            iterations: 2000,
            replans: Vec::new(),
            fixes: None,
            cut_links: BTreeMap::new(),
            fix_tap: None,
            planner: Planner::default(),
            searches: Vec::new(),
            in_transit: VecDeque::new(),
            next_watch: START,
            datum: quirks.datum,
        }
    }

    /// For each link that was sprayed since `time`, the truck that did so first.
    #[cfg(any(test, feature = "measure"))]
    pub fn first_sprayers_since(&self, time: Time) -> BTreeMap<LinkId, String> {
        let passes =
            self.simulation.truths().flat_map(|(truck, truth)| truth.passes.iter().map(move |pass| (truck, pass)));
        let sprayed = passes.filter(|(_, pass)| pass.is_sprayed && pass.entered >= time);
        let latest_first = sprayed.sorted_by(|a, b| b.1.entered.0.total_cmp(&a.1.entered.0));
        latest_first.map(|(truck, pass)| (pass.arc.link(), truck.to_owned())).collect()
    }

    pub fn raise(&mut self, alert: &v1::Alert) -> Result<(), Rejection> {
        self.judge.note_alert(alert, Datum::Wgs84, self.now);
        self.dispatcher.handle_alert(&wire::alert(alert, Datum::Wgs84, self.now)?, self.now)?;
        Ok(())
    }

    /// Gives the dispatcher an order. The city counts on it unless it is refused.
    #[cfg(test)]
    pub fn order(&mut self, order: &Command) -> Result<(), Refusal> {
        self.dispatcher.handle_command(order, self.now)?;
        self.judge.city.note_order(order, self.now);
        Ok(())
    }

    /// As after a crash: the search under way is lost, the trucks drive on for `downtime`, and `successor`
    /// goes on from the stored state and the fixes since.
    #[cfg(test)]
    pub fn restart(&mut self, successor: Dispatcher, edits: &Edits, downtime: Seconds) -> anyhow::Result<()> {
        use crate::formats::snapshot::Snapshot;
        self.carry_out_effects();
        let stored = Snapshot::decode(&Snapshot::of(self.dispatcher.state()).encode()?)?;
        let ends = self.now + downtime;
        self.judge.city.note_files(successor.district().clone(), self.now);
        self.judge.city.note_downtime(self.now..ends);
        self.searches.clear();
        self.dispatcher = successor;
        self.dispatcher.resume(stored.state.into_owned(), edits, self.now);
        self.dispatcher.fall_behind();
        while self.now < ends {
            self.drive_on()?;
            self.dispatcher.tick(self.now);
        }
        self.dispatcher.catch_up(self.now);
        // Nobody can ask a worker that is down, and one that has just started has yet to make its first plan.
        self.next_watch = self.next_watch.max(self.now + LAG);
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
            let is_quiet = self.simulation.is_at_rest() && self.in_transit.is_empty();
            if self.now >= ends || is_quiet && self.dispatcher.status(self.now).is_at_rest() {
                return Ok(());
            }
        }
    }

    /// The status as a client would get it.
    pub fn status(&self) -> v1::FleetStatus {
        wire::status(&self.dispatcher.status(self.now), self.dispatcher.district(), 1.0)
    }

    /// The part of the record that is not over yet, as a client would get it.
    pub fn open_entries(&self) -> Vec<v1::RecordEntry> {
        self.dispatcher.open_entries(self.now).map(|entry| wire::entry(&entry, self.dispatcher.district())).collect()
    }

    pub fn tally(&self) -> Tally {
        self.judge.tally(&self.simulation, Some(&self.open_entries()))
    }

    fn step(&mut self) -> anyhow::Result<()> {
        self.carry_out_effects();
        if self.now >= self.next_watch {
            self.next_watch = self.now + WATCH_EVERY;
            self.judge.watch(&self.status(), &self.simulation);
        }
        self.drive_on()?;
        if let Some(search) = self.searches.pop_if(|search| search.ends <= self.now) {
            let answer = self.plan(&search)?;
            self.dispatcher.handle_plan(Some(&answer), self.now);
        }
        self.dispatcher.tick(self.now);
        self.keep_record();
        Ok(())
    }

    /// Lets one step of time pass for the trucks, their trackers and their terminals.
    fn drive_on(&mut self) -> anyhow::Result<()> {
        self.now = self.now + STEP;
        for (truck, fix) in self.simulation.advance(self.now) {
            self.fixes.iter_mut().for_each(|fixes| fixes.push((truck.to_owned(), fix.clone())));
            let tapped = match &mut self.fix_tap {
                Some(tap) => tap(truck, fix),
                None => Some(fix),
            };
            let Some(fix) = tapped else { continue };
            match self.dispatcher.handle_position(truck, &wire::position(&fix, self.datum, self.now)?, self.now) {
                Ok(()) | Err(Refusal::BadFix(_)) => {}
                Err(refusal) => return Err(refusal.into()),
            }
        }
        while let Some((sent, route)) = self.in_transit.pop_front_if(|(sent, _)| *sent + LATENCY <= self.now) {
            self.simulation.receive(&route, sent);
        }
        #[cfg(test)]
        super::trace::note_step(self);
        Ok(())
    }

    fn plan(&self, Search { request, planner, began, ends }: &Search) -> Result<Answer, PlanError> {
        let allowed = (request.deadline - *began).0.max(0.0);
        let share = if *ends < request.deadline { (*ends - *began).0 / allowed } else { 1.0 };
        let limits = Limits::iterations((self.iterations as f64 * share) as u64);
        request.solve(planner, limits, NonZeroUsize::MIN, &Unhurried)
    }

    /// Writes what waits in the dispatcher's journal to the record, which the judge reads.
    fn keep_record(&mut self) {
        let mut last = 0;
        for (number, entry) in self.dispatcher.journal().waiting() {
            self.judge.hear_entry(wire::entry(entry, self.dispatcher.district()), self.now);
            last = number;
        }
        self.dispatcher.note_recorded(last);
        let written: Vec<String> = self.dispatcher.tracks().due(self.now).map(|(truck, _)| truck.to_owned()).collect();
        self.dispatcher.note_tracks_kept(&written);
    }

    fn carry_out_effects(&mut self) {
        self.keep_record();
        for effect in self.dispatcher.take_effects(self.now) {
            #[cfg(test)]
            super::trace::note_effect(&effect, self);
            match effect {
                Effect::Tell(changes) => self.planner.apply(changes),
                Effect::Plan(request) => {
                    let planner = self.planner.clone();
                    self.searches.push(Search { began: self.now, ends: request.deadline, request, planner });
                }
                Effect::Hurry => {
                    self.searches.last_mut().into_iter().for_each(|search| search.ends = search.ends.min(self.now))
                }
                Effect::Route(order) => self.send(&order),
                Effect::Resend(truck) => self.dispatcher.route_of(&truck).iter().for_each(|order| self.send(order)),
                Effect::Outcome(outcome) | Effect::Repeat(outcome) => {
                    self.judge.hear_outcome(wire::outcome(&outcome, self.dispatcher.district().network()), self.now);
                }
                Effect::Replanned(replan) => self.replans.push(replan),
                Effect::Notice(_) | Effect::RepeatFinished(_) => {}
            }
        }
    }

    fn send(&mut self, order: &RouteOrder) {
        let route = cut(wire::route(order, self.dispatcher.district(), Datum::Wgs84), &self.cut_links);
        self.judge.hear_route(&route);
        self.in_transit.push_back((self.now, route));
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
