//! A planner that a program keeps, tells what has changed, and asks again.

use std::time::Duration;

use super::{Error, Options, Stopwatch, failed};
use crate::formats::plan_file::Plan;
use crate::network::LinkId;
use crate::network::routing::Router;
use crate::planner::{self, Demand, Direction, Limits, Pauses, Problem, Rules, Settings, search_threads};
use crate::units::{Litres, Seconds};

/// No window and no step in time may be longer than this, which is a year.
const LONGEST_TIME: Duration = Duration::from_secs(365 * 24 * 3600);

/// Something that has happened since the last plan. Links and trucks are named by their ids.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Change<'a> {
    /// Time zero moves on by this much, so every window, pause and shift comes nearer.
    TimePassed(Duration),
    /// A street is to be begun soon, whether or not it was due.
    Alert {
        /// The street.
        link: &'a str,
        /// How long after time zero it begins to be late.
        within: Duration,
    },
    /// Nothing more is due on a street.
    Sprayed {
        /// The street.
        link: &'a str,
    },
    /// A street may be neither driven nor sprayed.
    Closed {
        /// The street.
        link: &'a str,
    },
    /// A closed street is open again.
    Opened {
        /// The street.
        link: &'a str,
    },
    /// A truck is at the end of a street at time zero. Its next route starts there.
    TruckMoved {
        /// The truck.
        truck: &'a str,
        /// The street that it has just driven.
        link: &'a str,
        /// Whether it drove from the street's first junction to its second.
        forward: bool,
        /// What is left in its tank. If that is more than before, the next refill of its route counts as made.
        water_l: f64,
    },
    /// A truck can work no more, and its streets go to the others.
    TruckOut {
        /// The truck.
        truck: &'a str,
    },
    /// A truck that was out can work again. It stands at its depot with a full tank.
    TruckBack {
        /// The truck.
        truck: &'a str,
    },
}

#[derive(Debug, thiserror::Error)]
enum BadChange {
    #[error("the problem has no link {0:?}; check its id")]
    UnknownLink(String),
    #[error("the problem has no truck {0:?}; use an id from the last plan")]
    UnknownTruck(String),
    #[error("link {0:?} is one-way, and cannot have been driven backward; set `forward`")]
    WrongWay(String),
    #[error("truck {truck:?} cannot have {water} l, as its tank holds from 0 to {tank} l")]
    Water { truck: String, water: f64, tank: f64 },
    #[error("truck {0:?} is the last one, and a plan needs a truck")]
    LastTruck(String),
    #[error("truck {0:?} is not out; only a truck of an earlier `TruckOut` can come back")]
    NotOut(String),
    #[error("{0:?} is longer than a year, which is the longest time that a change may have")]
    TooLong(Duration),
}

/// Plans for a fleet that is under way, as the worker does. It keeps its distances and its last plan, so it answers a
/// small change in a small part of the time that the first plan took. See the [crate's example](crate).
pub struct Planner {
    problem: Problem,
    router: Router,
    resident: planner::Planner,
    settings: Settings,
    has_plan: bool,
    trucks_out: Vec<planner::Truck>,
}

impl Planner {
    /// `options` hold for each plan.
    pub fn new(problem: Problem, options: Options) -> Self {
        Self {
            router: problem.router(),
            problem,
            resident: planner::Planner::default(),
            settings: options.0,
            has_plan: false,
            trucks_out: Vec::new(),
        }
    }

    /// The problem as it is after all changes, with the last plan as its trucks' routes in force.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The first plan takes all of its time. A later one starts from the last, gives as few trucks a new route as will
    /// do, and returns as soon as searching on brings next to nothing. It does not even out the working times again.
    pub fn plan(&mut self) -> Result<Plan, Error> {
        let stopwatch = Stopwatch::start();
        let limits = Limits { may_stop_early: self.has_plan, ..self.settings.limits };
        let settings = Settings { limits, ..self.settings };
        let threads = search_threads(settings.threads).map_err(failed)?;
        let solved = threads.install(|| self.resident.plan(&self.problem, &self.router, &settings, &stopwatch));
        let solved = solved.map_err(failed)?;
        let plan = Plan::new(&self.problem, &solved);
        self.problem.put_in_force(&solved.plan);
        self.problem.rules.max_imbalance = None;
        self.has_plan = true;
        Ok(plan)
    }

    /// A change that is refused changes nothing.
    pub fn apply(&mut self, change: Change) -> Result<(), Error> {
        self.try_to_apply(change).map_err(failed)
    }

    fn try_to_apply(&mut self, change: Change) -> Result<(), BadChange> {
        match change {
            Change::TimePassed(time) => self.pass_time(seconds(time)?),
            Change::Alert { link, within } => self.alert(self.link(link)?, seconds(within)?),
            Change::Sprayed { link } => self.forget(self.link(link)?),
            Change::Closed { link } => self.set_closed(self.link(link)?, true),
            Change::Opened { link } => self.set_closed(self.link(link)?, false),
            Change::TruckMoved { truck, link, forward, water_l } => self.move_truck(truck, link, forward, water_l)?,
            Change::TruckOut { truck } => self.take_out(truck)?,
            Change::TruckBack { truck } => self.bring_back(truck)?,
        }
        Ok(())
    }

