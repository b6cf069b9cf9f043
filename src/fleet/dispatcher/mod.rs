//! The state machine: hands each input to the part of the fleet that it concerns.

mod alerts_ahead;
mod appointments;
mod dust;
mod no_spray_hours;
mod people;
mod plans;
mod recovery;
mod rehearsal;
mod reports;

use std::sync::Arc;

pub(crate) use self::rehearsal::Forecast;
use super::estimate::Estimate;
use super::planning::Briefing;
use super::truck::{Observation, Truck};
use super::water_points::WaterPoints;
use super::{
    Cause, Context, Cycle, District, Edits, Effect, Entry, Event, Hold, Journal, Notice, Policy, Position, Refusal,
    RouteOrder, Service, State, Status, Time, Tracks, WeatherReading,
};
use crate::network::LinkId;
use crate::network::routing::Frontier;
use crate::planner::Change;
use crate::units::Seconds;

/// The estimate of travel times is made anew this often while there is news, and otherwise as the hours pass.
const ESTIMATE_NEWS_AFTER: Seconds = Seconds(60.0);
const ESTIMATE_AFTER: Seconds = Seconds(900.0);
/// New times make the planner measure its distances again, which takes as long as the fleet is large. So news waits
/// longer in proportion where more passes than this are due.
const PASSES_FOR_USUAL_ESTIMATES: f64 = 5000.0;
/// In such a fleet, new times are announced to the planner before they come into force, so that no alert has to wait for
/// the measuring. The notice is this long for each further 5,000 passes, which is some twenty times what they take.
const NOTICE_OF_NEW_TIMES: Seconds = Seconds(10.0);

/// Feed it with the `handle_*` methods, call [`Dispatcher::tick`] every second or few, and carry
/// out [`Dispatcher::take_effects`] in order. The time given must never go back.
#[derive(Clone)]
pub(crate) struct Dispatcher {
    context: Context,
    state: State,
    /// The closed links that the context's router avoids.
    closed: Vec<LinkId>,
    /// While set, the time is that of old fixes: nothing is planned or promised.
    is_catching_up: bool,
    /// When the last estimate of travel times was made.
    last_estimated: Time,
    /// An estimate that is announced, and when it comes into force.
    next_estimate: Option<(Estimate, Time)>,
    briefing: Briefing,
    frontier: Frontier,
    effects: Vec<Effect>,
}

impl Dispatcher {
    pub fn new(district: Arc<District>, policy: Policy, now: Time) -> Self {
        let closed = district.problem.closed.clone();
        let frontier = Frontier::new(district.network().arc_bound());
        let context = Context::new(district, policy, now);
        let state = State::new(&context, now);
        let mut dispatcher = Self {
            context,
            state,
            closed,
            is_catching_up: false,
            last_estimated: now,
            next_estimate: None,
            briefing: Briefing::default(),
            frontier,
            effects: Vec::new(),
        };
        dispatcher.follow_weather(now);
        dispatcher
    }

    /// Carries on from a state that was stored at `now`.
    pub fn resume(&mut self, state: State, edits: &Edits, now: Time) {
        self.state = state;
        self.effects.clear();
        self.briefing = Briefing::default();
        self.context.hold = self.state.weather.in_force.map(|(hold, _)| hold);
        self.state.reconcile(edits, &self.context, &mut self.effects, now);
        self.follow_closures();
        self.follow_water_points();
        let estimate = self.state.learning.estimate(&self.context, now);
        self.last_estimated = now;
        self.next_estimate = None;
        self.adopt_estimate(estimate, now);
        self.follow_weather(now);
    }

