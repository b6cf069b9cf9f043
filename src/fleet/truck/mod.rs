//! One truck as the dispatcher knows it. Each part owns its state, and the truck passes news between them.

mod availability;
mod carrying;
mod commitment;
mod driver;
mod gap;
mod headway;
mod held_route;
mod homecoming;
mod logbook;
mod observation;
mod outflow;
mod placing;
mod proving;
mod refilling;
mod standstill;
mod stopwatch;
mod tank;
mod terminal;
mod timing;
mod tracker;
mod trip;
mod water_meter;
mod yard;

use serde::{Deserialize, Serialize};

pub(super) use self::availability::{Availability, Workload};
use self::availability::{Contact, Signs};
pub(super) use self::commitment::Commitment;
use self::driver::{Driver, Stoppage};
use self::logbook::Logbook;
pub(super) use self::observation::{Findings, Observation};
use self::outflow::Outflow;
use self::standstill::Standstill;
use self::stopwatch::Stopwatch;
use self::tank::Tank;
use self::terminal::Terminal;
use self::tracker::Tracker;
use self::trip::Trip;
use self::water_meter::WaterMeter;
use self::yard::Yard;
use super::learning::Measurement;
use super::tracking::LONGEST_GAP;
use super::{Cause, Context, Cycle, District, DriverReport, Leg, RouteOrder, Shift, Time, TruckState};
use crate::network::{NodeId, VehicleState};
use crate::planner::{self, DepotId};
use crate::units::{Metres, Seconds};

/// Drivers may be this much faster than the plan.
pub(super) const HASTE: f64 = 1.4;
/// A route stays valid this long after its planned end.
const ROUTE_GRACE: Seconds = Seconds(4.0 * 3600.0);
/// Off the route for a shorter time than this may be noise, or a way round a parked van.
const OFF_ROUTE_AFTER: Seconds = Seconds(25.0);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Truck {
    pub id: String,
    pub depot: DepotId,
    pub is_spare: bool,
    /// Only trucks that set out with a cycle share its work evenly.
    pub is_in_balance: bool,
    /// Where it is parked until its first trip, if not at its depot.
    station: Option<VehicleState>,
    availability: Availability,
    pub tracker: Tracker,
    pub trip: Option<Trip>,
    pub terminal: Terminal,
    #[serde(default)]
    pub driver: Driver,
    #[serde(default)]
    pub logbook: Logbook,
    /// As of the last settled movement.
    tank: Tank,
    #[serde(default)]
    standstill: Option<Standstill>,
    /// How much of what it was to spray it has driven with the spray off, since that was last on.
    #[serde(default)]
    left_dry: Metres,
    /// Since when its fixes have left its street or its direction open.
    #[serde(default)]
    doubted_since: Option<Time>,
    /// Whether a plan has passed it over because of that.
    #[serde(default)]
    pub is_owed_a_plan: bool,
    /// A restart loses a minute of their measuring.
    #[serde(skip)]
    stopwatch: Stopwatch,
    #[serde(skip)]
    water_meter: WaterMeter,
    /// It follows from the files and the clock.
    #[serde(skip)]
    pub shift: Shift,
}

impl Truck {
    pub fn new(listed: &planner::Truck, district: &District) -> Self {
        let (problem, mut tracker) = (&district.problem, Tracker::default());
        let station = listed.start.filter(|start| start.node != problem.home_of(listed) || start.arrived_by.is_some());
        let is_away = |start: VehicleState| {
            district.map.point_of(start.node).distance_to(district.map.point_of(problem.home_of(listed))) > yard::RADIUS
        };
        if station.is_some_and(is_away) {
            tracker.yard = Yard::AWAY;
        }
        Self {
            id: listed.id.clone(),
            depot: listed.depot,
            is_spare: listed.spare,
            is_in_balance: false,
            station,
            availability: Availability::Idle,
            tracker,
            trip: None,
            terminal: Terminal::default(),
            driver: Driver::default(),
            logbook: Logbook::default(),
            tank: Tank::new(problem.tank_of(listed), problem.water_in(listed)),
            standstill: None,
            left_dry: Metres::ZERO,
            doubted_since: None,
            is_owed_a_plan: false,
            stopwatch: Stopwatch::default(),
            water_meter: WaterMeter::default(),
            shift: Shift::default(),
        }
    }

    pub fn home(&self, district: &District) -> NodeId {
        district.problem.depots[self.depot].node
    }

    pub fn availability(&self) -> Availability {
        self.availability
    }