    fn take_out(&mut self, id: &str) -> Result<(), BadChange> {
        let index = self.truck(id)?;
        if self.problem.trucks.len() == 1 {
            return Err(BadChange::LastTruck(id.to_owned()));
        }
        self.trucks_out.push(self.problem.trucks.remove(index));
        Ok(())
    }

    fn bring_back(&mut self, id: &str) -> Result<(), BadChange> {
        let index = self.trucks_out.iter().position(|truck| truck.id == id);
        let truck = self.trucks_out.remove(index.ok_or_else(|| BadChange::NotOut(id.to_owned()))?);
        self.problem.trucks.push(planner::Truck {
            start: None,
            worked: Seconds::ZERO,
            water: None,
            current: Vec::new(),
            current_refills: Vec::new(),
            ..truck
        });
        // The new truck may help with any street that was late or left out.
        self.problem.demands.iter_mut().for_each(|demand| demand.is_reviewed = false);
        Ok(())
    }

    fn link(&self, id: &str) -> Result<LinkId, BadChange> {
        self.problem.network.find_link(id).ok_or_else(|| BadChange::UnknownLink(id.to_owned()))
    }

    fn truck(&self, id: &str) -> Result<usize, BadChange> {
        self.problem
            .trucks
            .iter()
            .position(|truck| truck.id == id)
            .ok_or_else(|| BadChange::UnknownTruck(id.to_owned()))
    }

    fn pass_time(&mut self, time: Seconds) {
        let earlier = |moment: Seconds| moment - time;
        let nearer = |pauses: &Pauses| pauses.iter().map(|pause| earlier(pause.start)..earlier(pause.end)).collect();
        let Problem { demands, trucks, rules, .. } = &mut self.problem;
        *rules = Rules { until: rules.until.map(earlier), pauses: nearer(&rules.pauses), ..rules.clone() };
        for demand in demands {
            demand.earliest = demand.earliest.map(earlier);
            demand.latest = demand.latest.map(earlier);
        }
        for truck in trucks.iter_mut().chain(&mut self.trucks_out) {
            truck.until = truck.until.map(earlier);
            truck.pauses = truck.pauses.as_ref().map(nearer);
            truck.ready = earlier(truck.ready).max(Seconds::ZERO);
        }
    }

    fn alert(&mut self, link: LinkId, within: Seconds) {
        let demands = &mut self.problem.demands;
        if demands.iter().all(|demand| demand.link != link) {
            demands.push(Demand::routine(link, Direction::Either));
        }
        for demand in demands.iter_mut().filter(|demand| demand.link == link) {
            demand.earliest = None;
            demand.latest = Some(demand.latest.map_or(within, |latest| latest.min(within)));
            demand.is_reviewed = false;
        }
    }

    /// Takes a street off the list, and out of the routes in force.
    fn forget(&mut self, link: LinkId) {
        self.problem.demands.retain(|demand| demand.link != link);
        for truck in &mut self.problem.trucks {
            while let Some(step) = truck.current.iter().position(|arc| arc.link() == link) {
                truck.current.remove(step);
                let later = truck.current_refills.iter_mut().filter(|refill| refill.after_steps > step);
                later.for_each(|refill| refill.after_steps -= 1);
            }
        }
    }

    fn set_closed(&mut self, link: LinkId, is_closed: bool) {
        self.problem.closed.retain(|&other| other != link);
        self.problem.closed.extend(is_closed.then_some(link));
        self.router = self.router.with_closed(&self.problem.closed);
    }

    fn move_truck(&mut self, id: &str, link: &str, forward: bool, water_l: f64) -> Result<(), BadChange> {
        let index = self.truck(id)?;
        let arc = self.link(link)?.arc(forward);
        let tank = self.problem.tank_of(&self.problem.trucks[index]).0;
        if !self.problem.network.is_legal(arc) {
            return Err(BadChange::WrongWay(link.to_owned()));
        }
        if !(0.0..=tank).contains(&water_l) {
            return Err(BadChange::Water { truck: id.to_owned(), water: water_l, tank });
        }
        let truck = &mut self.problem.trucks[index];
        let has_refilled = truck.water.is_some_and(|before| water_l > before.0);
        if has_refilled && !truck.current_refills.is_empty() {
            truck.current_refills.remove(0);
        }
        truck.start = Some(self.problem.network.after(arc));
        truck.ready = Seconds::ZERO;
        // Any time worked marks a truck as under way. How much it is matters only to the balance of the first plan.
        truck.worked = truck.worked.max(Seconds(1.0));
        truck.water = Some(Litres(water_l));
        Ok(())
    }
}

fn seconds(time: Duration) -> Result<Seconds, BadChange> {
    if time > LONGEST_TIME { Err(BadChange::TooLong(time)) } else { Ok(Seconds(time.as_secs_f64())) }
}
