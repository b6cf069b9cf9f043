//! Keeps the resident planner up to date, by telling it what has changed.
//!
//! Most due passes are routine work that reads the same in every plan, and the planner hears of such a pass only when
//! the ledger changes it. The others are told again for each plan: those whose times count from the present, those that
//! an earlier plan has left out, and those that are withheld.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::news::News;
use crate::fleet::ledger::{Due, Ledger};
use crate::fleet::{Context, District, Pass, Time};
use crate::network::LinkId;
use crate::planner::{Ban, Change, Demand, Problem, Rules, Truck, WaterPoint};
use crate::units::Seconds;

/// How much more the lateness of a street costs once it is escalated: enough to send a truck across the district.
const ESCALATION: f64 = 200.0;
/// However little of a window lies after the aim, lateness is priced as if there were this much.
const LEAST_SLACK: Seconds = Seconds(120.0);

/// What the planner has to be told. It is never stored, and a new one starts with a planner that knows nothing.
#[derive(Clone, Debug, Default)]
pub(in crate::fleet) struct Briefing {
    knows_the_district: bool,
    pub has_new_closures: bool,
    pub has_new_times: bool,
    /// The passes to be told again, whether or not the ledger has changed them.
    to_repeat: BTreeSet<Pass>,
    /// The [`Terms::relieved`] that the planner was last told of.
    relieved: BTreeSet<String>,
}

/// The trucks and the rules of one plan.
pub(super) struct Terms {
    pub trucks: Vec<Truck>,
    pub rules: Rules,
    /// The passes that are due, and are not the planner's to place.
    pub withheld: FxHashSet<Pass>,
    /// For a street that needs several passes, how many are withheld if that is not all.
    partly_withheld: FxHashMap<Pass, u8>,
    /// The trucks that are out, and whose pinned streets the others may take over.
    pub relieved: BTreeSet<String>,
    /// The trucks that are left out because their place is in doubt. Each has a plan as soon as that is over.
    pub set_aside: BTreeSet<String>,
}

impl Terms {
    pub fn new(rules: Rules, relieved: BTreeSet<String>) -> Self {
        Self {
            trucks: Vec::new(),
            rules,
            withheld: FxHashSet::default(),
            partly_withheld: FxHashMap::default(),
            relieved,
            set_aside: BTreeSet::new(),
        }
    }

    /// `passes` has a street once for each pass over it that a truck will make whatever the plan says.
    pub fn withhold(&mut self, passes: impl Iterator<Item = Pass>, ledger: &Ledger, district: &District) {
        for pass in passes {
            if ledger.due(pass).is_some_and(|due| self.passes_to_place(pass, due, district) > 1) {
                *self.partly_withheld.entry(pass).or_default() += 1;
            } else {
                self.withheld.insert(pass);
            }
        }
    }

    pub fn passes_to_place(&self, pass: Pass, due: &Due, district: &District) -> u8 {
        match due.passes_left(pass, district) {
            1 => 1,
            left => left - self.partly_withheld.get(&pass).copied().unwrap_or(0),
        }
    }

    /// Whether a due pass is put to the planner.
    pub fn includes(&self, pass: Pass, due: &Due) -> bool {
        !due.is_given_up() && !self.withheld.contains(&pass)
    }
}

impl Briefing {
    /// The planner hears of these at once, so that it can prepare for them before an alert comes.
    pub fn road_changes(&mut self, closed: &[LinkId], ledger: &Ledger, context: &Context) -> Vec<Change> {
        let router = || context.router.as_ref().clone();
        let times = || context.estimate.times.clone();
        if !self.knows_the_district {
            let to_repeat: BTreeSet<Pass> = ledger.all_due().map(|(pass, _)| pass).collect();
            let file = &context.district.problem;
            let of_its_kind =
                |truck: &Truck| Truck { kind: truck.kind.clone(), ..Truck::parked(truck.id.clone(), truck.depot) };
            let bans = file.rules.bans.iter().map(|ban| Ban { periods: Vec::new(), ..ban.clone() }).collect();
            let problem = Problem {
                demands: to_repeat.iter().map(|pass| Demand::routine(pass.link, pass.direction)).collect(),
                times: times(),
                closed: closed.to_vec(),
                // Each plan brings its own trucks. These only tell the planner which kinds to prepare for.
                trucks: file.trucks.iter().map(of_its_kind).collect(),
                ..Problem::new(file.network.clone(), file.depots.clone(), Rules { bans, ..file.rules.clone() })
            };
            *self = Self { knows_the_district: true, to_repeat, ..Self::default() };
            return vec![Change::Everything(Box::new(problem), router())];
        }
        let closures = std::mem::take(&mut self.has_new_closures).then(|| Change::Closed(closed.to_vec(), router()));
        let times = std::mem::take(&mut self.has_new_times).then(|| Change::TravelTimes(times()));
        closures.into_iter().chain(times).collect()
    }