    pub fn state(&self, now: Time) -> TruckState {
        match self.availability {
            Availability::Idle | Availability::Working if now < self.shift.starts => TruckState::OffShift,
            Availability::Idle => TruckState::Parked,
            Availability::Working if self.is_off_route(now) => TruckState::OffRoute,
            Availability::Working => TruckState::Working,
            Availability::Refilling => TruckState::Refilling,
            Availability::Pausing => TruckState::Pausing,
            Availability::OffShift => TruckState::OffShift,
            Availability::Held(_) => TruckState::Held,
            Availability::OnBreak => TruckState::OnBreak,
            Availability::BrokenDown => TruckState::BrokenDown,
            Availability::Stalled { .. } => TruckState::Stalled,
            Availability::Behind => TruckState::Behind,
            Availability::Unheard { .. } | Availability::Silent { .. } => TruckState::Silent,
            Availability::Stranded => TruckState::Stranded,
            Availability::TakenOut => TruckState::TakenOut,
            Availability::Unlisted { .. } => TruckState::Unlisted,
        }
    }

    /// A truck that comes back has no hours to make up, and as long as any other to be heard and to move.
    pub fn set_availability(&mut self, availability: Availability, now: Time) {
        if self.availability.workload(now) < Workload::Anything && availability.workload(now) == Workload::Anything {
            self.is_in_balance = false;
            self.trip.iter_mut().for_each(|trip| trip.set_out = trip.set_out.max(now));
            let is_back_by_order = matches!(self.availability, Availability::TakenOut | Availability::Unlisted { .. });
            // An order does not make a silent truck heard, so its silence on the road goes on counting.
            let is_on_the_road = !self.has_yet_to_leave() && self.station.is_none();
            let last_heard = self
                .tracker
                .last_heard()
                .filter(|_| is_back_by_order && is_on_the_road)
                .map(|heard| heard.max(self.tracker.headway.since()));
            self.tracker
                .headway
                .excuse_until(last_heard.unwrap_or(self.trip.as_ref().map_or(now, |trip| trip.set_out)));
        }
        self.availability = availability;
    }

    /// Whether it was last heard outside its yard, and too long ago to say what it has done since.
    fn is_unheard_on_the_road(&self, now: Time) -> bool {
        let is_unheard = self.tracker.last_heard().is_some_and(|heard| now - heard > LONGEST_GAP);
        is_unheard && !self.has_yet_to_leave() && self.station.is_none()
    }

    /// `feed_heard` is the last time at which the fleet's fixes were coming steadily.
    pub fn review_availability(&mut self, feed_heard: Option<Time>, context: &Context, now: Time) {
        let (policy, spraying) = (&context.policy, context.district.problem.times.spraying);
        // Neither its standing nor its silence is held against a truck that is meant to stand.
        let excused = self.refilling_until().into_iter().chain(self.shift.paused_until(now)).reduce(Time::max);
        if excused > Some(now) && self.trip.as_ref().is_some_and(|trip| trip.set_out <= now) {
            self.tracker.headway.excuse_until(now);
        }
        let is_moving = self.tracker.headway.is_moving(now, spraying);
        self.driver.end_break_if_over(is_moving, now);
        let (tracker, heard) = (&self.tracker, self.tracker.last_heard());
        // A new cycle gives more time to a truck in its yard, and not to one that has fallen silent on the road.
        let due = |trip: &Trip| if self.has_yet_to_leave() { trip.set_out } else { tracker.headway.since() };
        let expected = self.trip.as_ref().map(|trip| heard.into_iter().chain(excused).fold(due(trip), Time::max));
        let contact = match expected.map(|since| since + policy.silent_after).filter(|&limit| now > limit) {
            None => Contact::Kept,
            Some(limit) if feed_heard > Some(limit) => Contact::LostAlone,
            Some(_) => Contact::LostWithAll,
        };
        let unsettled = || tracker.matcher.provisional().map(|movement| movement.length()).sum();
        let is_stalled = |seen| tracker.headway.is_stalled(seen, policy.stalled_after, spraying, unsettled);
        let signs = Signs {
            has_trip: self.trip.is_some(),
            is_in_yard: tracker.yard.is_inside(),
            is_refilling: self.tank.busy_until().is_some(),
            is_pausing: self.shift.is_pausing(now),
            is_off_shift: self.shift.is_over(now),
            hold: context.hold,
            contact,
            placed: tracker.last_placed(),
            is_stalled: self.trip.is_some() && heard.is_some_and(is_stalled),
            is_moving,
            stoppage: self.driver.stoppage,
            is_terminal_behind: self.terminal.has_lacked_for(policy.silent_after),
        };
        self.set_availability(self.availability.next(signs, now), now);
    }

