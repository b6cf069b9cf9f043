//! One truck as the dispatcher knows it. Each part owns its state, and the truck passes news between them.
//!
//! A question that spans several parts is put to a view, which borrows just the parts that it needs: where the truck is
//! on its route ([`Course`]), when it will be where ([`Schedule`]), how sure its place is ([`Placing`]), and whether its
//! water will last ([`Supply`]). [`Observation`] takes its fixes, and [`Commitment`] joins a new route to the old one.

mod availability;
mod carrying;
mod commitment;
mod course;
mod driver;
mod dry_spell;
mod former_route;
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
mod schedule;
mod standstill;
mod stopwatch;
mod supply;
mod tank;
mod terminal;
mod tracker;
mod trip;
mod water_meter;
mod way_out;
mod yard;

use std::ops::Range;

use serde::{Deserialize, Serialize};

pub(super) use self::availability::{Availability, Workload};
use self::availability::{Contact, Signs};
pub(super) use self::commitment::Commitment;
use self::course::Course;
use self::driver::{Driver, Stoppage};
use self::dry_spell::DrySpell;
use self::logbook::Logbook;
pub(super) use self::observation::{Findings, Observation};
use self::placing::Placing;
use self::proving::Proving;
use self::refilling::Refilling;
use self::schedule::Schedule;
use self::standstill::Standstill;
use self::stopwatch::Stopwatch;
use self::supply::Supply;
use self::tank::Tank;
use self::terminal::Terminal;
use self::tracker::Tracker;
use self::trip::Trip;
use self::water_meter::WaterMeter;
use self::yard::Yard;
use super::learning::Measurement;
use super::{Cause, Context, Cycle, District, DriverReport, Leg, RouteOrder, Shift, Time, TrackerFault, TruckState};
use crate::network::{ArcId, Kind, NodeId, VehicleState};
use crate::planner::{self, DepotId};
use crate::units::Metres;

/// Drivers may go this many times as fast as the plan expects.
pub(super) const HASTE: f64 = 1.4;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Truck {
    pub id: String,
    pub depot: DepotId,
    pub is_spare: bool,
    /// It is stored, so that a truck that is taken off the list is still sent home on roads that it may use.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    kind: Option<String>,
    #[serde(skip)]
    pub spray_width: Option<Metres>,
    /// Whether the truck counts in the balance of working times. Only trucks that set out with a cycle do.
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
    /// The tank as of the last settled movement. [`Supply::tank`] has it as it is now.
    pub tank: Tank,
    #[serde(default)]
    standstill: Option<Standstill>,
    #[serde(default, rename = "left_dry")]
    dry_spell: DrySpell,
    /// Since when its fixes have left its street or its direction open.
    #[serde(default)]
    doubted_since: Option<Time>,
    /// Whether a plan has left the truck out because its place was in doubt.
    #[serde(default)]
    pub is_owed_a_plan: bool,
    /// The stopwatch and the water meter are not stored, so a restart loses the measurements that are under way.
    #[serde(skip)]
    stopwatch: Stopwatch,
    #[serde(skip)]
    water_meter: WaterMeter,
    /// The shift is not stored, because it follows from the files and the clock.
    #[serde(skip)]
    pub shift: Shift,
}

