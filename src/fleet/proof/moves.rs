//! Every way, reading of the spray and gait by which the accounts get to the next fix.

use super::account::{Account, State};
use super::drift::Drift;
use super::spray::{Reading, Signal};
use super::timing::{Fit, Pace, Timing, cost_of_the_best_fit};
use super::ways::{Way, Ways};
use super::{BEAM, MOST_ACCOUNTS, PLAUSIBLE};
use crate::fleet::tracking::LONGEST_GAP;
use crate::network::ArcId;

/// No way is looked for that costs more than this together with its account. Taking the fix for wild is far cheaper.
const COSTLIEST_WAY: f64 = 12.0;

/// An account's next move, before it is known whether it is worth keeping.
struct Move {
    parent: usize,
    way: usize,
    reading: Reading,
    fit: Fit,
    cost: f64,
}

pub(super) struct Moves<'a> {
    search: &'a Ways<'a>,
    parents: &'a [Account],
    pace: Pace,
    ways: Vec<Way>,
    /// The best comes first.
    moves: Vec<Move>,
}

impl<'a> Moves<'a> {
    /// The best parent should come first, because each good move narrows the search for the others.
    pub fn to(search: &'a Ways<'a>, parents: &'a [Account], pace: Pace) -> Self {
        let Ways { fix, setting, .. } = search;
        let signal = Signal::of(fix, setting.water);
        let best_fit = cost_of_the_best_fit(setting.noise);
        let mut ways = Vec::new();
        let mut moves = Vec::new();
        let mut limit = f64::INFINITY;
        for (parent, account) in parents.iter().enumerate() {
            let elapsed = fix.time - account.time;
            if elapsed > LONGEST_GAP {
                continue;
            }
            for way in search.from(account.start(), COSTLIEST_WAY.min(limit - best_fit) - account.cost) {
                for reading in Reading::all(&way, account.is_spraying, signal, elapsed) {
                    let cost = account.cost + way.cost + reading.cost;
                    if cost + best_fit > limit {
                        continue;
                    }
                    for fit in Timing::new(account.motion(), &way, &reading, fix, pace, setting).fits() {
                        let cost = cost + fit.cost;
                        limit = limit.min(cost + BEAM);
                        moves.push(Move { parent, way: ways.len(), reading, fit, cost });
                    }
                }
                ways.push(way);
            }
        }
        moves.retain(|next| next.cost <= limit);
        moves.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        Self { search, parents, pace, ways, moves }
    }

    pub fn least_cost(&self) -> f64 {
        self.moves.first().map_or(f64::INFINITY, |best| best.cost)
    }

    pub fn best_timing(&self) -> Option<Timing> {
        let Ways { fix, setting, .. } = self.search;
        let best = self.moves.first()?;
        Some(Timing::new(
            self.parents[best.parent].motion(),
            &self.ways[best.way],
            &best.reading,
            fix,
            self.pace,
            setting,
        ))
    }

    /// Lets `drift` learn from the errors that the best move gives its two fixes.
    pub fn teach(&self, drift: &mut Drift) {
        let Ways { fix, setting, .. } = self.search;
        // A receiver that hardly moves repeats its error, however little it drifts on the road.
        let Some(best) = self.moves.first().filter(|_| !self.search.is_creeping()) else { return };
        let parent = &self.parents[best.parent];
        if let Some(before) = parent.aside {
            drift.learn(before, self.ways[best.way].aside, fix.time - parent.time, setting.noise);
        }
    }

    pub fn reach(&self, arc: ArcId) -> bool {
        self.ways.iter().any(|way| way.end().arc == arc)
    }

    /// Makes one account of the best move to each state, and of its plausible rivals.
    pub fn accounts(&self) -> Vec<Account> {
        let mut states: Vec<State> = Vec::new();
        let mut accounts: Vec<Account> = Vec::new();
        for next in &self.moves {
            let end = self.ways[next.way].end();
            let state = State { arc: end.arc, step: end.step, is_spraying: next.reading.ends_on, gait: next.fit.gait };
            match states.iter().position(|&known| known == state) {
                Some(known) if next.cost <= accounts[known].cost + PLAUSIBLE => accounts[known].merge(self.make(next)),
                None if accounts.len() < MOST_ACCOUNTS => {
                    states.push(state);
                    accounts.push(self.make(next));
                }
                Some(_) | None => {}
            }
        }
        accounts
    }

    fn make(&self, next: &Move) -> Account {
        let Ways { fix, setting, .. } = self.search;
        let account = self.parents[next.parent].extended(&self.ways[next.way], next.reading, next.fit, fix, setting);
        Account { cost: next.cost, ..account }
    }
}