    /// Returns what the report shows of the truck's use of water. A blocked street is the dispatcher's matter.
    pub fn take_report(&mut self, report: &DriverReport, context: &Context, time: Time) -> Option<Measurement> {
        match *report {
            DriverReport::Refilled { water } => {
                self.take_word_of_refill(context, time);
                return self.tank.take_metered_refill(water?);
            }
            DriverReport::TankEmpty => return self.tank.take_word_of_running_dry(),
            DriverReport::Break => drop(self.driver.stoppage.get_or_insert(Stoppage::Break { since: time })),
            DriverReport::BrokenDown => self.driver.stoppage = Some(Stoppage::Breakdown),
            DriverReport::BackAtWork => self.driver.stoppage = None,
            DriverReport::Blocked { .. } => {}
        }
        None
    }

    /// The position among the steps that it was sent of the one that it is on.
    pub fn step_on_terminal(&self) -> usize {
        self.trip
            .as_ref()
            .map_or(0, |trip| (trip.legs().len() - self.legs_left().len()).saturating_sub(trip.first_sent))
    }

    pub fn follow_hours(&mut self, cycle: &Cycle, context: &Context, now: Time) {
        let listed = context.district.problem.trucks.iter().find(|truck| truck.id == self.id);
        self.shift = context.shift_of(listed, cycle, now);
    }

    /// Its trip, if the route was sent with other hours than it has now.
    pub fn trip_for_other_hours(&mut self, now: Time) -> Option<&mut Trip> {
        self.trip.as_mut().filter(|_| !self.terminal.has_hours(&self.shift, now))
    }

    /// A cycle starts, or a hold ends. A truck that never left its yard before gets a new chance.
    pub fn start_work(&mut self, now: Time) {
        use Availability::{Held, Idle, OffShift, Silent, Stalled, Unheard};
        if matches!(self.availability, Stalled { .. } | Unheard { .. } | Silent { .. })
            && self.tracker.yard.has_yet_to_leave()
            || matches!(self.availability, OffShift | Held(_)) && !self.shift.is_over(now)
        {
            self.set_availability(Idle, now);
        }
        self.is_in_balance = !self.is_spare;
        self.trip.iter_mut().for_each(|trip| (trip.set_out, trip.is_outdated) = (trip.set_out.max(now), true));
    }

    /// Its step and how far into it, while it follows its route.
    pub fn progress(&self) -> Option<(usize, Metres)> {
        let (spot, _) = self.tracker.whereabouts().filter(|_| self.trip.is_some())?;
        Some((spot.step?, spot.offset))
    }

    pub fn may_be_off_route(&self) -> bool {
        self.trip.as_ref().is_some_and(|trip| trip.off_route_since.is_some())
    }

    pub fn is_off_route(&self, now: Time) -> bool {
        let since = self.trip.as_ref().and_then(|trip| trip.off_route_since);
        // It takes a second fix to be sure, however long ago the first was.
        since.is_some_and(|since| self.tracker.last_heard() > Some(since) && now - since >= OFF_ROUTE_AFTER)
    }

    /// The steps that it has yet to drive, or whose spraying is not judged yet.
    pub fn open_legs(&self) -> &[Leg] {
        self.trip.as_ref().map_or(&[], Trip::open_legs)
    }

    /// The step that it is on and those after it.
    pub fn legs_left(&self) -> &[Leg] {
        self.trip.as_ref().zip(self.progress()).map_or(self.open_legs(), |(trip, (step, _))| &trip.legs()[step..])
    }

    pub fn has_yet_to_leave(&self) -> bool {
        self.tracker.yard.has_yet_to_leave()
    }

    pub fn is_stranded(&self) -> bool {
        self.availability == Availability::Stranded
    }

    /// Whether the rest of its route can still be driven, and ends at its depot.
    pub fn is_route_legal(&self, context: &Context) -> bool {
        let (network, home) = (context.district.network(), self.home(&context.district));
        self.legs_left()
            .split_first()
            .is_none_or(|(here, rest)| context.leads_home(network.after(here.arc), rest, home))
    }

    /// The tank where the truck is now.
    pub fn tank(&self, district: &District) -> Tank {
        let mut tank = self.tank;
        for movement in self.tracker.matcher.provisional() {
            tank.charge(&Outflow::along(&movement, district, |_| false), district);
        }
        tank
    }

    pub fn water_factor(&self) -> f64 {
        self.tank.water_factor
    }