impl Truck {
    pub fn new(listed: &planner::Truck, district: &District) -> Self {
        let problem = &district.problem;
        let mut tracker = Tracker::default();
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
            kind: listed.kind.clone(),
            spray_width: listed.spray_width,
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
            dry_spell: DrySpell::default(),
            doubted_since: None,
            is_owed_a_plan: false,
            stopwatch: Stopwatch::default(),
            water_meter: WaterMeter::default(),
            shift: Shift::default(),
        }
    }

    pub fn course(&self) -> Course<'_> {
        Course { trip: self.trip.as_ref(), tracker: &self.tracker, standstill: self.standstill.as_ref() }
    }

    pub fn schedule(&self) -> Schedule<'_> {
        Schedule { course: self.course(), shift: &self.shift, stands_until: self.tank.stands_until() }
    }

    pub fn placing(&self) -> Placing<'_> {
        Placing { course: self.course(), shift: &self.shift, doubted_since: self.doubted_since }
    }

    pub fn supply<'a>(&'a self, district: &'a District) -> Supply<'a> {
        Supply { course: self.course(), settled: &self.tank, district }
    }

    fn refilling<'a>(&'a mut self, context: &'a Context) -> Refilling<'a> {
        let depot = &context.district.problem.depots[self.depot];
        let Self { id, tank, standstill, trip, tracker, shift, .. } = self;
        Refilling { truck: id, tank, standstill, trip: trip.as_mut(), tracker, shift, depot, context }
    }

    fn proving(&mut self) -> Proving<'_> {
        let Self { tracker, tank, logbook, trip, terminal, .. } = self;
        Proving { tracker, tank, logbook, trip: trip.as_ref(), terminal }
    }

    pub fn home(&self, district: &District) -> NodeId {
        district.problem.depots[self.depot].node
    }

    pub fn kind(&self, district: &District) -> Kind {
        district.network().kind(self.kind.as_deref())
    }

    /// Whether the rest of its route can still be driven, and ends at its depot.
    pub fn is_route_legal(&self, context: &Context) -> bool {
        let district = &context.district;
        let Some((here, rest)) = self.course().legs_left().split_first() else { return true };
        context.leads_home(self.kind(district), district.network().after(here.arc), rest, self.home(district))
    }

    /// Whether it is about to drive into a link while a ban is in force there.
    pub fn is_heading_into_a_ban(&self, context: &Context, now: Time) -> bool {
        self.schedule().meets_a_ban(self.kind.as_deref(), context, now)
    }

    /// Whether a ban keeps it from an arc during all of these times.
    fn is_banned_from(&self, arc: ArcId, times: Range<Time>, context: &Context) -> bool {
        let network = context.district.network();
        let is_banned_at = |time: Time| context.bans.close(arc.link(), self.kind.as_deref(), time..time, network);
        is_banned_at(times.start) && is_banned_at(times.end)
    }

    /// Notes that the ledger has credited the truck with one of several passes over a street.
    pub fn note_credited(&mut self, arc: ArcId) {
        let here = self.course().progress().map(|(step, _)| step);
        self.trip.iter_mut().for_each(|trip| trip.mark_credited(arc, here));
    }

    pub fn availability(&self) -> Availability {
        self.availability
    }

    pub fn trust_its_place(&mut self) {
        self.doubted_since = None;
    }

    pub fn can_take_alerts(&self, now: Time) -> bool {
        self.availability.workload(now) == Workload::Anything
    }

    /// What is wrong with its tracker, or with the phone that stands in for one.
    pub fn tracker_faults(&self) -> Vec<TrackerFault> {
        let is_unplaced = self.trip.is_some() && self.driver.has_lacked_position_since(self.tracker.last_heard());
        self.tracker.faults().into_iter().chain(is_unplaced.then_some(TrackerFault::NoPosition)).collect()
    }

    pub fn state(&self, now: Time) -> TruckState {
        match self.availability {
            Availability::Idle | Availability::Working if now < self.shift.starts => TruckState::OffShift,
            Availability::Idle => TruckState::Parked,
            Availability::Working if self.course().is_off_route(now) => TruckState::OffRoute,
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

    /// Changes the truck's availability. A truck that comes back to work has no hours to make up, and gets as long as
    /// any other to be heard and to move.
    pub fn set_availability(&mut self, availability: Availability, now: Time) {
        if self.availability.workload(now) < Workload::Anything && availability.workload(now) == Workload::Anything {
            self.is_in_balance = false;
            self.trip.iter_mut().for_each(|trip| trip.set_out = trip.set_out.max(now));
            let is_back_by_order = matches!(self.availability, Availability::TakenOut | Availability::Unlisted { .. });
            // An order does not make a silent truck heard, so its silence on the road goes on counting.
            let last_heard = self.tracker.last_heard().filter(|_| is_back_by_order && self.is_on_the_road());
            let excused_until = match last_heard {
                Some(heard) => heard.max(self.tracker.headway.since()),
                None => self.trip.as_ref().map_or(now, |trip| trip.set_out),
            };
            self.tracker.headway.excuse_until(excused_until);
        }
        self.availability = availability;
    }

    /// Whether it has left the place where it is kept.
    fn is_on_the_road(&self) -> bool {
        !self.tracker.has_yet_to_leave() && self.station.is_none()
    }

    /// Gathers the signs from the truck's parts, and updates its availability from them. `feed_heard` is the last time
    /// at which the fleet's fixes were coming steadily.
    pub fn review_availability(&mut self, feed_heard: Option<Time>, context: &Context, now: Time) {
        let policy = &context.policy;
        let spraying = context.district.problem.times.spraying;
        // Neither its standing nor its silence is held against a truck that is meant to stand.
        let excused =
            self.schedule().refilling_until().into_iter().chain(self.shift.paused_until(now)).reduce(Time::max);
        if excused > Some(now) && self.trip.as_ref().is_some_and(|trip| trip.set_out <= now) {
            self.tracker.headway.excuse_until(now);
        }
        let is_moving = self.tracker.headway.is_moving(now, spraying);
        self.driver.end_break_if_over(is_moving, now);
        let tracker = &self.tracker;
        let heard = tracker.last_heard();
        // A new cycle gives more time to a truck in its yard, and not to one that has fallen silent on the road.
        let due = |trip: &Trip| if self.tracker.has_yet_to_leave() { trip.set_out } else { tracker.headway.since() };
        let silent_since = self.trip.as_ref().map(|trip| heard.into_iter().chain(excused).fold(due(trip), Time::max));
        let contact = match silent_since.map(|since| since + policy.silent_after).filter(|&limit| now > limit) {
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
                self.refilling(context).take_drivers_word(time);
                return self.tank.take_metered_refill(water?);
            }
            DriverReport::TankEmpty => return self.tank.take_word_of_running_dry(),
            DriverReport::Break => drop(self.driver.stoppage.get_or_insert(Stoppage::Break { since: time })),
            DriverReport::BrokenDown => self.driver.stoppage = Some(Stoppage::Breakdown),
            DriverReport::BackAtWork => self.driver.stoppage = None,
            DriverReport::Blocked { .. } | DriverReport::Unblocked { .. } => {}
        }
        None
    }

    pub fn follow_hours(&mut self, cycle: &Cycle, context: &Context, now: Time) {
        let listed = context.district.problem.trucks.iter().find(|truck| truck.id == self.id);
        self.shift = context.shift_of(listed, cycle, now);
    }

    /// Its trip, if the route was sent with other hours than it has now.
    pub fn trip_for_other_hours(&mut self, now: Time) -> Option<&mut Trip> {
        self.trip.as_mut().filter(|_| !self.terminal.has_hours(&self.shift, now))
    }

    /// Readies the truck for the start of a cycle or the end of a hold. A truck that stalled or fell silent before it
    /// left its yard gets a new chance.
    pub fn start_work(&mut self, now: Time) {
        use Availability::{Held, Idle, OffShift, Silent, Stalled, Unheard};
        let is_stuck_in_yard = matches!(self.availability, Stalled { .. } | Unheard { .. } | Silent { .. })
            && self.tracker.yard.has_yet_to_leave();
        let may_work_again = matches!(self.availability, OffShift | Held(_)) && !self.shift.is_over(now);
        if is_stuck_in_yard || may_work_again {
            self.set_availability(Idle, now);
        }
        self.is_in_balance = !self.is_spare;
        if let Some(trip) = &mut self.trip {
            trip.set_out = trip.set_out.max(now);
            trip.is_outdated = true;
        }
    }

    /// Gives the steps ahead the times that they are now expected to take. The terminal is not told.
    pub fn retime(&mut self, context: &Context) {
        let here = self.course().progress().map(|(step, _)| step);
        let at_refill = self.course().refill_around().map(|(step, _)| step);
        if let Some(trip) = &mut self.trip {
            trip.retime(here, at_refill, context.estimate.time_factor(&self.id), &self.shift, context);
        }
    }

    /// The route as its terminal is to have it.
    pub fn order(&self, Context { district, hold, .. }: &Context) -> RouteOrder {
        let legs = self.course().legs_as_dated();
        RouteOrder {
            truck: self.id.clone(),
            version: self.terminal.version,
            plate: district.problem.plate_of(&self.id).map(str::to_owned),
            depot: district.problem.depots[self.depot].id.clone(),
            causes: self.terminal.causes.clone(),
            cause_labels: Vec::new(),
            hold: *hold,
            issued: self.terminal.sent,
            expires: self.terminal.expires(self.course().open_legs()),
            shift: self.shift.clone(),
            legs,
        }
    }

    /// Makes a new version if the last route is over or has expired. Returns whether it did.
    pub fn renew_if_stale(&mut self, district: &District, now: Time) -> bool {
        let Some(cause) = self.terminal.staleness(self.course().open_legs(), now) else { return false };
        self.reissue(|_| true, &[cause], district, now);
        true
    }

    /// Issues the same way as a new route, timed from now. The spray stays on only on the legs that `keeps` accepts.
    pub fn reissue(&mut self, keeps: impl Fn(&Leg) -> bool, causes: &[Cause], district: &District, now: Time) {
        let progress = self.course().progress();
        let onward = self.schedule().going_on_from(now);
        self.terminal.retire(self.trip.as_ref(), progress, now);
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
        self.is_spare = listed.spare;
        self.depot = listed.depot;
        self.kind.clone_from(&listed.kind);
        self.spray_width = listed.spray_width;
    }
}