    pub fn district(&self) -> &Arc<District> {
        &self.context.district
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn status(&self, now: Time) -> Status {
        Status::new(&self.state, &self.context, self.is_catching_up, now)
    }

    /// The record of a cycle, or of the present one; `None` if it is not kept any more.
    pub fn record(&self, number: Option<u64>) -> Option<&Cycle> {
        let record = &self.state.ledger.record;
        record.cycle(number.unwrap_or(record.current.number))
    }

    pub fn check_truck(&self, id: &str) -> Result<(), Refusal> {
        self.state.roster.find(id).map(drop)
    }

    /// The passes over a link in the cycles that are kept, the newest first.
    pub fn passes_over(&self, link: LinkId) -> impl Iterator<Item = &Service> {
        let services = self.state.ledger.record.cycles().flat_map(|cycle| cycle.services.iter().rev());
        services.filter(move |service| service.street.link() == Some(link))
    }

    /// What the dispatcher makes of a truck's fixes, for the trace of a simulated day.
    #[cfg(test)]
    pub fn describe_place(&self, truck: &str, now: Time) -> String {
        let Ok(index) = self.state.roster.find(truck) else { return String::new() };
        self.state.roster[index].placing().describe(self.district().network(), now)
    }

    pub fn journal(&self) -> &Journal {
        self.state.journal()
    }

    /// Notes that the lasting record has the journal's entries up to this number, so the journal can drop them.
    pub fn note_recorded(&mut self, number: u64) {
        self.state.ledger.record.journal.forget_through(number);
    }

    /// The fixes that the lasting tracks do not have yet.
    pub fn tracks(&self) -> &Tracks {
        &self.state.tracks
    }

    pub fn note_tracks_kept(&mut self, trucks: &[String]) {
        trucks.iter().for_each(|truck| self.state.tracks.forget(truck));
    }

    /// What the journal cannot have yet: the open alerts, the passes that are still due, the logbooks' open pages, and
    /// the latest readings.
    pub fn open_entries(&self, now: Time) -> impl Iterator<Item = Entry> {
        let State { ledger, roster, .. } = &self.state;
        let alerts =
            self.state.open_alerts().map(|alert| ledger.record.entry(alert.raised, Event::Alert(alert.clone())));
        let pages = roster.iter().flat_map(move |truck| {
            let event = |activity| Event::Activity { truck: truck.id.clone(), activity };
            let pages = truck.logbook.open_pages(now - truck.tracker.lag());
            pages.map(move |page| ledger.record.entry(page.since, event(page)))
        });
        alerts.chain(pages).chain(ledger.open_entries(&self.context, now)).chain(self.open_curves())
    }

    pub fn route_of(&self, truck: &str) -> Result<RouteOrder, Refusal> {
        Ok(self.with_cause_labels(self.state.roster[self.state.roster.find(truck)?].order(&self.context)))
    }

    /// Returns a truck's route if it is newer than the `version` that its terminal holds.
    pub fn route_newer_than(&self, version: u64, truck: &str) -> Option<RouteOrder> {
        let truck = &self.state.roster[self.state.roster.find(truck).ok()?];
        (truck.terminal.version > version).then(|| self.with_cause_labels(truck.order(&self.context)))
    }

    pub fn hold(&self) -> Option<Hold> {
        self.context.hold
    }

    fn with_cause_labels(&self, order: RouteOrder) -> RouteOrder {
        let label = |cause: &Cause| cause.label(&self.context.district, self.state.alerts.outcomes());
        RouteOrder { cause_labels: order.causes.iter().map(label).collect(), ..order }
    }

    /// The route of each truck that has had one.
    pub fn routes(&self) -> impl Iterator<Item = RouteOrder> {
        let routed = self.state.roster.iter().filter(|truck| truck.terminal.version > 0);
        routed.map(|truck| self.with_cause_labels(truck.order(&self.context)))
    }

    pub fn is_catching_up(&self) -> bool {
        self.is_catching_up
    }

    /// Starts a replay of old fixes. The caller gives each fix with its own time, and ticks as that time passes. The
    /// planner is taken to be a new one, and is told everything again.
    pub fn fall_behind(&mut self) {
        self.briefing = Briefing::default();
        self.is_catching_up = true;
    }

    /// Ends the replay of old fixes. The caller must not hand in the result of a search that was under way before.
    pub fn catch_up(&mut self, now: Time) {
        self.is_catching_up = false;
        self.state.planning.restart(&self.context.policy, now);
        self.triage(now);
        self.tick(now);
    }

    pub fn tick(&mut self, now: Time) {
        let Context { bans, district, policy, .. } = &mut self.context;
        bans.keep_up_to_date(&district.problem, policy.timetable.as_ref(), now);
        if self.state.next_cycle.is_some_and(|start| start <= now) {
            let timetable = self.context.policy.timetable.as_ref();
            self.state.next_cycle = timetable.and_then(|timetable| timetable.next_after(now));
            // A cycle that has passed while the worker was down is not made up for at night.
            if timetable.is_none_or(|timetable| timetable.has_time_left(now)) {
                self.start_cycle(false, now);
            }
        }
        self.state.roster.keep_up_with_hours(&self.state.ledger.record.current, &self.context, now);
        self.follow_appointments(now);
        self.keep_no_spray_hours(now);
        self.follow_weather(now);
        self.follow_sensors(now);
        for index in self.state.roster.indices() {
            self.observe(index, now, |observation| observation.wait_until(now));
            let truck = &self.state.roster[index];
            if truck.terminal.must_be_called_off(&truck.tracker, now) && !self.is_catching_up {
                self.renew_if_stale(index, now);
            }
        }
        // The estimate does not change during a search, which has a deadline to keep and times its routes by the
        // estimate in force.
        if self.context.policy.learns && !self.state.planning.is_busy() && !self.is_catching_up {
            self.keep_estimate_up_to_date(now);
        }
        let State { roster, ledger, .. } = &mut self.state;
        if ledger.has_hours_ending(now)
            && ledger.close_hours(&roster.promises(ledger, &self.context, now), &self.context.district, now)
        {
            self.want_plan(Cause::HoursOver, now);
        }
        if self.state.ledger.is_ready_for_deferred(now) && self.state.ledger.release_deferred(&self.context, now) {
            self.want_plan(Cause::Leftovers, now);
        }
        if let Some(link) = self.state.closures.end_blockages(now)
            && self.follow_closures()
        {
            self.want_plan(Cause::StreetOpened(self.district().name_of(link).to_owned()), now);
        }
        for cause in self.state.alerts.expire(&mut self.state.ledger, now) {
            self.want_plan(cause, now);
        }
        self.review_trucks(now);
        self.review_alerts(now);
    }

    pub fn handle_position(&mut self, truck: &str, position: &Position, now: Time) -> Result<(), Refusal> {
        let index = self.state.roster.find(truck)?;
        self.observe(index, now, |observation| observation.take_position(position)).map_err(Refusal::BadFix)
    }

    /// Answers a terminal that asks for its route. A route that is over or has expired is replaced first.
    pub fn handle_sync(&mut self, truck: &str, now: Time) -> Result<(), Refusal> {
        let index = self.state.roster.find(truck)?;
        self.resend(index, now);
        Ok(())
    }

    fn resend(&mut self, truck: usize, now: Time) {
        if !self.renew_if_stale(truck, now) {
            self.effects.push(Effect::Resend(self.state.roster[truck].id.clone()));
        }
    }

    /// Replaces a route that is over or has expired. Returns whether it did.
    pub fn renew_route(&mut self, truck: &str, now: Time) -> Result<bool, Refusal> {
        let index = self.state.roster.find(truck)?;
        Ok(self.renew_if_stale(index, now))
    }

    fn renew_if_stale(&mut self, truck: usize, now: Time) -> bool {
        let truck = &mut self.state.roster[truck];
        let is_renewed = truck.renew_if_stale(&self.context.district, now);
        if is_renewed {
            self.effects.push(Effect::Route(truck.order(&self.context)));
        }
        is_renewed
    }

    /// Sends a truck its route again under a version above `version`, which its terminal may hold although the state
    /// does not know it.
    pub fn outdo_route(&mut self, truck: &str, version: u64, now: Time) -> Result<(), Refusal> {
        let index = self.state.roster.find(truck)?;
        let truck = &mut self.state.roster[index];
        truck.terminal.version = truck.terminal.version.max(version);
        truck.reissue(|_| true, &[Cause::RouteExpired], &self.context.district, now);
        self.effects.push(Effect::Route(truck.order(&self.context)));
        Ok(())
    }

    pub fn handle_weather(&mut self, station: &str, reading: &WeatherReading, now: Time) -> Result<(), Refusal> {
        self.state.weather.observe(station, reading, &self.context.policy.weather)?;
        self.follow_weather(now);
        Ok(())
    }

    /// Runs `look` on an observation of one truck, and books what that finds.
    fn observe<T>(&mut self, truck: usize, now: Time, look: impl FnOnce(&mut Observation) -> T) -> T {
        let mut observation = Observation::new(&mut self.state.roster[truck], &self.context, &mut self.frontier);
        let result = look(&mut observation);
        let findings = observation.findings;
        let wants_resend = findings.wants_resend && !self.is_catching_up;
        self.state.book(truck, findings, &self.context, &mut self.effects);
        if let Some(heard) = self.state.roster[truck].tracker.last_heard() {
            self.state.roster.note_heard(heard, self.context.policy.silent_after);
        }
        if wants_resend && self.state.roster[truck].terminal.wants_resend(now) {
            self.resend(truck, now);
        }
        result
    }

    fn keep_estimate_up_to_date(&mut self, now: Time) {
        let scale = (self.state.ledger.all_due().len() as f64 / PASSES_FOR_USUAL_ESTIMATES).max(1.0);
        let has_news = self.state.learning.has_news;
        let interval = if has_news { (ESTIMATE_NEWS_AFTER * scale).min(ESTIMATE_AFTER) } else { ESTIMATE_AFTER };
        if self.next_estimate.is_none() && now - self.last_estimated >= interval {
            let estimate = self.state.learning.estimate(&self.context, now);
            let notice = NOTICE_OF_NEW_TIMES * (scale - 1.0);
            if notice > Seconds::ZERO && estimate.times != self.context.estimate.times {
                self.effects.push(Effect::Tell(vec![Change::TimesToCome(estimate.times.clone())]));
            }
            self.last_estimated = now;
            self.next_estimate = Some((estimate, now + notice));
        }
        if let Some((estimate, _)) = self.next_estimate.take_if(|(_, from)| *from <= now) {
            self.adopt_estimate(estimate, now);
        }
    }

    /// Puts an estimate into force and retimes the trips, but sends no route. If the new times break a promise, a shift
    /// or a tank, the check of the plan's premises finds that.
    fn adopt_estimate(&mut self, estimate: Estimate, now: Time) {
        let State { roster, learning, .. } = &mut self.state;
        self.briefing.has_new_times |= estimate.times != self.context.estimate.times;
        self.context.estimate = estimate;
        for truck in roster.iter_mut() {
            truck.tank.water_factor = learning.water_factor(&truck.id, &self.context.policy, now);
            truck.retime(&self.context);
        }
    }

    fn start_cycle(&mut self, is_commanded: bool, now: Time) {
        self.state.ledger.start_cycle(is_commanded, &self.context, now);
        for name in self.state.appointments.programmes(now) {
            self.state.ledger.add_programme(name, &self.context, now);
        }
        self.state.roster.follow_hours(&self.state.ledger.record.current, &self.context, now);
        self.start_work(Cause::Cycle, now);
    }

    fn start_work(&mut self, cause: Cause, now: Time) {
        self.state.roster.iter_mut().for_each(|truck| truck.start_work(now));
        self.want_plan(cause, now);
        if self.context.hold.is_some() {
            self.review_trucks(now);
        }
    }

    /// Starts or ends the fleet's hold, according to the appointments, a dispatcher's order and the weather.
    fn follow_weather(&mut self, now: Time) {
        let State { weather, ledger, roster, appointments, .. } = &mut self.state;
        let hold =
            appointments.hold(now).map(|(hold, _)| hold).or_else(|| weather.hold(&self.context.policy.weather, now));
        let is_on_shift = |truck: &&Truck| truck.shift.starts <= now && !truck.shift.is_over(now);
        let on_shift = roster.owned().filter(is_on_shift).count();
        let capacity = (on_shift > 0).then(|| self.context.district.problem.times.spraying * on_shift as f64);
        let is_working_time = on_shift > 0 || roster.indices().is_empty();
        ledger.arrears.note_hold(hold.filter(|_| is_working_time), capacity, now);
        let former = std::mem::replace(&mut self.context.hold, hold);
        if former == hold {
            return;
        }
        weather.in_force = hold.map(|hold| (hold, now));
        self.effects.push(Effect::Notice(hold.map_or(Notice::Resumed, Notice::Held)));
        // Before the first cycle, or with all done, there may be nothing to plan.
        let has_work = ledger.all_due().len() > 0 || roster.iter().any(|truck| truck.trip.is_some());
        match hold {
            Some(hold) if has_work && former.is_none() => self.want_plan(Cause::Held(hold), now),
            None if has_work => {
                ledger.chosen_mut(|_, due| due.is_possible()).for_each(|(_, due)| due.obstacle = None);
                self.start_work(Cause::Resumed, now);
            }
            _ => {}
        }
        self.review_trucks(now);
    }

    /// Updates the router for the links that are closed now, and returns whether those have changed.
    fn follow_closures(&mut self) -> bool {
        self.context.blockages.clone_from(&self.state.closures.blockages);
        let closed = self.state.closed_links(&self.context.district);
        let has_changed = closed != self.closed.iter().copied().collect();
        if has_changed {
            self.closed = closed.into_iter().collect();
            self.context.router = Arc::new(self.context.router.with_closed(&self.closed));
            self.briefing.has_new_closures = true;
        }
        has_changed
    }

    fn follow_water_points(&mut self) {
        self.context.water_points = WaterPoints::new(&self.context.district, &self.state.closures.water_points);
        let trips = self.state.roster.iter_mut().flat_map(|truck| &mut truck.trip);
        trips.for_each(|trip| trip.follow_water_points(&self.context));
    }
}
