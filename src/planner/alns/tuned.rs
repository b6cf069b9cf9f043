//! One thread of the tuned search: simulated annealing over small, cheap changes.

use std::time::Duration;

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_distr::Exp1;

use super::destroy::{late, strings};
use super::exchange::{self, Exchange};
use super::repair::nearby::{Nearby, Order};
use super::roulette;
use crate::planner::budget::Budget;
use crate::planner::model::metres;
use crate::planner::search::Search;
use crate::planner::tune;

/// Iterations between looks at the clock, and between reviews of prices and weights.
const BATCH: u64 = 16;
const PHASE: u64 = 128;

#[derive(Clone, Copy, Debug)]
enum Operator {
    Strings,
    Nearest,
    Late,
    Tails,
    Reverse,
    Loop,
    Rehome,
}

const OPERATORS: [Operator; 7] = [
    Operator::Strings,
    Operator::Nearest,
    Operator::Late,
    Operator::Tails,
    Operator::Reverse,
    Operator::Loop,
    Operator::Rehome,
];

#[derive(Clone, Copy, Debug)]
pub(super) struct Cooling {
    first: f64,
    last: f64,
}

impl Cooling {
    pub fn new(search: &Search, budget: &Budget, parts: usize) -> Self {
        let model = search.model;
        let count = model.tasks.len().max(1) as f64;
        let street = model.tasks.iter().map(|task| metres(task.length)).sum::<f64>() / count;
        let spacing = model.task_ids().filter_map(|task| {
            let near = model.neighbours[task.index()].iter().take(4);
            near.map(|&other| model.gap(task, other).min(model.gap(other, task)))
                .filter(|&gap| !crate::network::routing::Tariff::is_impassable(gap))
                .max()
        });
        let scale = (street + spacing.map(metres).sum::<f64>() / count * tune!(SPACING, 0.5)).max(1e-3);
        let per_task = budget.expected_iterations(Annealer::ITERATION) * parts as f64 / count;
        if std::env::var("STATS").is_ok() {
            eprintln!("street {street} scale {scale} per_task {per_task} obj {}", search.objective());
        }
        Self {
            first: scale * tune!(T0, 0.5) * (per_task / 1000.0).min(1.0).powf(tune!(TPOW, 0.0)),
            last: scale * tune!(T1, 0.02),
        }
    }

    fn at(self, progress: f64) -> f64 {
        self.first * (self.last / self.first).powf(progress)
    }
}

#[derive(Clone, Copy, Default, Debug)]
struct Record {
    weight: f64,
    tries: f64,
    kept: f64,
    gain: f64,
    work: f64,
}

pub(super) struct Annealer<'a> {
    pub search: Search<'a>,
    pub iterations: u64,
    cooling: Cooling,
    records: [Record; OPERATORS.len()],
    nearby: Nearby,
    exchange: Exchange,
    within_tanks: u32,
    within_band: u32,
    level: f64,
}

impl<'a> Annealer<'a> {
    /// About how long an iteration takes.
    pub const ITERATION: Duration = Duration::from_micros(3);

    pub fn new(mut search: Search<'a>, cooling: Cooling) -> Self {
        search.whim = tune!(WHIM, 0.05);
        let (nearby, exchange) = (Nearby::new(search.model), Exchange::new(search.model));
        let mut records = [Record::default(); OPERATORS.len()];
        let w = [
            tune!(WS, 1),
            tune!(WN, 0.2),
            if search.model.has_windows { tune!(WLATE, 0.2) } else { 0.0 },
            tune!(WT, 0.3),
            tune!(WR, 0.1),
            tune!(WL, 0.3),
            tune!(WH, 0.01),
        ];
        records.iter_mut().zip(w).for_each(|(r, w)| r.weight = w);
        Self { search, iterations: 0, cooling, records, nearby, exchange, within_tanks: 0, within_band: 0, level: 0.0 }
    }

    pub fn stats(&self) {
        for (op, r) in OPERATORS.iter().zip(&self.records) {
            eprintln!("{op:?} {r:.0?}");
        }
        eprintln!("{:?}", self.search.prices);
    }

    /// How good the plans are that this thread has lately been among.
    pub fn standing(&self) -> f64 {
        self.level
    }

