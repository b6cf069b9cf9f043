//! A planner that a program keeps, tells what has changed, and asks again.

use std::time::Duration;

use super::{Error, Options, Stopwatch, failed};
use crate::formats::plan_file::Plan;
use crate::network::LinkId;
use crate::planner::Change as Told;
use crate::planner::{self, Ban, Demand, Direction, Limits, Pauses, Problem, Rules, Settings, Truck, search_threads};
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
    /// A street is more or less pressing. Where not all streets can be served, the most severe go first.
    Severity {
        /// The street, which must be due.
        link: &'a str,
        /// A number from 0 to 1,000,000. A routine street has 0.
        severity: f64,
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
    #[error("link {0:?} is not due, so it can have no severity; raise an alert for it first")]
    NotDue(String),
    #[error("a severity of {0} is not from 0 to 1,000,000")]
    Severity(f64),
    #[error("{0:?} is longer than a year, which is the longest time that a change may have")]
    TooLong(Duration),
}

/// Plans for a fleet that is under way, as the worker does. It keeps its distances and its last plan, so it answers a
/// small change in a small part of the time that the first plan took. See the [crate's example](crate).
pub struct Planner {
    resident: planner::Planner,
    settings: Settings,
    has_plan: bool,
    trucks_out: Vec<Truck>,
}

impl Planner {
    /// `options` hold for each plan.
    pub fn new(problem: Problem, options: Options) -> Self {
        Self { resident: planner::Planner::new(problem), settings: options.0, has_plan: false, trucks_out: Vec::new() }
    }

    /// The problem as it is after all changes, with the last plan as its trucks' routes in force.
    pub fn problem(&self) -> &Problem {
        self.resident.problem()
    }

    /// The first plan takes all of its time. A later one starts from the last, gives as few trucks a new route as will
    /// do, and returns as soon as searching on brings next to nothing. It does not even out the working times again.
    pub fn plan(&mut self) -> Result<Plan, Error> {
        let stopwatch = Stopwatch::start();
        let limits = Limits { may_stop_early: self.has_plan, ..self.settings.limits };
        let settings = Settings { limits, ..self.settings };
        let threads = search_threads(settings.threads).map_err(failed)?;
        let solved = threads.install(|| self.resident.plan(&settings, &stopwatch)).map_err(failed)?.solved;
        let problem = self.problem();
        let plan = Plan::new(problem, &solved);
        let rules = Rules { max_imbalance: None, ..problem.rules.clone() };
        self.resident.apply([Told::Trucks(problem.trucks_following(&solved.plan)), Told::Rules(rules)]);
        self.has_plan = true;
        Ok(plan)
    }

    /// A change that is refused changes nothing.
    pub fn apply(&mut self, change: Change) -> Result<(), Error> {
        let changes = self.translate(change).map_err(failed)?;
        self.resident.apply(changes);
        Ok(())
    }

    fn translate(&mut self, change: Change) -> Result<Vec<Told>, BadChange> {
        Ok(match change {
            Change::TimePassed(time) => self.pass_time(seconds(time)?),
            Change::Alert { link, within } => self.alert(self.link(link)?, seconds(within)?),
            Change::Severity { link, severity } => self.set_severity(link, severity)?,
            Change::Sprayed { link } => self.forget(self.link(link)?),
            Change::Closed { link } => vec![self.set_closed(self.link(link)?, true)],
            Change::Opened { link } => vec![self.set_closed(self.link(link)?, false)],
            Change::TruckMoved { truck, link, forward, water_l } => {
                vec![self.move_truck(truck, link, forward, water_l)?]
            }
            Change::TruckOut { truck } => vec![self.take_out(truck)?],
            Change::TruckBack { truck } => self.bring_back(truck)?,
        })
    }

    fn take_out(&mut self, id: &str) -> Result<Told, BadChange> {
        let truck = self.truck(id)?.clone();
        let others: Vec<Truck> = self.problem().trucks.iter().filter(|other| other.id != id).cloned().collect();
        if others.is_empty() {
            return Err(BadChange::LastTruck(id.to_owned()));
        }
        self.trucks_out.push(truck);
        Ok(Told::Trucks(others))
    }

    fn bring_back(&mut self, id: &str) -> Result<Vec<Told>, BadChange> {
        let index = self.trucks_out.iter().position(|truck| truck.id == id);
        let truck = self.trucks_out.remove(index.ok_or_else(|| BadChange::NotOut(id.to_owned()))?);
        let parked = Truck {
            start: None,
            worked: Seconds::ZERO,
            water: None,
            current: Vec::new(),
            current_refills: Vec::new(),
            ..truck
        };
        // The new truck may help with any street that was late or left out.
        let reviewed = self.problem().demands.iter().filter(|demand| demand.is_reviewed);
        let to_review = reviewed.map(|demand| Told::Due(Demand { is_reviewed: false, ..demand.clone() }));
        Ok(to_review.chain([Told::Truck(parked)]).collect())
    }

    fn link(&self, id: &str) -> Result<LinkId, BadChange> {
        self.problem().network.find_link(id).ok_or_else(|| BadChange::UnknownLink(id.to_owned()))
    }

