//! The dispatcher on sketched maps, with trucks that do exactly what each test says.

mod alerts;
mod answers;
mod appointments;
mod availability;
mod blockages;
mod clocks;
mod desk;
mod drivers;
mod edits;
mod mixed_fleets;
mod pins;
mod programme;
mod promises;
mod proof;
mod refills;
mod replanning;
mod shifts;
mod statement;
mod trackers;
mod tracking;
mod weather;
mod wide_streets;

use std::num::NonZeroUsize;
use std::sync::Arc;

use itertools::Itertools;

use super::*;
use crate::calendar::Period;
use crate::network::sketch::Sketch;
use crate::planner::{Demand, Depot, DepotId, Direction, FleetSize, Limits, Planner, Problem, Rules, Truck, Unhurried};
use crate::units::{Kmh, Litres, Metres, Seconds};

/// A one-way ring of 400 m sides with the depot at A, a street through the middle, and a side street.
///
///     D ---- Y ---- C
///     |      |      |
///     A ---- X ---- B ---- E
const RING: &str = "A@0,0 X@200,0 B@400,0 C@400,400 Y@200,400 D@0,400 E@700,0 A>X X>B B>C C>Y Y>D D>A X-Y B-E";
const WHOLE_RING: &str = "AX XB BC CY YD DA";

/// A dispatcher under test, with its clock, its planner, and everything that it has sent.
struct Shift {
    map: Sketch,
    policy: Policy,
    dispatcher: Dispatcher,
    now: Time,
    /// The routes that have been sent, in order. The next four fields collect the other effects in the same way.
    routes: Vec<RouteOrder>,
    outcomes: Vec<Outcome>,
    replans: Vec<Replan>,
    notices: Vec<String>,
    repeated: Vec<FinishedAlert>,
    /// While set, searches do not finish.
    holds_search: bool,
    /// The open requests for a plan, each with the planner as it was then. The last is answered first.
    requests: Vec<(PlanRequest, Planner)>,
    planner: Planner,
}

fn demands_on(map: &Sketch, streets: &str) -> Vec<Demand> {
    streets.split_whitespace().map(|street| Demand::routine(map.arc(street).link(), Direction::Either)).collect()
}

impl Shift {
    /// Trucks `t1`, `t2`, ... with these tanks are at the depot A. The first cycle is planned.
    fn new(map: &str, due: &str, tanks: &[f64]) -> Self {
        Self::with(map, due, tanks, |_, _| {})
    }

    fn with(map: &str, due: &str, tanks: &[f64], adjust: impl FnOnce(&mut Problem, &mut Policy)) -> Self {
        let map = Sketch::new(map);
        let truck =
            |(number, &tank)| Truck { tank: Some(Litres(tank)), ..Truck::parked(format!("t{number}"), DepotId(0)) };
        let depots = vec![Depot { id: "A".into(), node: map.node('A') }];
        let rules = Rules { max_imbalance: None, fleet: FleetSize::Fewest, ..Rules::default() };
        let demands = demands_on(&map, due);
        let trucks = (1..).zip(tanks).map(truck).collect();
        let mut problem = Problem { demands, trucks, ..Problem::new(map.network.clone(), depots, rules) };
        let mut policy = Policy { plan_deadline: Seconds(1.0), ..Policy::default() };
        let now = Time(1.8e9);
        adjust(&mut problem, &mut policy);
        let dispatcher = Dispatcher::new(Arc::new(District::new(problem).unwrap()), policy.clone(), now);
        let mut shift = Self {
            map,
            policy,
            dispatcher,
            now,
            routes: Vec::new(),
            outcomes: Vec::new(),
            replans: Vec::new(),
            notices: Vec::new(),
            repeated: Vec::new(),
            holds_search: false,
            requests: Vec::new(),
            planner: Planner::default(),
        };
        shift.wait(1);
        shift
    }

    /// Goes on from the same state with an edited problem file.
    fn restart(&mut self, edit: impl FnOnce(&mut Problem)) {
        self.restart_with(&Edits::Lists, edit);
    }

    fn refresh_map(&mut self, map: &str, due: &str) {
        self.map = Sketch::new(map);
        let network = self.map.network.clone();
        let depot = self.map.node('A');
        let demands = demands_on(&self.map, due);
        self.restart_with(&Edits::Map(self.dispatcher.district().clone()), |problem| {
            problem.network = network;
            problem.depots[0].node = depot;
            problem.demands = demands;
        });
    }

    fn restart_with(&mut self, edits: &Edits, edit: impl FnOnce(&mut Problem)) {
        let mut problem = self.dispatcher.district().problem.clone();
        let state = self.dispatcher.state().clone();
        edit(&mut problem);
        self.dispatcher = Dispatcher::new(Arc::new(District::new(problem).unwrap()), self.policy.clone(), self.now);
        self.requests.clear();
        self.dispatcher.resume(state, edits, self.now);
        self.wait(1);
    }

    fn carry_out(&mut self) {
        loop {
            for effect in self.dispatcher.take_effects(self.now) {
                match effect {
                    Effect::Tell(changes) => self.planner.apply(changes),
                    Effect::Plan(request) => self.requests.push((request, self.planner.clone())),
                    Effect::Route(order) => self.routes.push(order),
                    Effect::Resend(truck) => self.routes.push(self.dispatcher.route_of(&truck).unwrap()),
                    Effect::Outcome(outcome) | Effect::Repeat(outcome) => self.outcomes.push(outcome),
                    Effect::Replanned(replan) => self.replans.push(replan),
                    Effect::Notice(notice) => self.notices.push(notice.to_string()),
                    Effect::RepeatFinished(alert) => self.repeated.push(alert),
                    Effect::Hurry => {}
                }
            }
            if self.holds_search || self.requests.is_empty() {
                return;
            }
            let answer = self.solve_last_request(2000);
            self.dispatcher.handle_plan(Some(&answer), self.now);
        }
    }