    pub fn run(&mut self, budget: &Budget, until: f64) {
        self.nearby.survey(&mut self.search);
        self.search.centre_band();
        loop {
            let progress = budget.progress(self.iterations);
            if progress >= until || self.search.tasks.is_empty() {
                self.level = self.search.priced_objective();
                return;
            }
            let temperature = self.cooling.at(progress);
            for _ in 0..BATCH {
                self.iterate(temperature);
            }
            self.iterations += BATCH;
            if self.iterations.is_multiple_of(PHASE) {
                self.review(progress);
            }
        }
    }

    fn iterate(&mut self, temperature: f64) {
        // Drawing the verdict first lets a change be dropped as soon as it is sure to fail.
        let allowance = temperature * self.search.rng.sample::<f64, _>(Exp1);
        let choice = roulette::spin(self.records.iter().map(|record| record.weight), &mut self.search.rng);
        let is_complete =
            if !self.search.unserved.is_empty() && !self.search.is_overloaded() && self.search.rng.random_bool(0.2) {
                self.serve_more()
            } else {
                self.apply(OPERATORS[choice], allowance)
            };
        let search = &mut self.search;
        let record = &mut self.records[choice];
        record.tries += 1.0;
        record.work += search.solution.stops_touched() as f64;
        let cost = if is_complete.is_some() { search.cost_of_change() } else { f64::INFINITY };
        if cost < allowance {
            record.kept += 1.0;
            if cost.is_finite() {
                record.gain += (-cost).max(0.0);
            }
            search.keep();
        } else {
            search.take_back();
        }
        self.within_tanks += u32::from(!search.is_overloaded());
        self.within_band += u32::from(!search.is_out_of_band());
    }

    fn apply(&mut self, operator: Operator, allowance: f64) -> Option<()> {
        let search = &mut self.search;
        let seed = match operator {
            Operator::Late => late::pick(search)?,
            _ => search.any_task()?,
        };
        search.solution.vehicle_of(seed)?;
        self.nearby.begin();
        match operator {
            Operator::Strings | Operator::Late => strings::remove(search, seed, &mut self.nearby.spots),
            Operator::Nearest => strings::remove_nearest(search, seed, &mut self.nearby.spots),
            Operator::Tails => return exchange::tails::swap(&mut self.exchange, search, seed, allowance),
            Operator::Reverse => return exchange::reversal::reverse(&mut self.exchange, search, seed, allowance),
            Operator::Loop => return exchange::loops::relocate(&mut self.exchange, search, seed, allowance),
            Operator::Rehome => return exchange::loops::rehome(&mut self.exchange, search, seed),
        }
        let order = Order::ALL[roulette::spin(
            [tune!(O1, 4), tune!(O2, 2), tune!(O3, 2), tune!(O4, 1), tune!(O5, 1)].into_iter(),
            &mut search.rng,
        )];
        self.nearby.repair(search, seed, order, allowance)
    }

    /// Makes room for an unserved task, and leaves out whatever then does not fit.
    fn serve_more(&mut self) -> Option<()> {
        let search = &mut self.search;
        let task = *search.unserved.choose(&mut search.rng)?;
        let seed = if search.rng.random() { task } else { search.any_task()? };
        self.nearby.begin();
        strings::remove(search, seed, &mut self.nearby.spots);
        search.recall(task);
        while search.rng.random_bool(0.4) {
            let another = *search.unserved.choose(&mut search.rng)?;
            search.recall(another);
        }
        self.nearby.repair_within_tanks(search, task);
        Some(())
    }

    /// Steers each price so that its rule is kept for a set share of the time.
    fn review(&mut self, progress: f64) {
        let step = tune!(PSTEP, 1.05);
        let target = tune!(FEAS0, 0.3) + (tune!(FEAS1, 0.3) - tune!(FEAS0, 0.3)) * progress;
        let factor = |kept: &mut u32| step.powf(2.0 * (target - f64::from(std::mem::take(kept)) / PHASE as f64));
        let prices = &mut self.search.prices;
        prices.scale_overload(factor(&mut self.within_tanks));
        let factor = factor(&mut self.within_band);
        prices.band.iter_mut().for_each(|band| band.scale_price(factor));
        self.search.centre_band();
        self.nearby.survey_now_and_then(&mut self.search, PHASE as usize);
    }
}