    pub fn set_water_factor(&mut self, water_factor: f64) {
        self.tank.water_factor = water_factor;
    }

    /// When the refill that it is at ends.
    pub fn fills_until(&self) -> Option<Time> {
        self.tank.busy_until()
    }

    pub fn is_short_of_water(&self, Context { district, policy, .. }: &Context) -> bool {
        let (left, offset) = (self.legs_left(), self.progress().map_or(Metres::ZERO, |(_, offset)| offset));
        let can_be_helped = left.iter().skip(usize::from(offset > Metres::ZERO)).any(|leg| leg.spray);
        can_be_helped
            && self.tank_to_go_on_with(district).tankfuls(left, offset, district).any(|tank| tank.is_short(policy))
    }

    /// The tank where the truck is now, once it has made the refill that it is at.
    fn tank_to_go_on_with(&self, district: &District) -> Tank {
        let (tank, here) = (self.tank(district).expected(), self.progress().map_or(0, |(step, _)| step));
        if self.refill_around().is_some_and(|(step, refill)| step <= here && !refill.is_done) {
            tank.filled()
        } else {
            tank
        }
    }

    /// The route as its terminal is to have it.
    pub fn order(&self, Context { district, hold, .. }: &Context) -> RouteOrder {
        let legs = self.trip.as_ref().map(|trip| trip.legs()[trip.first_sent..].to_vec()).unwrap_or_default();
        RouteOrder {
            truck: self.id.clone(),
            version: self.terminal.version,
            plate: district.problem.plate_of(&self.id).map(str::to_owned),
            depot: district.problem.depots[self.depot].id.clone(),
            causes: self.terminal.causes.clone(),
            cause_names: Vec::new(),
            hold: *hold,
            issued: self.terminal.sent,
            expires: self.expires(),
            shift: self.shift.clone(),
            legs,
        }
    }

    fn expires(&self) -> Time {
        self.open_legs().last().map_or(self.terminal.sent, Leg::exit).max(self.terminal.sent) + ROUTE_GRACE
    }

    /// Whether it stands in its yard with a route that it is no longer to set out on.
    pub fn is_called_off(&self, now: Time) -> bool {
        self.terminal.is_called_off && self.tracker.yard.is_parked_at(now) && !self.tracker.yard.has_strayed()
    }

    /// Whether it has left its yard again on a route whose trip was ended there, before its driver could be told.
    pub fn is_out_on_a_spent_route(&self) -> bool {
        self.terminal.is_called_off && !self.tracker.yard.is_inside()
    }

    /// Makes a new version if the last route is over or has expired. Returns whether it did.
    pub fn renew_if_stale(&mut self, district: &District, now: Time) -> bool {
        let cause = match () {
            () if self.terminal.is_spent => Cause::TripOver,
            () if self.terminal.version > 0 && self.expires() < now => Cause::RouteExpired,
            () => return false,
        };
        self.reissue(|_| true, &[cause], district, now);
        true
    }

    /// Sends it the same way again, timed from now, with the spray on only where it `keeps` it.
    pub fn reissue(&mut self, keeps: impl Fn(&Leg) -> bool, causes: &[Cause], district: &District, now: Time) {
        let (progress, onward) = (self.progress(), self.going_on_from(now));
        self.retire_route(now);
        if let Some(trip) = &mut self.trip {
            trip.way_of = trip.way_of.or(Some(self.terminal.version));
            trip.is_fallback = false;
            let (step, offset) = progress.unwrap_or((trip.judged.min(trip.legs().len() - 1), Metres::ZERO));
            let (point, time) = onward.filter(|_| progress.is_some()).unwrap_or(((step, offset), now));
            let delay = trip.delay(point, time, &self.shift);
            trip.amend(|leg| {
                let spray = leg.spray && keeps(leg);
                *leg = Leg { spray, urgent: leg.urgent && spray, ..leg.delayed(delay, &self.shift) };
            });
            trip.first_sent = self.tracker.earliest_step(&trip.route, (step, offset), &district.map);
        }
        self.terminal.issue(causes, &self.shift, now);
    }

    /// Takes up the truck's entry in the problem file, or the lack of one.
    pub fn follow_list(&mut self, listed: Option<&planner::Truck>, district: &District, now: Time) {
        self.set_availability(self.availability.listed(listed.is_some(), now), now);
        let Some(listed) = listed else { return };
        self.tank.resize(district.problem.tank_of(listed), self.trip.is_none());
        (self.is_spare, self.depot) = (listed.spare, listed.depot);
    }
}