    fn solve_last_request(&mut self, iterations: u64) -> crate::planner::Answer {
        let (request, planner) = self.requests.pop().unwrap();
        request.solve(&planner, Limits::iterations(iterations), NonZeroUsize::MIN, &Unhurried).unwrap()
    }

    fn wait(&mut self, seconds: u32) {
        for _ in 0..seconds {
            self.now = self.now + Seconds(1.0);
            self.dispatcher.tick(self.now);
            self.carry_out();
        }
    }

    fn position(&self, east: f64, north: f64) -> Position {
        Position::bare(self.now, Sketch::place(east, north))
    }

    fn send(&mut self, truck: &str, position: &Position) -> Result<(), Refusal> {
        let taken = self.dispatcher.handle_position(truck, &Position { received: self.now, ..*position }, self.now);
        self.carry_out();
        taken
    }

    /// The fixes of a drive along `corners` at 10 km/h, 5 s apart, starting now.
    fn fixes(&self, corners: &[(f64, f64)], spraying: Option<bool>) -> Vec<Position> {
        let points = corners.iter().tuple_windows().flat_map(|(from, to)| {
            let count = ((to.0 - from.0).hypot(to.1 - from.1) / 13.9).ceil();
            (1..=count as u32)
                .map(move |step| f64::from(step) / count)
                .map(|share| (from.0 + (to.0 - from.0) * share, from.1 + (to.1 - from.1) * share))
        });
        let fix = |(step, (east, north))| Position {
            time: Some(self.now + Seconds(5.0 * f64::from(step))),
            spraying,
            ..self.position(east, north)
        };
        (1..).zip(points).map(fix).collect()
    }

    fn drive(&mut self, truck: &str, corners: &[(f64, f64)], spraying: Option<bool>) {
        for fix in self.fixes(corners, spraying) {
            self.wait(5);
            self.send(truck, &fix).unwrap();
        }
    }

    /// Reports the same place every 5 s.
    fn stand(&mut self, truck: &str, (east, north): (f64, f64), seconds: u32) {
        for _ in 0..seconds / 5 {
            self.wait(5);
            self.send(truck, &self.position(east, north)).unwrap();
        }
    }

    fn command(&mut self, command: Command) {
        self.dispatcher.handle_command(&command, self.now).unwrap();
        self.carry_out();
    }

    fn alert_on(&self, id: &str, streets: &str, severity: f64) -> Alert {
        let links =
            streets.split_whitespace().map(|street| self.map.network.link(self.map.arc(street).link()).id.clone());
        Alert {
            id: id.into(),
            name: String::new(),
            time: None,
            area: Area::Links(links.collect()),
            severity,
            window: None,
            is_suspected: false,
            ahead: Ahead::default(),
            evidence: Evidence::default(),
        }
    }

    fn raise(&mut self, alert: &Alert) {
        self.dispatcher.handle_alert(alert, self.now).unwrap();
        self.carry_out();
    }

    fn alert(&mut self, id: &str, streets: &str) {
        self.raise(&self.alert_on(id, streets, 1.0));
    }

    fn outcome(&self, id: &str) -> &Outcome {
        self.outcomes.iter().rfind(|outcome| outcome.id == id).unwrap()
    }

    /// A truck's latest route, with a `*` where it sprays and a `+` before the step that a refill precedes.
    fn route(&self, truck: &str) -> String {
        let legs = self.routes.iter().rfind(|route| route.truck == truck).map_or(&[][..], |route| &route.legs);
        legs.iter()
            .map(|leg| {
                let refill = if leg.refill_ahead().is_some() { "+" } else { "" };
                let spray = if leg.spray { "*" } else { "" };
                format!("{refill}{}{spray}", self.map.format_arcs([leg.arc]))
            })
            .join(" ")
    }

    /// The streets that the present cycle has sprayed, with a `?` after each whose spraying is only inferred.
    fn sprayed(&self) -> String {
        let services = self.dispatcher.record(None).unwrap().services.iter();
        services
            .map(|service| {
                format!(
                    "{}{}",
                    self.map.format_arcs(service.street.link().map(|link| link.arc(service.forward))),
                    if service.grade == Grade::Inferred { "?" } else { "" }
                )
            })
            .join(" ")
    }

    /// The streets that are due, with a `!` after each that is urgent.
    fn due(&self) -> String {
        let due = self.dispatcher.status(self.now).due.into_iter();
        due.map(|due| self.map.format_arcs([due.pass.link.arc(true)]) + if due.is_urgent { "!" } else { "" }).join(" ")
    }

    fn truck(&self, id: &str) -> TruckStatus {
        self.dispatcher.status(self.now).trucks.into_iter().find(|truck| truck.id == id).unwrap()
    }

    fn is_at(&self, truck: &str, east: f64, north: f64) -> bool {
        self.truck(truck).place.unwrap().0.distance_to(Sketch::place(east, north)) < Metres(30.0)
    }

    fn last_cause(&self) -> String {
        self.replans.last().unwrap().causes.iter().join(", ")
    }
}