    /// All else that a plan needs. Its time zero is `now`.
    pub(super) fn work_changes(
        &mut self,
        terms: Terms,
        news: &News,
        ledger: &mut Ledger,
        context: &Context,
        now: Time,
    ) -> Vec<Change> {
        let mut passes = ledger.take_changed();
        passes.append(&mut self.to_repeat);
        passes.extend(terms.withheld.iter().chain(terms.partly_withheld.keys()));
        // An announced closure may put off the streets that it holds on.
        let announced = terms.rules.bans.iter().flat_map(|ban| &ban.links);
        passes.extend(announced.flat_map(|&link| context.district.passes_over(link)));
        if self.relieved != terms.relieved {
            self.relieved.clone_from(&terms.relieved);
            passes.extend(
                context.district.problem.demands.iter().filter(|listed| listed.trucks.is_some()).map(Pass::from),
            );
        }

        let mut changes = Vec::new();
        let mut demands = Vec::new();
        for pass in passes {
            match ledger.due(pass).filter(|due| terms.includes(pass, due)) {
                Some(due) => demands.push(demand_for(pass, due, &terms, news, context, now)),
                None => changes.push(Change::NotDue(pass.link, pass.direction)),
            }
        }
        let Terms { trucks, mut rules, withheld, partly_withheld, .. } = terms;
        let may_read_otherwise = |demand: &&Demand| {
            let is_left_out = ledger.due(Pass::from(*demand)).is_some_and(Due::was_reviewed);
            let has_bans = rules.has_bans_on(demand.link, context.district.network());
            demand.earliest.is_some() || demand.latest.is_some() || is_left_out || has_bans
        };
        self.to_repeat = demands
            .iter()
            .filter(may_read_otherwise)
            .map(Pass::from)
            .chain(withheld)
            .chain(partly_withheld.into_keys())
            .collect();

        // The rule has the least weight, so that only the streets that differ from it need one of their own.
        let usual_weight = demands.iter().filter_map(|demand| demand.lateness_weight).reduce(f64::min);
        rules.lateness_weight = usual_weight.unwrap_or(rules.lateness_weight);
        for mut demand in demands {
            demand.lateness_weight.take_if(|weight| Some(*weight) == usual_weight);
            changes.push(Change::Due(demand));
        }
        changes.extend([Change::Trucks(trucks), Change::Rules(rules), Change::WaterPoints(water_points(context))]);
        changes
    }
}

fn demand_for(pass: Pass, due: &Due, terms: &Terms, news: &News, context: &Context, now: Time) -> Demand {
    let mut demand = due.demand(pass, &context.district, now);
    demand.trucks.take_if(|pinned_to| pinned_to.iter().all(|truck| terms.relieved.contains(truck)));
    // An alert that is given to such a truck must not be left without one meanwhile.
    demand.trucks.take_if(|given_to| due.has_alerts() && given_to.iter().all(|truck| terms.set_aside.contains(truck)));
    terms.rules.put_off_for_bans(&mut demand, &terms.trucks, context.district.network());
    Demand {
        count: terms.passes_to_place(pass, due, &context.district),
        lateness_weight: demand.latest.map(|_| lateness_weight(due, context)),
        is_reviewed: news.is_reviewed(pass, due),
        ..demand
    }
}

/// Lateness counts from the aim, so one weight would hold a short window far less firmly than a long one. With this
/// weight, a street that is begun as its window ends costs at least what the policy says.
fn lateness_weight(due: &Due, context: &Context) -> f64 {
    let by_rule = context.district.problem.rules.lateness_weight;
    let by_window = due.slack().map(|slack| context.policy.late_street.0 / slack.max(LEAST_SLACK).minutes().powi(2));
    let escalated = due.is_escalated.then(|| (by_rule.max(1.0) * ESCALATION).min(1e9));
    by_window.map(f64::round).into_iter().chain(escalated).fold(by_rule, f64::max)
}

/// Those that are in use, with the times that they are now expected to take.
fn water_points(context: &Context) -> Vec<WaterPoint> {
    let listed = &context.district.problem.water_points;
    let as_learnt = |&id| WaterPoint { fill_time: context.estimate.fill_time(id), ..listed[id].clone() };
    context.water_points.in_use.iter().map(as_learnt).collect()
}

/// What a planner must have once it has taken all changes. It is made from the whole ledger, with no memory of what was
/// told, and the tests compare the two before every plan.
#[cfg(test)]
pub(super) fn all_demands(terms: &Terms, news: &News, ledger: &Ledger, context: &Context, now: Time) -> Vec<Demand> {
    let left = ledger.all_due().filter(|&(pass, due)| terms.includes(pass, due));
    left.map(|(pass, due)| demand_for(pass, due, terms, news, context, now)).collect()
}