    fn truck(&self, id: &str) -> Result<&Truck, BadChange> {
        self.problem().trucks.iter().find(|truck| truck.id == id).ok_or_else(|| BadChange::UnknownTruck(id.to_owned()))
    }

    fn demands_on(&self, link: LinkId) -> Vec<Demand> {
        self.problem().demands.iter().filter(|demand| demand.link == link).cloned().collect()
    }

    fn pass_time(&mut self, time: Seconds) -> Vec<Told> {
        let earlier = |moment: Seconds| moment - time;
        let nearer = |pauses: &Pauses| pauses.iter().map(|pause| earlier(pause.start)..earlier(pause.end)).collect();
        let later_truck = |truck: &Truck| Truck {
            until: truck.until.map(earlier),
            pauses: truck.pauses.as_ref().map(nearer),
            ready: earlier(truck.ready).max(Seconds::ZERO),
            ..truck.clone()
        };
        let later_demand = |demand: &Demand| Demand {
            earliest: demand.earliest.map(earlier),
            latest: demand.latest.map(earlier),
            ..demand.clone()
        };
        self.trucks_out = self.trucks_out.iter().map(later_truck).collect();
        let Problem { demands, trucks, rules, .. } = self.problem();
        let nearer_ban = |ban: &Ban| Ban {
            periods: ban.periods.iter().map(|period| earlier(period.start)..earlier(period.end)).collect(),
            ..ban.clone()
        };
        let bans = rules.bans.iter().map(nearer_ban).collect();
        let rules = Rules { until: rules.until.map(earlier), pauses: nearer(&rules.pauses), bans, ..rules.clone() };
        let with_window = demands.iter().filter(|demand| demand.earliest.is_some() || demand.latest.is_some());
        let trucks = Told::Trucks(trucks.iter().map(later_truck).collect());
        with_window.map(later_demand).map(Told::Due).chain([trucks, Told::Rules(rules)]).collect()
    }

    fn alert(&self, link: LinkId, within: Seconds) -> Vec<Told> {
        let mut demands = self.demands_on(link);
        if demands.is_empty() {
            demands.push(Demand::routine(link, Direction::Either));
        }
        let alerted = |demand: Demand| {
            let latest = demand.latest.map_or(within, |latest| latest.min(within));
            Told::Due(Demand { earliest: None, latest: Some(latest), is_reviewed: false, ..demand })
        };
        demands.into_iter().map(alerted).collect()
    }

    fn set_severity(&self, link: &str, severity: f64) -> Result<Vec<Told>, BadChange> {
        let demands = self.demands_on(self.link(link)?);
        if demands.is_empty() {
            return Err(BadChange::NotDue(link.to_owned()));
        }
        if !(0.0..=1e6).contains(&severity) {
            return Err(BadChange::Severity(severity));
        }
        let rated = |demand| Told::Due(Demand { severity: Some(severity), is_reviewed: false, ..demand });
        Ok(demands.into_iter().map(rated).collect())
    }

    /// Takes a street off the list, and out of the routes in force.
    fn forget(&self, link: LinkId) -> Vec<Told> {
        let mut changes: Vec<Told> =
            self.demands_on(link).into_iter().map(|demand| Told::NotDue(link, demand.direction)).collect();
        for truck in self.problem().trucks.iter().filter(|truck| truck.current.iter().any(|arc| arc.link() == link)) {
            let mut truck = truck.clone();
            while let Some(step) = truck.current.iter().position(|arc| arc.link() == link) {
                truck.current.remove(step);
                let later = truck.current_refills.iter_mut().filter(|refill| refill.after_steps > step);
                later.for_each(|refill| refill.after_steps -= 1);
            }
            changes.push(Told::Truck(truck));
        }
        changes
    }

    fn set_closed(&self, link: LinkId, is_closed: bool) -> Told {
        let others = self.problem().closed.iter().copied().filter(|&other| other != link);
        let closed: Vec<LinkId> = others.chain(is_closed.then_some(link)).collect();
        let router = self.resident.router().with_closed(&closed);
        Told::Closed(closed, router)
    }

    fn move_truck(&self, id: &str, link: &str, forward: bool, water_l: f64) -> Result<Told, BadChange> {
        let problem = self.problem();
        let mut truck = self.truck(id)?.clone();
        let arc = self.link(link)?.arc(forward);
        let tank = problem.tank_of(&truck).0;
        if !problem.network.is_legal(arc) {
            return Err(BadChange::WrongWay(link.to_owned()));
        }
        if !(0.0..=tank).contains(&water_l) {
            return Err(BadChange::Water { truck: id.to_owned(), water: water_l, tank });
        }
        let has_refilled = truck.water.is_some_and(|before| water_l > before.0);
        if has_refilled && !truck.current_refills.is_empty() {
            truck.current_refills.remove(0);
        }
        truck.start = Some(problem.network.after(arc));
        truck.ready = Seconds::ZERO;
        // Any time worked marks a truck as under way. How much it is matters only to the balance of the first plan.
        truck.worked = truck.worked.max(Seconds(1.0));
        truck.water = Some(Litres(water_l));
        Ok(Told::Truck(truck))
    }
}

fn seconds(time: Duration) -> Result<Seconds, BadChange> {
    if time > LONGEST_TIME { Err(BadChange::TooLong(time)) } else { Ok(Seconds(time.as_secs_f64())) }
}
